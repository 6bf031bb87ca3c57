//! Deciding, for each surface that the state is on, whether the plant slides along it or leaves it, and to which side.
//!
//! Each *candidate* is either free, with g′ = 0 and a share from 0 to 1; or pinned to a side, with g′ not pointing
//! back. That is a complementarity problem. It is solved by principal pivoting: a candidate that breaks its
//! condition takes the other role, until none does. Changing only the first such one is Murty's rule, which ends
//! whenever the solution is unique.

use hybridge_protocol::Failure;

use crate::algebraic::Effort;
use crate::memory::Contact;
use crate::program::Configuration;
use crate::sliding::{Follower, Gauge, NO_LAYER, SHARE_ROUNDING, Side, Treatment};
use crate::slots::{Setting, Tracked};
use crate::system::EquationSystem;

/// In so many rounds all candidates that break their conditions change at once, which usually ends it.
const BLOCK_ROUNDS: usize = 4;
/// A crossing overshoots by at most a tick's motion. This allows for the flow having changed within that tick.
const OVERSHOOT_TICKS: f64 = 4.0;
/// A spiral is cut short only within this many bands of its centre. Further out it may yet turn into a limit cycle.
const SPIRAL_BANDS: f64 = 1e3;
/// A state that leaves a surface is put this fraction of the band beyond it, or more if rounding needs that.
const DEPARTURE: f64 = 1e-7;

/// Why the contacts are in question.
#[derive(Clone, Debug, Default)]
pub(super) struct Occasion {
    /// Surfaces that the flow has crossed, and so may have overshot.
    pub(super) crossed: Vec<usize>,
    /// Whether the flow circles into their meeting, and the time that its last round took.
    pub(super) is_spiral: bool,
    pub(super) reach: f64,
    /// Whether one of the crossed switches has turned several times before, and the time since it last did.
    pub(super) is_repeated: bool,
    pub(super) gap: f64,
    /// Whether all contacts so far still hold.
    pub(super) leaves_contacts_alone: bool,
    /// Limits that a state is lifted off and put back on, tick after tick.
    pub(super) restless_limits: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub(super) contact: Contact,
    /// `None` while it is free.
    pub(super) pinned: Option<Side>,
    pub(super) was_contact: bool,
    pub(super) is_crossed: bool,
    /// Where the state was before any projection.
    pub(super) gauge: Gauge,
    /// g′ below and above the surface.
    pub(super) rates: [f64; 2],
    /// The size of g′ right at the surface, once measured.
    pub(super) flow: Option<f64>,
}

impl Candidate {
    pub(super) fn new(contact: Contact, gauge: Gauge) -> Self {
        Self {
            contact,
            pinned: Some(gauge.side()),
            was_contact: false,
            is_crossed: false,
            gauge,
            rates: [0.0; 2],
            flow: None,
        }
    }

    fn attracts(&self) -> bool {
        self.contact.effect < 0.0
    }

    /// Whether the flow has brought the state here, and on this side takes it no further and not back.
    pub(super) fn has_stopped(&self) -> bool {
        let own_rate = self.rates[usize::from(self.pinned == Some(Side::Above))];
        self.is_crossed && self.is_jump() && own_rate == 0.0 && self.gauge.distance != 0.0
    }

    pub(super) fn is_jump(&self) -> bool {
        self.contact.layer == NO_LAYER
    }
}

/// One resolution.
pub(super) struct Resolver<'a> {
    pub(super) system: &'a mut EquationSystem,
    pub(super) t: f64,
    pub(super) candidates: Vec<Candidate>,
    pub(super) followers: Vec<Follower>,
    /// Surfaces that could be followers, but are candidates.
    pub(super) redundant: Vec<Follower>,
    /// Surfaces that have been crossed only by noise, each with the side that the state is on.
    pub(super) idle: Vec<(usize, Side)>,
}

impl Resolver<'_> {
    /// Leaves each candidate free or pinned, and the state on the free ones. Returns `false` if the plant cannot
    /// slide here, which leaves the crossings to the Zeno watch.
    pub(super) fn decide(
        &mut self,
        state: &mut [f64],
        occasion: &Occasion,
        followed_before: &[usize],
    ) -> Result<bool, Failure> {
        if !self.choose_and_measure(state, occasion, followed_before) {
            return Ok(false);
        }
        self.check_attraction()?;
        for candidate in &mut self.candidates {
            if candidate.attracts() && (candidate.was_contact || occasion.is_spiral) {
                candidate.pinned = None;
            }
        }
        let start = state.to_vec();
        // The projection changes the flow a little, which may be enough for a share at the edge of its range.
        let is_decided = self.pivot(state) && (!self.put_on_surfaces(state) || self.pivot(state));
        let has_circled_in = self.candidates.iter().all(|own| own.pinned.is_none() || !own.is_crossed);
        if !is_decided || (occasion.is_spiral && !has_circled_in && !self.is_within_a_tick()) {
            state.copy_from_slice(&start);
            return Ok(false);
        }
        self.check_uniqueness(state)?;
        self.put_beyond_surfaces(state);
        Ok(true)
    }

    fn is_within_a_tick(&self) -> bool {
        self.candidates
            .iter()
            .all(|candidate| candidate.pinned.is_some() || self.is_within_reach(candidate, 0.0))
    }

    pub(super) fn is_within_reach(&self, candidate: &Candidate, reach: f64) -> bool {
        let speed = candidate.rates[0].abs() + candidate.rates[1].abs();
        // The rate of a surface that is circled has been judged by the amplitude of that surface.
        let is_rate = |follower: &Follower| matches!(follower.leaders[..], [(leader, _)] if leader == candidate.contact.surface);
        let most = if self.followers.iter().any(is_rate) {
            f64::INFINITY
        } else {
            SPIRAL_BANDS * candidate.gauge.band
        };
        let travel = (speed * reach).min(most).max(speed * OVERSHOOT_TICKS * self.system.tick);
        candidate.gauge.distance.abs() <= super::DRIFT_BANDS * candidate.gauge.band + travel
    }

    /// Changes to the program in which every candidate has a share, and returns whether there is one.
    pub(super) fn configure(&mut self, state: &[f64]) -> bool {
        let treatment = |candidate: &Candidate| {
            (candidate.contact.surface, Treatment::Contact { layer: candidate.contact.layer })
        };
        let mut treatments: Vec<_> = self.candidates.iter().map(treatment).collect();
        let is_led = |follower: &&Follower| {
            follower.leaders.iter().all(|&(leader, _)| self.candidate_on(leader).is_some())
        };
        treatments.extend(self.followers.iter().filter(is_led).map(Follower::treatment));
        treatments.sort_unstable_by_key(|&(surface, _)| surface);
        let is_compiled = self
            .system
            .configure(Configuration { modes: self.system.configuration.modes.clone(), treatments })
            .is_ok();
        self.system.cover_new_leaves();
        if is_compiled {
            self.system.relatch(self.t, state);
        }
        is_compiled
    }

    /// Drops each candidate that cannot have a share beside the others, as the bend within another's surface cannot.
    /// Those that were contacts go first. Returns whether any is left.
    pub(super) fn keep_compatible(&mut self, state: &[f64]) -> bool {
        let mut all = std::mem::take(&mut self.candidates);
        all.sort_by_key(|candidate| (!candidate.was_contact, !candidate.is_crossed));
        for candidate in all {
            let place =
                self.candidates.partition_point(|own| own.contact.surface < candidate.contact.surface);
            self.candidates.insert(place, candidate);
            if !self.configure(state) {
                self.candidates.remove(place);
            }
        }
        !self.candidates.is_empty() && self.configure(state)
    }

    /// Solves for the shares as the candidates stand, and returns each one's g′.
    pub(super) fn solve(&mut self, state: &[f64]) -> Option<Vec<f64>> {
        let system = &mut *self.system;
        for candidate in &self.candidates {
            let surface = candidate.contact.surface;
            let share = candidate.pinned.map(|side| (1.0 + side.sign()) / 2.0);
            let slots = &mut system.compiler.slots;
            system.memory.settings[slots.place_of_setting(Setting::IsFree(surface))] =
                f64::from(share.is_none());
            system.memory.settings[slots.place_of_setting(Setting::PinnedShare(surface))] =
                share.unwrap_or(0.0);
            system.memory.tracked[slots.place_of(Tracked::Share(surface))] = share.unwrap_or(0.5);
        }
        // The switches within a loop may depend on the shares.
        system.make_consistent(self.t, state).ok()?;
        if !system.solve(self.t, state, Effort::Tag) {
            return None;
        }
        let mut rates = vec![0.0; self.candidates.len()];
        system.program.contacts.as_mut()?.rates.run(&system.memory.banks(&self.t, state), &mut rates);
        Some(rates)
    }

    fn share(&mut self, candidate: usize) -> f64 {
        self.system.memory.tracked
            [self.system.compiler.slots.place_of(Tracked::Share(self.candidates[candidate].contact.surface))]
    }

    /// Returns whether it has found roles that satisfy all candidates.
    fn pivot(&mut self, state: &[f64]) -> bool {
        for round in 0..BLOCK_ROUNDS + 16 * self.candidates.len() {
            let Some(rates) = self.solve(state) else {
                // The free ones cannot all be kept. The last goes where the flow takes it.
                let Some(last) = self.candidates.iter_mut().rfind(|candidate| candidate.pinned.is_none())
                else {
                    return false;
                };
                last.pinned =
                    Some(if last.rates[0] + last.rates[1] < 0.0 { Side::Below } else { Side::Above });
                continue;
            };
            let mut is_satisfied = true;
            for (number, rate) in rates.into_iter().enumerate() {
                let role = self.better_role(number, rate);
                if role != self.candidates[number].pinned && (is_satisfied || round < BLOCK_ROUNDS) {
                    self.candidates[number].pinned = role;
                    is_satisfied = false;
                }
            }
            if is_satisfied {
                return true;
            }
        }
        false
    }

    /// The role that a candidate's condition asks for, which is its present one if that holds.
    fn better_role(&mut self, number: usize, rate: f64) -> Option<Side> {
        let (candidate, share) = (self.candidates[number], self.share(number));
        let Some(side) = candidate.pinned else {
            // A plant that is exactly on a surface, and that one side's flow keeps there, needs no contact.
            let edge = if candidate.gauge.distance == 0.0 && !candidate.was_contact {
                SHARE_ROUNDING
            } else {
                -SHARE_ROUNDING
            };
            return if share < edge {
                Some(Side::Below)
            } else {
                (share > 1.0 - edge).then_some(Side::Above)
            };
        };
        let points_back = side.sign() * rate < -2.0 * SHARE_ROUNDING * candidate.contact.effect.abs();
        match (points_back, candidate.attracts()) {
            (true, true) => None,
            (true, false) => Some(Side::of(rate)),
            (false, _) => Some(side),
        }
    }

    pub(super) fn free_contacts(&self) -> Vec<(Contact, f64)> {
        self.candidates.iter().filter(|own| own.pinned.is_none()).map(|own| (own.contact, 0.0)).collect()
    }

    /// Returns whether any candidate is free.
    fn put_on_surfaces(&mut self, state: &mut [f64]) -> bool {
        let mut targets = self.free_contacts();
        if targets.is_empty() {
            return false;
        }
        // The second makes up for the curvature of the surfaces.
        self.system.project(self.t, state, &targets);
        self.system.project(self.t, state, &targets);
        // Whoever tests the comparison that has been crossed must find it so, whatever the rounding.
        let departure = self.departure();
        let free = self.candidates.iter().filter(|own| own.pinned.is_none());
        for ((_, target), Candidate { contact, gauge, .. }) in targets.iter_mut().zip(free) {
            if self.system.gauge(contact.surface, self.t, state).distance * gauge.distance < 0.0 {
                *target = gauge.distance.signum() * departure * gauge.band;
            }
        }
        if targets.iter().any(|(_, target)| *target != 0.0) {
            self.system.project(self.t, state, &targets);
        }
        true
    }

    /// The least fraction of a band that is surely on one side.
    fn departure(&self) -> f64 {
        DEPARTURE.max(4.0 * f64::EPSILON / self.system.tolerance.relative)
    }

    /// Puts the state just beyond each contact that has ended, so that a comparison there holds at once. Likewise
    /// for a surface at which the flow has stopped.
    fn put_beyond_surfaces(&mut self, state: &mut [f64]) {
        let decided = self.candidates.clone();
        let mut targets = self.free_contacts();
        let (kept, departure) = (targets.len(), self.departure());
        for candidate in
            self.candidates.iter_mut().filter(|own| own.attracts() && (own.was_contact || own.has_stopped()))
        {
            if let Some(side) = candidate.pinned.take() {
                let distance = if candidate.is_jump() {
                    departure * candidate.gauge.band
                } else {
                    2f64.powi(candidate.contact.layer)
                };
                targets.push((candidate.contact, side.sign() * distance));
            }
        }
        if targets.len() > kept && self.solve(state).is_some() {
            self.system.project(self.t, state, &targets);
        }
        self.candidates = decided;
        self.solve(state);
    }
}
