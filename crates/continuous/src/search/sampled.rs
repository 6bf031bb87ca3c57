//! The search for guards that can only be evaluated, such as a Rust function's or an FMU's.
//!
//! A quartic is put through five samples and checked against four more. Where it fits, its bounds stand in
//! for the guard's, so the search closes in on each extremum that comes near zero. Where it does not fit,
//! the range is split. A spike that leaves no trace in nine samples is missed.

use super::bisect;
use crate::{Step, polynomial};

/// Where a range is sampled. The even ones are fitted. No two gaps are alike, so that no periodic guard
/// looks flat.
const POSITIONS: [f64; 9] = [0.0, 0.061, 0.163, 0.317, 0.487, 0.673, 0.849, 0.947, 1.0];
/// A range of at most this many ticks is tested at each, and a longer one has nine different samples.
const SHORT: u64 = 40;
/// How many times its worst misfit a quartic must stay clear of zero.
const SAFETY: f64 = 4.0;
/// How many ranges one step may be split into. Only noise gets here; the samples' signs then decide.
const RANGE_LIMIT: usize = 20_000;

/// Fills in each guard's margin at a time and state: negative exactly if the guard has turned.
pub type Margins<'m> = dyn FnMut(f64, &[f64], &mut [f64]) + 'm;

/// The search, with its buffers.
#[derive(Clone, Debug, Default)]
pub struct Sampler {
    state: Vec<f64>,
    /// The margins at each position.
    samples: [Vec<f64>; POSITIONS.len()],
    ranges: usize,
}

impl Sampler {
    /// The first tick of a step after `after` at which one of `guards` margins is negative.
    pub fn first_crossing(
        &mut self,
        step: &Step,
        after: u64,
        guards: usize,
        margins: &mut Margins<'_>,
    ) -> Option<u64> {
        if guards == 0 || after >= step.last_tick() {
            return None;
        }
        self.state.resize(step.states(), 0.0);
        for sample in &mut self.samples {
            sample.resize(guards, 0.0);
        }
        self.ranges = 0;
        self.within(step, after + 1, step.last_tick(), margins)
    }

    fn within(&mut self, step: &Step, first: u64, last: u64, margins: &mut Margins<'_>) -> Option<u64> {
        if last - first < SHORT {
            return (first..=last).find(|&tick| self.sample(0, step, tick, margins));
        }
        self.ranges += 1;
        let width = last - first;
        let ticks = POSITIONS
            .map(|position| if position == 1.0 { last } else { first + (position * width as f64) as u64 });
        let is_given_up = self.ranges > RANGE_LIMIT;
        match (0..ticks.len()).find(|&slot| self.sample(slot, step, ticks[slot], margins)) {
            Some(0) => Some(first),
            Some(slot) if is_given_up => {
                Some(bisect(ticks[slot - 1], ticks[slot], |tick| self.sample(0, step, tick, margins)))
            }
            Some(slot) => self
                .within(step, first, ticks[slot - 1], margins)
                .or_else(|| self.within(step, ticks[slot - 1] + 1, ticks[slot], margins)),
            None => {
                let positions = ticks.map(|tick| (tick - first) as f64 / width as f64);
                let values = |guard| self.samples.each_ref().map(|sample| sample[guard]);
                if is_given_up
                    || (0..self.samples[0].len()).all(|guard| stays_clear(&positions, values(guard)))
                {
                    return None;
                }
                self.within(step, first, ticks[4], margins)
                    .or_else(|| self.within(step, ticks[4] + 1, last, margins))
            }
        }
    }

    /// Evaluates the margins into a slot, and returns whether a guard has turned.
    fn sample(&mut self, slot: usize, step: &Step, tick: u64, margins: &mut Margins<'_>) -> bool {
        step.state_at(tick, &mut self.state);
        margins(step.scale().time(tick), &self.state, &mut self.samples[slot]);
        self.samples[slot].iter().any(|&margin| margin < 0.0)
    }
}

/// Whether a margin with these samples can be trusted not to go negative between them.
fn stays_clear(positions: &[f64; 9], values: [f64; 9]) -> bool {
    let quartic = polynomial::through(
        std::array::from_fn(|index| positions[2 * index]),
        std::array::from_fn(|index| values[2 * index]),
    );
    let misfit = (1..9)
        .step_by(2)
        .map(|index| (polynomial::value(quartic, positions[index]) - values[index]).abs())
        .fold(0.0, f64::max);
    let lowest = polynomial::bounds(quartic).0 - SAFETY * misfit;
    // Splitting does not help a guard that is no number.
    lowest >= 0.0 || values.iter().any(|value| !value.is_finite())
}
