//! The order of elimination that keeps factors sparse.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// The most entries in a matrix or in its factors.
pub const ENTRY_LIMIT: usize = 1_000_000;

/// Eliminates the node with the fewest neighbours first. Returns the order, and for each node the
/// neighbours that it had then, which are the entries of its row of U.
///
/// Ties go to the node that has waited longest. A chain is so eaten from both ends in turn, which gives
/// the processor two independent recurrences to overlap.
pub(crate) fn minimum_degree(size: usize, pattern: &[(u32, u32)]) -> Option<(Vec<u32>, Vec<Vec<u32>>)> {
    let mut neighbours = vec![BTreeSet::new(); size];
    for &(row, column) in pattern.iter().filter(|(row, column)| row != column) {
        neighbours[row as usize].insert(column);
        neighbours[column as usize].insert(row);
    }
    let mut queue: BinaryHeap<_> =
        (0..size).map(|node| Reverse((neighbours[node].len(), node, node))).collect();
    let (mut order, mut later, mut is_done) = (Vec::new(), vec![Vec::new(); size], vec![false; size]);
    let (mut arrivals, mut entries) = (size.., 0);
    while let Some(Reverse((degree, _, node))) = queue.pop() {
        // A node is queued again whenever its degree changes, so older entries are stale.
        if is_done[node] || degree != neighbours[node].len() {
            continue;
        }
        // Once all that is left is one clique, there is no more fill to find.
        let is_clique = degree + 1 == size - order.len();
        entries += 2 * degree;
        if entries > ENTRY_LIMIT {
            return None;
        }
        let clique: Vec<u32> = std::mem::take(&mut neighbours[node]).into_iter().collect();
        for (&member, arrival) in clique.iter().zip(&mut arrivals) {
            let others = &mut neighbours[member as usize];
            others.remove(&(node as u32));
            if !is_clique {
                others.extend(clique.iter().filter(|&&other| other != member));
            }
            queue.push(Reverse((others.len(), arrival, member as usize)));
        }
        order.push(node as u32);
        later[node] = clique;
        is_done[node] = true;
    }
    Some((order, later))
}
