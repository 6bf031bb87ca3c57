//! What a discrete simulator offers to the DSI.

use std::cell::Cell;

use hybridge_protocol::{DiscreteHello, Event, Failure, Tag};

/// A discrete-event simulator that [`crate::run`] can drive.
pub trait DiscreteSimulator {
    /// Its name, tick, stop time and ports.
    fn hello(&self) -> DiscreteHello;

    /// The present value of each output signal, in the order of the ports.
    fn outputs(&self) -> &[f64];

    /// The tag of its next event.
    fn next_event(&self) -> Option<Tag>;

    /// Runs everything that is due at a tag, with all delta cycles. Nothing need be due.
    fn react(&mut self, reaction: &mut Reaction<'_>) -> Result<(), Failure>;

    /// A promise to read and write no port before this tag, unless a state event comes first.
    fn next_port_event(&self) -> Option<Tag> {
        self.next_event()
    }

    /// Appends a guess at up to `count` rising times after `after` at which it will read a port. A wrong
    /// guess costs time, and never changes the result.
    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        let _ = (after, count, ticks);
    }
}

/// A simulator's view of the world at one tag.
#[derive(Debug)]
pub struct Reaction<'a> {
    pub(crate) tag: Tag,
    /// `None` while the simulator catches up on events that it promised were private.
    pub(crate) signals: Option<&'a [f64]>,
    pub(crate) events: &'a [Event],
    pub(crate) emitted: &'a mut Vec<Event>,
    pub(crate) has_read: Cell<bool>,
    pub(crate) ends_run: bool,
}

impl<'a> Reaction<'a> {
    /// A reaction to these inputs, which appends what it emits to `emitted`.
    pub fn new(tag: Tag, signals: &'a [f64], events: &'a [Event], emitted: &'a mut Vec<Event>) -> Self {
        Self { tag, signals: Some(signals), events, emitted, has_read: Cell::new(false), ends_run: false }
    }

    /// The tag of the reaction.
    pub fn tag(&self) -> Tag {
        self.tag
    }

    /// Whether this tag lies before the promised [`DiscreteSimulator::next_port_event`], so that the
    /// plant's values here are not known.
    pub fn is_private(&self) -> bool {
        self.signals.is_none()
    }

    /// The input signals, in the order of the ports. Asking in a private reaction yields none, and ends
    /// the run with a causality error.
    pub fn signals(&self) -> &'a [f64] {
        self.has_read.set(true);
        self.signals.unwrap_or_default()
    }

    /// The input events that are present.
    pub fn events(&self) -> &'a [Event] {
        self.events
    }

    /// Emits an output event.
    pub fn emit(&mut self, event: Event) {
        self.emitted.push(event);
    }

    /// Ends the run in order after this reaction.
    pub fn end_run(&mut self) {
        self.ends_run = true;
    }
}
