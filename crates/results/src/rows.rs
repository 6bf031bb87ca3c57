//! Which rows and events the results have, and when they are final.
//!
//! What the continuous side says may yet be rolled back or cut off by an earlier failure. So it waits here
//! until the discrete side's next `now` confirms it.

use hybridge_protocol::{
    Advance, Answer, Direction, Event, Failure, Port, PortKind, Side, TURN_TRACE_LIMIT, Tag, Terms, Trace,
    Writes, differ,
};

/// Takes the final results, in the order of their tags.
pub(crate) trait Sink {
    /// Every continuous signal, and then every held one.
    fn row(&mut self, tag: Tag, values: &[f64]) -> Result<(), Failure>;

    fn event(&mut self, tag: Tag, side: Side, event: Event) -> Result<(), Failure>;
}

#[derive(Debug)]
pub(crate) struct Rows {
    terms: Terms,
    /// How many signals the continuous side has.
    width: usize,
    /// The latest values of both sides, and the tag of the continuous ones.
    values: Vec<f64>,
    known_at: Option<Tag>,
    /// Everything up to here is written.
    now: Option<Tag>,
    /// After a rollback to a tag whose signals are not known: it needs a row, and the next trace brings them.
    owes_row: bool,
    trace: Trace,
    sample_ticks: Vec<u64>,
    answer: Answer,
    has_answer: bool,
}

impl Rows {
    pub(crate) fn new(terms: Terms) -> Self {
        let count = |ports| Port::select(ports, Direction::Output, PortKind::Signal).count();
        let (width, held) = (count(&terms.continuous.ports), count(&terms.discrete.ports));
        Self {
            terms,
            width,
            values: vec![0.0; width + held],
            known_at: None,
            now: None,
            owes_row: false,
            trace: Trace::default(),
            sample_ticks: Vec::new(),
            answer: Answer::default(),
            has_answer: false,
        }
    }

    pub(crate) fn trace(&mut self, trace: &Trace, sink: &mut impl Sink) -> Result<(), Failure> {
        let repeats_now = trace.tags.first().is_some_and(|&first| Some(first) == self.now);
        if repeats_now {
            self.values[..self.width].copy_from_slice(&trace.signals[..self.width]);
        }
        self.pay_row(sink)?;
        self.trace.tags.extend(&trace.tags[usize::from(repeats_now)..]);
        self.trace.signals.extend(&trace.signals[usize::from(repeats_now) * self.width..]);
        // Only a turn that cannot be rolled back may be this long.
        if self.trace.size() > TURN_TRACE_LIMIT { self.write_trace(|_| true, sink) } else { Ok(()) }
    }

    pub(crate) fn answer(&mut self, answer: &Answer, sink: &mut impl Sink) -> Result<(), Failure> {
        let kept = &mut self.answer;
        kept.signals.clone_from(&answer.signals);
        kept.events.clone_from(&answer.events);
        kept.samples.clone_from(&answer.samples);
        (kept.tag, kept.jumped, self.has_answer) = (answer.tag, answer.jumped, answer.failure.is_none());
        self.pay_row(sink)
    }

    pub(crate) fn advance(&mut self, advance: &Advance, sink: &mut impl Sink) -> Result<(), Failure> {
        self.confirm(advance.now, &advance.writes, sink)?;
        self.sample_ticks.clone_from(&advance.sample_ticks);
        Ok(())
    }

    /// Writes all up to `now`, with what the discrete side wrote there, and forgets the rest.
    pub(crate) fn confirm(
        &mut self,
        now: Option<Tag>,
        writes: &Writes,
        sink: &mut impl Sink,
    ) -> Result<(), Failure> {
        self.pay_row(sink)?;
        let Some(now) = now else {
            self.hold(&writes.signals);
            return Ok(());
        };
        let traced = self
            .trace
            .tags
            .binary_search(&now)
            .ok()
            .map(|row| self.trace.signals[row * self.width..][..self.width].to_vec());
        self.write_trace(|tag| tag < now, sink)?;
        let mut is_row = traced.is_some() || !writes.events.is_empty();
        let (answer, width) = (&self.answer, self.width);
        let sample = self.sample_ticks.binary_search(&now.ticks).ok().filter(|_| now.microstep == 0);
        let signals = if std::mem::take(&mut self.has_answer) && answer.tag == now {
            // A side that does not trace does not say when it jumps, but within one instant any change is a jump.
            let has_jumped = self.known_at.is_some_and(|tag| tag.ticks == now.ticks)
                && differ(&answer.signals, &self.values[..width]);
            is_row |= has_jumped || answer.jumped || !answer.events.is_empty() || self.terms.is_on_grid(now);
            answer.events.iter().try_for_each(|&event| sink.event(now, Side::Continuous, event))?;
            Some(answer.signals.as_slice())
        } else {
            traced.as_deref().or_else(|| answer.samples.get(sample? * width..)?.get(..width))
        };
        if let Some(signals) = signals {
            self.values[..width].copy_from_slice(signals);
            self.known_at = Some(now);
        }
        writes.events.iter().try_for_each(|&event| sink.event(now, Side::Discrete, event))?;
        (self.owes_row, self.now) = (self.hold(&writes.signals) || is_row, Some(now));
        if self.known_at == self.now { self.pay_row(sink) } else { Ok(()) }
    }

    /// Writes what is left, up to and including the tag at which the run failed.
    pub(crate) fn close(&mut self, failed_at: Option<Tag>, sink: &mut impl Sink) -> Result<(), Failure> {
        if failed_at > self.now {
            self.confirm(failed_at, &Writes::default(), sink)?;
        }
        self.pay_row(sink)
    }

    /// Takes new held signals, and returns whether they differ.
    fn hold(&mut self, signals: &[f64]) -> bool {
        let held = &mut self.values[self.width..];
        let is_new = !signals.is_empty() && differ(signals, held);
        if is_new {
            held.copy_from_slice(signals);
        }
        is_new
    }

    fn pay_row(&mut self, sink: &mut impl Sink) -> Result<(), Failure> {
        match self.now.filter(|_| std::mem::take(&mut self.owes_row)) {
            Some(now) => sink.row(now, &self.values),
            None => Ok(()),
        }
    }

    /// Writes the traced rows that are final, and drops the others.
    fn write_trace(&mut self, is_final: impl Fn(Tag) -> bool, sink: &mut impl Sink) -> Result<(), Failure> {
        let rows = self.trace.tags.drain(..).take_while(|&tag| is_final(tag));
        let outcome = rows.enumerate().try_for_each(|(row, tag)| {
            self.values[..self.width].copy_from_slice(&self.trace.signals[row * self.width..][..self.width]);
            self.known_at = Some(tag);
            sink.row(tag, &self.values)
        });
        self.trace.signals.clear();
        outcome
    }
}
