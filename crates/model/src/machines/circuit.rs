//! A compiled machine.

use hybridge_continuous::TimeScale;
use hybridge_expr::{Graph, Node};
use hybridge_protocol::{ErrorKind, Failure};

use super::noise::Draw;
use super::timers::{Delay, Timer};
use crate::half::Half;
use crate::loops::Causality;
use crate::text::Span;

/// The local that holds the number of the machine's state, and the first of those that hold its variables.
pub(super) const STATE_LOCAL: usize = 0;
pub(super) const FIRST_VARIABLE_LOCAL: usize = 1;

/// A machine as equations. Its *results* are the wires whose values it acts on, in this order: its outputs,
/// its next state, its next variables, and then those that the fields below point to.
pub(super) struct Circuit {
    pub(super) name: String,
    pub(super) graph: Graph,
    pub(super) scale: TimeScale,
    pub(super) wires: Vec<Wire>,
    /// The wire of each result.
    pub(super) results: Vec<usize>,
    /// The value of each local.
    pub(super) locals: Vec<f64>,
    pub(super) variables: Vec<String>,
    /// The nets of its outputs.
    pub(super) outputs: Vec<usize>,
    pub(super) events: Vec<OutputEvent>,
    pub(super) postponed: Vec<Postponed>,
    pub(super) timers: Vec<Timer>,
    pub(super) draws: Vec<Draw>,
    /// The result that tells whether a state is entered, if any rule has `after`.
    pub(super) entered: Option<usize>,
    /// The nets that any rule is `on`.
    pub(super) triggers: Vec<usize>,
    /// The causes of each event or rule that has several.
    pub(super) alternatives: Vec<Vec<Cause>>,
    pub(super) rules: Vec<RuleSummary>,
}

impl Circuit {
    /// What messages and diagrams call something that the machine writes.
    pub(super) fn name_of(&self, target: Target, half: &Half) -> String {
        match target {
            Target::Net(net) => half.symbols[net].name.clone(),
            Target::Variable(variable) => format!("{}.{}", self.name, self.variables[variable]),
            Target::State => format!("{}.(state)", self.name),
        }
    }

    /// A model error that names the machine.
    pub(super) fn failure(&self, message: impl std::fmt::Display) -> Failure {
        Failure::new(ErrorKind::Model, format!("in the machine `{}`, {message}", self.name))
    }
}

/// One of several ways in which an event is emitted, or a rule is triggered.
pub(super) struct Cause {
    /// The result that tells whether this cause holds.
    pub(super) result: usize,
    /// The local that is 1 if the effect must wait for this cause, even though another holds.
    pub(super) awaited: usize,
}

pub(super) struct Wire {
    pub(super) equation: Node,
    pub(super) kind: WireKind,
    /// The statement or rule that it comes from.
    pub(super) span: Option<Span>,
}

/// What a wire carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WireKind {
    /// The final value or the presence of a net.
    Value(usize),
    Presence(usize),
    /// Something on the way to a net or a variable.
    Toward(Target),
    /// Whether the rule with this number runs, or how long it waits.
    Rule(usize),
}

/// Something that a rule can write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Target {
    Net(usize),
    Variable(usize),
    State,
}

/// An event of the machine, by its net and the places of its results.
pub(super) struct OutputEvent {
    pub(super) net: usize,
    pub(super) present: usize,
    pub(super) value: usize,
    /// Whether two emissions disagree.
    pub(super) conflict: usize,
    /// The first of two locals that bring a postponed emission: whether there is one, and its value.
    pub(super) arrival: usize,
}

/// An `emit … after`, by its place among the events and the places of its results.
pub(super) struct Postponed {
    pub(super) event: usize,
    pub(super) runs: usize,
    pub(super) value: usize,
    pub(super) delay: Delay,
}

/// What a rule reads and writes, for the analyses of lookahead, causes and loops.
#[derive(Default)]
pub(super) struct RuleSummary {
    /// The nets that it is `on`, or else its timer.
    pub(super) on: Vec<usize>,
    pub(super) timer: Option<usize>,
    /// The local that is 1 if the kernel has found no cause for any net that the rule is `on`.
    pub(super) ruled_out: Option<usize>,
    /// The place of the result that tells whether it runs.
    pub(super) runs: usize,
    /// The states that it is `from`. An empty list stands for all states.
    pub(super) from: Vec<usize>,
    pub(super) to: Option<usize>,
    pub(super) condition: Option<Node>,
    /// The expression of its `after`.
    pub(super) wait: Option<Node>,
    pub(super) effects: Vec<Effect>,
}

/// One statement of a rule.
pub(super) struct Effect {
    pub(super) target: Target,
    pub(super) reads: Vec<Node>,
    /// How the statement's own `after` delays it, if it has one.
    pub(super) delay: Option<Causality>,
}
