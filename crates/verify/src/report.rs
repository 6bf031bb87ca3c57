//! Checking a query, and the result in words and as JSON.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::compile;
use crate::error::Error;
use crate::explored::Effort;
use crate::input::Query;
use crate::network::Network;
use crate::search::search;
use crate::trace::Trace;

/// How far a search may go.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options {
    /// The states that one search may store. Without it, the limits are 10 million states and 4 GiB.
    pub max_states: Option<u64>,
}

/// What became of one query. It prints as a paragraph, with its trace.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// The query.
    pub query: Query,
    /// Whether it is satisfied, or why there is no verdict.
    pub satisfied: Result<bool, Error>,
    /// The symbolic states that were visited. `verifyta` may not say.
    pub explored: Option<u64>,
    /// The symbolic states that were left at the end, after subsumption.
    pub stored: Option<u64>,
    /// A witness of `E<>` or `E[]`, or a counterexample to `A[]`, `A<>` or `-->`.
    pub trace: Option<Trace>,
}

/// The outcomes of several queries. It prints as paragraphs and a summary, and serialises as
/// `{"results": [{"query", "satisfied", "states"}]}`. A query without a verdict has `null` and an `"error"`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// In the order of the queries.
    pub results: Vec<Outcome>,
}

impl Network {
    /// Decides one query.
    pub fn check(&self, query: &Query, options: Options) -> Outcome {
        let mut effort = Effort::default();
        let mut trace = None;
        let satisfied = compile::property(self, query).and_then(|(property, satisfied_if_found)| {
            trace = search(self, &property, options.max_states, &mut effort)?;
            Ok(trace.is_some() == satisfied_if_found)
        });
        Outcome {
            query: query.clone(),
            satisfied: satisfied.map_err(|error| error.on_line(query.line).in_file(&query.file)),
            explored: Some(effort.explored),
            stored: Some(effort.stored),
            trace,
        }
    }
}

impl Report {
    /// Whether every query has a verdict, and is satisfied.
    pub fn all_satisfied(&self) -> bool {
        self.results.iter().all(|outcome| outcome.satisfied == Ok(true))
    }

    /// Why queries were left without a verdict.
    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        self.results.iter().filter_map(|outcome| outcome.satisfied.as_ref().err())
    }

    /// One line, such as `3 of 4 queries satisfied, 1 NOT satisfied`.
    pub fn summary(&self) -> String {
        let count = |verdict| self.results.iter().filter(|outcome| outcome.satisfied == Ok(verdict)).count();
        let noun = if self.results.len() == 1 { "query" } else { "queries" };
        let others = [(count(false), "NOT satisfied"), (self.errors().count(), "without a verdict")];
        let others =
            others.iter().filter(|(count, _)| *count > 0).map(|(count, label)| format!(", {count} {label}"));
        format!("{} of {} {noun} satisfied{}", count(true), self.results.len(), others.collect::<String>())
    }
}

impl FromIterator<Outcome> for Report {
    fn from_iter<I: IntoIterator<Item = Outcome>>(outcomes: I) -> Self {
        Self { results: outcomes.into_iter().collect() }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.results.iter().try_for_each(|outcome| writeln!(out, "{outcome}"))?;
        writeln!(out, "{}", self.summary())
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}", self.query.text())?;
        if !self.query.meaning().is_empty() {
            writeln!(out, "  meaning: {}", self.query.meaning())?;
        }
        let (verdict, title) = match &self.satisfied {
            Ok(true) => ("satisfied", "witness"),
            Ok(false) => ("NOT satisfied", "counterexample"),
            Err(error) => return writeln!(out, "  no verdict: {error}"),
        };
        write!(out, "  {verdict}")?;
        if let Some(explored) = self.explored {
            let stored = self.stored.map(|stored| format!(", {stored} stored")).unwrap_or_default();
            write!(out, " ({explored} {} explored{stored})", if explored == 1 { "state" } else { "states" })?;
        }
        writeln!(out)?;
        let Some(trace) = &self.trace else { return Ok(()) };
        writeln!(out, "  {title}:")?;
        trace.to_string().lines().try_for_each(|line| writeln!(out, "    {line}"))
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Wire<'a> {
            query: &'a str,
            satisfied: Option<bool>,
            states: Option<u64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            error: Option<String>,
        }
        let (satisfied, error) =
            (self.satisfied.as_ref().ok().copied(), self.satisfied.as_ref().err().map(Error::to_string));
        Wire { query: self.query.text(), satisfied, states: self.explored, error }.serialize(serializer)
    }
}
