//! Newton's method, damped by Deuflhard's test: a trial point is better if its own correction, from the same
//! matrix, is smaller. Unlike a norm of the residuals, that does not depend on the units of the equations.

use hybridge_sparse::PivotedLu;

use crate::curves::Tolerance;

/// The iteration ends with a correction of this fraction of the tolerance, which leaves far less.
const CONVERGED: f64 = 0.01;
/// Corrections that no longer shrink are rounding errors if they are within this multiple of the tolerance.
const NOISE: f64 = 100.0;
/// The least damping. From a guess of 0, a diode at 10 kV needs 1e-5.
const LEAST_DAMPING: f64 = 1e-10;
/// How often a point with a singular matrix is left for one nearby, and how far.
const NUDGES: usize = 3;
const NUDGE: f64 = 1e-3;

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// At a trial point, where a failure only shortens the step.
    Trial,
    /// At a tag, where the guess may be poor and a failure ends the run.
    Tag,
}

/// Equations whose residuals must be zero.
pub(super) trait Problem {
    fn residuals(&mut self, values: &[f64], residuals: &mut [f64]);

    /// The entries of the Jacobian, in the order of the pattern.
    fn jacobian(&mut self, values: &[f64], entries: &mut [f64]);
}

/// The solver for one pattern of equations, with its buffers.
#[derive(Debug)]
pub(super) struct Newton {
    /// The guess, and then the solution.
    pub(super) values: Vec<f64>,
    /// For each unknown, the least size that its tolerance is taken at.
    least_sizes: Vec<f64>,
    pub(super) pattern: Vec<(u32, u32)>,
    pub(super) entries: Vec<f64>,
    /// `None` if the factors would be too large.
    factors: Option<PivotedLu>,
    /// The matrix of the factors, and whether it is regular. Linear equations need only one factoring.
    factored: Vec<f64>,
    pub(super) is_regular: bool,
    /// Where the present iteration started.
    point: Vec<f64>,
    correction: Vec<f64>,
    trial_correction: Vec<f64>,
}

impl Newton {
    pub(super) fn new(pattern: Vec<(u32, u32)>, least_sizes: Vec<f64>) -> Self {
        let zeros = vec![0.0; least_sizes.len()];
        Self {
            values: zeros.clone(),
            least_sizes,
            factors: PivotedLu::analyse(zeros.len(), &pattern),
            factored: vec![f64::NAN; pattern.len()],
            is_regular: false,
            entries: vec![0.0; pattern.len()],
            pattern,
            point: zeros.clone(),
            correction: zeros.clone(),
            trial_correction: zeros,
        }
    }

    pub(super) fn tolerance_of(&self, unknown: usize, value: f64, tolerance: Tolerance) -> f64 {
        tolerance.at(value.abs().max(self.least_sizes[unknown]))
    }

    /// Solves the equations from the guess, and returns whether that worked.
    pub(super) fn solve(&mut self, problem: &mut impl Problem, tolerance: Tolerance, effort: Effort) -> bool {
        // Down the slope of an exponential, each iteration gains only a factor of e.
        let iterations = if effort == Effort::Trial { 60 } else { 1000 };
        let mut nudges = 0;
        for _ in 0..iterations {
            problem.residuals(&self.values, &mut self.correction);
            if !self.correction.iter().all(|residual| residual.is_finite()) {
                return false;
            }
            self.point.copy_from_slice(&self.values);
            if !self.factor(problem) {
                // A double root, as that of q × |q| = 0, is a solution all the same.
                if self.correction.iter().all(|&residual| residual == 0.0) {
                    return true;
                }
                nudges += 1;
                if nudges > NUDGES {
                    return false;
                }
                self.nudge();
                continue;
            }
            self.factors.as_mut().expect("it has factored").solve(&mut self.correction);
            let size = self.size_of(&self.correction, tolerance);
            if size <= CONVERGED {
                self.move_by(1.0);
                return true;
            }
            match self.damp(problem, tolerance) {
                Some(1.0) if self.size_of(&self.trial_correction, tolerance) <= CONVERGED => {
                    for (value, correction) in self.values.iter_mut().zip(&self.trial_correction) {
                        *value -= correction;
                    }
                    return true;
                }
                Some(_) => {}
                None => {
                    self.values.copy_from_slice(&self.point);
                    return size <= NOISE;
                }
            }
        }
        false
    }

    /// Moves to the first of ever shorter steps that is better, and returns its fraction of the whole.
    fn damp(&mut self, problem: &mut impl Problem, tolerance: Tolerance) -> Option<f64> {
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
            self.move_by(damping);
            problem.residuals(&self.values, &mut self.trial_correction);
            self.factors.as_mut().expect("it has factored").solve(&mut self.trial_correction);
            if norm(self, &self.trial_correction) <= (1.0 - damping / 4.0) * whole {
                return Some(damping);
            }
            damping /= 2.0;
        }
        None
    }

    fn move_by(&mut self, damping: f64) {
        for ((value, start), correction) in self.values.iter_mut().zip(&self.point).zip(&self.correction) {
            *value = start - damping * correction;
        }
    }

    /// Moves each unknown a little, and no two alike, since a symmetry is often what makes a matrix singular.
    pub(super) fn nudge(&mut self) {
        for (number, value) in self.values.iter_mut().enumerate() {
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

    /// Factors the Jacobian at the present values, and returns whether it is regular.
    pub(super) fn factor(&mut self, problem: &mut impl Problem) -> bool {
        problem.jacobian(&self.values, &mut self.entries);
        if self.entries != self.factored {
            self.factored.copy_from_slice(&self.entries);
            self.is_regular = self.factors.as_mut().is_some_and(|factors| factors.factor(&self.entries));
        }
        self.is_regular
    }

    /// Solves with the last matrix, which must be regular.
    pub(super) fn solve_linear(&mut self, vector: &mut [f64]) {
        self.factors.as_mut().expect("it has factored").solve(vector);
    }
}
