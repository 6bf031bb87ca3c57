//! The equations of one combination of modes, compiled.

use std::rc::Rc;

use hybridge_continuous::{Jacobian, Sparsity};
use hybridge_expr::{Bounds, Graph, Interval, Node, Tape};

use super::switches::Switches;
use super::{Equation, Equations, Formula, bank};
use crate::error::{ModelError, Result};
use crate::parameters::cycle_text;

/// All tapes but `relatch` and `live_derivatives` read the latches.
#[derive(Debug)]
pub(super) struct Program {
    pub(super) derivatives: Tape,
    /// For a trial point beyond a switch, where a latched branch may have no value. `None` with no switches.
    pub(super) live_derivatives: Option<Tape>,
    pub(super) outputs: Tape,
    /// Every signal, and then the condition of every event.
    pub(super) checks: Tape,
    /// The fresh value of each watched switch.
    pub(super) relatch: Tape,
    pub(super) watched: Vec<usize>,
    /// For each of them, whether the derivatives depend on it.
    pub(super) steers: Vec<bool>,
    pub(super) arguments: Bounds<Interval>,
    /// Each signal with nothing latched, to name it in messages.
    pub(super) signal_nodes: Vec<Node>,
    derivative_nodes: Vec<Node>,
    jacobian: Option<(Jacobian, Tape)>,
}

impl Program {
    pub(super) fn compile(
        equations: &mut Equations,
        switches: &mut Switches,
        modes: &[usize],
    ) -> Result<Self> {
        let never = equations.graph.constant(0.0);
        let formula = |equation: &Equation| equation.in_modes(modes).node;
        let conditions = equations.events.iter().map(|event| {
            if event.from.is_empty() || event.from.contains(&modes[event.automaton]) {
                event.condition.node
            } else {
                never
            }
        });
        let roots: Vec<Node> = equations
            .signals
            .iter()
            .map(formula)
            .chain(conditions)
            .chain(equations.derivatives.iter().map(formula))
            .collect();
        let linked = equations.graph.link(bank::SIGNAL, &roots);
        if let Some(cycle) = linked.sorted.cycle {
            return Err(algebraic_loop(equations, &cycle, modes));
        }
        let (signals, states) = (equations.signals.len(), equations.derivatives.len());
        let (live_checks, live_derivatives) = linked.values.split_at(roots.len() - states);

        let Equations { graph, half, .. } = equations;
        let checks = switches.latch(graph, live_checks, false);
        let derivative_nodes = switches.latch(graph, live_derivatives, true);
        let edges = switches.domain_edges(graph, &checks[..signals]);
        let watched = switches.within(graph, &[checks.as_slice(), &derivative_nodes, &edges].concat());
        let steering = graph.leaves(&derivative_nodes, bank::LATCH);
        let mut steers = vec![false; switches.count()];
        steering.iter().for_each(|&switch| steers[switch] = true);

        let values =
            (0..states).map(|state| graph.leaf(bank::STATE, state)).chain(checks[..signals].iter().copied());
        let outputs: Vec<Node> = values
            .zip(&half.symbols)
            .filter(|(_, symbol)| symbol.is_exported)
            .map(|(node, _)| node)
            .collect();
        let each_watched = |node: fn(&Switches, usize) -> Node| {
            watched.iter().map(|&switch| node(switches, switch)).collect::<Vec<_>>()
        };
        Ok(Self {
            derivatives: Tape::new(graph, &derivative_nodes),
            live_derivatives: (!steering.is_empty()).then(|| Tape::new(graph, live_derivatives)),
            outputs: Tape::new(graph, &outputs),
            checks: Tape::new(graph, &checks),
            relatch: Tape::new(graph, &each_watched(Switches::live)),
            arguments: Bounds::new(graph, &each_watched(Switches::argument)),
            steers: watched.iter().map(|&switch| steers[switch]).collect(),
            watched,
            signal_nodes: live_checks[..signals].to_vec(),
            derivative_nodes,
            jacobian: None,
        })
    }

    /// A measure of its memory.
    pub(super) fn size(&self) -> usize {
        self.derivatives.cost() + self.checks.cost() + self.derivative_nodes.len() + self.signal_nodes.len()
    }

    /// Differentiates on first use, since most plants are never stiff.
    pub(super) fn jacobian(&mut self, graph: &mut Graph) -> &mut (Jacobian, Tape) {
        self.jacobian.get_or_insert_with(|| {
            let (mut pattern, mut entries) = (Vec::new(), Vec::new());
            let mut drift = vec![graph.constant(0.0); self.derivative_nodes.len()];
            for (row, &derivative) in self.derivative_nodes.iter().enumerate() {
                for (leaf, entry) in graph.gradient(derivative, &bank::FLOWING) {
                    if leaf.bank == bank::TIME {
                        drift[row] = entry;
                    } else {
                        pattern.push((row as u32, leaf.index as u32));
                        entries.push(entry);
                    }
                }
                if pattern.len() > Sparsity::LIMIT {
                    return (Jacobian::TooLarge, Tape::new(graph, &[]));
                }
            }
            (Jacobian::Sparse(Rc::new(Sparsity(pattern))), Tape::new(graph, &[entries, drift].concat()))
        })
    }
}

/// Looks for an algebraic loop in the initial modes, and in each that differs from them in one part. A loop
/// that needs two parts out of their initial modes is found when the run gets there.
pub(super) fn check_loops(equations: &Equations) -> Result<()> {
    let needs = |formula: &Formula| equations.graph.leaves(&[formula.node], bank::SIGNAL);
    let signals = &equations.signals;
    if hybridge_expr::sort(signals.len(), |signal| signals[signal].formulas().flat_map(needs).collect())
        .cycle
        .is_none()
    {
        return Ok(());
    }
    let automata = equations.automata.iter().enumerate();
    let choices =
        automata.flat_map(|(number, automaton)| (0..automaton.modes.len()).map(move |mode| (number, mode)));
    for choice in std::iter::once(None).chain(choices.map(Some)) {
        let mut modes = equations.initial_modes();
        choice.into_iter().for_each(|(automaton, mode)| modes[automaton] = mode);
        if let Some(cycle) =
            hybridge_expr::sort(signals.len(), |signal| needs(signals[signal].in_modes(&modes))).cycle
        {
            return Err(algebraic_loop(equations, &cycle, &modes));
        }
    }
    Ok(())
}

fn algebraic_loop(equations: &Equations, cycle: &[usize], modes: &[usize]) -> ModelError {
    let path = cycle_text(cycle.iter().map(|signal| equations.name(equations.first_signal() + signal)));
    ModelError::at(
        &equations.signals[cycle[0]].in_modes(modes).span,
        format_args!("an algebraic loop: {path}"),
    )
    .help("solve it for one of them, or make one a state with a short lag")
}
