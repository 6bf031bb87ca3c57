//! Algebraic equations that can only be evaluated, as those of a loop through a part.

use super::newton::{Effort, Newton, Problem};
use crate::curves::Tolerance;

/// The relative size of a difference quotient's step. It is well above the square root of the precision, since a
/// part may solve equations of its own, or compute in single precision.
const DIFFERENCE: f64 = 1e-6;

/// Newton's method with a dense Jacobian of differences.
#[derive(Debug)]
pub struct OpaqueSolver {
    newton: Newton,
    tolerance: Tolerance,
}

struct Differenced<F> {
    residuals: F,
    /// The size that a smaller value counts as.
    least_size: f64,
    /// The residuals where they were last asked for, which is where the Jacobian is asked for.
    last: Vec<f64>,
}

impl<F: FnMut(&[f64], &mut [f64])> Problem for Differenced<F> {
    fn residuals(&mut self, values: &[f64], residuals: &mut [f64]) {
        (self.residuals)(values, residuals);
        self.last.copy_from_slice(residuals);
    }

    fn jacobian(&mut self, values: &[f64], entries: &mut [f64]) {
        let mut moved = values.to_vec();
        for (unknown, column) in entries.chunks_mut(values.len()).enumerate() {
            moved[unknown] += DIFFERENCE * values[unknown].abs().max(self.least_size);
            (self.residuals)(&moved, column);
            for (entry, residual) in column.iter_mut().zip(&self.last) {
                *entry = (*entry - residual) / (moved[unknown] - values[unknown]);
            }
            moved[unknown] = values[unknown];
        }
    }
}

impl OpaqueSolver {
    pub(crate) fn new(unknowns: usize, tolerance: Tolerance) -> Self {
        let count = unknowns as u32;
        let pattern = (0..count).flat_map(|column| (0..count).map(move |row| (row, column))).collect();
        Self { newton: Newton::new(pattern, vec![0.0; unknowns]), tolerance }
    }

    /// Changes `values` from a guess to where all residuals are zero, and returns whether that worked. At a tag it
    /// tries harder than at a trial point.
    pub fn solve(
        &mut self,
        values: &mut [f64],
        is_at_tag: bool,
        residuals: impl FnMut(&[f64], &mut [f64]),
    ) -> bool {
        let least_size = (self.tolerance.absolute / self.tolerance.relative).max(DIFFERENCE);
        let mut problem = Differenced { residuals, least_size, last: vec![0.0; values.len()] };
        self.newton.values.copy_from_slice(values);
        let effort = if is_at_tag { Effort::Tag } else { Effort::Trial };
        let is_solved = self.newton.solve(&mut problem, self.tolerance, effort);
        values.copy_from_slice(&self.newton.values);
        is_solved
    }
}
