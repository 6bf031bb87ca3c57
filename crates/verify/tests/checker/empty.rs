//! Empty ranges, as a model has them once a count such as that of its faulty nodes is set to 0.

use hybridge_verify::{Options, Query};

use crate::support::{check, model, model_text, network, single, template};

/// Ways to come by an empty type `none_t`.
const EMPTY_TYPES: [&str; 4] = [
    "const int N = 5, F = 0; typedef int[N - F, N - 1] none_t;",
    "typedef int[0,-1] none_t;",
    "typedef int[7,-7] none_t;",
    "typedef scalar[0] none_t;",
];

fn error(xml: &str, query: &str) -> String {
    network(xml).unwrap().check(&Query::new(query), Options::default()).satisfied.unwrap_err().to_string()
}

#[test]
fn an_empty_type_may_be_declared() {
    check(&model_text("empty_range.xml"), &[("E<> Q.B", true)]);
}

#[test]
fn an_edge_that_selects_from_nothing_is_never_taken() {
    for empty in EMPTY_TYPES {
        let edges = ["A -> B; select i : none_t", "A -> B; select j : int[0,1], i : none_t", "A -> C"];
        check(&single(empty, &["A", "B", "C"], &edges), &[("E<> P.B", false), ("E<> P.C", true)]);
    }
}

#[test]
fn quantifiers_and_loops_over_nothing_have_no_rounds() {
    let facts = "(forall (i : none_t) false) && !(exists (i : none_t) true) && (sum (i : none_t) 1) == 0";
    for empty in EMPTY_TYPES {
        let declarations = format!(
            "{empty} clock x[none_t], y; int rounds;
             bool holds() {{ return {facts}; }} void count() {{ for (i : none_t) rounds++; }}"
        );
        let edge = format!("A -> B; guard holds() && {facts} && y >= 2; do count()");
        let xml = single(&declarations, &["A: y <= 2 && forall (i : none_t) x[i] <= 1", "B"], &[&edge]);
        check(&xml, &[("A<> P.B", true), ("A[] rounds == 0", true), (&format!("A[] {facts}"), true)]);
    }
}

#[test]
fn an_empty_array_has_no_cells() {
    for (empty, size) in EMPTY_TYPES.into_iter().flat_map(|empty| [(empty, "none_t"), (empty, "0")]) {
        let declarations = format!(
            "{empty} int before = 1, a[{size}], b[{size}], wide[3][{size}], after = 2; chan c[{size}];
             struct {{ bool flags[{size}]; int n; }} s, t;
             int total(int copy[{size}], int &shared[{size}], int n) {{ int own[{size}]; own = copy; return n; }}"
        );
        let edge = "A -> B; guard a == b; do a = b, wide[1] = a, t.n = total(a, b, 3), s = t";
        let xml = single(&declarations, &["A", "B"], &[edge]);
        check(&xml, &[("E<> P.B && s.n == 3", true), ("A[] before == 1 && after == 2", true)]);
    }
}

#[test]
fn what_has_no_value_is_an_error_only_once_it_is_used() {
    let uses = [
        "do n = a[n]",
        "do a[0] = 1",
        "guard x[n] > 1",
        "do x[n] = 0",
        "sync c[n]!",
        "do n = v",
        "do v = n",
        "do n = f(n)",
    ];
    for empty in EMPTY_TYPES {
        let declarations = format!(
            "{empty} int n, a[none_t]; clock x[none_t]; broadcast chan c[none_t];
             none_t v; none_t f(none_t i) {{ return i; }}"
        );
        for used in uses {
            let from = |source| single(&declarations, &["A", "B"], &[&format!("{source} -> B; {used}")]);
            check(&from("B"), &[("A[] P.A", true)]);
            let error = error(&from("A"), "A[] true");
            assert!(error.contains("is out of range"), "{used}: {error}");
        }
    }
}

#[test]
fn a_template_with_an_empty_parameter_gives_no_process() {
    for empty in EMPTY_TYPES {
        let templates = [
            template("Good(const int[0,1] id)", "", &["A", "B"], &["A -> B"]),
            template("Faulty(const int[0,1] way, const none_t id)", "", &["A", "B"], &["A -> B; do n++"]),
        ];
        let declarations = format!("{empty} int n;");
        let xml = model(&declarations, &templates, "system Faulty, Good;");
        check(
            &xml,
            &[
                ("E<> Good(0).B && Good(1).B && deadlock", true),
                ("A[] n == 0 && forall (i : none_t) Faulty(0, i).B", true),
                ("A[] forall (i : int[0,0]) i >= 1 imply Faulty(0, i).B && Good(i - 1).B", true),
            ],
        );
        for query in ["E<> Faulty(0, 0).B", "E<> exists (i : int[0,1]) Faulty(0, i).B"] {
            assert!(error(&xml, query).contains("there is no process of `Faulty`"), "{query}");
        }
        check(&model(&declarations, &templates, "system Faulty;"), &[("E<> deadlock", true)]);
    }
}
