//! From the cells of columns to numbers. The notation is chosen for a whole file, never cell by cell.

mod notation;
mod times;

use super::Warnings;
use super::cell::is_formula;
use super::columns::Columns;
use super::number::{Decimal, is_number};
use super::sheet::{Cell, Format};
use super::time::is_time;
use crate::error::{ModelError, Result};

/// A message shows this many characters of a cell.
const CHARACTERS_SHOWN: usize = 60;

/// A number for each cell of each column, or `None` for an empty cell. Times in the first column count from its
/// first, in units of `time_unit` seconds.
pub(super) fn read(
    columns: &Columns<'_>,
    declared: Option<Decimal>,
    time_unit: f64,
    warnings: &mut Warnings,
) -> Result<Vec<Vec<Option<f64>>>> {
    let first = columns.list[0].cells.iter().find(|cell| !cell.text.is_empty());
    let mut numbers = Vec::new();
    if first.is_some_and(|cell| is_time(cell.text) && !is_number(cell.text)) {
        numbers.push(times::read(columns, time_unit, warnings)?);
    }
    let numeric = numbers.len()..columns.list.len();
    let decimal = match (columns.sheet.format, declared) {
        (Format::Matrix { .. }, _) => Decimal::Point,
        (_, Some(declared)) => declared,
        (_, None) => notation::infer(columns, numeric.clone(), warnings)?,
    };
    for column in numeric {
        let mut values = Vec::new();
        for (row, cell) in columns.list[column].cells.iter().enumerate() {
            let mark = if is_stored_as_number(columns, cell) { Decimal::Point } else { decimal };
            let value = mark.read(cell.text);
            if value.is_none() && !cell.text.is_empty() {
                return Err(no_number(columns, column, row, declared));
            }
            values.push(value);
        }
        numbers.push(values);
    }
    Ok(numbers)
}

/// Whether a cell was a number in a workbook, and so has no notation.
fn is_stored_as_number(columns: &Columns<'_>, cell: &Cell<'_>) -> bool {
    columns.sheet.format == Format::Workbook && !cell.is_quoted
}

/// Such as "`1,500` under `P`".
fn describe(columns: &Columns<'_>, column: usize, row: usize) -> String {
    let text = columns.list[column].cells[row].text;
    let shown: String = text.chars().take(CHARACTERS_SHOWN).collect();
    let more = if shown.len() < text.len() { "…" } else { "" };
    format!("`{shown}{more}` under {}", columns.list[column].key)
}

fn fault(columns: &Columns<'_>, column: usize, row: usize, why: &str) -> ModelError {
    ModelError::at(&columns.row_span(row), format_args!("{} {why}", describe(columns, column, row)))
}

fn no_number(columns: &Columns<'_>, column: usize, row: usize, declared: Option<Decimal>) -> ModelError {
    let text = columns.list[column].cells[row].text;
    let fault = |why: &str| fault(columns, column, row, why);
    if is_formula(text) {
        fault("is a formula whose result was not saved")
            .help("calculate the file in a spreadsheet, and save it")
    } else if is_number(text) && declared.is_some() {
        fault("has another decimal mark than the table's `decimal`")
    } else if is_number(text) {
        fault("has another decimal mark than the rows above")
    } else if is_time(text) {
        fault("is no number").help("only `x` may hold dates or times, and then in every row")
    } else {
        fault("is no number")
    }
}
