//! The last resort: a run that works on and on while its time hardly moves, whatever the pattern.
//!
//! Work is counted, and not timed, so a run ends at the same tick on every machine.

use hybridge_protocol::Resolution;

/// Progress is measured over this much work. A crossing counts as ten steps, since it also costs a search, a
/// restart, and often rows.
const WINDOW: u64 = 1_000_000;
const CROSSING_WORK: u64 = 10;
/// A run is left alone if it would end within this many windows, which is some hours.
const WINDOWS_TO_END: f64 = 1e4;
/// If it has both slowed down and come down to the resolution, only within this many, which is about a minute.
const WINDOWS_TO_END_CRAWLING: f64 = 100.0;
/// A run that gets less far than this for each crossing, or ten steps, is held up only by the resolution.
const RESOLVED_TICKS: f64 = 300.0;
/// A run has all but stopped if a window has taken it less than this fraction as far as its best one.
const SLOWDOWN: f64 = 1e-2;
/// So many stalled windows in a row end the run. A burst that ends by itself is shorter.
const STALLED_WINDOWS: u32 = 3;
/// Far above the resolution, a stall is likelier to be such a burst, and gets longer.
const SLOW_WINDOWS: u32 = 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct Progress {
    /// Of the present window: where it began, and what has been done in it.
    began: u64,
    steps: u64,
    crossings: u64,
    /// The most ticks that a window has covered.
    best_advance: u64,
    stalled_windows: u32,
}

/// A run that has stopped making progress.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Standstill {
    steps: u64,
    crossings: u64,
    advance: u64,
}

impl Progress {
    #[inline]
    pub(crate) fn count_crossing(&mut self) {
        self.crossings += 1;
    }

    /// Counts a step that is about to be taken from a tick.
    #[inline]
    pub(crate) fn count_step(&mut self, tick: u64, stop: u64) -> Option<Standstill> {
        self.steps += 1;
        if self.steps + CROSSING_WORK * self.crossings < WINDOW { None } else { self.end_window(tick, stop) }
    }

    #[cold]
    fn end_window(&mut self, tick: u64, stop: u64) -> Option<Standstill> {
        let window = Standstill { steps: self.steps, crossings: self.crossings, advance: tick - self.began };
        let advance = window.advance as f64;
        let is_unresolved = advance < RESOLVED_TICKS * (WINDOW / CROSSING_WORK) as f64;
        let has_slowed = advance < SLOWDOWN * self.best_advance as f64;
        let most_windows = if is_unresolved && has_slowed { WINDOWS_TO_END_CRAWLING } else { WINDOWS_TO_END };
        let is_endless = (stop - tick) as f64 > most_windows * advance;
        let stalled_windows =
            if is_endless && (is_unresolved || has_slowed) { self.stalled_windows + 1 } else { 0 };
        *self = Self {
            began: tick,
            steps: 0,
            crossings: 0,
            best_advance: self.best_advance.max(window.advance),
            stalled_windows,
        };
        let patience = if is_unresolved && has_slowed { STALLED_WINDOWS } else { SLOW_WINDOWS };
        (stalled_windows >= patience).then_some(window)
    }
}

impl Standstill {
    /// Whether crossings, and not the solver's steps, have taken most of the work.
    pub(crate) fn is_by_crossings(self) -> bool {
        CROSSING_WORK * self.crossings > self.steps / CROSSING_WORK
    }

    pub(crate) fn describe(self, resolution: Resolution) -> String {
        let Self { steps, crossings, advance } = self;
        format!(
            "time has all but stopped: the last {steps} steps and {crossings} crossings took it on by only {}",
            resolution.readable(advance)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::Progress;

    /// The tick at which a run with a crossing after each of these gaps is given up.
    fn standstill(gaps: impl Iterator<Item = u64>, stop: u64) -> Option<u64> {
        let (mut progress, mut tick) = (Progress::default(), 0);
        for gap in gaps {
            tick += gap;
            progress.count_crossing();
            if progress.count_step(tick, stop).is_some() {
                return Some(tick);
            }
        }
        None
    }

    #[test]
    fn a_crawl_ends_and_a_long_steady_run_or_a_burst_does_not() {
        let gaps = |gap: u64, count: usize| std::iter::repeat_n(gap, count);
        assert!(standstill(gaps(1 << 32, 10).chain(gaps(50, 500_000)), 1 << 40).is_some());
        assert!(standstill(gaps(50, 3_000_000), 1 << 40).is_some());
        assert_eq!(standstill(gaps(10_000, 3_000_000), 1 << 60), None);
        assert_eq!(standstill(gaps(1, 3_000_000), 10_000_000), None);
        assert_eq!(standstill(gaps(1 << 40, 10).chain(gaps(5_000, 1_000_000)), 1 << 50), None);
    }
}
