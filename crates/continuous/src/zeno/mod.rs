//! Telling runs that can never get past some instant from runs that are only busy.
//!
//! A run is *Zeno* if it has infinitely many events in a finite time (Liu and Lee, on the causality of mixed-signal
//! and hybrid models, give the conditions that rule this out). Time is counted in ticks here, so such a run would
//! not hang. It would crawl tick by tick or, worse, lose an event and carry on, as a ball that falls through the
//! floor. Each test waits for evidence that the resolution itself has given out, so a model that cures itself in
//! time raises no alarm.
//!
//! Each switch goes through these phases. At rest it has no entry.
//!
//! ```text
//!              the flow turns it             a jump turns it back
//!   at rest ───────────────────▶ Crossed ─────────────────────────▶ Undone
//!      ▲                          │    │                              │
//!      │◀── time moves on ────────┘    │ time moves on, heading back  │ time moves on
//!      │◀──────────────────────────────│──────────────────────────────┘
//!      │    it turns, or an            ▼       it turns away again
//!      └─── input undoes that ─── Returning ──────────────────────────▶ a lost event
//! ```
//!
//! When time moves on from `Crossed` or `Undone`, the crossing enters the switch's [`History`], which looks for
//! accumulation, sliding and chatter. What none of these patterns catches is left to [`Progress`].

mod diagnosis;
mod history;
mod progress;
mod tangent;

use std::collections::BTreeMap;

use hybridge_protocol::{Failure, Resolution, Tag};

use diagnosis::{diagnose, diagnose_standstill};
use history::{Consequence, History, Symptom};
pub(crate) use progress::Progress;
use progress::Standstill;
pub(crate) use tangent::Instant;
use tangent::Tangent;

use crate::search::bisect;
use crate::step::Step;
use crate::system::{System, Visit};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// The flow has turned the switch in the present instant, and has gone this far past its boundary.
    Crossed { overshoot: f64 },
    /// Likewise, but a jump has turned it back.
    Undone,
    /// Its event has sent the flow straight back, and cannot fire again until the flow has got there. A margin
    /// beyond `lost_beyond` shows that the flow has turned away before that.
    Returning { lost_beyond: f64 },
}

/// A flow that heads straight back to a boundary.
#[derive(Clone, Copy, Debug)]
struct Rebound {
    /// The overshoot that is left, and how much of it a tick undoes.
    depth: f64,
    rate: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ZenoWatch {
    /// The switches that are not at rest, in the order in which they turned.
    phases: Vec<(usize, Phase)>,
    /// The events that have fired in the present instant, since a switch was crossed.
    fired: Vec<usize>,
    /// By switch. Only switches with consequences have one.
    histories: BTreeMap<usize, History>,
    /// Of the last rebound of any switch: the ticks that it needed, and the state at which it began. In a sliding
    /// mode, that state is on the other side of the boundary.
    last_return_time: f64,
    last_rebound_state: Vec<f64>,
    tangent: Tangent,
    /// A buffer for a state within a step.
    point: Vec<f64>,
}

impl ZenoWatch {
    /// Notes what the system found at a tag.
    #[inline]
    pub(crate) fn visit(&mut self, system: &mut dyn System, tag: Tag, t: f64, state: &[f64], visit: &Visit) {
        let is_by_flow = tag.microstep == 0 && tag.ticks > 0;
        for &switch in &visit.turned {
            let place = self.phases.iter().position(|&(other, _)| other == switch);
            match place.map(|place| (place, self.phases[place].1)) {
                Some((place, Phase::Returning { .. })) => drop(self.phases.remove(place)),
                Some((place, _)) => self.phases[place].1 = Phase::Undone,
                None => {}
            }
            if is_by_flow {
                self.phases.push((switch, Phase::Crossed { overshoot: system.margin(switch, t, state) }));
            }
        }
        if self.has_crossings() {
            self.fired.extend_from_slice(&visit.fired);
        }
    }

    #[inline]
    fn has_crossings(&self) -> bool {
        self.phases.iter().any(|(_, phase)| !matches!(phase, Phase::Returning { .. }))
    }

    /// Judges an instant as the flow leaves it. `has_responded` says whether its crossings changed the flow.
    #[inline]
    pub(crate) fn leave(
        &mut self,
        system: &mut dyn System,
        instant: Instant<'_>,
        has_responded: bool,
    ) -> Result<(), Failure> {
        if self.has_crossings() { self.judge_crossings(system, instant, has_responded) } else { Ok(()) }
    }

    fn judge_crossings(
        &mut self,
        system: &mut dyn System,
        instant: Instant<'_>,
        has_responded: bool,
    ) -> Result<(), Failure> {
        let is_crossing = |(_, phase): &mut (usize, Phase)| !matches!(phase, Phase::Returning { .. });
        let mut crossings: Vec<_> = self.phases.extract_if(.., is_crossing).collect();
        // A crossing that nothing came of cannot cause the next.
        if !has_responded && self.fired.is_empty() {
            crossings.clear();
        }
        let mut has_rebounded = false;
        for (switch, phase) in crossings {
            let consequence = if has_responded && system.is_turning_back(switch) {
                self.follow_response(system, instant, switch, phase)
            } else {
                Consequence::Harmless
            };
            let history = self.histories.entry(switch).or_default();
            history.fired.clone_from(&self.fired);
            let verdict = history.enter(instant.tick, consequence, self.last_return_time);
            if let Consequence::SentBack { return_time } = consequence {
                self.last_return_time = return_time;
                has_rebounded = true;
            }
            let Some((symptom, accumulation)) = verdict else { continue };
            let may_be_rest = symptom == Symptom::Sliding && self.fired.is_empty();
            if !(may_be_rest
                && system.unlatch(switch, instant.time(), instant.state, &self.last_rebound_state))
            {
                return Err(diagnose(&self.histories, system, switch, symptom, accumulation));
            }
            // The system has changed its switches, so the rest of this instant's crossings are stale.
            self.histories.remove(&switch);
            self.phases.retain(|&(other, _)| other != switch);
            break;
        }
        if has_rebounded {
            instant.state.clone_into(&mut self.last_rebound_state);
        }
        self.fired.clear();
        Ok(())
    }

    /// Finds where a crossing that changed the flow has sent it, and starts to watch its return if an event needs that.
    fn follow_response(
        &mut self,
        system: &mut dyn System,
        instant: Instant<'_>,
        switch: usize,
        phase: Phase,
    ) -> Consequence {
        let Some(Rebound { depth, rate }) = self.rebound(system, instant, switch, phase) else {
            return Consequence::FlowChanged;
        };
        let is_closing_in =
            self.histories.get(&switch).is_none_or(|history| history.is_closing_in(instant.tick));
        if is_closing_in && self.fired.iter().any(|&event| system.is_disarmed(event)) {
            // Twice the overshoot and a tick's motion is more than rounding can explain.
            self.phases.push((switch, Phase::Returning { lost_beyond: 2.0 * depth + rate }));
        }
        Consequence::SentBack { return_time: depth / rate }
    }

    fn rebound(
        &mut self,
        system: &mut dyn System,
        instant: Instant<'_>,
        switch: usize,
        phase: Phase,
    ) -> Option<Rebound> {
        let Phase::Crossed { overshoot } = phase else { return None };
        let depth = system.margin(switch, instant.time(), instant.state);
        // A jump that has moved the state further from the boundary is no rebound.
        if depth.is_nan() || depth > overshoot {
            return None;
        }
        let gap = last_gap(&self.histories, switch, instant.tick);
        let rate = self.tangent.leaving(system, instant).return_rate(system, instant, switch, depth, gap)?;
        Some(Rebound { depth, rate })
    }

    /// An input has changed at a time of the controller's own choosing, within `step`. A return is rightly over
    /// if that has moved the boundary away, or has at once stopped the way back to it. All others are still owed.
    #[inline]
    pub(crate) fn note_unrelated_input(
        &mut self,
        system: &mut dyn System,
        step: &Step,
        instant: Instant<'_>,
    ) {
        let Self { phases, tangent, histories, .. } = self;
        phases.retain(|&(switch, phase)| {
            let Phase::Returning { lost_beyond } = phase else { return true };
            let depth = system.margin(switch, instant.time(), instant.state);
            let gap = last_gap(histories, switch, instant.tick);
            let was_returning =
                tangent.arriving(step, instant).return_rate(system, instant, switch, depth, gap);
            let is_returning =
                tangent.leaving(system, instant).return_rate(system, instant, switch, depth, gap);
            let is_over = depth > lost_beyond || (was_returning.is_some() && is_returning.is_none());
            !is_over
        });
    }

    /// The first tick of `after + 1..=last` at which a return has failed, and the switch that it failed for.
    #[inline]
    pub(crate) fn first_loss(
        &mut self,
        system: &mut dyn System,
        step: &Step,
        after: u64,
        last: u64,
    ) -> Option<(u64, usize)> {
        if self.phases.is_empty() || after >= last { None } else { self.find_loss(system, step, after, last) }
    }

    fn find_loss(
        &mut self,
        system: &mut dyn System,
        step: &Step,
        after: u64,
        last: u64,
    ) -> Option<(u64, usize)> {
        // A change of mode may have taken the event away.
        self.phases.retain(|&(switch, _)| system.watches(switch));
        self.point.resize(step.states(), 0.0);
        let mut losses = Vec::new();
        for &(switch, phase) in &self.phases {
            let Phase::Returning { lost_beyond } = phase else { continue };
            let mut is_lost = |tick| {
                step.state_at(tick, &mut self.point);
                system.margin(switch, step.scale.time(tick), &self.point) > lost_beyond
            };
            if is_lost(last) {
                losses.push((bisect(after + 1, last, is_lost), switch));
            }
        }
        losses.into_iter().min()
    }

    /// The failure for a run that has stopped making progress.
    #[cold]
    pub(crate) fn standstill(
        &self,
        system: &dyn System,
        standstill: Standstill,
        resolution: Resolution,
    ) -> Failure {
        diagnose_standstill(&self.histories, system, standstill, resolution)
    }

    /// The failure for a loss that [`Self::first_loss`] found.
    pub(crate) fn loss(&self, system: &dyn System, switch: usize, tick: u64) -> Failure {
        diagnose(&self.histories, system, switch, Symptom::Lost, tick)
    }
}

/// The ticks since a switch's last crossing with consequences, or 0 if there has been none.
fn last_gap(histories: &BTreeMap<usize, History>, switch: usize, tick: u64) -> u64 {
    histories.get(&switch).and_then(|history| history.ticks[0]).map_or(0, |last| tick - last)
}
