//! Sliding motion.

use std::f64::consts::{LN_2, PI, SQRT_2};

use super::{ends_with, fails_with, is_refused, model, simulate_once};
use crate::common::{Results, assert_near, numbers};

/// The start and the end of each motion, with the stop time for one that does not end.
fn motions(results: &Results) -> Vec<f64> {
    let (summary, none) = (&results.summary, Vec::new());
    let motions = summary["sliding"]["motions"].as_array().unwrap_or(&none);
    let times = motions.iter().flat_map(|motion| [&motion["from"], &motion["to"]]);
    times.map(|time| time.as_f64().or(summary["end_time"].as_f64()).unwrap()).collect()
}

#[test]
fn a_relay_holds_its_state_however_it_is_written() {
    for der in [
        "-sign(x)",
        "if x > 0 then -1 else 1000",
        "if x >= 0 then -1 else 0.001",
        "if not (x < 0) then -1 else 1",
        "-x / abs(x)",
        "-sign(3 * x)",
        "-sign(x^3)",
        "-sign(tanh(x))",
        "if x > 0 then -1 else if x < 0 then 1 else 0",
        "if x == 0 then 0 else -sign(x)",
        "1 - 2 * floor(x / 2 + 1)",
        "-sign(clamp(x, -0.5, 0.5))",
    ] {
        let results = ends_with(5.0, &format!("x' = {der} | 1"), &[("x", 0.0)]);
        assert!(results.count("solver/steps") < 100, "{der}");
    }
}

#[test]
fn the_summary_says_when_and_where() {
    let results = ends_with(3.0, "v' = t - f | 0.18\nf := sign(v)", &[("v", 2.0)]);
    assert_near(&motions(&results), &[0.2, 1.0], 1e-8);
    assert_eq!(results.summary["sliding"]["motions"][0]["boundary"], "v = 0");
    assert_near(&results.values_at(0.6, "f"), &[0.6], 1e-8);
    assert_eq!(results.values_at(0.6, "v"), [0.0]);
}

#[test]
fn friction_holds_a_mass_from_its_fourth_turn_on() {
    let results = ends_with(30.0, "x' = v | 3\nv' = -x - 0.4 * sign(v) | 0", &[("x", -0.2), ("v", 0.0)]);
    assert_near(&motions(&results), &[4.0 * PI, 30.0], 1e-6);
}

#[test]
fn a_block_on_a_belt_sticks_and_then_swings() {
    // It rides until the spring beats friction at x = 1, and then circles that point.
    let lines = "x' = v | 0\nv' = -x - sign(v - 0.5) | 0.5";
    ends_with(5.0, lines, &[("x", 1.0 + 0.5 * 3f64.sin()), ("v", 0.5 * 3f64.cos())]);
}

#[test]
fn friction_may_depend_on_load_and_speed() {
    // Pushed by t against a load of 1 + t / 2, it breaks away at t = 2.
    ends_with(4.0, "v' = t - (1 + t / 2) * sign(v) | 0", &[("v", 1.0)]);
    ends_with(4.0, "v' = -(1 + abs(v)) * sign(v) | 1\nx' = v | 0", &[("v", 0.0), ("x", 1.0 - LN_2)]);
    ends_with(4.0, "v' = 0.9 - (0.5 + 0.5 * exp(-(v / 0.1)^2)) * sign(v) | 0", &[("v", 0.0)]);
}

#[test]
fn a_curved_boundary_is_followed_without_drift() {
    let lines = "x' = -y - s * x | 2\ny' = x - s * y | 0\ns := sign(x^2 + y^2 - 1)\nr := hypot(x, y)";
    let results = ends_with(20.0, lines, &[("x", 20f64.cos()), ("y", 20f64.sin()), ("s", 0.0)]);
    assert_near(&[results.last("r")], &[1.0], 1e-9);
    assert_near(&motions(&results), &[LN_2, 20.0], 1e-7);
}

#[test]
fn a_rate_limiter_follows_its_input_where_it_can() {
    ends_with(3.0, "y' = 2 * sign(t^2 - y) | 0", &[("y", 5.0)]);
    ends_with(3.0, "y' = 2 * sign(abs(t - 1) - y) | 1", &[("y", 2.0)]);
    ends_with(2.5, "y' = 10 * sign(mod(t, 1) - y) | 0", &[("y", 0.5)]);
    let table = "continuous.tables.demand = { x = [0, 1, 2, 3], y = [0, 1, 5, 5] }";
    let results = ends_with(2.5, &format!("y' = 2 * sign(demand(t) - y) | 0\n{table}"), &[("y", 4.0)]);
    assert_eq!(results.summary["sliding"]["motions"][0]["boundary"], "demand(t) - y = 0");
    // The boundary jumps away, and the limiter has caught up by half.
    ends_with(2.25, "y' = 2 * sign(floor(t) - y) | 0", &[("y", 1.5)]);
    ends_with(2.25, "y' = 2 * sign(mod(t, 1) - y) | 0", &[("y", 0.5)]);
}

#[test]
fn an_input_or_a_reset_ends_the_slide() {
    let push =
        "discrete.hand = { outputs.u = 0.5, rules = [{ at = 2, do = 'u = 3' }, { at = 3, do = 'u = 0' }] }";
    let results =
        ends_with(6.0, &format!("x' = v | 0\nv' = u - sign(v) | 0\n{push}"), &[("x", 3.0), ("v", 0.0)]);
    assert_near(&motions(&results), &[0.0, 2.0, 5.0, 6.0], 1e-8);
    let kick = "continuous.events.kick = { when = 't >= 2', do = 'v = -1' }";
    ends_with(6.0, &format!("x' = v | 0\nv' = -sign(v) | 1\n{kick}"), &[("x", 0.0), ("v", 0.0)]);
}

#[test]
fn a_sampled_controller_drives_a_mass_with_friction() {
    let control =
        "discrete.c = { outputs.u = 0, rules = [{ every = 0.01, do = 'u = floor(t * 100 + 0.5) / 100' }] }";
    // From t = 1.01 on, the force is above friction by 0.01, 0.02 and so on.
    ends_with(2.0, &format!("v' = u - sign(v) | 0\n{control}"), &[("v", 0.495)]);
}

#[test]
fn a_change_of_mode_ends_the_slide() {
    let lines = "x' = -sign(x) | 1
        continuous.initial = 'held'
        continuous.modes = { held = {}, free.der.x = 1 }
        continuous.events.release = { when = 't >= 2', to = 'free' }";
    assert_near(&motions(&ends_with(3.0, lines, &[("x", 1.0)])), &[1.0, 2.0], 1e-8);
}

#[test]
fn a_when_on_the_boundary_fires_once_and_one_on_the_force_is_exact() {
    let lines = "v' = t / 4 - f | 0.875\nf := sign(v)
        continuous.events = { stopped.when = 'v <= 0', loaded.when = 'f >= 0.75', moving.when = 'v > 0' }";
    let results = ends_with(6.0, lines, &[("v", 0.5)]);
    for (event, time) in [("stopped", 1.0), ("loaded", 3.0), ("moving", 4.0)] {
        assert_near(&results.times(event), &[time], 1e-7);
    }
}

#[test]
fn several_boundaries_hold_at_once() {
    ends_with(5.0, "x' = -sign(x) + 0.5 * sign(y) | 1\ny' = -sign(y) | 2", &[("x", 0.0), ("y", 0.0)]);
    // Two brakes on one shaft.
    ends_with(5.0, "w' = t - sign(w) - 2 * sign(w) | 0", &[("w", 2.0)]);
    // Two clutches lock three inertias, which keep their momentum.
    let train = "a' = -sign(a - b) | 3\nb' = sign(a - b) - 2 * sign(b - c) | 0\nc' = 2 * sign(b - c) | 0";
    ends_with(9.0, train, &[("a", 1.0), ("b", 1.0), ("c", 1.0)]);
    // A locking differential between two brakes breaks away only when the drive beats both brakes together.
    let axle = "a' = t - 2 * sign(a) - 1.5 * sign(a - b) | 0\nb' = t - 3 * sign(b) + 1.5 * sign(a - b) | 0";
    ends_with(4.5, axle, &[("a", 2.0), ("b", 2.0)]);
    // The flow circles into the meeting of the two.
    ends_with(
        9.0,
        "x' = -sign(x) + 2 * sign(y) | 1\ny' = -2 * sign(x) - sign(y) | 1",
        &[("x", 0.0), ("y", 0.0)],
    );
}

#[test]
fn a_selector_keeps_any_number_of_stores_level() {
    // One store is served at a time, so the sum rises by 2 each second.
    for lowest in [
        ["a <= b and a <= c", "b < a and b <= c", "c < a and c < b"],
        ["a <= min(a, b, c)", "b == min(a, b, c)", "c < min(a, b)"],
    ] {
        let line = |(name, init, test): (&str, i32, &str)| {
            format!("{name}' = if {test} then 3 else -0.5 | {init}\n")
        };
        let lines = [("a", 1, lowest[0]), ("b", 2, lowest[1]), ("c", 3, lowest[2])].map(line).concat();
        ends_with(20.0, &lines, &[("a", 46.0 / 3.0), ("c", 46.0 / 3.0)]);
    }
    // The highest of four batteries feeds the load, and so loses charge until the next has to help.
    let lines: String = ["a", "b", "c", "d"]
        .iter()
        .zip(1..)
        .map(|(name, n)| format!("{name}' = if {name} >= max(a, b, c, d) then -1 else 0 | {n}\n"))
        .collect();
    ends_with(8.0, &lines, &[("a", 0.5), ("d", 0.5)]);
    // From t = 3 on, b rises by itself, and the other two share what is served.
    let parting = "a' = if a <= min(b, c) then 3 else 0 | 0\nb' = (if b <= min(a, c) then 3 else 0) + (if t > 3 then 5 else 0) | 1
        c' = if c <= min(a, b) then 3 else 0 | 2";
    ends_with(5.0, parting, &[("a", 7.0), ("b", 14.0), ("c", 7.0)]);
}

#[test]
fn anti_windup_may_test_the_clamped_value() {
    let loop_with = |test: &str| {
        format!(
            "y' = -y + us | 0\nI' = if {test} then 0 else 5 * e | 0\ne := 0.9 - y\nu := 0.5 * e + I\nus := clamp(u, -1, 1)"
        )
    };
    let expected = ends_with(3.0, &loop_with("u > 1 or u < -1"), &[]).last("y");
    assert_near(&[expected], &[0.9277254099657559], 1e-6);
    for test in [
        "u != us",
        "not (u == us)",
        "abs(u - us) > 0",
        "us >= 1 or us <= -1",
        "e * (u - us) > 0",
        "sign(u - us) == sign(e)",
    ] {
        ends_with(3.0, &loop_with(test), &[("y", expected)]);
    }
}

#[test]
fn a_flow_that_circles_ever_faster_comes_to_rest() {
    ends_with(
        10.0,
        "x' = v | 1\nv' = -4 * sign(x) - 2 * sign(v) + 0.5 * sin(t) | 0",
        &[("x", 0.0), ("v", 0.0)],
    );
    let servo = "x' = v | 0\nv' = -2 * v + 4 * (1 - floor(x * 64) / 64) + 0.03 | 0";
    ends_with(40.0, servo, &[("x", 65.0 / 64.0), ("v", 0.0)]);
}

#[test]
fn a_state_that_has_died_away_raises_no_alarm() {
    let stop = "x' = v | 0 | min = 0, max = 0.1\nv' = if x >= 0.1 then -200 * v else 9 - 3 * sign(v) | 0";
    ends_with(5.0, stop, &[("x", 0.1), ("v", 0.0)]);
}

#[test]
fn tanks_in_a_row_run_dry_and_fill_again() {
    for (limit, outflow) in [(" | min = 0", "sqrt(c)"), ("", "sqrt(max(c, 0))")] {
        let lines = format!(
            "a' = (if t > 20 then 0.5 else 0) - p | 0.6{limit}\nb' = p - q | 0.1{limit}\nc' = q - {outflow} | 0.3{limit}
             p := sign(a - b) * sqrt(abs(a - b))\nq := sign(b - c) * sqrt(abs(b - c))"
        );
        ends_with(120.0, &lines, &[("a", 0.75), ("b", 0.5), ("c", 0.25)]);
    }
}

#[test]
fn a_hundred_blocks_stop_one_after_another() {
    let lines: String = (1..=100).map(|n| format!("v{n}' = -sign(v{n}) | {n}\nx{n}' = v{n} | 0\n")).collect();
    let results = ends_with(101.0, &lines, &[("x1", 0.5), ("x100", 5000.0)]);
    assert_eq!(results.count("sliding/count"), 100);
}

#[test]
fn a_compound_condition_slides_only_while_all_of_it_holds() {
    ends_with(4.0, "x' = if x > 1 and t < 3 then -1 else 1 | 0", &[("x", 2.0)]);
    ends_with(4.0, "x' = if x > 1 or x > 4 - t then -2 else 1 | 0", &[("x", 0.0)]);
}

#[test]
fn a_thermostat_without_hysteresis_uses_the_power_that_is_lost() {
    let lines = "T' = heat - T | 0\nheat := if T < 1 then 2 else 0\nenergy' = heat | 0";
    ends_with(5.0, lines, &[("T", 1.0), ("heat", 1.0), ("energy", 5.0 + LN_2)]);
}

#[test]
fn a_flow_that_stops_at_a_boundary_keeps_no_overshoot() {
    let lines = "h' = if h > 0 then -0.7 else 0 | 1\nx' = if x > 1 then 0 else 0.7 | 0
        run.resolution = '1 ms'\ncontinuous.events.full.when = 'x > 1'";
    let results = ends_with(3.0, lines, &[("x", 1.0)]);
    assert_eq!((results.last("h"), results.times("full").len(), motions(&results)), (0.0, 1, vec![]));
}

#[test]
fn steep_and_continuous_laws_are_no_sliding_modes() {
    for flow in [
        "sign(a - b) * sqrt(abs(a - b))",
        "if a > b then sqrt(a - b) else -sqrt(b - a)",
        "sign(a - b) * abs(a - b)^0.3",
    ] {
        let lines = format!("a' = -q | 2\nb' = q | 0\nq := {flow}\ncontinuous.sliding = 'stop'");
        ends_with(5.0, &lines, &[("a", 1.0), ("b", 1.0)]);
    }
    let lines = "a' = -q | 2\nb' = q | 0\nq := sign(a - b) * sqrt(abs(a - b))\nz' = q | 0";
    ends_with(2.0 * SQRT_2, lines, &[("z", 1.0)]);
}

#[test]
fn sliding_may_be_an_error_and_is_one_if_the_motion_is_not_unique() {
    fails_with(5.0, "x' = -sign(x) | 1\ncontinuous.sliding = 'stop'", "zeno", 1.0, "`x = 0`");
    let product = "x' = -sign(x) | 1\ny' = -sign(y) | 2\nz' = sign(x) * sign(y) | 0";
    fails_with(5.0, product, "zeno", 2.0, "not unique");
    fails_with(5.0, "x' = (t - 2) * sign(x) | 0.5", "zeno", 2.0, "not unique");
    let ring = "a' = sign(b - a) - 0.2 | 1\nb' = sign(c - b) + 0.1 | 0\nc' = sign(a - c) | -1.4";
    fails_with(5.0, ring, "zeno", 12.0 / 11.0, "not unique");
    is_refused("continuous.sliding = 'halt'", "\"follow\" or \"stop\"");
}

#[test]
fn a_slide_that_ends_in_a_singular_point_stays_there_or_is_an_error() {
    for control in [
        "sign(x + v * abs(v) / 2)",
        "sign(v + sign(x) * sqrt(1.6 * abs(x)))",
        "5 * sign(v + 2 * sign(x) * sqrt(abs(x)))",
    ] {
        for solver in ["auto", "stiff"] {
            let lines = format!("x' = v | 1\nv' = -{control} | 0\ncontinuous.solver = '{solver}'");
            let results = simulate_once(&model(6.0, &lines));
            let (rows, last_speed) = (results.rows(), results.last("v").abs());
            let has_arrived = numbers(&rows, "time").into_iter().map(|time| time >= 2.122);
            let strays =
                has_arrived.zip(numbers(&rows, "v")).any(|(has_arrived, v)| has_arrived && v.abs() > 1e-3);
            assert!(!strays && last_speed < 0.02 && rows.len() < 50_000, "{lines}");
        }
    }
}
