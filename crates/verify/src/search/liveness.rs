//! Depth-first search for a maximal path on which a formula never holds: a cycle, or a dead end.
//!
//! Subsumption must be used with care here. A zone within a *finished* one has no such path, as the finished one
//! has none. A zone that *includes* one on the stack closes a cycle. But a zone that lies strictly within one on
//! the stack proves nothing, and is explored.

use rustc_hash::FxHashMap;

use super::Path;
use super::graph::Graph;
use super::store::{NodeId, State, Store};
use crate::error::Result;
use crate::program::Formula;

struct Frame {
    node: Option<NodeId>,
    /// The successors that are still to be visited, the next one last.
    waiting: Vec<NodeId>,
}

/// `trapped` keeps the finished states, and is of no further use once a path has been found.
pub(super) fn search(
    graph: &mut Graph<'_>,
    trapped: &mut Store,
    starts: Vec<State>,
    avoid: &Formula,
) -> Result<Option<Path>> {
    let mut stack = vec![frame(graph, trapped, None, starts)?];
    // The nodes on the stack by their discrete state, each with its position in the path.
    let mut open: FxHashMap<u32, Vec<(NodeId, usize)>> = FxHashMap::default();
    while let Some(top) = stack.last_mut() {
        let Some(node) = top.waiting.pop() else {
            if let Some(finished) = top.node {
                open.entry(trapped.valuation(finished)).or_default().pop();
                graph.effort.stored -= trapped.keep(finished);
            }
            stack.pop();
            continue;
        };
        if trapped.drop_if_covered(node) {
            graph.effort.stored -= 1;
            continue;
        }
        let alike = open.entry(trapped.valuation(node)).or_default();
        let loop_start =
            alike.iter().find(|(earlier, _)| trapped.includes(node, *earlier)).map(|(_, position)| *position);
        alike.push((node, stack.len() - 1));

        let (values, zone) = trapped.get(node);
        let situation = graph.semantics.situation(values)?;
        graph.effort.explored += 1;
        if loop_start.is_some() || !graph.semantics.dead_ends(&situation, &zone, avoid)?.is_empty() {
            return Ok(Some(Path { reach: Vec::new(), escape: trapped.choices(node), loop_start }));
        }
        let successors = graph.successors(&situation.values, &zone, Some(avoid))?;
        stack.push(frame(
            graph,
            trapped,
            Some(node),
            successors.into_iter().map(|(_, state)| state).collect(),
        )?);
    }
    Ok(None)
}

fn frame(
    graph: &mut Graph<'_>,
    trapped: &mut Store,
    node: Option<NodeId>,
    successors: Vec<State>,
) -> Result<Frame> {
    let mut waiting = Vec::new();
    for (choice, state) in successors.iter().enumerate().rev() {
        if let Some(successor) = trapped.add(state, node, choice) {
            graph.count_state(trapped)?;
            graph.effort.stored += 1;
            waiting.push(successor);
        }
    }
    Ok(Frame { node, waiting })
}
