//! The reader of tables. `docs/tables.md` is the reference.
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
//! | [`grid`] | three columns of numbers, or a matrix | a function of two arguments |
//!
//! The steps learn what one cell says from [`cell`], [`number`] and [`time`]. A table without a file is read
//! by [`written`].

mod cell;
mod columns;
mod function;
mod grid;
mod number;
mod sheet;
#[cfg(test)]
mod tests;
mod time;
mod values;
mod warnings;
mod written;

use std::fmt;
use std::path::PathBuf;

pub(crate) use function::Points;
pub(crate) use grid::Grid;
pub(crate) use number::Decimal;
pub(crate) use warnings::Warnings;
pub(crate) use written::read_written;

use crate::error::Result;
use crate::text::Span;
use columns::Matrix;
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
    /// The columns of the one or two arguments, and then that of the value. A matrix has none.
    pub(crate) columns: Vec<Key>,
    pub(crate) decimal: Option<Decimal>,
    /// The unit in which dates and times are counted, in seconds.
    pub(crate) time_unit: f64,
}

/// What a table gives: a function of one argument, or of two.
#[derive(Debug)]
pub(crate) enum Function {
    Curve(Points),
    Surface(Grid),
}

/// Reads a table's file.
pub(crate) fn read(request: &Request, warnings: &mut Warnings) -> Result<Function> {
    let sheet = Sheet::open(&request.path, &request.named_at, request.sheet.as_ref(), warnings)?;
    if request.columns.is_empty() {
        return read_matrix(&sheet, request, warnings).map(Function::Surface);
    }
    let columns = columns::pick(&sheet, &request.columns.iter().collect::<Vec<_>>(), warnings)?;
    let numbers = values::read(&columns, request.decimal, request.time_unit, warnings)?;
    match numbers.as_slice() {
        [x, y] => function::points(&columns, x, y, warnings).map(Function::Curve),
        triples => grid::of_triples(&columns, triples).map(Function::Surface),
    }
}

fn read_matrix(sheet: &Sheet, request: &Request, warnings: &mut Warnings) -> Result<Grid> {
    let matrix = Matrix::find(sheet, &request.named_at)?;
    let key = |place| Key { selector: Selector::Index(place), span: request.named_at.clone() };
    let keys: Vec<Key> = matrix.places.clone().map(key).collect();
    let columns = matrix.columns(&keys, warnings)?;
    let numbers = values::read(&columns, request.decimal, request.time_unit, warnings)?;
    grid::of_matrix(&columns, &numbers)
}
