//! Columns of numbers from a CSV file, as spreadsheets save it.

use std::rc::Rc;

use csv::{ReaderBuilder, StringRecord};
use hybridge_protocol::quoted_list;

use super::{Source, Span, Text};
use crate::error::{ModelError, Result};

/// In the order in which they are tried.
const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// How many rows of title and notes may stand above the header.
const PREAMBLE_ROWS: usize = 200;

/// The numbers under one heading.
pub(crate) struct Column {
    pub(crate) values: Vec<f64>,
    source: Rc<Source>,
    /// Where each row starts.
    offsets: Vec<u32>,
}

impl Column {
    pub(crate) fn row_span(&self, row: usize) -> Span {
        row_span(&self.source, self.offsets[row] as usize)
    }
}

fn row_span(source: &Rc<Source>, offset: usize) -> Span {
    // The reader counts blank lines as part of the row after them.
    let rest = source.text[offset..].trim_start_matches('\n');
    let start = source.text.len() - rest.len();
    source.span(start..start + rest.find('\n').unwrap_or(rest.len()))
}

fn rows(source: &Source, delimiter: u8) -> impl Iterator<Item = StringRecord> + '_ {
    let mut reader = ReaderBuilder::new();
    // The text is valid UTF-8 in memory and rows may be ragged, so reading cannot fail.
    reader
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(source.text.as_bytes())
        .into_records()
        .flatten()
}

fn cell(row: &StringRecord, place: usize) -> &str {
    let cell = row.get(place).unwrap_or_default().trim();
    // A quote after a blank is not taken as one by the reader.
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).trim()
}

/// Whether a cell is a word, and none that programs write for a missing number.
fn is_unit(cell: &str) -> bool {
    cell.starts_with(|first: char| !first.is_numeric() && !"#+-−.,".contains(first))
        && cell.parse::<f64>().is_err()
        && !["NA", "N/A", "n/a", "null", "NULL", "None"].contains(&cell)
}

/// Reads the two columns with these headings.
pub(crate) fn read_columns(source: &Rc<Source>, headings: [&Text; 2]) -> Result<[Column; 2]> {
    let (delimiter, header, places) = find_header(source, headings)?;
    let mut columns =
        [(); 2].map(|()| Column { values: Vec::new(), source: Rc::clone(source), offsets: Vec::new() });
    // A spreadsheet's #N/A is no comment, and must not make its row vanish.
    let is_comment = |row: &StringRecord| {
        cell(row, 0)
            .strip_prefix('#')
            .is_some_and(|rest| !rest.starts_with(|first: char| !first.is_whitespace()))
    };
    let filled = || {
        let is_filled = |row: &StringRecord| places.iter().any(|&place| !cell(row, place).is_empty());
        rows(source, delimiter).skip(header + 1).filter(move |row| is_filled(row) && !is_comment(row))
    };
    let has_units = filled().next().is_some_and(|row| places.iter().all(|&place| is_unit(cell(&row, place))));
    let body = || filled().skip(usize::from(has_units));
    let style = Style::of(
        body().flat_map(|row| places.map(|place| Style::shown_by(cell(&row, place), delimiter))).flatten(),
    );
    let width = rows(source, delimiter).nth(header).map_or(0, |row| row.len());
    for row in body() {
        let offset = row.position().map_or(0, |position| position.byte() as usize);
        if (width..row.len()).any(|place| !cell(&row, place).is_empty()) {
            let fault = ModelError::at(&row_span(source, offset), "this row has more cells than the header");
            return Err(fault.help("if those commas are decimal commas, part the cells with semicolons"));
        }
        for ((column, place), heading) in columns.iter_mut().zip(places).zip(headings) {
            let (cell, heading) = (cell(&row, place), &heading.text);
            let value = style.read(cell, delimiter).map_err(|why| {
                ModelError::at(&row_span(source, offset), format_args!("`{cell}` under `{heading}` {why}"))
            })?;
            column.values.push(value);
            column.offsets.push(offset as u32);
        }
    }
    if columns[0].values.is_empty() {
        return Err(ModelError::at(
            &source.span(source.text.len()..source.text.len()),
            "the table has no rows under its header",
        ));
    }
    Ok(columns)
}

/// The delimiter, the number of the header's row, and the place of each heading in it.
fn find_header(source: &Rc<Source>, headings: [&Text; 2]) -> Result<(u8, usize, [usize; 2])> {
    let mut seen = Vec::new();
    for delimiter in DELIMITERS {
        for (number, row) in rows(source, delimiter).take(PREAMBLE_ROWS).enumerate() {
            let cells: Vec<&str> = (0..row.len()).map(|place| cell(&row, place)).collect();
            let [x, y] = headings.map(|heading| {
                let matching = |same: &dyn Fn(&str) -> bool| {
                    (0..cells.len()).filter(|&place| same(cells[place])).collect::<Vec<_>>()
                };
                let exact = matching(&|cell| cell == heading.text);
                if exact.is_empty() {
                    matching(&|cell| cell.to_lowercase() == heading.text.to_lowercase())
                } else {
                    exact
                }
            });
            match (x.as_slice(), y.as_slice()) {
                (&[x], &[y]) => return Ok((delimiter, number, [x, y])),
                ([_, ..], [_, ..]) => {
                    let span =
                        row_span(source, row.position().map_or(0, |position| position.byte() as usize));
                    return Err(ModelError::at(&span, "two columns have the same heading"));
                }
                _ if cells.len() > 1 => {
                    seen.extend(
                        cells
                            .into_iter()
                            .filter(|cell| cell.starts_with(char::is_alphabetic))
                            .map(String::from),
                    );
                }
                _ => {}
            }
        }
    }
    let missing = headings.into_iter().find(|heading| !seen.contains(&heading.text)).unwrap_or(headings[0]);
    let file = source.span(0..0);
    Err(ModelError::at(&missing.span, format_args!("no header has the column `{}` in {file}", missing.text))
        .help(format!("its headings are {}", quoted_list(&seen)))
        .suggest(&missing.text, seen.iter().map(String::as_str)))
}

/// How a file writes its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    DecimalPoint,
    DecimalComma,
    /// No cell tells, so one such as 1,234 could mean two things.
    Unclear,
}

impl Style {
    /// The style that a cell proves, if any. One mark with three digits after it proves nothing by itself.
    fn shown_by(cell: &str, delimiter: u8) -> Option<Self> {
        let (mark, last) = cell.match_indices(['.', ',']).next_back().map(|(place, mark)| (mark, place))?;
        let (decimal, grouping) = if mark == "." {
            (Self::DecimalPoint, Self::DecimalComma)
        } else {
            (Self::DecimalComma, Self::DecimalPoint)
        };
        if cell[..last].contains(mark) {
            Some(grouping)
        } else if cell[..last].contains(['.', ','])
            || !is_grouped(cell.trim_start_matches(['-', '+', '−']), mark)
        {
            Some(decimal)
        } else {
            // Where commas part the cells, a point is decimal. Where semicolons do, that is why a comma is.
            matches!((mark, delimiter), (".", b',') | (",", b';')).then_some(decimal)
        }
    }

    fn of(mut evidence: impl Iterator<Item = Self>) -> Self {
        evidence.next().unwrap_or(Self::Unclear)
    }

    fn read(self, cell: &str, delimiter: u8) -> std::result::Result<f64, &'static str> {
        const OTHER_MARK: &str = "is no number, or has another decimal mark than the rows above";
        if Self::shown_by(cell, delimiter).is_some_and(|shown| shown != self) {
            return Err(OTHER_MARK);
        }

        let (decimal, grouping) = match self {
            Self::DecimalPoint => (".", ","),
            Self::DecimalComma => (",", "."),
            Self::Unclear if cell.contains(['.', ',']) => {
                return Err(
                    "is ambiguous: its mark may be decimal or part thousands. Give one such number another count of decimals",
                );
            }
            Self::Unclear => (".", ","),
        };
        let plain = cell.replace(['−', '–'], "-").replace([' ', '\u{a0}', '\u{202f}', '\'', '’'], grouping);
        let (whole, fraction) = plain
            .split_once(decimal)
            .map_or((plain.as_str(), None), |(whole, fraction)| (whole, Some(fraction)));
        if whole.contains(grouping) && !is_grouped(whole.trim_start_matches(['-', '+']), grouping) {
            return Err(OTHER_MARK);
        }
        let text = [
            whole.replace(grouping, ""),
            fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default(),
        ]
        .concat();
        text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("is no number")
    }
}

/// Whether digits are parted into thousands by `mark`.
fn is_grouped(digits: &str, mark: &str) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = digits.split(mark);
    groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

#[cfg(test)]
mod tests {
    use super::{Source, Text, read_columns};

    fn read(text: &str) -> Result<[Vec<f64>; 2], String> {
        let headings = ["t", "load"].map(|heading| Text::of_flag("key", heading));
        let columns = read_columns(&Source::new("data.csv", text), headings.each_ref())
            .map_err(|error| error.to_string())?;
        Ok(columns.map(|column| column.values))
    }

    #[test]
    fn spreadsheets_read_like_a_clean_file() {
        for text in [
            "t,load\n0,-1.5\n1200,2\n",
            "t,load\ns,[kW]\n0,-1.5\n1200,2\n",
            "t,load\n\n,\ns,kW\n0,-1.5\n1200,2\n",
            "sep=;\nt;load\n0;-1,5\n1.200;2\n",
            "Load test, March\n\n,,\nnote,T,Load\na,0,−1.5\n,,\nb,\"1,200\",2\n\n",
            "t\tload\n0\t-1,50\n1 200\t2,00",
            "\"t\", \"load\",\n 0 , -1.5E+00,\n# a note\n1200, +2,\n",
        ] {
            assert_eq!(read(text), Ok([vec![0.0, 1200.0], vec![-1.5, 2.0]]), "{text}");
        }
    }

    #[test]
    fn doubtful_files_are_refused_with_their_line() {
        for (text, expected) in [
            ("t,load\n0,1\n\n1,n/a\n", "data.csv:4:1: `n/a` under `load` is no number"),
            ("t,load\n0,\"1,234\"\n", "ambiguous"),
            ("t,load\n0,1,5\n", "more cells"),
            ("t;load\n0;1,5\n1;2.5\n", "another decimal mark"),
            ("t;load\n0;0.5\n5;1,250\n", "another decimal mark"),
            ("t,load\nNaN,NaN\n0,1\n", "`NaN` under `t` is no number"),
            ("t,laod\n0,1\n", "did you mean `laod`"),
            ("t,load\n0,\n", "is no number"),
            ("t,load\n", "no rows"),
            ("t,load\n#N/A,1\n1,2\n", "`#N/A` under `t` is no number"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }
}
