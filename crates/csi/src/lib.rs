//! The Continuous Simulator Interface: rules 4 to 6 of the canonical synchronization paper.
//!
//! Three layers, each usable without the next:
//! - [`Csi`] is the state machine. It only judges messages.
//! - [`Session`] joins it to a link, for a simulator that keeps its own main loop.
//! - [`Server`] answers each message for a [`ContinuousSimulator`], and [`serve`] is the loop around it.
//!
//! A simulator is never asked to pass the discrete side's next event, and sees what was written at a tag
//! from the microstep after it. None of this crate uses a socket, a thread or a clock.

mod machine;
mod server;
mod session;
mod simulator;

pub use machine::{Csi, State};
pub use server::{Server, serve};
pub use session::{Peer, Session};
pub use simulator::{ContinuousSimulator, Halt, Pace};
