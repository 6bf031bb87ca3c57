//! Chooses each formula by the modes, and puts each signal's expression wherever the signal is read.
//!
//! Signals that need each other cannot be put into each other. Those become unknowns, each with a residual.

use hybridge_expr::{Definition, Graph, Node, Op};
use hybridge_sparse::{maximum_matching, strong_components};
use hybridge_text::{cycle_text, quoted_list};

use crate::algebraic::partial_derivatives;
use crate::bank;
use crate::definition::{Equation, Equations, Fault, Limits};
use crate::saturated::compare_branches;
use crate::slots::{Slots, Tracked};

/// The expressions of one combination of modes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Roots {
    pub(crate) signals: Vec<Node>,
    pub(crate) conditions: Vec<Node>,
    pub(crate) derivatives: Vec<Node>,
    /// The same, as if no state had limits.
    pub(crate) unlimited_derivatives: Vec<Node>,
    pub(crate) feeds: Vec<Node>,
    pub(crate) delay_sources: Vec<Node>,
    pub(crate) delay_times: Vec<Node>,
    /// What is solved for, and for each an expression that must be zero.
    pub(crate) unknowns: Vec<Tracked>,
    pub(crate) residuals: Vec<Node>,
}

impl Roots {
    pub(crate) fn stop_at_limits(&mut self, graph: &mut Graph, limits: &[Limits]) {
        for limits in limits {
            self.derivatives[limits.state] = stopped_at_limits(graph, limits, self.derivatives[limits.state]);
        }
    }
}

/// For each signal: the signals that it reads, and one signal that stands for all those in a loop with it.
pub(crate) struct Loops {
    pub(crate) reads: Vec<Vec<usize>>,
    pub(crate) leaders: Vec<usize>,
}

impl Loops {
    pub(crate) fn new(equations: &Equations, modes: &[usize]) -> Self {
        let read_by =
            |signal: &Equation| equations.graph.leaves(&[signal.in_modes(modes).node], bank::SIGNAL);
        let reads: Vec<Vec<usize>> = equations.signals.iter().map(read_by).collect();
        Self { leaders: strong_components(&reads), reads }
    }

    fn has_loop_through(&self, signal: usize) -> bool {
        self.reads[signal].iter().any(|&read| self.leaders[read] == self.leaders[signal])
    }
}

pub(crate) fn link(equations: &mut Equations, slots: &mut Slots, modes: &[usize]) -> Result<Roots, Fault> {
    let loops = Loops::new(equations, modes);
    let (mut roots, mut unknowns, mut residuals) = (Vec::new(), Vec::new(), Vec::new());
    for (number, signal) in equations.signals.iter().enumerate() {
        let formula = signal.in_modes(modes).node;
        // Every real in a loop is an unknown. Solving for fewer would fill the Jacobian in, and would start
        // Newton's method from values such as exp(230 / 0.026).
        let is_real = !equations.symbols[equations.derivatives.len() + number].is_boolean;
        if signal.guess.is_some() || (is_real && loops.has_loop_through(number)) {
            let leaf = slots.leaf(&mut equations.graph, Tracked::Signal(number));
            roots.push(leaf);
            unknowns.push(Tracked::Signal(number));
            residuals.push(if signal.guess.is_some() {
                formula
            } else {
                equations.graph.apply(Op::Sub, &[formula, leaf])
            });
        } else {
            roots.push(formula);
        }
    }
    let never = equations.graph.constant(0.0);
    for event in &equations.events {
        let can_fire = event.from.is_empty() || event.from.contains(&modes[event.automaton]);
        roots.push(if can_fire { event.condition.node } else { never });
    }
    roots.extend(equations.derivatives.iter().map(|derivative| derivative.in_modes(modes).node));
    roots.extend(equations.feeds().map(|feed| feed.formula.node));
    roots.extend(equations.delays.iter().map(|delay| delay.source.node));
    roots.extend(equations.delays.iter().map(|delay| delay.time));
    roots.extend(residuals);
    let linked = equations.graph.link(bank::SIGNAL, &roots);
    if let Some(cycle) = linked.sorted.cycle {
        return Err(loop_of_booleans(equations, &cycle, modes));
    }

    let mut values = compare_branches(&mut equations.graph, &linked.values).into_iter();
    let mut take = |count| values.by_ref().take(count).collect::<Vec<_>>();
    let mut roots = Roots {
        signals: take(equations.signals.len()),
        conditions: take(equations.events.len()),
        derivatives: take(equations.derivatives.len()),
        unlimited_derivatives: Vec::new(),
        feeds: take(equations.feeds().count()),
        delay_sources: take(equations.delays.len()),
        delay_times: take(equations.delays.len()),
        residuals: take(unknowns.len()),
        unknowns,
    };
    // An event must be found at its tick, whatever the signals in its condition say of their own jumps.
    roots.conditions = with_all_events(&mut equations.graph, &roots.conditions);
    roots.unlimited_derivatives.clone_from(&roots.derivatives);
    roots.stop_at_limits(&mut equations.graph, &equations.limits);
    check_structure(equations, slots, &roots, modes)?;
    Ok(roots)
}

fn with_all_events(graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
    graph.rewrite(roots, &bank::FLOWING, |_, definition| match definition {
        Definition::Apply(Op::NoEvent, [inner, ..]) => Some(inner),
        _ => None,
    })
}

/// The derivative is zero while the state is at a limit and is pushed against it.
fn stopped_at_limits(graph: &mut Graph, limits: &Limits, derivative: Node) -> Node {
    let (state, zero, one) =
        (graph.leaf(bank::STATE, limits.state), graph.constant(0.0), graph.constant(1.0));
    let mut stopped = derivative;
    for (limit, is_upper) in [(limits.min, false), (limits.max, true)] {
        if limit.is_finite() {
            let limit = graph.constant(limit);
            let is_at_limit =
                graph.apply(Op::LessOrEqual, &if is_upper { [limit, state] } else { [state, limit] });
            let inward = if is_upper { graph.apply(Op::Neg, &[derivative]) } else { derivative };
            // Away from the limit this is constant, so the derivative's own zeros are no crossings.
            let release = graph.apply(Op::Select, &[is_at_limit, inward, one]);
            let is_pushed = graph.apply(Op::LessOrEqual, &[release, zero]);
            stopped = graph.apply(Op::Select, &[is_pushed, zero, stopped]);
        }
    }
    stopped
}

/// Each equation must have an unknown of its own to determine.
fn check_structure(
    equations: &mut Equations,
    slots: &mut Slots,
    roots: &Roots,
    modes: &[usize],
) -> Result<(), Fault> {
    let places: Vec<usize> = roots.unknowns.iter().map(|&unknown| slots.place_of(unknown)).collect();
    let (pattern, _) = partial_derivatives(&mut equations.graph, &roots.residuals, &places);
    let matching = maximum_matching(places.len(), &pattern);
    let signal_of = |number: usize| match roots.unknowns[number] {
        Tracked::Signal(signal) => signal,
        _ => unreachable!("linking makes no other unknown"),
    };
    let Some(spare) = matching.iter().position(Option::is_none).map(signal_of) else { return Ok(()) };
    let name = |signal| equations.name(equations.first_signal() + signal);
    let mut is_determined = vec![false; places.len()];
    for &unknown in matching.iter().flatten() {
        is_determined[unknown] = true;
    }
    let open =
        (0..places.len()).filter(|&unknown| !is_determined[unknown]).map(|unknown| name(signal_of(unknown)));
    Err(Fault {
        span: equations.signals[spare].in_modes(modes).span.clone(),
        message: format!(
            "no equation determines {}: that of `{}` only constrains other values, so the system's index is higher \
             than 1",
            quoted_list(open),
            name(spare)
        ),
        help: "differentiate the constraint until an unknown appears in it, or choose states that need no constraint"
            .to_owned(),
    })
}

fn loop_of_booleans(equations: &Equations, cycle: &[usize], modes: &[usize]) -> Fault {
    let path = cycle_text(cycle.iter().map(|signal| equations.name(equations.first_signal() + signal)));
    Fault {
        span: equations.signals[cycle[0]].in_modes(modes).span.clone(),
        message: format!("an algebraic loop of booleans: {path}"),
        help: "a signal has no memory; keep the value in a mode, or in a state that events set".to_owned(),
    }
}
