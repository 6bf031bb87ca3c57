//! LU factors of shift − J for a sparse J, in an order that is chosen once.
//!
//! Pivots stay on the diagonal. That is safe here and not in general: a poor pivot shows in the step's
//! error estimate, and the shorter step that follows has a larger shift, which makes the diagonal dominate.

use std::ops::Range;

use crate::ordering::minimum_degree;

/// One elimination within a triangular solve: `x[row] -= value * x[column]`.
#[derive(Clone, Copy, Debug)]
struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

/// Rows and columns keep their numbers; only the order of the lists follows the elimination.
#[derive(Debug)]
pub struct DiagonalLu {
    order: Vec<u32>,
    lower: Vec<Entry>,
    /// Each row is divided by its pivot.
    upper: Vec<Entry>,
    lower_rows: Vec<Range<usize>>,
    upper_rows: Vec<Range<usize>>,
    inverse_pivots: Vec<f64>,
    /// For each row, the column of each of J's entries and its place among them.
    sources: Vec<Vec<(u32, u32)>>,
    /// The row that is being eliminated, spread out. It is all zeros between rows.
    spread: Vec<f64>,
}

impl DiagonalLu {
    /// Orders the elimination and finds its fill. `None` if the factors would exceed the limit.
    pub fn analyse(size: usize, pattern: &[(u32, u32)]) -> Option<Self> {
        let (order, later) = minimum_degree(size, pattern)?;
        let mut earlier = vec![Vec::new(); size];
        for &pivot in &order {
            for &row in &later[pivot as usize] {
                earlier[row as usize].push(pivot);
            }
        }
        let lay_out = |columns: &[Vec<u32>]| {
            let (mut entries, mut rows) = (Vec::new(), vec![0..0; size]);
            for &row in &order {
                let start = entries.len();
                entries.extend(columns[row as usize].iter().map(|&column| Entry { row, column, value: 0.0 }));
                rows[row as usize] = start..entries.len();
            }
            (entries, rows)
        };
        let ((lower, lower_rows), (upper, upper_rows)) = (lay_out(&earlier), lay_out(&later));
        let mut sources = vec![Vec::new(); size];
        for (place, &(row, column)) in pattern.iter().enumerate() {
            sources[row as usize].push((column, place as u32));
        }
        let zeros = vec![0.0; size];
        Some(Self {
            order,
            lower,
            upper,
            lower_rows,
            upper_rows,
            inverse_pivots: zeros.clone(),
            sources,
            spread: zeros,
        })
    }

    /// Eliminates row by row (the IKJ form of Gaussian elimination), within the pattern that was found.
    pub fn factor(&mut self, shift: f64, jacobian: &[f64]) {
        let spread = &mut self.spread;
        for row in self.order.iter().map(|&row| row as usize) {
            spread[row] = shift;
            for &(column, place) in &self.sources[row] {
                spread[column as usize] -= jacobian[place as usize];
            }
            for entry in &mut self.lower[self.lower_rows[row].clone()] {
                let pivot = entry.column as usize;
                let multiple = std::mem::take(&mut spread[pivot]);
                for above in &self.upper[self.upper_rows[pivot].clone()] {
                    spread[above.column as usize] -= multiple * above.value;
                }
                entry.value = multiple * self.inverse_pivots[pivot];
            }
            let inverse = std::mem::take(&mut spread[row]).recip();
            self.inverse_pivots[row] = inverse;
            for entry in &mut self.upper[self.upper_rows[row].clone()] {
                entry.value = std::mem::take(&mut spread[entry.column as usize]) * inverse;
            }
        }
    }

    /// Overwrites b with the x for which (shift − J) x = b.
    #[inline]
    pub fn solve(&self, x: &mut [f64]) {
        for entry in &self.lower {
            x[entry.row as usize] -= entry.value * x[entry.column as usize];
        }
        for (x, inverse) in x.iter_mut().zip(&self.inverse_pivots) {
            *x *= inverse;
        }
        for entry in self.upper.iter().rev() {
            x[entry.row as usize] -= entry.value * x[entry.column as usize];
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::DiagonalLu;

    #[test]
    fn agrees_with_dense_lu_on_patterns_that_fill() {
        for (size, stride) in [(1, 1), (7, 1), (30, 7), (30, 11), (12, 5)] {
            let mut pattern: Vec<(u32, u32)> = (0..size)
                .flat_map(|row| {
                    [(row, row), (row, (row * stride + 3) % size), (row, (row + 1) % size), (0, row)]
                })
                .collect();
            pattern.sort_unstable();
            pattern.dedup();
            let entries: Vec<f64> = (0..pattern.len()).map(|index| (index as f64 * 1.7).sin()).collect();
            let n = size as usize;
            let mut dense = DMatrix::from_diagonal_element(n, n, 5.0);
            for (&(row, column), entry) in pattern.iter().zip(&entries) {
                dense[(row as usize, column as usize)] -= entry;
            }
            let mut factors = DiagonalLu::analyse(n, &pattern).unwrap();
            factors.factor(5.0, &entries);
            let mut solution = DVector::from_fn(n, |row, _| row as f64 - 2.5);
            let expected = dense.lu().solve(&solution).unwrap();
            factors.solve(solution.as_mut_slice());
            assert!((solution - expected).amax() < 1e-12);
        }
    }

    #[test]
    fn a_chain_and_a_star_have_no_fill() {
        let chain: Vec<_> = (1..100).flat_map(|node| [(node, node - 1), (node - 1, node)]).collect();
        let star: Vec<_> = (1..100).flat_map(|node| [(node, 0), (0, node)]).collect();
        for pattern in [chain, star] {
            assert_eq!(DiagonalLu::analyse(100, &pattern).unwrap().upper.len(), 99);
        }
    }
}
