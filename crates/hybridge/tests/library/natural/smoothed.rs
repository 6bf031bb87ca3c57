//! Random plants with switches all end, and agree with a twin in which each switch is a steep `tanh`.

use fastrand::Rng;

use super::{model, simulate_once};

const STOP: f64 = 3.0;
/// The twin's switches turn within about 1 / STEEPNESS of their boundaries.
const STEEPNESS: f64 = 1e6;
const AGREEMENT: f64 = 2e-3;

fn number(random: &mut Rng, size: f64) -> f64 {
    (size * (2.0 * random.f64() - 1.0) * 1e3).round() / 1e3
}

/// A boundary that is flat, curved, bent or moving.
fn boundary(random: &mut Rng, own: usize, states: usize) -> String {
    let (other, factor, level) = (random.usize(..states), number(random, 0.8), number(random, 0.5));
    match random.u8(..6) {
        0 => format!("x{own}"),
        1 => format!("x{own} - {level}"),
        2 => format!("x{own} + {factor} * x{other} - {level}"),
        3 => format!("x{own} - {factor} * sin({} * t)", random.u8(1..5)),
        4 => format!("x{own} + {factor} * sin(x{other})^2 - {level}"),
        _ => format!("x{own} + {factor} * abs(x{other} - 0.1) - {level} * t"),
    }
}

/// The plant and its twin. Each switch pushes its own state back, and may push any other.
fn twins(seed: u64) -> (usize, [String; 2]) {
    let random = &mut Rng::with_seed(seed);
    let (states, mut texts) = (random.usize(1..5), [String::new(), String::new()]);
    let switches = random.usize(1..=states.min(3));
    for switch in 0..switches {
        let g = boundary(random, switch, states);
        let forms = [
            format!("sign({g})"),
            format!("if {g} > 0 then 1 else -1"),
            format!("if 0 <= {g} then 1 else -1"),
        ];
        texts[0] += &format!("s{switch} := {}\n", forms[random.usize(..3)]);
        texts[1] += &format!("s{switch} := tanh({STEEPNESS} * ({g}))\n");
    }
    let mut common = format!("run.record = {STOP}\n");
    for state in 0..states {
        let (other, switch) = (random.usize(..states), random.usize(..switches));
        let mut der = format!("{} * x{other} + {} * cos(2 * t)", number(random, 1.0), number(random, 1.5));
        if state < switches {
            der += &format!(" - {} * s{state}", 1.5 + number(random, 1.0));
        }
        if random.bool() {
            der += &format!(" + {} * s{switch}", number(random, 0.45));
        }
        common += &format!("x{state}' = {der} | {}\n", number(random, 1.5));
    }
    (states, texts.map(|text| model(STOP, &(text + &common))))
}

/// Returns how many of the plants have slid.
fn compare(seeds: std::ops::Range<u64>) -> usize {
    let mut sliders = 0;
    for seed in seeds {
        let (states, [plant, twin]) = twins(seed);
        let mut smooth = None;
        for solver in ["auto", "stiff"] {
            let results = simulate_once(&format!("continuous.solver = '{solver}'\n{plant}"));
            assert_eq!(
                results.summary["status"], "completed",
                "{seed}, {solver}: {}\n{plant}",
                results.summary
            );
            if results.summary["sliding"].is_null() {
                continue;
            }
            let smooth = smooth.get_or_insert_with(|| {
                simulate_once(&format!("continuous.solver = 'stiff'\n{twin}")).completed()
            });
            for name in (0..states).map(|state| format!("x{state}")) {
                let (found, expected) = (results.last(&name), smooth.last(&name));
                let agrees = (found - expected).abs() <= AGREEMENT * expected.abs().max(1.0);
                assert!(agrees, "{seed}, {solver}: {name} is {found}, and {expected} in the twin\n{plant}");
            }
        }
        sliders += usize::from(smooth.is_some());
    }
    sliders
}

#[test]
fn the_first_thousand_random_plants_agree_with_their_twins() {
    assert!(compare(0..1000) > 500);
}

#[test]
fn the_second_thousand_do_too() {
    assert!(compare(1000..2000) > 500);
}
