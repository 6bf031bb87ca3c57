//! The models in `tests/cases`, against their known answers. Its README explains the keys.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::TRANSPORTS;
use crate::common::{Results, assert_near, models, repository};
use crate::process::{Ended, Place, hybridge};

fn cases(folder: &str) -> Vec<PathBuf> {
    let files = fs::read_dir(repository().join("tests/cases").join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let cases: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    assert!(cases.len() >= 8);
    cases
}

fn run(place: &Place, model: &Path, flags: &[&str]) -> Ended {
    place.spawn(hybridge().arg("run").arg(model).args(["--out", "out"]).args(flags)).end()
}

fn reals(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

pub(crate) fn assert_meets(results: &Results, known: &Value) {
    let tolerance = known["tol"].as_f64().unwrap_or(1e-6);
    let pairs = |key: &str| known[key].as_object().into_iter().flatten();
    let items = |key: &str| known[key].as_array().into_iter().flatten();
    let at = |item: &Value| results.values_at(item[0].as_f64().unwrap(), item[1].as_str().unwrap());
    let first_tags = |key| {
        items(key)
            .map(|name| results.firings(name.as_str().unwrap()).swap_remove(0))
            .map(|row| (row["time"].clone(), row["microstep"].parse::<u32>().unwrap()))
    };

    pairs("events").for_each(|(name, times)| assert_near(&results.times(name), &reals(times), tolerance));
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
fn refused_cases_are_refused() {
    check_folder("refused");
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
