//! All that changes in a run, other than the states. A snapshot is a copy of this.

use crate::bank::Banks;
use crate::curves::Curves;
use crate::definition::Equations;
use crate::history::History;

#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub(crate) inputs: Vec<f64>,
    pub(crate) present: Vec<f64>,
    pub(crate) has_arrivals: bool,
    pub(crate) latches: Vec<f64>,
    /// For each switch, its last three turns, latest first.
    pub(crate) turns: Vec<[Option<Turn>; 3]>,
    pub(crate) part_values: Vec<f64>,
    /// At the last tag: each signal and then each condition.
    pub(crate) checks: Vec<f64>,
    /// For each event: whether it fired at the last tag, as 0 or 1, and whether its condition held there.
    pub(crate) fired: Vec<f64>,
    pub(crate) held: Vec<bool>,
    /// The events of this instant that have reset a state.
    pub(crate) resetting_events: Vec<usize>,
    /// Whether the state or the modes have jumped since the last tag. The start counts as a jump.
    pub(crate) has_jumped: bool,
    /// The time of the last tick at which the plant has landed on a boundary, and the time that stands for it there.
    pub(crate) landed: (f64, f64),
    /// The switches that may need that at the crossing ahead.
    pub(crate) landing_switches: Vec<usize>,

    /// The tracked values at the point that is being evaluated. They follow from `curves`.
    pub(crate) tracked: Vec<f64>,
    pub(crate) curves: Curves,
    /// Whether the signals in loops have been given their first guesses.
    pub(crate) has_guessed: bool,
    pub(crate) settings: Vec<f64>,
    pub(crate) histories: Vec<History>,
    /// The surfaces that the plant moves along.
    pub(crate) contacts: Vec<Contact>,
    /// How many crossings in a row have stayed within the tolerance of their surfaces.
    pub(crate) circling_crossings: u32,
    pub(crate) review: ReviewMemory,
}

/// A change of a switch's value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    pub(crate) time: f64,
    pub(crate) is_upward: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Contact {
    pub(crate) surface: usize,
    pub(crate) layer: i32,
    /// By how much g′ is higher above the surface than below it, as last measured. It is negative.
    pub(crate) effect: f64,
}

/// What the review of one step leaves for the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReviewMemory {
    pub(crate) has_restarted: bool,
    /// The length and the error of the attempt before, if its tracked values were rejected.
    pub(crate) rejected: Option<(f64, f64)>,
    /// Errors of tracked values up to this multiple of the tolerance have been found to be rounding.
    pub(crate) noise: f64,
    /// For how many steps a pulse that was near should keep the step from growing fast.
    pub(crate) cautious_steps: u32,
}

impl Memory {
    pub(crate) fn new(equations: &Equations) -> Self {
        let inputs = equations.symbols.len() - equations.first_input();
        let guesses = equations.signals.iter().map(|signal| signal.guess.unwrap_or(0.0));
        Self {
            inputs: vec![f64::NAN; inputs],
            present: vec![0.0; inputs],
            has_arrivals: false,
            latches: Vec::new(),
            turns: Vec::new(),
            part_values: vec![0.0; equations.part_values.len()],
            checks: guesses.chain(equations.events.iter().map(|_| 0.0)).collect(),
            fired: vec![0.0; equations.events.len()],
            // Being true at the start is no turn, but entering the initial mode is an entry.
            held: equations.events.iter().map(|event| event.from.is_empty()).collect(),
            resetting_events: Vec::new(),
            has_jumped: true,
            landed: (0.0, 0.0),
            landing_switches: Vec::new(),
            tracked: Vec::new(),
            curves: Curves::default(),
            has_guessed: false,
            settings: Vec::new(),
            histories: vec![History::constant(0.0); equations.delays.len()],
            contacts: Vec::new(),
            circling_crossings: 0,
            review: ReviewMemory::default(),
        }
    }

    /// Makes room for what new programs have brought. NaN is "not latched yet".
    pub(crate) fn cover(&mut self, switches: usize, tracked: usize, settings: usize) {
        self.latches.resize(switches, f64::NAN);
        self.turns.resize(switches, [None; 3]);
        self.tracked.resize(tracked, 0.0);
        self.curves.coefficients.resize(tracked, [0.0; 5]);
        self.settings.resize(settings, 0.0);
    }

    /// The stretch of its past that each delay reads.
    pub(crate) fn latched_stretches(&self) -> Vec<u64> {
        self.histories.iter().map(History::latched).collect()
    }

    /// The time to evaluate a tick with.
    #[inline]
    pub(crate) fn time(&self, t: f64) -> f64 {
        if t == self.landed.0 { self.landed.1 } else { t }
    }

    /// Takes the tracked values from their curves.
    #[inline]
    pub(crate) fn follow_curves(&mut self, t: f64) {
        if !self.tracked.is_empty() {
            self.curves.evaluate(self.time(t), &mut self.tracked);
        }
    }

    #[inline]
    pub(crate) fn banks<'a>(&'a self, t: &'a f64, state: &'a [f64]) -> Banks<'a> {
        let Self { inputs, latches, present, part_values, tracked, settings, .. } = self;
        [std::slice::from_ref(t), state, inputs, latches, present, part_values, tracked, settings]
    }
}
