//! The messages, apart from any encoding. The `.proto` documents each field in full.
//!
//! Their `serde` layout is that of the first release, whose programs still join over shared memory. So a
//! later field is marked `serde(skip)`, and each link carries it in a way that those programs pass over.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{ContinuousHello, DiscreteHello, Event, Failure, Side, Tag};

/// The most bytes in an encoded message, on any link.
pub const MESSAGE_LIMIT: usize = 16 << 20;

/// What one side says.
pub trait Message: Clone + fmt::Debug + Send + Serialize + for<'de> Deserialize<'de> + 'static {
    /// The side that says it.
    const SENDER: Side;

    /// The message's name in the `.proto`.
    fn name(&self) -> &'static str;

    /// This side's `Abort`.
    fn abort(failure: Failure) -> Self;

    /// The failure, if this is an `Abort`.
    fn as_abort(&self) -> Option<&Failure>;

    /// Whether it may be the first that a side says: `Hello` or `Abort`.
    fn can_open(&self) -> bool {
        matches!(self.name(), "Hello" | "Abort")
    }

    /// Shows the message to an observer.
    fn show(&self, observer: &mut impl Observer) -> Result<(), Failure>;
}

/// Sees each message of a run that has passed the rules. An error ends the run.
pub trait Observer {
    /// The discrete side said this.
    fn discrete(&mut self, message: &DiscreteMessage) -> Result<(), Failure>;

    /// The continuous side said this.
    fn continuous(&mut self, message: &ContinuousMessage) -> Result<(), Failure>;
}

/// Observes nothing.
impl Observer for () {
    fn discrete(&mut self, _: &DiscreteMessage) -> Result<(), Failure> {
        Ok(())
    }

    fn continuous(&mut self, _: &ContinuousMessage) -> Result<(), Failure> {
        Ok(())
    }
}

impl<O: Observer + ?Sized> Observer for &mut O {
    fn discrete(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        (**self).discrete(message)
    }

    fn continuous(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        (**self).continuous(message)
    }
}

impl<O: Observer> Observer for Option<O> {
    fn discrete(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        self.as_mut().map_or(Ok(()), |observer| observer.discrete(message))
    }

    fn continuous(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        self.as_mut().map_or(Ok(()), |observer| observer.continuous(message))
    }
}

/// Everything that the discrete side says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DiscreteMessage {
    /// Opens the run.
    Hello(Box<DiscreteHello>),
    /// Hands over the turn.
    Advance(Advance),
    /// Ends the run in order.
    Finish(Finish),
    /// Ends the run at once.
    Abort(Failure),
}

impl Message for DiscreteMessage {
    const SENDER: Side = Side::Discrete;

    fn abort(failure: Failure) -> Self {
        Self::Abort(failure)
    }

    fn as_abort(&self) -> Option<&Failure> {
        if let Self::Abort(failure) = self { Some(failure) } else { None }
    }

    fn show(&self, observer: &mut impl Observer) -> Result<(), Failure> {
        observer.discrete(self)
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Hello(_) => "Hello",
            Self::Advance(_) => "Advance",
            Self::Finish(_) => "Finish",
            Self::Abort(_) => "Abort",
        }
    }
}

/// Everything that the continuous side says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ContinuousMessage {
    /// Answers the discrete side's `Hello`.
    Hello(Box<ContinuousHello>),
    /// Rows on the way to an answer.
    Trace(Trace),
    /// Hands back the turn: `Reached`, `StateEvent` or `Stopped`.
    Answer(Answer),
    /// Answers `Finish`.
    Finished(Work),
    /// Ends the run at once.
    Abort(Failure),
}

impl Message for ContinuousMessage {
    const SENDER: Side = Side::Continuous;

    fn abort(failure: Failure) -> Self {
        Self::Abort(failure)
    }

    fn as_abort(&self) -> Option<&Failure> {
        if let Self::Abort(failure) = self { Some(failure) } else { None }
    }

    fn show(&self, observer: &mut impl Observer) -> Result<(), Failure> {
        observer.continuous(self)
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Hello(_) => "Hello",
            Self::Trace(_) => "Trace",
            Self::Answer(answer) => answer.reason.name(),
            Self::Finished(_) => "Finished",
            Self::Abort(_) => "Abort",
        }
    }
}

/// What the discrete side wrote at one tag.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Writes {
    /// Every output signal, or none if none has changed.
    pub signals: Vec<f64>,
    /// The events emitted.
    pub events: Vec<Event>,
}

impl Writes {
    /// Whether nothing was written.
    pub fn is_empty(&self) -> bool {
        self.signals.is_empty() && self.events.is_empty()
    }

    /// Forgets what was written, and keeps the buffers.
    pub fn clear(&mut self) {
        self.signals.clear();
        self.events.clear();
    }
}

/// Hands the turn to the continuous side.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Advance {
    /// Where the discrete side has just reacted; `None` at first.
    pub now: Option<Tag>,
    /// What it wrote there.
    pub writes: Writes,
    /// Its next event; `None` if there is none by the stop time.
    pub until: Option<Tag>,
    /// The times before `until` at which it would like the signals too.
    pub sample_ticks: Vec<u64>,
    /// A promise not to roll this turn back.
    pub firm: bool,
}

impl Advance {
    /// A firm advance with no samples.
    pub fn new(now: Option<Tag>, writes: Writes, until: Option<Tag>) -> Self {
        Self { now, writes, until, sample_ticks: Vec::new(), firm: true }
    }
}

/// Ends the run in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finish {
    /// Where the discrete side has last reacted; `None` if time never began.
    pub now: Option<Tag>,
    /// What it wrote there.
    pub writes: Writes,
}

impl Finish {
    /// The message with these parts.
    pub fn new(now: Option<Tag>, writes: Writes) -> Self {
        Self { now, writes }
    }
}

/// Recorded rows on the way to an answer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// The tag of each row.
    pub tags: Vec<Tag>,
    /// Every output signal, row after row.
    pub signals: Vec<f64>,
}

impl Trace {
    /// The size that limits count: one for each value, and two for each tag.
    pub fn size(&self) -> usize {
        self.signals.len() + 2 * self.tags.len()
    }
}

/// Why the continuous side hands back the turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reason {
    /// It got to `until`, or to the end of the run (the paper's equation 1).
    #[default]
    Reached,
    /// Events fire (equation 2).
    StateEvent,
    /// It stopped short, perhaps at a failure.
    Stopped,
}

impl Reason {
    /// The message's name in the `.proto`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reached => "Reached",
            Self::StateEvent => "StateEvent",
            Self::Stopped => "Stopped",
        }
    }
}

/// Hands the turn back to the discrete side.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer {
    /// Which of the three answers this is.
    pub reason: Reason,
    /// Where the continuous side stands.
    pub tag: Tag,
    /// Every output signal there, before any reset.
    pub signals: Vec<f64>,
    /// The events there: some in a `StateEvent`, and otherwise none.
    pub events: Vec<Event>,
    /// The signals at each sample time before `tag`, row after row.
    pub samples: Vec<f64>,
    /// Whether the results need a row for `tag`, even off the grid and with no event.
    pub jumped: bool,
    /// Whether the plant ends the run here.
    pub last: bool,
    /// In `Stopped`, why the plant cannot be evaluated at `tag`.
    pub failure: Option<Box<Failure>>,
    /// What the solver has done so far, or zeros if the plant does not say.
    #[serde(skip)]
    pub work: Work,
    /// Each start and end of a sliding motion in this turn, in order.
    #[serde(skip)]
    pub slides: Vec<SlideChange>,
}

impl Answer {
    /// An answer with signals and nothing else.
    pub fn new(reason: Reason, tag: Tag, signals: Vec<f64>) -> Self {
        Self { reason, tag, signals, ..Self::default() }
    }
}

/// The start or the end of a motion along a boundary, at which the plant's equations switch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SlideChange {
    /// When it happens.
    pub tag: Tag,
    /// The boundary in words, such as `v = 0`.
    pub boundary: String,
    /// Whether the motion begins here. Otherwise it ends.
    pub begins: bool,
}

impl SlideChange {
    /// The change with these parts.
    pub fn new(tag: Tag, boundary: String, begins: bool) -> Self {
        Self { tag, boundary, begins }
    }
}

/// How much the solver had to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected: u64,
    /// Evaluations of the derivatives.
    pub evaluations: u64,
}

impl Work {
    /// The counts with these parts.
    pub fn new(steps: u64, rejected: u64, evaluations: u64) -> Self {
        Self { steps, rejected, evaluations }
    }
}

/// Whether two rows of signals differ. They are compared bit for bit, so a held NaN is no change.
#[inline]
pub fn differ(new: &[f64], old: &[f64]) -> bool {
    new.len() != old.len()
        || new.iter().zip(old).fold(0, |bits, (new, old)| bits | (new.to_bits() ^ old.to_bits())) != 0
}
