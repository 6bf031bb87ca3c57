//! A plant's equations, compiled as a [`System`](hybridge_continuous::System) for the continuous simulator.
//!
//! A reader of some language fills in [`Equations`]: states, signals, events and modes, as nodes of one graph.
//! [`EquationSystem`] compiles a program for each combination of modes that a run gets to.
//!
//! A *switch* is a comparison, or another value that is constant between its jumps. While time flows, each
//! switch is *latched*: it keeps the value that it had at the last tag. So the solver sees smooth equations,
//! and the search for crossings finds the tick at which a latch has become wrong.
//!
//! A *tracked* value is one that flows, but is neither a state nor a formula: the solution of an algebraic
//! equation, or a delayed value.
//!
//! A *part* is something outside the equations that has a clock of its own, such as an FMU. The equations read
//! its *values* and compute its *feeds*. They say in which order that must happen, and never call it.
//!
//! **This crate is internal to Hybridge.** It is outside the promise of compatibility, and may change in any
//! release.

mod algebraic;
pub mod bank;
mod blame;
mod check;
mod contacts;
mod crossing;
mod curves;
mod definition;
mod delay;
mod events;
mod history;
mod interface;
mod jacobian;
mod latches;
mod link;
mod memory;
mod parts;
mod plan;
mod print;
mod program;
mod pulses;
mod rates;
mod review;
mod sliding;
mod slots;
mod solve;
mod switches;
mod system;
mod warnings;

pub use algebraic::OpaqueSolver;
pub use crossing::signed_margin;
pub use definition::{
    Automaton, Delay, Equation, Equations, Event, Fault, Feed, Formula, Limits, PartInputs, PartValue, Symbol,
};
pub use parts::Parts;
pub use plan::{Plan, Reading, Stage};
pub use print::{describe_nan, function_name};
pub use review::Samples;
pub use switches::{is_same, without_events};
pub use system::EquationSystem;
