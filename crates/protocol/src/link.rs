//! What an interface needs from its surroundings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{ContinuousMessage, DiscreteMessage, Failure};

/// How long [`Link::receive`] may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// Next to no time. A busy simulator calls this often, so a link may skip looking.
    No,
    /// About 50 ms, after which the caller checks whether it has been interrupted.
    Briefly,
}

/// Carries messages to a peer and back, in order and without loss.
pub trait Link<Out, In> {
    /// Sends a message, or queues it to be sent without further calls.
    fn send(&mut self, message: &Out) -> Result<(), Failure>;

    /// The next message, or `None` if none came in time. A link that has closed is an error.
    fn receive(&mut self, wait: Wait) -> Result<Option<In>, Failure>;
}

/// The discrete side's end of a link.
pub type DiscreteLink<'a> = Box<dyn Link<DiscreteMessage, ContinuousMessage> + 'a>;
/// The continuous side's end of a link.
pub type ContinuousLink<'a> = Box<dyn Link<ContinuousMessage, DiscreteMessage> + 'a>;

/// A request to stop the run, which any thread or a signal handler may raise. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Asks the run to stop.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Fails if the run has been asked to stop.
    #[inline]
    pub fn check(&self) -> Result<(), Failure> {
        if self.0.load(Ordering::Relaxed) { Err(Failure::interrupted()) } else { Ok(()) }
    }
}
