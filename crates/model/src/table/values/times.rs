//! A column of dates or times, counted from its first row.

use super::fault;
use crate::error::Result;
use crate::table::Warnings;
use crate::table::columns::Columns;
use crate::table::time::{DATE_FORMATS, DAY, Pair, Time, read_clock, read_date};

/// The nanoseconds of each row since the first, or `None` for an empty cell.
type Elapsed = Vec<Option<i128>>;

/// Reads the first column, in units of `time_unit` seconds.
pub(super) fn read(
    columns: &Columns<'_>,
    time_unit: f64,
    warnings: &mut Warnings,
) -> Result<Vec<Option<f64>>> {
    let cells = &columns.list[0].cells;
    let first = cells.iter().position(|cell| !cell.text.is_empty()).unwrap_or(0);
    let elapsed = match read_clock(cells[first].text, Pair::HoursAndMinutes) {
        Some(_) => read_clocks(columns, warnings)?,
        None => read_dates(columns)?,
    };
    if elapsed.iter().flatten().next_back().is_some_and(|&last| last < 0) {
        warnings.add(
            columns.row_span(first),
            "times count from this row, the latest, so the others are negative",
        );
    }
    // A unit is a whole number of femtoseconds. Rounding to that keeps 0.3 s at exactly 300 ms.
    let unit_in_nanoseconds = (time_unit * 1e15).round() / 1e6;
    Ok(elapsed.into_iter().map(|time| Some(time? as f64 / unit_in_nanoseconds)).collect())
}

/// Fails with the first row that `read` cannot read, or whose time is of another kind than the first row's.
fn since_first(
    columns: &Columns<'_>,
    read: impl Fn(&str) -> Option<Time>,
) -> std::result::Result<Elapsed, usize> {
    let (mut first, mut elapsed) = (None, Vec::new());
    for (row, cell) in columns.list[0].cells.iter().enumerate() {
        if cell.text.is_empty() {
            elapsed.push(None);
            continue;
        }
        let time = read(cell.text).ok_or(row)?;
        let first: &mut Time = first.get_or_insert(time);
        if time.kind != first.kind {
            return Err(row);
        }
        elapsed.push(Some(time.nanoseconds - first.nanoseconds));
    }
    Ok(elapsed)
}

/// Tries every format on the whole column. Those that fit must agree.
fn read_dates(columns: &Columns<'_>) -> Result<Elapsed> {
    const HELP: &str = "write dates as 2024-01-31 13:05:00";
    let (mut found, mut furthest) = (None::<Elapsed>, 0);
    for format in DATE_FORMATS {
        match (since_first(columns, |text| read_date(text, format)), &found) {
            (Err(row), _) => furthest = furthest.max(row),
            (Ok(elapsed), None) => found = Some(elapsed),
            (Ok(elapsed), Some(other)) => {
                if let Some(row) = elapsed.iter().zip(other).position(|(one, other)| one != other) {
                    let why = "is ambiguous, since no row shows which of its numbers is the day";
                    return Err(fault(columns, 0, row, why).help(HELP));
                }
            }
        }
    }
    found.ok_or_else(|| {
        let fault = fault(columns, 0, furthest, "is not a date like those above it");
        fault.help(format!("{HELP}, with an offset from UTC in every row or in none"))
    })
}

fn read_clocks(columns: &Columns<'_>, warnings: &mut Warnings) -> Result<Elapsed> {
    let column = &columns.list[0];
    let labels = column.key.name().into_iter().chain(column.units.iter().copied()).map(str::to_lowercase);
    let labels = labels.collect::<Vec<_>>().join(" ");
    let says_hours = labels.contains("h:m");
    let says_minutes = !says_hours && (labels.contains("m:s") || labels.contains("min:s"));
    let pairs = || column.cells.iter().map(|cell| cell.text).filter(|text| text.matches(':').count() == 1);
    let has_fraction = pairs().any(|text| text.contains(['.', ',']));
    let pair = if says_minutes || has_fraction { Pair::MinutesAndSeconds } else { Pair::HoursAndMinutes };

    let mut elapsed = since_first(columns, |text| read_clock(text, pair))
        .map_err(|row| fault(columns, 0, row, "is not a time like those above it"))?;
    let is_time_of_day =
        |text: &str| read_clock(text, pair).is_none_or(|time| (0..=DAY).contains(&time.nanoseconds));
    match column.cells.iter().position(|cell| !is_time_of_day(cell.text)) {
        None => pass_midnights(columns, &mut elapsed, warnings),
        Some(row) if pair == Pair::HoursAndMinutes && !says_hours && pairs().next().is_some() => {
            let fault =
                fault(columns, 0, row, "is ambiguous: it may be hours and minutes, or minutes and seconds");
            return Err(fault.help("write all three, or put `hh:mm` or `mm:ss` in the heading or under it"));
        }
        Some(_) => {}
    }
    Ok(elapsed)
}

/// A time of day that goes back by more than half a day has passed midnight. A smaller step back is more likely
/// a row out of order, and stays to be refused.
fn pass_midnights(columns: &Columns<'_>, elapsed: &mut Elapsed, warnings: &mut Warnings) {
    let (mut days, mut before) = (0, 0);
    for (row, time) in elapsed.iter_mut().enumerate() {
        let Some(time) = time else { continue };
        if before - *time > DAY / 2 {
            days += 1;
            warnings.add(
                columns.row_span(row),
                "the time of day starts again here, so this is taken for the next day",
            );
        }
        before = *time;
        *time += days * DAY;
    }
}
