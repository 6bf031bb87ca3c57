//! Each built-in example gives the answer that its page states.

use std::f64::consts::PI;
use std::fs;

use crate::cases::assert_meets;
use crate::common::{Results, assert_near, case};
use crate::process::Place;

#[track_caller]
fn demo(line: &str, code: i32) -> Results {
    let place = Place::new();
    place.run(&format!("demo {line} --out out")).exits(code);
    place.results("out")
}

#[test]
fn those_that_are_cases_meet_their_answers() {
    for (name, known) in [
        ("glycemia", "core/glycemia"),
        ("thermostat", "core/thermostat"),
        ("sampled-loop", "core/sampled_pi"),
        ("sticky-masses", "hybrid/sticky_masses"),
        ("hysteresis", "hybrid/hysteresis_no_glitch"),
        ("newtons-cradle --stop 1", "hybrid/newtons_cradle"),
        ("bouncing-ball --stop 4", "hybrid/ball_comes_to_rest"),
        ("bouncing-ball --set slowest=0", "hybrid/ball_zeno"),
        ("two-tanks", "hybrid/two_tanks_zeno"),
        ("rectifier", "natural/pulse_rectifier"),
    ] {
        let known: serde_json::Value =
            serde_json::from_slice(&fs::read(case(known).with_extension("expect.json")).unwrap()).unwrap();
        assert_meets(&demo(name, known["exit"].as_i64().unwrap_or(0) as i32), &known);
    }
}

#[test]
fn the_cured_tanks_run_to_the_end_and_lose_a_unit_of_water_each_second() {
    for name in ["two-tanks-delayed", "two-tanks-sampled"] {
        let results = demo(name, 0);
        assert_near(&[results.last("x1") + results.last("x2"), results.times("low2")[0]], &[0.0, 1.0], 1e-6);
    }
}

#[test]
fn the_cradle_clicks_every_half_period() {
    // A pendulum's period, by the arithmetic-geometric mean.
    let (mean, _) =
        (0..6).fold((1.0, 0.25f64.cos()), |(a, b): (f64, f64), _| (a.midpoint(b), (a * b).sqrt()));
    let quarter = PI / 2.0 / 9.81f64.sqrt() / mean;
    let results = demo("newtons-cradle", 0);
    for event in ["hit12", "hit23"] {
        assert_near(&results.times(event), &[1.0, 3.0, 5.0, 7.0].map(|count| count * quarter), 1e-5);
    }
}

#[test]
fn the_stiff_spring_follows_its_slow_pole_in_few_steps() {
    let results = demo("stiff-spring", 0);
    let x = |t: f64| 1.0 - (-t).exp() / (1.0 - 1e-6);
    assert_near(
        &[results.times("halfway")[0], results.last("x")],
        &[2f64.ln() + 1e-6, x(10.0) - x(5.0)],
        1e-7,
    );
    assert!(results.count("solver/steps") < 1000);
}

#[test]
fn the_clutch_locks_twice() {
    let results = demo("clutch", 0);
    let motions = &results.summary["sliding"]["motions"];
    let times =
        [&motions[0]["from"], &motions[0]["to"], &motions[1]["from"]].map(|time| time.as_f64().unwrap());
    assert_near(&times, &[2.0, 3.0, 4.5], 1e-8);
    let found = [
        results.values_at(2.5, "torque")[0],
        results.last("torque"),
        results.last("engine"),
        results.last("load"),
    ];
    assert_near(&found, &[50.0 / 6.0, 100.0 / 6.0, 125.0 / 3.0, 125.0 / 3.0], 1e-8);
}

#[test]
fn the_loop_with_dead_time_follows_the_method_of_steps_and_swings_at_the_edge_of_stability() {
    let results = demo("dead-time", 0);
    let found = [1.0, 2.0, 3.0, 4.0].map(|time| results.values_at(time, "excess")[0]);
    assert_near(&found, &[0.0, -0.5, -1.0 / 6.0, 5.0 / 24.0], 1e-7);
    assert_near(&results.times("reads_low")[..1], &[2.0], 1e-8);
    let lows = demo("dead-time --set gain=pi/2", 0).times("reads_low");
    assert_near(&[lows[4] - lows[3]], &[4.0], 1e-6);
}
