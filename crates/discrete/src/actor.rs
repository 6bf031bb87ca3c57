//! What the kernel runs.

use hybridge_protocol::{Failure, Tag};

/// Every signal and event at the present tag. A net's number is its port's place in the kernel's `Hello`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Nets {
    /// Each value. It is NaN while it is not known, and for an event that is absent.
    pub values: Vec<f64>,
    /// Each signal's value before anything was written at this tag.
    pub before: Vec<f64>,
    /// For each event: 1 if it is present, 0 if it is absent, and NaN while that is not known.
    pub present: Vec<f64>,
}

/// The nets that an actor touches.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// It must fire when one of these may be written.
    pub triggers: Vec<usize>,
    /// What it writes at a tag may depend on these at that tag.
    pub reads: Vec<usize>,
    /// It is the only writer of these.
    pub writes: Vec<usize>,
}

/// Something that could not be resolved, by the name that a user knows it by.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    /// The value of a net.
    Value(String),
    /// Whether an event is present.
    Presence(String),
    /// Something within an actor: a description, and a number that sets it apart there.
    Inner(String, usize),
}

/// A process with the three phases of Ptolemy's actors. The kernel calls them only at tags where the actor
/// has an event of its own, or one of its triggers may be written.
pub trait Actor {
    /// What to call it in a message.
    fn name(&self) -> &str;

    /// The nets that it touches.
    fn footprint(&self) -> Footprint;

    /// The tag of its next event.
    fn next_event(&self) -> Option<Tag>;

    /// The first tag at which its own events may make it read an input of the kernel, or write any net.
    fn next_port_event(&self) -> Option<Tag>;

    /// Appends a guess at up to `count` such times after `after`, in any order.
    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>);

    /// Takes up the events that are due.
    fn wake(&mut self, tag: Tag) -> Result<(), Failure>;

    /// Writes each of its nets as far as is known, and returns how many things it still does not know. It may
    /// be called again when more is known, and must not take back what it has resolved.
    fn fire(&mut self, nets: &mut Nets) -> usize;

    /// At a fixed point with unknowns: marks each net that it may yet write for some cause, which is an event of
    /// its own or a marked trigger. Returns whether it marked any.
    fn spread_causes(&self, is_caused: &mut [bool]) -> bool {
        let _ = is_caused;
        false
    }

    /// Takes each trigger that has no cause as not firing.
    fn rule_out(&mut self, is_caused: &[bool]) {
        let _ = is_caused;
    }

    /// At a fixed point with no unknowns: if something has come about for several causes at once, makes it
    /// wait for all of them from now on, and returns true. `has_cycles` is false if no other actor's writes
    /// can depend on its own.
    fn await_every_cause(&mut self, has_cycles: bool) -> bool {
        let _ = has_cycles;
        false
    }

    /// Forgets what it has resolved at this tag.
    fn forget(&mut self) {}

    /// After a fixed point that left it with unknowns: what each of them waits for, or a failure if one
    /// waits for nothing.
    fn waits(&self, nets: &Nets) -> Result<Vec<(Unknown, Unknown)>, Failure>;

    /// Updates its state from the fixed point.
    fn commit(&mut self, tag: Tag, nets: &Nets) -> Result<(), Failure>;
}
