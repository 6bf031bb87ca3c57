//! Times as exact fractions, so that "0.1 h" and "60 Hz" fall on the ticks that they name.

use hybridge_protocol::{DiscreteHello, Resolution, near_miss};

use crate::error::{ModelError, Result};
use crate::text::Span;

/// A unit of time or of frequency: `multiple` × 10^`exponent` seconds or hertz.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unit {
    multiple: u32,
    exponent: i32,
    pub(crate) is_frequency: bool,
}

const fn seconds(multiple: u32, exponent: i32) -> Unit {
    Unit { multiple, exponent, is_frequency: false }
}

const fn hertz(exponent: i32) -> Unit {
    Unit { multiple: 1, exponent, is_frequency: true }
}

const UNITS: [(&[&str], Unit); 13] = [
    (&["fs"], seconds(1, -15)),
    (&["ps"], seconds(1, -12)),
    (&["ns"], seconds(1, -9)),
    // The micro sign, and the Greek letter that looks the same.
    (&["us", "\u{b5}s", "\u{3bc}s"], seconds(1, -6)),
    (&["ms"], seconds(1, -3)),
    (&["s", "sec", "second", "seconds"], Unit::SECOND),
    (&["min", "minute", "minutes"], seconds(60, 0)),
    (&["h", "hr", "hour", "hours"], seconds(3_600, 0)),
    (&["d", "day", "days"], seconds(86_400, 0)),
    (&["Hz"], hertz(0)),
    (&["kHz"], hertz(3)),
    (&["MHz"], hertz(6)),
    (&["GHz"], hertz(9)),
];

impl Unit {
    pub(crate) const SECOND: Self = seconds(1, 0);

    /// The unit that is this many seconds long, to nine digits.
    pub(crate) fn of_length(length: f64) -> Option<Self> {
        let text = format!("{length:.8e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let digits = mantissa.replace('.', "");
        let digits = digits.trim_end_matches('0');
        Some(seconds(digits.parse().ok()?, exponent.parse::<i32>().ok()? + 1 - digits.len() as i32))
    }

    /// The unit with this name, or some help. Case is free, except where it would change an SI prefix.
    pub(crate) fn named(word: &str) -> std::result::Result<Self, String> {
        if let "Ms" | "Ps" | "mHz" | "mhz" = word {
            return Err(format!(
                "`{word}` is ambiguous, since the case of a prefix matters; write `ms`, `ps` or `MHz`"
            ));
        }
        let is_named = |names: &[&str]| names.iter().any(|name| name.to_lowercase() == word.to_lowercase());
        UNITS.iter().find(|(names, _)| is_named(names)).map(|&(_, unit)| unit).ok_or_else(|| match near_miss(
            word,
            UNITS.iter().flat_map(|(names, _)| names.iter().copied()),
        ) {
            Some(guess) => format!("did you mean the unit `{guess}`?"),
            None => {
                "a product needs a `*`; the units of time are fs, ps, ns, us, ms, s, min, h and d".to_owned()
            }
        })
    }

    /// Its length.
    pub(crate) fn in_seconds(self) -> f64 {
        self.in_units_of(1.0, Self::SECOND)
    }

    /// An amount of this unit as a number of another, a frequency as its period.
    pub(crate) fn in_units_of(self, amount: f64, other: Self) -> f64 {
        let (numerator, denominator, exponent) = match self.is_frequency {
            false => {
                (amount * f64::from(self.multiple), f64::from(other.multiple), self.exponent - other.exponent)
            }
            true => (1.0, amount * f64::from(other.multiple), -self.exponent - other.exponent),
        };
        numerator * 10f64.powi(exponent.max(0)) / (denominator * 10f64.powi((-exponent).max(0)))
    }
}

/// A time that is not negative: `numerator` / `denominator` × 10^`exponent` seconds.
#[derive(Clone, Debug)]
pub(crate) struct Time {
    numerator: u128,
    denominator: u128,
    exponent: i32,
    span: Span,
}

/// The tick of a run, and who has chosen it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tick<'a> {
    pub(crate) resolution: Resolution,
    /// The name of the discrete side, unless the tick is this file's own.
    pub(crate) peer: Option<&'a str>,
}

impl From<Resolution> for Tick<'_> {
    fn from(resolution: Resolution) -> Self {
        Self { resolution, peer: None }
    }
}

impl<'a> From<&'a DiscreteHello> for Tick<'a> {
    fn from(hello: &'a DiscreteHello) -> Self {
        Self { resolution: hello.resolution, peer: Some(&hello.name) }
    }
}

/// A number of ticks that need not be whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fraction {
    pub(crate) whole: u64,
    pub(crate) rest: u128,
    pub(crate) denominator: u128,
}

impl Fraction {
    fn nearest(self) -> u64 {
        self.whole + u64::from(self.rest >= self.denominator - self.rest)
    }
}

impl Time {
    /// Takes `amount` as the shortest decimal that reads back as it, which is what the user wrote.
    pub(crate) fn new(amount: f64, unit: Unit, span: Span) -> Result<Self> {
        if !(amount >= 0.0 && amount.is_finite()) || (unit.is_frequency && amount == 0.0) {
            return Err(ModelError::at(
                &span,
                format_args!("a time must be finite and not negative, but this comes from {amount}"),
            ));
        }
        let decimal = format!("{:e}", amount.abs());
        let (mantissa, exponent) = decimal.split_once('e').expect("the format has an exponent");
        let digits = mantissa.replace('.', "");
        let exponent = exponent.parse::<i32>().expect("an integer") + 1 - digits.len() as i32 + unit.exponent;
        let count = digits.parse::<u128>().expect("at most 17 digits") * u128::from(unit.multiple);
        Ok(match unit.is_frequency {
            false => Self { numerator: count, denominator: 1, exponent, span },
            true => Self { numerator: 1, denominator: count, exponent: -exponent, span },
        })
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.numerator == 0
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.numerator as f64 / self.denominator as f64 * 10f64.powi(self.exponent)
    }

    /// Refuses zero, where `what` must last.
    pub(crate) fn positive(self, what: &str) -> Result<Self> {
        if self.is_zero() {
            Err(ModelError::at(&self.span, format_args!("`{what}` must be longer than zero")))
        } else {
            Ok(self)
        }
    }

    /// The nearest tick.
    pub(crate) fn ticks<'a>(&self, tick: impl Into<Tick<'a>>) -> Result<u64> {
        self.checked(tick.into(), |ticks| self.is_zero() || ticks.nearest() > 0).map(Fraction::nearest)
    }

    /// The exact number of ticks, which is zero or rounds to at least one.
    pub(crate) fn exact_ticks(&self, resolution: Resolution) -> Result<Fraction> {
        self.checked(resolution.into(), |ticks| self.is_zero() || ticks.nearest() > 0)
    }

    /// The exact number of ticks in a clock's period, which is at least one.
    pub(crate) fn period(&self, resolution: Resolution) -> Result<Fraction> {
        self.checked(resolution.into(), |ticks| ticks.whole > 0)
    }

    /// The resolution with this as its tick.
    pub(crate) fn as_resolution(&self) -> Result<Resolution> {
        let femtoseconds = self.fraction(1).filter(|count| count.rest == 0);
        femtoseconds.and_then(|count| Resolution::from_femtoseconds(count.whole)).ok_or_else(|| {
            ModelError::at(&self.span, "the resolution must be a power of ten from 1 fs to 1 s")
        })
    }

    fn checked(&self, tick: Tick<'_>, is_long_enough: impl Fn(Fraction) -> bool) -> Result<Fraction> {
        let resolution = tick.resolution;
        let all = || (0..=15).filter_map(|power| Resolution::from_femtoseconds(10u64.pow(power)));
        let at = |resolution: Resolution| self.fraction(resolution.femtoseconds());
        let (fault, better) = match at(resolution) {
            Some(ticks) if is_long_enough(ticks) => return Ok(ticks),
            Some(_) => (
                "is shorter than a tick",
                all().rfind(|&finer| at(finer).is_some_and(|ticks| ticks.whole > 0)),
            ),
            None => ("has more ticks than 64 bits hold", all().find(|&coarser| at(coarser).is_some())),
        };
        let help = match (better, tick.peer) {
            (None, _) => "no resolution would serve".to_owned(),
            (Some(better), None) => format!("`resolution = \"{better}\"` under [run] would serve"),
            (Some(better), Some(peer)) => format!(
                "the discrete side `{peer}` chooses the tick, so set it to {better} there (in SystemC, with \
                 sc_set_time_resolution)"
            ),
        };
        Err(ModelError::at(&self.span, format_args!("this time {fault} at the resolution of {resolution}"))
            .help(help))
    }

    /// The time in ticks of this many femtoseconds. `None` if there are too many.
    fn fraction(&self, tick: u64) -> Option<Fraction> {
        /// Leaves room to add two rests, and to refine them for an offset.
        const DENOMINATOR_LIMIT: u128 = 1 << 90;
        let power = self.exponent + 15 - tick.ilog10() as i32;
        let scaled = |count: u128, power: i32| 10u128.checked_pow(power.max(0) as u32)?.checked_mul(count);
        let Some(denominator) =
            scaled(self.denominator, -power).filter(|&denominator| denominator < DENOMINATOR_LIMIT)
        else {
            return Some(Fraction { whole: 0, rest: 0, denominator: 1 });
        };
        let numerator = scaled(self.numerator, power)?;
        let whole = u64::try_from(numerator / denominator).ok().filter(|&whole| whole < u64::MAX - 1)?;
        Some(Fraction { whole, rest: numerator % denominator, denominator })
    }
}

#[cfg(test)]
mod tests {
    use super::{Resolution, Time, Unit};
    use crate::text::Text;

    fn ticks(amount: f64, unit: &str, femtoseconds: u64) -> Result<u64, String> {
        let time = Time::new(amount, Unit::named(unit)?, Text::of_flag("time", "").span).unwrap();
        time.ticks(Resolution::from_femtoseconds(femtoseconds).unwrap()).map_err(|error| error.to_string())
    }

    #[test]
    fn decimals_are_exact_beyond_the_precision_of_a_float() {
        assert_eq!(ticks(1.1, "h", 1), Ok(3_960_000_000_000_000_000));
        assert_eq!(ticks(60.0, "Hz", 1_000_000), Ok(16_666_667));
        assert_eq!(ticks(10.0, "MS", 1_000_000), Ok(10_000_000));
        assert_eq!(ticks(0.5, "ns", 1_000_000), Ok(1));
    }

    #[test]
    fn a_refusal_names_the_resolution_that_would_serve() {
        assert!(ticks(10.0, "ps", 1_000_000).unwrap_err().contains("\"10 ps\""));
        assert!(ticks(1.0, "d", 1).unwrap_err().contains("\"10 fs\""));
        assert!(ticks(1e-300, "s", 1).unwrap_err().contains("no resolution"));
        assert!(ticks(1e300, "s", 1).unwrap_err().contains("no resolution"));
        assert!(ticks(1.0, "Ms", 1).unwrap_err().contains("ambiguous"));
    }
}
