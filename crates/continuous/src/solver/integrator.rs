//! Step-size control, and the choice between an explicit and a stiff method.

use std::mem;

use hybridge_protocol::{Resolution, Work};
use nalgebra::DVector;

use super::linear::Linearization;
use super::trial::{Field, Scratch, Tolerance, Trial};
use super::{bogacki_shampine, dormand_prince, fixed, rodas};
use crate::step::Moment;
use crate::{Method, Settings, Step, System, TimeScale};

/// The next step aims this far below the tolerance, as a rejection costs more than a little caution.
const SAFETY: f64 = 0.9;
/// The most that one step may shrink or grow over the one before.
const SHRINK_LIMIT: f64 = 0.2;
const GROWTH_LIMIT: f64 = 10.0;
/// The first and the longest step, as fractions of the run. Neither is a round number, which could put
/// every stage on the zeros of a periodic term.
const FIRST_STEP: f64 = 0.731e-6;
const LONGEST_STEP: f64 = 0.0707;
/// A step of at least this many ticks is cut to end on one.
const WHOLE_FROM: f64 = 8.0;
/// The shortest step, in ticks. A fraction of a tick resolves little less.
const SHORTEST_STEP: f64 = 1e-14;
/// The most steps within one tick, past which the solver is taken to be stuck.
const STEPS_PER_TICK: u32 = 200_000;

/// Dormand-Prince is stable up to a step of 3.3 over the largest eigenvalue, and at tight tolerances
/// hovers somewhat below that when stability is what holds it back.
const STIFF_ABOVE: f64 = 2.3;
/// So many such steps make a plant stiff, unless so many others in a row come between.
const STIFF_STEPS: u32 = 15;
const CALM_STEPS: u32 = 6;
/// The stiff method looks at every so many steps whether its step has been this far inside the explicit
/// method's stable region, and hands back if it has twice in a row.
const REVIEW_INTERVAL: u32 = 16;
const NONSTIFF_BELOW: f64 = 0.8;

/// Why no step could be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stall {
    /// This state, or its derivative, is not finite.
    NotFinite(usize),
    /// This state's error will not come within the tolerance.
    Vanishing(usize),
    /// The implicit method's iteration does not converge for this state.
    Diverging(usize),
    /// The stiff method was asked for, but the Jacobian is too large.
    NoJacobian,
}

/// All that the next step depends on, and so all that a snapshot needs.
#[derive(Clone, Debug)]
pub(crate) struct Trajectory {
    pub(crate) step: Step,
    /// The derivatives at the step's end, unless it has just restarted.
    slope: DVector<f64>,
    has_restarted: bool,
    /// The length of the next step, in ticks.
    length: f64,
    /// What suited just after the last restart, where a transient is likely again.
    length_after_restart: f64,
    steps_in_tick: u32,
    is_stiff: bool,
    /// Evidence for the other method, and steps since the last of it.
    votes: u32,
    steps_since_vote: u32,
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
            steps_in_tick: 0,
            is_stiff: false,
            votes: 0,
            steps_since_vote: 0,
        }
    }

    /// Discards the step, so that the next one starts from this state.
    #[inline]
    pub(crate) fn restart(&mut self, tick: u64, state: &[f64]) {
        (self.step.start, self.step.end) = (Moment::at(tick), Moment::at(tick));
        self.step.end_state.as_mut_slice().copy_from_slice(state);
        self.length = self.length.min(self.length_after_restart);
        (self.has_restarted, self.steps_in_tick) = (true, 0);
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
        higher.iter_mut().for_each(|column| column.fill(0.0));
        (self.length, self.length_after_restart) = (1.0, 1.0);
    }

    /// Sets the step's end about `wanted` ticks on, and no later than `limit`.
    #[inline]
    fn aim(&mut self, wanted: f64, limit: u64) {
        let (reach, step) = (self.step.start.fraction + wanted, &mut self.step);
        let whole = step.start.tick.saturating_add(reach as u64);
        if whole >= limit || wanted >= WHOLE_FROM {
            step.end = Moment::at(whole.min(limit));
            step.length = step.start.until(step.end.tick);
        } else {
            (step.end, step.length) = (Moment { tick: whole, fraction: reach.fract() }, wanted);
        }
    }

    /// Counts a step for or against changing the method.
    #[inline]
    fn vote(&mut self, is_for: bool, needed: u32, forgotten_after: u32) {
        self.steps_since_vote = if is_for { 0 } else { self.steps_since_vote + 1 };
        self.votes =
            if self.steps_since_vote >= forgotten_after { 0 } else { self.votes + u32::from(is_for) };
        self.steps_since_vote %= forgotten_after;
        if self.votes >= needed {
            (self.is_stiff, self.votes) = (!self.is_stiff, 0);
            tracing::debug!(tick = self.step.end.tick, stiff = self.is_stiff, "changed the solver");
        }
    }
}

/// Takes steps. It holds settings, buffers and counts, none of which affect a trajectory's path.
#[derive(Debug)]
pub(crate) struct Integrator {
    method: Method,
    resolution: Resolution,
    tolerance: Tolerance,
    /// In ticks.
    longest_step: f64,
    scratch: Scratch,
    linear: Option<Linearization>,
    pub(crate) work: Work,
}

impl Integrator {
    pub(crate) fn new(settings: &Settings, resolution: Resolution, states: usize, stop: u64) -> Self {
        let max_step =
            settings.max_step.map_or(f64::INFINITY, |seconds| resolution.ticks(seconds).max(1) as f64);
        Self {
            method: settings.method,
            resolution,
            tolerance: Tolerance { relative: settings.rtol, absolute: settings.atol.max(f64::MIN_POSITIVE) },
            longest_step: max_step.min((stop as f64 * LONGEST_STEP).max(1.0)),
            scratch: Scratch::new(states),
            linear: None,
            work: Work::default(),
        }
    }

    /// Replaces the trajectory's step with the next one, which ends no later than `limit`.
    #[inline]
    pub(crate) fn step(
        &mut self,
        system: &mut dyn System,
        path: &mut Trajectory,
        limit: u64,
    ) -> Result<(), Stall> {
        path.steps_in_tick =
            if path.step.end.tick == path.step.start.tick { path.steps_in_tick + 1 } else { 0 };
        path.step.start = path.step.end;
        mem::swap(&mut path.step.coefficients[0], &mut path.step.end_state);
        let t = path.step.scale.duration(path.step.start.tick as f64 + path.step.start.fraction);
        if path.has_restarted {
            let mut field = Field { system, evaluations: &mut self.work.evaluations };
            field.evaluate(t, &path.step.coefficients[0], &mut path.slope);
        }
        match self.method {
            Method::Euler(seconds) | Method::Trapezoidal(seconds) => {
                self.fixed_step(system, path, t, seconds, limit)?
            }
            Method::Auto | Method::Rk45 | Method::Rk23 | Method::Stiff => {
                self.adaptive_step(system, path, t, limit)?
            }
        }
        mem::swap(&mut path.slope, &mut self.scratch.end_slope);
        path.has_restarted = false;
        self.work.steps += 1;
        Ok(())
    }

    /// Steps end on multiples of the step, also after a restart between two of them.
    fn fixed_step(
        &mut self,
        system: &mut dyn System,
        path: &mut Trajectory,
        t: f64,
        seconds: f64,
        limit: u64,
    ) -> Result<(), Stall> {
        let (period, tick) = (self.resolution.ticks(seconds).max(1), path.step.start.tick);
        path.aim(f64::INFINITY, limit.min((tick - tick % period).saturating_add(period)));
        let field = &mut Field { system, evaluations: &mut self.work.evaluations };
        let (h, states) = (path.step.scale.duration(path.step.length), path.slope.len());
        let (step, scratch) = (&mut path.step, &mut self.scratch);
        let mut trial = Trial { field, t, h, slope: &path.slope, tolerance: self.tolerance, step, scratch };
        if let Method::Euler(_) = self.method {
            fixed::euler(&mut trial);
        } else {
            let linear =
                Linearization::prepare(&mut self.linear, trial.field, states).ok_or(Stall::NoJacobian)?;
            fixed::trapezoidal(&mut trial, linear);
        }
        let error = self.tolerance.norm(&self.scratch.error, &path.step);
        if error == 0.0 { Ok(()) } else { Err(self.stall(path, error, Stall::Diverging)) }
    }

    #[inline]
    fn adaptive_step(
        &mut self,
        system: &mut dyn System,
        path: &mut Trajectory,
        t: f64,
        limit: u64,
    ) -> Result<(), Stall> {
        let field = &mut Field { system, evaluations: &mut self.work.evaluations };
        let mut linear = None;
        if path.is_stiff || self.method == Method::Stiff {
            linear = Linearization::prepare(&mut self.linear, field, path.slope.len());
            match &mut linear {
                Some(linear) => {
                    let h = path.step.scale.duration(path.length);
                    linear.update(field, t, h, &path.step.coefficients[0], &path.slope);
                }
                None if self.method == Method::Stiff => return Err(Stall::NoJacobian),
                None => {
                    tracing::warn!("the plant is stiff, but its Jacobian is too large; going on explicitly");
                    (self.method, path.is_stiff) = (Method::Rk45, false);
                }
            }
        }
        let mut growth_limit = GROWTH_LIMIT;
        loop {
            path.aim(path.length.min(self.longest_step), limit);
            let (length, h) = (path.step.length, path.step.scale.duration(path.step.length));
            let (step, scratch) = (&mut path.step, &mut self.scratch);
            let mut trial =
                Trial { field, t, h, slope: &path.slope, tolerance: self.tolerance, step, scratch };
            let order = attempt(self.method, &mut trial, linear.as_deref_mut());
            let error = self.tolerance.norm(&trial.scratch.error, trial.step);

            let factor = (SAFETY * rough_power(error, -1.0 / order)).max(SHRINK_LIMIT).min(growth_limit);
            if error <= 1.0 && path.steps_in_tick < STEPS_PER_TICK {
                let looks_stiff = self.method == Method::Auto
                    && linear.is_none()
                    && dormand_prince::is_stiffer_than(STIFF_ABOVE, &trial);
                // A step that was cut short says nothing against the length that was planned.
                path.length = if path.step.end.tick == limit {
                    path.length.max(length * factor)
                } else {
                    length * factor
                };
                if path.has_restarted {
                    path.length_after_restart = path.length;
                }
                match (self.method, linear) {
                    (Method::Auto, None) => path.vote(looks_stiff, STIFF_STEPS, CALM_STEPS),
                    (Method::Auto, Some(linear)) => {
                        let Scratch { point, error, .. } = &mut self.scratch;
                        let is_due = path.steps_since_vote + 1 == REVIEW_INTERVAL;
                        path.vote(
                            is_due && h * linear.spectral_radius(point, error) < NONSTIFF_BELOW,
                            2,
                            REVIEW_INTERVAL,
                        );
                    }
                    _ => {}
                }
                return Ok(());
            }
            self.work.rejected += 1;
            (path.length, growth_limit) = (length * factor, 1.0);
            if path.length < SHORTEST_STEP || path.steps_in_tick >= STEPS_PER_TICK {
                return Err(self.stall(path, error, Stall::Vanishing));
            }
        }
    }

    /// Blames the state whose derivative is not finite, or else the one with the largest error.
    #[cold]
    fn stall(&self, path: &Trajectory, error: f64, if_finite: fn(usize) -> Stall) -> Stall {
        let ratios = self.tolerance.ratios(&self.scratch.error, &path.step).enumerate();
        let worst = ratios.max_by(|(_, a), (_, b)| a.abs().total_cmp(&b.abs())).map_or(0, |(index, _)| index);
        match path.slope.iter().position(|slope| !slope.is_finite()) {
            Some(index) => Stall::NotFinite(index),
            None if error.is_finite() => if_finite(worst),
            None => Stall::NotFinite(worst),
        }
    }
}

/// Attempts a step with an adaptive method, and returns the order of its error estimate.
#[inline]
fn attempt(method: Method, trial: &mut Trial<'_, '_>, linear: Option<&mut Linearization>) -> f64 {
    if let Some(linear) = linear {
        rodas::attempt(trial, linear);
        rodas::ERROR_ORDER
    } else if method == Method::Rk23 {
        bogacki_shampine::attempt(trial);
        bogacki_shampine::ERROR_ORDER
    } else {
        dormand_prince::attempt(trial);
        dormand_prince::ERROR_ORDER
    }
}

/// A power of a number that is not negative, to within 7%, from the fact that a float's bits are nearly its
/// logarithm. That is ample for a step size, far quicker than `powf`, and the same on every platform. NaN
/// counts as huge.
#[inline]
fn rough_power(base: f64, exponent: f64) -> f64 {
    const ONE: i64 = 1f64.to_bits() as i64;
    f64::from_bits((((base.abs().to_bits() as i64 - ONE) as f64 * exponent) as i64 + ONE) as u64)
}
