//! Moves a system from tag to tag: microsteps within an instant, and flow between instants.

use std::collections::{BTreeSet, HashSet};
use std::mem;

use hybridge_csi::{Halt, Pace};
use hybridge_protocol::{
    Direction, Event, Failure, MICROSTEP_LIMIT, Port, PortKind, Resolution, SlideChange, Tag, Terms, Work,
    differ,
};

use crate::settings::Settings;
use crate::solver::{Integrator, Trajectory};
use crate::stall::{self, TurnWithinTick};
use crate::step::TimeScale;
use crate::swamping::JumpCount;
use crate::system::{Stepwise, System, Visit};
use crate::zeno::{Instant, Progress, ZenoWatch};

/// The events of this many microsteps before the limit are named as the cause of endless ones.
const WITNESSED_MICROSTEPS: u32 = 100;
/// The overhead of one evaluation, counted in simple equations.
const EVALUATION_COST: u64 = 8;

pub(crate) struct Run {
    scale: TimeScale,
    resolution: Resolution,
    stop: u64,
    /// Whether the system is [`Stepwise`], which spares all others the question at each exchange.
    is_stepwise: bool,
    /// For each output event, whether the discrete side listens to it.
    is_heard: Vec<bool>,
    integrator: Integrator,
    jumps: JumpCount,
    now: Present,
    saved: Option<Present>,
    /// A buffer for the outputs from just before a tag, to find their jumps.
    earlier_outputs: Vec<f64>,
}

/// All that the future depends on, apart from the system's own memory.
#[derive(Clone)]
struct Present {
    tag: Tag,
    state: Vec<f64>,
    outputs: Vec<f64>,
    visit: Visit,
    /// What the discrete side has written at this tag.
    inputs: Vec<f64>,
    has_new_inputs: bool,
    arrivals: Vec<Event>,
    changes: Changes,
    trajectory: Trajectory,
    ahead: Ahead,
    zeno: ZenoWatch,
    progress: Progress,
    turn_within_tick: TurnWithinTick,
    /// Those that the discrete side has not been told of.
    slides: Vec<SlideChange>,
    /// The events that have fired in the last microsteps before the limit.
    restless_events: BTreeSet<usize>,
}

/// What has happened within the present instant.
#[derive(Clone, Copy, Debug, Default)]
struct Changes {
    /// The system itself has changed its state or its equations.
    by_system: bool,
    /// The discrete side has changed an input.
    by_inputs: bool,
    /// The system has fired an event that the discrete side listens to, so new inputs may be the answer.
    was_heard: bool,
}

/// What the rest of the solver's step holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ahead {
    Unsearched,
    Clear,
    Crossing(u64),
    /// Nothing but its end, at which a stepwise system is settled.
    End(u64),
    /// The event of a switch is lost at a tick: see [`ZenoWatch::first_loss`].
    Loss {
        tick: u64,
        switch: usize,
    },
}

impl Run {
    pub(crate) fn new(
        system: &mut dyn System,
        settings: &Settings,
        terms: &Terms,
        inputs: &[f64],
        state: Vec<f64>,
    ) -> Self {
        let (scale, stop) = (TimeScale::new(terms.resolution(), settings.time_unit), terms.stop());
        let listened = Port::select(&terms.discrete.ports, Direction::Input, PortKind::Event);
        let listened: HashSet<&str> = listened.map(|port| port.name.as_str()).collect();
        let offered = |kind| Port::select(&terms.continuous.ports, Direction::Output, kind);
        let outputs = vec![0.0; offered(PortKind::Signal).count()];
        Self {
            scale,
            resolution: terms.resolution(),
            stop,
            jumps: JumpCount::new(terms),
            is_stepwise: system.stepwise().is_some(),
            is_heard: offered(PortKind::Event).map(|port| listened.contains(port.name.as_str())).collect(),
            integrator: Integrator::new(settings, terms.resolution(), state.len(), stop),
            earlier_outputs: outputs.clone(),
            now: Present {
                tag: Tag::START,
                trajectory: Trajectory::new(scale, state.len(), stop),
                state,
                outputs,
                visit: Visit::default(),
                inputs: inputs.to_vec(),
                has_new_inputs: false,
                arrivals: Vec::new(),
                // This makes the solver start.
                changes: Changes { by_system: true, ..Changes::default() },
                ahead: Ahead::Unsearched,
                zeno: ZenoWatch::default(),
                progress: Progress::default(),
                turn_within_tick: TurnWithinTick::default(),
                slides: Vec::new(),
                restless_events: BTreeSet::new(),
            },
            saved: None,
        }
    }

    pub(crate) fn outputs(&self) -> &[f64] {
        &self.now.outputs
    }

    pub(crate) fn events(&self) -> &[Event] {
        &self.now.visit.events
    }

    pub(crate) fn work(&self) -> Work {
        self.integrator.work
    }

    pub(crate) fn take_slides(&mut self, slides: &mut Vec<SlideChange>) {
        slides.append(&mut self.now.slides);
    }

    pub(crate) fn save(&mut self) {
        self.saved = Some(self.now.clone());
    }

    pub(crate) fn restore(&mut self) {
        if let Some(saved) = &self.saved {
            self.now.clone_from(saved);
        }
    }

    /// Inputs that are written again with the same values must not restart the solver.
    #[inline]
    pub(crate) fn write(&mut self, inputs: Option<&[f64]>, events: &[Event]) {
        let now = &mut self.now;
        if let Some(inputs) = inputs.filter(|inputs| differ(inputs, &now.inputs)) {
            now.inputs.copy_from_slice(inputs);
            now.has_new_inputs = true;
        }
        now.arrivals.extend_from_slice(events);
    }

    #[inline]
    fn stepwise<'s>(&self, system: &'s mut dyn System) -> Option<&'s mut dyn Stepwise> {
        if self.is_stepwise { system.stepwise() } else { None }
    }

    /// Moves on to `goal`, or to the first tag before it that the discrete side or the results must hear of.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        system: &mut dyn System,
        goal: Tag,
        pace: &mut dyn Pace,
    ) -> Result<Halt, Failure> {
        loop {
            let now = &mut self.now;
            let is_written = now.has_new_inputs || !now.arrivals.is_empty();
            let mut is_paused = false;
            let halt = if is_written || !now.visit.fired.is_empty() || now.visit.goes_on {
                now.tag = now.tag.next();
                self.microstep(system).map_err(|failure| failure.at(self.now.tag))?
            } else if now.tag.ticks == goal.ticks {
                // Nothing happens in the microsteps between.
                now.tag = goal;
                now.visit.clear();
                Halt::at(goal)
            } else {
                self.leave_instant(system)?;
                let tick = self.integrate(system, goal.ticks, pace, &mut is_paused)?;
                self.arrive(system, tick, goal.ticks, pace).map_err(|failure| failure.at(Tag::at(tick)))?
            };
            if halt.tag == goal || halt.jumped || halt.last || is_paused {
                return Ok(halt);
            }
        }
    }

    /// Evaluates the tag after one at which something was fired or written.
    #[inline]
    fn microstep(&mut self, system: &mut dyn System) -> Result<Halt, Failure> {
        let now = &mut self.now;
        if now.tag.microstep >= MICROSTEP_LIMIT - WITNESSED_MICROSTEPS {
            now.restless_events.extend(&now.visit.fired);
            // If no event of ours keeps the instant going, the discrete side will say what does.
            if now.tag.microstep >= MICROSTEP_LIMIT && !now.restless_events.is_empty() {
                let names = now.restless_events.iter().map(|&event| system.event_name(event));
                return Err(Failure::endless_microsteps(names));
            }
        }
        let inputs = now.has_new_inputs.then_some(now.inputs.as_slice());
        now.changes.by_inputs |= now.has_new_inputs;
        now.has_new_inputs = false;
        now.changes.by_system |=
            system.transition(self.scale.time(now.tag.ticks), &mut now.state, inputs, &now.arrivals)?;
        now.arrivals.clear();
        self.settle(system)
    }

    /// Lets the system evaluate the present tag. `now.outputs` holds what came just before.
    #[inline]
    pub(crate) fn settle(&mut self, system: &mut dyn System) -> Result<Halt, Failure> {
        let now = &mut self.now;
        let t = self.scale.time(now.tag.ticks);
        now.visit.clear();
        system.settle_state(now.tag, t, &mut now.state, &mut now.visit)?;
        if !now.visit.slides.is_empty() {
            let changes = now.visit.slides.drain(..);
            now.slides.extend(changes.map(|(boundary, begins)| SlideChange::new(now.tag, boundary, begins)));
        }
        mem::swap(&mut now.outputs, &mut self.earlier_outputs);
        system.outputs(t, &now.state, &mut now.outputs);
        now.zeno.visit(system, now.tag, t, &now.state, &now.visit);
        now.changes.by_system |= now.visit.changes_flow;
        now.changes.was_heard |= now.visit.events.iter().any(|event| self.is_heard[event.port as usize]);
        // The latches are new, so what was found with the old ones no longer holds.
        now.ahead = Ahead::Unsearched;
        let mut halt = Halt::at(now.tag);
        halt.jumped =
            !now.visit.fired.is_empty() || now.visit.needs_row || differ(&now.outputs, &self.earlier_outputs);
        halt.is_settled = now.visit.fired.is_empty() && !now.visit.goes_on;
        halt.last = now.visit.last;
        Ok(halt)
    }

    /// Lets the Zeno watch judge the instant, and restarts the solver if the instant changed anything.
    ///
    /// A failure here belongs to the next tick, since the present one has been answered already.
    #[inline]
    fn leave_instant(&mut self, system: &mut dyn System) -> Result<(), Failure> {
        let tick = self.now.tag.ticks;
        let at_next_tick = |failure: Failure| failure.at(Tag::at(tick + 1));
        if let Some(system) = self.stepwise(system) {
            system.leave().map_err(at_next_tick)?;
        }
        let now = &mut self.now;
        let changes = mem::take(&mut now.changes);
        let instant = Instant { scale: self.scale, tick, state: &now.state };
        if changes.by_inputs && !changes.was_heard {
            now.zeno.note_unrelated_input(system, &now.trajectory.step, instant);
        }
        let has_responded = changes.by_system || (changes.by_inputs && changes.was_heard);
        now.zeno.leave(system, instant, has_responded).map_err(at_next_tick)?;
        if changes.by_system || changes.by_inputs {
            system.restart(instant.time(), &now.state);
            now.trajectory.restart(tick, &now.state);
            now.ahead = Ahead::Clear;
        }
        if now.tag.microstep > 0 {
            now.restless_events.clear();
        }
        Ok(())
    }

    /// Takes steps until one holds `target`, a crossing before it, or a pause. Returns the tick of that.
    #[inline]
    fn integrate(
        &mut self,
        system: &mut dyn System,
        target: u64,
        pace: &mut dyn Pace,
        is_paused: &mut bool,
    ) -> Result<u64, Failure> {
        loop {
            if self.now.ahead == Ahead::Unsearched {
                self.search(system);
            }
            let last = self.now.trajectory.step.last_tick();
            match self.now.ahead {
                Ahead::Crossing(tick) | Ahead::End(tick) | Ahead::Loss { tick, .. } => {
                    return Ok(tick.min(target));
                }
                _ if last >= target => return Ok(target),
                // Steps that are shorter than a tick cannot be paused at.
                _ if *is_paused && last > self.now.tag.ticks => return Ok(last),
                _ => {}
            }
            let work = self.step(system, pace.next_look().unwrap_or(target))?;
            let ends_turn = self.stepwise(system).is_some_and(|system| system.wants_turn_ended());
            *is_paused |= if ends_turn { pace.end_turn()? } else { pace.spend(work)? };
        }
    }

    /// Moves to a tick within the present step, and settles it if something happens there.
    #[inline]
    fn arrive(
        &mut self,
        system: &mut dyn System,
        tick: u64,
        target: u64,
        pace: &dyn Pace,
    ) -> Result<Halt, Failure> {
        self.now.tag = Tag::at(tick);
        self.now.trajectory.step.state_at(tick, &mut self.now.state);
        if self.now.ahead == Ahead::Crossing(tick) {
            system.land(&self.now.trajectory.step, tick, &mut self.now.state);
        }
        if let Some(system) = self.stepwise(system) {
            let is_event =
                matches!(self.now.ahead, Ahead::Crossing(at) | Ahead::Loss { tick: at, .. } if at == tick);
            let is_observed = is_event || tick == pace.next_look().unwrap_or(target);
            if tick == target {
                system.expect_row();
            }
            if system.reach(tick, &self.now.state, is_observed)? {
                self.now.ahead = Ahead::End(tick);
            }
        }
        let now = &mut self.now;
        system.outputs(self.scale.time(tick), &now.state, &mut now.outputs);
        now.visit.clear();
        match now.ahead {
            Ahead::End(at) if at == tick => self.settle(system),
            Ahead::Crossing(at) if at == tick => {
                now.progress.count_crossing();
                let halt = self.settle(system)?;
                if halt.jumped {
                    self.jumps.count(system, &self.now.visit);
                }
                Ok(halt)
            }
            Ahead::Loss { tick: at, switch } if at == tick => Err(now.zeno.loss(system, switch, tick)),
            _ => Ok(Halt::at(now.tag)),
        }
    }

    /// Searches all the rest of the step, so that what is found does not depend on how far anyone asks.
    #[inline]
    fn search(&mut self, system: &mut dyn System) {
        let Present { trajectory: Trajectory { step, .. }, zeno, tag, ahead, .. } = &mut self.now;
        let (after, last) = (tag.ticks.max(step.start.tick), step.last_tick());
        if after >= last {
            *ahead = Ahead::Clear;
            return;
        }
        let crossing = system.first_crossing(step, after);
        let loss = zeno.first_loss(system, step, after, crossing.map_or(last, |tick| tick - 1));
        *ahead = match (loss, crossing) {
            (Some((tick, switch)), _) => Ahead::Loss { tick, switch },
            (None, Some(tick)) => Ahead::Crossing(tick),
            (None, None) if self.is_stepwise => Ahead::End(last),
            (None, None) => Ahead::Clear,
        };
    }

    /// Takes the next step, and returns the work that it took.
    #[inline]
    fn step(&mut self, system: &mut dyn System, target: u64) -> Result<u64, Failure> {
        let evaluations_before = self.integrator.work.evaluations;
        let mut limit = self.stop;
        if let Some(system) = self.stepwise(system) {
            let next = Tag::at(self.now.tag.ticks + 1);
            limit = limit.min(system.horizon(target).map_err(|failure| failure.at(next))?);
        }
        let now = &mut self.now;
        let from = now.trajectory.step.last_tick();
        if let Some(standstill) = now.progress.count_step(from, self.stop) {
            return Err(now.zeno.standstill(system, standstill, self.resolution).at(Tag::at(from + 1)));
        }
        now.ahead = Ahead::Unsearched;
        if let Err(cause) = self.integrator.step(system, &mut now.trajectory, limit) {
            stall::overcome(system, &mut now.trajectory, cause, &now.turn_within_tick)?;
            // The solver cannot go on from a state that it has not computed.
            now.changes.by_system = true;
        } else if now.trajectory.is_racing() && !self.is_stepwise {
            now.turn_within_tick.watch(system, &now.trajectory);
        }
        let cost = self.now.state.len() as u64 + system.extra_cost() + EVALUATION_COST;
        Ok((self.integrator.work.evaluations - evaluations_before) * cost)
    }
}
