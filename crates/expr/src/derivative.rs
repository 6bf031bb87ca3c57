//! Symbolic derivatives, in reverse mode: one pass over an expression gives its whole gradient.

use std::collections::BTreeMap;
use std::f64::consts::LN_10;

use crate::{Definition, Graph, Leaf, Node, Op};

impl Graph {
    /// The derivative of `root` by each leaf of `banks` that it may depend on. Where it jumps, the
    /// derivative is that of the piece that it is on.
    pub fn gradient(&mut self, root: Node, banks: &[usize]) -> Vec<(Leaf, Node)> {
        let mut gradient = Vec::new();
        // A node's adjoint is the derivative of `root` by that node: the sum of one term for each of its
        // uses.
        let mut adjoints = BTreeMap::from([(root, self.constant(1.0))]);
        // The newest node first: all that use it are newer, so its adjoint is complete.
        while let Some((node, adjoint)) = adjoints.pop_last() {
            let Definition::Apply(op, operands) = self.definition(node) else {
                if let Some(leaf) = self.as_leaf(node)
                    && banks.contains(&leaf.bank)
                {
                    gradient.push((leaf, adjoint));
                }
                continue;
            };
            for (place, &operand) in operands[..op.arity()].iter().enumerate() {
                if !self.reads(operand, banks) {
                    continue;
                }
                let Some(term) = self.chain_rule(node, op, operands, place, adjoint) else { continue };
                let sum = match adjoints.get(&operand) {
                    Some(&earlier) => self.apply(Op::Add, &[earlier, term]),
                    None => term,
                };
                adjoints.insert(operand, sum);
            }
        }
        gradient
    }

    /// `adjoint` times the derivative of `node` by its operand at `place`. `None` is zero.
    fn chain_rule(
        &mut self,
        node: Node,
        op: Op,
        [a, b, _]: [Node; 3],
        place: usize,
        adjoint: Node,
    ) -> Option<Node> {
        let zero = self.constant(0.0);
        let one = self.constant(1.0);
        // Builds an expression from prefix notation: `(Mul 2.0 a)` is 2a.
        macro_rules! build {
            ($leaf:ident) => { $leaf };
            ($number:literal) => { self.constant($number) };
            (($op:ident $($operand:tt)+)) => {{
                let operands = [$(build!($operand)),+];
                self.apply(Op::$op, &operands)
            }};
        }
        let slope = match (op, place) {
            (Op::Add | Op::NoEvent, _) | (Op::Sub | Op::Mod, 0) => one,
            (Op::Sub | Op::Neg, _) => return Some(build!((Neg adjoint))),
            (Op::Mul, 0) => b,
            (Op::Mul, _) => a,
            (Op::Div, 0) => return Some(build!((Div adjoint b))),
            (Op::Div, _) => build!((Neg (Div node b))),
            (Op::Pow, 0) => build!((Mul b (Pow a (Sub b one)))),
            (Op::Pow, _) => build!((Mul node (Log a))),
            (Op::Square, _) => build!((Mul 2.0 a)),
            (Op::Sqrt, _) => build!((Div 0.5 node)),
            (Op::Exp, _) => node,
            (Op::Log, _) => build!((Div one a)),
            (Op::Log10, _) => {
                let factor = self.constant(1.0 / LN_10);
                build!((Div factor a))
            }
            (Op::Sin, _) => build!((Cos a)),
            (Op::Cos, _) => build!((Neg (Sin a))),
            (Op::Tan, _) => build!((Add one (Square node))),
            (Op::Asin, _) => build!((Div one (Sqrt (Sub one (Square a))))),
            (Op::Acos, _) => build!((Div (Neg one) (Sqrt (Sub one (Square a))))),
            (Op::Atan, _) => build!((Div one (Add one (Square a)))),
            (Op::Atan2, 0) => build!((Div b (Add (Square a) (Square b)))),
            (Op::Atan2, _) => build!((Div (Neg a) (Add (Square a) (Square b)))),
            (Op::Sinh, _) => build!((Cosh a)),
            (Op::Cosh, _) => build!((Sinh a)),
            (Op::Tanh, _) => build!((Sub one (Square node))),
            (Op::Expm1, _) => build!((Exp a)),
            (Op::Log1p, _) => build!((Div one (Add one a))),
            // The cone has no slope at its tip, where a body at rest starts. This gives 0 there, and not 0 / 0.
            (Op::Hypot, _) => {
                let side = [a, b][place];
                let least = self.constant(f64::MIN_POSITIVE);
                build!((Div side (Max node least)))
            }
            (Op::Abs, _) => build!((Select (Less a zero) (Neg one) one)),
            // At a tie exactly one operand counts, so the two slopes always add up to 1.
            (Op::Min, 0) | (Op::Max, 1) => build!((Less a b)),
            (Op::Min | Op::Max, _) => build!((LessOrEqual b a)),
            (Op::Mod, _) => build!((Neg (Floor (Div a b)))),
            (Op::Select, 1) => return Some(build!((Select a adjoint zero))),
            (Op::Select, 2) => return Some(build!((Select a zero adjoint))),
            // Comparisons, logic, `Floor` and the columns are constant between their jumps.
            _ => return None,
        };
        let term = build!((Mul adjoint slope));
        // A branch that is not taken has the adjoint 0, but its slope need not be a number.
        let may_fail = matches!(
            op,
            Op::Mul
                | Op::Div
                | Op::Pow
                | Op::Sqrt
                | Op::Log
                | Op::Log10
                | Op::Log1p
                | Op::Hypot
                | Op::Asin
                | Op::Acos
        );
        let is_conditional = matches!(self.definition(adjoint), Definition::Apply(Op::Select, _));
        Some(if may_fail && is_conditional { build!((Select (Equal adjoint zero) zero term)) } else { term })
    }
}
