//! The Discrete Simulator Interface: rules 1 to 3 of the canonical synchronization paper.
//!
//! Three layers, each usable without the next:
//! - [`Dsi`] is the state machine. It only judges messages.
//! - [`Session`] joins it to a link, for a simulator that keeps its own main loop.
//! - [`run`] is that loop, for a [`DiscreteSimulator`].
//!
//! A simulator is never asked to react at a tag that the plant has not reached, tags only rise, and each
//! state event is delivered once, at its own tag. None of this crate uses a socket, a thread or a clock.

mod driver;
mod machine;
mod session;
mod simulator;
mod zeno;

pub use driver::{SyncMode, run};
pub use machine::{Dsi, State};
pub use session::Session;
pub use simulator::{DiscreteSimulator, Reaction};
