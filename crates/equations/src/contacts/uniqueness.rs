//! Sliding motions that Filippov's construction leaves open.

use hybridge_protocol::{ErrorKind, Failure};

use super::resolve::{Candidate, Resolver};
use crate::sliding::{Follower, Side};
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
        self.check_followers(state)?;
        self.check_redundant(state)?;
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

    /// A follower leaves out some combinations of sides. Following another leader takes those in, and must give the
    /// same motion.
    fn check_followers(&mut self, state: &[f64]) -> Result<(), Failure> {
        let is_held = |follower: &&Follower| follower.leaders.len() > 1 && self.is_held(follower);
        let Some(surface) = self.followers.iter().find(is_held).map(|follower| follower.surface) else {
            return Ok(());
        };
        let mut flows = Vec::new();
        for _ in 0..2 {
            for follower in &mut self.followers {
                follower.leaders.reverse();
            }
            if self.configure(state) && self.solve(state).is_some() {
                flows.push(self.system.free_derivatives(self.t, state));
            }
        }
        self.check_same(surface, &flows)
    }

    /// The other contacts make up for any share of a redundant one. That must leave the motion as it is.
    fn check_redundant(&mut self, state: &[f64]) -> Result<(), Failure> {
        for follower in self.redundant.clone() {
            let members = (0..self.candidates.len())
                .filter(|&number| follower.involves(self.candidates[number].contact.surface));
            let (free, pinned): (Vec<usize>, Vec<usize>) =
                members.partition(|&number| self.candidates[number].pinned.is_none());
            // All but one of them are enough to keep the state on that one too.
            if free.len() < follower.leaders.len()
                || !free.iter().all(|&number| self.candidates[number].is_jump())
            {
                continue;
            }
            let Some(&number) = pinned.first().or(free.get(follower.leaders.len())) else { continue };
            let mut flows = Vec::new();
            for role in [Some(Side::Below), Some(Side::Above), self.candidates[number].pinned] {
                self.candidates[number].pinned = role;
                if self.solve(state).is_some() {
                    flows.push(self.system.free_derivatives(self.t, state));
                }
            }
            self.check_same(follower.surface, &flows)?;
        }
        Ok(())
    }

    fn check_same(&self, surface: usize, flows: &[Vec<f64>]) -> Result<(), Failure> {
        let [first, second, ..] = flows else { return Ok(()) };
        let jump = self.candidates.iter().fold(0.0, |jump: f64, own| jump.max(own.contact.effect.abs()));
        if first.iter().zip(second).all(|(a, b)| (a - b).abs() <= AMBIGUITY * jump.max(a.abs())) {
            return Ok(());
        }
        let name = self.system.surface_name(surface);
        Err(not_unique(format!(
            "where `{name}` meets the other boundaries, it depends on how the switches take turns"
        )))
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

pub(super) fn not_unique(why: String) -> Failure {
    Failure::new(
        ErrorKind::Zeno,
        format!(
            "a sliding mode whose motion is not unique: {why}. Add hysteresis, a delay, or a mode that says how it moves"
        ),
    )
}
