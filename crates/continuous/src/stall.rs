//! What to do, and what to say, when the solver can take no further step.

use hybridge_protocol::{ErrorKind, Failure, Tag};

use crate::solver::{Stall, Trajectory};
use crate::system::{Sparsity, System};

/// A solver cannot step onto the edge of its equations' domain, as where a tank runs dry under a square
/// root. If a switch turns at the very next tick, the model gets its chance to deal with that: the trajectory
/// is then extended to that tick. Otherwise the run has failed.
#[cold]
pub(crate) fn overcome(system: &mut dyn System, path: &mut Trajectory, stall: Stall) -> Result<(), Failure> {
    path.extrapolate();
    let is_finite = path.step.end_state.iter().all(|value| value.is_finite());
    if matches!(stall, Stall::NotFinite(_))
        && is_finite
        && system.first_crossing(&path.step, path.step.start.tick).is_some()
    {
        return Ok(());
    }
    let failure = match system.stepwise().and_then(|system| system.failure()) {
        Some(failure) => failure,
        None => Failure::new(ErrorKind::Solver, describe(system, path, stall)),
    };
    Err(failure.at(Tag::at(path.step.end.tick)))
}

/// Says why the solver has stalled. The trajectory has been extrapolated to the next tick.
fn describe(system: &mut dyn System, path: &Trajectory, stall: Stall) -> String {
    /// Past this size, a square overflows.
    const HUGE: f64 = 1e150;
    let (step, scale) = (&path.step, path.step.scale);
    let start = step.coefficients[0].as_slice();
    // A state escapes if it is huge, or if it would more than double within a tick.
    let escapes = |&index: &usize| {
        let growth = scale.duration(path.slope()[index]) / start[index];
        start[index].abs() > HUGE || (growth.is_finite() && growth > 1.0 && start[index].abs() > 1.0)
    };
    let largest = (0..start.len()).filter(escapes).max_by(|&a, &b| start[a].abs().total_cmp(&start[b].abs()));
    match (stall, largest) {
        (Stall::NoJacobian, _) => {
            format!(
                "the Jacobian or its factors would have over {} entries; use the solver rk45",
                Sparsity::LIMIT
            )
        }
        (_, Some(index)) => {
            format!("`{}` blows up: it has reached {:.3e}", system.state_name(index), start[index])
        }
        (Stall::NotFinite(index), None) => system
            .explain(scale.time(step.start.tick), start)
            .or_else(|| system.explain(scale.time(step.end.tick), step.end_state.as_slice()))
            .unwrap_or_else(|| {
                format!("the derivative of `{}` is not a finite number", system.state_name(index))
            }),
        (Stall::Vanishing(index), None) => format!(
            "the step vanishes: the error of `{}` (now {:.3e}) will not come within the tolerance. Its equation \
             may be singular here, or far too fast for the resolution",
            system.state_name(index),
            start[index]
        ),
        (Stall::Diverging(index), None) => {
            format!(
                "the trapezoidal rule does not converge for `{}`; use a shorter step",
                system.state_name(index)
            )
        }
    }
}
