//! One zone.

use super::{Bound, Constraint};

/// The lower or upper bound of a clock that nothing compares: every value lies beyond it.
pub(crate) const NEVER_COMPARED: i64 = -1;

/// A zone that is not empty, in canonical form: each entry is the tightest bound that the others imply.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Zone {
    dimension: usize,
    bounds: Vec<Bound>,
}

impl Zone {
    /// All clocks at zero. The dimension counts clock 0.
    pub(crate) fn origin(dimension: usize) -> Self {
        Self { dimension, bounds: vec![Bound::ZERO; dimension * dimension] }
    }

    /// The rows of a matrix that is already canonical.
    pub(crate) fn from_bounds(dimension: usize, bounds: Vec<Bound>) -> Self {
        Self { dimension, bounds }
    }

    /// The valuations that no constraint with integer bounds tells from `clocks`, which are in `1 / scale`.
    pub(crate) fn around(clocks: &[i64], scale: i64) -> Self {
        let bound = |difference: i64| match difference.rem_euclid(scale) {
            0 => Bound::weak(difference / scale),
            _ => Bound::strict(difference.div_euclid(scale) + 1),
        };
        let bounds =
            clocks.iter().flat_map(|left| clocks.iter().map(move |right| bound(left - right))).collect();
        Self { dimension: clocks.len(), bounds }
    }

    pub(crate) fn bounds(&self) -> &[Bound] {
        &self.bounds
    }

    #[inline]
    pub(crate) fn bound(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.dimension + right]
    }

    #[inline]
    fn set(&mut self, left: usize, right: usize, bound: Bound) {
        self.bounds[left * self.dimension + right] = bound;
    }

    pub(crate) fn constraints(&self) -> impl Iterator<Item = Constraint> {
        let pairs = (0..self.dimension).flat_map(|left| (0..self.dimension).map(move |right| (left, right)));
        let all = pairs.map(|(left, right)| Constraint { left, right, bound: self.bound(left, right) });
        all.filter(|constraint| constraint.left != constraint.right && constraint.bound != Bound::NONE)
    }

    pub(crate) fn includes(&self, other: &Self) -> bool {
        self.bounds.iter().zip(&other.bounds).all(|(own, other)| own >= other)
    }

    /// Whether some valuation in the zone satisfies the constraint.
    pub(crate) fn admits(&self, constraint: Constraint) -> bool {
        self.bound(constraint.right, constraint.left).plus(constraint.bound) >= Bound::ZERO
    }

    /// Whether every valuation does.
    pub(crate) fn implies(&self, constraint: Constraint) -> bool {
        self.bound(constraint.left, constraint.right) <= constraint.bound
    }

    /// Keeps the valuations that satisfy the constraint. If none does, it changes nothing and says so.
    pub(crate) fn constrain(&mut self, constraint: Constraint) -> bool {
        if self.implies(constraint) {
            return true;
        }
        if !self.admits(constraint) {
            return false;
        }
        for row in 0..self.dimension {
            let through = self.bound(row, constraint.left).plus(constraint.bound);
            if through < self.bound(row, constraint.right) {
                self.relax(row, through, constraint.right);
            }
        }
        true
    }

    /// Tightens `row` by the paths that reach `via` within `to_via`.
    #[inline]
    fn relax(&mut self, row: usize, to_via: Bound, via: usize) {
        let rows = [row, via].map(|index| index * self.dimension..(index + 1) * self.dimension);
        // A row cannot tighten itself, as no cycle is negative.
        if let Ok([row, via]) = self.bounds.get_disjoint_mut(rows) {
            for (entry, onward) in row.iter_mut().zip(via) {
                *entry = (*entry).min(to_via.plus(*onward));
            }
        }
    }

    /// The part that satisfies all the constraints, if there is one.
    pub(crate) fn satisfying(mut self, constraints: impl IntoIterator<Item = Constraint>) -> Option<Self> {
        constraints.into_iter().all(|constraint| self.constrain(constraint)).then_some(self)
    }

    /// As [`Self::satisfying`], but it makes no copy where one constraint alone rules the zone out.
    pub(crate) fn part(&self, constraints: &[Constraint]) -> Option<Self> {
        let hopeful = constraints.iter().all(|constraint| self.admits(*constraint));
        hopeful.then(|| self.clone().satisfying(constraints.iter().copied()))?
    }

    pub(crate) fn intersection(&self, other: &Self) -> Option<Self> {
        self.clone().satisfying(other.constraints())
    }

    /// All that a delay leads to.
    pub(crate) fn future(mut self) -> Self {
        for clock in 1..self.dimension {
            self.set(clock, 0, Bound::NONE);
        }
        self
    }

    /// All that a delay within `invariant` leads to. The zone must satisfy the invariant.
    pub(crate) fn future_within(self, invariant: &[Constraint]) -> Self {
        let mut future = self.future();
        for constraint in invariant {
            future.constrain(*constraint);
        }
        future
    }

    /// All from which a delay leads here.
    pub(crate) fn past(mut self) -> Self {
        for clock in 1..self.dimension {
            let lowest =
                (1..self.dimension).map(|other| self.bound(other, clock)).fold(Bound::ZERO, Bound::min);
            self.set(0, clock, lowest);
        }
        self
    }

    pub(crate) fn reset(&mut self, clock: usize, value: i64) {
        for other in (0..self.dimension).filter(|other| *other != clock) {
            self.set(clock, other, Bound::weak(value).plus(self.bound(0, other)));
            self.set(other, clock, self.bound(other, 0).plus(Bound::weak(-value)));
        }
    }

    /// Forgets what no guard can tell, given the largest constant that each clock is compared with from
    /// below and from above. Every valuation that this adds is simulated by one that was there.
    ///
    /// It is Extra⁺LU of Behrmann, Bouyer, Larsen and Pelánek, "Lower and Upper Bounds in Zone-Based
    /// Abstractions of Timed Automata" (2006).
    pub(crate) fn extrapolate(&mut self, lower: &[i64], upper: &[i64]) {
        let mut changed = false;
        let (floors, rows) = self.bounds.split_at_mut(self.dimension);
        let beyond = |floor: Bound, constant: i64| floor < Bound::weak(-constant);
        for (left, row) in (1..).zip(rows.chunks_exact_mut(self.dimension)) {
            let row_is_beyond = beyond(floors[left], lower[left]);
            for (right, entry) in row.iter_mut().enumerate() {
                let forgotten = row_is_beyond
                    || *entry > Bound::weak(lower[left])
                    || (right != 0 && beyond(floors[right], upper[right]));
                if forgotten && left != right && *entry != Bound::NONE {
                    (*entry, changed) = (Bound::NONE, true);
                }
            }
        }
        for (floor, &constant) in floors.iter_mut().zip(upper).skip(1) {
            if beyond(*floor, constant) {
                (*floor, changed) = (Bound::strict(-constant).min(Bound::ZERO), true);
            }
        }
        if changed {
            self.close();
        }
    }

    /// Floyd and Warshall's shortest paths. Extrapolation leaves many clocks without any upper bound,
    /// and no path leads on from those.
    fn close(&mut self) {
        for via in 0..self.dimension {
            if (0..self.dimension).all(|other| other == via || self.bound(via, other) == Bound::NONE) {
                continue;
            }
            for row in 0..self.dimension {
                let to_via = self.bound(row, via);
                if to_via != Bound::NONE {
                    self.relax(row, to_via, via);
                }
            }
        }
    }
}
