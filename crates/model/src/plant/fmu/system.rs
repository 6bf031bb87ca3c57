//! A plant with FMUs, as a system for the continuous simulator.
//!
//! The states are those of the equations, and then those of each Model Exchange FMU. The events are those of
//! the equations, and then one for each FMU.

use std::mem;

use hybridge_continuous::search::{Sampler, bisect};
use hybridge_continuous::{Step, Stepwise, System, Visit};
use hybridge_fmi::{Binary, Snapshot};
use hybridge_protocol::{ContinuousHello, DiscreteHello, Event, Failure, Terms};

use super::launch;
use super::member::Outcome;
use super::team::{Block, Findings, Purpose, Team};
use crate::plant::Equations;
use crate::plant::system::Plant;

/// The number of the first switch that is an event indicator. Those of the equations are far fewer.
const FIRST_INDICATOR: usize = 1 << 30;
/// What a call into an FMU is taken to cost, in simple equations.
const FMU_COST: u64 = 500;
/// Results are final only when a turn ends, and an FMU may crash the process at any call. So this many times
/// in a run, a step claims a cost that no turn can afford.
const SAFE_POINTS: u64 = 50;
const TURN_ENDING_COST: u64 = 1 << 32;
/// A solver can creep toward the point at which an FMU fails in ever shorter steps. After this many within
/// one tick that have met a failure, it is given no more derivatives.
const TROUBLED_STEP_LIMIT: u32 = 20;

pub(in crate::plant) struct Coupled {
    /// Until the discrete side's ports are known, nothing can be compiled.
    equations: Option<Equations>,
    binaries: Vec<Binary>,
    team: Option<Team>,
    saved: Option<(Vec<Block>, u64, Vec<Snapshot>)>,
    sampler: Sampler,
    guards: Vec<f64>,
    /// Whether an expression reads a whole number of a Co-Simulation FMU, whose every change then matters.
    reads_wholes: bool,
    /// The last failure at a trial point of the present step.
    trial_failure: Option<Failure>,
    troubled_steps: u32,
    /// The ticks between two safe points, how many are past, and whether the present step is the first after one.
    safe_spacing: u64,
    safe_points: u64,
    ends_turn: bool,
}

impl Coupled {
    pub(in crate::plant) fn new(equations: Equations) -> Self {
        Self {
            equations: Some(equations),
            binaries: Vec::new(),
            team: None,
            saved: None,
            sampler: Sampler::default(),
            guards: Vec::new(),
            reads_wholes: false,
            trial_failure: None,
            troubled_steps: 0,
            safe_spacing: 1,
            safe_points: 0,
            ends_turn: false,
        }
    }

    fn team(&self) -> &Team {
        self.team.as_ref().expect("the CSI says hello before anything else")
    }

    fn team_mut(&mut self) -> &mut Team {
        self.team.as_mut().expect("the CSI says hello before anything else")
    }

    /// Evaluates a point that the run may never get to. If an FMU fails there, the results are no numbers.
    #[inline]
    fn attempt(&mut self, results: &mut [f64], work: impl FnOnce(&mut Team, &mut [f64]) -> Outcome) {
        if let Err(failure) = work(self.team_mut(), results) {
            self.team_mut().exchanges().for_each(|exchange| exchange.recover());
            self.trial_failure = Some(failure);
            results.fill(f64::NAN);
        }
    }

    /// The part and the number there of a switch that is an event indicator.
    fn indicator(&self, switch: usize) -> Option<(usize, usize)> {
        let mut number = switch.checked_sub(FIRST_INDICATOR)?;
        self.team().blocks.iter().enumerate().find_map(|(part, block)| {
            let count = if let Block::Exchange(exchange) = block { exchange.indicator_count() } else { 0 };
            number.checked_sub(count).map(|rest| number = rest).is_none().then_some((part, number))
        })
    }

    /// The first crossing of the sampled switches and of the event indicators.
    fn first_sampled(&mut self, step: &Step, after: u64) -> Option<u64> {
        let (mut sampler, mut guards) = (mem::take(&mut self.sampler), mem::take(&mut self.guards));
        let (reads_wholes, team) = (self.reads_wholes, self.team_mut());
        guards.resize(2 * team.plan().0.sampled.len(), 0.0);
        let indicators: usize = team.exchanges().map(|exchange| exchange.indicator_count()).sum();
        let count = guards.len() / 2 + indicators + usize::from(reads_wholes);
        let found = sampler.first_crossing(step, after, count, &mut |t, state, margins| {
            self.attempt(margins, |team, margins| fill_margins(team, t, state, &mut guards, margins));
        });
        (self.sampler, self.guards) = (sampler, guards);
        found
    }
}

/// The margins of the sampled switches, then of the indicators, and then, if there is room, of the whole numbers.
fn fill_margins(team: &mut Team, t: f64, state: &[f64], guards: &mut [f64], margins: &mut [f64]) -> Outcome {
    team.evaluate(t, state, Purpose::Guards)?;
    let Plant { program, switches, memory, equations, .. } = &mut team.plant;
    let (plan, banks) =
        (program.plan.as_mut().expect("a plant with FMUs has a plan"), memory.banks(&t, state));
    let (own, mut rest) = margins.split_at_mut(plan.sampled.len());
    plan.guards.run(&banks, guards);
    for ((margin, &switch), pair) in own.iter_mut().zip(&plan.sampled).zip(guards.chunks(2)) {
        *margin = switches.sampled_margin(&equations.graph, switch, &banks, [pair[0], pair[1]]);
    }
    for exchange in team.exchanges() {
        let own;
        (own, rest) = rest.split_at_mut(exchange.indicator_count());
        exchange.margins(own)?;
    }
    if let [margin] = rest {
        *margin = if has_whole_jumped(team, t) { -1.0 } else { 1.0 };
    }
    Ok(())
}

/// Whether an integer or a boolean of a Co-Simulation FMU differs at this time from what it was at the last tag.
fn has_whole_jumped(team: &mut Team, t: f64) -> bool {
    team.blocks.iter_mut().any(|block| match block {
        Block::CoSimulation(block) => {
            block.can_jump() && block.show(t, false, &mut team.plant.memory.fmu_values)
        }
        Block::Exchange(_) => false,
    })
}

impl System for Coupled {
    fn hello(&mut self, peer: &DiscreteHello) -> Outcome<ContinuousHello> {
        let mut equations = self.equations.take().expect("the CSI says hello only once");
        equations.meet(&peer.ports)?;
        equations.drop_loose_feeds();
        if equations.run.is_suggested && peer.stop.is_some() {
            (equations.run.stop, equations.run.record) = (None, None);
        }
        let mut owners = equations.read_fmu_values().into_iter().map(|place| equations.owners[place]);
        self.reads_wholes = owners.any(|owner| {
            let part = &equations.fmus[owner.part];
            !part.is_exchange() && !part.variable(owner.variable).kind.is_real()
        });
        let team = self.team.insert(Team::new(Plant::new(equations)));
        let mut hello = team.plant.hello(peer)?;
        launch::state_limits(&team.plant.equations, peer.resolution, &mut hello)?;
        for (part, feed) in team.plan().0.lagging.clone() {
            let part = &team.plant.equations.fmus[part];
            let (name, span) = (part.feed_name(&part.feeds[feed]), &part.feeds[feed].span);
            tracing::warn!(
                "{span}: `{name}` is a discrete input, so it follows this flowing value only from step to step"
            );
        }
        self.safe_spacing = (hello.stop / SAFE_POINTS).max(1);
        self.binaries = launch::load(&team.plant.equations)?;
        Ok(hello)
    }

    fn start(&mut self, terms: &Terms, inputs: &[f64]) -> Outcome<Vec<f64>> {
        let (binaries, team) = (mem::take(&mut self.binaries), self.team_mut());
        let mut state = team.plant.start(terms, inputs)?;
        team.blocks = launch::instantiate(&team.plant.equations, binaries, terms, &mut state)?;
        team.initialize(&mut state).map(|()| state)
    }

    fn derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        if self.troubled_steps > TROUBLED_STEP_LIMIT {
            return slope.fill(f64::NAN);
        }
        self.attempt(slope, |team, slope| {
            team.evaluate(t, state, Purpose::Slopes)?;
            let own = team.plant.equations.derivatives.len();
            team.plant.derivatives(t, state, &mut slope[..own]);
            team.exchanges().try_for_each(|exchange| exchange.derivatives(slope))
        });
    }

    /// The bank is fresh, since this is called only after [`Stepwise::reach`] and [`Self::settle`].
    fn outputs(&mut self, t: f64, state: &[f64], outputs: &mut [f64]) {
        self.team_mut().plant.outputs(t, state, outputs);
    }

    fn settle(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Outcome {
        let team = self.team_mut();
        let (tick, mut first) = (team.tick, FIRST_INDICATOR);
        team.exchanges().try_for_each(|exchange| exchange.complete(tick))?;
        let Findings { has_jumped, has_news } = team.evaluate(t, state, Purpose::Tag)?;
        team.plant.settle(t, state, visit)?;
        visit.changes_flow |= has_jumped;
        visit.goes_on |= has_news;
        for (part, block) in team.blocks.iter_mut().enumerate() {
            match block {
                Block::Exchange(exchange) => {
                    exchange.watch(first, visit)?;
                    first += exchange.indicator_count();
                }
                Block::CoSimulation(block) => visit.changes_flow |= mem::take(&mut block.has_changed_flow),
            }
            block.member().announce(team.plant.equations.events.len() + part, visit);
        }
        Ok(())
    }

    fn transition(
        &mut self,
        t: f64,
        state: &mut [f64],
        inputs: Option<&[f64]>,
        arrivals: &[Event],
    ) -> Outcome<bool> {
        let team = self.team_mut();
        let own = team.plant.equations.derivatives.len();
        Ok(team.plant.transition(t, &mut state[..own], inputs, arrivals)? | team.update(state)?)
    }

    fn first_crossing(&mut self, step: &Step, after: u64) -> Option<u64> {
        let bounded = self.team_mut().plant.first_crossing(step, after);
        let found = bounded.into_iter().chain(self.first_sampled(step, after)).min();
        // A whole number that is only recorded is looked at once in a step, and searched if it has changed.
        let (last, team) = (found.unwrap_or(step.last_tick()), self.team_mut());
        let mut has_jumped = |tick| has_whole_jumped(team, step.scale().time(tick));
        if has_jumped(last) { Some(bisect(after + 1, last, has_jumped)) } else { found }
    }

    fn margin(&mut self, switch: usize, t: f64, state: &[f64]) -> f64 {
        let (indicator, mut margin) = (self.indicator(switch), [0.0]);
        self.attempt(&mut margin, |team, margin| {
            team.evaluate(t, state, Purpose::Guards)?;
            margin[0] = match indicator.map(|(part, number)| (&team.blocks[part], number)) {
                Some((Block::Exchange(exchange), number)) => exchange.margin(number)?,
                _ => team.plant.margin(switch, t, state),
            };
            Ok(())
        });
        margin[0]
    }

    fn watches(&self, switch: usize) -> bool {
        switch >= FIRST_INDICATOR || self.team().plant.watches(switch)
    }

    fn is_turning_back(&self, switch: usize) -> bool {
        switch >= FIRST_INDICATOR || self.team().plant.is_turning_back(switch)
    }

    fn is_disarmed(&self, event: usize) -> bool {
        self.team().plant.is_disarmed(event)
    }

    fn state_name(&self, index: usize) -> String {
        let Team { plant, blocks, .. } = self.team();
        let mut exchanges =
            blocks.iter().zip(&plant.equations.fmus).filter_map(|(block, part)| match block {
                Block::Exchange(exchange) if exchange.states.contains(&index) => {
                    Some((part, index - exchange.states.start))
                }
                _ => None,
            });
        let name = exchanges.next().and_then(|(part, number)| {
            let states = part.fmu.description().states.iter().map(|&state| part.variable(state));
            let (state, element) =
                states.flat_map(|state| (0..state.size()).map(move |own| (state, own))).nth(number)?;
            Some(format!("{}{}", part.prefix, state.element_name(element)))
        });
        name.unwrap_or_else(|| plant.state_name(index))
    }

    fn event_name(&self, index: usize) -> String {
        let plant = &self.team().plant;
        match index.checked_sub(plant.equations.events.len()) {
            Some(part) => plant.equations.fmus[part].name.clone(),
            None => plant.event_name(index),
        }
    }

    fn switch_name(&self, switch: usize) -> String {
        match self.indicator(switch) {
            Some((part, number)) => {
                format!(
                    "event indicator {} of the FMU `{}`",
                    number + 1,
                    self.team().blocks[part].member().name
                )
            }
            None => self.team().plant.switch_name(switch),
        }
    }

    fn explain(&mut self, t: f64, state: &[f64]) -> Option<String> {
        self.team_mut().evaluate(t, state, Purpose::Outputs).ok()?;
        self.team_mut().plant.explain(t, state)
    }

    fn extra_cost(&self) -> u64 {
        let usual = self.team().plant.extra_cost() + FMU_COST * self.team().blocks.len() as u64;
        if self.ends_turn { TURN_ENDING_COST } else { usual }
    }

    fn stepwise(&mut self) -> Option<&mut dyn Stepwise> {
        Some(self)
    }

    fn save(&mut self) -> Outcome {
        let team = self.team_mut();
        let snapshots = team.blocks.iter().map(|block| block.member().call(|instance| instance.save()));
        let saved = (team.blocks.clone(), team.tick, snapshots.collect::<Outcome<_>>()?);
        team.plant.save()?;
        self.saved = Some(saved);
        Ok(())
    }

    fn restore(&mut self) -> Outcome {
        let (Some(team), Some((blocks, tick, snapshots))) = (&mut self.team, &self.saved) else {
            return Ok(());
        };
        for (block, snapshot) in blocks.iter().zip(snapshots) {
            block.member().call(|_| snapshot.restore())?;
        }
        (team.blocks, team.tick) = (blocks.clone(), *tick);
        team.plant.restore()
    }
}

impl Stepwise for Coupled {
    fn leave(&mut self) -> Outcome {
        (self.troubled_steps, self.trial_failure) = (0, None);
        self.team_mut().blocks.iter_mut().try_for_each(|block| match block {
            Block::Exchange(exchange) => exchange.leave(),
            Block::CoSimulation(block) => block.member.leave().map(drop),
        })
    }

    fn horizon(&mut self, goal: u64) -> Outcome<u64> {
        self.troubled_steps += u32::from(self.trial_failure.is_some());
        if self.troubled_steps <= TROUBLED_STEP_LIMIT {
            self.trial_failure = None;
        }
        let passed = self.team().tick / self.safe_spacing;
        self.ends_turn = mem::replace(&mut self.safe_points, passed) < passed;
        self.team_mut().blocks.iter_mut().try_fold(u64::MAX, |horizon, block| {
            Ok(horizon.min(match block {
                Block::Exchange(exchange) => exchange.horizon(goal),
                Block::CoSimulation(block) => block.horizon(goal)?,
            }))
        })
    }

    fn reach(&mut self, tick: u64, state: &[f64], is_observed: bool) -> Outcome<bool> {
        let (team, mut has_communicated) = (self.team_mut(), false);
        team.tick = tick;
        for block in team.cosimulations() {
            has_communicated |= block.reach(tick, is_observed)?;
        }
        let t = team.blocks[0].member().clock.plant_time(tick);
        team.evaluate(t, state, Purpose::Outputs).map(|_| has_communicated)
    }

    fn failure(&mut self) -> Option<Failure> {
        self.trial_failure.take()
    }
}
