//! FMUs as a model file names and wires them. `docs/fmu.md` is the reference.
//!
//! Each value of an FMU is a symbol of the half, and a part value of its equations. Each input that is wired is a
//! feed. Reading a model runs none of an FMU's code.

mod experiment;
mod part;
mod read;
mod settings;
mod system;
mod wiring;

pub(crate) use experiment::open_alone;
pub(crate) use part::FmuPart;
pub(crate) use read::read_parts;
pub(crate) use system::{SystemPart, read_systems, system_experiment};
