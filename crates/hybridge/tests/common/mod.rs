//! Reading the results of a run.

#![allow(dead_code)] // Each of the two test programs uses a part.

pub(crate) mod models;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap()
}

pub(crate) fn case(name: &str) -> PathBuf {
    repository().join(format!("tests/cases/{name}.toml"))
}

pub(crate) type Row = HashMap<String, String>;

/// The files of one run.
#[derive(Debug)]
pub(crate) struct Results {
    pub(crate) signals_csv: String,
    pub(crate) events_csv: String,
    pub(crate) summary: Value,
}

impl Results {
    pub(crate) fn read(folder: &Path) -> Self {
        let text =
            |name| fs::read_to_string(folder.join(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        let summary = serde_json::from_str(&text("summary.json")).unwrap();
        Self { signals_csv: text("signals.csv"), events_csv: text("events.csv"), summary }
    }

    pub(crate) fn rows(&self) -> Vec<Row> {
        table(&self.signals_csv)
    }

    pub(crate) fn firings(&self, event: &str) -> Vec<Row> {
        table(&self.events_csv).into_iter().filter(|row| row["event"] == event).collect()
    }

    pub(crate) fn times(&self, event: &str) -> Vec<f64> {
        numbers(&self.firings(event), "time")
    }

    pub(crate) fn payloads(&self, event: &str) -> Vec<f64> {
        numbers(&self.firings(event), "value")
    }

    /// A signal's value in each row at a time.
    pub(crate) fn values_at(&self, time: f64, signal: &str) -> Vec<f64> {
        let mut rows = self.rows();
        rows.retain(|row| row["time"].parse() == Ok(time));
        numbers(&rows, signal)
    }

    pub(crate) fn last(&self, signal: &str) -> f64 {
        self.rows().last().unwrap()[signal].parse().unwrap()
    }

    /// The kind, time and message of the error.
    pub(crate) fn error(&self) -> (&str, f64, &str) {
        let error = &self.summary["error"];
        assert!(error.is_object(), "the run did not fail");
        (error["kind"].as_str().unwrap(), error["time"].as_f64().unwrap(), error["message"].as_str().unwrap())
    }

    pub(crate) fn count(&self, key: &str) -> u64 {
        self.summary.pointer(&format!("/{key}")).unwrap().as_u64().unwrap()
    }

    #[track_caller]
    pub(crate) fn completed(self) -> Self {
        assert_eq!(self.summary["status"], "completed", "{}", self.summary);
        self
    }

    #[track_caller]
    pub(crate) fn assert_same(&self, other: &Self, what: &str) {
        for (own, others) in [(&self.events_csv, &other.events_csv), (&self.signals_csv, &other.signals_csv)]
        {
            let difference = own.lines().zip(others.lines()).find(|(a, b)| a != b);
            assert!(own == others, "{what}: {difference:?}, of {} and {} bytes", own.len(), others.len());
        }
        assert_eq!(self.summary["error"], other.summary["error"], "{what}");
    }
}

/// Fails on a row that is cut short.
pub(crate) fn table(text: &str) -> Vec<Row> {
    assert!(text.ends_with('\n'));
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub(crate) fn numbers(rows: &[Row], column: &str) -> Vec<f64> {
    rows.iter().map(|row| row[column].parse().unwrap()).collect()
}

/// The tolerance is relative, but absolute below 1.
#[track_caller]
pub(crate) fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}
