//! The equations of one combination of modes, compiled.

use std::rc::Rc;

use hybridge_continuous::{Jacobian, Sparsity};
use hybridge_expr::{Bounds, Graph, Interval, Node, Tape};
use hybridge_text::cycle_text;

use crate::bank;
use crate::definition::{Equations, Fault};
use crate::plan::{LatchedRoots, Plan, Readings, feed_levels};
use crate::switches::{Kinks, Switches};

/// All tapes but `relatch` and `live_derivatives` read the latches.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) derivatives: Tape,
    /// For a trial point beyond a switch, where a latched branch may have no value. `None` with no switches.
    pub(crate) live_derivatives: Option<Tape>,
    pub(crate) outputs: Tape,
    /// Every signal, and then the condition of every event.
    pub(crate) checks: Tape,
    /// The fresh value of each watched switch.
    pub(crate) relatch: Tape,
    pub(crate) watched: Vec<usize>,
    /// For each of them, whether the derivatives depend on it.
    pub(crate) steers: Vec<bool>,
    /// Those of them that can be bounded over a step, and their arguments.
    pub(crate) bounded: Vec<usize>,
    pub(crate) arguments: Bounds<Interval>,
    /// `None` with no parts.
    pub(crate) plan: Option<Plan>,
    /// Each signal with nothing latched, to name it in messages.
    pub(crate) signal_nodes: Vec<Node>,
    derivative_nodes: Vec<Node>,
    jacobian: Option<(Jacobian, Tape)>,
}

/// What all programs of a plant share, so that a number means the same in each.
#[derive(Debug, Default)]
pub(crate) struct Compiler {
    pub(crate) switches: Switches,
    readings: Readings,
}

/// The expressions of one combination of modes.
struct Roots {
    signals: Vec<Node>,
    conditions: Vec<Node>,
    derivatives: Vec<Node>,
    feeds: Vec<Node>,
}

impl Compiler {
    pub(crate) fn compile(
        &mut self,
        equations: &mut Equations,
        modes: &[usize],
        unlatched: &[Node],
    ) -> Result<Program, Fault> {
        let live = link(equations, modes)?;
        let levels = if equations.parts.is_empty() { None } else { Some(feed_levels(equations, modes)?) };
        let (graph, switches) = (&mut equations.graph, &mut self.switches);
        let signals = switches.latch(graph, &live.signals, Kinks::Stay, unlatched);
        let conditions = switches.latch(graph, &live.conditions, Kinks::Stay, &[]);
        let derivatives = switches.latch(graph, &live.derivatives, Kinks::Latch, unlatched);
        let feeds = switches.latch(graph, &live.feeds, Kinks::Latch, unlatched);
        let edges = switches.domain_edges(graph, &signals);
        let checks = [signals.as_slice(), &conditions].concat();
        let watched = switches.within(graph, &[checks.as_slice(), &derivatives, &feeds, &edges].concat());
        let mut steering = graph.leaves(&[derivatives.as_slice(), &feeds].concat(), bank::LATCH);
        steering.sort_unstable();

        let outputs = outputs(equations, &signals);
        let plan = levels.map(|levels| {
            let roots =
                LatchedRoots { feeds: &feeds, levels: &levels, derivatives: &derivatives, watched: &watched };
            Plan::new(equations, switches, &mut self.readings, &roots)
        });
        let is_sampled =
            |switch| plan.as_ref().is_some_and(|plan| plan.sampled.binary_search(switch).is_ok());
        let bounded: Vec<usize> = watched.iter().filter(|switch| !is_sampled(switch)).copied().collect();
        let fresh_values: Vec<Node> = watched.iter().map(|&switch| switches[switch].live).collect();
        let arguments: Vec<Node> = bounded.iter().map(|&switch| switches[switch].argument).collect();
        let graph = &equations.graph;
        Ok(Program {
            derivatives: Tape::new(graph, &derivatives),
            live_derivatives: (!steering.is_empty()).then(|| Tape::new(graph, &live.derivatives)),
            outputs: Tape::new(graph, &outputs),
            checks: Tape::new(graph, &checks),
            relatch: Tape::new(graph, &fresh_values),
            arguments: Bounds::new(graph, &arguments),
            bounded,
            plan,
            steers: watched.iter().map(|switch| steering.binary_search(switch).is_ok()).collect(),
            watched,
            signal_nodes: live.signals,
            derivative_nodes: derivatives,
            jacobian: None,
        })
    }
}

/// Chooses each formula by the modes, and puts each signal's expression wherever the signal is read.
fn link(equations: &mut Equations, modes: &[usize]) -> Result<Roots, Fault> {
    let never = equations.graph.constant(0.0);
    let mut roots: Vec<Node> = equations.signals.iter().map(|signal| signal.in_modes(modes).node).collect();
    for event in &equations.events {
        let can_fire = event.from.is_empty() || event.from.contains(&modes[event.automaton]);
        roots.push(if can_fire { event.condition.node } else { never });
    }
    roots.extend(equations.derivatives.iter().map(|derivative| derivative.in_modes(modes).node));
    roots.extend(equations.feeds().map(|feed| feed.formula.node));
    let linked = equations.graph.link(bank::SIGNAL, &roots);
    if let Some(cycle) = linked.sorted.cycle {
        return Err(algebraic_loop(equations, &cycle, modes));
    }
    let mut values = linked.values.into_iter();
    Ok(Roots {
        signals: values.by_ref().take(equations.signals.len()).collect(),
        conditions: values.by_ref().take(equations.events.len()).collect(),
        derivatives: values.by_ref().take(equations.derivatives.len()).collect(),
        feeds: values.collect(),
    })
}

/// The expression of each output signal.
fn outputs(equations: &mut Equations, signals: &[Node]) -> Vec<Node> {
    let mut outputs = Vec::new();
    for symbol in 0..equations.first_event() {
        if equations.symbols[symbol].is_exported {
            let signal = symbol.checked_sub(equations.first_signal()).and_then(|signal| signals.get(signal));
            outputs.push(signal.copied().unwrap_or_else(|| equations.leaf_of(symbol)));
        }
    }
    outputs
}

impl Program {
    /// A measure of its memory.
    pub(crate) fn size(&self) -> usize {
        self.derivatives.cost() + self.checks.cost() + self.derivative_nodes.len() + self.signal_nodes.len()
    }

    /// Differentiates on first use, since most plants are never stiff.
    pub(crate) fn jacobian(&mut self, graph: &mut Graph) -> &mut (Jacobian, Tape) {
        self.jacobian.get_or_insert_with(|| {
            let (mut pattern, mut entries) = (Vec::new(), Vec::new());
            let mut by_time = vec![graph.constant(0.0); self.derivative_nodes.len()];
            for (row, &derivative) in self.derivative_nodes.iter().enumerate() {
                for (leaf, entry) in graph.gradient(derivative, &bank::FLOWING) {
                    if leaf.bank == bank::TIME {
                        by_time[row] = entry;
                    } else {
                        pattern.push((row as u32, leaf.index as u32));
                        entries.push(entry);
                    }
                }
                if pattern.len() > Sparsity::LIMIT {
                    return (Jacobian::TooLarge, Tape::new(graph, &[]));
                }
            }
            (Jacobian::Sparse(Rc::new(Sparsity(pattern))), Tape::new(graph, &[entries, by_time].concat()))
        })
    }
}

pub(crate) fn algebraic_loop(equations: &Equations, cycle: &[usize], modes: &[usize]) -> Fault {
    let path = cycle_text(cycle.iter().map(|signal| equations.name(equations.first_signal() + signal)));
    Fault {
        span: equations.signals[cycle[0]].in_modes(modes).span.clone(),
        message: format!("an algebraic loop: {path}"),
        help: "solve it for one of them, or make one a state with a short lag".to_owned(),
    }
}
