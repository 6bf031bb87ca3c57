//! From a path of the zone graph to a run of the network, by taking the same moves with exact zones.

use super::Path;
use super::graph::Graph;
use super::store::State;
use super::timing::{Leg, schedule};
use crate::compile::Property;
use crate::error::Result;
use crate::program::Formula;
use crate::semantics::{Arrival, Move, Semantics, Situation};
use crate::trace::{Ending, Step, Trace};
use crate::zone::{Constraint, Stay, Zone};

/// What comes between two waits.
enum Hop<'a> {
    Move(Move),
    /// The premise of `-->` holds.
    Premise(&'a Formula),
}

/// One wait of the run, with every way to go through it. Each way follows one of the wait before.
struct Layer {
    arrival: Arrival,
    ways: Vec<(usize, Stay)>,
    watched: bool,
}

/// The run along `path`, unless only the abstraction has one.
pub(super) fn trace(graph: &mut Graph<'_>, property: &Property, path: &Path) -> Result<Option<Trace>> {
    let hops = hops(graph, property, path)?;
    let semantics = &mut graph.semantics;
    let avoid = |hops_taken: usize| match property {
        Property::Escape { avoid, .. } if hops_taken >= path.reach.len() => Some(avoid),
        _ => None,
    };
    let (situation, origin) = semantics.start()?;
    let mut layers =
        vec![layer(semantics, Arrival { situation, resets: Vec::new() }, vec![(0, origin)], avoid(0))?];
    for hop in &hops {
        let Some((arrival, entries)) = enter(semantics, &layers[layers.len() - 1], hop)? else {
            return Ok(None);
        };
        layers.push(layer(semantics, arrival, entries, avoid(layers.len()))?);
    }
    let last = &layers[layers.len() - 1];
    for (way, (_, stay)) in last.ways.iter().enumerate() {
        let situation = &last.arrival.situation;
        let (ends, ending) = match (property, path.loop_start) {
            (Property::Reach(goal), _) => (semantics.restrict(goal, situation, &stay.zone)?, Ending::Reached),
            (_, Some(start)) => (vec![stay.zone.clone()], Ending::Loop(path.reach.len() + start)),
            (Property::Escape { avoid, .. }, None) => {
                let ending = if situation.may_idle_for_ever() { Ending::Idle } else { Ending::Deadlock };
                (semantics.dead_ends(situation, &stay.zone, avoid)?, ending)
            }
        };
        if let Some(end) = ends.first() {
            return Ok(assemble(semantics, &hops, &layers, &legs(&hops, &layers, way, end), ending));
        }
    }
    Ok(None)
}

/// Replays the search's choices, to learn which moves they stand for.
fn hops<'a>(graph: &mut Graph<'_>, property: &'a Property, path: &Path) -> Result<Vec<Hop<'a>>> {
    let mut hops = Vec::new();
    let mut follow =
        |graph: &mut Graph<'_>, mut starts: Vec<State>, choices: &[u32], avoid| -> Result<State> {
            let mut state = starts.swap_remove(choices[0] as usize);
            for &choice in &choices[1..] {
                let (taken, next) = graph
                    .successors(&state.situation.values, &state.zone, avoid)?
                    .swap_remove(choice as usize);
                hops.push(Hop::Move(taken));
                state = next;
            }
            Ok(state)
        };
    if let Property::Escape { after: None, avoid } = property {
        let starts = graph.initial(Some(avoid))?;
        follow(graph, starts, &path.escape, Some(avoid))?;
        return Ok(hops);
    }
    let starts = graph.initial(None)?;
    let reached = follow(graph, starts, &path.reach, None)?;
    if let Property::Escape { after: Some(premise), avoid } = property {
        let starts = graph.triggered(&reached, premise, avoid)?;
        follow(graph, starts, &path.escape, Some(avoid))?;
        hops.insert(path.reach.len() - 1, Hop::Premise(premise));
    }
    Ok(hops)
}

/// The valuations with which each way through a wait enters the next.
type Entries = Vec<(usize, Zone)>;

fn enter(semantics: &mut Semantics<'_>, before: &Layer, hop: &Hop<'_>) -> Result<Option<(Arrival, Entries)>> {
    let situation = &before.arrival.situation;
    let zones = before.ways.iter().map(|(_, stay)| &stay.zone).enumerate();
    match hop {
        Hop::Move(taken) => Ok(semantics.fire(&situation.values, taken)?.map(|arrival| {
            let entries = zones
                .filter_map(|(way, zone)| Some((way, arrival.entry(zone.part(&taken.guard)?)?)))
                .collect();
            (arrival, entries)
        })),
        Hop::Premise(premise) => {
            let mut entries = Vec::new();
            for (way, zone) in zones {
                entries.extend(
                    semantics.restrict(premise, situation, zone)?.into_iter().map(|entry| (way, entry)),
                );
            }
            Ok(Some((Arrival { situation: situation.clone(), resets: Vec::new() }, entries)))
        }
    }
}

fn layer(
    semantics: &mut Semantics<'_>,
    arrival: Arrival,
    entries: Entries,
    avoid: Option<&Formula>,
) -> Result<Layer> {
    let mut ways: Vec<(usize, Stay)> = Vec::new();
    for (before, entry) in entries {
        for stay in semantics.stays(&arrival.situation, entry, avoid)? {
            if !ways.iter().any(|(_, other)| other.zone.includes(&stay.zone)) {
                ways.push((before, stay));
            }
        }
    }
    Ok(Layer { arrival, ways, watched: avoid.is_some() })
}

/// What the clocks must satisfy in each wait, on the run that takes `way` through the last one to `end`.
fn legs<'a>(hops: &[Hop<'_>], layers: &'a [Layer], mut way: usize, end: &Zone) -> Vec<Leg<'a>> {
    let mut legs = Vec::new();
    for (index, layer) in layers.iter().enumerate().rev() {
        let (before, stay) = &layer.ways[way];
        let Situation { invariant, may_delay, .. } = &layer.arrival.situation;
        let entry = invariant.iter().copied().chain(stay.entry.iter().flat_map(Zone::constraints)).collect();
        let mut exit: Vec<Constraint> = invariant.clone();
        match hops.get(index) {
            Some(Hop::Move(taken)) => exit.extend(&taken.guard),
            // The next leg starts at the same instant, in a zone where the premise holds.
            Some(Hop::Premise(_)) => {}
            None => exit.extend(end.constraints()),
        }
        if layer.watched {
            exit.extend(stay.zone.constraints());
        }
        legs.push(Leg { resets: &layer.arrival.resets, entry, exit, may_delay: *may_delay });
        way = *before;
    }
    legs.reverse();
    legs
}

fn assemble(
    semantics: &Semantics<'_>,
    hops: &[Hop<'_>],
    layers: &[Layer],
    legs: &[Leg<'_>],
    ending: Ending,
) -> Option<Trace> {
    let network = semantics.network;
    let times = schedule(legs, network.program.dimension())?;
    let values = |index: usize| layers[index].arrival.situation.values.as_slice();
    let mut steps = Vec::new();
    for (index, hop) in hops.iter().enumerate() {
        let mut changes = network.show_variables(values(index + 1), Some(values(index)));
        let resets = layers[index + 1].arrival.resets.iter();
        changes.extend(
            resets.map(|reset| format!("{} = {}", network.program.clocks[reset.clock - 1], reset.value)),
        );
        let transition = match hop {
            Hop::Move(taken) => Some(network.transition(&taken.rules, taken.channel)),
            Hop::Premise(_) => None,
        };
        steps.push(Step { delay: times.delay(index), transition, time: times.end(index), changes });
    }
    let last = hops.len();
    let clocks = network
        .program
        .clocks
        .iter()
        .zip(times.final_clocks())
        .map(|(name, value)| format!("{name} = {value}"));
    let state =
        [network.show_locations(values(last)), network.show_variables(values(last), None), clocks.collect()];
    steps.push(Step {
        delay: times.delay(last),
        transition: None,
        time: times.end(last),
        changes: Vec::new(),
    });
    Some(Trace { steps, ending, start: network.show_locations(values(0)), state })
}
