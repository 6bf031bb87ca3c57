//! Sliding motions that Filippov's construction leaves open.

use hybridge_protocol::{ErrorKind, Failure};

use super::resolve::{Candidate, Resolver};
use crate::slots::Tracked;

/// Ways of averaging that differ by this fraction of a jump give different motions.
const AMBIGUITY: f64 = 1e-6;

impl Resolver<'_> {
    /// A plant on a surface that has come to repel it may leave to either side, or stay.
    pub(super) fn check_attraction(&self) -> Result<(), Failure> {
        let repels =
            |own: &&Candidate| own.was_contact && own.is_jump() && own.rates[0] < 0.0 && own.rates[1] > 0.0;
        let Some(candidate) = self.candidates.iter().find(repels) else { return Ok(()) };
        let name = self.system.surface_name(candidate.contact.surface);
        Err(not_unique(format!(
            "the flow has come to point away from `{name}` on both sides, so the plant could leave to either"
        )))
    }

    /// Where two surfaces meet, the flows of four quadrants are averaged, and g′ = 0 on both leaves one weight open.
    /// That weight multiplies the mixed difference of the four flows. The motion is unique if the shares can make
    /// up for that difference.
    pub(super) fn check_uniqueness(&mut self, state: &[f64]) -> Result<(), Failure> {
        let pairs =
            self.system.program.contacts.as_ref().map(|tapes| tapes.entangled.clone()).unwrap_or_default();
        for (first, second) in pairs {
            let is_free = |surface| {
                self.candidates
                    .iter()
                    .position(|own| own.contact.surface == surface && own.pinned.is_none() && own.is_jump())
            };
            let (Some(a), Some(b)) = (is_free(first), is_free(second)) else { continue };
            let (mixed, jump) = self.mixed_difference([a, b], state);
            // Long enough to stand out from the rounding of the states, and too short for the surfaces to curve.
            let time = 1e-6 * state.iter().fold(1.0, |largest: f64, value| largest.max(value.abs())) / jump;
            let mut moved: Vec<f64> = state.to_vec();
            for (value, change) in moved.iter_mut().zip(&mixed) {
                *value += time * change;
            }
            self.solve(state);
            self.system.project(self.t, &mut moved, &self.free_contacts());
            if moved
                .iter()
                .zip(state)
                .any(|(moved, value)| (moved - value).abs() > 1e3 * AMBIGUITY * time * jump)
            {
                let [first, second] = [first, second].map(|surface| self.system.surface_name(surface));
                return Err(not_unique(format!(
                    "where `{first}` and `{second}` meet, it depends on how the two switches take turns"
                )));
            }
        }
        Ok(())
    }

    /// f₊₊ − f₊₋ − f₋₊ + f₋₋ for two free candidates, and the largest difference between those flows.
    fn mixed_difference(&mut self, pair: [usize; 2], state: &[f64]) -> (Vec<f64>, f64) {
        self.solve(state);
        let places = pair.map(|number| {
            self.system.compiler.slots.place_of(Tracked::Share(self.candidates[number].contact.surface))
        });
        let corners = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(|shares: [f64; 2]| {
            self.system.memory.tracked[places[0]] = shares[0];
            self.system.memory.tracked[places[1]] = shares[1];
            self.system.free_derivatives(self.t, state)
        });
        let (mut mixed, mut jump) = (Vec::new(), f64::MIN_POSITIVE);
        for index in 0..corners[0].len() {
            let [low, second, first, both] = corners.each_ref().map(|flow| flow[index]);
            mixed.push(both - first - second + low);
            jump = [second, first, both].into_iter().fold(jump, |jump, flow| jump.max((flow - low).abs()));
        }
        (mixed, jump)
    }
}

fn not_unique(why: String) -> Failure {
    Failure::new(
        ErrorKind::Zeno,
        format!(
            "a sliding mode whose motion is not unique: {why}. Add hysteresis, a delay, or a mode that says how it moves"
        ),
    )
}
