//! Zones: convex sets of clock valuations, as difference bound matrices.
//!
//! The operations follow Bengtsson and Yi, "Timed Automata: Semantics, Algorithms and Tools" (2004).

mod bound;
mod matrix;
mod sets;
#[cfg(test)]
mod tests;

pub(crate) use bound::{Bound, Constraint};
pub(crate) use matrix::{NEVER_COMPARED, Zone};
pub(crate) use sets::{Stay, insert, stays_avoiding, subtract};
