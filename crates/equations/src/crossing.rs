//! The search for the first tick of a step at which a switch differs from its latch.

use hybridge_continuous::search::{self, Enclosed, Verdict, landing};
use hybridge_expr::{Bounds, Enclosure, Graph, Interval, Leaf, Op};

use crate::bank::{self, Banks};
use crate::curves::OverStep;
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

/// A switch whose argument comes within this fraction of its own range of a boundary may land on that.
const NEAR: f64 = 1.0 / 64.0;

/// The switches over one step.
pub(crate) struct Search<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) switches: &'a mut Switches,
    pub(crate) over: OverStep<'a>,
}

impl Search<'_> {
    /// The first tick after `after` at which one of `watched` turns. `arguments` bounds all their arguments
    /// over the whole step at once, which dismisses those that are far from turning. The others go into `near`.
    #[inline]
    pub(crate) fn first_crossing(
        &mut self,
        watched: &[usize],
        arguments: &mut Bounds<Interval>,
        after: u64,
        near: &mut Vec<usize>,
    ) -> Option<u64> {
        let (graph, over, step) = (self.graph, self.over, self.over.step);
        let (from, to) = (step.scale().time(after), step.scale().time(step.last_tick()));
        let mut earliest = None;
        near.clear();
        for (&switch, &range) in watched.iter().zip(arguments.run(|leaf| over.interval(leaf, from, to))) {
            let latched = over.held[bank::LATCH][switch];
            let region = region(graph, &self.switches[switch], latched);
            let slack = NEAR * (range.high - range.low);
            if is_inside(Interval { low: range.low - slack, high: range.high + slack }, region) {
                continue;
            }
            if slack > 0.0 && can_land(self.switches[switch].op, latched) {
                near.push(switch);
            }
            // Only a turn before the earliest so far is of interest.
            let last = earliest.map_or(step.last_tick(), |tick| tick - 1);
            if !is_inside(range, region) && after < last {
                let evaluators = self.switches.evaluators(graph, switch);
                let mut one = SwitchOverStep { over, evaluators, region, latched };
                earliest = search::first_crossing(&mut one, after + 1, last).or(earliest);
            }
        }
        earliest
    }

    /// The first tick at which a switch turns or can [land](landing), given the first at which one turns.
    #[inline]
    pub(crate) fn first_landing(
        &mut self,
        near: &[usize],
        after: u64,
        crossing: Option<u64>,
        state: &mut Vec<f64>,
    ) -> Option<u64> {
        if near.is_empty() {
            return crossing;
        }
        state.resize(self.over.step.states(), 0.0);
        for tick in
            landing::ticks_to_try(self.over.step, after, crossing).filter(|&tick| Some(tick) != crossing)
        {
            for &switch in near {
                for &index in &self.switches.evaluators(self.graph, switch).states {
                    state[index] = self.over.step.value_at(tick, index);
                }
                if self.land(switch, tick, state).is_some() {
                    return Some(tick);
                }
            }
        }
        crossing
    }

    /// Lands on the boundary of each switch that can, and returns the time if there was one.
    pub(crate) fn land_all(&mut self, near: &[usize], tick: u64, state: &mut [f64]) -> Option<f64> {
        let mut latest = None;
        for &switch in near {
            if let Some(t) = self.land(switch, tick, state) {
                latest = Some(t.max(latest.unwrap_or(t)));
            }
        }
        latest
    }

    fn land(&mut self, switch: usize, tick: u64, state: &mut [f64]) -> Option<f64> {
        let (over, is_comparison) = (self.over, self.switches[switch].op.arity() == 2);
        let latched = over.held[bank::LATCH][switch];
        let reads_tracked = self.graph.reads(self.switches[switch].argument, &[bank::TRACKED]);
        let Evaluators { value_and_argument, states, .. } = self.switches.evaluators(self.graph, switch);
        let mut has_turned = |t, state: &[f64]| {
            let leaf_value = |leaf: Leaf| match leaf.bank {
                bank::TIME => t,
                bank::STATE => state[leaf.index],
                bank::TRACKED => over.curves.value(leaf.index, t),
                _ => over.value(leaf, tick),
            };
            let mut results = [0.0; 2];
            value_and_argument.run_with(leaf_value, &mut results);
            // `floor` and a table take their new value on the boundary only on the way up.
            if is_comparison { results[0] == 1.0 - latched } else { results[0] > latched }
        };
        if has_turned(over.step.scale().time(tick), state) {
            return None;
        }
        // A tracked value has gathered roundings as a state has, and moves only with the time.
        let time_roundings = if reads_tracked { landing::STATE_ROUNDINGS } else { landing::TIME_ROUNDINGS };
        landing::land(over.step, tick, states, time_roundings, state, has_turned)
    }
}

/// Whether a switch takes its new value on its boundary already. `x > 1` does not, and so is rightly late.
fn can_land(op: Op, latched: f64) -> bool {
    match op {
        Op::LessOrEqual => latched == 0.0,
        Op::Less => latched == 1.0,
        _ => !latched.is_nan(),
    }
}

/// Whether all of a range is strictly inside a region, or both are NaN.
#[inline]
fn is_inside(range: Interval, region: Interval) -> bool {
    (range.low > region.low && range.high < region.high) || (range.low.is_nan() && region.low.is_nan())
}

struct SwitchOverStep<'a> {
    over: OverStep<'a>,
    evaluators: &'a mut Evaluators,
    region: Interval,
    latched: f64,
}

impl Enclosed for SwitchOverStep<'_> {
    fn judge(&mut self, first: u64, last: u64) -> Verdict {
        let (over, step, region) = (self.over, self.over.step, self.region);
        let (from, to) = (step.scale().time(first), step.scale().time(last));
        let model = |leaf| over.model(leaf, from, to, |index| step.polynomial(first, last, index));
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
        let at_tick = |leaf| self.over.value(leaf, tick);
        let mut value_and_argument = [0.0; 2];
        self.evaluators.value_and_argument.run_with(at_tick, &mut value_and_argument);
        !is_same(value_and_argument[0], self.latched)
    }
}
