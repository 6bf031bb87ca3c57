//! Random expressions: every way to evaluate one must agree with plain evaluation.

use hybridge_expr::{Bounds, Enclosure, Graph, Interval, Leaf, Node, Op, Tape, Taylor};
use proptest::prelude::{ProptestConfig, Strategy, prop, prop_assert, proptest};
use proptest::test_runner::RngSeed;

#[rustfmt::skip]
const SMOOTH: [Op; 27] = [
    Op::Add, Op::Sub, Op::Mul, Op::Div, Op::Pow, Op::Neg, Op::Square, Op::Sqrt, Op::Exp, Op::Log, Op::Log10, Op::Sin,
    Op::Cos, Op::Tan, Op::Asin, Op::Acos, Op::Atan, Op::Atan2, Op::Sinh, Op::Cosh, Op::Tanh, Op::Abs, Op::Min, Op::Max,
    Op::Expm1, Op::Log1p, Op::Hypot,
];

type Recipe = Vec<(usize, usize, usize)>;

fn recipe() -> impl Strategy<Value = Recipe> {
    prop::collection::vec((0..SMOOTH.len(), 0..4usize, 0..12usize), 1..5)
}

/// Builds an expression of the leaves `first` and `first + 1`.
fn build(graph: &mut Graph, recipe: &Recipe, first: usize) -> Node {
    let mut nodes: Vec<Node> = [-2.0, 0.3, 5.0].map(|value| graph.constant(value)).into();
    nodes.extend([graph.leaf(0, first), graph.leaf(0, first + 1)]);
    for &(op, a, b) in recipe {
        let operands = [nodes[nodes.len() - 1 - a], nodes[b % nodes.len()]];
        nodes.push(graph.apply(SMOOTH[op], &operands));
    }
    nodes[nodes.len() - 1]
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn encloses(range: Interval, value: f64) -> bool {
    let slack = 1e-9 * value.abs().max(1e-3);
    !value.is_finite() || (range.low - slack <= value && value <= range.high + slack)
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn vectorized_tapes_give_the_same_bits(recipe in recipe(), leaves in prop::collection::vec(-2.0..2.0, 11)) {
        let mut graph = Graph::default();
        let roots: Vec<Node> = (0..10).map(|first| build(&mut graph, &recipe, first)).collect();
        let mut results = [0.0; 10];
        Tape::new(&graph, &roots).run(&[&leaves], &mut results);
        for (result, plain) in results.iter().zip(graph.evaluate(&roots, |leaf| leaves[leaf.index])) {
            prop_assert!(result.to_bits() == plain.to_bits() || (result.is_nan() && plain.is_nan()));
        }
    }

    #[test]
    fn bounds_hold_every_value(
        recipe in recipe(),
        shapes in prop::array::uniform2(prop::array::uniform5(-1.5..1.5f64)),
        width in prop::sample::select(&[1.0f64, 0.2, 0.01][..]),
    ) {
        let mut graph = Graph::default();
        let root = build(&mut graph, &recipe, 0);
        let curves = shapes.map(|shape| std::array::from_fn::<f64, 5, _>(|power| shape[power] * width.powi(power as i32)));
        let model = |leaf: Leaf| Taylor::new(curves[leaf.index], 1e-15);
        let taylor = *Bounds::<Taylor>::new(&graph, &[root]).run(model).next().unwrap();
        let interval = *Bounds::<Interval>::new(&graph, &[root]).run(|leaf| model(leaf).range()).next().unwrap();
        for position in (-20..=20).map(|step| f64::from(step) / 20.0) {
            let at = |leaf: Leaf| curves[leaf.index].iter().rev().fold(0.0, |sum, coefficient| sum * position + coefficient);
            let value = graph.evaluate(&[root], at)[0];
            prop_assert!(encloses(interval, value), "{interval:?} lacks {value}");
            prop_assert!(encloses(taylor.range(), value), "{taylor:?} lacks {value}");
        }
    }

    #[test]
    fn gradients_match_difference_quotients(recipe in recipe(), point in prop::array::uniform2(0.05..0.95f64)) {
        let mut graph = Graph::default();
        let root = build(&mut graph, &recipe, 0);
        for (by, derivative) in graph.gradient(root, &[0]) {
            let at = |shift: f64| graph.evaluate(&[root], |leaf| point[leaf.index] + if leaf == by { shift } else { 0.0 })[0];
            let [fine, coarse] = [1e-6, 1e-4].map(|h| (at(h) - at(-h)) / (2.0 * h));
            let exact = graph.evaluate(&[derivative], |leaf| point[leaf.index])[0];
            let is_smooth = (fine - coarse).abs() <= 1e-5 * fine.abs() && at(0.0).abs() < 1e3 && exact.is_finite();
            prop_assert!(!is_smooth || (exact - fine).abs() <= 1e-4 * fine.abs().max(1.0), "{exact} against {fine}");
        }
    }
}

#[test]
fn taylor_models_see_that_an_identity_is_flat() {
    let mut graph = Graph::default();
    let x = graph.leaf(0, 0);
    let squares = [Op::Sin, Op::Cos].map(|wave| {
        let wave = graph.apply(wave, &[x]);
        graph.apply(Op::Square, &[wave])
    });
    let root = graph.apply(Op::Add, &squares);
    let mut bounds = Bounds::<Taylor>::new(&graph, &[root]);
    let model = *bounds.run(|_| Taylor::new([0.7, 5e-4, 0.0, 0.0, 0.0], 2e-16)).next().unwrap();
    assert!(model.is_monotonic() && model.range().high - model.range().low < 1e-14, "{model:?}");
}

#[test]
fn an_unknown_operand_matters_only_where_it_could_change_the_result() {
    let mut graph = Graph::default();
    let (known, unknown) = (graph.leaf(0, 0), graph.leaf(0, 1));
    let roots = [
        graph.apply(Op::And, &[unknown, known]),
        graph.apply(Op::Or, &[unknown, known]),
        graph.apply(Op::Select, &[known, known, unknown]),
    ];
    let results = |known| {
        graph
            .evaluate(&roots, |leaf| [known, f64::NAN][leaf.index])
            .iter()
            .map(f64::to_string)
            .collect::<Vec<_>>()
    };
    assert_eq!(results(0.0), ["0", "NaN", "NaN"]);
    assert_eq!(results(1.0), ["NaN", "1", "1"]);
}

/// The plain formulas give 0 or infinity at these sizes, and the tolerance of the tests above would not notice.
#[test]
fn expm1_log1p_and_hypot_keep_their_digits_at_any_size() {
    for (op, size, value) in
        [(Op::Expm1, 1e-20, 3.0), (Op::Log1p, 1e-20, 3.0), (Op::Hypot, 1e-200, 5.0), (Op::Hypot, 1e200, 5.0)]
    {
        let mut graph = Graph::default();
        let operands = [graph.leaf(0, 0), graph.leaf(0, 1)];
        let root = graph.apply(op, &operands);
        let centre = |leaf: Leaf| [3.0, 4.0][leaf.index] * size;
        assert!((graph.evaluate(&[root], centre)[0] / size - value).abs() < 1e-14, "{op:?}");

        // Both operands vary by a thousandth, and so does the result.
        let model = |leaf: Leaf| Taylor::new([centre(leaf), centre(leaf) / 1000.0, 0.0, 0.0, 0.0], 0.0);
        let range = Bounds::<Taylor>::new(&graph, &[root]).run(model).next().unwrap().range();
        for (bound, factor) in [(range.low, 0.999), (range.high, 1.001)] {
            assert!((bound / size - factor * value).abs() < 1e-9, "{op:?}: {range:?}");
        }
    }
}

#[test]
fn hypot_has_a_gradient_at_the_origin() {
    let mut graph = Graph::default();
    let operands = [graph.leaf(0, 0), graph.leaf(0, 1)];
    let root = graph.apply(Op::Hypot, &operands);
    let slopes: Vec<Node> = graph.gradient(root, &[0]).into_iter().map(|(_, slope)| slope).collect();
    assert_eq!(graph.evaluate(&slopes, |_| 0.0), [0.0, 0.0]);
}
