//! Links between the two sides: gRPC over TCP or a Unix socket, shared memory, and a direct call within
//! one process.
//!
//! Role and connection are independent, so either side may hold the [`Listener`]. Every link is driven on
//! its caller's thread, and shows signs of life while that thread computes.

mod address;
mod connection;
mod failure;
mod grpc;
mod in_process;
mod options;
mod paced;
mod platform;
mod polling;

pub use address::Address;
pub use connection::{Listener, connect_as_continuous, connect_as_discrete};
use failure::{SAME_ROLE, TAKEN, WRONG_TOKEN, oversized, peer_failure, refused};
pub use in_process::in_process;
pub use options::{Options, Security};
pub use paced::{Overruns, Pacer};
