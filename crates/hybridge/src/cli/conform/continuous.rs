//! The test of a continuous client, whose model is a ramp: `x' = rate`, `full` when `x >= level`, which
//! resets `x` to 0, and the input event `add`, which adds its value to `x`.

use hybridge_dsi::Dsi;
use hybridge_protocol::{
    Advance, Answer, ContinuousMessage, DiscreteHello, DiscreteMessage, ErrorKind, Event, Failure, Finish,
    MICROSTEP_LIMIT, Port, Reason, Resolution, Tag, ValueType, Wiring, Writes,
};

use super::exam::{Exam, is_close};
use super::{Ending, NAME};

/// A millisecond. Each crossing lies in the middle of a tick, where no solver's error can move it to another.
const TICK_FEMTOSECONDS: u64 = 1_000_000_000_000;
const STOP: u64 = 6000;

/// One `Advance`, and the answer that the model gives.
pub(super) struct Turn {
    pub(super) case: &'static str,
    /// The rule that a wrong answer breaks.
    rule: u8,
    /// `rate` and `level`, or nothing.
    signals: &'static [f64],
    add: Option<f64>,
    until: Option<Tag>,
    tag: Tag,
    is_full: bool,
    /// The value of `x` at `tag`.
    value: f64,
}

impl Turn {
    const fn reaches(case: &'static str, rule: u8, tag: Tag, value: f64) -> Self {
        Self { case, rule, signals: &[], add: None, until: Some(tag), tag, is_full: false, value }
    }

    const fn fills(case: &'static str, rule: u8, tag: Tag, value: f64) -> Self {
        Self { is_full: true, ..Self::reaches(case, rule, tag, value) }
    }

    const fn until(self, until: Option<Tag>) -> Self {
        Self { until, ..self }
    }

    const fn writing(self, signals: &'static [f64]) -> Self {
        Self { signals, ..self }
    }
}

pub(super) const SCRIPT: &[Turn] = &[
    Turn::reaches("the first tag", 1, Tag::START, 0.0).writing(&[1.0, 1.0005]),
    Turn::reaches("reaching `until`, with the inputs held", 3, Tag::at(500), 0.5),
    Turn::fills("an event before `until`, rounded up to a tick", 3, Tag::at(1001), 1.001)
        .until(Some(Tag::at(2000))),
    Turn::reaches("a reset shows at the next microstep", 3, Tag::new(1001, 1), 0.0),
    Turn::fills("an event at `until`", 3, Tag::at(2002), 1.001),
    Turn::reaches("new inputs", 2, Tag::at(3502), 3.0).writing(&[2.0, 10.0]),
    Turn::fills("a crossing caused by a new input", 3, Tag::new(3502, 1), 3.0)
        .writing(&[2.0, 2.0])
        .until(Some(Tag::at(5000))),
    Turn::reaches("`until` some microsteps on", 2, Tag::new(3502, 5), 0.0).writing(&[2.0, 10.0]),
    Turn { add: Some(0.5), ..Turn::reaches("an input event", 2, Tag::at(4002), 1.5) },
    Turn::reaches("an input event acts once", 2, Tag::at(4502), 2.5),
    Turn::fills("no next event", 5, Tag::at(5003), 3.502).writing(&[2.0, 3.501]).until(None),
    Turn::fills("an event at the stop time", 5, Tag::at(STOP), 1.994).writing(&[2.0, 1.993]).until(None),
    Turn::reaches("nothing left at the stop time", 5, Tag::new(STOP, 1), 0.0).until(None),
];

pub(super) fn examine(exam: &mut Exam<Dsi>, ending: Ending) -> Result<(), Failure> {
    let mut ports = vec![Port::input("x"), Port::input_event("full")];
    if ending != Ending::Refusal {
        let add = Port::output_event("add").with_type(ValueType::Real);
        ports.extend([Port::output("rate"), Port::output("level"), add]);
    }
    let mut hello = DiscreteHello::new(
        NAME,
        Resolution::from_femtoseconds(TICK_FEMTOSECONDS).expect("a power of ten"),
        ports,
    );
    hello.stop = Some(STOP);
    exam.send(&DiscreteMessage::Hello(Box::new(hello)))?;
    exam.admit()?;
    if ending == Ending::Refusal {
        exam.pass();
        return exam.expect_abort(6, ErrorKind::Refused).map(|()| exam.pass());
    }
    let wiring = check_hello(exam)?;
    exam.pass();
    let mut now = None;
    for turn in ending.part(SCRIPT) {
        now = Some(play(exam, &wiring, now, turn)?);
        exam.pass();
    }
    if ending == Ending::Finish {
        exam.send(&DiscreteMessage::Finish(Finish::new(now, Writes::default())))?;
        exam.receive("Finished")?;
        exam.expect_silence("Finished")?;
    } else {
        exam.abort()?;
    }
    exam.pass();
    Ok(())
}

fn check_hello(exam: &Exam<Dsi>) -> Result<Wiring, Failure> {
    let terms = exam.terms();
    if terms.stop() != STOP {
        let how = format!(
            "the reference plant has no stop time of its own, so expected tick {STOP}, received {}",
            terms.stop()
        );
        return Err(Failure::broken_rule(6, how));
    }
    exam.wire(&terms.discrete.ports, &terms.continuous.ports)
}

/// Plays a turn, in as many exchanges as the client likes, and returns the tag where it ends.
fn play(exam: &mut Exam<Dsi>, wiring: &Wiring, mut now: Option<Tag>, turn: &Turn) -> Result<Tag, Failure> {
    let events = turn.add.iter().map(|&value| Event::new(0, value)).collect();
    let mut writes = Writes { signals: turn.signals.to_vec(), events };
    let (mut signals, mut events) = (Vec::new(), Vec::new());
    loop {
        exam.send(&DiscreteMessage::Advance(Advance::new(now, std::mem::take(&mut writes), turn.until)))?;
        let answer = loop {
            if let ContinuousMessage::Answer(answer) = exam.receive("Reached, StateEvent or Stopped")? {
                break answer;
            }
        };
        answer.failure.iter().try_for_each(|failure| Err((**failure).clone()))?;
        wiring.read_signals(&answer.signals, &mut signals);
        wiring.read_events(&answer.events, &mut events);
        // A plant may pause where it likes, and may have more events than the reference model.
        let is_on_the_way = answer.tag < turn.tag || (turn.until.is_none() && !turn.is_full);
        if !(is_on_the_way && events.is_empty() && answer.reason != Reason::Reached && !answer.last) {
            return judge(turn, &answer, !events.is_empty(), signals[0]).map(|()| answer.tag);
        }
        if answer.tag.microstep >= MICROSTEP_LIMIT {
            return Err(Failure::broken_rule(
                turn.rule,
                "expected time to go on or end, received microsteps without end",
            ));
        }
        now = Some(answer.tag);
    }
}

fn judge(turn: &Turn, answer: &Answer, is_full: bool, value: f64) -> Result<(), Failure> {
    // How many microsteps a plant takes to find that nothing is left is its own affair.
    let is_open_ended = turn.until.is_none() && !turn.is_full;
    let how = if is_full != turn.is_full || !(answer.tag == turn.tag || is_open_ended) {
        let expected = if turn.is_full { "StateEvent with `full`" } else { "Reached" };
        let received = if is_full { "StateEvent with `full`" } else { answer.reason.name() };
        format!(
            "expected {expected} at {}, received {received} at {}, with ticks of 1 ms",
            turn.tag, answer.tag
        )
    } else if !is_close(value, turn.value) {
        let hint = if turn.is_full { ", before the reset" } else { "" };
        format!("expected `x` = {} at {}{hint}, received {value}", turn.value, answer.tag)
    } else if answer.last {
        format!("expected the run to go on at {}, received `last`", answer.tag)
    } else {
        return Ok(());
    };
    Err(Failure::broken_rule(turn.rule, how))
}
