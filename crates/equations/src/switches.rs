//! Comparisons and other jumps as switches, which are latched during a flow.

use std::collections::HashMap;
use std::ops::Index;

use hybridge_expr::{Bounds, Definition, Graph, Node, Op, Tape, Taylor};

use crate::bank;

/// A value that is constant between jumps.
#[derive(Debug)]
pub(crate) struct Switch {
    pub(crate) op: Op,
    /// Its value, with the switches within its operands latched.
    pub(crate) value: Node,
    /// The same with nothing latched.
    pub(crate) live: Node,
    /// The same as the equations have it. In `live`, an `abs` or a `mod` within its operands is spelled out.
    pub(crate) as_written: Node,
    /// The continuous quantity that decides the value.
    pub(crate) argument: Node,
    /// Whether the model can jump here, or only bends, as `abs` does.
    pub(crate) jumps: bool,
    /// Compiled when the switch first comes near turning.
    evaluators: Option<Box<Evaluators>>,
}

/// An operand with its switches latched, and as the equations have it.
type Operand = (Node, Node);

/// One switch, compiled by itself.
#[derive(Debug)]
pub(crate) struct Evaluators {
    pub(crate) value_and_argument: Tape,
    pub(crate) argument_model: Bounds<Taylor>,
    /// The states that it reads.
    pub(crate) states: Vec<usize>,
}

/// What becomes of `abs`, `min` and `max`, which bend an expression without a jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kinks {
    Stay,
    /// They become switches too, so that no step of the solver straddles one.
    Latch,
}

/// Every switch of every mode so far. A switch's number is its place in the bank of latches.
#[derive(Debug, Default)]
pub(crate) struct Switches {
    all: Vec<Switch>,
    numbers: HashMap<Node, usize>,
}

impl Index<usize> for Switches {
    type Output = Switch;

    #[inline]
    fn index(&self, switch: usize) -> &Switch {
        &self.all[switch]
    }
}

impl Switches {
    pub(crate) fn count(&self) -> usize {
        self.all.len()
    }

    /// Replaces each jump that the flow can cause by its latch, which leaves continuous expressions.
    pub(crate) fn latch(&mut self, graph: &mut Graph, roots: &[Node], kinks: Kinks) -> Vec<Node> {
        // For each node that holds a latch, the node that it stands for.
        let mut originals: HashMap<Node, Node> = HashMap::new();
        graph.rewrite(roots, &bank::FLOWING, |graph, definition| {
            let Definition::Apply(op, operands) = definition else { return None };
            let written = operands.map(|operand| originals.get(&operand).copied().unwrap_or(operand));
            let latched =
                self.latch_one(graph, op, [0, 1].map(|place| (operands[place], written[place])), kinks);
            let latched = latched.unwrap_or_else(|| graph.apply(op, &operands));
            if graph.reads(latched, &[bank::LATCH]) {
                originals.insert(latched, graph.apply(op, &written));
            }
            Some(latched)
        })
    }

    /// What stands for an operation that jumps or bends during a flow.
    fn latch_one(&mut self, graph: &mut Graph, op: Op, [a, b]: [Operand; 2], kinks: Kinks) -> Option<Node> {
        let flows = graph.reads(a.0, &bank::FLOWING) || graph.reads(b.0, &bank::FLOWING);
        let is_hidden =
            |operand: Operand| matches!(graph.definition(operand.0), Definition::Apply(Op::NoEvent, _));
        if !flows || is_hidden(a) || is_hidden(b) {
            return None;
        }
        let mut add = |graph: &mut Graph, op, operands, jumps| {
            let switch = self.add(graph, op, operands, jumps);
            graph.leaf(bank::LATCH, switch)
        };
        Some(match op {
            Op::Less | Op::LessOrEqual | Op::Floor | Op::Locate(_) => add(graph, op, [a, b], true),
            Op::Equal => {
                let both = [[a, b], [b, a]].map(|operands| add(graph, Op::LessOrEqual, operands, true));
                graph.apply(Op::And, &both)
            }
            Op::Mod => {
                let quotient = (graph.apply(Op::Div, &[a.0, b.0]), graph.apply(Op::Div, &[a.1, b.1]));
                let whole = add(graph, Op::Floor, [quotient; 2], true);
                let multiple = graph.apply(Op::Mul, &[b.0, whole]);
                graph.apply(Op::Sub, &[a.0, multiple])
            }
            Op::Abs if kinks == Kinks::Latch => {
                let (zero, negated) = (graph.constant(0.0), graph.apply(Op::Neg, &[a.0]));
                let is_positive = add(graph, Op::LessOrEqual, [(zero, zero), a], false);
                graph.apply(Op::Select, &[is_positive, a.0, negated])
            }
            Op::Min | Op::Max if kinks == Kinks::Latch => {
                let is_rising = add(graph, Op::LessOrEqual, [a, b], false);
                let (if_rising, if_not) = if op == Op::Min { (a, b) } else { (b, a) };
                graph.apply(Op::Select, &[is_rising, if_rising.0, if_not.0])
            }
            _ => return None,
        })
    }

    /// Switches that turn where a latched expression leaves the domain of a function. They make the moment
    /// at which a signal stops being a number independent of when anyone happens to look at it.
    pub(crate) fn domain_edges(&mut self, graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
        let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
        let mut edges = Vec::new();
        for node in graph.cone(roots) {
            let Definition::Apply(op, [a, b, _]) = graph.definition(node) else { continue };
            let operands = match op {
                _ if !graph.reads(a, &bank::FLOWING) => continue,
                Op::Pow if graph.value(b).is_some_and(|power| power.fract() == 0.0) => continue,
                Op::Sqrt | Op::Log | Op::Log10 | Op::Pow => [zero, a],
                Op::Log1p => [graph.constant(-1.0), a],
                Op::Asin | Op::Acos => [graph.apply(Op::Abs, &[a]), one],
                _ => continue,
            };
            let edge = self.add(graph, Op::LessOrEqual, operands.map(|operand| (operand, operand)), false);
            edges.push(graph.leaf(bank::LATCH, edge));
        }
        edges
    }

    /// The switches that latched roots read, and those within them.
    pub(crate) fn within(&self, graph: &Graph, roots: &[Node]) -> Vec<usize> {
        let mut is_found = vec![false; self.all.len()];
        let mut frontier = roots.to_vec();
        while !frontier.is_empty() {
            let read = graph.leaves(&frontier, bank::LATCH);
            frontier.clear();
            for switch in read {
                if !is_found[switch] {
                    is_found[switch] = true;
                    frontier.push(self.all[switch].value);
                }
            }
        }
        (0..is_found.len()).filter(|&switch| is_found[switch]).collect()
    }

    fn add(
        &mut self,
        graph: &mut Graph,
        op: Op,
        [(a, written_a), (b, written_b)]: [Operand; 2],
        jumps: bool,
    ) -> usize {
        let value = graph.apply(op, &[a, b]);
        let number = *self.numbers.entry(value).or_insert(self.all.len());
        if number == self.all.len() {
            let argument = if op.arity() == 2 { graph.apply(Op::Sub, &[b, a]) } else { a };
            let unlatch = |_: &mut Graph, definition| match definition {
                Definition::Leaf(_, inner) => Some(self.all[inner as usize].live),
                _ => None,
            };
            let live = graph.rewrite(&[value], &[bank::LATCH], unlatch)[0];
            let written = graph.rewrite(&[written_a, written_b], &[bank::LATCH], unlatch);
            let as_written = graph.apply(op, &written);
            self.all.push(Switch { op, value, live, as_written, argument, jumps, evaluators: None });
        }
        self.all[number].jumps |= jumps;
        number
    }

    pub(crate) fn evaluators(&mut self, graph: &Graph, switch: usize) -> &mut Evaluators {
        let Switch { value, argument, evaluators, .. } = &mut self.all[switch];
        evaluators.get_or_insert_with(|| {
            Box::new(Evaluators {
                value_and_argument: Tape::new(graph, &[*value, *argument]),
                argument_model: Bounds::new(graph, &[*argument]),
                states: graph.leaves(&[*argument], bank::STATE),
            })
        })
    }
}

/// The expression with none of its own jumps and kinks made a switch, as Modelica's `noEvent` has it. Those within
/// the signals that it reads are not its own.
pub fn without_events(graph: &mut Graph, root: Node) -> Node {
    let banks = [bank::TIME, bank::STATE, bank::PART, bank::TRACKED, bank::SIGNAL];
    let marked = graph.rewrite(&[root], &banks, |graph, definition| match definition {
        Definition::Apply(op, operands) if is_switch(op) => {
            let operands = operands.map(|operand| graph.apply(Op::NoEvent, &[operand]));
            Some(graph.apply(op, &operands))
        }
        _ => None,
    });
    marked[0]
}

/// Whether an operation jumps or bends.
pub(crate) fn is_switch(op: Op) -> bool {
    use Op::{Abs, Equal, Floor, Less, LessOrEqual, Locate, Max, Min, Mod};
    matches!(op, Less | LessOrEqual | Equal | Floor | Locate(_) | Mod | Abs | Min | Max)
}

/// Equality under which NaN is itself.
#[inline]
pub fn is_same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}
