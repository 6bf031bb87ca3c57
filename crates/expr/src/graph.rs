//! The graph. Equal subexpressions are one node, and a node's operands are always older than itself.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Op;

/// An expression in a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub(crate) u32);

/// A value that is given from outside: an entry of one of up to 16 banks, such as the states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Leaf {
    /// Which bank.
    pub bank: usize,
    /// Which entry of it.
    pub index: usize,
}

/// What a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    /// The bits of a number.
    Constant(u64),
    /// A bank and an index.
    Leaf(u8, u32),
    /// An operation. Past its arity, the first operand is repeated.
    Apply(Op, [Node; 3]),
}

/// Where a NaN comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// This leaf is NaN.
    Leaf(Leaf),
    /// This operation makes it of these numbers.
    Op(Op, [f64; 2]),
}

/// A set of expressions.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    definitions: Vec<Definition>,
    /// For each node, a bit for each bank that it reads.
    banks: Vec<u16>,
    /// The inverse of `definitions`, by which equal subexpressions become one node.
    interned: FxHashMap<Definition, Node>,
    pub(crate) columns: Vec<Rc<[f64]>>,
}

impl Graph {
    /// A number.
    pub fn constant(&mut self, value: f64) -> Node {
        self.intern(Definition::Constant(value.to_bits()), 0)
    }

    /// A value from outside.
    pub fn leaf(&mut self, bank: usize, index: usize) -> Node {
        self.intern(Definition::Leaf(bank as u8, index as u32), 1 << bank)
    }

    /// Stores a column for [`Op::Locate`] and [`Op::Fetch`], and returns its number if there is room.
    pub fn add_column(&mut self, column: Rc<[f64]>) -> Option<u16> {
        let number = u16::try_from(self.columns.len()).ok()?;
        self.columns.push(column);
        Some(number)
    }

    /// A column that was stored.
    pub fn column(&self, number: u16) -> &[f64] {
        &self.columns[usize::from(number)]
    }

    /// An operation on as many operands as it takes, folded as far as constants allow.
    pub fn apply(&mut self, op: Op, operands: &[Node]) -> Node {
        let operands = [0, 1, 2].map(|place| operands[if place < op.arity() { place } else { 0 }]);
        let [a, b, c] = operands;
        match (op, operands.map(|operand| self.value(operand))) {
            // An operation that gives NaN is kept, so that `origins_of_nan` can name it.
            (_, [Some(a), Some(b), Some(c)]) if !op.apply(a, b, || c, &self.columns).is_nan() => {
                self.constant(op.apply(a, b, || c, &self.columns))
            }
            (Op::Select, [Some(1.0), ..]) => b,
            (Op::Select, [Some(0.0), ..]) => c,
            // A constant operand either decides the result, or leaves it to the other.
            (Op::And, [Some(0.0), ..] | [_, Some(1.0), _])
            | (Op::Or, [Some(1.0), ..] | [_, Some(0.0), _]) => a,
            (Op::And, [Some(1.0), ..] | [_, Some(0.0), _])
            | (Op::Or, [Some(0.0), ..] | [_, Some(1.0), _]) => b,
            // There is no rule for x * 0 or x + 0: the first may be NaN, and the second turns -0 into 0.
            (Op::Mul | Op::Div | Op::Pow, [_, Some(1.0), _]) => a,
            (Op::Mul, [Some(1.0), ..]) => b,
            // As a square, its enclosure is never negative.
            (Op::Mul, _) if a == b => self.apply(Op::Square, &[a]),
            // The common powers are far cheaper without `powf`.
            (Op::Pow, [_, Some(0.5), _]) => self.apply(Op::Sqrt, &[a]),
            (Op::Pow, [_, Some(power @ (2.0 | 3.0 | 4.0)), _]) => {
                let square = self.apply(Op::Square, &[a]);
                if power == 2.0 {
                    square
                } else {
                    self.apply(Op::Mul, &[square, if power == 3.0 { a } else { square }])
                }
            }
            _ => {
                let banks = operands.iter().fold(0, |banks, operand| banks | self.banks[operand.0 as usize]);
                self.intern(Definition::Apply(op, operands), banks)
            }
        }
    }

    /// What a node is.
    pub fn definition(&self, node: Node) -> Definition {
        self.definitions[node.0 as usize]
    }

    /// A node's value, if it is a constant.
    pub fn value(&self, node: Node) -> Option<f64> {
        if let Definition::Constant(bits) = self.definition(node) { Some(f64::from_bits(bits)) } else { None }
    }

    /// Whether a node reads any of these banks.
    pub fn reads(&self, node: Node, banks: &[usize]) -> bool {
        banks.iter().any(|bank| self.banks[node.0 as usize] & (1 << bank) != 0)
    }

    /// The roots' cone of influence: the roots and all that they are made of, operands first.
    pub fn cone(&self, roots: &[Node]) -> Vec<Node> {
        self.cone_where(roots, |_| true)
    }

    /// The cone without the nodes that are not wanted, and without what is reached only through those.
    pub(crate) fn cone_where(&self, roots: &[Node], is_wanted: impl Fn(Node) -> bool) -> Vec<Node> {
        let mut order = Vec::new();
        let mut seen = FxHashSet::default();
        // An explicit stack, since a sum of ten thousand terms is that deep.
        let mut stack: Vec<(Node, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((node, is_expanded)) = stack.pop() {
            if is_expanded {
                order.push(node);
            } else if is_wanted(node) && seen.insert(node) {
                // The node comes up again once all its operands are in the order.
                stack.push((node, true));
                stack.extend(self.operands(node).iter().rev().map(|&operand| (operand, false)));
            }
        }
        order
    }

    /// The entries of a bank that the roots read.
    pub fn leaves(&self, roots: &[Node], bank: usize) -> Vec<usize> {
        let cone = self.cone_where(roots, |node| self.reads(node, &[bank]));
        cone.into_iter().filter_map(|node| self.as_leaf(node)).map(|leaf| leaf.index).collect()
    }

    /// Rebuilds the parts of the roots that read `banks`, operands first. `change` is given each definition
    /// with its operands rebuilt, and may return a replacement.
    pub fn rewrite(
        &mut self,
        roots: &[Node],
        banks: &[usize],
        change: impl FnMut(&mut Self, Definition) -> Option<Node>,
    ) -> Vec<Node> {
        self.rewrite_with(&mut FxHashMap::default(), roots, banks, change)
    }

    /// As [`Self::rewrite`], with `done` holding each node's replacement, so that several calls share work.
    pub(crate) fn rewrite_with(
        &mut self,
        done: &mut FxHashMap<Node, Node>,
        roots: &[Node],
        banks: &[usize],
        mut change: impl FnMut(&mut Self, Definition) -> Option<Node>,
    ) -> Vec<Node> {
        let rebuilt = |done: &FxHashMap<Node, Node>, node: Node| done.get(&node).copied().unwrap_or(node);
        for node in self.cone_where(roots, |node| self.reads(node, banks) && !done.contains_key(&node)) {
            let new = match self.definition(node) {
                Definition::Apply(op, operands) => {
                    let operands = operands.map(|operand| rebuilt(done, operand));
                    change(self, Definition::Apply(op, operands)).unwrap_or_else(|| self.apply(op, &operands))
                }
                leaf => change(self, leaf).unwrap_or(node),
            };
            done.insert(node, new);
        }
        roots.iter().map(|&root| rebuilt(done, root)).collect()
    }

    /// Evaluates the roots once, without compiling them.
    pub fn evaluate(&self, roots: &[Node], leaf: impl Fn(Leaf) -> f64) -> Vec<f64> {
        let values = self.values(roots, leaf);
        roots.iter().map(|root| values[root]).collect()
    }

    /// Everything that makes `root` NaN. It is empty if `root` is a number.
    pub fn origins_of_nan(&self, root: Node, leaf: impl Fn(Leaf) -> f64) -> Vec<Origin> {
        let values = self.values(&[root], leaf);
        let mut origins = Vec::new();
        let mut seen = FxHashSet::default();
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            if !values[&node].is_nan() || !seen.insert(node) {
                continue;
            }
            match self.definition(node) {
                // A NaN in the branch that is not taken does no harm.
                Definition::Apply(Op::Select, [condition, yes, no]) => stack.push(match values[&condition] {
                    1.0 => yes,
                    0.0 => no,
                    _ => condition,
                }),
                Definition::Apply(op, [a, b, _]) if !values[&a].is_nan() && !values[&b].is_nan() => {
                    origins.push(Origin::Op(op, [values[&a], values[&b]]));
                }
                Definition::Apply(_, [a, b, _]) => stack.extend([b, a]),
                Definition::Leaf(bank, index) => {
                    origins.push(Origin::Leaf(Leaf { bank: bank.into(), index: index as usize }));
                }
                Definition::Constant(_) => {}
            }
        }
        origins
    }

    /// The value of every node in the roots' cone.
    fn values(&self, roots: &[Node], leaf: impl Fn(Leaf) -> f64) -> FxHashMap<Node, f64> {
        let mut values = FxHashMap::default();
        for node in self.cone(roots) {
            let value = match self.definition(node) {
                Definition::Constant(bits) => f64::from_bits(bits),
                Definition::Leaf(bank, index) => leaf(Leaf { bank: bank.into(), index: index as usize }),
                Definition::Apply(op, [a, b, c]) => {
                    op.apply(values[&a], values[&b], || values[&c], &self.columns)
                }
            };
            values.insert(node, value);
        }
        values
    }

    pub(crate) fn operands(&self, node: Node) -> &[Node] {
        match &self.definitions[node.0 as usize] {
            Definition::Apply(op, operands) => &operands[..op.arity()],
            Definition::Constant(_) | Definition::Leaf(..) => &[],
        }
    }

    pub(crate) fn as_leaf(&self, node: Node) -> Option<Leaf> {
        let Definition::Leaf(bank, index) = self.definition(node) else { return None };
        Some(Leaf { bank: bank.into(), index: index as usize })
    }

    fn intern(&mut self, definition: Definition, banks: u16) -> Node {
        *self.interned.entry(definition).or_insert_with(|| {
            self.definitions.push(definition);
            self.banks.push(banks);
            Node(self.definitions.len() as u32 - 1)
        })
    }
}
