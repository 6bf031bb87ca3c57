//! Whether the flow heads back toward a boundary that it has crossed, judged along its tangent.

use crate::step::{Step, TimeScale};
use crate::system::System;

/// A tick's worth of motion may vanish in rounding. Each further look goes this many times as far.
const LOOK_FURTHER: f64 = 1e3;

/// The instant that the flow is about to leave.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instant<'a> {
    pub(crate) scale: TimeScale,
    pub(crate) tick: u64,
    pub(crate) state: &'a [f64],
}

impl Instant<'_> {
    pub(crate) fn time(self) -> f64 {
        self.scale.time(self.tick)
    }
}

/// A direction from the state of an instant.
#[derive(Clone, Debug, Default)]
pub(super) struct Tangent {
    slope: Vec<f64>,
    point: Vec<f64>,
}

impl Tangent {
    /// Takes the direction in which the flow leaves the instant.
    pub(super) fn leaving(&mut self, system: &mut dyn System, instant: Instant<'_>) -> &mut Self {
        self.slope.resize(instant.state.len(), 0.0);
        system.derivatives(instant.time(), instant.state, &mut self.slope);
        self
    }

    /// Takes the direction in which the flow has arrived there.
    pub(super) fn arriving(&mut self, step: &Step, instant: Instant<'_>) -> &mut Self {
        self.slope.clear();
        self.slope.extend((0..instant.state.len()).map(|index| step.slope_at(instant.tick, index)));
        self
    }

    /// How much of a switch's margin, `depth`, one tick in this direction undoes, if any. `last_gap` is the time
    /// since the switch's last crossing: far beyond that, the tangent says nothing.
    pub(super) fn return_rate(
        &mut self,
        system: &mut dyn System,
        instant: Instant<'_>,
        switch: usize,
        depth: f64,
        last_gap: u64,
    ) -> Option<f64> {
        let furthest = (last_gap as f64).max(LOOK_FURTHER) * LOOK_FURTHER;
        let mut ticks = 1.0;
        while ticks <= furthest {
            let h = instant.scale.duration(ticks);
            self.point.clear();
            self.point.extend(instant.state.iter().zip(&self.slope).map(|(value, slope)| value + h * slope));
            let rate = (depth - system.margin(switch, instant.time() + h, &self.point)) / ticks;
            if rate != 0.0 {
                return (rate > 0.0).then_some(rate);
            }
            ticks *= LOOK_FURTHER;
        }
        None
    }
}
