//! The surfaces that a plant has met, and what an expression is on either side of one.

use std::collections::HashMap;
use std::ops::Index;
use std::rc::Rc;

use hybridge_expr::{Definition, Graph, Leaf, Node, Op, Tape};

use super::Side;
use super::form::{Form, Forms};
use crate::bank::{self, Banks};
use crate::curves::Tolerance;

/// The dense output of a step may be off by a little more than its end. So the band is this many tolerances wide.
const BAND_TOLERANCES: f64 = 2.0;

#[derive(Debug)]
pub(crate) struct Surface {
    /// g, with nothing latched; and the two expressions whose difference it is.
    pub(crate) argument: Node,
    pub(crate) sides: [Node; 2],
    form: Rc<Form>,
    /// If the surface is where one state has one value: that state and that value.
    pub(crate) fixed_state: Option<(usize, f64)>,
    /// What flows in g. The tape gives g, and its derivative by each of these.
    pub(crate) leaves: Vec<Leaf>,
    tape: Tape,
    values: Vec<f64>,
}

/// Where a state is, relative to a surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gauge {
    /// The value of g.
    pub(crate) distance: f64,
    /// The values of g that the tolerances cannot tell from zero.
    pub(crate) band: f64,
}

impl Gauge {
    pub(crate) fn is_near(self) -> bool {
        self.distance.abs() <= self.band
    }
}

#[derive(Debug, Default)]
pub(crate) struct Surfaces {
    all: Vec<Surface>,
    /// By the two sides that they were asked for with, and by the terms of their forms.
    by_sides: HashMap<[Node; 2], usize>,
    by_terms: HashMap<Vec<Node>, Vec<usize>>,
    forms: Forms,
}

impl Index<usize> for Surfaces {
    type Output = Surface;

    fn index(&self, surface: usize) -> &Surface {
        &self.all[surface]
    }
}

impl Surfaces {
    /// The surface on which two expressions are equal.
    pub(crate) fn between(&mut self, graph: &mut Graph, sides: [Node; 2]) -> usize {
        if let Some(&known) = self.by_sides.get(&sides) {
            return known;
        }
        let argument = graph.apply(Op::Sub, &sides);
        let form = self.forms.of(graph, argument);
        let alike = self.by_terms.entry(form.terms.iter().map(|&(node, _)| node).collect()).or_default();
        let is_same = |&&other: &&usize| {
            form.relation_to(&self.all[other].form).is_some_and(|found| found.has_level(0.0))
        };
        let surface = alike.iter().find(is_same).copied().unwrap_or(self.all.len());
        if surface == self.all.len() {
            alike.push(surface);
            self.all.push(Surface::new(graph, argument, sides, form));
        }
        self.by_sides.insert(sides, surface);
        surface
    }

    pub(crate) fn gauge(&mut self, surface: usize, banks: &Banks<'_>, tolerance: Tolerance) -> Gauge {
        let Surface { leaves, tape, values, .. } = &mut self.all[surface];
        tape.run(banks, values);
        let mut band = f64::MIN_POSITIVE;
        for (&Leaf { bank, index }, partial) in leaves.iter().zip(&values[1..]) {
            let error = if bank == bank::TIME {
                f64::EPSILON * banks[bank][0]
            } else {
                tolerance.at(banks[bank][index])
            };
            band += BAND_TOLERANCES * partial.abs() * error;
        }
        Gauge { distance: values[0], band }
    }

    /// g′ at the point that was last [gauged](Self::gauge), from the rate of each leaf.
    pub(crate) fn rate(&self, surface: usize, rate_of: impl Fn(Leaf) -> f64) -> f64 {
        let Surface { leaves, values, .. } = &self.all[surface];
        leaves.iter().zip(&values[1..]).map(|(&leaf, partial)| partial * rate_of(leaf)).sum()
    }

    /// The factor by which an expression is a multiple of g, if it is one.
    pub(super) fn multiple(&mut self, graph: &Graph, surface: usize, node: Node) -> Option<f64> {
        let relation = self.forms.of(graph, node).relation_to(&self.all[surface].form)?;
        relation.has_level(0.0).then_some(relation.factor)
    }

    /// The surfaces that an operation may jump or bend on, as far as their terms tell.
    pub(super) fn alike(&mut self, graph: &Graph, op: Op, operands: [Node; 2]) -> &[usize] {
        let form = self.deciding_form(graph, op, operands);
        let terms: Vec<Node> = form.iter().flat_map(|form| &form.terms).map(|&(node, _)| node).collect();
        self.by_terms.get(&terms).map_or(&[], Vec::as_slice)
    }

    fn deciding_form(&mut self, graph: &Graph, op: Op, [a, b]: [Node; 2]) -> Option<Form> {
        match op {
            Op::Less | Op::LessOrEqual | Op::Equal | Op::Min | Op::Max => {
                Some(self.forms.of(graph, b).plus(-1.0, &self.forms.of(graph, a)))
            }
            Op::Abs | Op::Floor | Op::Locate(_) => Some(Form::clone(&self.forms.of(graph, a))),
            Op::Mod => Some(Form::default().plus(1.0 / graph.value(b)?, &self.forms.of(graph, a))),
            _ => None,
        }
    }

    /// What an operation is on one side of a surface, if it jumps or bends there. With a `distance`, g is taken to
    /// be that far from zero. Without one, g keeps its value.
    pub(super) fn on_side(
        &mut self,
        graph: &mut Graph,
        (surface, side, distance): (usize, Side, Option<f64>),
        op: Op,
        [a, b]: [Node; 2],
    ) -> Option<Node> {
        let relation = self.deciding_form(graph, op, [a, b])?.relation_to(&self.all[surface].form)?;
        let level = match op {
            Op::Floor | Op::Mod => relation.level().round(),
            Op::Locate(column) => *graph.column(column).iter().find(|&&knot| relation.has_level(knot))?,
            _ => 0.0,
        };
        if !relation.has_level(level) {
            return None;
        }
        // Whether the deciding value is above its level, on it, or below it; and by how much.
        let direction = side.sign() * relation.factor.signum();
        let excess = distance.map(|distance| side.sign() * relation.factor * distance);
        let whole = if direction < 0.0 { level - 1.0 } else { level };
        let constant = match op {
            Op::Less => f64::from(direction > 0.0),
            Op::LessOrEqual => f64::from(direction >= 0.0),
            Op::Equal => f64::from(direction == 0.0),
            Op::Floor => whole,
            Op::Locate(column) => graph
                .column(column)
                .partition_point(|&knot| knot < level || (knot == level && direction >= 0.0))
                as f64,
            Op::Mod => {
                let multiple = graph.constant(whole * graph.value(b)?);
                return Some(graph.apply(Op::Sub, &[a, multiple]));
            }
            Op::Abs => match excess {
                Some(excess) => excess.abs(),
                None if direction < 0.0 => return Some(graph.apply(Op::Neg, &[a])),
                None => return Some(a),
            },
            // For `min` and `max`, b is a + excess.
            _ if (op == Op::Max) != (direction > 0.0) => return Some(a),
            _ => {
                let Some(excess) = excess.map(|excess| graph.constant(excess)) else { return Some(b) };
                return Some(graph.apply(Op::Add, &[a, excess]));
            }
        };
        Some(graph.constant(constant))
    }
}

impl Surface {
    fn new(graph: &mut Graph, argument: Node, sides: [Node; 2], form: Rc<Form>) -> Self {
        let (leaves, partials): (Vec<Leaf>, Vec<Node>) =
            graph.gradient(argument, &bank::FLOWING).into_iter().unzip();
        let fixed_state = match form.terms[..] {
            [(node, factor)] => match graph.definition(node) {
                // Adding zero turns −0 into 0.
                Definition::Leaf(bank, state) if usize::from(bank) == bank::STATE => {
                    Some((state as usize, -form.constant / factor + 0.0))
                }
                _ => None,
            },
            _ => None,
        };
        let roots = [&[argument], partials.as_slice()].concat();
        Self {
            argument,
            sides,
            form,
            fixed_state,
            leaves,
            tape: Tape::new(graph, &roots),
            values: vec![0.0; roots.len()],
        }
    }
}
