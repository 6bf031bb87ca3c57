//! The test of a discrete client, whose model is a watchdog. It copies `x` to `held` at 1 s, 2 s and 60 s,
//! and 1.5 s after the latest `alarm`. It answers each `alarm` at once with `ack`, whose value is `x`.
//!
//! The scripted plant traces and can roll back, so a client that uses either ability is tested with it.

use hybridge_csi::Csi;
use hybridge_protocol::{
    Advance, Answer, ContinuousHello, ContinuousMessage, DiscreteMessage, ErrorKind, Event, Failure, Port,
    Reason, Resolution, Tag, Trace, ValueType, Wiring, Work, Writes,
};

use super::exam::{Ending, Exam, NAME, check_microstep, is_close};

const STOP_MILLISECONDS: u64 = 10_000;
const INITIALLY_HELD: f64 = -1.0;
/// A client whose grid has more rows is not offered traces, as one turn could not hold them.
const ROW_LIMIT: u64 = 1 << 20;
/// The rows of one `Trace`: few, so that most turns have several.
const TRACE_ROWS: usize = 32;
/// A client that rolls back to the same `now` this often in a row is taken never to go on.
const STANDSTILL_LIMIT: u32 = 1000;

/// A tag at which the plant or the model has something to do.
pub(super) struct Cue {
    pub(super) case: &'static str,
    /// The rule that a wrong reaction breaks.
    rule: u8,
    milliseconds: u64,
    /// Ticks on top, to make a time that a client cannot round to.
    ticks: u64,
    microstep: u32,
    has_alarm: bool,
    /// A timer of the model fires.
    samples: bool,
}

impl Cue {
    const fn at(case: &'static str, rule: u8, milliseconds: u64) -> Self {
        Self { case, rule, milliseconds, ticks: 0, microstep: 0, has_alarm: false, samples: false }
    }

    fn tag(&self, resolution: Resolution) -> Tag {
        Tag::new(ticks(self.milliseconds, resolution) + self.ticks, self.microstep)
    }

    /// Whether the plant answers here, whatever `until` is. A timer alone is the client's affair.
    fn halts_plant(&self) -> bool {
        self.has_alarm || !self.samples
    }
}

pub(super) const SCRIPT: &[Cue] = &[
    Cue::at("the first tag", 1, 0),
    Cue { samples: true, ..Cue::at("a timer", 2, 1000) },
    Cue { samples: true, has_alarm: true, ..Cue::at("an event at `until`", 4, 2000) },
    Cue { has_alarm: true, microstep: 1, ..Cue::at("an event at the next microstep", 4, 2000) },
    Cue { has_alarm: true, microstep: 4, ..Cue::at("an event some microsteps on", 4, 2000) },
    Cue { has_alarm: true, ticks: 1, ..Cue::at("an event before `until`", 4, 3000) },
    Cue::at("a cancelled timer, and Stopped", 4, 4000),
    Cue { samples: true, ticks: 1, ..Cue::at("a timer that an event started, to the tick", 2, 4500) },
    Cue { has_alarm: true, ..Cue::at("no next event", 5, 8500) },
    Cue { samples: true, ..Cue::at("a timer at the stop time", 5, STOP_MILLISECONDS) },
    Cue { has_alarm: true, microstep: 1, ..Cue::at("an event at the stop time", 5, STOP_MILLISECONDS) },
];

fn ticks(milliseconds: u64, resolution: Resolution) -> u64 {
    resolution.ticks_per_second() / 1000 * milliseconds
}

pub(super) fn examine(exam: &mut Exam<Csi>, ending: Ending) -> Result<(), Failure> {
    greet(exam, ending)?;
    if ending == Ending::Refusal {
        exam.pass();
        return exam.expect_abort(6, ErrorKind::Refused).map(|()| exam.pass());
    }
    let terms = exam.terms();
    let (resolution, wiring) =
        (terms.resolution(), exam.wire(&terms.continuous.ports, &terms.discrete.ports)?);
    exam.pass();
    let mut plant = Plant::new(exam, resolution, wiring);
    plant.hear()?;
    plant.check_writes(1, false)?;
    for cue in ending.part(SCRIPT) {
        plant.play(cue)?;
        plant.exam.pass();
    }
    match ending {
        Ending::Finish => plant.finish(),
        Ending::Failure => plant.fail(),
        _ => plant.exam.abort(),
    }?;
    let Plant { rows, rollbacks, .. } = plant;
    exam.remark(format!("Traced rows that it asked for: {rows}. Turns that it rolled back: {rollbacks}."));
    exam.pass();
    Ok(())
}

fn greet(exam: &mut Exam<Csi>, ending: Ending) -> Result<(), Failure> {
    let DiscreteMessage::Hello(hello) = exam.admit()? else {
        unreachable!("the CSI admits only Hello at first")
    };
    let stop = ticks(STOP_MILLISECONDS, hello.resolution);
    if stop == 0 || hello.stop.is_some_and(|own| own < stop) {
        let message = "the reference controller has a tick of at most 1 ms, and no stop time before 10 s";
        return Err(Failure::new(ErrorKind::Refused, message));
    }
    let mut ports = vec![Port::input("held"), Port::input_event("ack").with_type(ValueType::Real)];
    if ending != Ending::Refusal {
        ports.extend([Port::output("x"), Port::output_event("alarm")]);
    }
    let mut answer = ContinuousHello::new(NAME, stop, ports);
    answer.can_roll_back = true;
    answer.traces = hello.record.is_none_or(|spacing| stop / spacing.max(1) <= ROW_LIMIT);
    exam.send(&ContinuousMessage::Hello(Box::new(answer)))
}

/// The scripted plant. It holds the turn between its methods.
struct Plant<'e> {
    exam: &'e mut Exam<Csi>,
    resolution: Resolution,
    wiring: Wiring,
    /// The client's latest message, and the tag of the answer before it.
    advance: Advance,
    answered: Option<Tag>,
    /// The client has rolled back to a tag for which it has no signals.
    owes_row: bool,
    /// The value of `held` in the model, and as the client last sent it.
    held: f64,
    sent: f64,
    rows: usize,
    rollbacks: u64,
}

impl<'e> Plant<'e> {
    fn new(exam: &'e mut Exam<Csi>, resolution: Resolution, wiring: Wiring) -> Self {
        Self {
            exam,
            resolution,
            wiring,
            advance: Advance::default(),
            answered: None,
            owes_row: false,
            held: INITIALLY_HELD,
            sent: f64::NAN,
            rows: 0,
            rollbacks: 0,
        }
    }

    /// The value of `x`. It differs from tag to tag, so a stale input shows.
    fn signal(&self, tag: Tag) -> f64 {
        10.0 * self.resolution.seconds(tag.ticks) + f64::from(tag.microstep)
    }

    /// Answers until the client has reacted at a cue. An earlier `until` is fine, as a client may have
    /// private events. So is a later one, if the client then rolls back.
    fn play(&mut self, cue: &Cue) -> Result<(), Failure> {
        let tag = cue.tag(self.resolution);
        let mut standstills = 0;
        loop {
            let Advance { now: before, until, firm, .. } = self.advance;
            let missed_timer = |or_else: &str| {
                let until = until.map_or("none".to_owned(), |until| until.to_string());
                let how =
                    format!("expected the model's timer at {tag} as `until`, received {until}{or_else}");
                Failure::broken_rule(cue.rule, how)
            };
            if cue.samples && firm && until.is_none_or(|until| until > tag) {
                return Err(missed_timer(""));
            }
            self.answer()?;
            self.hear()?;
            let now = self.advance.now;
            if now > Some(tag) {
                return Err(missed_timer(", and then no rollback to the timer"));
            }
            let is_due = now == Some(tag);
            if is_due && cue.samples {
                self.held = self.signal(tag);
            }
            self.check_writes(cue.rule, is_due && cue.has_alarm)?;
            if is_due {
                return Ok(());
            }
            standstills = if now == before { standstills + 1 } else { 0 };
            if standstills == STANDSTILL_LIMIT {
                let how = format!("expected time to go on {}, received rollbacks without end", self.place());
                return Err(Failure::broken_rule(4, how));
            }
        }
    }

    /// Answers `Reached` at the stop time, for as long as the client asks for more microsteps.
    fn finish(&mut self) -> Result<(), Failure> {
        while self.advance.until.is_some() {
            self.answer()?;
            self.hear()?;
            self.check_writes(5, false)?;
        }
        self.answer()?;
        let DiscreteMessage::Finish(finish) = self.exam.receive("Finish")? else {
            return Err(Failure::broken_rule(
                5,
                "expected Finish once nothing is left to do, received Advance",
            ));
        };
        self.advance = Advance::new(finish.now, finish.writes, None);
        self.check_writes(5, false)?;
        self.exam.send(&ContinuousMessage::Finished(Work::default()))?;
        self.exam.expect_silence("Finished")
    }

    fn fail(&mut self) -> Result<(), Failure> {
        let tag = self.advance.now.unwrap_or_default().next();
        let mut answer = Answer::new(Reason::Stopped, tag, vec![self.signal(tag)]);
        answer.failure = Some(Box::new(Failure::new(ErrorKind::Solver, "this failure is a test").at(tag)));
        self.trace(tag)?;
        self.exam.send(&ContinuousMessage::Answer(answer))?;
        self.exam.expect_abort(4, ErrorKind::Solver)
    }

    /// Goes to `until`, or to the first cue before it at which the plant halts.
    fn answer(&mut self) -> Result<(), Failure> {
        let Advance { now, until, .. } = self.advance;
        let halt = SCRIPT.iter().find(|cue| {
            let tag = cue.tag(self.resolution);
            cue.halts_plant() && Some(tag) > now && until.is_none_or(|until| tag <= until)
        });
        // The last halt is at the stop time, so only microsteps are left after it.
        let goal = until.unwrap_or(now.unwrap_or_default().next());
        let tag = halt.map_or(goal, |cue| cue.tag(self.resolution));
        let reason = match halt {
            Some(cue) if cue.has_alarm => Reason::StateEvent,
            Some(_) if until != Some(tag) => Reason::Stopped,
            _ => Reason::Reached,
        };
        check_microstep(2, tag)?;
        self.trace(tag)?;
        let mut answer = Answer::new(reason, tag, vec![self.signal(tag)]);
        answer.events.extend((reason == Reason::StateEvent).then_some(Event::new(0, 0.0)));
        let samples = self.advance.sample_ticks.iter().copied().map(Tag::at);
        answer.samples = samples.filter(|&sample| sample < tag).map(|sample| self.signal(sample)).collect();
        answer.jumped = tag.microstep > 0;
        self.answered = Some(tag);
        self.exam.send(&ContinuousMessage::Answer(answer))
    }

    /// Sends the rows before `end`, if the client has asked for them.
    fn trace(&mut self, end: Tag) -> Result<(), Failure> {
        let terms = self.exam.terms();
        let Some(now) = self.advance.now.filter(|_| terms.discrete.wants_traces && terms.continuous.traces)
        else {
            return Ok(());
        };
        let mut tags = Vec::from_iter(self.owes_row.then_some(now));
        let grid = std::iter::successors(terms.grid_after(now), |&row| terms.grid_after(row));
        tags.extend(grid.take_while(|&row| row < end));
        // `x` jumps at each microstep.
        let jumps = (1..end.microstep).map(|microstep| Tag::new(end.ticks, microstep));
        tags.extend(jumps.filter(|&jump| jump > now));
        self.rows += tags.len();
        for tags in tags.chunks(TRACE_ROWS) {
            let signals = tags.iter().map(|&tag| self.signal(tag)).collect();
            self.exam.send(&ContinuousMessage::Trace(Trace { tags: tags.to_vec(), signals }))?;
        }
        Ok(())
    }

    /// Takes the client's next `Advance`.
    fn hear(&mut self) -> Result<(), Failure> {
        let advance = match self.exam.receive("Advance")? {
            DiscreteMessage::Advance(advance) => advance,
            DiscreteMessage::Finish(finish) => {
                self.advance.now = finish.now;
                let how =
                    format!("expected Advance until the plant is done, received Finish {}", self.place());
                return Err(Failure::broken_rule(5, how));
            }
            _ => unreachable!("the CSI admits only Advance or Finish after an answer"),
        };
        let is_rollback = advance.now != self.answered;
        let was_sampled = self.advance.sample_ticks.iter().any(|&ticks| Some(Tag::at(ticks)) == advance.now);
        self.owes_row = is_rollback && !was_sampled && advance.now != self.advance.now;
        self.rollbacks += u64::from(is_rollback);
        self.advance = advance;
        Ok(())
    }

    /// Checks what the client has written at `now`.
    fn check_writes(&mut self, rule: u8, wants_ack: bool) -> Result<(), Failure> {
        let Writes { signals: written, events } = &self.advance.writes;
        let (mut signals, mut acks) = (Vec::new(), Vec::new());
        if !written.is_empty() {
            self.wiring.read_signals(written, &mut signals);
        }
        self.wiring.read_events(events, &mut acks);
        self.sent = signals.first().copied().unwrap_or(self.sent);
        let (place, signal) = (self.place(), self.signal(self.advance.now.unwrap_or_default()));
        let how = match (wants_ack, acks.first()) {
            _ if !is_close(self.sent, self.held) => {
                format!("expected `held` = {} {place}, received {}", self.held, self.sent)
            }
            (true, None) => format!("expected `ack` {place}, received none"),
            (true, Some(ack)) if !is_close(ack.value, signal) => {
                format!("expected `ack` with the value {signal} {place}, received {}", ack.value)
            }
            (false, Some(_)) => format!("expected no `ack` {place}, received one"),
            _ => return Ok(()),
        };
        Err(Failure::broken_rule(rule, how))
    }

    fn place(&self) -> String {
        match self.advance.now {
            Some(now) => format!("at {now}, which is {} s", self.resolution.decimal(now.ticks)),
            None => "at first".to_owned(),
        }
    }
}
