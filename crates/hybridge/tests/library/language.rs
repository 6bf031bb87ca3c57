//! Expressions and times mean what the reference says.

use std::f64::consts::{E, FRAC_PI_4, PI};

use crate::common::assert_near;
use crate::{plant, simulate};

/// Each expression is evaluated with x = 2: as a constant, in the plant, and in a machine.
#[test]
fn expressions_have_their_values_everywhere() {
    #[rustfmt::skip]
    let cases = [
        ("-x^2", -4.0), ("x^3^2", 512.0), ("x**-1", 0.5), ("(-x)^2", 4.0), ("8 / x / x", 2.0), ("1 - x - 3", -4.0),
        ("1 + x * 3", 7.0), ("1_000 * .5e-1 * x", 100.0), ("3 − x × 2", -1.0), ("e * x # e is free", 14.0),
        ("if x > 1 and not x > 3 then 1 else 0", 1.0), ("if x < 1 || !(x != 2) && true then 1 else 0", 1.0),
        ("1 + if x <= 1 then 1 else if x >= 2 then 2 else 3", 3.0), ("if (x == 2) == true then 1 else 0", 1.0),
        ("sin(pi / x) + cos(pi * x) + tan(pi / x^2)", 3.0), ("asin(x / 2) + acos(x / 2) + atan(x / 2)", 3.0 * FRAC_PI_4),
        ("atan2(0, -x)", PI), ("cosh(x) - sinh(x) + tanh(0 * x)", 1.0 / (E * E)), ("log(exp(x)) + log10(50 * x)", 4.0),
        ("sqrt(8 * x) + abs(-x)", 6.0), ("sign(-x) + 10 * sign(x - 2)", -1.0), ("min(x, 3) + max(x, 1, 5)", 7.0),
        ("clamp(x, 3, 4) + clamp(x, 0, 1)", 4.0), ("floor(-x / 4) + 10 * ceil(x / 4)", 9.0), ("mod(-x, 3) + mod(x, -3)", 0.0),
        ("expm1(x * 1e-20) * 1e20", 2.0), ("log1p(x * 1e-20) * 1e20", 2.0), ("hypot(1.5e200 * x, -4e200) / 1e200", 5.0),
        ("round(x / 4)", 1.0), ("round(-x / 4)", -1.0), ("round(1.25 * x)", 3.0), ("round(-1.25 * x)", -3.0),
        ("round(0.49999999999999994 * x / 2)", 0.0), ("round(-0.49999999999999994 * x / 2)", 0.0),
        ("round(-0.7 * x)", -1.0), ("round(2^52 + x / 2) - 2^52", 1.0), ("round(1.4999999999999998 * x / 2)", 1.0),
    ];
    for (expression, value) in cases {
        let with = |name| {
            expression
                .replace("exp", "EXP")
                .replace("max", "MAX")
                .replace('x', name)
                .replace("EXP", "exp")
                .replace("MAX", "max")
        };
        let rest = format!(
            "parameters = {{ e = 7, two = 2, k = '{}' }}\n[continuous.signals]\nconstant = 'k'\nflowing = '{}'\n\
             [discrete.m]\noutputs.sampled = 0\nrules = [{{ at = 0, do = 'sampled = {}' }}]",
            with("two"),
            with("x"),
            with("x")
        );
        let results = simulate(&plant(1.0, &[("x", 2.0, "0")], &rest)).completed();
        assert_near(
            &["constant", "flowing", "sampled"].map(|signal| results.last(signal)),
            &[value; 3],
            1e-12,
        );
    }
}

/// x = t − 2.25, so `round(x)` is −2 for 0.75 s, then −1, 0 and 1 for 1 s each, and 2 for the last 0.25 s.
#[test]
fn round_jumps_at_each_half_and_only_there() {
    let rest = "run.record = 4\ncontinuous.signals.whole = 'round(x)'";
    let results = simulate(&plant(4.0, &[("x", -2.25, "1"), ("area", 0.0, "whole")], rest)).completed();
    assert_near(&[results.last("area")], &[-1.0], 1e-8);
    let mut times = crate::common::numbers(&results.rows(), "time");
    times.dedup_by(|a, b| (*a - *b).abs() < 1e-8);
    assert_near(&times, &[0.0, 0.75, 1.75, 2.75, 3.75, 4.0], 1e-8);
}

/// Drag on a body that starts at rest, at the tip of `hypot`. The speed is 5 tanh(5 t).
#[test]
fn hypot_serves_the_stiff_solver_and_a_guard() {
    let states = [("u", 0.0, "15 - u * hypot(u, v)"), ("v", 0.0, "20 - v * hypot(u, v)")];
    let rest = "continuous.solver = 'stiff'\ncontinuous.events.fast.when = 'log1p(expm1(hypot(u, v))) >= 4'";
    let results = simulate(&plant(1.0, &states, rest)).completed();
    assert_near(&results.times("fast"), &[0.8_f64.atanh() / 5.0], 1e-7);
}

#[test]
fn a_sum_of_many_terms_is_no_deep_nesting() {
    let sum = vec!["x"; 20_000].join(" + ");
    assert_eq!(
        simulate(&plant(
            1.0,
            &[("x", 1.0, "0")],
            &format!("run.record = 1\n[continuous.signals]\nsum = '{sum}'")
        ))
        .last("sum"),
        20_000.0
    );
}

#[test]
fn statements_are_parted_by_semicolons_and_by_line_ends_that_end_them() {
    let statements = "a = 1 +\n 2\n b = a\n   * 2; c = if a > 0\n then (a\n + b)\n else 0\n\n emit e(c)\n after 1 # a comment\n";
    let results = simulate(&plant(
        3.0,
        &[],
        &format!(
            "[discrete.m]\nvariables = {{ a = 0, b = 0, c = 0 }}\nrules = [{{ at = 1, do = '''{statements}''' }}]"
        ),
    ));
    assert_eq!((results.times("e"), results.payloads("e")), (vec![2.0], vec![9.0]));
}

#[test]
fn times_take_units_and_bare_ones_the_files_own() {
    let times = "[0.5, '2 * half', '90s', '2 MIN', '0.05 h', '240000 ms', '3e8 µs', 'pause']";
    let rest = format!(
        "run.time_unit = 'min'\nparameters = {{ half = 0.5, pause = '360 s' }}\n[discrete.m]\nrules = [{{ at = {times}, do = 'emit e(t)' }}]"
    );
    let results = simulate(&plant(10.0, &[("x", 0.0, "1")], &rest)).completed();
    assert_eq!(results.times("e"), [30.0, 60.0, 90.0, 120.0, 180.0, 240.0, 300.0, 360.0]);
    assert_near(&[results.payloads("e")[0], results.last("x")], &[0.5, 10.0], 1e-12);
}

#[test]
fn the_results_have_the_rows_and_cells_that_the_reference_lists() {
    let rest = "run.record = 0.4\n[continuous.signals]\ntime = '2 * u'\n[continuous.events]\nhigh.when = 'u > 0'\n\
                [discrete.m]\noutputs = { u = 0, flag = false }\nrules = [{ at = 0.5, do = 'u = 1.5; flag = true; emit e(-2)' }, { at = 0.7 }]";
    let results = simulate(&plant(1.0, &[], rest));
    let rows = "time,microstep,continuous.time,u,flag\n0,0,0,0,0\n0.4,0,0,0,0\n0.5,0,0,1.5,1\n0.5,1,3,1.5,1\n0.8,0,3,1.5,1\n1,0,3,1.5,1\n";
    assert_eq!(results.signals_csv, rows);
    assert_eq!(
        results.events_csv,
        "time,microstep,side,event,value\n0.5,0,discrete,e,-2\n0.5,1,continuous,high,\n"
    );
}

#[test]
fn two_numbers_need_no_space_between_them_in_a_call_of_two_operands() {
    let rest = "continuous.tables.f = { x = [0], y = [0], z = [[7]] }\ncontinuous.signals.y = 'f(1,2) + hypot(3,4)'\n\
                discrete.m = { outputs.u = 0, rules = [{ at = 0, do = 'u = normal(1,0) + uniform(2,2)' }] }";
    let results = simulate(&plant(1.0, &[], rest));
    assert_eq!([results.last("y"), results.last("u")], [12.0, 3.0]);
}

#[test]
fn log1p_fails_where_it_leaves_its_domain_and_not_at_the_next_row() {
    let results = simulate(&plant(3.0, &[], "run.record = 3\ncontinuous.signals.y = 'log1p(-t)'"));
    assert_near(&[results.error().1], &[1.0], 1e-8);
}
