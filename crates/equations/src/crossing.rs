//! The search for the first tick of a step at which a switch differs from its latch.

use hybridge_continuous::Step;
use hybridge_continuous::search::{self, Enclosed, Verdict};
use hybridge_expr::{Bounds, Enclosure, Graph, Interval, Leaf, Op, Taylor};

use crate::bank::{self, Banks};
use crate::switches::{Evaluators, Switch, Switches, is_same};

/// The arguments for which a switch keeps its latched value.
#[inline]
fn region(graph: &Graph, switch: &Switch, latched: f64) -> Interval {
    let infinity = f64::INFINITY;
    let (low, high) = match switch.op {
        _ if latched.is_nan() => (latched, latched),
        Op::Floor => (latched, latched + 1.0),
        Op::Locate(column) => {
            let (knots, piece) = (graph.column(column), latched as usize);
            let left = piece.checked_sub(1).map_or(-infinity, |left| knots[left]);
            (left, knots.get(piece).copied().unwrap_or(infinity))
        }
        _ if latched == 1.0 => (0.0, infinity),
        _ => (-infinity, 0.0),
    };
    Interval { low, high }
}

/// How far inside its region a switch's argument is.
pub(crate) fn margin(graph: &Graph, switches: &mut Switches, switch: usize, banks: &Banks<'_>) -> f64 {
    let region = region(graph, &switches[switch], banks[bank::LATCH][switch]);
    let mut value_and_argument = [0.0; 2];
    switches.evaluators(graph, switch).value_and_argument.run(banks, &mut value_and_argument);
    let [_, argument] = value_and_argument;
    (argument - region.low).min(region.high - argument)
}

/// Likewise, from the switch's fresh value and argument, and negative exactly if it has turned.
pub(crate) fn sampled_margin(graph: &Graph, switch: &Switch, latched: f64, value: f64, argument: f64) -> f64 {
    let region = region(graph, switch, latched);
    signed_margin((argument - region.low).min(region.high - argument), is_same(value, latched))
}

/// A distance from a boundary, made negative exactly if that has been crossed.
pub fn signed_margin(distance: f64, holds: bool) -> f64 {
    if holds { distance.abs() } else { -distance.abs().max(f64::MIN_POSITIVE) }
}

/// One step, and the values that stay as they are during it.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) held: &'a Banks<'a>,
    pub(crate) step: &'a Step,
}

impl Search<'_> {
    /// The first tick after `after` at which one of `watched` turns. `arguments` bounds all their arguments
    /// over the whole step at once, which dismisses those that are far from turning.
    #[inline]
    pub(crate) fn first_crossing(
        self,
        switches: &mut Switches,
        watched: &[usize],
        arguments: &mut Bounds<Interval>,
        after: u64,
    ) -> Option<u64> {
        let Self { graph, held, step } = self;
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
            let latched = held[bank::LATCH][switch];
            let region = region(graph, &switches[switch], latched);
            // Only a turn before the earliest so far is of interest.
            let last = earliest.map_or(step.last_tick(), |tick| tick - 1);
            if !is_inside(range, region) && after < last {
                let evaluators = switches.evaluators(graph, switch);
                let mut one = SwitchOverStep { search: self, evaluators, region, latched };
                earliest = search::first_crossing(&mut one, after + 1, last).or(earliest);
            }
        }
        earliest
    }
}

/// Whether all of a range is strictly inside a region, or both are NaN.
#[inline]
fn is_inside(range: Interval, region: Interval) -> bool {
    (range.low > region.low && range.high < region.high) || (range.low.is_nan() && region.low.is_nan())
}

struct SwitchOverStep<'a> {
    search: Search<'a>,
    evaluators: &'a mut Evaluators,
    region: Interval,
    latched: f64,
}

impl Enclosed for SwitchOverStep<'_> {
    fn judge(&mut self, first: u64, last: u64) -> Verdict {
        let (Search { step, held, .. }, region) = (self.search, self.region);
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
        let argument = self.evaluators.argument_model.run(model).next().expect("there is one root");
        let range = argument.range();
        // An argument that overflows has no polynomial, but an open region holds it all the same.
        let is_clear = (range.low > region.low || region.low == f64::NEG_INFINITY)
            && (range.high < region.high || region.high == f64::INFINITY);
        if !argument.has_gaps() && is_inside(range, region) {
            Verdict::Holds
        } else if is_clear || range.as_point().is_some() || argument.is_monotonic() {
            Verdict::TurnsAtMostOnce
        } else if !argument.has_gaps() && region.low.is_nan() {
            // It was latched as NaN, and is a number throughout.
            Verdict::TurnsAtMostOnce
        } else {
            Verdict::Unknown
        }
    }

    fn has_turned(&mut self, tick: u64) -> bool {
        let Search { step, held, .. } = self.search;
        let at_tick = |Leaf { bank, index }| match bank {
            bank::TIME => step.scale().time(tick),
            bank::STATE => step.value_at(tick, index),
            _ => held[bank][index],
        };
        let mut value_and_argument = [0.0; 2];
        self.evaluators.value_and_argument.run_with(at_tick, &mut value_and_argument);
        !is_same(value_and_argument[0], self.latched)
    }
}
