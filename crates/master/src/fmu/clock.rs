//! An FMU's own time, against the ticks and the plant's time.

use hybridge_continuous::TimeScale;

/// A time that is this close to a whole tick, relative to its size, differs from it only by rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// What rounding may add up to over millions of steps, relative to the time.
const SUMMED_ROUNDING: f64 = 1e-9;
/// A time that an FMU reports may be this fraction of a tick past one, and still count as at it.
const SLACK: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(super) struct Clock {
    plant: TimeScale,
    own: TimeScale,
    rate: f64,
    /// In the FMU's time: the start of the run, the time that it may no longer go back before, and the stop.
    start: f64,
    floor: f64,
    stop: f64,
    due: Option<TimeEvent>,
}

/// An FMU tests its time events with `>=` or even `==`. So at the nearest tick it is given the very time that
/// it has named, and before that tick no later one.
#[derive(Clone, Copy, Debug)]
struct TimeEvent {
    tick: u64,
    time: f64,
}

impl Clock {
    pub(super) fn new(plant: TimeScale, own: TimeScale, start: f64, stop: u64) -> Self {
        let rate = if own == plant { 1.0 } else { own.duration(plant.ticks(1.0)) };
        Self { plant, own, rate, start, floor: start, stop: start + own.time(stop), due: None }
    }

    /// The FMU's first and last time.
    pub(super) fn span(&self) -> (f64, f64) {
        (self.start, self.stop)
    }

    /// The stop time that the FMU is told. Some compare it exactly with a sum of steps, or with a time event at
    /// the last tick, and either may be past the stop by rounding: 0.2 + 0.1 > 0.3.
    pub(super) fn declared_stop(&self) -> f64 {
        self.stop + (self.own.time(1) / 2.0).max(self.stop.abs() * SUMMED_ROUNDING)
    }

    /// How many of the FMU's units of time make one of the plant's.
    pub(super) fn rate(&self) -> f64 {
        self.rate
    }

    /// The plant's time at a tick.
    pub(super) fn plant_time(&self, tick: u64) -> f64 {
        self.plant.time(tick)
    }

    /// The FMU's time at the plant's.
    #[inline]
    pub(super) fn time(&self, t: f64) -> f64 {
        match self.due {
            Some(due) if t >= self.plant.time(due.tick) => due.time,
            due => (self.start + self.convert(t))
                .min(due.map_or(self.stop, |due| due.time.min(self.stop)))
                .max(self.floor),
        }
    }

    #[inline]
    fn convert(&self, t: f64) -> f64 {
        if self.own == self.plant {
            return t;
        }
        let ticks = self.plant.ticks(t);
        self.own.duration(if (ticks - ticks.round()).abs() <= ROUNDING * ticks {
            ticks.round()
        } else {
            ticks
        })
    }

    /// A number of ticks in the FMU's unit.
    pub(super) fn duration(&self, ticks: u64) -> f64 {
        self.own.time(ticks)
    }

    /// The first tick that is not before a time of the FMU.
    pub(super) fn tick_after(&self, time: f64) -> u64 {
        let ticks = self.own.ticks(time - self.start);
        (ticks - SLACK.max(ROUNDING * ticks)).ceil() as u64
    }

    /// The tick nearest to a time of the FMU.
    pub(super) fn nearest_tick(&self, time: f64) -> u64 {
        self.own.ticks(time - self.start).round() as u64
    }

    /// The FMU has been told that this time has come.
    pub(super) fn pass(&mut self, time: f64) {
        self.floor = time;
    }

    /// Takes the FMU's next time event, as it names it at the tick `now`, and the next tick of an input clock. An
    /// event in its past is stale. If both fall on one tick, the event's time counts.
    pub(super) fn schedule(&mut self, now: u64, event: Option<f64>, input_clock: Option<f64>) {
        let event = event.filter(|&time| time > self.floor && time.is_finite());
        let first = event.into_iter().chain(input_clock).min_by_key(|&time| self.nearest_tick(time));
        self.due = first.map(|time| match self.nearest_tick(time) {
            tick if tick > now => TimeEvent { tick, time },
            _ => TimeEvent { tick: now + 1, time: time.max(self.start + self.own.time(now + 1)) },
        });
    }

    /// The tick of the next time event, or else the last of all.
    pub(super) fn due(&self) -> u64 {
        self.due.map_or(u64::MAX, |due| due.tick)
    }
}

#[cfg(test)]
mod tests {
    use hybridge_continuous::TimeScale;
    use hybridge_protocol::Resolution;

    use super::Clock;

    fn clock(plant_unit: f64) -> Clock {
        let scale = |unit| TimeScale::new(Resolution::NANOSECOND, unit);
        Clock::new(scale(plant_unit), scale(1.0), 0.0, 100_000_000_000)
    }

    #[test]
    fn a_tick_has_its_exact_time_whatever_the_plants_unit() {
        let clock = clock(60.0);
        for tenths in 1..1000u32 {
            let t = clock.plant_time(u64::from(tenths) * 100_000_000);
            assert_eq!(clock.time(t), f64::from(tenths) / 10.0);
        }
    }

    #[test]
    fn a_time_event_is_at_the_nearest_tick_and_has_its_own_time() {
        let mut clock = clock(1.0);
        clock.schedule(0, Some(0.1 + 0.2), None);
        assert_eq!((clock.due(), clock.time(0.3), clock.time(0.25)), (300_000_000, 0.1 + 0.2, 0.25));
        clock.pass(0.1 + 0.2);
        clock.schedule(300_000_000, Some(0.1 + 0.2), None);
        assert_eq!((clock.due(), clock.time(0.3)), (u64::MAX, 0.1 + 0.2));
        clock.schedule(300_000_000, Some(0.3 + 1e-12), None);
        assert_eq!(clock.due(), 300_000_001);
    }
}
