//! From syntax trees to a network: names, types, constants and templates.
//!
//! Each process is compiled on its own, so its parameters are constants by the time it runs.

mod calls;
mod clocks;
mod context;
mod declarations;
mod expressions;
mod functions;
mod places;
mod processes;
mod queries;
mod system;
mod types;

pub(crate) use queries::{Property, clock, integer, property, state_formula};
