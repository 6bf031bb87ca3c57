//! Comparisons that are tied over a whole region, as `u == clamp(u, 0, 1)` and `max(0, x) > 0` are.
//!
//! The difference of their sides is zero on one side of the boundary, so it says nothing of where that boundary is.
//! Taking the comparison into the branches gives `0 <= u and u <= 1`, and `x > 0`. The value is the same to the bit.
//!
//! The same is done for a choice among flowing values, as in `a >= max(b, c)`. Its boundary has a corner where all
//! three are level, and the plant can slide there only if that is seen as the meeting of flat surfaces.

use hybridge_expr::{Definition, Graph, Node, Op};

use crate::bank;

/// How deep a saturation is looked into.
const DEPTH: usize = 6;

/// The expressions, with each such comparison taken into its branches.
pub(crate) fn compare_branches(graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
    graph.rewrite(roots, &bank::FLOWING, |graph, definition| match definition {
        Definition::Apply(op @ (Op::Less | Op::LessOrEqual | Op::Equal), [a, b, _])
            if is_tied(graph, a, b, DEPTH) =>
        {
            Some(compare(graph, op, a, b, DEPTH))
        }
        _ => None,
    })
}

/// Whether some branch of one side is the other side, or may come to be level with it and a third.
fn is_tied(graph: &Graph, a: Node, b: Node, depth: usize) -> bool {
    a == b
        || (depth > 0 && (has_tied_branch(graph, a, b, depth - 1) || has_tied_branch(graph, b, a, depth - 1)))
}

fn has_tied_branch(graph: &Graph, node: Node, other: Node, depth: usize) -> bool {
    let is_zero = graph.value(other) == Some(0.0);
    let flows = |node| graph.reads(node, &[bank::STATE, bank::TRACKED]);
    match graph.definition(node) {
        Definition::Apply(Op::Min | Op::Max, [a, b, _]) if flows(a) && flows(b) && flows(other) => true,
        Definition::Apply(Op::Min | Op::Max, [a, b, _]) | Definition::Apply(Op::Select, [_, a, b]) => {
            is_tied(graph, a, other, depth) || is_tied(graph, b, other, depth)
        }
        Definition::Apply(Op::Sub, [a, b, _]) if is_zero => is_tied(graph, a, b, depth),
        Definition::Apply(Op::Mul | Op::Abs | Op::Neg, [a, b, _]) if is_zero => {
            is_tied(graph, a, other, depth) || is_tied(graph, b, other, depth)
        }
        _ => false,
    }
}

fn compare(graph: &mut Graph, op: Op, a: Node, b: Node, depth: usize) -> Node {
    if a == b {
        return graph.constant(f64::from(op != Op::Less));
    }
    if !is_tied(graph, a, b, depth) {
        return graph.apply(op, &[a, b]);
    }
    if op == Op::Equal {
        let both =
            [compare(graph, Op::LessOrEqual, a, b, depth), compare(graph, Op::LessOrEqual, b, a, depth)];
        return graph.apply(Op::And, &both);
    }
    let is_left = has_tied_branch(graph, a, b, depth - 1);
    let (node, other) = if is_left { (a, b) } else { (b, a) };
    let Definition::Apply(own_op, [p, q, r]) = graph.definition(node) else {
        unreachable!("it has branches")
    };
    // Compares in the same direction: `own` stands where `node` has.
    let like = |graph: &mut Graph, own, other| {
        if is_left {
            compare(graph, op, own, other, depth - 1)
        } else {
            compare(graph, op, other, own, depth - 1)
        }
    };
    match own_op {
        Op::Min | Op::Max => {
            let both = [like(graph, p, other), like(graph, q, other)];
            graph.apply(if is_left == (own_op == Op::Min) { Op::Or } else { Op::And }, &both)
        }
        Op::Select => {
            let operands = [p, like(graph, q, other), like(graph, r, other)];
            graph.apply(Op::Select, &operands)
        }
        Op::Sub => like(graph, p, q),
        Op::Neg => like(graph, other, p),
        _ => {
            let signs = [p, q].map(|factor| sign(graph, factor, other, depth - 1));
            let sign = graph.apply(own_op, &signs);
            graph.apply(op, &if is_left { [sign, other] } else { [other, sign] })
        }
    }
}

fn sign(graph: &mut Graph, node: Node, zero: Node, depth: usize) -> Node {
    let sides = [compare(graph, Op::Less, zero, node, depth), compare(graph, Op::Less, node, zero, depth)];
    graph.apply(Op::Sub, &sides)
}
