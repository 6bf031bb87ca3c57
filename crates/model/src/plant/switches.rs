//! Comparisons and other jumps as switches: latched during a flow, and searched for their next turn.

use std::collections::HashMap;

use hybridge_continuous::Step;
use hybridge_continuous::search::{self, Enclosed, Verdict};
use hybridge_expr::{Bounds, Definition, Enclosure, Graph, Interval, Leaf, Node, Op, Tape, Taylor};

use super::bank;

/// A value that is constant between jumps. Switches within its operands are latched.
#[derive(Debug)]
struct Switch {
    op: Op,
    value: Node,
    /// The same with nothing latched.
    live: Node,
    /// The continuous quantity that decides the value.
    argument: Node,
    /// Whether the model can jump here, or only bends, as `abs` does.
    jumps: bool,
    /// Compiled when the switch first comes near turning.
    close_up: Option<Box<(Tape, Bounds<Taylor>)>>,
}

/// Every switch of every mode so far. A switch's number is its place in the bank of latches.
#[derive(Debug, Default)]
pub(super) struct Switches {
    all: Vec<Switch>,
    numbers: HashMap<Node, usize>,
}

/// The values that stay as they are during a flow, by bank. The time and the states are left empty.
pub(super) type Held<'a> = [&'a [f64]; 6];

impl Switches {
    pub(super) fn count(&self) -> usize {
        self.all.len()
    }

    pub(super) fn live(&self, switch: usize) -> Node {
        self.all[switch].live
    }

    pub(super) fn value(&self, switch: usize) -> Node {
        self.all[switch].value
    }

    pub(super) fn argument(&self, switch: usize) -> Node {
        self.all[switch].argument
    }

    pub(super) fn jumps(&self, switch: usize) -> bool {
        self.all[switch].jumps
    }

    /// Replaces each jump that the flow can cause by its latch, which leaves continuous expressions. With
    /// `smooth`, kinks go too, so that no step of the solver straddles one. Switches whose live values are
    /// among `unlatched` stay as they are.
    pub(super) fn latch(
        &mut self,
        graph: &mut Graph,
        roots: &[Node],
        smooth: bool,
        unlatched: &[Node],
    ) -> Vec<Node> {
        let mut add = |graph: &mut Graph, op, operands, jumps| {
            let switch = self.add(graph, op, operands, jumps);
            let Switch { value, live, .. } = self.all[switch];
            if unlatched.contains(&live) { value } else { graph.leaf(bank::LATCH, switch) }
        };

        graph.rewrite(roots, &bank::FLOWING, |graph, definition| {
            let Definition::Apply(op, [a, b, _]) = definition else { return None };
            if !graph.reads(a, &bank::FLOWING) && !graph.reads(b, &bank::FLOWING) {
                return None;
            }
            Some(match op {
                Op::Less | Op::LessOrEqual | Op::Floor | Op::Locate(_) => add(graph, op, [a, b], true),
                Op::Equal => {
                    let both = [[a, b], [b, a]].map(|operands| add(graph, Op::LessOrEqual, operands, true));
                    graph.apply(Op::And, &both)
                }
                Op::Mod => {
                    let quotient = graph.apply(Op::Div, &[a, b]);
                    let whole = add(graph, Op::Floor, [quotient; 2], true);
                    let multiple = graph.apply(Op::Mul, &[b, whole]);
                    graph.apply(Op::Sub, &[a, multiple])
                }
                Op::Abs if smooth => {
                    let (zero, negated) = (graph.constant(0.0), graph.apply(Op::Neg, &[a]));
                    let is_positive = add(graph, Op::LessOrEqual, [zero, a], false);
                    graph.apply(Op::Select, &[is_positive, a, negated])
                }
                Op::Min | Op::Max if smooth => {
                    let is_rising = add(graph, Op::LessOrEqual, [a, b], false);
                    graph
                        .apply(Op::Select, &if op == Op::Min { [is_rising, a, b] } else { [is_rising, b, a] })
                }
                _ => return None,
            })
        })
    }

    /// Switches that turn where a latched expression leaves the domain of a function. They make the moment
    /// at which a signal stops being a number independent of when anyone happens to look at it.
    pub(super) fn domain_edges(&mut self, graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
        let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
        let mut edges = Vec::new();
        for node in graph.cone(roots) {
            let Definition::Apply(op, [a, b, _]) = graph.definition(node) else { continue };
            let operands = match op {
                _ if !graph.reads(a, &bank::FLOWING) => continue,
                Op::Pow if graph.value(b).is_some_and(|power| power.fract() == 0.0) => continue,
                Op::Sqrt | Op::Log | Op::Log10 | Op::Pow => [zero, a],
                Op::Asin | Op::Acos => [graph.apply(Op::Abs, &[a]), one],
                _ => continue,
            };
            let edge = self.add(graph, Op::LessOrEqual, operands, false);
            edges.push(graph.leaf(bank::LATCH, edge));
        }
        edges
    }

    /// The switches that latched roots read, and those within them.
    pub(super) fn within(&self, graph: &Graph, roots: &[Node]) -> Vec<usize> {
        let mut is_found = vec![false; self.all.len()];
        let mut frontier = roots.to_vec();
        while !frontier.is_empty() {
            let new = graph
                .leaves(&frontier, bank::LATCH)
                .into_iter()
                .filter(|&switch| !std::mem::replace(&mut is_found[switch], true));
            frontier = new.map(|switch| self.all[switch].value).collect();
        }
        (0..is_found.len()).filter(|&switch| is_found[switch]).collect()
    }

    fn add(&mut self, graph: &mut Graph, op: Op, [a, b]: [Node; 2], jumps: bool) -> usize {
        let value = graph.apply(op, &[a, b]);
        let number = *self.numbers.entry(value).or_insert(self.all.len());
        if number == self.all.len() {
            let argument = if op.arity() == 2 { graph.apply(Op::Sub, &[b, a]) } else { a };
            let unlatch = |_: &mut Graph, definition| match definition {
                Definition::Leaf(_, inner) => Some(self.all[inner as usize].live),
                _ => None,
            };
            let live = graph.rewrite(&[value], &[bank::LATCH], unlatch)[0];
            self.all.push(Switch { op, value, live, argument, jumps, close_up: None });
        }
        self.all[number].jumps |= jumps;
        number
    }

    /// The arguments for which a switch keeps its latched value.
    #[inline]
    fn region(&self, graph: &Graph, switch: usize, held: &Held<'_>) -> Interval {
        let (latched, infinity) = (held[bank::LATCH][switch], f64::INFINITY);
        let (low, high) = match self.all[switch].op {
            _ if latched.is_nan() => (latched, latched),
            Op::Floor => (latched, latched + 1.0),
            Op::Locate(column) => {
                let (knots, piece) = (graph.column(column), latched as usize);
                (
                    piece.checked_sub(1).map_or(-infinity, |left| knots[left]),
                    knots.get(piece).copied().unwrap_or(infinity),
                )
            }
            _ if latched == 1.0 => (0.0, infinity),
            _ => (-infinity, 0.0),
        };
        Interval { low, high }
    }

    /// How far inside its region a switch's argument is.
    pub(super) fn margin(&mut self, graph: &Graph, switch: usize, banks: &Held<'_>) -> f64 {
        let (region, mut results) = (self.region(graph, switch, banks), [0.0; 2]);
        self.close_up(graph, switch).0.run(banks, &mut results);
        (results[1] - region.low).min(region.high - results[1])
    }

    /// Likewise, from the switch's fresh value and argument, and negative exactly if it has turned.
    pub(super) fn sampled_margin(
        &self,
        graph: &Graph,
        switch: usize,
        banks: &Held<'_>,
        [value, argument]: [f64; 2],
    ) -> f64 {
        let region = self.region(graph, switch, banks);
        signed_margin(
            (argument - region.low).min(region.high - argument),
            is_same(value, banks[bank::LATCH][switch]),
        )
    }

    /// The first tick after `after` at which a watched switch turns. `arguments` bounds all their arguments
    /// over the whole step at once, which dismisses those that are far from turning.
    #[inline]
    pub(super) fn first_crossing(
        &mut self,
        graph: &Graph,
        (watched, arguments): (&[usize], &mut Bounds<Interval>),
        held: &Held<'_>,
        step: &Step,
        after: u64,
    ) -> Option<u64> {
        let over_step = |Leaf { bank, index }| {
            let (low, high) = match bank {
                bank::TIME => (step.scale().time(after + 1), step.scale().time(step.last_tick())),
                bank::STATE => step.bounds(index),
                _ => return Interval::from(held[bank][index]),
            };
            Interval { low, high }
        };
        let mut earliest = None;
        for (&switch, &range) in watched.iter().zip(arguments.run(over_step)) {
            let (region, last) =
                (self.region(graph, switch, held), earliest.map_or(step.last_tick(), |tick| tick - 1));
            if !is_inside(range, region) && after < last {
                let (latched, (tape, bounds)) = (held[bank::LATCH][switch], self.close_up(graph, switch));
                earliest = search::first_crossing(
                    &mut CloseUp { tape, bounds, region, latched, held, step },
                    after + 1,
                    last,
                )
                .or(earliest);
            }
        }
        earliest
    }

    fn close_up(&mut self, graph: &Graph, switch: usize) -> &mut (Tape, Bounds<Taylor>) {
        let Switch { value, argument, close_up, .. } = &mut self.all[switch];
        close_up.get_or_insert_with(|| {
            Box::new((Tape::new(graph, &[*value, *argument]), Bounds::new(graph, &[*argument])))
        })
    }
}

/// Whether all of a range is strictly inside a region, or both are NaN.
#[inline]
fn is_inside(range: Interval, region: Interval) -> bool {
    (range.low > region.low && range.high < region.high) || (range.low.is_nan() && region.low.is_nan())
}

/// One switch over one step.
struct CloseUp<'a> {
    tape: &'a mut Tape,
    bounds: &'a mut Bounds<Taylor>,
    region: Interval,
    latched: f64,
    held: &'a Held<'a>,
    step: &'a Step,
}

impl Enclosed for CloseUp<'_> {
    fn judge(&mut self, first: u64, last: u64) -> Verdict {
        let Self { step, held, region, .. } = *self;
        let model = |Leaf { bank, index }| match bank {
            bank::TIME => {
                let (start, end) = (step.scale().time(first), step.scale().time(last));
                Taylor::new(
                    [start.midpoint(end), (end - start) / 2.0, 0.0, 0.0, 0.0],
                    2.0 * f64::EPSILON * end,
                )
            }
            bank::STATE => Taylor::new(step.polynomial(first, last, index), step.rounding(index)),
            _ => Taylor::from(held[bank][index]),
        };
        let argument = self.bounds.run(model).next().expect("there is one root");
        let range = argument.range();
        // An argument that overflows has no polynomial, but an open region holds it all the same.
        let is_clear = (range.low > region.low || region.low == f64::NEG_INFINITY)
            && (range.high < region.high || region.high == f64::INFINITY);
        match (argument.has_gaps(), is_inside(range, region)) {
            (false, true) => Verdict::Holds,
            _ if is_clear || range.as_point().is_some() || argument.is_monotonic() => {
                Verdict::TurnsAtMostOnce
            }
            (false, _) if region.low.is_nan() => Verdict::TurnsAtMostOnce,
            _ => Verdict::Unknown,
        }
    }

    fn has_turned(&mut self, tick: u64) -> bool {
        let Self { step, held, latched, .. } = *self;
        let at_tick = |Leaf { bank, index }| match bank {
            bank::TIME => step.scale().time(tick),
            bank::STATE => step.value_at(tick, index),
            _ => held[bank][index],
        };
        let mut results = [0.0; 2];
        self.tape.run_with(at_tick, &mut results);
        !is_same(results[0], latched)
    }
}

/// A distance from a boundary, made negative exactly if that has been crossed.
pub(super) fn signed_margin(distance: f64, holds: bool) -> f64 {
    if holds { distance.abs() } else { -distance.abs().max(f64::MIN_POSITIVE) }
}

/// Equality under which NaN is itself.
#[inline]
pub(super) fn is_same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}
