//! From rows of cells to the cells of the wanted columns.

mod body;
mod header;
mod layout;
mod matrix;
mod width;

pub(super) use matrix::Matrix;

use super::sheet::{Cell, Delimiter, Row, Sheet};
use super::{Key, Warnings};
use crate::error::Result;
use crate::text::Span;

/// How many rows of title and notes may stand above the table.
const PREAMBLE_ROWS: usize = 1000;

/// The cells under one heading.
pub(super) struct Column<'a> {
    pub(super) key: &'a Key,
    /// Its cells in the rows of units.
    pub(super) units: Vec<&'a str>,
    /// One for each row of data. A missing value is empty.
    pub(super) cells: Vec<Cell<'a>>,
}

/// The wanted columns of at least one row. The first column is the argument, which alone may hold times.
pub(super) struct Columns<'a> {
    pub(super) sheet: &'a Sheet,
    pub(super) delimiter: Delimiter,
    pub(super) list: Vec<Column<'a>>,
    /// The offset of each row.
    starts: Vec<usize>,
}

impl<'a> Columns<'a> {
    pub(super) fn row_span(&self, row: usize) -> Span {
        self.sheet.span(self.starts[row])
    }

    /// The rows of data again, with the cells of all their columns.
    pub(super) fn whole_rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.starts.iter().filter_map(|&start| self.sheet.rows(self.delimiter, start).next())
    }
}

/// Finds the table in a sheet, and takes these columns from its rows of data.
pub(super) fn pick<'a>(sheet: &'a Sheet, keys: &[&'a Key], warnings: &mut Warnings) -> Result<Columns<'a>> {
    let layout = layout::find(sheet, keys, warnings)?;
    body::read(sheet, &layout, keys, warnings)
}
