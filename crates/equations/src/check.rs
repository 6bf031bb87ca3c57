//! Faults that can be found before a run.
//!
//! The combinations of modes are too many to try. So each check covers the initial modes, and each combination
//! that differs from them in one automaton. A fault that needs two is found when the run gets there.

use hybridge_expr::sort;

use crate::bank;
use crate::definition::{Equations, Fault, Formula};
use crate::link::link;
use crate::program::Compiler;
use crate::slots::Slots;

impl Equations {
    /// Refuses algebraic equations that cannot determine their unknowns.
    pub fn check_loops(&mut self) -> Result<(), Fault> {
        let needs = |formula: &Formula| self.graph.leaves(&[formula.node], bank::SIGNAL);
        let in_any_mode = |signal: usize| self.signals[signal].formulas().flat_map(needs).collect();
        let has_unknowns = self.signals.iter().any(|signal| signal.guess.is_some())
            || sort(self.signals.len(), in_any_mode).cycle.is_some();
        if !has_unknowns {
            return Ok(());
        }
        let mut slots = Slots::new(self.delays.len());
        for modes in self.nearby_modes() {
            link(self, &mut slots, &modes)?;
        }
        Ok(())
    }

    /// Whether an implicit solver can factor the Jacobian.
    pub fn has_usable_jacobian(&mut self) -> Result<bool, Fault> {
        let mut compiler = Compiler::new(self);
        for modes in self.nearby_modes() {
            let mut program = compiler.compile_modes(self, &modes)?;
            let (jacobian, _) = program.jacobian(&mut self.graph, &mut compiler.slots);
            if !jacobian.kind.is_usable(self.derivatives.len()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn nearby_modes(&self) -> impl Iterator<Item = Vec<usize>> + use<> {
        let initial = self.initial_modes();
        let mut changes = Vec::new();
        for (number, automaton) in self.automata.iter().enumerate() {
            let others = (0..automaton.modes.len()).filter(|&mode| mode != automaton.initial);
            changes.extend(others.map(|mode| (number, mode)));
        }
        std::iter::once(initial.clone()).chain(changes.into_iter().map(move |(automaton, mode)| {
            let mut modes = initial.clone();
            modes[automaton] = mode;
            modes
        }))
    }
}
