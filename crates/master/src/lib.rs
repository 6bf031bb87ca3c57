//! Runs parts that have a clock of their own beside a plant's equations, as one system for the continuous
//! simulator. In FMI's terms, this is the master algorithm.
//!
//! The [`Master`] knows its parts only through the trait [`Part`]. Each kind of part is a module that
//! implements it, as [`fmu`] does.
//!
//! **This crate is internal to Hybridge.** It is outside the promise of compatibility, and may change in any
//! release.

mod assembly;
pub mod fmu;
mod loops;
mod part;
mod system;

pub use part::{Integrated, Launch, Part, Point, Purpose, View};
pub use system::Master;
