//! Linear systems (shift − J) x = b, for derivatives with algebraic unknowns.
//!
//! With the unknowns eliminated, J would be dense. So they stay in the matrix:
//!
//! ```text
//! | shift − f_x   −f_z | | x |   | b |
//! |       −g_x    −g_z | | z | = | 0 |
//! ```

use std::rc::Rc;

use hybridge_sparse::PivotedLu;

use crate::system::Sparsity;

#[derive(Debug)]
pub(super) struct ConstrainedLu {
    pub(super) sparsity: Rc<Sparsity>,
    /// The Jacobian's entries, followed by ∂f/∂t.
    pub(super) entries: Vec<f64>,
    /// For each state, the place of its diagonal entry in `matrix`.
    diagonal: Vec<usize>,
    matrix: Vec<f64>,
    factors: PivotedLu,
    pub(super) shift: f64,
    is_regular: bool,
    extended: Vec<f64>,
}

impl ConstrainedLu {
    pub(super) fn analyse(states: usize, unknowns: usize, sparsity: Rc<Sparsity>) -> Option<Self> {
        let mut pattern = sparsity.0.clone();
        let mut found = vec![None; states];
        for (place, &(row, column)) in pattern.iter().enumerate() {
            if row == column && (row as usize) < states {
                found[row as usize] = Some(place);
            }
        }
        let mut diagonal = Vec::new();
        for (state, place) in found.into_iter().enumerate() {
            diagonal.push(place.unwrap_or(pattern.len()));
            if place.is_none() {
                pattern.push((state as u32, state as u32));
            }
        }
        Some(Self {
            factors: PivotedLu::analyse(states + unknowns, &pattern)?,
            entries: vec![0.0; sparsity.0.len() + states],
            sparsity,
            diagonal,
            matrix: vec![0.0; pattern.len()],
            shift: 0.0,
            is_regular: false,
            extended: vec![0.0; states + unknowns],
        })
    }

    pub(super) fn factor(&mut self, shift: f64) {
        self.matrix.fill(0.0);
        for (value, entry) in self.matrix.iter_mut().zip(&self.entries[..self.sparsity.0.len()]) {
            *value = -entry;
        }
        for &place in &self.diagonal {
            self.matrix[place] += shift;
        }
        self.shift = shift;
        self.is_regular = self.factors.factor(&self.matrix);
    }

    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        if !self.is_regular {
            // At a double root, as that of q × |q| = 0, J is infinite. Like an infinite entry, it counts as zero.
            for value in vector {
                *value /= self.shift;
            }
            return;
        }
        let (states, unknowns) = self.extended.split_at_mut(vector.len());
        states.copy_from_slice(vector);
        unknowns.fill(0.0);
        self.factors.solve(&mut self.extended);
        vector.copy_from_slice(&self.extended[..vector.len()]);
    }
}
