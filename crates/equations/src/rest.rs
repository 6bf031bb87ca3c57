//! Telling a state of rest from a sliding mode.
//!
//! Two tanks that level out by `sign(d) * sqrt(abs(d))` get there in finite time, and rounding then carries
//! them to and fro across `d = 0`. That looks like sliding, but the flow dies away at the boundary.

/// An overshoot above this is no rounding.
const NEGLIGIBLE: f64 = 1e-9;
/// The derivatives are compared across the boundary, and over this many times that distance.
const REACH: f64 = 1000.0;
/// Over that, a square root changes about 30 times as much, a cube root 10 times, and a jump no more.
const GROWTH: f64 = 6.0;

/// Whether the derivatives are continuous between two states that lie close on either side of a boundary.
pub(crate) fn is_rest(
    overshoot: f64,
    state: &[f64],
    other_side: &[f64],
    mut derivatives: impl FnMut(&[f64], &mut [f64]),
) -> bool {
    let far: Vec<f64> =
        state.iter().zip(other_side).map(|(here, there)| there + REACH * (here - there)).collect();
    let [there, here, far] = [other_side, state, &far].map(|state| {
        let mut slope = vec![0.0; state.len()];
        derivatives(state, &mut slope);
        slope
    });
    let is_continuous = |index: usize| {
        let rounding = 1e3 * f64::EPSILON * there[index].abs();
        GROWTH * (here[index] - there[index]).abs() <= (far[index] - there[index]).abs() + rounding
    };
    overshoot <= NEGLIGIBLE && (0..state.len()).all(is_continuous)
}
