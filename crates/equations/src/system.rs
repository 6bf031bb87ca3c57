//! The equations as a system for the continuous simulator.

use std::collections::HashMap;
use std::mem;

use hybridge_continuous::{Jacobian, Step, System, Visit};
use hybridge_expr::Tape;
use hybridge_protocol::{ContinuousHello, DiscreteHello, ErrorKind, Event, Failure, Terms};

use crate::definition::{Equations, Fault};
use crate::memory::{Memory, Turn};
use crate::program::{Compiler, Program};
use crate::switches::is_same;
use crate::{bank, crossing, rest};

/// Programs for other modes are kept up to this total size, and compiled again past it.
const CACHE_LIMIT: usize = 200_000;
/// What a program counts as, however small it is.
const PROGRAM_OVERHEAD: usize = 100;

/// Compiled equations, and the state of their switches, modes and inputs.
pub struct EquationSystem {
    pub(crate) equations: Equations,
    hello: ContinuousHello,
    pub(crate) compiler: Compiler,
    /// The program for the present modes, and those for earlier ones.
    pub(crate) program: Program,
    cached_programs: HashMap<Vec<usize>, Program>,
    /// For each event, the value of each of its resets.
    pub(crate) resets: Vec<Vec<Tape>>,
    /// For each input port of a kind, its place among the inputs; and for each event, its port.
    input_signals: Vec<usize>,
    input_events: Vec<usize>,
    pub(crate) event_ports: Vec<Option<u32>>,
    pub(crate) memory: Memory,
    saved: Option<Memory>,
    pub(crate) latches_before_preview: Option<Vec<f64>>,
    /// Buffers: the fresh value of each watched switch, and the states before a tag's resets.
    pub(crate) fresh_latches: Vec<f64>,
    pub(crate) state_before: Vec<f64>,
}

impl EquationSystem {
    /// Compiles the initial modes. `hello` lists a port for each exported symbol, in their order.
    pub fn new(mut equations: Equations, hello: ContinuousHello) -> Result<Self, Fault> {
        let mut memory = Memory::new(&equations);
        let mut compiler = Compiler::default();
        let program = compiler.compile(&mut equations, &memory.modes, &[])?;
        memory.cover_switches(compiler.switches.count());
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
        Ok(Self {
            hello,
            compiler,
            program,
            cached_programs: HashMap::new(),
            resets,
            input_signals: input_ports(false),
            input_events: input_ports(true),
            event_ports,
            memory,
            saved: None,
            latches_before_preview: None,
            fresh_latches: Vec::new(),
            state_before: equations.initial_state.clone(),
            equations,
        })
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
    pub fn feed(&self, part: usize, number: usize) -> &crate::Feed {
        &self.equations.parts[part].feeds[number]
    }

    fn compile(&mut self) -> Result<Program, Failure> {
        let compiled = self.compiler.compile(&mut self.equations, &self.memory.modes, &self.memory.unlatched);
        compiled.map_err(|Fault { span, message, help }| {
            Failure::new(ErrorKind::Model, format!("{span}: {message}\n  help: {help}"))
        })
    }

    /// Swaps in the program for `memory.modes`, in place of that for `old_modes`.
    pub(crate) fn change_program(&mut self, old_modes: &[usize]) -> Result<(), Failure> {
        if self.memory.modes != old_modes {
            let program = match self.cached_programs.remove(&self.memory.modes) {
                Some(program) => program,
                None => self.compile()?,
            };
            if (self.cached_programs.len() + 1) * (program.size() + PROGRAM_OVERHEAD) > CACHE_LIMIT {
                self.cached_programs.clear();
            }
            self.cached_programs.insert(old_modes.to_vec(), mem::replace(&mut self.program, program));
        }
        self.memory.cover_switches(self.compiler.switches.count());
        Ok(())
    }

    /// Discards every program, since `memory.unlatched` has changed.
    fn renew_program(&mut self) -> Result<(), Failure> {
        self.cached_programs.clear();
        self.program = self.compile()?;
        self.memory.cover_switches(self.compiler.switches.count());
        Ok(())
    }

    /// Fills `fresh_latches`.
    #[inline]
    pub(crate) fn evaluate_switches(&mut self, t: f64, state: &[f64]) {
        self.fresh_latches.resize(self.program.watched.len(), 0.0);
        self.program.relatch.run(&self.memory.banks(&t, state), &mut self.fresh_latches);
    }

    fn relatch(&mut self, t: f64, state: &[f64], visit: &mut Visit) {
        self.evaluate_switches(t, state);
        let Self { program, memory, fresh_latches, compiler, .. } = self;
        for ((&switch, &fresh), steers) in program.watched.iter().zip(&*fresh_latches).zip(&program.steers) {
            let old = mem::replace(&mut memory.latches[switch], fresh);
            if is_same(old, fresh) {
                continue;
            }
            let turn = (!old.is_nan()).then_some(Turn { time: t, is_upward: fresh > old });
            memory.turns[switch] = [turn, memory.turns[switch][0]];
            visit.changes_flow |= steers;
            if compiler.switches[switch].jumps {
                visit.turned.push(switch);
            }
        }
    }

    #[inline]
    fn take_inputs(&mut self, values: &[f64]) {
        if self.memory.inputs.len() == values.len() {
            // All inputs are signals with ports.
            self.memory.inputs.copy_from_slice(values);
        } else {
            for (&input, &value) in self.input_signals.iter().zip(values) {
                self.memory.inputs[input] = value;
            }
        }
    }

    /// An input event is present for one microstep.
    #[inline]
    fn take_arrivals(&mut self, arrivals: &[Event]) {
        let memory = &mut self.memory;
        if memory.has_arrivals {
            for &input in &self.input_events {
                memory.inputs[input] = f64::NAN;
                memory.present[input] = 0.0;
            }
        }
        memory.has_arrivals = !arrivals.is_empty();
        for event in arrivals {
            let input = self.input_events[event.port as usize];
            memory.inputs[input] = event.value;
            memory.present[input] = 1.0;
        }
    }
}

impl System for EquationSystem {
    fn hello(&mut self, _: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        Ok(self.hello.clone())
    }

    fn start(&mut self, _: &Terms, inputs: &[f64]) -> Result<Vec<f64>, Failure> {
        self.take_inputs(inputs);
        Ok(self.equations.initial_state.clone())
    }

    fn derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        let banks = self.memory.banks(&t, state);
        self.program.derivatives.run(&banks, slope);
        if let Some(live) = &mut self.program.live_derivatives
            && slope.iter().any(|slope| !slope.is_finite())
        {
            live.run(&banks, slope);
        }
    }

    fn jacobian_kind(&mut self) -> Jacobian {
        self.program.jacobian(&mut self.equations.graph).0.clone()
    }

    fn jacobian(&mut self, t: f64, state: &[f64], entries: &mut [f64]) {
        self.program.jacobian(&mut self.equations.graph).1.run(&self.memory.banks(&t, state), entries);
    }

    fn outputs(&mut self, t: f64, state: &[f64], outputs: &mut [f64]) {
        self.program.outputs.run(&self.memory.banks(&t, state), outputs);
    }

    fn settle(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Result<(), Failure> {
        if !self.program.watched.is_empty() {
            self.relatch(t, state, visit);
        }
        visit.goes_on = self.memory.has_arrivals;
        if self.memory.checks.is_empty() { Ok(()) } else { self.find_events(t, state, visit) }
    }

    fn transition(
        &mut self,
        t: f64,
        state: &mut [f64],
        inputs: Option<&[f64]>,
        arrivals: &[Event],
    ) -> Result<bool, Failure> {
        let has_changed = self.memory.fired.contains(&1.0) && self.carry_out_events(t, state)?;
        if let Some(inputs) = inputs {
            self.take_inputs(inputs);
        }
        self.take_arrivals(arrivals);
        Ok(has_changed)
    }

    fn first_crossing(&mut self, step: &Step, after: u64) -> Option<u64> {
        let Program { bounded, arguments, .. } = &mut self.program;
        if bounded.is_empty() {
            return None;
        }
        let search =
            crossing::Search { graph: &self.equations.graph, held: &self.memory.banks(&0.0, &[]), step };
        search.first_crossing(&mut self.compiler.switches, bounded, arguments, after)
    }

    fn margin(&mut self, switch: usize, t: f64, state: &[f64]) -> f64 {
        crossing::margin(
            &self.equations.graph,
            &mut self.compiler.switches,
            switch,
            &self.memory.banks(&t, state),
        )
    }

    fn watches(&self, switch: usize) -> bool {
        self.program.watched.binary_search(&switch).is_ok()
    }

    fn is_turning_back(&self, switch: usize) -> bool {
        let goes_on_the_same_way = matches!(self.memory.turns[switch], [Some(last), Some(before)] if last.is_upward == before.is_upward);
        let live = self.compiler.switches[switch].live;
        !goes_on_the_same_way && self.equations.graph.reads(live, &[bank::STATE, bank::INPUT, bank::PART])
    }

    fn unlatch(&mut self, switch: usize, t: f64, state: &[f64], other_side: &[f64]) -> bool {
        let overshoot = self.margin(switch, t, state);
        let Self { program, memory, compiler, .. } = self;
        let Some(live) = &mut program.live_derivatives else { return false };
        let derivatives = |state: &[f64], slope: &mut [f64]| live.run(&memory.banks(&t, state), slope);
        if !rest::is_rest(overshoot, state, other_side, derivatives) {
            return false;
        }
        // One boundary is often several switches, as in `sign(x) * sqrt(abs(x))`.
        for &switch in &program.watched {
            if memory.turns[switch][0].is_some_and(|turn| turn.time == t) {
                memory.unlatched.push(compiler.switches[switch].live);
            }
        }
        if self.renew_program().is_err() {
            return false;
        }
        self.relatch(t, state, &mut Visit::default());
        true
    }

    fn is_disarmed(&self, event: usize) -> bool {
        self.memory.held.get(event).is_none_or(|&held| held)
    }

    fn state_name(&self, index: usize) -> String {
        self.equations.name(index).to_owned()
    }

    fn event_name(&self, index: usize) -> String {
        self.equations.name(self.equations.first_event() + index).to_owned()
    }

    fn switch_name(&self, switch: usize) -> String {
        format!("`{}`", self.equations.print(self.compiler.switches[switch].live, &self.program.signal_nodes))
    }

    fn explain(&mut self, t: f64, state: &[f64]) -> Option<String> {
        self.undefined_derivative(t, state).map(|failure| failure.message)
    }

    fn extra_cost(&self) -> u64 {
        (self.program.derivatives.cost() + self.program.relatch.cost()) as u64
    }

    fn save(&mut self) -> Result<(), Failure> {
        self.saved = Some(self.memory.clone());
        Ok(())
    }

    fn restore(&mut self) -> Result<(), Failure> {
        let Some(saved) = self.saved.clone() else { return Ok(()) };
        let old = mem::replace(&mut self.memory, saved);
        if old.unlatched == self.memory.unlatched {
            self.change_program(&old.modes)
        } else {
            self.renew_program()
        }
    }
}
