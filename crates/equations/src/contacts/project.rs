//! Putting the state back onto its surfaces.
//!
//! The state moves as a larger or smaller share would have moved it. So a clutch that has overshot keeps its
//! momentum, where the nearest point of the surface would not.

use crate::algebraic::Effort;
use crate::memory::Contact;
use crate::sliding::Treatment;
use crate::slots::Setting;
use crate::system::EquationSystem;

/// The shares change by about this much for the projection. That is far above their rounding, and small enough for
/// any equation that they enter to be linear in them.
const SHARE_CHANGE: f64 = 0.01;
/// A drift below this fraction of the band is left alone.
const NEGLIGIBLE_DRIFT: f64 = 1e-4;

/// Where the switch has next to no effect on g, it would take a large move to make up for a tiny distance. So a move
/// is made only if the switch could make it within so many ticks or this fraction of the run, or if it is within so
/// many tolerances.
const BRIEF_TICKS: f64 = 16.0;
const BRIEF_FRACTION: f64 = 1e-5;
const SMALL_TOLERANCES: f64 = 1e3;

impl EquationSystem {
    /// Takes the drift out of the end of a step.
    pub(crate) fn correct_drift(&mut self, t: f64, state: &mut [f64]) {
        self.memory.follow_curves(t);
        let targets: Vec<(Contact, f64)> =
            self.memory.contacts.iter().map(|&contact| (contact, 0.0)).collect();
        let mut has_drifted = false;
        for ((contact, _), distance) in targets.iter().zip(self.distances(t, state, &targets)) {
            has_drifted |= distance.abs() > NEGLIGIBLE_DRIFT * self.gauge(contact.surface, t, state).band;
        }
        if has_drifted {
            self.project(t, state, &targets);
        }
    }

    /// Moves the state until g of each free contact has its target value. The contacts must be the program's.
    pub(super) fn project(&mut self, t: f64, state: &mut [f64], targets: &[(Contact, f64)]) {
        let tracked = self.memory.tracked.clone();
        if self.solve(t, state, Effort::Tag) {
            let mut excesses = Vec::new();
            // The time in which the change of the shares is to make up for the largest excess.
            let mut duration: f64 = 0.0;
            for ((contact, target), distance) in targets.iter().zip(self.distances(t, state, targets)) {
                let excess = distance - target;
                duration = duration.max((excess / contact.effect).abs() / SHARE_CHANGE);
                excesses
                    .push((self.compiler.slots.place_of_setting(Setting::Approach(contact.surface)), excess));
            }
            if duration > 0.0 && duration.is_finite() {
                self.move_by_shares(t, state, duration, &excesses);
            }
        }
        self.memory.tracked = tracked;
        // This removes the last of the rounding, so that a block at rest has a speed of exactly 0.
        for (contact, _) in targets.iter().filter(|(_, target)| *target == 0.0) {
            if let Some((index, value)) = self.compiler.surfaces[contact.surface].fixed_state {
                state[index] = value;
            }
        }
    }

    /// The value of g for each of some of the program's contacts.
    fn distances(&mut self, t: f64, state: &[f64], targets: &[(Contact, f64)]) -> Vec<f64> {
        let is_contact = |(surface, how): &(usize, Treatment)| {
            matches!(how, Treatment::Contact { .. }).then_some(*surface)
        };
        let surfaces: Vec<usize> = self.configuration.treatments.iter().filter_map(is_contact).collect();
        let mut all = vec![0.0; surfaces.len()];
        let tapes = self.program.contacts.as_mut().expect("the program has contacts");
        tapes.distances.run(&self.memory.banks(&t, state), &mut all);
        let of =
            |contact: &Contact| all[surfaces.binary_search(&contact.surface).expect("it is the program's")];
        targets.iter().map(|(contact, _)| of(contact)).collect()
    }

    fn move_by_shares(&mut self, t: f64, state: &mut [f64], duration: f64, excesses: &[(usize, f64)]) {
        let along = self.free_derivatives(t, state);
        for &(approach, excess) in excesses {
            self.memory.settings[approach] = excess / duration;
        }
        if self.solve(t, state, Effort::Tag) {
            let toward = self.free_derivatives(t, state);
            let change_of = |(toward, along): (&f64, &f64)| {
                Some(duration * (toward - along)).filter(|change| change.is_finite()).unwrap_or(0.0)
            };
            let changes: Vec<f64> = toward.iter().zip(&along).map(change_of).collect();
            let is_brief =
                duration * SHARE_CHANGE <= (BRIEF_TICKS * self.tick).max(BRIEF_FRACTION * self.duration);
            let is_small =
                |(change, &value): (&f64, &f64)| change.abs() <= SMALL_TOLERANCES * self.tolerance.at(value);
            if is_brief || changes.iter().zip(&*state).all(is_small) {
                for (value, change) in state.iter_mut().zip(changes) {
                    *value += change;
                }
            }
        }
        for &(approach, _) in excesses {
            self.memory.settings[approach] = 0.0;
        }
    }

    pub(super) fn free_derivatives(&mut self, t: f64, state: &[f64]) -> Vec<f64> {
        let mut slope = vec![0.0; self.equations.derivatives.len()];
        let tapes = self.program.contacts.as_mut().expect("the program has contacts");
        tapes.free_derivatives.run(&self.memory.banks(&t, state), &mut slope);
        slope
    }
}
