//! A compiled machine.

use hybridge_continuous::TimeScale;
use hybridge_expr::{Graph, Node};

use super::timers::{Delay, Timer};
use crate::loops::Causality;
use crate::text::Span;

/// A machine as equations. Its *results* are the wires whose values it acts on, in this order: its outputs,
/// its next state, its next variables, and then those that the fields below point to.
pub(super) struct Circuit {
    pub(super) name: String,
    pub(super) graph: Graph,
    pub(super) scale: TimeScale,
    pub(super) wires: Vec<Wire>,
    pub(super) results: Vec<usize>,
    /// The initial values of its locals. The first is the state, and the variables follow.
    pub(super) locals: Vec<f64>,
    pub(super) variables: Vec<String>,
    /// The nets of its outputs.
    pub(super) outputs: Vec<usize>,
    pub(super) events: Vec<Emission>,
    pub(super) postponed: Vec<Postponed>,
    pub(super) timers: Vec<Timer>,
    /// The result that tells whether a state is entered, if any rule has `after`.
    pub(super) entered: Option<usize>,
    pub(super) triggers: Vec<usize>,
    /// For each event or rule with several causes: each cause's result, and the local that makes it awaited.
    pub(super) alternatives: Vec<Vec<(usize, usize)>>,
    pub(super) rules: Vec<Summary>,
}

pub(super) struct Wire {
    pub(super) equation: Node,
    pub(super) meaning: Meaning,
    /// The statement or rule that it comes from.
    pub(super) span: Option<Span>,
}

/// What a wire carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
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
pub(super) struct Emission {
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
pub(super) struct Summary {
    /// The nets that it is `on`, or else its timer.
    pub(super) on: Vec<usize>,
    pub(super) timer: Option<usize>,
    /// The local that rules its `on` out.
    pub(super) veto: Option<usize>,
    /// The place of the result that tells whether it runs.
    pub(super) runs: usize,
    pub(super) from: Vec<usize>,
    pub(super) to: Option<usize>,
    pub(super) condition: Option<Node>,
    /// The expression of its `after`.
    pub(super) wait: Option<Node>,
    pub(super) effects: Vec<Effect>,
}

pub(super) struct Effect {
    pub(super) target: Target,
    pub(super) reads: Vec<Node>,
    /// How the statement's own `after` delays it, if it has one.
    pub(super) delay: Option<Causality>,
}
