//! The compiled plant, and the choice of its program. Other modules add what it does: `interface` is the way in.

use std::collections::HashMap;
use std::mem;

use hybridge_continuous::{Settings, TimeScale};
use hybridge_expr::Tape;
use hybridge_protocol::{ContinuousHello, ErrorKind, Failure, Resolution};

use crate::curves::Tolerance;
use crate::definition::{Equations, Fault, Feed};
use crate::memory::Memory;
use crate::program::{Compiler, Configuration, Program, Refusal};
use crate::slots::Tracked;

/// Programs for other configurations are kept up to this total size, and compiled again past it.
const CACHE_LIMIT: usize = 200_000;
/// What a program counts as, however small it is.
const PROGRAM_OVERHEAD: usize = 100;
/// So many are kept whatever their size, since a plant that starts to slide goes back and forth between a few.
const FEWEST_CACHED: usize = 4;

/// Compiled equations, and the state of their switches, modes and inputs.
pub struct EquationSystem {
    pub(crate) equations: Equations,
    pub(crate) hello: ContinuousHello,
    pub(crate) tolerance: Tolerance,
    /// The lengths of a tick and of the run, in the plant's unit of time.
    pub(crate) tick: f64,
    pub(crate) duration: f64,
    pub(crate) compiler: Compiler,
    /// The present configuration with its program, and the programs of earlier ones.
    pub(crate) configuration: Configuration,
    pub(crate) program: Program,
    cached_programs: HashMap<Configuration, Program>,
    /// For each event, the value of each of its resets.
    pub(crate) resets: Vec<Vec<Tape>>,
    /// For each input port of a kind, its place among the inputs; and for each event, its port.
    pub(crate) input_signals: Vec<usize>,
    pub(crate) input_events: Vec<usize>,
    pub(crate) event_ports: Vec<Option<u32>>,
    pub(crate) memory: Memory,
    pub(crate) saved: Option<(Configuration, Memory)>,
    /// The switches whose latches have changed at the present tag, in order; and for each switch, its latch before
    /// that, if it is among them.
    pub(crate) changed_switches: Vec<usize>,
    pub(crate) latches_before: Vec<Option<f64>>,
    /// Why the last trial point had no derivatives, if its algebraic equations had no solution.
    pub(crate) unsolved: Option<Unsolved>,
    pub(crate) buffers: Buffers,
}

/// A point at which algebraic equations could not be solved.
#[derive(Clone, Debug)]
pub(crate) struct Unsolved {
    pub(crate) t: f64,
    pub(crate) state: Vec<f64>,
}

/// Room that carries nothing from one call to the next.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    pub(crate) fresh_latches: Vec<f64>,
    pub(crate) state_before: Vec<f64>,
    pub(crate) limited_state: Vec<f64>,
    pub(crate) slope: Vec<f64>,
    pub(crate) guess: Vec<f64>,
    pub(crate) landing_state: Vec<f64>,
}

impl EquationSystem {
    /// Compiles the initial modes. `hello` lists a port for each exported symbol, in their order.
    pub fn new(
        mut equations: Equations,
        hello: ContinuousHello,
        settings: &Settings,
        resolution: Resolution,
    ) -> Result<Self, Fault> {
        let configuration = Configuration { modes: equations.initial_modes(), treatments: Vec::new() };
        let mut compiler = Compiler::new(&equations);
        let program = compiler.compile_modes(&mut equations, &configuration.modes)?;
        let inputs = &equations.symbols[equations.first_input()..];
        let input_ports = |is_event| {
            (0..inputs.len())
                .filter(|&input| inputs[input].is_event == is_event && inputs[input].is_exported)
                .collect()
        };
        let (mut event_ports, mut resets, mut next_port) = (Vec::new(), Vec::new(), 0);
        for (event, symbol) in equations.events.iter().zip(&equations.symbols[equations.first_event()..]) {
            event_ports.push(symbol.is_exported.then_some(next_port));
            next_port += u32::from(symbol.is_exported);
            resets.push(
                event.resets.iter().map(|(_, value)| Tape::new(&equations.graph, &[value.node])).collect(),
            );
        }
        let scale = TimeScale::new(resolution, settings.time_unit);
        let mut system = Self {
            // With no absolute tolerance, a value of zero would have to be exact.
            tolerance: Tolerance { relative: settings.rtol, absolute: settings.atol.max(1e-150) },
            tick: scale.time(1),
            duration: scale.time(hello.stop.max(1)),
            hello,
            compiler,
            configuration,
            program,
            cached_programs: HashMap::new(),
            resets,
            input_signals: input_ports(false),
            input_events: input_ports(true),
            event_ports,
            memory: Memory::new(&equations),
            saved: None,
            changed_switches: Vec::new(),
            latches_before: Vec::new(),
            unsolved: None,
            buffers: Buffers::default(),
            equations,
        };
        system.cover_new_leaves();
        system.guess_new_unknowns(&[]);
        Ok(system)
    }

    /// How many states the equations have.
    pub fn state_count(&self) -> usize {
        self.equations.derivatives.len()
    }

    /// How many events they have.
    pub fn event_count(&self) -> usize {
        self.equations.events.len()
    }

    /// A feed of a part.
    pub fn feed(&self, part: usize, number: usize) -> &Feed {
        &self.equations.parts[part].feeds[number]
    }

    /// Changes to another configuration and its program. If there is none, all stays as it is.
    pub(crate) fn configure(&mut self, configuration: Configuration) -> Result<(), Refusal> {
        if configuration != self.configuration {
            let program = match self.cached_programs.remove(&configuration) {
                Some(program) => program,
                None => self.compiler.compile(&mut self.equations, &configuration)?,
            };
            let cached = self.cached_programs.len();
            if cached > FEWEST_CACHED && (cached + 1) * (program.size() + PROGRAM_OVERHEAD) > CACHE_LIMIT {
                self.cached_programs.clear();
            }
            let old = mem::replace(&mut self.configuration, configuration);
            self.cached_programs.insert(old, mem::replace(&mut self.program, program));
        }
        self.cover_new_leaves();
        Ok(())
    }

    /// Changes to other modes. Any contacts are found anew when the tag is settled.
    pub(crate) fn configure_modes(&mut self, modes: Vec<usize>) -> Result<(), Failure> {
        let unknowns_before = self.program.rows.unknowns.clone();
        if let Err(Refusal::Fault(Fault { span, message, help })) =
            self.configure(Configuration { modes, treatments: Vec::new() })
        {
            return Err(Failure::new(ErrorKind::Model, format!("{span}: {message}\n  help: {help}")));
        }
        self.guess_new_unknowns(&unknowns_before);
        Ok(())
    }

    pub(crate) fn cover_new_leaves(&mut self) {
        let Compiler { switches, slots, .. } = &self.compiler;
        self.memory.cover(switches.count(), slots.tracked.len(), slots.setting_count());
        self.latches_before.resize(switches.count(), None);
    }

    /// A signal that has just become an unknown starts from the value that it had.
    fn guess_new_unknowns(&mut self, unknowns_before: &[Tracked]) {
        let before: std::collections::HashSet<&Tracked> = unknowns_before.iter().collect();
        for unknown in self.program.rows.unknowns.iter().filter(|unknown| !before.contains(unknown)) {
            if let Tracked::Signal(signal) = *unknown {
                let place = self.compiler.slots.place_of(*unknown);
                self.memory.curves.coefficients[place] = [self.memory.checks[signal], 0.0, 0.0, 0.0, 0.0];
            }
        }
    }

    /// Calls `work` with the state as the equations see it: within its limits.
    #[inline]
    pub(crate) fn within_limits<T>(&mut self, state: &[f64], work: impl FnOnce(&mut Self, &[f64]) -> T) -> T {
        if self.equations.limits.is_empty() {
            return work(self, state);
        }
        let mut limited = mem::take(&mut self.buffers.limited_state);
        state.clone_into(&mut limited);
        self.equations.clamp(&mut limited);
        let result = work(self, &limited);
        self.buffers.limited_state = limited;
        result
    }
}
