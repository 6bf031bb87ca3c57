//! What to do, and what to say, when the solver can take no further step.

use hybridge_protocol::{ErrorKind, Failure, Tag};

use crate::solver::{Stall, Trajectory};
use crate::system::{Sparsity, System};

/// The state at which a switch first turned within the present tick, if the steps are shorter than that.
///
/// A spiking neuron passes its threshold and infinity within one tick. If the solver then stalls, this state
/// stands for the tick, so that the event can fire and reset it.
#[derive(Clone, Debug, Default)]
pub(crate) struct TurnWithinTick {
    /// The tick that has been left, and the state.
    found: Option<(u64, Vec<f64>)>,
}

impl TurnWithinTick {
    /// Looks at the end of a step for which [`Trajectory::is_racing`].
    #[cold]
    pub(crate) fn watch(&mut self, system: &mut dyn System, path: &Trajectory) {
        let tick = path.step.end.tick;
        if self.found.as_ref().is_some_and(|(found_at, _)| *found_at == tick) {
            return;
        }
        let mut held = path.clone();
        held.hold(path.step.end_state.as_slice());
        if system.first_crossing(&held.step, tick).is_some() {
            self.found = Some((tick, path.step.end_state.as_slice().to_vec()));
        }
    }
}

/// Extends the trajectory to the next tick if a switch turns there, so that the model gets its chance to deal with
/// the cause of a stall. Otherwise the run has failed.
#[cold]
pub(crate) fn overcome(
    system: &mut dyn System,
    path: &mut Trajectory,
    stall: Stall,
    turn: &TurnWithinTick,
) -> Result<(), Failure> {
    path.extrapolate();
    let is_finite = path.step.end_state.iter().all(|value| value.is_finite());
    let is_blowing_up =
        (escaping_state(path).is_some() || path.would_double_within_tick()) && stall != Stall::NoJacobian;
    if let Some((_, state)) =
        turn.found.as_ref().filter(|(tick, _)| is_blowing_up && *tick == path.step.start.tick)
    {
        path.hold(state);
        return Ok(());
    }
    // A solver cannot step onto the edge of its equations' domain, as where a tank runs dry under a square root.
    // Nor can it follow a blow-up all the way to a threshold that is very high.
    let may_go_on = is_finite && (is_blowing_up || matches!(stall, Stall::NotFinite(_)));
    if may_go_on && system.first_crossing(&path.step, path.step.start.tick).is_some() {
        if is_blowing_up {
            stop_at_first_turn(system, path);
        }
        return Ok(());
    }
    let failure = match system.stepwise().and_then(|system| system.failure()) {
        Some(failure) => failure,
        None => Failure::new(ErrorKind::Solver, describe(system, path, stall)),
    };
    Err(failure.at(Tag::at(path.step.end.tick)))
}

/// Cuts an extrapolation back to where a switch first turns, so that the results do not show 1e14 for a spike.
fn stop_at_first_turn(system: &mut dyn System, path: &mut Trajectory) {
    const HALVINGS: usize = 100;
    let (mut short, mut far) = (path.step.coefficients[0].clone(), path.step.end_state.clone());
    for _ in 0..HALVINGS {
        let middle = (&short + &far) / 2.0;
        path.hold(middle.as_slice());
        if system.first_crossing(&path.step, path.step.start.tick).is_some() {
            far = middle
        } else {
            short = middle
        }
    }
    path.hold(far.as_slice());
}

/// The largest state that is huge, or that would more than double within a tick.
fn escaping_state(path: &Trajectory) -> Option<usize> {
    /// Past this size, a square overflows.
    const HUGE: f64 = 1e150;
    let start = path.step.coefficients[0].as_slice();
    let escapes = |&index: &usize| {
        let growth = path.step.scale.duration(path.slope()[index]) / start[index];
        start[index].abs() > HUGE || (growth.is_finite() && growth > 1.0 && start[index].abs() > 1.0)
    };
    (0..start.len()).filter(escapes).max_by(|&a, &b| start[a].abs().total_cmp(&start[b].abs()))
}

/// Says why the solver has stalled. The trajectory has been extrapolated to the next tick.
fn describe(system: &mut dyn System, path: &Trajectory, stall: Stall) -> String {
    let (step, scale) = (&path.step, path.step.scale);
    let start = step.coefficients[0].as_slice();
    // Equations that have no solution take the derivatives with them, often by way of infinity.
    if let Some(cause) = system.explain_unsolved() {
        return cause;
    }
    let largest = escaping_state(path);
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
