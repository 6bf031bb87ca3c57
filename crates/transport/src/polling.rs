//! When to poll for a message, and when to sleep.
//!
//! Waking a sleeping core costs more than a whole exchange, so a link polls first. But polling only delays
//! a peer that waits for the same core, and wastes power while the peer computes. Both look alike from
//! here: the message does not come. So each miss doubles the number of waits that go straight to sleep.

use std::thread;
use std::time::Duration;

/// How long one wait polls. It outlasts the waking of a peer, or two sides that both sleep would never
/// find out that polling pays again.
pub(crate) const WINDOW: Duration = Duration::from_micros(150);
/// How long one wait sleeps: see [`hybridge_protocol::Wait::Briefly`].
pub(crate) const NAP: Duration = Duration::from_millis(50);
/// The least time between two looks at the link by a simulator that is busy.
pub(crate) const GLANCE_INTERVAL: Duration = Duration::from_millis(5);
/// With this many waits skipped after each miss, polling in vain costs under a microsecond an exchange.
const MOST_SKIPPED: u32 = 511;

#[derive(Debug)]
pub(crate) struct Polling {
    has_spare_core: bool,
    /// How many waits the last miss made skip polling, and how many of them are left.
    penalty: u32,
    to_skip: u32,
}

impl Polling {
    pub(crate) fn new() -> Self {
        // Two processes that are each pinned to a core of their own see one core each, and do gain. Their
        // polls hit, so one core only means starting out doubtful.
        let has_spare_core = thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        Self { has_spare_core, penalty: 0, to_skip: 0 }
    }

    /// Whether this wait should poll. If so, [`Self::learn`] must hear how it went.
    #[inline]
    pub(crate) fn pays(&mut self) -> bool {
        let pays = self.to_skip == 0;
        self.to_skip = self.to_skip.saturating_sub(1);
        pays
    }

    #[inline]
    pub(crate) fn learn(&mut self, hit: bool) {
        if hit {
            // Forgetting slowly keeps polling off where it hits only every other time.
            self.penalty -= self.penalty.div_ceil(8);
        } else {
            let growth = if self.has_spare_core { 2 } else { 8 };
            self.penalty = (self.penalty * growth + 1).min(MOST_SKIPPED);
            self.to_skip = self.penalty;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Polling;

    fn polls(polling: &mut Polling, waits: usize, hit: bool) -> usize {
        (0..waits).filter(|_| polling.pays().then(|| polling.learn(hit)).is_some()).count()
    }

    #[test]
    fn gives_way_when_it_misses_and_comes_back_when_it_hits() {
        let mut polling = Polling::new();
        assert_eq!(polls(&mut polling, 10_000, true), 10_000);
        assert!(polls(&mut polling, 10_000, false) < 40);
        assert!(polls(&mut polling, 10_000, true) > 9_400);
    }
}
