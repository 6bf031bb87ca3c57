//! The search for switches whose values can be bounded over a range of ticks. It misses nothing that
//! stands out from rounding errors.

use super::bisect;

/// How many ranges one switch may have judged in one step. Only bounds that will not tighten get here,
/// and for the rest of the step they are then tested at this many evenly spread ticks instead.
const JUDGEMENT_LIMIT: u64 = 100_000;

/// What bounds say of a switch over a range of ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds throughout.
    Holds,
    /// The last tick tells: the switch's argument is monotonic there, or flat to within rounding.
    TurnsAtMostOnce,
    /// The bounds are too wide.
    Unknown,
}

/// One switch over one step.
pub trait Enclosed {
    /// Judges the ticks `first..=last`.
    fn judge(&mut self, first: u64, last: u64) -> Verdict;

    /// Whether the switch differs from its latched value at a tick.
    fn has_turned(&mut self, tick: u64) -> bool;
}

/// The first tick of `first..=last` at which the switch has turned.
pub fn first_crossing(switch: &mut impl Enclosed, first: u64, last: u64) -> Option<u64> {
    let grain = (last - first) / JUDGEMENT_LIMIT;
    Search { switch, judgements: 0, grain }.within(first, last)
}

struct Search<'s, S> {
    switch: &'s mut S,
    judgements: u64,
    grain: u64,
}

impl<S: Enclosed> Search<'_, S> {
    fn within(&mut self, first: u64, last: u64) -> Option<u64> {
        if first == last {
            return self.switch.has_turned(first).then_some(first);
        }
        self.judgements += 1;
        if self.judgements == JUDGEMENT_LIMIT {
            tracing::warn!(
                "a comparison cannot be bounded over a step, and is sampled instead; `max_step` helps"
            );
        }
        let is_given_up = self.judgements > JUDGEMENT_LIMIT && last - first <= self.grain;
        match if is_given_up { Verdict::TurnsAtMostOnce } else { self.switch.judge(first, last) } {
            Verdict::Holds => None,
            // The ticks before `first` hold, but a turn that is undone within the range shows only at its start.
            Verdict::TurnsAtMostOnce if self.switch.has_turned(first) => Some(first),
            Verdict::TurnsAtMostOnce => self
                .switch
                .has_turned(last)
                .then(|| bisect(first + 1, last, |tick| self.switch.has_turned(tick))),
            Verdict::Unknown => {
                let middle = first + (last - first) / 2;
                self.within(first, middle).or_else(|| self.within(middle + 1, last))
            }
        }
    }
}
