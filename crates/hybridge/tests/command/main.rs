//! The `hybridge` command, as real processes.

mod cases;
mod commands;
#[path = "../common/mod.rs"]
mod common;
mod examples;
#[cfg(target_os = "linux")]
mod faults;
mod halves;
mod journal;
#[cfg(target_os = "linux")]
mod losses;
mod printing;
mod process;
#[cfg(target_os = "linux")]
mod supervision;
mod tables;
mod warnings;

const TRANSPORTS: &[&str] =
    if cfg!(target_os = "linux") { &["grpc", "shm", "inproc"] } else { &["grpc", "inproc"] };

/// A controller that changes its output a thousand times a second, for far longer than any test waits.
const ENDLESS: &str = "run = { stop = 1e7, record = 1 }
    continuous.states.x = { init = 0, der = 'u - x' }
    discrete.pi = { outputs.u = 0, rules = [{ every = 0.001, do = 'u = sin(t) - x' }] }";

/// A plant that computes for ever, with no event on either side.
const LONG_TURN: &str = "run = { stop = 1e9, record = 10 }
    continuous.states = { x = { init = 1, der = '100 * y' }, y = { init = 0, der = '-100 * x' } }";
