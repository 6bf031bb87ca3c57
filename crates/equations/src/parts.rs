//! All that whoever runs the parts may see and do of the equations.

use hybridge_protocol::{ErrorKind, Failure};
use hybridge_text::quoted_list;

use crate::algebraic::OpaqueSolver;
use crate::crossing::sampled_margin;
use crate::definition::PartValue;
use crate::plan::Plan;
use crate::system::EquationSystem;

/// The equations of a plant that has parts.
pub struct Parts<'a>(&'a mut EquationSystem);

impl EquationSystem {
    /// The side of the equations that faces their parts, of which there must be some.
    #[inline]
    pub fn parts(&mut self) -> Parts<'_> {
        Parts(self)
    }
}

impl Parts<'_> {
    /// The plan for the present modes, and the bank for the parts' values.
    #[inline]
    pub fn plan_and_values(&mut self) -> (&Plan, &mut [f64]) {
        let plan = self.0.program.plan.as_ref().expect("a plant with parts has a plan");
        (plan, &mut self.0.memory.part_values)
    }

    /// The plan for the present modes.
    #[inline]
    pub fn plan(&self) -> &Plan {
        self.0.program.plan.as_ref().expect("a plant with parts has a plan")
    }

    /// Evaluates the feeds of one stage.
    #[inline]
    pub fn stage_feeds(&mut self, stage: usize, t: f64, state: &[f64], values: &mut Vec<f64>) {
        let stage = &mut self.0.program.plan.as_mut().expect("a plant with parts has a plan").stages[stage];
        values.resize(stage.feeds.len(), 0.0);
        stage.tape.run(&self.0.memory.banks(&t, state), values);
    }

    /// What is known of the value at a place of the bank.
    pub fn value(&self, place: usize) -> &PartValue {
        &self.0.equations.part_values[place]
    }

    /// A solver for so many of the plan's torn values.
    pub fn loop_solver(&self, unknowns: usize) -> OpaqueSolver {
        OpaqueSolver::new(unknowns, self.0.tolerance)
    }

    /// The failure for torn values that cannot be made to agree with their feeds.
    #[cold]
    pub fn unsolved_loop(&self) -> Failure {
        let (equations, torn) = (&self.0.equations, &self.plan().torn);
        let names =
            quoted_list(torn.iter().map(|place| equations.name(equations.first_part_value() + place)));
        let first = self.value(torn[0]);
        let span = &equations.parts[first.part].feeds[first.feedthrough[0]].formula.span;
        let message = format!(
            "{span}: the algebraic loop through {names} has no solution here, or none that can be reached from the last values"
        );
        Failure::new(ErrorKind::Solver, message)
    }

    /// How many feeds a part has.
    pub fn feed_count(&self, part: usize) -> usize {
        self.0.equations.parts[part].feeds.len()
    }

    /// Evaluates all feeds of one part.
    pub fn part_feeds(&mut self, part: usize, t: f64, state: &[f64], values: &mut Vec<f64>) {
        values.resize(self.feed_count(part), 0.0);
        let plan = self.0.program.plan.as_mut().expect("a plant with parts has a plan");
        plan.feeds[part].run(&self.0.memory.banks(&t, state), values);
    }

    /// Gives each switch and each tracked value what it will have once this tag is settled, for the sake of the
    /// feeds.
    pub fn preview_tag(&mut self, t: f64, state: &[f64]) {
        let system = &mut *self.0;
        let t = system.memory.time(t);
        if system.program.has_tracked() {
            // Settling the tag reports whatever is wrong.
            if t == 0.0 && system.memory.has_jumped {
                let _ = system.start_delays(t, state);
            }
            let _ = system.make_consistent(t, state);
        } else {
            system.relatch(t, state);
        }
    }

    /// Puts the latches back, so that settling the tag finds which of them have turned.
    pub fn end_preview(&mut self) {
        self.0.undo_turns();
    }

    /// Takes the tracked values from their curves, at a time within the present step.
    #[inline]
    pub fn follow_curves(&mut self, t: f64) {
        self.0.memory.follow_curves(t);
    }

    /// Solves for them, at a trial point of the solver, with the parts' values so far.
    pub fn solve_at_trial(&mut self, t: f64, state: &[f64]) {
        self.0.solve_at_trial(t, state);
    }

    /// How many switches flow with a part. Those cannot be bounded, and must be sampled.
    pub fn sampled_switch_count(&self) -> usize {
        self.plan().sampled.len()
    }

    /// The margin of each such switch, which is negative exactly if it has turned.
    pub fn sampled_margins(&mut self, t: f64, state: &[f64], scratch: &mut Vec<f64>, margins: &mut [f64]) {
        let EquationSystem { program, compiler, memory, equations, .. } = &mut *self.0;
        let plan = program.plan.as_mut().expect("a plant with parts has a plan");
        scratch.resize(2 * plan.sampled.len(), 0.0);
        plan.guards.run(&memory.banks(&t, state), scratch);
        for ((margin, &switch), &[value, argument]) in
            margins.iter_mut().zip(&plan.sampled).zip(scratch.as_chunks().0)
        {
            let latched = memory.latches[switch];
            *margin = sampled_margin(&equations.graph, &compiler.switches[switch], latched, value, argument);
        }
    }
}
