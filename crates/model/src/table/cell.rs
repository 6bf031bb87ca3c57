//! What kind of thing a cell holds, before its column's notation is known.

use super::{number, time};

/// The marks that start a comment.
pub(super) const COMMENT_MARKS: [char; 2] = ['#', '%'];

/// Whether the text is a number, a date or a time.
pub(super) fn is_value(text: &str) -> bool {
    number::is_number(text) || time::is_time(text)
}

/// Whether the text is what R, NumPy, pandas, MATLAB or a database writes in place of an empty cell.
pub(super) fn is_placeholder(text: &str) -> bool {
    ["NA", "<NA>", "N/A", "n/a", "NaN", "nan", "-nan", "NAN", "null", "NULL", "None"].contains(&text)
}

pub(super) fn is_missing(text: &str) -> bool {
    text.is_empty() || is_placeholder(text)
}

/// Whether the text is a spreadsheet's error in any language, such as `#N/A`, `#DIV/0!` or `#WERT!`.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    text.strip_prefix('#').is_some_and(|rest| {
        rest.starts_with(|first: char| first.is_uppercase() || first == '¡' || first == '¿')
            && !rest.contains(|letter: char| letter.is_lowercase() || letter == ' ')
            && (rest.ends_with(['!', '?']) || rest.starts_with('N') && rest.len() <= "N/A".len())
    })
}

pub(super) fn is_formula(text: &str) -> bool {
    text.strip_prefix('=').is_some_and(|rest| !rest.trim_matches('=').is_empty())
}

/// Whether a program wrote the text where it failed to give a finite number.
pub(super) fn is_failed_number(text: &str) -> bool {
    is_placeholder(text)
        || is_spreadsheet_error(text)
        || is_formula(text)
        || text.parse::<f64>().is_ok_and(|number| !number.is_finite())
}

/// Whether the text was meant as a value, even if it is a faulty one.
pub(super) fn is_meant_as_value(text: &str) -> bool {
    text.trim_start_matches(['+', '-', '−', '–', '.', ',']).starts_with(char::is_numeric)
        || is_failed_number(text)
        || time::is_time(text)
}

/// Whether the text is a word or a unit such as `m3`, `1/min` or `[1]`, and cannot be a faulty number as `~5` or
/// `5 V` can.
pub(super) fn is_plain_unit(text: &str) -> bool {
    let starts_with_digit =
        |word: &str| word.chars().find(|first| first.is_alphanumeric()).is_some_and(char::is_numeric);
    let is_reciprocal = text.strip_prefix("1/").is_some_and(|rest| !starts_with_digit(rest));
    !text.is_empty() && (is_reciprocal || text.starts_with('[') || !text.split(' ').any(starts_with_digit))
}
