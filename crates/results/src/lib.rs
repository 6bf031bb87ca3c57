//! The results of a run, made from its messages alone. So either side can write them, or a relay, and all
//! write the same bytes.
//!
//! A [`Recorder`] observes the run. It streams rows to disk as they become final, in flat memory.

mod earlier;
mod files;
mod folder;
pub mod journal;
mod manifest;
mod platform;
mod recorder;
mod rows;
mod slides;
mod store;
mod summary;
mod tables;
mod tally;
mod vcd;

pub use folder::Folder;
pub use recorder::Recorder;
pub use slides::Slide;
pub use summary::{Pacing, Summary};
pub use tally::Progress;
