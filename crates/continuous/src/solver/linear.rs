//! The Jacobian of the derivatives, and linear systems of the form (shift − J) x = b.

use std::rc::Rc;

use hybridge_sparse::DiagonalLu;
use nalgebra::{DMatrix, DVector, Dyn, LU};

use super::constrained::ConstrainedLu;
use super::trial::Field;
use crate::{Jacobian, Sparsity};

/// The relative size of a difference quotient's step: the square root of the precision.
const DIFFERENCE: f64 = 1.5e-8;
/// The size that a smaller state counts as for that step.
const SMALLEST_SIZE: f64 = 1e-5;
/// Multiplications by the Jacobian before and while its growth is measured. An even number also suits a
/// pair of complex eigenvalues.
const POWER_ITERATIONS: i32 = 4;

impl Jacobian {
    /// Whether an implicit solver can factor it for so many states, within [`Sparsity::LIMIT`].
    pub fn is_usable(&self, states: usize) -> bool {
        match self {
            Self::Unknown => states * states <= Sparsity::LIMIT,
            Self::Sparse(sparsity) => DiagonalLu::analyse(states, &sparsity.0).is_some(),
            Self::Constrained(sparsity, unknowns) => {
                ConstrainedLu::analyse(states, *unknowns, Rc::clone(sparsity)).is_some()
            }
            Self::TooLarge => false,
        }
    }
}

#[derive(Debug)]
pub(super) struct Linearization {
    matrix: Matrix,
    /// ∂f/∂t, unless that is zero throughout.
    drift: Option<DVector<f64>>,
}

#[derive(Debug)]
enum Matrix {
    Dense {
        jacobian: DMatrix<f64>,
        factors: Option<LU<f64, Dyn, Dyn>>,
    },
    /// The entries are followed by ∂f/∂t.
    Sparse {
        sparsity: Rc<Sparsity>,
        entries: Vec<f64>,
        factors: DiagonalLu,
    },
    Constrained(ConstrainedLu),
}

impl Linearization {
    /// Makes `slot` suit the system's present equations. It is `None` if the Jacobian is too large.
    pub(super) fn prepare<'s>(
        slot: &'s mut Option<Self>,
        field: &mut Field<'_>,
        states: usize,
    ) -> Option<&'s mut Self> {
        let matrix = match (field.system.jacobian_kind(), slot.as_ref().map(|linear| &linear.matrix)) {
            (Jacobian::Unknown, Some(Matrix::Dense { .. })) => return slot.as_mut(),
            (Jacobian::Sparse(new), Some(Matrix::Sparse { sparsity, .. })) if new == *sparsity => {
                return slot.as_mut();
            }
            (Jacobian::Constrained(new, _), Some(Matrix::Constrained(old))) if new == old.sparsity => {
                return slot.as_mut();
            }
            (Jacobian::Constrained(sparsity, unknowns), _) => {
                Matrix::Constrained(ConstrainedLu::analyse(states, unknowns, sparsity)?)
            }
            (kind @ Jacobian::Unknown, _) if kind.is_usable(states) => {
                Matrix::Dense { jacobian: DMatrix::zeros(states, states), factors: None }
            }
            (Jacobian::Sparse(sparsity), _) => {
                let (factors, entries) =
                    (DiagonalLu::analyse(states, &sparsity.0)?, vec![0.0; sparsity.0.len() + states]);
                Matrix::Sparse { sparsity, entries, factors }
            }
            (Jacobian::Unknown | Jacobian::TooLarge, _) => return None,
        };
        Some(slot.insert(Self { matrix, drift: None }))
    }

    /// Takes the Jacobian at a state whose derivatives are `slope`, for a step of about `h`.
    pub(super) fn update(
        &mut self,
        field: &mut Field<'_>,
        t: f64,
        h: f64,
        state: &DVector<f64>,
        slope: &DVector<f64>,
    ) {
        match &mut self.matrix {
            Matrix::Sparse { sparsity, entries, .. }
            | Matrix::Constrained(ConstrainedLu { sparsity, entries, .. }) => {
                field.system.jacobian(t, state.as_slice(), entries);
                // An infinite slope, as that of a root at zero, must not stop a flow that is well defined.
                for entry in entries.iter_mut().filter(|entry| !entry.is_finite()) {
                    *entry = 0.0;
                }
                let drift = &entries[sparsity.0.len()..];
                if self.drift.is_some() || drift.iter().any(|&rate| rate != 0.0) {
                    self.drift.get_or_insert_with(|| slope.clone()).copy_from_slice(drift);
                }
            }
            Matrix::Dense { jacobian, .. } => {
                let (mut moved, quotient) = (state.clone(), self.drift.get_or_insert_with(|| slope.clone()));
                let mut differentiate =
                    |t: f64, state: &DVector<f64>, by: f64, quotient: &mut DVector<f64>| {
                        field.evaluate(t, state, quotient);
                        quotient.axpy(-1.0 / by, slope, 1.0 / by);
                        quotient.apply(|entry| *entry = if entry.is_finite() { *entry } else { 0.0 });
                    };
                for column in 0..state.len() {
                    let size = state[column].abs().max((h * slope[column]).abs()).max(SMALLEST_SIZE);
                    moved[column] += DIFFERENCE * size;
                    differentiate(t, &moved, moved[column] - state[column], quotient);
                    jacobian.set_column(column, quotient);
                    moved[column] = state[column];
                }
                let later = t + DIFFERENCE * (h * t.max(h)).sqrt();
                differentiate(later, state, later - t, quotient);
            }
        }
    }

    /// Factors shift − J. If that is singular, solutions are not finite, which rejects the step.
    pub(super) fn factor(&mut self, shift: f64) {
        match &mut self.matrix {
            Matrix::Sparse { entries, factors, .. } => factors.factor(shift, entries),
            Matrix::Constrained(factors) => factors.factor(shift),
            Matrix::Dense { jacobian, factors } => {
                let shifted =
                    DMatrix::from_diagonal_element(jacobian.nrows(), jacobian.ncols(), shift) - &*jacobian;
                *factors = (!shifted.is_empty()).then(|| shifted.lu());
            }
        }
    }

    /// Overwrites b with x.
    #[inline]
    pub(super) fn solve(&mut self, vector: &mut DVector<f64>) {
        match &mut self.matrix {
            Matrix::Constrained(factors) => factors.solve(vector.as_mut_slice()),
            Matrix::Sparse { factors, .. } => factors.solve(vector.as_mut_slice()),
            Matrix::Dense { factors, .. } => {
                if !factors.as_ref().is_some_and(|factors| factors.solve_mut(vector)) {
                    vector.fill(f64::NAN);
                }
            }
        }
    }

    /// Adds `factor` × ∂f/∂t.
    #[inline]
    pub(super) fn add_drift(&self, vector: &mut DVector<f64>, factor: f64) {
        if let Some(drift) = self.drift.as_ref().filter(|_| factor != 0.0) {
            vector.axpy(factor, drift, 1.0);
        }
    }

    /// The size of the largest eigenvalue, roughly, by power iteration in two scratch vectors.
    pub(super) fn spectral_radius(&mut self, vector: &mut DVector<f64>, product: &mut DVector<f64>) -> f64 {
        // Any start will do that is not orthogonal to the eigenvector, so avoid every symmetry.
        for (index, value) in vector.iter_mut().enumerate() {
            *value = ((index * 7919 + 13) % 101) as f64 - 50.3;
        }
        let mut growth = 1.0;
        for iteration in 0..2 * POWER_ITERATIONS {
            match &mut self.matrix {
                // J itself is not at hand, but shift × (shift − J)⁻¹ − 1 is J / (shift − J).
                Matrix::Constrained(factors) => {
                    product.copy_from(vector);
                    factors.solve(product.as_mut_slice());
                    product.axpy(-1.0, vector, factors.shift);
                }
                Matrix::Dense { jacobian, .. } => jacobian.mul_to(vector, product),
                Matrix::Sparse { sparsity, entries, .. } => {
                    product.fill(0.0);
                    for (&(row, column), entry) in sparsity.0.iter().zip(&*entries) {
                        product[row as usize] += entry * vector[column as usize];
                    }
                }
            }
            let size = product.amax();
            if size == 0.0 {
                return 0.0;
            }
            vector.axpy(1.0 / size, product, 0.0);
            if iteration >= POWER_ITERATIONS {
                growth *= size;
            }
        }
        let radius = growth.powf(1.0 / f64::from(POWER_ITERATIONS));
        match &self.matrix {
            Matrix::Constrained(factors) => factors.shift * radius / (1.0 - radius).max(0.0),
            Matrix::Dense { .. } | Matrix::Sparse { .. } => radius,
        }
    }
}
