//! A Co-Simulation FMU beside the plant's solver.
//!
//! Its inputs are held from one communication point to the next. Those are the multiples of its step, its
//! own events, and the times at which an input jumps. The standard forbids reading an FMU between setting an
//! input and stepping it, so its values are kept here, and inputs are sent just before a step or in an event.

use std::rc::Rc;

use hybridge_fmi::{Abilities, Mode, Request, Snapshot};
use hybridge_protocol::{ErrorKind, Failure, differ};

use super::member::{Cause, Member, Outcome};

/// How many steps in a row an FMU may cut short within a tick, before it is taken to be stuck.
const STALL_LIMIT: u32 = 1000;

/// How an FMU is moved along, which follows from what it can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gait {
    /// Within a step its values are a function of time: it is restored, and stepped to the time in question.
    Rewinding,
    /// It cannot rewind, but stops at its own events. It goes first, though never past the discrete side's
    /// goal, and the plant follows to where it has stopped.
    Leading,
    /// It cannot rewind. The plant goes first, and it follows to wherever anyone looks at it.
    Trailing,
    /// It follows the plant in steps of one length.
    Fixed,
}

impl Gait {
    pub(super) fn of(abilities: &Abilities) -> Self {
        match abilities {
            Abilities { has_variable_step: false, .. } => Self::Fixed,
            Abilities { can_rewind: true, .. } => Self::Rewinding,
            Abilities { may_return_early: true, .. } => Self::Leading,
            _ => Self::Trailing,
        }
    }

    pub(super) fn goes_first(self) -> bool {
        matches!(self, Self::Rewinding | Self::Leading)
    }
}

/// Where a step has ended.
#[derive(Clone, Debug)]
struct Point {
    tick: u64,
    time: f64,
    values: Vec<f64>,
    request: Request,
    /// The tick that the step was meant to reach, with which it can be done again.
    goal: u64,
}

#[derive(Clone, Debug)]
pub(super) struct CoSimulation {
    pub(super) member: Member,
    gait: Gait,
    step: u64,
    stop: u64,
    /// The last communication point, with its state there, and the next one if it has been there already.
    base: Point,
    snapshot: Option<Rc<Snapshot>>,
    ahead: Option<Point>,
    /// The time that the instance was last stepped toward from `base`, if it has left, and its values there.
    glimpse: Option<(f64, Vec<f64>)>,
    /// Which of its used values are integers or booleans. Like a switch, those change only at a tag.
    wholes: Rc<[usize]>,
    /// Its feeds, as they were when last evaluated.
    seen: Vec<f64>,
    stalls: u32,
    /// Whether the flow has changed, by its inputs or its held values, since the plant was last settled.
    pub(super) has_changed_flow: bool,
}

impl CoSimulation {
    pub(super) fn new(member: Member, step: u64, stop: u64, wholes: Vec<usize>) -> Self {
        let (time, values) = (member.clock.span().0, vec![0.0; member.used.places.len()]);
        Self {
            gait: Gait::of(member.instance.abilities()),
            step,
            stop,
            base: Point { tick: 0, time, values, request: Request::default(), goal: 0 },
            snapshot: None,
            ahead: None,
            glimpse: None,
            wholes: wholes.into(),
            seen: Vec::new(),
            stalls: 0,
            has_changed_flow: false,
            member,
        }
    }

    /// Takes its values at the communication point, after initialization or a round of an event.
    pub(super) fn take_values(&mut self) -> Outcome {
        self.member.call(|instance| instance.get(&self.member.used.selection, &mut self.base.values))
    }

    fn next_point(&self) -> u64 {
        let multiple = (self.base.tick - self.base.tick % self.step).saturating_add(self.step);
        if self.gait == Gait::Fixed { multiple } else { multiple.min(self.stop).min(self.member.clock.due()) }
    }

    /// The next communication point. If the FMU goes first, this is where it is stepped to find that out.
    pub(super) fn horizon(&mut self, goal: u64) -> Outcome<u64> {
        if self.ahead.is_none() && self.gait.goes_first() {
            let end =
                if self.gait == Gait::Leading { self.next_point().min(goal) } else { self.next_point() };
            self.ahead = Some(self.scout(end)?);
        }
        Ok(self.ahead.as_ref().map_or_else(|| self.next_point(), |ahead| ahead.tick))
    }

    /// Steps toward `end`. A step that fails is halved while the FMU can rewind, which overcomes a Discard,
    /// and brings the run to the very tick of a real failure.
    fn scout(&mut self, mut end: u64) -> Outcome<Point> {
        self.member.send(self.member.feeds())?;
        if self.gait == Gait::Rewinding {
            self.snapshot = Some(Rc::new(self.member.call(|instance| instance.save())?));
        }
        loop {
            let can_retry = self.snapshot.is_some() && end > self.base.tick + 1;
            match self.stride(end) {
                Err(_) if can_retry && self.member.instance.mode() != Mode::Lost => {
                    end = self.base.tick.midpoint(end)
                }
                outcome => return outcome,
            }
        }
    }

    fn stride(&mut self, goal: u64) -> Outcome<Point> {
        let until = self.member.clock.time(self.member.clock.plant_time(goal));
        let (request, values) = (self.step_to(until)?, self.values().to_vec());
        let (tick, time) = match request.time.filter(|&time| time < until && self.gait.goes_first()) {
            Some(time) => (self.member.clock.tick_after(time).clamp(self.base.tick + 1, goal), time),
            None => (goal, until.max(self.base.time)),
        };
        Ok(Point { tick, time, values, request, goal })
    }

    /// The values after the last step from `base`.
    fn values(&self) -> &[f64] {
        self.glimpse.as_ref().map_or(&self.base.values, |(_, values)| values)
    }

    /// Steps from `base`, to which it first returns if it has left.
    fn step_to(&mut self, until: f64) -> Outcome<Request> {
        let left = self.glimpse.take();
        if let Some(snapshot) = self.snapshot.as_ref().filter(|_| left.is_some()) {
            self.member.call(|_| snapshot.restore())?;
        }
        // The FMU adds the length to the time, and that sum may not pass the stop time or a time event.
        let mut length = until - self.base.time;
        if self.gait == Gait::Fixed {
            length = self.member.clock.duration(self.step);
        } else if self.base.time + length > until {
            length = length.next_down();
        }
        if length <= 0.0 {
            return Ok(Request::default());
        }
        let mut values = left.map(|(_, values)| values).unwrap_or_default();
        values.clone_from(&self.base.values);
        let (_, values) = self.glimpse.insert((until, values));
        let request = self.member.call(|instance| instance.step(self.base.time, length))?;
        self.member.call(|instance| instance.get(&self.member.used.selection, values))?;
        Ok(request)
    }

    /// Its values at a time of the present step.
    fn look(&mut self, t: f64) -> &[f64] {
        let Some(end) = self.ahead.as_ref().filter(|_| self.gait == Gait::Rewinding).map(|ahead| ahead.tick)
        else {
            return &self.base.values;
        };
        // A new input shows only after a step. Looking a tick ahead spares the solver that jump.
        let clock = &self.member.clock;
        let t = t.max(clock.plant_time(self.base.tick + 1));
        if t >= clock.plant_time(end) {
            return self.ahead.as_ref().map_or(&[], |ahead| &ahead.values);
        }
        let until = clock.time(t);
        // The whole step has succeeded, so a part that fails is one that is too short for the FMU's solver.
        if self.glimpse.as_ref().is_none_or(|(time, _)| *time != until)
            && let Err(failure) = self.step_to(until)
        {
            tracing::debug!("{failure}");
            // If it cannot even return, the next communication point says so.
            let _ = self.step_to(self.base.time);
        }
        self.values()
    }

    /// Puts its values at a time into the bank. In a flow, the whole numbers there stay as they are.
    /// Returns whether one of those differs.
    pub(super) fn show(&mut self, t: f64, is_at_tag: bool, bank: &mut [f64]) -> bool {
        let (used, wholes) = (Rc::clone(&self.member.used), Rc::clone(&self.wholes));
        let (mut wholes, mut differs) = (wholes.iter().peekable(), false);
        for (index, (&place, &value)) in used.places.iter().zip(self.look(t)).enumerate() {
            let is_whole = wholes.next_if_eq(&&index).is_some();
            differs |= is_whole && bank[place] != value;
            if is_at_tag || !is_whole {
                bank[place] = value;
            }
        }
        differs
    }

    /// Whether an integer or a boolean of it can change within a step.
    pub(super) fn can_jump(&self) -> bool {
        self.gait == Gait::Rewinding && !self.wholes.is_empty()
    }

    /// The flow has stopped at a tick. Returns whether that is a communication point.
    pub(super) fn reach(&mut self, tick: u64, is_observed: bool) -> Outcome<bool> {
        let is_point = match &self.ahead {
            Some(ahead) => ahead.tick == tick,
            None => tick == self.next_point() || (self.gait == Gait::Trailing && is_observed),
        };
        if is_point {
            self.communicate(tick)?;
        }
        Ok(is_point)
    }

    /// Makes a tick the last communication point.
    fn communicate(&mut self, tick: u64) -> Outcome {
        let point = match self.ahead.take().filter(|ahead| ahead.tick == tick) {
            Some(ahead) => {
                let until = self.member.clock.time(self.member.clock.plant_time(ahead.goal));
                let is_there = self.glimpse.as_ref().is_some_and(|(time, _)| *time == until);
                if is_there { ahead } else { self.stride(ahead.goal)? }
            }
            None => {
                self.member.send(self.member.feeds())?;
                self.has_changed_flow = true;
                self.stride(tick)?
            }
        };
        let has_stalled = point.request.time.is_some() && tick == self.base.tick + 1;
        self.stalls = if has_stalled { self.stalls + 1 } else { 0 };
        if self.stalls > STALL_LIMIT {
            let (name, what) = (&self.member.name, "steps in a row within a tick of their start");
            return Err(Failure::new(
                ErrorKind::Zeno,
                format!("events accumulate: the FMU `{name}` has ended {STALL_LIMIT} {what}"),
            ));
        }
        self.has_changed_flow |= self.gait == Gait::Leading;
        self.member.heed(point.request);
        self.member.clock.pass(point.time);
        if self.member.clock.due() <= tick {
            self.member.request_update(Cause::Own);
        }
        (self.base, self.snapshot, self.glimpse) = (Point { tick, ..point }, None, None);
        Ok(())
    }

    /// Notes its feeds as the flow has brought them to a tag.
    pub(super) fn see(&mut self, feeds: &[f64]) {
        feeds.clone_into(&mut self.seen);
    }

    /// Takes its feeds at a tag, if that is a communication point or a jump can make it one. Returns whether
    /// the FMU has been stepped for that, so that its values are newer than those in the bank.
    pub(super) fn feed(&mut self, tick: u64, feeds: &[f64]) -> Outcome<bool> {
        let has_jumped = !self.seen.is_empty() && differ(feeds, &self.seen);
        let is_stepped =
            has_jumped && tick > self.base.tick && matches!(self.gait, Gait::Rewinding | Gait::Trailing);
        self.see(feeds);
        if is_stepped {
            self.communicate(tick)?;
        }
        for (feed, &value) in feeds.iter().enumerate().filter(|_| tick == self.base.tick) {
            if self.member.offer(feed, value) {
                self.has_changed_flow = true;
                if self.member.instance.abilities().has_event_mode
                    && (has_jumped || !self.member.is_continuous(feed))
                {
                    self.member.request_update(Cause::Input);
                }
            }
        }
        Ok(is_stepped && self.gait == Gait::Trailing)
    }
}
