//! Taylor models (Makino and Berz): a polynomial in one variable from -1 to 1, plus a bound on the rest.
//!
//! Intervals forget that two values move together, so they cannot bound `x - y` while the two are equal, or
//! an energy that is conserved. A polynomial remembers, and its remainder shrinks with the fifth power of
//! the width. Each model also tracks how much rounding its value has gathered, which tells the search
//! where splitting further is pointless.

use std::f64::consts::{FRAC_PI_2, LN_10, PI};

use crate::{Enclosure, Interval, Op};

/// The number of coefficients: the polynomials have degree 4.
const TERMS: usize = 5;
/// A model that varies by no more than this many times its rounding is flat.
const FLAT: f64 = 4.0;

/// A function of one variable from -1 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Taylor {
    series: Series,
    /// The best bounds known, from the series and from interval arithmetic.
    range: Interval,
    /// Whether it may be NaN in places. The bounds hold for the other places.
    has_gaps: bool,
}

#[derive(Clone, Copy, Debug)]
struct Series {
    /// By rising power.
    coefficients: [f64; TERMS],
    /// A bound on the distance between the function and the polynomial.
    remainder: f64,
    /// An estimate of the floating-point error. Unlike the remainder, it does not shrink with the width.
    rounding: f64,
}

impl From<f64> for Taylor {
    fn from(value: f64) -> Self {
        Self { series: value.into(), range: value.into(), has_gaps: false }
    }
}

impl Taylor {
    /// A polynomial, by rising power, whose evaluation is off by at most `rounding`.
    pub fn new(coefficients: [f64; TERMS], rounding: f64) -> Self {
        Self::bounded(Series { coefficients, remainder: 0.0, rounding }, Interval::ENTIRE, false)
    }

    /// Whether it may be NaN in places.
    pub fn has_gaps(&self) -> bool {
        self.has_gaps
    }

    /// Whether, but for rounding, it only rises, only falls, or does neither.
    pub fn is_monotonic(&self) -> bool {
        let Series { coefficients: [_, c1, c2, c3, c4], remainder, rounding } = self.series;
        // From -1 to 1, the slope c1 + 2 c2 x + 3 c3 x² + 4 c4 x³ keeps its sign if c1 outweighs the rest.
        let keeps_direction =
            c1.abs() > 2.0 * c2.abs() + 3.0 * c3.abs() + 4.0 * c4.abs() && remainder <= rounding;
        keeps_direction || self.series.spread() <= FLAT * rounding
    }

    /// Joins a series with bounds from elsewhere, and drops the series if it says less than they do.
    fn bounded(series: Series, range: Interval, has_gaps: bool) -> Self {
        let Series { coefficients: [c0, c1, c2, c3, c4], remainder, rounding } = series;
        // An odd power ranges from -1 to 1, so it counts both ways. An even one ranges from 0 to 1.
        let slack = c1.abs() + c3.abs() + remainder + rounding;
        let radius = (range.high - range.low) / 2.0;
        if (c0 + c2 + c4 + slack).is_finite() && remainder <= radius {
            // The intersection of the two bounds, kept from being empty where rounding parts them.
            let low = (c0 + c2.min(0.0) + c4.min(0.0) - slack).max(range.low).min(range.high);
            let high = (c0 + c2.max(0.0) + c4.max(0.0) + slack).min(range.high).max(low);
            return Self { series, range: Interval { low, high }, has_gaps };
        }
        // The series becomes the interval itself: a constant, with the radius as its remainder.
        let middle = if radius.is_finite() { range.low + radius } else { 0.0 };
        Self {
            series: Series { remainder: radius, rounding: f64::EPSILON * middle.abs(), ..middle.into() },
            range,
            has_gaps,
        }
    }

    /// `op` of this model and another.
    fn binary(&self, op: Op, other: impl Into<Self>) -> Self {
        Self::apply(op, self, &other.into())
    }

    /// `op` of one model.
    fn unary(op: Op, operand: &Self) -> Self {
        Self::apply(op, operand, operand)
    }

    /// The series of an operation. It may be useless, or not even finite, which `bounded` sorts out.
    fn series(op: Op, a: &Self, b: &Self) -> Series {
        let exp = |operand: &Self| Self::unary(Op::Exp, operand);
        let cosine_of_arc =
            || Self::unary(Op::Sqrt, &Self::from(1.0).binary(Op::Sub, Self::unary(Op::Square, a)));
        match op {
            Op::Add => a.series.plus(b.series),
            Op::Sub => a.series.plus(b.series.scaled(-1.0)),
            Op::NoEvent => a.series,
            Op::Neg => a.series.scaled(-1.0),
            Op::Mul => a.series.times(b.series),
            Op::Square => a.series.times(a.series),
            Op::Div => a.series.times(b.power(-1.0)),
            Op::Sqrt => a.power(0.5),
            Op::Pow => match b.range.as_point() {
                Some(exponent) => a.power(exponent),
                None => exp(&Self::unary(Op::Log, a).binary(Op::Mul, *b)).series,
            },
            Op::Exp => a.compose(|_, x| x.exp(), a.expansion_range().high.exp()),
            Op::Log => a.logarithm(0.0, f64::ln),
            Op::Log10 => a.logarithm(0.0, f64::ln).scaled(1.0 / LN_10),
            Op::Log1p => a.logarithm(1.0, f64::ln_1p),
            Op::Expm1 => a.compose(
                |order, x| if order == 0 { x.exp_m1() } else { x.exp() },
                a.expansion_range().high.exp(),
            ),
            Op::Hypot => length(a, b),
            Op::Sin => a.compose(sine_derivative, 1.0),
            Op::Cos => a.compose(|order, x| sine_derivative(order + 1, x), 1.0),
            Op::Tan => Self::unary(Op::Sin, a).binary(Op::Div, Self::unary(Op::Cos, a)).series,
            Op::Sinh => exp(a).binary(Op::Sub, exp(&Self::unary(Op::Neg, a))).series.scaled(0.5),
            Op::Cosh => exp(a).binary(Op::Add, exp(&Self::unary(Op::Neg, a))).series.scaled(0.5),
            // tanh a = 1 − 2 / (exp(2a) + 1).
            Op::Tanh => {
                exp(&a.binary(Op::Mul, 2.0)).binary(Op::Add, 1.0).power(-1.0).scaled(-2.0).plus(1.0.into())
            }
            Op::Atan => angle(a, &1.0.into()),
            Op::Asin => angle(a, &cosine_of_arc()),
            Op::Acos => angle(a, &cosine_of_arc()).scaled(-1.0).plus(FRAC_PI_2.into()),
            // The angle jumps at the branch cut, so it has no series there.
            Op::Atan2 if Interval::apply(op, &a.range, &b.range) == (Interval { low: -PI, high: PI }) => {
                f64::NAN.into()
            }
            Op::Atan2 => angle(a, b),
            Op::Abs => a.abs(),
            // min and max are (a + b ∓ |a − b|) / 2, which keeps what the two have in common.
            Op::Min | Op::Max => {
                let gap = a.binary(Op::Sub, *b);
                let is_max = op == Op::Max;
                let is_a_above = gap.range.low >= 0.0;
                let is_a_below = gap.range.high <= 0.0;
                if (is_max && is_a_above) || (!is_max && is_a_below) {
                    a.series
                } else if is_a_above || is_a_below {
                    b.series
                } else {
                    let sign = if is_max { 1.0 } else { -1.0 };
                    a.series.plus(b.series).plus(gap.abs().scaled(sign)).scaled(0.5)
                }
            }
            _ => f64::NAN.into(),
        }
    }

    /// The range, widened to hold the point of expansion. Lagrange's remainder takes its derivative in there.
    fn expansion_range(&self) -> Interval {
        let centre = self.series.coefficients[0];
        Interval { low: self.range.low.min(centre), high: self.range.high.max(centre) }
    }

    fn abs(&self) -> Series {
        if self.range.low >= 0.0 || self.range.high <= 0.0 {
            return self.series.scaled(if self.range.low >= 0.0 { 1.0 } else { -1.0 });
        }
        // No polynomial follows the kink at zero, so only the range is kept.
        let half = self.range.magnitude() / 2.0;
        Series { remainder: half, rounding: self.series.rounding, ..half.into() }
    }

    fn power(&self, exponent: f64) -> Series {
        // The derivative of order n of x^p is p (p − 1) … (p − n + 1) x^(p − n).
        let falling = |order: usize| (0..order).map(|k| exponent - k as f64).product::<f64>();
        let derivative = |order: usize, x: f64| {
            // Past a whole exponent the derivatives vanish, even at x = 0 where the power is infinite.
            if falling(order) == 0.0 { 0.0 } else { falling(order) * x.powf(exponent - order as f64) }
        };
        let highest = Interval::apply(Op::Pow, &self.expansion_range(), &(exponent - TERMS as f64).into());
        self.compose(derivative, falling(TERMS).abs() * highest.magnitude())
    }

    /// The series of log(shift + x). `value` is that function, in a form that does not round the sum.
    fn logarithm(&self, shift: f64, value: fn(f64) -> f64) -> Series {
        let derivative = |order: usize, x: f64| match order {
            0 => value(x),
            _ => (1..order).map(|k| -(k as f64)).product::<f64>() / (shift + x).powi(order as i32),
        };
        // The fifth derivative, 24 / (shift + x)⁵, is greatest at the low end.
        self.compose(derivative, derivative(TERMS, self.expansion_range().low.max(0.0 - shift)))
    }

    /// Taylor's theorem, for a function with these derivatives and this bound on its fifth.
    fn compose(&self, derivative: impl Fn(usize, f64) -> f64, fifth: f64) -> Series {
        const FACTORIALS: [f64; TERMS + 1] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0];
        let centre = self.series.coefficients[0];
        let mut offset = self.series;
        offset.coefficients[0] = 0.0;
        let term = |order: usize| Series::from(derivative(order, centre) / FACTORIALS[order]);
        // Horner's rule in the offset from the centre, and then Lagrange's bound on the rest.
        let mut series = term(TERMS - 1);
        for order in (0..TERMS - 1).rev() {
            series = series.times(offset).plus(term(order));
        }
        series.remainder += fifth / FACTORIALS[TERMS] * offset.spread().powi(TERMS as i32);
        series
    }
}

/// The derivatives of the sine repeat: sin, cos, -sin, -cos.
fn sine_derivative(order: usize, x: f64) -> f64 {
    (if order.is_multiple_of(2) { x.sin() } else { x.cos() }) * if order % 4 < 2 { 1.0 } else { -1.0 }
}

/// The length of (x, y), worked out at a scale near 1, where the squares neither overflow nor vanish.
fn length(x: &Taylor, y: &Taylor) -> Series {
    let scale = x.range.magnitude().max(y.range.magnitude());
    let square = |side: &Taylor| Taylor::unary(Op::Square, &side.binary(Op::Mul, 1.0 / scale));
    square(x).binary(Op::Add, square(y)).power(0.5).scaled(scale)
}

/// The angle of (x, y) is that at the centre, plus the arc tangent of a small quotient, whose series is
/// short.
fn angle(y: &Taylor, x: &Taylor) -> Series {
    let y0 = y.series.coefficients[0];
    let x0 = x.series.coefficients[0];
    // The tangent of the angle between (x0, y0) and (x, y) is their cross product over their dot product.
    // That tells the angle only within a quarter turn, where the dot product is positive.
    let along = x.binary(Op::Mul, x0).binary(Op::Add, y.binary(Op::Mul, y0));
    if along.range.low <= 0.0 {
        return f64::NAN.into();
    }
    let tangent = y.binary(Op::Mul, x0).binary(Op::Sub, x.binary(Op::Mul, y0)).binary(Op::Div, along);
    let small = tangent.series;
    // atan u = u − u³/3, to within |u|⁵/5.
    let mut series = small.plus(small.times(small).times(small).scaled(-1.0 / 3.0)).plus(y0.atan2(x0).into());
    series.remainder += tangent.range.magnitude().powi(5) / 5.0;
    series
}

impl Enclosure for Taylor {
    fn range(&self) -> Interval {
        self.range
    }

    fn apply(op: Op, a: &Self, b: &Self) -> Self {
        let domain = Interval::domain(op, b.range);
        let straddles = |edge: f64| a.range.low < edge && edge <= a.range.high;
        let has_gaps = straddles(domain.low) || (a.range.low <= domain.high && domain.high < a.range.high);
        // The bounds are for the places where the result is a number, so the operand is clipped to the
        // domain.
        let inside = if has_gaps {
            Interval { low: a.range.low.max(domain.low), high: a.range.high.min(domain.high) }
        } else {
            a.range
        };
        let range = Interval::apply(op, &inside, &b.range);
        if range.low.is_nan() {
            return f64::NAN.into();
        }
        let series = if has_gaps { f64::NAN.into() } else { Self::series(op, a, b) };
        Self::bounded(series, range, has_gaps || a.has_gaps || b.has_gaps)
    }
}

impl From<f64> for Series {
    fn from(value: f64) -> Self {
        Self { coefficients: [value, 0.0, 0.0, 0.0, 0.0], remainder: 0.0, rounding: 0.0 }
    }
}

impl Series {
    /// The furthest that it gets from its value at the centre.
    fn spread(self) -> f64 {
        self.coefficients[1..].iter().map(|coefficient| coefficient.abs()).sum::<f64>() + self.remainder
    }

    /// A bound on the polynomial's absolute value.
    fn size(self) -> f64 {
        self.coefficients.iter().map(|coefficient| coefficient.abs()).sum()
    }

    /// Adds the rounding error of the operation that made this series.
    fn rounded(mut self) -> Self {
        self.rounding += f64::EPSILON * self.size();
        self
    }

    fn scaled(self, factor: f64) -> Self {
        let coefficients = self.coefficients.map(|coefficient| coefficient * factor);
        Self {
            coefficients,
            remainder: self.remainder * factor.abs(),
            rounding: self.rounding * factor.abs(),
        }
    }

    fn plus(self, other: Self) -> Self {
        let coefficients = std::array::from_fn(|power| self.coefficients[power] + other.coefficients[power]);
        Self {
            coefficients,
            remainder: self.remainder + other.remainder,
            rounding: self.rounding + other.rounding,
        }
        .rounded()
    }

    fn times(self, other: Self) -> Self {
        let mut product = [0.0; 2 * TERMS - 1];
        for (i, a) in self.coefficients.iter().enumerate() {
            for (j, b) in other.coefficients.iter().enumerate() {
                product[i + j] += a * b;
            }
        }
        // No power exceeds 1 in size, so each term that is dropped adds at most its coefficient to the
        // remainder.
        let dropped: f64 = product[TERMS..].iter().map(|coefficient| coefficient.abs()).sum();
        let size = self.size();
        let other_size = other.size();
        // (p + r)(q + s) = pq + ps + r(q + s), for polynomials p and q with remainders r and s.
        Self {
            coefficients: std::array::from_fn(|power| product[power]),
            remainder: dropped + size * other.remainder + self.remainder * (other_size + other.remainder),
            rounding: size * other.rounding + self.rounding * other_size,
        }
        .rounded()
    }
}
