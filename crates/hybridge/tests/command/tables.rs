//! A table's keys, and its warnings as the user gets them. `hybridge-model` tests the formats.

use crate::TRANSPORTS;
use crate::process::Place;

#[test]
fn a_warning_comes_once_though_two_tables_and_several_processes_read_the_file() {
    let place = Place::with_model(
        "run.stop = 1
        continuous.tables.line = { file = 'gaps.csv', x = 't', y = 'y' }
        continuous.tables.steps = { file = 'gaps.csv', x = 't', y = 'y', interpolation = 'hold' }
        continuous.signals.sum = 'line(t) + steps(t)'
        discrete.sampler = { outputs.u = 0, rules = [{ every = 0.5, do = 'u = sum' }] }",
    );
    place.write("gaps.csv", "t,y\n0,1\n1,\n2,\n3,4\n");
    let runs = TRANSPORTS
        .iter()
        .map(|transport| format!("run model.toml --out {transport} --transport {transport}"));
    for line in runs.chain(["check model.toml".to_owned()]) {
        let ended = place.run(&line).exits(0).complains("gaps.csv:3:1").complains("2 such rows");
        assert_eq!(ended.err.matches("has no value under `y`").count(), 1, "{line}: {}", ended.err);
    }
}

#[test]
fn times_count_in_the_unit_of_the_file_that_names_the_table() {
    let table = "continuous.tables.f = { file = 'log.csv', x = 1, y = 2 }\ncontinuous.signals.y = 'f(t)'";
    let place = Place::with_model(format!(
        "run = {{ stop = 0.5, time_unit = 'h' }}\n{table}\ncontinuous.parts.inner.use = 'part.toml'"
    ));
    place.write("part.toml", format!("run.time_unit = 'min'\n{table}"));
    place.write("log.csv", "08:00:00,0\n10:00:00,8\n");
    place.run("run model.toml --out out").exits(0);
    let results = place.results("out");
    assert_eq!([results.last("y"), results.last("inner.y")], [2.0, 2.0]);
}

#[test]
fn faulty_keys_are_refused() {
    for (keys, complaint) in [
        ("x = 0, y = 1", "from 1"),
        ("x = 1, y = 1.5", "whole numbers"),
        ("x = 1, y = true", "a name in quotes, or a number"),
        ("x = 1, y = 2, decimal = 'comma'", "`decimal` is"),
        ("x = 1, y = 2, sheet = 'Data'", "has no sheets"),
    ] {
        let place =
            Place::with_model(format!("run.stop = 1\ncontinuous.tables.f = {{ file = 'f.csv', {keys} }}"));
        place.write("f.csv", "0,1\n");
        place.run("check model.toml").exits(2).complains(complaint);
    }
}
