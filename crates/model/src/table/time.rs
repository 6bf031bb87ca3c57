//! One date, time of day or duration.

use chrono::{Datelike, NaiveDate};

pub(super) const SECOND: i128 = 1_000_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
pub(super) const DAY: i128 = 24 * HOUR;

/// The ways to write a date. A text may fit several, so its whole column has to choose.
#[rustfmt::skip]
pub(super) const DATE_FORMATS: [&str; 19] = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d",
    "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y",
    "%d.%m.%y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d",
    "%d-%b-%Y", "%d-%b-%y", "%d %B %Y", "%B %d, %Y", "%B %d %Y",
    "%Y-%m",
];
/// chrono's `%Y` takes any count of digits, and would read `24/01/31` as a date in the year 24.
const FIRST_YEAR: i32 = 1000;
/// No date with its time is longer.
const LONGEST: usize = 64;

/// Times of different kinds cannot be subtracted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A time of day or a duration.
    Clock,
    Local,
    /// A date with an offset from UTC.
    Zoned,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Time {
    pub(super) kind: Kind,
    /// From an origin that times of one kind share.
    pub(super) nanoseconds: i128,
}

/// What two fields such as `12:30` mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pair {
    HoursAndMinutes,
    MinutesAndSeconds,
}

pub(super) fn is_time(text: &str) -> bool {
    let may_be = text.len() <= LONGEST
        && text.bytes().filter(u8::is_ascii_digit).count() >= 3
        && text.parse::<f64>().is_err();
    may_be
        && (read_clock(text, Pair::HoursAndMinutes).is_some()
            || DATE_FORMATS.iter().any(|format| read_date(text, format).is_some()))
}

/// A date in this format, with any time of day and offset from UTC.
pub(super) fn read_date(text: &str, format: &str) -> Option<Time> {
    let completed;
    let (date, rest) = if format == "%Y-%m" {
        // A month counts from its first day.
        completed = format!("{text}-01");
        (NaiveDate::parse_from_str(&completed, "%Y-%m-%d").ok()?, "")
    } else {
        NaiveDate::parse_and_remainder(text, format).ok()?
    };
    // Without a time, ISO 8601's compact form is a plain number.
    let is_compact = format == "%Y%m%d";
    if date.year() < FIRST_YEAR || is_compact && !rest.starts_with('T') {
        return None;
    }
    let midnight = i128::from(date.num_days_from_ce()) * DAY;
    if rest.is_empty() {
        return Some(Time { kind: Kind::Local, nanoseconds: midnight });
    }
    let (clock, offset) = split_offset(rest.strip_prefix(['T', 't', ' ', ',', '_'])?.trim_start())?;
    let clock =
        if is_compact { read_compact_clock(clock)? } else { read_fields(clock, Pair::HoursAndMinutes)? };
    let kind = if offset.is_some() { Kind::Zoned } else { Kind::Local };
    (clock <= DAY).then_some(Time { kind, nanoseconds: midnight + clock - offset.unwrap_or(0) })
}

/// A time without a date: `13:05:30.5`, `1:05 PM`, `100:00:00`, or `2 days 01:00:00` as Python writes a duration.
pub(super) fn read_clock(text: &str, pair: Pair) -> Option<Time> {
    let (days, clock) = match text.split_once(" day") {
        Some((days, rest)) => (whole(days)?, rest.trim_start_matches(['s', ',', ' '])),
        None => (0, text),
    };
    let clock = match clock.strip_prefix('-') {
        Some(clock) => -read_fields(clock, pair)?,
        None if clock.is_empty() && text.contains(" day") => 0,
        None => read_fields(clock, pair)?,
    };
    Some(Time { kind: Kind::Clock, nanoseconds: days * DAY + clock })
}

/// Parts a time of day from its offset from UTC. `None` if the offset is faulty.
fn split_offset(text: &str) -> Option<(&str, Option<i128>)> {
    let without_name = |text| ["Z", "z", "UTC", "GMT"].iter().find_map(|name| str::strip_suffix(text, name));
    if let Some(clock) = without_name(text) {
        return Some((clock.trim_end(), Some(0)));
    }
    let Some(sign) = text.find(['+', '-']) else { return Some((text, None)) };
    let digits = text[sign + 1..].replacen(':', "", 1);
    let (hours, minutes) = match digits.len() {
        2 => (whole(&digits)?, 0),
        4 => (whole(digits.get(..2)?)?, sixtieths(digits.get(2..)?)?),
        _ => return None,
    };
    let offset = hours * HOUR + minutes * MINUTE;
    let clock = without_name(&text[..sign]).unwrap_or(&text[..sign]).trim_end();
    (offset < DAY).then_some((clock, Some(if text[sign..].starts_with('-') { -offset } else { offset })))
}

fn read_compact_clock(text: &str) -> Option<i128> {
    let seconds = text.get(4..).map(|seconds| if seconds.is_empty() { "00" } else { seconds })?;
    read_fields(&format!("{}:{}:{seconds}", text.get(..2)?, text.get(2..4)?), Pair::HoursAndMinutes)
}

/// Two or three fields between colons, with any fraction of a second, and any AM or PM.
fn read_fields(text: &str, pair: Pair) -> Option<i128> {
    for (suffixes, start) in [(["AM", "am"], 0), (["PM", "pm"], 12 * HOUR)] {
        if let Some(clock) = suffixes.iter().find_map(|suffix| text.strip_suffix(suffix)) {
            let clock = read_digits(clock.trim_end(), Pair::HoursAndMinutes)?;
            return (clock < 13 * HOUR).then_some(start + clock % (12 * HOUR));
        }
    }
    read_digits(text, pair)
}

fn read_digits(text: &str, pair: Pair) -> Option<i128> {
    let (fields, fraction) = match text.split_once(['.', ',']) {
        Some((fields, digits)) => (fields, Some(read_fraction(digits)?)),
        None => (text, None),
    };
    let (first, rest) = fields.split_once(':')?;
    let time = match rest.split_once(':') {
        Some((minutes, seconds)) => {
            whole(first)? * HOUR + sixtieths(minutes)? * MINUTE + sixtieths(seconds)? * SECOND
        }
        // Only seconds have a fraction, as in a stopwatch's 12:30.5.
        None if fraction.is_some() || pair == Pair::MinutesAndSeconds => {
            whole(first)? * MINUTE + sixtieths(rest)? * SECOND
        }
        None => whole(first)? * HOUR + sixtieths(rest)? * MINUTE,
    };
    Some(time + fraction.unwrap_or(0))
}

/// The digits after the mark, in whole nanoseconds.
fn read_fraction(digits: &str) -> Option<i128> {
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let kept = &digits[..digits.len().min(9)];
    Some(whole(kept)? * 10i128.pow(9 - kept.len() as u32))
}

fn whole(digits: &str) -> Option<i128> {
    digits.parse::<u32>().ok().filter(|_| !digits.starts_with('+')).map(i128::from)
}

fn sixtieths(digits: &str) -> Option<i128> {
    whole(digits).filter(|&count| digits.len() == 2 && count < 60)
}
