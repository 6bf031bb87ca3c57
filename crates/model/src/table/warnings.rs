//! What the reader passed over or assumed, with one warning for each kind.

use crate::error::ModelError;
use crate::text::Span;

#[derive(Debug)]
struct Warning {
    message: String,
    /// The first row that it is about.
    first: Span,
    rows: usize,
}

/// The warnings about one table.
#[derive(Debug, Default)]
pub(crate) struct Warnings(Vec<Warning>);

impl Warnings {
    /// Rows with the same message share a warning, so a message that many rows may get must not quote its row.
    pub(super) fn add(&mut self, row: Span, message: &str) {
        match self.0.iter_mut().find(|warning| warning.message == message) {
            Some(warning) => warning.rows += 1,
            None => self.0.push(Warning { message: message.to_owned(), first: row, rows: 1 }),
        }
    }

    pub(crate) fn messages(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|Warning { message, first, rows }| {
            let extent = match rows {
                1 => String::new(),
                _ => format!(" (the first of {rows} such rows)"),
            };
            // An error displays without the control characters that a file's name or a cell may hold.
            ModelError::new(format!("{first}: {message}{extent}")).to_string()
        })
    }
}
