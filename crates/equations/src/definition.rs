//! What a plant consists of, before it is compiled.

use std::collections::HashMap;

use hybridge_expr::{Graph, Node};
use hybridge_text::Span;

use crate::bank;

/// A whole plant, with any files that it was read from flattened.
#[derive(Debug, Default)]
pub struct Equations {
    /// Holds every expression, over the leaves of [`bank`].
    pub graph: Graph,
    /// The states, the signals, the values of the parts, the events and the inputs, in that order.
    pub symbols: Vec<Symbol>,
    /// The value of each state at time 0.
    pub initial_state: Vec<f64>,
    /// One for each state.
    pub derivatives: Vec<Equation>,
    /// The algebraic signals, in any order.
    pub signals: Vec<Equation>,
    /// The values of all parts.
    pub part_values: Vec<PartValue>,
    /// The inputs of each part.
    pub parts: Vec<PartInputs>,
    /// In the order in which their resets run.
    pub events: Vec<Event>,
    /// Each has a mode of its own.
    pub automata: Vec<Automaton>,
    /// Of the states that have any, in their order.
    pub limits: Vec<Limits>,
    /// Made by [`Self::delayed`].
    pub delays: Vec<Delay>,
    /// The number of each delay, by its source and its time.
    delay_numbers: HashMap<[Node; 2], usize>,
    /// What messages call each table, by the column of its values.
    pub table_names: HashMap<u16, String>,
    /// Whether a sliding mode ends the run.
    pub stops_at_sliding: bool,
}

/// Something that has a name.
#[derive(Clone, Debug)]
pub struct Symbol {
    /// What messages call it.
    pub name: String,
    /// Whether it is an event, and not a signal.
    pub is_event: bool,
    /// Whether its values are booleans.
    pub is_boolean: bool,
    /// Whether it is a port. Ports of one kind are numbered in the order of their symbols.
    pub is_exported: bool,
}

/// The right-hand side of a derivative or a signal.
#[derive(Clone, Debug, Default)]
pub struct Equation {
    /// The automaton whose mode chooses the formula.
    pub automaton: usize,
    /// `None` if every mode has its own.
    pub usual: Option<Formula>,
    /// The modes that have their own.
    pub by_mode: Vec<(usize, Formula)>,
    /// For an implicit signal: the value to start its search from. Its formula is then a residual, which must be
    /// zero.
    pub guess: Option<f64>,
}

/// The range that a state keeps to. An end that it does not have is infinite.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The state's number.
    pub state: usize,
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
}

/// The past of an expression.
#[derive(Clone, Debug)]
pub struct Delay {
    /// The expression.
    pub source: Formula,
    /// How far back it is read, in the plant's unit of time.
    pub time: Node,
    /// The most that this can be.
    pub longest: f64,
}

impl Delay {
    /// A time that touches its maximum, as `2 + sin(t)` does 3, may pass it by rounding or by the solver's error.
    pub(crate) fn longest_with_rounding(&self) -> f64 {
        self.longest * (1.0 + 1e-6)
    }
}

/// An expression, and where it was written.
#[derive(Clone, Debug)]
pub struct Formula {
    /// The expression.
    pub node: Node,
    /// Its place, for messages.
    pub span: Span,
}

/// Something that happens at a tag.
#[derive(Clone, Debug)]
pub struct Event {
    /// The automaton that `from` and `to` refer to.
    pub automaton: usize,
    /// The modes in which it can fire; all if there are none.
    pub from: Vec<usize>,
    /// The mode that it enters.
    pub to: Option<usize>,
    /// A boolean.
    pub condition: Formula,
    /// Whether it fires when the condition turns true (`when`), or whenever it is true (`on`).
    pub is_edge: bool,
    /// Each assigned state, with its new value.
    pub resets: Vec<(usize, Formula)>,
    /// Whether a warning has told of its reset. There is only one.
    pub has_been_warned_of: bool,
}

/// A set of modes, of which the plant is in one.
#[derive(Clone, Debug, Default)]
pub struct Automaton {
    /// What the names in it begin with.
    pub prefix: String,
    /// Their names. A plant without modes has none, and is in mode 0.
    pub modes: Vec<String>,
    /// The first mode.
    pub initial: usize,
}

/// A value that a part supplies.
#[derive(Clone, Debug, Default)]
pub struct PartValue {
    /// Whose it is.
    pub part: usize,
    /// Whether it can change between two tags at which the plant is settled.
    pub flows: bool,
    /// The feeds of its part that it depends on with no delay.
    pub feedthrough: Vec<usize>,
    /// Whether those are all feeds, only because the part does not say.
    pub is_feedthrough_assumed: bool,
}

/// What goes into one part.
#[derive(Clone, Debug, Default)]
pub struct PartInputs {
    /// Whether it follows its feeds within a step. If not, it takes them only at tags.
    pub follows_feeds: bool,
    /// One for each value of its inputs that is wired.
    pub feeds: Vec<Feed>,
}

/// An expression whose value goes into a part.
#[derive(Clone, Debug)]
pub struct Feed {
    /// What messages call the input.
    pub name: String,
    /// The expression.
    pub formula: Formula,
    /// Whether the input may change during a flow.
    pub is_continuous: bool,
}

/// Why equations cannot be run.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The equation to look at.
    pub span: Span,
    /// What is wrong.
    pub message: String,
    /// What might cure it.
    pub help: String,
}

impl Equation {
    pub(crate) fn in_modes(&self, modes: &[usize]) -> &Formula {
        match self.by_mode.iter().find(|(mode, _)| *mode == modes[self.automaton]) {
            Some((_, formula)) => formula,
            None => self.usual.as_ref().expect("the reader has checked that each mode has an equation"),
        }
    }

    /// Its formulas in all modes.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.usual.iter().chain(self.by_mode.iter().map(|(_, formula)| formula))
    }
}

impl Equations {
    /// The symbol of the first signal.
    pub fn first_signal(&self) -> usize {
        self.derivatives.len()
    }

    /// The symbol of the first value of a part.
    pub fn first_part_value(&self) -> usize {
        self.first_signal() + self.signals.len()
    }

    /// The symbol of the first event.
    pub fn first_event(&self) -> usize {
        self.first_part_value() + self.part_values.len()
    }

    /// The symbol of the first input.
    pub fn first_input(&self) -> usize {
        self.first_event() + self.events.len()
    }

    /// The name of a symbol.
    pub fn name(&self, symbol: usize) -> &str {
        &self.symbols[symbol].name
    }

    /// The symbol that a leaf stands for.
    pub fn symbol_of(&self, bank: usize, index: usize) -> Option<usize> {
        match bank {
            bank::STATE | bank::PRE => Some(index),
            bank::SIGNAL => Some(self.first_signal() + index),
            bank::PART => Some(self.first_part_value() + index),
            bank::FIRED => Some(self.first_event() + index),
            bank::INPUT | bank::PRESENT => Some(self.first_input() + index),
            _ => None,
        }
    }

    /// The leaf for the present value of a symbol.
    pub fn leaf_of(&mut self, symbol: usize) -> Node {
        let (bank, first) = match symbol {
            _ if symbol >= self.first_input() => (bank::INPUT, self.first_input()),
            _ if symbol >= self.first_part_value() => (bank::PART, self.first_part_value()),
            _ if symbol >= self.first_signal() => (bank::SIGNAL, self.first_signal()),
            _ => (bank::STATE, 0),
        };
        self.graph.leaf(bank, symbol - first)
    }

    /// Every formula of an equation or an event, in all modes.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let of_equations = self.derivatives.iter().chain(&self.signals).flat_map(Equation::formulas);
        let resets = self.events.iter().flat_map(|event| &event.resets).map(|(_, formula)| formula);
        let delayed = self.delays.iter().map(|delay| &delay.source);
        of_equations.chain(delayed).chain(self.events.iter().map(|event| &event.condition)).chain(resets)
    }

    /// The leaf for the value that a delay puts out.
    pub fn delayed(&mut self, delay: Delay) -> Node {
        let number = *self.delay_numbers.entry([delay.source.node, delay.time]).or_insert(self.delays.len());
        if number == self.delays.len() {
            self.delays.push(delay);
        }
        self.graph.leaf(bank::TRACKED, number)
    }

    /// The delay that a leaf stands for.
    pub fn delay_of(&self, bank: usize, index: usize) -> Option<&Delay> {
        self.delays.get(index).filter(|_| bank == bank::TRACKED)
    }

    /// Moves each state into its limits, and returns whether any was outside.
    #[inline]
    pub(crate) fn clamp(&self, state: &mut [f64]) -> bool {
        let mut was_outside = false;
        for limits in &self.limits {
            let value = &mut state[limits.state];
            was_outside |= *value < limits.min || *value > limits.max;
            *value = value.clamp(limits.min, limits.max);
        }
        was_outside
    }

    pub(crate) fn is_limit(&self, state: usize, value: f64) -> bool {
        let own =
            self.limits.binary_search_by_key(&state, |limits| limits.state).map(|place| self.limits[place]);
        own.is_ok_and(|limits| value == limits.min || value == limits.max)
    }

    /// Every feed of every part, in order.
    pub(crate) fn feeds(&self) -> impl Iterator<Item = &Feed> {
        self.parts.iter().flat_map(|part| &part.feeds)
    }

    pub(crate) fn initial_modes(&self) -> Vec<usize> {
        self.automata.iter().map(|automaton| automaton.initial).collect()
    }
}
