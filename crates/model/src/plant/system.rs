//! The equations as a system for the continuous simulator.

use std::collections::HashMap;
use std::mem;

use hybridge_continuous::{Jacobian, Step, System, Visit};
use hybridge_expr::{Leaf, Node, Tape};
use hybridge_protocol::{ContinuousHello, DiscreteHello, ErrorKind, Event, Failure, PortKind, Terms};

use super::program::Program;
use super::rest;
use super::switches::{Held, Switches, is_same};
use super::{Equations, Formula, bank};

/// Programs for other modes are kept up to this total size, and compiled again past it.
const SHELF_LIMIT: usize = 200_000;
/// What a program counts as, however small it is.
const PROGRAM_OVERHEAD: usize = 100;

pub(super) struct Plant {
    pub(super) equations: Equations,
    pub(super) switches: Switches,
    /// The program for the present modes, and those for earlier ones.
    pub(super) program: Program,
    shelf: HashMap<Vec<usize>, Program>,
    resets: Vec<Vec<Tape>>,
    /// For each input port of a kind, its place among the inputs; and for each event, its port.
    input_signals: Vec<usize>,
    input_events: Vec<usize>,
    event_ports: Vec<Option<u32>>,
    pub(super) memory: Memory,
    saved: Option<Memory>,
    fresh_latches: Vec<f64>,
    state_before: Vec<f64>,
}

/// All that changes in a run, other than the states.
#[derive(Clone, Debug)]
pub(super) struct Memory {
    modes: Vec<usize>,
    inputs: Vec<f64>,
    present: Vec<f64>,
    has_arrivals: bool,
    pub(super) latches: Vec<f64>,
    /// For each switch, its last two turns, latest first.
    turns: Vec<[Turn; 2]>,
    /// The live values of the switches at which the plant has come to rest.
    unlatched: Vec<Node>,
    pub(super) fmu_values: Vec<f64>,
    /// At the last tag: each signal and then each condition; whether each event fired; and whether its
    /// condition held.
    checks: Vec<f64>,
    fired: Vec<f64>,
    held: Vec<bool>,
}

/// When a switch turned, and whether its value rose.
type Turn = Option<(f64, bool)>;

impl Memory {
    #[inline]
    pub(super) fn banks<'a>(&'a self, t: &'a f64, state: &'a [f64]) -> Held<'a> {
        [std::slice::from_ref(t), state, &self.inputs, &self.latches, &self.present, &self.fmu_values]
    }
}

impl Plant {
    pub(super) fn new(mut equations: Equations) -> Self {
        let (modes, mut switches) = (equations.initial_modes(), Switches::default());
        let program = Program::compile(&mut equations, &mut switches, &modes, &[])
            .expect("reading has checked the initial modes");
        let (own, inputs) = equations.half.symbols.split_at(equations.first_input());
        let of_kind = |kind| {
            (0..inputs.len())
                .filter(|&input| inputs[input].kind == kind && inputs[input].is_exported)
                .collect()
        };
        let mut ports = 0..;
        let compile = |resets: &[(usize, Formula)]| {
            resets.iter().map(|(_, value)| Tape::new(&equations.graph, &[value.node])).collect()
        };
        Self {
            resets: equations.events.iter().map(|event| compile(&event.resets)).collect(),
            input_signals: of_kind(PortKind::Signal),
            input_events: of_kind(PortKind::Event),
            event_ports: own[equations.first_event()..]
                .iter()
                .map(|event| event.is_exported.then(|| ports.next()).flatten())
                .collect(),
            memory: Memory {
                modes,
                inputs: vec![f64::NAN; inputs.len()],
                present: vec![0.0; inputs.len()],
                has_arrivals: false,
                latches: vec![f64::NAN; switches.count()],
                turns: vec![[None; 2]; switches.count()],
                unlatched: Vec::new(),
                fmu_values: vec![0.0; equations.owners.len()],
                checks: vec![0.0; equations.signals.len() + equations.events.len()],
                fired: vec![0.0; equations.events.len()],
                // Being true at the start is no turn, but entering the initial mode is an entry.
                held: equations.events.iter().map(|event| event.from.is_empty()).collect(),
            },
            saved: None,
            fresh_latches: Vec::new(),
            state_before: equations.initial_state.clone(),
            shelf: HashMap::new(),
            program,
            switches,
            equations,
        }
    }

    fn compile(&mut self) -> Result<Program, Failure> {
        let Memory { modes, unlatched, .. } = &self.memory;
        Program::compile(&mut self.equations, &mut self.switches, modes, unlatched)
            .map_err(|fault| Failure::new(ErrorKind::Model, fault.to_string()))
    }

    /// Swaps in the program for `memory.modes`, in place of that for `old_modes`.
    fn change_program(&mut self, old_modes: Vec<usize>) -> Result<(), Failure> {
        if self.memory.modes != old_modes {
            let program = self.shelf.remove(&self.memory.modes).map_or_else(|| self.compile(), Ok)?;
            if (self.shelf.len() + 1) * (program.size() + PROGRAM_OVERHEAD) > SHELF_LIMIT {
                self.shelf.clear();
            }
            self.shelf.insert(old_modes, mem::replace(&mut self.program, program));
        }
        self.cover_new_switches();
        Ok(())
    }

    /// Discards every program, since `memory.unlatched` has changed.
    fn renew_program(&mut self) -> Result<(), Failure> {
        self.shelf.clear();
        self.program = self.compile()?;
        self.cover_new_switches();
        Ok(())
    }

    fn cover_new_switches(&mut self) {
        self.memory.latches.resize(self.switches.count(), f64::NAN);
        self.memory.turns.resize(self.switches.count(), [None; 2]);
    }

    fn relatch(&mut self, t: f64, state: &[f64], visit: &mut Visit) {
        let Self { program, memory, fresh_latches, .. } = self;
        fresh_latches.resize(program.watched.len(), 0.0);
        program.relatch.run(&memory.banks(&t, state), fresh_latches);
        for ((&switch, &fresh), steers) in program.watched.iter().zip(&*fresh_latches).zip(&program.steers) {
            let old = mem::replace(&mut memory.latches[switch], fresh);
            if !is_same(old, fresh) {
                memory.turns[switch] = [(!old.is_nan()).then_some((t, fresh > old)), memory.turns[switch][0]];
                visit.changes_flow |= steers;
                visit.turned.extend(self.switches.jumps(switch).then_some(switch));
            }
        }
    }

    /// Latches every switch afresh, for an FMU's inputs, with no regard to which have turned.
    pub(super) fn relatch_quietly(&mut self, t: f64, state: &[f64]) {
        self.relatch(t, state, &mut Visit::default());
    }

    fn find_events(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Result<(), Failure> {
        let mut checks = mem::take(&mut self.memory.checks);
        self.program.checks.run(&self.memory.banks(&t, state), &mut checks);
        self.memory.checks = checks;
        if self.memory.checks.iter().any(|value| value.is_nan()) {
            return Err(self.undefined_check(t, state));
        }
        let Memory { checks, fired, held, .. } = &mut self.memory;
        for (number, (event, &condition)) in
            self.equations.events.iter().zip(&checks[self.equations.signals.len()..]).enumerate()
        {
            let was_held = mem::replace(&mut held[number], condition == 1.0);
            if condition == 1.0 && !(event.is_edge && was_held) {
                fired[number] = 1.0;
                visit.fired.push(number);
                visit.events.extend(self.event_ports[number].map(|port| Event::new(port, 0.0)));
            }
        }
        Ok(())
    }

    /// Runs the `do`s in file order, and takes each automaton's first `to`.
    fn carry_out(&mut self, t: f64, state: &mut [f64]) -> Result<bool, Failure> {
        self.state_before.copy_from_slice(state);
        let mut targets = Vec::new();
        for (number, event) in
            self.equations.events.iter().enumerate().filter(|&(number, _)| self.memory.fired[number] == 1.0)
        {
            for ((target, formula), tape) in event.resets.iter().zip(&mut self.resets[number]) {
                let ([time, now, inputs, latches, present, fmu_values], mut value) =
                    (self.memory.banks(&t, state), [0.0]);
                let banks = [
                    time,
                    now,
                    inputs,
                    latches,
                    present,
                    fmu_values,
                    &self.memory.checks,
                    &self.state_before,
                    &self.memory.fired,
                ];
                tape.run(&banks, &mut value);
                if !value[0].is_finite() {
                    let cause =
                        self.equations.why_undefined(formula.node, |Leaf { bank, index }| banks[bank][index]);
                    let (name, state) = (
                        self.equations.name(self.equations.first_event() + number),
                        self.equations.name(*target),
                    );
                    return Err(Failure::new(
                        ErrorKind::Model,
                        format!("{}: `{name}` cannot assign `{state}`: {cause}", formula.span),
                    ));
                }
                state[*target] = value[0];
            }
            targets.extend(event.to.map(|mode| (event.automaton, mode)));
        }
        self.memory.fired.fill(0.0);
        Ok(self.enter_modes(&targets)? || state != self.state_before)
    }

    fn enter_modes(&mut self, targets: &[(usize, usize)]) -> Result<bool, Failure> {
        if targets.is_empty() {
            return Ok(false);
        }
        let (old_modes, Memory { modes, held, .. }) = (self.memory.modes.clone(), &mut self.memory);
        targets.iter().rev().for_each(|&(automaton, mode)| modes[automaton] = mode);
        for (event, held) in self.equations.events.iter().zip(held) {
            *held &= event.from.is_empty() || modes[event.automaton] == old_modes[event.automaton];
        }
        let has_changed = *modes != old_modes;
        // If the new modes cannot be compiled, the old ones stay, so that a snapshot can still be restored.
        self.change_program(old_modes.clone()).inspect_err(|_| self.memory.modes = old_modes)?;
        Ok(has_changed)
    }

    /// Names the first of these formulas, by symbol, that is undefined although the signals in it are not.
    #[cold]
    fn blame<'f>(
        &'f self,
        t: f64,
        state: &[f64],
        formulas: impl Iterator<Item = (String, &'f Formula)>,
        is_bad: fn(f64) -> bool,
    ) -> Option<String> {
        let (banks, graph) = (self.memory.banks(&t, state), &self.equations.graph);
        let signals = graph.evaluate(&self.program.signal_nodes, |Leaf { bank, index }| banks[bank][index]);
        let leaf =
            |Leaf { bank, index }| if bank == bank::SIGNAL { signals[index] } else { banks[bank][index] };
        let own = self.equations.signals.iter().enumerate().map(|(signal, equation)| {
            (
                format!("the signal `{}`", self.equations.name(self.equations.first_signal() + signal)),
                equation.in_modes(&self.memory.modes),
            )
        });
        let bad: Vec<_> =
            own.filter(|(_, formula)| graph.evaluate(&[formula.node], leaf)[0].is_nan()).collect();
        let bad: Vec<_> = bad
            .into_iter()
            .chain(formulas.filter(|(_, formula)| is_bad(graph.evaluate(&[formula.node], leaf)[0])))
            .collect();
        let is_source = |formula: &Formula| {
            graph.leaves(&[formula.node], bank::SIGNAL).iter().all(|&signal| !signals[signal].is_nan())
        };
        let (what, formula) = bad.iter().find(|(_, formula)| is_source(formula)).or(bad.first())?;
        Some(format!(
            "{}: {what} has no value: {}",
            formula.span,
            self.equations.why_undefined(formula.node, leaf)
        ))
    }

    #[cold]
    fn undefined_check(&self, t: f64, state: &[f64]) -> Failure {
        let conditions =
            self.equations.events.iter().zip(&self.memory.checks[self.equations.signals.len()..]).enumerate();
        let conditions = conditions.filter(|(_, (_, value))| value.is_nan());
        let conditions = conditions.map(|(number, (event, _))| {
            (format!("the condition of `{}`", self.event_name(number)), &event.condition)
        });
        let message = self
            .blame(t, state, conditions, f64::is_nan)
            .unwrap_or_else(|| "a signal is not a number (NaN)".to_owned());
        Failure::new(
            if message.ends_with(super::describe::ABSENT) { ErrorKind::Model } else { ErrorKind::Solver },
            message,
        )
    }

    #[inline]
    fn take_inputs(&mut self, inputs: &[f64]) {
        if self.memory.inputs.len() == inputs.len() {
            self.memory.inputs.copy_from_slice(inputs);
        } else {
            self.input_signals
                .iter()
                .zip(inputs)
                .for_each(|(&input, &value)| self.memory.inputs[input] = value);
        }
    }
}

impl System for Plant {
    fn hello(&mut self, peer: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        let (stop, record) = self.equations.check_times(peer)?;
        let mut hello = peer.answer(&self.equations.run.name, stop, self.equations.half.bare_ports())?;
        (hello.record, hello.can_roll_back) = (record, true);
        Ok(hello)
    }

    fn start(&mut self, _: &Terms, inputs: &[f64]) -> Result<Vec<f64>, Failure> {
        self.take_inputs(inputs);
        Ok(self.equations.initial_state.clone())
    }

    fn derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        let banks = self.memory.banks(&t, state);
        self.program.derivatives.run(&banks, slope);
        if let Some(live) =
            self.program.live_derivatives.as_mut().filter(|_| slope.iter().any(|slope| !slope.is_finite()))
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
        let has_changed = self.memory.fired.contains(&1.0) && self.carry_out(t, state)?;
        inputs.into_iter().for_each(|inputs| self.take_inputs(inputs));
        let memory = &mut self.memory;
        if mem::replace(&mut memory.has_arrivals, !arrivals.is_empty()) {
            self.input_events
                .iter()
                .for_each(|&input| (memory.inputs[input], memory.present[input]) = (f64::NAN, 0.0));
        }
        for event in arrivals {
            let input = self.input_events[event.port as usize];
            (memory.inputs[input], memory.present[input]) = (event.value, 1.0);
        }
        Ok(has_changed)
    }

    fn first_crossing(&mut self, step: &Step, after: u64) -> Option<u64> {
        let Program { bounded, arguments, .. } = &mut self.program;
        if bounded.is_empty() {
            return None;
        }
        self.switches.first_crossing(
            &self.equations.graph,
            (bounded, arguments),
            &self.memory.banks(&0.0, &[]),
            step,
            after,
        )
    }

    fn margin(&mut self, switch: usize, t: f64, state: &[f64]) -> f64 {
        self.switches.margin(&self.equations.graph, switch, &self.memory.banks(&t, state))
    }

    fn watches(&self, switch: usize) -> bool {
        self.program.watched.binary_search(&switch).is_ok()
    }

    fn is_turning_back(&self, switch: usize) -> bool {
        let goes_on =
            matches!(self.memory.turns[switch], [Some((_, now)), Some((_, before))] if now == before);
        !goes_on
            && self.equations.graph.reads(self.switches.live(switch), &[bank::STATE, bank::INPUT, bank::FMU])
    }

    fn unlatch(&mut self, switch: usize, t: f64, state: &[f64], other_side: &[f64]) -> bool {
        let overshoot = self.margin(switch, t, state);
        let Self { program, memory, switches, .. } = self;
        let Some(live) = &mut program.live_derivatives else { return false };
        let derivatives = |state: &[f64], slope: &mut [f64]| live.run(&memory.banks(&t, state), slope);
        if !rest::is_rest(overshoot, state, other_side, derivatives) {
            return false;
        }
        // One boundary is often several switches, as in `sign(x) * sqrt(abs(x))`.
        let has_just_turned = |&&switch: &&usize| memory.turns[switch][0].is_some_and(|(when, _)| when == t);
        let boundary = program.watched.iter().filter(has_just_turned).map(|&switch| switches.live(switch));
        memory.unlatched.extend(boundary);
        self.renew_program().inspect(|()| self.relatch_quietly(t, state)).is_ok()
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
        format!("`{}`", self.equations.print(self.switches.live(switch), &self.program.signal_nodes))
    }

    fn explain(&mut self, t: f64, state: &[f64]) -> Option<String> {
        let derivatives = self.equations.derivatives.iter().enumerate();
        let derivatives = derivatives.map(|(state, equation)| {
            (format!("the derivative of `{}`", self.state_name(state)), equation.in_modes(&self.memory.modes))
        });
        self.blame(t, state, derivatives, |value| !value.is_finite())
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
            self.change_program(old.modes)
        } else {
            self.renew_program()
        }
    }
}
