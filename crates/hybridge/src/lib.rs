//! Couples a discrete-event controller with a continuous plant, so that each threshold crossing reaches the
//! controller at its exact tick.
//!
//! Write the plant as a [`Plant`] and the controller as DEVS [`Component`]s, or load either from a
//! [`Model`] file, and [`couple`] them:
//!
//! ```
#![doc = include_str!("../examples/thermostat.rs")]
//! ```
//!
//! To run the two sides as separate processes, open a link with `hybridge-transport`, and give it to
//! `hybridge-dsi` or `hybridge-csi`.

use std::path::Path;

use hybridge_protocol::Interrupt;
use hybridge_results::journal::Origin;
use hybridge_results::{Folder, Recorder};

pub use hybridge_continuous::{Method, Plant, Settings, Simulator};
pub use hybridge_csi::{ContinuousSimulator, Halt, Pace};
pub use hybridge_discrete::{Component, Inputs, Kernel, Network, Outputs};
pub use hybridge_dsi::{DiscreteSimulator, Reaction, SyncMode};
pub use hybridge_model::{Model, ModelError, Overrides};
pub use hybridge_protocol::{
    ContinuousHello, DiscreteHello, ErrorKind, Event, Failure, Port, Resolution, Tag, Terms, ValueType, Work,
};
pub use hybridge_results::Summary;
pub use hybridge_run::link_to;

/// Runs two simulators against each other on this thread, and writes the results to `out` if it is given.
///
/// A run that fails keeps its results up to the failure.
pub fn couple(
    mut controller: impl DiscreteSimulator,
    plant: impl ContinuousSimulator,
    mode: SyncMode,
    out: Option<&Path>,
) -> Result<Summary, Failure> {
    let mut origin = Origin::default();
    origin.sync = Some(mode.name().to_owned());
    let mut recorder = out
        .map(Folder::open)
        .transpose()?
        .map(|folder| Recorder::writing(folder, &origin, false))
        .unwrap_or_default();
    let (mut hello, interrupt) = (controller.hello(), Interrupt::default());
    hello.wants_traces = recorder.is_writing();
    let outcome = hybridge_dsi::Session::open(link_to(plant, &interrupt), hello, &mut recorder, interrupt)
        .and_then(|mut session| hybridge_dsi::run(&mut controller, &mut session, mode));
    let summary = recorder.finish(outcome.err(), None);
    summary.failure.clone().map_or(Ok(summary), Err)
}
