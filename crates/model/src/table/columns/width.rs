//! How many cells a row must have for its cells to be under the right headings.

use super::header::Header;
use crate::error::{ModelError, Result};
use crate::table::Warnings;
use crate::table::cell::{is_missing, is_value};
use crate::table::number::is_number;
use crate::table::sheet::{Delimiter, Flaw, Format, Row, Sheet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    /// The format gives each cell its column.
    Any,
    /// Delimiters give each cell its column, and a row may leave out the last ones.
    UpToHeader,
    /// Between blanks a cell cannot be empty, so a row that lacks one has the others in unknown columns.
    AsHeader,
    /// There is no header to go by.
    AsFirstRow,
}

pub(super) struct Width {
    rule: Rule,
    /// The count of columns.
    all: usize,
    /// The count without the columns of text at the end, whose notes may have any number of words.
    numeric: usize,
    /// Whether each row starts with a name that has no heading, as R writes it.
    pub(super) has_row_names: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fit {
    Good,
    /// The row lacks a cell, and nothing shows which.
    Short,
}

fn numeric_width(row: &Row<'_>) -> usize {
    row.cells.iter().rposition(|cell| is_value(cell.text)).map_or(0, |last| last + 1)
}

impl Width {
    pub(super) fn without_header(sheet: &Sheet, delimiter: Delimiter, first: &Row<'_>) -> Self {
        // Tabs, semicolons and bars are never part of a number, so they cannot shift a cell as commas can.
        let is_safe =
            sheet.format != Format::Text || matches!(delimiter, Delimiter::Character('\t' | ';' | '|'));
        let rule = if is_safe { Rule::Any } else { Rule::AsFirstRow };
        Self { rule, all: first.cells.len(), numeric: numeric_width(first), has_row_names: false }
    }

    /// Refuses a header whose headings cannot be matched to the cells of these first rows.
    pub(super) fn under_header(
        sheet: &Sheet,
        delimiter: Delimiter,
        header: &Header<'_>,
        rows: &[Row<'_>],
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let rule = match delimiter {
            _ if sheet.format == Format::Workbook => Rule::Any,
            Delimiter::Character(_) => Rule::UpToHeader,
            _ => Rule::AsHeader,
        };
        let has_row_names = rule != Rule::Any && has_row_names(sheet, delimiter, header, rows, warnings);
        let is_split_alike = rule != Rule::AsHeader && delimiter == header.delimiter;
        let headings = if is_split_alike { header.row.cells.len() } else { header.row.filled_width() };
        let all = headings + usize::from(has_row_names);
        let numeric = rows.iter().map(numeric_width).max().unwrap_or(0);
        let widest = rows.iter().map(|row| row.cells.len()).max().unwrap_or(all);
        let is_always_wider = !rows.is_empty() && rows.iter().all(|row| row.filled_width() > all);
        if !is_split_alike && (widest < all || is_always_wider) {
            let message =
                format_args!("this header has {headings} headings, but its rows have {widest} cells");
            return Err(ModelError::at(&sheet.span(header.row.start), message).help(
                "put a heading of several words in quotes, or count the columns from 1, as in `x = 1` and `y = 2`",
            ));
        }
        Ok(Self { rule, all, numeric: numeric.min(all), has_row_names })
    }

    /// Refuses a row whose cells may be in the wrong columns. `last` is the place of the last wanted one.
    pub(super) fn check(&self, sheet: &Sheet, row: &Row<'_>, last: usize) -> Result<Fit> {
        let fault = |message: &str| ModelError::at(&sheet.span(row.start), message);
        let count = row.cells.len();
        if row.flaw == Some(Flaw::DoubtfulQuotes) && count < self.all && sheet.format == Format::Text {
            let fault = fault("two quotes in this row join cells that seem to be separate");
            return Err(fault.help("remove the quotes, or write each as \"\"\"\""));
        }
        let has_note_at_end = || last < self.all - 1 && !is_value(row.cell(self.all - 1).text);
        match self.rule {
            Rule::UpToHeader if row.filled_width() > self.all => {
                let fault = fault("this row has more cells than the header");
                Err(fault.help(
                    "if a number has a comma in it, put it in quotes, or part the cells with semicolons",
                ))
            }
            Rule::AsHeader if count > self.all && !has_note_at_end() => {
                let fault = fault("this row has more cells than the header");
                Err(fault.help("blanks part the cells of this file, so put a cell with a blank in quotes"))
            }
            Rule::AsHeader if count < self.numeric => Ok(Fit::Short),
            Rule::AsFirstRow if count <= last => Ok(Fit::Short),
            Rule::AsFirstRow if count < self.numeric || count > self.all && numeric_width(row) > self.all => {
                let fault = fault(&format!("this row has {count} cells, but the first has {}", self.all));
                Err(fault.help("if a number has a comma or a blank in it, put it in quotes"))
            }
            _ => Ok(Fit::Good),
        }
    }
}

/// Whether the rows have a name before their cells, and the header none. R's `write.table` and the printed
/// frames of R and pandas are like that.
fn has_row_names(
    sheet: &Sheet,
    delimiter: Delimiter,
    header: &Header<'_>,
    rows: &[Row<'_>],
    warnings: &mut Warnings,
) -> bool {
    let width = header.row.cells.len() + 1;
    let are_one_wider =
        rows.iter().all(|row| row.cells.len() == width) && rows.iter().any(|row| row.filled_width() == width);
    if header.is_comment || !are_one_wider {
        return false;
    }
    let names = || rows.iter().map(|row| row.cell(0));
    let counts_from =
        |first: usize| names().zip(first..).all(|(name, number)| name.text == number.to_string());
    // R quotes names and leaves numbers bare. Where every cell is in quotes, they show nothing.
    let has_bare_number =
        |row: &Row<'_>| row.cells.iter().any(|cell| !cell.is_quoted && is_number(cell.text));
    let are_quoted = names().all(|name| name.is_quoted) && rows.iter().all(has_bare_number);
    if are_quoted && counts_from(1) {
        return true;
    }
    // Between commas, a decimal comma also gives each row one cell more.
    let may_be_bare = !matches!(delimiter, Delimiter::Character(',' | '|'));
    let are_words = names().all(|name| !is_value(name.text) && !is_missing(name.text));
    let are_likely = are_quoted || may_be_bare && (counts_from(0) || counts_from(1) || are_words);
    if are_likely {
        let message =
            "the rows have one cell more than this header, so their first is taken for a row's name";
        warnings.add(sheet.span(header.row.start), message);
    }
    are_likely
}
