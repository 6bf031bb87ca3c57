//! Replay and resume.

use std::fs;

use rustix::process::Signal;

use crate::common::repository;
use crate::halves::ROLES;
use crate::process::{Place, signal};
use crate::{ENDLESS, TRANSPORTS};

fn recorded(case: &str, flags: &str) -> (Place, Vec<u8>) {
    let place = Place::with_case(case);
    place.run(&format!("run model.toml --out whole {flags}"));
    let journal = fs::read(place.path("whole/run.journal")).unwrap();
    (place, journal)
}

#[test]
fn each_half_replays_its_own_run_in_every_mode_and_to_any_end() {
    for (case, flags) in [
        ("core/glycemia", "--sync canonical"),
        ("core/glycemia", "--sync optimistic --stop 300"),
        ("core/thermostat", "--realtime 1e6"),
        ("hybrid/two_tanks_zeno", "--sync lookahead"),
        ("hybrid/causality_loop", "--sync optimistic"),
    ] {
        let (place, _) = recorded(case, flags);
        for [half, _] in ROLES {
            place
                .run(&format!("replay whole/run.journal --{half} model.toml"))
                .exits(0)
                .prints("matches the journal");
        }
    }
}

#[test]
fn replay_names_the_first_difference() {
    let (place, _) = recorded("core/glycemia", "-q");
    let replay = |flags: &str| place.run(&format!("replay whole/run.journal {flags}"));
    replay("--discrete model.toml --set rescue=301")
        .exits(1)
        .prints("at time 5144.7")
        .prints("`glucose_rate` is 301.0, but in the journal 300.0");
    replay("--continuous model.toml --set p1=0.004").exits(1).prints("at time 60 s: `G` is");
    replay("--discrete model.toml --set p1=0.004").exits(0);
}

#[test]
fn a_torn_journal_is_read_up_to_the_tear_and_a_damaged_one_is_refused() {
    let (place, journal) = recorded("core/glycemia", "-q");
    let replay = |bytes: &[u8]| {
        place.write("other.journal", bytes);
        place.run("replay other.journal --discrete model.toml")
    };
    for length in [journal.len() / 3, journal.len() - 1] {
        replay(&journal[..length]).exits(0).prints("torn off");
        replay(&[&journal[..length], &[0; 4096]].concat()).exits(0);
    }
    for place in (12..journal.len()).step_by(journal.len() / 7) {
        let mut damaged = journal.clone();
        damaged[place] ^= 0x10;
        replay(&damaged).exits(2).complains("is damaged");
    }
    replay(&[&journal[..8], &[9, 0, 0, 0]].concat()).exits(2).complains("format version 9");
    replay(b"time,microstep\n").exits(2).complains("not a Hybridge journal");
}

/// These were written by the first release, and every later one must read them.
#[test]
fn journals_of_format_1_still_replay() {
    let place = Place::new();
    for name in
        ["format1.toml", "format1-completed.journal", "format1-failed.journal", "format1-scipy.journal"]
    {
        place.write(name, fs::read(repository().join("tests/journals").join(name)).unwrap());
    }
    place.run("replay format1-completed.journal --discrete format1.toml").exits(0).prints("up to 3 s.\n");
    place.run("replay format1-scipy.journal --discrete format1.toml").exits(0).prints("matches the journal");
    place.run("replay format1-failed.journal --discrete format1.toml").exits(0).prints("events accumulate");
    place
        .run("replay format1-completed.journal --discrete format1.toml --set push=2")
        .exits(1)
        .prints("kick(2)");
}

#[test]
fn a_run_resumes_from_any_tear_to_the_same_bytes() {
    for (transport, mode) in TRANSPORTS.iter().zip(["optimistic", "canonical", "lookahead"]) {
        let (place, journal) = recorded("core/glycemia", &format!("--sync {mode}"));
        for length in [12, 700, journal.len() / 2, journal.len()] {
            place.write("out/run.journal", &journal[..length]);
            place
                .run(&format!("run model.toml --resume out/run.journal --out out --transport {transport}"))
                .exits(0);
            place.results("out").assert_same(&place.results("whole"), transport);
        }
    }
}

#[test]
fn sliding_motions_are_in_the_summary_over_every_transport_in_every_mode_and_after_a_resume() {
    let (place, journal) = recorded("natural/slide_backlash", "-q");
    let whole = place.results("whole").summary["sliding"].clone();
    assert_eq!(whole["count"], 7);
    place.write("torn.journal", &journal[..journal.len() - 1]);
    place.run("run model.toml --resume torn.journal --out out").exits(0).prints("along u - y = 0.25");
    assert_eq!(place.results("out").summary["sliding"], whole);

    let sampled = fs::read_to_string(place.path("model.toml")).unwrap()
        + "\n[discrete.m]\noutputs.n = 0\nrules = [{ every = 0.3, if = 'y > 0.5', do = 'n = n + 1' }]";
    place.write("model.toml", sampled.replace("\"cos(t)\"", "\"cos(t) + 0 * n\""));
    let mut all = Vec::new();
    for (transport, mode) in TRANSPORTS.iter().zip(["optimistic", "canonical", "lookahead"]) {
        place.run(&format!("run model.toml --out out --transport {transport} --sync {mode}")).exits(0);
        all.push(place.results("out").summary["sliding"].clone());
    }
    assert!(all[0]["count"] == 7 && all.iter().all(|sliding| *sliding == all[0]), "{all:?}");
}

#[test]
fn a_killed_run_resumes_by_hand_with_only_one_side_told() {
    for [writer, other] in ROLES {
        let place = Place::with_model(ENDLESS.replace("1e7, record = 1", "12, record = 0.01"));
        place.run("run model.toml --out whole --transport inproc").exits(0);
        let start = |flags: &str| {
            let writing = place.start(&format!("{writer} model.toml --listen 127.0.0.1:0 --out out{flags}"));
            (place.start(&format!("{other} model.toml --connect {}", writing.address())), writing)
        };
        let (peer, writing) = start("");
        place.wait_for_rows("out");
        signal(writing.id(), Signal::KILL);
        drop((peer.end(), writing.end()));
        let (peer, writing) = start(" --resume out/run.journal");
        drop((peer.end().exits(0), writing.end().exits(0)));
        place.results("out").assert_same(&place.results("whole"), writer);
    }
}

#[test]
fn a_seed_gives_the_same_noise_over_every_transport_and_in_a_replay_or_a_resumed_run() {
    let place = Place::with_model(
        "run = { stop = 10, seed = 1 }
        continuous.states.x = { init = 0, der = 'u - x' }
        discrete.m = { outputs.u = 0, rules = [{ every = 0.05, do = 'u = normal(-x, 1)' }] }",
    );
    place.run("check model.toml --seed 7").exits(0);
    place.run("run model.toml --seed -7").exits(2).complains("a whole number from 0");
    place.run("run model.toml --out whole --seed 7").exits(0);
    let whole = place.results("whole");
    for transport in TRANSPORTS {
        place.run(&format!("run model.toml --out again --seed 7 --transport {transport}")).exits(0);
        place.results("again").assert_same(&whole, transport);
    }
    place.run("replay whole/run.journal --discrete model.toml --seed 7").exits(0);
    place.run("replay whole/run.journal --discrete model.toml").exits(1);

    let journal = fs::read(place.path("whole/run.journal")).unwrap();
    place.write("torn.journal", &journal[..journal.len() / 2]);
    place.run("run model.toml --out resumed --resume torn.journal").exits(2);
    place.run("run model.toml --out resumed --resume torn.journal --seed 7").exits(0);
    place.results("resumed").assert_same(&whole, "resumed");
}
