//! The solver's present step, and what it knows for the next.

use nalgebra::DVector;

use super::stiffness::Stiffness;
use crate::step::{Moment, Step, TimeScale};

/// The first step, as a fraction of the run. A round number could put every stage on the zeros of a periodic term.
const FIRST_STEP: f64 = 0.731e-6;
/// A step of at least this many ticks is cut to end on one.
const WHOLE_FROM: f64 = 8.0;
/// How many times as long as the last two gaps between restarts an implicit step may be after one.
const RESTART_CYCLES: f64 = 1e3;
/// The shortest step, in ticks. A fraction of a tick resolves little less.
pub(super) const SHORTEST_STEP: f64 = 1e-14;

/// All that the next step depends on, and so all that a snapshot needs.
#[derive(Clone, Debug)]
pub(crate) struct Trajectory {
    pub(crate) step: Step,
    /// The derivatives at the step's end, unless it has just restarted.
    pub(super) slope: DVector<f64>,
    pub(super) has_restarted: bool,
    /// The length of the next step, in ticks.
    pub(super) length: f64,
    /// What suited just after the last restart, where a transient is likely again.
    length_after_restart: f64,
    /// The ticks of the last three restarts, latest first.
    restarts: [u64; 3],
    pub(super) steps_in_tick: u32,
    pub(super) stiffness: Stiffness,
    /// How many steps in a row have been far too short for the run to end.
    pub(super) crawling_steps: u32,
}

impl Trajectory {
    pub(crate) fn new(scale: TimeScale, states: usize, stop: u64) -> Self {
        let length = (stop as f64 * FIRST_STEP).max(SHORTEST_STEP);
        Self {
            step: Step::new(scale, states),
            slope: DVector::zeros(states),
            has_restarted: true,
            length,
            length_after_restart: length,
            restarts: [0; 3],
            steps_in_tick: 0,
            stiffness: Stiffness::default(),
            crawling_steps: 0,
        }
    }

    /// Discards the step, so that the next one starts from this state.
    #[inline]
    pub(crate) fn restart(&mut self, tick: u64, state: &[f64]) {
        self.step.start = Moment::at(tick);
        self.step.end = self.step.start;
        self.step.end_state.as_mut_slice().copy_from_slice(state);
        self.length = self.length.min(self.length_after_restart);
        self.has_restarted = true;
        self.restarts = [tick, self.restarts[0], self.restarts[1]];
        self.steps_in_tick = 0;
    }

    /// Keeps the first step after a restart to the scale on which restarts have come. The dense output of an implicit
    /// step has a slope at its start that is right only to the tolerance over the whole step. That would give a ball
    /// that is coming to rest a little speed at each bounce, and keep it going for ever.
    #[inline]
    pub(super) fn keep_to_pace_of_restarts(&mut self) {
        let [latest, _, earliest] = self.restarts;
        if self.has_restarted && earliest > 0 {
            self.length = self.length.min(RESTART_CYCLES * (latest - earliest).max(1) as f64);
        }
    }

    /// The derivatives at the state where the solver has stalled.
    pub(crate) fn slope(&self) -> &[f64] {
        self.slope.as_slice()
    }

    /// After a stall, extends the last good state in a straight line to the next tick.
    pub(crate) fn extrapolate(&mut self) {
        let step = &mut self.step;
        step.end = Moment::at(step.start.tick + 1);
        step.length = step.start.until(step.end.tick);
        let [start, rise, higher @ ..] = &mut step.coefficients;
        rise.axpy(step.scale.duration(step.length), &self.slope, 0.0);
        start.add_to(rise, &mut step.end_state);
        for column in higher {
            column.fill(0.0);
        }
        self.length = 1.0;
        self.length_after_restart = 1.0;
    }

    /// Whether the step has passed no tick, and ends with some state on its way to double within one.
    #[inline]
    pub(crate) fn is_racing(&self) -> bool {
        self.step.start.tick == self.step.end.tick && self.is_fast_beside(&self.step.end_state)
    }

    /// Likewise, of the state where the solver has stalled.
    pub(crate) fn would_double_within_tick(&self) -> bool {
        self.is_fast_beside(&self.step.coefficients[0])
    }

    fn is_fast_beside(&self, state: &DVector<f64>) -> bool {
        let is_fast = |(value, slope): (&f64, &f64)| self.step.scale.duration(slope.abs()) > value.abs();
        state.iter().zip(&self.slope).any(is_fast)
    }

    /// After a stall, holds a state from within the present tick until the next.
    pub(crate) fn hold(&mut self, state: &[f64]) {
        self.step.coefficients[0].copy_from_slice(state);
        self.slope.fill(0.0);
        self.extrapolate();
    }

    /// Notes the length that the error of an accepted step suggests for the next.
    #[inline]
    pub(super) fn plan_next(&mut self, suggested: f64, limit: u64) {
        // A step that was cut short says nothing against the length that was planned.
        self.length = if self.step.end.tick == limit { self.length.max(suggested) } else { suggested };
        if self.has_restarted {
            self.length_after_restart = self.length;
        }
    }

    /// Sets the step's end about `wanted` ticks on, and no later than `limit`.
    #[inline]
    pub(super) fn aim(&mut self, wanted: f64, limit: u64) {
        let (reach, step) = (self.step.start.fraction + wanted, &mut self.step);
        let whole = step.start.tick.saturating_add(reach as u64);
        if whole >= limit || wanted >= WHOLE_FROM {
            step.end = Moment::at(whole.min(limit));
            step.length = step.start.until(step.end.tick);
        } else {
            step.end = Moment { tick: whole, fraction: reach.fract() };
            step.length = wanted;
        }
    }
}
