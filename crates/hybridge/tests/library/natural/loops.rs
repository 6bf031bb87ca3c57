//! Algebraic loops and implicit equations.

use std::f64::consts::E;

use super::{ends_with, fails_with, is_refused};
use crate::common::assert_near;

#[test]
fn loops_are_solved_whatever_their_gain() {
    for gain in [0.5, -3.0, 1000.0] {
        let lines = format!("y := {gain} * e\ne := x + y\nx' = -x | 1");
        ends_with(1.0, &lines, &[("y", gain / (1.0 - gain) / E)]);
    }
    ends_with(1.0, "y := cos(y)", &[("y", 0.7390851332151607)]);
    ends_with(1.0, "y := 2 / y + t", &[("y", 2.0)]);
}

#[test]
fn an_equation_need_not_hold_its_own_unknown() {
    let lines = "a ? 0 | b == t\nb ? 0 | a + b == 1\nx' = a | 0";
    ends_with(1.0, lines, &[("a", 0.0), ("x", 0.5)]);
}

#[test]
fn keplers_equation_and_a_linkage_keep_to_their_branch() {
    ends_with(
        20.0 - 0.9 * 20f64.sin(),
        "anomaly ? 0 | anomaly - 0.9 * sin(anomaly) == t\nrun.resolution = '1 ps'",
        &[("anomaly", 20.0)],
    );
    let crank = "x ? 4 | (x - cos(t))^2 + sin(t)^2 == 9";
    ends_with(50.0, crank, &[("x", 50f64.cos() + (9.0 - 50f64.sin().powi(2)).sqrt())]);
}

#[test]
fn robertsons_reactions_with_their_sum_as_an_equation() {
    let lines = "a' = -0.04 * a + 1e4 * b * c | 1\nb' = 0.04 * a - 1e4 * b * c - 3e7 * b^2 | 0\nc ? 0 | a + b + c == 1";
    ends_with(40.0, lines, &[("a", 0.7158270687), ("c", 0.2841637457)]);
}

#[test]
fn a_valve_with_a_square_law_passes_through_zero_flow() {
    let lines = "q ? 1 | q * abs(q) == 1 - t\nv' = q | 0";
    ends_with(2.0, lines, &[("q", -1.0), ("v", 0.0)]);
    ends_with(1.0, "q ? 0 | q * abs(q) == t\nv' = q | 0", &[("v", 2.0 / 3.0)]);
}

#[test]
fn saturation_and_ideal_diodes_may_be_within_a_loop() {
    ends_with(3.0, "u := clamp(10 * (t - u), -1, 1)\nx' = u | 0", &[("x", 3.0 - 0.55)]);
    let diode =
        "s ? 0 | v + i == sin(t)\nv := if s < 0 then s else 0\ni := if s < 0 then 0 else s\nq' = i | 0";
    ends_with(12.0, diode, &[("q", 4.0)]);
}

#[test]
fn an_unknown_jumps_with_an_input_a_reset_or_a_mode() {
    let control = "discrete.c = { outputs.u = 2, rules = [{ every = 1, do = 'u = (t + 1)^3 + t + 1' }] }";
    let results = ends_with(3.5, &format!("y ? 0 | y^3 + y == u\nx' = y | 0\n{control}"), &[("x", 8.0)]);
    assert_near(&results.values_at(1.0, "y"), &[1.0, 2.0], 1e-7);
    let saw = "x' = 1 | 0\ny ? 1 | log(y) == x\ncontinuous.events.top = { when = 'y >= 2', do = 'x = 0' }";
    assert_near(&ends_with(1.5, saw, &[]).times("top"), &[2f64.ln(), 4f64.ln()], 1e-7);
    let modes = "x' = y | 0\ny := 1\nz := y / 2 + 1
        continuous.initial = 'open'
        continuous.modes = { open = {}, closed.signals.y = 'z' }
        continuous.events.close = { when = 't >= 1', to = 'closed' }";
    ends_with(2.0, modes, &[("x", 3.0)]);
}

#[test]
fn a_plant_slides_on_a_boundary_of_an_unknown() {
    ends_with(4.0, "x' = -sign(y - 1) | 4\ny ? 0 | y^3 + y == x", &[("x", 2.0), ("y", 1.0)]);
}

#[test]
fn a_ladder_of_a_thousand_resistors_stays_sparse() {
    let mut lines =
        "x' = (v1 - x) * 1001 | 1\nv0 := x\nv1001 := 0\ncontinuous.exports = ['x', 'v1']\n".to_owned();
    for node in 1..=1000 {
        lines += &format!("v{node} := (v{} + v{}) / 2\n", node - 1, node + 1);
    }
    ends_with(0.2, &lines, &[("x", (-0.2f64).exp())]);
}

#[test]
fn equations_with_no_solution_or_many_are_named() {
    fails_with(2.0, "y ? 1 | y^2 == 1 - t\nx' = y | 0", "solver", 1.0, "`y`");
    fails_with(2.0, "y ? 1 | y^2 == -1", "solver", 0.0, "`y`");
    fails_with(2.0, "a := b + 1\nb := a", "solver", 0.0, "`a`");
    fails_with(2.0, "a := b\nb := a", "solver", 0.0, "many values");
    fails_with(2.0, "y := if y > 0 then -1 else 1", "solver", 0.0, "`y`");
}

#[test]
fn bad_unknowns_are_refused() {
    is_refused("x' = f | 0\nf ? 0 | x == t", "index");
    is_refused("y ? 0 | y - 1", "`==`");
    is_refused("y ? 0 | y > 1", "`==`");
    is_refused("continuous.unknowns.y = { equation = 'y == 1' }", "guess");
    is_refused("y := 1\ny ? 0 | y == 1", "twice");
    is_refused("a := not a", "booleans");
}
