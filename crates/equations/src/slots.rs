//! What the entries of the banks [`TRACKED`](bank::TRACKED) and [`SETTING`](bank::SETTING) stand for.
//!
//! An entry keeps its meaning in every program of a plant, so its value carries over from mode to mode.

use std::collections::HashMap;

use hybridge_expr::{Graph, Node};

use crate::bank;

/// A value that is solved for or looked up at each of the solver's trial points. Over a step that has been taken,
/// it is *tracked* by a polynomial, as the states are, so that switches on it can be bounded in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Tracked {
    /// The value of a delay, and the slope that its source had then.
    Delayed(usize),
    DelayedSlope(usize),
    /// A signal that is implicit, or in an algebraic loop; and its rate of change.
    Signal(usize),
    SignalRate(usize),
    /// The share of the time that a sliding plant spends above a surface.
    Share(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Setting {
    /// The times between which a delay's source is smooth, around the time that is being read.
    SmoothFrom(usize),
    SmoothUntil(usize),
    /// Of a surface: whether its share is solved for, as 0 or 1; and the share's value if not.
    IsFree(usize),
    PinnedShare(usize),
    /// How fast the flow is to approach the surface. It is 0 but while the state is put back onto it.
    Approach(usize),
    /// The distance from the surface that the tolerances cannot tell from none.
    Band(usize),
}

#[derive(Debug, Default)]
pub(crate) struct Slots {
    pub(crate) tracked: Vec<Tracked>,
    tracked_places: HashMap<Tracked, usize>,
    setting_places: HashMap<Setting, usize>,
}

impl Slots {
    /// The delays come first, since their leaves are made before anything is compiled.
    pub(crate) fn new(delays: usize) -> Self {
        let mut slots = Self::default();
        for delay in 0..delays {
            slots.place_of(Tracked::Delayed(delay));
        }
        slots
    }

    pub(crate) fn place_of(&mut self, what: Tracked) -> usize {
        *self.tracked_places.entry(what).or_insert_with(|| {
            self.tracked.push(what);
            self.tracked.len() - 1
        })
    }

    pub(crate) fn leaf(&mut self, graph: &mut Graph, what: Tracked) -> Node {
        graph.leaf(bank::TRACKED, self.place_of(what))
    }

    pub(crate) fn place_of_setting(&mut self, what: Setting) -> usize {
        let next = self.setting_places.len();
        *self.setting_places.entry(what).or_insert(next)
    }

    pub(crate) fn setting_leaf(&mut self, graph: &mut Graph, what: Setting) -> Node {
        graph.leaf(bank::SETTING, self.place_of_setting(what))
    }

    pub(crate) fn setting_count(&self) -> usize {
        self.setting_places.len()
    }
}
