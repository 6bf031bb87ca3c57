//! Finding the tracked values: at a trial point of the solver, and at a tag.

use hybridge_protocol::{ErrorKind, Failure};
use hybridge_text::quoted_list;

use crate::algebraic::Effort;
use crate::history::History;
use crate::sliding::higher_order_sliding;
use crate::slots::Tracked;
use crate::switches::is_same;
use crate::system::{EquationSystem, Unsolved};

/// How often looking up and solving are repeated, if the time of a delay depends on their results.
const LOOKUP_ROUNDS: usize = 8;
/// How often switches and unknowns may change each other at one tag. A chain of diodes needs a round for each.
const LATCH_ROUNDS: usize = 200;
/// At a tag, a solution within this multiple of the tolerance is no jump, and the curve's value stays. Taking the
/// solution could undo a crossing that was found on the curve, and its event would fire twice.
const JUMP: f64 = 10.0;
/// How often the initial values of delays that feed each other are passed round.
const START_ROUNDS: usize = 10_000;

/// Why a tag has no consistent values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inconsistency {
    NoSolution,
    /// The equations hold, but would for other values too.
    Undetermined,
    /// Each solution turns a switch that leads to another.
    Restless,
}

impl EquationSystem {
    /// Solves for the tracked values at a point of the flow, and returns whether that worked.
    pub(crate) fn solve_at_trial(&mut self, t: f64, state: &[f64]) -> bool {
        self.memory.follow_curves(t);
        let is_solved = self.solve(t, state, Effort::Trial);
        if !is_solved && state.iter().all(|value| value.is_finite()) {
            self.unsolved = Some(Unsolved { t, state: state.to_vec() });
        }
        is_solved
    }

    /// Likewise, from the guess in the bank.
    pub(crate) fn solve(&mut self, t: f64, state: &[f64], effort: Effort) -> bool {
        let repeats = self.program.delays.as_ref().is_some_and(|delays| delays.times_read_tracked);
        for _ in 0..if repeats { LOOKUP_ROUNDS } else { 1 } {
            if let Some(delays) = &mut self.program.delays {
                delays.look_up(&mut self.memory, t, state);
            }
            if !self.solve_unknowns(t, state, effort) {
                return false;
            }
        }
        true
    }

    fn solve_unknowns(&mut self, t: f64, state: &[f64], effort: Effort) -> bool {
        let Self { program, memory, buffers, tolerance, .. } = self;
        let Some(algebraic) = &mut program.algebraic else { return true };
        buffers.guess.clone_from(&memory.tracked);
        if algebraic.latched.solve(memory, t, state, *tolerance, effort) {
            return true;
        }
        // Beyond a switch, the latched branch may have no solution.
        memory.tracked.clone_from(&buffers.guess);
        let newton = algebraic.live.as_mut().unwrap_or(&mut algebraic.latched);
        if newton.solve(memory, t, state, *tolerance, effort) {
            return true;
        }
        if effort == Effort::Trial {
            return false;
        }
        // A signal in a loop that has not come to rest has the guess 0, which a quotient or a logarithm cannot take.
        for other_guess in [1.0, -1.0, 1e3, 1e-3] {
            memory.tracked.clone_from(&buffers.guess);
            for &place in algebraic.places.iter().filter(|&&place| buffers.guess[place] == 0.0) {
                memory.tracked[place] = other_guess;
            }
            newton.nudge(memory);
            if newton.solve(memory, t, state, *tolerance, effort) {
                return true;
            }
        }
        memory.tracked.clone_from(&buffers.guess);
        false
    }

    /// Makes the latches and the tracked values agree with each other at a tag. Returns whether a tracked value
    /// has jumped.
    pub(crate) fn make_consistent(&mut self, t: f64, state: &[f64]) -> Result<bool, Inconsistency> {
        if !std::mem::replace(&mut self.memory.has_guessed, true) {
            self.guess_loops(t, state);
        }
        self.relatch(t, state);
        let mut has_jumped = false;
        let mut before = Vec::new();
        for round in 0..LATCH_ROUNDS {
            if let Some(delays) = &mut self.program.delays {
                has_jumped |= delays.latch_stretches(&mut self.memory, t, state);
            }
            before.clone_from(&self.memory.tracked);
            // Switches that go round in a circle may have a solution that only Newton's method itself finds.
            if round == LATCH_ROUNDS / 2
                && let Some(live) =
                    self.program.algebraic.as_mut().and_then(|algebraic| algebraic.live.as_mut())
            {
                live.solve(&mut self.memory, t, state, self.tolerance, Effort::Tag);
                self.relatch(t, state);
            }
            if !self.solve(t, state, Effort::Tag) {
                return Err(Inconsistency::NoSolution);
            }
            // At the start there are only guesses, and no curves to keep to.
            has_jumped |= t == 0.0 || self.keep_unless_jumped(&before);
            if !self.relatch(t, state) {
                return if self.is_determined(t, state) {
                    Ok(has_jumped)
                } else {
                    Err(Inconsistency::Undetermined)
                };
            }
        }
        Err(Inconsistency::Restless)
    }

    /// Finds a first guess for each signal in a loop, since those have none of their own.
    fn guess_loops(&mut self, t: f64, state: &[f64]) {
        let Some(algebraic) = &mut self.program.algebraic else { return };
        let unknowns = &self.program.rows.unknowns;
        let is_in_loop = |&number: &usize| matches!(unknowns[number], Tracked::Signal(signal) if self.equations.signals[signal].guess.is_none());
        let in_loops: Vec<usize> = (0..unknowns.len()).filter(is_in_loop).collect();
        algebraic.live.as_mut().unwrap_or(&mut algebraic.latched).relax(
            &mut self.memory,
            t,
            state,
            &in_loops,
        );
    }

    /// Puts back each value that has hardly moved, and returns whether any other has.
    fn keep_unless_jumped(&mut self, before: &[f64]) -> bool {
        let mut has_jumped = false;
        for ((value, &old), what) in
            self.memory.tracked.iter_mut().zip(before).zip(&self.compiler.slots.tracked)
        {
            let size = match what {
                Tracked::DelayedSlope(_) => continue,
                Tracked::Share(_) => 1.0,
                _ => old,
            };
            // A value of exactly 0 is a guess, or the past of a plant at rest.
            if (*value - old).abs() <= JUMP * self.tolerance.at(size) && old != 0.0 {
                *value = old;
            } else {
                has_jumped |= !is_same(*value, old);
            }
        }
        has_jumped
    }

    /// A matrix that is singular at the solution may be so by chance. One that is singular nearby too is not.
    fn is_determined(&mut self, t: f64, state: &[f64]) -> bool {
        let Some(algebraic) =
            self.program.algebraic.as_mut().filter(|algebraic| !algebraic.latched.is_regular())
        else {
            return true;
        };
        let newton = algebraic.live.as_mut().unwrap_or(&mut algebraic.latched);
        let solution = self.memory.tracked.clone();
        newton.nudge(&mut self.memory);
        let is_regular = newton.factor(&self.memory, t, state);
        self.memory.tracked = solution;
        is_regular
    }

    /// Gives each delay the past that it has before the start: the first value of its source.
    pub(crate) fn start_delays(&mut self, t: f64, state: &[f64]) -> Result<(), Failure> {
        let mut sources = vec![0.0; self.equations.delays.len()];
        let mut restless = None;
        for _ in 0..START_ROUNDS {
            // Whatever is wrong with the first, made-up values shows again with the last.
            let _ = self.make_consistent(t, state);
            let Some(delays) = &mut self.program.delays else { return Ok(()) };
            delays.sources.run(&self.memory.banks(&t, state), &mut sources);
            restless = None;
            for (delay, &source) in sources.iter().enumerate() {
                let old = self.memory.histories[delay].last().coefficients[0];
                if !source.is_finite() || (source - old).abs() > 1e-6 * self.tolerance.at(source) {
                    restless = Some(delay);
                }
                // A source that divides by a delayed value has none while that is 0.
                let value = if source.is_finite() { source } else { 1.0 };
                self.memory.histories[delay] = History::constant(value);
                self.memory.tracked[delay] = value;
            }
            if restless.is_none() {
                return Ok(());
            }
        }
        let span = &self.equations.delays[restless.unwrap_or(0)].source.span;
        let message = format!(
            "{span}: this delay has no value before the start, since its operand has none at time 0, or needs the \
             delayed value and never settles. Give the past yourself, as in `if t < T then 0 else delay(x, T)`"
        );
        Err(Failure::new(ErrorKind::Model, message))
    }

    /// Refuses a varying delay that has left its range.
    pub(crate) fn check_delay_times(&self) -> Result<(), Failure> {
        let lags = self.program.delays.iter().flat_map(|delays| &delays.lags);
        for (delay, &lag) in self.equations.delays.iter().zip(lags) {
            if !(0.0..=delay.longest_with_rounding()).contains(&lag) {
                let (span, longest) = (&delay.source.span, delay.longest);
                let message =
                    format!("{span}: the time of this delay is {lag}, and must be from 0 to {longest}");
                return Err(Failure::new(ErrorKind::Model, message));
            }
        }
        Ok(())
    }

    /// Names the equations that cannot be solved at a point.
    #[cold]
    pub(crate) fn describe_inconsistency(&mut self, t: f64, state: &[f64], what: Inconsistency) -> Failure {
        let tracked = self.memory.tracked.clone();
        let mut signals = Vec::new();
        if let Some(algebraic) = &mut self.program.algebraic {
            // The last iterate has shed the equations that can be satisfied.
            algebraic.latched.solve(&mut self.memory, t, state, self.tolerance, Effort::Tag);
            for row in algebraic.latched.unsatisfied(&self.memory, t, state, self.tolerance) {
                if let Tracked::Signal(signal) | Tracked::SignalRate(signal) = self.program.rows.unknowns[row]
                {
                    signals.push(signal);
                }
            }
        }
        self.memory.tracked = tracked;
        let equations = &self.equations;
        let Some(&first) = signals.first() else {
            let names: Vec<String> =
                self.memory.contacts.iter().map(|contact| self.surface_name(contact.surface)).collect();
            return higher_order_sliding(&names.join("` and `"));
        };
        let names =
            quoted_list(signals.iter().map(|signal| equations.name(equations.first_signal() + signal)));
        let problem = match what {
            Inconsistency::NoSolution => {
                "have no solution here, or none that can be reached from the last values. To start the search \
                 elsewhere, write them under [continuous.unknowns] with a `guess`"
            }
            Inconsistency::Undetermined => {
                "hold for many values, so they do not determine them. A signal has no memory"
            }
            Inconsistency::Restless => "have no solution that agrees with the conditions within them",
        };
        let span = &equations.signals[first].in_modes(&self.configuration.modes).span;
        Failure::new(ErrorKind::Solver, format!("{span}: the algebraic equations for {names} {problem}"))
    }
}
