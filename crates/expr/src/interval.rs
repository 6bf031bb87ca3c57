//! Interval arithmetic.
//!
//! Rounding is to nearest, not outward. What is enclosed is the value that the same operations give in
//! floating point, and since rounding is monotonic, that holds to within the maths library's last bit.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::Op;

/// A set of numbers that operations can be carried out on: [`Interval`] or [`crate::Taylor`].
pub trait Enclosure: Copy + From<f64> {
    /// All values that it may take.
    fn range(&self) -> Interval;

    /// Encloses an operation of which some operand varies.
    fn apply(op: Op, a: &Self, b: &Self) -> Self;
}

/// The numbers from `low` to `high`. Both are NaN if no value is a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
}

impl From<f64> for Interval {
    fn from(value: f64) -> Self {
        Self { low: value, high: value }
    }
}

impl Interval {
    /// Anything, NaN included.
    pub(crate) const ENTIRE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The one value that it holds, which may be NaN.
    #[inline]
    pub fn as_point(self) -> Option<f64> {
        if self.low < self.high { None } else { Some(self.low) }
    }

    /// The greatest absolute value.
    pub(crate) fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub(crate) fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The values for which an operation's first operand gives a number.
    pub(crate) fn domain(op: Op, second: Self) -> Self {
        let is_whole = second.as_point().is_some_and(|power| power.fract() == 0.0);
        match op {
            Op::Pow if is_whole => Self::ENTIRE,
            Op::Sqrt | Op::Log | Op::Log10 | Op::Pow => Self { low: 0.0, high: f64::INFINITY },
            Op::Log1p => Self { low: -1.0, high: f64::INFINITY },
            Op::Asin | Op::Acos => Self { low: -1.0, high: 1.0 },
            _ => Self::ENTIRE,
        }
    }

    /// The least interval around these values, or everything if one is NaN.
    #[inline]
    fn hull<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ENTIRE;
        }
        Self {
            low: values.into_iter().fold(f64::INFINITY, f64::min),
            high: values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        }
    }

    /// The image under a function that only rises or only falls.
    fn monotonic(self, function: impl Fn(f64) -> f64) -> Self {
        Self::hull([function(self.low), function(self.high)])
    }

    /// For a function that is monotonic in each operand, whatever the other is.
    #[inline]
    fn corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self::hull([
            function(self.low, other.low),
            function(self.low, other.high),
            function(self.high, other.low),
            function(self.high, other.high),
        ])
    }

    fn abs(self) -> Self {
        Self { low: self.low.max(-self.high).max(0.0), high: self.magnitude() }
    }

    /// Whether it holds `phase` plus some multiple of `period`, or is too far out to tell.
    fn contains_phase(self, phase: f64, period: f64) -> bool {
        // The subtraction, the division, and π itself are each rounded. Erring towards yes only widens a
        // bound.
        let slack = 4.0 * f64::EPSILON * self.magnitude();
        ((self.high + slack - phase) / period).floor() >= ((self.low - slack - phase) / period).ceil()
    }

    /// The image under the sine or the cosine, which has a maximum at `crest`.
    fn sinusoid(self, function: impl Fn(f64) -> f64, crest: f64) -> Self {
        let ends = self.monotonic(function);
        let low = if self.contains_phase(crest + PI, TAU) { -1.0 } else { ends.low };
        Self { low, high: if self.contains_phase(crest, TAU) { 1.0 } else { ends.high } }
    }

    fn power(self, exponent: Self) -> Self {
        match exponent.as_point() {
            Some(even) if even % 2.0 == 0.0 => self.abs().monotonic(|base| base.powf(even)),
            // A pole at zero, with opposite signs on its two sides.
            Some(odd) if odd < 0.0 && odd.fract() == 0.0 && self.contains(0.0) => Self::ENTIRE,
            _ => self.corners(exponent, f64::powf),
        }
    }
}

impl Enclosure for Interval {
    #[inline]
    fn range(&self) -> Self {
        *self
    }

    #[inline]
    fn apply(op: Op, &a: &Self, &b: &Self) -> Self {
        let domain = Self::domain(op, b);
        match op {
            Op::Add => Self::hull([a.low + b.low, a.high + b.high]),
            Op::Sub => Self::hull([a.low - b.high, a.high - b.low]),
            Op::Mul => a.corners(b, |a, b| a * b),
            Op::Div if b.contains(0.0) => Self::ENTIRE,
            Op::Div => a.corners(b, |a, b| a / b),
            Op::NoEvent => a,
            Op::Neg => Self { low: -a.high, high: -a.low },
            Op::Square => a.abs().monotonic(|a| a * a),
            Op::Abs => a.abs(),
            Op::Min => Self { low: a.low.min(b.low), high: a.high.min(b.high) },
            Op::Max => Self { low: a.low.max(b.low), high: a.high.max(b.high) },
            // Wholly outside the domain. But a varying exponent passes whole numbers, which allow a negative
            // base.
            _ if (a.high < domain.low || a.low > domain.high)
                && (op != Op::Pow || b.as_point().is_some()) =>
            {
                f64::NAN.into()
            }
            // Partly outside the domain, so some values are NaN.
            _ if a.low < domain.low || a.high > domain.high => Self::ENTIRE,
            Op::Pow => a.power(b),
            Op::Sqrt => a.monotonic(f64::sqrt),
            Op::Exp => a.monotonic(f64::exp),
            Op::Log => a.monotonic(f64::ln),
            Op::Log10 => a.monotonic(f64::log10),
            Op::Sin => a.sinusoid(f64::sin, FRAC_PI_2),
            Op::Cos => a.sinusoid(f64::cos, 0.0),
            Op::Tan if a.contains_phase(FRAC_PI_2, PI) => Self::ENTIRE,
            Op::Tan => a.monotonic(f64::tan),
            Op::Asin => a.monotonic(f64::asin),
            Op::Acos => a.monotonic(f64::acos),
            Op::Atan => a.monotonic(f64::atan),
            // The box touches the branch cut along the negative x axis.
            Op::Atan2 if a.contains(0.0) && b.low <= 0.0 => Self { low: -PI, high: PI },
            Op::Atan2 => a.corners(b, f64::atan2),
            Op::Sinh => a.monotonic(f64::sinh),
            Op::Cosh => a.abs().monotonic(f64::cosh),
            Op::Tanh => a.monotonic(f64::tanh),
            Op::Expm1 => a.monotonic(f64::exp_m1),
            Op::Log1p => a.monotonic(f64::ln_1p),
            Op::Hypot => a.abs().corners(b.abs(), f64::hypot),
            // The operations that jump.
            _ => Self::ENTIRE,
        }
    }
}
