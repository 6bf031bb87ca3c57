//! Starting and ending a sliding motion at a tag. [`crate::sliding`] has the idea, and the rewriting behind it.

mod change;
mod followers;
mod measure;
mod project;
mod resolve;
mod uniqueness;

use hybridge_continuous::Visit;
use hybridge_expr::{Definition, Graph, Leaf, Op};
use hybridge_protocol::Failure;

use crate::algebraic::Effort;
use crate::bank;
use crate::program::Configuration;
use crate::sliding::{Gauge, Treatment, higher_order_sliding};
use crate::slots::{Setting, Tracked};
use crate::solve::Inconsistency;
use crate::switches::Switch;
use crate::system::EquationSystem;
use resolve::Occasion;

/// A curved surface may be left by this many bands within a step, before the step's end is put back on it.
const DRIFT_BANDS: f64 = 8.0;
/// Crossings that come ever faster are taken to have arrived once they are this many ticks, or this fraction of
/// the run, apart. The Zeno watch would speak only a little later.
const SPIRAL_TICKS: f64 = 16.0;
const SPIRAL_FRACTION: f64 = 1e-6;
/// The fraction of the run over which the rate of an unknown is taken as a difference. It is long enough to stand
/// out from the tolerance.
const DIFFERENCE_FRACTION: f64 = 1e-7;

/// So many crossings in a row that stay within the tolerance end a run that would need so many more.
const CIRCLING_CROSSINGS: u32 = 1_000;
const HOPELESS_CROSSINGS: f64 = 1e7;

impl EquationSystem {
    /// Starts and ends contacts and holds, once the latches are fresh. `consistency` is what came of the tracked
    /// values with the contacts as they were.
    pub(crate) fn update_contacts(
        &mut self,
        t: f64,
        state: &mut [f64],
        is_by_flow: bool,
        consistency: Result<(), Inconsistency>,
        visit: &mut Visit,
    ) -> Result<(), Failure> {
        let mut occasion = Occasion::default();
        let mut crossed =
            if is_by_flow { self.crossed_surfaces(t, state, &mut occasion) } else { Vec::new() };
        let mut must_resolve = self.memory.has_jumped && self.has_contacts_or_holds();
        match consistency {
            Ok(()) if self.has_contacts_or_holds() && !must_resolve => {
                crossed.extend(self.release_holds(t, state, visit));
                occasion.leaves_contacts_alone = self.do_contacts_hold(t, state);
                must_resolve = !occasion.leaves_contacts_alone;
            }
            Ok(()) => {}
            Err(_) if !self.memory.contacts.is_empty() => must_resolve = true,
            Err(what) => return Err(self.describe_inconsistency(t, state, what)),
        }
        // A plant that starts on a surface, or is put there, should not need a tick to find that it cannot leave.
        let is_at_jump = self.memory.has_jumped && !must_resolve;
        let placed =
            if is_at_jump { self.surfaces_at(t, state, |gauge| gauge.distance == 0.0) } else { Vec::new() };
        if !must_resolve && (!crossed.is_empty() || !placed.is_empty()) {
            self.evaluate_slope(t, state);
            for &surface in &crossed {
                let (gauge, rate) = self.gauge_and_rate(surface, t, state);
                // Exactly on the surface the latches say nothing of its sides, and beyond a root there is no flow.
                // A flow that has stopped there must not keep its overshoot.
                must_resolve |= gauge.distance * rate <= 0.0 || rate.is_nan();
                self.check_circling(surface, t, rate.abs() * occasion.gap <= gauge.band, occasion.gap)?;
            }
            for &surface in &placed {
                must_resolve |= self.gauge_and_rate(surface, t, state).1 != 0.0;
            }
        }
        if must_resolve || occasion.is_spiral || !occasion.restless_limits.is_empty() {
            occasion.crossed.extend(crossed);
            self.resolve(t, state, &occasion, visit)?;
        }
        Ok(())
    }

    /// Ends a run that crosses a surface again and again, without ever getting a tolerance away from it, and that
    /// no contact has caught.
    fn check_circling(
        &mut self,
        surface: usize,
        t: f64,
        is_within_band: bool,
        gap: f64,
    ) -> Result<(), Failure> {
        let is_hopeless = is_within_band && gap > 0.0 && self.duration - t > HOPELESS_CROSSINGS * gap;
        self.memory.circling_crossings = if is_hopeless { self.memory.circling_crossings + 1 } else { 0 };
        if self.memory.circling_crossings < CIRCLING_CROSSINGS {
            return Ok(());
        }
        Err(higher_order_sliding(&self.surface_name(surface)))
    }

    /// Whether a tag can change any contact or hold. Most cannot, and this is all that they cost.
    #[inline]
    pub(crate) fn may_change_contacts(&self, is_by_flow: bool) -> bool {
        (is_by_flow && !self.changed_switches.is_empty())
            || self.memory.has_jumped
            || self.has_contacts_or_holds()
    }

    #[inline]
    fn has_contacts_or_holds(&self) -> bool {
        !self.configuration.treatments.is_empty() || !self.memory.contacts.is_empty()
    }

    /// The surfaces of the steering switches that have just turned.
    fn crossed_surfaces(&mut self, t: f64, state: &[f64], occasion: &mut Occasion) -> Vec<usize> {
        let mut crossed = Vec::new();
        for number in 0..self.changed_switches.len() {
            let switch = self.changed_switches[number];
            let is_restless =
                self.memory.turns[switch][2].is_some_and(|turn| t - turn.time <= SPIRAL_TICKS * self.tick);
            if is_restless && self.surface_of(switch, t, state).is_none() {
                occasion.restless_limits.extend(self.any_surface_of(switch, t, state));
            }
            if self.steers(switch)
                && let Some(surface) = self.surface_of(switch, t, state)
            {
                crossed.push(surface);
                self.look_for_spiral(switch, t, state, occasion);
            }
        }
        crossed.sort_unstable();
        crossed.dedup();
        crossed
    }

    /// A flow may circle into the meeting of several surfaces, none of which attracts it alone, or around a single one.
    fn look_for_spiral(&mut self, switch: usize, t: f64, state: &[f64], occasion: &mut Occasion) {
        let [Some(last), Some(before), Some(earliest)] = self.memory.turns[switch] else { return };
        let gap = t - last.time;
        occasion.is_repeated = true;
        occasion.gap = gap;
        let is_closing_in =
            gap <= SPIRAL_FRACTION * self.duration && t - before.time < last.time - earliest.time;
        if !is_closing_in && gap > SPIRAL_TICKS * self.tick {
            return;
        }
        let mut surfaces = Vec::new();
        for other in self.steering_switches() {
            if self.memory.turns[other][0].is_some_and(|turn| turn.time >= last.time) {
                surfaces.extend(self.surface_of(other, t, state));
            }
        }
        surfaces.sort_unstable();
        surfaces.dedup();
        if !surfaces.is_empty() {
            occasion.crossed = surfaces;
            occasion.is_spiral = true;
            occasion.reach = t - before.time;
        }
    }

    fn steering_switches(&self) -> Vec<usize> {
        self.program
            .watched
            .iter()
            .zip(&self.program.steers)
            .filter(|(_, steers)| **steers)
            .map(|(&switch, _)| switch)
            .collect()
    }

    /// The surfaces of the steering switches for which a test holds.
    fn surfaces_at(&mut self, t: f64, state: &[f64], test: impl Fn(Gauge) -> bool) -> Vec<usize> {
        let mut surfaces = Vec::new();
        for switch in self.steering_switches() {
            if let Some(surface) = self.surface_of(switch, t, state)
                && test(self.gauge(surface, t, state))
            {
                surfaces.push(surface);
            }
        }
        surfaces.sort_unstable();
        surfaces.dedup();
        surfaces
    }

    /// The surface on which a switch turns next to this state, if the plant could slide on it.
    fn surface_of(&mut self, switch: usize, t: f64, state: &[f64]) -> Option<usize> {
        let number = self.any_surface_of(switch, t, state)?;
        let fixed_state = self.compiler.surfaces[number].fixed_state;
        (!fixed_state.is_some_and(|(state, value)| self.equations.is_limit(state, value))).then_some(number)
    }

    /// Likewise, but also a state's limit, which needs no contact to keep the state there.
    fn any_surface_of(&mut self, switch: usize, t: f64, state: &[f64]) -> Option<usize> {
        let graph = &mut self.equations.graph;
        let Switch { live, as_written, .. } = self.compiler.switches[switch];
        let Definition::Apply(op, [a, b, _]) = graph.definition(as_written) else { return None };
        // The time cannot be steered, and a part or a guard of our own has no other side to ask.
        if !graph.reads(live, &[bank::STATE, bank::TRACKED]) || graph.reads(live, &[bank::SETTING]) {
            return None;
        }
        let sides = if op.arity() == 2 {
            [b, a]
        } else {
            let banks = self.memory.banks(&t, state);
            let mut value_and_argument = [0.0; 2];
            self.compiler
                .switches
                .evaluators(graph, switch)
                .value_and_argument
                .run(&banks, &mut value_and_argument);
            let level = nearest_level(graph, op, value_and_argument[1])?;
            [a, graph.constant(level)]
        };
        let number = self.compiler.surfaces.between(graph, sides);
        let surface = &self.compiler.surfaces[number];
        let is_foreign = |leaf: &Leaf| match leaf.bank {
            bank::PART => self.equations.part_values[leaf.index].flows,
            bank::TRACKED => matches!(self.compiler.slots.tracked[leaf.index], Tracked::Share(_)),
            _ => false,
        };
        (!surface.leaves.iter().any(is_foreign)).then_some(number)
    }

    fn gauge(&mut self, surface: usize, t: f64, state: &[f64]) -> Gauge {
        self.compiler.surfaces.gauge(surface, &self.memory.banks(&t, state), self.tolerance)
    }

    /// Evaluates the derivatives at a tag into the buffer.
    pub(crate) fn evaluate_slope(&mut self, t: f64, state: &[f64]) {
        self.buffers.slope.resize(self.equations.derivatives.len(), 0.0);
        self.program.derivatives.run(&self.memory.banks(&t, state), &mut self.buffers.slope);
    }

    /// g and g′, once the slope has been [evaluated](Self::evaluate_slope).
    fn gauge_and_rate(&mut self, surface: usize, t: f64, state: &[f64]) -> (Gauge, f64) {
        if self.compiler.surfaces[surface].leaves.iter().any(|leaf| leaf.bank == bank::TRACKED) {
            return (self.gauge(surface, t, state), self.rate_by_difference(surface, t, state));
        }
        let gauge = self.gauge(surface, t, state);
        let rate_of = |Leaf { bank, index }| match bank {
            bank::TIME => 1.0,
            bank::STATE => self.buffers.slope[index],
            _ => 0.0,
        };
        (gauge, self.compiler.surfaces.rate(surface, rate_of))
    }

    fn rate_by_difference(&mut self, surface: usize, t: f64, state: &[f64]) -> f64 {
        let (h, tracked) = (self.tick.max(DIFFERENCE_FRACTION * self.duration), self.memory.tracked.clone());
        let mut moved = state.to_vec();
        for (value, slope) in moved.iter_mut().zip(&self.buffers.slope) {
            *value += h * slope;
        }
        let [here, there] = [(t, state), (t + h, &moved)].map(|(t, state)| {
            if self.solve(t, state, Effort::Trial) {
                self.gauge(surface, t, state).distance
            } else {
                f64::NAN
            }
        });
        self.memory.tracked = tracked;
        (there - here) / h
    }

    /// Ends each hold whose band has been left, and returns the surfaces of those.
    fn release_holds(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Vec<usize> {
        let (mut kept, mut released) = (Vec::new(), Vec::new());
        for number in 0..self.configuration.treatments.len() {
            let (surface, treatment) = self.configuration.treatments[number];
            if matches!(treatment, Treatment::Hold(_)) && self.has_left_band(surface, t, state) {
                released.push(surface);
            } else {
                kept.push((surface, treatment));
            }
        }
        if !released.is_empty() {
            // The contacts have had a program with these holds, so they have one without.
            let _ =
                self.configure(Configuration { modes: self.configuration.modes.clone(), treatments: kept });
            // What is wrong with the new switches shows in the guards.
            let _ = self.make_consistent(t, state);
            visit.changes_flow = true;
        }
        released
    }

    fn has_left_band(&mut self, surface: usize, t: f64, state: &[f64]) -> bool {
        let band = self.memory.settings[self.compiler.slots.place_of_setting(Setting::Band(surface))];
        let distance = self.gauge(surface, t, state).distance;
        distance.is_nan() || distance.abs() >= band
    }

    /// Whether every contact still attracts the flow, and no jump has taken the state off its surface.
    fn do_contacts_hold(&mut self, t: f64, state: &[f64]) -> bool {
        let Some(tapes) = &mut self.program.contacts else { return self.memory.contacts.is_empty() };
        tapes.guards.run(&self.memory.banks(&t, state), &mut tapes.guard_values);
        if tapes.guard_values.iter().any(|&guard| guard != 1.0) {
            return false;
        }
        (0..self.memory.contacts.len()).all(|contact| {
            let Gauge { distance, band } = self.gauge(self.memory.contacts[contact].surface, t, state);
            distance.abs() <= DRIFT_BANDS * band
        })
    }
}

/// The value nearest to its argument at which `floor` or a table jumps.
fn nearest_level(graph: &Graph, op: Op, argument: f64) -> Option<f64> {
    let Op::Locate(column) = op else { return argument.is_finite().then(|| argument.round() + 0.0) };
    let knots = graph.column(column);
    let next = knots.partition_point(|&knot| knot < argument);
    let neighbours = knots[next.saturating_sub(1)..knots.len().min(next + 1)].iter().copied();
    neighbours.min_by(|a, b| (a - argument).abs().total_cmp(&(b - argument).abs()))
}
