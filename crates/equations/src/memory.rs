//! All that changes in a run, other than the states. A snapshot is a copy of this.

use hybridge_expr::Node;

use crate::bank::Banks;
use crate::definition::Equations;

#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub(crate) modes: Vec<usize>,
    pub(crate) inputs: Vec<f64>,
    pub(crate) present: Vec<f64>,
    pub(crate) has_arrivals: bool,
    pub(crate) latches: Vec<f64>,
    /// For each switch, its last two turns, latest first.
    pub(crate) turns: Vec<[Option<Turn>; 2]>,
    /// The live values of the switches at which the plant has come to rest.
    pub(crate) unlatched: Vec<Node>,
    pub(crate) part_values: Vec<f64>,
    /// At the last tag: each signal and then each condition.
    pub(crate) checks: Vec<f64>,
    /// For each event: whether it fired at the last tag, as 0 or 1, and whether its condition held there.
    pub(crate) fired: Vec<f64>,
    pub(crate) held: Vec<bool>,
}

/// A change of a switch's value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    pub(crate) time: f64,
    pub(crate) is_upward: bool,
}

impl Memory {
    pub(crate) fn new(equations: &Equations) -> Self {
        let inputs = equations.symbols.len() - equations.first_input();
        Self {
            modes: equations.initial_modes(),
            inputs: vec![f64::NAN; inputs],
            present: vec![0.0; inputs],
            has_arrivals: false,
            latches: Vec::new(),
            turns: Vec::new(),
            unlatched: Vec::new(),
            part_values: vec![0.0; equations.part_values.len()],
            checks: vec![0.0; equations.signals.len() + equations.events.len()],
            fired: vec![0.0; equations.events.len()],
            // Being true at the start is no turn, but entering the initial mode is an entry.
            held: equations.events.iter().map(|event| event.from.is_empty()).collect(),
        }
    }

    /// Makes room for the switches that a new program has brought. NaN is "not latched yet".
    pub(crate) fn cover_switches(&mut self, count: usize) {
        self.latches.resize(count, f64::NAN);
        self.turns.resize(count, [None; 2]);
    }

    #[inline]
    pub(crate) fn banks<'a>(&'a self, t: &'a f64, state: &'a [f64]) -> Banks<'a> {
        [std::slice::from_ref(t), state, &self.inputs, &self.latches, &self.present, &self.part_values]
    }
}
