//! The reference plant, which says what a continuous client must answer: `x' = rate`, `full` when
//! `x >= level` turns true, which resets `x` to 0, and the input event `add`, which adds its value to `x`.

use hybridge_protocol::Tag;

/// A millisecond. Each crossing lies in the middle of a tick, where no solver's error can move it to another.
pub(super) const TICK_FEMTOSECONDS: u64 = 1_000_000_000_000;
const TICK_SECONDS: f64 = TICK_FEMTOSECONDS as f64 / 1e15;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Inputs {
    pub(super) rate: f64,
    pub(super) level: f64,
}

/// The plant at one tag. A copy is a snapshot.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ramp {
    pub(super) tag: Tag,
    pub(super) x: f64,
    /// Whether `x` differs from its value at the microstep before.
    pub(super) has_jumped: bool,
    /// The events that are present. Their resets show at the next microstep (rule 3).
    pub(super) is_full: bool,
    pub(super) add: Option<f64>,
    inputs: Inputs,
    /// What was written at this tag, and so acts from the next microstep (rule 2).
    written: Option<Inputs>,
    emitted: Option<f64>,
}

impl Ramp {
    /// Takes writes on top of any that were made at this tag.
    pub(super) fn write(&mut self, inputs: Option<Inputs>, add: Option<f64>) {
        self.written = inputs.or(self.written);
        self.emitted = add.or(self.emitted);
    }

    /// The plant at each tick and each eventful microstep after this tag, up to `goal` or to a `full`.
    pub(super) fn path(&self, goal: Tag) -> Vec<Self> {
        let (mut path, mut ramp) = (Vec::new(), *self);
        while ramp.tag < goal {
            ramp = ramp.step(goal);
            path.push(ramp);
            if ramp.is_full {
                break;
            }
        }
        path
    }

    /// The plant at `goal`, or at the first `full` before it.
    pub(super) fn toward(&self, goal: Tag) -> Self {
        self.path(goal).pop().unwrap_or(*self)
    }

    fn step(&self, goal: Tag) -> Self {
        let mut next = Self { x: self.x, inputs: self.inputs, ..Self::default() };
        if self.is_full || self.add.is_some() || self.written.is_some() || self.emitted.is_some() {
            next.tag = self.tag.next();
            next.x = if self.is_full { 0.0 } else { self.x } + self.add.unwrap_or(0.0);
            next.has_jumped = next.x != self.x;
            next.inputs = self.written.unwrap_or(self.inputs);
            next.add = self.emitted;
        } else if goal.ticks == self.tag.ticks {
            next.tag = goal;
        } else {
            next.tag = Tag::at(self.tag.ticks + 1);
            next.x += self.inputs.rate * TICK_SECONDS;
        }
        next.is_full = next.x >= next.inputs.level && self.x < self.inputs.level;
        next
    }
}
