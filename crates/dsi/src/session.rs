//! The DSI on a link.

use std::mem;

use hybridge_protocol::{
    Advance, Answer, ContinuousMessage, DiscreteHello, DiscreteLink, DiscreteMessage, Endpoint, Failure,
    Finish, Interrupt, Observer, Reason, Side, Tag, Terms, Wait, Wiring, Work, Writes,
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
    after_state_event: bool,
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
        let (terms, wiring) = shake_hands(&mut endpoint, hello).map_err(|failure| endpoint.abort(failure))?;
        tracing::info!(peer = terms.continuous.name, stop = terms.stop(), "joined the continuous side");
        let visits_rows = terms.discrete.wants_traces && !terms.continuous.traces;
        Ok(Self {
            endpoint,
            terms,
            wiring,
            visits_rows,
            after_state_event: false,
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
        advance.until = advance.until.filter(|until| until.ticks <= self.terms.stop());
        let answer = if self.visits_rows { self.exchange_by_rows(advance) } else { self.exchange(advance) };
        answer.map_err(|failure| self.abort(failure))
    }

    /// Ends the run in order at `now`, with what was written there.
    pub fn finish(&mut self, now: Option<Tag>, writes: Writes) -> Result<Work, Failure> {
        let endpoint = &mut self.endpoint;
        let reply = endpoint
            .send(&DiscreteMessage::Finish(Finish::new(now, writes)))
            .and_then(|()| endpoint.receive());
        match reply {
            Ok(ContinuousMessage::Finished(work)) => Ok(work),
            Ok(_) => unreachable!("the DSI admits only Finished after Finish"),
            Err(failure) => Err(self.abort(failure)),
        }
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
    fn exchange(&mut self, advance: &mut Advance) -> Result<Answer, Failure> {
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
        loop {
            if let ContinuousMessage::Answer(answer) = self.endpoint.receive()? {
                self.zeno.answered(&answer, advance.until, &self.terms);
                return Ok(answer);
            }
        }
    }

    /// Stops at each grid time, and after each write or state event, where a value may jump.
    fn exchange_by_rows(&mut self, advance: &mut Advance) -> Result<Answer, Failure> {
        let goal = advance.until;
        loop {
            let may_jump = self.after_state_event || !advance.writes.is_empty();
            let row = advance
                .now
                .and_then(|now| if may_jump { Some(now.next()) } else { self.terms.grid_after(now) });
            let detour = row.filter(|&row| goal.is_none_or(|goal| row < goal));
            advance.until = detour.or(goal);
            let mut answer = self.exchange(advance)?;
            advance.until = goal;
            self.after_state_event = answer.reason == Reason::StateEvent;
            if detour.is_none() || answer.reason != Reason::Reached {
                return Ok(answer);
            }
            if answer.last {
                answer.reason = Reason::Stopped;
                return Ok(answer);
            }
            advance.now = Some(answer.tag);
        }
    }
}

fn shake_hands<O: Observer>(
    endpoint: &mut Endpoint<'_, Dsi, O>,
    hello: DiscreteHello,
) -> Result<(Terms, Wiring), Failure> {
    endpoint.send(&DiscreteMessage::Hello(Box::new(hello)))?;
    endpoint.receive()?;
    let terms = endpoint.ledger().expect("the DSI admits only Hello after Hello").terms().clone();
    let wiring = Wiring::new(Side::Discrete, &terms.discrete.ports, &terms.continuous.ports)?;
    Ok((terms, wiring))
}
