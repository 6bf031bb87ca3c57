//! `min` and `max` on a state.

use std::f64::consts::PI;

use super::{ends_with, is_refused, model, simulate_once};
use crate::common::{assert_near, numbers};

#[test]
fn no_equation_and_no_row_sees_a_state_beyond_its_limits() {
    let lines = "x' = 3 * cos(t) | 0 | min = -1, max = 1\ny := asin(x)\nz' = sqrt(1 - x^2) | 0";
    let results = ends_with(2.0 * PI, lines, &[("x", 1.0)]);
    assert!(numbers(&results.rows(), "x").iter().all(|x| x.abs() <= 1.0));
}

#[test]
fn tanks_run_dry_and_fill_again() {
    ends_with(5.0, "h' = -sqrt(h) | 1 | min = 0\nout' = sqrt(h) | 0", &[("h", 0.0), ("out", 1.0)]);
    ends_with(5.0, "h' = (if t > 3 then 2 else 0) - 1 | 1 | min = 0", &[("h", 2.0)]);
    ends_with(60.0, "h' = (if t > 3 then 0.5 else 0) - sqrt(h) | 1 | min = 0", &[("h", 0.25)]);
    ends_with(5.0, "a' = -sqrt(a) | 1 | min = 0\nb' = sqrt(a) | 0 | max = 0.5", &[("a", 0.0), ("b", 0.5)]);
}

#[test]
fn a_state_may_start_at_a_limit_or_have_only_one_value() {
    ends_with(3.0, "x' = t - 1 | 0 | min = 0", &[("x", 2.0)]);
    ends_with(3.0, "x' = t | 0 | min = 0", &[("x", 4.5)]);
    ends_with(3.0, "x' = sin(5 * t) | 1 | min = 1, max = 1", &[("x", 1.0)]);
}

#[test]
fn an_input_takes_it_off_the_limit_at_once() {
    let control = "discrete.c = { outputs.u = 1, rules = [{ at = 2, do = 'u = -1' }] }";
    ends_with(2.5, &format!("x' = u | 0 | max = 1\n{control}"), &[("x", 0.5)]);
}

#[test]
fn an_event_at_the_limit_fires_each_time_and_a_reset_is_limited_too() {
    let lines = "x' = cos(t) | 0 | min = -0.5, max = 0.5\ncontinuous.events.full.when = 'x >= 0.5'";
    assert_near(&ends_with(7.0, lines, &[]).times("full"), &[PI / 6.0, 2.0 * PI], 1e-7);
    let reset = "x' = -1 | 0 | min = -5, max = 1\ncontinuous.events.fill = { when = 't >= 1', do = 'x = 9' }";
    ends_with(2.0, reset, &[("x", 0.0)]);
}

#[test]
fn limits_go_with_sliding_and_with_fixed_steps() {
    ends_with(5.0, "x' = 2 * sign(t - x) | 0 | max = 3", &[("x", 3.0)]);
    for solver in ["euler", "trapezoidal"] {
        let lines =
            format!("x' = 1 - t | 0 | max = 0.25\ncontinuous.solver = '{solver}'\ncontinuous.step = 1e-3");
        assert_near(&[simulate_once(&model(2.0, &lines)).last("x")], &[-0.25], 1e-3);
    }
}

#[test]
fn senseless_limits_are_refused() {
    is_refused("x' = 1 | 0 | min = 1, max = 0", "above `max`");
    is_refused("x' = 1 | 0 | min = 1", "below `min`");
    is_refused("x' = 1 | 2 | max = 1", "above `max`");
    is_refused("y' = 1 | 0\nx' = 1 | 0 | max = 'y'", "`y`");
}
