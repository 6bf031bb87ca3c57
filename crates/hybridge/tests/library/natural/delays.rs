//! Dead time.

use std::f64::consts::PI;

use super::{ends_with, fails_with, is_refused};
use crate::common::assert_near;
use crate::simulate_files;

/// x' = −x(t − lag) from a past of 1, by the method of steps.
fn decay_with_dead_time(t: f64, lag: f64) -> f64 {
    let (mut sum, mut factorial) = (1.0, 1.0);
    for k in (1..100).take_while(|&k| t > f64::from(k - 1) * lag) {
        factorial *= f64::from(k);
        sum += (f64::from(k - 1) * lag - t).powi(k) / factorial;
    }
    sum
}

#[test]
fn feedback_is_right_for_long_delays_and_for_those_below_a_step() {
    for lag in [1.0, 0.3, 0.01, 1e-6] {
        ends_with(5.0, &format!("x' = -delay(x, {lag}) | 1"), &[("x", decay_with_dead_time(5.0, lag))]);
    }
    ends_with(1.0, "x' = -delay(x, 0) | 1", &[("x", (-1f64).exp())]);
}

#[test]
fn any_expression_may_be_delayed_and_delays_add_up() {
    let lines = "a := delay(sin(3 * t), 0.5)\nb := delay(delay(a, 0.25), 1)\nc := delay(7, 1)";
    ends_with(9.0, lines, &[("a", 25.5f64.sin()), ("b", 21.75f64.sin()), ("c", 7.0)]);
}

#[test]
fn a_controllers_steps_come_out_as_steps_at_their_tick() {
    let control = "discrete.c = { outputs.u = 0, rules = [{ every = 0.1, do = 'u = u + 1' }] }";
    let lines =
        format!("y := delay(u, 0.25)\nx' = y | 0\ncontinuous.events.three.when = 'y >= 3'\n{control}");
    let results = ends_with(1.0, &lines, &[("y", 8.0), ("x", 3.2)]);
    assert_eq!((results.times("three"), results.values_at(0.45, "y")), (vec![0.45], vec![3.0]));
}

#[test]
fn a_boolean_and_a_narrow_pulse_get_through() {
    let lines = "late := delay(on, 30)\non := t >= 1 and t < 1.001\nx' = if late then 1000 else 0 | 0
        continuous.events.seen.when = 'late'";
    assert_eq!(ends_with(100.0, lines, &[("x", 1.0)]).times("seen"), [31.0]);
    ends_with(100.0, "x' = delay(exp(-((t - 5) / 0.01)^2), 60) / 0.01 | 0", &[("x", PI.sqrt())]);
}

#[test]
fn a_guard_on_a_delayed_value_is_exact() {
    let lines = "x' = cos(t) | 0\ncontinuous.events.high.when = 'delay(x, 2) >= 0.5'";
    assert_near(&ends_with(9.0, lines, &[]).times("high"), &[2.0 + PI / 6.0, 2.0 + 13.0 * PI / 6.0], 1e-7);
    // A relay with dead time swings between −1 and 1, in 4 s.
    ends_with(10.5, "x' = -sign(delay(x, 1)) | 1", &[("x", -0.5)]);
}

#[test]
fn a_reset_comes_out_as_a_jump_and_a_reset_may_read_the_past() {
    let lines = "x' = 1 | 0\nkept' = 0 | 0\narea' = delay(x, 0.5) | 0
        continuous.events.top = { when = 'x >= 1', do = 'kept = delay(x, 0.25); x = 0' }";
    ends_with(2.5, lines, &[("area", 1.0), ("kept", 0.75)]);
}

#[test]
fn a_signal_may_echo_itself() {
    ends_with(3.5, "y := (if t >= 0.25 then 1 else 0) + 0.5 * delay(y, 1)", &[("y", 1.875)]);
}

#[test]
fn a_delay_may_vary_with_time_a_state_or_an_input() {
    ends_with(6.0, "y := delay(t^2, 1 + sin(t), 2)", &[("y", (5.0 - 6f64.sin()).powi(2))]);
    ends_with(2.0, "x' = 1 | 0\nz' = delay(x, x / 2, 1) | 0", &[("z", 1.0)]);
    let control = "discrete.c = { outputs.lag = 0.5, rules = [{ at = 2, do = 'lag = 1.5' }] }";
    ends_with(3.0, &format!("x' = delay(t, lag, 2) | 0\n{control}"), &[("x", 1.125 + 1.0)]);
    fails_with(3.0, "y := delay(t, t, 1)", "model", 1.0, "from 0 to 1");
    fails_with(3.0, "y := delay(t, 1 - t, 1)", "model", 1.0, "from 0 to 1");
}

#[test]
fn a_part_delays_in_its_own_unit_of_time() {
    let part = "run.time_unit = 'ms'\ncontinuous.signals.y = 'delay(t, 250)'";
    let results =
        simulate_files(&[("top.toml", "run.stop = 1\ncontinuous.parts.p.use = 'p.toml'"), ("p.toml", part)]);
    assert_near(&[results.last("p.y")], &[750.0], 1e-9);
}

#[test]
fn a_users_own_names_win() {
    let lines = "parameters.delay = 2\nnoevent' = delay | 0\ny := delay(noevent, delay / 4)";
    ends_with(1.0, lines, &[("y", 1.0)]);
    ends_with(1.0, "continuous.tables.delay = { x = [0, 2], y = [0, 8] }\ny := delay(t)", &[("y", 4.0)]);
}

#[test]
fn bad_delays_are_refused() {
    is_refused("y := delay(t)", "two operands");
    is_refused("y := delay(t, -1)", "not negative");
    is_refused("y := delay(t, t)", "maximum");
    is_refused("y := delay(t, t, t)", "a number or a parameter");
    is_refused("y := delay(t, 2, 1)", "above its maximum");
    is_refused("y := delay(t, true)", "boolean");
    is_refused("discrete.m = { outputs.u = 0, rules = [{ at = 0, do = 'u = delay(t, 1)' }] }", "plant");
    is_refused("x' = 1 | 0\ncontinuous.events.e = { when = 'x > 1', do = 'x = delay(pre(x), 1)' }", "`pre`");
}
