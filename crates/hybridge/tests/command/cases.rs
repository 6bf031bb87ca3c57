//! The models in `tests/cases`, against their known answers. Its README explains the keys.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::TRANSPORTS;
use crate::common::{Results, assert_near, case, models, numbers, repository};
use crate::process::{Ended, Place, hybridge};

fn cases(folder: &str) -> Vec<PathBuf> {
    let files = fs::read_dir(repository().join("tests/cases").join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let cases: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    assert!(cases.len() >= 7);
    cases
}

fn run(place: &Place, model: &Path, flags: &[&str]) -> Ended {
    place.spawn(hybridge().arg("run").arg(model).args(["--out", "out"]).args(flags)).end()
}

fn reals(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// What is wrong with an `expect.json`. A key that is misspelt, or of the wrong type, would check nothing.
fn fault_in(known: &Value) -> Option<String> {
    let is_triple = |item: &Value| item.as_array().is_some_and(|parts| parts.len() == 3);
    for (key, value) in known.as_object().expect("an object") {
        let is_sound = match key.as_str() {
            "why" => value.is_string(),
            "exit" => value.is_i64(),
            "tol" | "time_tol" => value.is_number(),
            "events" | "counts" | "payloads" => value.is_object(),
            "same_tag" | "in_order" | "mentions" => value.is_array(),
            "values" | "sequences" => value.as_array().is_some_and(|items| items.iter().all(is_triple)),
            "error" => value.as_object().is_some_and(|error| {
                error.len() == 3 && ["kind", "time", "tol"].iter().all(|key| error.contains_key(*key))
            }),
            _ => return Some(format!("unknown key `{key}`")),
        };
        if !is_sound {
            return Some(format!("`{key}` has an unknown key, or the wrong shape"));
        }
        if known["exit"] == 2 && !["why", "exit", "mentions"].contains(&key.as_str()) {
            return Some(format!("a refused model has no results for `{key}` to check"));
        }
    }
    None
}

/// An event that is expected never to fire would also never fire if its name were misspelt.
fn assert_events_exist(model: &Path, known: &Value) {
    let pairs =
        ["events", "counts", "payloads"].into_iter().filter_map(|key| known[key].as_object()).flatten();
    for (name, _) in pairs.filter(|(_, expected)| **expected == 0 || **expected == json!([])) {
        let ports = Place::new().spawn(hybridge().arg("check").arg(model)).end().exits(0).out;
        let is_listed = |line: &str| line.split_whitespace().take(3).eq(["output", name, "event"]);
        assert!(ports.lines().any(is_listed), "the model has no event `{name}`");
    }
}

/// A signal's value in each row at a time, which may have been rounded where it was written down.
fn values_near(results: &Results, time: f64, signal: &str) -> Vec<f64> {
    const ROUNDING: f64 = 1e-14;
    let mut rows = results.rows();
    rows.retain(|row| (row["time"].parse::<f64>().unwrap() - time).abs() <= ROUNDING * time.max(1.0));
    numbers(&rows, signal)
}

pub(crate) fn assert_meets(results: &Results, known: &Value) {
    assert_eq!(fault_in(known), None);
    let tolerance = known["tol"].as_f64().unwrap_or(1e-6);
    let time_tolerance = known["time_tol"].as_f64().unwrap_or(tolerance);
    let pairs = |key: &str| known[key].as_object().into_iter().flatten();
    let items = |key: &str| known[key].as_array().into_iter().flatten();
    let at = |item: &Value| values_near(results, item[0].as_f64().unwrap(), item[1].as_str().unwrap());
    let first_tags = |key| {
        items(key)
            .map(|name| results.firings(name.as_str().unwrap()).swap_remove(0))
            .map(|row| (row["time"].clone(), row["microstep"].parse::<u32>().unwrap()))
    };

    pairs("events")
        .for_each(|(name, times)| assert_near(&results.times(name), &reals(times), time_tolerance));
    pairs("payloads")
        .for_each(|(name, values)| assert_near(&results.payloads(name), &reals(values), tolerance));
    pairs("counts").for_each(|(name, count)| assert_eq!(results.times(name).len(), *count, "{name}"));
    items("values")
        .for_each(|item| assert_near(&[*at(item).last().unwrap()], &[item[2].as_f64().unwrap()], tolerance));
    for item in items("sequences") {
        let mut values = at(item);
        values.dedup();
        assert_near(&values, &reals(&item[2]), tolerance);
    }
    assert!(first_tags("same_tag").is_sorted_by(|a, b| a == b));
    assert!(first_tags("in_order").is_sorted_by(|a, b| a.0 == b.0 && a.1 < b.1));
    if let Some(error) = known.get("error") {
        let (kind, time, _) = results.error();
        assert!(
            error["kind"] == kind
                && (time - error["time"].as_f64().unwrap()).abs() <= error["tol"].as_f64().unwrap(),
            "{kind} at {time}"
        );
    }
}

/// Runs a model over every transport and in every mode, and returns the results that they all give.
fn run_every_way(model: &Path, check: impl Fn(Ended)) -> Results {
    let (place, mut first) = (Place::new(), None::<Results>);
    for transport in TRANSPORTS {
        for mode in ["canonical", "lookahead", "optimistic"] {
            check(run(&place, model, &["--transport", transport, "--sync", mode]));
            let results = place.results("out");
            match &first {
                Some(first) => {
                    results.assert_same(first, &format!("{} over {transport}, {mode}", model.display()))
                }
                None => first = Some(results),
            }
        }
    }
    first.unwrap()
}

fn check_folder(folder: &str) {
    for model in cases(folder) {
        println!("{}", model.display());
        let known: Value =
            serde_json::from_slice(&fs::read(model.with_extension("expect.json")).unwrap()).unwrap();
        assert_eq!(fault_in(&known), None);
        assert_events_exist(&model, &known);
        let (code, mentions) = (known["exit"].as_i64().unwrap_or(0) as i32, known["mentions"].as_array());
        let check = |ended: Ended| {
            drop(
                mentions
                    .into_iter()
                    .flatten()
                    .fold(ended.exits(code), |ended, text| ended.complains(text.as_str().unwrap())),
            )
        };
        if code == 2 {
            let place = Place::new();
            check(run(&place, &model, &[]));
            check(place.spawn(hybridge().arg("check").arg(&model)).end());
            assert!(!place.path("out").exists());
        } else {
            assert_meets(&run_every_way(&model, check), &known);
        }
    }
}

#[test]
fn core_cases_meet_their_answers_with_the_same_bytes_every_way() {
    check_folder("core");
}

#[test]
fn hybrid_cases_meet_their_answers_with_the_same_bytes_every_way() {
    check_folder("hybrid");
}

#[test]
fn natural_cases_meet_their_answers_with_the_same_bytes_every_way() {
    check_folder("natural");
}

#[test]
fn refused_cases_are_refused() {
    check_folder("refused");
}

#[test]
fn table_cases_are_read_or_refused() {
    check_folder("tables");
}

#[test]
fn an_expectation_that_would_check_nothing_is_a_fault() {
    let error = json!({"kind": "zeno", "time": 1, "tol": 0.1});
    assert_eq!(
        fault_in(&json!({"exit": 3, "error": error, "time_tol": 1e-3, "values": [[0, "x", 1]]})),
        None
    );
    for known in [
        json!({"valeus": [[0, "x", 1]]}),
        json!({"error": {"kind": "zeno", "time": 1, "tol": 0.1, "mesage": "bounce"}}),
        json!({"error": {"kind": "zeno", "time": 1, "toll": 0.1}}),
        json!({"events": [1, 2]}),
        json!({"mentions": "quote"}),
        json!({"values": [[0, "x", 1, 0.5]]}),
        json!({"exit": 2, "counts": {"tick": 1}}),
    ] {
        assert!(fault_in(&known).is_some(), "{known}");
    }
}

#[test]
#[should_panic(expected = "no event `timeuot`")]
fn a_misspelt_event_does_not_pass_for_one_that_never_fires() {
    assert_events_exist(&case("core/cancelled_timeout"), &json!({"counts": {"timeuot": 0}}));
}

#[test]
fn random_models_give_the_same_bytes_every_way() {
    for seed in 1000..1012 {
        let place = Place::with_model(models::model(seed));
        run_every_way(&place.path("model.toml"), |ended| {
            assert!(matches!(ended.code, Some(0 | 3)), "{ended:?}")
        });
    }
}
