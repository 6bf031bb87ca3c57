//! The main loop of a discrete simulator, in each mode of synchronization.

use std::cell::Cell;
use std::mem;

use hybridge_protocol::{
    Advance, Answer, Direction, ErrorKind, Event, Failure, Observer, Port, PortKind, Reason, Tag, Work,
    differ,
};

use crate::{DiscreteSimulator, Reaction, Session};

/// The most sample times in one advance. More would save next to nothing, and waste more on a rollback.
const HORIZON_LIMIT: usize = 4096;
/// The most sampled values in one answer, which keeps it well inside every link's buffers.
const SAMPLED_VALUES: usize = 1 << 16;
/// After how many private reactions the link is looked at.
const POLL_INTERVAL: u32 = 64;

/// How far ahead the discrete side lets the plant run. All modes give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SyncMode {
    /// To the discrete side's next event.
    #[default]
    Canonical,
    /// To the next tag at which it may read or write a port.
    Lookahead,
    /// Past many such tags, rolling back if it writes at one. Needs a plant that can roll back, and falls
    /// back to lookahead with any other.
    Optimistic,
}

impl SyncMode {
    /// Every mode.
    pub const ALL: &[Self] = &[Self::Canonical, Self::Lookahead, Self::Optimistic];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Canonical => "canonical",
            Self::Lookahead => "lookahead",
            Self::Optimistic => "optimistic",
        }
    }

    /// The mode with that name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|mode| mode.name() == name)
    }
}

/// Drives a simulator to the end of a run that was opened with its `hello`.
pub fn run<S, O>(simulator: &mut S, session: &mut Session<'_, O>, mode: SyncMode) -> Result<Work, Failure>
where
    S: DiscreteSimulator + ?Sized,
    O: Observer,
{
    let width = Port::select(&session.terms().continuous.ports, Direction::Output, PortKind::Signal).count();
    let is_optimistic = mode == SyncMode::Optimistic && session.can_roll_back();
    let mut advance = Advance::default();
    advance.writes.signals.extend_from_slice(simulator.outputs());
    (advance.until, advance.firm) = (Some(Tag::START), true);
    let mut driver = Driver {
        held: simulator.outputs().to_vec(),
        simulator,
        session,
        mode,
        advance,
        inputs: Vec::new(),
        arrivals: Vec::new(),
        width,
        horizon: 1,
        horizon_limit: if is_optimistic {
            (SAMPLED_VALUES / width.max(1)).clamp(1, HORIZON_LIMIT)
        } else {
            1
        },
        is_over: false,
    };
    driver.run().map_err(|failure| driver.session.abort(failure))
}

struct Driver<'r, 'a, S: ?Sized, O> {
    simulator: &'r mut S,
    session: &'r mut Session<'a, O>,
    mode: SyncMode,
    /// The next message, filled in as the simulator reacts.
    advance: Advance,
    /// The output signals as the peer knows them.
    held: Vec<f64>,
    inputs: Vec<f64>,
    arrivals: Vec<Event>,
    /// How many signals the plant offers.
    width: usize,
    /// How many of the simulator's port events the next advance should span.
    horizon: usize,
    horizon_limit: usize,
    is_over: bool,
}

impl<S: DiscreteSimulator + ?Sized, O: Observer> Driver<'_, '_, S, O> {
    fn run(&mut self) -> Result<Work, Failure> {
        loop {
            let answer = self.session.advance(&mut self.advance)?;
            let was_open_ended = self.advance.until.is_none();
            let arrived = self.work_through(&answer)?;
            self.plan(arrived);
            // Rule 5.
            let is_settled = self.advance.writes.is_empty() && self.advance.until.is_none();
            let is_at_end = arrived && was_open_ended && answer.reason == Reason::Reached && is_settled;
            if is_at_end {
                self.catch_up(Tag::new(answer.tag.ticks, u32::MAX))?;
            }
            if is_at_end || self.is_over || (arrived && answer.last) {
                return self.session.finish(self.advance.now, mem::take(&mut self.advance.writes));
            }
        }
    }

    /// Reacts at each sample and at the answer. Returns whether it got there, without rolling back.
    fn work_through(&mut self, answer: &Answer) -> Result<bool, Failure> {
        let sampled = self.advance.sample_ticks.partition_point(|&ticks| Tag::at(ticks) < answer.tag);
        for index in 0..sampled {
            let tag = Tag::at(self.advance.sample_ticks[index]);
            if self.needs_plant_before(tag) {
                return Ok(false);
            }
            self.catch_up(tag)?;
            self.react(tag, &answer.samples[index * self.width..][..self.width], &[])?;
            if self.is_over || !self.advance.writes.is_empty() {
                return Ok(false);
            }
        }
        if sampled > 0 && self.needs_plant_before(answer.tag) {
            return Ok(false);
        }
        self.catch_up(answer.tag)?;
        if let Some(failure) = &answer.failure {
            return Err(failure.clone().at(answer.tag));
        }
        self.react(answer.tag, &answer.signals, &answer.events)?;
        Ok(true)
    }

    fn needs_plant_before(&self, tag: Tag) -> bool {
        self.simulator.next_port_event().is_some_and(|next| next < tag)
    }

    fn react(&mut self, tag: Tag, signals: &[f64], events: &[Event]) -> Result<(), Failure> {
        self.session.wiring().read_signals(signals, &mut self.inputs);
        self.session.wiring().read_events(events, &mut self.arrivals);
        let mut reaction = Reaction::new(tag, &self.inputs, &self.arrivals, &mut self.advance.writes.events);
        self.simulator.react(&mut reaction).map_err(|failure| failure.at(tag))?;
        self.is_over = reaction.ends_run;
        self.advance.now = Some(tag);
        let outputs = self.simulator.outputs();
        if differ(outputs, &self.held) {
            outputs.clone_into(&mut self.held);
            outputs.clone_into(&mut self.advance.writes.signals);
        }
        Ok(())
    }

    /// Runs the private events before `tag`, and holds the simulator to its promise.
    #[inline]
    fn catch_up(&mut self, tag: Tag) -> Result<(), Failure> {
        let mut reactions = 0u32;
        while let Some(next) = self.simulator.next_event().filter(|&next| next < tag) {
            let emitted = &mut self.advance.writes.events;
            let mut reaction = Reaction {
                tag: next,
                signals: None,
                events: &[],
                emitted,
                has_read: Cell::new(false),
                ends_run: false,
            };
            let outcome = self.simulator.react(&mut reaction);
            let has_touched = reaction.has_read.get() || reaction.ends_run || !reaction.emitted.is_empty();
            if has_touched || differ(self.simulator.outputs(), &self.held) {
                let message = format!(
                    "the discrete side touched a port at {next}, but had promised not to before {tag}"
                );
                return Err(Failure::new(ErrorKind::CausalityLoop, message).at(next));
            }
            outcome.map_err(|failure| failure.at(next))?;
            reactions = reactions.wrapping_add(1);
            if reactions.is_multiple_of(POLL_INTERVAL) {
                self.session.poll()?;
            }
        }
        Ok(())
    }

    /// Chooses `until` and the samples. The horizon doubles while guesses hold, and shrinks when they fail.
    fn plan(&mut self, arrived: bool) {
        let stop = self.session.terms().stop();
        let next = match self.mode {
            SyncMode::Canonical => self.simulator.next_event(),
            SyncMode::Lookahead | SyncMode::Optimistic => self.simulator.next_port_event(),
        };
        let Advance { now, writes, until, sample_ticks, firm, .. } = &mut self.advance;
        *until = next.filter(|next| next.ticks <= stop);
        sample_ticks.clear();
        self.horizon = if arrived && writes.is_empty() { self.horizon * 2 } else { self.horizon / 4 };
        self.horizon = self.horizon.clamp(1, self.horizon_limit);
        if let Some(first) =
            until.filter(|first| self.horizon > 1 && first.microstep == 0 && Some(*first) > *now)
        {
            sample_ticks.push(first.ticks);
            self.simulator.forecast(first.ticks, self.horizon - 1, sample_ticks);
            sample_ticks.retain(|&ticks| ticks <= stop);
            *until = sample_ticks.pop().map(Tag::at);
        }
        *firm = sample_ticks.is_empty();
    }
}
