//! The shared-memory link.
//!
//! The two sides meet at a socket in Linux's abstract namespace, check that they belong to one user, and
//! pass an anonymous memory file over it. Neither has a name in any file system, so a crash leaves nothing
//! behind. The socket stays open: a byte on it wakes a side that sleeps, and its end means a dead peer.

mod coding;
mod link;
mod region;
mod rendezvous;
mod ring;

pub(crate) use rendezvous::{Listener, dial};
