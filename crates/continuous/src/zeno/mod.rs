//! Telling runs that can never get past some instant from runs that are only busy.
//!
//! Time is counted in ticks, so a Zeno run would not hang here. It would crawl tick by tick, or, worse,
//! lose an event and carry on, as a ball that falls through the floor. Each test below waits for evidence
//! that the resolution itself has given out, so a model that cures itself in time raises no alarm.

mod history;

use std::collections::{BTreeMap, BTreeSet};

use hybridge_protocol::{ErrorKind, Failure, Tag, quoted_list};

use history::{CHATTER_CROSSINGS, History, Symptom};

use crate::search::bisect;
use crate::{Step, System, TimeScale, Visit};

const CURE: &str = "Add a delay, hysteresis, sampling, or a rest mode that takes over before that";

/// What is known of the instant that is being left.
#[derive(Clone, Debug, Default)]
struct Instant {
    /// Each switch that the flow turned, and by how much it overshot: NaN once a jump has turned it back.
    crossed: Vec<(usize, f64)>,
    fired: Vec<usize>,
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
    /// The state at the last rebound, which in a sliding mode is on the other side of the boundary.
    other_side: Vec<f64>,
    /// A state to try.
    probe: Vec<f64>,
    /// The direction in which [`Self::return_rate`] looks.
    slope: Vec<f64>,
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
        let (mut instant, mut has_rebounded) = (std::mem::take(&mut self.instant), false);
        for (switch, overshoot) in
            instant.crossed.drain(..).filter(|_| has_responded || !instant.fired.is_empty())
        {
            let is_answered = has_responded && system.is_turning_back(switch);
            let rebound = is_answered
                .then(|| self.measure_rebound(system, scale, tick, state, switch, overshoot))
                .flatten();
            let history = self.histories.entry(switch).or_default();
            let is_at_stake =
                history.is_closing_in(tick) && instant.fired.iter().any(|&event| system.is_disarmed(event));
            if let Some((depth, rate)) = rebound.filter(|_| is_at_stake) {
                self.rebounds.push(Rebound { switch, lost_beyond: 2.0 * depth + rate });
            }
            history.fired.clone_from(&instant.fired);
            let return_time = rebound.map(|(depth, rate)| depth / rate);
            let verdict = history.enter(tick, is_answered, return_time, self.last_return_time);
            self.last_return_time = return_time.unwrap_or(self.last_return_time);
            has_rebounded |= rebound.is_some();
            if let Some((symptom, accumulation)) = verdict {
                let may_be_rest = symptom == Symptom::Sliding && instant.fired.is_empty();
                if !(may_be_rest && system.unlatch(switch, scale.time(tick), state, &self.other_side)) {
                    return Err(self.diagnose(system, switch, symptom, accumulation));
                }
                self.histories.remove(&switch);
                self.rebounds.retain(|rebound| rebound.switch != switch);
                break;
            }
        }
        if has_rebounded {
            state.clone_into(&mut self.other_side);
        }
        instant.fired.clear();
        self.instant = instant;
        Ok(())
    }

    /// An input has changed at a time of the controller's own choosing, at a tick within `step`. A rebound
    /// that this itself undoes is rightly over. All others are still owed.
    #[inline]
    pub(crate) fn disturb(&mut self, system: &mut dyn System, step: &Step, tick: u64, state: &[f64]) {
        if !self.rebounds.is_empty() {
            let mut rebounds = std::mem::take(&mut self.rebounds);
            rebounds.retain(|&rebound| !self.is_undone(system, step, tick, state, rebound));
            self.rebounds = rebounds;
        }
    }

    /// Whether new inputs have moved the boundary away, or have at once stopped the way back to it.
    #[cold]
    fn is_undone(
        &mut self,
        system: &mut dyn System,
        step: &Step,
        tick: u64,
        state: &[f64],
        Rebound { switch, lost_beyond }: Rebound,
    ) -> bool {
        let t = step.scale.time(tick);
        let depth = system.margin(switch, t, state);
        self.slope = (0..state.len()).map(|index| step.slope_at(tick, index)).collect();
        let was_returning = self.return_rate(system, step.scale, tick, state, switch, depth).is_some();
        system.derivatives(t, state, &mut self.slope);
        let is_returning = self.return_rate(system, step.scale, tick, state, switch, depth).is_some();
        depth > lost_beyond || (was_returning && !is_returning)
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
            None
        } else {
            self.find_loss(system, step, after, last)
        }
    }

    fn find_loss(
        &mut self,
        system: &mut dyn System,
        step: &Step,
        after: u64,
        last: u64,
    ) -> Option<(u64, usize)> {
        self.rebounds.retain(|rebound| system.watches(rebound.switch));
        let state = &mut self.probe;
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
        self.slope.resize(state.len(), 0.0);
        system.derivatives(t, state, &mut self.slope);
        self.return_rate(system, scale, tick, state, switch, depth).map(|rate| (depth, rate))
    }

    /// How much of a switch's margin, `depth`, a tick along `slope` undoes, if any.
    fn return_rate(
        &mut self,
        system: &mut dyn System,
        scale: TimeScale,
        tick: u64,
        state: &[f64],
        switch: usize,
        depth: f64,
    ) -> Option<f64> {
        let (t, moved, slope) = (scale.time(tick), &mut self.probe, &self.slope);
        // A tick's worth of motion may vanish in rounding. So look further along the tangent if need be, but
        // not much further than the last excursion lasted.
        let last = self.histories.get(&switch).and_then(|history| history.ticks[0]);
        let furthest = last.map_or(0.0, |last| (tick - last) as f64).max(1e3) * 1e3;
        let distances = std::iter::successors(Some(1.0), |ticks| Some(ticks * 1e3));
        let mut rates = distances.take_while(|&ticks| ticks <= furthest).map(|ticks| {
            let h = scale.duration(ticks);
            moved.clear();
            moved.extend(state.iter().zip(slope).map(|(value, slope)| value + h * slope));
            (depth - system.margin(switch, t + h, moved)) / ticks
        });
        rates.find(|&rate| rate != 0.0).filter(|&rate| rate > 0.0)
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
