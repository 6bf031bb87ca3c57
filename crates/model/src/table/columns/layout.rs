//! Where a table stands in its sheet: its delimiter, its first row, and the places of the wanted columns.

use std::ops::Range;

use super::PREAMBLE_ROWS;
use super::header::{self, Header, is_comment};
use super::width::Width;
use crate::error::{ModelError, Result};
use crate::table::cell::{is_failed_number, is_meant_as_value, is_missing, is_plain_unit, is_value};
use crate::table::number::is_number;
use crate::table::sheet::{Delimiter, Format, Row, Sheet};
use crate::table::{Key, Selector, Warnings};

/// How many rows of data show the layout. Every later row is checked against it.
const SAMPLE_ROWS: usize = 100;
/// Ends each block of settings in LabVIEW's measurement files. Those settings have numbers in any column.
const END_OF_SETTINGS: &str = "***End_of_Header***";

const TAB: Delimiter = Delimiter::Character('\t');
const COMMA: Delimiter = Delimiter::Character(',');
/// Of delimiters that fit equally well, the first is taken. The comma is last, since it may be a decimal mark.
const DELIMITERS: [Delimiter; 6] = [
    TAB,
    Delimiter::Character(';'),
    Delimiter::Character('|'),
    Delimiter::Blanks,
    Delimiter::BlanksOutsideDates,
    COMMA,
];

pub(super) struct Layout<'a> {
    pub(super) delimiter: Delimiter,
    /// The header, if a key names a heading.
    pub(super) header: Option<Row<'a>>,
    /// The offset after the header, or else that of the first row of data.
    pub(super) start: usize,
    /// The place of each wanted column in a row.
    pub(super) places: Vec<usize>,
    /// Pairs of places with the same wanted heading, whose cells must be equal. ngspice repeats `time` so.
    /// They are in the order of the second place.
    pub(super) twins: Vec<(usize, usize)>,
    pub(super) width: Width,
}

/// Whether a row has a number or a time at the first place, and a number at each other one.
pub(super) fn has_values(row: &Row<'_>, places: &[usize]) -> bool {
    is_value(row.cell(places[0]).text) && places[1..].iter().all(|&place| is_number(row.cell(place).text))
}

pub(super) fn find<'a>(sheet: &'a Sheet, keys: &[&Key], warnings: &mut Warnings) -> Result<Layout<'a>> {
    let index = |key: &&Key| if let Selector::Index(index) = key.selector { Some(index) } else { None };
    if let Some(places) = keys.iter().map(index).collect() {
        return by_number(sheet, keys, places, warnings);
    }
    let mut first_fault = None;
    for header in header::candidates(sheet, keys) {
        match by_heading(sheet, keys, header, warnings) {
            Ok(layout) => return Ok(layout),
            Err(fault) => drop(first_fault.get_or_insert(fault)),
        }
    }
    Err(first_fault.unwrap_or_else(|| header::not_found(sheet, keys)))
}

/// The first rows from an offset that have two values or more, in any columns.
pub(super) fn sample(sheet: &Sheet, delimiter: Delimiter, from: usize) -> Vec<Row<'_>> {
    let is_data =
        |row: &Row<'_>| !is_comment(row) && row.texts().filter(|text| is_value(text)).nth(1).is_some();
    sheet.rows(delimiter, from).take(PREAMBLE_ROWS).filter(is_data).take(SAMPLE_ROWS).collect()
}

/// The delimiter that gives the most rows values at these places. `None` if none gives any.
pub(super) fn best_delimiter(sheet: &Sheet, from: usize, places: &[usize]) -> Option<Delimiter> {
    match sheet.format {
        Format::Workbook => return Some(COMMA),
        Format::Matrix { columns } => return Some(Delimiter::Elements(columns)),
        Format::Text => {}
    }
    // To take tabs for blanks would close up the empty cells between them.
    let has_tabs = !sample(sheet, TAB, from).is_empty();
    let (mut best, mut most) = (None, 0);
    for delimiter in DELIMITERS {
        if has_tabs && !matches!(delimiter, Delimiter::Character(_)) {
            continue;
        }
        let fits = |row: &&Row<'_>| has_values(row, places) && !is_torn(row, delimiter);
        let count = sample(sheet, delimiter, from).iter().filter(fits).count();
        if count > most {
            (best, most) = (Some(delimiter), count);
        }
    }
    best
}

/// Whether a cell still has numbers on both sides of another delimiter. Commas tear `0,5;1,5` into `0`, `5;1` and
/// `5`, and blanks leave `0,1,valve` of `0,1,valve 2 of 3`.
fn is_torn(row: &Row<'_>, delimiter: Delimiter) -> bool {
    let others: &[char] = match delimiter {
        COMMA => &['\t', ';', '|', ' '],
        Delimiter::Character(_) => return false,
        _ => &[',', ';', '|'],
    };
    let has_two_numbers = |text: &str| text.split(others).filter(|part| is_number(part)).nth(1).is_some();
    // Between commas, `valve 2 of 3` is a note.
    let is_note = |text: &str| delimiter == COMMA && !text.starts_with(|first: char| first.is_ascii_digit());
    let mut texts = row.cells.iter().filter(|cell| !cell.is_quoted).map(|cell| cell.text);
    texts.any(|text| has_two_numbers(text) && !is_value(text) && !is_note(text))
}

fn by_number<'a>(
    sheet: &'a Sheet,
    keys: &[&Key],
    places: Vec<usize>,
    warnings: &mut Warnings,
) -> Result<Layout<'a>> {
    let lines =
        sheet.rows(TAB, sheet.start()).take(PREAMBLE_ROWS).take_while(|row| !is_value(row.cell(0).text));
    let settings = lines.filter(|row| row.text.starts_with(END_OF_SETTINGS)).last();
    let from = settings.map_or(sheet.start(), |row| row.end());
    let fault = || {
        let columns: Vec<String> = keys.iter().map(ToString::to_string).collect();
        let message = format_args!("no row has numbers in {} of {}", columns.join(" and "), sheet.span(from));
        ModelError::at(&keys[keys.len() - 1].span, message).help("columns are counted from 1, empty ones too")
    };
    let delimiter = best_delimiter(sheet, from, &places).ok_or_else(fault)?;
    let mut rows = sample(sheet, delimiter, from);
    rows.retain(|row| has_values(row, &places));
    if starts_with_numbered_header(&rows, &places) {
        // It gets its warning with the other rows above the table.
        rows.remove(0);
    }
    let first = rows.first().ok_or_else(fault)?;
    let start = first_of_data(sheet, delimiter, from, first, &places);
    warn_of_rows_above(sheet, delimiter, from..start, &places, warnings);
    let width = Width::without_header(sheet, delimiter, first);
    Ok(Layout { delimiter, header: None, start, places, twins: Vec::new(), width })
}

/// Whether the first row is a header such as an oscilloscope's `x-axis,1,2` or pandas's `,0,1`.
fn starts_with_numbered_header(rows: &[Row<'_>], places: &[usize]) -> bool {
    let [first, below @ ..] = rows else { return false };
    let corner = first.cell(0).text;
    !is_meant_as_value(corner)
        && below.len() > 1
        && below.iter().all(|row| is_value(row.cell(0).text))
        && places.iter().all(|&place| first.cell(place).text.parse::<u32>().is_ok())
}

/// The offset of the first row of data, which may lack a value and so stand above the first whole row.
fn first_of_data(
    sheet: &Sheet,
    delimiter: Delimiter,
    from: usize,
    whole: &Row<'_>,
    places: &[usize],
) -> usize {
    let mut first = None;
    for row in sheet.rows(delimiter, from).take_while(|row| row.start < whole.start) {
        let has_gap = places[1..].iter().any(|&place| is_missing(row.cell(place).text));
        let [argument, model] = [&row, whole].map(|row| row.cell(places[0]).text);
        let is_alike = is_value(argument) && is_number(argument) == is_number(model);
        // A shorter row is more often a setting, such as `Rate,1000`.
        if has_gap && is_alike && row.cells.len() >= whole.filled_width() {
            first.get_or_insert(row.start);
        } else if row.filled_width() > 0 {
            first = None;
        }
    }
    first.unwrap_or(whole.start)
}

/// Without a header, nothing but its looks tells a title from a faulty first row.
fn warn_of_rows_above(
    sheet: &Sheet,
    delimiter: Delimiter,
    range: Range<usize>,
    places: &[usize],
    warnings: &mut Warnings,
) {
    let rows = sheet.rows(delimiter, range.start).take_while(|row| row.start < range.end);
    let mut rows = rows.filter(|row| !is_comment(row) && row.filled_width() > 0).peekable();
    while let Some(row) = rows.next() {
        // Settings such as `Points,1000` are common, so only in the last row does any column count.
        let is_argument_empty = row.cell(places[0]).text.is_empty();
        let suspects = if rows.peek().is_none() || is_argument_empty { places } else { &places[..1] };
        let may_be_data = |text| is_failed_number(text) || is_meant_as_value(text) && !is_plain_unit(text);
        if suspects.iter().any(|&place| may_be_data(row.cell(place).text)) {
            warnings.add(sheet.span(row.start), "this row is taken for a title or a header, and passed over");
        }
    }
}

fn by_heading<'a>(
    sheet: &'a Sheet,
    keys: &[&Key],
    mut header: Header<'a>,
    warnings: &mut Warnings,
) -> Result<Layout<'a>> {
    let start = header.row.end();
    let delimiter = delimiter_under(sheet, &header);
    let rows = sample(sheet, delimiter, start);
    header::check_is_not_data(sheet, &header, keys, &rows, warnings)?;

    // Before a delimiter, `#` may head the rows' numbers. It is a comment mark if the rows have no cell for it.
    let is_lone_mark = header.is_comment && header::without_mark(header.row.cell(0).text).is_empty();
    let is_narrower = |row: &Row<'_>| row.cells.len() < header.row.filled_width();
    if is_lone_mark && !rows.is_empty() && rows.iter().all(is_narrower) && sheet.format != Format::Workbook {
        header.row.cells.remove(0);
        header.places = header::places_of(&header.row, keys).ok_or_else(|| header::not_found(sheet, keys))?;
    }

    let width = Width::under_header(sheet, delimiter, &header, &rows, warnings)?;
    let (mut places, mut twins) = (Vec::new(), Vec::new());
    for (key, found) in keys.iter().zip(&header.places) {
        let shift = usize::from(width.has_row_names && key.name().is_some());
        places.push(found[0] + shift);
        twins.extend(found[1..].iter().map(|twin| (found[0] + shift, twin + shift)));
    }
    twins.sort_by_key(|&(_, twin)| twin);
    Ok(Layout { delimiter, header: Some(header.row), start, places, twins, width })
}

/// The delimiter of the rows under a header. It need not be the header's: NumPy's users type the header
/// themselves, and ngspice puts blanks in the header and tabs in the rows.
fn delimiter_under(sheet: &Sheet, header: &Header<'_>) -> Delimiter {
    let start = header.row.end();
    let is_character = matches!(header.delimiter, Delimiter::Character(_));
    if sheet.format == Format::Text && is_character && !sample(sheet, header.delimiter, start).is_empty() {
        return header.delimiter;
    }
    let fallback = if is_character { header.delimiter } else { Delimiter::Blanks };
    match best_delimiter(sheet, start, &header.first_places()).unwrap_or(fallback) {
        Delimiter::Blanks | Delimiter::BlanksOutsideDates => {
            // The header tells whether a date and a time are one column or two.
            let is_wider = |row: &Row<'_>| row.cells.len() > header.row.filled_width();
            let rows = sample(sheet, Delimiter::Blanks, start);
            let has_date = |row: &Row<'_>| row.texts().any(|text| is_value(text) && !is_number(text));
            let joins_dates = rows.iter().any(|row| is_wider(row) && has_date(row));
            if joins_dates { Delimiter::BlanksOutsideDates } else { Delimiter::Blanks }
        }
        // Under `t;y`, the row `0,5` is one number.
        COMMA if is_character && !header.is_comment => header.delimiter,
        other => other,
    }
}
