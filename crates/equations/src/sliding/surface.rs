//! The surfaces that a plant has met, and what an expression is on either side of one.

use std::collections::{BTreeMap, HashMap};
use std::ops::Index;
use std::rc::Rc;

use hybridge_expr::{Definition, Graph, Leaf, Node, Op, Tape};

use super::form::{Form, Forms};
use super::{Follower, Side};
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
    /// Whether those derivatives are constant, and room for the tape's values at a point nearby.
    is_flat: bool,
    moved: Vec<f64>,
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
    /// The side that the state is on. Exactly on the surface, that counts as above.
    pub(crate) fn side(self) -> Side {
        if self.distance < 0.0 { Side::Below } else { Side::Above }
    }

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
        let Surface { leaves, tape, values, moved, is_flat, .. } = &mut self.all[surface];
        tape.run(banks, values);
        let mut band = f64::MIN_POSITIVE;
        for (&leaf, partial) in leaves.iter().zip(&values[1..]) {
            let error = uncertainty(leaf, banks, tolerance);
            // Near a root, as that in v + sqrt(|x|), the slope says nothing of g a tolerance away.
            if *is_flat || slope_holds(tape, banks, leaf, error, [values[0], *partial], moved) {
                band += partial.abs() * error;
            }
        }
        Gauge { distance: values[0], band }
    }

    /// g′ at the point that was last [gauged](Self::gauge), from the rate of each leaf.
    pub(crate) fn rate(&self, surface: usize, rate_of: impl Fn(Leaf) -> f64) -> f64 {
        let Surface { leaves, values, .. } = &self.all[surface];
        leaves.iter().zip(&values[1..]).map(|(&leaf, partial)| partial * rate_of(leaf)).sum()
    }

    /// The factor by which an expression is a multiple of g, if it is one.
    pub(crate) fn multiple(&mut self, graph: &Graph, surface: usize, node: Node) -> Option<f64> {
        let relation = self.forms.of(graph, node).relation_to(&self.all[surface].form)?;
        relation.has_level(0.0).then_some(relation.factor)
    }

    /// Those of some surfaces whose g is a combination of that of two or more before them, by Gaussian elimination.
    pub(crate) fn dependent(&self, order: &[usize]) -> Vec<Follower> {
        // By its first term: each reduced form, and its factor for each place in the order.
        let mut basis: HashMap<Node, (Form, BTreeMap<usize, f64>)> = HashMap::new();
        let mut followers = Vec::new();
        for (place, &surface) in order.iter().enumerate() {
            let (mut form, mut factors) =
                (Form::clone(&self.all[surface].form), BTreeMap::from([(place, 1.0)]));
            while let Some((other, other_factors)) = form.terms.first().and_then(|(node, _)| basis.get(node))
            {
                let ratio = form.terms[0].1 / other.terms[0].1;
                form = form.less_multiple(ratio, other);
                for (&place, factor) in other_factors {
                    *factors.entry(place).or_default() -= ratio * factor;
                }
            }
            if let Some(&(first, _)) = form.terms.first() {
                basis.insert(first, (form, factors));
                continue;
            }
            factors.retain(|&other, factor| other != place && *factor != 0.0);
            if factors.len() > 1 {
                let leaders =
                    factors.into_iter().map(|(other, factor)| (order[other], factor > 0.0)).collect();
                followers.push(Follower { surface, leaders });
            }
        }
        followers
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
        operands: [Node; 2],
    ) -> Option<Node> {
        self.on_side_with(graph, (surface, side, distance), op, operands, operands)
    }

    /// Likewise, with `a` and `b` as what the operands are on that side.
    pub(super) fn on_side_with(
        &mut self,
        graph: &mut Graph,
        (surface, side, distance): (usize, Side, Option<f64>),
        op: Op,
        operands: [Node; 2],
        [a, b]: [Node; 2],
    ) -> Option<Node> {
        let relation = self.deciding_form(graph, op, operands)?.relation_to(&self.all[surface].form)?;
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

/// How far a leaf may be from its true value.
fn uncertainty(Leaf { bank, index }: Leaf, banks: &Banks<'_>, tolerance: Tolerance) -> f64 {
    let value = banks[bank][index];
    BAND_TOLERANCES * if bank == bank::TIME { f64::EPSILON * value } else { tolerance.at(value) }
}

/// Whether g changes by about as much as its slope promises, on one side at least, when a leaf moves by `change`.
fn slope_holds(
    tape: &mut Tape,
    banks: &Banks<'_>,
    leaf: Leaf,
    change: f64,
    [g, slope]: [f64; 2],
    moved: &mut [f64],
) -> bool {
    // The change of the time is lost in rounding.
    leaf.bank == bank::TIME
        || [change, -change].into_iter().any(|change| {
            tape.run_with(
                |other| banks[other.bank][other.index] + if other == leaf { change } else { 0.0 },
                moved,
            );
            (moved[0] - g).abs() >= 0.9 * (slope * change).abs()
        })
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
            is_flat: partials.iter().all(|&partial| graph.value(partial).is_some()),
            moved: vec![0.0; roots.len()],
        }
    }
}
