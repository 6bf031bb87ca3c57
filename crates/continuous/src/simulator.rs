//! Moves a system from tag to tag: microsteps within an instant, and flow between instants.

use std::collections::{BTreeSet, HashSet};
use std::mem;

use hybridge_csi::{ContinuousSimulator, Halt, Pace};
use hybridge_protocol::{
    ContinuousHello, Direction, DiscreteHello, ErrorKind, Event, Failure, MICROSTEP_LIMIT, Port, PortKind,
    Tag, Terms, Work, differ,
};

use crate::plant::Opaque;
use crate::solver::{Integrator, Stall, Trajectory};
use crate::zeno::ZenoWatch;
use crate::{Plant, Settings, Sparsity, Stepwise, System, TimeScale, Visit};

/// The events of this many microsteps before the limit are named as the cause of endless ones.
const WITNESSED_MICROSTEPS: u32 = 100;
/// The overhead of one evaluation, counted in simple equations.
const EVALUATION_COST: u64 = 8;

/// The built-in continuous simulator.
pub struct Simulator {
    system: Box<dyn System>,
    settings: Settings,
    run: Option<Box<Run>>,
}

impl Simulator {
    /// A simulator for a system. Its own `hello` names this side, in place of the settings.
    pub fn new(system: Box<dyn System>, settings: Settings) -> Self {
        Self { system, settings, run: None }
    }

    /// A simulator for a plant that is written in Rust. The discrete side sets the stop time.
    pub fn of_plant(plant: impl Plant + 'static, settings: Settings) -> Self {
        Self::new(Box::new(Opaque::new(settings.name.clone(), plant)), settings)
    }

    fn parts(&mut self) -> (&mut dyn System, &mut Run) {
        (&mut *self.system, self.run.as_mut().expect("the CSI starts a simulator before anything else"))
    }
}

impl ContinuousSimulator for Simulator {
    fn hello(&mut self, peer: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        self.system.hello(peer)
    }

    fn start(&mut self, terms: &Terms, inputs: &[f64]) -> Result<Halt, Failure> {
        let state = self.system.start(terms, inputs).map_err(|failure| failure.at(Tag::START))?;
        self.run = Some(Box::new(Run::new(&self.settings, terms, inputs, state)));
        let (system, run) = self.parts();
        run.is_stepwise = system.stepwise().is_some();
        run.settle(system).map_err(|failure| failure.at(Tag::START))
    }

    #[inline]
    fn write(&mut self, inputs: Option<&[f64]>, events: &[Event]) {
        let now = &mut self.parts().1.now;
        if let Some(inputs) = inputs.filter(|inputs| differ(inputs, &now.inputs)) {
            now.inputs.copy_from_slice(inputs);
            now.has_new_inputs = true;
        }
        now.arrivals.extend_from_slice(events);
    }

    #[inline]
    fn advance(&mut self, goal: Tag, pace: &mut dyn Pace) -> Result<Halt, Failure> {
        let (system, run) = self.parts();
        run.advance(system, goal, pace)
    }

    fn outputs(&self) -> &[f64] {
        self.run.as_ref().map_or(&[], |run| &run.now.outputs)
    }

    fn events(&self) -> &[Event] {
        self.run.as_ref().map_or(&[], |run| &run.now.visit.events)
    }

    fn work(&self) -> Work {
        self.run.as_ref().map_or_else(Work::default, |run| run.integrator.work)
    }

    fn save(&mut self) -> Result<(), Failure> {
        let (system, run) = self.parts();
        run.saved = Some(run.now.clone());
        system.save()
    }

    fn restore(&mut self) -> Result<(), Failure> {
        let (system, run) = self.parts();
        run.saved.iter().for_each(|saved| run.now.clone_from(saved));
        system.restore()
    }
}

struct Run {
    scale: TimeScale,
    stop: u64,
    /// Whether the system is [`Stepwise`], which spares all others the question at each exchange.
    is_stepwise: bool,
    /// For each output event, whether the discrete side listens to it.
    is_heard: Vec<bool>,
    integrator: Integrator,
    now: Present,
    saved: Option<Present>,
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
    spinning: BTreeSet<usize>,
}

/// What has happened within the present instant.
#[derive(Clone, Copy, Debug, Default)]
struct Changes {
    /// The system itself has changed its state or its equations.
    own: bool,
    inputs: bool,
    /// It has fired an event that the discrete side may have answered.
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
    /// The event of this switch is lost at this tick.
    Loss(u64, usize),
}

impl Run {
    fn new(settings: &Settings, terms: &Terms, inputs: &[f64], state: Vec<f64>) -> Self {
        let (scale, stop) = (TimeScale::new(terms.resolution(), settings.time_unit), terms.stop());
        let listened = Port::select(&terms.discrete.ports, Direction::Input, PortKind::Event);
        let listened: HashSet<&str> = listened.map(|port| port.name.as_str()).collect();
        let own = |kind| Port::select(&terms.continuous.ports, Direction::Output, kind);
        let outputs = vec![0.0; own(PortKind::Signal).count()];
        Self {
            scale,
            stop,
            is_stepwise: false,
            is_heard: own(PortKind::Event).map(|port| listened.contains(port.name.as_str())).collect(),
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
                changes: Changes { own: true, ..Changes::default() },
                ahead: Ahead::Unsearched,
                zeno: ZenoWatch::default(),
                spinning: BTreeSet::new(),
            },
            saved: None,
        }
    }

    #[inline]
    fn stepwise<'s>(&self, system: &'s mut dyn System) -> Option<&'s mut dyn Stepwise> {
        if self.is_stepwise { system.stepwise() } else { None }
    }

    #[inline]
    fn advance(&mut self, system: &mut dyn System, goal: Tag, pace: &mut dyn Pace) -> Result<Halt, Failure> {
        loop {
            let now = &mut self.now;
            let mut is_paused = false;
            let halt = if now.has_new_inputs
                || !now.arrivals.is_empty()
                || !now.visit.fired.is_empty()
                || now.visit.goes_on
            {
                now.tag = now.tag.next();
                self.microstep(system).map_err(|failure| failure.at(self.now.tag))?
            } else if now.tag.ticks == goal.ticks {
                now.tag = goal;
                now.visit.clear();
                Halt::at(goal)
            } else {
                self.flow(system, goal.ticks, &mut |work| {
                    pace.spend(work).inspect(|&pause| is_paused = pause)
                })?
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
            now.spinning.extend(&now.visit.fired);
            if now.tag.microstep >= MICROSTEP_LIMIT && !now.spinning.is_empty() {
                return Err(Failure::endless_microsteps(
                    now.spinning.iter().map(|&event| system.event_name(event)),
                ));
            }
        }
        let inputs = mem::take(&mut now.has_new_inputs).then_some(now.inputs.as_slice());
        now.changes.inputs |= inputs.is_some();
        now.changes.own |=
            system.transition(self.scale.time(now.tag.ticks), &mut now.state, inputs, &now.arrivals)?;
        now.arrivals.clear();
        self.settle(system)
    }

    /// Lets the system evaluate the present tag. `now.outputs` holds what came just before.
    #[inline]
    fn settle(&mut self, system: &mut dyn System) -> Result<Halt, Failure> {
        let (t, now) = (self.scale.time(self.now.tag.ticks), &mut self.now);
        now.visit.clear();
        system.settle(t, &now.state, &mut now.visit)?;
        mem::swap(&mut now.outputs, &mut self.earlier_outputs);
        system.outputs(t, &now.state, &mut now.outputs);
        now.zeno.visit(system, now.tag, t, &now.state, &now.visit);
        now.changes.own |= now.visit.changes_flow;
        now.changes.was_heard |= now.visit.events.iter().any(|event| self.is_heard[event.port as usize]);
        now.ahead = Ahead::Unsearched;
        let mut halt = Halt::at(now.tag);
        halt.jumped = !now.visit.fired.is_empty() || differ(&now.outputs, &self.earlier_outputs);
        halt.is_settled = now.visit.fired.is_empty() && !now.visit.goes_on;
        halt.last = now.visit.last;
        Ok(halt)
    }

    /// Integrates to `target`, or to the first crossing or pause before it.
    #[inline]
    fn flow(
        &mut self,
        system: &mut dyn System,
        target: u64,
        spend: &mut dyn FnMut(u64) -> Result<bool, Failure>,
    ) -> Result<Halt, Failure> {
        self.leave_instant(system)?;
        let mut is_paused = false;
        let tick = loop {
            let (from, step) = (self.now.tag.ticks, &self.now.trajectory.step);
            let last = step.last_tick();
            if self.now.ahead == Ahead::Unsearched {
                self.search(system);
            }
            match self.now.ahead {
                Ahead::Crossing(tick) | Ahead::End(tick) | Ahead::Loss(tick, _) => break tick.min(target),
                _ if last >= target => break target,
                _ if is_paused && last > from => break last,
                _ => is_paused |= spend(self.step(system, target)?)?,
            }
        };
        self.now.tag = Tag::at(tick);
        self.now.trajectory.step.state_at(tick, &mut self.now.state);
        if let Some(system) = self.stepwise(system) {
            let is_observed = tick == target || self.now.ahead != Ahead::End(tick);
            let reached = system.reach(tick, &self.now.state, is_observed);
            if reached.map_err(|failure| failure.at(Tag::at(tick)))? {
                self.now.ahead = Ahead::End(tick);
            }
        }
        let now = &mut self.now;
        system.outputs(self.scale.time(tick), &now.state, &mut now.outputs);
        now.visit.clear();
        match now.ahead {
            Ahead::Crossing(at) | Ahead::End(at) if at == tick => {
                self.settle(system).map_err(|failure| failure.at(Tag::at(tick)))
            }
            Ahead::Loss(at, switch) if at == tick => Err(now.zeno.loss(system, switch, tick).at(now.tag)),
            _ => Ok(Halt::at(now.tag)),
        }
    }

    /// Restarts the solver if the instant changed anything.
    #[inline]
    fn leave_instant(&mut self, system: &mut dyn System) -> Result<(), Failure> {
        if let Some(system) = self.stepwise(system) {
            system.leave().map_err(|failure| failure.at(Tag::at(self.now.tag.ticks + 1)))?;
        }
        let (tick, now) = (self.now.tag.ticks, &mut self.now);
        let Changes { own, inputs, was_heard } = mem::take(&mut now.changes);
        if inputs && !was_heard {
            now.zeno.disturb(system, &now.trajectory.step, tick, &now.state);
        }
        let has_responded = own || (inputs && was_heard);
        let verdict = now.zeno.leave(system, self.scale, tick, &now.state, has_responded);
        verdict.map_err(|failure| failure.at(Tag::at(tick + 1)))?;
        if own || inputs {
            now.trajectory.restart(tick, &now.state);
            now.ahead = Ahead::Clear;
        }
        if now.tag.microstep > 0 {
            now.spinning.clear();
        }
        Ok(())
    }

    /// Searches all the rest of the step, so that what is found does not depend on how far anyone asks.
    #[inline]
    fn search(&mut self, system: &mut dyn System) {
        let Present { trajectory: Trajectory { step, .. }, zeno, tag, ahead, .. } = &mut self.now;
        let after = tag.ticks.max(step.start.tick);
        let crossing = if after < step.last_tick() { system.first_crossing(step, after) } else { None };
        *ahead = match (
            zeno.first_loss(system, step, after, crossing.map_or(step.last_tick(), |tick| tick - 1)),
            crossing,
        ) {
            (Some((tick, switch)), _) => Ahead::Loss(tick, switch),
            (None, Some(tick)) => Ahead::Crossing(tick),
            (None, None) if self.is_stepwise && after < step.last_tick() => Ahead::End(step.last_tick()),
            (None, None) => Ahead::Clear,
        };
    }

    /// Takes the next step, and returns the work that it took.
    #[inline]
    fn step(&mut self, system: &mut dyn System, target: u64) -> Result<u64, Failure> {
        let (before, mut limit) = (self.integrator.work.evaluations, self.stop);
        if let Some(system) = self.stepwise(system) {
            let next = Tag::at(self.now.tag.ticks + 1);
            limit = limit.min(system.horizon(target).map_err(|failure| failure.at(next))?);
        }
        self.now.ahead = Ahead::Unsearched;
        if let Err(stall) = self.integrator.step(system, &mut self.now.trajectory, limit) {
            self.overcome(system, stall)?;
        }
        let cost = self.now.state.len() as u64 + system.extra_cost() + EVALUATION_COST;
        Ok((self.integrator.work.evaluations - before) * cost)
    }

    /// A solver cannot step onto the edge of its equations' domain, as where a tank runs dry under a square
    /// root. If a switch turns at the very next tick, the model gets its chance to deal with that.
    #[cold]
    fn overcome(&mut self, system: &mut dyn System, stall: Stall) -> Result<(), Failure> {
        let path = &mut self.now.trajectory;
        path.extrapolate();
        let (start, tick) = (path.step.start.tick, path.step.end.tick);
        let is_finite = path.step.end_state.iter().all(|value| value.is_finite());
        if matches!(stall, Stall::NotFinite(_))
            && is_finite
            && system.first_crossing(&path.step, start).is_some()
        {
            self.now.changes.own = true;
            return Ok(());
        }
        let own = system.stepwise().and_then(|system| system.failure());
        Err(own
            .unwrap_or_else(|| Failure::new(ErrorKind::Solver, describe(system, path, stall)))
            .at(Tag::at(tick)))
    }
}

/// Says why the solver has stalled. The trajectory has been extrapolated to the next tick.
fn describe(system: &mut dyn System, path: &Trajectory, stall: Stall) -> String {
    /// Past this size, a square overflows.
    const HUGE: f64 = 1e150;
    let (step, scale) = (&path.step, path.step.scale);
    let start = step.coefficients[0].as_slice();
    let escapes = |&index: &usize| {
        let growth = scale.duration(path.slope()[index]) / start[index];
        start[index].abs() > HUGE || (growth.is_finite() && growth > 1.0 && start[index].abs() > 1.0)
    };
    let largest = (0..start.len()).filter(escapes).max_by(|&a, &b| start[a].abs().total_cmp(&start[b].abs()));
    match (stall, largest) {
        (Stall::NoJacobian, _) => {
            format!(
                "the Jacobian or its factors would have over {} entries; use the solver rk45",
                Sparsity::LIMIT
            )
        }
        (_, Some(index)) => {
            format!("`{}` blows up: it has reached {:.3e}", system.state_name(index), start[index])
        }
        (Stall::NotFinite(index), None) => system
            .explain(scale.time(step.start.tick), start)
            .or_else(|| system.explain(scale.time(step.end.tick), step.end_state.as_slice()))
            .unwrap_or_else(|| {
                format!("the derivative of `{}` is not a finite number", system.state_name(index))
            }),
        (Stall::Vanishing(index), None) => format!(
            "the step vanishes: the error of `{}` (now {:.3e}) will not come within the tolerance. Its equation \
             may be singular here, or far too fast for the resolution",
            system.state_name(index),
            start[index]
        ),
        (Stall::Diverging(index), None) => {
            format!(
                "the trapezoidal rule does not converge for `{}`; use a shorter step",
                system.state_name(index)
            )
        }
    }
}
