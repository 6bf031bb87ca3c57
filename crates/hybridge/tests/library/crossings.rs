//! No crossing is missed, late or invented. The answers are closed forms.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::common::assert_near;
use crate::{events, plant, simulate};

const CLOCK: &[(&str, f64, &str)] = &[("x", 0.0, "1")];

fn times_of(stop: f64, states: &[(&str, f64, &str)], when: &str) -> Vec<f64> {
    simulate(&plant(stop, states, &events(&[("e", when, "")]))).completed().times("e")
}

#[test]
fn windows_far_narrower_than_a_step_are_found() {
    let half_width = 1e-6 * 2f64.ln().sqrt();
    assert_near(&times_of(100.0, CLOCK, "exp(-((x - 50.3) / 1e-6)^2) > 0.5"), &[50.3 - half_width], 1e-10);
    assert_near(&times_of(100.0, CLOCK, "abs(x - 70) < 5e-9"), &[70.0], 1e-10);
    assert_near(&times_of(100.0, CLOCK, "1 / (x - 3) > 1e6"), &[3.0], 1e-9);
    assert_near(&times_of(100.0, CLOCK, "x > 9 and x < 9.000001 or false"), &[9.0], 1e-9);
    assert_near(&times_of(7.0, CLOCK, "tan(x) > 1e5"), &[1e5f64.atan(), PI + 1e5f64.atan()], 1e-9);
    assert_near(&times_of(3.5, CLOCK, "mod(x, 1) > 0.999999"), &[0.999999, 1.999999, 2.999999], 2e-9);
}

#[test]
fn a_condition_that_holds_at_a_single_tick_fires_there() {
    assert_eq!(times_of(100.0, CLOCK, "(t - 5)^2 <= 0"), [5.0]);
    assert_eq!(times_of(100.0, CLOCK, "t == 7.1"), [7.1]);
    assert_eq!(times_of(100.0, CLOCK, "t >= 0.3"), [0.3]);
    assert_eq!(times_of(100.0, CLOCK, "t > 0.3"), [0.300000001]);
    assert_eq!(times_of(100.0, CLOCK, "t >= 100"), [100.0]);
}

#[test]
fn ticks_stay_exact_where_a_float_of_seconds_does_not() {
    let results = simulate(&plant(
        18_000.0,
        &[("x", 0.0, "if t >= 17000 then 1 else 0")],
        &format!("run.resolution = \"1 ps\"\n{}", events(&[("e", "x >= 2.5e-12", "")])),
    ));
    let start: u128 = results.firings("e")[0]["time"].replace('.', "").parse().unwrap();
    assert!(start.abs_diff(17_000_000_000_000_003) <= 2, "{start}");
}

#[test]
fn a_graze_fires_and_a_near_miss_does_not() {
    let wave = &[("x", 0.0, "cos(t)")];
    let rising = (1.0f64 - 1e-5).asin();
    assert_near(&times_of(10.0, wave, "x > 1 - 1e-5"), &[rising, TAU + rising], 1e-4);
    assert_eq!(times_of(10.0, wave, "x > 1 + 1e-6"), [0.0; 0]);
    assert_near(&times_of(2.0, CLOCK, "sin(x) > 1 - 1e-13"), &[FRAC_PI_2], 1e-6);
}

#[test]
fn guards_that_stay_on_or_near_zero_neither_fire_nor_stall() {
    let twins = &[("x", 1.0, "sin(t) - x"), ("y", 1.0, "sin(t) - y")];
    for when in ["x > y", "tanh(x) * y > tanh(y) * x", "max(x, y) > x", "atan(x) < atan(y)"] {
        assert_eq!(times_of(5.0, twins, when), [0.0; 0], "{when}");
    }
    assert_eq!(times_of(30.0, &[("x", 1.0, "y"), ("y", 0.0, "-x")], "sqrt(x^2 + y^2) > 1.00001"), [0.0; 0]);
    assert_eq!(times_of(10.0, CLOCK, "sin(x)^2 + cos(x)^2 > 1 + 1e-13"), [0.0; 0]);
}

#[test]
fn jumps_and_kinks_within_derivatives_are_breakpoints() {
    let states = [
        ("triangle", 0.0, "1000 * max(0, 1 - 1000 * abs(t - 50.2))"),
        ("stairs", 0.0, "floor(t) + ceil(t)"),
        ("pulses", 0.0, "if mod(t, 1) < 0.001 then 10 else 0"),
        ("square", 0.0, "sign(sin(pi * t / 30))"),
    ];
    let results = simulate(&plant(100.0, &states, "")).completed();
    assert_near(&states.map(|(name, ..)| results.last(name)), &[1.0, 10_000.0, 1.0, 20.0], 2e-6);
}

#[test]
fn a_signal_that_jumps_gets_a_row_at_that_tick() {
    let results = simulate(&plant(1.0, CLOCK, "run.record = 1\n[continuous.signals]\nhigh = \"t >= 0.25\""))
        .completed();
    assert_eq!(
        results.rows().iter().map(|row| [&*row["time"], &*row["high"]]).collect::<Vec<_>>(),
        [["0", "0"], ["0.25", "1"], ["1", "1"]]
    );
}

#[test]
fn a_branch_is_not_evaluated_beyond_its_domain() {
    assert_near(&times_of(5.0, &[("h", 1.0, "if h > 0 then -sqrt(h) else 0")], "h <= 1e-6"), &[1.998], 1e-6);
    let refilled = simulate(&plant(5.0, &[("h", 1.0, "-sqrt(h)")], &events(&[("dry", "h <= 0", "h = 1")])));
    assert_near(&refilled.completed().times("dry"), &[2.0, 4.0], 1e-6);
}

#[test]
fn random_cubics_cross_at_each_of_their_roots() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..25 {
        let first = 1.0 + 7.0 * random.f64();
        let [a, b, c] = [first, first + 10f64.powf(-3.0 * random.f64()), 9.5];
        let slope = format!("(t - {a}) * (t - {b}) + (t - {a}) * (t - {c}) + (t - {b}) * (t - {c})");
        let model = plant(
            10.0,
            &[("y", -a * b * c, &slope)],
            &format!("run.record = 10\n{}", events(&[("up", "y >= 0", ""), ("down", "y < 0", "")])),
        );
        let results = simulate(&model).completed();
        assert_near(&[results.times("up"), results.times("down")].concat(), &[a, c, b], 1e-8);
    }
}
