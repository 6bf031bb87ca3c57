//! Answers the discrete side's messages on behalf of a continuous simulator.

use std::mem;
use std::ops::ControlFlow;

use hybridge_protocol::{
    Advance, Answer, ContinuousMessage, Direction, DiscreteMessage, Event, Failure, Observer, Port, PortKind,
    Reason, Tag, Trace, Work,
};

use crate::{ContinuousSimulator, Halt, Pace, Peer, Session};

/// The size at which a trace is sent, so that the peer can start on it.
const TRACE_BATCH: usize = 1 << 13;
/// The traced size at which a turn ends with `Stopped`, which bounds the rows that the peer keeps in memory.
const TURN_TRACE: usize = 1 << 17;
/// The work after which a turn ends with `Stopped`: some tens of milliseconds. That makes results final
/// and moves the progress bar. It is counted and not timed, so a run's messages are always the same.
const TURN_WORK: u64 = 1 << 23;

/// Serves a whole run, and returns the solver's work.
pub fn serve<S, O>(mut server: Server<'_, S, O>) -> Result<Work, Failure>
where
    S: ContinuousSimulator,
    O: Observer,
{
    loop {
        let message = server.session.receive()?;
        if let ControlFlow::Break(work) = server.respond(&message)? {
            return Ok(work);
        }
    }
}

/// A continuous simulator behind a CSI.
pub struct Server<'a, S, O> {
    simulator: S,
    session: Session<'a, O>,
    records: bool,
    stops_at_rows: bool,
    run: Option<Run>,
}

impl<'a, S: ContinuousSimulator, O: Observer> Server<'a, S, O> {
    /// A server that traces only if the discrete side asks.
    pub fn new(simulator: S, session: Session<'a, O>) -> Self {
        Self { simulator, session, records: false, stops_at_rows: false, run: None }
    }

    /// Traces in any case, for this side's own observer.
    pub fn record(&mut self) {
        self.records = true;
    }

    /// Ends its turn at each row of the results, so that they keep up with a paced run.
    pub fn stop_at_rows(&mut self) {
        self.stops_at_rows = true;
    }

    /// Takes a message by hand, as from a discrete side on the same thread, and answers on the link.
    #[inline]
    pub fn handle(&mut self, message: &DiscreteMessage) -> Result<ControlFlow<Work>, Failure> {
        self.session.endpoint.accept(message).map_err(|failure| self.session.abort(failure))?;
        self.respond(message)
    }

    #[inline]
    fn respond(&mut self, message: &DiscreteMessage) -> Result<ControlFlow<Work>, Failure> {
        let Self { simulator, session, .. } = self;
        match (message, &mut self.run) {
            (DiscreteMessage::Advance(advance), Some(run)) => {
                run.take_turn(simulator, session, advance).map_err(|failure| session.abort(failure))?;
            }
            (DiscreteMessage::Hello(peer), _) => {
                let mut hello = simulator.hello(peer).map_err(|failure| session.abort(failure))?;
                hello.traces = true;
                let traces = self.records || self.stops_at_rows || peer.wants_traces;
                self.run = Some(Run::new(session.greet(hello)?, traces, self.stops_at_rows));
            }
            (DiscreteMessage::Finish(_), _) => {
                session.send(&ContinuousMessage::Finished(simulator.work()))?;
                return Ok(ControlFlow::Break(simulator.work()));
            }
            _ => unreachable!("the CSI admits nothing else"),
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// What the server keeps from turn to turn.
struct Run {
    peer: Peer,
    width: usize,
    traces: bool,
    stops_at_rows: bool,
    /// The last turn's `now` and sample times, and its answer, whose buffers the next one reuses.
    now: Option<Tag>,
    sample_ticks: Vec<u64>,
    answer: Answer,
    trace: Trace,
    inputs: Vec<f64>,
    arrivals: Vec<Event>,
}

impl Run {
    fn new(peer: Peer, traces: bool, stops_at_rows: bool) -> Self {
        Self {
            width: Port::select(&peer.terms.continuous.ports, Direction::Output, PortKind::Signal).count(),
            peer,
            traces,
            stops_at_rows,
            now: None,
            sample_ticks: Vec::new(),
            answer: Answer::default(),
            trace: Trace::default(),
            inputs: Vec::new(),
            arrivals: Vec::new(),
        }
    }

    #[inline]
    fn take_turn<S, O>(
        &mut self,
        simulator: &mut S,
        session: &mut Session<'_, O>,
        advance: &Advance,
    ) -> Result<(), Failure>
    where
        S: ContinuousSimulator,
        O: Observer,
    {
        let is_written = !advance.writes.signals.is_empty();
        if is_written {
            self.peer.wiring.read_signals(&advance.writes.signals, &mut self.inputs);
        }
        self.answer.samples.clear();
        let outcome = match advance.now {
            None => simulator.start(&self.peer.terms, &self.inputs).map(|halt| (Reason::Reached, halt)),
            Some(now) => {
                if now != self.answer.tag {
                    self.roll_back(simulator, session, now)?;
                }
                self.peer.wiring.read_events(&advance.writes.events, &mut self.arrivals);
                simulator.write(is_written.then_some(&self.inputs), &self.arrivals);
                if !advance.firm && self.peer.terms.continuous.can_roll_back {
                    simulator.save()?;
                    self.sample_ticks.clone_from(&advance.sample_ticks);
                    self.now = Some(now);
                }
                self.integrate(simulator, session, advance, now)
            }
        };
        self.answer.slides.clear();
        simulator.take_slides(&mut self.answer.slides);
        self.fill_answer(simulator, outcome)?;
        self.send_trace(session)?;
        let message = ContinuousMessage::Answer(mem::take(&mut self.answer));
        session.send(&message)?;
        if let ContinuousMessage::Answer(buffers) = message {
            self.answer = buffers;
        }
        Ok(())
    }

    /// Repeats the last turn up to `now`. The simulator is deterministic, so it takes the same path.
    fn roll_back<S, O>(
        &mut self,
        simulator: &mut S,
        session: &mut Session<'_, O>,
        now: Tag,
    ) -> Result<(), Failure>
    where
        S: ContinuousSimulator,
        O: Observer,
    {
        simulator.restore()?;
        if Some(now) == self.now {
            return Ok(());
        }
        while simulator
            .advance(now, &mut Budget { session, left: u64::MAX, is_fresh: true, next_look: None })?
            .tag
            < now
        {}
        // The discrete side has heard of these already.
        simulator.take_slides(&mut Vec::new());
        if self.traces && (now.microstep > 0 || self.sample_ticks.binary_search(&now.ticks).is_err()) {
            self.trace.tags.push(now);
            self.trace.signals.extend_from_slice(simulator.outputs());
        }
        Ok(())
    }

    /// Visits each row and sample on the way, until there is a reason to answer.
    #[inline]
    fn integrate<S, O>(
        &mut self,
        simulator: &mut S,
        session: &mut Session<'_, O>,
        advance: &Advance,
        now: Tag,
    ) -> Result<(Reason, Halt), Failure>
    where
        S: ContinuousSimulator,
        O: Observer,
    {
        let stop = self.peer.terms.stop();
        let mut samples = advance.sample_ticks.iter().copied().map(Tag::at).peekable();
        let mut budget = Budget { session, left: TURN_WORK, is_fresh: true, next_look: None };
        let (mut tag, mut traced) = (now, 0);
        loop {
            let end = advance.until.unwrap_or(if tag.ticks < stop { Tag::at(stop) } else { tag.next() });
            let row = if self.traces { self.peer.terms.grid_after(tag) } else { None };
            let look = end.min(samples.peek().copied().unwrap_or(end));
            let goal = look.min(row.unwrap_or(end));
            budget.next_look = Some(look.ticks);
            let halt = simulator.advance(goal, &mut budget)?;
            tag = halt.tag;
            let is_row = self.traces && (halt.jumped || Some(tag) == row);
            if !simulator.events().is_empty() {
                return Ok((Reason::StateEvent, halt));
            } else if advance.until.map_or(tag.ticks == stop && halt.is_settled, |until| tag == until) {
                return Ok((Reason::Reached, halt));
            } else if halt.last
                || budget.left == 0
                || (is_row && (self.stops_at_rows || traced >= TURN_TRACE))
            {
                return Ok((Reason::Stopped, halt));
            }
            if samples.next_if_eq(&tag).is_some() {
                self.answer.samples.extend_from_slice(simulator.outputs());
            }
            if is_row {
                self.trace.tags.push(tag);
                self.trace.signals.extend_from_slice(simulator.outputs());
                traced += self.width + 2;
                if self.trace.size() >= TRACE_BATCH {
                    self.send_trace(budget.session)?;
                }
            }
        }
    }

    /// A failure of the model becomes part of the answer, as it counts only once time gets there.
    #[inline]
    fn fill_answer(
        &mut self,
        simulator: &impl ContinuousSimulator,
        outcome: Result<(Reason, Halt), Failure>,
    ) -> Result<(), Failure> {
        let answer = &mut self.answer;
        answer.events.clear();
        answer.work = simulator.work();
        match outcome {
            Ok((reason, halt)) => {
                simulator.outputs().clone_into(&mut answer.signals);
                answer.events.extend_from_slice(simulator.events());
                answer.reason = if answer.events.is_empty() { reason } else { Reason::StateEvent };
                (answer.tag, answer.jumped, answer.last, answer.failure) =
                    (halt.tag, halt.jumped, halt.last, None);
            }
            Err(failure) => {
                let Some(tag) = failure.tag.filter(|_| failure.kind.is_of_model()) else {
                    return Err(failure);
                };
                answer.signals.resize(self.width, 0.0);
                (answer.reason, answer.tag, answer.jumped, answer.last) =
                    (Reason::Stopped, tag, false, false);
                answer.failure = Some(Box::new(failure));
            }
        }
        Ok(())
    }

    fn send_trace<O: Observer>(&mut self, session: &mut Session<'_, O>) -> Result<(), Failure> {
        if self.trace.tags.is_empty() {
            return Ok(());
        }
        session.send(&ContinuousMessage::Trace(mem::take(&mut self.trace)))
    }
}

/// The work that is left in a turn.
struct Budget<'s, 'a, O> {
    session: &'s mut Session<'a, O>,
    left: u64,
    /// A turn of one step, which is the usual one, need not look at the link.
    is_fresh: bool,
    next_look: Option<u64>,
}

impl<O: Observer> Pace for Budget<'_, '_, O> {
    fn next_look(&self) -> Option<u64> {
        self.next_look
    }

    fn spend(&mut self, work: u64) -> Result<bool, Failure> {
        if !mem::take(&mut self.is_fresh) {
            self.session.poll()?;
        }
        self.left = self.left.saturating_sub(work);
        Ok(self.left == 0)
    }
}
