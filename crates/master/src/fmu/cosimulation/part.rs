//! What the master sees of a Co-Simulation FMU.

use std::rc::Rc;

use hybridge_continuous::Visit;
use hybridge_equations::Reading;
use hybridge_protocol::Failure;

use super::{CoSimulation, StepEnd};
use crate::fmu::spec::Stepping;
use crate::part::{Part, Point, Purpose, View};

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
        if matches!(point.purpose, Purpose::Derivatives | Purpose::Guards) && self.view == View::Exact {
            self.is_committed_to_exact = true;
            if point.purpose == Purpose::Guards {
                self.probe_timeliness();
            }
        }
        Ok(self.publish(point.t, point.purpose == Purpose::Tag, values))
    }

    fn can_estimate(&self) -> bool {
        self.stepping == Stepping::Rewinding && !self.is_committed_to_exact
    }

    fn set_view(&mut self, view: View) {
        self.view = if self.can_estimate() { view } else { View::Exact };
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
        let Some(ahead) = self.ahead.as_ref().filter(|_| self.stepping == Stepping::Rewinding) else {
            return false;
        };
        let used = &self.fmu.used;
        let mut ends = used.places.iter().zip(&used.is_discrete).zip(&ahead.values);
        let jumps = ends.any(|((&place, &is_discrete), &end)| is_discrete && values[place] != end);
        self.is_committed_to_exact |= jumps && self.view == View::Exact;
        jumps && self.publish(t, false, values)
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
            self.fmu.send(self.fmu.feeds())?;
        }
        if self.ahead.is_none() && self.stepping == Stepping::Rewinding {
            self.look_ahead()?;
        }
        // Looking ahead may have shown that it cannot rewind after all.
        if self.ahead.is_none() && self.stepping == Stepping::Leading {
            let ahead = self.step_ahead(self.next_point().min(goal))?;
            // If it has stopped rewinding within a step, the plant may be past the event that it now returns at.
            self.ahead = Some(StepEnd { tick: ahead.tick.max(self.reached + 1), ..ahead });
        }
        Ok(self.ahead.as_ref().map_or_else(|| self.next_point(), |ahead| ahead.tick))
    }

    /// The flow has stopped at a tick. Returns whether that is a communication point.
    fn reach(&mut self, tick: u64, is_observed: bool) -> Result<bool, Failure> {
        self.reached = tick;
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
        self.check_turn()?;
        let snapshot = self.fmu.call(|instance| instance.save())?;
        self.saved = Some(Rc::new((Self { saved: None, ..self.clone() }, snapshot)));
        Ok(())
    }

    fn restore(&mut self) -> Result<(), Failure> {
        let Some(saved) = self.saved.clone() else { return Ok(()) };
        self.fmu.twin.borrow_mut().forget_backlog();
        self.fmu.roll_back(&saved.1)?;
        *self = saved.0.clone();
        self.saved = Some(saved);
        Ok(())
    }
}
