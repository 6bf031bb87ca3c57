//! The search for crossings of the switches that depend on parts, which can only be sampled.

use std::mem;

use hybridge_continuous::Step;
use hybridge_protocol::Failure;

use super::Master;
use crate::assembly::Assembly;
use crate::part::{Purpose, View};

/// A part is rewound to search its step only if a guard turns on one of these estimates: see [`View::Estimated`].
/// A peak or a bounce within the step lies between the bends 0 and 1, and 2 leaves as much again to spare.
const BENDS: [f64; 2] = [0.0, 2.0];

impl Master {
    /// The first crossing of the switches that can only be sampled.
    pub(super) fn first_sampled_crossing(&mut self, step: &Step, after: u64) -> Option<u64> {
        let is_clear = self.assembly.can_estimate_guards(self.reads_jumping_values)
            && BENDS.into_iter().all(|bend| self.sample(View::Estimated { bend }, step, after).is_none());
        if is_clear { None } else { self.sample(View::Exact, step, after) }
    }

    fn sample(&mut self, view: View, step: &Step, after: u64) -> Option<u64> {
        self.assembly.set_view(view);
        let of_parts: usize = self.assembly.integrated().map(|part| part.switch_count()).sum();
        let count = self.assembly.equations.parts().sampled_switch_count()
            + of_parts
            + usize::from(self.reads_jumping_values);
        // Taken out, since the search calls back into `self`.
        let mut sampler = mem::take(&mut self.sampler);
        let mut scratch = mem::take(&mut self.scratch);
        let found = sampler.first_crossing(step, after, count, &mut |t, state, margins| {
            self.attempt(margins, |assembly, margins| {
                fill_margins(assembly, t, state, &mut scratch, margins)
            });
        });
        self.sampler = sampler;
        self.scratch = scratch;
        self.assembly.set_view(View::Exact);
        found
    }
}

/// The margins of the equations' sampled switches, then of the parts' switches, and then, if there is room, one
/// for all integers and booleans together.
fn fill_margins(
    assembly: &mut Assembly,
    t: f64,
    state: &[f64],
    scratch: &mut Vec<f64>,
    margins: &mut [f64],
) -> Result<(), Failure> {
    assembly.evaluate(t, state, Purpose::Guards)?;
    let mut equations = assembly.equations.parts();
    let mut filled = equations.sampled_switch_count();
    equations.sampled_margins(t, state, scratch, &mut margins[..filled]);
    for part in assembly.integrated_mut() {
        let count = part.switch_count();
        part.margins(&mut margins[filled..filled + count])?;
        filled += count;
    }
    if let Some(margin) = margins.get_mut(filled) {
        *margin = if assembly.has_jumped(t) { -1.0 } else { 1.0 };
    }
    Ok(())
}
