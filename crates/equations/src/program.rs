//! The equations of one combination of modes, contacts and holds, compiled.

use hybridge_expr::{Bounds, Graph, Interval, Node, Tape};

use crate::algebraic::Implicit;
use crate::bank;
use crate::definition::{Equations, Fault};
use crate::delay::{self, Delays};
use crate::jacobian::{CompiledJacobian, Rows};
use crate::link::{Roots, link};
use crate::plan::{LatchedRoots, Plan, Readings, feed_order};
use crate::pulses::PulseCheck;
use crate::sliding::{ContactTapes, Surfaces, Treated, Treatment, treat};
use crate::slots::{Slots, Tracked};
use crate::switches::{Kinks, Switches};

/// All that a program depends on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Configuration {
    pub(crate) modes: Vec<usize>,
    /// By rising surface.
    pub(crate) treatments: Vec<(usize, Treatment)>,
}

/// All tapes but `relatch` and those called live read the latches.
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
    /// For each of them, whether the flow depends on it.
    pub(crate) steers: Vec<bool>,
    /// Those of them that can be bounded over a step, and their arguments.
    pub(crate) bounded: Vec<usize>,
    pub(crate) arguments: Bounds<Interval>,
    /// Each is `None` if the plant has no such thing.
    pub(crate) plan: Option<Plan>,
    pub(crate) algebraic: Option<Algebraic>,
    pub(crate) delays: Option<Delays>,
    pub(crate) contacts: Option<ContactTapes>,
    /// Its rows are the derivatives, the residuals, and the sources of the delays.
    pub(crate) pulses: Option<PulseCheck>,
    /// Each signal and each condition with nothing latched, for messages.
    pub(crate) signal_nodes: Vec<Node>,
    pub(crate) condition_nodes: Vec<Node>,
    pub(crate) rows: Rows,
    jacobian: Option<CompiledJacobian>,
}

#[derive(Debug)]
pub(crate) struct Algebraic {
    pub(crate) places: Vec<usize>,
    pub(crate) latched: Implicit,
    /// The same with nothing latched, as for the derivatives. `None` with no switches.
    pub(crate) live: Option<Implicit>,
}

/// Why there is no program.
#[derive(Debug)]
pub(crate) enum Refusal {
    Fault(Fault),
    /// The plant cannot slide on these surfaces.
    Treatments,
}

/// What all programs of a plant share, so that a number means the same in each.
#[derive(Debug)]
pub(crate) struct Compiler {
    pub(crate) switches: Switches,
    pub(crate) surfaces: Surfaces,
    pub(crate) slots: Slots,
    readings: Readings,
}

impl Compiler {
    pub(crate) fn new(equations: &Equations) -> Self {
        let slots = Slots::new(equations.delays.len());
        Self {
            switches: Switches::default(),
            surfaces: Surfaces::default(),
            slots,
            readings: Readings::default(),
        }
    }

    /// The program for some modes, with no contacts or holds.
    pub(crate) fn compile_modes(
        &mut self,
        equations: &mut Equations,
        modes: &[usize],
    ) -> Result<Program, Fault> {
        let configuration = Configuration { modes: modes.to_vec(), treatments: Vec::new() };
        self.compile(equations, &configuration).map_err(|refusal| match refusal {
            Refusal::Fault(fault) => fault,
            Refusal::Treatments => unreachable!("there are none"),
        })
    }

    pub(crate) fn compile(
        &mut self,
        equations: &mut Equations,
        configuration: &Configuration,
    ) -> Result<Program, Refusal> {
        let Configuration { modes, treatments } = configuration;
        let mut live = link(equations, &mut self.slots, modes).map_err(Refusal::Fault)?;
        let order = (!equations.parts.is_empty()).then(|| feed_order(equations, modes));
        let mut treated = Treated::default();
        if !treatments.is_empty() {
            treated = treat(equations, &mut self.surfaces, &mut self.slots, treatments, &mut live)
                .ok_or(Refusal::Treatments)?;
        }
        let graph = &mut equations.graph;
        let latched = self.latch(graph, &live);
        let contacts = (!treatments.is_empty()).then(|| self.compile_contacts(graph, &mut treated));
        let delay_guards = delay::guards(graph, &mut self.slots, &equations.delays, &latched.delay_times);
        let delay_guards = self.switches.latch(graph, &delay_guards, Kinks::Stay);
        let edges = self.switches.domain_edges(graph, &latched.signals);

        let future = [latched.derivatives.as_slice(), &latched.residuals, &latched.delay_sources].concat();
        let flow = [
            future.as_slice(),
            &latched.feeds,
            &latched.delay_times,
            &treated.distances,
            &treated.free_derivatives,
        ]
        .concat();
        let checks = [latched.signals.as_slice(), &latched.conditions].concat();
        let watched = self
            .switches
            .within(graph, &[checks.as_slice(), &flow, &edges, &delay_guards, &treated.guards].concat());
        let mut steering = graph.leaves(&flow, bank::LATCH);
        steering.sort_unstable();

        let outputs = outputs(equations, &latched.signals);
        let plan = order.map(|order| {
            let roots = LatchedRoots {
                feeds: &latched.feeds,
                order: &order,
                derivatives: &future,
                watched: &watched,
            };
            Plan::new(equations, &self.switches, &mut self.readings, &roots)
        });
        let is_sampled =
            |switch| plan.as_ref().is_some_and(|plan| plan.sampled.binary_search(switch).is_ok());
        let bounded: Vec<usize> = watched.iter().filter(|switch| !is_sampled(switch)).copied().collect();
        let fresh_values: Vec<Node> = watched.iter().map(|&switch| self.switches[switch].live).collect();
        let arguments: Vec<Node> = bounded.iter().map(|&switch| self.switches[switch].argument).collect();
        let graph = &mut equations.graph;
        let has_delays = !latched.delay_times.is_empty();
        Ok(Program {
            derivatives: Tape::new(graph, &latched.derivatives),
            live_derivatives: (latched.derivatives != live.derivatives)
                .then(|| Tape::new(graph, &live.derivatives)),
            outputs: Tape::new(graph, &outputs),
            checks: Tape::new(graph, &checks),
            relatch: Tape::new(graph, &fresh_values),
            arguments: Bounds::new(graph, &arguments),
            bounded,
            plan,
            algebraic: (!live.unknowns.is_empty()).then(|| self.compile_algebraic(graph, &live, &latched)),
            delays: has_delays
                .then(|| Delays::new(graph, &mut self.slots, &latched.delay_sources, &latched.delay_times)),
            contacts,
            pulses: PulseCheck::new(graph, &future),
            steers: watched.iter().map(|switch| steering.binary_search(switch).is_ok()).collect(),
            watched,
            signal_nodes: live.signals,
            condition_nodes: live.conditions,
            rows: Rows {
                derivatives: latched.derivatives,
                residuals: latched.residuals,
                unknowns: latched.unknowns,
                delay_times: latched.delay_times,
            },
            jacobian: None,
        })
    }

    /// Kinks matter only in what is integrated or tracked.
    fn latch(&mut self, graph: &mut Graph, live: &Roots) -> Roots {
        let mut latch = |nodes: &[Node], kinks| self.switches.latch(graph, nodes, kinks);
        Roots {
            signals: latch(&live.signals, Kinks::Stay),
            conditions: latch(&live.conditions, Kinks::Stay),
            derivatives: latch(&live.derivatives, Kinks::Latch),
            feeds: latch(&live.feeds, Kinks::Latch),
            delay_sources: latch(&live.delay_sources, Kinks::Latch),
            delay_times: latch(&live.delay_times, Kinks::Latch),
            residuals: latch(&live.residuals, Kinks::Latch),
            unknowns: live.unknowns.clone(),
        }
    }

    /// Leaves latched all that is evaluated during a flow.
    fn compile_contacts(&mut self, graph: &mut Graph, treated: &mut Treated) -> ContactTapes {
        let guards = Tape::new(graph, &treated.guards);
        treated.guards = self.switches.latch(graph, &treated.guards, Kinks::Stay);
        treated.distances = self.switches.latch(graph, &treated.distances, Kinks::Latch);
        treated.free_derivatives = self.switches.latch(graph, &treated.free_derivatives, Kinks::Latch);
        ContactTapes {
            distances: Tape::new(graph, &treated.distances),
            guards,
            guard_values: vec![0.0; treated.guards.len()],
            rates: Tape::new(graph, &treated.rates),
            free_derivatives: Tape::new(graph, &treated.free_derivatives),
            entangled: treated.entangled.clone(),
        }
    }

    fn compile_algebraic(&mut self, graph: &mut Graph, live: &Roots, latched: &Roots) -> Algebraic {
        let places: Vec<usize> = live.unknowns.iter().map(|&unknown| self.slots.place_of(unknown)).collect();
        let is_share: Vec<bool> =
            live.unknowns.iter().map(|unknown| matches!(unknown, Tracked::Share(_))).collect();
        Algebraic {
            latched: Implicit::new(graph, &latched.residuals, &places, &is_share),
            live: (latched.residuals != live.residuals)
                .then(|| Implicit::new(graph, &live.residuals, &places, &is_share)),
            places,
        }
    }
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
        self.cost() + self.checks.cost() + self.rows.derivatives.len() + self.signal_nodes.len()
    }

    /// The operations in one evaluation of the derivatives.
    pub(crate) fn cost(&self) -> usize {
        self.derivatives.cost() + self.algebraic.as_ref().map_or(0, |algebraic| algebraic.latched.cost())
    }

    /// Whether it has unknowns or delays.
    #[inline]
    pub(crate) fn has_tracked(&self) -> bool {
        self.algebraic.is_some() || self.delays.is_some()
    }

    /// Differentiates on first use, since most plants are never stiff. Also returns the solver of its unknowns.
    pub(crate) fn jacobian(
        &mut self,
        graph: &mut Graph,
        slots: &mut Slots,
    ) -> (&mut CompiledJacobian, Option<&mut Implicit>) {
        let jacobian = self.jacobian.get_or_insert_with(|| CompiledJacobian::new(graph, slots, &self.rows));
        (jacobian, self.algebraic.as_mut().map(|algebraic| &mut algebraic.latched))
    }
}
