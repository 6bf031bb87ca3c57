//! An importer for FMUs of FMI 2.0 and 3.0, for Model Exchange and Co-Simulation.
//!
//! [`Fmu::open`] reads an archive's model description, and runs none of its code. [`Binary::load`] unpacks
//! and loads that code, which is native and is trusted as such. An [`Instance`] hides the differences between
//! the two versions, and refuses any call that the standard forbids in its present state.

mod archive;
mod binary;
mod calls;
mod description;
mod instance;
mod log;
mod platform;
mod printf;
mod python;
mod scratch;
mod values;
mod watch;

use std::fmt;

pub use archive::Fmu;
#[doc(hidden)]
pub use archive::package::Package;
pub use binary::Binary;
pub use calls::Mode;
pub use description::{
    Abilities, BaseUnit, Causality, Description, Experiment, Interface, Kind, Timing, Variable, Version,
};
pub use instance::{Instance, Request, Snapshot};
pub use scratch::Scratch;
pub use values::Selection;
pub use watch::{call_in_progress, last_call};

/// Why an FMU cannot be read or has failed, for people. It does not name the FMU.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&plain(&self.0))
    }
}

impl std::error::Error for Error {}

/// An FMU's text as one line, with nothing in it that a terminal would act on.
fn plain(text: &str) -> String {
    text.trim().replace(char::is_control, " ")
}
