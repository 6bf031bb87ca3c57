//! Breadth-first search of all reachable states.

use super::Path;
use super::graph::Graph;
use super::store::{NodeId, State, Store};
use crate::error::Result;

/// Shows each new state to `inspect`, until that returns how a path goes on from it. `store` starts empty.
pub(super) fn search<'a>(
    graph: &mut Graph<'a>,
    store: &mut Store,
    mut inspect: impl FnMut(&mut Graph<'a>, &State) -> Result<Option<Path>>,
) -> Result<Option<Path>> {
    let mut states = graph.initial(None)?;
    let mut parent: Option<NodeId> = None;
    loop {
        for (choice, state) in states.iter().enumerate() {
            let Some(node) = store.add(state, parent, choice) else { continue };
            graph.count_state(store)?;
            graph.effort.stored = graph.effort.stored + 1 - store.keep(node);
            if let Some(onward) = inspect(graph, state)? {
                graph.effort.explored += 1;
                return Ok(Some(Path { reach: store.choices(node), ..onward }));
            }
        }
        // Nodes are numbered as they are found, so their numbers are the queue.
        let Some(next) =
            (parent.map_or(0, |node| node + 1)..store.len()).find(|node| !store.is_dropped(*node))
        else {
            return Ok(None);
        };
        let (values, zone) = store.get(next);
        graph.effort.explored += 1;
        states = graph.successors(&values, &zone, None)?.into_iter().map(|(_, state)| state).collect();
        parent = Some(next);
    }
}
