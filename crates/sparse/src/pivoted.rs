//! LU factors of a sparse matrix whose diagonal is of no use, as that of algebraic equations often is.
//!
//! The columns are eliminated in an order that is chosen once, each against the columns before it (the
//! left-looking method of Gilbert and Peierls). The pivot of each is chosen anew at each factoring.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::maximum_matching;
use crate::ordering::minimum_degree;

/// The planned pivot keeps the factors sparse, so it is taken unless it is below this fraction of the largest.
const PIVOT_THRESHOLD: f64 = 0.01;
/// A sum that is this small beside its terms is zero but for rounding.
const CANCELLATION: f64 = 16.0 * f64::EPSILON;

/// One step of the elimination.
#[derive(Clone, Debug, Default)]
struct Elimination {
    column: usize,
    planned_row: usize,
    /// The row of each of the matrix's entries in this column, and the entry's place in the pattern.
    entries: Vec<(usize, usize)>,
    pivot_row: usize,
    pivot: f64,
    /// The column of L by row, and that of U by step.
    lower: Vec<(usize, f64)>,
    upper: Vec<(usize, f64)>,
}

/// The factors of one matrix, and all that is needed to factor the next of the same pattern.
#[derive(Debug)]
pub struct PivotedLu {
    steps: Vec<Elimination>,
    /// The step at which each row was the pivot.
    step_of_row: Vec<Option<usize>>,
    /// Each row is scaled to a largest entry of 1, so that the unit of an equation does not choose the pivot.
    row_scales: Vec<f64>,
    column: SpreadColumn,
    solution: Vec<f64>,
}

/// The column that is being eliminated, spread out by row.
#[derive(Debug)]
struct SpreadColumn {
    values: Vec<f64>,
    /// The sum of the sizes of each value's terms, or `None` for a row that has no entry.
    sizes: Vec<Option<f64>>,
    /// The rows with an entry: the steps of those that have been pivots, and the others.
    earlier_steps: BinaryHeap<Reverse<usize>>,
    open_rows: Vec<usize>,
}

impl SpreadColumn {
    fn add(&mut self, row: usize, term: f64, step_of_row: &[Option<usize>]) {
        if self.sizes[row].is_none() {
            self.values[row] = 0.0;
            match step_of_row[row] {
                Some(step) => self.earlier_steps.push(Reverse(step)),
                None => self.open_rows.push(row),
            }
        }
        self.values[row] += term;
        *self.sizes[row].get_or_insert(0.0) += term.abs();
    }

    /// Removes a row's entry, and returns it.
    fn take(&mut self, row: usize) -> f64 {
        let size = self.sizes[row].take().unwrap_or(0.0);
        if self.values[row].abs() <= CANCELLATION * size { 0.0 } else { self.values[row] }
    }
}

impl PivotedLu {
    /// Plans the elimination. `None` if every matrix of this pattern is singular, or the factors would be too large.
    pub fn analyse(size: usize, pattern: &[(u32, u32)]) -> Option<Self> {
        // Each row goes where it puts an entry on the diagonal, and the order is planned for those pivots.
        let column_of: Vec<usize> = maximum_matching(size, pattern).into_iter().collect::<Option<_>>()?;
        let moved: Vec<_> =
            pattern.iter().map(|&(row, column)| (column_of[row as usize] as u32, column)).collect();
        let (order, _) = minimum_degree(size, &moved)?;
        let mut by_column = vec![Elimination::default(); size];
        for (row, &column) in column_of.iter().enumerate() {
            by_column[column].column = column;
            by_column[column].planned_row = row;
        }
        for (place, &(row, column)) in pattern.iter().enumerate() {
            by_column[column as usize].entries.push((row as usize, place));
        }
        Some(Self {
            steps: order.into_iter().map(|column| std::mem::take(&mut by_column[column as usize])).collect(),
            step_of_row: vec![None; size],
            row_scales: vec![1.0; size],
            column: SpreadColumn {
                values: vec![0.0; size],
                sizes: vec![None; size],
                earlier_steps: BinaryHeap::new(),
                open_rows: Vec::new(),
            },
            solution: vec![0.0; size],
        })
    }

    /// Factors the matrix with these entries, and returns whether it is regular.
    pub fn factor(&mut self, entries: &[f64]) -> bool {
        self.row_scales.fill(0.0);
        for &(row, place) in self.steps.iter().flat_map(|step| &step.entries) {
            self.row_scales[row] = self.row_scales[row].max(entries[place].abs());
        }
        if !entries.iter().all(|entry| entry.is_finite()) || self.row_scales.contains(&0.0) {
            return false;
        }
        for scale in &mut self.row_scales {
            *scale = scale.recip();
        }
        self.step_of_row.fill(None);
        for step in 0..self.steps.len() {
            if !self.eliminate(step, entries) {
                return false;
            }
        }
        true
    }

    fn eliminate(&mut self, number: usize, entries: &[f64]) -> bool {
        let (done, later) = self.steps.split_at_mut(number);
        let (step, column) = (&mut later[0], &mut self.column);
        for &(row, place) in &step.entries {
            column.add(row, entries[place] * self.row_scales[row], &self.step_of_row);
        }
        // A step only changes rows that became pivots after it, so the earliest is always complete.
        step.upper.clear();
        while let Some(Reverse(earlier)) = column.earlier_steps.pop() {
            let value = column.take(done[earlier].pivot_row);
            step.upper.push((earlier, value));
            for &(row, multiple) in &done[earlier].lower {
                column.add(row, -multiple * value, &self.step_of_row);
            }
        }
        step.lower.clear();
        while let Some(row) = column.open_rows.pop() {
            step.lower.push((row, column.take(row)));
        }
        let size_at = |place: usize| step.lower[place].1.abs();
        let largest = (0..step.lower.len()).max_by(|&a, &b| size_at(a).total_cmp(&size_at(b)));
        let Some(largest) = largest.filter(|&largest| size_at(largest) > 0.0) else { return false };
        let planned = step.lower.iter().position(|&(row, _)| row == step.planned_row);
        let chosen = planned.filter(|&planned| size_at(planned) >= PIVOT_THRESHOLD * size_at(largest));
        let (row, pivot) = step.lower.swap_remove(chosen.unwrap_or(largest));
        for (_, value) in &mut step.lower {
            *value /= pivot;
        }
        step.pivot_row = row;
        step.pivot = pivot;
        self.step_of_row[row] = Some(number);
        true
    }

    /// Overwrites b with the x for which the matrix times x is b. The last factoring must have succeeded.
    pub fn solve(&mut self, vector: &mut [f64]) {
        for (value, scale) in vector.iter_mut().zip(&self.row_scales) {
            *value *= scale;
        }
        for (step, solved) in self.steps.iter().zip(&mut self.solution) {
            *solved = vector[step.pivot_row];
            for &(row, multiple) in &step.lower {
                vector[row] -= multiple * *solved;
            }
        }
        for (number, step) in self.steps.iter().enumerate().rev() {
            let value = self.solution[number] / step.pivot;
            for &(earlier, entry) in &step.upper {
                self.solution[earlier] -= entry * value;
            }
            vector[step.column] = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::PivotedLu;

    #[test]
    fn agrees_with_dense_lu_where_the_diagonal_is_empty_or_tiny() {
        for (size, stride) in [(2, 1), (7, 2), (30, 7), (31, 11), (12, 5)] {
            let mut pattern: Vec<(u32, u32)> = (0..size)
                .flat_map(|row| [(row, (row + 1) % size), (row, (row * stride + 3) % size), (row, 0)])
                .collect();
            pattern.sort_unstable();
            pattern.dedup();
            let entry = |place: usize| {
                (place as f64 * 1.7 + 0.3).sin() * if place.is_multiple_of(5) { 1e-3 } else { 1.0 }
            };
            let entries: Vec<f64> = (0..pattern.len()).map(entry).collect();
            let n = size as usize;
            let mut dense = DMatrix::zeros(n, n);
            for (&(row, column), &entry) in pattern.iter().zip(&entries) {
                dense[(row as usize, column as usize)] = entry;
            }
            let mut factors = PivotedLu::analyse(n, &pattern).unwrap();
            assert!(factors.factor(&entries));
            let mut solution = DVector::from_fn(n, |row, _| row as f64 - 2.5);
            let expected = dense.lu().solve(&solution).unwrap();
            factors.solve(solution.as_mut_slice());
            assert!((solution - &expected).amax() < 1e-8 * expected.amax(), "{size}");
        }
    }

    #[test]
    fn a_singular_matrix_is_told_and_leaves_nothing_behind() {
        let mut factors = PivotedLu::analyse(2, &[(0, 0), (0, 1), (1, 0), (1, 1)]).unwrap();
        assert!(!factors.factor(&[0.1, 0.3, 0.7, 0.7 * 3.0]));
        assert!(factors.factor(&[0.0, 2.0, 4.0, 0.0]));
        let mut vector = [2.0, 8.0];
        factors.solve(&mut vector);
        assert_eq!(vector, [2.0, 1.0]);
        assert!(PivotedLu::analyse(2, &[(0, 0), (1, 0)]).is_none());
    }
}
