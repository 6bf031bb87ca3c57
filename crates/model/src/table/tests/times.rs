//! Dates and times count from the first row.

use super::{File, file};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

fn log(first: &str, second: &str) -> File {
    file(format!("t;y\n{first};1\n{second};2\n"))
}

#[test]
fn each_form_gives_the_time_between_two_rows() {
    for (first, second, seconds) in [
        ("2024-02-28", "2024-03-01", 2.0 * DAY),
        ("2100-02-28", "2100-03-01", DAY),
        ("2024-01", "2024-03", 60.0 * DAY),
        ("2023-12-31T23:59:59.75", "2024-01-01 00:00:00,25", 0.5),
        ("2024-01-01", "2024-01-01 24:00", DAY),
        ("2024-01-01T00:00:00.000000001Z", "2024-01-01T00:00:00.000000003Z", 2e-9),
        ("2024-03-31 01:00:00+01:00", "2024-03-31 03:00:00+02:00", HOUR),
        ("2024-01-01T00:00-0330", "2024-01-01 04:00 UTC", 0.5 * HOUR),
        ("20240101T000000Z", "20240101T0130+01", 0.5 * HOUR),
        ("01.02.2024 08:00", "01.03.2024 08:00", 29.0 * DAY),
        ("2024/02/01", "2024/03/01", 29.0 * DAY),
        ("01/02/2024", "13/02/2024", 12.0 * DAY),
        ("1/2/2024 12:00 AM", "1/13/2024 12:30 PM", 11.0 * DAY + 12.5 * HOUR),
        ("01/02/2024 08:00", "01/02/2024 09:00", HOUR),
        ("31-Jan-2024 23:00:00", "01-Feb-2024 01:00:00", 2.0 * HOUR),
        ("Jan 31, 2024", "February 1, 2024", DAY),
        ("08:00:00", "9:30:00.5", 5400.5),
        ("08:00", "09:30", 1.5 * HOUR),
        ("11:00 AM", "1:00:00 PM", 2.0 * HOUR),
        ("23:00:00", "100:00:00", 77.0 * HOUR),
        ("00:59.5", "01:00", 0.5),
        ("0 days 00:00:00", "1 days 01:00:00", 25.0 * HOUR),
    ] {
        log(first, second).gives(&[(0.0, 1.0), (seconds, 2.0)]);
    }
}

#[test]
fn times_are_in_the_unit_of_the_model() {
    File { time_unit: 1e-3, ..log("0:00:00", "0:00:00.3") }.gives(&[(0.0, 1.0), (300.0, 2.0)]);
    File { time_unit: DAY, ..log("2024-01-01", "2025-01-01") }.gives(&[(0.0, 1.0), (366.0, 2.0)]);
    file("t,y\nmm:ss,V\n00:30,1\n45:00,2\n").gives(&[(0.0, 1.0), (2670.0, 2.0)]);
}

#[test]
fn a_first_row_without_a_value_still_gives_the_origin() {
    file("t,y\n08:00,\n09:00,2\n").warns(&[(HOUR, 2.0)], "no value");
    file("t y\n08:00\n09:00 2\n").warns(&[(HOUR, 2.0)], "too few cells");
    file("08:00,\n09:00,2\n").columns(1, 2).warns(&[(HOUR, 2.0)], "no value");
}

#[test]
fn between_blanks_the_header_tells_whether_date_and_time_are_one_column() {
    let rows = "2024-01-01 08:00:00 7 1\n2024-01-01 09:00:00 7 2\n";
    let points = [(0.0, 1.0), (HOUR, 2.0)];
    file(format!("t a y\n{rows}")).gives(&points);
    file(format!("date t a y\n{rows}")).gives(&points);
    file(rows).columns(2, 4).gives(&points);
    file(rows.replace(" 7", "")).columns(1, 2).gives(&points);
}

#[test]
fn assumptions_are_named() {
    log("23:30:00", "00:30:00").warns(&[(0.0, 1.0), (HOUR, 2.0)], ":3:1: the time of day starts again");
    log("2024-01-02", "2024-01-01").warns(&[(-DAY, 2.0), (0.0, 1.0)], "negative");
}

#[test]
fn doubtful_times_are_refused() {
    for (first, second, expected) in [
        ("01/02/2024", "02/02/2024", "ambiguous"),
        ("24/02/27", "24/02/28", "ambiguous"),
        ("00:30", "45:00", "ambiguous"),
        ("2023-02-28", "2023-02-29", ":3:1: `2023-02-29` under `t` is not a date"),
        ("2024-01-01T00:00Z", "2024-01-01T01:00", "offset from UTC"),
        ("2024-01-01 08:00", "09:00", "is not a date"),
        ("2024-01-01 08:00", "2024-01-01 25:00", "is not a date"),
        ("08:00", "08:60", "is not a time"),
        ("08:00", "9", "is not a time"),
        ("8", "09:00", "is no number"),
    ] {
        log(first, second).is_refused(expected);
    }
    file("t,y\n10:00,1\n12:00,2\n11:00,3\n").is_refused(":4:1: `t` must rise");
    file("t,y\n0,08:00\n").is_refused("only `x`");
}
