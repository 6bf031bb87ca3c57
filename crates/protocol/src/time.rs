//! Superdense time: whole ticks, and microsteps within one instant.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A point of superdense time, ordered by ticks and then by microstep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Tag {
    /// Whole ticks since the start of the run.
    pub ticks: u64,
    /// The position among what happens at that instant.
    pub microstep: u32,
}

impl Tag {
    /// The first tag of every run.
    pub const START: Self = Self::at(0);

    /// The tag with these parts.
    pub const fn new(ticks: u64, microstep: u32) -> Self {
        Self { ticks, microstep }
    }

    /// The first tag of an instant.
    pub const fn at(ticks: u64) -> Self {
        Self::new(ticks, 0)
    }

    /// The tag at which what is written at this one acts (rule 2).
    #[must_use]
    pub const fn next(self) -> Self {
        Self::new(self.ticks, self.microstep.saturating_add(1))
    }

    /// The tag after a delay. No delay means the next microstep. `None` is past the end of time.
    pub fn after(self, ticks: u64) -> Option<Self> {
        if ticks == 0 { Some(self.next()) } else { self.ticks.checked_add(ticks).map(Self::at) }
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {})", self.ticks, self.microstep)
    }
}

/// The length of one tick: a power of ten from 1 fs to 1 s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u64", into = "u64")]
pub struct Resolution {
    /// Decimal places of a second.
    places: u32,
}

const FEMTOSECOND_PLACES: u32 = 15;

impl Resolution {
    /// The default.
    pub const NANOSECOND: Self = Self { places: 9 };

    /// The resolution with a tick of this length, if that is a power of ten up to a second.
    pub fn from_femtoseconds(femtoseconds: u64) -> Option<Self> {
        let power = femtoseconds.checked_ilog10()?;
        let places = FEMTOSECOND_PLACES.checked_sub(power)?;
        (10u64.pow(power) == femtoseconds).then_some(Self { places })
    }

    /// The length of a tick.
    pub fn femtoseconds(self) -> u64 {
        10u64.pow(FEMTOSECOND_PLACES - self.places)
    }

    /// How many ticks make a second.
    pub fn ticks_per_second(self) -> u64 {
        10u64.pow(self.places)
    }

    /// The whole number of ticks nearest to a time in seconds, saturating.
    pub fn ticks(self, seconds: f64) -> u64 {
        (seconds * self.ticks_per_second() as f64).round() as u64
    }

    /// A time in seconds, rounded to an `f64`.
    pub fn seconds(self, ticks: u64) -> f64 {
        ticks as f64 / self.ticks_per_second() as f64
    }

    /// A time in seconds, as the exact decimal of the tick.
    pub fn decimal(self, ticks: u64) -> String {
        let mut text = Vec::new();
        self.write_decimal(ticks, &mut text);
        text.into_iter().map(char::from).collect()
    }

    /// Appends that decimal to a text.
    #[inline]
    pub fn write_decimal(self, ticks: u64, text: &mut Vec<u8>) {
        let mut buffer = itoa::Buffer::new();
        let (digits, places) = (buffer.format(ticks), self.places as usize);
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
        text.extend_from_slice(if whole.is_empty() { b"0" } else { whole.as_bytes() });
        let significant = fraction.trim_end_matches('0');
        if !significant.is_empty() {
            text.push(b'.');
            text.resize(text.len() + places - fraction.len(), b'0');
            text.extend_from_slice(significant.as_bytes());
        }
    }

    /// A time for people: about seven digits, in a unit that suits it.
    pub fn readable(self, ticks: u64) -> String {
        // Each unit with its length in seconds, and the shortest time that reads well in it.
        const UNITS: [(&str, f64, f64); 9] = [
            ("d", 86_400.0, 172_800.0),
            ("h", 3_600.0, 7_200.0),
            ("min", 60.0, 120.0),
            ("s", 1.0, 1.0),
            ("ms", 1e-3, 1e-3),
            ("µs", 1e-6, 1e-6),
            ("ns", 1e-9, 1e-9),
            ("ps", 1e-12, 1e-12),
            ("fs", 1e-15, 1e-15),
        ];
        let seconds = self.seconds(ticks);
        let Some((unit, length, _)) = UNITS.into_iter().find(|&(_, _, from)| seconds >= from) else {
            return "0 s".to_owned();
        };
        let count = seconds / length;
        let places = (6.0 - count.log10().floor()).max(1.0) as usize;
        let text = format!("{count:.places$}");
        format!("{} {unit}", text.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl Default for Resolution {
    fn default() -> Self {
        Self::NANOSECOND
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.readable(1))
    }
}

impl TryFrom<u64> for Resolution {
    type Error = String;

    fn try_from(femtoseconds: u64) -> Result<Self, String> {
        Self::from_femtoseconds(femtoseconds)
            .ok_or_else(|| format!("a tick of {femtoseconds} fs is no power of ten from 1 fs to 1 s"))
    }
}

impl From<Resolution> for u64 {
    fn from(resolution: Resolution) -> Self {
        resolution.femtoseconds()
    }
}

#[cfg(test)]
mod tests {
    use super::{Resolution, Tag};

    #[test]
    fn tags_order_by_time_then_microstep() {
        assert!(Tag::new(1, 9) < Tag::at(2));
        assert_eq!(Tag::new(1, 2).after(0), Some(Tag::new(1, 3)));
        assert_eq!(Tag::new(1, 2).after(3), Some(Tag::at(4)));
        assert_eq!(Tag::at(1).after(u64::MAX), None);
    }

    #[test]
    fn only_powers_of_ten_up_to_a_second_are_ticks() {
        for femtoseconds in [0, 2, 11, 10u64.pow(16)] {
            assert_eq!(Resolution::from_femtoseconds(femtoseconds), None);
        }
        assert_eq!(Resolution::from_femtoseconds(1_000_000), Some(Resolution::NANOSECOND));
    }

    #[test]
    fn decimals_are_exact() {
        let (finest, coarsest) =
            (Resolution::try_from(1).unwrap(), Resolution::try_from(10u64.pow(15)).unwrap());
        assert_eq!(finest.decimal(u64::MAX), "18446.744073709551615");
        assert_eq!(coarsest.decimal(100), "100");
        assert_eq!(Resolution::NANOSECOND.decimal(0), "0");
        assert_eq!(Resolution::NANOSECOND.decimal(1_020), "0.00000102");
        assert_eq!(Resolution::NANOSECOND.decimal(10_500_000_000), "10.5");
    }

    #[test]
    fn readable_times_take_a_fitting_unit() {
        let readable = |ticks| Resolution::NANOSECOND.readable(ticks);
        assert_eq!(readable(1), "1 ns");
        assert_eq!(readable(100_000), "100 µs");
        assert_eq!(readable(2_602_251_946_355), "43.37087 min");
        assert_eq!(readable(86_400_000_000_000), "24 h");
    }
}
