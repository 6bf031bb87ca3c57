//! Telling runs that can never get past some instant from runs that are only busy.
//!
//! Time is counted in ticks, so a Zeno run would not hang here. It would crawl tick by tick, or, worse,
//! lose an event and carry on, as a ball that falls through the floor. Each test below waits for evidence
//! that the resolution itself has given out, so a model that cures itself in time raises no alarm.

use std::collections::{BTreeMap, BTreeSet};

use hybridge_protocol::{ErrorKind, Failure, Tag, quoted_list};

use crate::search::bisect;
use crate::{Step, System, TimeScale, Visit};

/// How many crossings in a row must have been caused by overshoot alone to make a sliding mode.
const SLIDING_CROSSINGS: u32 = 16;
/// A gap of at most this many ticks is as good as none.
const UNRESOLVED_GAP: f64 = 4.0;
/// Rounding to ticks can sustain a cycle of this many ticks where the true gaps would vanish.
const STALLED_GAP: f64 = 32.0;
/// How many such gaps in a row end the run.
const CHATTER_CROSSINGS: u32 = 1_000;
/// Gaps accumulate if each halving of them takes at most this fraction of the time of the one before.
/// For gaps of 1/n, whose sum is infinite, the fraction is 1; for 1/n² it is 0.71; for a ball, 0.5.
const ACCUMULATING: f64 = 0.85;

const CURE: &str = "Add a delay, hysteresis, sampling, or a rest mode that takes over before that";

/// What is known of the instant that is being left.
#[derive(Clone, Debug, Default)]
struct Instant {
    /// Each switch that the flow turned, and by how much it overshot: NaN once a jump has turned it back.
    crossed: Vec<(usize, f64)>,
    fired: Vec<usize>,
}

/// One switch's past crossings that had consequences.
#[derive(Clone, Debug, Default)]
struct History {
    /// The last two, latest first.
    ticks: [Option<u64>; 2],
    /// The ticks from the one before those to the latest.
    cycle: f64,
    /// The ticks that the last one needed to undo its overshoot, if it headed straight back.
    return_time: Option<f64>,
    sliding: Streak,
    chatter: Streak,
    stalled: Streak,
    /// The last times, with the length of the cycle then, at which that had halved.
    halvings: Vec<(u64, f64)>,
    fired: Vec<usize>,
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

/// A switch whose event sent it straight back. Its event cannot fire again until it has got there.
#[derive(Clone, Copy, Debug)]
struct Rebound {
    switch: usize,
    /// A margin beyond this shows that it has turned away again.
    lost_beyond: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ZenoWatch {
    instant: Instant,
    /// By switch. Only switches with consequences have one.
    histories: BTreeMap<usize, History>,
    last_return_time: f64,
    rebounds: Vec<Rebound>,
    probe: (Vec<f64>, Vec<f64>),
}

impl ZenoWatch {
    /// Notes what the system found at a tag.
    #[inline]
    pub(crate) fn visit(&mut self, system: &mut dyn System, tag: Tag, t: f64, state: &[f64], visit: &Visit) {
        for &switch in &visit.turned {
            self.rebounds.retain(|rebound| rebound.switch != switch);
            if tag.microstep == 0 && tag.ticks > 0 {
                self.instant.crossed.push((switch, system.margin(switch, t, state)));
            } else if let Some((_, overshoot)) =
                self.instant.crossed.iter_mut().find(|(crossed, _)| *crossed == switch)
            {
                *overshoot = f64::NAN;
            }
        }
        if !self.instant.crossed.is_empty() {
            self.instant.fired.extend_from_slice(&visit.fired);
        }
    }

    /// Judges an instant as the flow leaves it. `has_responded` says whether its crossings changed the flow.
    #[inline]
    pub(crate) fn leave(
        &mut self,
        system: &mut dyn System,
        scale: TimeScale,
        tick: u64,
        state: &[f64],
        has_responded: bool,
    ) -> Result<(), Failure> {
        if self.instant.crossed.is_empty() {
            return Ok(());
        }
        let mut instant = std::mem::take(&mut self.instant);
        for (switch, overshoot) in
            instant.crossed.drain(..).filter(|_| has_responded || !instant.fired.is_empty())
        {
            let rebound = has_responded
                .then(|| self.measure_rebound(system, scale, tick, state, switch, overshoot))
                .flatten();
            if let Some((depth, rate)) = rebound.filter(|_| !instant.fired.is_empty()) {
                self.rebounds.push(Rebound { switch, lost_beyond: 2.0 * depth + rate });
            }
            let history = self.histories.entry(switch).or_default();
            history.fired.clone_from(&instant.fired);
            let return_time = rebound.map(|(depth, rate)| depth / rate);
            let verdict = history.enter(tick, has_responded, return_time, self.last_return_time);
            self.last_return_time = return_time.unwrap_or(self.last_return_time);
            if let Some((symptom, accumulation)) = verdict {
                return Err(self.diagnose(system, switch, symptom, accumulation));
            }
        }
        instant.fired.clear();
        self.instant = instant;
        Ok(())
    }

    /// An input changed at a time of the controller's own choosing, which may rightly turn a switch away.
    #[inline]
    pub(crate) fn disturb(&mut self) {
        self.rebounds.clear();
    }

    /// The first tick of `after + 1..=last` at which a rebound has failed, and the switch that it failed for.
    #[inline]
    pub(crate) fn first_loss(
        &mut self,
        system: &mut dyn System,
        step: &Step,
        after: u64,
        last: u64,
    ) -> Option<(u64, usize)> {
        if self.rebounds.is_empty() || after >= last {
            return None;
        }
        self.rebounds.retain(|rebound| system.watches(rebound.switch));
        let state = &mut self.probe.0;
        let losses = self.rebounds.iter().filter_map(|&Rebound { switch, lost_beyond }| {
            let mut is_lost = |tick| {
                step.state_at(tick, state);
                system.margin(switch, step.scale.time(tick), state) > lost_beyond
            };
            is_lost(last).then(|| (bisect(after + 1, last, is_lost), switch))
        });
        losses.min()
    }

    /// The failure for a loss that [`Self::first_loss`] found.
    pub(crate) fn loss(&self, system: &dyn System, switch: usize, tick: u64) -> Failure {
        self.diagnose(system, switch, Symptom::Lost, tick)
    }

    /// The overshoot that is left, and how much of it a tick undoes, if the flow now heads straight back.
    fn measure_rebound(
        &mut self,
        system: &mut dyn System,
        scale: TimeScale,
        tick: u64,
        state: &[f64],
        switch: usize,
        overshoot: f64,
    ) -> Option<(f64, f64)> {
        let t = scale.time(tick);
        let depth = Some(system.margin(switch, t, state)).filter(|&depth| depth <= overshoot)?;
        let (moved, slope) = &mut self.probe;
        slope.resize(state.len(), 0.0);
        system.derivatives(t, state, slope);
        // A tick's worth of motion may vanish in rounding, so look further along the tangent if need be.
        let mut rates = [1.0, 1e3, 1e6].into_iter().map(|ticks| {
            let h = scale.duration(ticks);
            moved.clear();
            moved.extend(state.iter().zip(&*slope).map(|(value, slope)| value + h * slope));
            (depth - system.margin(switch, t + h, moved)) / ticks
        });
        rates.find(|&rate| rate != 0.0).filter(|&rate| rate > 0.0).map(|rate| (depth, rate))
    }

    /// Names the events of every switch that crossed within the culprit's last cycle.
    #[cold]
    fn diagnose(&self, system: &dyn System, switch: usize, symptom: Symptom, accumulation: u64) -> Failure {
        let [latest, before] = self.histories[&switch].ticks;
        let accomplices = self.histories.values().filter(|history| history.ticks[0] >= before.or(latest));
        let events: BTreeSet<usize> = accomplices.flat_map(|history| history.fired.iter().copied()).collect();
        let events = (!events.is_empty())
            .then(|| quoted_list(events.into_iter().map(|event| system.event_name(event))));
        let switch = system.switch_name(switch);
        let culprit = events.map_or_else(|| switch.clone(), |events| format!("{events} (at {switch})"));
        let message = match symptom {
            Symptom::Accumulating => {
                format!("events accumulate: {culprit} came ever faster, down to the resolution. {CURE}")
            }
            Symptom::Lost => format!(
                "events accumulate: after {culprit}, the state moved back by less than it overshot in one tick, so \
                 the next event would be lost. {CURE}"
            ),
            Symptom::Sliding => format!(
                "a sliding mode: from both sides the flow heads straight back to {culprit}, which would switch at \
                 every tick. Add hysteresis, a delay, sampling, or a mode that moves along the boundary"
            ),
            Symptom::Chatter => format!(
                "chatter: {culprit} changed the flow every few ticks, {CHATTER_CROSSINGS} times in a row. Add \
                 hysteresis or a delay, or use a finer resolution if that is meant"
            ),
        };
        let mut failure = Failure::new(ErrorKind::Zeno, message);
        failure.accumulation = Some(accumulation);
        failure
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Symptom {
    Accumulating,
    Lost,
    Sliding,
    Chatter,
}

impl History {
    /// Enters a crossing, and returns any symptom with its time. `other_return_time` is that of the last
    /// rebound of any switch, since the two sides of a boundary may be two switches.
    fn enter(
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
        (self.ticks, self.return_time) = ([Some(tick), self.ticks[0]], return_time);
        let last_cycle = std::mem::replace(&mut self.cycle, cycle);
        let stalled = self.stalled.extend(gap <= STALLED_GAP, tick);
        // Two gaps make a cycle, as a switch may have consequences in both directions, at unequal gaps.
        if let Some(accumulation) = self.accumulation(tick, cycle) {
            // The gap to come is like the one before this, shrunk as the cycle has just shrunk.
            let next_gap = (cycle - gap).max(gap) * (cycle / last_cycle).min(1.0).powi(2);
            if next_gap <= UNRESOLVED_GAP || stalled >= CHATTER_CROSSINGS {
                return Some((Symptom::Accumulating, accumulation));
            }
        }
        if self.sliding.extend(is_sliding, tick) >= SLIDING_CROSSINGS {
            return Some((Symptom::Sliding, self.sliding.began));
        }
        let chatter = self.chatter.extend(has_responded && gap <= UNRESOLVED_GAP, tick);
        (chatter >= CHATTER_CROSSINGS).then_some((Symptom::Chatter, self.chatter.began))
    }

    /// The time at which the cycles would vanish, if they shrink fast enough to have one.
    fn accumulation(&mut self, tick: u64, cycle: f64) -> Option<u64> {
        match self.halvings.last() {
            _ if cycle.is_infinite() => {}
            Some(&(_, last)) if cycle > 4.0 * last.max(STALLED_GAP) => self.halvings = vec![(tick, cycle)],
            Some(&(_, last)) if cycle > last / 2.0 => {}
            _ => self.halvings.push((tick, cycle)),
        }
        self.halvings.drain(..self.halvings.len().saturating_sub(4));
        let &[(first, _), (second, _), (third, _), (fourth, _)] = self.halvings.as_slice() else {
            return None;
        };
        let spans = [second - first, third - second, fourth - third].map(|span| span as f64);
        let ratio = spans[2] / spans[1];
        let left = spans[2] * ratio / (1.0 - ratio);
        (ratio.max(spans[1] / spans[0]) <= ACCUMULATING).then(|| fourth.saturating_add(left as u64).max(tick))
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
