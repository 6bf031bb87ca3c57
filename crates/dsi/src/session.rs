//! The DSI on a link.

use std::mem;

use hybridge_protocol::{
    Advance, Answer, ContinuousMessage, Direction, DiscreteHello, DiscreteLink, DiscreteMessage, Endpoint,
    Failure, Finish, Interrupt, Observer, Port, PortKind, Reason, Side, Tag, Terms, Trace, Wait, Wiring,
    Work, Writes,
};

use crate::Dsi;
use crate::zeno::ZenoWatch;

/// The discrete side of one run.
///
/// A call that fails has ended the run: the peer has been told, and the error is the failure that holds.
pub struct Session<'a, O> {
    endpoint: Endpoint<'a, Dsi, O>,
    terms: Terms,
    wiring: Wiring,
    /// Whether each row of the results needs an exchange of its own.
    visits_rows: bool,
    /// Whether an event at the last answer's tag may have reset a state, which shows a microstep later.
    may_have_reset: bool,
    visits_resets_by_inputs: bool,
    zeno: ZenoWatch,
}

impl<'a, O: Observer> Session<'a, O> {
    /// Shakes hands, and checks this side's inputs.
    pub fn open(
        link: DiscreteLink<'a>,
        hello: DiscreteHello,
        observer: O,
        interrupt: Interrupt,
    ) -> Result<Self, Failure> {
        let mut endpoint = Endpoint::new(link, observer, interrupt);
        let greeted =
            endpoint.send(&DiscreteMessage::Hello(Box::new(hello))).and_then(|()| endpoint.receive());
        greeted.map_err(|failure| endpoint.abort(failure))?;
        Self::after_handshake(endpoint)
    }

    /// Takes over an endpoint through which both `Hello`s have passed, and checks this side's inputs.
    ///
    /// # Panics
    /// If they have not.
    pub fn after_handshake(mut endpoint: Endpoint<'a, Dsi, O>) -> Result<Self, Failure> {
        let terms = endpoint.ledger().expect("both Hellos have passed").terms().clone();
        let wiring = Wiring::new(Side::Discrete, &terms.discrete.ports, &terms.continuous.ports);
        let wiring = wiring.map_err(|failure| endpoint.abort(failure))?;
        tracing::info!(peer = terms.continuous.name, stop = terms.stop(), "joined the continuous side");
        let visits_rows = terms.discrete.wants_traces && !terms.continuous.traces;
        let mut input_events = Port::select(&terms.continuous.ports, Direction::Input, PortKind::Event);
        let visits_resets_by_inputs = visits_rows && input_events.next().is_some();
        drop(input_events);
        Ok(Self {
            endpoint,
            terms,
            wiring,
            visits_rows,
            may_have_reset: false,
            visits_resets_by_inputs,
            zeno: ZenoWatch::default(),
        })
    }

    /// What the handshake settled.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// Translates an answer's signals and events to this side's inputs.
    pub fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    /// Makes each row of the results an exchange of its own, so that the results keep up with a paced run.
    pub fn visit_rows(&mut self) {
        self.visits_rows = true;
    }

    /// Sends what the first release sent toward a plant that does not trace, as a replay of its journals must.
    /// That release made no row for a reset by an input event.
    #[doc(hidden)]
    pub fn repeat_first_release(&mut self) {
        self.visits_resets_by_inputs = false;
    }

    /// Whether an advance may ask for samples, and be rolled back.
    pub fn can_roll_back(&self) -> bool {
        self.terms.continuous.can_roll_back && !self.visits_rows
    }

    /// Hands over the turn, and waits for the answer. An `until` past the stop time is left out.
    ///
    /// `advance` comes back with its writes cleared, ready for reuse. A failure in the answer is the
    /// caller's to [`abort`](Self::abort) with, if it arrives there.
    #[inline]
    pub fn advance(&mut self, advance: &mut Advance) -> Result<Answer, Failure> {
        self.take_turn(advance, &mut |_| Ok(())).map_err(|failure| self.abort(failure))
    }

    /// Ends the run in order at `now`, with what was written there.
    pub fn finish(&mut self, now: Option<Tag>, writes: Writes) -> Result<Work, Failure> {
        match self.forward(DiscreteMessage::Finish(Finish::new(now, writes)), |_| Ok(()))? {
            ContinuousMessage::Finished(work) => Ok(work),
            _ => unreachable!("the DSI admits only Finished after Finish"),
        }
    }

    /// Passes on the `Advance` or `Finish` of a discrete side elsewhere, and returns the reply.
    ///
    /// `meanwhile` gets each trace, and `None` now and then for as long as the plant holds the turn. Its
    /// error ends the run.
    pub fn forward(
        &mut self,
        message: DiscreteMessage,
        mut meanwhile: impl FnMut(Option<Trace>) -> Result<(), Failure>,
    ) -> Result<ContinuousMessage, Failure> {
        let reply = match message {
            DiscreteMessage::Advance(mut advance) => {
                self.take_turn(&mut advance, &mut meanwhile).map(ContinuousMessage::Answer)
            }
            message => self.endpoint.send(&message).and_then(|()| self.reply(&mut meanwhile)),
        };
        reply.map_err(|failure| self.abort(failure))
    }

    /// Looks for an interrupt, an abort or a lost peer while this side holds the turn.
    pub fn poll(&mut self) -> Result<(), Failure> {
        self.endpoint.try_receive(Wait::No).map(drop).map_err(|failure| self.abort(failure))
    }

    /// Ends the run at once, and returns the failure that holds.
    pub fn abort(&mut self, failure: Failure) -> Failure {
        self.endpoint.abort(failure)
    }

    #[inline]
    fn take_turn(
        &mut self,
        advance: &mut Advance,
        meanwhile: &mut impl Meanwhile,
    ) -> Result<Answer, Failure> {
        advance.until = advance.until.filter(|until| until.ticks <= self.terms.stop());
        if self.visits_rows {
            self.exchange_by_rows(advance, meanwhile)
        } else {
            self.exchange(advance, meanwhile)
        }
    }

    /// The plant's next message other than a trace.
    #[inline]
    fn reply(&mut self, meanwhile: &mut impl Meanwhile) -> Result<ContinuousMessage, Failure> {
        loop {
            match self.endpoint.try_receive(Wait::Briefly)? {
                Some(ContinuousMessage::Trace(trace)) => meanwhile(Some(trace))?,
                Some(message) => return Ok(message),
                None => meanwhile(None)?,
            }
        }
    }

    #[inline]
    fn exchange(&mut self, advance: &mut Advance, meanwhile: &mut impl Meanwhile) -> Result<Answer, Failure> {
        if let Some(now) = advance.now {
            self.zeno.reacted(now, &advance.writes, &self.terms).map_err(|failure| failure.at(now))?;
        }
        let message = DiscreteMessage::Advance(mem::take(advance));
        let sent = self.endpoint.send(&message);
        if let DiscreteMessage::Advance(buffers) = message {
            *advance = buffers;
            advance.writes.clear();
        }
        sent?;
        let ContinuousMessage::Answer(answer) = self.reply(meanwhile)? else {
            unreachable!("the DSI admits only traces and an answer after Advance")
        };
        self.zeno.answered(&answer, advance.until, &self.terms);
        Ok(answer)
    }

    /// Stops at each grid time, and after each write or state event, where a value may jump.
    fn exchange_by_rows(
        &mut self,
        advance: &mut Advance,
        meanwhile: &mut impl Meanwhile,
    ) -> Result<Answer, Failure> {
        let goal = advance.until;
        loop {
            let has_emitted = self.visits_resets_by_inputs && !advance.writes.events.is_empty();
            let may_jump = self.may_have_reset || !advance.writes.is_empty();
            let row = advance
                .now
                .and_then(|now| if may_jump { Some(now.next()) } else { self.terms.grid_after(now) });
            let detour = row.filter(|&row| goal.is_none_or(|goal| row < goal));
            advance.until = detour.or(goal);
            let mut answer = self.exchange(advance, meanwhile)?;
            advance.until = goal;
            // Rule 3: an event that is emitted at (t, n) resets at (t, n + 1), which shows from (t, n + 2).
            self.may_have_reset = has_emitted || answer.reason == Reason::StateEvent;
            if detour.is_none() || answer.reason != Reason::Reached {
                return Ok(answer);
            }
            if answer.last {
                answer.reason = Reason::Stopped;
                return Ok(answer);
            }
            advance.now = Some(answer.tag);
            meanwhile(None)?;
        }
    }
}

/// What is done while the plant holds the turn: see [`Session::forward`].
trait Meanwhile: FnMut(Option<Trace>) -> Result<(), Failure> {}

impl<F: FnMut(Option<Trace>) -> Result<(), Failure>> Meanwhile for F {}
