//! Polynomials of degree 4, by rising power, in a variable that runs from 0 to 1.

/// The value at `x`.
#[inline]
pub fn value([c0, c1, c2, c3, c4]: [f64; 5], x: f64) -> f64 {
    c0 + x * (c1 + x * (c2 + x * (c3 + x * c4)))
}

/// The derivative at `x`.
#[inline]
pub fn slope([_, c1, c2, c3, c4]: [f64; 5], x: f64) -> f64 {
    value([c1, 2.0 * c2, 3.0 * c3, 4.0 * c4, 0.0], x)
}

/// Bounds it between 0 and 1: it lies within the hull of its Bernstein coefficients.
#[inline]
pub fn bounds([c0, c1, c2, c3, c4]: [f64; 5]) -> (f64, f64) {
    let hull = [0.25 * c1, 0.5 * c1 + c2 * (1.0 / 6.0), 0.75 * c1 + 0.5 * c2 + 0.25 * c3, c1 + c2 + c3 + c4];
    (c0 + hull.into_iter().fold(0.0, f64::min), c0 + hull.into_iter().fold(0.0, f64::max))
}

/// How far rounding may put [`value`] from the true value.
#[inline]
pub fn rounding(coefficients: [f64; 5]) -> f64 {
    2.0 * f64::EPSILON * coefficients.iter().map(|coefficient| coefficient.abs()).sum::<f64>()
}

/// Its piece within `radius` of `middle`, in a variable that runs from -1 to 1.
pub fn piece(mut coefficients: [f64; 5], middle: f64, radius: f64) -> [f64; 5] {
    // Horner's scheme, repeated, moves the origin to the middle.
    for done in 0..4 {
        for power in (done..4).rev() {
            coefficients[power] += middle * coefficients[power + 1];
        }
    }
    std::array::from_fn(|power| coefficients[power] * radius.powi(power as i32))
}

/// The polynomial that has these values at these nodes.
pub fn through(nodes: [f64; 5], mut values: [f64; 5]) -> [f64; 5] {
    // Divided differences give Newton's form, and multiplying that out gives the coefficients.
    for order in 1..5 {
        for index in (order..5).rev() {
            values[index] = (values[index] - values[index - 1]) / (nodes[index] - nodes[index - order]);
        }
    }
    for node in (0..4).rev() {
        for power in node..4 {
            values[power] -= nodes[node] * values[power + 1];
        }
    }
    values
}
