//! FMUs as parts, in Model Exchange and in Co-Simulation. `docs/fmu.md` is the reference.

mod clock;
mod cosimulation;
mod exchange;
mod launch;
mod running;
mod setup;
mod spec;
mod twin;
mod wiring;

pub use launch::{Context, load};
pub use spec::{Given, Setting, Spec, Wire};
