//! A crossing that falls on a tick fires on that tick.

use super::{ends_with, model};
use crate::simulate;

#[test]
fn a_ramp_meets_each_threshold_on_time_and_the_controller_agrees() {
    for (resolution, unit) in [("1 ms", 1e3), ("1 ms", 1.0), ("1 us", 1e3), ("1 ns", 1.0)] {
        for (rate, test) in [(1.0, ">="), (0.1, ">="), (-3.0, "<="), (7e5, ">=")] {
            let mut lines = format!("x' = {rate} | 0\nrun.resolution = '{resolution}'\n");
            for k in 1..=20 {
                let condition = format!("x {test} {rate} * {k} / {unit}");
                lines += &format!("continuous.events.e{k}.when = '{condition}'\n");
                lines += &format!(
                    "discrete.m{k}.rules = [{{ on = 'e{k}', if = '{condition}', do = 'emit ok{k}' }}]\n"
                );
            }
            let results = ends_with(21.0 / unit, &lines, &[]);
            for k in 1..=20 {
                assert_eq!(results.times(&format!("ok{k}")), [f64::from(k) / unit], "{resolution}, {rate}");
            }
        }
    }
}

#[test]
fn a_clock_that_is_reset_keeps_its_period() {
    let lines =
        "x' = 1 | 0\nrun.resolution = '1 ms'\ncontinuous.events.lap = { when = 'x >= 0.1', do = 'x = 0' }";
    let laps: Vec<f64> = (1..=100).map(|lap| f64::from(lap) / 10.0).collect();
    assert_eq!(ends_with(10.0, lines, &[]).times("lap"), laps);
}

#[test]
fn a_parabola_lands_on_its_tick_too() {
    let lines = "h' = v | 20\nv' = -10 | 0\nrun.resolution = '1 ms'\ncontinuous.events.hit.when = 'h <= 0'";
    assert_eq!(ends_with(3.0, lines, &[]).times("hit"), [2.0]);
}

#[test]
fn edges_of_periodic_expressions_of_the_time_are_on_time() {
    let every_tenth: Vec<f64> = (1..=100).map(|period| f64::from(period) / 10.0).collect();
    for condition in [
        "mod(t, 0.1) < 0.03",
        "t - 0.1 * floor(t / 0.1) < 0.03",
        "mod(10 * t, 1) < 0.3",
        "mod(t + 0.05, 0.1) >= 0.05",
    ] {
        let lines = format!("run.resolution = '1 ms'\ncontinuous.events.edge.when = '{condition}'");
        assert_eq!(simulate(&model(10.01, &lines)).times("edge"), every_tenth, "{condition}");
    }
    let duty = "run.resolution = '1 ms'\nx' = if mod(t, 0.01) < 0.003 then 1 else 0 | 0";
    ends_with(10.0, duty, &[("x", 3.0)]);
}

#[test]
fn a_crossing_just_after_a_tick_is_not_early() {
    let lines = "x' = 1 | 0\nrun.resolution = '1 ms'\ncontinuous.events.e.when = 'x >= 0.005000001'";
    assert_eq!(ends_with(0.01, lines, &[]).times("e"), [0.006]);
}
