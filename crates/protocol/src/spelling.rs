//! Names in messages to people.

use std::cmp::Reverse;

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

#[cfg(test)]
mod tests {
    use super::{near_miss, quoted_list};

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
