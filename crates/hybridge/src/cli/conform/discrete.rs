//! The test of a discrete client, whose model is a watchdog. It copies `x` to `held` at 1 s, 2 s and 60 s,
//! and 1.5 s after the latest `alarm`. It answers each `alarm` at once with `ack`, whose value is `x`.

use hybridge_csi::Csi;
use hybridge_protocol::{
    Answer, ContinuousHello, ContinuousMessage, DiscreteMessage, ErrorKind, Event, Failure, MICROSTEP_LIMIT,
    Port, Reason, Resolution, Tag, ValueType, Wiring, Work, Writes,
};

use super::exam::{Exam, is_close};
use super::{Ending, NAME};

const STOP_MILLISECONDS: u64 = 10_000;
const INITIALLY_HELD: f64 = -1.0;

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
    let mut plant =
        Plant { exam, resolution, wiring, now: None, until: None, held: INITIALLY_HELD, sent: f64::NAN };
    plant.hear(1, false)?;
    for cue in ending.part(SCRIPT) {
        plant.play(cue)?;
        plant.exam.pass();
    }
    match ending {
        Ending::Finish => plant.finish(),
        Ending::Failure => plant.fail(),
        _ => plant.exam.abort(),
    }?;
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
    exam.send(&ContinuousMessage::Hello(Box::new(ContinuousHello::new(NAME, stop, ports))))
}

/// The scripted plant. It holds the turn between its methods.
struct Plant<'e> {
    exam: &'e mut Exam<Csi>,
    resolution: Resolution,
    wiring: Wiring,
    now: Option<Tag>,
    until: Option<Tag>,
    /// The value of `held` in the model, and as the client last sent it.
    held: f64,
    sent: f64,
}

impl Plant<'_> {
    /// The value of `x`. It differs from tag to tag, so a stale input shows.
    fn signal(&self, tag: Tag) -> f64 {
        10.0 * self.resolution.seconds(tag.ticks) + f64::from(tag.microstep)
    }

    /// Goes to a cue. An earlier `until` is fine, as a client may have private events or record a grid.
    fn play(&mut self, cue: &Cue) -> Result<(), Failure> {
        let tag = cue.tag(self.resolution);
        while let Some(until) = self.until.filter(|&until| until < tag) {
            self.answer(Reason::Reached, until)?;
            self.hear(cue.rule, false)?;
        }
        if cue.samples && self.until != Some(tag) {
            let received = self.until.map_or("none".to_owned(), |until| until.to_string());
            let how = format!("expected the model's timer at {tag} as `until`, received {received}");
            return Err(Failure::broken_rule(cue.rule, how));
        }
        let reason = match cue.has_alarm {
            true => Reason::StateEvent,
            false if self.until == Some(tag) => Reason::Reached,
            false => Reason::Stopped,
        };
        self.answer(reason, tag)?;
        if cue.samples {
            self.held = self.signal(tag);
        }
        self.hear(cue.rule, cue.has_alarm)
    }

    /// Answers `Reached` at the stop time, for as long as the client asks for more microsteps.
    fn finish(&mut self) -> Result<(), Failure> {
        while let Some(until) = self.until {
            self.answer(Reason::Reached, until)?;
            self.hear(5, false)?;
        }
        self.answer(Reason::Reached, self.now.unwrap_or_default().next())?;
        let DiscreteMessage::Finish(finish) = self.exam.receive("Finish")? else {
            return Err(Failure::broken_rule(
                5,
                "expected Finish once nothing is left to do, received Advance",
            ));
        };
        self.check_writes(5, &finish.writes, false)?;
        self.exam.send(&ContinuousMessage::Finished(Work::default()))?;
        self.exam.expect_silence("Finished")
    }

    fn fail(&mut self) -> Result<(), Failure> {
        let tag = self.now.unwrap_or_default().next();
        let mut answer = Answer::new(Reason::Stopped, tag, vec![self.signal(tag)]);
        answer.failure = Some(Box::new(Failure::new(ErrorKind::Solver, "this failure is a test").at(tag)));
        self.exam.send(&ContinuousMessage::Answer(answer))?;
        self.exam.expect_abort(4, ErrorKind::Solver)
    }

    fn answer(&mut self, reason: Reason, tag: Tag) -> Result<(), Failure> {
        if tag.microstep >= MICROSTEP_LIMIT {
            return Err(Failure::broken_rule(
                2,
                "expected time to go on or end, received microsteps without end",
            ));
        }
        let mut answer = Answer::new(reason, tag, vec![self.signal(tag)]);
        answer.events.extend((reason == Reason::StateEvent).then_some(Event::new(0, 0.0)));
        self.now = Some(tag);
        self.exam.send(&ContinuousMessage::Answer(answer))
    }

    /// Takes the client's reaction at `now`.
    fn hear(&mut self, rule: u8, wants_ack: bool) -> Result<(), Failure> {
        let DiscreteMessage::Advance(advance) = self.exam.receive("Advance")? else {
            let how = format!("expected Advance until the plant is done, received Finish {}", self.place());
            return Err(Failure::broken_rule(5, how));
        };
        self.until = advance.until;
        self.check_writes(rule, &advance.writes, wants_ack)
    }

    fn check_writes(&mut self, rule: u8, writes: &Writes, wants_ack: bool) -> Result<(), Failure> {
        let (mut signals, mut acks) = (Vec::new(), Vec::new());
        if !writes.signals.is_empty() {
            self.wiring.read_signals(&writes.signals, &mut signals);
        }
        self.wiring.read_events(&writes.events, &mut acks);
        self.sent = signals.first().copied().unwrap_or(self.sent);
        let (place, signal) = (self.place(), self.signal(self.now.unwrap_or_default()));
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
        match self.now {
            Some(now) => format!("at {now}, which is {} s", self.resolution.decimal(now.ticks)),
            None => "at first".to_owned(),
        }
    }
}
