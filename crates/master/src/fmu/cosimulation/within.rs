//! The values of a Co-Simulation FMU between two communication points, and how far their times can be trusted.

use std::cell::Cell;
use std::rc::Rc;

use super::CoSimulation;
use crate::fmu::spec::Stepping;
use crate::part::View;

/// A probe for an internal step looks this share of the way into a communication step, and twice as far.
const PROBE_SHARE: u64 = 1024;
/// An FMU's own time may be off by this share of its step through rounding alone.
const TIME_ROUNDING: f64 = 1e-6;

/// What has been done about an FMU whose solver does not stop at the time that it is given. No rollback undoes it.
#[derive(Debug, Default)]
pub(super) struct Timeliness {
    is_probed: Cell<bool>,
    is_told_late: Cell<bool>,
    is_told_early: Cell<bool>,
}

impl CoSimulation {
    /// Puts its values at a time into the bank, and returns whether an integer or a boolean differs from the one
    /// there. Like a switch, those change only at a tag.
    pub(super) fn publish(&mut self, t: f64, is_at_tag: bool, bank: &mut [f64]) -> bool {
        let used = Rc::clone(&self.fmu.used);
        let mut has_jumped = false;
        for ((&place, &is_discrete), &value) in
            used.places.iter().zip(&used.is_discrete).zip(self.values_at(t))
        {
            has_jumped |= is_discrete && bank[place] != value;
            if is_at_tag || !is_discrete {
                bank[place] = value;
            }
        }
        has_jumped
    }

    /// Its values at a time of the present step.
    fn values_at(&mut self, t: f64) -> &[f64] {
        let Some(end) =
            self.ahead.as_ref().filter(|_| self.stepping == Stepping::Rewinding).map(|ahead| ahead.tick)
        else {
            return &self.base.values;
        };
        // A new input shows only after a step. Looking a tick ahead spares the solver that jump.
        let clock = &self.fmu.clock;
        let (first, last) = (clock.plant_time(self.base.tick), clock.plant_time(end));
        let t = t.max(clock.plant_time(self.base.tick + 1));
        let until = clock.time(t);
        match self.view {
            View::Estimated { bend } if t < last || bend != 0.0 => {
                self.estimate((t - first) / (last - first), bend)
            }
            _ if t >= last => self.ahead.as_ref().map_or(&[], |ahead| &ahead.values),
            _ => self.exact_values(until),
        }
    }

    fn exact_values(&mut self, until: f64) -> &[f64] {
        // The whole step has succeeded, so a part that fails is one that is too short for the FMU's solver.
        if self.is_repeatable()
            && self.trial.as_ref().is_none_or(|(time, _)| *time != until)
            && let Err(failure) = self.step_to(until)
        {
            tracing::debug!("{failure}");
            // If it cannot even return, the next communication point says so.
            let _ = self.step_to(self.base.time);
        }
        self.values()
    }

    /// See [`View::Estimated`]. An integer or a boolean keeps its value until the end of the step.
    fn estimate(&mut self, share: f64, bend: f64) -> &[f64] {
        self.estimate.clone_from(&self.base.values);
        let Some(ahead) = &self.ahead else { return &self.estimate };
        let span = (ahead.tick - self.base.tick) as f64;
        for (index, (value, &end)) in self.estimate.iter_mut().zip(&ahead.values).enumerate() {
            if self.fmu.used.is_discrete[index] {
                *value = if share < 1.0 { *value } else { end };
            } else {
                let change = end - *value;
                let earlier_change = self.slopes.get(index).map_or(change, |slope| slope * span);
                *value += share * (change + bend * (earlier_change - change));
            }
        }
        &self.estimate
    }

    /// Finds out, at the first search, whether its values move in stairs, which tells of a solver with a fixed
    /// step. If the first stair comes at once, that solver steps past the time that it is given.
    pub(super) fn probe_timeliness(&mut self) {
        let Some(ahead) = self.ahead.as_ref().filter(|_| !self.timeliness.is_probed.get()) else { return };
        let (start, reach) = (self.base.tick, (ahead.tick - self.base.tick) / PROBE_SHARE);
        // A value that has rested in the step before may simply start to move within this one.
        let moving: Vec<usize> = (0..self.slopes.len())
            .filter(|&index| self.slopes[index] != 0.0 && ahead.values[index] != self.base.values[index])
            .filter(|&index| self.fmu.is_continuous_at(self.fmu.used.places[index]))
            .collect();
        if self.stepping != Stepping::Rewinding || reach == 0 || moving.is_empty() {
            return;
        }
        self.timeliness.is_probed.set(true);
        let [near, far] = [1, 2].map(|times| self.exact_values(self.time_of(start + times * reach)).to_vec());
        if self.stepping == Stepping::Rewinding && moving.iter().all(|&index| near[index] == far[index]) {
            let is_early = moving.iter().all(|&index| near[index] != self.base.values[index]);
            self.tell_direction(is_early, "its values move in steps of its own");
        }
    }

    /// In FMI 3, an FMU says what time its values belong to.
    pub(super) fn tell_of_overshoot(&self, overshoot: f64) {
        let clock = &self.fmu.clock;
        let rounding = clock.duration(1).max(TIME_ROUNDING * clock.duration(self.step));
        if overshoot.abs() > rounding {
            let by = self.resolution.readable(clock.nearest_tick(clock.span().0 + overshoot.abs()));
            let side = if overshoot > 0.0 { "after" } else { "before" };
            self.tell_direction(
                overshoot > 0.0,
                &format!("it has ended a step {by} {side} the time asked for"),
            );
        }
    }

    fn tell_direction(&self, is_early: bool, why: &str) {
        let Timeliness { is_told_early, is_told_late, .. } = &*self.timeliness;
        let (is_told, direction) = if is_early { (is_told_early, "early") } else { (is_told_late, "late") };
        // That of a declared step has been told at the start.
        let is_known = !is_early && self.fmu.instance.abilities().internal_step.is_some();
        if !is_told.replace(true) && !is_known {
            let name = &self.fmu.name;
            tracing::warn!(
                "the FMU `{name}`: {why}, so events may come {direction}, by up to its solver's step"
            );
        }
    }
}
