//! The counts of a run, which are kept even if no results are written.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hybridge_protocol::{ContinuousMessage, DiscreteHello, DiscreteMessage, Tag, Terms, Work};

use crate::slides::Slides;

/// How many state events are remembered, to be shown at the end.
const FIRST_EVENTS: usize = 8;

/// How far a run has got, for another thread to show. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<[AtomicU64; 2]>);

impl Progress {
    /// The part of the run that is final, from 0 to 1, once it has begun.
    pub fn fraction(&self) -> Option<f64> {
        let [now, stop] = self.0.each_ref().map(|ticks| ticks.load(Ordering::Relaxed));
        (stop > 0).then(|| now as f64 / stop as f64)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Tally {
    hello: Option<DiscreteHello>,
    pub(crate) terms: Option<Terms>,
    pub(crate) now: Option<Tag>,
    pub(crate) exchanges: u64,
    pub(crate) rollbacks: u64,
    pub(crate) work: Work,
    pub(crate) state_events: u64,
    /// The time and port of each of the first state events.
    pub(crate) first_events: Vec<(u64, u32)>,
    pub(crate) slides: Slides,
    pub(crate) progress: Progress,
    /// The tag and events of the last answer.
    answered: Option<Tag>,
    unconfirmed: Vec<u32>,
}

impl Tally {
    #[inline]
    pub(crate) fn discrete(&mut self, message: &DiscreteMessage) {
        match message {
            DiscreteMessage::Advance(advance) => self.confirm(advance.now),
            DiscreteMessage::Finish(finish) => self.confirm(finish.now),
            DiscreteMessage::Hello(hello) => self.hello = Some((**hello).clone()),
            _ => {}
        }
    }

    #[inline]
    pub(crate) fn continuous(&mut self, message: &ContinuousMessage) {
        match message {
            ContinuousMessage::Answer(answer) => {
                self.exchanges += 1;
                self.answered = Some(answer.tag);
                self.work = answer.work;
                self.slides.unconfirmed.extend_from_slice(&answer.slides);
                self.unconfirmed.extend(answer.events.iter().map(|event| event.port));
            }
            ContinuousMessage::Hello(hello) => {
                self.progress.0[1].store(hello.stop, Ordering::Relaxed);
                self.terms = self.hello.take().and_then(|first| Terms::new(first, (**hello).clone()).ok());
            }
            ContinuousMessage::Finished(work) => self.work = *work,
            _ => {}
        }
    }

    #[inline]
    fn confirm(&mut self, now: Option<Tag>) {
        let ticks = now.map_or(0, |now| now.ticks);
        if now == self.answered {
            self.state_events += self.unconfirmed.len() as u64;
            let room = FIRST_EVENTS - self.first_events.len();
            self.first_events.extend(self.unconfirmed.iter().take(room).map(|&port| (ticks, port)));
        } else {
            self.rollbacks += 1;
        }
        self.unconfirmed.clear();
        self.slides.confirm(now);
        self.now = now;
        self.progress.0[0].store(ticks, Ordering::Relaxed);
    }
}
