//! Expressions averaged over the two sides of each contact.
//!
//! Taking the whole of an expression on every combination of sides would cost 2ⁿ for n contacts. But an average
//! passes through sums, and through products of factors that share no contact. So only the smallest expressions
//! that are not linear in a contact are taken on both of its sides.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use hybridge_expr::{Definition, Graph, Node, Op};

use super::{Side, Surfaces};
use crate::bank;
use crate::switches::is_switch;

/// The most contacts that one expression may depend on other than linearly.
const MOST_ENTANGLED: usize = 8;

/// One contact, as the averaging needs it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contact {
    pub(super) surface: usize,
    pub(super) distance: f64,
    pub(super) share: Node,
}

/// An expression depends on more than [`MOST_ENTANGLED`] contacts at once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TooEntangled;

/// The numbers of some contacts, rising.
type Contacts = Rc<[usize]>;

pub(super) struct Averager<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) surfaces: &'a mut Surfaces,
    contacts: Vec<Contact>,
    numbers: HashMap<usize, usize>,
    /// For each node so far: the contacts whose switches it holds, and its average.
    done: HashMap<Node, (Contacts, Node)>,
    /// The pairs of contacts whose shares multiply each other somewhere.
    pub(super) entangled: BTreeSet<(usize, usize)>,
}

impl<'a> Averager<'a> {
    pub(super) fn new(graph: &'a mut Graph, surfaces: &'a mut Surfaces, contacts: Vec<Contact>) -> Self {
        let numbers =
            contacts.iter().enumerate().map(|(number, contact)| (contact.surface, number)).collect();
        Self { graph, surfaces, contacts, numbers, done: HashMap::new(), entangled: BTreeSet::new() }
    }

    /// The average of each real expression.
    pub(super) fn averages(&mut self, roots: &[Node]) -> Result<Vec<Node>, TooEntangled> {
        for node in self.graph.cone(roots) {
            if !self.done.contains_key(&node) {
                let result = self.average(node)?;
                self.done.insert(node, result);
            }
        }
        Ok(roots.iter().map(|root| self.done[root].1).collect())
    }

    /// Whether an expression that has been averaged depends on a contact.
    pub(super) fn is_affected(&self, node: Node) -> bool {
        !self.done[&node].0.is_empty()
    }

    /// The value of each boolean expression. A comparison on a contact's surface has the value that it has exactly
    /// there, so it does not chatter. Any other compares the averages of its operands.
    pub(super) fn truths(&mut self, roots: &[Node]) -> Result<Vec<Node>, TooEntangled> {
        self.averages(roots)?;
        let mut truths: HashMap<Node, Node> = HashMap::new();
        for node in self.graph.cone(roots) {
            let Definition::Apply(op, operands) = self.graph.definition(node) else { continue };
            if !self.is_affected(node) {
                continue;
            }
            let truth = |operand: Node| truths.get(&operand).copied();
            let value = match op {
                Op::And | Op::Or | Op::Not | Op::Select => {
                    self.graph.apply(op, &operands.map(|operand| truth(operand).unwrap_or(operand)))
                }
                Op::Less | Op::LessOrEqual | Op::Equal => match self.own_contact(op, operands) {
                    Some(contact) => {
                        let place = (self.contacts[contact].surface, Side::On, None);
                        self.surfaces
                            .on_side(self.graph, place, op, [operands[0], operands[1]])
                            .expect("it is on it")
                    }
                    None => {
                        // `==` also compares booleans.
                        let of_booleans = |operand| truth(operand).filter(|_| is_logic(self.graph, operand));
                        let operands =
                            operands.map(|operand| of_booleans(operand).unwrap_or(self.done[&operand].1));
                        self.graph.apply(op, &operands)
                    }
                },
                _ => continue,
            };
            truths.insert(node, value);
        }
        Ok(roots.iter().map(|root| truths.get(root).copied().unwrap_or(*root)).collect())
    }

    /// The contact on whose surface an operation jumps or bends.
    fn own_contact(&mut self, op: Op, [a, b, _]: [Node; 3]) -> Option<usize> {
        let alike = self.surfaces.alike(self.graph, op, [a, b]).to_vec();
        let mut on_contacts =
            alike.into_iter().filter_map(|surface| Some((surface, *self.numbers.get(&surface)?)));
        let found = on_contacts.find(|&(surface, _)| {
            self.surfaces.on_side(self.graph, (surface, Side::On, None), op, [a, b]).is_some()
        });
        found.map(|(_, contact)| contact)
    }

    /// The operands have been averaged already.
    fn average(&mut self, node: Node) -> Result<(Contacts, Node), TooEntangled> {
        let Definition::Apply(op, operands) = self.graph.definition(node) else {
            return Ok((Rc::from([]), node));
        };
        let own = self.own_contact(op, operands);
        let of_operands = operands.map(|operand| Rc::clone(&self.done[&operand].0));
        let mut all: Vec<usize> = of_operands.iter().flat_map(|set| set.iter().copied()).chain(own).collect();
        all.sort_unstable();
        all.dedup();
        let Some(&first) = all.first() else { return Ok((Rc::from([]), node)) };
        let [of_a, of_b, _] = &of_operands;
        let is_linear = match op {
            Op::Add | Op::Sub | Op::Neg | Op::NoEvent => true,
            Op::Select => of_a.is_empty(),
            Op::Div => of_b.is_empty() && !self.is_distance(operands[1], &all),
            Op::Mul if !of_a.is_empty() && !of_b.is_empty() => false,
            Op::Mul => !self.is_distance(if of_a.is_empty() { operands[0] } else { operands[1] }, &all),
            _ => false,
        };
        if is_linear {
            let averaged = self.graph.apply(op, &operands.map(|operand| self.done[&operand].1));
            return Ok((all.into(), averaged));
        }
        if all.len() > MOST_ENTANGLED {
            return Err(TooEntangled);
        }
        self.entangled.extend(all[1..].iter().map(|&other| (first, other)));
        let sides = [Side::Below, Side::Above].map(|side| self.restrict(node, first, side));
        let [below, above] = self.averages(&sides)?[..] else { unreachable!("there are two sides") };
        Ok((all.into(), self.mix(first, below, above)))
    }

    /// Whether an expression is a multiple of the distance from one of these contacts, and so differs by side.
    fn is_distance(&mut self, node: Node, contacts: &[usize]) -> bool {
        self.graph.reads(node, &bank::FLOWING)
            && contacts.iter().any(|&contact| {
                self.surfaces.multiple(self.graph, self.contacts[contact].surface, node).is_some()
            })
    }

    fn mix(&mut self, contact: usize, below: Node, above: Node) -> Node {
        if below == above {
            return below;
        }
        let jump = self.graph.apply(Op::Sub, &[above, below]);
        let part = self.graph.apply(Op::Mul, &[self.contacts[contact].share, jump]);
        self.graph.apply(Op::Add, &[below, part])
    }

    /// An expression on one side of a contact. The distance from the surface becomes a constant too, so that
    /// `sqrt(d)` has a value whatever rounding has made of `d`.
    fn restrict(&mut self, root: Node, contact: usize, side: Side) -> Node {
        let Contact { surface, distance, .. } = self.contacts[contact];
        let mut restricted: HashMap<Node, Node> = HashMap::new();
        for node in self.graph.cone(&[root]) {
            let mut value = node;
            if let Some(factor) = self.surfaces.multiple(self.graph, surface, node) {
                value = self.graph.constant(side.sign() * factor * distance);
            } else if let Definition::Apply(op, operands @ [a, b, _]) = self.graph.definition(node) {
                let new = operands.map(|operand| restricted[&operand]);
                if let Some(on_side) = self.surfaces.on_side_with(
                    self.graph,
                    (surface, side, Some(distance)),
                    op,
                    [a, b],
                    [new[0], new[1]],
                ) {
                    value = on_side;
                } else if node == root || !is_switch(op) || self.done[&node].0.contains(&contact) {
                    value = self.graph.apply(op, &new);
                }
                // Any other switch stays as it is, so that it is still known as one of its own surface.
            }
            restricted.insert(node, value);
        }
        restricted[&root]
    }
}

fn is_logic(graph: &Graph, node: Node) -> bool {
    use Op::{And, Equal, Less, LessOrEqual, Not, Or};
    matches!(graph.definition(node), Definition::Apply(And | Or | Not | Less | LessOrEqual | Equal, _))
}
