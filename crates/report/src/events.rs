//! The run's events, in bounded memory.
//!
//! When the log is full, the most frequent kinds give up every second event. So one alarm among ten million
//! clock ticks is kept, and the ticks still show from end to end. The first and last events are always kept:
//! that is where one looks when a run goes wrong.

use std::collections::{HashMap, VecDeque};

use crate::Side;

const CAPACITY: usize = 32_768;
/// How many events are kept whole at each end of the run.
const ENDS: usize = 1000;
/// Each kind keeps its first event, so the kinds and the ends must fit in what thinning leaves.
const MAX_KINDS: usize = CAPACITY / 2;
const MAX_NAME_BYTES: usize = 512 * 1024;
/// The name of every kind that came past those two limits.
const OTHER: &str = "(other events)";

#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    /// How many events came before it.
    pub(crate) index: u64,
    pub(crate) ticks: u64,
    pub(crate) microstep: u32,
    /// An index into [`EventLog::kinds`].
    pub(crate) kind: u32,
    pub(crate) value: Option<f64>,
    /// How many events of its kind came before it.
    index_in_kind: u64,
}

/// The events of one name from one side.
#[derive(Clone, Copy, Debug)]
struct Tally {
    count: u64,
    /// One in this many is kept. It is a power of two.
    stride: u64,
}

impl Tally {
    fn sampled(self) -> u64 {
        self.count.div_ceil(self.stride)
    }
}

#[derive(Debug, Default)]
pub(crate) struct EventLog {
    /// Each name's index into `tallies`, for each side.
    names: [HashMap<Box<str>, u32>; 2],
    name_bytes: usize,
    tallies: Vec<Tally>,
    /// What is kept of the events before `latest`.
    sample: Vec<Event>,
    latest: VecDeque<Event>,
    total: u64,
}

impl EventLog {
    pub(crate) fn push(
        &mut self,
        (ticks, microstep): (u64, u32),
        side: Side,
        name: &str,
        value: Option<f64>,
    ) {
        if self.latest.len() == ENDS
            && let Some(oldest) = self.latest.pop_front()
            && is_kept(&oldest, &self.tallies)
        {
            if self.sample.len() == CAPACITY - ENDS {
                self.make_room();
            }
            self.sample.push(oldest);
        }
        let kind = self.kind(side, name);
        let tally = &mut self.tallies[kind as usize];
        let event = Event { index: self.total, ticks, microstep, kind, value, index_in_kind: tally.count };
        self.latest.push_back(event);
        tally.count += 1;
        self.total += 1;
    }

    pub(crate) fn total(&self) -> u64 {
        self.total
    }

    /// The events kept, in the order that they came.
    pub(crate) fn kept(&self) -> impl Iterator<Item = &Event> + Clone {
        self.sample.iter().chain(&self.latest)
    }

    /// The side and name of each kind.
    pub(crate) fn kinds(&self) -> Vec<(Side, &str)> {
        let mut kinds = vec![(Side::Discrete, ""); self.tallies.len()];
        for side in [Side::Discrete, Side::Continuous] {
            for (name, &kind) in &self.names[side as usize] {
                kinds[kind as usize] = (side, name);
            }
        }
        kinds
    }

    fn kind(&mut self, side: Side, name: &str) -> u32 {
        let names = &mut self.names[side as usize];
        if let Some(&kind) = names.get(name) {
            return kind;
        }
        let fits = self.tallies.len() < MAX_KINDS && self.name_bytes + name.len() <= MAX_NAME_BYTES;
        let name = if fits { name } else { OTHER };
        *names.entry(name.into()).or_insert_with(|| {
            self.name_bytes += name.len();
            self.tallies.push(Tally { count: 0, stride: 1 });
            self.tallies.len() as u32 - 1
        })
    }

    /// Frees at least a quarter of the log.
    #[cold]
    fn make_room(&mut self) {
        while self.sample.len() > CAPACITY / 4 * 3 {
            let most = self.tallies.iter().map(|tally| tally.sampled()).max().unwrap_or(0);
            for tally in self.tallies.iter_mut().filter(|tally| tally.sampled() > most / 2) {
                tally.stride *= 2;
            }
            self.sample.retain(|event| is_kept(event, &self.tallies));
        }
    }
}

fn is_kept(event: &Event, tallies: &[Tally]) -> bool {
    event.index < ENDS as u64 || event.index_in_kind & (tallies[event.kind as usize].stride - 1) == 0
}

#[cfg(test)]
mod tests {
    use super::{CAPACITY, ENDS, EventLog, MAX_KINDS, OTHER};
    use crate::Side;

    fn log_of<Name: AsRef<str>>(count: u64, name: impl Fn(u64) -> Name) -> EventLog {
        let mut log = EventLog::default();
        (0..count).for_each(|index| log.push((index, 0), Side::Discrete, name(index).as_ref(), None));
        assert_eq!(log.total(), count);
        assert!(log.kept().count() <= CAPACITY);
        log
    }

    #[test]
    fn events_that_fit_are_all_kept() {
        let log = log_of(CAPACITY as u64, |_| "tick");
        assert!(log.kept().map(|event| event.ticks).eq(0..CAPACITY as u64));
    }

    #[test]
    fn a_flood_keeps_its_ends_its_rare_events_and_an_even_sample() {
        let log = log_of(500_000, |index| if index % 1001 == 7 { "alarm" } else { "tick" });
        let kinds = log.kinds();
        assert_eq!(log.kept().filter(|event| kinds[event.kind as usize].1 == "alarm").count(), 500);
        let times: Vec<_> = log.kept().map(|event| event.ticks).collect();
        assert!(times[..ENDS].iter().copied().eq(0..1000));
        assert!(times[times.len() - ENDS..].iter().copied().eq(499_000..500_000));
        assert!(times.windows(2).all(|pair| (1..=64).contains(&(pair[1] - pair[0]))));
    }

    #[test]
    fn endless_names_share_one_kind() {
        let log = log_of(200_000, |index| format!("event{}", index % 30_000));
        assert_eq!(log.kinds().len(), MAX_KINDS + 1);
        assert_eq!(log.kinds()[MAX_KINDS], (Side::Discrete, OTHER));
    }

    #[test]
    fn one_name_on_both_sides_is_two_kinds() {
        let mut log = log_of(1, |_| "reset");
        log.push((1, 0), Side::Continuous, "reset", None);
        assert_eq!(log.kinds(), [(Side::Discrete, "reset"), (Side::Continuous, "reset")]);
    }
}
