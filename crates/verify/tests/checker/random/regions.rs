//! The whole region graph (Alur and Dill, 1994), built from one concrete valuation in each region.
//! It shares no code and no method with the checker: no zones, no extrapolation, no subsumption.

use std::collections::HashMap;

use super::networks::{Comparison, Edge, Formula, LARGEST_CONSTANT, LARGEST_RESET, Location, System, VALUES};

/// Clocks count in these parts of a unit. Fractions are kept at even counts, so one more stays between them.
const PARTS: i32 = 8;
const HORIZON: i32 = (LARGEST_CONSTANT + LARGEST_RESET) * PARTS;

#[derive(Clone)]
struct State {
    locations: Vec<usize>,
    value: i32,
    clocks: Vec<i32>,
}

#[derive(Default)]
struct Links {
    actions: Vec<usize>,
    /// The next region in time.
    later: Option<usize>,
    idles: bool,
}

pub(super) struct RegionGraph {
    states: Vec<State>,
    links: Vec<Links>,
}

/// The same integer parts and order of fractions, with the fractions as small as they can be.
fn ranked(clocks: &[i32]) -> Vec<i32> {
    let rank = |clock: i32| {
        (1..=clock % PARTS).filter(|part| clocks.iter().any(|other| other % PARTS == *part)).count()
    };
    clocks.iter().map(|&clock| clock / PARTS * PARTS + 2 * rank(clock) as i32).collect()
}

impl State {
    fn satisfies(&self, comparison: &Comparison) -> bool {
        let left = self.clocks[comparison.clock] - comparison.minus.map_or(0, |minus| self.clocks[minus]);
        let right = comparison.limit.unwrap_or(self.value) * PARTS;
        match comparison.relation {
            "<" => left < right,
            "<=" => left <= right,
            "==" => left == right,
            "!=" => left != right,
            ">=" => left >= right,
            _ => left > right,
        }
    }

    fn region(&self, system: &System) -> (Vec<usize>, i32, Vec<i32>) {
        let capped: Vec<i32> =
            self.clocks.iter().map(|&clock| if clock > HORIZON { HORIZON + PARTS } else { clock }).collect();
        let differences =
            self.clocks.iter().flat_map(|left| self.clocks.iter().map(move |right| left - right));
        let classes = differences.filter(|_| system.diagonals).map(|difference| {
            (2 * difference.div_euclid(PARTS) + i32::from(difference % PARTS != 0))
                .clamp(-1, 2 * LARGEST_CONSTANT + 1)
        });
        (self.locations.clone(), self.value, ranked(&capped).into_iter().chain(classes).collect())
    }

    fn at<'a>(&self, system: &'a System) -> impl Iterator<Item = &'a Location> {
        system.processes.iter().zip(&self.locations).map(|((locations, _), index)| &locations[*index])
    }

    fn is_valid(&self, system: &System) -> bool {
        self.at(system).flat_map(|location| &location.invariant).all(|invariant| self.satisfies(invariant))
    }

    fn enabled<'a>(&self, system: &'a System, process: usize) -> impl Iterator<Item = (usize, &'a Edge)> {
        let edges = system.processes[process].1.iter().filter(move |edge| {
            edge.source == self.locations[process]
                && edge.needs.is_none_or(|value| value == self.value)
                && edge.guard.iter().all(|comparison| self.satisfies(comparison))
        });
        edges.map(move |edge| (process, edge))
    }

    /// The lists of edges whose guards hold and that fit together, the sender first.
    fn combinations<'a>(&self, system: &'a System) -> Vec<Vec<(usize, &'a Edge)>> {
        let processes = || 0..system.processes.len();
        let mut all = Vec::new();
        for first in processes().flat_map(|process| self.enabled(system, process)) {
            let receivers = |channel: &'static str| {
                let others = processes().filter(move |other| *other != first.0);
                others.map(move |other| {
                    self.enabled(system, other)
                        .filter(|(_, edge)| edge.sync == Some((channel, false)))
                        .collect::<Vec<_>>()
                })
            };
            match first.1.sync {
                None => all.push(vec![first]),
                Some((_, false)) => {}
                Some((channel, true)) if channel.ends_with("shout") => {
                    all.extend(receivers(channel).filter(|choices| !choices.is_empty()).fold(
                        vec![vec![first]],
                        |lists, choices| {
                            lists
                                .iter()
                                .flat_map(|list| {
                                    choices.iter().map(|choice| [&list[..], &[*choice]].concat())
                                })
                                .collect()
                        },
                    ));
                }
                Some((channel, true)) => {
                    all.extend(receivers(channel).flatten().map(|second| vec![first, second]))
                }
            }
        }
        all
    }

    fn actions(&self, system: &System) -> Vec<Self> {
        let committed: Vec<bool> = self.at(system).map(|location| location.mark == "committed ").collect();
        let mut lists = self.combinations(system);
        lists
            .retain(|list| !committed.contains(&true) || list.iter().any(|(process, _)| committed[*process]));
        let fire = |list: Vec<(usize, &Edge)>| {
            let mut next = self.clone();
            for (process, edge) in list {
                next.locations[process] = edge.target;
                next.value = edge.factor.map_or(next.value, |factor| (next.value * factor + 1) % VALUES);
                edge.resets.iter().for_each(|(clock, value)| next.clocks[*clock] = value * PARTS);
            }
            Self { clocks: ranked(&next.clocks), ..next }
        };
        lists.into_iter().map(fire).filter(|next| next.is_valid(system)).collect()
    }

    fn may_delay(&self, system: &System) -> bool {
        let is_urgent = |list: &Vec<(usize, &Edge)>| {
            list[0].1.sync.is_some_and(|(channel, _)| channel.starts_with("hurry"))
        };
        self.at(system).all(|location| location.mark.is_empty())
            && !self.combinations(system).iter().any(is_urgent)
    }

    /// The next region in time, unless this is the last.
    fn later(&self, system: &System) -> Option<Self> {
        let mut next = self.clone();
        while next.region(system) == self.region(system) {
            next.clocks.iter().find(|clock| **clock <= HORIZON)?;
            let fractions = || next.clocks.iter().map(|clock| clock % PARTS);
            let delay =
                if fractions().any(|fraction| fraction == 0) { 1 } else { PARTS - fractions().max()? };
            next.clocks = ranked(&next.clocks.iter().map(|clock| clock + delay).collect::<Vec<_>>());
        }
        Some(next)
    }
}

impl RegionGraph {
    pub(super) fn new(system: &System) -> Self {
        let start =
            State { locations: vec![0; system.processes.len()], value: 0, clocks: vec![0; system.clocks] };
        let mut numbers = HashMap::from([(start.region(system), 0)]);
        let (mut states, mut links) = (vec![start], Vec::new());
        while let Some(state) = states.get(links.len()).cloned() {
            let mut number = |next: State| {
                *numbers.entry(next.region(system)).or_insert_with(|| {
                    states.push(next);
                    states.len() - 1
                })
            };
            let mut found = Links {
                actions: state.actions(system).into_iter().map(&mut number).collect(),
                ..Links::default()
            };
            if state.may_delay(system) {
                let later = state.later(system);
                found.idles = later.is_none();
                found.later = later.filter(|later| later.is_valid(system)).map(&mut number);
            }
            links.push(found);
        }
        Self { states, links }
    }

    fn holds(&self, formula: &Formula, region: usize) -> bool {
        let state = &self.states[region];
        match formula {
            Formula::At(process, location) => state.locations[*process] == *location,
            Formula::Value(value) => state.value == *value,
            Formula::Clock(comparison) => state.satisfies(comparison),
            Formula::Deadlock => std::iter::successors(Some(region), |now| self.links[*now].later)
                .all(|now| self.links[now].actions.is_empty()),
            Formula::Not(inner) => !self.holds(inner, region),
            Formula::And(parts) => parts.iter().all(|part| self.holds(part, region)),
            Formula::Or(parts) => parts.iter().any(|part| self.holds(part, region)),
        }
    }

    /// The regions with a maximal path on which `formula` always holds, as a greatest fixed point.
    fn always(&self, formula: &Formula) -> Vec<bool> {
        let mut kept: Vec<bool> = (0..self.states.len()).map(|region| self.holds(formula, region)).collect();
        loop {
            let before = kept.clone();
            for (region, links) in self.links.iter().enumerate().rev() {
                let mut next = links.actions.iter().chain(&links.later).peekable();
                kept[region] &= links.idles || next.peek().is_none() || next.any(|next| kept[*next]);
            }
            if kept == before {
                return kept;
            }
        }
    }

    pub(super) fn possibly(&self, formula: &Formula) -> bool {
        (0..self.states.len()).any(|region| self.holds(formula, region))
    }

    pub(super) fn potentially_always(&self, formula: &Formula) -> bool {
        self.always(formula)[0]
    }

    pub(super) fn leads_to(&self, premise: &Formula, goal: &Formula) -> bool {
        !self
            .always(&goal.negated())
            .into_iter()
            .enumerate()
            .any(|(region, escapes)| escapes && self.holds(premise, region))
    }
}
