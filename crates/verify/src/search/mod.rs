//! The search of the zone graph for a witness or a counterexample.

mod abstraction;
mod graph;
mod liveness;
mod reachability;
mod realise;
mod reuse;
mod store;
mod timing;

use crate::compile::Property;
use crate::error::{Error, ErrorKind, Result};
use crate::explored::{Effort, Explored};
use crate::network::Network;
use crate::trace::Trace;
use abstraction::Precision;
use graph::Graph;
use store::Store;

/// A path of the zone graph. Each number picks one of the successors that the graph lists at that point.
#[derive(Debug, Default)]
struct Path {
    /// From the initial state to the goal, or to where the premise of `-->` holds.
    reach: Vec<u32>,
    /// From there on, while a formula is avoided.
    escape: Vec<u32>,
    /// The index in `escape` of the state that its last one repeats.
    loop_start: Option<usize>,
}

/// Looks for a run of the network that shows `property`.
///
/// The coarse abstraction adds only valuations that can do less than real ones. So it is exact for
/// reachability and for cycles, and it misses no deadlock, but it may invent one. What it finds is therefore
/// replayed with exact zones. Only if that fails is the fine abstraction needed, which is far larger.
pub(crate) fn search(
    network: &Network,
    property: &Property,
    max_states: Option<u64>,
    effort: &mut Effort,
) -> Result<Option<Trace>> {
    if let Some(explored) = network.explored.get()
        && explored.rules_out(network, property, max_states)
    {
        *effort = explored.effort;
        return Ok(None);
    }
    let precisions = match property {
        Property::Escape { after, avoid }
            if after.iter().chain([avoid]).any(|formula| formula.mentions_deadlock()) =>
        {
            &[Precision::Fine][..]
        }
        _ => &[Precision::Coarse, Precision::Fine],
    };
    for &precision in precisions {
        let mut graph = Graph::new(network, property, precision, max_states)?;
        let found = find(&mut graph, property);
        *effort = Effort { explored: effort.explored + graph.effort.explored, stored: graph.effort.stored };
        let Some(path) = found? else { return Ok(None) };
        if let Some(trace) = realise::trace(&mut graph, property, &path)? {
            return Ok(Some(trace));
        }
    }
    Err(Error::new(
        ErrorKind::Evaluation,
        "the checker found a path that it cannot replay, which is a fault in the checker",
    ))
}

fn find(graph: &mut Graph<'_>, property: &Property) -> Result<Option<Path>> {
    // Holds the states that are known to have no escape, so the searches from all premises share it.
    let network = graph.semantics.network;
    let mut trapped = Store::new(&network.program);
    let mut reached = Store::new(&network.program);
    match property {
        Property::Reach(goal) => {
            let path = reachability::search(graph, &mut reached, |graph, state| {
                let part = graph.semantics.restrict(goal, &state.situation, &state.zone)?;
                Ok((!part.is_empty()).then(Path::default))
            })?;
            if path.is_none() {
                Explored::remember(graph, goal, reached);
            }
            Ok(path)
        }
        Property::Escape { after: None, avoid } => {
            let starts = graph.initial(Some(avoid))?;
            liveness::search(graph, &mut trapped, starts, avoid)
        }
        Property::Escape { after: Some(premise), avoid } => {
            reachability::search(graph, &mut reached, |graph, state| {
                let starts = graph.triggered(state, premise, avoid)?;
                liveness::search(graph, &mut trapped, starts, avoid)
            })
        }
    }
}
