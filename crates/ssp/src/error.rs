//! What is wrong with a system, and where.

use std::fmt::{self, Display};

use hybridge_text::{Span, near_miss, printable};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a system is refused.
#[derive(Clone, Debug)]
pub struct Error {
    /// The place at fault. Without one, the message names the file.
    pub span: Option<Span>,
    /// The cause.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
}

impl Error {
    pub(crate) fn at(span: &Span, message: impl Display) -> Self {
        Self::new(Some(span), message)
    }

    pub(crate) fn new(span: Option<&Span>, message: impl Display) -> Self {
        Self { span: span.cloned(), message: message.to_string(), help: None }
    }

    #[must_use]
    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds the candidate that `word` seems to misspell, if there is one.
    #[must_use]
    pub(crate) fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match near_miss(word, candidates) {
            Some(guess) => self.help(format!("did you mean `{guess}`?")),
            None => self,
        }
    }
}

/// Warns of something that is doubtful, but need not stop a run.
pub(crate) fn warn(span: &Span, message: impl Display) {
    tracing::warn!("{}", printable(&format!("{span}: {message}")));
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(span) = &self.span {
            write!(f, "{span}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
