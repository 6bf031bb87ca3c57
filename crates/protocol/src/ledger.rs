//! What a message may hold, given all that came before: rules 1 to 5.
//!
//! The DSI and the CSI decide whose turn it is. Both keep a ledger for the content, and run their own
//! messages through it as well as the peer's, so a faulty simulator is stopped at its own side.

use crate::{
    Advance, Answer, Direction, Event, Failure, Finish, Port, PortKind, Reason, Tag, Terms, Trace, ValueType,
    Writes,
};

/// The most values that the samples of one answer may hold.
pub const SAMPLE_LIMIT: usize = 1 << 20;
/// The largest total [`Trace::size`] of a turn that may be rolled back.
pub const TURN_TRACE_LIMIT: usize = 1 << 22;

macro_rules! ensure {
    ($rule:literal, $condition:expr, $($how:tt)+) => {
        if !$condition {
            return Err(Failure::broken_rule($rule, format_args!($($how)+)));
        }
    };
}

/// One side's outputs, as far as they constrain its messages.
#[derive(Clone, Debug)]
struct Outputs {
    width: usize,
    /// The signals that are not real, with their indices.
    narrow: Vec<(usize, Port)>,
    events: Vec<Port>,
    /// Scratch space to find an event that is listed twice.
    listed: Vec<bool>,
}

impl Outputs {
    fn new(ports: &[Port]) -> Self {
        let signals = || Port::select(ports, Direction::Output, PortKind::Signal);
        let narrow =
            signals().cloned().enumerate().filter(|(_, port)| port.value_type != ValueType::Real).collect();
        let events: Vec<Port> = Port::select(ports, Direction::Output, PortKind::Event).cloned().collect();
        Self { width: signals().count(), narrow, listed: vec![false; events.len()], events }
    }

    #[inline(always)]
    fn check_rows(&self, rows: usize, values: &[f64]) -> Result<(), Failure> {
        let expected = rows * self.width;
        ensure!(6, values.len() == expected, "expected {expected} signal values, received {}", values.len());
        if self.narrow.is_empty() { Ok(()) } else { self.check_types(values) }
    }

    fn check_types(&self, values: &[f64]) -> Result<(), Failure> {
        for (index, port) in &self.narrow {
            values.iter().skip(*index).step_by(self.width).try_for_each(|&value| check_value(port, value))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn check_events(&mut self, events: &[Event]) -> Result<(), Failure> {
        if events.is_empty() { Ok(()) } else { self.check_each_event(events) }
    }

    fn check_each_event(&mut self, events: &[Event]) -> Result<(), Failure> {
        for event in events {
            let (index, count) = (event.port as usize, self.events.len());
            ensure!(6, index < count, "expected an event index below {count}, received {index}");
            check_value(&self.events[index], event.value)?;
            self.listed[index] = false;
        }
        for event in events {
            let again = std::mem::replace(&mut self.listed[event.port as usize], true);
            ensure!(
                6,
                !again,
                "expected each event once, received `{}` twice",
                self.events[event.port as usize].name
            );
        }
        Ok(())
    }

    #[inline(always)]
    fn check_writes(&mut self, writes: &Writes) -> Result<(), Failure> {
        self.check_rows(usize::from(!writes.signals.is_empty()), &writes.signals)?;
        self.check_events(&writes.events)
    }
}

fn check_value(port: &Port, value: f64) -> Result<(), Failure> {
    let Port { name, value_type, .. } = port;
    ensure!(
        6,
        value_type.admits(value),
        "expected a value of type {value_type} for `{name}`, received {value}"
    );
    Ok(())
}

fn shown(tag: Option<Tag>) -> String {
    tag.map_or_else(|| "none".to_owned(), |tag| tag.to_string())
}

/// The times and terms of a run so far.
#[derive(Clone, Debug)]
pub struct Ledger {
    terms: Terms,
    discrete: Outputs,
    continuous: Outputs,
    now: Option<Tag>,
    until: Option<Tag>,
    sample_ticks: Vec<u64>,
    may_roll_back: bool,
    answered: Option<Tag>,
    /// Whether the last answer held a failure, or ended the run.
    failed: bool,
    ended: bool,
    /// The last row of this turn's traces, and their size.
    traced: Option<Tag>,
    traced_size: usize,
    exchanges: u64,
    rollbacks: u64,
}

impl Ledger {
    /// The ledger of a run that has just shaken hands.
    pub fn new(terms: Terms) -> Self {
        Self {
            discrete: Outputs::new(&terms.discrete.ports),
            continuous: Outputs::new(&terms.continuous.ports),
            terms,
            now: None,
            until: None,
            sample_ticks: Vec::new(),
            may_roll_back: false,
            answered: None,
            failed: false,
            ended: false,
            traced: None,
            traced_size: 0,
            exchanges: 0,
            rollbacks: 0,
        }
    }

    /// What the handshake settled.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// The last agreed tag: the discrete side's time, `td` in the paper.
    pub fn now(&self) -> Option<Tag> {
        self.now
    }

    /// The tag of the last answer: the continuous side's time, `tc` in the paper.
    pub fn answered(&self) -> Option<Tag> {
        self.answered
    }

    /// How many answers there have been.
    pub fn exchanges(&self) -> u64 {
        self.exchanges
    }

    /// How many of them were rolled back.
    pub fn rollbacks(&self) -> u64 {
        self.rollbacks
    }

    /// Checks and enters an `Advance`.
    #[inline]
    pub fn advance(&mut self, advance: &Advance) -> Result<(), Failure> {
        let Advance { now, until, ref writes, .. } = *advance;
        self.discrete.check_writes(writes)?;
        if self.answered.is_none() {
            ensure!(
                1,
                until == Some(Tag::START),
                "expected (0, 0) as the first `until`, received {}",
                shown(until)
            );
            ensure!(1, writes.events.is_empty(), "expected no event in the first Advance, received some");
            let width = self.discrete.width;
            ensure!(1, writes.signals.len() == width, "expected {width} initial values, received none");
        }
        ensure!(
            5,
            !(self.ended && now == self.answered),
            "expected Finish after the last answer, received Advance"
        );
        if let Some(until) = until {
            let stop = self.terms.stop();
            ensure!(2, Some(until) > now, "expected `until` after `now` {}, received {until}", shown(now));
            ensure!(
                5,
                until.ticks <= stop,
                "expected no `until` past the stop time {stop}, received {until}"
            );
        }
        let has_samples = !advance.sample_ticks.is_empty();
        if has_samples {
            self.check_samples(advance)?;
        }
        self.move_to(now)?;
        self.until = until;
        if has_samples {
            self.sample_ticks.clone_from(&advance.sample_ticks)
        } else {
            self.sample_ticks.clear()
        }
        self.may_roll_back = self.terms.continuous.can_roll_back && !advance.firm && now.is_some();
        (self.traced, self.traced_size) = (None, 0);
        Ok(())
    }

    /// Checks and enters a `Finish`.
    pub fn finish(&mut self, finish: &Finish) -> Result<(), Failure> {
        self.discrete.check_writes(&finish.writes)?;
        let is_timely = finish.now.is_some() || finish.writes.events.is_empty();
        ensure!(1, is_timely, "expected no event before time began, received some");
        self.move_to(finish.now)
    }

    /// Checks and enters a `Trace`.
    pub fn trace(&mut self, trace: &Trace) -> Result<(), Failure> {
        ensure!(
            6,
            self.terms.continuous.traces,
            "expected no Trace from a side without that ability, received one"
        );
        self.continuous.check_rows(trace.tags.len(), &trace.signals)?;
        for &tag in &trace.tags {
            let rises = Some(tag) >= self.now && Some(tag) > self.traced;
            ensure!(3, rises, "expected a row after {}, received {tag}", shown(self.traced.or(self.now)));
            let in_reach = self.until.map_or(tag.ticks <= self.terms.stop(), |until| tag < until);
            ensure!(3, in_reach, "expected a row before `until` and within the run, received {tag}");
            self.traced = Some(tag);
        }
        self.traced_size += trace.size();
        let is_bounded = !self.may_roll_back || self.traced_size <= TURN_TRACE_LIMIT;
        ensure!(
            6,
            is_bounded,
            "expected Stopped within {TURN_TRACE_LIMIT} traced values, received more rows"
        );
        Ok(())
    }

    /// Checks and enters a `Reached`, `StateEvent` or `Stopped`.
    #[inline]
    pub fn answer(&mut self, answer: &Answer) -> Result<(), Failure> {
        let Answer { tag, reason, .. } = *answer;
        let (name, stop) = (reason.name(), self.terms.stop());
        let earlier = self.now.max(self.traced);
        ensure!(
            3,
            Some(tag) > earlier,
            "expected an answer after {}, received {name} at {tag}",
            shown(earlier)
        );
        match self.until {
            Some(until) => {
                ensure!(
                    3,
                    tag <= until,
                    "expected an answer no later than `until` {until}, received {name} at {tag}"
                );
                let fits = match reason {
                    Reason::Reached => tag == until,
                    Reason::StateEvent => true,
                    Reason::Stopped => tag < until || answer.failure.is_some(),
                };
                ensure!(
                    3,
                    fits,
                    "expected Reached at `until` {until} and Stopped before, received {name} at {tag}"
                );
            }
            None => {
                let fits = if reason == Reason::Reached { tag.ticks == stop } else { tag.ticks <= stop };
                ensure!(
                    5,
                    fits,
                    "expected Reached at the stop time {stop} and nothing later, received {name} at {tag}"
                );
            }
        }
        let events = answer.events.len();
        let fits = (reason == Reason::StateEvent) == (events > 0);
        ensure!(3, fits, "expected events in a StateEvent and only there, received {name} with {events}");
        let fits = answer.failure.is_none() || reason == Reason::Stopped;
        ensure!(3, fits, "expected a failure only in Stopped, received one in {name}");
        self.continuous.check_rows(1, &answer.signals)?;
        self.continuous.check_events(&answer.events)?;
        let sampled = self.sample_ticks.partition_point(|&ticks| Tag::at(ticks) < tag);
        self.continuous.check_rows(sampled, &answer.samples)?;
        (self.answered, self.failed, self.ended) = (Some(tag), answer.failure.is_some(), answer.last);
        self.exchanges += 1;
        Ok(())
    }

    fn check_samples(&self, advance: &Advance) -> Result<(), Failure> {
        let ticks = &advance.sample_ticks;
        let is_able = self.terms.continuous.can_roll_back;
        ensure!(6, is_able, "expected no samples toward a side that cannot roll back, received some");
        let within = advance.now.is_some_and(|now| now.ticks < ticks[0])
            && advance.until.is_some_and(|until| ticks[ticks.len() - 1] < until.ticks);
        let rise = ticks.is_sorted_by(|earlier, later| earlier < later);
        ensure!(2, within && rise, "expected rising sample times between `now` and `until`, received others");
        let size = ticks.len().saturating_mul(self.continuous.width);
        ensure!(6, size <= SAMPLE_LIMIT, "expected at most {SAMPLE_LIMIT} sampled values, received {size}");
        Ok(())
    }

    #[inline(always)]
    fn move_to(&mut self, now: Option<Tag>) -> Result<(), Failure> {
        if now == self.answered {
            ensure!(4, !self.failed, "expected Abort on arriving at a failure, received a reaction");
        } else {
            ensure!(1, self.answered.is_some(), "expected no `now` at first, received {}", shown(now));
            let is_rollback = self.may_roll_back && self.now <= now && now < self.answered;
            ensure!(
                4,
                is_rollback,
                "expected the answer's tag {} as `now`, received {}",
                shown(self.answered),
                shown(now)
            );
            self.rollbacks += 1;
        }
        self.now = now;
        Ok(())
    }
}
