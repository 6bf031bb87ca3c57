//! No smooth pulse is stepped over, no steep law is taken for Zeno, and no run hangs.

use std::f64::consts::PI;

use super::{ends_with, fails_with, model, simulate_once};
use crate::common::assert_near;

#[test]
fn a_pulse_of_any_shape_is_found_in_time_and_in_a_state() {
    let shapes = [
        ("exp(-u^2)", PI.sqrt()),
        ("exp(-abs(u))", 2.0),
        ("exp(-u^8)", 1.883485399699403),
        ("2^(-u^2)", (PI / 2f64.ln()).sqrt()),
        ("1 / cosh(u)^2", 2.0),
        ("1 - tanh(u)^2", 2.0),
        ("tanh(u + 1) - tanh(u - 1)", 4.0),
        ("1 / (1 + exp(-u - 1)) - 1 / (1 + exp(-u + 1))", 2.0),
        ("1 / (1 + u^2)^2", PI / 2.0),
        ("1 / (1 + u^20)", PI / 10.0 / (PI / 20.0).sin()),
        ("(1 + u^2)^-2.5", 4.0 / 3.0),
        ("max(0, 1 - u^2)", 4.0 / 3.0),
    ];
    for (shape, area) in shapes {
        for clock in ["t", "s"] {
            let lines = format!("s' = 1 | 0\nu := ({clock} - 61.3) / 1e-3\nx' = 1e3 * ({shape}) | 0");
            ends_with(100.0, &lines, &[("x", area)]);
        }
    }
}

#[test]
fn every_pulse_of_a_train_is_found() {
    // Wallis's integral gives the mean of sin^n as the product of (k − 1) / k over even k.
    let mean: f64 = (1..=500).map(|k| 1.0 - 0.5 / f64::from(k)).product();
    ends_with(20.0, "x' = sin(pi * t)^1000 | 0", &[("x", 20.0 * mean)]);
    ends_with(20.0, "x' = 1e3 * exp(-((mod(t, 1) - 0.37) / 1e-3)^2) | 0", &[("x", 20.0 * PI.sqrt())]);
}

#[test]
fn a_particle_meets_a_thin_wall() {
    // It has too little energy for the wall, and comes back as fast.
    ends_with(100.0, "x' = v | -50\nv' = 2e6 * x * exp(-(x / 1e-3)^2) | 1", &[("v", -1.0)]);
}

#[test]
fn a_pulse_is_found_within_an_algebraic_loop() {
    ends_with(100.0, "y := 0.5 * y + exp(-((t - 61.3) / 0.01)^2)\nx' = 50 * y | 0", &[("x", PI.sqrt())]);
}

#[test]
fn a_steep_diode_is_an_ideal_one() {
    for diode in [
        "max(0, vs - v) / 1e-6",
        "if vs - v > 0 then 1e9 * (vs - v) else 0",
        "(vs - v) / (if vs > v then 1e-6 else 1e12)",
    ] {
        // The capacitor follows the source up to its last peak, and holds that.
        let lines = format!("v' = 1e3 * ({diode}) | 0\nvs := min(t, 10) * sin(t)^2 * 0.1");
        let results = simulate_once(&model(30.0, &lines)).completed();
        assert_near(&[results.last("v")], &[1.0], 1e-6);
    }
}

#[test]
fn a_spike_fires_though_it_would_blow_up_within_the_tick() {
    for threshold in ["30", "500", "1e6"] {
        let lines = format!(
            "v' = exp(v) | 0\ncontinuous.events.spike = {{ when = 'v >= {threshold}', do = 'v = 0' }}"
        );
        assert_near(&ends_with(3.5, &lines, &[]).times("spike"), &[1.0, 2.0, 3.0], 1e-6);
    }
    let lines = "v' = 1 + v^2 | 0\ncontinuous.events.spike = { when = 'v >= 1e12', do = 'v = 0' }";
    assert_near(&ends_with(4.0, lines, &[]).times("spike"), &[PI / 2.0, PI], 1e-6);
    fails_with(3.5, "v' = exp(v) | 0", "solver", 1.0, "`v`");
}

#[test]
fn a_ball_comes_to_rest_under_every_solver() {
    for solver in ["auto", "stiff", "rk23"] {
        for (e, force) in [
            (0.3, "-9.81"),
            (0.549, "-5 + 2.1 * sin(3 * t)"),
            (0.9, "-9.81 - 0.3 * v * abs(v)"),
            (0.7, "-3 - sin(h + t)"),
        ] {
            let lines = format!(
                "h' = v | 1\nv' = {force} | 0\ncontinuous.solver = '{solver}'
                 continuous.events.bounce = {{ when = 'h <= 0', do = 'v = -{e} * v' }}"
            );
            let results = simulate_once(&model(50.0, &lines));
            assert!(results.error().0 == "zeno" && results.times("bounce").len() < 2000, "{lines}");
        }
    }
}

#[test]
fn a_jump_that_is_hidden_from_the_solver_cannot_hang_it() {
    let results = simulate_once(&model(1e4, "x' = -1e3 * noevent(sign(x)) | 1\nrun.record = 1e4"));
    assert!(results.error().2.contains("noevent"), "{}", results.error().2);
}

#[test]
fn noevent_spares_the_rows_of_a_quantizer() {
    let lines = "x' = cos(t) | 0\ncode := noevent(floor(32767 * x))\nhigh := noevent(x > 0.5)";
    let results = ends_with(10.0, lines, &[("code", (32767.0 * 10f64.sin()).floor())]);
    assert_eq!(results.rows().len(), 1001);
}
