//! A network of timed automata: a model with its templates instantiated and its names resolved.

use std::fmt;
use std::sync::OnceLock;

use crate::explored::Explored;
use crate::input::Urgency;
use crate::program::{Expr, Formula, Intervals, Program, Role, Statement};
use crate::symbols::Names;
use crate::syntax::ast::Direction;

/// A model that is ready to be [checked](Network::check) or [walked](crate::Walk).
#[derive(Debug)]
pub struct Network {
    pub(crate) program: Program,
    /// UPPAAL's built-in names, then the global ones.
    pub(crate) scopes: [Names; 2],
    pub(crate) processes: Vec<Process>,
    /// The names on the `system` line that gave no process, since a parameter's range is empty.
    pub(crate) empty_families: Vec<String>,
    pub(crate) rules: Vec<Rule>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) intervals: Intervals,
    /// Filled by the first query that takes a search of all states.
    pub(crate) explored: OnceLock<Explored>,
}

/// An edge of one process, with its labels as the file gives them.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Edge {
    /// The process, such as `Gate` or `Train(2)`.
    pub process: String,
    /// The edge's position among the transitions of its template, from 0.
    pub index: usize,
    /// The line of its `<transition>`.
    pub line: u32,
    /// The location that it leaves. One without a name is given by its XML id, in brackets.
    pub source: String,
    /// The location that it enters.
    pub target: String,
    /// The guard, or nothing.
    pub guard: String,
    /// The synchronisation, such as `go[id]!`, or nothing.
    pub sync: String,
    /// The update, or nothing.
    pub update: String,
}

/// One step of the network: an edge on its own, or a sender's edge with those of its receivers.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// The sender first, then the receivers in the order of the `system` line.
    pub edges: Vec<Edge>,
    /// The channel, with its indices worked out, such as `go[2]`.
    pub channel: Option<String>,
    /// What the edges' `select` labels chose, in the order of the edges.
    pub selected: Vec<(String, i32)>,
}

#[derive(Debug)]
pub(crate) struct Process {
    /// As a query writes it, such as `Train(2)`.
    pub name: String,
    /// The name on the `system` line, and the values of its free parameters.
    pub family: String,
    pub arguments: Vec<i32>,
    /// The variable that holds the index of the current location.
    pub variable: usize,
    pub locations: Vec<Location>,
    pub names: Names,
}

#[derive(Debug)]
pub(crate) struct Location {
    pub name: String,
    pub urgency: Urgency,
    pub invariant: Condition,
    /// The rules out of it that send or are internal, and those that receive.
    pub initiating: Vec<usize>,
    pub receiving: Vec<usize>,
}

/// A guard or an invariant. The formula is convex.
#[derive(Debug)]
pub(crate) struct Condition {
    pub formula: Formula,
    pub line: u32,
}

/// An edge, for one choice of the values that it selects.
#[derive(Debug)]
pub(crate) struct Rule {
    pub edge: usize,
    pub selected: Vec<(String, i32)>,
    pub process: usize,
    pub source: usize,
    pub target: usize,
    pub guard: Condition,
    pub sync: Option<Synchronisation>,
    pub update: Statement,
}

#[derive(Debug)]
pub(crate) struct Synchronisation {
    pub channel: Expr,
    pub direction: Direction,
    pub urgent: bool,
    pub broadcast: bool,
    pub line: u32,
}

impl Network {
    /// Every edge of every process. An edge with a `select` counts once.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    pub(crate) fn transition(&self, rules: &[usize], channel: Option<usize>) -> Transition {
        let rules = || rules.iter().map(|&rule| &self.rules[rule]);
        Transition {
            edges: rules().map(|rule| self.edges[rule.edge].clone()).collect(),
            channel: channel.map(|channel| self.program.channels[channel].clone()),
            selected: rules().flat_map(|rule| rule.selected.iter().cloned()).collect(),
        }
    }

    /// Where each process is, as in `Gate.Free`.
    pub(crate) fn show_locations(&self, values: &[i32]) -> Vec<String> {
        self.processes
            .iter()
            .map(|process| format!("{}.{}", process.name, process.location(values).name))
            .collect()
    }

    /// Each variable with its value, leaving out those that have the same value in `before`.
    pub(crate) fn show_variables(&self, values: &[i32], before: Option<&[i32]>) -> Vec<String> {
        let shown = self.program.variables.iter().enumerate().filter(|(index, variable)| {
            variable.role != Role::Location && before.is_none_or(|before| before[*index] != values[*index])
        });
        shown.map(|(index, variable)| variable.show(values[index])).collect()
    }
}

impl Process {
    pub(crate) fn location(&self, values: &[i32]) -> &Location {
        &self.locations[values[self.variable] as usize]
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {} -> {}", self.process, self.source, self.target)
    }
}

impl fmt::Display for Transition {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let edges: Vec<String> = self.edges.iter().map(Edge::to_string).collect();
        out.write_str(&edges.join(", "))?;
        if let Some(channel) = &self.channel {
            write!(out, " on {channel}")?;
        }
        self.selected.iter().try_for_each(|(name, value)| write!(out, " [{name} = {value}]"))
    }
}
