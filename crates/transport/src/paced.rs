//! Pacing by the wall clock: a link that holds each answer back until its time has come.

use std::cell::Cell;
use std::rc::Rc;
use std::thread;
use std::time::{Duration, Instant};

use hybridge_protocol::{
    ContinuousLink, ContinuousMessage, DiscreteLink, DiscreteMessage, Failure, Link, Resolution, Wait,
};

use crate::polling::NAP;

/// How late an answer may be without counting as an overrun: the jitter of an ordinary scheduler.
const GRACE: Duration = Duration::from_millis(1);

/// How well a paced run kept up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overruns {
    /// How many times the run got to a new instant over a millisecond late.
    pub count: u64,
    /// The most that it was late.
    pub worst: Duration,
}

/// Paces a run. The clock starts at the first answer, and a run that falls behind hurries to catch up.
#[derive(Clone, Debug)]
pub struct Pacer {
    factor: f64,
    overruns: Rc<Cell<Overruns>>,
}

impl Pacer {
    /// A pacer that lets `factor` simulated seconds pass in each second.
    pub fn new(factor: f64) -> Self {
        Self { factor, overruns: Rc::default() }
    }

    /// Simulated seconds in each second.
    pub fn factor(&self) -> f64 {
        self.factor
    }

    /// How the run has fared so far.
    pub fn overruns(&self) -> Overruns {
        self.overruns.get()
    }

    /// Delays the answers that the discrete side receives.
    pub fn pace_discrete<'a>(&self, link: DiscreteLink<'a>) -> DiscreteLink<'a> {
        Box::new(Paced { link, clock: Clock::new(self) })
    }

    /// Delays the answers that the continuous side sends.
    pub fn pace_continuous<'a>(&self, link: ContinuousLink<'a>) -> ContinuousLink<'a> {
        Box::new(Paced { link, clock: Clock::new(self) })
    }
}

struct Clock {
    pacer: Pacer,
    resolution: Resolution,
    began: Option<Instant>,
    /// The time of the last answer that was let through.
    ticks: u64,
    held: Option<ContinuousMessage>,
}

impl Clock {
    fn new(pacer: &Pacer) -> Self {
        Self { pacer: pacer.clone(), resolution: Resolution::default(), began: None, ticks: 0, held: None }
    }

    fn hear(&mut self, message: &DiscreteMessage) {
        if let DiscreteMessage::Hello(hello) = message {
            self.resolution = hello.resolution;
        }
    }

    /// Sleeps toward the time of the held answer, for a nap at most, and hands it over once it is due.
    fn release(&mut self) -> Option<ContinuousMessage> {
        let Some(ContinuousMessage::Answer(answer)) = &self.held else { return self.held.take() };
        let began = *self.began.get_or_insert_with(Instant::now);
        let seconds = self.resolution.seconds(answer.tag.ticks) / self.pacer.factor;
        let due = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        thread::sleep(due.saturating_sub(began.elapsed()).min(NAP));
        let late = began.elapsed().checked_sub(due)?;
        if late > GRACE && answer.tag.ticks > self.ticks {
            let Overruns { count, worst } = self.pacer.overruns();
            self.pacer.overruns.set(Overruns { count: count + 1, worst: worst.max(late) });
        }
        self.ticks = answer.tag.ticks;
        self.held.take()
    }
}

struct Paced<L> {
    link: L,
    clock: Clock,
}

impl Link<DiscreteMessage, ContinuousMessage> for Paced<DiscreteLink<'_>> {
    fn send(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        self.clock.hear(message);
        // Only an abort is sent while an answer is held, and it makes that answer void.
        self.clock.held = None;
        self.link.send(message)
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<ContinuousMessage>, Failure> {
        let wait = if self.clock.held.is_some() { Wait::No } else { wait };
        if let Some(message) = self.link.receive(wait)? {
            self.clock.held = Some(message);
        }
        Ok(self.clock.release())
    }
}

impl Link<ContinuousMessage, DiscreteMessage> for Paced<ContinuousLink<'_>> {
    fn send(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        self.clock.held = Some(message.clone());
        self.clock.release().map_or(Ok(()), |message| self.link.send(&message))
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<DiscreteMessage>, Failure> {
        if let Some(message) = self.clock.release() {
            self.link.send(&message)?;
        }
        let message = self.link.receive(if self.clock.held.is_some() { Wait::No } else { wait })?;
        message.iter().for_each(|message| self.clock.hear(message));
        Ok(message)
    }
}
