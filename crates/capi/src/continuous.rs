//! A run as the continuous side.
//!
//! Each turn is cut into goals that are either one instant or one stretch of flow. The caller thus needs to
//! know nothing of turns, traces or the three answers.

use std::mem;

use hybridge_csi::Peer;
use hybridge_protocol::{
    Advance, Answer, ContinuousLink, ContinuousMessage, DiscreteMessage, Failure, MICROSTEP_LIMIT, Reason,
    Tag, Terms, Trace, Work, differ,
};

use crate::ports::Ports;
use crate::settings::Settings;
use crate::status::{Error, Result};

/// `HYBRIDGE_FIRED` and `HYBRIDGE_LAST`.
const FIRED: u32 = 1;
const LAST: u32 = 2;
/// The traced size at which a turn ends, so that the results keep up and the peer holds few rows in memory.
const TURN_TRACE: usize = 1 << 13;

pub(crate) struct Continuous {
    session: hybridge_csi::Session<'static, ()>,
    peer: Peer,
    pub(crate) work: Work,
    holds_turn: bool,
    until: Option<Tag>,
    /// Where the plant last arrived, and its output signals there.
    present: Option<Tag>,
    signals: Vec<f64>,
    /// Where it has been told to go, until it arrives.
    goal: Option<Tag>,
    /// Whether something at the present tag acts at the next microstep.
    goes_on: bool,
    trace: Trace,
    /// Buffers that are kept from turn to turn.
    answer: Answer,
    earlier_inputs: Vec<f64>,
}

impl Continuous {
    pub(crate) const NO_GOAL: Error = Error::Order("there is no goal; call hybridge_next_goal first");

    pub(crate) fn open(
        link: ContinuousLink<'static>,
        settings: &Settings,
        ports: &Ports,
    ) -> Result<Box<Self>> {
        let mut session = hybridge_csi::Session::new(link, (), settings.link.interrupt.clone());
        let DiscreteMessage::Hello(greeting) = session.receive()? else {
            unreachable!("the CSI admits only Hello at first")
        };
        let hello = settings.continuous_hello(&greeting, ports.declared.clone());
        let hello = hello.map_err(|failure| session.abort(failure))?;
        Ok(Box::new(Self {
            peer: session.greet(hello)?,
            session,
            work: Work::default(),
            holds_turn: false,
            until: None,
            present: None,
            signals: vec![0.0; ports.outputs.len()],
            goal: None,
            goes_on: false,
            trace: Trace::default(),
            answer: Answer::default(),
            earlier_inputs: Vec::new(),
        }))
    }

    pub(crate) fn terms(&self) -> &Terms {
        &self.peer.terms
    }

    pub(crate) fn has_goal(&self) -> bool {
        self.goal.is_some()
    }

    /// The goal, or `None` if the run has finished.
    #[inline]
    pub(crate) fn next_goal(&mut self, ports: &mut Ports) -> Result<Option<Tag>> {
        if self.has_goal() {
            return Err(Error::Order("the last goal stands; call hybridge_arrive first"));
        }
        ports.arrivals.clear();
        if self.holds_turn {
            self.session.poll()?;
        } else if let DiscreteMessage::Advance(advance) = self.session.receive()? {
            self.take_turn(ports, &advance);
        } else {
            self.session.send(&ContinuousMessage::Finished(self.work))?;
            return Ok(None);
        }
        self.goal = Some(self.present.map_or(Tag::START, |present| self.goal_after(present)));
        Ok(self.goal)
    }

    #[inline]
    pub(crate) fn arrive(&mut self, ports: &mut Ports, ticks: u64, flags: u32) -> Result<()> {
        let goal = self.goal.ok_or(Self::NO_GOAL)?;
        let tag = if ticks == goal.ticks { goal } else { Tag::at(ticks) };
        if tag > goal || Some(tag) <= self.present {
            let from = self.present.unwrap_or_default();
            return Err(Error::Argument(format!(
                "tick {ticks} is not on the way from {from} to the goal {goal}"
            )));
        }
        if flags & !(FIRED | LAST) != 0 {
            return Err(Error::Argument(format!("{flags} holds an unknown flag")));
        }
        if flags & FIRED != 0 && ports.emitted.is_empty() && tag.microstep >= MICROSTEP_LIMIT {
            return Err(self.abort(Failure::endless_microsteps([&self.terms().continuous.name])).into());
        }
        let has_fired = flags & FIRED != 0 || !ports.emitted.is_empty();
        let jumped = has_fired || (tag.microstep > 0 && differ(&ports.outputs, &self.signals));
        self.signals.clone_from(&ports.outputs);
        (self.present, self.goal, self.goes_on) = (Some(tag), None, has_fired || !ports.arrivals.is_empty());

        let (terms, last) = (self.terms(), flags & LAST != 0);
        let is_row = terms.discrete.wants_traces && (jumped || terms.is_on_grid(tag));
        let reason = if !ports.emitted.is_empty() {
            Reason::StateEvent
        } else if self.until.map_or(tag.ticks == terms.stop() && !self.goes_on, |until| tag == until) {
            Reason::Reached
        } else if last || (tag < goal && !has_fired) || (is_row && self.trace.size() >= TURN_TRACE) {
            Reason::Stopped
        } else {
            if is_row {
                self.trace.tags.push(tag);
                self.trace.signals.extend_from_slice(&self.signals);
            }
            return Ok(());
        };
        (self.answer.jumped, self.answer.last) = (jumped, last);
        self.answer.events.append(&mut ports.emitted);
        Ok(self.hand_back(reason, tag)?)
    }

    /// Out of turn, looking at the link could swallow the next `Advance`.
    pub(crate) fn poll(&mut self) -> Result<(), Failure> {
        if self.holds_turn { self.session.poll() } else { Ok(()) }
    }

    /// A failure of the model goes into an answer, which makes the rows before it final.
    pub(crate) fn abort(&mut self, mut failure: Failure) -> Failure {
        let Some(goal) = self.goal.filter(|_| failure.kind.is_of_model()) else {
            return self.session.abort(failure);
        };
        let first = self.present.filter(|_| goal.microstep == 0).map_or(goal, |tag| Tag::at(tag.ticks + 1));
        let tag = failure.tag.map_or(first, |tag| Tag::at(tag.ticks).clamp(first, goal));
        failure.tag = Some(tag);
        (self.answer.jumped, self.answer.last) = (false, false);
        self.answer.failure = Some(Box::new(failure.clone()));
        match self.hand_back(Reason::Stopped, tag).and_then(|()| self.session.receive()) {
            Err(verdict) if verdict.kind.is_of_model() => verdict,
            // Losing the peer meanwhile is the lesser news.
            _ => failure,
        }
    }

    #[inline]
    fn take_turn(&mut self, ports: &mut Ports, advance: &Advance) {
        (self.holds_turn, self.until, ports.has_inputs) = (true, advance.until, true);
        if !advance.writes.signals.is_empty() {
            mem::swap(&mut ports.inputs, &mut self.earlier_inputs);
            self.peer.wiring.read_signals(&advance.writes.signals, &mut ports.inputs);
            self.goes_on |= differ(&ports.inputs, &self.earlier_inputs);
        }
        self.peer.wiring.read_events(&advance.writes.events, &mut ports.arrivals);
        self.goes_on |= !ports.arrivals.is_empty();
    }

    #[inline]
    fn goal_after(&self, present: Tag) -> Tag {
        let terms = self.terms();
        let end = self.until.unwrap_or(Tag::at(terms.stop()).max(present.next()));
        if self.goes_on {
            present.next()
        } else if end.ticks == present.ticks {
            end
        } else {
            let row = if terms.discrete.wants_traces { terms.grid_after(present) } else { None };
            Tag::at(end.ticks).min(row.unwrap_or(end))
        }
    }

    /// Sends the rows of the turn and the answer, whose flags and events are filled in.
    #[inline]
    fn hand_back(&mut self, reason: Reason, tag: Tag) -> Result<(), Failure> {
        self.holds_turn = false;
        if !self.trace.tags.is_empty() {
            self.session.send(&ContinuousMessage::Trace(mem::take(&mut self.trace)))?;
        }
        (self.answer.reason, self.answer.tag) = (reason, tag);
        self.answer.signals.clone_from(&self.signals);
        let message = ContinuousMessage::Answer(mem::take(&mut self.answer));
        self.session.send(&message)?;
        if let ContinuousMessage::Answer(buffers) = message {
            self.answer = buffers;
            self.answer.events.clear();
        }
        Ok(())
    }
}
