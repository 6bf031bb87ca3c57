//! Surfaces whose switches go with the side of another's contact, and need no share of their own.
//!
//! Where three stores are level, `a = b`, `b = c` and `a = c` all hold, but two equations say it all, and two of the
//! eight combinations of sides do not exist. The third surface *follows* one of the others, which leaves only
//! combinations that do.
//!
//! A relay that acts on g″, as in x″ = −sign(x) − x′, makes the flow circle g = g′ = 0 ever faster. There g follows
//! g′: the share that keeps g′ at zero keeps g there too.

use hybridge_expr::{Definition, Op};

use super::resolve::{Candidate, Occasion, Resolver};
use crate::bank;
use crate::link::link;
use crate::memory::Contact;
use crate::rates::Rates;
use crate::sliding::{Follower, NO_LAYER};

impl Resolver<'_> {
    /// Divides the candidates into followers and others, and measures those. Returns whether any is left.
    pub(super) fn choose_and_measure(
        &mut self,
        state: &[f64],
        occasion: &Occasion,
        followed_before: &[usize],
    ) -> bool {
        let of_rates = self.follow_rates(state, occasion, followed_before);
        let mut all = self.candidates.clone();
        all.sort_by_key(|candidate| (!candidate.was_contact, !candidate.is_crossed));
        loop {
            let order: Vec<usize> = all.iter().map(|candidate| candidate.contact.surface).collect();
            let mut dependent = self.system.compiler.surfaces.dependent(&order);
            self.candidates.clone_from(&all);
            self.candidates.sort_by_key(|candidate| candidate.contact.surface);
            self.followers.clone_from(&of_rates);
            self.redundant.clear();
            if !dependent.is_empty() && self.are_additive(&dependent, state) {
                self.redundant = std::mem::take(&mut dependent);
            }
            self.candidates
                .retain(|own| dependent.iter().all(|follower| follower.surface != own.contact.surface));
            self.followers = [dependent.as_slice(), &of_rates].concat();
            self.idle.clear();
            let is_any_left = self.measure_all(state, occasion);
            // A surface that has been dropped leads no other, so that one gets its own chance.
            let leaders = dependent.iter().flat_map(|follower| &follower.leaders).map(|&(leader, _)| leader);
            let Some(dropped) = leaders.into_iter().find(|&leader| self.candidate_on(leader).is_none())
            else {
                return is_any_left;
            };
            all.retain(|candidate| candidate.contact.surface != dropped);
        }
    }

    /// Whether no switch on these surfaces multiplies another. The combinations of sides that do not exist then add
    /// nothing to the mixtures of those that do, and each surface keeps a share of its own.
    fn are_additive(&mut self, dependent: &[Follower], state: &[f64]) -> bool {
        let is_among = |surface| dependent.iter().any(|own| own.involves(surface));
        self.configure(state)
            && self
                .system
                .program
                .contacts
                .iter()
                .flat_map(|tapes| &tapes.entangled)
                .all(|&(a, b)| !(is_among(a) && is_among(b)))
    }

    pub(super) fn candidate_on(&self, surface: usize) -> Option<&Candidate> {
        let place = self.candidates.binary_search_by_key(&surface, |candidate| candidate.contact.surface);
        place.ok().map(|place| &self.candidates[place])
    }

    /// Whether all of a follower's leaders are free.
    pub(super) fn is_held(&self, follower: &Follower) -> bool {
        follower
            .leaders
            .iter()
            .all(|&(leader, _)| self.candidate_on(leader).is_some_and(|own| own.pinned.is_none()))
    }

    /// Puts g′ in the place of each g that the flow circles within its tolerance.
    fn follow_rates(
        &mut self,
        state: &[f64],
        occasion: &Occasion,
        followed_before: &[usize],
    ) -> Vec<Follower> {
        let mut followers = Vec::new();
        for candidate in self.candidates.clone() {
            let surface = candidate.contact.surface;
            let (is_circled, has_followed) =
                (occasion.is_spiral && candidate.is_crossed, followed_before.contains(&surface));
            let Some(leader) = (is_circled || has_followed).then(|| self.surface_of_rate(surface)).flatten()
            else {
                continue;
            };
            let (leader, is_mirrored) = leader;
            let gauge = self.system.gauge(leader, self.t, state);
            let goes_on = has_followed && self.candidate_on(leader).is_some_and(|own| own.was_contact);
            let has_arrived = is_circled
                && gauge.distance.abs() * occasion.reach <= super::DRIFT_BANDS * candidate.gauge.band;
            if !goes_on && !has_arrived {
                continue;
            }
            self.candidates.retain(|own| own.contact.surface != surface);
            let place = self.candidates.partition_point(|own| own.contact.surface < leader);
            if self.candidate_on(leader).is_none() {
                let contact = Contact { surface: leader, layer: NO_LAYER, effect: 0.0 };
                self.candidates.insert(place, Candidate::new(contact, gauge));
            }
            self.candidates[place].is_crossed |= is_circled;
            followers.push(Follower { surface, leaders: vec![(leader, is_mirrored)] });
        }
        followers
    }

    /// The surface g′ = 0, if g′ has no jump; and whether its argument has the opposite sign.
    fn surface_of_rate(&mut self, surface: usize) -> Option<(usize, bool)> {
        let system = &mut *self.system;
        let roots =
            link(&mut system.equations, &mut system.compiler.slots, &system.configuration.modes).ok()?;
        let (graph, slots, surfaces) =
            (&mut system.equations.graph, &mut system.compiler.slots, &mut system.compiler.surfaces);
        let derivatives = Some(roots.derivatives.as_slice());
        let rate = Rates { graph, slots, delay_times: &roots.delay_times, derivatives }
            .of(surfaces[surface].argument);
        let jumps = |&node: &_| {
            matches!(
                graph.definition(node),
                Definition::Apply(Op::Less | Op::LessOrEqual | Op::Equal | Op::Floor, _)
            ) && graph.reads(node, &[bank::STATE])
        };
        if !graph.reads(rate, &[bank::STATE])
            || graph.reads(rate, &[bank::TRACKED, bank::PART])
            || graph.cone(&[rate]).iter().any(jumps)
        {
            return None;
        }
        let zero = graph.constant(0.0);
        let leader = surfaces.between(graph, [rate, zero]);
        Some((leader, surfaces.multiple(graph, leader, rate)? < 0.0)).filter(|_| leader != surface)
    }
}
