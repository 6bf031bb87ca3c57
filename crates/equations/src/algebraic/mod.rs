//! Algebraic equations of index 1: signals in loops, implicit signals, and the shares of a sliding motion.
//!
//! They are solved at each of the solver's trial points, so every solver sees an ordinary differential equation.
//! The guess comes from the trajectory alone, so a run's bytes do not depend on what else was evaluated.

mod compiled;
mod newton;
mod opaque;

use std::collections::HashMap;

use hybridge_expr::{Graph, Node};

pub(crate) use compiled::{Implicit, REGULARIZATION};
pub(crate) use newton::Effort;
pub use opaque::OpaqueSolver;

use crate::bank;

/// The pattern and the entries of the Jacobian of `roots` by the tracked values at `places`.
pub(crate) fn partial_derivatives(
    graph: &mut Graph,
    roots: &[Node],
    places: &[usize],
) -> (Vec<(u32, u32)>, Vec<Node>) {
    let columns: HashMap<usize, usize> =
        places.iter().enumerate().map(|(column, &place)| (place, column)).collect();
    let (mut pattern, mut entries) = (Vec::new(), Vec::new());
    for (row, &root) in roots.iter().enumerate() {
        for (leaf, entry) in graph.gradient(root, &[bank::TRACKED]) {
            if let Some(&column) = columns.get(&leaf.index) {
                pattern.push((row as u32, column as u32));
                entries.push(entry);
            }
        }
    }
    (pattern, entries)
}
