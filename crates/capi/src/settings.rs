//! The options of a session, and the `Hello` that follows from them.

use std::time::Duration;

use hybridge_protocol::{
    ContinuousHello, DiscreteHello, ErrorKind, Failure, Interrupt, Port, Resolution, Side, near_miss,
};
use hybridge_transport::Options;

use crate::status::{Error, Result};

const RUN_OPTIONS: [&str; 4] = ["resolution", "stop", "record", "event-lateness"];
const LINK_OPTIONS: [&str; 8] = [
    "peer-timeout",
    "connect-timeout",
    "tls-cert",
    "tls-key",
    "tls-ca",
    "tls-name",
    "token-file",
    "insecure",
];

/// Each unit as a number of seconds, times a power of ten.
const UNITS: [(&str, u128, i32); 12] = [
    ("fs", 1, -15),
    ("ps", 1, -12),
    ("ns", 1, -9),
    ("us", 1, -6),
    ("\u{b5}s", 1, -6),
    ("\u{3bc}s", 1, -6),
    ("ms", 1, -3),
    ("s", 1, 0),
    ("", 1, 0),
    ("min", 60, 0),
    ("h", 3_600, 0),
    ("d", 86_400, 0),
];

/// A time in femtoseconds. A double would not do: it holds whole picoseconds only up to 9,007 s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Time(u128);

impl Time {
    fn read(text: &str) -> Option<Self> {
        let text = text.trim();
        let number = text.trim_end_matches(char::is_alphabetic);
        let &(_, seconds, power) = UNITS.iter().find(|unit| unit.0 == &text[number.len()..])?;
        let (digits, exponent) = number.trim_end().split_once(['e', 'E']).unwrap_or((number.trim_end(), "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let count = format!("{whole}{fraction}").parse::<u128>().ok()?.checked_mul(seconds)?;
        let shift =
            i32::from(exponent.parse::<i16>().ok()?) + power + 15 - i32::try_from(fraction.len()).ok()?;
        let scale = 10u128.checked_pow(shift.unsigned_abs())?;
        if shift >= 0 { count.checked_mul(scale) } else { Some(count.checked_add(scale / 2)? / scale) }
            .map(Self)
    }

    fn duration(self) -> Duration {
        Duration::from_nanos(u64::try_from(self.0.div_ceil(1_000_000)).unwrap_or(u64::MAX))
    }
}

pub(crate) struct Settings {
    pub(crate) side: Side,
    pub(crate) link: Options,
    name: String,
    resolution: Resolution,
    stop: Option<Time>,
    record: Option<Time>,
    event_lateness: Option<Time>,
}

impl Settings {
    pub(crate) fn new(side: Side, name: &str, interrupt: Interrupt) -> Self {
        let mut link = Options::default();
        link.interrupt = interrupt;
        let (name, resolution) = (name.to_owned(), Resolution::default());
        Self { side, link, name, resolution, stop: None, record: None, event_lateness: None }
    }

    pub(crate) fn is_of_link(option: &str) -> bool {
        LINK_OPTIONS.contains(&option)
    }

    pub(crate) fn set(&mut self, option: &str, value: &str) -> Result<()> {
        let bad =
            |expected: &str| Error::Argument(format!("`{option}` must be {expected}, and is `{value}`"));
        let time = || Time::read(value).ok_or_else(|| bad("a time such as \"1.5 ms\" or \"24 h\""));
        let security = &mut self.link.security;
        match (option, self.side) {
            ("resolution", Side::Discrete) => {
                let resolution = u64::try_from(time()?.0).ok().and_then(Resolution::from_femtoseconds);
                self.resolution = resolution.ok_or_else(|| bad("a power of ten from 1 fs to 1 s"))?;
            }
            ("event-lateness", Side::Continuous) => self.event_lateness = Some(time()?),
            ("resolution" | "event-lateness", side) => {
                return Err(Error::Argument(format!("`{option}` is an option of the {} side", side.other())));
            }
            ("stop", _) => self.stop = Some(time()?),
            ("record", _) if time()? == Time(0) => return Err(bad("above 0")),
            ("record", _) => self.record = Some(time()?),
            ("peer-timeout", _) => self.link.peer_timeout = time()?.duration(),
            ("connect-timeout", _) => self.link.connect_timeout = time()?.duration(),
            ("tls-cert", _) => security.certificate = Some(value.into()),
            ("tls-key", _) => security.key = Some(value.into()),
            ("tls-ca", _) => security.authority = Some(value.into()),
            ("tls-name", _) => security.server_name = Some(value.into()),
            ("token-file", _) => security.token_file = Some(value.into()),
            ("insecure", _) => security.insecure = value.parse().map_err(|_| bad("true or false"))?,
            _ => {
                let guess = near_miss(option, RUN_OPTIONS.into_iter().chain(LINK_OPTIONS));
                let hint = guess.map(|guess| format!("; did you mean `{guess}`?")).unwrap_or_default();
                return Err(Error::Argument(format!("`{option}` is no option{hint}")));
            }
        }
        Ok(())
    }

    pub(crate) fn discrete_hello(&self, ports: Vec<Port>) -> Result<DiscreteHello, Failure> {
        let mut hello = DiscreteHello::new(&self.name, self.resolution, ports);
        hello.stop = ticks("stop", self.stop, self.resolution)?;
        hello.record = ticks("record", self.record, self.resolution)?;
        Ok(hello)
    }

    pub(crate) fn continuous_hello(
        &self,
        peer: &DiscreteHello,
        ports: Vec<Port>,
    ) -> Result<ContinuousHello, Failure> {
        let mut hello = peer.answer(&self.name, ticks("stop", self.stop, peer.resolution)?, ports)?;
        hello.record = ticks("record", self.record, peer.resolution)?;
        hello.event_lateness = ticks("event-lateness", self.event_lateness, peer.resolution)?.unwrap_or(0);
        hello.traces = true;
        Ok(hello)
    }
}

fn ticks(option: &str, time: Option<Time>, resolution: Resolution) -> Result<Option<u64>, Failure> {
    let Some(Time(femtoseconds)) = time else { return Ok(None) };
    let tick = u128::from(resolution.femtoseconds());
    let why = match u64::try_from(femtoseconds.saturating_add(tick / 2) / tick) {
        Ok(0) if femtoseconds > 0 => format!("is less than a tick of {resolution}; use a finer resolution"),
        Ok(ticks) => return Ok(Some(ticks)),
        Err(_) => format!("has too many ticks of {resolution}; use a coarser resolution"),
    };
    Err(Failure::new(ErrorKind::Refused, format!("`{option}` {why}")))
}

#[cfg(test)]
mod tests {
    use super::{Resolution, Time, ticks};

    #[test]
    fn reads_times_exactly() {
        const SECOND: u128 = 10u128.pow(15);
        for (text, femtoseconds) in [
            ("24 h", 86_400 * SECOND),
            (" 1.5min ", 90 * SECOND),
            ("2", 2 * SECOND),
            (".5 µs", 500_000_000),
            ("1e-3", SECOND / 1000),
            ("18446744073709551615e-12 s", u128::from(u64::MAX) * 1000),
            ("0.10000000000000001", SECOND / 10),
        ] {
            assert_eq!(Time::read(text), Some(Time(femtoseconds)), "{text}");
        }
        for text in ["", "s", ".", "-1", "1,5", "1 MS", "nan", "inf", "1e", "1e99", "1e-99999", "1 2"] {
            assert_eq!(Time::read(text), None, "{text}");
        }
    }

    #[test]
    fn refuses_a_time_that_ticks_cannot_hold() {
        let of =
            |text| ticks("stop", Time::read(text), Resolution::NANOSECOND).map_err(|error| error.message);
        assert_eq!(of("1.5 ns"), Ok(Some(2)));
        assert_eq!(of("0"), Ok(Some(0)));
        assert!(of("1 ps").unwrap_err().contains("finer"));
        assert!(of("1e6 d").unwrap_err().contains("coarser"));
    }
}
