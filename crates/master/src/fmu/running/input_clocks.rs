//! The time-based input clocks of FMI 3, which the importer must activate when they are due.

use hybridge_fmi::{Description, Timing};
use hybridge_protocol::Failure;

use super::RunningFmu;
use crate::fmu::twin::Call;

#[derive(Clone, Copy, Debug)]
pub(super) struct InputClock {
    variable: usize,
    timing: Timing,
    /// Its next tick is at `origin + count * interval` of the FMU's time, so no rounding adds up. There is none
    /// while the interval is unknown.
    origin: f64,
    count: u64,
    interval: Option<f64>,
}

impl InputClock {
    pub(super) fn all_of(description: &Description) -> Vec<Self> {
        let variables = description.variables.iter().enumerate();
        variables
            .filter_map(|(variable, own)| {
                Some(Self { variable, timing: own.timing?, origin: 0.0, count: 0, interval: None })
            })
            .collect()
    }

    fn next(&self) -> Option<f64> {
        Some(self.origin + self.count as f64 * self.interval?)
    }

    /// Makes it tick once the interval has passed from `now`.
    fn restart(&mut self, now: f64, interval: Option<f64>) {
        self.origin = now;
        self.count = 1;
        self.interval = interval;
    }
}

impl RunningFmu {
    /// Finds each clock's first tick, during initialization.
    pub(super) fn start_clocks(&mut self) -> Result<(), Failure> {
        let start = self.clock.span().0;
        for number in 0..self.input_clocks.len() {
            let mut clock = self.input_clocks[number];
            if let Timing::Periodic { mut interval, mut shift, .. } = clock.timing {
                if interval.is_none() {
                    interval = self.ask_interval(&clock)?.map(|(interval, _)| interval);
                    shift = self.call(|instance| instance.shift(clock.variable))?.unwrap_or(shift);
                }
                if interval.is_none() || !(0.0..f64::INFINITY).contains(&shift) {
                    return Err(
                        self.clock_failure(&clock, "is periodic, but has no valid interval and shift")
                    );
                }
                clock.origin = start + shift;
                clock.interval = interval;
            } else {
                clock.restart(start, self.ask_interval(&clock)?.map(|(interval, _)| interval));
            }
            self.check_interval(&clock)?;
            self.input_clocks[number] = clock;
        }
        Ok(())
    }

    /// Activates the clocks that are due, in event mode, and returns their variables.
    pub(super) fn activate_clocks(&mut self, tick: u64) -> Result<Vec<usize>, Failure> {
        let mut active = Vec::new();
        for clock in &self.input_clocks {
            match clock.next().map(|time| self.clock.nearest_tick(time)) {
                Some(due) if due == tick => {
                    self.note_call(|| Call::Activate(clock.variable));
                    self.call(|instance| instance.activate(clock.variable))?;
                    active.push(clock.variable);
                }
                Some(due) if due < tick => {
                    let why =
                        "ticks between two of its fixed steps; choose a `step` that divides the interval";
                    return Err(self.clock_failure(clock, why));
                }
                _ => {}
            }
        }
        Ok(active)
    }

    /// After a round of an event: finds each clock's next tick, and returns the earliest.
    pub(super) fn advance_clocks(&mut self, tick: u64, active: &[usize]) -> Result<Option<f64>, Failure> {
        for number in 0..self.input_clocks.len() {
            let mut clock = self.input_clocks[number];
            let ticked_at = clock.next().filter(|_| active.contains(&clock.variable));
            let now = ticked_at.unwrap_or(self.clock.span().0 + self.clock.duration(tick));
            clock.count += u64::from(ticked_at.is_some());
            match clock.timing {
                Timing::Periodic { interval: None, is_tunable: true, .. } => {
                    // Some FMUs call the same interval new each time that they are asked.
                    if let Some((interval, true)) = self.ask_interval(&clock)?
                        && Some(interval) != clock.interval
                    {
                        clock.restart(now, Some(interval));
                    }
                }
                Timing::Changing if ticked_at.is_some() => {
                    clock.restart(now, self.ask_interval(&clock)?.map(|(interval, _)| interval));
                }
                Timing::Countdown => match self.ask_interval(&clock)? {
                    Some((interval, true)) => clock.restart(now, Some(interval)),
                    Some((_, false)) if ticked_at.is_none() => {}
                    _ => clock.interval = None,
                },
                _ => {}
            }
            self.check_interval(&clock)?;
            self.input_clocks[number] = clock;
        }
        Ok(self.input_clocks.iter().filter_map(InputClock::next).min_by(f64::total_cmp))
    }

    fn ask_interval(&self, clock: &InputClock) -> Result<Option<(f64, bool)>, Failure> {
        self.note_call(|| Call::AskInterval(clock.variable));
        self.call(|instance| instance.interval(clock.variable))
    }

    /// Only an aperiodic clock may tick again at the same time.
    fn check_interval(&self, clock: &InputClock) -> Result<(), Failure> {
        let is_periodic = matches!(clock.timing, Timing::Periodic { .. });
        let least = if is_periodic { self.clock.duration(1) } else { 0.0 };
        match clock.interval {
            Some(interval) if !(least..f64::INFINITY).contains(&interval) => {
                let why =
                    format!("has the interval {interval:e}, and needs a finite one of at least {least:e}");
                Err(self.clock_failure(clock, &why))
            }
            _ => Ok(()),
        }
    }

    fn clock_failure(&self, clock: &InputClock, why: &str) -> Failure {
        let name = &self.instance.description().variables[clock.variable].name;
        self.failure(format_args!("its clock `{name}` {why}"))
    }
}
