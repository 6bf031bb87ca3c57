//! The CSI on a link.

use hybridge_protocol::{
    ContinuousHello, ContinuousLink, ContinuousMessage, DiscreteMessage, Endpoint, Failure, Interrupt,
    Observer, Side, Terms, Wait, Wiring,
};

use crate::Csi;

/// What the handshake settled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Peer {
    /// Both `Hello`s.
    pub terms: Terms,
    /// Translates the discrete side's writes to this side's inputs.
    pub wiring: Wiring,
}

/// The continuous side of one run.
///
/// A call that fails has ended the run: the peer has been told, and the error is the failure that holds.
pub struct Session<'a, O> {
    pub(crate) endpoint: Endpoint<'a, Csi, O>,
}

impl<'a, O: Observer> Session<'a, O> {
    /// A session that awaits the discrete side's `Hello`.
    pub fn new(link: ContinuousLink<'a>, observer: O, interrupt: Interrupt) -> Self {
        Self { endpoint: Endpoint::new(link, observer, interrupt) }
    }

    /// Waits for `Hello` at first, and then for `Advance` or `Finish`.
    #[inline]
    pub fn receive(&mut self) -> Result<DiscreteMessage, Failure> {
        self.endpoint.receive().map_err(|failure| self.abort(failure))
    }

    /// Answers `Hello`, and checks this side's inputs.
    pub fn greet(&mut self, hello: ContinuousHello) -> Result<Peer, Failure> {
        self.send(&ContinuousMessage::Hello(Box::new(hello)))?;
        let terms = self.endpoint.ledger().expect("the CSI has admitted both Hellos").terms().clone();
        let wiring = Wiring::new(Side::Continuous, &terms.continuous.ports, &terms.discrete.ports);
        let wiring = wiring.map_err(|failure| self.abort(failure))?;
        tracing::info!(peer = terms.discrete.name, stop = terms.stop(), "joined the discrete side");
        Ok(Peer { terms, wiring })
    }

    /// Sends a trace, an answer or `Finished`. A trace that the peer did not ask for goes to the observer alone.
    #[inline]
    pub fn send(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        let is_unwanted = matches!(message, ContinuousMessage::Trace(_))
            && self.endpoint.ledger().is_some_and(|ledger| !ledger.terms().discrete.wants_traces);
        let sent = if is_unwanted { self.endpoint.note(message) } else { self.endpoint.send(message) };
        sent.map_err(|failure| self.abort(failure))
    }

    /// Looks for an interrupt, an abort or a lost peer while this side holds the turn.
    pub fn poll(&mut self) -> Result<(), Failure> {
        self.endpoint.try_receive(Wait::No).map(drop).map_err(|failure| self.abort(failure))
    }

    /// Ends the run at once, and returns the failure that holds.
    pub fn abort(&mut self, failure: Failure) -> Failure {
        self.endpoint.abort(failure)
    }
}
