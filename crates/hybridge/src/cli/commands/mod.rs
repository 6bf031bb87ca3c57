//! One module for each command: its own flags, the job that it starts, and what it prints.

pub(crate) mod check;
mod check_fmu;
mod check_system;
pub(crate) mod common;
pub(crate) mod conform;
pub(crate) mod crashed;
pub(crate) mod half;
pub(crate) mod new;
pub(crate) mod relay;
pub(crate) mod replay;
pub(crate) mod run;
pub(crate) mod verify;
