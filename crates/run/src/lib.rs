//! Whole jobs: running a side or both, resuming, supervising processes, relaying, replaying, and testing a
//! client. Nothing here reads a flag, prints, or installs a signal handler.
//!
//! **This crate is internal to Hybridge.** It is outside the promise of compatibility, and may change in any
//! release. What the `hybridge` crate re-exports from it is stable under that path.

pub mod conform;
mod cursor;
mod difference;
pub mod exit;
mod job;
mod platform;
mod playback;
mod relay;
mod replay;
mod salvage;
mod sides;
mod supervised;
mod supervisor;
mod watchdog;

use hybridge_protocol::{ErrorKind, Failure};

pub use job::{Job, Request};
pub use relay::RelayJob;
pub use replay::{Replay, Verdict};
pub use salvage::Salvage;
pub use sides::link_to;
pub use supervised::{CRASH_NOTE, Supervised};
pub use supervisor::{ChildLink, Ending, Supervisor};
pub use watchdog::watch_fmus;

/// A job cannot be set up as it was asked for.
pub fn refused(message: impl Into<String>) -> Failure {
    Failure::new(ErrorKind::Refused, message)
}
