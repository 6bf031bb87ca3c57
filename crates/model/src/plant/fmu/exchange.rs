//! A Model Exchange FMU under the plant's solver.
//!
//! The solver runs ahead of the discrete side, but a step is completed only when time really gets to its
//! end. So the FMU is never asked to go back over a completed step or an event.

use std::ops::Range;
use std::rc::Rc;

use hybridge_continuous::Visit;
use hybridge_fmi::{Mode, Snapshot};

use super::member::{Cause, Member, Outcome};
use crate::plant::switches::signed_margin;

/// Exporters shift an indicator away from zero at its event, by up to about this much. Counting the shift as
/// overshoot lets the Zeno watch see a bounce that is too small to undo it, where a ball would fall through.
const HYSTERESIS: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) struct Exchange {
    pub(super) member: Member,
    /// Its part of the solver's vector, and what each entry there is multiplied by: the power of two nearest
    /// to its nominal. That scales the absolute tolerance to each state, and rounds nothing.
    pub(super) states: Range<usize>,
    scales: Vec<f64>,
    /// The time and the states that it was last given.
    time: f64,
    placed: Vec<f64>,
    /// Whether the bank holds its values for those and its inputs.
    pub(super) is_read: bool,
    /// Its indicators, and whether each was positive at the last tag.
    indicators: Vec<f64>,
    signs: Vec<bool>,
    completed: u64,
    /// What it returns to if it fails at one of the solver's trial points.
    checkpoint: Option<Rc<Snapshot>>,
}

impl Exchange {
    pub(super) fn new(member: Member, first_state: usize) -> Self {
        let description = member.instance.description();
        let (states, indicators) = (description.state_count(), description.indicator_count());
        Self {
            states: first_state..first_state + states,
            scales: vec![1.0; states],
            time: member.clock.span().0,
            placed: vec![0.0; states],
            is_read: false,
            indicators: vec![0.0; indicators],
            signs: vec![false; indicators],
            completed: 0,
            checkpoint: None,
            member,
        }
    }

    pub(super) fn indicator_count(&self) -> usize {
        self.signs.len()
    }

    fn is_flowing(&self) -> bool {
        self.member.instance.mode() != Mode::Event
    }

    /// Gives it the time and its states, as far as they are new. During an event, they are its own to set.
    #[inline]
    pub(super) fn place(&mut self, t: f64, state: &[f64]) -> Outcome {
        if !self.is_flowing() {
            return Ok(());
        }
        let (time, mut has_moved) = (self.member.clock.time(t), false);
        for ((placed, scale), value) in
            self.placed.iter_mut().zip(&self.scales).zip(&state[self.states.clone()])
        {
            has_moved |= std::mem::replace(placed, value * scale) != value * scale;
        }
        if std::mem::replace(&mut self.time, time) != time {
            self.is_read = false;
            self.member.call(|instance| instance.set_time(time))?;
        }
        if has_moved {
            self.is_read = false;
            self.member.call(|instance| instance.set_states(&self.placed))?;
        }
        Ok(())
    }

    /// Sets inputs. A change at a tag is an event; in a flow, only continuous inputs follow their feeds.
    #[inline]
    pub(super) fn feed(&mut self, feeds: &[usize], values: &[f64], is_at_tag: bool) -> Outcome {
        let mut is_new = false;
        for (&feed, &value) in feeds.iter().zip(values) {
            is_new |= (is_at_tag || self.member.is_continuous(feed)) && self.member.offer(feed, value);
        }
        if is_new && is_at_tag {
            self.member.call(|instance| instance.begin_event())?;
            self.member.request_update(Cause::Input);
        }
        self.is_read &= !self.member.send(feeds.iter().copied())?;
        Ok(())
    }

    #[inline]
    pub(super) fn derivatives(&self, slope: &mut [f64]) -> Outcome {
        let slope = &mut slope[self.states.clone()];
        self.member.call(|instance| instance.derivatives(slope))?;
        let rate = self.member.clock.rate();
        slope.iter_mut().zip(&self.scales).for_each(|(slope, scale)| *slope *= rate / scale);
        Ok(())
    }

    /// How far each indicator is from leaving its domain, which is either above zero or not.
    pub(super) fn margins(&self, margins: &mut [f64]) -> Outcome {
        self.member.call(|instance| instance.indicators(margins))?;
        for (value, &was_positive) in margins.iter_mut().zip(&self.signs) {
            *value = signed_margin(*value, (*value > 0.0) == was_positive);
        }
        Ok(())
    }

    /// The margin of one indicator, for the Zeno watch.
    pub(super) fn margin(&self, indicator: usize) -> Outcome<f64> {
        let mut margins = vec![0.0; self.signs.len()];
        self.margins(&mut margins)?;
        Ok(margins[indicator] + if self.member.is_before_own_event() { HYSTERESIS } else { 0.0 })
    }

    /// The flow has brought it to a tag, which it will not go back before.
    pub(super) fn complete(&mut self, tick: u64) -> Outcome {
        if std::mem::replace(&mut self.completed, tick) == tick {
            return Ok(());
        }
        self.member.clock.pass(self.time);
        if self.member.instance.abilities().needs_completed_steps {
            let request = self.member.call(|instance| instance.complete_step())?;
            self.member.heed(request);
            self.checkpoint = None;
        }
        if self.member.clock.due() == tick {
            self.member.request_update(Cause::Own);
        }
        Ok(())
    }

    /// Latches its indicators, which are the switches from `first` on. One that the flow has turned is an event.
    pub(super) fn watch(&mut self, first: usize, visit: &mut Visit) -> Outcome {
        let (is_flowing, before) = (self.is_flowing(), visit.turned.len());
        self.relatch(|indicator| visit.turned.push(first + indicator))?;
        if is_flowing && visit.turned.len() > before {
            self.member.request_update(Cause::Own);
        }
        Ok(())
    }

    pub(super) fn relatch(&mut self, mut turned: impl FnMut(usize)) -> Outcome {
        self.member.call(|instance| instance.indicators(&mut self.indicators))?;
        for (indicator, (sign, &value)) in self.signs.iter_mut().zip(&self.indicators).enumerate() {
            if std::mem::replace(sign, value > 0.0) != (value > 0.0) {
                turned(indicator);
            }
        }
        Ok(())
    }

    /// Takes its states and their nominals, after a round of an event.
    pub(super) fn take_states(&mut self, state: &mut [f64]) -> Outcome {
        self.member.call(|instance| instance.nominals(&mut self.scales))?;
        self.member.call(|instance| instance.states(&mut self.placed))?;
        for ((value, scale), placed) in
            state[self.states.clone()].iter_mut().zip(&mut self.scales).zip(&self.placed)
        {
            *scale = Some(scale.abs().log2().round().exp2()).filter(|scale| scale.is_normal()).unwrap_or(1.0);
            *value = placed / *scale;
        }
        self.is_read = false;
        Ok(())
    }

    pub(super) fn leave(&mut self) -> Outcome {
        if self.member.leave()? {
            // Some FMUs give their indicators hysteresis only as they leave the event.
            self.relatch(|_| ())?;
            self.checkpoint = None;
        }
        if self.checkpoint.is_none() && self.member.instance.abilities().can_rewind {
            self.checkpoint = Some(Rc::new(self.member.call(|instance| instance.save())?));
        }
        Ok(())
    }

    /// A failure cannot be undone in an FMU that cannot rewind, so that one is not tried beyond the goal.
    pub(super) fn horizon(&self, goal: u64) -> u64 {
        let due = self.member.clock.due();
        if self.member.instance.abilities().can_rewind { due } else { due.min(goal) }
    }

    /// After a trial point has failed, makes it fit for the next if that can be done.
    #[cold]
    pub(super) fn recover(&mut self) {
        if let Some(checkpoint) =
            self.checkpoint.as_ref().filter(|_| self.member.instance.mode() == Mode::Failed)
        {
            // If this fails too, the next call says so.
            let _ = checkpoint.restore();
        }
        (self.time, self.is_read) = (f64::NAN, false);
        self.placed.fill(f64::NAN);
        self.member.forget_inputs();
    }
}
