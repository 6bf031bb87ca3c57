//! What the master needs of a part.

use hybridge_continuous::Visit;
use hybridge_equations::Reading;
use hybridge_protocol::{Failure, Terms};

/// Starts a part once the terms of the run are known. A part whose states our solver integrates appends them to
/// the vector.
pub type Launch = Box<dyn FnOnce(&Terms, &mut Vec<f64>) -> Result<Box<dyn Part>, Failure>>;

/// Where the plant is evaluated, and why.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    /// The plant's time, which may lie ahead of `tick`.
    pub t: f64,
    /// The states of the equations, and then those of each [`Integrated`] part.
    pub state: &'a [f64],
    /// The tick that the run has really got to.
    pub tick: u64,
    /// Decides which values are needed.
    pub purpose: Purpose,
}

/// What an evaluation is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The derivatives, at a trial point of the solver.
    Derivatives,
    /// The margins of the switches, at a trial point of the search for crossings.
    Guards,
    /// All values that are used, as the flow has brought them to a tick.
    Outputs,
    /// All values that are used, after every switch and input has taken its value at a tag.
    Tag,
}

/// How a part that steps itself shows a time within its step. To be exact there, it must be rewound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    /// As it really is.
    Exact,
    /// From the values at the ends of its steps. With a `bend` of 0 that is the straight line through the present
    /// step, and with 1 it is the line of the step before, carried on.
    Estimated {
        /// How far to go from the one line toward the other.
        bend: f64,
    },
}

/// A piece of the plant that keeps its own time and memory. It takes *feeds* from the equations, and puts its
/// values into their bank, `values`.
///
/// A run calls it in this order:
///
/// 1. Initialization: [`read`](Self::read) and [`take_initial_feeds`](Self::take_initial_feeds) until no feed
///    changes, and then [`end_initialization`](Self::end_initialization).
/// 2. At each tag: [`show`](Self::show), [`take_feeds`](Self::take_feeds) and [`settle`](Self::settle), and on the
///    way to the next microstep [`update`](Self::update).
/// 3. In a flow: [`leave`](Self::leave) once, [`horizon`](Self::horizon) before each step of the solver, `show` at
///    any trial points up to there, and [`reach`](Self::reach) where time really gets to.
pub trait Part {
    /// What messages call it.
    fn name(&self) -> &str;

    /// Takes all its feeds during initialization, and returns whether any was new.
    fn take_initial_feeds(&mut self, feeds: &[f64]) -> Result<bool, Failure>;

    /// Leaves initialization.
    fn end_initialization(&mut self, state: &mut [f64]) -> Result<(), Failure>;

    /// Goes to a point, no earlier than the last tick that it has reached. A part that steps itself also puts its
    /// values into the bank, and returns whether an integer or a boolean among them has changed.
    fn show(&mut self, point: Point<'_>, values: &mut [f64]) -> Result<bool, Failure>;

    /// Whether [`View::Estimated`] would spare it a rewind in the present step.
    fn can_estimate(&self) -> bool {
        false
    }

    /// Chooses how it shows the next points.
    fn set_view(&mut self, view: View) {
        let _ = view;
    }

    /// Takes the feeds with these numbers. Returns whether that has given it newer values than it has shown, so
    /// that another microstep is needed.
    fn take_feeds(&mut self, point: Point<'_>, numbers: &[usize], feeds: &[f64]) -> Result<bool, Failure>;

    /// Puts some of its present values into the bank.
    fn read(&mut self, reading: &Reading, values: &mut [f64]) -> Result<(), Failure>;

    /// Whether an integer or a boolean of it differs at a time of the present step from its value in the bank.
    fn has_jumped(&mut self, t: f64, values: &mut [f64]) -> bool {
        let _ = (t, values);
        false
    }

    /// Says what it has found at a tag. Any event of its own goes by the number `event`.
    fn settle(&mut self, event: usize, visit: &mut Visit);

    /// Whether it has an event to act on.
    fn needs_update(&self) -> bool;

    /// Acts on that event, for one microstep.
    fn update(&mut self, tick: u64, state: &mut [f64]) -> Result<(), Failure>;

    /// Time is about to flow.
    fn leave(&mut self) -> Result<(), Failure>;

    /// The tick that the solver's next step may not pass. The discrete side has asked for `goal`.
    fn horizon(&mut self, goal: u64) -> Result<u64, Failure>;

    /// The flow has stopped at a tick. Returns whether the part needs the plant to be settled there.
    fn reach(&mut self, tick: u64, is_observed: bool) -> Result<bool, Failure>;

    /// Takes a snapshot.
    fn save(&mut self) -> Result<(), Failure>;

    /// Returns to the last snapshot.
    fn restore(&mut self) -> Result<(), Failure>;

    /// Itself, if our solver integrates its states. Such a part follows its feeds within a step.
    fn integrated(&self) -> Option<&dyn Integrated> {
        None
    }

    /// Likewise.
    fn integrated_mut(&mut self) -> Option<&mut dyn Integrated> {
        None
    }
}

/// A part that supplies derivatives and switches, and leaves the stepping to our solver. Each method is about the
/// point that the part was last shown.
pub trait Integrated {
    /// Puts all its values that the model uses into the bank.
    fn read_all(&mut self, values: &mut [f64]) -> Result<(), Failure>;

    /// Fills in its share of the plant's derivatives.
    fn derivatives(&mut self, slope: &mut [f64]) -> Result<(), Failure>;

    /// The name of one of the plant's states, if that is its own.
    fn state_name(&self, index: usize) -> Option<String>;

    /// How many switches it has.
    fn switch_count(&self) -> usize;

    /// What messages call one of them.
    fn switch_name(&self, switch: usize) -> String;

    /// The margin of each switch, which is negative exactly if the switch has turned.
    fn margins(&mut self, margins: &mut [f64]) -> Result<(), Failure>;

    /// How far one switch is from turning, for the Zeno watch.
    fn margin(&mut self, switch: usize) -> Result<f64, Failure>;

    /// Time has got to a tag, and will not go back before it.
    fn complete_step(&mut self, tick: u64) -> Result<(), Failure>;

    /// Latches its switches, and lists those that have turned, numbered from `first`.
    fn relatch(&mut self, first: usize, turned: &mut Vec<usize>) -> Result<(), Failure>;

    /// A trial point has failed. Makes the part fit for the next, if that can be done.
    fn recover(&mut self);
}
