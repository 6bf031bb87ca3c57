//! Newton's method, damped by Deuflhard's test: a trial point is better if its own correction, from the same
//! matrix, is smaller. Unlike a norm of the residuals, that does not depend on the units of the equations.

use hybridge_expr::{Graph, Node, Op, Tape};
use hybridge_sparse::PivotedLu;

use crate::curves::Tolerance;
use crate::memory::Memory;

/// The iteration ends with a correction of this fraction of the tolerance, which leaves far less.
const CONVERGED: f64 = 0.01;
/// Corrections that no longer shrink are rounding errors if they are within this multiple of the tolerance.
const NOISE: f64 = 100.0;
/// The least damping. From a guess of 0, a diode at 10 kV needs 1e-5.
const LEAST_DAMPING: f64 = 1e-10;
/// How often a point with a singular matrix is left for one nearby, and how far.
const NUDGES: usize = 3;
const NUDGE: f64 = 1e-3;
/// Contacts that hold the same motion, as two brakes on one shaft, have a singular matrix: only their sum is
/// determined. Raising the diagonal by this fraction picks the solution nearest to the guess. The residuals stay
/// as they are, so the solution is exact.
pub(crate) const REGULARIZATION: f64 = 1e-8;

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// At a trial point, where a failure only shortens the step.
    Trial,
    /// At a tag, where the guess may be poor and a failure ends the run.
    Tag,
}

/// One set of equations, with its buffers.
#[derive(Debug)]
pub(crate) struct Newton {
    /// Where the unknowns are in the bank, and whether each is a share, whose tolerance is of a size of 1.
    places: Vec<usize>,
    is_share: Vec<bool>,
    residuals: Tape,
    jacobian: Tape,
    pattern: Vec<(u32, u32)>,
    /// `None` if the factors would be too large.
    factors: Option<PivotedLu>,
    /// The matrix of the factors, and whether it is regular. Linear equations need only one factoring.
    factored: Vec<f64>,
    is_regular: bool,
    entries: Vec<f64>,
    point: Vec<f64>,
    correction: Vec<f64>,
    trial_correction: Vec<f64>,
}

impl Newton {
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
        Self {
            places: places.to_vec(),
            is_share: is_share.to_vec(),
            residuals: Tape::new(graph, residuals),
            jacobian: Tape::new(graph, &entries),
            factors: PivotedLu::analyse(places.len(), &pattern),
            factored: vec![f64::NAN; pattern.len()],
            is_regular: false,
            entries: vec![0.0; pattern.len()],
            pattern,
            point: vec![0.0; places.len()],
            correction: vec![0.0; places.len()],
            trial_correction: vec![0.0; places.len()],
        }
    }

    pub(crate) fn cost(&self) -> usize {
        2 * self.residuals.cost() + self.jacobian.cost() + 4 * self.pattern.len()
    }

    pub(crate) fn tolerance_of(&self, unknown: usize, value: f64, tolerance: Tolerance) -> f64 {
        tolerance.at(if self.is_share[unknown] { value.abs().max(1.0) } else { value })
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
        // Down the slope of an exponential, each iteration gains only a factor of e.
        let iterations = if effort == Effort::Trial { 60 } else { 1000 };
        let mut nudges = 0;
        for _ in 0..iterations {
            self.residuals.run(&memory.banks(&t, state), &mut self.correction);
            if !self.correction.iter().all(|residual| residual.is_finite()) {
                return false;
            }
            for (value, &place) in self.point.iter_mut().zip(&self.places) {
                *value = memory.tracked[place];
            }
            if !self.factor(memory, t, state) {
                // A double root, as that of q × |q| = 0, is a solution all the same.
                if self.correction.iter().all(|&residual| residual == 0.0) {
                    return true;
                }
                nudges += 1;
                if nudges > NUDGES {
                    return false;
                }
                self.nudge(memory);
                continue;
            }
            self.factors.as_mut().expect("it has factored").solve(&mut self.correction);
            let size = self.size_of(&self.correction, tolerance);
            if size <= CONVERGED {
                self.move_by(memory, 1.0);
                return true;
            }
            match self.damp(memory, t, state, tolerance) {
                Some(1.0) if self.size_of(&self.trial_correction, tolerance) <= CONVERGED => {
                    for (&place, correction) in self.places.iter().zip(&self.trial_correction) {
                        memory.tracked[place] -= correction;
                    }
                    return true;
                }
                Some(_) => {}
                None => {
                    self.move_by(memory, 0.0);
                    return size <= NOISE;
                }
            }
        }
        false
    }

    /// Moves to the first of ever shorter steps that is better, and returns its fraction of the whole.
    fn damp(&mut self, memory: &mut Memory, t: f64, state: &[f64], tolerance: Tolerance) -> Option<f64> {
        let smallest_scale = tolerance.absolute / tolerance.relative;
        let norm = |newton: &Self, vector: &[f64]| {
            let scales =
                newton.point.iter().zip(&newton.correction).map(|(value, change)| value.abs() + change.abs());
            vector
                .iter()
                .zip(scales)
                .map(|(entry, scale)| (entry / (scale + smallest_scale)).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let whole = norm(self, &self.correction);
        let mut damping = 1.0;
        while damping >= LEAST_DAMPING {
            self.move_by(memory, damping);
            self.residuals.run(&memory.banks(&t, state), &mut self.trial_correction);
            self.factors.as_mut().expect("it has factored").solve(&mut self.trial_correction);
            if norm(self, &self.trial_correction) <= (1.0 - damping / 4.0) * whole {
                return Some(damping);
            }
            damping /= 2.0;
        }
        None
    }

    fn move_by(&self, memory: &mut Memory, damping: f64) {
        for ((&place, value), correction) in self.places.iter().zip(&self.point).zip(&self.correction) {
            memory.tracked[place] = if damping == 0.0 { *value } else { value - damping * correction };
        }
    }

    /// Moves each unknown a little, and no two alike, since a symmetry is often what makes a matrix singular.
    pub(crate) fn nudge(&self, memory: &mut Memory) {
        for (number, &place) in self.places.iter().enumerate() {
            let value = &mut memory.tracked[place];
            *value += NUDGE * (value.abs() + 1.0) * (1.0 + (number as f64 * 0.618).fract());
        }
    }

    /// The largest entry, as a multiple of its unknown's tolerance, or infinity if one is not a number.
    fn size_of(&self, correction: &[f64], tolerance: Tolerance) -> f64 {
        let mut size = 0.0;
        for (unknown, (change, &value)) in correction.iter().zip(&self.point).enumerate() {
            let ratio = change.abs() / self.tolerance_of(unknown, value, tolerance);
            size = if ratio.is_nan() { f64::INFINITY } else { ratio.max(size) };
        }
        size
    }

    /// Factors the Jacobian at the point in the bank, and returns whether it is regular.
    pub(crate) fn factor(&mut self, memory: &Memory, t: f64, state: &[f64]) -> bool {
        self.jacobian.run(&memory.banks(&t, state), &mut self.entries);
        if self.entries != self.factored {
            self.factored.copy_from_slice(&self.entries);
            self.is_regular = self.factors.as_mut().is_some_and(|factors| factors.factor(&self.entries));
        }
        self.is_regular
    }

    /// Whether the last matrix was regular.
    pub(crate) fn is_regular(&self) -> bool {
        self.is_regular
    }

    /// Solves with the last matrix, which must be regular.
    pub(crate) fn solve_linear(&mut self, vector: &mut [f64]) {
        self.factors.as_mut().expect("it has factored").solve(vector);
    }

    /// For each equation, the residual that its unknowns' tolerances would explain, by the last matrix.
    pub(crate) fn residual_tolerances(&self, memory: &Memory, tolerance: Tolerance) -> Vec<f64> {
        let mut allowed = vec![0.0; self.places.len()];
        for (&(row, column), entry) in self.pattern.iter().zip(&self.entries) {
            let column = column as usize;
            allowed[row as usize] +=
                entry.abs() * self.tolerance_of(column, memory.tracked[self.places[column]], tolerance);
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
        self.residuals.run(&memory.banks(&t, state), &mut self.correction);
        let allowed = self.residual_tolerances(memory, tolerance);
        let is_satisfied = |row: usize| self.correction[row].abs() <= allowed[row];
        let rows: Vec<usize> = (0..allowed.len()).filter(|&row| !is_satisfied(row)).collect();
        if rows.is_empty() { (0..allowed.len()).collect() } else { rows }
    }
}
