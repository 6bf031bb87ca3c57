//! No smooth pulse is stepped over.
//!
//! A solver evaluates the equations at a few points of a step, and its error estimate knows nothing of what lies
//! between them. Only some operations can make a narrow feature of a smooth operand: an exponential, a high power,
//! a quotient, a wave. Such an operation is *resolved* over a step if its operand moves so little that the stages
//! show its whole course. Otherwise all of its range counts as *unseen*, and that amount is carried up to the
//! derivatives by bounds on their slopes. A step is too long if the unseen part could move a state by more than
//! the tolerance.
//!
//! Intervals on the operands alone clear nearly every step. The others are judged with Taylor models, which know
//! that `x - y` is small when the two move together.

use hybridge_continuous::polynomial;
use hybridge_expr::{Bounds, Definition, Enclosure, Graph, Interval, Node, Op, Taylor};

use crate::bank;
use crate::curves::OverStep;

/// No two stages of any of our methods are more than half a step apart. So within this range of an exponent, a
/// phase or a logarithm, a peak is at most e² times as high as a value that some stage has seen.
const RESOLVED_RANGE: f64 = 4.0;
/// Beyond this, `tanh` is ±1 to the last place.
const SATURATED: f64 = 20.0;
/// Above this, an exponential dwarfs whatever it is added to, so it cannot take over within the step.
const DOMINANT: f64 = 50.0;
/// A power up to this has peaks that are as broad as a tenth of its operand's swing.
const LOW_POWER: f64 = 8.0;

/// The check for the derivatives, and for whatever else flows into the future.
#[derive(Debug)]
pub(crate) struct PulseCheck {
    /// Each operation that can make a pulse, with its exponent if it is a power; and the operand that decides.
    risks: Vec<(Op, f64)>,
    operands: Bounds<Interval>,
    /// The roots that hold one, by their numbers among all.
    rows: Vec<usize>,
    roots: Bounds<Unseen>,
}

/// The operation, its exponent and its deciding operand, if a node can make a pulse.
fn risk_of(graph: &Graph, node: Node) -> Option<(Op, f64, Node)> {
    let Definition::Apply(op, [a, b, _]) = graph.definition(node) else { return None };
    let (exponent, operand) = match op {
        Op::Div => (-1.0, b),
        Op::Pow => match graph.value(b) {
            Some(exponent) if exponent.fract() == 0.0 && (0.0..=LOW_POWER).contains(&exponent) => {
                return None;
            }
            Some(exponent) => (exponent, a),
            // Both operands decide, so the quick test is on the result.
            None => return graph.reads(node, &bank::FLOWING).then_some((Op::Div, -1.0, node)),
        },
        Op::Atan2 => (0.0, node),
        _ if is_elementary(op) => (0.5, a),
        _ => return None,
    };
    graph.reads(operand, &[bank::TIME, bank::STATE, bank::TRACKED]).then_some((op, exponent, operand))
}

fn is_elementary(op: Op) -> bool {
    use Op::{Atan, Cos, Cosh, Exp, Expm1, Log, Log1p, Log10, Sin, Sinh, Sqrt, Tan, Tanh};
    matches!(op, Exp | Expm1 | Sinh | Cosh | Tanh | Atan | Sin | Cos | Tan | Sqrt | Log | Log1p | Log10)
}

fn width(range: Interval) -> f64 {
    range.high - range.low
}

fn magnitude(range: Interval) -> f64 {
    range.low.abs().max(range.high.abs())
}

fn distance_from_zero(range: Interval) -> f64 {
    range.low.max(-range.high).max(0.0)
}

#[inline]
fn is_resolved(op: Op, exponent: f64, operand: Interval) -> bool {
    let (width, distance) = (width(operand), distance_from_zero(operand));
    match op {
        Op::Exp | Op::Expm1 => width <= RESOLVED_RANGE || operand.low > DOMINANT,
        Op::Sinh | Op::Cosh | Op::Sin | Op::Cos => width <= RESOLVED_RANGE,
        Op::Tanh => 2.0 * width <= RESOLVED_RANGE || distance > SATURATED,
        Op::Tan | Op::Atan2 => 4.0 * width <= RESOLVED_RANGE,
        Op::Atan => 2.0 * width <= RESOLVED_RANGE * distance.max(1.0),
        Op::Log1p => width <= RESOLVED_RANGE * (1.0 + operand.low),
        // The logarithm of the range's ratio is below width / distance, and needs no call to find.
        _ => width * exponent.abs().max(1.0) <= RESOLVED_RANGE * distance,
    }
}

impl PulseCheck {
    /// `None` if nothing in the latched roots can make a pulse.
    pub(crate) fn new(graph: &Graph, roots: &[Node]) -> Option<Self> {
        let (mut risks, mut operands) = (Vec::new(), Vec::new());
        let mut holds_risk = std::collections::HashSet::new();
        for node in graph.cone(roots) {
            let risk = risk_of(graph, node);
            if let Some((op, exponent, operand)) = risk {
                risks.push((op, exponent));
                operands.push(operand);
            }
            let Definition::Apply(_, own_operands) = graph.definition(node) else { continue };
            if risk.is_some() || own_operands.iter().any(|operand| holds_risk.contains(operand)) {
                holds_risk.insert(node);
            }
        }
        let rows: Vec<usize> = (0..roots.len()).filter(|&row| holds_risk.contains(&roots[row])).collect();
        let risky_roots: Vec<Node> = rows.iter().map(|&row| roots[row]).collect();
        (!rows.is_empty()).then(|| Self {
            risks,
            operands: Bounds::new(graph, &operands),
            rows,
            roots: Bounds::new(graph, &risky_roots),
        })
    }

    /// Whether intervals show every risky operation to be resolved.
    #[inline]
    pub(crate) fn is_plainly_resolved(&mut self, over: OverStep<'_>) -> bool {
        let start = over.step.start_time();
        let end = start + over.step.duration();
        let ranges = self.operands.run(|leaf| over.interval(leaf, start, end));
        ranges.zip(&self.risks).all(|(&range, &(op, exponent))| is_resolved(op, exponent, range))
    }

    /// Each root that may do something that the stages have not seen, and by how much.
    pub(crate) fn unseen(&mut self, over: OverStep<'_>) -> impl Iterator<Item = (usize, f64)> {
        let start = over.step.start_time();
        let end = start + over.step.duration();
        let whole_step = move |index| polynomial::piece(over.step.of(index), 0.5, 0.5);
        let values = self.roots.run(move |leaf| Unseen::seen(over.model(leaf, start, end, whole_step)));
        self.rows
            .iter()
            .zip(values)
            .filter(|(_, value)| value.unseen > 0.0)
            .map(|(&row, value)| (row, value.unseen))
    }
}

/// A value over a step, and how far it may stray from a course that the stages would show.
#[derive(Clone, Copy, Debug)]
struct Unseen {
    model: Taylor,
    unseen: f64,
    /// Whether it depends on a jump within `noevent`, of which nothing can be bounded.
    is_unbounded: bool,
}

impl Unseen {
    fn seen(model: Taylor) -> Self {
        Self { model, unseen: 0.0, is_unbounded: false }
    }
}

impl From<f64> for Unseen {
    fn from(value: f64) -> Self {
        Self::seen(value.into())
    }
}

impl Enclosure for Unseen {
    fn range(&self) -> Interval {
        self.model.range()
    }

    fn apply(op: Op, a: &Self, b: &Self) -> Self {
        use Op::{And, Equal, Fetch, Floor, Less, LessOrEqual, Locate, Mod, Not, Or, Select};
        let model = Taylor::apply(op, &a.model, &b.model);
        let jumps = matches!(
            op,
            Less | LessOrEqual | Equal | And | Or | Not | Select | Floor | Mod | Locate(_) | Fetch(_)
        );
        if jumps || a.is_unbounded || b.is_unbounded {
            return Self { model, unseen: 0.0, is_unbounded: true };
        }
        let range = model.range();
        let unseen = if hides_something(op, a, b, range) { f64::INFINITY } else { carried(op, a, b, range) };
        // `min` also passes over a NaN, from zero times infinity.
        Self { model, unseen: unseen.min(width(range)), is_unbounded: false }
    }
}

/// Whether an operation is unresolved itself.
fn hides_something(op: Op, a: &Unseen, b: &Unseen, result: Interval) -> bool {
    let exponent = b.range().as_point();
    match (op, exponent) {
        (Op::Div, None) => !is_resolved(op, -1.0, b.range()),
        (Op::Pow, None) => !is_resolved(Op::Div, -1.0, result),
        (Op::Atan2, _) => !is_resolved(op, 0.0, result),
        (Op::Pow, Some(exponent)) if exponent.fract() == 0.0 && (0.0..=LOW_POWER).contains(&exponent) => {
            false
        }
        (Op::Pow, Some(exponent)) if !(0.0..=LOW_POWER).contains(&exponent) => {
            !is_resolved(op, exponent, a.range())
        }
        // These only sharpen a dip toward zero. A tank that runs dry has none, and a smoothed `abs` has.
        (Op::Pow | Op::Sqrt | Op::Log | Op::Log1p | Op::Log10, _) => {
            !is_resolved(op, 1.0, a.range())
                && !a.model.is_monotonic()
                && !a.model.has_gaps()
                && a.range().low >= 0.0
        }
        _ => is_elementary(op) && !is_resolved(op, 1.0, a.range()),
    }
}

/// What the unseen parts of the operands may do to the result.
fn carried(op: Op, a: &Unseen, b: &Unseen, result: Interval) -> f64 {
    if a.unseen == 0.0 && b.unseen == 0.0 {
        return 0.0;
    }
    let (range, size) = (a.range(), magnitude(result));
    match op {
        Op::Add | Op::Sub | Op::Min | Op::Max | Op::Hypot => a.unseen + b.unseen,
        Op::Neg | Op::NoEvent | Op::Abs | Op::Sin | Op::Cos | Op::Tanh | Op::Atan => a.unseen,
        Op::Mul => a.unseen * magnitude(b.range()) + b.unseen * magnitude(range),
        Op::Square => 2.0 * magnitude(range) * a.unseen,
        Op::Div => (a.unseen + size * b.unseen) / distance_from_zero(b.range()),
        Op::Exp | Op::Expm1 | Op::Sinh | Op::Cosh => (size + 1.0) * a.unseen,
        Op::Sqrt => a.unseen.sqrt().min(a.unseen / (2.0 * result.low)),
        Op::Log | Op::Log10 => a.unseen / distance_from_zero(range),
        Op::Log1p => a.unseen / (1.0 + range.low),
        Op::Pow if b.unseen == 0.0 && b.range().low >= 1.0 => {
            b.range().high * size / magnitude(range) * a.unseen
        }
        // What is lost in the rounding of an operand cannot show in the result.
        _ if a.unseen <= f64::EPSILON * magnitude(range)
            && b.unseen <= f64::EPSILON * magnitude(b.range()) =>
        {
            0.0
        }
        _ => f64::INFINITY,
    }
}
