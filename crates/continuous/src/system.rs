//! What the simulator needs to know of a hybrid system.

use std::rc::Rc;

use hybridge_protocol::{ContinuousHello, DiscreteHello, Event, Failure, Tag, Terms};

use crate::Step;

/// A hybrid system: differential equations, and *switches* that change them or fire events.
///
/// A switch is a comparison, or anything else that is constant between its crossings. Its value is
/// *latched* at each tag that the system [settles](Self::settle) at, and holds during the flow from there,
/// so the solver always sees smooth equations. Switches are numbered by the system.
pub trait System {
    /// Answers the discrete side's `Hello`, with [`DiscreteHello::answer`].
    fn hello(&mut self, peer: &DiscreteHello) -> Result<ContinuousHello, Failure>;

    /// Takes the initial inputs, and returns the initial state.
    fn start(&mut self, terms: &Terms, inputs: &[f64]) -> Result<Vec<f64>, Failure>;

    /// The derivative of each state, under the latched switches. Where there is none, it is not finite.
    fn derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]);

    /// How the derivatives' Jacobian can be had.
    fn jacobian_kind(&mut self) -> Jacobian {
        Jacobian::Unknown
    }

    /// The Jacobian's entries in the order of its [`Sparsity`], then each derivative's rate of change with
    /// `t`. Called only if [`Self::jacobian_kind`] is [`Jacobian::Sparse`].
    fn jacobian(&mut self, t: f64, state: &[f64], entries: &mut [f64]) {
        let _ = (t, state, entries);
    }

    /// The output signals, under the latched switches.
    fn outputs(&mut self, t: f64, state: &[f64], outputs: &mut [f64]);

    /// Evaluates a tag: latches every switch afresh, and finds the events that fire.
    fn settle(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Result<(), Failure>;

    /// Moves to the next microstep: carries out the events that fired, and only then takes the new inputs,
    /// if any, and the arriving events. Returns whether the events changed the state or the equations.
    fn transition(
        &mut self,
        t: f64,
        state: &mut [f64],
        inputs: Option<&[f64]>,
        arrivals: &[Event],
    ) -> Result<bool, Failure>;

    /// The first tick of a step after `after` at which some switch differs from its latched value.
    fn first_crossing(&mut self, step: &Step, after: u64) -> Option<u64>;

    /// How far a switch is from turning: not negative while it holds its latched value.
    fn margin(&mut self, switch: usize, t: f64, state: &[f64]) -> f64;

    /// Whether [`Self::first_crossing`] looks at this switch in the present mode.
    fn watches(&self, switch: usize) -> bool {
        let _ = switch;
        true
    }

    /// Whether the last turn of a switch can be the flow's answer to the one before. It cannot if the switch
    /// reads only the time, or has gone on the same way, as from one row of a table to the next.
    fn is_turning_back(&self, switch: usize) -> bool {
        let _ = switch;
        true
    }

    /// The flow keeps crossing a switch, last at `other_side` and now at `state`. If the derivatives do not
    /// jump there, that is a state of rest and no sliding mode: the system may then stop latching the switch,
    /// and returns whether it has.
    fn unlatch(&mut self, switch: usize, t: f64, state: &[f64], other_side: &[f64]) -> bool {
        let _ = (switch, t, state, other_side);
        false
    }

    /// Whether the condition of an event that has fired still holds, so that it cannot fire again yet.
    fn is_disarmed(&self, event: usize) -> bool {
        let _ = event;
        true
    }

    /// What to call a state in a message.
    fn state_name(&self, index: usize) -> String;

    /// What to call an event of [`Visit::fired`] in a message.
    fn event_name(&self, index: usize) -> String;

    /// What to call a switch in a message, with any quotes that it needs.
    fn switch_name(&self, switch: usize) -> String;

    /// Why some derivative is not finite here, if the system can tell better than by naming its state.
    fn explain(&mut self, t: f64, state: &[f64]) -> Option<String> {
        let _ = (t, state);
        None
    }

    /// The cost of one call of [`Self::derivatives`], counted in simple equations beyond one for each state.
    fn extra_cost(&self) -> u64 {
        0
    }

    /// Itself, if it must be told how time moves. The answer may not change during a run.
    fn stepwise(&mut self) -> Option<&mut dyn Stepwise> {
        None
    }

    /// Takes a snapshot of all but the state. Called only if `hello` set `can_roll_back`.
    fn save(&mut self) -> Result<(), Failure>;

    /// Returns to the last snapshot.
    fn restore(&mut self) -> Result<(), Failure>;

    // The hidden methods are for the systems of this project, and are outside the promise of compatibility.

    /// Like [`Self::settle`], which it stands in for, but it may move the state: into its limits, or onto a
    /// boundary. It then sets [`Visit::changes_flow`].
    #[doc(hidden)]
    fn settle_state(
        &mut self,
        tag: Tag,
        t: f64,
        state: &mut [f64],
        visit: &mut Visit,
    ) -> Result<(), Failure> {
        let _ = tag;
        self.settle(t, state, visit)
    }

    /// The flow has come to the tick that [`Self::first_crossing`] has named. See [`crate::search::landing`].
    #[doc(hidden)]
    fn land(&mut self, step: &Step, tick: u64, state: &mut [f64]) {
        let _ = (step, tick, state);
    }

    /// The solver is about to start anew from here.
    #[doc(hidden)]
    fn restart(&mut self, t: f64, state: &[f64]) {
        let _ = (t, state);
    }

    /// Judges a step that is within the solver's tolerance, by what only the system can know.
    #[doc(hidden)]
    fn review(&mut self, step: &Step, may_reject: bool) -> Review {
        let _ = (step, may_reject);
        Review::Passed
    }

    /// Which algebraic equations have had no solution since the last step, if that is so.
    #[doc(hidden)]
    fn explain_unsolved(&mut self) -> Option<String> {
        None
    }

    /// Takes the drift out of the end of a step, after [`Review::Drifted`].
    #[doc(hidden)]
    fn correct(&mut self, t: f64, state: &mut [f64]) {
        let _ = (t, state);
    }
}

/// What a system says of a step. Any step that is not rejected has been taken.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Review {
    /// It has nothing to add.
    Passed,
    /// Its own error, as a fraction of the tolerance and of the fifth order, limits the next step.
    Accepted(f64),
    /// Likewise, and the end of the step has left a boundary that it should be on.
    Drifted(f64),
    /// Its own error is too large, or NaN.
    Rejected(f64),
}

/// A system that is no pure function of time and state, as it holds foreign code with a clock of its own.
///
/// It is [settled](System::settle) at the end of each step that time really gets to, and is never evaluated
/// at a time before the last tag at which it was settled.
pub trait Stepwise {
    /// Time is about to flow on from the present tag.
    fn leave(&mut self) -> Result<(), Failure>;

    /// The tick that the next step may not pass, which is after the present one. The discrete side has asked
    /// for `goal`: a system whose answer depends on that gives other results in each mode of synchronization.
    fn horizon(&mut self, goal: u64) -> Result<u64, Failure>;

    /// Whether the results so far should become final after the step that has just been taken, as a system
    /// wants now and then if its code may crash the process.
    fn wants_turn_ended(&mut self) -> bool {
        false
    }

    /// The results take a row at the tick that is reached next. That alone does not make the tick observed.
    #[doc(hidden)]
    fn expect_row(&mut self) {}

    /// The flow has stopped at a tick, and [`System::outputs`] is called next. It `is_observed` unless it
    /// has only come to the end of a step, or to a row of the results. Returns whether the tag must be settled in any case.
    fn reach(&mut self, tick: u64, state: &[f64], is_observed: bool) -> Result<bool, Failure>;

    /// What has kept the present step's derivatives from being finite, if it was a failure of the system.
    fn failure(&mut self) -> Option<Failure>;
}

/// What a system finds at a tag.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Visit {
    /// Every event that fires, by the system's own numbers.
    pub fired: Vec<usize>,
    /// Those of them that have a port.
    pub events: Vec<Event>,
    /// The switches that turned, other than mere kinks such as that of `abs`.
    pub turned: Vec<usize>,
    /// Whether a switch that the derivatives depend on turned.
    pub changes_flow: bool,
    /// Whether the next microstep must be evaluated even if no event fires.
    pub goes_on: bool,
    /// Whether the system ends the run here.
    pub last: bool,
    /// Each boundary on which the system starts (`true`) or stops sliding.
    #[doc(hidden)]
    pub slides: Vec<(String, bool)>,
    /// Whether the results need a row here, though no signal may jump.
    #[doc(hidden)]
    pub needs_row: bool,
}

impl Visit {
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.fired.clear();
        self.events.clear();
        self.turned.clear();
        self.changes_flow = false;
        self.goes_on = false;
        self.last = false;
        self.needs_row = false;
    }
}

/// How the Jacobian of a system's derivatives can be had.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Jacobian {
    /// By finite differences, as a dense matrix.
    Unknown,
    /// From [`System::jacobian`].
    Sparse(Rc<Sparsity>),
    /// Not at all: it would have more than [`Sparsity::LIMIT`] entries.
    TooLarge,
    /// From [`System::jacobian`], for derivatives f(t, x, z) with unknowns z that solve g(t, x, z) = 0. The rows of
    /// g and the columns of z follow those of f and x, and there are this many. The rates of change with `t`
    /// are those of f alone, with z following.
    #[doc(hidden)]
    Constrained(Rc<Sparsity>, usize),
}

/// The row and column of each entry of a Jacobian that may differ from zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sparsity(pub Vec<(u32, u32)>);

impl Sparsity {
    /// The most entries in a Jacobian or in its factors.
    pub const LIMIT: usize = hybridge_sparse::ENTRY_LIMIT;
}
