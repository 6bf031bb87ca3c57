//! Finding the equation that is to blame for a value that is not a number.

use hybridge_expr::{Leaf, Node, Origin};
use hybridge_protocol::{ErrorKind, Failure};

use crate::bank;
use crate::definition::{Equations, Formula};
use crate::print::describe_nan;
use crate::system::EquationSystem;

/// A formula, and what a message calls it.
struct Suspect<'a> {
    what: String,
    formula: &'a Formula,
}

impl Equations {
    /// Why an expression is not a finite number. Reading an absent event is a slip in the model, and anything
    /// else is a fault of the numbers.
    fn why_undefined(&self, node: Node, leaf: impl Fn(Leaf) -> f64) -> Failure {
        let of_solver = |why| Failure::new(ErrorKind::Solver, why);
        match self.graph.origins_of_nan(node, leaf).first() {
            Some(&Origin::Op(op, operands)) => of_solver(describe_nan(op, operands)),
            Some(&Origin::Leaf(leaf)) => {
                match self.symbol_of(leaf.bank, leaf.index).map(|symbol| &self.symbols[symbol]) {
                    Some(symbol) if symbol.is_event => {
                        let why = format!("`{}` is absent; test it with present(...) first", symbol.name);
                        Failure::new(ErrorKind::Model, why)
                    }
                    Some(symbol) => of_solver(format!("`{}` is not a number (NaN)", symbol.name)),
                    None => of_solver("a delayed value is not a number (NaN)".to_owned()),
                }
            }
            None => of_solver("it is infinite, from a division by zero or an overflow".to_owned()),
        }
    }

    #[cold]
    pub(crate) fn undefined_reset(&self, event: usize, reset: usize, banks: &[&[f64]]) -> Failure {
        let (state, formula) = &self.events[event].resets[reset];
        let cause = self.why_undefined(formula.node, |Leaf { bank, index }| banks[bank][index]);
        let (event, state) = (self.name(self.first_event() + event), self.name(*state));
        Failure::new(
            ErrorKind::Model,
            format!("{}: `{event}` cannot assign `{state}`: {cause}", formula.span),
        )
    }
}

impl EquationSystem {
    /// The failure for a signal or a condition that is NaN at a tag.
    #[cold]
    pub(crate) fn undefined_check(&self, t: f64, state: &[f64]) -> Failure {
        let equations = &self.equations;
        let conditions = &self.memory.checks[equations.signals.len()..];
        let mut suspects = Vec::new();
        for (number, event) in equations.events.iter().enumerate() {
            if conditions[number].is_nan() {
                let what = format!("the condition of `{}`", equations.name(equations.first_event() + number));
                suspects.push(Suspect { what, formula: &event.condition });
            }
        }
        self.blame(t, state, suspects, f64::is_nan)
            .unwrap_or_else(|| Failure::new(ErrorKind::Solver, "a signal is not a number (NaN)"))
    }

    /// Why some derivative is not finite, if one is not.
    #[cold]
    pub(crate) fn undefined_derivative(&self, t: f64, state: &[f64]) -> Option<Failure> {
        let suspects = self.equations.derivatives.iter().enumerate().map(|(state, equation)| Suspect {
            what: format!("the derivative of `{}`", self.equations.name(state)),
            formula: equation.in_modes(&self.configuration.modes),
        });
        self.blame(t, state, suspects.collect(), |value| !value.is_finite())
    }

    /// Among the signals and `others`, names the first formula that is bad although the signals in it are not.
    fn blame(
        &self,
        t: f64,
        state: &[f64],
        others: Vec<Suspect<'_>>,
        is_bad: fn(f64) -> bool,
    ) -> Option<Failure> {
        let (equations, graph) = (&self.equations, &self.equations.graph);
        let banks = self.memory.banks(&t, state);
        let signals = graph.evaluate(&self.program.signal_nodes, |Leaf { bank, index }| banks[bank][index]);
        let leaf =
            |Leaf { bank, index }| if bank == bank::SIGNAL { signals[index] } else { banks[bank][index] };
        let value_of = |formula: &Formula| graph.evaluate(&[formula.node], leaf)[0];
        let mut bad = Vec::new();
        for (signal, equation) in equations.signals.iter().enumerate() {
            let formula = equation.in_modes(&self.configuration.modes);
            if equation.guess.is_none() && value_of(formula).is_nan() {
                let what = format!("the signal `{}`", equations.name(equations.first_signal() + signal));
                bad.push(Suspect { what, formula });
            }
        }
        bad.extend(others.into_iter().filter(|suspect| is_bad(value_of(suspect.formula))));
        let is_source = |suspect: &&Suspect<'_>| {
            graph
                .leaves(&[suspect.formula.node], bank::SIGNAL)
                .iter()
                .all(|&signal| !signals[signal].is_nan())
        };
        let Suspect { what, formula } = bad.iter().find(is_source).or(bad.first())?;
        let cause = equations.why_undefined(formula.node, leaf);
        Some(Failure::new(cause.kind, format!("{}: {what} has no value: {cause}", formula.span)))
    }
}
