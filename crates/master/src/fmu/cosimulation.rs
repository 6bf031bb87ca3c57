//! A Co-Simulation FMU beside the plant's solver.
//!
//! Its inputs are held from one communication point to the next. Those are the multiples of its step, its
//! own events, and the times at which an input jumps. The standard forbids reading an FMU between setting an
//! input and stepping it, so its values are kept here, and inputs are sent just before a step or in an event.

use std::rc::Rc;

use hybridge_continuous::Visit;
use hybridge_equations::Reading;
use hybridge_fmi::{Mode, Request, Snapshot};
use hybridge_protocol::{ErrorKind, Failure, differ};

use super::running::{Cause, RunningFmu};
use super::spec::Stepping;
use crate::part::{Part, Point, Purpose};

/// How many steps in a row an FMU may cut short within a tick, before it is taken to be stuck.
const STALL_LIMIT: u32 = 1000;

/// Where a step has ended.
#[derive(Clone, Debug)]
struct StepEnd {
    tick: u64,
    time: f64,
    values: Vec<f64>,
    request: Request,
    /// The tick that the step was meant to reach, with which it can be done again.
    goal: u64,
}

#[derive(Clone, Debug)]
pub(super) struct CoSimulation {
    fmu: RunningFmu,
    stepping: Stepping,
    step: u64,
    stop: u64,
    /// The last communication point, with its state there, and the next one if it has been there already.
    base: StepEnd,
    snapshot: Option<Rc<Snapshot>>,
    ahead: Option<StepEnd>,
    /// The time that the instance was last stepped toward from `base`, if it has left, and its values there.
    trial: Option<(f64, Vec<f64>)>,
    /// Its feeds, as they were when last evaluated.
    seen: Vec<f64>,
    stalls: u32,
    /// Whether the flow has changed, by its inputs or its held values, since the plant was last settled.
    has_changed_flow: bool,
    saved: Option<Rc<(Self, Snapshot)>>,
}

impl CoSimulation {
    pub(super) fn new(fmu: RunningFmu, step: u64, stop: u64) -> Self {
        let (time, values) = (fmu.clock.span().0, vec![0.0; fmu.used.places.len()]);
        Self {
            stepping: Stepping::of(fmu.instance.abilities()),
            step,
            stop,
            base: StepEnd { tick: 0, time, values, request: Request::default(), goal: 0 },
            snapshot: None,
            ahead: None,
            trial: None,
            seen: Vec::new(),
            stalls: 0,
            has_changed_flow: false,
            saved: None,
            fmu,
        }
    }

    /// Takes its values at the communication point, after initialization or a round of an event.
    fn take_values(&mut self) -> Result<(), Failure> {
        self.fmu.call(|instance| instance.get(&self.fmu.used.selection, &mut self.base.values))
    }

    fn next_point(&self) -> u64 {
        let multiple = (self.base.tick - self.base.tick % self.step).saturating_add(self.step);
        if self.stepping == Stepping::Fixed {
            multiple
        } else {
            multiple.min(self.stop).min(self.fmu.clock.due())
        }
    }

    /// Steps toward `end`. A step that fails is halved while the FMU can rewind, which overcomes a Discard,
    /// and brings the run to the very tick of a real failure.
    fn step_ahead(&mut self, mut end: u64) -> Result<StepEnd, Failure> {
        self.fmu.send(self.fmu.feeds())?;
        if self.stepping == Stepping::Rewinding {
            self.snapshot = Some(Rc::new(self.fmu.call(|instance| instance.save())?));
        }
        loop {
            let can_retry = self.snapshot.is_some() && end > self.base.tick + 1;
            match self.step_to_tick(end) {
                Err(_) if can_retry && self.fmu.instance.mode() != Mode::Lost => {
                    end = self.base.tick.midpoint(end)
                }
                outcome => return outcome,
            }
        }
    }

    fn step_to_tick(&mut self, goal: u64) -> Result<StepEnd, Failure> {
        let until = self.fmu.clock.time(self.fmu.clock.plant_time(goal));
        let (request, values) = (self.step_to(until)?, self.values().to_vec());
        let (tick, time) = match request.time.filter(|&time| time < until && self.stepping.goes_first()) {
            Some(time) => (self.fmu.clock.tick_after(time).clamp(self.base.tick + 1, goal), time),
            None => (goal, until.max(self.base.time)),
        };
        Ok(StepEnd { tick, time, values, request, goal })
    }

    /// The values after the last step from `base`.
    fn values(&self) -> &[f64] {
        self.trial.as_ref().map_or(&self.base.values, |(_, values)| values)
    }

    /// Steps from `base`, to which it first returns if it has left.
    fn step_to(&mut self, until: f64) -> Result<Request, Failure> {
        let left = self.trial.take();
        if let Some(snapshot) = self.snapshot.as_ref().filter(|_| left.is_some()) {
            self.fmu.call(|_| snapshot.restore())?;
        }
        // The FMU adds the length to the time, and that sum may not pass the stop time or a time event.
        let mut length = until - self.base.time;
        if self.stepping == Stepping::Fixed {
            length = self.fmu.clock.duration(self.step);
        } else if self.base.time + length > until {
            length = length.next_down();
        }
        if length <= 0.0 {
            return Ok(Request::default());
        }
        let mut values = left.map(|(_, values)| values).unwrap_or_default();
        values.clone_from(&self.base.values);
        let (_, values) = self.trial.insert((until, values));
        let request = self.fmu.call(|instance| instance.step(self.base.time, length))?;
        self.fmu.call(|instance| instance.get(&self.fmu.used.selection, values))?;
        Ok(request)
    }

    /// Its values at a time of the present step.
    fn values_at(&mut self, t: f64) -> &[f64] {
        let Some(end) =
            self.ahead.as_ref().filter(|_| self.stepping == Stepping::Rewinding).map(|ahead| ahead.tick)
        else {
            return &self.base.values;
        };
        // A new input shows only after a step. Looking a tick ahead spares the solver that jump.
        let clock = &self.fmu.clock;
        let t = t.max(clock.plant_time(self.base.tick + 1));
        if t >= clock.plant_time(end) {
            return self.ahead.as_ref().map_or(&[], |ahead| &ahead.values);
        }
        let until = clock.time(t);
        // The whole step has succeeded, so a part that fails is one that is too short for the FMU's solver.
        if self.trial.as_ref().is_none_or(|(time, _)| *time != until)
            && let Err(failure) = self.step_to(until)
        {
            tracing::debug!("{failure}");
            // If it cannot even return, the next communication point says so.
            let _ = self.step_to(self.base.time);
        }
        self.values()
    }

    /// Puts its values at a time into the bank, and returns whether an integer or a boolean differs from the one
    /// there. Like a switch, those change only at a tag.
    fn publish(&mut self, t: f64, is_at_tag: bool, bank: &mut [f64]) -> bool {
        let used = Rc::clone(&self.fmu.used);
        let mut has_jumped = false;
        for ((&place, &is_discrete), &value) in
            used.places.iter().zip(&used.is_discrete).zip(self.values_at(t))
        {
            has_jumped |= is_discrete && bank[place] != value;
            if is_at_tag || !is_discrete {
                bank[place] = value;
            }
        }
        has_jumped
    }

    /// Makes a tick the last communication point.
    fn communicate(&mut self, tick: u64) -> Result<(), Failure> {
        let point = match self.ahead.take().filter(|ahead| ahead.tick == tick) {
            Some(ahead) => {
                let until = self.fmu.clock.time(self.fmu.clock.plant_time(ahead.goal));
                let is_there = self.trial.as_ref().is_some_and(|(time, _)| *time == until);
                if is_there { ahead } else { self.step_to_tick(ahead.goal)? }
            }
            None => {
                self.fmu.send(self.fmu.feeds())?;
                self.has_changed_flow = true;
                self.step_to_tick(tick)?
            }
        };
        let has_stalled = point.request.time.is_some() && tick == self.base.tick + 1;
        self.stalls = if has_stalled { self.stalls + 1 } else { 0 };
        if self.stalls > STALL_LIMIT {
            let (name, what) = (&self.fmu.name, "steps in a row within a tick of their start");
            return Err(Failure::new(
                ErrorKind::Zeno,
                format!("events accumulate: the FMU `{name}` has ended {STALL_LIMIT} {what}"),
            ));
        }
        self.has_changed_flow |= self.stepping == Stepping::Leading;
        self.fmu.note(point.request);
        self.fmu.clock.pass(point.time);
        if self.fmu.clock.due() <= tick {
            self.fmu.request_update(Cause::Own);
        }
        self.base = StepEnd { tick, ..point };
        self.snapshot = None;
        self.trial = None;
        Ok(())
    }

    /// Takes its feeds at a tag, if that is a communication point or a jump can make it one. Returns whether
    /// the FMU has been stepped for that, so that its values are newer than those in the bank.
    fn take_feeds_at_tag(&mut self, tick: u64, feeds: &[f64]) -> Result<bool, Failure> {
        let has_jumped = !self.seen.is_empty() && differ(feeds, &self.seen);
        let is_stepped = has_jumped
            && tick > self.base.tick
            && matches!(self.stepping, Stepping::Rewinding | Stepping::Trailing);
        feeds.clone_into(&mut self.seen);
        if is_stepped {
            self.communicate(tick)?;
        }
        for (feed, &value) in feeds.iter().enumerate().filter(|_| tick == self.base.tick) {
            if self.fmu.offer(feed, value) {
                self.has_changed_flow = true;
                if self.fmu.instance.abilities().has_event_mode
                    && (has_jumped || !self.fmu.is_continuous(feed))
                {
                    self.fmu.request_update(Cause::Input);
                }
            }
        }
        Ok(is_stepped && self.stepping == Stepping::Trailing)
    }
}

impl Part for CoSimulation {
    fn name(&self) -> &str {
        &self.fmu.name
    }

    fn take_initial_feeds(&mut self, feeds: &[f64]) -> Result<bool, Failure> {
        self.fmu.take_initial_feeds(feeds)
    }

    fn end_initialization(&mut self, _: &mut [f64]) -> Result<(), Failure> {
        if self.fmu.end_initialization()? {
            self.take_values()?;
        }
        Ok(())
    }

    fn show(&mut self, point: Point<'_>, values: &mut [f64]) -> Result<bool, Failure> {
        Ok(self.publish(point.t, point.purpose == Purpose::Tag, values))
    }

    fn take_feeds(&mut self, point: Point<'_>, _: &[usize], feeds: &[f64]) -> Result<bool, Failure> {
        if point.purpose == Purpose::Tag {
            return self.take_feeds_at_tag(point.tick, feeds);
        }
        // As the flow has brought them here. A difference from these at the tag is a jump.
        feeds.clone_into(&mut self.seen);
        Ok(false)
    }

    fn read(&mut self, reading: &Reading, values: &mut [f64]) -> Result<(), Failure> {
        self.fmu.read(reading, values)
    }

    fn has_jumped(&mut self, t: f64, values: &mut [f64]) -> bool {
        let can_jump = self.stepping == Stepping::Rewinding && self.fmu.used.is_discrete.contains(&true);
        can_jump && self.publish(t, false, values)
    }

    fn settle(&mut self, event: usize, visit: &mut Visit) {
        visit.changes_flow |= self.has_changed_flow;
        self.has_changed_flow = false;
        self.fmu.announce(event, visit);
    }

    fn needs_update(&self) -> bool {
        self.fmu.needs_update()
    }

    fn update(&mut self, tick: u64, _: &mut [f64]) -> Result<(), Failure> {
        self.fmu.update(tick)?;
        self.take_values()
    }

    fn leave(&mut self) -> Result<(), Failure> {
        self.fmu.leave().map(drop)
    }

    /// The next communication point. If the FMU goes first, this is where it is stepped to find that out.
    fn horizon(&mut self, goal: u64) -> Result<u64, Failure> {
        if self.ahead.is_none() && self.stepping.goes_first() {
            let end = if self.stepping == Stepping::Leading {
                self.next_point().min(goal)
            } else {
                self.next_point()
            };
            self.ahead = Some(self.step_ahead(end)?);
        }
        Ok(self.ahead.as_ref().map_or_else(|| self.next_point(), |ahead| ahead.tick))
    }

    /// The flow has stopped at a tick. Returns whether that is a communication point.
    fn reach(&mut self, tick: u64, is_observed: bool) -> Result<bool, Failure> {
        let is_point = match &self.ahead {
            Some(ahead) => ahead.tick == tick,
            None => tick == self.next_point() || (self.stepping == Stepping::Trailing && is_observed),
        };
        if is_point {
            self.communicate(tick)?;
        }
        Ok(is_point)
    }

    fn save(&mut self) -> Result<(), Failure> {
        let snapshot = self.fmu.call(|instance| instance.save())?;
        self.saved = Some(Rc::new((Self { saved: None, ..self.clone() }, snapshot)));
        Ok(())
    }

    fn restore(&mut self) -> Result<(), Failure> {
        let Some(saved) = self.saved.clone() else { return Ok(()) };
        self.fmu.call(|_| saved.1.restore())?;
        *self = saved.0.clone();
        self.saved = Some(saved);
        Ok(())
    }
}
