//! The real state machines, given letters as real messages. Nothing here knows what the rules allow.

use hybridge_csi::Csi;
use hybridge_dsi::Dsi;
use hybridge_protocol::{
    Advance, Answer, ContinuousHello, ContinuousMessage, DiscreteHello, DiscreteMessage, ErrorKind, Event,
    Failure, Finish, Interface, Port, Reason, Resolution, Side, Tag, Trace, Work, Writes,
};

use super::letter::{Kind, Letter, PAST, View};

#[derive(Clone)]
pub(super) struct Code {
    dsi: Dsi,
    csi: Csi,
    view: View,
    stop: u64,
    /// By side, the tag that its letters count from.
    origin: [Option<Tag>; 2],
}

impl Code {
    pub(super) fn new(view: View, stop: u64) -> Self {
        Self { dsi: Dsi::default(), csi: Csi::default(), view, stop, origin: [None; 2] }
    }

    pub(super) fn state(&self, side: Side) -> String {
        match side {
            Side::Discrete => format!("{:?}", self.dsi.state()),
            Side::Continuous => format!("{:?}", self.csi.state()),
        }
    }

    pub(super) fn lose_peer(&mut self, side: Side) {
        match side {
            Side::Discrete => self.dsi.lose_peer(),
            Side::Continuous => self.csi.lose_peer(),
        }
    }

    /// Has `side` judge a letter from `sender`, which may be itself. Returns whether it took it, or `None`
    /// if no real message says the same here.
    pub(super) fn judge(&mut self, side: Side, sender: Side, letter: Letter) -> Option<bool> {
        if letter.kind == Kind::Lost {
            return (side != sender).then(|| self.lose_peer(side)).map(|()| true);
        }
        let origin = self.origin[side as usize];
        let verdict = match (side, sender) {
            (Side::Discrete, Side::Discrete) => self.dsi.send(&self.discrete(letter, origin)?),
            (Side::Discrete, Side::Continuous) => self.dsi.receive(&self.continuous(letter, origin)?),
            (Side::Continuous, Side::Continuous) => self.csi.send(&self.continuous(letter, origin)?),
            (Side::Continuous, Side::Discrete) => self.csi.receive(&self.discrete(letter, origin)?),
        };
        match &verdict {
            Ok(()) if letter.kind == Kind::Advance => {
                self.origin[side as usize] = self.tag(origin, letter.tag)?
            }
            Ok(()) => {}
            Err(failure) => assert_eq!(failure.kind, ErrorKind::Protocol, "{failure}"),
        }
        Some(verdict.is_ok())
    }

    /// Whether a letter has this run's stop time. The model's letters stand for runs with any.
    pub(super) fn fits_stop(&self, side: Side, sender: Side, letter: Letter) -> bool {
        let now = match (letter.kind, sender) {
            (Kind::Advance, _) => self.tag(self.origin[side as usize], letter.tag).flatten(),
            (Kind::Hello, Side::Continuous) => None,
            _ => return true,
        };
        let left = self.stop.saturating_sub(now.unwrap_or_default().ticks);
        left.min(self.view.far as u64) == letter.stop as u64
    }

    /// Whether the tag after a row is in the model's view and within the run. See `leavesRoom` there.
    pub(super) fn leaves_room(&self, row: i32) -> bool {
        let next = self.tag(self.origin[Side::Continuous as usize], row + 1).flatten();
        row < self.view.last && next.is_none_or(|next| next.ticks <= self.stop)
    }

    /// The outer `None` is a tag before the start of the run, and the inner one is "no `now`".
    fn tag(&self, origin: Option<Tag>, offset: i32) -> Option<Option<Tag>> {
        let (ticks, microsteps) = (offset / self.view.microsteps, offset % self.view.microsteps);
        Some(match (origin, offset, ticks) {
            (None, PAST, _) => return None,
            (Some(Tag::START), PAST, _) => None,
            (Some(Tag { ticks, microstep: 0 }), PAST, _) => Some(Tag::new(ticks - 1, u32::MAX)),
            (Some(now), PAST, _) => Some(Tag::new(now.ticks, now.microstep - 1)),
            (_, 0, _) => origin,
            (None, _, 0) => Some(Tag::new(0, microsteps as u32 - 1)),
            (Some(now), _, 0) => Some(Tag::new(now.ticks, now.microstep.checked_add(microsteps as u32)?)),
            _ => Some(Tag::new(origin.unwrap_or_default().ticks + ticks as u64, microsteps as u32)),
        })
    }

    fn discrete(&self, letter: Letter, origin: Option<Tag>) -> Option<DiscreteMessage> {
        let now = self.tag(origin, letter.tag)?;
        Some(match letter.kind {
            Kind::Hello => {
                let mut hello = DiscreteHello::new("controller", Resolution::NANOSECOND, Vec::new());
                hello.wants_traces = true;
                DiscreteMessage::Hello(Box::new(hello))
            }
            Kind::Advance => {
                let is_open = letter.until == self.view.open;
                let until = if is_open { None } else { Some(self.tag(now, letter.until)??) };
                let mut advance = Advance::new(now, Writes::default(), until);
                advance.firm = letter.firm;
                DiscreteMessage::Advance(advance)
            }
            Kind::Finish => DiscreteMessage::Finish(Finish::new(now, Writes::default())),
            _ => DiscreteMessage::Abort(Failure::interrupted()),
        })
    }

    fn continuous(&self, letter: Letter, origin: Option<Tag>) -> Option<ContinuousMessage> {
        let tag = || self.tag(origin, letter.tag).flatten();
        let answer = |reason| {
            let mut answer = Answer::new(reason, tag()?, Vec::new());
            answer.events.extend((reason == Reason::StateEvent).then_some(Event::new(0, 0.0)));
            answer.last = letter.last;
            answer.failure = letter.failure.then(|| Box::new(Failure::new(ErrorKind::Solver, "a NaN")));
            Some(ContinuousMessage::Answer(answer))
        };
        Some(match letter.kind {
            Kind::Hello => {
                let mut hello =
                    ContinuousHello::new("plant", self.stop, vec![Port::output_event("crossing")]);
                (hello.can_roll_back, hello.traces) = (self.view.can_roll_back, self.view.traces);
                ContinuousMessage::Hello(Box::new(hello))
            }
            Kind::Trace => ContinuousMessage::Trace(Trace { tags: vec![tag()?], signals: Vec::new() }),
            Kind::Reached => answer(Reason::Reached)?,
            Kind::StateEvent => answer(Reason::StateEvent)?,
            Kind::Stopped => answer(Reason::Stopped)?,
            Kind::Finished => ContinuousMessage::Finished(Work::default()),
            _ => ContinuousMessage::Abort(Failure::interrupted()),
        })
    }
}
