//! Rewinding an FMU, checking that this has done it no harm, and going on without if it has.
//!
//! There are two checks. Before a step is looked into, it is repeated. And once an FMU has been rewound, the
//! values at each communication point are those of its [twin](crate::fmu::twin), with which its own are compared.

use std::fmt::Display;
use std::rc::Rc;

use hybridge_equations::is_same;
use hybridge_fmi::Mode;
use hybridge_protocol::Failure;

use super::{CoSimulation, StepEnd};
use crate::fmu::spec::Stepping;
use crate::fmu::twin::Call;

/// By how much of its largest size a value may differ after a rewind. A solver that starts afresh from a saved
/// state takes other steps, and so differs by about its tolerance, which is no fault.
const AGREEMENT: f64 = 1e-6;

/// What is known of rewinding within the present step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trust {
    Unchecked,
    /// The step has given the same values twice.
    Repeatable,
}

impl CoSimulation {
    /// Saves its state, and takes the next step.
    pub(super) fn look_ahead(&mut self) -> Result<(), Failure> {
        match self.fmu.instance.save() {
            Ok(snapshot) => self.snapshot = Some(Rc::new(snapshot)),
            Err(error) => {
                self.start_twin();
                return self.stop_rewinding(error);
            }
        }
        match self.step_ahead(self.next_point()) {
            Ok(ahead) => self.ahead = Some(ahead),
            Err(failure) if self.saved.is_some() || !self.twin_can_step() => return Err(failure),
            Err(_) => self.stop_rewinding("it fails after it has been rewound")?,
        }
        Ok(())
    }

    /// Whether the twin can take a step of one tick. If so, that counts as taken.
    fn twin_can_step(&mut self) -> bool {
        let until = self.time_of(self.base.tick + 1);
        self.note_step(until);
        let can_step =
            self.fmu.twin.borrow().instance().is_some() && self.twin_values(&self.base.values).is_ok();
        if can_step {
            self.base.time = until.max(self.base.time);
        }
        can_step
    }

    /// Returns the instance to the last communication point.
    pub(super) fn rewind(&mut self) -> Result<(), Failure> {
        self.start_twin();
        let snapshot = self.snapshot.as_ref().ok_or_else(|| self.fmu.failure("it cannot repeat a step"))?;
        self.fmu.call(|_| snapshot.restore())?;
        self.trial = None;
        Ok(())
    }

    /// Makes the twin, the first time. One that does not get to the same values, with no rewind yet, is of no use.
    fn start_twin(&mut self) {
        let is_new = self.fmu.twin.borrow_mut().start(&self.fmu.instance);
        let obstacle = match is_new {
            Ok(false) => return,
            Ok(true) => match self.twin_values(&self.base.values) {
                Ok(values) => self.difference(&values, &self.base.values),
                Err(failure) => Some(failure.message),
            },
            Err(obstacle) => Some(obstacle),
        };
        if let Some(obstacle) = obstacle {
            self.fmu.twin.borrow_mut().abandon();
            tracing::warn!(
                "the FMU `{}` is rewound with little check, since no second instance can be brought to its state \
                 ({obstacle}); compare with `rewind = false`",
                self.fmu.name
            );
        }
    }

    /// Lets the twin catch up. Its values replace these, if there is a twin and it is asked for any.
    fn twin_values(&self, own: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut values = own.to_vec();
        let outcome = self.fmu.twin.borrow_mut().catch_up(&self.fmu.used.selection, &mut values);
        outcome.map(|()| values).map_err(|error| self.fmu.failure(error))
    }

    fn note_step(&self, until: f64) {
        let (time, length) = (self.base.time, self.length_to(until));
        if length > 0.0 {
            self.fmu.note_call(|| Call::Step { time, length });
        }
    }

    /// Describes the first value that is not as it should be.
    fn difference(&self, values: &[f64], expected: &[f64]) -> Option<String> {
        let used = &self.fmu.used;
        let index = (0..values.len()).find(|&index| {
            let (value, expected) = (values[index], expected[index]);
            let slack = if used.is_discrete[index] { 0.0 } else { AGREEMENT };
            let agrees = (value - expected).abs() <= slack * self.sizes[index].max(expected.abs());
            !agrees && !is_same(value, expected)
        })?;
        let name = self.fmu.name_of(used.places[index]);
        Some(format!("`{name}` is {} where it should be {}", values[index], expected[index]))
    }

    /// Repeats the present step, unless that has been done. Returns whether the FMU may still be rewound.
    pub(super) fn is_repeatable(&mut self) -> bool {
        let Some(ahead) = self.ahead.clone().filter(|_| self.trust == Trust::Unchecked) else {
            return self.stepping == Stepping::Rewinding;
        };
        self.trust = Trust::Repeatable;
        let fault = match self.step_to_tick(ahead.goal) {
            Ok(again) => self.difference(&again.values, &ahead.values),
            Err(failure) => Some(failure.message),
        };
        // If it cannot go on without rewinding, the twin ends the run at the next check.
        if let Some(fault) = fault.filter(|_| self.saved.is_none()) {
            let _ = self.stop_rewinding(fault);
        }
        self.stepping == Stepping::Rewinding
    }

    /// Brings the instance and its twin to a communication point, which may be the end of the step `ahead`.
    pub(super) fn finish_checked_step(
        &mut self,
        tick: u64,
        ahead: Option<StepEnd>,
    ) -> Result<StepEnd, Failure> {
        let goal = ahead.as_ref().map_or(tick, |ahead| ahead.goal);
        let until = self.time_of(goal);
        let own = match ahead {
            Some(ahead) if self.trial.as_ref().is_some_and(|(time, _)| *time == until) => Ok(ahead),
            _ => self.step_to_tick(goal),
        };
        let twin = self.fmu.twin.borrow().instance();
        // While the discrete side may take the run back, the twin waits for the turn's end.
        let Some(twin) = twin.filter(|_| self.saved.is_none()) else {
            self.note_step(until);
            return own;
        };
        self.twin_values(&self.base.values)?;
        let rewound = std::mem::replace(&mut self.fmu.instance, twin);
        self.trial = None;
        let true_end = self.step_to_tick(goal);
        self.fmu.instance = rewound;
        let true_end = true_end?;
        let fault = match own {
            Ok(own) if own.tick != true_end.tick => Some("it ends a step at another time".to_owned()),
            Ok(own) => self.difference(&own.values, &true_end.values),
            Err(failure) => Some(failure.message),
        };
        if let Some(fault) = fault {
            self.stop_rewinding(fault)?;
        }
        Ok(true_end)
    }

    /// At the start of an optimistic turn, all that came before is final. Checks that against the twin.
    pub(super) fn check_turn(&mut self) -> Result<(), Failure> {
        if !self.fmu.can_rewind {
            return Err(self.unfit_for_optimism("it has failed a check"));
        }
        self.start_twin();
        match self.difference(&self.base.values, &self.twin_values(&self.base.values)?) {
            Some(fault) => Err(self.unfit_for_optimism(fault)),
            None => Ok(()),
        }
    }

    fn unfit_for_optimism(&self, fault: impl Display) -> Failure {
        self.fmu.failure(format_args!(
            "it does not restore its state as it claims ({fault}), which optimistic synchronization relies on; \
             write `rewind = false` on its part, or choose another --sync"
        ))
    }

    /// Goes on with the twin, as with an FMU that cannot save its state.
    fn stop_rewinding(&mut self, fault: impl Display) -> Result<(), Failure> {
        if self.saved.is_some() {
            return Err(self.unfit_for_optimism(fault));
        }
        let caught_up = self.twin_values(&self.base.values);
        let twin = self.fmu.twin.borrow_mut().abandon();
        let harm = if twin.is_some() { "" } else { ", and its results may be wrong" };
        match (twin, &self.snapshot) {
            (Some(twin), _) => self.fmu.instance = twin,
            // If this fails, so does the next step.
            (None, Some(snapshot)) => drop(snapshot.restore()),
            (None, None) if self.fmu.instance.mode() == Mode::Step => {}
            (None, None) => return Err(self.fmu.failure(fault)),
        }
        tracing::warn!(
            "the FMU `{}` does not restore its state as it claims ({fault}). From {} on it is not rewound, so \
             events may come up to {} late{harm}; `rewind = false` on its part says so from the start",
            self.fmu.name,
            self.resolution.readable(self.base.tick),
            self.resolution.readable(self.step),
        );
        self.fmu.can_rewind = false;
        self.stepping = Stepping::of(self.fmu.instance.abilities(), false);
        self.snapshot = None;
        self.ahead = None;
        self.trial = None;
        self.has_changed_flow = true;
        caught_up.map(drop)
    }
}
