//! Concrete times for a sequence of waits.
//!
//! A clock's value is the time since it was last set. So a constraint on clocks is one on the difference of
//! two instants of the run, and the earliest instants that satisfy them all are longest paths in a graph.

use crate::program::Reset;
use crate::zone::{Bound, Constraint};

/// One wait. Leg `n` lasts from instant `n` to instant `n + 1`.
pub(super) struct Leg<'a> {
    /// The clocks that are set as it begins.
    pub resets: &'a [Reset],
    pub entry: Vec<Constraint>,
    pub exit: Vec<Constraint>,
    pub may_delay: bool,
}

/// The instant at which a clock was last set, and the value that it got.
type Origin = (usize, i64);

/// `instants[later] - instants[earlier]` keeps to `bound`.
struct Gap {
    later: usize,
    earlier: usize,
    bound: Bound,
}

pub(super) struct Schedule {
    /// In units of `1 / scale`.
    instants: Vec<i128>,
    scale: i128,
    origins: Vec<Origin>,
}

/// The earliest schedule, in the roundest fractions that will do. There is none if the constraints contradict.
pub(super) fn schedule(legs: &[Leg<'_>], dimension: usize) -> Option<Schedule> {
    let mut origins = vec![(0, 0); dimension];
    let mut gaps = Vec::new();
    for (start, leg) in legs.iter().enumerate() {
        for reset in leg.resets {
            origins[reset.clock] = (start, reset.value.into());
        }
        gaps.push(Gap { later: start, earlier: start + 1, bound: Bound::ZERO });
        if !leg.may_delay {
            gaps.push(Gap { later: start + 1, earlier: start, bound: Bound::ZERO });
        }
        for (instant, constraints) in [(start, &leg.entry), (start + 1, &leg.exit)] {
            origins[0] = (instant, 0);
            gaps.extend(constraints.iter().map(|constraint| {
                let ((earlier, added), (later, subtracted)) =
                    (origins[constraint.left], origins[constraint.right]);
                Gap { later, earlier, bound: constraint.bound.plus(Bound::weak(subtracted - added)) }
            }));
        }
    }
    let earliest = earliest(&gaps, legs.len() + 1)?;
    // Any scale above the greatest count of small steps fits, and that count is below the number of instants.
    [2, 4].into_iter().chain((1..=12).map(|digits| 10_i128.pow(digits))).find_map(|scale| {
        let instants: Vec<i128> =
            earliest.iter().map(|&(whole, steps)| i128::from(whole) * scale + i128::from(steps)).collect();
        let kept = |gap: &Gap| {
            let slack = i128::from(gap.bound.value()) * scale - (instants[gap.later] - instants[gap.earlier]);
            slack >= gap.bound.is_strict().into()
        };
        gaps.iter().all(kept).then(|| Schedule { instants, scale, origins: origins.clone() })
    })
}

/// Bellman and Ford's method. Each instant is a whole time plus a number of infinitesimal steps.
fn earliest(gaps: &[Gap], count: usize) -> Option<Vec<(i64, i64)>> {
    let mut instants = vec![(0, 0); count];
    for _ in 0..=count {
        let mut changed = false;
        // Pushes travel both ways along the run, so each round sweeps it in both directions.
        for gap in gaps.iter().chain(gaps.iter().rev()) {
            let (whole, steps) = instants[gap.later];
            let needed = (whole - gap.bound.value(), steps + i64::from(gap.bound.is_strict()));
            if needed > instants[gap.earlier] {
                (instants[gap.earlier], changed) = (needed, true);
            }
        }
        if !changed {
            return Some(instants);
        }
    }
    None
}

impl Schedule {
    fn real(&self, units: i128) -> f64 {
        units as f64 / self.scale as f64
    }

    pub(super) fn delay(&self, leg: usize) -> f64 {
        self.real(self.instants[leg + 1] - self.instants[leg])
    }

    pub(super) fn end(&self, leg: usize) -> f64 {
        self.real(self.instants[leg + 1])
    }

    /// The values of clocks 1, 2 and so on as the last leg ends.
    pub(super) fn final_clocks(&self) -> impl Iterator<Item = f64> {
        let now = self.instants[self.instants.len() - 1];
        self.origins[1..]
            .iter()
            .map(move |&(set, value)| self.real(now - self.instants[set] + i128::from(value) * self.scale))
    }
}
