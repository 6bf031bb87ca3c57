//! What is wrong with a model, and where.

use std::fmt;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use hybridge_protocol::{ErrorKind, Failure};
use hybridge_text::{Span, near_miss};

pub(crate) type Result<T> = std::result::Result<T, ModelError>;

/// A fault in a model file or in the flags that go with it. It displays with file, line, column and excerpt.
#[derive(Clone, Debug)]
pub struct ModelError {
    message: String,
    excerpt: String,
    help: Option<String>,
}

impl ModelError {
    /// A fault that has no place in a text.
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), excerpt: String::new(), help: None }
    }

    pub(crate) fn at(span: &Span, message: impl fmt::Display) -> Self {
        let (line, text, range) = span.line();
        let snippet = Snippet::source(text).line_start(line).annotation(AnnotationKind::Primary.span(range));
        let rendered =
            Renderer::plain().render(&[annotate_snippets::Group::with_level(Level::ERROR).element(snippet)]);
        Self { message: format!("{span}: {message}"), excerpt: rendered, help: None }
    }

    pub(crate) fn of_equations(fault: hybridge_equations::Fault) -> Self {
        Self::at(&fault.span, fault.message).help(fault.help)
    }

    /// `user` is the place that names the system, if there is one.
    pub(crate) fn of_system(error: hybridge_ssp::Error, user: Option<&Span>) -> Self {
        let fault = match error.span.as_ref().or(user) {
            Some(span) => Self::at(span, error.message),
            None => Self::new(error.message),
        };
        Self { help: error.help, ..fault }
    }

    #[must_use]
    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Adds the candidate that `word` seems to misspell, if there is one.
    #[must_use]
    pub(crate) fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match near_miss(word, candidates) {
            Some(guess) => self.help(format!("did you mean `{guess}`?")),
            None => self,
        }
    }

    /// Adds the next fault of a list.
    #[must_use]
    pub(crate) fn and(self, next: Self) -> Self {
        Self { message: format!("{self}\n{}", next.message), ..next }
    }
}

impl fmt::Display for ModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self.message.replace(|character: char| character.is_control() && character != '\n', "\u{fffd}"),
        )?;
        if !self.excerpt.is_empty() {
            write!(f, "\n{}", self.excerpt)?;
        }
        self.help.iter().try_for_each(|help| write!(f, "\n  help: {help}"))
    }
}

impl std::error::Error for ModelError {}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        Self::new(ErrorKind::Refused, error.to_string())
    }
}
