//! `uniform` and `normal` in a machine's statements. `hybridge-model` tests the generator's statistics.

use crate::common::Results;
use crate::{simulate, simulate_files, with_model};

/// A machine `m` with these rules, and then any further text.
fn machine(rules: &str, rest: &str) -> String {
    format!("run.stop = 99\nrun.record = 99\n{rest}\n[discrete.m]\nvariables.r = 0\nrules = [{rules}]")
}

const PLAIN: &str = "{ every = 1, do = 'emit a(normal(0, 1))' }";

fn assert_unrelated(a: &[f64], b: &[f64]) {
    assert!(a.len() == 100 && b.len() == 100 && a.iter().all(|value| !b.contains(value)));
}

/// Stored journals need these very numbers. They were worked out apart from this code, from the published
/// FNV-1a, SplitMix64 and xoshiro256++.
#[test]
fn the_numbers_of_a_seed_never_change() {
    let rules = "{ at = [0, 1], do = 'emit a(uniform(0, 1)); emit b(normal(0, 1))' }";
    let results = simulate(&machine(rules, "run.seed = 42"));
    assert_eq!(results.payloads("a"), [0.9661297501470297, 0.1479349244710676]);
    assert_eq!(results.payloads("b"), [-0.2313522520568124, 0.21902781381623002]);
}

#[test]
fn the_operands_shift_and_scale_the_numbers() {
    let draws = |call: &str| simulate(&machine(&PLAIN.replace("normal(0, 1)", call), "")).payloads("a");
    let mapped = |call, shift: f64, scale: f64| -> Vec<f64> {
        draws(call).iter().map(|value| shift + scale * value).collect()
    };
    assert_eq!(draws("normal(5, 2)"), mapped("normal(0, 1)", 5.0, 2.0));
    assert_eq!(draws("uniform(-1, 3)"), mapped("uniform(0, 1)", -1.0, 4.0));
    assert_eq!(draws("normal(t, 0) - uniform(t, t)"), [0.0; 100]);
}

#[test]
fn each_call_seed_and_use_of_a_part_has_its_own_stream() {
    let rules = "{ every = 1, do = 'emit a(normal(0, 1)); emit b(normal(0, 1)); emit c(normal(0, 1) - normal(0, 1))' }";
    let results = simulate(&machine(rules, ""));
    assert_unrelated(&results.payloads("a"), &results.payloads("b"));
    assert!(!results.payloads("c").contains(&0.0));

    let with_seed =
        |seed: &str| simulate(&machine(PLAIN, &format!("parameters.n = 3\nrun.seed = {seed}"))).payloads("a");
    assert_eq!(with_seed("0"), results.payloads("a"));
    assert_eq!(with_seed("'2 * n'"), with_seed("6"));
    assert_unrelated(&with_seed("0"), &with_seed("1"));
    assert_unrelated(&with_seed("9_007_199_254_740_992"), &with_seed("9_007_199_254_740_993"));

    let top = "run.stop = 99\ndiscrete.left.use = 'part.toml'\ndiscrete.right.use = 'part.toml'";
    let part = machine("{ every = 1, do = 'r = normal(0, 1); emit a(r)' }", "");
    let parts = simulate_files(&[("model.toml", top), ("part.toml", &part)]);
    assert_unrelated(&parts.payloads("left.a"), &parts.payloads("right.a"));
}

#[test]
fn a_stream_depends_on_nothing_else_in_the_model() {
    let alone = simulate(&machine(PLAIN, "")).payloads("a");
    let beside = |rules: &str, rest: &str| simulate(&machine(rules, rest)).completed().payloads("a");
    assert_eq!(beside(&format!("{{ every = 0.3, do = 'r = normal(0, 1)' }}, {PLAIN}"), ""), alone);
    assert_eq!(
        beside(PLAIN, "discrete.first.rules = [{ every = 0.7, do = 'emit b(uniform(0, 1))' }]"),
        alone
    );
    // The two machines read each other, so the kernel evaluates each tag several times.
    let echo = "discrete.echo = { outputs.back = 0, rules = [{ on = 'a', do = 'back = a' }] }";
    assert_eq!(beside(&format!("{PLAIN}, {{ on = 'a', do = 'r = back' }}"), echo), alone);
    // A rule that does not run draws nothing.
    assert_eq!(beside("{ every = 0.5, if = 'mod(t, 1) == 0', do = 'emit a(normal(0, 1))' }", ""), alone);
}

/// A Poisson process of rate 20, written in two ways. Its count in 99 s is 1,980, give or take 44.5.
#[test]
fn delays_may_be_random() {
    let count = |results: Results| results.completed().times("a").len() as f64;
    for rules in [
        "{ at = 0, do = 'emit a' }, { on = 'a', do = 'emit a after -log(uniform(0, 1)) / 20' }",
        "{ after = 'r', to = 'waiting', do = 'emit a; r = -log(uniform(0, 1)) / 20' }",
    ] {
        assert!((count(simulate(&machine(rules, ""))) - 1980.0).abs() < 4.0 * 44.5, "{rules}");
    }
}

#[test]
fn bad_operands_end_the_run_where_they_count() {
    for (call, complaint) in [
        ("normal(0, 2 - t)", "deviation of `normal` is negative: -1"),
        ("uniform(t, 2)", "low end of `uniform`, 3, is above its high end, 2"),
    ] {
        let results = simulate(&machine(&format!("{{ every = 1, do = 'r = {call}' }}"), ""));
        let (kind, time, message) = results.error();
        assert!((kind, time) == ("model", 3.0) && message.contains(complaint), "{message}");
        assert!(message.contains("model.toml:6:33"), "{message}");
        let guarded = format!("{{ every = 1, do = 'r = if t <= 2 then {call} else 0' }}");
        simulate(&machine(&guarded, "")).completed();
    }
}

#[test]
fn noise_in_the_wrong_place_is_refused_with_a_cure() {
    let rule = |keys: &str| {
        format!("discrete.m = {{ outputs.u = 0, rules = [{{ at = 0, do = 'u = 1' }}, {{ {keys} }}] }}")
    };
    for (line, complaint) in [
        ("continuous.signals.y = 'normal(0, 1)'".to_owned(), "draw in a rule"),
        ("continuous.events.e = { when = 't > uniform(0, 1)' }".to_owned(), "draw in a rule"),
        ("continuous.states.x = { init = 'normal(0, 1)', der = 0 }".to_owned(), "`at = 0`"),
        ("parameters.k = 'uniform(0, 1)'".to_owned(), "only a machine's `do`"),
        (rule("every = 'uniform(1, 2)'"), "only a machine's `do`"),
        (rule("after = 'uniform(1, 2)'"), "draw into a variable"),
        (rule("every = 1, if = 'uniform(0, 1) < 0.5'"), "draw into a variable"),
        (rule("at = 1, do = 'u = normal(t, -1)'"), "negative: -1"),
        (rule("at = 1, do = 'u = uniform(2, 1)'"), "write the low end first"),
        (rule("at = 1, do = 'u = uniform(0, 1 / 0)'"), "finite numbers"),
        (rule("at = 1, do = 'u = normal(1)'"), "two operands (mean, deviation)"),
        (rule("at = 1, do = 'u = uniform(0, true)'"), "expected a number"),
        (rule("at = 1, do = 'u = rand(1)'"), "`uniform(low, high)`"),
        ("run.seed = -1".to_owned(), "whole number from 0"),
        ("run.seed = 0.5".to_owned(), "whole number from 0"),
        ("run.seed = 1e19".to_owned(), "plain digits"),
    ] {
        let text = format!("run.stop = 1\n{line}");
        let error = with_model(&[("model.toml", &text)], |model| model.check()).unwrap_err();
        assert!(error.starts_with("model.toml:2:") && error.contains(complaint), "{error}");
    }
}
