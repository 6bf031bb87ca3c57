//! The equations as a system for the continuous simulator.

use std::mem;

use hybridge_continuous::{Jacobian, Review, Step, System, Visit};
use hybridge_protocol::{ContinuousHello, DiscreteHello, Event, Failure, Tag, Terms};

use crate::curves::OverStep;
use crate::program::Program;
use crate::review::Samples;
use crate::solve::Inconsistency;
use crate::system::EquationSystem;
use crate::{bank, crossing};

impl EquationSystem {
    #[inline]
    fn take_inputs(&mut self, values: &[f64]) {
        if self.memory.inputs.len() == values.len() {
            // All inputs are signals with ports.
            self.memory.inputs.copy_from_slice(values);
        } else {
            for (&input, &value) in self.input_signals.iter().zip(values) {
                self.memory.inputs[input] = value;
            }
        }
    }

    /// An input event is present for one microstep.
    #[inline]
    fn take_arrivals(&mut self, arrivals: &[Event]) {
        let memory = &mut self.memory;
        if memory.has_arrivals {
            for &input in &self.input_events {
                memory.inputs[input] = f64::NAN;
                memory.present[input] = 0.0;
            }
        }
        memory.has_arrivals = !arrivals.is_empty();
        for event in arrivals {
            let input = self.input_events[event.port as usize];
            memory.inputs[input] = event.value;
            memory.present[input] = 1.0;
        }
    }

    #[inline]
    fn latched_derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        let banks = self.memory.banks(&t, state);
        self.program.derivatives.run(&banks, slope);
        if let Some(live) = &mut self.program.live_derivatives
            && slope.iter().any(|slope| !slope.is_finite())
        {
            live.run(&banks, slope);
        }
    }

    /// Kept out of line, so that a plain plant does not pay for it.
    #[inline(never)]
    fn derivatives_with_limits_or_tracked(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        self.within_limits(state, |system, state| {
            if !system.program.has_tracked() || system.solve_at_trial(t, state) {
                system.latched_derivatives(t, state, slope);
            } else {
                slope.fill(f64::NAN);
            }
        });
    }

    /// Finds the latches, the tracked values and the contacts of a tag.
    #[inline]
    fn find_values(&mut self, tag: Tag, t: f64, state: &mut [f64], visit: &mut Visit) -> Result<(), Failure> {
        let mut consistency = Ok(());
        if self.program.has_tracked() {
            if tag == Tag::START {
                self.start_delays(t, state)?;
                visit.changes_flow = true;
            }
            let stretches = self.memory.latched_stretches();
            consistency = self.make_consistent(t, state).map(|has_jumped| visit.changes_flow |= has_jumped);
            self.check_delay_times()?;
            // A row at each delayed bend keeps its corner in a plot.
            visit.needs_row = tag.ticks > 0 && self.memory.latched_stretches() != stretches;
        } else {
            self.relatch(t, state);
        }
        let is_by_flow = tag.microstep == 0 && tag.ticks > 0;
        if consistency.is_err() || self.may_change_contacts(is_by_flow) {
            self.update_contacts(t, state, is_by_flow, consistency, visit)?;
            visit.changes_flow |= self.equations.clamp(state);
        }
        Ok(())
    }
}

impl System for EquationSystem {
    fn hello(&mut self, _: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        Ok(self.hello.clone())
    }

    fn start(&mut self, _: &Terms, inputs: &[f64]) -> Result<Vec<f64>, Failure> {
        self.take_inputs(inputs);
        Ok(self.equations.initial_state.clone())
    }

    fn derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        if self.program.has_tracked() || !self.equations.limits.is_empty() {
            self.derivatives_with_limits_or_tracked(t, state, slope);
        } else {
            self.latched_derivatives(t, state, slope);
        }
    }

    fn jacobian_kind(&mut self) -> Jacobian {
        self.program.jacobian(&mut self.equations.graph, &mut self.compiler.slots).0.kind.clone()
    }

    fn jacobian(&mut self, t: f64, state: &[f64], entries: &mut [f64]) {
        self.within_limits(state, |system, state| {
            if system.program.has_tracked() {
                system.solve_at_trial(t, state);
            }
            let (jacobian, newton) =
                system.program.jacobian(&mut system.equations.graph, &mut system.compiler.slots);
            jacobian.evaluate(&system.memory, newton, t, state, entries);
        });
    }

    fn outputs(&mut self, t: f64, state: &[f64], outputs: &mut [f64]) {
        self.memory.follow_curves(t);
        let t = self.memory.time(t);
        self.within_limits(state, |system, state| {
            system.program.outputs.run(&system.memory.banks(&t, state), outputs)
        });
    }

    /// The simulator calls [`Self::settle_state`]. Whoever calls this cannot learn of a change to the state.
    fn settle(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Result<(), Failure> {
        self.settle_state(Tag::new(0, 1), t, &mut state.to_vec(), visit)
    }

    fn settle_state(
        &mut self,
        tag: Tag,
        t: f64,
        state: &mut [f64],
        visit: &mut Visit,
    ) -> Result<(), Failure> {
        visit.changes_flow |= self.equations.clamp(state);
        self.memory.follow_curves(t);
        let t = self.memory.time(t);
        let found = self.find_values(tag, t, state, visit);
        self.report_turns(t, visit);
        found?;
        self.memory.has_jumped = false;
        if visit.changes_flow && !self.memory.tracked.is_empty() {
            self.memory.curves.hold(&self.memory.tracked);
        }
        visit.goes_on = self.memory.has_arrivals;
        if self.memory.checks.is_empty() { Ok(()) } else { self.find_events(t, state, visit) }
    }

    fn transition(
        &mut self,
        t: f64,
        state: &mut [f64],
        inputs: Option<&[f64]>,
        arrivals: &[Event],
    ) -> Result<bool, Failure> {
        let mut has_changed = false;
        if self.memory.fired.contains(&1.0) {
            self.memory.follow_curves(t);
            has_changed = self.carry_out_events(self.memory.time(t), state)?;
            self.memory.has_jumped = has_changed;
        }
        if let Some(inputs) = inputs {
            self.take_inputs(inputs);
        }
        self.take_arrivals(arrivals);
        Ok(has_changed)
    }

    fn restart(&mut self, t: f64, state: &[f64]) {
        if !self.memory.tracked.is_empty() {
            self.memory.follow_curves(t);
            self.memory.curves.hold(&self.memory.tracked);
            self.memory.review.has_restarted = true;
            self.memory.review.rejected = None;
            self.unsolved = None;
        }
        if !self.memory.resetting_events.is_empty() {
            self.warn_of_resets(self.memory.time(t), state);
        }
    }

    fn review(&mut self, step: &Step, may_reject: bool) -> Review {
        if !self.program.has_tracked() && self.program.pulses.is_none() {
            return Review::Passed;
        }
        let mut samples = Samples::default();
        while self.next_sample_point(step, &mut samples).is_some() {
            if !self.take_sample(&mut samples) {
                return Review::Rejected(f64::NAN);
            }
        }
        self.review_step(step, may_reject, &samples)
    }

    fn correct(&mut self, t: f64, state: &mut [f64]) {
        self.correct_drift(t, state);
    }

    fn first_crossing(&mut self, step: &Step, after: u64) -> Option<u64> {
        let Program { bounded, arguments, .. } = &mut self.program;
        if bounded.is_empty() {
            return None;
        }
        let mut near = mem::take(&mut self.memory.landing_switches);
        let over = OverStep { step, curves: &self.memory.curves, held: &self.memory.banks(&0.0, &[]) };
        let mut search =
            crossing::Search { graph: &self.equations.graph, switches: &mut self.compiler.switches, over };
        let crossing = search.first_crossing(bounded, arguments, after, &mut near);
        let crossing = search.first_landing(&near, after, crossing, &mut self.buffers.landing_state);
        self.memory.landing_switches = near;
        crossing
    }

    fn land(&mut self, step: &Step, tick: u64, state: &mut [f64]) {
        let over = OverStep { step, curves: &self.memory.curves, held: &self.memory.banks(&0.0, &[]) };
        let mut search =
            crossing::Search { graph: &self.equations.graph, switches: &mut self.compiler.switches, over };
        if let Some(t) = search.land_all(&self.memory.landing_switches, tick, state) {
            self.memory.landed = (step.scale().time(tick), t);
        }
    }

    fn margin(&mut self, switch: usize, t: f64, state: &[f64]) -> f64 {
        self.memory.follow_curves(t);
        let t = self.memory.time(t);
        crossing::margin(
            &self.equations.graph,
            &mut self.compiler.switches,
            switch,
            &self.memory.banks(&t, state),
        )
    }

    fn watches(&self, switch: usize) -> bool {
        self.program.watched.binary_search(&switch).is_ok()
    }

    fn is_turning_back(&self, switch: usize) -> bool {
        let goes_on_the_same_way = matches!(self.memory.turns[switch], [Some(last), Some(before), _] if last.is_upward == before.is_upward);
        let live = self.compiler.switches[switch].live;
        !goes_on_the_same_way
            && self.equations.graph.reads(live, &[bank::STATE, bank::INPUT, bank::PART, bank::TRACKED])
    }

    fn is_disarmed(&self, event: usize) -> bool {
        self.memory.held.get(event).is_none_or(|&held| held)
    }

    fn state_name(&self, index: usize) -> String {
        self.equations.name(index).to_owned()
    }

    fn event_name(&self, index: usize) -> String {
        self.equations.name(self.equations.first_event() + index).to_owned()
    }

    fn switch_name(&self, switch: usize) -> String {
        format!(
            "`{}`",
            self.equations.print(self.compiler.switches[switch].as_written, &self.program.signal_nodes)
        )
    }

    fn explain(&mut self, t: f64, state: &[f64]) -> Option<String> {
        self.memory.follow_curves(t);
        self.within_limits(state, |system, state| system.undefined_derivative(t, state))
            .map(|failure| failure.message)
    }

    fn explain_unsolved(&mut self) -> Option<String> {
        let unsolved = self.unsolved.take()?;
        self.memory.follow_curves(unsolved.t);
        Some(self.describe_inconsistency(unsolved.t, &unsolved.state, Inconsistency::NoSolution).message)
    }

    fn extra_cost(&self) -> u64 {
        (self.program.cost() + self.program.relatch.cost()) as u64
    }

    fn save(&mut self) -> Result<(), Failure> {
        self.saved = Some((self.configuration.clone(), self.memory.clone()));
        Ok(())
    }

    fn restore(&mut self) -> Result<(), Failure> {
        if let Some((configuration, memory)) = self.saved.clone() {
            self.memory = memory;
            self.unsolved = None;
            self.configure(configuration).expect("it has been compiled before");
        }
        Ok(())
    }
}
