//! Dead time: `delay(x, T)`.
//!
//! Each step adds a polynomial for x to a [`History`](crate::history::History). Where x jumps or bends, a new *stretch* of the history
//! begins. The stretch that is being read is latched, and a switch watches for t − T to leave it. So a jump comes
//! out as a jump, at its tick, and the solver never steps across it.

use hybridge_expr::{Graph, Node, Op, Tape};

use crate::bank;
use crate::curves::Tolerance;
use crate::definition::Delay;
use crate::history::Piece;
use crate::memory::Memory;
use crate::slots::{Setting, Slots, Tracked};

/// Two polynomials that each keep to the tolerance may disagree by a few times as much, and their slopes, over the
/// length of one, by a few times that. Beyond this multiple there is a jump or a bend.
const MISMATCH: f64 = 30.0;
/// Likewise for their second derivatives. That of a short piece is mostly rounding, by up to this fraction of its
/// value over its length squared.
const CURVATURE_MISMATCH: f64 = 1e3;
const CURVATURE_ROUNDING: f64 = 1e-12;

/// The delays of one program.
#[derive(Debug)]
pub(crate) struct Delays {
    pub(crate) sources: Tape,
    times: Tape,
    /// Whether a time needs tracked values itself, so that looking up and solving must be repeated.
    pub(crate) times_read_tracked: bool,
    /// For each delay: the places of its slope and of its stretch's two ends. Its value is at its own number.
    slope_places: Vec<usize>,
    stretch_places: Vec<[usize; 2]>,
    /// Each delay's time, as last evaluated.
    pub(crate) lags: Vec<f64>,
}

/// Conditions that hold for as long as each delay keeps within its limits and reads its latched stretch.
pub(crate) fn guards(graph: &mut Graph, slots: &mut Slots, delays: &[Delay], times: &[Node]) -> Vec<Node> {
    let (now, zero) = (graph.leaf(bank::TIME, 0), graph.constant(0.0));
    let mut guards = Vec::new();
    for (number, (delay, &time)) in delays.iter().zip(times).enumerate() {
        let then = graph.apply(Op::Sub, &[now, time]);
        let from = slots.setting_leaf(graph, Setting::SmoothFrom(number));
        let until = slots.setting_leaf(graph, Setting::SmoothUntil(number));
        let longest = graph.constant(delay.longest_with_rounding());
        for (op, operands) in [
            (Op::LessOrEqual, [from, then]),
            (Op::Less, [then, until]),
            (Op::LessOrEqual, [zero, time]),
            (Op::LessOrEqual, [time, longest]),
        ] {
            guards.push(graph.apply(op, &operands));
        }
    }
    guards
}

impl Delays {
    pub(crate) fn new(graph: &Graph, slots: &mut Slots, sources: &[Node], times: &[Node]) -> Self {
        let ends = |slots: &mut Slots, delay| {
            [Setting::SmoothFrom(delay), Setting::SmoothUntil(delay)].map(|end| slots.place_of_setting(end))
        };
        Self {
            sources: Tape::new(graph, sources),
            times: Tape::new(graph, times),
            times_read_tracked: times.iter().any(|&time| graph.reads(time, &[bank::TRACKED])),
            slope_places: (0..times.len())
                .map(|delay| slots.place_of(Tracked::DelayedSlope(delay)))
                .collect(),
            stretch_places: (0..times.len()).map(|delay| ends(slots, delay)).collect(),
            lags: vec![0.0; times.len()],
        }
    }

    pub(crate) fn slope_places(&self) -> &[usize] {
        &self.slope_places
    }

    /// Puts each delayed value and its slope into the bank.
    pub(crate) fn look_up(&mut self, memory: &mut Memory, t: f64, state: &[f64]) {
        self.times.run(&memory.banks(&t, state), &mut self.lags);
        for (delay, (history, lag)) in memory.histories.iter().zip(&self.lags).enumerate() {
            let (value, slope) = history.piece(history.find(t - lag)).at(t - lag);
            memory.tracked[delay] = value;
            memory.tracked[self.slope_places[delay]] = slope;
        }
    }

    /// Latches the stretch that each delay reads at a tag, and returns whether any is new.
    pub(crate) fn latch_stretches(&mut self, memory: &mut Memory, t: f64, state: &[f64]) -> bool {
        self.times.run(&memory.banks(&t, state), &mut self.lags);
        let mut is_any_new = false;
        for (history, lag) in memory.histories.iter_mut().zip(&self.lags) {
            let before = history.latched_times();
            history.latch(t - lag);
            is_any_new |= history.latched_times() != before;
        }
        self.publish_stretches(memory);
        is_any_new
    }

    /// Tells the guards where the latched stretches start and end.
    pub(crate) fn publish_stretches(&self, memory: &mut Memory) {
        for (history, &[from, until]) in memory.histories.iter().zip(&self.stretch_places) {
            let (start, end) = history.latched_times();
            memory.settings[from] = start;
            memory.settings[until] = end;
        }
    }
}

/// The stretch for a piece that follows a restart of the solver: a new one if it does not go on from the last.
pub(crate) fn stretch_after_restart(last: &Piece, next: &Piece, tolerance: Tolerance) -> u64 {
    let ((old_value, old_slope), (value, slope)) = (last.at(next.start), next.at(next.start));
    let error = tolerance.at(value.abs().max(old_value.abs()));
    let jumps = (value - old_value).abs() > tolerance.at(value);
    // The constant before the start has no length to speak of, and is always a stretch of its own.
    let bends = (slope - old_slope).abs() * last.length.max(next.length) > MISMATCH * error;
    // In a loop through an integrator, a bend comes back as this. One more round, and the solver hardly notices it.
    let change_of_curvature = (next.curvature(next.start) - last.curvature(next.start)).abs();
    let doubt = CURVATURE_MISMATCH * error / last.length.max(next.length).powi(2)
        + CURVATURE_ROUNDING * value.abs() / last.length.min(next.length).powi(2);
    let curves_anew = change_of_curvature > doubt;
    last.stretch + u64::from(jumps || bends || curves_anew)
}
