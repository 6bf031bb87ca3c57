//! One small model for each rule of UPPAAL's semantics.

use hybridge_verify::{Ending, Options, Query};

use crate::support::{check, model, network, outcome, single, template};

/// Processes `P`, `Q` and `R`, each given by its locations and its edges.
fn system(declarations: &str, processes: &[(&[&str], &[&str])]) -> String {
    let names = &["P", "Q", "R"][..processes.len()];
    let templates =
        names.iter().zip(processes).map(|(name, (locations, edges))| template(name, "", locations, edges));
    model(declarations, &templates.collect::<Vec<_>>(), &format!("system {};", names.join(", ")))
}

#[test]
fn the_sender_updates_first_then_receivers_in_system_order() {
    let xml = system(
        "broadcast chan c; int v;",
        &[
            (&["A", "B"], &["A -> B; guard v == 0; sync c?; do v = v * 10 + 2"]),
            (&["A", "B"], &["A -> B; sync c!; do v = 1"]),
            (&["A", "B"], &["A -> B; sync c?; do v = v * 10 + 3"]),
        ],
    );
    check(&xml, &[("E<> v == 123", true), ("A[] v == 0 || v == 123", true)]);
}

#[test]
fn a_process_does_not_synchronise_with_itself() {
    check(
        &single("chan c;", &["A", "B"], &["A -> B; sync c!", "A -> B; sync c?"]),
        &[("A[] deadlock", true)],
    );
}

#[test]
fn a_broadcast_needs_no_receiver_but_takes_every_enabled_one() {
    let sender: (&[&str], &[&str]) = (&["A", "B"], &["A -> B; sync c!; do y = 0"]);
    let declarations = "broadcast chan c; clock x, y;";
    check(&system(declarations, &[sender]), &[("E<> P.B", true)]);
    let timed = system(declarations, &[sender, (&["A", "B"], &["A -> B; guard x > 2 && x < 4; sync c?"])]);
    check(
        &timed,
        &[
            ("A[] P.B imply (Q.B imply x - y > 2) && (Q.A imply x - y <= 2 || x - y >= 4)", true),
            ("E<> P.B && Q.A && x - y >= 4", true),
        ],
    );
    let blocked = system(declarations, &[sender, (&["A", "B: false"], &["A -> B; sync c?"])]);
    check(&blocked, &[("E<> P.B", false)]);
}

#[test]
fn invariants_of_all_processes_hold_after_the_whole_update() {
    let xml = system(
        "chan c; int v;",
        &[
            (&["A", "B: v == 2", "C"], &["A -> B; sync c!; do v = 1", "B -> C; do v = 9"]),
            (&["A", "B: v < 5"], &["A -> B; sync c?; do v++"]),
        ],
    );
    check(&xml, &[("E<> P.B", true), ("E<> P.C", false), ("P.B --> deadlock", true)]);
}

#[test]
fn committed_locations_go_first_and_urgent_ones_only_stop_time() {
    let other: (&[&str], &[&str]) = (&["A", "B"], &["A -> B"]);
    let queries = |interleaves| [("E<> P.A && Q.B", interleaves), ("E<> P.A && x > 0", false)];
    check(&system("clock x;", &[(&["committed A", "B"], &["A -> B"]), other]), &queries(false));
    check(&system("clock x;", &[(&["urgent A", "B"], &["A -> B"]), other]), &queries(true));
    let receiver = system(
        "chan c;",
        &[(&["committed A", "B"], &["A -> B; sync c?"]), (&["A", "B"], &["A -> B; sync c!"])],
    );
    check(&receiver, &[("A<> P.B", true)]);
}

#[test]
fn an_urgent_channel_stops_time_only_while_both_ends_are_enabled() {
    let xml = system(
        "urgent chan c; clock x; bool ready;",
        &[
            (&["A", "B"], &["A -> B; sync c!"]),
            (
                &["A", "B"],
                &["A -> A; guard x == 3 && !ready; do ready = true", "A -> B; guard ready; sync c?"],
            ),
        ],
    );
    check(&xml, &[("E<> P.A && x > 3", true), ("E<> ready && P.A && x > 3", false), ("ready --> P.B", true)]);
    check(
        &single("urgent broadcast chan c; clock x;", &["A", "B"], &["A -> B; sync c!"]),
        &[("E<> P.A && x > 0", false)],
    );
}

#[test]
fn deadlock_is_a_property_of_each_valuation() {
    let xml = single("clock x;", &["A", "B: x <= 5"], &["A -> B; guard x >= 2", "B -> B"]);
    check(
        &xml,
        &[
            ("E<> deadlock", true),
            ("A[] deadlock imply P.A && x > 5", true),
            ("A[] P.A && x > 5 imply deadlock", true),
        ],
    );
}

#[test]
fn a_deadlock_that_only_the_coarse_abstraction_has_is_not_reported() {
    // `y` is compared from above only, so the coarse abstraction lets it be any amount larger.
    let xml = single("clock x, y;", &["A: x <= 2"], &["A -> A; guard x == 2 && y <= 2; do x = 0, y = 0"]);
    check(&xml, &[("A[] not deadlock", true), ("A<> deadlock", false)]);
}

#[test]
fn idling_a_timelock_and_a_zeno_loop_each_refute_liveness() {
    let cases: [(&str, &[&str], Option<Ending>); 5] = [
        ("A: x <= 5", &["A -> B; guard x >= 3"], None),
        ("A: x < 5", &["A -> B; guard x >= 3"], None),
        ("A", &["A -> B; guard x >= 3"], Some(Ending::Idle)),
        ("A: x <= 5", &["A -> B; guard x < 5"], Some(Ending::Deadlock)),
        ("A: x <= 5", &["A -> B", "A -> A"], Some(Ending::Loop(0))),
    ];
    for (location, edges, ending) in cases {
        let network = network(&single("clock x;", &[location, "B"], edges)).unwrap();
        let outcome = outcome(&network, &Query::new("A<> P.B"));
        assert_eq!(
            (outcome.satisfied, outcome.trace.map(|trace| trace.ending)),
            (Ok(ending.is_none()), ending)
        );
    }
}

#[test]
fn liveness_sees_every_instant_of_a_delay() {
    check(
        &single("clock x;", &["A"], &[]),
        &[
            ("A<> x == 3", true),
            ("E[] x < 3 || x > 3", false),
            ("E[] x < 3 || x >= 3", true),
            ("x <= 1 --> x > 1 && x < 2", true),
            ("x == 2 --> x < 2", false),
        ],
    );
}

#[test]
fn a_shrinking_zone_is_not_a_cycle() {
    let xml = single(
        "clock x, y;",
        &["A: y <= 4", "B"],
        &["A -> A; guard x >= 1 && y >= 0; do x = 0", "A -> B; guard y == 4"],
    );
    check(&xml, &[("A<> P.B", true)]);
}

#[test]
fn a_clock_is_remembered_as_far_as_any_later_guard_can_tell() {
    let declarations = "clock x, y; int limit = 1, pair[2] = { 1, 1 }; const int TENS[2] = { 10, 10 };
        void raise(int &bound) { bound = 10; }
        void maybe() { if (limit > 0) return; x = 0; }";
    let cases = [
        ("raise(limit)", "x >= limit"),
        ("pair = TENS", "x >= pair[1]"),
        ("maybe()", "x >= 10"),
        ("y = 10", "y - x <= 1"),
    ];
    for (update, guard) in cases {
        let edges = ["A -> B", &format!("B -> C; do {update}"), &format!("C -> D; guard {guard}")];
        let xml = single(declarations, &["A: x <= 5", "urgent B", "urgent C", "D"], &edges);
        check(&xml, &[("E<> P.C", true), ("E<> P.D", false)]);
    }
}

#[test]
fn a_query_may_compare_clocks_beyond_the_models_constants() {
    let xml = single("clock x, total;", &["A: x <= 2"], &["A -> A; guard x == 2; do x = 0"]);
    check(
        &xml,
        &[
            ("E<> total == 100 && x == 0", true),
            ("E<> total == 101 && x == 0", false),
            ("E<> total - x == 51", false),
        ],
    );
}

#[test]
fn clocks_can_be_set_to_any_natural_number_and_bounded_by_variables() {
    let xml = single(
        "clock x, y; int limit = 7;",
        &["A: y <= 0", "B: x <= limit", "C"],
        &["A -> B; do x = limit - 2, limit += 100000 / 1000", "B -> C; guard x == limit"],
    );
    check(&xml, &[("E<> P.C && y == 102", true), ("E<> P.C && y < 102", false)]);
    let large = single("clock x;", &["A: x <= 2000000000", "B"], &["A -> B; guard x > 1999999999"]);
    check(&large, &[("A<> P.B", true), ("E<> P.B && x < 2000000000", true)]);
}

/// After Bouyer, "Forward Analysis of Updatable Timed Automata" (2004): extrapolation alone reaches `Error`.
#[test]
fn clock_differences_are_exact() {
    let xml = single(
        "clock a, b, c, d;",
        &["S0", "S1", "S2", "S3", "S4", "S5", "S6", "Error"],
        &[
            "S0 -> S1; guard c <= 3; do a = 0, c = 0",
            "S1 -> S2; guard b == 3; do b = 0",
            "S2 -> S3; guard a == 2; do a = 0",
            "S3 -> S2; guard b == 2; do b = 0",
            "S2 -> S4; guard a == 2; do a = 0",
            "S4 -> S5; guard b == 2; do b = 0",
            "S5 -> S6; guard a == 3; do a = 0",
            "S6 -> Error; guard b > a + 2 && d < c + 2",
        ],
    );
    check(&xml, &[("E<> P.S6", true), ("E<> P.Error", false)]);
}

#[test]
fn meta_variables_carry_values_but_do_not_tell_states_apart() {
    let xml = system(
        "chan c; meta int passed, count; int got;",
        &[
            (&["A"], &["A -> A; select i : int[1,3]; sync c!; do passed = i, count++"]),
            (&["A"], &["A -> A; sync c?; do got = passed"]),
        ],
    );
    check(&xml, &[("E<> got == 3", true), ("A[] got <= 3", true)]);
}

#[test]
fn a_trace_reads_as_a_timetable() {
    let xml = system(
        "clock x; chan go[2]; int n;",
        &[
            (&["A: x < 2", "B"], &["A -> B; select i : int[1,1]; guard x > 1; sync go[i]!; do x = 0"]),
            (&["A", "B"], &["A -> B; sync go[1]?; do n++"]),
        ],
    );
    let expected = "\
A[] Q.B imply x < 3
  NOT satisfied (2 states explored, 2 stored)
  counterexample:
    at 0    start in P.A, Q.A
            wait 1.5
    at 1.5  P: A -> B, Q: A -> B on go[1] [i = 1]  { n = 1, x = 0 }
            wait 3
    at 4.5  now in P.B, Q.B
            with n = 1
            with x = 3
";
    assert_eq!(outcome(&network(&xml).unwrap(), &Query::new("A[] Q.B imply x < 3")).to_string(), expected);
}

#[test]
fn an_outcome_does_not_depend_on_the_queries_before_it() {
    let queries = [
        "A[] x <= 9 || n == 3",
        "A[] deadlock imply n == 3",
        "A[] n <= 3",
        "A[] n < 3",
        "E<> n == 4",
        "E<> seen == 3",
        "E<> 1 / (n - 2) == 5",
    ];
    for seen in ["int seen;", "meta int seen;"] {
        let edge = "A -> A; guard n < 3 && x >= 1; do n++, seen = n, x = 0";
        let xml = single(&format!("clock x; int n; {seen}"), &["A: n == 3 || x <= 2"], &[edge]);
        let shared = network(&xml).unwrap();
        for max_states in [None, Some(2)] {
            let mut options = Options::default();
            options.max_states = max_states;
            for query in queries.map(Query::new) {
                let alone = network(&xml).unwrap().check(&query, options);
                assert_eq!(shared.check(&query, options).to_string(), alone.to_string());
            }
        }
    }
}
