//! Reading the models, and keeping the files that are made from them current.

use std::fs;
use std::path::{Path, PathBuf};

use hybridge_verify::{Model, Network, Options, Outcome, Query};

/// The protocol model's constants for a plant with fewer abilities.
pub(crate) const ABILITIES: &str = "CAN_ROLL_BACK = true, TRACES = true";
pub(crate) const FEWER_ABILITIES: [&str; 3] = [
    "CAN_ROLL_BACK = true, TRACES = false",
    "CAN_ROLL_BACK = false, TRACES = true",
    "CAN_ROLL_BACK = false, TRACES = false",
];

/// A path from the root of the repository.
pub(crate) fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(name)
}

/// A file of `verification/`.
pub(crate) fn text(name: &str) -> String {
    fs::read_to_string(path("verification").join(name)).unwrap()
}

pub(crate) fn queries(model: &str) -> Vec<Query> {
    Query::read_all(path(&format!("verification/{model}.q"))).unwrap()
}

/// `xml` with the one place that reads `old` changed to `new`.
#[track_caller]
pub(crate) fn edited(xml: &str, old: &str, new: &str) -> String {
    assert_eq!(xml.matches(old).count(), 1, "the model must have `{old}` exactly once");
    xml.replace(old, new)
}

pub(crate) fn network(xml: &str) -> Network {
    Network::new(&Model::parse("model.xml", xml).unwrap()).unwrap()
}

/// Checks the first of a model's queries whose meaning starts with these words, on a variant of the model.
pub(crate) fn check(xml: &str, model: &str, meaning: &str) -> Outcome {
    let query = queries(model).into_iter().find(|query| query.meaning().starts_with(meaning)).unwrap();
    network(xml).check(&query, Options::default())
}

/// Compares a generated file with what it should hold. With `UPDATE=1`, writes it first.
#[track_caller]
pub(crate) fn assert_current(name: &str, expected: &str) {
    let file = path(name);
    if std::env::var_os("UPDATE").is_some() {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(&file, expected).unwrap();
    }
    assert!(
        fs::read_to_string(file).is_ok_and(|found| found == expected),
        "{name} is out of date; run `UPDATE=1 cargo test --test verification current`"
    );
}
