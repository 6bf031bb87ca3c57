//! The equations of one combination of modes, compiled.

use std::rc::Rc;

use hybridge_continuous::{Jacobian, Method, Sparsity};
use hybridge_expr::{Bounds, Graph, Interval, Node, Tape};

use super::fmu::{Part, Plan, feed_levels};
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
    /// Those of them that can be bounded over a step, and their arguments.
    pub(super) bounded: Vec<usize>,
    pub(super) arguments: Bounds<Interval>,
    /// `None` with no FMUs.
    pub(super) plan: Option<Plan>,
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
        unlatched: &[Node],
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
            .chain(equations.feed_nodes())
            .collect();
        let linked = equations.graph.link(bank::SIGNAL, &roots);
        if let Some(cycle) = linked.sorted.cycle {
            return Err(algebraic_loop(equations, &cycle, modes));
        }
        let (signals, states) = (equations.signals.len(), equations.derivatives.len());
        let levels = (!equations.fmus.is_empty()).then(|| feed_levels(equations, modes)).transpose()?;
        let (live_checks, rest) = linked.values.split_at(signals + equations.events.len());
        let (live_derivatives, live_feeds) = rest.split_at(states);

        let Equations { graph, half, owners, .. } = equations;
        let mut checks = switches.latch(graph, &live_checks[..signals], false, unlatched);
        checks.extend(switches.latch(graph, &live_checks[signals..], false, &[]));
        let derivative_nodes = switches.latch(graph, live_derivatives, true, unlatched);
        let feeds = switches.latch(graph, live_feeds, true, unlatched);
        let edges = switches.domain_edges(graph, &checks[..signals]);
        let watched =
            switches.within(graph, &[checks.as_slice(), &derivative_nodes, &feeds, &edges].concat());
        let steering = graph.leaves(&[derivative_nodes.as_slice(), &feeds].concat(), bank::LATCH);
        let mut steers = vec![false; switches.count()];
        steering.iter().for_each(|&switch| steers[switch] = true);

        let exported =
            (0..states + signals + owners.len()).filter(|&symbol| half.symbols[symbol].is_exported);
        let outputs: Vec<Node> = exported
            .map(|symbol| match symbol.checked_sub(states) {
                None => graph.leaf(bank::STATE, symbol),
                Some(signal) if signal < signals => checks[signal],
                Some(beyond) => graph.leaf(bank::FMU, beyond - signals),
            })
            .collect();
        let plan = levels
            .map(|levels| Plan::new(equations, switches, (&feeds, &levels), &derivative_nodes, &watched));
        let is_sampled =
            |switch| plan.as_ref().is_some_and(|plan| plan.sampled.binary_search(switch).is_ok());
        let bounded: Vec<usize> = watched.iter().filter(|switch| !is_sampled(switch)).copied().collect();
        let each = |list: &[usize], node: fn(&Switches, usize) -> Node| {
            list.iter().map(|&switch| node(switches, switch)).collect::<Vec<_>>()
        };
        let graph = &equations.graph;
        Ok(Self {
            derivatives: Tape::new(graph, &derivative_nodes),
            live_derivatives: (!steering.is_empty()).then(|| Tape::new(graph, live_derivatives)),
            outputs: Tape::new(graph, &outputs),
            checks: Tape::new(graph, &checks),
            relatch: Tape::new(graph, &each(&watched, Switches::live)),
            arguments: Bounds::new(graph, &each(&bounded, Switches::argument)),
            bounded,
            plan,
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

impl Equations {
    /// Refuses a solver that needs the Jacobian, if that is too large in the initial modes or in a neighbour.
    pub(crate) fn check_jacobian(&mut self) -> Result<()> {
        let of_fmus = self.fmus.iter().map(Part::integrated_states).sum::<usize>();
        let states = self.derivatives.len() + of_fmus;
        let needs_jacobian = matches!(self.settings.method, Method::Stiff | Method::Trapezoidal(_));
        if !needs_jacobian || Jacobian::Unknown.is_usable(states) {
            return Ok(());
        }
        let message = format!(
            "this solver needs the Jacobian of {states} states, and that or its factors would have over {} entries",
            Sparsity::LIMIT
        );
        let fault = match &self.solver_span {
            Some(span) => ModelError::at(span, message),
            None => ModelError::new(message),
        };
        // With FMUs it is a dense matrix of differences.
        let mut is_usable = self.fmus.is_empty();
        for modes in self.nearby_modes() {
            if is_usable {
                let mut program = Program::compile(self, &mut Switches::default(), &modes, &[])?;
                is_usable = program.jacobian(&mut self.graph).0.is_usable(states);
            }
        }
        if is_usable { Ok(()) } else { Err(fault.help("use the solver auto or rk45")) }
    }

    /// The initial modes, and each combination that differs from them in one part.
    fn nearby_modes(&self) -> Vec<Vec<usize>> {
        let mut all = vec![self.initial_modes()];
        for (number, automaton) in self.automata.iter().enumerate() {
            for mode in (0..automaton.modes.len()).filter(|&mode| mode != automaton.initial) {
                let mut modes = self.initial_modes();
                modes[number] = mode;
                all.push(modes);
            }
        }
        all
    }
}

/// Looks for an algebraic loop in the initial modes, and in each that differs from them in one part. A loop
/// that needs two parts out of their initial modes is found when the run gets there.
pub(super) fn check_loops(equations: &Equations) -> Result<()> {
    let needs = |formula: &Formula| equations.graph.leaves(&[formula.node], bank::SIGNAL);
    let signals = &equations.signals;
    let in_any_mode = |signal: usize| signals[signal].formulas().flat_map(needs).collect();
    if equations.fmus.is_empty() && hybridge_expr::sort(signals.len(), in_any_mode).cycle.is_none() {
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
        feed_levels(equations, &modes)?;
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
