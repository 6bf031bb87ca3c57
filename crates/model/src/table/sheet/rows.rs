//! Splitting text into rows and cells.
//!
//! Quotes follow RFC 4180. A library for CSV lets a stray quote swallow the rows after it, and does not say so.
//! Here such a quote is plain text, and its row has a [`Flaw`].

use crate::table::time::is_time;

/// The most cells in a row. A spreadsheet holds 16,384.
pub(in crate::table) const WIDTH_LIMIT: usize = 100_000;
/// How far a unit in brackets may reach, in bytes.
const LONGEST_UNIT: usize = 40;

/// What parts the cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::table) enum Delimiter {
    /// An ASCII character. Two in a row enclose an empty cell.
    Character(char),
    /// Any run of blanks, except before a word's unit, as in `Power [kW]`.
    Blanks,
    /// The same, but a date and the time after it are one cell.
    BlanksOutsideDates,
    /// A tab or two blanks, as between aligned headings of several words.
    WideBlanks,
    /// Blanks, commas, semicolons and line ends alike, with this many cells to a row, as in Modelica's matrices.
    Elements(usize),
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::table) struct Cell<'a> {
    /// Without blanks and quotes around it. A quote inside quotes is still doubled.
    pub(in crate::table) text: &'a str,
    pub(in crate::table) is_quoted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::table) enum Flaw {
    /// A quote opens a cell, and none closes it.
    OpenQuote,
    /// Two quotes enclose a delimiter, but may be stray ones in two cells, as in `",",`.
    DoubtfulQuotes,
    /// The row is past [`WIDTH_LIMIT`], and its further cells are left out.
    TooWide,
}

#[derive(Clone, Debug)]
pub(in crate::table) struct Row<'a> {
    /// Its offset in the file.
    pub(in crate::table) start: usize,
    /// As written. A quoted cell may make it longer than a line.
    pub(in crate::table) text: &'a str,
    pub(in crate::table) cells: Vec<Cell<'a>>,
    pub(in crate::table) flaw: Option<Flaw>,
}

impl<'a> Row<'a> {
    /// The cell at a place, which is empty past the row's end.
    pub(in crate::table) fn cell(&self, place: usize) -> Cell<'a> {
        self.cells.get(place).copied().unwrap_or_default()
    }

    pub(in crate::table) fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().map(|cell| cell.text)
    }

    /// The count of cells, without the empty ones at the end.
    pub(in crate::table) fn filled_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }

    pub(in crate::table) fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

/// The rows of a text that are not blank lines.
pub(in crate::table) struct Rows<'a> {
    text: &'a str,
    delimiter: Delimiter,
    offset: usize,
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        let blank = &self.rest()[..self.rest().find(|first: char| !first.is_whitespace())?];
        self.offset += blank.rfind('\n').map_or(0, |end| end + 1);
        let mut row = Row { start: self.offset, text: "", cells: Vec::new(), flaw: None };
        match self.delimiter {
            Delimiter::Character(delimiter) => self.split_at_character(delimiter, &mut row),
            Delimiter::Elements(count) => self.take_elements(count, &mut row),
            _ => self.split_at_blanks(&mut row),
        }
        if row.cells.len() > WIDTH_LIMIT {
            row.flaw = Some(Flaw::TooWide);
            self.take_line();
        }
        row.text = &self.text[row.start..self.offset];
        // The comments after a matrix's last element make no row.
        (!row.cells.is_empty()).then_some(row)
    }
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, delimiter: Delimiter, offset: usize) -> Self {
        Self { text, delimiter, offset }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn take_until(&mut self, is_end: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(is_end).unwrap_or(rest.len())];
        self.offset += taken.len();
        taken
    }

    fn take_line(&mut self) -> &'a str {
        self.take_until(|next| next == '\n')
    }

    fn take_blanks(&mut self) -> &'a str {
        self.take_until(|next| next == '\n' || !next.is_whitespace())
    }

    fn split_at_character(&mut self, delimiter: char, row: &mut Row<'a>) {
        let is_end = |next: char| next == delimiter || next == '\n';
        loop {
            let is_indented = !self.take_until(|next| is_end(next) || !next.is_whitespace()).is_empty();
            let cell = match self.take_quoted(delimiter, is_indented, row) {
                Some(text) => Cell { text: text.trim(), is_quoted: true },
                None => Cell { text: self.take_until(is_end).trim_end(), is_quoted: false },
            };
            row.cells.push(cell);
            if !self.rest().starts_with(delimiter) || row.cells.len() > WIDTH_LIMIT {
                return;
            }
            self.offset += 1;
        }
    }

    /// Takes a cell in quotes, up to its delimiter. `None` if there is no quote here, or only a stray one.
    fn take_quoted(&mut self, delimiter: char, is_indented: bool, row: &mut Row<'a>) -> Option<&'a str> {
        let is_end = |next: char| next == delimiter || next == '\n';
        let ends_cell = |text: &str| text.trim_start_matches(' ').chars().next().is_none_or(is_end);
        let after = self.rest().strip_prefix('"')?;
        let closed = closing_quote(after).map(|end| (&after[..end], ends_cell(&after[end + 1..])));
        let may_be_ditto = ends_cell(after);
        let is_cell = |&(inside, is_whole): &(&str, bool)| {
            if !inside.contains('\n') {
                return is_whole || !may_be_ditto;
            }
            let before_closing = if row.cells.is_empty() { '\n' } else { delimiter };
            let are_dittos =
                may_be_ditto && inside.trim_end_matches(' ').ends_with([delimiter, before_closing]);
            is_whole && !are_dittos
        };
        let Some((inside, is_whole)) = closed.filter(is_cell) else {
            // On the last line a quote can swallow nothing, and after a blank it opens no cell in RFC 4180.
            let is_known = row.flaw == Some(Flaw::OpenQuote);
            if !may_be_ditto && !is_indented && !is_known && has_more_lines(after) {
                row.flaw = Some(Flaw::OpenQuote);
            }
            return None;
        };
        if inside.contains(delimiter) && (may_be_ditto || !is_whole) {
            row.flaw.get_or_insert(Flaw::DoubtfulQuotes);
        }
        let start = self.offset;
        self.offset += inside.len() + 2;
        self.take_until(is_end);
        Some(if is_whole { inside } else { &self.text[start..self.offset] })
    }

    fn split_at_blanks(&mut self, row: &mut Row<'a>) {
        let mut last_start = self.offset;
        while row.cells.len() <= WIDTH_LIMIT {
            let gap = self.take_blanks();
            if !row.cells.is_empty() && self.rest().starts_with("# ") {
                self.take_line();
            }
            if self.rest().chars().next().is_none_or(|next| next == '\n') {
                return;
            }
            let start = self.offset;
            let cell = self.take_word();
            match row.cells.last_mut() {
                Some(last) if !last.is_quoted && !cell.is_quoted && self.joins(last.text, gap, cell.text) => {
                    last.text = &self.text[last_start..self.offset];
                }
                _ => {
                    row.cells.push(cell);
                    last_start = start;
                }
            }
        }
    }

    /// Takes a word, or words in quotes or in brackets.
    fn take_word(&mut self) -> Cell<'a> {
        let (start, rest) = (self.offset, self.rest());
        if let Some(inside) = quoted_words(rest) {
            self.offset += inside.len() + 2;
            return Cell { text: inside.trim(), is_quoted: true };
        }
        if rest.starts_with(['[', '(']) {
            let mut unit = rest.bytes().take(LONGEST_UNIT).take_while(|&byte| byte != b'\n');
            self.offset += unit.position(|byte| byte == b']' || byte == b')').unwrap_or(0);
        }
        self.take_until(char::is_whitespace);
        Cell { text: &self.text[start..self.offset], is_quoted: false }
    }

    /// Whether a word belongs to the cell before it.
    fn joins(&self, cell: &str, gap: &str, word: &str) -> bool {
        let is_unit = gap == " " && word.starts_with(['[', '(']) && cell.starts_with(char::is_alphabetic);
        match self.delimiter {
            Delimiter::WideBlanks => gap == " ",
            Delimiter::BlanksOutsideDates if is_time(cell) => {
                if cell.contains(':') {
                    ["AM", "PM"].contains(&word)
                } else {
                    word.contains(':')
                }
            }
            _ => is_unit,
        }
    }

    fn take_elements(&mut self, count: usize, row: &mut Row<'a>) {
        let is_separator = |next: char| next.is_whitespace() || next == ',' || next == ';';
        while row.cells.len() < count && !self.rest().is_empty() {
            self.take_until(|next| !is_separator(next));
            if row.cells.is_empty() {
                row.start = self.offset;
            }
            match self.take_until(|next| is_separator(next) || next == '#') {
                "" => drop(self.take_line()),
                text => row.cells.push(Cell { text, is_quoted: false }),
            }
        }
    }
}

/// The offset of the first quote that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut offset = 0;
    loop {
        offset += text[offset..].find('"')?;
        if !text[offset + 1..].starts_with('"') {
            return Some(offset);
        }
        offset += 2;
    }
}

/// What stands in quotes at the start of a text, on one line. R puts a backslash before a quote inside quotes.
fn quoted_words(text: &str) -> Option<&str> {
    // A quote that stands alone is a ditto mark.
    let after = text.strip_prefix('"').filter(|after| !after.starts_with(char::is_whitespace))?;
    let mut offset = 0;
    loop {
        offset += after[offset..].find(['"', '\\', '\n'])?;
        match &after.as_bytes()[offset..] {
            [b'\\' | b'"', b'"', ..] => offset += 2,
            [b'\\', ..] => offset += 1,
            [b'"'] | [b'"', b' ' | b'\t' | b'\n', ..] => return Some(&after[..offset]),
            _ => return None,
        }
    }
}

fn has_more_lines(text: &str) -> bool {
    text.split_once('\n').is_some_and(|(_, rest)| !rest.trim_start().is_empty())
}
