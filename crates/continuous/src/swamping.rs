//! The warning for signals that jump so often that their rows bury those of the grid.

use hybridge_protocol::Terms;

use crate::system::{System, Visit};

/// The jumps must outnumber the rows of the whole grid by this factor, and be at least this many.
const SWAMPING: u64 = 20;
const FEWEST_JUMPS: u64 = 20_000;

/// Counts the tags at which a signal jumps, with no event.
#[derive(Clone, Debug)]
pub(crate) struct JumpCount {
    count: u64,
    limit: u64,
}

impl JumpCount {
    pub(crate) fn new(terms: &Terms) -> Self {
        Self { count: 0, limit: (terms.stop() / terms.record).saturating_mul(SWAMPING).max(FEWEST_JUMPS) }
    }

    /// A rollback counts some jumps twice, which only makes the one warning come a little sooner.
    #[inline]
    pub(crate) fn count(&mut self, system: &dyn System, visit: &Visit) {
        let Some(&switch) = visit.turned.first().filter(|_| visit.fired.is_empty()) else { return };
        self.count += 1;
        if self.count == self.limit {
            tracing::warn!(
                "signals have jumped {} times so far, last at {}, and each jump adds a row to the results. If \
                 those instants do not matter, wrap the expression in noevent(...), or leave the signal out of \
                 `exports`",
                self.count,
                system.switch_name(switch)
            );
        }
    }
}
