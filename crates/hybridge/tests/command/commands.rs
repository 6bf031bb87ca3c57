//! Flags, output, and what goes wrong around a run.

use std::fs;

use serde_json::Value;

use crate::common::assert_near;
use crate::process::{Place, hybridge, shell};

#[test]
fn the_demo_runs_the_glycemia_day_and_the_pumps_switch_at_the_very_tick() {
    let place = Place::new();
    place.run("demo").exits(0).prints("43.37087 min  fell_to_normal").prints("results/glycemia/report.html");
    let results = place.results("results/glycemia");
    let rows = results.rows();
    let rate_at = |event: &str, pump: &str| -> Vec<(f64, f64)> {
        let around = |firing: crate::common::Row| {
            let row = rows.iter().position(|row| row["time"] == firing["time"]).unwrap();
            (rows[row - 1][pump].parse().unwrap(), rows[row][pump].parse().unwrap())
        };
        results.firings(event).into_iter().map(around).collect()
    };
    assert!(rate_at("fell_to_normal", "insulin_rate").iter().all(|&(_, after)| after < 17.0));
    assert_eq!(
        rate_at("fell_to_normal", "insulin_rate").iter().filter(|&&(before, _)| before == 90.0).count(),
        4
    );
    assert_eq!(rate_at("hypoglycemia", "glucose_rate"), [(0.0, 300.0); 4]);
}

#[test]
fn new_writes_a_model_that_runs_and_never_overwrites() {
    let place = Place::new();
    place.run("new thermostat").exits(0);
    place.run("new glycemia thermostat.toml").exits(2).complains("exists already");
    place.run("new thermostt").exits(2).complains("did you mean `thermostat`");
    place
        .run("check thermostat.toml")
        .exits(0)
        .prints("heat  signal  real     K/s")
        .prints("T -> cold -> heat -> T");
    place.run("check --graph thermostat.toml").exits(0).prints("digraph");
    place.run("check thermostat.toml --graph wiring.svg").exits(0);
    assert!(fs::read_to_string(place.path("wiring.svg")).unwrap().contains("cold"));
    place.run("run thermostat.toml").exits(0).prints("results/thermostat");
}

#[test]
fn flags_change_the_model_and_the_output() {
    let place = Place::with_case("core/thermostat");
    let ended = place.run("run model.toml --set k=0.1*2 --stop 5s --json --out out").exits(0);
    let results = place.results("out");
    assert_eq!(serde_json::from_str::<Value>(&ended.out).unwrap(), results.summary);
    assert_eq!(results.summary["end_time"], 5);
    assert_near(&results.times("cold"), &[5.0 * 1.25f64.ln()], 1e-7);
    let quiet = place.run("run model.toml --quiet --no-results").exits(0);
    assert!(quiet.out.is_empty() && quiet.err.is_empty() && !place.path("results").exists());
    place.run("run model.toml --no-results -v").exits(0).complains("joined the continuous side");
    place.run("run model.toml --set K=1").exits(2).complains("did you mean `k`");
    place.run("run missing.toml").exits(2).complains("cannot read missing.toml");
    place.run("run /dev/zero").exits(2).complains("not a regular file");
    place.run("completions bash").exits(0).prints("--peer-timeout");
}

#[test]
fn set_reaches_into_the_parts_of_either_half() {
    let place =
        Place::with_model("run.stop = 1\ncontinuous.parts.c.use = 'part.toml'\ndiscrete.d.use = 'part.toml'");
    place.write("part.toml", "parameters.k = 1\ncontinuous.signals.y = 'k'\ndiscrete.m.outputs.u = 'k'");
    place.run("run model.toml --set c.k=2 --set d.k=3 --out out").exits(0);
    assert_eq!(["c.y", "d.u"].map(|name| place.results("out").last(name)), [2.0, 3.0]);
    place.run("run model.toml --set d.kk=3").exits(2).complains("did you mean `d.k`");
}

#[test]
fn a_paced_run_takes_its_time_and_counts_its_overruns() {
    let place = Place::with_case("core/thermostat");
    place.run("run model.toml --out free").exits(0);
    place.run("run model.toml --out paced --realtime 200").exits(0).prints("Paced at 200");
    place.results("paced").assert_same(&place.results("free"), "paced");
    assert!(place.results("paced").summary["wall_seconds"].as_f64().unwrap() >= 0.3);
    place.run("run model.toml --out late --realtime 1e12").exits(0);
    assert!(place.results("late").count("realtime/overruns") > 0);
}

#[test]
fn a_file_as_people_save_it_gives_the_results_of_a_clean_one() {
    let clean = "# Température\n[run]\nstop = \"900 µs\"\n[units]\nx = \"°C\"\n[continuous.states]\nx = { init = 1, der = \"-1e3 * x\" }\n";
    let (place, windows) = (Place::with_model(clean), clean.replace('\n', "\r\n").replace("900 µs", "900µs"));
    place.run("run model.toml --out clean").exits(0);
    let utf16 = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{feff}{windows}").into_bytes(),
        utf16,
        windows.chars().map(|character| character as u8).collect(),
    ] {
        place.write("mes modèles/-a b.toml", bytes);
        place.spawn(hybridge().args(["run", "mes modèles/-a b.toml"])).end().exits(0);
        place.results("results/-a b").assert_same(&place.results("clean"), "saved");
        assert!(fs::read_to_string(place.path("results/-a b/report.html")).unwrap().contains("°C"));
    }
}

#[test]
fn out_replaces_our_own_files_and_loses_none_of_the_users() {
    let place = Place::with_case("core/thermostat");
    place.write("out/notes.txt", "mine");
    place.write("out/summary.json", "mine too");
    place.run("run model.toml --out out --vcd").exits(0).complains("summary.json.1.bak");
    assert!(place.path("out/signals.vcd").exists());
    place.run("run model.toml --out out").exits(0);
    let mut names: Vec<_> =
        fs::read_dir(place.path("out")).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(
        names,
        [
            ".hybridge-manifest",
            "events.csv",
            "notes.txt",
            "report.html",
            "run.journal",
            "signals.csv",
            "summary.json",
            "summary.json.1.bak"
        ]
    );
    assert_eq!(fs::read(place.path("out/summary.json.1.bak")).unwrap(), b"mine too");
}

#[test]
fn results_that_cannot_be_written_are_a_clear_error() {
    let place = Place::with_model(crate::ENDLESS.replace("record = 1 ", "record = 1e-5 "));
    place
        .run("run model.toml --out model.toml/out")
        .exits(2)
        .complains("cannot write the results to model.toml/out");
    // A limit on the size of files stands in for a disk that fills up.
    place
        .spawn(&mut shell("ulimit -f 1000; \"$0\" run model.toml --out out"))
        .end()
        .exits(2)
        .complains("cannot write the results");
    let results = place.results("out");
    assert!(results.error().0 == "output" && results.rows().len() > 100);
}

#[cfg(target_os = "linux")]
#[test]
fn limits_hold_under_a_cap_on_memory() {
    let place = Place::new();
    let states: String =
        (0..100_001).map(|number| format!("x{number} = {{ init = 0, der = 0 }}\n")).collect();
    for (text, expected) in [
        ("#".repeat(17 << 20), "limit of 16 MiB"),
        (format!("a = {}", "[".repeat(1 << 20)), "recursion"),
        (format!("continuous.signals.y = '{}'", "-".repeat(1 << 20)), "limit of 256"),
        (format!("[continuous.states]\n{states}"), "limit of 100000 ports"),
    ] {
        place.write("model.toml", text);
        place
            .spawn(&mut shell("ulimit -v 1000000; \"$0\" check model.toml"))
            .end()
            .exits(2)
            .complains(expected);
    }
}

#[test]
fn check_refuses_what_a_run_would_find_too_large() {
    let place = Place::new();
    let long = "x".repeat(400);
    let names: String = (0..45_000).map(|number| format!("s{number} = 0\n")).collect();
    place.write("part.toml", format!("[continuous.signals]\n{names}"));
    place.write("names.toml", format!("run.stop = 1\ncontinuous.parts.{long}.use = 'part.toml'"));
    for command in ["check", "run"] {
        place
            .run(&format!("{command} names.toml"))
            .exits(2)
            .complains("part.toml:")
            .complains("limit of 16 MiB");
    }

    let sum: Vec<String> = (0..1001).map(|number| format!("x{number}")).collect();
    let states: String = sum.iter().map(|name| format!("{name} = {{ init = 1, der = '-sum' }}\n")).collect();
    let dense = format!("signals.sum = '{}'\n[continuous.states]\n{states}", sum.join(" + "));
    for (solver, code) in [("'stiff'", 2), ("'auto'", 0)] {
        place.write("dense.toml", format!("run.stop = 1\n[continuous]\nsolver = {solver}\n{dense}"));
        let ended = place.run("check dense.toml").exits(code);
        assert_eq!(ended.err.contains("dense.toml:3:10: this solver needs the Jacobian"), code == 2);
    }
}

#[test]
fn a_crossing_in_a_rule_is_sent_to_the_plant() {
    let place = Place::with_model("run.stop = 1\ndiscrete.m.rules = [{ when = 'x > 1', to = 'a' }]");
    place.run("check model.toml").exits(2).complains("model.toml:2:23").complains("[continuous.events]");
}

#[test]
fn a_failed_run_has_its_solver_counts_whichever_side_fails() {
    let plant = "run.stop = 2\ncontinuous.states.x = { init = 1, der = 'x^2' }";
    for model in [
        plant.to_owned(),
        format!("{plant}\ndiscrete.m.outputs.u = 0\ndiscrete.m.rules = [{{ at = 0.5, do = 'u = log(-x)' }}]"),
    ] {
        let place = Place::with_model(model);
        let counts = crate::TRANSPORTS.iter().map(|transport| {
            place.run(&format!("run model.toml --out out --transport {transport}")).exits(3);
            [place.results("out").count("solver/steps"), place.results("out").count("solver/evaluations")]
        });
        let counts: Vec<_> = counts.collect();
        assert!(counts[0][0] > 5 && counts.iter().all(|count| *count == counts[0]), "{counts:?}");
    }
}
