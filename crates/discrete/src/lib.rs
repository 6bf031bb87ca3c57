//! The discrete simulator: a superdense event kernel, with DEVS components on top.
//!
//! Write a [`Component`], and couple it with others in a [`Network`]. [`Actor`] is the kernel's own, lower
//! interface, on which the model file's machines are built.
//!
//! At each tag the kernel finds the least fixed point of its actors, as in Zheng and Lee's semantics: a
//! value that is written at a tag is seen by all at that tag, and the result does not depend on the order
//! of the actors. A value that needs itself is a causality loop, and ends the run.

mod actor;
mod causality;
mod devs;
mod kernel;

pub use actor::{Actor, Footprint, Nets, Unknown};
pub use devs::{Component, Inputs, Network, Outputs};
pub use kernel::Kernel;
