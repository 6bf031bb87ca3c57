//! What the equations add to the solver's judgement of a step: the curves of the tracked values, the history of the
//! delays, and the check for pulses.

use std::mem;

use hybridge_continuous::{Review, Step, polynomial};

use crate::curves::{Curves, OverStep};
use crate::delay::stretch_after_restart;
use crate::history::Piece;
use crate::slots::Tracked;
use crate::system::EquationSystem;

/// Where in a step the tracked values are solved for. The first five are Chebyshev's nodes, which their curves go
/// through. The last is where those are checked: near the peak of their error.
const NODES: [f64; 6] = [0.0, 0.1464466094067262, 0.5, 0.8535533905932738, 1.0, 0.31];
const END: usize = 4;
const CHECK: usize = 5;
/// A curve across several pieces of a history may miss them by this many tolerances, since each has its own error.
const HISTORY_ERROR: f64 = 4.0;
/// An error that a shorter step does not cure is rounding, if it is within this many tolerances.
const MOST_NOISE: f64 = 1e3;
/// What the stages have not seen is bounded, and seldom near its bound. So it may be this many tolerances.
const UNSEEN_TOLERANCES: f64 = 10.0;
/// Errors that make the next attempt a third as long, or at most twice as long.
const THIRD: f64 = 150.0;
const DOUBLE: f64 = 0.02;
const CAUTIOUS_STEPS: u32 = 4;

/// The tracked values and the delays' sources at the nodes of a step. They are taken one by one, so that any parts
/// can be evaluated in between.
#[derive(Debug, Default)]
pub struct Samples {
    tracked: Vec<Vec<f64>>,
    sources: Vec<Vec<f64>>,
    /// The time that each delay reads, at each node.
    read_times: Vec<Vec<f64>>,
    /// The node that is being sampled.
    t: f64,
    state: Vec<f64>,
}

/// The larger of two errors, or NaN.
fn worse(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

/// The curve through the first five samples, and its error at the sixth.
fn fit(sample: impl Fn(usize) -> f64) -> ([f64; 5], f64) {
    let curve = polynomial::through(std::array::from_fn(|node| NODES[node]), std::array::from_fn(&sample));
    (curve, (polynomial::value(curve, NODES[CHECK]) - sample(CHECK)).abs())
}

fn state_within(step: &Step, fraction: f64, state: &mut Vec<f64>) {
    state.clear();
    state.extend((0..step.states()).map(|index| polynomial::value(step.of(index), fraction)));
}

impl EquationSystem {
    /// The time and the state of the next node, if a further one needs a sample.
    #[inline]
    pub fn next_sample_point<'s>(&self, step: &Step, samples: &'s mut Samples) -> Option<(f64, &'s [f64])> {
        let fraction = *NODES.get(samples.tracked.len()).filter(|_| self.program.has_tracked())?;
        samples.t = step.start_time() + fraction * step.duration();
        state_within(step, fraction, &mut samples.state);
        self.equations.clamp(&mut samples.state);
        Some((samples.t, &samples.state))
    }

    /// Takes the sample at that node, and returns whether there is a solution.
    pub fn take_sample(&mut self, samples: &mut Samples) -> bool {
        let Samples { t, state, .. } = &*samples;
        if !self.solve_at_trial(*t, state) {
            return false;
        }
        if let Some(delays) = &mut self.program.delays {
            let mut sources = vec![0.0; delays.lags.len()];
            delays.sources.run(&self.memory.banks(t, state), &mut sources);
            samples.read_times.push(delays.lags.iter().map(|lag| samples.t - lag).collect());
            samples.sources.push(sources);
        }
        samples.tracked.push(self.memory.tracked.clone());
        true
    }

    /// See [`hybridge_continuous::System::review`].
    #[inline]
    pub fn review_step(&mut self, step: &Step, may_reject: bool, samples: &Samples) -> Review {
        if self.program.has_tracked() {
            return self.review_tracked(step, may_reject, samples);
        }
        if self.program.pulses.is_none() || !may_reject {
            return Review::Passed;
        }
        if self.may_hide_pulse(step) { Review::Rejected(THIRD) } else { Review::Accepted(self.caution()) }
    }

    fn review_tracked(&mut self, step: &Step, may_reject: bool, samples: &Samples) -> Review {
        let (curves, mut error) = self.fit_curves(step, samples);
        let old_curves = mem::replace(&mut self.memory.curves, curves);
        error = worse(error, self.extend_histories(step, samples));
        error = worse(error, self.compare_with_histories(step, samples));
        error = self.without_noise(step.duration(), error);
        if may_reject && error <= 1.0 && self.may_hide_pulse(step) {
            error = THIRD;
        }
        if error.is_nan() || (may_reject && error > 1.0) {
            self.memory.curves = old_curves;
            for history in &mut self.memory.histories {
                history.pop();
            }
            return Review::Rejected(error);
        }
        self.unsolved = None;
        self.memory.review.has_restarted = false;
        self.memory.review.rejected = None;
        for (history, delay) in self.memory.histories.iter_mut().zip(&self.equations.delays) {
            history.forget_before(step.start_time() - delay.longest_with_rounding());
        }
        if let Some(delays) = &self.program.delays {
            delays.publish_stretches(&mut self.memory);
        }
        let error = error.min(1.0).max(self.caution());
        if self.memory.contacts.is_empty() { Review::Accepted(error) } else { Review::Drifted(error) }
    }

    /// The curves over the step, and their worst error as a fraction of the tolerance.
    fn fit_curves(&self, step: &Step, samples: &Samples) -> (Curves, f64) {
        let mut start_values = vec![0.0; self.memory.tracked.len()];
        self.memory.curves.evaluate(step.start_time(), &mut start_values);
        let mut curves = Curves::default();
        curves.hold(&start_values);
        curves.start = step.start_time();
        curves.length = step.duration();
        let unknowns = self.program.algebraic.iter().flat_map(|algebraic| algebraic.places.iter().copied());
        let slopes = self.program.delays.iter().flat_map(|delays| delays.slope_places().iter().copied());
        let mut worst = 0.0;
        for place in unknowns.chain(0..self.equations.delays.len()).chain(slopes) {
            let (mut curve, error) = fit(|node| samples.tracked[node][place]);
            let size = match self.compiler.slots.tracked[place] {
                Tracked::DelayedSlope(_) => f64::INFINITY,
                Tracked::Share(_) => 1.0,
                _ => samples.tracked.iter().map(|values| values[place].abs()).fold(0.0, f64::max),
            };
            worst = worse(worst, error / self.tolerance.at(size));
            // The curve goes on from where the last one has been left, which is not quite the solution. A jump,
            // however small, could turn a switch back.
            let offset = start_values[place] - curve[0];
            if size.is_finite() {
                curve[0] = start_values[place];
                curve[1] -= offset;
            }
            curves.coefficients[place] = curve;
        }
        (curves, worst)
    }

    /// Adds the step to each delay's history, and returns the worst error of that.
    fn extend_histories(&mut self, step: &Step, samples: &Samples) -> f64 {
        let mut worst = 0.0;
        for (delay, history) in self.memory.histories.iter_mut().enumerate() {
            let (coefficients, error) = fit(|node| samples.sources[node][delay]);
            let size = samples.sources.iter().map(|values| values[delay].abs()).fold(0.0, f64::max);
            worst = worse(worst, error / self.tolerance.at(size));
            let last = history.last();
            let mut piece = Piece {
                start: step.start_time(),
                length: step.duration(),
                coefficients,
                stretch: last.stretch,
            };
            if self.memory.review.has_restarted {
                piece.stretch = stretch_after_restart(last, &piece, self.tolerance);
            }
            history.push(piece);
        }
        worst
    }

    /// Compares the curve of each delayed value with every piece of the past that it spans, since a pulse there
    /// may lie between the nodes. That includes the step's own piece, if the step is longer than the delay: the
    /// nodes then had only an extrapolation to go by.
    fn compare_with_histories(&mut self, step: &Step, samples: &Samples) -> f64 {
        let (mut worst, mut state) = (0.0, Vec::new());
        for delay in 0..self.equations.delays.len() {
            let (from, to) = (samples.read_times[0][delay], samples.read_times[END][delay]);
            let history = &self.memory.histories[delay];
            let (first, last) = (history.find(from.min(to)), history.find(from.max(to)));
            if first == last && to <= step.start_time() {
                continue;
            }
            for number in first..=last {
                let history = &self.memory.histories[delay];
                let end = if number == last { from.max(to) } else { history.piece(number + 1).start };
                let middle = history.piece(number).start.max(from.min(to)).midpoint(end);
                // The last piece is checked at its end, where an extrapolation is worst.
                let fraction =
                    ((if number == last { end } else { middle } - from) / (to - from)).clamp(0.0, 1.0);
                let t = step.start_time() + if fraction.is_nan() { 1.0 } else { fraction } * step.duration();
                state_within(step, if fraction.is_nan() { 1.0 } else { fraction }, &mut state);
                self.memory.follow_curves(t);
                let on_curve = self.memory.tracked[delay];
                self.program.delays.as_mut().expect("there is a delay").look_up(&mut self.memory, t, &state);
                let (exact, size) = (
                    self.memory.tracked[delay],
                    samples.tracked[0][delay].abs().max(samples.tracked[END][delay].abs()),
                );
                worst = worse(
                    worst,
                    (on_curve - exact).abs() / (HISTORY_ERROR * self.tolerance.at(size.max(exact.abs()))),
                );
                if worst > MOST_NOISE {
                    return worst;
                }
            }
        }
        worst
    }

    /// Ill-conditioned equations have solutions whose rounding is above the tolerance. No step is short enough to
    /// cure that, so such an error sets the standard for a while.
    fn without_noise(&mut self, length: f64, error: f64) -> f64 {
        let review = &mut self.memory.review;
        // Even the error at a bend shrinks with the step.
        let has_not_shrunk = review
            .rejected
            .is_some_and(|(old_length, old_error)| error / old_error > (length / old_length).sqrt());
        if has_not_shrunk && error <= MOST_NOISE {
            review.noise = review.noise.max(4.0 * error);
        }
        let judged = error / review.noise.max(1.0);
        if judged > 1.0 {
            review.rejected = Some((length, error));
        } else {
            review.noise *= 0.9;
        }
        judged
    }

    /// See [`crate::pulses`].
    fn may_hide_pulse(&mut self, step: &Step) -> bool {
        let Self { program, memory, tolerance, .. } = self;
        let Some(pulses) = &mut program.pulses else { return false };
        let over = OverStep { step, curves: &memory.curves, held: &memory.banks(&0.0, &[]) };
        if pulses.is_plainly_resolved(over) {
            return false;
        }
        let of_residuals = program
            .algebraic
            .as_ref()
            .map(|algebraic| algebraic.latched.residual_tolerances(memory, *tolerance));
        let (states, of_residuals) = (program.rows.derivatives.len(), of_residuals.unwrap_or_default());
        let allowed = |row: usize| match row.checked_sub(states) {
            None => tolerance.at(step.of(row)[0]) / step.duration(),
            Some(residual) if residual < of_residuals.len() => of_residuals[residual],
            Some(later) => tolerance.at(memory.histories[later - of_residuals.len()].last().coefficients[0]),
        };
        let may_hide = pulses.unseen(over).any(|(row, unseen)| unseen > UNSEEN_TOLERANCES * allowed(row));
        if may_hide {
            memory.review.cautious_steps = CAUTIOUS_STEPS;
        }
        may_hide
    }

    /// The solver's own error says nothing of a pulse ahead, and would make each next step ten times too long.
    #[inline]
    fn caution(&mut self) -> f64 {
        let steps = &mut self.memory.review.cautious_steps;
        let error = if *steps > 0 { DOUBLE } else { 0.0 };
        *steps = steps.saturating_sub(1);
        error
    }
}
