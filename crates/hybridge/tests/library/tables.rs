//! Tables that are written in the model, and tables of two arguments.

use crate::common::{assert_near, numbers};
use crate::{plant, simulate, simulate_files, with_model};

const MAP: &str = "x = [0, 1, 3], y = [10, 20], z = [[1, 2], [3, 8], [-1, 0]]";

/// The values of these calls of the table `f`, beside which stand two files with the numbers of [`MAP`].
fn values(keys: &str, calls: &[&str]) -> Vec<f64> {
    let mut model = format!("run.stop = 1\nparameters.k = 2\ncontinuous.tables.f = {{ {keys} }}\n");
    for (number, call) in calls.iter().enumerate() {
        model += &format!("continuous.signals.s{number} = '{call}'\n");
    }
    let results = simulate_files(&[
        ("model.toml", &model),
        ("matrix.csv", ",10,20\n0,1,2\n1,3,8\n3,-1,0\n"),
        ("triples.csv", "a,b,c\n0,10,1\n1,10,3\n3,10,-1\n0,20,2\n1,20,8\n3,20,0\n"),
    ]);
    (0..calls.len()).map(|number| results.last(&format!("s{number}"))).collect()
}

#[test]
fn a_written_table_is_read_like_two_columns() {
    let calls = ["f(-t)", "f(t / 4)", "f(t)", "f(3 * t)", "f(9)"];
    let keys = "x = [0, '500 ms', 'k', 'k', '2 * k'], y = [1, 2, 'k + 3', 0, 4]";
    assert_eq!(values(keys, &calls), [1.0, 1.5, 3.0, 2.0, 4.0]);
    assert_eq!(values(&format!("{keys}, interpolation = 'hold'"), &calls), [1.0, 1.0, 2.0, 0.0, 4.0]);
    assert_eq!(values("x = [4, 0], y = [8, 0]", &calls), [0.0, 0.5, 2.0, 6.0, 8.0]);
    assert_eq!(values("x = [1], y = [7]", &calls), [7.0; 5]);
}

#[test]
fn a_table_of_two_arguments_is_bilinear_or_holds_and_is_clamped() {
    #[rustfmt::skip]
    let calls = [
        "f(t, 20)", "f(t / 2, 15 * t)", "f(2 * t, 12.5)", "f(-t, 15)", "f(9, 15 * t)", "f(2, -t)", "f(2 * t, 99)",
        "f(-5, -5)", "f(3, 20)",
    ];
    for keys in [
        MAP,
        "x = [3, 1, 0], y = ['10 * k', 10], z = [[0, -1], [8, 3], ['k', 1]]",
        "file = 'matrix.csv'",
        "file = 'triples.csv', x = 'a', y = 'b', z = 'c'",
        "file = 'triples.csv', x = 1, y = 2, z = 3",
    ] {
        assert_near(&values(keys, &calls), &[8.0, 3.5, 1.75, 1.5, -0.5, 1.0, 4.0, 1.0, 0.0], 1e-14);
        let held = values(&format!("{keys}, interpolation = 'hold'"), &calls);
        assert_eq!(held, [8.0, 1.0, 3.0, 1.0, -1.0, 3.0, 8.0, 1.0, 0.0]);
    }
    assert_eq!(values("x = [0], y = [0, 2], z = [[1, 3]]", &["f(t, t)"]), [2.0]);
}

/// The grid has one narrow pyramid. Along the diagonal that is two parabolas, each with the area 1000 × 0.001 / 3.
#[test]
fn each_grid_line_is_a_breakpoint() {
    let axis = "[4.999, 5, 5.001]";
    let rest = format!(
        "run.record = 10\ncontinuous.events.peak.when = 'f(t, x) >= 250'\n\
         continuous.tables.f = {{ x = {axis}, y = {axis}, z = [[0, 0, 0], [0, 1000, 0], [0, 0, 0]] }}"
    );
    for solver in ["rk45", "stiff"] {
        let rest = format!("{rest}\ncontinuous.solver = '{solver}'");
        let results = simulate(&plant(10.0, &[("x", 0.0, "1"), ("area", 0.0, "f(t, x)")], &rest)).completed();
        assert_near(&[results.last("area")], &[2.0 / 3.0], 1e-7);
        assert_near(&results.times("peak"), &[4.9995], 1e-9);
        assert!(numbers(&results.rows(), "area").is_sorted());
    }
}

#[test]
fn each_use_of_a_part_has_the_table_of_its_own_parameters() {
    let top =
        "run.stop = 1\n[continuous.parts]\na.use = 'part.toml'\nb = { use = 'part.toml', parameters.k = 5 }";
    let part =
        "parameters.k = 3\ncontinuous.tables.f = { x = [0, 2], y = [0, 'k'] }\ncontinuous.signals.y = 'f(t)'";
    let results = simulate_files(&[("model.toml", top), ("part.toml", part)]);
    assert_eq!([results.last("a.y"), results.last("b.y")], [1.5, 2.5]);
}

#[test]
fn a_users_name_wins_over_a_function_that_came_later() {
    for name in ["expm1", "log1p", "hypot", "round", "uniform", "normal", "delay", "noevent"] {
        for definition in [
            "continuous.tables.NAME = { x = [0, 2], y = [0, 14] }\ncontinuous.signals.y = 'NAME(t)'",
            "continuous.tables.NAME = { x = [0], y = [0], z = [[7]] }\ncontinuous.signals.y = 'NAME(t, 1)'",
            "parameters.NAME = 7\ncontinuous.signals.y = 'NAME * round(t)'",
            "continuous.states.NAME = { init = 7, der = 0 }\ncontinuous.signals.y = 'NAME'",
            "continuous.signals = { NAME = '7 * t', y = 'NAME' }",
            "discrete.m = { outputs.y = 0, variables.NAME = 7, rules = [{ at = 0, do = 'y = normal(NAME, 0)' }] }",
        ] {
            let model = format!("run.stop = 1\nrun.record = 1\n{}", definition.replace("NAME", name));
            assert_eq!(simulate(&model).last("y"), 7.0, "{model}");
        }
    }
}

#[test]
fn a_faulty_table_is_refused_where_it_stands() {
    for (keys, call, complaint) in [
        ("x = [0, 1], y = [1]", "f(t)", "`x` and `y` differ in length: 2 and 1"),
        ("x = [0, 2, 1], y = [1, 2, 3]", "f(t)", "2:36: `x` must rise, or fall throughout, but falls here"),
        ("x = [], y = []", "f(t)", "has no value"),
        ("x = 1, y = 2", "f(t)", "needs the key `file`"),
        ("x = [0, 't'], y = [1, 2]", "f(t)", "`t` is no parameter"),
        ("x = [0, inf], y = [1, 2]", "f(t)", "a finite number"),
        ("x = [0], y = [1], decimal = ','", "f(t)", "go with `file`"),
        ("file = 'f.csv', x = [0], y = [1]", "f(t)", "but not both"),
        ("file = 'f.csv', z = 3", "f(t)", "`x` is missing"),
        ("x = [0, 0], y = [1], z = [[1], [2]]", "f(t, t)", "repeats a value"),
        (
            "x = [0, 1], y = [1, 2, 3], z = [[1, 2], [3, 4], [5, 6]]",
            "f(t, t)",
            "2 lists, with 3 values in each",
        ),
        (
            "x = [0, 1], y = [1, 2], z = [[1, 2], [3]]",
            "f(t, t)",
            "2:62: this row of `z` and `y` differ in length",
        ),
        ("x = [0, 1], y = [1, 2], z = [1, 2, 3, 4]", "f(t, t)", "expected a list"),
        (MAP, "f(t)", "the table `f` takes two arguments, but is given 1"),
        ("x = [0], y = [1]", "f(t, t)", "the table `f` takes one argument, but is given 2"),
    ] {
        let text =
            format!("run.stop = 1\ncontinuous.tables.f = {{ {keys} }}\ncontinuous.signals.y = '{call}'");
        let error = with_model(&[("model.toml", &text)], |model| model.check()).unwrap_err();
        assert!(error.starts_with("model.toml:") && error.contains(complaint), "{error}");
    }
}
