//! Going through a table's rows: each is data, or is passed over for a stated reason.

use super::header::{self, is_comment, without_mark};
use super::layout::{Layout, has_values};
use super::width::Fit;
use super::{Column, Columns};
use crate::error::{ModelError, Result};
use crate::table::cell::{
    is_failed_number, is_meant_as_value, is_missing, is_placeholder, is_plain_unit, is_spreadsheet_error,
    is_value,
};
use crate::table::sheet::{Cell, Delimiter, Flaw, Row, Sheet, WIDTH_LIMIT};
use crate::table::time::is_time;
use crate::table::{Key, Warnings};

/// How many rows of units may stand under the header.
const UNIT_ROWS: usize = 2;
/// The labels of a row that sums up the others.
const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "totale", "sum", "summe", "gesamt", "average", "mean"];
const QUOTE_HELP: &str = "close the quote in its own cell, or remove it";

/// What a row under the header is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// An empty row, or the header again, as on each page of a listing.
    Filler,
    /// A line of dashes.
    Rule,
    Comment,
    Units,
    /// Words, and nothing like a number in the wanted columns.
    Note,
    Data,
}

struct Body<'a, 'b> {
    layout: &'b Layout<'a>,
    warnings: &'b mut Warnings,
    columns: Columns<'a>,
    /// The header and the rows of units, as written.
    head: Vec<&'a str>,
    /// The first note that has a word where a number belongs. Notes may end a table, but not interrupt it.
    misplaced_note: Option<Row<'a>>,
    /// Whether every row with values starts with a comment mark, which must then be part of their labels.
    are_all_marked: bool,
}

pub(super) fn read<'a>(
    sheet: &'a Sheet,
    layout: &Layout<'a>,
    keys: &[&'a Key],
    warnings: &mut Warnings,
) -> Result<Columns<'a>> {
    let list = keys.iter().map(|key| Column { key, units: Vec::new(), cells: Vec::new() }).collect();
    let columns = Columns { sheet, delimiter: layout.delimiter, list, starts: Vec::new() };
    let head = layout.header.iter().map(|header| header.text.trim()).collect();
    let mut rows = sheet.rows(layout.delimiter, layout.start);
    let are_all_marked = rows.all(|row| is_comment(&row) || !has_values(&row, &layout.places));
    let mut body = Body { layout, warnings, columns, head, misplaced_note: None, are_all_marked };
    body.check_preamble()?;
    body.read_rows(keys)?;
    if body.columns.starts.is_empty() {
        let header = layout.header.as_ref().map_or(layout.start, |header| header.start);
        return Err(ModelError::at(&sheet.span(header), "the table has no rows under its header"));
    }
    body.remove_totals();
    Ok(body.columns)
}

impl<'a> Body<'a, '_> {
    fn warn(&mut self, row: &Row<'_>, message: &str) {
        self.warnings.add(self.columns.sheet.span(row.start), message);
    }

    fn fault(&self, row: &Row<'_>, message: &str) -> ModelError {
        ModelError::at(&self.columns.sheet.span(row.start), message)
    }

    fn wanted(&self, row: &Row<'a>) -> impl Iterator<Item = &'a str> {
        self.layout.places.iter().map(|&place| row.cell(place).text)
    }

    /// Looks for rows of data above the table.
    fn check_preamble(&mut self) -> Result<()> {
        let (sheet, layout) = (self.columns.sheet, self.layout);
        for row in sheet.rows(layout.delimiter, sheet.start()).take_while(|row| row.start < layout.start) {
            self.check_lines(&row, 0)?;
            let is_above_header = layout.header.as_ref().is_some_and(|header| row.start < header.start);
            let has_only_values = || row.texts().all(|text| text.is_empty() || is_value(text));
            if is_above_header && has_values(&row, &layout.places) && has_only_values() {
                self.warn(&row, "this row of numbers is above the header, and is passed over");
            } else if layout.header.is_none() && is_comment(&row) {
                self.pass_comment(&row);
            }
        }
        Ok(())
    }

    fn read_rows(&mut self, keys: &[&Key]) -> Result<()> {
        let (mut before, mut is_underlined) = (None, false);
        for row in self.columns.sheet.rows(self.layout.delimiter, self.layout.start) {
            let kind = self.kind_of(&row);
            self.check_flaws(&row, kind)?;
            match kind {
                Kind::Rule if before.is_none() => is_underlined = true,
                // ngspice prints the columns that do not fit its page as a second table, with a title of its own.
                Kind::Rule if is_underlined && before == Some(Kind::Note) => {
                    self.warn(&row, "another table starts here, so the rest of the file is passed over");
                    break;
                }
                Kind::Filler | Kind::Rule => {}
                Kind::Comment => self.pass_comment(&row),
                Kind::Units => self.take_units(&row, keys),
                Kind::Note => self.pass_note(row),
                Kind::Data => self.take_data(&row)?,
            }
            before = Some(kind);
        }
        Ok(())
    }

    fn kind_of(&self, row: &Row<'a>) -> Kind {
        if row.filled_width() == 0 {
            Kind::Filler
        } else if is_comment(row) && !self.has_marked_label(row) {
            Kind::Comment
        } else if row.text.contains("---") && row.text.chars().all(|next| "-+|:,; \t".contains(next)) {
            Kind::Rule
        } else if self.columns.starts.is_empty() && self.is_units(row) {
            Kind::Units
        } else if self.head.contains(&row.text.trim()) && !has_values(row, &self.layout.places) {
            Kind::Filler
        } else if self.wanted(row).any(is_meant_as_value) {
            Kind::Data
        } else {
            Kind::Note
        }
    }

    /// Whether a row that starts with a comment mark is data, as with the label `#2` or the error `#N/A`.
    fn has_marked_label(&self, row: &Row<'a>) -> bool {
        let first = row.cell(0);
        if is_spreadsheet_error(first.text) {
            return true;
        }
        let is_word = !first.text[1..].starts_with(char::is_whitespace) && first.text.len() > 1;
        let is_delimited = matches!(self.layout.delimiter, Delimiter::Character(_));
        let is_label = is_word || is_delimited && (first.text.starts_with('%') || self.are_all_marked);
        is_label && has_values(row, &self.layout.places)
    }

    fn is_units(&self, row: &Row<'a>) -> bool {
        if self.layout.header.is_none() || self.head.len() > UNIT_ROWS {
            return false;
        }
        // 1 is the unit of a ratio, if another column shows that this is a row of units.
        let has_plain_unit = self.wanted(row).any(is_plain_unit);
        let may_be_unit =
            |text| !is_failed_number(text) && (!is_value(text) || text == "1" && has_plain_unit);
        let is_gap = self.wanted(row).all(str::is_empty) && row.texts().any(is_value);
        self.wanted(row).all(may_be_unit) && !is_gap
    }

    fn take_units(&mut self, row: &Row<'a>, keys: &[&Key]) {
        let is_doubtful = |text: &str| !text.is_empty() && !is_plain_unit(text);
        let has_number = row.texts().any(|text| text != "1" && is_value(text));
        let elsewhere = header::places_of(row, keys).filter(|places| {
            places.iter().zip(&self.layout.places).any(|(found, place)| !found.contains(place))
        });
        if has_number || self.wanted(row).any(is_doubtful) {
            self.warn(row, "this row has numbers in it, but is taken for units and passed over");
        } else if elsewhere.is_some() && !self.layout.width.has_row_names {
            self.warn(row, "this row has the headings too, in other columns, but is taken for units");
        }
        self.head.push(row.text.trim());
        for (column, &place) in self.columns.list.iter_mut().zip(&self.layout.places) {
            column.units.push(row.cell(place).text);
        }
    }

    fn pass_comment(&mut self, row: &Row<'a>) {
        let texts = row.texts().map(without_mark).filter(|text| !text.is_empty());
        let (values, words): (Vec<_>, Vec<_>) = texts.partition(|text| is_value(text));
        let is_delimited = matches!(self.layout.delimiter, Delimiter::Character(_));
        let has_wanted_value = is_delimited && self.wanted(row).any(is_value);
        if has_wanted_value || values.len() >= 2 && words.len() <= 1 {
            self.warn(row, "this row is taken for a comment and passed over; if it is data, remove its mark");
        }
    }

    fn pass_note(&mut self, row: Row<'a>) {
        self.warn(&row, "this row has no number in the table's columns, and is passed over");
        if self.misplaced_note.is_none() && self.wanted(&row).any(|text| !text.is_empty()) {
            self.misplaced_note = Some(row);
        }
    }

    fn take_data(&mut self, row: &Row<'a>) -> Result<()> {
        if let Some(note) = self.misplaced_note.take() {
            // Reading its cells as numbers will refuse the note.
            self.push(&note, |cell, _| cell);
        }
        let mut twins = self.layout.twins.iter().take_while(|&&(_, twin)| twin < row.cells.len());
        if let Some(header) = &self.layout.header
            && twins.any(|&(place, twin)| row.cell(place).text != row.cell(twin).text)
        {
            let fault = self.fault(header, "two columns have the same heading");
            return Err(fault.help("count the columns from 1 instead, as in `x = 1` and `y = 2`"));
        }
        let last = self.layout.places.iter().copied().max().unwrap_or(0);
        if self.layout.width.check(self.columns.sheet, row, last)? == Fit::Short {
            self.warn(row, "this row has too few cells, and is passed over");
            // Its time is kept, since the other rows' times may count from it.
            self.push(
                row,
                |cell, column| if column == 0 && is_time(cell.text) { cell } else { Cell::default() },
            );
            return Ok(());
        }
        if is_comment(row) && !self.are_all_marked {
            self.warn(row, "this row starts like a comment, but is read as data; a comment starts with `# `");
        }
        // A placeholder for the argument is left to be refused, since no measurement explains it.
        let is_gap = |text: &str, column: usize| text.is_empty() || column > 0 && is_placeholder(text);
        let gap = self.wanted(row).enumerate().position(|(column, text)| is_gap(text, column));
        if let Some(column) = gap {
            let key = self.columns.list[column].key;
            self.warn(row, &format!("this row has no value under {key}, and is passed over"));
        }
        self.push(row, |cell, column| if is_gap(cell.text, column) { Cell::default() } else { cell });
        Ok(())
    }

    fn push(&mut self, row: &Row<'a>, keep: impl Fn(Cell<'a>, usize) -> Cell<'a>) {
        self.columns.starts.push(row.start);
        for (index, column) in self.columns.list.iter_mut().enumerate() {
            column.cells.push(keep(row.cell(self.layout.places[index]), index));
        }
    }

    /// A last row of totals has numbers in every column, so only its label gives it away.
    fn remove_totals(&mut self) {
        let Columns { sheet, delimiter, list, starts } = &mut self.columns;
        let is_total = |start: usize| {
            let is_label = |text: &str| TOTALS.contains(&text.trim_end_matches(':').to_lowercase().as_str());
            sheet.rows(*delimiter, start).next().is_some_and(|row| row.texts().any(is_label))
        };
        if let [first, .., last] = starts[..]
            && is_total(last)
            && !is_total(first)
        {
            self.warnings.add(sheet.span(last), "this row is taken for the table's totals, and passed over");
            starts.pop();
            for column in list {
                column.cells.pop();
            }
        }
    }

    fn check_flaws(&self, row: &Row<'a>, kind: Kind) -> Result<()> {
        match row.flaw {
            Some(Flaw::OpenQuote) if kind != Kind::Comment => {
                Err(self.fault(row, "a quote in this row is never closed").help(QUOTE_HELP))
            }
            Some(Flaw::TooWide) => {
                Err(self.fault(row, &format!("this row has more cells than the limit of {WIDTH_LIMIT}")))
            }
            _ => self.check_lines(row, usize::from(kind == Kind::Data)),
        }
    }

    /// A quoted cell may have several lines, but two stray quotes look the same. Refuses a row of which more
    /// than `expected` lines look like rows of data.
    fn check_lines(&self, row: &Row<'a>, expected: usize) -> Result<()> {
        let Delimiter::Character(delimiter) = self.layout.delimiter else { return Ok(()) };
        let looks_like_data = |line: &&str| {
            let mut texts =
                self.layout.places.iter().map(|&place| line.split(delimiter).nth(place).map(str::trim));
            texts.next().flatten().is_some_and(is_value)
                && texts.all(|text| text.is_some_and(|text| is_value(text) || is_missing(text)))
        };
        if row.text.contains('\n') && row.text.lines().filter(looks_like_data).count() > expected {
            let message =
                "a quote in this row is closed only in a later row, and would swallow the rows between";
            return Err(self.fault(row, message).help(QUOTE_HELP));
        }
        Ok(())
    }
}
