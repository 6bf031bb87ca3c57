//! The test of a continuous client: its answers, samples and traces against those of the reference plant.

use hybridge_dsi::Dsi;
use hybridge_protocol::{
    Advance, Answer, ContinuousMessage, DiscreteHello, DiscreteMessage, ErrorKind, Event, Failure, Finish,
    Port, Reason, Resolution, Tag, Trace, ValueType, Wiring, Writes,
};

use super::exam::{Ending, Exam, NAME, check_microstep, is_close};
use super::ramp::{Ramp, TICK_FEMTOSECONDS};
use super::ramp_cases::{Ability, CASES, GRID, STOP, Turn};

pub(super) fn examine(exam: &mut Exam<Dsi>, ending: Ending) -> Result<(), Failure> {
    greet(exam, ending)?;
    if ending == Ending::Refusal {
        exam.pass();
        return exam.expect_abort(6, ErrorKind::Refused).map(|()| exam.pass());
    }
    let wiring = check_hello(exam)?;
    exam.pass();
    let mut controller = Controller { exam, wiring, now: None, ramp: Ramp::default(), is_owed_row: false };
    for case in ending.part(CASES) {
        let hello = &controller.exam.terms().continuous;
        match case.needs {
            Some(Ability::Traces) if !hello.traces => controller.exam.skip("ABILITY_TRACES"),
            Some(Ability::CanRollBack) if !hello.can_roll_back => {
                controller.exam.skip("ABILITY_CAN_ROLL_BACK");
            }
            _ => {
                for turn in case.turns {
                    controller.play(case.rule, turn)?;
                }
                controller.exam.pass();
            }
        }
    }
    let now = controller.now;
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

fn greet(exam: &mut Exam<Dsi>, ending: Ending) -> Result<(), Failure> {
    let mut ports = vec![Port::input("x"), Port::input_event("full")];
    if ending != Ending::Refusal {
        let add = Port::output_event("add").with_type(ValueType::Real);
        ports.extend([Port::output("rate"), Port::output("level"), add]);
    }
    let resolution = Resolution::from_femtoseconds(TICK_FEMTOSECONDS).expect("a power of ten");
    let mut hello = DiscreteHello::new(NAME, resolution, ports);
    hello.stop = Some(STOP);
    hello.record = Some(GRID);
    hello.wants_traces = true;
    exam.send(&DiscreteMessage::Hello(Box::new(hello)))?;
    exam.admit().map(drop)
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

/// The scripted controller. It holds the turn between its methods.
struct Controller<'e> {
    exam: &'e mut Exam<Dsi>,
    wiring: Wiring,
    now: Option<Tag>,
    /// The reference plant at `now`.
    ramp: Ramp,
    /// The client was rolled back to a tag for which it has sent no signals.
    is_owed_row: bool,
}

impl Controller<'_> {
    /// Plays a turn, in as many exchanges as the client likes.
    fn play(&mut self, rule: u8, turn: &Turn) -> Result<(), Failure> {
        self.ramp.write(turn.inputs, turn.add);
        let mut writes = Writes {
            signals: turn.inputs.iter().flat_map(|inputs| [inputs.rate, inputs.level]).collect(),
            events: turn.add.iter().map(|&value| Event::new(0, value)).collect(),
        };
        loop {
            let start = self.ramp.tag;
            let samples = &turn.sample_ticks[turn.sample_ticks.partition_point(|&at| at <= start.ticks)..];
            let mut advance = Advance::new(self.now, std::mem::take(&mut writes), turn.until);
            advance.sample_ticks = samples.to_vec();
            advance.firm = turn.sample_ticks.is_empty() && turn.back_to.is_none();
            let (trace, answer) = self.exchange(advance)?;
            let is_paused = self.check_answer(rule, turn.until, &answer)?;
            self.check_samples(samples, &answer)?;
            if self.exam.terms().continuous.traces {
                self.check_trace(&trace, &answer)?;
            }
            // Only the last exchange can be taken back, so this cannot wait for a client that has paused.
            let back_to = turn.back_to.filter(|&tag| tag < answer.tag);
            self.is_owed_row =
                back_to.is_some_and(|tag| tag != start && !samples.iter().any(|&at| Tag::at(at) == tag));
            self.ramp = self.ramp.toward(back_to.unwrap_or(answer.tag));
            self.now = Some(self.ramp.tag);
            if back_to.is_some() || !is_paused {
                return Ok(());
            }
            check_microstep(rule, answer.tag)?;
        }
    }

    /// Returns all the traced rows, and the answer.
    fn exchange(&mut self, advance: Advance) -> Result<(Trace, Answer), Failure> {
        self.exam.send(&DiscreteMessage::Advance(advance))?;
        let mut rows = Trace::default();
        loop {
            match self.exam.receive("Reached, StateEvent or Stopped")? {
                ContinuousMessage::Trace(trace) => {
                    trace.tags.last().map_or(Ok(()), |&tag| check_microstep(3, tag))?;
                    rows.tags.extend(trace.tags);
                    rows.signals.extend(trace.signals);
                }
                ContinuousMessage::Answer(Answer { failure: Some(failure), .. }) => return Err(*failure),
                ContinuousMessage::Answer(answer) => return Ok((rows, answer)),
                _ => unreachable!("the DSI admits only traces and an answer after Advance"),
            }
        }
    }

    /// Returns whether the client has only paused on its way.
    fn check_answer(&self, rule: u8, until: Option<Tag>, answer: &Answer) -> Result<bool, Failure> {
        let expected = self.ramp.toward(until.unwrap_or(Tag::at(STOP).max(self.ramp.tag.next())));
        let mut events = Vec::new();
        self.wiring.read_events(&answer.events, &mut events);
        let is_full = !events.is_empty();
        // How many microsteps a plant takes to find that nothing is left is its own affair.
        let is_open_ended = until.is_none() && !expected.is_full;
        // A plant may pause where it likes, and may have more events than the reference model.
        let is_paused =
            (answer.tag < expected.tag || is_open_ended) && !is_full && answer.reason != Reason::Reached;
        let is_there = is_full == expected.is_full && (answer.tag == expected.tag || is_open_ended);
        if !(is_paused || is_there) {
            let wanted = if expected.is_full { "StateEvent with `full`" } else { "Reached" };
            let received = if is_full { "StateEvent with `full`" } else { answer.reason.name() };
            let how = format!(
                "expected {wanted} at {}, received {received} at {}, with ticks of 1 ms",
                expected.tag, answer.tag
            );
            return Err(Failure::broken_rule(rule, how));
        }
        self.check_signals(rule, "", answer.tag, &answer.signals)?;
        if answer.last {
            let how = format!("expected the run to go on at {}, received `last`", answer.tag);
            return Err(Failure::broken_rule(rule, how));
        }
        Ok(is_paused)
    }

    /// The DSI has checked that there is a row for each sample time before the answer.
    fn check_samples(&self, sample_ticks: &[u64], answer: &Answer) -> Result<(), Failure> {
        for (&ticks, row) in sample_ticks.iter().zip(answer.samples.chunks(answer.signals.len())) {
            self.check_signals(3, " in the sample", Tag::at(ticks), row)?;
        }
        Ok(())
    }

    /// Every row that the results need must be there. A client may send more, and those must be right too.
    fn check_trace(&self, trace: &Trace, answer: &Answer) -> Result<(), Failure> {
        let start = self.ramp.tag;
        for (&tag, row) in trace.tags.iter().zip(trace.signals.chunks(answer.signals.len())) {
            if tag != start || self.is_owed_row {
                self.check_signals(3, " in the Trace row", tag, row)?;
            }
        }
        let expect_row = |tag: Tag, why: &str| match trace.tags.binary_search(&tag) {
            Ok(_) => Ok(()),
            Err(_) => {
                Err(Failure::broken_rule(3, format!("expected a Trace row at {tag}, {why}, received none")))
            }
        };
        if self.is_owed_row {
            expect_row(start, "after rolling back to that tag, which was no sample")?;
        }
        for ramp in self.ramp.path(answer.tag) {
            if ramp.tag == answer.tag {
                // An event gets its row in the results without the flag.
                if ramp.has_jumped && !answer.jumped && answer.events.is_empty() {
                    let how = format!("expected `jumped` at {}, where `x` jumps, received false", ramp.tag);
                    return Err(Failure::broken_rule(3, how));
                }
            } else if ramp.has_jumped {
                expect_row(ramp.tag, "where `x` jumps")?;
            } else if self.exam.terms().is_on_grid(ramp.tag) {
                expect_row(ramp.tag, "which is on the grid of DiscreteHello.record_ticks")?;
            }
        }
        Ok(())
    }

    /// Compares the client's signals at `tag` with the reference plant's.
    fn check_signals(&self, rule: u8, source: &str, tag: Tag, signals: &[f64]) -> Result<(), Failure> {
        let (expected, mut inputs) = (self.ramp.toward(tag), Vec::new());
        self.wiring.read_signals(signals, &mut inputs);
        if is_close(inputs[0], expected.x) {
            return Ok(());
        }
        let hint = if expected.is_full {
            ", before the reset"
        } else if expected.add.is_some() {
            ", where `add` is present and its reset does not show yet"
        } else if expected.has_jumped {
            ", where a reset shows"
        } else {
            ""
        };
        // Rounding hides the error of summing the ticks, which is far below the tolerance.
        let x = (expected.x * 1e9).round() / 1e9;
        let how = format!("expected `x` = {x}{source} at {tag}{hint}, received {}", inputs[0]);
        Err(Failure::broken_rule(rule, how))
    }
}
