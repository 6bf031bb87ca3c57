//! The equations in words: for messages, and for the wiring that `hybridge check` shows.

use hybridge_expr::{Definition, Leaf, Node, Op, Origin};
use hybridge_protocol::{PortKind, Side};

use super::{Equation, Equations, bank};
use crate::loops::{Causality, Role, Wiring};
use crate::lower::{describe_nan, function_name};

/// Ends the explanation of a value that was read from an absent event.
pub(super) const ABSENT: &str = "is absent; test it with present(...) first";
/// How many levels of an expression are printed.
const PRINTED_DEPTH: usize = 5;

impl Equations {
    /// Why an expression is not a finite number.
    pub(super) fn why_undefined(&self, node: Node, leaf: impl Fn(Leaf) -> f64) -> String {
        let symbol =
            |leaf: Leaf| self.symbol_of(leaf.bank, leaf.index).map(|symbol| &self.half.symbols[symbol]);
        match self.graph.origins_of_nan(node, leaf).first() {
            Some(&Origin::Op(op, operands)) => describe_nan(op, operands),
            Some(&Origin::Leaf(leaf)) => match symbol(leaf) {
                Some(symbol) if symbol.kind == PortKind::Event => format!("`{}` {ABSENT}", symbol.name),
                symbol => format!("`{}` is not a number (NaN)", symbol.map_or("t", |symbol| &symbol.name)),
            },
            None => "it is infinite, from a division by zero or an overflow".to_owned(),
        }
    }

    /// An expression as a user might have written it. `signals` are the nodes that have a name.
    pub(super) fn print(&self, node: Node, signals: &[Node]) -> String {
        self.print_within(node, signals, 0, 0)
    }

    /// Brackets the expression if it binds less tightly than `least`.
    fn print_within(&self, node: Node, signals: &[Node], depth: usize, least: u8) -> String {
        let named = signals.iter().position(|&signal| signal == node).filter(|_| depth > 0);
        let (op, [a, b, c]) = match (self.graph.definition(node), named) {
            (Definition::Constant(bits), _) => {
                return format!("{:?}", f64::from_bits(bits)).trim_end_matches(".0").to_owned();
            }
            (Definition::Leaf(bank, index), _) => {
                return self
                    .symbol_of(bank.into(), index as usize)
                    .map_or("t", |symbol| self.name(symbol))
                    .to_owned();
            }
            (_, Some(signal)) => return self.name(self.first_signal() + signal).to_owned(),
            _ if depth == PRINTED_DEPTH => return "…".to_owned(),
            (Definition::Apply(op, operands), None) => (op, operands),
        };
        let part = |node, least| self.print_within(node, signals, depth + 1, least);
        let infix = |a, symbol: &str, b, tightness| {
            (format!("{} {symbol} {}", part(a, tightness), part(b, tightness + 1)), tightness)
        };
        let is_mirrored = self.graph.value(a).is_some();
        let (text, tightness) = match op {
            Op::Select => (format!("if {} then {} else {}", part(a, 0), part(b, 0), part(c, 0)), 0),
            Op::Or => infix(a, "or", b, 1),
            Op::And => infix(a, "and", b, 2),
            Op::Not => (format!("not {}", part(a, 3)), 3),
            Op::Less if is_mirrored => infix(b, ">", a, 4),
            Op::LessOrEqual if is_mirrored => infix(b, ">=", a, 4),
            Op::Less => infix(a, "<", b, 4),
            Op::LessOrEqual => infix(a, "<=", b, 4),
            Op::Equal => infix(a, "==", b, 4),
            Op::Add => infix(a, "+", b, 5),
            Op::Sub => infix(a, "-", b, 5),
            Op::Mul => infix(a, "*", b, 6),
            Op::Div => infix(a, "/", b, 6),
            Op::Neg => (format!("-{}", part(a, 7)), 7),
            Op::Square => (format!("{}^2", part(a, 9)), 8),
            Op::Pow => (format!("{}^{}", part(a, 9), part(b, 9)), 8),
            _ => {
                let operands: Vec<String> =
                    [a, b][..op.arity()].iter().map(|&operand| part(operand, 0)).collect();
                (format!("{}({})", function_name(op).unwrap_or("table"), operands.join(", ")), 9)
            }
        };
        if tightness < least { format!("({text})") } else { text }
    }

    pub(crate) fn describe(&self, wiring: &mut Wiring) {
        for symbol in (0..self.first_fmu_value()).chain(self.first_event()..self.first_input()) {
            let role = if symbol < self.first_event() { Role::Flowing } else { Role::Trigger };
            wiring.declare(self.name(symbol), Side::Continuous, role);
        }
        self.describe_fmus(wiring);
        let mode_of = |automaton: usize| format!("{}(mode)", self.automata[automaton].prefix);
        for (symbol, equation) in self.derivatives.iter().chain(&self.signals).enumerate() {
            let link =
                if symbol < self.first_signal() { Causality::Strict } else { Causality::Instantaneous };
            self.describe_equation(wiring, self.name(symbol), equation, link);
            if !equation.by_mode.is_empty() {
                wiring.connect(&mode_of(equation.automaton), self.name(symbol), link);
            }
        }
        for (number, event) in self.events.iter().enumerate() {
            let name = self.name(self.first_event() + number);
            self.causes(event.condition.node)
                .for_each(|cause| wiring.connect(cause, name, Causality::Instantaneous));
            // A reset or a change of mode is seen only at a later tag, so it cannot go round at this one.
            for (state, _) in &event.resets {
                wiring.connect(name, self.name(*state), Causality::Strict);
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
            self.causes(formula.node).for_each(|cause| wiring.connect(cause, name, link));
            for node in self.graph.cone(&[formula.node]) {
                let is_switch = matches!(
                    self.graph.definition(node),
                    Definition::Apply(Op::Less | Op::LessOrEqual | Op::Floor, _)
                );
                if is_switch && self.graph.reads(node, &[bank::STATE, bank::SIGNAL, bank::FMU]) {
                    let switch = format!("({})", self.print(node, &[]));
                    wiring.declare(&switch, Side::Continuous, Role::Trigger);
                    self.causes(node)
                        .for_each(|cause| wiring.connect(cause, &switch, Causality::Instantaneous));
                    wiring.connect(&switch, name, link);
                }
            }
        }
    }

    /// The names that an expression reads.
    fn causes(&self, node: Node) -> impl Iterator<Item = &str> {
        self.graph.cone(&[node]).into_iter().filter_map(|node| match self.graph.definition(node) {
            Definition::Leaf(bank, index) => {
                self.symbol_of(bank.into(), index as usize).map(|symbol| self.name(symbol))
            }
            _ => None,
        })
    }
}
