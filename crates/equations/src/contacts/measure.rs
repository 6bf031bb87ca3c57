//! What the side of each candidate does to the flow, which decides whether it stays a candidate.

use std::collections::HashSet;

use super::resolve::{Candidate, Occasion, Resolver};
use crate::sliding::{NO_LAYER, Side};

/// A difference between the two sides that is this small beside the flow is rounding.
const RATE_ROUNDING: f64 = 1e-11;
/// A continuous law needs a layer only if it would cross that this many times in the run.
const STEEP: f64 = 1e4;

impl Resolver<'_> {
    /// Gives each candidate its effect and its layer, and drops those that cannot hold the plant. Returns whether
    /// any is left.
    pub(super) fn measure_all(&mut self, state: &[f64], occasion: &Occasion) -> bool {
        // Measuring every contact anew whenever one more block sticks would cost the cube of their number.
        let are_known = occasion.leaves_contacts_alone && !occasion.is_spiral;
        let mut were_jumps = HashSet::new();
        for candidate in &mut self.candidates {
            if candidate.was_contact && candidate.is_jump() {
                were_jumps.insert(candidate.contact.surface);
            }
            candidate.contact.layer = NO_LAYER;
        }
        if self.candidates.is_empty() || !(self.configure(state) || self.keep_compatible(state)) {
            return false;
        }
        let mut effects = vec![Vec::new(); self.candidates.len()];
        for (number, effects) in effects.iter_mut().enumerate() {
            if !(are_known && were_jumps.contains(&self.candidates[number].contact.surface)) {
                *effects = self.measure(number, state, 1.0);
            }
        }
        let mut continuous = Vec::new();
        for number in (0..effects.len()).filter(|&number| effects[number].get(number) == Some(&0.0)) {
            let candidate = self.candidates[number];
            let is_in_spiral = (occasion.is_spiral && candidate.is_crossed)
                || were_jumps.contains(&candidate.contact.surface);
            if !(is_in_spiral && self.keep_for_others(number, &effects)) {
                self.candidates[number].contact.layer = candidate.gauge.band.log2().ceil() as i32;
                continuous.push(number);
            }
        }
        if !continuous.is_empty() && self.configure(state) {
            for number in continuous {
                self.measure(number, state, STEEP);
            }
        }
        for candidate in std::mem::take(&mut self.candidates) {
            let matters = candidate.contact.effect != 0.0;
            if matters && self.is_within_reach(&candidate, occasion.reach) {
                self.candidates.push(candidate);
            } else if self.is_idle(&candidate) {
                self.idle.extend(candidate.pinned.map(|side| (candidate.contact.surface, side)));
            }
        }
        !self.candidates.is_empty() && self.configure(state)
    }

    /// Where the flow circles into the meeting of surfaces, a switch may act only on the others. If they act on its
    /// own surface in turn, they hold the plant together.
    fn keep_for_others(&mut self, number: usize, effects: &[Vec<f64>]) -> bool {
        let on_others = effects[number].iter().fold(0.0, |largest: f64, effect| largest.max(effect.abs()));
        let is_mutual = on_others > 0.0
            && effects.iter().any(|of_other| of_other.get(number).is_some_and(|&effect| effect != 0.0));
        if is_mutual {
            self.candidates[number].contact.effect = -on_others;
        }
        is_mutual
    }

    /// A state that has died away far below its tolerance swings about zero as the solver has it, and not the plant.
    fn is_idle(&self, candidate: &Candidate) -> bool {
        let stays = |rate: f64| rate.abs() * self.system.duration <= candidate.gauge.band;
        candidate.is_crossed && candidate.gauge.is_near() && candidate.flow.is_some_and(stays)
    }

    /// By how much g′ of each candidate is higher above this one's surface than below. It is 0 if it would not move g
    /// by `bands` bands within the run.
    fn measure(&mut self, number: usize, state: &[f64], bands: f64) -> Vec<f64> {
        let (roles, count): (Vec<_>, _) =
            (self.candidates.iter().map(|own| own.pinned).collect(), self.candidates.len());
        // A switch may matter on only one side of a surface that the plant is likely to be on both sides of.
        for other in &mut self.candidates {
            if other.was_contact
                || self.followers.iter().any(|follower| follower.is_led_by(other.contact.surface))
            {
                other.pinned = Some(Side::On);
            }
        }
        let [below, above] = [Side::Below, Side::Above].map(|side| {
            self.candidates[number].pinned = Some(side);
            self.solve(state).unwrap_or_else(|| vec![f64::NAN; count])
        });
        let mut effects = Vec::new();
        for ((below, above), other) in below.iter().zip(&above).zip(&self.candidates) {
            let size = (above - below).abs();
            let matters = size * self.system.duration > bands * other.gauge.band
                && size > RATE_ROUNDING * (below.abs() + above.abs());
            effects.push(if matters { above - below } else { 0.0 });
        }
        for (candidate, role) in self.candidates.iter_mut().zip(roles) {
            candidate.pinned = role;
        }
        let candidate = &mut self.candidates[number];
        candidate.rates = [below[number], above[number]];
        candidate.flow.get_or_insert(below[number].abs().max(above[number].abs()));
        candidate.contact.effect = effects[number];
        effects
    }
}
