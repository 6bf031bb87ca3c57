//! The plant's share of the wiring that `hybridge check` shows.

use hybridge_equations::{Delay, Equation, bank};
use hybridge_expr::{Definition, Node, Op};
use hybridge_protocol::Side;

use super::ContinuousHalf;
use crate::loops::{Causality, Role, Wiring};

impl ContinuousHalf {
    pub(crate) fn describe(&self, wiring: &mut Wiring) {
        for symbol in (0..self.equations.first_part_value())
            .chain(self.equations.first_event()..self.equations.first_input())
        {
            let role = if symbol < self.equations.first_event() { Role::Flowing } else { Role::Trigger };
            wiring.declare(self.equations.name(symbol), Side::Continuous, role);
        }
        self.describe_fmus(wiring);
        for delay in &self.equations.delays {
            let name = &self.name_of_delay(delay);
            wiring.declare(name, Side::Continuous, Role::Flowing);
            for cause in self.causes(delay.source.node).chain(self.causes(delay.time)) {
                wiring.connect(&cause, name, Causality::Strict);
            }
        }
        let mode_of = |automaton: usize| format!("{}(mode)", self.equations.automata[automaton].prefix);
        for (symbol, equation) in self.equations.derivatives.iter().chain(&self.equations.signals).enumerate()
        {
            let link = if symbol < self.equations.first_signal() {
                Causality::Strict
            } else {
                Causality::Instantaneous
            };
            self.describe_equation(wiring, self.equations.name(symbol), equation, link);
            if !equation.by_mode.is_empty() {
                wiring.connect(&mode_of(equation.automaton), self.equations.name(symbol), link);
            }
        }
        for (number, event) in self.equations.events.iter().enumerate() {
            let name = self.equations.name(self.equations.first_event() + number);
            for cause in self.causes(event.condition.node) {
                wiring.connect(&cause, name, Causality::Instantaneous);
            }
            // A reset or a change of mode is seen only at a later tag, so it cannot go round at this one.
            for (state, _) in &event.resets {
                wiring.connect(name, self.equations.name(*state), Causality::Strict);
            }
            if !event.from.is_empty() {
                wiring.declare(&mode_of(event.automaton), Side::Continuous, Role::Trigger);
                wiring.connect(&mode_of(event.automaton), name, Causality::Instantaneous);
            }

            if event.to.is_some() {
                wiring.declare(&mode_of(event.automaton), Side::Continuous, Role::Trigger);
                wiring.connect(name, &mode_of(event.automaton), Causality::Strict);
            }
        }
    }

    /// A comparison of flowing values is a vertex of its own, since a loop through it can slide.
    fn describe_equation(&self, wiring: &mut Wiring, name: &str, equation: &Equation, link: Causality) {
        for formula in equation.formulas() {
            for cause in self.causes(formula.node) {
                wiring.connect(&cause, name, link);
            }
            for node in self.equations.graph.cone(&[formula.node]) {
                let is_switch = matches!(
                    self.equations.graph.definition(node),
                    Definition::Apply(Op::Less | Op::LessOrEqual | Op::Floor, _)
                );
                if is_switch && self.equations.graph.reads(node, &[bank::STATE, bank::SIGNAL, bank::PART]) {
                    let switch = format!("({})", self.equations.print(node, &[]));
                    wiring.declare(&switch, Side::Continuous, Role::Trigger);
                    for cause in self.causes(node) {
                        wiring.connect(&cause, &switch, Causality::Instantaneous);
                    }
                    wiring.connect(&switch, name, link);
                }
            }
        }
    }

    fn name_of_delay(&self, delay: &Delay) -> String {
        format!("delay({}, …)", self.equations.print(delay.source.node, &[]))
    }

    /// The names that an expression reads.
    fn causes(&self, node: Node) -> impl Iterator<Item = String> {
        self.equations.graph.cone(&[node]).into_iter().filter_map(|node| {
            let Definition::Leaf(bank, index) = self.equations.graph.definition(node) else { return None };
            let (bank, index) = (usize::from(bank), index as usize);
            match self.equations.symbol_of(bank, index) {
                Some(symbol) => Some(self.equations.name(symbol).to_owned()),
                None => self.equations.delay_of(bank, index).map(|delay| self.name_of_delay(delay)),
            }
        })
    }
}
