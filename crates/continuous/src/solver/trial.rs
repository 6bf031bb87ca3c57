//! What every solver works with during one attempt at a step.

use nalgebra::DVector;

use crate::{Step, System};

/// The most stages of any solver.
const STAGES: usize = 8;

/// Buffers that outlive a step but carry nothing from one to the next.
#[derive(Debug)]
pub(super) struct Scratch {
    pub(super) stages: [DVector<f64>; STAGES],
    /// The state at which a stage is evaluated.
    pub(super) point: DVector<f64>,
    /// The estimated error of each state.
    pub(super) error: DVector<f64>,
    /// The derivatives at the step's end.
    pub(super) end_slope: DVector<f64>,
}

impl Scratch {
    pub(super) fn new(states: usize) -> Self {
        let zeros = || DVector::zeros(states);
        Self { stages: std::array::from_fn(|_| zeros()), point: zeros(), error: zeros(), end_slope: zeros() }
    }
}

/// The system's derivatives, with a count of their evaluations.
pub(super) struct Field<'a> {
    pub(super) system: &'a mut dyn System,
    pub(super) evaluations: &'a mut u64,
}

impl Field<'_> {
    #[inline]
    pub(super) fn evaluate(&mut self, t: f64, state: &DVector<f64>, slope: &mut DVector<f64>) {
        *self.evaluations += 1;
        self.system.derivatives(t, state.as_slice(), slope.as_mut_slice());
    }
}

/// The error that each state is allowed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tolerance {
    pub(super) relative: f64,
    pub(super) absolute: f64,
}

impl Tolerance {
    /// Each error as a fraction of what is allowed between these two states.
    #[inline]
    pub(super) fn ratios<'v>(
        self,
        error: &'v DVector<f64>,
        step: &'v Step,
    ) -> impl Iterator<Item = f64> + 'v {
        let ends = step.coefficients[0].as_slice().iter().zip(step.end_state.as_slice());
        error.as_slice().iter().zip(ends).map(move |(error, (start, end))| {
            let size = if start.abs() > end.abs() { start.abs() } else { end.abs() };
            // Adding 0 × size turns an infinite state into NaN.
            error.abs() / (self.absolute + self.relative * size) + 0.0 * size
        })
    }

    /// The largest such fraction, or NaN. Unlike a mean, it holds one busy state among thousands of idle
    /// ones to the tolerance, and does not depend on their order.
    #[inline]
    pub(super) fn norm(self, error: &DVector<f64>, step: &Step) -> f64 {
        // Floats that are not negative order as their bits do, with NaN on top.
        f64::from_bits(self.ratios(error, step).map(|ratio| ratio.abs().to_bits()).max().unwrap_or(0))
    }
}

/// One attempt, from the state in `step.coefficients[0]`. A solver fills in the rest of the step's
/// polynomial, its end state, `scratch.error` and `scratch.end_slope`.
pub(super) struct Trial<'a, 'f> {
    pub(super) field: &'a mut Field<'f>,
    pub(super) t: f64,
    pub(super) h: f64,
    /// The derivatives at the start.
    pub(super) slope: &'a DVector<f64>,
    pub(super) tolerance: Tolerance,
    pub(super) step: &'a mut Step,
    pub(super) scratch: &'a mut Scratch,
}

impl Trial<'_, '_> {
    /// Evaluates stage `K` of an explicit method with `n` states,
    /// at the start plus `h` times the weighted earlier stages.
    #[inline(always)]
    pub(super) fn explicit_stage<const K: usize>(&mut self, n: usize, node: f64, weights: [f64; K]) {
        let Scratch { stages, point, .. } = self.scratch;
        add_weighted(n, point, &self.step.coefficients[0], self.h, weights, stages);
        self.field.evaluate(self.t + node * self.h, point, &mut stages[K]);
    }

    /// Likewise for the end of the step, with the weights of the solution.
    #[inline(always)]
    pub(super) fn explicit_end<const K: usize>(&mut self, n: usize, weights: [f64; K]) {
        let Step { end_state, coefficients: [start, ..], .. } = self.step;
        add_weighted(n, end_state, start, self.h, weights, &self.scratch.stages);
        self.evaluate_end();
    }

    /// Lets the system put the end of the step back on its boundaries, and tilts the polynomial to end there.
    pub(super) fn correct_end(&mut self) {
        let Step { coefficients: [_, linear, ..], end_state, .. } = self.step;
        let drift = &mut self.scratch.point;
        drift.copy_from(end_state);
        self.field.system.correct(self.t + self.h, end_state.as_mut_slice());
        *drift -= &*end_state;
        *linear -= &*drift;
        self.evaluate_end();
    }

    /// Evaluates the derivatives at the end state.
    #[inline]
    pub(super) fn evaluate_end(&mut self) {
        self.field.evaluate(self.t + self.h, &self.step.end_state, &mut self.scratch.end_slope);
    }
}

/// `result = base + factor × Σ weights[j] × stages[j]`, for `n` states. One pass over memory does what would take one for
/// each term with nalgebra's `axpy`.
#[inline(always)]
pub(super) fn add_weighted<const K: usize>(
    n: usize,
    result: &mut DVector<f64>,
    base: &DVector<f64>,
    factor: f64,
    weights: [f64; K],
    stages: &[DVector<f64>],
) {
    let result = &mut result.as_mut_slice()[..n];
    let (base, columns) = (&base.as_slice()[..n], columns::<K>(stages, n));
    for (i, value) in result.iter_mut().enumerate() {
        *value = base[i] + factor * weighted(weights, &columns, i);
    }
}

/// The first `K` vectors as slices of one length, which lets the compiler drop the bounds checks.
#[inline(always)]
pub(super) fn columns<const K: usize>(vectors: &[DVector<f64>], length: usize) -> [&[f64]; K] {
    std::array::from_fn(|j| &vectors[j].as_slice()[..length])
}

/// Likewise, to write.
#[inline(always)]
pub(super) fn columns_mut<const K: usize>(vectors: [&mut DVector<f64>; K], length: usize) -> [&mut [f64]; K] {
    vectors.map(|vector| &mut vector.as_mut_slice()[..length])
}

#[inline(always)]
pub(super) fn weighted<const K: usize>(weights: [f64; K], columns: &[&[f64]; K], i: usize) -> f64 {
    (1..K).fold(weights[0] * columns[0][i], |sum, j| sum + weights[j] * columns[j][i])
}
