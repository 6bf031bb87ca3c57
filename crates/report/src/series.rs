//! One signal's points, in bounded memory.
//!
//! Points are appended as they come. When the buffer is full, time is cut into slices, and each slice keeps
//! only the few points that give it its shape. Slices are equal in time, not in rows, so that a burst of
//! rows (a Zeno run ends in one) costs the rest of the plot nothing. Their width is a power of two, so that
//! wider slices are unions of narrower ones and no end time has to be known. Every point kept is a real row.

/// A signal's value in one row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub(crate) ticks: u64,
    pub(crate) value: f64,
}

/// The most that a slice keeps: both ends, both extremes, both sides of a jump, and a non-finite value.
const LANDMARKS: usize = 7;

#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// In order of time, and never more than `capacity`.
    points: Vec<Point>,
    capacity: usize,
    /// The points before this index are in finished slices that are already thinned.
    settled: usize,
    /// A slice is 2^this ticks wide.
    slice_bits: u32,
    thinned: bool,
}

impl Series {
    pub(crate) fn new(capacity: usize) -> Self {
        // Two slices of 2^63 ticks cover all time, so with room for three, widening always ends.
        debug_assert!(capacity >= 3 * LANDMARKS);
        Self { points: Vec::with_capacity(capacity), capacity, settled: 0, slice_bits: 0, thinned: false }
    }

    #[inline]
    pub(crate) fn push(&mut self, ticks: u64, value: f64) {
        // The two ends of a constant stretch say all there is to say, so most held signals stay exact.
        if let [.., before, last] = self.points.as_mut_slice()
            && last.value.to_bits() == value.to_bits()
            && before.value.to_bits() == value.to_bits()
        {
            last.ticks = ticks;
            return;
        }
        if self.points.len() == self.capacity {
            self.make_room();
        }
        self.points.push(Point { ticks, value });
    }

    /// Whether any point was dropped, other than from the middle of a constant stretch.
    pub(crate) fn is_thinned(&self) -> bool {
        self.thinned
    }

    /// The points to plot, with the newest ones thinned like the rest.
    pub(crate) fn finished(&self) -> Vec<Point> {
        let mut copy = self.clone();
        if copy.thinned {
            copy.thin_from(copy.settled);
        }
        copy.points
    }

    /// Frees at least an eighth of the buffer, which keeps the cost for each row constant.
    #[cold]
    fn make_room(&mut self) {
        self.thinned = true;
        self.thin_from(self.settled);
        while self.points.len() > self.capacity - self.capacity / 8 {
            // Narrower slices than this outnumber the buffer's points, so they are not worth a pass.
            let span = self.points[self.points.len() - 1].ticks - self.points[0].ticks;
            let worth_trying = (span / self.capacity as u64).checked_ilog2().unwrap_or(0);
            self.slice_bits = worth_trying.max(self.slice_bits + 1);
            self.thin_from(0);
        }
    }

    /// Thins in place every slice from the point at `start` on.
    fn thin_from(&mut self, mut start: usize) {
        let bits = self.slice_bits;
        let mut kept = start;
        while let Some(first) = self.points.get(start) {
            let slice = first.ticks >> bits;
            let length = self.points[start..].iter().take_while(|point| point.ticks >> bits == slice).count();
            let neighbour = self.points[..kept].last().filter(|point| slice - (point.ticks >> bits) <= 1);
            let chosen = landmarks(&self.points[start..start + length], neighbour.map(|point| point.value));
            // The newest slice may still grow.
            self.settled = kept;
            for same in chosen.chunk_by(usize::eq) {
                self.points[kept] = self.points[start + same[0]];
                kept += 1;
            }
            start += length;
        }
        self.points.truncate(kept);
    }
}

/// The indices to keep of a slice, sorted, with repeats.
///
/// `neighbour` is the value that the slice just before ended on, if that slice has any point. It stands in
/// for this slice's first point. An extreme is kept only if the line from there to the last point does not
/// cover it, so a smooth stretch costs one point for each slice.
fn landmarks(slice: &[Point], neighbour: Option<f64>) -> [usize; LANDMARKS] {
    let last = slice.len() - 1;
    let (first, entry) = neighbour.map_or((0, slice[0].value), |value| (last, value));
    let ends = [entry, slice[last].value].into_iter().filter(|value| value.is_finite());
    let mut low = ends.clone().fold(f64::INFINITY, f64::min);
    let mut high = ends.fold(f64::NEG_INFINITY, f64::max);
    let (mut lowest, mut highest, mut non_finite) = (last, last, last);
    let (mut jump, mut jump_size) = ((last, last), 0.0);
    for (index, point) in slice.iter().enumerate() {
        if !point.value.is_finite() {
            non_finite = non_finite.min(index);
            continue;
        }
        if point.value < low {
            (lowest, low) = (index, point.value);
        }
        if point.value > high {
            (highest, high) = (index, point.value);
        }
        if let Some(next) = slice.get(index + 1)
            && next.ticks == point.ticks
            && (next.value - point.value).abs() > jump_size
        {
            (jump, jump_size) = ((index, index + 1), (next.value - point.value).abs());
        }
    }
    let mut chosen = [first, lowest, highest, non_finite, jump.0, jump.1, last];
    chosen.sort_unstable();
    chosen
}

#[cfg(test)]
mod tests {
    use super::{Point, Series};

    const CAPACITY: usize = 512;

    /// Thins `rows`, and checks what must hold of any input.
    fn thin(capacity: usize, rows: impl IntoIterator<Item = (u64, f64)>) -> Vec<(u64, f64)> {
        let rows: Vec<_> = rows.into_iter().collect();
        let mut series = Series::new(capacity);
        rows.iter().for_each(|&(ticks, value)| series.push(ticks, value));
        assert_eq!(series.points.capacity(), capacity, "the buffer grew");
        let kept: Vec<_> = series.finished().iter().map(|&Point { ticks, value }| (ticks, value)).collect();

        let bits = |&(ticks, value): &(u64, f64)| (ticks, value.to_bits());
        let mut remaining = rows.iter().map(bits);
        assert!(kept.iter().all(|point| remaining.any(|row| row == bits(point))), "not a subsequence");
        assert_eq!(kept.first().map(bits), rows.first().map(bits));
        assert_eq!(kept.last().map(bits), rows.last().map(bits));
        let finite = |points: &[(u64, f64)], pick: fn(f64, f64) -> f64| {
            points.iter().map(|point| point.1).filter(|value| value.is_finite()).reduce(pick)
        };
        assert_eq!(finite(&kept, f64::min), finite(&rows, f64::min));
        assert_eq!(finite(&kept, f64::max), finite(&rows, f64::max));
        kept
    }

    fn wave(ticks: u64) -> (u64, f64) {
        (ticks, (ticks as f64 / 5000.0).sin())
    }

    #[test]
    fn rows_that_fit_are_all_kept() {
        for count in [0, 1, 2, CAPACITY as u64] {
            assert_eq!(thin(CAPACITY, (0..count).map(wave)), (0..count).map(wave).collect::<Vec<_>>());
        }
    }

    #[test]
    fn one_row_spikes_survive_a_million_rows() {
        let spikes =
            [(1, 3.0), (65_535, -2.0), (262_144, 9.0), (500_001, 1.5), (500_002, -1.5), (999_998, 2.0)];
        let row = |ticks| spikes.into_iter().find(|spike| spike.0 == ticks).unwrap_or(wave(ticks));
        let kept = thin(CAPACITY, (0..1_000_000).map(row));
        for spike in spikes {
            assert!(kept.contains(&spike), "lost {spike:?}");
        }
    }

    #[test]
    fn a_rarely_changing_signal_is_not_thinned() {
        let mut series = Series::new(CAPACITY);
        (0..100_000).for_each(|ticks| series.push(ticks, f64::from(ticks >= 777)));
        assert!(!series.is_thinned());
        let kept: Vec<_> = series.finished().iter().map(|point| (point.ticks, point.value)).collect();
        assert_eq!(kept, [(0, 0.0), (776, 0.0), (777, 1.0), (99_999, 1.0)]);
    }

    #[test]
    fn a_jump_keeps_both_of_its_sides() {
        let ramp = |offset: f64| move |ticks: u64| (ticks, ticks as f64 + offset);
        let kept = thin(CAPACITY, (0..=33_333).map(ramp(0.0)).chain((33_333..100_000).map(ramp(5.0))));
        assert!(kept.windows(2).any(|pair| pair == [(33_333, 33_333.0), (33_333, 33_338.0)]));
    }

    #[test]
    fn a_non_finite_value_is_kept_and_hides_no_spike() {
        let odd =
            [(20_000, f64::INFINITY), (20_001, 4.0), (50_000, f64::NAN), (50_001, -3.0), (90_000, -8.0)];
        let row = |ticks| odd.into_iter().find(|point| point.0 == ticks).unwrap_or(wave(ticks));
        let kept = thin(CAPACITY, (0..100_000).map(row));
        for (ticks, _) in odd {
            assert!(kept.iter().any(|point| point.0 == ticks), "lost the row at {ticks}");
        }
    }

    #[test]
    fn a_burst_of_rows_leaves_the_rest_whole() {
        let grid: Vec<_> = (0..300).map(|index| wave(index * 1_000_000)).collect();
        let burst = (0..200_000).map(|index| wave(300_000_000 + index));
        assert_eq!(thin(CAPACITY, grid.iter().copied().chain(burst))[..300], grid);
    }

    #[test]
    fn any_rows_fit_the_smallest_buffer() {
        let mut state = 0x9E37_79B9_7F4A_7C15_u64;
        let mut xorshift = || {
            state ^= state << 13;
            state ^= state >> 7;
            state ^= state << 17;
            state
        };
        for gap_bits in 0..64 {
            let mut ticks = 0_u64;
            let rows = (0..3000).map(|_| {
                ticks = ticks.saturating_add(xorshift() % (1 << gap_bits) * (xorshift() % 2));
                let special = [f64::NAN, f64::INFINITY, f64::MIN, 0.0].get(xorshift() as usize % 12).copied();
                (ticks, special.unwrap_or(f64::from_bits(xorshift())))
            });
            assert!(thin(21, rows).len() <= 21);
        }
    }
}
