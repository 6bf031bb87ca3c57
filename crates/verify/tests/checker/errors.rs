//! Mistakes, refusals and limits: each ends in an error that names the file, the line and the cause.

use hybridge_verify::ErrorKind::{self, Evaluation, Input, Limit, Unsupported};
use hybridge_verify::{Error, Options, Query};

use crate::support::{check, model, model_text, network, single, template};

fn failure(xml: &str, query: &str) -> Error {
    network(xml)
        .and_then(|network| network.check(&Query::new(query), Options::default()).satisfied)
        .unwrap_err()
}

#[track_caller]
fn expect(error: &Error, kind: ErrorKind, place: &str, cause: &str) {
    let text = error.to_string();
    assert!(
        error.kind() == kind && text.starts_with(place) && text.contains(cause),
        "{:?}: {text}",
        error.kind()
    );
}

#[test]
fn declarations_are_faulted_on_their_line() {
    let cases = [
        ("int a\n\nint b;", Input, "expected `;`"),
        ("int a; int a;", Input, "`a` is declared twice"),
        ("int speed; int b = sped;", Input, "`sped` is not declared; did you mean `speed`?"),
        ("int[1,5] a = 0;", Evaluation, "0 is out of range [1,5] for `a`"),
        ("clock x = 2;", Unsupported, "other than 0 for clocks"),
        ("int a = 40000;", Evaluation, "40000 is out of range [-32768,32767]"),
        ("int a = 99999999999;", Input, "overflows"),
        ("int a[1 - 2];", Input, "a size cannot be negative"),
        ("int[1,0] a = 0;", Evaluation, "0 is out of range [1,0] for `a`"),
        ("int a[1000000][1000000][0];", Limit, "limit of 1000000 integers"),
        ("int n = 2; int a[n];", Input, "a constant is needed"),
        ("int a[2] = { 1, 2, 3 };", Input, "3 values, where 2"),
        ("const int K = 1; void f() { K = 2; }", Input, "`K` is a constant"),
        ("void f(int n) { int a[n]; }", Input, "a constant is needed"),
        ("/* open", Input, "not closed"),
        ("int é;", Input, "unexpected character `é`"),
        ("double d;", Unsupported, "double"),
        ("hybrid clock h;", Unsupported, "hybrid clocks"),
        ("chan a, b; chan priority a < b;", Unsupported, "channel priorities"),
        ("import \"lib.so\" { int f(); };", Unsupported, "external functions"),
        ("dynamic Child(int id);", Unsupported, "dynamic processes"),
        ("int f(int n) { return f(n); }", Unsupported, "recursive functions"),
        ("int a = fint(2);", Unsupported, "floating-point"),
        ("int a[1000][1000][1000];", Limit, "limit of 1000000 integers"),
        ("clock x[1001];", Limit, "limit of 1000 clocks"),
    ];
    for (declaration, kind, cause) in cases {
        expect(
            &failure(&single(&format!("// one\n/* two\n*/ {declaration}"), &["A"], &[]), "A[] true"),
            kind,
            "model.xml:3: ",
            cause,
        );
    }
}

#[test]
fn edges_are_faulted_on_their_line() {
    let declarations = "clock x, y; int v, a[2]; int[0,3] small; urgent chan u; int bump() { return v++; } void twice(int &n) { n += 2; } int id(int[0,1] n) { return n; }";
    let cases = [
        ("guard v = 1", Input, "free of side effects"),
        ("guard bump() > 0", Input, "free of side effects"),
        ("guard deadlock", Input, "only in a query"),
        ("sync v!", Input, "expected a channel"),
        ("sync u", Input, "`!` or `?`"),
        ("do twice(1)", Input, "for the reference `n`"),
        ("do bump(1)", Input, "takes 0 arguments"),
        ("guard x < 1 || x > 2", Unsupported, "disjunctions of clock constraints"),
        ("guard x + y < 2", Unsupported, "sums of clocks"),
        ("guard x < 1.5", Unsupported, "floating-point"),
        ("guard x > 1; sync u!", Unsupported, "urgent channel"),
        ("guard x - y < v; do v++", Unsupported, "diagonal constraints"),
        ("do v = x", Unsupported, "clocks used as numbers"),
        ("probability 3", Unsupported, "probability weights"),
        ("do small++", Evaluation, "the value 4 is out of range [0,3] for `small` (on the edge P: A -> A)"),
        ("do v += 10000", Evaluation, "40000 is out of range [-32768,32767] for `v`"),
        ("do a[v++] = 1", Evaluation, "index 2 is out of range [0,1] for `a`"),
        ("guard 1 / v", Evaluation, "division by zero"),
        ("do x = v - 1", Evaluation, "the clock `x`"),
        ("do id(2)", Evaluation, "the parameter `n`"),
        ("guard (v + 65536) * 65536", Evaluation, "overflow"),
        ("select i : int, j : int", Limit, "limit of 10000000 terms"),
    ];
    for (labels, kind, cause) in cases {
        expect(
            &failure(&single(declarations, &["A"], &[&format!("A -> A; {labels}")]), "A[] true"),
            kind,
            "model.xml:2: ",
            cause,
        );
    }
}

#[test]
fn functions_are_faulted_where_they_go_wrong() {
    let cases = [
        ("void f() {\nwhile (true) {} }", Limit, "the loop does not end"),
        (
            "int[0,3] small; void set(int &n) {\nn = 4; } void f() { set(small); }",
            Evaluation,
            "[0,3] for `small`",
        ),
        ("int[0,1] f() {\nreturn 2; }", Evaluation, "the result of `f`"),
        ("void f() {\nassert(1 > 2); }", Evaluation, "assertion"),
        ("\nint f() { if (false) return 1; }", Evaluation, "without a `return`"),
    ];
    for (declarations, kind, cause) in cases {
        expect(
            &failure(&single(declarations, &["A"], &["A -> A; do f()"]), "A[] true"),
            kind,
            "model.xml:2: ",
            cause,
        );
    }
}

#[test]
fn an_error_on_an_edge_that_is_never_taken_is_none() {
    check(
        &single("clock x; int[0,1] v;", &["A: x <= 1"], &["A -> A; guard x > 1; do v = 2"]),
        &[("A[] v == 0", true)],
    );
}

#[test]
fn a_variable_that_starts_out_of_range_must_be_written_before_it_is_read() {
    let xml = single("int[1,5] id; clock x = 0;", &["A", "B"], &["A -> B; do id = 5"]);
    check(&xml, &[("A[] P.B imply id == 5", true)]);
    expect(&failure(&xml, "A[] id > 0"), Evaluation, "query:1: ", "`id`, which needs an initial value");
}

#[test]
fn systems_and_locations_are_faulted_on_their_line() {
    let templates = [
        template("P", "", &["A"], &[]),
        template("Q(int &n)", "", &["A"], &[]),
        template("Watch", "clock x;", &["A: x' == 0"], &[]),
    ];
    let cases = [
        ("system P < Q;", Unsupported, 5, "process priorities"),
        ("system Watch;", Unsupported, 4, "stopwatches"),
        ("system R;", Input, 5, "no template or process `R`"),
        ("system P, P;", Input, 5, "twice"),
        ("system Q;", Input, 5, "`n` of `Q` needs an argument"),
        ("R = Q(); system R;", Input, 5, "takes 1 argument,"),
        ("R = R(); system R;", Input, 5, "no template or process `R`"),
        ("", Input, 5, "no `system` line"),
        ("R(int[0,20000] i) = P(); system R;", Limit, 5, "10000 processes"),
    ];
    for (system, kind, line, cause) in cases {
        expect(
            &failure(&model("", &templates, system), "A[] true"),
            kind,
            &format!("model.xml:{line}: "),
            cause,
        );
    }
    check(&model("", &templates, "system P;"), &[("A[] P.A", true)]);
    expect(
        &failure(&single("clock x;", &["A: x < 0"], &[]), "A[] true"),
        Evaluation,
        "model.xml:2: ",
        "initial state",
    );
}

#[test]
fn queries_are_faulted_on_their_own_line() {
    let network = network(&model_text("fischer.xml")).unwrap();
    let cases = [
        ("E<> P(1).Critcal", Input, "did you mean `Critical`?"),
        ("E<> P(9).Idle", Input, "from `P(1)` to `P(4)`"),
        ("E<> P.Idle", Input, "as in `P(1)`"),
        ("E<> owner = 1", Input, "side effects"),
        ("E<> (owner", Input, "expected `)`"),
        ("owner == 1", Input, "a query starts with"),
        ("E<> P(owner).Idle", Evaluation, "no process of `P`"),
        ("A[] (P(1).Idle imply A<> P(1).Wait)", Unsupported, "nested path quantifiers"),
        ("Pr[<=10](<> P(1).Wait) >= 0.5", Unsupported, "statistical"),
        ("simulate [<=10] { owner }", Unsupported, "statistical"),
        ("E[<=10; 5](max: owner)", Unsupported, "statistical"),
        ("sup: owner", Unsupported, "`sup`"),
        ("control: A[] true", Unsupported, "controller synthesis"),
        ("A[] true under Safe", Unsupported, "strategy"),
    ];
    for (text, kind, cause) in cases {
        let query = &Query::parse_all("model.q", &format!("\n{text}")).unwrap()[0];
        expect(&network.check(query, Options::default()).satisfied.unwrap_err(), kind, "model.q:2: ", cause);
    }
}

#[test]
fn the_state_limit_ends_each_kind_of_search() {
    let network = network(&single("int v;", &["urgent A"], &["A -> A; do v = (v + 1) % 1000"])).unwrap();
    let mut options = Options::default();
    options.max_states = Some(100);
    for query in ["A[] v >= 0", "A<> v < 0", "v == 0 --> v < 0"] {
        expect(
            &network.check(&Query::new(query), options).satisfied.unwrap_err(),
            Limit,
            "query:1: ",
            "state limit of 100",
        );
    }
}

#[test]
fn nesting_is_refused_before_the_stack_runs_out() {
    let shapes: [fn(usize) -> String; 9] = [
        |depth| format!("int f() {{ return {}v{}; }}", "(".repeat(depth), ")".repeat(depth)),
        |depth| format!("int f() {{ return {}v; }}", "!".repeat(depth)),
        |depth| format!("int f() {{ return v{}; }}", " * v".repeat(depth)),
        |depth| {
            format!(
                "int g(int n) {{ return n; }} int f() {{ return {}v{}; }}",
                "g(".repeat(depth),
                ")".repeat(depth)
            )
        },
        |depth| format!("int f() {{ return {}v; }}", "forall (i : int[0,0]) ".repeat(depth)),
        |depth| format!("int f() {{ {} return 0; }}", "if (true) ".repeat(depth)),
        |depth| {
            format!("{}int n;{} int f() {{ return 0; }}", "struct { ".repeat(depth), " } s;".repeat(depth))
        },
        |depth| {
            format!(
                "int a{} = {}1{}; int f() {{ return 0; }}",
                "[1]".repeat(depth),
                "{".repeat(depth),
                "}".repeat(depth)
            )
        },
        |depth| {
            let chain: String =
                (0..depth).map(|level| format!("int f{}() {{ return f{level}(); }}", level + 1)).collect();
            format!("int f0() {{ return 0; }} {chain} int f() {{ return f{depth}(); }}")
        },
    ];
    for shape in shapes {
        let xml = |depth| single(&format!("int v; {}", shape(depth)), &["A", "B"], &["A -> B; do f()"]);
        check(&xml(190), &[("E<> P.B", true)]);
        expect(&failure(&xml(20_000), "E<> P.B"), Limit, "model.xml:1: ", "nesting");
    }
}
