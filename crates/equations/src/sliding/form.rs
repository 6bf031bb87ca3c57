//! Linear forms, by which `a > b`, `0 <= b - a` and `sign((a - b) / r)` are seen to share one surface.

use std::collections::HashMap;
use std::rc::Rc;

use hybridge_expr::{Definition, Graph, Node, Op};

/// A sum of more terms counts as one term, which keeps a long sum from costing its square.
const MOST_TERMS: usize = 16;
/// Coefficients that differ by this fraction differ only by rounding.
const ROUNDING: f64 = 1e-13;
/// Anything this small is the stand-in for a distance of zero.
const NOTHING: f64 = 1e-80;

/// A constant plus multiples of expressions that are not linear themselves, in the order of their nodes.
#[derive(Clone, Debug, Default)]
pub(super) struct Form {
    pub(super) terms: Vec<(Node, f64)>,
    pub(super) constant: f64,
}

/// How one form follows from another, g: it is `factor × g + level`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Relation {
    pub(super) factor: f64,
    level: f64,
    /// How far rounding may have moved the level.
    slack: f64,
}

impl Relation {
    /// Whether its value is this one where g is zero.
    pub(super) fn has_level(self, level: f64) -> bool {
        (self.level - level).abs() <= self.slack
    }

    pub(super) fn level(self) -> f64 {
        self.level
    }
}

impl Form {
    /// `self + factor × other`.
    pub(super) fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut terms = self.terms.clone();
        for &(node, coefficient) in &other.terms {
            match terms.binary_search_by_key(&node, |&(node, _)| node) {
                Ok(place) => terms[place].1 += factor * coefficient,
                Err(place) => terms.insert(place, (node, factor * coefficient)),
            }
        }
        terms.retain(|&(_, coefficient)| coefficient != 0.0);
        Self { terms, constant: self.constant + factor * other.constant }
    }

    /// `self − factor × other`, without the terms of which only rounding is left.
    pub(super) fn less_multiple(&self, factor: f64, other: &Self) -> Self {
        let mut rest = self.plus(-factor, other);
        let size_of = |node| self.terms.iter().find(|term| term.0 == node).map_or(0.0, |term| term.1.abs());
        rest.terms.retain(|&(node, coefficient)| coefficient.abs() > ROUNDING * size_of(node));
        rest
    }

    pub(super) fn relation_to(&self, g: &Self) -> Option<Relation> {
        let factor = self.terms.first()?.1 / g.terms.first()?.1;
        let is_multiple = |(&(node, own), &(other_node, other)): (&(Node, f64), &(Node, f64))| {
            node == other_node && (own - factor * other).abs() <= ROUNDING * own.abs()
        };
        if self.terms.len() != g.terms.len() || !self.terms.iter().zip(&g.terms).all(is_multiple) {
            return None;
        }
        let slack = ROUNDING * self.constant.abs().max((factor * g.constant).abs()) + NOTHING;
        Some(Relation { factor, level: self.constant - factor * g.constant, slack })
    }
}

/// The form of each node that has been asked for.
#[derive(Debug, Default)]
pub(super) struct Forms(HashMap<Node, Rc<Form>>);

impl Forms {
    pub(super) fn of(&mut self, graph: &Graph, root: Node) -> Rc<Form> {
        // An explicit stack, since a sum of ten thousand terms is that deep.
        let mut stack = vec![root];
        while let Some(&node) = stack.last() {
            let operands = linear_operands(graph, node);
            match operands.iter().flatten().find(|(operand, _)| !self.0.contains_key(operand)) {
                Some(&(operand, _)) => stack.push(operand),
                None => {
                    if !self.0.contains_key(&node) {
                        let form = self.combine(graph, node, operands.as_deref());
                        self.0.insert(node, Rc::new(form));
                    }
                    stack.pop();
                }
            }
        }
        Rc::clone(&self.0[&root])
    }

    fn combine(&self, graph: &Graph, node: Node, operands: Option<&[(Node, f64)]>) -> Form {
        if let Some(constant) = graph.value(node) {
            return Form { terms: Vec::new(), constant };
        }
        let sum = operands.map(|operands| {
            operands
                .iter()
                .fold(Form::default(), |sum, (operand, factor)| sum.plus(*factor, &self.0[operand]))
        });
        sum.filter(|sum| sum.terms.len() <= MOST_TERMS)
            .unwrap_or(Form { terms: vec![(node, 1.0)], constant: 0.0 })
    }
}

/// The operands of a linear operation, each with its factor.
fn linear_operands(graph: &Graph, node: Node) -> Option<Vec<(Node, f64)>> {
    let Definition::Apply(op, [a, b, _]) = graph.definition(node) else { return None };
    Some(match (op, graph.value(a), graph.value(b)) {
        (Op::Add, ..) => vec![(a, 1.0), (b, 1.0)],
        (Op::Sub, ..) => vec![(a, 1.0), (b, -1.0)],
        (Op::Neg, ..) => vec![(a, -1.0)],
        (Op::NoEvent, ..) => vec![(a, 1.0)],
        (Op::Mul, Some(factor), _) => vec![(b, factor)],
        (Op::Mul, _, Some(factor)) => vec![(a, factor)],
        (Op::Div, _, Some(divisor)) => vec![(a, 1.0 / divisor)],
        _ => return None,
    })
}
