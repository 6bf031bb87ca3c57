//! The declaration language and the system definition.

use hybridge_verify::Walk;

use crate::support::{check, model, network, single, template};

/// Runs `update` once, and compares the values of expressions afterwards.
#[track_caller]
fn after(declarations: &str, update: &str, expected: &[(&str, i32)]) {
    let network = network(&single(declarations, &["A", "B"], &[&format!("A -> B; do {update}")])).unwrap();
    let mut walk = Walk::new(&network).unwrap();
    walk.take(|_| true).unwrap();
    for (expression, value) in expected {
        assert_eq!(walk.value(expression), Ok(*value), "{expression}");
    }
}

#[test]
fn operators_bind_and_round_as_in_uppaal() {
    after(
        "int two;",
        "two := 2",
        &[
            ("1 + two * 3 - -4", 11),
            ("10 - (two - 3) - 1", 10),
            ("-7 / two", -3),
            ("-7 % two", -1),
            ("1 << two + 1", 8),
            ("8 <? two + 1 >? 1", 3),
            ("two ** 3 * 2", 16),
            ("6 & 3 | 8 ^ two", 10),
            ("5 == true", 0),
            ("two && 3", 1),
            ("false && true imply false", 1),
            ("true or true imply false", 0),
            ("not two == 1", 0),
            ("two xor 1", 0),
            ("two > 5 ? 1 : two > 1 ? 20 : 30", 20),
            ("abs(1 - two * 4)", 7),
            ("sum (i : int[1,4]) i * two", 20),
            ("forall (i : int[0,2]) exists (j : int[0,2]) i + j == two", 1),
            ("two == 2 || 1 / 0", 1),
            ("INT32_MIN + INT16_MAX", -2_147_450_881),
        ],
    );
}

#[test]
fn updates_run_left_to_right() {
    let update = "a = b = 3, c = a++ + ++b, a <<= 2, a |= 1, b -= 6, flag = 7, (flag ? c : b) += 10";
    after("int a, b, c; bool flag;", update, &[("a", 17), ("b", -2), ("c", 17), ("flag", 1)]);
}

#[test]
fn arrays_and_structs_are_values() {
    let declarations = "
        typedef int[1,2] id_t;
        typedef struct { int size; bool marks[id_t]; } box_t;
        const box_t FULL = { 9, { true, true } };
        box_t boxes[2] = { { 1, { false, true } }, FULL }, spare;
        int grid[2][3] = { { 1, 2, 3 }, { 4, 5, 6 } }, row[3];
        box_t grown(box_t box) { box.size++; return box; }";
    after(
        declarations,
        "spare = grown(grown(boxes[0])), row = grid[spare.marks[2]], grid[1][2] = 0",
        &[
            ("spare.size", 3),
            ("boxes[0].size", 1),
            ("row[2]", 6),
            ("boxes[1] == FULL", 1),
            ("row != grid[1]", 1),
            ("grown(FULL).size", 10),
        ],
    );
}

#[test]
fn functions_loop_branch_and_take_references() {
    let declarations = "
        const int N = 5;
        int list[N] = { 4, 1, 5, 3, 2 }, total;
        void swap(int &a, int &b) { int held = a; a = b; b = held; }
        void sort(int &items[N]) {
            int i, j;
            for (i = 0; i < N; i++) for (j = N - 1; j > i; --j) if (items[j] < items[j - 1]) swap(items[j], items[j - 1]);
        }
        int digits() { int all = 0; for (i : int[0, N - 1]) { int fresh; fresh += list[i]; all = all * 10 + fresh; } return all; }
        int gcd(int a, int b) { while (b != 0) { a %= b; swap(a, b); } return a; }
        int once() { int n; do n++; while (false); return n; }
        int sign(const int &n) { if (n < 0) return -1; else if (n == 0) return 0; else return 1; }
        bool sorted() { return forall (i : int[1, N - 1]) list[i - 1] <= list[i]; }
        int firstOdd() { int i = 0; for (;;) { if (++i % 2 == 0) continue; if (i > 3) break; } return i; }
        int sized[gcd(12, 18)];";
    after(
        declarations,
        "sort(list), total = digits(), sized[5] = 1",
        &[
            ("total", 12_345),
            ("gcd(gcd(84, 36), 30)", 6),
            ("once()", 1),
            ("sign(-4) + sign(total) * 10", 9),
            ("sorted()", 1),
            ("firstOdd()", 5),
        ],
    );
}

#[test]
fn a_constant_may_exceed_the_default_range() {
    after(
        "const int BIG = 100000; int[0,BIG] wide; int32_t wider;",
        "wide = BIG, wider = BIG * 7",
        &[("wider - wide", 600_000)],
    );
}

#[test]
fn free_parameters_and_partial_instantiation_make_families() {
    let worker = template(
        "Worker(int &shared, const id_t id, int step, const bool on)",
        "int twice() { return 2 * step; }",
        &["A", "B"],
        &["A -> B; guard on; do step += id, shared += step"],
    );
    let pair = template("Pair(int[0,1] row, const id_t column)", "", &["A"], &[]);
    let system = "int total; Half(const id_t id, const int step) = Worker(total, id, step, id != 3); W(const id_t id) = Half(id, 10 * id); \
                  Solo := Half(1, 0); system W, Solo, Pair; gantt { Solo: Solo.B -> 1; } progress { total; }";
    check(
        &model("typedef int[1,3] id_t; id_t pick = 2;", &[worker, pair], system),
        &[
            ("E<> total == 34", true),
            ("A[] total <= 34 && W(3).A && Pair(1, 3).A && Pair(1, 2).column == 2", true),
            ("E<> W(pick).B && W(pick).step == 22 && W(2).twice() == 44", true),
            ("A[] forall (i : id_t) i < 3 imply W(i + 1).id == i + 1", true),
        ],
    );
}

#[test]
fn arrays_of_clocks_and_channels_follow_their_indices() {
    let declarations = "typedef scalar[2] s_t; clock x[s_t]; chan go[s_t]; s_t last; void restart(clock &which) { which = 0; }";
    let boss = template(
        "Boss",
        "",
        &["A: forall (i : s_t) x[i] <= 4", "B"],
        &["A -> B; select i : s_t; guard x[i] >= 3; sync go[i]!; do last = i, restart(x[last])"],
    );
    let hand = template("Hand(const s_t id)", "", &["A", "B"], &["A -> B; sync go[id]?"]);
    check(
        &model(declarations, &[boss, hand], "system Boss, Hand;"),
        &[
            ("A<> exists (i : s_t) Hand(i).B", true),
            ("A[] Boss.B imply Hand(last).B && forall (i : s_t) i != last imply x[i] - x[last] >= 3", true),
            ("E<> Boss.B && x[last] < 1", true),
        ],
    );
}

#[test]
fn a_guard_may_depend_on_data_for_its_clock_constraints() {
    let xml = single(
        "clock x; bool slow;",
        &["committed S", "A: (slow imply x <= 9) && (slow || x <= 2)", "B"],
        &["S -> A; select choice : int[0,1]; do slow = choice", "A -> B; guard slow ? 9 <= x : x + 1 >= 3"],
    );
    check(&xml, &[("A<> P.B", true), ("E<> P.B && slow && x < 9", false), ("E<> P.B && x == 2", true)]);
}

#[test]
fn a_guard_keeps_an_invalid_index_from_being_evaluated() {
    let xml = single(
        "int a[2]; broadcast chan c[2];",
        &["A", "B"],
        &["A -> B; select i : int[0,2]; guard i > 0 && a[i - 1] == 0; sync c[i - 1]!"],
    );
    check(&xml, &[("E<> P.B", true)]);
}

#[test]
fn the_syntax_of_uppaal_3_is_read() {
    let old = template(
        "Old(int shared; const id, step)",
        "clock x;",
        &["A: x <= K, x <= 9", "B"],
        &["A -> B; guard x >= K, shared == 0; do shared := id + step"],
    );
    let xml = model("const K 2, L 3; int v;", &[old], "system P;")
        .replace("<system>", "<instantiation>P := Old(v, 1, L);</instantiation><system>");
    check(&xml, &[("A<> P.B && v == 4 && P.x == 2", true)]);
}

#[test]
fn long_sums_and_conjunctions_are_not_nesting() {
    let (sum, all) = (["one"; 5_000].join(" + "), ["one == 1"; 5_000].join(" && "));
    after("int one;", "one = 1", &[(&sum, 5_000), (&all, 1)]);
}
