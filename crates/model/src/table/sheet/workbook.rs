//! A sheet of an `.xlsx` workbook, written as CSV so that a message can show a row and give its number.

use std::error::Error;
use std::io::{self, Cursor, Read};
use std::iter::repeat_n;
use std::path::Path;
use std::rc::Rc;

use calamine::{
    DataRef, ExcelDateTime, ExcelDateTimeType, Reader, SheetType, SheetVisible, Xlsx, XlsxFormulaMetadata,
};
use zip::ZipArchive;

use super::{Key, SIZE_LIMIT_MIB, choose};
use crate::error::Result;
use crate::text::{Source, Span, unreadable};

/// The most that a workbook may unpack to. A million rows of four numbers take about 170 MiB.
const UNPACKED_LIMIT_MIB: u64 = 256;
/// The same for its styles, each of which takes far more memory than it takes text.
const STYLES_LIMIT_MIB: u64 = 16;
/// Times are rounded to 10 µs, since a date that was saved with 15 digits is wrong by up to half of that.
const STEPS_PER_SECOND: u64 = 100_000;
const STEPS_PER_DAY: u64 = 86_400 * STEPS_PER_SECOND;
/// A time of day is kept as a date in the calendar's first days, and reaches further if it counts past 24 hours.
const FIRST_REAL_DAY: f64 = 366.0;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
/// A failure is only ever shown, as the reason why the file cannot be read.
type Attempt<T> = std::result::Result<T, Box<dyn Error>>;

/// The chosen sheet, or else the first that the user sees.
pub(super) fn read(path: &Path, bytes: &[u8], named_at: &Span, choice: Option<&Key>) -> Result<Rc<Source>> {
    let fault = |why: Box<dyn Error>| unreadable(path, Some(named_at), &why);
    let needs_calculation = inspect(bytes).map_err(fault)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| fault(damaged(error)))?;
    let sheets: Vec<_> =
        workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).collect();
    let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    let index = match choice {
        Some(choice) => Some(choose(&names, choice, "sheets")?),
        None => sheets.iter().position(|sheet| sheet.visible == SheetVisible::Visible),
    };
    let name = names[index.ok_or_else(|| fault("it has no visible sheet of cells".into()))?].to_owned();

    // A library that cannot calculate saves 0 as the result of every formula, and asks for a calculation.
    let mut csv = write_sheet(&mut workbook, &name, true).map_err(fault)?;
    if needs_calculation && csv.has_zero_result && !csv.has_other_result {
        csv = write_sheet(&mut workbook, &name, false).map_err(fault)?;
    }
    Ok(Source::new(format!("{}[{name}]", path.display()), csv.text))
}

fn damaged(error: impl Error) -> Box<dyn Error> {
    format!("it is damaged, or not an .xlsx workbook ({error})").into()
}

/// Refuses an archive that unpacks to too much. Says whether the workbook asks to be calculated when opened.
fn inspect(bytes: &[u8]) -> Attempt<bool> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut room, mut needs_calculation) = (UNPACKED_LIMIT_MIB << 20, false);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let is_styles = name.ends_with("styles.xml");
        let limit = if is_styles { room.min(STYLES_LIMIT_MIB << 20) } else { room };
        // The size that a part declares allows a quick refusal, but may be false.
        let mut size = part.size();
        if size <= limit && name.ends_with("workbook.xml") {
            let mut xml = Vec::new();
            size = part.take(limit + 1).read_to_end(&mut xml).map_err(damaged)? as u64;
            let xml = String::from_utf8_lossy(&xml);
            needs_calculation =
                xml.contains("fullCalcOnLoad=\"1\"") || xml.contains("fullCalcOnLoad=\"true\"");
        } else if size <= limit {
            size = io::copy(&mut part.take(limit + 1), &mut io::sink()).map_err(damaged)?;
        }
        if size > room {
            return Err(format!("it unpacks to more than the limit of {UNPACKED_LIMIT_MIB} MiB").into());
        } else if size > limit {
            return Err(format!("its styles are larger than the limit of {STYLES_LIMIT_MIB} MiB").into());
        }
        room -= size;
    }
    Ok(needs_calculation)
}

/// A sheet as far as it is written.
#[derive(Default)]
struct Csv {
    text: String,
    /// The row and column of the last cell.
    last: Option<(u32, u32)>,
    has_zero_result: bool,
    has_other_result: bool,
}

impl Csv {
    fn push(&mut self, (row, column): (u32, u32), cell: &str) -> Attempt<()> {
        if self.last.is_some_and(|last| last >= (row, column)) {
            return Err(
                format!("it is damaged: the cells of row {} are out of order", u64::from(row) + 1).into()
            );
        }
        let (last_row, last_column) = self.last.unwrap_or_default();
        let line_ends = (row - last_row) as usize;
        let commas = if line_ends == 0 { column - last_column } else { column } as usize;
        if (self.text.len() + line_ends + commas + cell.len()) as u64 > SIZE_LIMIT_MIB << 20 {
            return Err(format!("as CSV, its sheet is larger than the limit of {SIZE_LIMIT_MIB} MiB").into());
        }
        self.text.extend(repeat_n('\n', line_ends));
        self.text.extend(repeat_n(',', commas));
        self.text.push_str(cell);
        self.last = Some((row, column));
        Ok(())
    }
}

/// Goes cell by cell, since the rectangle around a sparse sheet may have billions of them.
fn write_sheet(workbook: &mut Workbook<'_>, name: &str, trusts_results: bool) -> Attempt<Csv> {
    let is_1904 = workbook.has_1904_epoch();
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut csv = Csv::default();
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let mut text = write_value(&cell.value, is_1904);
        if let Some(formula) = &cell.formula {
            let is_zero = matches!(text.as_deref(), Some("0" | "0:00:00"));
            csv.has_zero_result |= is_zero;
            csv.has_other_result |= !is_zero && text.is_some();
            if text.is_none() || !trusts_results {
                text = Some(write_formula(formula));
            }
        }
        if let Some(text) = text {
            csv.push(cell.pos, &text)?;
        }
    }
    Ok(csv)
}

fn write_value(value: &DataRef<'_>, is_1904: bool) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        // Either form reads back as the same number. The plain one of 1e300 would have 301 digits.
        DataRef::Float(number) => format!("{number:?}").trim_end_matches(".0").to_owned(),
        DataRef::DateTime(time) => write_time(time, is_1904),
        DataRef::Bool(truth) => quoted(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::Error(error) => quoted(&error.to_string()),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
    })
}

fn write_formula(formula: &XlsxFormulaMetadata) -> String {
    match formula {
        XlsxFormulaMetadata::Normal { formula } | XlsxFormulaMetadata::Shared { formula, .. } => {
            quoted(&format!("={formula}"))
        }
        _ => quoted("=…"),
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "))
}

/// A date as in ISO 8601, and a time without a date as hours, minutes and seconds.
fn write_time(time: &ExcelDateTime, is_1904: bool) -> String {
    let days = time.as_f64();
    let steps = (days.abs() * STEPS_PER_DAY as f64).round() as u64;
    if time.is_duration() || days < FIRST_REAL_DAY {
        return format!("{}{}", if days < 0.0 { "-" } else { "" }, write_clock(steps));
    }
    let midnight = ExcelDateTime::new((steps / STEPS_PER_DAY) as f64, ExcelDateTimeType::DateTime, is_1904);
    let (year, month, day, ..) = midnight.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {}", write_clock(steps % STEPS_PER_DAY))
}

fn write_clock(steps: u64) -> String {
    let seconds = steps / STEPS_PER_SECOND;
    let clock = format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    match steps % STEPS_PER_SECOND {
        0 => clock,
        fraction => format!("{clock}.{fraction:05}"),
    }
}
