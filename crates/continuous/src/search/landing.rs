//! A crossing that falls on a tick but for rounding.
//!
//! With x' = 1, x at 5 ms may be 0.004999999999999999, and `x >= 0.005` would turn a whole tick late. So the
//! plant may *land* on the boundary: its state moves along the flow by an amount that rounding can explain. The
//! condition then holds at that tick, for whoever tests it.

use crate::step::Step;

/// The roundings that a state may have gathered, in units of its last place. This is 1e-12 of its size, far below
/// the finest useful tolerance.
pub const STATE_ROUNDINGS: f64 = 4096.0;
/// A state that is near zero has gathered its errors when it was larger. So it may also move for this part of a
/// tick, which is less than the default tolerance of the way that it has come.
const LEAST_TICKS: f64 = 1e-9;
/// The roundings in an expression of the time, such as `mod(t, period)`. The time itself gathers none.
pub const TIME_ROUNDINGS: f64 = 8.0;
/// No move is longer than this, so the tick is the nearest one.
const MOST_TICKS: f64 = 0.25;
/// So many halvings find the least move to the last place.
const HALVINGS: usize = 40;

/// Tries to make `has_turned(t, state)` true at a tick of a step, by the least move of the states in `read`, or
/// else of those and the time. If that works, returns the time, and leaves `state` moved.
pub fn land(
    step: &Step,
    tick: u64,
    read: &[usize],
    time_roundings: f64,
    state: &mut [f64],
    mut has_turned: impl FnMut(f64, &[f64]) -> bool,
) -> Option<f64> {
    let (t, tick_length) = (step.scale.time(tick), step.scale.duration(1.0));
    let change_in_tick = |index| step.slope_at(tick, index) * tick_length;
    let mut ticks = MOST_TICKS;
    for &index in read {
        let rounding = STATE_ROUNDINGS / 2.0 * step.rounding(index);
        // `min` passes over the NaN of a state that is zero and at rest.
        ticks = ticks.min((rounding / change_in_tick(index).abs()).clamp(LEAST_TICKS, f64::INFINITY));
    }
    let start: Vec<f64> = read.iter().map(|&index| state[index]).collect();
    let mut turns_at = |share: f64, time_move: f64, state: &mut [f64]| {
        for (&index, start) in read.iter().zip(&start) {
            state[index] = start + share * ticks * change_in_tick(index);
        }
        has_turned(t + share * time_move, state)
    };
    for time_move in [0.0, (time_roundings * f64::EPSILON * t).min(MOST_TICKS * tick_length)] {
        if turns_at(1.0, time_move, state) {
            let (mut too_little, mut enough) = (0.0, 1.0);
            for _ in 0..HALVINGS {
                let share = f64::midpoint(too_little, enough);
                if turns_at(share, time_move, state) { enough = share } else { too_little = share }
            }
            turns_at(enough, time_move, state);
            return Some(t + enough * time_move);
        }
    }
    for (&index, &start) in read.iter().zip(&start) {
        state[index] = start;
    }
    None
}

/// Where a search should try to land: at the tick before the crossing that it has found, and at that crossing or
/// else at the step's last tick, since the next step starts beyond it.
pub fn ticks_to_try(step: &Step, after: u64, crossing: Option<u64>) -> impl Iterator<Item = u64> {
    let before = crossing.map(|tick| tick - 1).filter(|&tick| tick > after);
    before.into_iter().chain([crossing.unwrap_or(step.last_tick())])
}
