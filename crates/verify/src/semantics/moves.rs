//! The transitions whose guards hold in a state.

use super::Semantics;
use crate::error::{Error, Result};
use crate::input::Urgency;
use crate::limits;
use crate::network::{Location, Rule, Synchronisation};
use crate::zone::{Constraint, Zone};

/// A transition of the network.
#[derive(Debug, Clone)]
pub(crate) struct Move {
    /// The sender first.
    pub rules: Vec<usize>,
    pub channel: Option<usize>,
    /// What it asks of the clocks: the guards, and that those who miss a broadcast cannot receive it.
    pub guard: Vec<Constraint>,
}

/// A move, with the part of a zone in which its guard holds.
type Enabled = (Move, Zone);

/// A rule whose guard the data satisfy, with what it asks of the clocks.
type Offer = (usize, Vec<Constraint>);

/// The move with one more `rule`, or only more constraints, if the zone allows it.
fn extended((taken, zone): &Enabled, rule: Option<usize>, guard: &[Constraint]) -> Option<Enabled> {
    let zone = zone.part(guard)?;
    let rules = taken.rules.iter().copied().chain(rule).collect();
    Some((Move { rules, channel: taken.channel, guard: [&taken.guard, guard].concat() }, zone))
}

/// The parts of a broadcast in which none of a process's `offers` is enabled.
fn missing(broadcast: Enabled, offers: &[Offer]) -> Vec<Enabled> {
    offers.iter().fold(vec![broadcast], |parts, (_, guard)| {
        let fails_at = |index: usize| [&guard[..index], &[guard[index].negated()]].concat();
        let ways = parts.iter().flat_map(|part| (0..guard.len()).map(move |index| (part, index)));
        ways.filter_map(|(part, index)| extended(part, None, &fails_at(index))).collect()
    })
}

impl<'a> Semantics<'a> {
    /// The moves whose guards hold somewhere in `zone`, always in the same order.
    pub(crate) fn moves(&mut self, values: &[i32], zone: &Zone) -> Result<Vec<Enabled>> {
        self.enter(values);
        let network = self.network;
        let locations = || network.processes.iter().map(|process| process.location(values));
        let committed = locations().any(is_committed);
        let committed_may_receive =
            committed && locations().any(|at| is_committed(at) && !at.receiving.is_empty());
        let mut moves = Vec::new();
        for location in locations() {
            // Guards that cannot matter are not evaluated: in mid-commitment they may well be invalid.
            let needs_partner = committed && !is_committed(location);
            for &rule in &location.initiating {
                if !needs_partner || (committed_may_receive && network.rules[rule].sync.is_some()) {
                    self.initiate(rule, zone, &mut moves)?;
                }
            }
        }
        if committed {
            let leaves_committed =
                |&rule: &usize| is_committed(network.processes[network.rules[rule].process].location(values));
            moves.retain(|(taken, _)| taken.rules.iter().any(leaves_committed));
        }
        Ok(moves)
    }

    fn initiate(&mut self, index: usize, zone: &Zone, moves: &mut Vec<Enabled>) -> Result<()> {
        let rule = &self.network.rules[index];
        let mut guard = Vec::new();
        if !self.holds(&rule.guard, &mut guard)? {
            return Ok(());
        }
        let Some(zone) = zone.part(&guard) else { return Ok(()) };
        let Some(sync) = &rule.sync else {
            moves.push((Move { rules: vec![index], channel: None, guard }, zone));
            return Ok(());
        };
        let channel = self.channel(sync)?;
        let sending = (Move { rules: vec![index], channel: Some(channel), guard }, zone);
        if sync.broadcast {
            moves.append(&mut self.broadcasts(rule, channel, sending)?);
            return Ok(());
        }
        for process in self.others(rule) {
            let offers = self.offers(process, channel)?;
            moves.extend(offers.iter().filter_map(|(rule, guard)| extended(&sending, Some(*rule), guard)));
        }
        within_limit(moves.len())
    }

    /// Every process that can receive does, by any one of its edges.
    fn broadcasts(&mut self, sender: &Rule, channel: usize, sending: Enabled) -> Result<Vec<Enabled>> {
        let mut broadcasts = vec![sending];
        for process in self.others(sender) {
            let offers = self.offers(process, channel)?;
            if offers.is_empty() {
                continue;
            }
            for broadcast in std::mem::take(&mut broadcasts) {
                broadcasts.extend(
                    offers.iter().filter_map(|(rule, guard)| extended(&broadcast, Some(*rule), guard)),
                );
                broadcasts.extend(missing(broadcast, &offers));
                within_limit(broadcasts.len()).map_err(|error| self.in_model(error, sender.update.line))?;
            }
        }
        Ok(broadcasts)
    }

    fn others(&self, rule: &Rule) -> impl Iterator<Item = usize> + use<> {
        let own = rule.process;
        (0..self.network.processes.len()).filter(move |process| *process != own)
    }

    /// The rules by which `process` can receive on `channel`.
    fn offers(&mut self, process: usize, channel: usize) -> Result<Vec<Offer>> {
        let network = self.network;
        let mut offers = Vec::new();
        for &index in &network.processes[process].location(&self.machine.values).receiving {
            let rule = &network.rules[index];
            let Some(sync) = &rule.sync else { continue };
            let mut guard = Vec::new();
            // An index into an array of channels may be valid only where the guard holds.
            if sync.channel.constant().is_none_or(|fixed| fixed as usize == channel)
                && self.holds(&rule.guard, &mut guard)?
                && self.channel(sync)? == channel
            {
                offers.push((index, guard));
            }
        }
        Ok(offers)
    }

    fn channel(&mut self, sync: &Synchronisation) -> Result<usize> {
        let channel = self.machine.run(&sync.channel).map_err(|error| self.in_model(error, sync.line))?;
        Ok(channel as usize)
    }

    /// Only guards count, not the invariants of the targets. Urgent edges have no clock guards.
    pub(super) fn urgent_synchronisation_is_enabled(&mut self) -> Result<bool> {
        let network: &'a _ = self.network;
        for process in &network.processes {
            for &rule in &process.location(&self.machine.values).initiating {
                let rule = &network.rules[rule];
                let Some(sync) = rule.sync.as_ref().filter(|sync| sync.urgent) else { continue };
                if self.holds(&rule.guard, &mut Vec::new())?
                    && (sync.broadcast || self.has_receiver(rule, sync)?)
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn has_receiver(&mut self, sender: &Rule, sync: &Synchronisation) -> Result<bool> {
        let channel = self.channel(sync)?;
        for process in self.others(sender) {
            if !self.offers(process, channel)?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn is_committed(location: &Location) -> bool {
    location.urgency == Urgency::Committed
}

fn within_limit(moves: usize) -> Result<()> {
    if moves <= limits::TRANSITIONS {
        return Ok(());
    }
    Err(Error::limit(format!("a state has more than the limit of {} transitions", limits::TRANSITIONS)))
}
