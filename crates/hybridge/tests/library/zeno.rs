//! Runs that cannot get past an instant say so, and busy ones are left alone.

use crate::common::assert_near;
use crate::{events, plant, simulate};

const BALL: &[(&str, f64, &str)] = &[("h", 1.0, "v"), ("v", 0.0, "-9.81")];

#[track_caller]
fn assert_zeno(model: &str, time: f64, tolerance: f64, culprit: &str) {
    let results = simulate(model);
    let (kind, at, message) = results.error();
    assert!(kind == "zeno" && message.contains(culprit), "{message}");
    assert_near(&[at], &[time], tolerance);
}

/// When the bounces of a ball that is dropped from 1 m accumulate.
fn rest_time(restitution: f64) -> f64 {
    (2.0f64 / 9.81).sqrt() * (1.0 + restitution) / (1.0 - restitution)
}

#[test]
fn no_ball_falls_through_the_floor_however_it_is_written() {
    for e in [0.01, 0.1, 0.5, 0.8, 0.95] {
        for (when, also) in [
            ("h <= 0", ""),
            ("h <= 0 and v < 0", ""),
            ("h < 0", "h = 0"),
            ("h <= 0", "h = 0"),
            ("h < 0", "h = -h"),
        ] {
            let bounce = events(&[("bounce", when, &format!("v = -{e} * v; {also}"))]);
            assert_zeno(
                &plant(20.0, BALL, &format!("run.record = 20\n{bounce}")),
                rest_time(e),
                1e-4,
                "bounce",
            );
        }
    }
}

#[test]
fn nor_at_any_resolution_or_height_of_the_floor() {
    for (resolution, tolerance) in [("1 ms", 0.05), ("1 us", 1e-4), ("1 fs", 1e-5)] {
        let rest = format!(
            "run.resolution = \"{resolution}\"\n{}",
            events(&[("bounce", "h <= 100", "v = -0.5 * v")])
        );
        assert_zeno(&plant(5.0, &[("h", 101.0, "v"), BALL[1]], &rest), rest_time(0.5), tolerance, "bounce");
    }
}

#[test]
fn nor_if_the_controller_does_the_bouncing() {
    let rest = "[continuous.events]\nhit.when = 'h <= 0'\nkicked = { on = 'kick', do = 'v = kick' }\n\
                [discrete.floor]\nrules = [{ on = 'hit', do = 'emit kick(-0.6 * v)' }]";
    assert_zeno(&plant(5.0, BALL, rest), rest_time(0.6), 1e-5, "hit");
}

#[test]
fn nor_while_the_controller_is_busy_with_something_else() {
    let clock =
        "run.resolution = '1 ms'\n[discrete.m]\noutputs.u = 0\nrules = [{ every = 0.002, do = 'u = 1 - u' }]";
    let echo = "[discrete.m]\noutputs.u = 0\n\
                rules = [{ on = 'bounce', do = 'emit k after 10 ns' }, { on = 'k', do = 'u = 1 - u' }]";
    for (controller, weight) in [(clock, "-9.81"), (clock, "-9.81 - 0.01 * u"), (echo, "-9.81")] {
        let rest = format!("{controller}\n{}", events(&[("bounce", "h <= 0", "v = -0.1 * v")]));
        let model = plant(2.0, &[BALL[0], ("v", 0.0, weight), ("z", 0.0, "u")], &rest);
        assert_zeno(&model, rest_time(0.1), 0.05, "bounce");
    }
}

#[test]
fn a_switch_at_every_tick_is_no_alarm_unless_the_flow_answers_it() {
    let run = |states: &[_]| simulate(&plant(2000.0, states, "run.resolution = '1 s'")).completed().last("x");
    assert_near(&[run(&[("x", 0.0, "floor(t)")])], &[1999.0 * 1000.0], 1e-6);
    assert_near(&[run(&[("x", 0.0, "floor(y)"), ("y", 0.9, "1")])], &[1999.0 * 1000.0], 1e-6);
    assert_near(&[run(&[("x", 0.0, "if mod(t, 4) < 2 then 1 else 0")])], &[1000.0], 1e-6);
}

#[test]
fn a_sliding_mode_through_the_controller_is_named_at_once() {
    let sides = events(&[("below", "x <= 0", ""), ("above", "x > 0", "")]);
    let relay = "[discrete.relay]\noutputs.u = -1\nrules = [{ on = 'below', do = 'u = 3' }, { on = 'above', do = 'u = -1' }]";
    assert_zeno(&plant(5.0, &[("x", 1.0, "u")], &(sides + relay)), 1.0, 1e-6, "`below` and `above`");
}

#[test]
fn events_that_accumulate_without_a_rebound_are_named() {
    let doubling = events(&[("lap", "x >= 1", "x = 0; k = 2 * k")]);
    assert_zeno(&plant(5.0, &[("x", 0.0, "k"), ("k", 1.0, "0")], &doubling), 2.0, 1e-6, "lap");
    let halving = "[discrete.runner]\nvariables.gap = 1\nrules = [{ after = 'gap', to = 'running', do = 'gap = 0.9 * gap' }]";
    assert_zeno(&plant(20.0, &[], halving), 10.0, 1e-6, "runner");
}

#[test]
fn endless_microsteps_are_named_on_either_side_and_across_the_bridge() {
    let flips = events(&[("lower", "x < 0", "x = 2"), ("raise", "x > 1.5", "x = -1")]);
    assert_zeno(&plant(5.0, &[("x", 1.0, "-1")], &flips), 1.0, 1e-6, "`lower` and `raise`");
    assert_zeno(
        &plant(5.0, &[], "[discrete.spinner]\nrules = [{ after = 0, to = 'again' }]"),
        0.0,
        0.0,
        "spinner",
    );
    let echo = "[continuous.events]\npong.on = 'ping'\n[discrete.player]\nrules = [{ at = 1, do = 'emit ping' }, { on = 'pong', do = 'emit ping' }]";
    assert_zeno(&plant(5.0, &[], echo), 1.0, 0.0, "ng`");
}

#[test]
fn honest_crowds_of_events_raise_no_alarm() {
    let count = |stop, states: &[_], when, then| {
        simulate(&plant(stop, states, &format!("run.record = {stop}\n{}", events(&[("e", when, then)]))))
            .completed()
            .times("e")
            .len()
    };
    // Gaps of 1/n shrink for ever, but their sum has no bound.
    assert_eq!(count(8.0, &[("x", 0.0, "exp(t)")], "x >= 1", "x = 0"), 2979);
    // An elastic ball that bounces every 20 µs.
    assert_eq!(count(0.05, &[("h", 5e-10, "v"), ("v", 0.0, "-10")], "h <= 0", "v = -v").div_ceil(10), 250);
    // Gaps that halve, but only down to a microsecond.
    assert_eq!(
        count(2.002, &[("x", 0.0, "1"), ("gap", 1.0, "0")], "x >= gap", "x = 0; gap = max(gap / 2, 1e-6)")
            / 100,
        20
    );
    let counter = "[discrete.counter]\noutputs.n = 0\nrules = [{ after = 0, if = 'n < 3000', to = 's', do = 'n = n + 1' }]";
    assert_eq!(simulate(&plant(1.0, &[], counter)).completed().last("n"), 3000.0);
}
