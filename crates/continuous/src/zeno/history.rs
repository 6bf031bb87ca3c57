//! What the times of one switch's crossings say.
//!
//! The constants are our own. Each is large enough that no model in the tests gets a false alarm, and small
//! enough that a Zeno run ends within a second.

/// How many crossings in a row must have been caused by overshoot alone to make a sliding mode. A graze explains
/// two or three.
const SLIDING_CROSSINGS: u32 = 16;
/// A gap of at most this many ticks is as good as none: rounding moves each of its ends by up to a tick, and the
/// overshoot of each takes as long again to undo.
const UNRESOLVED_GAP: f64 = 4.0;
/// Rounding to ticks adds to each gap, and so holds up gaps that would vanish: at about this many ticks
/// for each crossing that it took them to halve.
const STALLED_GAP: f64 = 8.0;
/// How many unresolved or stalled gaps in a row end the run. A burst that ends by itself is shorter.
pub(super) const CHATTER_CROSSINGS: u32 = 1_000;
/// Gaps accumulate if each halving of them takes at most this fraction of the time of the one before.
/// For gaps of 1/n, whose sum is infinite, the fraction is 1; for 1/n² it is 0.71; for a ball, 0.5.
const ACCUMULATING: f64 = 0.85;
/// That finding stands until the cycle has grown, or shrunk without confirming it, by this factor: four halvings,
/// which is as many as it was drawn from.
const FINDING_RANGE: f64 = 16.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symptom {
    Accumulating,
    Lost,
    Sliding,
    Chatter,
}

/// What came of a crossing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Consequence {
    /// It fired events, or changed the flow in a way that cannot bring the flow back, as the time's switches do.
    Harmless,
    /// The flow changed, and goes on.
    FlowChanged,
    /// The flow heads straight back, and needs this many ticks to undo its overshoot.
    SentBack { return_time: f64 },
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

/// Crossings in a row that show one sign, and the tick of the last that did not.
#[derive(Clone, Copy, Debug, Default)]
struct Streak {
    length: u32,
    began: u64,
}

impl Streak {
    fn enter(&mut self, goes_on: bool, tick: u64) {
        if goes_on {
            self.length += 1;
        } else {
            *self = Self { length: 0, began: tick };
        }
    }
}

impl History {
    /// Whether a crossing at this tick is the first, or comes sooner after the last than that one came. A
    /// switch with consequences in both directions has long and short gaps by turns, so its cycles count too.
    pub(super) fn is_closing_in(&self, tick: u64) -> bool {
        match self.ticks {
            [None, _] => true,
            // The start of the run stands in for crossings that there have not been.
            [Some(last), None] => tick - last < last,
            [Some(last), Some(before)] => {
                let last_cycle = if self.cycle.is_finite() { self.cycle } else { before as f64 };
                tick - last < last - before || ((tick - before) as f64) < last_cycle
            }
        }
    }

    /// Enters a crossing, and returns any symptom with its time. `other_return_time` is that of the last
    /// rebound of any switch, since the two sides of a boundary may be two switches.
    pub(super) fn enter(
        &mut self,
        tick: u64,
        consequence: Consequence,
        other_return_time: f64,
    ) -> Option<(Symptom, u64)> {
        let [gap, cycle] =
            self.ticks.map(|earlier| earlier.map_or(f64::INFINITY, |earlier| (tick - earlier) as f64));
        let return_time = match consequence {
            Consequence::SentBack { return_time } => Some(return_time),
            Consequence::Harmless | Consequence::FlowChanged => None,
        };
        // In a sliding mode, the way back from each side and a tick of rounding explain the whole gap. The
        // factor allows for the tangent being only an estimate of that way.
        let explained_gap = self.return_time.map(|own| 2.0 * (own + other_return_time + 1.0));
        let is_sliding = return_time.is_some() && explained_gap.is_some_and(|explained| gap <= explained);
        let shrinking = (cycle / self.cycle).min(1.0);
        self.ticks = [Some(tick), self.ticks[0]];
        self.count += 1;
        self.cycle = cycle;
        self.return_time = return_time;
        if cycle.is_finite() {
            self.follow_halvings(tick);
        }

        let is_stalled = self.finding.is_some_and(|finding| gap <= STALLED_GAP * finding.crossings as f64);
        self.stalled.enter(is_stalled, tick);
        self.sliding.enter(is_sliding, tick);
        self.chatter.enter(consequence != Consequence::Harmless && gap <= UNRESOLVED_GAP, tick);
        // The gap to come is at most the longer of the last two, shrunk twice as the cycle has just shrunk.
        let is_exhausted = (cycle - gap).max(gap) * shrinking * shrinking <= UNRESOLVED_GAP;
        match self.finding {
            Some(finding) if is_exhausted || self.stalled.length >= CHATTER_CROSSINGS => {
                Some((Symptom::Accumulating, finding.tick.max(self.stalled.began)))
            }
            _ if self.sliding.length >= SLIDING_CROSSINGS => Some((Symptom::Sliding, self.sliding.began)),
            _ if self.chatter.length >= CHATTER_CROSSINGS => Some((Symptom::Chatter, self.chatter.began)),
            _ => None,
        }
    }

    /// Extrapolates the times at which the cycle halves to the time at which it vanishes, if there is one.
    fn follow_halvings(&mut self, tick: u64) {
        let Self { cycle, count, .. } = *self;
        self.finding = self
            .finding
            .filter(|finding| (1.0 / FINDING_RANGE..=FINDING_RANGE).contains(&(cycle / finding.cycle)));
        match self.halvings.last() {
            // The gaps have opened up again, so the evidence starts anew.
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
            // The rest of a geometric series, as in Aitken's Δ² process.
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
    use super::{Consequence, History, Symptom};

    fn verdict(gaps: impl Iterator<Item = f64>) -> Option<(Symptom, u64)> {
        let mut history = History::default();
        let times = gaps.scan(0.0, |time, gap| {
            *time += gap;
            Some(time.ceil() as u64)
        });
        times
            .take_while(|&tick| tick < 1 << 60)
            .find_map(|tick| history.enter(tick, Consequence::FlowChanged, 0.0))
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
