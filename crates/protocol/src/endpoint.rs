//! A state machine on a link: the part of a session that is the same on both sides.

use crate::{ErrorKind, Failure, Interrupt, Ledger, Link, Message, Observer, Side, Wait};

/// For how many brief waits a side that has aborted listens for an abort that crossed its own.
const LINGER_WAITS: usize = 20;
/// Bounds that wait for a peer that talks on regardless.
const LINGER_MESSAGES: usize = 10_000;

/// The DSI or the CSI: a judge of messages. One that it rejects leaves it in its state.
pub trait Interface {
    /// What this side says.
    type Out: Message;
    /// What the peer says.
    type In: Message;

    /// Judges and enters a message that this side is about to send.
    fn send(&mut self, message: &Self::Out) -> Result<(), Failure>;

    /// Judges and enters a message from the peer.
    fn receive(&mut self, message: &Self::In) -> Result<(), Failure>;

    /// The link has closed, or the peer has been silent for too long.
    fn lose_peer(&mut self);

    /// The times and terms of the run, once the handshake is through.
    fn ledger(&self) -> Option<&Ledger>;
}

/// Passes each message through an interface, an observer and a link.
///
/// After any error, call [`abort`](Self::abort): it tells the peer if there is still one to tell.
pub struct Endpoint<'a, I: Interface, O> {
    interface: I,
    link: Box<dyn Link<I::Out, I::In> + 'a>,
    observer: O,
    interrupt: Interrupt,
}

impl<'a, I: Interface + Default, O: Observer> Endpoint<'a, I, O> {
    /// An endpoint at which nothing has been said.
    pub fn new(link: Box<dyn Link<I::Out, I::In> + 'a>, observer: O, interrupt: Interrupt) -> Self {
        Self { interface: I::default(), link, observer, interrupt }
    }

    /// The times and terms of the run, once the handshake is through.
    pub fn ledger(&self) -> Option<&Ledger> {
        self.interface.ledger()
    }

    /// Says something to the peer.
    #[inline]
    pub fn send(&mut self, message: &I::Out) -> Result<(), Failure> {
        self.interface.send(message)?;
        tracing::trace!("sending {message:?}");
        // Sending first lets the observer work while the peer does.
        let sent = self.link.send(message);
        message.show(&mut self.observer)?;
        sent.map_err(|failure| self.link_failed(failure))
    }

    /// Says something that only the observer wants to hear.
    pub fn note(&mut self, message: &I::Out) -> Result<(), Failure> {
        self.interface.send(message)?;
        message.show(&mut self.observer)
    }

    /// Waits for the peer's next message. Its `Abort` is an error.
    #[inline]
    pub fn receive(&mut self) -> Result<I::In, Failure> {
        loop {
            if let Some(message) = self.try_receive(Wait::Briefly)? {
                return Ok(message);
            }
        }
    }

    /// The peer's next message, if it comes in time.
    #[inline]
    pub fn try_receive(&mut self, wait: Wait) -> Result<Option<I::In>, Failure> {
        self.interrupt.check()?;
        let message = self.link.receive(wait).map_err(|failure| self.link_failed(failure))?;
        message.as_ref().map(|message| self.accept(message)).transpose()?;
        Ok(message)
    }

    /// Takes a message from the peer that did not come through the link.
    #[inline]
    pub fn accept(&mut self, message: &I::In) -> Result<(), Failure> {
        tracing::trace!("received {message:?}");
        self.interface.receive(message)?;
        message.show(&mut self.observer)?;
        message.as_abort().map_or(Ok(()), |failure| Err(failure.clone()))
    }

    /// Ends the run at once, and returns the failure that holds.
    #[cold]
    pub fn abort(&mut self, failure: Failure) -> Failure {
        let failure = failure.at(self.ledger().and_then(Ledger::now));
        let message = I::Out::abort(failure.for_peer());
        if self.interface.send(&message).is_err() {
            return failure;
        }
        // The run has failed already, so neither the observer nor the link can make it worse.
        let _ = message.show(&mut self.observer);
        let _ = self.link.send(&message);
        match (self.linger(), I::Out::SENDER) {
            (Some(crossed), Side::Discrete) => Failure::of_crossed(failure, crossed),
            (Some(crossed), Side::Continuous) => Failure::of_crossed(crossed, failure),
            (None, _) => failure,
        }
    }

    fn linger(&mut self) -> Option<Failure> {
        let mut waits = 0;
        for _ in 0..LINGER_MESSAGES {
            match self.link.receive(Wait::Briefly) {
                Ok(Some(message))
                    if self.interface.receive(&message).is_ok() && message.as_abort().is_some() =>
                {
                    return message.as_abort().cloned();
                }
                Ok(Some(_)) => {}
                Ok(None) if waits < LINGER_WAITS => waits += 1,
                Ok(None) | Err(_) => break,
            }
        }
        self.interface.lose_peer();
        None
    }

    /// Says who was lost, and when. Other faults of the link leave a peer that can still be told.
    #[cold]
    fn link_failed(&mut self, cause: Failure) -> Failure {
        if cause.kind != ErrorKind::Peer {
            return cause;
        }
        self.interface.lose_peer();
        let peer = I::In::SENDER;
        let Some(ledger) = self.ledger() else {
            return Failure::new(cause.kind, format!("lost the {peer} side before the run began: {cause}"));
        };
        let terms = ledger.terms();
        let name = match peer {
            Side::Discrete => &terms.discrete.name,
            Side::Continuous => &terms.continuous.name,
        };
        let agreed = terms.resolution().decimal(ledger.now().unwrap_or_default().ticks);
        Failure::new(
            cause.kind,
            format!("lost the {peer} side `{name}`: {cause}. The last agreed time is {agreed} s"),
        )
    }
}
