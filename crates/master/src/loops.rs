//! Algebraic loops through parts.
//!
//! The plan *tears* each loop at the parts' values. A *pass* through the stages starts from guesses for those, and
//! ends with what the parts make of them. The loop is solved when the two agree.

use hybridge_equations::{EquationSystem, OpaqueSolver, is_same};
use hybridge_protocol::Failure;

use crate::part::Purpose;

/// How often the integers and booleans in a loop may change each other.
const DISCRETE_ROUNDS: usize = 100;

/// Puts the second slice to what the torn values come out as, if they go in as the first.
pub(crate) type Pass<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<(), Failure>;

/// The guesses for the torn values. They depend on the tags alone, and not on where the plant has been looked at.
#[derive(Clone, Debug, Default)]
pub(crate) struct Guesses {
    pub(crate) places: Vec<usize>,
    /// The solution at the last tag.
    settled: Vec<f64>,
    /// The solution at the tick that the run has got to, and what a pass has made of it.
    latest: Vec<f64>,
    latest_outcome: Vec<f64>,
}

#[derive(Debug, Default)]
pub(crate) struct Loops {
    pub(crate) guesses: Guesses,
    /// Which of the torn values flow, and the solver for those.
    flowing: Vec<usize>,
    solver: Option<OpaqueSolver>,
    /// Whether a part has not said what a torn value depends on. Then the loop may not be a real one.
    is_assumed: bool,
}

impl Loops {
    /// Adapts to the present plan. A value that has just been torn starts from what it is.
    pub(crate) fn follow_plan(&mut self, equations: &mut EquationSystem) {
        let mut parts = equations.parts();
        let (plan, values) = parts.plan_and_values();
        if self.guesses.places != plan.torn {
            let settled: Vec<f64> = plan.torn.iter().map(|&place| values[place]).collect();
            self.guesses = Guesses {
                places: plan.torn.clone(),
                latest: settled.clone(),
                settled,
                latest_outcome: Vec::new(),
            };
            self.solver = None;
        }
        if self.solver.is_none() {
            let places = &self.guesses.places;
            self.flowing = (0..places.len()).filter(|&number| parts.value(places[number]).flows).collect();
            self.is_assumed = places.iter().any(|&place| parts.value(place).is_feedthrough_assumed);
            self.solver = Some(parts.loop_solver(self.flowing.len()));
        }
    }

    pub(crate) fn restore(&mut self, guesses: Guesses) {
        self.guesses = guesses;
        self.solver = None;
    }

    /// Returns whether there is a solution. If so, the last pass has been made with it.
    pub(crate) fn solve(&mut self, purpose: Purpose, pass: Pass<'_>) -> Result<bool, Failure> {
        let is_at_tag = purpose == Purpose::Tag;
        let mut values = if is_at_tag { self.guesses.latest.clone() } else { self.guesses.settled.clone() };
        let mut outcome = values.clone();
        pass(&values, &mut outcome)?;
        // At a tag, a part takes any new feed for an event. So a solution that still holds must not be refined.
        let still_holds = is_at_tag && outcome == self.guesses.latest_outcome;
        if !still_holds && !self.iterate(&mut values, &mut outcome, is_at_tag, pass)? {
            return Ok(false);
        }
        if is_at_tag {
            self.guesses.settled.clone_from(&values);
        }
        if matches!(purpose, Purpose::Tag | Purpose::Outputs) {
            self.guesses.latest = values;
            self.guesses.latest_outcome = outcome;
        }
        Ok(true)
    }

    /// `outcome` is that of a pass with `values`, before and after.
    fn iterate(
        &mut self,
        values: &mut [f64],
        outcome: &mut [f64],
        is_at_tag: bool,
        pass: Pass<'_>,
    ) -> Result<bool, Failure> {
        if differences(values, outcome) == 0 || (self.is_assumed && substitute(values, outcome, pass)?) {
            return Ok(true);
        }
        for _ in 0..DISCRETE_ROUNDS {
            if !self.solve_flowing(values, is_at_tag, pass)? {
                return Ok(false);
            }
            pass(values, outcome)?;
            let mut has_changed = false;
            for number in (0..values.len()).filter(|number| self.flowing.binary_search(number).is_err()) {
                has_changed |= !is_same(values[number], outcome[number]);
                values[number] = outcome[number];
            }
            if !has_changed {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn solve_flowing(
        &mut self,
        values: &mut [f64],
        is_at_tag: bool,
        pass: Pass<'_>,
    ) -> Result<bool, Failure> {
        let Self { flowing, solver: Some(solver), .. } = self else {
            unreachable!("the plan has been followed")
        };
        if flowing.is_empty() {
            return Ok(true);
        }
        let mut unknowns: Vec<f64> = flowing.iter().map(|&number| values[number]).collect();
        let (mut outcome, mut failure) = (values.to_vec(), None);
        let is_solved = solver.solve(&mut unknowns, is_at_tag, |unknowns, residuals| {
            for (&number, &unknown) in flowing.iter().zip(unknowns) {
                values[number] = unknown;
            }
            // A part that has failed must not be called again.
            if failure.is_none() {
                failure = pass(values, &mut outcome).err();
            }
            for (residual, &number) in residuals.iter_mut().zip(&*flowing) {
                *residual = if failure.is_some() { f64::NAN } else { outcome[number] - values[number] };
            }
        });
        for (&number, &unknown) in flowing.iter().zip(&unknowns) {
            values[number] = unknown;
        }
        failure.map_or(Ok(is_solved), Err)
    }
}

fn differences(values: &[f64], outcome: &[f64]) -> usize {
    values.iter().zip(outcome).filter(|&(&value, &outcome)| !is_same(value, outcome)).count()
}

/// Feeds each outcome back in, which settles a loop that is not a real one: usually at once, and with a further pass
/// for each value that does follow an input. Returns whether it has. If not, `values` is as before.
fn substitute(values: &mut [f64], outcome: &mut [f64], pass: Pass<'_>) -> Result<bool, Failure> {
    let (guess, mut most) = (values.to_vec(), values.len());
    loop {
        values.copy_from_slice(outcome);
        pass(values, outcome)?;
        match differences(values, outcome) {
            0 => return Ok(true),
            count if count < most && outcome.iter().all(|value| value.is_finite()) => most = count,
            _ => break,
        }
    }
    values.copy_from_slice(&guess);
    Ok(false)
}
