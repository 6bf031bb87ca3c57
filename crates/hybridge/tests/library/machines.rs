//! The rules of machines, and their fixed point.

use crate::common::Results;
use crate::{plant, simulate};

/// Runs machines, each as its declarations and its rules, for 10 s beside a plant in which x = t.
fn machines(machines: &[(&str, &str)]) -> Results {
    let table = |(number, (head, rules)): (usize, &(&str, &str))| {
        format!("[discrete.m{number}]\n{head}\nrules = [{rules}]\n")
    };
    simulate(&plant(
        10.0,
        &[("x", 0.0, "1")],
        &format!("run.record = 10\n{}", machines.iter().enumerate().map(table).collect::<String>()),
    ))
}

fn tags(results: &Results, event: &str) -> Vec<String> {
    results.firings(event).iter().map(|row| format!("{}.{}", row["time"], row["microstep"])).collect()
}

#[test]
fn every_rule_without_to_runs_and_the_first_with_to() {
    let rules = "{ at = 1, to = 'b', do = 'emit first' }, { at = 1, to = 'c', do = 'emit second' }, { at = 1, do = 'emit plain' },
                 { at = [1, 2], from = 'b', do = 'emit in_b' }";
    let results = machines(&[("initial = 'a'", rules)]).completed();
    assert_eq!(
        ["first", "second", "plain", "in_b"].map(|event| results.times(event)),
        [vec![1.0], vec![], vec![1.0], vec![2.0]]
    );
}

#[test]
fn if_sees_the_start_of_the_tag_and_statements_see_their_dependencies() {
    let rules =
        "{ at = 1, do = 'emit seen(n); emit old(pre(n))' }, { at = 1, do = 'n = n + 1; emit between(n)' },
                 { at = 1, if = 'n == 1', do = 'n = 10 * n' }";
    let results = machines(&[("variables.n = 1", rules)]).completed();
    assert_eq!(["seen", "old", "between"].map(|event| results.payloads(event)[0]), [20.0, 1.0, 2.0]);
}

#[test]
fn after_counts_from_each_entry_and_is_evaluated_there() {
    let rules = "{ after = 'wait', do = 'emit late' }, { at = [1, 5], to = 's', do = 'wait = 3' }, { at = 2, do = 'wait = 0.5' }";
    assert_eq!(machines(&[("variables.wait = 2", rules)]).completed().times("late"), [4.0, 8.0]);
}

#[test]
fn a_clock_runs_on_in_every_state_and_delays_are_exact() {
    let rules = "{ from = 'b', every = 3, offset = 0.5, do = 'emit tick(t) after 100 ms; emit soon after 0' }, { at = 4, to = 'b' }";
    let results = machines(&[("initial = 'a'", rules)]).completed();
    assert_eq!((results.times("tick"), results.payloads("tick")), (vec![6.6, 9.6], vec![6.5, 9.5]));
    assert_eq!(tags(&results, "soon"), ["6.5.1", "9.5.1"]);
}

#[test]
fn a_held_output_triggers_only_when_it_changes() {
    let writer = (
        "outputs.y = 0",
        "{ at = [1, 2], do = 'y = 5' }, { at = 3, do = 'y = 0; y = 5' }, { at = 4, do = 'y = 6' }",
    );
    assert_eq!(
        machines(&[("", "{ on = 'y', do = 'emit step(y - pre(y))' }"), writer]).completed().payloads("step"),
        [5.0, 1.0]
    );
}

#[test]
fn dependencies_count_for_each_statement() {
    let left = ("outputs = { a1 = 0, a2 = 0 }", "{ at = 1, do = 'a1 = b1 + 1; a2 = 5' }");
    assert_eq!(
        machines(&[left, ("outputs.b1 = 0", "{ at = 1, do = 'b1 = 2 * a2' }")]).completed().last("a1"),
        11.0
    );
}

#[test]
fn a_cycle_that_is_cut_at_each_tag_is_no_loop() {
    let left = ("outputs.p = 0", "{ every = 1, do = 'p = if t < 5 then t else q + 1' }");
    let results =
        machines(&[left, ("outputs.q = 0", "{ every = 1, do = 'q = if t < 5 then p + 1 else t' }")])
            .completed();
    assert_eq!([results.values_at(4.0, "q")[0], results.last("p")], [5.0, 11.0]);
    let client = (
        "",
        "{ at = 1, do = 'emit request(1)' }, { on = 'retry', do = 'emit request(2)' }, { every = 1, do = 'emit idle' }",
    );
    assert_eq!(
        machines(&[client, ("", "{ on = 'request', if = 'request > 5', do = 'emit retry' }")])
            .completed()
            .payloads("request"),
        [1.0]
    );
}

#[test]
fn a_cycle_is_a_loop_from_the_tag_at_which_something_goes_round_it() {
    let (busy, back) = ("{ every = 1, do = 'emit idle' }", "{ on = 'ping', do = 'emit pong' }");
    let two_rules = format!("{busy}, {{ at = 3, do = 'emit ping' }}, {{ on = 'pong', do = 'emit ping' }}");
    let one_rule =
        format!("{busy}, {{ at = 3, do = 'emit go' }}, {{ on = ['go', 'pong'], do = 'emit ping' }}");
    let paradox = format!("{busy}, {{ at = 3, if = 'not present(pong)', do = 'emit ping' }}");
    for forth in [two_rules, one_rule, paradox] {
        for results in [machines(&[("", &forth), ("", back)]), machines(&[("", &format!("{forth}, {back}"))])]
        {
            let (kind, time, message) = results.error();
            assert!(
                (kind, time) == ("causality_loop", 3.0)
                    && message.contains("`ping`")
                    && message.contains("`pong`"),
                "{time}: {message}"
            );
        }
    }
}

#[test]
fn pre_breaks_a_loop() {
    let left = ("outputs.p = 1", "{ at = 1, do = 'p = pre(q)' }");
    let results = machines(&[left, ("outputs.q = 2", "{ at = 1, do = 'q = p + 10' }")]).completed();
    assert_eq!([results.last("p"), results.last("q")], [2.0, 12.0]);
}

#[test]
fn what_has_no_meaning_is_a_model_error() {
    for (rules, expected) in [
        ("{ at = 2, do = 'emit e(1); emit e(2)' }", "`e` is emitted twice"),
        ("{ at = 1, do = 'emit e(1) after 1' }, { at = 2, do = 'emit e(2)' }", "`e` is emitted twice"),
        ("{ at = [0, 1], do = 'emit e(t) after 2 - t' }", "`e` is emitted twice"),
        ("{ at = 2, do = 'u = e' }, { at = 3, do = 'emit e(1)' }", "the event `e` is read, but is absent"),
        (
            "{ at = 2, if = 'e > 0', do = 'u = 1' }, { at = 3, do = 'emit e(1)' }",
            "the event `e` is read, but is absent",
        ),
        ("{ at = 2, do = 'u = sqrt(-t)' }", "sqrt(-2) is not a number"),
        ("{ at = 2, do = 'u = 1 / (t - 2)' }", "`u` would be inf"),
        ("{ at = 2, do = 'emit e after -t' }", "is negative"),
    ] {
        let results = machines(&[("outputs.u = 0", rules)]);
        let (kind, time, message) = results.error();
        assert!((kind, time) == ("model", 2.0) && message.contains(expected), "{rules}: {message}");
    }
    assert_eq!(machines(&[("", "{ at = 2, do = 'emit e(1); emit e(1)' }")]).completed().payloads("e"), [1.0]);
}

#[test]
fn private_events_and_quiet_samples_cost_no_exchanges_in_the_modes_that_spare_them() {
    let exchanges = |rules: &str| {
        let text = plant(
            1.0,
            &[("x", 0.0, "1")],
            &format!("[discrete.m]\noutputs.u = 0\nvariables.n = 0\nrules = [{rules}]"),
        );
        simulate(&text).completed();
        let count = |model: &hybridge::Model, mode| {
            model.whole().map(|(kernel, plant)| crate::run(kernel, plant, mode).count("exchanges"))
        };
        crate::with_model(&[("m.toml", &text)], |model| {
            hybridge::SyncMode::ALL.iter().map(|&mode| count(&model, mode)).collect::<Result<Vec<_>, _>>()
        })
        .unwrap()
    };
    assert_eq!(
        exchanges("{ every = 1e-4, do = 'n = n + 1' }, { every = 0.5, do = 'u = n + x' }"),
        [10_002, 4, 4]
    );
    let relay = exchanges("{ every = 1e-4, do = 'u = if x > 0.5 then 1 else 0' }");
    assert!(relay[1] == 10_002 && relay[2] < 30, "{relay:?}");
}
