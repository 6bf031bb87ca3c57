//! A table's file, with its columns picked in each way.

#![no_main]

use std::fs;

use hybridge_model::{Model, Overrides};
use libfuzzer_sys::fuzz_target;

const KEYS: [&str; 6] = [
    "x = 't', y = 'y'",
    "x = 1, y = 2",
    "x = 'time', y = 3, decimal = ','",
    "x = 2, y = 1, sheet = 2",
    "x = 1, y = 2, z = 3",
    "interpolation = 'hold'",
];

fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data"), bytes).unwrap();
    for keys in KEYS {
        let text = format!("run.stop = 1\ncontinuous.tables.f = {{ file = 'data', {keys} }}");
        let model = Model::parse(&text, &folder.path().join("fuzz.toml"), &Overrides::default()).unwrap();
        if let Err(error) = model.outline() {
            drop(error.to_string());
        }
    }
});
