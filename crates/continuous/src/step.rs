//! Ticks against the plant's time, and the polynomial of one solver step.

use hybridge_protocol::Resolution;
use nalgebra::DVector;

use crate::polynomial;

/// Converts between ticks and the plant's own time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeScale {
    /// `ticks` ticks last `units` units. Both are whole numbers where the unit allows it, and one of them
    /// is 1, so a tick's time is correctly rounded and `t >= 0.3` turns at exactly 0.3.
    ticks: f64,
    units: f64,
}

impl TimeScale {
    /// The scale for a plant whose unit of time lasts this many seconds.
    pub fn new(resolution: Resolution, time_unit: f64) -> Self {
        /// A unit such as 1e-3 s is off by a rounding error from the power of ten that it stands for.
        const SNAP: f64 = 1e-14;
        let snap =
            |ratio: f64| if (ratio.round() - ratio).abs() <= SNAP * ratio { ratio.round() } else { ratio };
        let ticks_per_unit = time_unit * resolution.ticks_per_second() as f64;
        Self { ticks: snap(ticks_per_unit.max(1.0)), units: snap(ticks_per_unit.recip().max(1.0)) }
    }

    /// The plant's time at a tick.
    #[inline]
    pub fn time(self, ticks: u64) -> f64 {
        self.duration(ticks as f64)
    }

    /// A number of ticks in the plant's unit.
    #[inline]
    pub fn duration(self, ticks: f64) -> f64 {
        ticks * self.units / self.ticks
    }

    /// A duration in the plant's unit, in ticks.
    #[inline]
    pub fn ticks(self, duration: f64) -> f64 {
        duration * self.ticks / self.units
    }
}

/// A time that need not be a whole tick. It is kept relative to one, since an `f64` alone would hold
/// whole picoseconds only for the first 9,007 s.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Moment {
    pub(crate) tick: u64,
    /// From 0 up to, but not including, 1.
    pub(crate) fraction: f64,
}

impl Moment {
    pub(crate) fn at(tick: u64) -> Self {
        Self { tick, fraction: 0.0 }
    }

    /// How many ticks it is to a later tick.
    #[inline]
    pub(crate) fn until(self, tick: u64) -> f64 {
        (tick - self.tick) as f64 - self.fraction
    }
}

/// The solver's dense output over one step: for each state, a polynomial of degree 4 in θ from 0 to 1.
#[derive(Clone, Debug)]
pub struct Step {
    pub(crate) scale: TimeScale,
    pub(crate) start: Moment,
    pub(crate) end: Moment,
    /// In ticks.
    pub(crate) length: f64,
    /// By rising power of θ.
    pub(crate) coefficients: [DVector<f64>; 5],
    /// The state at `end`, which the polynomial gives only up to rounding.
    pub(crate) end_state: DVector<f64>,
}

impl Step {
    pub(crate) fn new(scale: TimeScale, states: usize) -> Self {
        let (start, zeros) = (Moment::default(), DVector::zeros(states));
        Self {
            scale,
            start,
            end: start,
            length: 0.0,
            coefficients: std::array::from_fn(|_| zeros.clone()),
            end_state: zeros,
        }
    }

    /// Converts this step's ticks to the plant's time.
    pub fn scale(&self) -> TimeScale {
        self.scale
    }

    /// How many states there are.
    pub fn states(&self) -> usize {
        self.end_state.len()
    }

    /// The last tick within the step.
    pub fn last_tick(&self) -> u64 {
        self.end.tick
    }

    #[inline]
    fn theta(&self, tick: u64) -> f64 {
        self.start.until(tick) / self.length
    }

    /// Every state at a tick within the step.
    #[inline]
    pub fn state_at(&self, tick: u64, state: &mut [f64]) {
        if Moment::at(tick) == self.end {
            return state.copy_from_slice(self.end_state.as_slice());
        }
        let theta = self.theta(tick);
        let [c0, c1, c2, c3, c4] =
            self.coefficients.each_ref().map(|column| &column.as_slice()[..state.len()]);
        for (i, value) in state.iter_mut().enumerate() {
            *value = polynomial::value([c0[i], c1[i], c2[i], c3[i], c4[i]], theta);
        }
    }

    /// One state at a tick within the step, bit for bit as [`Self::state_at`] gives it.
    pub fn value_at(&self, tick: u64, index: usize) -> f64 {
        if Moment::at(tick) == self.end {
            self.end_state[index]
        } else {
            polynomial::value(self.of(index), self.theta(tick))
        }
    }

    /// One state's rate of change at a tick within the step, in the plant's unit of time.
    pub(crate) fn slope_at(&self, tick: u64, index: usize) -> f64 {
        polynomial::slope(self.of(index), self.theta(tick)) / self.duration()
    }

    /// The least and the greatest that one state can be, anywhere in the step.
    #[inline]
    pub fn bounds(&self, index: usize) -> (f64, f64) {
        let (low, high) = polynomial::bounds(self.of(index));
        let rounding = self.rounding(index);
        (low - rounding, high + rounding)
    }

    /// How far rounding may put [`Self::value_at`] from the polynomial's true value.
    #[inline]
    pub fn rounding(&self, index: usize) -> f64 {
        polynomial::rounding(self.of(index))
    }

    /// One state between two ticks, as a polynomial in a variable that runs from -1 to 1.
    pub fn polynomial(&self, first: u64, last: u64, index: usize) -> [f64; 5] {
        let radius = (last - first) as f64 / self.length / 2.0;
        polynomial::piece(self.of(index), self.theta(first) + radius, radius)
    }

    /// The plant's time at its start, which need not be a tick.
    #[doc(hidden)]
    #[inline]
    pub fn start_time(&self) -> f64 {
        self.scale.duration(self.start.tick as f64 + self.start.fraction)
    }

    /// Its length, in the plant's unit of time.
    #[doc(hidden)]
    #[inline]
    pub fn duration(&self) -> f64 {
        self.scale.duration(self.length)
    }

    /// The polynomial of one state.
    #[doc(hidden)]
    #[inline]
    pub fn of(&self, index: usize) -> [f64; 5] {
        self.coefficients.each_ref().map(|column| column[index])
    }
}

#[cfg(test)]
mod tests {
    use super::{Moment, Resolution, Step, TimeScale, polynomial};

    #[test]
    fn a_ticks_time_is_correctly_rounded_in_any_unit() {
        assert_eq!(TimeScale::new(Resolution::NANOSECOND, 1.0).time(300_000_000), 0.3);
        assert_eq!(TimeScale::new(Resolution::NANOSECOND, 1e-3).time(700_000), 0.7);
        assert_eq!(TimeScale::new(Resolution::NANOSECOND, 1e-12).time(3), 3000.0);
        assert_eq!(TimeScale::new(Resolution::NANOSECOND, 60.0).time(6_000_000_000), 0.1);
    }

    #[test]
    fn a_piece_of_the_polynomial_agrees_with_the_whole_and_its_bounds() {
        let mut step = Step::new(TimeScale::new(Resolution::NANOSECOND, 1.0), 1);
        (step.start, step.end, step.length) = (Moment::at(1000), Moment::at(2000), 1000.0);
        for (column, value) in step.coefficients.iter_mut().zip([1.0, -7.0, 20.0, -19.0, 5.5]) {
            column[0] = value;
        }
        let (piece, (low, high)) = (step.polynomial(1200, 1600, 0), step.bounds(0));
        for (tick, position) in [(1200, -1.0), (1300, -0.5), (1600, 1.0)] {
            assert!((polynomial::value(piece, position) - step.value_at(tick, 0)).abs() < 1e-14);
        }
        assert!((1000..2000).all(|tick| (low..=high).contains(&step.value_at(tick, 0))));
    }
}
