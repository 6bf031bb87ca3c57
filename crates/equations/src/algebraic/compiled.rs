//! Algebraic equations that are expressions. Their unknowns are in the bank of tracked values.

use hybridge_expr::{Graph, Node, Op, Tape};

use super::newton::{Effort, Newton, Problem};
use crate::bank;
use crate::curves::Tolerance;
use crate::memory::Memory;

/// Contacts that hold the same motion, as two brakes on one shaft, have a singular matrix: only their sum is
/// determined. Raising the diagonal by this fraction picks the solution nearest to the guess. The residuals stay
/// as they are, so the solution is exact.
pub(crate) const REGULARIZATION: f64 = 1e-8;

/// One set of equations, with its solver.
#[derive(Debug)]
pub(crate) struct Implicit {
    tapes: Tapes,
    newton: Newton,
}

#[derive(Debug)]
struct Tapes {
    /// Where the unknowns are in the bank.
    places: Vec<usize>,
    residuals: Tape,
    jacobian: Tape,
    /// A copy of the bank, with the values that are being tried.
    tracked: Vec<f64>,
}

/// The equations at one time and state.
struct AtPoint<'a> {
    tapes: &'a mut Tapes,
    memory: &'a Memory,
    t: f64,
    state: &'a [f64],
}

impl AtPoint<'_> {
    fn run(&mut self, is_jacobian: bool, values: &[f64], results: &mut [f64]) {
        let Tapes { places, residuals, jacobian, tracked } = self.tapes;
        for (&place, &value) in places.iter().zip(values) {
            tracked[place] = value;
        }
        let mut banks = self.memory.banks(&self.t, self.state);
        banks[bank::TRACKED] = tracked;
        if is_jacobian { jacobian } else { residuals }.run(&banks, results);
    }
}

impl Problem for AtPoint<'_> {
    fn residuals(&mut self, values: &[f64], residuals: &mut [f64]) {
        self.run(false, values, residuals);
    }

    fn jacobian(&mut self, values: &[f64], entries: &mut [f64]) {
        self.run(true, values, entries);
    }
}

impl Implicit {
    pub(crate) fn new(graph: &mut Graph, residuals: &[Node], places: &[usize], is_share: &[bool]) -> Self {
        let (mut pattern, mut entries) = super::partial_derivatives(graph, residuals, places);
        let raise = graph.constant(1.0 + REGULARIZATION);
        let mut has_diagonal = vec![false; places.len()];
        for (&(row, column), entry) in pattern.iter().zip(&mut entries) {
            if row == column && is_share[row as usize] {
                *entry = graph.apply(Op::Mul, &[*entry, raise]);
                has_diagonal[row as usize] = true;
            }
        }
        // A share that nothing depends on makes the matrix singular, but must not make the pattern so.
        for row in (0..places.len()).filter(|&row| is_share[row] && !has_diagonal[row]) {
            pattern.push((row as u32, row as u32));
            entries.push(graph.constant(0.0));
        }
        let tapes = Tapes {
            places: places.to_vec(),
            residuals: Tape::new(graph, residuals),
            jacobian: Tape::new(graph, &entries),
            tracked: Vec::new(),
        };
        // A share is a fraction of 1, however near 0 it is.
        Self {
            tapes,
            newton: Newton::new(pattern, is_share.iter().map(|&is_share| f64::from(is_share)).collect()),
        }
    }

    pub(crate) fn cost(&self) -> usize {
        2 * self.tapes.residuals.cost() + self.tapes.jacobian.cost() + 4 * self.newton.pattern.len()
    }

    fn load(&mut self, memory: &Memory) {
        self.tapes.tracked.clone_from(&memory.tracked);
        for (value, &place) in self.newton.values.iter_mut().zip(&self.tapes.places) {
            *value = memory.tracked[place];
        }
    }

    fn store(&self, memory: &mut Memory) {
        for (&value, &place) in self.newton.values.iter().zip(&self.tapes.places) {
            memory.tracked[place] = value;
        }
    }

    /// Solves the equations from the guess in the bank, and returns whether that worked.
    pub(crate) fn solve(
        &mut self,
        memory: &mut Memory,
        t: f64,
        state: &[f64],
        tolerance: Tolerance,
        effort: Effort,
    ) -> bool {
        self.load(memory);
        let is_solved =
            self.newton.solve(&mut AtPoint { tapes: &mut self.tapes, memory, t, state }, tolerance, effort);
        self.store(memory);
        is_solved
    }

    /// Moves the unknowns in the bank to a point nearby.
    pub(crate) fn nudge(&mut self, memory: &mut Memory) {
        self.load(memory);
        self.newton.nudge();
        self.store(memory);
    }

    /// Factors the Jacobian at the point in the bank, and returns whether it is regular.
    pub(crate) fn factor(&mut self, memory: &Memory, t: f64, state: &[f64]) -> bool {
        self.load(memory);
        self.newton.factor(&mut AtPoint { tapes: &mut self.tapes, memory, t, state })
    }

    /// Whether the last matrix was regular.
    pub(crate) fn is_regular(&self) -> bool {
        self.newton.is_regular
    }

    /// Solves with the last matrix, which must be regular.
    pub(crate) fn solve_linear(&mut self, vector: &mut [f64]) {
        self.newton.solve_linear(vector);
    }

    /// For each equation, the residual that its unknowns' tolerances would explain, by the last matrix.
    pub(crate) fn residual_tolerances(&self, memory: &Memory, tolerance: Tolerance) -> Vec<f64> {
        let mut allowed = vec![0.0; self.tapes.places.len()];
        for (&(row, column), entry) in self.newton.pattern.iter().zip(&self.newton.entries) {
            let column = column as usize;
            allowed[row as usize] += entry.abs()
                * self.newton.tolerance_of(column, memory.tracked[self.tapes.places[column]], tolerance);
        }
        allowed
    }

    /// The equations that the point in the bank does not satisfy, or all if it cannot tell.
    pub(crate) fn unsatisfied(
        &mut self,
        memory: &Memory,
        t: f64,
        state: &[f64],
        tolerance: Tolerance,
    ) -> Vec<usize> {
        self.factor(memory, t, state);
        let mut residuals = vec![0.0; self.tapes.places.len()];
        self.tapes.residuals.run(&memory.banks(&t, state), &mut residuals);
        let allowed = self.residual_tolerances(memory, tolerance);
        let is_satisfied = |row: usize| residuals[row].abs() <= allowed[row];
        let rows: Vec<usize> = (0..allowed.len()).filter(|&row| !is_satisfied(row)).collect();
        if rows.is_empty() { (0..allowed.len()).collect() } else { rows }
    }
}
