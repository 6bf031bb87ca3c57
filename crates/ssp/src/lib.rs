//! Reads a system of SSP 1 or 2 (System Structure and Parameterization). `docs/ssp.md` is the reference.
//!
//! [`System::open`] flattens the nested systems into FMUs and connectors. Each connection becomes a list of
//! [`Step`]s, with its unit conversion and its transformation, and each parameter binding a connector's value.
//! None of an FMU's code is run.
//!
//! **This crate is internal to Hybridge.** It is outside the promise of compatibility, and may change in any
//! release.

mod bindings;
mod connections;
mod description;
mod error;
mod files;
mod flat;
mod fmu;
mod inference;
mod parameter_set;
mod structure;
mod system;
mod transformation;
mod units;
mod value;
mod xml;

pub use error::Error;
pub use files::is_system;
pub use system::{Component, Connector, Given, Owner, Role, Route, System};
pub use value::{Step, Type, Value};
