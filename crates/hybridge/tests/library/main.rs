//! The semantics, through the library and in one process.

#[path = "../common/mod.rs"]
mod common;
mod crossings;
mod devs;
mod interfaces;
mod language;
mod machines;
mod modes_and_parts;
mod natural;
mod noise;
mod random;
mod refusals;
mod solvers;
mod tables;
mod zeno;

use std::fs;

use common::Results;
use hybridge::{ContinuousSimulator, DiscreteSimulator, Model, ModelError, Overrides, SyncMode};

fn run(controller: impl DiscreteSimulator, plant: impl ContinuousSimulator, mode: SyncMode) -> Results {
    let out = tempfile::tempdir().unwrap();
    let _ = hybridge::couple(controller, plant, mode, Some(out.path()));
    Results::read(out.path())
}

/// Writes the files, of which the first is the model, and gives that to `then`.
fn with_model<T>(
    files: &[(&str, &str)],
    then: impl FnOnce(Model) -> Result<T, ModelError>,
) -> Result<T, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let outcome = Model::open(&folder.path().join(files[0].0), &Overrides::default()).and_then(then);
    outcome.map_err(|error| error.to_string().replace(&format!("{}/", folder.path().display()), ""))
}

/// Runs in every mode of synchronization, which must all give the same results.
#[track_caller]
fn simulate_files(files: &[(&str, &str)]) -> Results {
    let in_each_mode = |model: Model| {
        SyncMode::ALL
            .iter()
            .map(|&mode| model.whole().map(|(kernel, plant)| run(kernel, plant, mode)))
            .collect()
    };
    let mut all: Vec<Results> = with_model(files, in_each_mode).unwrap_or_else(|error| panic!("{error}"));
    all[1..].iter().for_each(|results| results.assert_same(&all[0], files[0].1));
    all.swap_remove(0)
}

#[track_caller]
fn simulate(model: &str) -> Results {
    simulate_files(&[("model.toml", model)])
}

/// A model with these states, each as name, initial value and derivative, and then any further text.
fn plant(stop: f64, states: &[(&str, f64, &str)], rest: &str) -> String {
    let states: String = states
        .iter()
        .map(|(name, init, der)| format!("{name} = {{ init = {init:?}, der = \"{der}\" }}\n"))
        .collect();
    format!("run.stop = {stop:?}\n{rest}\n[continuous.states]\n{states}")
}

/// A table of continuous events, each as name, condition and statements.
fn events(events: &[(&str, &str, &str)]) -> String {
    let line = |(name, when, then): &(&str, &str, &str)| {
        format!("{name} = {{ when = \"{when}\", do = \"{then}\" }}\n")
    };
    format!("[continuous.events]\n{}", events.iter().map(line).collect::<String>())
}
