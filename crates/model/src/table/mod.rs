//! The reader of tables' files. `docs/tables.md` is the reference.
//!
//! A row is never dropped, and a number never guessed, in silence. Each step refuses what it cannot settle, or
//! goes on and adds to the [`Warnings`]:
//!
//! | module | from | to |
//! |---|---|---|
//! | [`sheet`] | a file | rows of cells |
//! | [`columns`] | rows of cells | the cells of the wanted columns |
//! | [`values`] | cells | numbers |
//! | [`function`] | two columns of numbers | the points of a function |
//!
//! The last three learn what one cell says from [`cell`], [`number`] and [`time`].

mod cell;
mod columns;
mod function;
mod number;
mod sheet;
#[cfg(test)]
mod tests;
mod time;
mod values;
mod warnings;

use std::fmt;
use std::path::PathBuf;

pub(crate) use function::Points;
pub(crate) use number::Decimal;
pub(crate) use warnings::Warnings;

use crate::error::Result;
use crate::text::Span;
use sheet::Sheet;

/// Picks a column or a sheet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Selector {
    Name(String),
    /// From 0, though users count from 1.
    Index(usize),
}

/// A selector, and where the model gives it.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub(crate) selector: Selector,
    pub(crate) span: Span,
}

impl Key {
    fn name(&self) -> Option<&str> {
        match &self.selector {
            Selector::Name(name) => Some(name),
            Selector::Index(_) => None,
        }
    }
}

/// Names a column in a message.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.selector {
            Selector::Name(name) => write!(f, "`{name}`"),
            Selector::Index(index) => write!(f, "column {}", index + 1),
        }
    }
}

/// What a model says of a table's file.
#[derive(Debug)]
pub(crate) struct Request {
    pub(crate) path: PathBuf,
    /// Where the model names the file.
    pub(crate) named_at: Span,
    pub(crate) sheet: Option<Key>,
    pub(crate) x: Key,
    pub(crate) y: Key,
    pub(crate) decimal: Option<Decimal>,
    /// The unit in which dates and times are counted, in seconds.
    pub(crate) time_unit: f64,
}

/// Reads a function of one argument.
pub(crate) fn read(request: &Request, warnings: &mut Warnings) -> Result<Points> {
    let sheet = Sheet::open(&request.path, &request.named_at, request.sheet.as_ref(), warnings)?;
    let columns = columns::pick(&sheet, &[&request.x, &request.y], warnings)?;
    let numbers = values::read(&columns, request.decimal, request.time_unit, warnings)?;
    function::points(&columns, &numbers[0], &numbers[1], warnings)
}
