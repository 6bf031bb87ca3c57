//! The fixed-step methods of Lee's lecture. They estimate no error, so they fail only by not being finite
//! or by not converging: the error is then the last Newton correction.

use super::linear::Linearization;
use super::trial::{Scratch, Trial};

/// The fraction of the tolerance below which a Newton correction ends the iteration.
const CONVERGED: f64 = 0.1;
/// The most Newton iterations, and after how many of them the Jacobian is renewed.
const ITERATIONS: usize = 40;
const ITERATIONS_PER_JACOBIAN: usize = 4;

/// Forward Euler, of order 1, with a straight line as its dense output.
pub(super) fn euler(trial: &mut Trial<'_, '_>) {
    let [start, c1, higher @ ..] = &mut trial.step.coefficients;
    c1.axpy(trial.h, trial.slope, 0.0);
    start.add_to(c1, &mut trial.step.end_state);
    for column in higher {
        column.fill(0.0);
    }
    trial.scratch.error.fill(0.0);
    trial.evaluate_end();
}

/// The implicit trapezoidal rule, of order 2, with its collocation parabola as dense output.
pub(super) fn trapezoidal(trial: &mut Trial<'_, '_>, linear: &mut Linearization) {
    let h = trial.h;
    trial.step.end_state.copy_from(&trial.step.coefficients[0]);
    let mut has_converged = false;
    for iteration in 0..ITERATIONS {
        trial.evaluate_end();
        if has_converged {
            break;
        }
        let Scratch { error: correction, end_slope, .. } = trial.scratch;
        if iteration % ITERATIONS_PER_JACOBIAN == 0 {
            linear.update(trial.field, trial.t + h, h, &trial.step.end_state, end_slope);
            linear.factor(2.0 / h);
        }
        // (2/h − J) correction = f(start) + f(end) − (2/h) (end − start)
        trial.step.coefficients[0].sub_to(&trial.step.end_state, correction);
        correction.axpy(1.0, trial.slope, 2.0 / h);
        *correction += &*end_slope;
        linear.solve(correction);
        // A singular matrix is a failure to converge, and not the equations' fault.
        if end_slope.iter().all(|slope| slope.is_finite())
            && correction.iter().any(|change| !change.is_finite())
        {
            correction.apply(|change| *change = if change.is_finite() { 0.0 } else { 1.0 });
            break;
        }
        trial.step.end_state += &*correction;
        has_converged = trial.tolerance.norm(correction, trial.step) <= CONVERGED;
    }
    let [start, c1, c2, higher @ ..] = &mut trial.step.coefficients;
    c1.axpy(h, trial.slope, 0.0);
    trial.step.end_state.sub_to(start, c2);
    *c2 -= &*c1;
    for column in higher {
        column.fill(0.0);
    }
    if has_converged {
        trial.scratch.error.fill(0.0);
    }
}
