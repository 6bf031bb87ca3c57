//! The polynomials that track values over the present step, and bounds on any leaf over it.

use hybridge_continuous::{Step, polynomial};
use hybridge_expr::{Interval, Leaf, Taylor};

use crate::bank::{self, Banks};

/// The error that a value is allowed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    pub(crate) relative: f64,
    pub(crate) absolute: f64,
}

impl Tolerance {
    #[inline]
    pub(crate) fn at(self, value: f64) -> f64 {
        self.absolute + self.relative * value.abs()
    }
}

/// A polynomial for each entry of [`bank::TRACKED`], in a variable that runs from 0 to 1 over the step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curves {
    pub(crate) start: f64,
    pub(crate) length: f64,
    pub(crate) coefficients: Vec<[f64; 5]>,
}

impl Curves {
    #[inline]
    fn fraction(&self, t: f64) -> f64 {
        if self.length > 0.0 { (t - self.start) / self.length } else { 0.0 }
    }

    #[inline]
    pub(crate) fn value(&self, place: usize, t: f64) -> f64 {
        polynomial::value(self.coefficients[place], self.fraction(t))
    }

    /// Every value at a time. Past the step they go on in straight lines, which is good enough for a guess.
    pub(crate) fn evaluate(&self, t: f64, values: &mut [f64]) {
        let fraction = self.fraction(t);
        for (value, &coefficients) in values.iter_mut().zip(&self.coefficients) {
            // A tick at the very end of the step may lie a rounding error beyond it.
            *value = if fraction <= 1.001 {
                polynomial::value(coefficients, fraction)
            } else {
                polynomial::value(coefficients, 1.0) + (fraction - 1.0) * polynomial::slope(coefficients, 1.0)
            };
        }
    }

    /// Makes every curve constant, until the next step.
    pub(crate) fn hold(&mut self, values: &[f64]) {
        self.length = 0.0;
        self.coefficients.clear();
        self.coefficients.extend(values.iter().map(|&value| [value, 0.0, 0.0, 0.0, 0.0]));
    }
}

/// All leaves over one step.
#[derive(Clone, Copy)]
pub(crate) struct OverStep<'a> {
    pub(crate) step: &'a Step,
    pub(crate) curves: &'a Curves,
    /// The values that stay as they are during the step.
    pub(crate) held: &'a Banks<'a>,
}

impl OverStep<'_> {
    /// Bounds a leaf over the whole step, but the time only from `from` to `to`.
    #[inline]
    pub(crate) fn interval(self, Leaf { bank, index }: Leaf, from: f64, to: f64) -> Interval {
        let (low, high) = match bank {
            bank::TIME => (from, to),
            bank::STATE => self.step.bounds(index),
            bank::TRACKED => {
                let coefficients = self.curves.coefficients[index];
                let ((low, high), rounding) =
                    (polynomial::bounds(coefficients), polynomial::rounding(coefficients));
                (low - rounding, high + rounding)
            }
            _ => return Interval::from(self.held[bank][index]),
        };
        Interval { low, high }
    }

    /// A leaf from one time to another. `state` gives a state's polynomial between them.
    pub(crate) fn model(
        self,
        Leaf { bank, index }: Leaf,
        from: f64,
        to: f64,
        state: impl FnOnce(usize) -> [f64; 5],
    ) -> Taylor {
        match bank {
            bank::TIME => {
                Taylor::new([from.midpoint(to), (to - from) / 2.0, 0.0, 0.0, 0.0], 2.0 * f64::EPSILON * to)
            }
            bank::STATE => Taylor::new(state(index), self.step.rounding(index)),
            bank::TRACKED => {
                let coefficients = self.curves.coefficients[index];
                let (first, last) = (self.curves.fraction(from), self.curves.fraction(to));
                let piece = polynomial::piece(coefficients, first.midpoint(last), (last - first) / 2.0);
                Taylor::new(piece, polynomial::rounding(coefficients))
            }
            _ => Taylor::from(self.held[bank][index]),
        }
    }

    /// A leaf at a tick.
    #[inline]
    pub(crate) fn value(self, Leaf { bank, index }: Leaf, tick: u64) -> f64 {
        match bank {
            bank::TIME => self.step.scale().time(tick),
            bank::STATE => self.step.value_at(tick, index),
            bank::TRACKED => self.curves.value(index, self.step.scale().time(tick)),
            _ => self.held[bank][index],
        }
    }
}
