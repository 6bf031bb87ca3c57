//! Has UPPAAL's own `verifyta` check a model.
//!
//! That program exits with 0 whatever the verdicts, so they are read from its output.

use std::path::{Path, absolute};
use std::process::{Command, Output, Stdio};

use crate::error::{Error, ErrorKind, Result};
use crate::input::{Model, Query};
use crate::report::{Outcome, Report};

/// Lines of the program's own words that an error quotes.
const QUOTED_LINES: usize = 5;

/// Runs `program` on a model file, for the queries of a `.q` file or else the model's own.
/// A bare name such as `verifyta` is looked up on the `PATH`.
///
/// # Errors
/// If a file cannot be read, the program cannot be run, or it gives no verdict at all, as without a licence.
pub fn verifyta(program: &Path, model: &Path, queries: Option<&Path>) -> Result<Report> {
    let embedded = Model::read(model)?.queries().to_vec();
    let asked = queries.map_or(Ok(embedded), Query::read_all)?;
    let output = run(program, [model].into_iter().chain(queries))?;
    let answers = answers(&plain(&output.stdout));
    if answers.len() > asked.len() {
        return Err(failure(format!("verifyta gave {} verdicts for {} queries", answers.len(), asked.len())));
    }
    if answers.len() < asked.len() && !answers.is_empty() && output.status.success() {
        // It may have passed over any of them, so no verdict can be matched with its query.
        return Err(complaint(&output).with_note(format_args!(
            "{} verdicts for {} queries",
            answers.len(),
            asked.len()
        )));
    }
    if answers.is_empty() || (answers.len() == asked.len() && !output.status.success()) {
        return Err(complaint(&output));
    }
    let mut answers = answers.into_iter();
    let outcome = |query: Query| {
        let missing = || Answer { satisfied: Err(complaint(&output)), explored: None, stored: None };
        let Answer { satisfied, explored, stored } = answers.next().unwrap_or_else(missing);
        let satisfied = satisfied.map_err(|error| error.on_line(query.line).in_file(&query.file));
        Outcome { query, satisfied, explored, stored, trace: None }
    };
    Ok(asked.into_iter().map(outcome).collect())
}

struct Answer {
    satisfied: Result<bool>,
    explored: Option<u64>,
    stored: Option<u64>,
}

fn failure(cause: String) -> Error {
    Error::new(ErrorKind::Verifyta, cause)
}

fn run<'a>(program: &Path, files: impl Iterator<Item = &'a Path>) -> Result<Output> {
    // An absolute path cannot be taken for an option. `-u` asks for the counts of states.
    let files: std::io::Result<Vec<_>> = files.map(absolute).collect();
    files.and_then(|files| Command::new(program).arg("-u").args(files).stdin(Stdio::null()).output()).map_err(
        |cause| {
            failure(format!("cannot run `{}`: {cause}", program.display()))
                .with_note("put UPPAAL's verifyta on the PATH, or name it with --verifyta")
        },
    )
}

/// The text without terminal escapes. A carriage return, which overwrites a line of progress, ends a line.
fn plain(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes).replace('\r', "\n");
    let mut parts = text.split("\u{1b}[");
    let first = parts.next().unwrap_or_default();
    // A control sequence ends with its first character from `@` to `~`.
    let after_sequence =
        parts.map(|part| part.split_once(|end| ('@'..='~').contains(&end)).map_or("", |(_, rest)| rest));
    [first].into_iter().chain(after_sequence).collect()
}

fn answers(output: &str) -> Vec<Answer> {
    let mut answers: Vec<Answer> = Vec::new();
    for line in output.lines() {
        let after = |label: &str| line.split_once(label).map(|(_, rest)| rest.trim());
        let count =
            |label: &str| after(label)?.trim_start_matches(':').split_whitespace().next()?.parse().ok();
        if let Some(verdict) = after("-- Formula ").or_else(|| after("-- Property ")) {
            let satisfied = match verdict {
                _ if verdict.starts_with("is satisfied") => Ok(true),
                _ if verdict.starts_with("is NOT satisfied") => Ok(false),
                _ => Err(failure(format!(
                    "verifyta is inconclusive: the formula {}",
                    verdict.trim_end_matches('.')
                ))),
            };
            answers.push(Answer { satisfied, explored: None, stored: None });
        } else if let Some(answer) = answers.last_mut() {
            answer.explored = answer.explored.or_else(|| count("-- States explored"));
            answer.stored = answer.stored.or_else(|| count("-- States stored"));
        }
    }
    answers
}

/// Why the program stopped short, in its own words.
fn complaint(output: &Output) -> Error {
    let (stdout, stderr) = (plain(&output.stdout), plain(&output.stderr));
    let all = || stdout.lines().chain(stderr.lines()).map(str::trim).filter(|line| !line.is_empty());
    let about_licence = |line: &&str| {
        let line = line.to_lowercase();
        (line.contains("license") || line.contains("licence")) && !line.contains("licensed to")
    };
    if let Some(line) = all().find(about_licence) {
        return failure(format!("verifyta needs a valid UPPAAL licence; it says: {line}"))
            .with_note("the built-in engine needs none");
    }
    let lines: Vec<&str> = all().collect();
    let last = lines[lines.len().saturating_sub(QUOTED_LINES)..].join(" | ");
    let said = if last.is_empty() { "it printed nothing".to_owned() } else { format!("it says: {last}") };
    failure(format!("verifyta failed to give every verdict ({}); {said}", output.status))
}
