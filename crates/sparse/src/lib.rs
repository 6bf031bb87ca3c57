//! Sparse linear algebra, and the graph algorithms behind it.
//!
//! A *pattern* lists the row and the column of each entry of a square matrix that may differ from zero. The
//! entries' values are always given in that order.
//!
//! **This crate is internal to Hybridge.** It is outside the promise of compatibility, and may change in any
//! release.

mod diagonal;
mod graph;
mod ordering;
mod pivoted;

pub use diagonal::DiagonalLu;
pub use graph::{maximum_matching, strong_components};
pub use ordering::ENTRY_LIMIT;
pub use pivoted::PivotedLu;
