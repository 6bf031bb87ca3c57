//! Upper bounds on a difference of clocks.

/// `< value` or `<= value`, stored as twice the value plus one if weak. Tighter bounds are then smaller.
///
/// A model's constants have 32 bits, so sums of them along any path that fits in memory cannot overflow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bound(pub i64);

impl Bound {
    pub(crate) const NONE: Self = Self(i64::MAX);
    pub(crate) const ZERO: Self = Self::weak(0);

    pub(crate) const fn weak(value: i64) -> Self {
        Self(2 * value + 1)
    }

    pub(crate) const fn strict(value: i64) -> Self {
        Self(2 * value)
    }

    pub(crate) fn new(value: i64, strict: bool) -> Self {
        if strict { Self::strict(value) } else { Self::weak(value) }
    }

    pub(crate) fn value(self) -> i64 {
        self.0 >> 1
    }

    pub(crate) fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bound on the sum of two differences.
    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            Self::NONE
        } else {
            Self(self.0 + other.0 - ((self.0 | other.0) & 1))
        }
    }
}

/// `left - right` keeps to `bound`. Clock 0 is always zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Constraint {
    pub left: usize,
    pub right: usize,
    pub bound: Bound,
}

impl Constraint {
    pub(crate) fn negated(self) -> Self {
        Self { left: self.right, right: self.left, bound: Bound(1 - self.bound.0) }
    }
}
