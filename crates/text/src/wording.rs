//! Names, lists and counts in messages to people.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::fmt::Write;

/// The candidate that `word` most likely misspells.
pub fn near_miss<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let length = lower.chars().count();
    // One slip in three letters; a name of one letter can only be in the wrong case.
    let allowed = ((length + 1) / 3).min(3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != word && candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, candidate)| {
            // Of equally near ones, a slip is likelier late in the word.
            (
                distance,
                Reverse(word.chars().zip(candidate.chars()).take_while(|(a, b)| a == b).count()),
                candidate,
            )
        })
        .map(|(_, candidate)| candidate)
}

/// Names as "`a`, `b` and `c`", cut short if there are many.
pub fn quoted_list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const SHOWN: usize = 16;
    let mut names = names.into_iter();
    let mut quoted: Vec<String> =
        names.by_ref().take(SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.count() {
        0 => {}
        more => quoted.push(format!("{more} more")),
    }
    match quoted.split_last() {
        None => "none".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
    }
}

/// A cycle of names as "`a` needs `b` needs `a`", cut short if it is long.
pub fn cycle_text<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 20;
    let mut names = names.into_iter();
    let mut path: Vec<String> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    if names.next().is_some() {
        path.push("…".to_owned());
    }
    if let Some(first) = path.first().cloned() {
        path.push(first);
    }
    path.join(" needs ")
}

/// A number with its noun, as in "1 state" and "2 states".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The text with its control characters spelled out, since a terminal would take them for commands. Line feeds
/// and tabs stay. The spelling, `\u001b`, keeps a JSON text valid.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_command = |character: char| character.is_control() && character != '\n' && character != '\t';
    if !text.contains(is_command) {
        return Cow::Borrowed(text);
    }
    let mut spelled = String::new();
    for character in text.chars() {
        if is_command(character) {
            let _ = write!(spelled, "\\u{:04x}", u32::from(character));
        } else {
            spelled.push(character);
        }
    }
    Cow::Owned(spelled)
}

#[cfg(test)]
mod tests {
    use super::{near_miss, printable, quoted_list};

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("a\x1b[2J\r\u{9b}\tµ\n"), "a\\u001b[2J\\u000d\\u009b\tµ\n");
    }

    #[test]
    fn finds_slips_and_nothing_far() {
        assert_eq!(near_miss("haeter", ["heat", "heater"]), Some("heater"));
        assert_eq!(near_miss("too", ["do", "to"]), Some("to"));
        assert_eq!(near_miss("g", ["x", "G"]), Some("G"));
        assert_eq!(near_miss("valve", ["x", "pump"]), None);
    }

    #[test]
    fn lists_read_as_prose() {
        assert_eq!(quoted_list(["a", "b", "c"]), "`a`, `b` and `c`");
        assert!(quoted_list(["a"; 20]).ends_with("`a` and 4 more"));
    }
}
