//! Clocks, lists of times, and delays.

use hybridge_continuous::TimeScale;
use hybridge_protocol::{ErrorKind, Failure, Tag};

use crate::loops::Causality;
use crate::text::Span;
use crate::time::Fraction;

/// What makes a rule fire by itself.
#[derive(Clone, Debug)]
pub(super) struct Timer {
    pub(super) kind: TimerKind,
    pub(super) next: Option<Tag>,
    /// The local that is 1 at the tags where it fires.
    pub(super) flag: usize,
    /// Whether firing may lead to reading or writing a port.
    pub(super) is_public: bool,
}

#[derive(Clone, Debug)]
pub(super) enum TimerKind {
    Clock(Clock),
    /// The times after the next, latest first.
    At(Vec<u64>),
    /// Set on entering one of these states, or any if there are none.
    After {
        states: Vec<usize>,
        delay: Delay,
    },
}

impl Timer {
    pub(super) fn new(kind: TimerKind, flag: usize) -> Self {
        // A timer is public until the whole machine is compiled and shows otherwise.
        let mut timer = Self { kind, next: None, flag, is_public: true };
        timer.advance();
        timer
    }

    /// Moves `next` on to the following time. An `after` has none until its state is entered again.
    #[inline]
    pub(super) fn advance(&mut self) {
        self.next = match &mut self.kind {
            TimerKind::Clock(clock) => clock.next().map(Tag::at),
            TimerKind::At(times) => times.pop().map(Tag::at),
            TimerKind::After { .. } => None,
        };
    }

    /// Appends up to `count` of its coming times that are after `after`.
    pub(super) fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        let next = self.next.map(|tag| tag.ticks).into_iter();
        let is_later = |&time: &u64| time > after;
        match &self.kind {
            TimerKind::Clock(clock) => ticks.extend(next.chain(*clock).filter(is_later).take(count)),
            TimerKind::At(times) => {
                ticks.extend(next.chain(times.iter().rev().copied()).filter(is_later).take(count))
            }
            TimerKind::After { .. } => ticks.extend(next.filter(is_later)),
        }
    }
}

/// Yields the tick nearest to offset + k × period. It counts in exact fractions, so it never drifts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    /// The next time plus half a tick, so that dropping the rest rounds it. `None` is past the end of time.
    whole: Option<u64>,
    rest: u128,
    period: Fraction,
}

impl Clock {
    pub(super) fn new(period: Fraction, offset: Fraction) -> Self {
        /// Refines the period's denominator, so that it can also hold half a tick and the offset's fraction.
        const REFINEMENT: u128 = 2_000_000_000;
        let period = Fraction {
            rest: period.rest * REFINEMENT,
            denominator: period.denominator * REFINEMENT,
            ..period
        };
        // The offset's fraction of a tick, over the period's denominator, plus the half tick.
        let share = offset.rest as f64 / offset.denominator as f64;
        let rest = (share * period.denominator as f64).round() as u128 + period.denominator / 2;
        Self {
            whole: offset.whole.checked_add((rest / period.denominator) as u64),
            rest: rest % period.denominator,
            period,
        }
    }
}

impl Iterator for Clock {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let time = self.whole?;
        self.rest += self.period.rest;
        let carries = self.rest >= self.period.denominator;
        if carries {
            self.rest -= self.period.denominator;
        }
        self.whole = time.checked_add(self.period.whole + u64::from(carries));
        Some(time)
    }
}

/// A computed delay is zero if it is within this fraction of the present time. It is often the difference of
/// two times that are meant to be equal, each of which has been rounded a few times.
const ZERO_DELAY_TOLERANCE: f64 = 4.0 * f64::EPSILON;

/// The time that an `after` waits.
#[derive(Clone, Debug)]
pub(super) enum Delay {
    Fixed(u64),
    Computed {
        /// The place of the result that holds it.
        result: usize,
        scale: TimeScale,
        span: Span,
        /// Its last two values, in ticks, latest first.
        history: [f64; 2],
    },
}

impl Delay {
    pub(super) fn causality(&self) -> Causality {
        match self {
            Self::Fixed(0) => Causality::Instantaneous,
            Self::Fixed(_) => Causality::Delta,
            Self::Computed { .. } => Causality::Strict,
        }
    }

    /// The tag at which a wait from `now` ends, if that is before the end of time.
    pub(super) fn end(&mut self, now: Tag, results: &[f64], machine: &str) -> Result<Option<Tag>, Failure> {
        let (ticks, span, history) = match self {
            Self::Fixed(ticks) => return Ok(now.after(*ticks)),
            Self::Computed { result, scale, span, history } => (scale.ticks(results[*result]), span, history),
        };
        let [last, earlier] = *history;
        *history = [ticks, last];
        if ticks.abs() <= ZERO_DELAY_TOLERANCE * now.ticks as f64 {
            return Ok(Some(now.next()));
        }
        if ticks >= 0.5 {
            return Ok(now.after(ticks.round() as u64));
        }
        // The delay is not zero, but rounds to no tick. If the delays before it were shrinking, no finer
        // resolution would help.
        let (kind, fault) = if ticks < 0.0 {
            (ErrorKind::Model, "is negative")
        } else if earlier > last {
            (
                ErrorKind::Zeno,
                "has shrunk to less than a tick, so its events accumulate. Give it a least delay",
            )
        } else {
            (ErrorKind::Model, "is shorter than a tick. Use a finer `resolution`")
        };
        Err(Failure::new(kind, format!("{span}: the delay {} of `{machine}` {fault}", span.text())))
    }
}

#[cfg(test)]
mod tests {
    use super::{Clock, Fraction};

    #[test]
    fn a_clock_fires_at_the_tick_nearest_to_each_multiple() {
        let thirds = Fraction { whole: 16, rest: 2, denominator: 3 };
        let times: Vec<u64> =
            Clock::new(thirds, Fraction { whole: 5, rest: 2, denominator: 10 }).take(3001).collect();
        assert!(
            times.iter().zip(0..).all(|(&time, k)| time == (5.2 + f64::from(k) * 50.0 / 3.0).round() as u64)
        );
        let huge = Fraction { whole: u64::MAX / 2, rest: 0, denominator: 1 };
        assert_eq!(Clock::new(huge, huge).count(), 2);
    }
}
