//! Step-size control (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.4).

use std::mem;

use hybridge_protocol::{Resolution, Work};

use super::linear::Linearization;
use super::stiffness::Stiffness;
use super::trajectory::{SHORTEST_STEP, Trajectory};
use super::trial::{Field, Scratch, Tolerance, Trial};
use super::{bogacki_shampine, dormand_prince, fixed, rodas};
use crate::{Method, Review, Settings, System};

/// The next step aims this far below the tolerance, as a rejection costs more than a little caution.
const SAFETY: f64 = 0.9;
/// The most that one step may shrink or grow over the one before.
const SHRINK_LIMIT: f64 = 0.2;
const GROWTH_LIMIT: f64 = 10.0;
/// The longest step, as a fraction of the run. A round number could put every stage on the zeros of a periodic term.
const LONGEST_STEP: f64 = 0.0707;
/// The error that a system finds in a step shrinks with this power of the step.
const REVIEW_ORDER: f64 = 5.0;
/// After so many steps below this fraction of the longest, `auto` tries the stiff method. An explicit step that jumps
/// to and fro across a very thin layer never feels how stiff that is.
const CRAWL: f64 = 1e-6;
const CRAWLING_STEPS: u32 = 10_000;
/// The most steps within one tick, past which the solver is taken to be stuck.
const STEPS_PER_TICK: u32 = 200_000;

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
        let t = path.step.start_time();
        // Otherwise the last step has left its final slope.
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
        let error = self.tolerance.norm(&trial.scratch.error, trial.step);
        if error != 0.0 {
            return Err(self.stall(path, error, Stall::Diverging));
        }
        match trial.field.system.review(trial.step, false) {
            Review::Rejected(_) => return Err(self.stall(path, f64::NAN, Stall::Diverging)),
            Review::Drifted(_) => trial.correct_end(),
            Review::Passed | Review::Accepted(_) => {}
        }
        Ok(())
    }

    #[inline]
    fn adaptive_step(
        &mut self,
        system: &mut dyn System,
        path: &mut Trajectory,
        t: f64,
        limit: u64,
    ) -> Result<(), Stall> {
        let is_implicit = self.linearize_if_stiff(system, path, t)?;
        let field = &mut Field { system, evaluations: &mut self.work.evaluations };
        let mut linear = if is_implicit { self.linear.as_mut() } else { None };
        let mut growth_limit = GROWTH_LIMIT;
        loop {
            path.aim(path.length.min(self.longest_step), limit);
            let (length, h) = (path.step.length, path.step.scale.duration(path.step.length));
            let (step, scratch) = (&mut path.step, &mut self.scratch);
            let mut trial =
                Trial { field, t, h, slope: &path.slope, tolerance: self.tolerance, step, scratch };
            let order = attempt(self.method, &mut trial, linear.as_deref_mut());
            let error = self.tolerance.norm(&trial.scratch.error, trial.step);
            let factor_for = |error, order: f64| {
                (SAFETY * rough_power(error, -1.0 / order)).max(SHRINK_LIMIT).min(growth_limit)
            };
            let mut factor = factor_for(error, order);
            let mut own_error = 0.0;
            if error <= 1.0 && path.steps_in_tick < STEPS_PER_TICK {
                // What happens within one tick is the solver's business alone.
                let review = trial.field.system.review(trial.step, length > 1.0);
                if let Review::Accepted(error) | Review::Drifted(error) | Review::Rejected(error) = review {
                    own_error = error;
                    factor = factor.min(factor_for(error, REVIEW_ORDER));
                }
                if !matches!(review, Review::Rejected(_)) {
                    if self.method == Method::Auto {
                        path.stiffness.judge(&mut trial, linear);
                        path.crawling_steps =
                            if length < CRAWL * self.longest_step { path.crawling_steps + 1 } else { 0 };
                        if path.crawling_steps == CRAWLING_STEPS {
                            path.crawling_steps = 0;
                            path.stiffness.try_implicit();
                        }
                    }
                    if matches!(review, Review::Drifted(_)) {
                        trial.correct_end();
                    }
                    path.plan_next(length * factor, limit);
                    return Ok(());
                }
            }
            self.work.rejected += 1;
            path.length = length * factor;
            // A step that follows a rejection should not grow, or the two would alternate.
            growth_limit = 1.0;
            if path.length < SHORTEST_STEP || path.steps_in_tick >= STEPS_PER_TICK {
                // A NaN of the system's own makes the sum NaN.
                return Err(self.stall(path, error + own_error, Stall::Vanishing));
            }
        }
    }

    /// Takes the Jacobian at the step's start if the step is to be implicit, and returns whether it is.
    #[inline]
    fn linearize_if_stiff(
        &mut self,
        system: &mut dyn System,
        path: &mut Trajectory,
        t: f64,
    ) -> Result<bool, Stall> {
        if !path.stiffness.is_stiff() && self.method != Method::Stiff {
            return Ok(false);
        }
        let field = &mut Field { system, evaluations: &mut self.work.evaluations };
        match Linearization::prepare(&mut self.linear, field, path.slope.len()) {
            Some(linear) => {
                path.keep_to_pace_of_restarts();
                let h = path.step.scale.duration(path.length);
                linear.update(field, t, h, &path.step.coefficients[0], &path.slope);
                Ok(true)
            }
            None if self.method == Method::Stiff => Err(Stall::NoJacobian),
            None => {
                tracing::warn!("the plant is stiff, but its Jacobian is too large; going on explicitly");
                self.method = Method::Rk45;
                path.stiffness = Stiffness::default();
                Ok(false)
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
