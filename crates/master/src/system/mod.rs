//! Equations and parts as one system for the continuous simulator.
//!
//! The states are those of the equations, and then those of each integrated part. The events are those of the
//! equations, and then one for each part.

mod guards;

use std::mem;

use hybridge_continuous::search::{Sampler, bisect};
use hybridge_continuous::{Review, Step, Stepwise, System, TimeScale, Visit};
use hybridge_equations::{EquationSystem, Samples};
use hybridge_protocol::{ContinuousHello, DiscreteHello, Event, Failure, Tag, Terms};

use crate::assembly::{Assembly, Findings};
use crate::loops::Guesses;
use crate::part::{Launch, Purpose, View};

/// The number of the first switch that belongs to a part. Those of the equations are far fewer.
const FIRST_PART_SWITCH: usize = 1 << 30;
/// What a call into a part is taken to cost, in simple equations.
const PART_COST: u64 = 500;
/// Results are final only when a turn ends, and a part may crash the process at any call. So the turn is ended
/// this many times in a run, at even times.
const SAFE_POINTS: u64 = 50;
/// A solver can creep toward the point at which a part fails in ever shorter steps. After this many within
/// one tick that have met a failure, it is given no more derivatives.
const FAILED_STEP_LIMIT: u32 = 20;

/// A plant of equations and parts.
pub struct Master {
    assembly: Assembly,
    launches: Vec<Launch>,
    scale: TimeScale,
    /// Whether an expression reads an integer or a boolean of a part that steps itself. Then its every change
    /// matters, and not only the last in a step.
    reads_jumping_values: bool,
    saved_tick: u64,
    saved_guesses: Guesses,
    /// Whether the results take a row at the tick that is about to be reached.
    is_row_due: bool,
    sampler: Sampler,
    scratch: Vec<f64>,
    /// The last failure at a trial point of the present step, and how many steps in this tick have met one.
    trial_failure: Option<Failure>,
    failed_steps: u32,
    /// The ticks between two safe points, and how many of those are past.
    safe_spacing: u64,
    safe_points_past: u64,
}

impl Master {
    /// Takes a launch for each part that the equations list.
    pub fn new(
        equations: EquationSystem,
        launches: Vec<Launch>,
        scale: TimeScale,
        reads_jumping_values: bool,
    ) -> Self {
        Self {
            assembly: Assembly::new(equations),
            launches,
            scale,
            reads_jumping_values,
            saved_tick: 0,
            saved_guesses: Guesses::default(),
            is_row_due: false,
            sampler: Sampler::default(),
            scratch: Vec::new(),
            trial_failure: None,
            failed_steps: 0,
            safe_spacing: 1,
            safe_points_past: 0,
        }
    }

    /// Evaluates a point that the run may never get to. If a part fails there, the results are no numbers.
    #[inline]
    fn attempt(
        &mut self,
        results: &mut [f64],
        work: impl FnOnce(&mut Assembly, &mut [f64]) -> Result<(), Failure>,
    ) {
        if let Err(failure) = work(&mut self.assembly, results) {
            for part in self.assembly.integrated_mut() {
                part.recover();
            }
            self.trial_failure = Some(failure);
            results.fill(f64::NAN);
        }
    }

    /// For a switch of a part: which of the integrated parts has it, and its number there.
    fn owner_of(&self, switch: usize) -> Option<(usize, usize)> {
        let mut number = switch.checked_sub(FIRST_PART_SWITCH)?;
        for (owner, part) in self.assembly.integrated().enumerate() {
            if number < part.switch_count() {
                return Some((owner, number));
            }
            number -= part.switch_count();
        }
        None
    }
}

impl System for Master {
    fn hello(&mut self, peer: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        let equations = &mut self.assembly.equations;
        for (part, number) in equations.parts().plan().lagging.clone() {
            let feed = equations.feed(part, number);
            let (span, name) = (&feed.formula.span, &feed.name);
            tracing::warn!(
                "{span}: `{name}` is a discrete input, so it follows this flowing value only from step to step"
            );
        }
        equations.hello(peer)
    }

    fn start(&mut self, terms: &Terms, inputs: &[f64]) -> Result<Vec<f64>, Failure> {
        self.safe_spacing = (terms.stop() / SAFE_POINTS).max(1);
        let mut state = self.assembly.equations.start(terms, inputs)?;
        for launch in self.launches.drain(..) {
            self.assembly.parts.push(launch(terms, &mut state)?);
        }
        self.assembly.initialize(&mut state)?;
        Ok(state)
    }

    fn derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        if self.failed_steps > FAILED_STEP_LIMIT {
            return slope.fill(f64::NAN);
        }
        self.attempt(slope, |assembly, slope| {
            assembly.evaluate(t, state, Purpose::Derivatives)?;
            let own = assembly.equations.state_count();
            assembly.equations.derivatives(t, state, &mut slope[..own]);
            for part in assembly.integrated_mut() {
                part.derivatives(slope)?;
            }
            Ok(())
        });
    }

    /// The bank is fresh, since this is called only after [`Stepwise::reach`] and [`Self::settle`].
    fn outputs(&mut self, t: f64, state: &[f64], outputs: &mut [f64]) {
        self.assembly.equations.outputs(t, state, outputs);
    }

    /// The simulator calls [`Self::settle_state`]. Whoever calls this cannot learn of a change to the state.
    fn settle(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Result<(), Failure> {
        self.settle_state(Tag::new(0, 1), t, &mut state.to_vec(), visit)
    }

    fn land(&mut self, step: &Step, tick: u64, state: &mut [f64]) {
        self.assembly.equations.land(step, tick, state);
    }

    fn restart(&mut self, t: f64, state: &[f64]) {
        self.assembly.equations.restart(t, state);
    }

    fn review(&mut self, step: &Step, may_reject: bool) -> Review {
        let mut samples = Samples::default();
        while let Some((t, state)) = self.assembly.equations.next_sample_point(step, &mut samples) {
            let mut has_failed = [0.0];
            self.attempt(&mut has_failed, |assembly, _| {
                assembly.evaluate(t, state, Purpose::Derivatives).map(drop)
            });
            if has_failed[0].is_nan() || !self.assembly.equations.take_sample(&mut samples) {
                return Review::Rejected(f64::NAN);
            }
        }
        self.assembly.equations.review_step(step, may_reject, &samples)
    }

    fn correct(&mut self, t: f64, state: &mut [f64]) {
        self.attempt(&mut [], |assembly, _| assembly.evaluate(t, state, Purpose::Derivatives).map(drop));
        self.assembly.equations.correct(t, state);
    }

    fn explain_unsolved(&mut self) -> Option<String> {
        self.assembly.equations.explain_unsolved()
    }

    fn settle_state(
        &mut self,
        tag: Tag,
        t: f64,
        state: &mut [f64],
        visit: &mut Visit,
    ) -> Result<(), Failure> {
        let assembly = &mut self.assembly;
        let tick = assembly.tick;
        for part in assembly.integrated_mut() {
            part.complete_step(tick)?;
        }
        if tag.microstep > 0 || assembly.parts.iter().any(|part| part.needs_update()) {
            assembly.set_view(View::Exact);
        }
        let Findings { has_jumped, has_news } = assembly.evaluate(t, state, Purpose::Tag)?;
        assembly.equations.settle_state(tag, t, state, visit)?;
        visit.changes_flow |= has_jumped;
        visit.goes_on |= has_news;
        let mut first_switch = FIRST_PART_SWITCH;
        for (number, part) in assembly.parts.iter_mut().enumerate() {
            if let Some(integrated) = part.integrated_mut() {
                integrated.relatch(first_switch, &mut visit.turned)?;
                first_switch += integrated.switch_count();
            }
            part.settle(assembly.equations.event_count() + number, visit);
        }
        Ok(())
    }

    fn transition(
        &mut self,
        t: f64,
        state: &mut [f64],
        inputs: Option<&[f64]>,
        arrivals: &[Event],
    ) -> Result<bool, Failure> {
        let equations = &mut self.assembly.equations;
        let own = equations.state_count();
        let has_reset = equations.transition(t, &mut state[..own], inputs, arrivals)?;
        let has_updated = self.assembly.update(state)?;
        Ok(has_reset || has_updated)
    }

    fn first_crossing(&mut self, step: &Step, after: u64) -> Option<u64> {
        let bounded = self.assembly.equations.first_crossing(step, after);
        let found = bounded.into_iter().chain(self.first_sampled_crossing(step, after)).min();
        // An integer that is only recorded is looked at once in a step, and searched if it has changed.
        let last = found.unwrap_or(step.last_tick());
        let mut has_jumped = |tick| self.assembly.has_jumped(step.scale().time(tick));
        if has_jumped(last) { Some(bisect(after + 1, last, has_jumped)) } else { found }
    }

    fn margin(&mut self, switch: usize, t: f64, state: &[f64]) -> f64 {
        let owner = self.owner_of(switch);
        let mut margin = [0.0];
        self.attempt(&mut margin, |assembly, margin| {
            assembly.evaluate(t, state, Purpose::Guards)?;
            margin[0] = match owner {
                Some((owner, number)) => {
                    assembly.integrated_mut().nth(owner).expect("it was found").margin(number)?
                }
                None => assembly.equations.margin(switch, t, state),
            };
            Ok(())
        });
        margin[0]
    }

    fn watches(&self, switch: usize) -> bool {
        switch >= FIRST_PART_SWITCH || self.assembly.equations.watches(switch)
    }

    fn is_turning_back(&self, switch: usize) -> bool {
        switch >= FIRST_PART_SWITCH || self.assembly.equations.is_turning_back(switch)
    }

    fn is_disarmed(&self, event: usize) -> bool {
        self.assembly.equations.is_disarmed(event)
    }

    fn state_name(&self, index: usize) -> String {
        let of_part = self.assembly.integrated().find_map(|part| part.state_name(index));
        of_part.unwrap_or_else(|| self.assembly.equations.state_name(index))
    }

    fn event_name(&self, index: usize) -> String {
        match index.checked_sub(self.assembly.equations.event_count()) {
            Some(part) => self.assembly.parts[part].name().to_owned(),
            None => self.assembly.equations.event_name(index),
        }
    }

    fn switch_name(&self, switch: usize) -> String {
        match self.owner_of(switch) {
            Some((owner, number)) => {
                self.assembly.integrated().nth(owner).expect("it was found").switch_name(number)
            }
            None => self.assembly.equations.switch_name(switch),
        }
    }

    fn explain(&mut self, t: f64, state: &[f64]) -> Option<String> {
        self.assembly.evaluate(t, state, Purpose::Outputs).ok()?;
        self.assembly.equations.explain(t, state)
    }

    fn extra_cost(&self) -> u64 {
        self.assembly.equations.extra_cost() + PART_COST * self.assembly.parts.len() as u64
    }

    fn stepwise(&mut self) -> Option<&mut dyn Stepwise> {
        Some(self)
    }

    fn save(&mut self) -> Result<(), Failure> {
        for part in &mut self.assembly.parts {
            part.save()?;
        }
        self.saved_tick = self.assembly.tick;
        self.saved_guesses.clone_from(&self.assembly.loops.guesses);
        self.assembly.equations.save()
    }

    fn restore(&mut self) -> Result<(), Failure> {
        for part in &mut self.assembly.parts {
            part.restore()?;
        }
        self.assembly.tick = self.saved_tick;
        self.assembly.loops.restore(self.saved_guesses.clone());
        self.assembly.equations.restore()
    }
}

impl Stepwise for Master {
    fn leave(&mut self) -> Result<(), Failure> {
        self.failed_steps = 0;
        self.trial_failure = None;
        self.assembly.set_view(View::Exact);
        for part in &mut self.assembly.parts {
            part.leave()?;
        }
        Ok(())
    }

    fn horizon(&mut self, goal: u64) -> Result<u64, Failure> {
        self.failed_steps += u32::from(self.trial_failure.is_some());
        // Past the limit the failure stays, to explain why the solver stalls.
        if self.failed_steps <= FAILED_STEP_LIMIT {
            self.trial_failure = None;
        }
        let mut horizon = u64::MAX;
        for part in &mut self.assembly.parts {
            horizon = horizon.min(part.horizon(goal)?);
        }
        Ok(horizon)
    }

    fn wants_turn_ended(&mut self) -> bool {
        let past = self.assembly.tick / self.safe_spacing;
        let is_new = past > self.safe_points_past;
        self.safe_points_past = past;
        is_new
    }

    fn expect_row(&mut self) {
        self.is_row_due = true;
    }

    fn reach(&mut self, tick: u64, state: &[f64], is_observed: bool) -> Result<bool, Failure> {
        self.assembly.tick = tick;
        let mut must_settle = false;
        for part in &mut self.assembly.parts {
            must_settle |= part.reach(tick, is_observed)?;
        }
        let is_row = mem::take(&mut self.is_row_due);
        if !(is_observed || is_row || must_settle) {
            self.assembly.allow_estimates();
        }
        self.assembly.evaluate(self.scale.time(tick), state, Purpose::Outputs)?;
        Ok(must_settle)
    }

    fn failure(&mut self) -> Option<Failure> {
        self.trial_failure.take()
    }
}
