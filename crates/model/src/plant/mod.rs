//! The continuous half: equations, events and modes.

mod describe;
mod fmu;
mod names;
mod program;
mod read;
mod rest;
mod settings;
mod switches;
mod system;
mod tables;

use hybridge_continuous::{Settings, Simulator};
use hybridge_expr::{Graph, Node};

pub(crate) use fmu::{is_fmu, open_alone, read_parts};

use crate::Run;
use crate::error::Result;
use crate::half::Half;
use crate::text::Span;
use crate::time::{Tick, Time};

/// The banks of leaves in the plant's expressions.
mod bank {
    pub(super) const TIME: usize = 0;
    pub(super) const STATE: usize = 1;
    /// Each input's value: NaN for an event that is absent.
    pub(super) const INPUT: usize = 2;
    /// The held value of each switch.
    pub(super) const LATCH: usize = 3;
    /// Whether each input event is present.
    pub(super) const PRESENT: usize = 4;
    /// The values of the FMUs' variables.
    pub(super) const FMU: usize = 5;
    /// In equations, signals that are yet to be linked. In a `do`, their values at the tag.
    pub(super) const SIGNAL: usize = 6;
    /// In a `do`, the states before any `do` has run, and whether each of the plant's events fires.
    pub(super) const PRE: usize = 7;
    pub(super) const FIRED: usize = 8;

    /// What changes during a flow.
    pub(super) const FLOWING: [usize; 3] = [TIME, STATE, FMU];
}

/// The whole continuous half, with its parts flattened. Its symbols are the states, the signals, the values
/// of FMUs, the events and the inputs, in that order.
#[derive(Debug)]
pub(crate) struct Equations {
    pub(crate) half: Half,
    graph: Graph,
    initial_state: Vec<f64>,
    derivatives: Vec<Equation>,
    signals: Vec<Equation>,
    events: Vec<Event>,
    /// One for each use of a file.
    automata: Vec<Automaton>,
    fmus: Vec<fmu::Part>,
    /// For each value of an FMU, whose it is.
    owners: Vec<fmu::Owner>,
    run: Run,
    settings: Settings,
    /// The solver's own times, which must suit the resolution.
    solver_times: Vec<Time>,
    /// Where the file chooses the solver.
    solver_span: Option<Span>,
}

/// The right-hand side of a derivative or a signal.
#[derive(Clone, Debug, Default)]
struct Equation {
    automaton: usize,
    /// `None` if every mode has its own.
    usual: Option<Formula>,
    by_mode: Vec<(usize, Formula)>,
}

#[derive(Clone, Debug)]
struct Formula {
    node: Node,
    span: Span,
}

impl Equation {
    fn in_modes(&self, modes: &[usize]) -> &Formula {
        let own =
            self.by_mode.iter().find(|(mode, _)| *mode == modes[self.automaton]).map(|(_, formula)| formula);
        own.or(self.usual.as_ref()).expect("reading has checked that each mode has an equation")
    }

    fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.usual.iter().chain(self.by_mode.iter().map(|(_, formula)| formula))
    }
}

#[derive(Clone, Debug)]
struct Event {
    automaton: usize,
    /// The modes in which it can fire; all if there are none.
    from: Vec<usize>,
    to: Option<usize>,
    condition: Formula,
    /// Whether it fires when the condition turns true (`when`), or whenever it is true (`on`).
    is_edge: bool,
    /// Each assigned state, with its new value.
    resets: Vec<(usize, Formula)>,
}

/// The modes of one use of a file.
#[derive(Clone, Debug, Default)]
struct Automaton {
    prefix: String,
    modes: Vec<String>,
    initial: usize,
}

impl Equations {
    pub(crate) fn into_simulator(self) -> Simulator {
        let settings = self.settings.clone();
        match self.fmus.is_empty() {
            true => Simulator::new(Box::new(system::Plant::new(self)), settings),
            false => Simulator::new(Box::new(fmu::Coupled::new(self)), settings),
        }
    }

    /// The stop time and the spacing of the grid, having checked that every time suits the resolution.
    pub(crate) fn check_times<'a>(&self, tick: impl Into<Tick<'a>>) -> Result<(Option<u64>, Option<u64>)> {
        let tick = tick.into();
        let steps = self.fmus.iter().filter_map(fmu::Part::chosen_step);
        self.solver_times.iter().chain(steps).try_for_each(|time| time.ticks(tick).map(drop))?;
        self.run.ticks(tick)
    }

    fn first_signal(&self) -> usize {
        self.derivatives.len()
    }

    fn first_fmu_value(&self) -> usize {
        self.first_signal() + self.signals.len()
    }

    fn first_event(&self) -> usize {
        self.first_fmu_value() + self.owners.len()
    }

    fn first_input(&self) -> usize {
        self.first_event() + self.events.len()
    }

    fn name(&self, symbol: usize) -> &str {
        &self.half.symbols[symbol].name
    }

    /// The symbol that a leaf stands for.
    fn symbol_of(&self, bank: usize, index: usize) -> Option<usize> {
        match bank {
            bank::STATE | bank::PRE => Some(index),
            bank::SIGNAL => Some(self.first_signal() + index),
            bank::FMU => Some(self.first_fmu_value() + index),
            bank::FIRED => Some(self.first_event() + index),
            bank::INPUT | bank::PRESENT => Some(self.first_input() + index),
            _ => None,
        }
    }

    /// The leaf for the present value of a symbol.
    fn leaf_of(&mut self, symbol: usize) -> Node {
        let (bank, first) = match symbol {
            _ if symbol >= self.first_input() => (bank::INPUT, self.first_input()),
            _ if symbol >= self.first_fmu_value() => (bank::FMU, self.first_fmu_value()),
            _ if symbol >= self.first_signal() => (bank::SIGNAL, self.first_signal()),
            _ => (bank::STATE, 0),
        };
        self.graph.leaf(bank, symbol - first)
    }

    fn initial_modes(&self) -> Vec<usize> {
        self.automata.iter().map(|automaton| automaton.initial).collect()
    }
}
