//! A Co-Simulation FMU beside the plant's solver.
//!
//! Its inputs are held from one communication point to the next. Those are the multiples of its step, its
//! own events, and the times at which an input jumps. The standard forbids reading an FMU between setting an
//! input and stepping it, so its values are kept here, and inputs are sent just before a step or in an event.

mod part;
mod rewind;
mod within;

use std::rc::Rc;

use hybridge_fmi::{Mode, Request, Snapshot};
use hybridge_protocol::{ErrorKind, Failure, Resolution, differ};

use super::running::{Cause, RunningFmu};
use super::spec::Stepping;
use super::twin::Call;
use crate::part::View;
use rewind::Trust;
use within::Timeliness;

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
    resolution: Resolution,
    /// The tick that the plant has got to.
    reached: u64,
    /// The last communication point, with its state there, and the next one if it has been there already.
    base: StepEnd,
    snapshot: Option<Rc<Snapshot>>,
    ahead: Option<StepEnd>,
    /// The time that the instance was last stepped toward from `base`, if it has left, and its values there.
    trial: Option<(f64, Vec<f64>)>,
    trust: Trust,
    view: View,
    /// Whether the solver or the search for crossings has had exact values of the present step. Estimates could
    /// then contradict what they have found.
    is_committed_to_exact: bool,
    /// How much each value has changed per tick in the step before, and a buffer for estimates.
    slopes: Vec<f64>,
    estimate: Vec<f64>,
    /// The largest size of each value so far, against which a difference is judged.
    sizes: Vec<f64>,
    timeliness: Rc<Timeliness>,
    /// Its feeds, as they were when last evaluated.
    seen: Vec<f64>,
    stalls: u32,
    /// Whether the flow has changed, by its inputs or its held values, since the plant was last settled.
    has_changed_flow: bool,
    saved: Option<Rc<(Self, Snapshot)>>,
}

impl CoSimulation {
    pub(super) fn new(fmu: RunningFmu, step: u64, stop: u64, resolution: Resolution) -> Self {
        let (time, values) = (fmu.clock.span().0, vec![0.0; fmu.used.places.len()]);
        Self {
            stepping: Stepping::of(fmu.instance.abilities(), fmu.can_rewind),
            step,
            stop,
            resolution,
            reached: 0,
            sizes: values.clone(),
            base: StepEnd { tick: 0, time, values, request: Request::default(), goal: 0 },
            snapshot: None,
            ahead: None,
            trial: None,
            trust: Trust::Unchecked,
            view: View::Exact,
            is_committed_to_exact: false,
            slopes: Vec::new(),
            estimate: Vec::new(),
            timeliness: Rc::default(),
            seen: Vec::new(),
            stalls: 0,
            has_changed_flow: false,
            saved: None,
            fmu,
        }
    }

    /// Takes its values at the communication point, after initialization or a round of an event.
    fn take_values(&mut self) -> Result<(), Failure> {
        self.fmu.note_call(|| Call::Get);
        self.fmu.get(&self.fmu.used, &mut self.base.values)
    }

    fn next_point(&self) -> u64 {
        let multiple = (self.base.tick - self.base.tick % self.step).saturating_add(self.step);
        if self.stepping == Stepping::Fixed {
            multiple
        } else {
            multiple.min(self.stop).min(self.fmu.clock.due())
        }
    }

    fn time_of(&self, tick: u64) -> f64 {
        self.fmu.clock.time(self.fmu.clock.plant_time(tick))
    }

    /// Whether the last step has failed and left the FMU as it was, which is what Discard means in FMI 3.
    fn has_discarded(&self) -> bool {
        self.trial.is_none() && self.fmu.instance.mode() == Mode::Step
    }

    /// Steps toward `end`. A step that fails is halved while the FMU can return to its start, which overcomes a
    /// Discard, and brings the run to the very tick of a real failure.
    fn step_ahead(&mut self, mut end: u64) -> Result<StepEnd, Failure> {
        loop {
            let outcome = self.step_to_tick(end);
            let can_return =
                self.has_discarded() || (self.snapshot.is_some() && self.fmu.instance.mode() != Mode::Lost);
            if outcome.is_ok() || !can_return || end == self.base.tick + 1 {
                return outcome;
            }
            end = self.base.tick.midpoint(end);
        }
    }

    /// Follows the plant to a tick, in several steps if it discards a whole one.
    fn step_behind(&mut self, goal: u64) -> Result<StepEnd, Failure> {
        self.fmu.send(self.fmu.feeds())?;
        if self.stepping != Stepping::Trailing {
            return self.step_to_tick(goal);
        }
        loop {
            let end = self.step_ahead(goal)?;
            if end.tick == goal || end.request.ends {
                return Ok(end);
            }
            self.fmu.note(end.request);
            self.base = end;
            self.trial = None;
        }
    }

    fn step_to_tick(&mut self, goal: u64) -> Result<StepEnd, Failure> {
        let until = self.time_of(goal);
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

    /// The length of a step from `base`. The FMU adds that to the time, and the sum may not pass a time event.
    fn length_to(&self, until: f64) -> f64 {
        let length = until - self.base.time;
        if self.stepping == Stepping::Fixed {
            self.fmu.clock.duration(self.step)
        } else if self.base.time + length > until {
            length.next_down()
        } else {
            length
        }
    }

    /// Steps from `base`, to which it first returns if it has left.
    fn step_to(&mut self, until: f64) -> Result<Request, Failure> {
        if self.trial.is_some() {
            self.rewind()?;
        }
        let length = self.length_to(until);
        if length <= 0.0 {
            return Ok(Request::default());
        }
        // Only the discrete side can take it back past the last communication point.
        let is_final = self.saved.is_none();
        let outcome = self.fmu.call(|instance| instance.step_promising(self.base.time, length, is_final));
        if outcome.is_err() && self.has_discarded() {
            return outcome;
        }
        let (_, values) = self.trial.insert((until, self.base.values.clone()));
        let request = outcome?;
        self.fmu.get(&self.fmu.used, values)?;
        Ok(request)
    }

    /// Makes a tick the last communication point.
    fn communicate(&mut self, tick: u64) -> Result<(), Failure> {
        let ahead = self.ahead.take().filter(|ahead| ahead.tick == tick);
        self.has_changed_flow |= ahead.is_none();
        let point = match ahead {
            _ if self.stepping == Stepping::Rewinding => self.finish_checked_step(tick, ahead)?,
            Some(ahead) => ahead,
            None => self.step_behind(tick)?,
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
        self.tell_of_overshoot(point.request.overshoot);
        let span = (tick - self.base.tick) as f64;
        self.slopes.clear();
        self.slopes.extend(point.values.iter().zip(&self.base.values).map(|(new, old)| (new - old) / span));
        for (size, value) in self.sizes.iter_mut().zip(&point.values) {
            *size = size.max(value.abs());
        }
        self.base = StepEnd { tick, ..point };
        self.trust = Trust::Unchecked;
        self.is_committed_to_exact = false;
        self.snapshot = None;
        self.trial = None;
        Ok(())
    }

    /// Takes its feeds at a tag, if that is a communication point or a jump can make it one. Returns whether
    /// the FMU has been stepped for that, so that its values are newer than those in the bank.
    fn take_feeds_at_tag(&mut self, tick: u64, feeds: &[f64]) -> Result<bool, Failure> {
        let mut pairs = feeds.chunks(1).zip(self.seen.chunks(1)).enumerate();
        let has_jumped = pairs.any(|(feed, (new, old))| differ(new, old) && !self.fmu.is_clocked(feed));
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
