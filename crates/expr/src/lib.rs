//! Expressions as a shared graph, and four ways to evaluate it: on numbers, on intervals, on Taylor models,
//! and symbolically for derivatives.
//!
//! Booleans are 0 and 1, and NaN stands for "not known". It spreads through every operation except where
//! the other operands decide the result, as in `false and x`. So one evaluator serves for ordinary values,
//! for the three-valued logic of a fixed point, and for finding out what has no value.

mod bounds;
mod derivative;
mod graph;
mod interval;
mod link;
mod op;
mod schedule;
mod tape;
mod taylor;

pub use bounds::Bounds;
pub use graph::{Definition, Graph, Leaf, Node, Origin};
pub use interval::{Enclosure, Interval};
pub use link::{Linked, Sorted, sort};
pub use op::Op;
pub use tape::Tape;
pub use taylor::Taylor;
