//! Latching the switches at a tag, which may take several rounds, and telling which have turned in the end.

use std::mem;

use hybridge_continuous::Visit;

use crate::memory::Turn;
use crate::switches::is_same;
use crate::system::EquationSystem;

impl EquationSystem {
    /// Gives each watched switch its present value, and returns whether any has changed.
    #[inline]
    pub(crate) fn relatch(&mut self, t: f64, state: &[f64]) -> bool {
        let Self { program, memory, buffers, changed_switches, latches_before, .. } = self;
        if program.watched.is_empty() {
            return false;
        }
        buffers.fresh_latches.resize(program.watched.len(), 0.0);
        program.relatch.run(&memory.banks(&t, state), &mut buffers.fresh_latches);
        let mut has_changed = false;
        for (&switch, &fresh) in program.watched.iter().zip(&buffers.fresh_latches) {
            let old = mem::replace(&mut memory.latches[switch], fresh);
            if !is_same(old, fresh) {
                has_changed = true;
                if latches_before[switch].is_none() {
                    latches_before[switch] = Some(old);
                    changed_switches.push(switch);
                }
            }
        }
        has_changed
    }

    /// Whether the flow depends on a switch in the present program.
    pub(crate) fn steers(&self, switch: usize) -> bool {
        self.program.watched.binary_search(&switch).is_ok_and(|place| self.program.steers[place])
    }

    /// Tells of each switch that the present program watches, and that differs from what it was before this tag.
    #[inline]
    pub(crate) fn report_turns(&mut self, t: f64, visit: &mut Visit) {
        let Self { program, memory, compiler, changed_switches, latches_before, .. } = self;
        for switch in changed_switches.drain(..) {
            let (old, new) = (latches_before[switch].take().expect("it has changed"), memory.latches[switch]);
            let Ok(place) = program.watched.binary_search(&switch) else { continue };
            if is_same(old, new) {
                continue;
            }
            let [last, before, _] = memory.turns[switch];
            memory.turns[switch] =
                [(!old.is_nan()).then_some(Turn { time: t, is_upward: new > old }), last, before];
            visit.changes_flow |= program.steers[place];
            if compiler.switches[switch].jumps {
                visit.turned.push(switch);
            }
        }
    }

    /// Puts the latches back as they were before this tag.
    pub(crate) fn undo_turns(&mut self) {
        for switch in self.changed_switches.drain(..) {
            self.memory.latches[switch] = self.latches_before[switch].take().expect("it has changed");
        }
    }
}
