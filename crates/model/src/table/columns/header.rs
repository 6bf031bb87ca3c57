//! The rows that hold the wanted headings.

use hybridge_protocol::quoted_list;

use super::PREAMBLE_ROWS;
use crate::error::{ModelError, Result};
use crate::table::cell::{COMMENT_MARKS, is_value};
use crate::table::sheet::{Delimiter, Format, Row, Sheet};
use crate::table::{Key, Selector, Warnings};

/// The delimiters of a header, in the order in which they are tried. Blanks come last, since a heading may have
/// one inside it.
const CHARACTERS: [Delimiter; 4] = [
    Delimiter::Character('\t'),
    Delimiter::Character(';'),
    Delimiter::Character(','),
    Delimiter::Character('|'),
];
const BLANKS: [Delimiter; 2] = [Delimiter::Blanks, Delimiter::WideBlanks];
/// How many rows with the headings are tried for each delimiter. A long listing repeats its header on each page.
const CANDIDATES: usize = 4;

/// A row that holds all the wanted headings.
pub(super) struct Header<'a> {
    /// Without any comment mark that stands alone before blanks.
    pub(super) row: Row<'a>,
    pub(super) delimiter: Delimiter,
    pub(super) is_comment: bool,
    /// For each key, the places of the columns with its heading. There is at least one.
    pub(super) places: Vec<Vec<usize>>,
}

impl Header<'_> {
    pub(super) fn first_places(&self) -> Vec<usize> {
        self.places.iter().map(|places| places[0]).collect()
    }
}

pub(super) fn is_comment(row: &Row<'_>) -> bool {
    row.cell(0).text.starts_with(COMMENT_MARKS)
}

/// The rows that may be the header, the likeliest first.
pub(super) fn candidates<'a>(sheet: &'a Sheet, keys: &[&Key]) -> impl Iterator<Item = Header<'a>> {
    delimiter_groups(sheet).into_iter().flat_map(move |delimiters| {
        let (mut plain, mut comments) = (Vec::new(), Vec::new());
        for &delimiter in delimiters {
            let rows = sheet.rows(delimiter, sheet.start()).take(PREAMBLE_ROWS);
            let headers = rows.filter_map(|row| as_header(row, delimiter, keys)).take(CANDIDATES);
            let (commented, others): (Vec<_>, Vec<_>) = headers.partition(|header| header.is_comment);
            plain.extend(others);
            // Of several comments, the header is the one nearest to the data, and the others are prose.
            let data = commented.first().and_then(|first| {
                sheet.rows(delimiter, first.row.start).find(|row| !is_comment(row)).map(|row| row.start)
            });
            let above_data = |header: &Header<'_>| data.is_none_or(|data| header.row.start < data);
            comments.extend(commented.into_iter().filter(above_data).rev());
        }
        plain.into_iter().chain(comments)
    })
}

fn delimiter_groups(sheet: &Sheet) -> Vec<&'static [Delimiter]> {
    match sheet.format {
        Format::Workbook => vec![&[Delimiter::Character(',')]],
        Format::Text | Format::Matrix { .. } => vec![&CHARACTERS, &BLANKS],
    }
}

fn as_header<'a>(mut row: Row<'a>, delimiter: Delimiter, keys: &[&Key]) -> Option<Header<'a>> {
    let is_comment = is_comment(&row);
    if is_comment && BLANKS.contains(&delimiter) && without_mark(row.cell(0).text).is_empty() {
        row.cells.remove(0);
    }
    let places = places_of(&row, keys)?;
    Some(Header { row, delimiter, is_comment, places })
}

/// For each key, the places in a row that it picks. `None` unless each key picks a column of its own.
pub(super) fn places_of(row: &Row<'_>, keys: &[&Key]) -> Option<Vec<Vec<usize>>> {
    let mut all: Vec<Vec<usize>> = Vec::new();
    for key in keys {
        let places = match &key.selector {
            Selector::Index(index) => vec![*index],
            Selector::Name(name) => places_named(row, name),
        };
        // Where case is free, `t` and `T` would both pick the one column `t`.
        let is_taken = |(other, taken): (&&Key, &Vec<usize>)| {
            *taken == places && key.name().zip(other.name()).is_some_and(|(name, other)| name != other)
        };
        if places.is_empty() || keys.iter().zip(&all).any(is_taken) {
            return None;
        }
        all.push(places);
    }
    Some(all)
}

/// The places of a heading as it is written, or else in any case and with any blanks between its words.
fn places_named(row: &Row<'_>, name: &str) -> Vec<usize> {
    let matching = |is_same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        let is_match = |&place: &usize| {
            let text = row.cell(place).text.replace("\"\"", "\"");
            is_same(&text) || place == 0 && text.starts_with(COMMENT_MARKS) && is_same(without_mark(&text))
        };
        (0..row.cells.len()).filter(is_match).collect()
    };
    let exact = matching(&|text| text == name);
    if !exact.is_empty() {
        return exact;
    }
    let name = name.to_lowercase();
    matching(&|text| text.to_lowercase().split_whitespace().eq(name.split_whitespace()))
}

pub(super) fn without_mark(text: &str) -> &str {
    text.trim_start_matches(COMMENT_MARKS).trim_start()
}

/// Whether a row has a word, or an empty corner, above a column of values.
fn heads_values(row: &Row<'_>, below: &[Row<'_>]) -> bool {
    let is_heading = |place: usize, text: &str| if text.is_empty() { place == 0 } else { !is_value(text) };
    !below.is_empty()
        && row.texts().enumerate().any(|(place, text)| {
            is_heading(place, text) && below.iter().all(|row| is_value(row.cell(place).text))
        })
}

/// Headings may be numbers, but a row of data must not pass for the header because it has those numbers.
pub(super) fn check_is_not_data(
    sheet: &Sheet,
    header: &Header<'_>,
    keys: &[&Key],
    below: &[Row<'_>],
    warnings: &mut Warnings,
) -> Result<()> {
    let places = header.first_places();
    let has_values = |row: &Row<'_>| places.iter().all(|&place| is_value(row.cell(place).text));
    if header.is_comment || !has_values(&header.row) || heads_values(&header.row, below) {
        return Ok(());
    }
    let mut above =
        sheet.rows(header.delimiter, sheet.start()).take_while(|row| row.start < header.row.start);
    let is_column_number =
        |name: &str| name.parse().is_ok_and(|number: usize| (1..=header.row.cells.len()).contains(&number));
    let span = sheet.span(header.row.start);
    if above.any(|row| has_values(&row)) || keys.iter().filter_map(|key| key.name()).all(is_column_number) {
        let fault =
            ModelError::at(&span, "this row has the headings that the model names, but is a row of data");
        return Err(fault.help(BY_NUMBER));
    }
    warnings.add(span, &format!("this row of numbers is taken for the header; if it is data, {BY_NUMBER}"));
    Ok(())
}

const BY_NUMBER: &str = "count the columns from 1, without quotes, as in `x = 1` and `y = 2`";

/// The refusal of a sheet in which no row has all the headings.
pub(super) fn not_found(sheet: &Sheet, keys: &[&Key]) -> ModelError {
    let seen = likely_headings(sheet);
    let named = || keys.iter().filter_map(|key| Some((*key, key.name()?)));
    let missing = named().find(|(_, name)| !seen.contains(name)).or_else(|| named().next());
    let (key, name) = missing.expect("a header is looked for only if a key names a heading");
    let message = format_args!("no header has the column {key} in {}", sheet.span(sheet.start()));
    let fault = ModelError::at(&key.span, message);
    let fault = match (seen.is_empty(), sheet.format) {
        (true, Format::Workbook) => fault.help(format!("name another sheet with `sheet`, or {BY_NUMBER}")),
        (true, _) => fault.help(format!("if the file has no header, {BY_NUMBER}")),
        (false, Format::Workbook) => {
            fault.help(format!("its headings are {}; `sheet` names another sheet", quoted_list(&seen)))
        }
        (false, _) => fault.help(format!("its headings are {}; or {BY_NUMBER}", quoted_list(&seen))),
    };
    fault.suggest(name, seen)
}

/// The words in the rows of several cells above the data.
fn likely_headings(sheet: &Sheet) -> Vec<&str> {
    let is_data = |row: &Row<'_>| {
        row.cells.len() > 1
            && row.texts().all(|text| text.is_empty() || is_value(text))
            && row.filled_width() > 0
    };
    for &delimiter in delimiter_groups(sheet).into_iter().flatten() {
        let rows = sheet.rows(delimiter, sheet.start()).take(PREAMBLE_ROWS).take_while(|row| !is_data(row));
        let rows: Vec<_> = rows.filter(|row| row.filled_width() > 1).collect();
        let texts = rows.iter().flat_map(Row::texts).map(without_mark);
        let words: Vec<_> = texts.filter(|text| text.starts_with(char::is_alphabetic)).collect();
        if !words.is_empty() {
            return words;
        }
    }
    Vec::new()
}
