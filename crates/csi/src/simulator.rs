//! What a continuous simulator offers to the CSI.

use hybridge_protocol::{ContinuousHello, DiscreteHello, Event, Failure, SlideChange, Tag, Terms, Work};

/// A continuous simulator that a [`crate::Server`] can drive.
///
/// A failure of the model carries the first tag at which the plant cannot be evaluated.
pub trait ContinuousSimulator {
    /// Answers the discrete side's `Hello`, with [`DiscreteHello::answer`]. The CSI does the tracing.
    fn hello(&mut self, peer: &DiscreteHello) -> Result<ContinuousHello, Failure>;

    /// Evaluates the first tag, with the initial value of each input signal.
    fn start(&mut self, terms: &Terms, inputs: &[f64]) -> Result<Halt, Failure>;

    /// Takes what was written at the present tag, to act from the next: all input signals if any has
    /// changed, and the input events.
    fn write(&mut self, inputs: Option<&[f64]>, events: &[Event]);

    /// Moves on to `goal`, or to an earlier tag at which an event fires, a signal jumps, or `pace` asks
    /// for a pause. It always moves by at least a microstep.
    fn advance(&mut self, goal: Tag, pace: &mut dyn Pace) -> Result<Halt, Failure>;

    /// The value of each output signal at the present tag, in the order of the ports.
    fn outputs(&self) -> &[f64];

    /// The output events at the present tag.
    fn events(&self) -> &[Event];

    /// Appends each start and end of a sliding motion since the last call, for the summary of the run.
    fn take_slides(&mut self, slides: &mut Vec<SlideChange>) {
        let _ = slides;
    }

    /// How much the solver has done.
    fn work(&self) -> Work;

    /// Takes a snapshot. Called only if `hello` set `can_roll_back`.
    fn save(&mut self) -> Result<(), Failure>;

    /// Returns to the last snapshot.
    fn restore(&mut self) -> Result<(), Failure>;
}

/// Where a simulator has come to a halt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Halt {
    /// The present tag.
    pub tag: Tag,
    /// A signal jumps here, or an event without a port fires.
    pub jumped: bool,
    /// Nothing more happens at this time, unless the discrete side writes.
    pub is_settled: bool,
    /// The plant ends the run here.
    pub last: bool,
}

impl Halt {
    /// A halt at which nothing happens.
    pub fn at(tag: Tag) -> Self {
        Self { tag, jumped: false, is_settled: true, last: false }
    }
}

/// Keeps a long integration responsive.
pub trait Pace {
    /// Reports work done, counted in evaluated equations, and returns whether to pause at the next tick
    /// that can be reached. An error, such as an interrupt, is to be passed on at once.
    fn spend(&mut self, work: u64) -> Result<bool, Failure>;

    /// Asks for the turn to end at the next tick that can be reached, which makes the results so far final.
    /// Returns what [`spend`](Self::spend) returns.
    fn end_turn(&mut self) -> Result<bool, Failure> {
        self.spend(u64::MAX)
    }

    /// The next tick at which the discrete side looks at the plant, if a goal may be only a row of the results.
    #[doc(hidden)]
    fn next_look(&self) -> Option<u64> {
        None
    }
}
