//! A change of contacts: gathering the surfaces in question, and changing to the program for what has been decided.

use hybridge_continuous::Visit;
use hybridge_protocol::{ErrorKind, Failure};

use super::resolve::{Candidate, Occasion, Resolver};
use super::uniqueness::not_unique;
use crate::memory::Contact;
use crate::program::Configuration;
use crate::sliding::{Follower, Gauge, NO_LAYER, Side, Treatment};
use crate::slots::{Setting, Tracked};
use crate::solve::Inconsistency;
use crate::system::EquationSystem;

/// A layer is up to two bands thick, and the state leaves from its edge.
const HOLD_BANDS: f64 = 4.0;

impl EquationSystem {
    pub(super) fn resolve(
        &mut self,
        t: f64,
        state: &mut [f64],
        occasion: &Occasion,
        visit: &mut Visit,
    ) -> Result<(), Failure> {
        let (contacts_before, tracked_before) = (self.memory.contacts.clone(), self.memory.tracked.clone());
        let treatments_before = self.configuration.treatments.clone();
        let candidates = self.gather(t, state, occasion);
        let mut resolver = Resolver {
            system: self,
            t,
            candidates,
            followers: Vec::new(),
            redundant: Vec::new(),
            idle: Vec::new(),
        };
        let is_following =
            |(surface, how): &(usize, Treatment)| matches!(how, Treatment::Follow { .. }).then_some(*surface);
        let followed_before: Vec<usize> = treatments_before.iter().filter_map(is_following).collect();
        let is_decided = resolver.decide(state, occasion, &followed_before)?;
        if !is_decided {
            resolver.candidates.clear();
        }
        let others = resolver.other_treatments(state, occasion, &treatments_before);
        let candidates = resolver.candidates;

        let is_involved =
            !treatments_before.is_empty() || candidates.iter().any(|candidate| candidate.pinned.is_none());
        self.memory.contacts =
            candidates.iter().filter(|own| own.pinned.is_none()).map(|own| own.contact).collect();
        // The shares are as solved. All else jumps only if it must.
        for (place, &before) in tracked_before.iter().enumerate() {
            if !matches!(self.compiler.slots.tracked[place], Tracked::Share(_) | Tracked::SignalRate(_)) {
                self.memory.tracked[place] = before;
            }
        }
        self.install(t, state, if is_involved { &candidates } else { &[] }, &others)?;
        for candidate in candidates.iter().filter(|own| own.pinned.is_some() && own.has_stopped()) {
            self.rest_exactly_on(candidate.contact.surface, t, state);
        }
        visit.changes_flow |= is_involved || !others.is_empty() || !contacts_before.is_empty();
        self.report_slides(&contacts_before, visit)
    }

    /// Gives a state that has stopped at a value that very value, unless a switch would turn back there.
    fn rest_exactly_on(&mut self, surface: usize, t: f64, state: &mut [f64]) {
        let Some((index, value)) = self.compiler.surfaces[surface].fixed_state else { return };
        let beyond = std::mem::replace(&mut state[index], value);
        if self.relatch(t, state) {
            state[index] = beyond;
            self.relatch(t, state);
        }
    }

    /// Every surface that the state is on, or has just crossed.
    fn gather(&mut self, t: f64, state: &[f64], occasion: &Occasion) -> Vec<Candidate> {
        let holds = self.configuration.treatments.clone();
        let _ =
            self.configure(Configuration { modes: self.configuration.modes.clone(), treatments: Vec::new() });
        self.relatch(t, state);
        let mut surfaces = self.surfaces_at(t, state, Gauge::is_near);
        surfaces.extend(&occasion.crossed);
        // After a change of mode, a contact counts only if the new equations have its surface too.
        surfaces.extend(
            holds.iter().filter(|(_, how)| *how != Treatment::Hold(Side::On)).map(|(surface, _)| surface),
        );
        surfaces.sort_unstable();
        surfaces.dedup();
        let mut candidates = Vec::new();
        for surface in surfaces {
            let gauge = self.gauge(surface, t, state);
            let old = self.memory.contacts.iter().find(|contact| contact.surface == surface).copied();
            if gauge.distance.abs() <= super::DRIFT_BANDS * gauge.band || occasion.crossed.contains(&surface)
            {
                let contact = old.unwrap_or(Contact { surface, layer: NO_LAYER, effect: 0.0 });
                let (was_contact, is_crossed) = (old.is_some(), occasion.crossed.contains(&surface));
                candidates.push(Candidate { was_contact, is_crossed, ..Candidate::new(contact, gauge) });
            }
        }
        candidates
    }

    /// Changes to the program for what has been decided.
    fn install(
        &mut self,
        t: f64,
        state: &[f64],
        candidates: &[Candidate],
        others: &[(usize, Treatment)],
    ) -> Result<(), Failure> {
        let mut treatments = others.to_vec();
        for &(surface, _) in others {
            let Gauge { distance, band } = self.gauge(surface, t, state);
            self.set_band(surface, HOLD_BANDS * band + distance.abs());
        }
        for candidate in candidates {
            let Contact { surface, layer, .. } = candidate.contact;
            match candidate.pinned {
                None => treatments.push((surface, Treatment::Contact { layer })),
                Some(side) => treatments.extend(self.hold(surface, side, t, state)),
            }
        }
        let mut consistency = self.apply_treatments(treatments.clone(), t, state);
        if consistency.is_ok() && !self.memory.contacts.is_empty() {
            for surface in self.riding_surfaces(t, state) {
                self.check_riding(surface, t, state)?;
                treatments.extend(self.hold(surface, Side::On, t, state));
            }
            consistency = self.apply_treatments(treatments, t, state);
        }
        // Where limits stop the states, a layer's share has nothing to act on. Its law is continuous, so a hold will do.
        if consistency.is_err() && self.memory.contacts.iter().any(|contact| contact.layer != NO_LAYER) {
            let mut held = candidates.to_vec();
            for candidate in held.iter_mut().filter(|own| own.pinned.is_none() && !own.is_jump()) {
                candidate.pinned = Some(candidate.gauge.side());
            }
            self.memory.contacts.retain(|contact| contact.layer == NO_LAYER);
            return self.install(t, state, &held, others);
        }
        consistency.map_err(|what| self.describe_inconsistency(t, state, what))
    }

    /// Changes to the program with these treatments, and finds its values. Of two for one surface, the first holds.
    fn apply_treatments(
        &mut self,
        mut treatments: Vec<(usize, Treatment)>,
        t: f64,
        state: &[f64],
    ) -> Result<(), Inconsistency> {
        treatments.sort_by_key(|&(surface, _)| surface);
        treatments.dedup_by_key(|&mut (surface, _)| surface);
        let _ = self.configure(Configuration { modes: self.configuration.modes.clone(), treatments });
        self.make_consistent(t, state).map(drop)
    }

    /// A hold on a surface, if the state is within its band.
    fn hold(&mut self, surface: usize, side: Side, t: f64, state: &[f64]) -> Option<(usize, Treatment)> {
        let Gauge { distance, band } = self.gauge(surface, t, state);
        self.set_band(surface, HOLD_BANDS * band);
        (distance.abs() < HOLD_BANDS * band).then_some((surface, Treatment::Hold(side)))
    }

    fn set_band(&mut self, surface: usize, band: f64) {
        let place = self.compiler.slots.place_of_setting(Setting::Band(surface));
        self.cover_new_leaves();
        self.memory.settings[place] = band;
    }

    /// Surfaces that the contacts keep the state on as well. Rounding would turn their switches to and fro.
    fn riding_surfaces(&mut self, t: f64, state: &[f64]) -> Vec<usize> {
        let surfaces = &self.compiler.surfaces;
        let of_contacts: Vec<_> = self
            .memory
            .contacts
            .iter()
            .flat_map(|contact| surfaces[contact.surface].leaves.clone())
            .collect();
        let mut riding: Vec<usize> = self
            .program
            .watched
            .clone()
            .into_iter()
            .filter_map(|switch| self.any_surface_of(switch, t, state))
            .collect();
        riding.sort_unstable();
        riding.dedup();
        self.evaluate_slope(t, state);
        riding.retain(|&surface| {
            let (gauge, rate) = self.gauge_and_rate(surface, t, state);
            let is_tied =
                self.compiler.surfaces[surface].leaves.iter().all(|leaf| of_contacts.contains(leaf));
            is_tied && gauge.is_near() && rate.abs() * self.duration <= gauge.band * 1e3
        });
        riding
    }

    /// With several contacts, there is no telling which side of a further surface goes with which of theirs.
    fn check_riding(&mut self, surface: usize, t: f64, state: &[f64]) -> Result<(), Failure> {
        let surfaces = &self.compiler.surfaces;
        let is_tied = |contact: &&Contact| {
            surfaces[contact.surface].leaves.iter().any(|leaf| surfaces[surface].leaves.contains(leaf))
        };
        if self.memory.contacts.iter().filter(|own| own.layer == NO_LAYER).filter(is_tied).count() < 2 {
            return Ok(());
        }
        for switch in self.steering_switches() {
            if self.compiler.switches[switch].jumps && self.surface_of(switch, t, state) == Some(surface) {
                let name = self.surface_name(surface);
                return Err(not_unique(format!(
                    "the boundaries that hold the plant keep it on `{name}` too, and it depends on how the switches take turns"
                )));
            }
        }
        Ok(())
    }

    fn report_slides(&self, before: &[Contact], visit: &mut Visit) -> Result<(), Failure> {
        let jumps = |contacts: &[Contact]| -> Vec<usize> {
            contacts
                .iter()
                .filter(|contact| contact.layer == NO_LAYER)
                .map(|contact| contact.surface)
                .collect()
        };
        let (before, now) = (jumps(before), jumps(&self.memory.contacts));
        for &surface in before.iter().filter(|surface| !now.contains(surface)) {
            visit.slides.push((self.surface_name(surface), false));
        }
        for &surface in now.iter().filter(|surface| !before.contains(surface)) {
            let name = self.surface_name(surface);
            if self.equations.stops_at_sliding {
                return Err(Failure::new(
                    ErrorKind::Zeno,
                    format!(
                        "a sliding mode: from both sides the flow heads straight back to `{name}`, which would switch \
                         at every tick. Add hysteresis, a delay or sampling, or let the plant move along the boundary \
                         by leaving out `sliding = \"stop\"`"
                    ),
                ));
            }
            visit.slides.push((name, true));
        }
        Ok(())
    }

    pub(crate) fn surface_name(&self, surface: usize) -> String {
        self.equations.print_equality(self.compiler.surfaces[surface].sides, &self.program.signal_nodes)
    }
}

impl Resolver<'_> {
    /// What becomes of the surfaces that are no candidates.
    fn other_treatments(
        &mut self,
        state: &[f64],
        occasion: &Occasion,
        before: &[(usize, Treatment)],
    ) -> Vec<(usize, Treatment)> {
        let mut holds: Vec<_> =
            occasion.restless_limits.iter().map(|&limit| (limit, Treatment::Hold(Side::On))).collect();
        // The first crossings of a plant that starts from rest are as slow as noise.
        if occasion.is_repeated {
            holds.extend(self.idle.iter().map(|&(surface, side)| (surface, Treatment::Hold(side))));
        }
        // Otherwise two surfaces in the noise would end each other's holds by turns.
        holds.extend(before.iter().filter(|(_, treatment)| matches!(treatment, Treatment::Hold(_))));
        holds.retain(|&(surface, _)| {
            self.candidate_on(surface).is_none() && self.system.gauge(surface, self.t, state).is_near()
        });
        let followers = self.followers.iter().filter(|follower| self.is_held(follower));
        followers.map(Follower::treatment).chain(holds).collect()
    }
}
