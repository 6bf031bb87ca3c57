//! Each solver's order, the handling of stiffness, and failures that name their equation.

use crate::common::{Results, assert_near, numbers};
use crate::{events, plant, simulate};

/// The largest error over the grid, and so of the dense output too, for x' = x² cos t, a nonlinear equation
/// with time in it. Its solution is 1 / (2 − sin t).
fn error(settings: &str) -> f64 {
    let results = simulate(&plant(
        4.0,
        &[("x", 0.5, "x^2 * cos(t)")],
        &format!("run.record = 0.013\n[continuous]\n{settings}"),
    ));
    largest_error(&results.completed(), "x", |t| 1.0 / (2.0 - t.sin()))
}

fn largest_error(results: &Results, signal: &str, exact: impl Fn(f64) -> f64) -> f64 {
    let rows = results.rows();
    numbers(&rows, "time")
        .into_iter()
        .zip(numbers(&rows, signal))
        .map(|(t, value)| (value - exact(t)).abs())
        .fold(0.0, f64::max)
}

#[test]
fn each_solver_converges_at_its_order() {
    for (solver, step, order) in [
        ("euler", 0.01, 1.0),
        ("trapezoidal", 0.02, 2.0),
        ("rk23", 0.04, 3.0),
        ("rk45", 0.08, 5.0),
        ("stiff", 0.08, 5.0),
    ] {
        // With a tolerance that never binds, an adaptive solver takes its longest step.
        let key = if order < 3.0 { "step" } else { "rtol = 0.5\nmax_step" };
        let [coarse, fine] =
            [step, step / 2.0].map(|step| error(&format!("solver = '{solver}'\n{key} = {step}")));
        let measured = (coarse / fine).log2();
        assert!((measured - order).abs() < 0.35, "{solver} has the order {measured}");
    }
}

#[test]
fn adaptive_solvers_follow_their_tolerance() {
    for solver in ["auto", "rk45", "rk23", "stiff"] {
        for rtol in [1e-5, 1e-9] {
            let error = error(&format!("solver = '{solver}'\nrtol = {rtol:e}\natol = 0"));
            assert!(error < 300.0 * rtol && error > rtol / 300.0, "{solver} is off by {error} at {rtol}");
        }
    }
}

#[test]
fn the_stiff_solver_is_l_stable_and_the_trapezoidal_rule_only_a_stable() {
    let decay = |settings| {
        simulate(&plant(1.0, &[("x", 1.0, "-1e9 * x")], &format!("[continuous]\n{settings}"))).completed()
    };
    let stiff = decay("solver = 'stiff'");
    assert!(stiff.last("x").abs() < 1e-30 && stiff.count("solver/steps") < 200);
    assert_near(&[decay("solver = 'trapezoidal'\nstep = 0.1").last("x")], &[1.0], 1e-5);
}

#[test]
fn the_dense_output_of_a_very_stiff_state_is_accurate() {
    // Prothero and Robinson's problem: the error at the steps' ends vanishes however long they are.
    let results = simulate(&plant(20.0, &[("x", 0.0, "-1e9 * (x - sin(t)) + cos(t)")], "")).completed();
    assert!(largest_error(&results, "x", f64::sin) < 1e-7 && results.count("solver/steps") < 1000);
}

#[test]
fn auto_changes_to_the_stiff_solver_and_back() {
    // The damping fades, and leaves an oscillator.
    let run = |solver| {
        let states = [("x", 1.0, "y"), ("y", 0.0, "-x - 1e5 * exp(-5 * t) * y")];
        simulate(&plant(60.0, &states, &format!("[continuous]\nsolver = '{solver}'"))).completed()
    };
    let [auto, explicit, stiff] = ["auto", "rk45", "stiff"].map(run);
    assert_near(&[auto.last("x"), stiff.last("x")], &[explicit.last("x"); 2], 1e-5);
    assert!(auto.count("solver/steps") < explicit.count("solver/steps") / 4);
    // A stiff step takes nine evaluations, and an explicit one six.
    assert!(
        auto.count("solver/evaluations") < 7 * (auto.count("solver/steps") + auto.count("solver/rejected"))
    );
}

#[test]
fn van_der_pol_has_the_period_that_dorodnitsyn_gives() {
    let results = simulate(&plant(
        3000.0,
        &[("x", 2.0, "y"), ("y", 0.0, "1000 * (1 - x^2) * y - x")],
        &events(&[("falls", "x < 0", "")]),
    ));
    let (falls, mu) = (results.completed().times("falls"), 1000f64);
    assert_near(&[falls[1] - falls[0]], &[(3.0 - 2.0 * 2f64.ln()) * mu + 7.014 / mu.cbrt()], 1e-5);
}

#[test]
fn a_rod_of_many_cells_decays_as_its_first_mode_in_few_steps() {
    const CELLS: usize = 200;
    let (pi, gaps) = (std::f64::consts::PI, (CELLS + 1) as f64);
    let cell = |index: usize| if (1..=CELLS).contains(&index) { format!("c{index}") } else { "0".to_owned() };
    let equations: Vec<_> = (1..=CELLS)
        .map(|i| (cell(i), format!("{} * ({} - 2 * c{i} + {})", gaps * gaps, cell(i - 1), cell(i + 1))))
        .collect();
    let states: Vec<_> = equations
        .iter()
        .zip(1..)
        .map(|((name, der), i)| (&**name, (pi * f64::from(i) / gaps).sin(), &**der))
        .collect();
    let results = simulate(&plant(0.3, &states, "[continuous]\nexports = ['c100']")).completed();
    let rate = (2.0 * gaps * (pi / 2.0 / gaps).sin()).powi(2);
    assert!(largest_error(&results, "c100", |t| states[99].1 * (-rate * t).exp()) < 1e-7);
    assert!(results.count("solver/steps") < 200);
}

#[test]
fn a_sampled_loop_takes_one_step_for_each_sample() {
    let results =
        simulate(&std::fs::read_to_string(crate::common::case("core/sampled_pi")).unwrap()).completed();
    assert_eq!(results.count("exchanges"), 1002);
    assert!(
        results.count("solver/steps") < 1020 && results.count("solver/rejected") < 10,
        "{}",
        results.summary
    );
}

#[test]
fn failures_name_the_equation_and_the_time() {
    for (states, rest, time, expected) in [
        (
            ("level", 1.0, "-1"),
            "[continuous.signals]\ndepth = 'log(level)'\ntwice = '2 * depth'",
            1.0,
            "the signal `depth` has no value: log(-",
        ),
        (("level", 1.0, "-sqrt(level)"), "", 2.0, "the derivative of `level` has no value: sqrt(-"),
        (("level", 0.0, "1 / level"), "", 0.0, "the derivative of `level` has no value: it is infinite"),
        (("level", 1.0, "level^3"), "", 0.5, "`level` blows up"),
        (("level", 1.0, "level^2"), "[continuous]\nsolver = 'stiff'", 1.0, "`level` blows up"),
        (
            ("level", 1.0, "-1 / level"),
            "[continuous]\nrtol = 1e-6",
            0.5,
            "the step vanishes: the error of `level`",
        ),
        (
            ("level", 1.0, "level^2"),
            "[continuous]\nsolver = 'trapezoidal'\nstep = 1",
            0.0,
            "does not converge for `level`",
        ),
    ] {
        let results = simulate(&plant(5.0, &[states], rest));
        let (kind, at, message) = results.error();
        assert!(kind == "solver" && message.contains(expected), "{message}");
        assert_near(&[at], &[time], 1e-4);
    }
}

#[test]
fn a_failure_that_the_controller_averts_never_happened() {
    let rescue = "[discrete.guard]\noutputs.on = 1\nrules = [{ every = 0.01, if = 'x > 5', do = 'on = 0' }]";
    assert_near(
        &[simulate(&plant(5.0, &[("x", 1.0, "on * x^2")], rescue)).completed().last("x")],
        &[5.1],
        0.04,
    );
}
