//! The cells of a matrix that has one axis in its first column, and the other in its first row.
//!
//! A grid can have no gap, so a row that a table of one argument would pass over is refused here.

use std::ops::Range;

use super::header::{is_comment, without_mark};
use super::layout::{best_delimiter, has_values, sample};
use super::{Column, Columns, PREAMBLE_ROWS};
use crate::error::{ModelError, Result};
use crate::table::cell::{is_meant_as_value, is_spreadsheet_error, is_value};
use crate::table::number::Decimal;
use crate::table::sheet::{Cell, Delimiter, Flaw, Row, Sheet, WIDTH_LIMIT};
use crate::table::{Key, Warnings};
use crate::text::Span;

/// How many columns of labels or margin may stand to the left of the matrix.
const MARGIN_COLUMNS: usize = 8;
const SHAPE_HELP: &str = "a `file` without `x` and `y` holds a matrix, with the first argument down its first \
    column and the second along its first row. To read columns, name them with `x` and `y`, and `z` for two \
    arguments";

/// Where a matrix stands in its sheet.
pub(in crate::table) struct Matrix<'a> {
    sheet: &'a Sheet,
    delimiter: Delimiter,
    /// The places of its columns, of which the first is an axis.
    pub(in crate::table) places: Range<usize>,
}

impl<'a> Matrix<'a> {
    pub(in crate::table) fn find(sheet: &'a Sheet, named_at: &Span) -> Result<Self> {
        for left in 0..=MARGIN_COLUMNS {
            let first_two = [left, left + 1];
            let Some(delimiter) = best_delimiter(sheet, sheet.start(), &first_two) else { continue };
            let mut rows = sample(sheet, delimiter, sheet.start());
            rows.retain(|row| has_values(row, &first_two));
            // The median width is the matrix's own, so that a faulty row is the one that gets the blame.
            let mut ends: Vec<usize> = rows.iter().map(end_of_values).collect();
            ends.sort_unstable();
            if let Some(&end) = ends.get(ends.len() / 2) {
                return Ok(Self { sheet, delimiter, places: left..end });
            }
        }
        let message = format_args!("there is no matrix of numbers in {}", sheet.span(sheet.start()));
        Err(ModelError::at(named_at, message).help(SHAPE_HELP))
    }

    /// Its cells, with a key for each column. The first row is the axis, and its corner is empty.
    pub(in crate::table) fn columns(&self, keys: &'a [Key], warnings: &mut Warnings) -> Result<Columns<'a>> {
        let list = keys.iter().map(|key| Column { key, units: Vec::new(), cells: Vec::new() }).collect();
        let mut columns = Columns { sheet: self.sheet, delimiter: self.delimiter, list, starts: Vec::new() };
        let axis = self.axis_row(warnings)?;
        self.push(&mut columns, &axis, 1)?;
        for row in self.sheet.rows(self.delimiter, axis.end()) {
            let is_remark = is_comment(&row) && !is_spreadsheet_error(row.cell(0).text);
            let has_value = self.texts(&row).map(without_mark).any(is_meant_as_value);
            if has_value && !is_remark {
                self.push(&mut columns, &row, 0)?;
            } else if is_remark && self.is_mostly(&row, is_value) {
                let message =
                    "this row is taken for a comment and passed over; if it is data, remove its mark";
                warnings.add(self.sheet.span(row.start), message);
            } else if !is_remark && row.text.contains(char::is_alphanumeric) {
                self.check_flaw(&row)?;
                let message = "this row has no number in the matrix's columns, and is passed over";
                warnings.add(self.sheet.span(row.start), message);
            }
        }
        if columns.starts.len() == 1 {
            return Err(self.fault(&axis, "the matrix has no rows under its first").help(SHAPE_HELP));
        }
        Ok(columns)
    }

    /// The first row of numbers, with its cells above the columns that they belong to.
    fn axis_row(&self, warnings: &mut Warnings) -> Result<Row<'a>> {
        let mut above = None;
        for row in self.sheet.rows(self.delimiter, self.sheet.start()).take(PREAMBLE_ROWS) {
            if row.filled_width() == 0 {
                continue;
            }
            let row = self.aligned(row);
            if !is_comment(&row) && self.is_mostly(&row, is_meant_as_value) {
                self.check_corner(&row, above.as_ref(), warnings)?;
                return Ok(row);
            }
            above = Some(row);
        }
        let span = self.sheet.span(self.sheet.start());
        Err(ModelError::at(&span, "no row of this matrix is filled with numbers").help(SHAPE_HELP))
    }

    /// Between blanks, the corner may have several words or none. R leaves it out with any delimiter, and puts
    /// the axis in quotes.
    fn aligned(&self, mut row: Row<'a>) -> Row<'a> {
        let count = self.places.len() - 1;
        let values = row.cells.iter().rev().take_while(|cell| is_value(cell.text)).count();
        let is_from_r = row.cells.len() == count && row.cells.iter().all(|cell| cell.is_quoted);
        let has_blanks = matches!(self.delimiter, Delimiter::Blanks | Delimiter::BlanksOutsideDates);
        if values == count && (has_blanks || is_from_r) && !is_comment(&row) {
            row.cells.splice(..row.cells.len() - count, vec![Cell::default(); self.places.start + 1]);
        }
        row
    }

    /// With a number in the corner, the axis looks like any row of data, and the true axis may be above it.
    fn check_corner(&self, axis: &Row<'a>, above: Option<&Row<'a>>, warnings: &mut Warnings) -> Result<()> {
        let corner = axis.cell(self.places.start).text;
        if !is_value(corner) {
            return Ok(());
        }
        if let Some(above) = above {
            if is_comment(above) && self.is_mostly(above, is_value) {
                let fault =
                    self.fault(above, "this row starts like a comment, but looks like the matrix's axis");
                return Err(fault.help("remove its mark if it is the axis, and otherwise the whole row"));
            }
            let has_headings =
                above.filled_width() == self.places.end && self.is_mostly(above, |text| !text.is_empty());
            if !is_comment(above) && has_headings {
                let fault =
                    self.fault(above, "this row has headings, where a matrix has the numbers of an axis");
                return Err(fault.help(SHAPE_HELP));
            }
        }
        // Modelica's custom is a zero. But after a label, that may as well be the first value of the axis.
        let is_zero = [Decimal::Point, Decimal::Comma].iter().any(|mark| mark.read(corner) == Some(0.0));
        if !is_zero || axis.texts().take(self.places.start).any(|text| !text.is_empty()) {
            let message = "this row is taken for the axis of the second argument, and its first number is passed \
                           over; if that is meant, empty that cell or write 0 there, with no label before it";
            warnings.add(self.sheet.span(axis.start), message);
        }
        Ok(())
    }

    /// Adds a row, of which the first `skipped` cells count as empty.
    fn push(&self, columns: &mut Columns<'a>, row: &Row<'a>, skipped: usize) -> Result<()> {
        self.check_flaw(row)?;
        if end_of_values(row) > self.places.end {
            let fault = self.fault(row, "this row has more numbers than the others of the matrix");
            return Err(fault.help("if a number has a comma or a blank in it, put it in quotes"));
        }
        for (index, place) in self.places.clone().enumerate() {
            let cell = if index < skipped { Cell::default() } else { row.cell(place) };
            if index >= skipped && cell.text.is_empty() {
                let fault = self.fault(row, &format!("this row has no value in column {}", place + 1));
                return Err(fault.help("a matrix needs a number in each cell but its corner"));
            }
            columns.list[index].cells.push(cell);
        }
        columns.starts.push(row.start);
        Ok(())
    }

    /// Refuses a row that may have lost cells, or swallowed other rows.
    fn check_flaw(&self, row: &Row<'a>) -> Result<()> {
        let has_row_inside = |cell: &Cell<'_>| cell.text.lines().skip(1).any(is_meant_as_value);
        if row.flaw == Some(Flaw::TooWide) {
            Err(self.fault(row, &format!("this row has more cells than the limit of {WIDTH_LIMIT}")))
        } else if row.flaw.is_some() || row.cells.iter().any(has_row_inside) {
            Err(self
                .fault(row, "a quote in this row is not closed in its own cell")
                .help("close it, or remove it"))
        } else {
            Ok(())
        }
    }

    fn texts(&self, row: &Row<'a>) -> impl Iterator<Item = &'a str> {
        self.places.clone().map(|place| row.cell(place).text)
    }

    /// Whether more than half of a row's cells to the right of the first column pass a test.
    fn is_mostly(&self, row: &Row<'a>, test: impl Fn(&str) -> bool) -> bool {
        2 * self.texts(row).skip(1).filter(|text| test(text)).count() > self.places.len() - 1
    }

    fn fault(&self, row: &Row<'_>, message: &str) -> ModelError {
        ModelError::at(&self.sheet.span(row.start), message)
    }
}

/// The place after a row's last number, or after what was meant as one.
fn end_of_values(row: &Row<'_>) -> usize {
    row.cells.iter().rposition(|cell| is_meant_as_value(cell.text)).map_or(0, |last| last + 1)
}
