//! What the times of one switch's crossings say.

/// How many crossings in a row must have been caused by overshoot alone to make a sliding mode.
const SLIDING_CROSSINGS: u32 = 16;
/// A gap of at most this many ticks is as good as none.
const UNRESOLVED_GAP: f64 = 4.0;
/// Rounding to ticks adds to each gap, and so holds up gaps that would vanish: at about this many ticks
/// for each crossing that it took them to halve.
const STALLED_GAP: f64 = 8.0;
/// How many unresolved or stalled gaps in a row end the run.
pub(super) const CHATTER_CROSSINGS: u32 = 1_000;
/// Gaps accumulate if each halving of them takes at most this fraction of the time of the one before.
/// For gaps of 1/n, whose sum is infinite, the fraction is 1; for 1/n² it is 0.71; for a ball, 0.5.
const ACCUMULATING: f64 = 0.85;
/// That finding stands until the cycle has grown, or shrunk without confirming it, by this factor.
const FINDING_RANGE: f64 = 16.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symptom {
    Accumulating,
    Lost,
    Sliding,
    Chatter,
}

/// One switch's past crossings that had consequences.
///
/// Two gaps make a *cycle*, as a switch may have consequences in both directions, at unequal gaps.
#[derive(Clone, Debug, Default)]
pub(super) struct History {
    /// The last two, latest first.
    pub(super) ticks: [Option<u64>; 2],
    /// The events of the last one.
    pub(super) fired: Vec<usize>,
    count: u64,
    cycle: f64,
    /// The ticks that the last one needed to undo its overshoot, if it headed straight back.
    return_time: Option<f64>,
    sliding: Streak,
    chatter: Streak,
    stalled: Streak,
    /// The last four crossings at which the cycle had halved.
    halvings: Vec<Halving>,
    finding: Option<Accumulation>,
}

#[derive(Clone, Copy, Debug)]
struct Halving {
    tick: u64,
    count: u64,
    cycle: f64,
}

/// Evidence that the gaps have a finite sum.
#[derive(Clone, Copy, Debug)]
struct Accumulation {
    tick: u64,
    /// The cycle when this was found, and how many crossings its last halving took.
    cycle: f64,
    crossings: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Streak {
    length: u32,
    began: u64,
}

impl Streak {
    fn extend(&mut self, goes_on: bool, tick: u64) -> u32 {
        *self =
            if goes_on { Self { length: self.length + 1, ..*self } } else { Self { length: 0, began: tick } };
        self.length
    }
}

impl History {
    /// Whether a crossing at this tick is the first, or comes sooner after the last than that one came. A
    /// switch with consequences in both directions has long and short gaps by turns, so its cycles count too.
    pub(super) fn is_closing_in(&self, tick: u64) -> bool {
        self.ticks[0].is_none_or(|last| tick - last < last - self.ticks[1].unwrap_or(0))
            || self.ticks[1].is_some_and(|before| {
                ((tick - before) as f64) < if self.cycle.is_finite() { self.cycle } else { before as f64 }
            })
    }

    /// Enters a crossing, and returns any symptom with its time. `other_return_time` is that of the last
    /// rebound of any switch, since the two sides of a boundary may be two switches.
    pub(super) fn enter(
        &mut self,
        tick: u64,
        has_responded: bool,
        return_time: Option<f64>,
        other_return_time: f64,
    ) -> Option<(Symptom, u64)> {
        let [gap, cycle] =
            self.ticks.map(|earlier| earlier.map_or(f64::INFINITY, |earlier| (tick - earlier) as f64));
        let explained = self.return_time.map(|own| 2.0 * (own + other_return_time + 1.0));
        let is_sliding = return_time.is_some() && explained.is_some_and(|explained| gap <= explained);
        let shrinking = (cycle / self.cycle).min(1.0);
        (self.ticks, self.count, self.cycle, self.return_time) =
            ([Some(tick), self.ticks[0]], self.count + 1, cycle, return_time);
        if cycle.is_finite() {
            self.follow_halvings(tick);
        }
        let is_stalled = self.finding.is_some_and(|finding| gap <= STALLED_GAP * finding.crossings as f64);
        let stalled = self.stalled.extend(is_stalled, tick);
        // The gap to come is at most the longer of the last two, shrunk twice as the cycle has just shrunk.
        let is_exhausted = (cycle - gap).max(gap) * shrinking * shrinking <= UNRESOLVED_GAP;
        if let Some(finding) = self.finding.filter(|_| is_exhausted || stalled >= CHATTER_CROSSINGS) {
            return Some((Symptom::Accumulating, finding.tick.max(self.stalled.began)));
        }
        if self.sliding.extend(is_sliding, tick) >= SLIDING_CROSSINGS {
            return Some((Symptom::Sliding, self.sliding.began));
        }
        let chatter = self.chatter.extend(has_responded && gap <= UNRESOLVED_GAP, tick);
        (chatter >= CHATTER_CROSSINGS).then_some((Symptom::Chatter, self.chatter.began))
    }

    /// Extrapolates the times at which the cycle halves to the time at which it vanishes, if there is one.
    fn follow_halvings(&mut self, tick: u64) {
        let Self { cycle, count, .. } = *self;
        self.finding = self
            .finding
            .filter(|finding| (1.0 / FINDING_RANGE..=FINDING_RANGE).contains(&(cycle / finding.cycle)));
        match self.halvings.last() {
            Some(last) if cycle > FINDING_RANGE * last.cycle => self.halvings.clear(),
            Some(last) if cycle > last.cycle / 2.0 => return,
            _ => {}
        }
        self.halvings.push(Halving { tick, count, cycle });
        self.halvings.drain(..self.halvings.len().saturating_sub(4));
        let [first, second, third, fourth] = self.halvings[..] else { return };
        let spans = [second.tick - first.tick, third.tick - second.tick, fourth.tick - third.tick]
            .map(|span| span as f64);
        let ratio = spans[2] / spans[1];
        if ratio.max(spans[1] / spans[0]) <= ACCUMULATING {
            let left = spans[2] * ratio / (1.0 - ratio);
            self.finding = Some(Accumulation {
                tick: tick.saturating_add(left as u64),
                cycle,
                crossings: count - third.count,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{History, Symptom};

    fn verdict(gaps: impl Iterator<Item = f64>) -> Option<(Symptom, u64)> {
        let mut history = History::default();
        let times = gaps.scan(0.0, |time, gap| {
            *time += gap;
            Some(time.ceil() as u64)
        });
        times.take_while(|&tick| tick < 1 << 60).find_map(|tick| history.enter(tick, true, None, 0.0))
    }

    #[test]
    fn summable_gaps_accumulate_at_their_sum() {
        for ratio in [0.1f64, 0.5, 0.95, 0.999] {
            let (symptom, tick) = verdict((0..).map(|n| 1e9 * ratio.powi(n))).unwrap();
            assert_eq!(symptom, Symptom::Accumulating, "{ratio}");
            assert!((tick as f64 * (1.0 - ratio) / 1e9 - 1.0).abs() < 1e-7, "{ratio}: {tick}");
        }
        // Rounding up at each event holds these gaps at about 1 / (1 − ratio) ticks for ever.
        for ratio in [0.8f64, 0.95, 0.995] {
            let gaps = std::iter::successors(Some(1e9), |gap: &f64| Some((gap * ratio).ceil()));
            assert_eq!(verdict(gaps.take(100_000)).map(|(symptom, _)| symptom), Some(Symptom::Accumulating));
        }
        let (symptom, tick) = verdict((1..).map(|n: i32| 1e9 / f64::from(n).powi(2))).unwrap();
        assert_eq!(symptom, Symptom::Accumulating);
        assert!((tick as f64 / 1e9 - std::f64::consts::PI.powi(2) / 6.0).abs() < 1e-4);
    }

    #[test]
    fn gaps_that_shrink_without_accumulating_pass() {
        assert_eq!(verdict((1..100_000).map(|n| 1e6 / f64::from(n))), None);
        assert_eq!(verdict((0..100_000).map(|n| 100.0 + 1e9 * 0.5f64.powi(n))), None);
    }
}
