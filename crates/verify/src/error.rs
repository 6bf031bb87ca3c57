//! The one error type of the crate.

use std::fmt;

/// What kind of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be read, or is not a valid model or query.
    Input,
    /// The file uses a part of UPPAAL that the checker does not have.
    Unsupported,
    /// The model did something invalid while it ran, such as an assignment out of range.
    Evaluation,
    /// A limit of size, nesting or states was reached.
    Limit,
    /// A [`Walk`](crate::Walk) was asked for a step that the model does not allow.
    Step,
    /// `verifyta` could not be run, or gave no definite verdict.
    Verifyta,
}

/// A cause, with the file and line that it lies in. It prints as `file:line: cause`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

/// Boxed so that a `Result` stays small in the evaluator's inner loop.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    file: Option<String>,
    line: Option<u32>,
    cause: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line of the file, counted from 1.
    pub fn line(&self) -> Option<u32> {
        self.0.line
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, file: None, line: None, cause: cause.into() }))
    }

    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    /// `features` is a plural noun, such as "stopwatches".
    pub(crate) fn unsupported(features: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, format!("{features} are not supported"))
    }

    pub(crate) fn evaluation(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Evaluation, cause)
    }

    pub(crate) fn limit(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, cause)
    }

    /// The innermost caller knows best, so a line that is already set stays.
    pub(crate) fn on_line(mut self, line: u32) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// As with the line, a file that is already set stays.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn with_note(mut self, note: impl fmt::Display) -> Self {
        self.0.cause = format!("{} ({note})", self.0.cause);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.file, self.0.line) {
            (Some(file), Some(line)) => write!(out, "{file}:{line}: ")?,
            (Some(file), None) => write!(out, "{file}: ")?,
            (None, _) => {}
        }
        out.write_str(&self.0.cause)
    }
}

impl std::error::Error for Error {}

/// The error for a name that is not among `known`, with the closest one as a hint.
pub(crate) fn unknown_name<'a>(cause: String, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let closest = known
        .map(|other| (strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase()), other))
        .filter(|(distance, _)| *distance <= name.len() / 3)
        .min();
    match closest {
        Some((_, other)) => Error::input(format!("{cause}; did you mean `{other}`?")),
        None => Error::input(cause),
    }
}
