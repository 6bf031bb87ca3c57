//! A Model Exchange FMU under the plant's solver.
//!
//! The solver runs ahead of the discrete side, but a step is completed only when time really gets to its
//! end. So the FMU is never asked to go back over a completed step or an event.

use std::ops::Range;
use std::rc::Rc;

use hybridge_continuous::Visit;
use hybridge_equations::{Reading, signed_margin};
use hybridge_fmi::{Mode, Snapshot};
use hybridge_protocol::Failure;

use super::running::{Cause, RunningFmu};
use crate::part::{Integrated, Part, Point, Purpose};

/// Exporters shift an indicator away from zero at its event, by up to about this much. Counting the shift as
/// overshoot lets the Zeno watch see a bounce that is too small to undo it, where a ball would fall through.
const HYSTERESIS: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) struct Exchange {
    fmu: RunningFmu,
    prefix: Rc<str>,
    /// Its part of the solver's vector, and what each entry there is multiplied by: the power of two nearest
    /// to its nominal. That scales the absolute tolerance to each state, and rounds nothing.
    states: Range<usize>,
    scales: Vec<f64>,
    /// The time and the states that it was last given.
    time: f64,
    given_states: Vec<f64>,
    /// Whether the bank holds its values for those and its inputs.
    is_read: bool,
    /// Whether it has given derivatives or indicators since it was given the time. Some FMUs compute only what
    /// those need, and then take all their other values for fresh until the time is set again.
    may_be_stale: bool,
    /// Its event indicators, and whether each was positive at the last tag.
    indicators: Vec<f64>,
    was_positive: Vec<bool>,
    /// The tick that the run has got to, and the last at which a step was completed.
    tick: u64,
    completed_tick: u64,
    /// If it cannot rewind, the solver stops at each multiple of this many ticks.
    cautious_step: u64,
    /// What it returns to if it fails at one of the solver's trial points.
    checkpoint: Option<Rc<Snapshot>>,
    /// With the integers and booleans that it gave then, by which a restored state is checked.
    saved: Option<Rc<(Self, Snapshot, Vec<f64>)>>,
}

impl Exchange {
    /// Makes room for its states at the end of `state`.
    pub(super) fn new(
        fmu: RunningFmu,
        prefix: &str,
        [count, indicators]: [usize; 2],
        cautious_step: u64,
        state: &mut Vec<f64>,
    ) -> Self {
        let states = state.len()..state.len() + count;
        state.resize(states.end, 0.0);
        Self {
            prefix: prefix.into(),
            states,
            scales: vec![1.0; count],
            time: fmu.clock.span().0,
            given_states: vec![0.0; count],
            is_read: false,
            may_be_stale: false,
            indicators: vec![0.0; indicators],
            was_positive: vec![false; indicators],
            tick: 0,
            completed_tick: 0,
            cautious_step,
            checkpoint: None,
            saved: None,
            fmu,
        }
    }

    fn is_flowing(&self) -> bool {
        self.fmu.instance.mode() != Mode::Event
    }

    /// Lists the indicators that have changed their sign, numbered from `first`.
    fn latch_indicators(&mut self, first: usize, turned: &mut Vec<usize>) -> Result<(), Failure> {
        self.may_be_stale |= !self.indicators.is_empty();
        self.fmu.call(|instance| instance.indicators(&mut self.indicators))?;
        for (indicator, (was_positive, &value)) in
            self.was_positive.iter_mut().zip(&self.indicators).enumerate()
        {
            if *was_positive != (value > 0.0) {
                *was_positive = value > 0.0;
                turned.push(first + indicator);
            }
        }
        Ok(())
    }

    fn discrete_values(&self) -> Result<Vec<f64>, Failure> {
        let used = &self.fmu.used;
        if !used.is_discrete.contains(&true) {
            return Ok(Vec::new());
        }
        let mut values = vec![0.0; used.places.len()];
        self.fmu.get(used, &mut values)?;
        Ok(values.into_iter().zip(&used.is_discrete).filter(|(_, is)| **is).map(|(value, _)| value).collect())
    }

    /// Takes its states and their nominals, after initialization or a round of an event.
    fn take_states(&mut self, state: &mut [f64]) -> Result<(), Failure> {
        self.fmu.call(|instance| instance.nominals(&mut self.scales))?;
        self.fmu.call(|instance| instance.states(&mut self.given_states))?;
        for ((value, scale), own) in
            state[self.states.clone()].iter_mut().zip(&mut self.scales).zip(&self.given_states)
        {
            let power_of_two = scale.abs().log2().round().exp2();
            *scale = if power_of_two.is_normal() { power_of_two } else { 1.0 };
            *value = own / *scale;
        }
        self.is_read = false;
        Ok(())
    }
}

impl Part for Exchange {
    fn name(&self) -> &str {
        &self.fmu.name
    }

    fn take_initial_feeds(&mut self, feeds: &[f64]) -> Result<bool, Failure> {
        self.fmu.take_initial_feeds(feeds)
    }

    fn end_initialization(&mut self, state: &mut [f64]) -> Result<(), Failure> {
        if self.fmu.end_initialization()? {
            self.take_states(state)?;
        }
        Ok(())
    }

    /// Gives it the time and its states, as far as they are new. During an event, they are its own to set.
    fn show(&mut self, point: Point<'_>, _: &mut [f64]) -> Result<bool, Failure> {
        if !self.is_flowing() {
            return Ok(false);
        }
        let mut has_moved = false;
        for ((given, scale), value) in
            self.given_states.iter_mut().zip(&self.scales).zip(&point.state[self.states.clone()])
        {
            has_moved |= *given != value * scale;
            *given = value * scale;
        }
        let time = self.fmu.clock.time(point.t);
        if time != self.time || self.may_be_stale {
            self.is_read &= time == self.time;
            self.time = time;
            self.may_be_stale = false;
            self.fmu.call(|instance| instance.set_time(time))?;
        }
        if has_moved {
            self.is_read = false;
            self.fmu.call(|instance| instance.set_states(&self.given_states))?;
        }
        Ok(false)
    }

    /// A change at a tag is an event; in a flow, only continuous inputs follow their feeds.
    fn take_feeds(&mut self, point: Point<'_>, numbers: &[usize], feeds: &[f64]) -> Result<bool, Failure> {
        let is_at_tag = point.purpose == Purpose::Tag;
        let mut is_new = false;
        for (&feed, &value) in numbers.iter().zip(feeds) {
            if is_at_tag || self.fmu.is_continuous(feed) {
                is_new |= self.fmu.offer(feed, value);
            }
        }
        if is_new && is_at_tag {
            self.fmu.call(|instance| instance.begin_event())?;
            self.fmu.request_update(Cause::Input);
        }
        if self.fmu.send(numbers.iter().copied())? {
            self.is_read = false;
        }
        Ok(false)
    }

    fn read(&mut self, reading: &Reading, values: &mut [f64]) -> Result<(), Failure> {
        self.fmu.read(reading, values)
    }

    fn settle(&mut self, event: usize, visit: &mut Visit) {
        self.fmu.announce(event, visit);
    }

    fn needs_update(&self) -> bool {
        self.fmu.needs_update()
    }

    fn update(&mut self, tick: u64, state: &mut [f64]) -> Result<(), Failure> {
        self.fmu.update(tick)?;
        self.take_states(state)
    }

    fn leave(&mut self) -> Result<(), Failure> {
        if self.fmu.leave()? {
            // Some FMUs give their indicators hysteresis only as they leave the event.
            self.latch_indicators(0, &mut Vec::new())?;
            self.checkpoint = None;
        }
        if self.checkpoint.is_none() && self.fmu.can_rewind {
            self.checkpoint = Some(Rc::new(self.fmu.call(|instance| instance.save())?));
        }
        Ok(())
    }

    /// A failure cannot be undone in an FMU that cannot rewind, so that one is not tried beyond the goal, nor far
    /// beyond an event that might avert the failure.
    fn horizon(&mut self, goal: u64) -> Result<u64, Failure> {
        let due = self.fmu.clock.due();
        let next_multiple = (self.tick / self.cautious_step + 1).saturating_mul(self.cautious_step);
        Ok(if self.fmu.can_rewind { due } else { due.min(goal).min(next_multiple) })
    }

    fn reach(&mut self, tick: u64, _: bool) -> Result<bool, Failure> {
        self.tick = tick;
        Ok(false)
    }

    fn save(&mut self) -> Result<(), Failure> {
        let discrete_values = self.discrete_values()?;
        let snapshot = self.fmu.call(|instance| instance.save())?;
        self.saved = Some(Rc::new((Self { saved: None, ..self.clone() }, snapshot, discrete_values)));
        Ok(())
    }

    fn restore(&mut self) -> Result<(), Failure> {
        let Some(saved) = self.saved.clone() else { return Ok(()) };
        self.fmu.roll_back(&saved.1)?;
        *self = saved.0.clone();
        if self.discrete_values()? != saved.2 {
            return Err(self.fmu.failure(
                "restoring its state does not bring its values back; write `rewind = false` on its part",
            ));
        }
        self.saved = Some(saved);
        Ok(())
    }

    fn integrated(&self) -> Option<&dyn Integrated> {
        Some(self)
    }

    fn integrated_mut(&mut self) -> Option<&mut dyn Integrated> {
        Some(self)
    }
}

impl Integrated for Exchange {
    fn read_all(&mut self, values: &mut [f64]) -> Result<(), Failure> {
        if !self.is_read {
            self.is_read = true;
            self.fmu.read_values(&self.fmu.used, values)?;
        }
        Ok(())
    }

    fn derivatives(&mut self, slope: &mut [f64]) -> Result<(), Failure> {
        let slope = &mut slope[self.states.clone()];
        self.may_be_stale |= !slope.is_empty();
        self.fmu.call(|instance| instance.derivatives(slope))?;
        let rate = self.fmu.clock.rate();
        for (slope, scale) in slope.iter_mut().zip(&self.scales) {
            *slope *= rate / scale;
        }
        Ok(())
    }

    fn state_name(&self, index: usize) -> Option<String> {
        if !self.states.contains(&index) {
            return None;
        }
        let description = self.fmu.instance.description();
        let variables = description.states.iter().map(|&state| &description.variables[state]);
        let mut elements =
            variables.flat_map(|variable| (0..variable.size()).map(move |element| (variable, element)));
        let own = index - self.states.start;
        Some(match elements.nth(own) {
            Some((variable, element)) => format!("{}{}", self.prefix, variable.element_name(element)),
            None => format!("{}(state {})", self.prefix, own + 1),
        })
    }

    fn switch_count(&self) -> usize {
        self.indicators.len()
    }

    fn switch_name(&self, switch: usize) -> String {
        format!("event indicator {} of the FMU `{}`", switch + 1, self.fmu.name)
    }

    /// An indicator's domain is either above zero or not.
    fn margins(&mut self, margins: &mut [f64]) -> Result<(), Failure> {
        self.may_be_stale |= !margins.is_empty();
        self.fmu.call(|instance| instance.indicators(margins))?;
        for (value, &was_positive) in margins.iter_mut().zip(&self.was_positive) {
            *value = signed_margin(*value, (*value > 0.0) == was_positive);
        }
        Ok(())
    }

    fn margin(&mut self, switch: usize) -> Result<f64, Failure> {
        let mut margins = vec![0.0; self.indicators.len()];
        self.margins(&mut margins)?;
        Ok(margins[switch] + if self.fmu.is_before_own_event() { HYSTERESIS } else { 0.0 })
    }

    fn complete_step(&mut self, tick: u64) -> Result<(), Failure> {
        if self.completed_tick == tick {
            return Ok(());
        }
        self.completed_tick = tick;
        self.fmu.clock.pass(self.time);
        if self.fmu.instance.abilities().needs_completed_steps {
            let request = self.fmu.call(|instance| instance.complete_step())?;
            self.fmu.note(request);
            self.checkpoint = None;
        }
        if self.fmu.clock.due() == tick {
            self.fmu.request_update(Cause::Own);
        }
        Ok(())
    }

    /// An indicator that the flow has turned is an event.
    fn relatch(&mut self, first: usize, turned: &mut Vec<usize>) -> Result<(), Failure> {
        let turned_before = turned.len();
        self.latch_indicators(first, turned)?;
        if self.is_flowing() && turned.len() > turned_before {
            self.fmu.request_update(Cause::Own);
        }
        Ok(())
    }

    #[cold]
    fn recover(&mut self) {
        if let Some(checkpoint) =
            self.checkpoint.as_ref().filter(|_| self.fmu.instance.mode() == Mode::Failed)
        {
            // If this fails too, the next call says so.
            let _ = checkpoint.restore();
        }
        // NaN differs from every value, so all is given to the FMU anew.
        self.time = f64::NAN;
        self.given_states.fill(f64::NAN);
        self.is_read = false;
        self.fmu.forget_inputs();
    }
}
