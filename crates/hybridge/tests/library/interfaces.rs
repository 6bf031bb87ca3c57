//! The DSI and the CSI: each state against each message, each rule, and both together under scripted simulators.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use fastrand::Rng;
use hybridge_csi::{ContinuousSimulator, Csi, Halt, Pace};
use hybridge_dsi::{DiscreteSimulator, Dsi, Reaction, SyncMode};
use hybridge_protocol::{
    Advance, Answer, ContinuousHello, ContinuousMessage, DiscreteHello, DiscreteMessage, ErrorKind, Event,
    Failure, Finish, Interface, Port, Reason, Resolution, Tag, Terms, Trace, ValueType, Work, Writes,
};

const STOP: u64 = 100;

#[derive(Clone, Debug)]
enum Said {
    Discrete(DiscreteMessage),
    Continuous(ContinuousMessage),
}

fn discrete_hello() -> DiscreteHello {
    let ports = vec![
        Port::output("u"),
        Port::output_event("order").with_type(ValueType::Real),
        Port::input("x"),
        Port::input_event("alarm"),
    ];
    DiscreteHello::new("controller", Resolution::NANOSECOND, ports)
}

fn continuous_hello(can_roll_back: bool) -> ContinuousHello {
    let ports =
        vec![Port::input("u"), Port::input_event("order"), Port::output("x"), Port::output_event("alarm")];
    let mut hello = ContinuousHello::new("plant", STOP, ports);
    (hello.traces, hello.can_roll_back) = (true, can_roll_back);
    hello
}

fn advance(now: Option<u64>, until: Option<u64>) -> Advance {
    Advance::new(now.map(Tag::at), Writes { signals: vec![0.0], events: Vec::new() }, until.map(Tag::at))
}

fn answer(reason: Reason, ticks: u64) -> Answer {
    let mut answer = Answer::new(reason, Tag::at(ticks), vec![0.0]);
    answer.events.extend((reason == Reason::StateEvent).then_some(Event::new(0, 0.0)));
    answer
}

/// Both machines, with each message delivered at once.
#[derive(Clone, Default)]
struct Pair(Dsi, Csi);

impl Pair {
    /// What each makes of a message.
    fn hear(&mut self, said: &Said) -> [Result<(), Failure>; 2] {
        match said {
            Said::Discrete(message) => [self.0.send(message), self.1.receive(message)],
            Said::Continuous(message) => [self.0.receive(message), self.1.send(message)],
        }
    }

    /// A message whose content is right, by its name and, if both sides have one, its sender's initial.
    fn message(&self, name: &str) -> Said {
        use {ContinuousMessage as C, DiscreteMessage as D};
        let answered = self.0.ledger().and_then(|ledger| ledger.answered()).map(|tag| tag.ticks);
        let until = answered.map_or(0, |ticks| ticks + 10);
        match name {
            "dHello" => Said::Discrete(D::Hello(Box::new(discrete_hello()))),
            "Advance" => Said::Discrete(D::Advance(advance(answered, Some(until)))),
            "Finish" => Said::Discrete(D::Finish(Finish::new(answered.map(Tag::at), Writes::default()))),
            "dAbort" => Said::Discrete(D::Abort(Failure::interrupted())),
            "cHello" => Said::Continuous(C::Hello(Box::new(continuous_hello(true)))),
            "Trace" => Said::Continuous(C::Trace(Trace::default())),
            "Reached" => Said::Continuous(C::Answer(answer(Reason::Reached, until))),
            "StateEvent" => Said::Continuous(C::Answer(answer(Reason::StateEvent, until))),
            "Stopped" => Said::Continuous(C::Answer(answer(Reason::Stopped, until.saturating_sub(1)))),
            "Finished" => Said::Continuous(C::Finished(Work::default())),
            _ => Said::Continuous(C::Abort(Failure::interrupted())),
        }
    }

    fn after(names: &str) -> Self {
        names.split_whitespace().fold(Self::default(), |mut pair, name| {
            assert_eq!(pair.hear(&pair.message(name)), [Ok(()), Ok(())], "{name} in {names}");
            pair
        })
    }

    fn states(&self) -> [String; 2] {
        [format!("{:?}", self.0.state()), format!("{:?}", self.1.state())]
    }
}

const RUNNING: &str = "dHello cHello Advance Reached";

#[test]
fn every_state_meets_every_message() {
    const MESSAGES: [&str; 11] = [
        "dHello",
        "Advance",
        "Finish",
        "dAbort",
        "cHello",
        "Trace",
        "Reached",
        "StateEvent",
        "Stopped",
        "Finished",
        "cAbort",
    ];
    // For each way to a pair of states, the DSI's and the CSI's next state after each message. A dot is a
    // protocol error, and an equals sign leaves the state as it is.
    let turn = [
        ". WaitDataFromCont WaitFinished Aborting . . . . . . Failed",
        ". Integrate Finishing Failed . . . . . . Aborting",
    ];
    let table = [
        (
            String::new(),
            ["WaitHello . . Aborting . . . . . . Failed", "Greeting . . Failed . . . . . . Aborting"],
        ),
        (
            "dHello".to_owned(),
            [". . . Aborting Start . . . . . Failed", ". . . Failed Start . . . . . Aborting"],
        ),
        (RUNNING.to_owned(), turn),
        (format!("{RUNNING} Advance StateEvent"), turn),
        (
            format!("{RUNNING} Advance"),
            [
                ". . . Aborting . = Start StEvDetect Start . Failed",
                ". . . Failed . = Start Start Start . Aborting",
            ],
        ),
        (
            format!("{RUNNING} Finish"),
            [". . . Aborting . . . . . Done Failed", ". . . Failed . . . . . Done Aborting"],
        ),
        (format!("{RUNNING} Finish Finished"), [". . . . . . . . . . ."; 2]),
        (format!("{RUNNING} dAbort"), [". . . . = = = = = = Failed", ". . . . . . . . . . ."]),
        (format!("{RUNNING} cAbort"), [". . . . . . . . . . .", "= = = Failed . . . . . . ."]),
    ];
    let mut visited = [BTreeSet::new(), BTreeSet::new()];
    for (way, rows) in table {
        let before = Pair::after(&way);
        for (column, name) in MESSAGES.into_iter().enumerate() {
            let mut pair = before.clone();
            for (side, outcome) in pair.hear(&before.message(name)).into_iter().enumerate() {
                let (old, new) = (&before.states()[side], &pair.states()[side]);
                let found = match outcome {
                    Ok(()) if new == old => "=",
                    Ok(()) => new,
                    Err(failure) => {
                        let is_named = [old.as_str(), "rule 6", "expected", &name[1..]]
                            .iter()
                            .all(|part| failure.message.contains(part));
                        assert!(failure.kind == ErrorKind::Protocol && is_named && new == old, "{failure}");
                        "."
                    }
                };
                assert_eq!(Some(found), rows[side].split(' ').nth(column), "{name} in {old}");
                visited[side].insert(old.clone());
            }
        }
    }
    assert_eq!(visited.map(|states| states.len()), [9, 8]);
}

#[test]
fn both_sides_refuse_content_that_breaks_a_rule() {
    fn with<T>(mut value: T, change: impl FnOnce(&mut T)) -> T {
        change(&mut value);
        value
    }
    let (asks, says) = (
        |advance| Said::Discrete(DiscreteMessage::Advance(advance)),
        |answer| Said::Continuous(ContinuousMessage::Answer(answer)),
    );
    let trace = |ticks: &[u64]| {
        Said::Continuous(ContinuousMessage::Trace(Trace {
            tags: ticks.iter().copied().map(Tag::at).collect(),
            signals: vec![0.0; ticks.len()],
        }))
    };
    let (first, second) = ("dHello cHello", format!("{RUNNING} Advance"));
    let (third, usual) = (format!("{second} Reached"), || advance(Some(10), Some(20)));
    let failed = with(answer(Reason::Stopped, 10), |answer| {
        answer.failure = Some(Box::new(Failure::new(ErrorKind::Solver, "")))
    });
    let cases = [
        (1, first, vec![asks(advance(None, Some(5)))]),
        (1, first, vec![asks(advance(Some(0), Some(5)))]),
        (1, first, vec![asks(with(advance(None, Some(0)), |advance| advance.writes.clear()))]),
        (2, &third, vec![asks(advance(Some(10), Some(10)))]),
        (2, &third, vec![asks(with(usual(), |advance| advance.sample_ticks = vec![15, 12]))]),
        (3, &second, vec![says(answer(Reason::StateEvent, 0))]),
        (3, &second, vec![says(answer(Reason::StateEvent, 11))]),
        (3, &second, vec![says(answer(Reason::Reached, 9))]),
        (3, &second, vec![says(answer(Reason::Stopped, 10))]),
        (3, &second, vec![says(with(answer(Reason::StateEvent, 5), |answer| answer.events.clear()))]),
        (3, &second, vec![trace(&[4, 3])]),
        (3, &second, vec![trace(&[10])]),
        (3, &second, vec![trace(&[6]), says(answer(Reason::StateEvent, 5))]),
        (4, &third, vec![asks(advance(Some(11), Some(20)))]),
        (4, &third, vec![asks(advance(Some(9), Some(20)))]),
        (
            4,
            &third,
            vec![
                asks(with(usual(), |advance| advance.firm = false)),
                says(answer(Reason::Reached, 20)),
                asks(advance(Some(9), Some(20))),
            ],
        ),
        (4, &second, vec![says(failed), asks(usual())]),
        (5, &third, vec![asks(advance(Some(10), Some(STOP + 1)))]),
        (5, &third, vec![asks(advance(Some(10), None)), says(answer(Reason::Reached, STOP - 1))]),
        (
            5,
            &second,
            vec![says(with(answer(Reason::Reached, 10), |answer| answer.last = true)), asks(usual())],
        ),
        (6, &third, vec![asks(with(usual(), |advance| advance.writes.signals.push(0.0)))]),
        (6, &third, vec![asks(with(usual(), |advance| advance.writes.events = vec![Event::new(1, 0.0)]))]),
        (6, &third, vec![asks(with(usual(), |advance| advance.writes.events = vec![Event::new(0, 0.0); 2]))]),
        (6, &second, vec![says(with(answer(Reason::StateEvent, 5), |answer| answer.events[0].value = 1.0))]),
        (6, &second, vec![says(with(answer(Reason::Reached, 10), |answer| answer.samples.push(0.0)))]),
    ];
    for (rule, way, messages) in cases {
        let (mut pair, (last, earlier)) = (Pair::after(way), messages.split_last().unwrap());
        earlier.iter().for_each(|said| assert_eq!(pair.hear(said), [Ok(()), Ok(())]));
        for outcome in pair.hear(last) {
            assert!(
                outcome.as_ref().is_err_and(|failure| failure.message.contains(&format!("rule {rule} "))),
                "{last:?}: {outcome:?}"
            );
        }
    }
}

/// What a scripted side has been through.
#[derive(Clone, Debug, Default, PartialEq)]
struct Log {
    tags: Vec<Tag>,
    sent: Vec<Tag>,
    received: Vec<Tag>,
}

fn random_tags(random: &mut Rng, count: usize) -> BTreeSet<Tag> {
    (0..random.usize(..count))
        .map(|_| Tag::new(random.u64(..STOP + 5), random.u32(..4).saturating_sub(1)))
        .collect()
}

/// Raises alarms at scripted tags, and after some orders. Its output is the time.
#[derive(Clone)]
struct ScriptedPlant {
    alarms: BTreeSet<Tag>,
    can_roll_back: bool,
    tag: Tag,
    has_order: bool,
    outputs: [f64; 1],
    events: Vec<Event>,
    log: Log,
    saved: Option<Box<Self>>,
    shown: Rc<RefCell<Log>>,
}

impl ScriptedPlant {
    fn arrive(&mut self, tag: Tag) -> Result<Halt, Failure> {
        (self.tag, self.outputs) = (tag, [tag.ticks as f64]);
        self.log.tags.push(tag);
        if std::mem::take(&mut self.has_order) {
            self.log.received.push(tag);
            self.alarms.extend(tag.ticks.is_multiple_of(3).then(|| Tag::at(tag.ticks + 2)));
        }
        self.events = self.alarms.remove(&tag).then_some(Event::new(0, 0.0)).into_iter().collect();
        self.log.sent.extend(self.events.iter().map(|_| tag));
        self.shown.replace(self.log.clone());
        let mut halt = Halt::at(tag);
        halt.is_settled = self.alarms.first().is_none_or(|next| next.ticks > tag.ticks);
        Ok(halt)
    }
}

impl ContinuousSimulator for ScriptedPlant {
    fn hello(&mut self, _: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        Ok(continuous_hello(self.can_roll_back))
    }

    fn start(&mut self, _: &Terms, _: &[f64]) -> Result<Halt, Failure> {
        self.arrive(Tag::START)
    }

    fn write(&mut self, _: Option<&[f64]>, events: &[Event]) {
        self.has_order |= !events.is_empty();
    }

    fn advance(&mut self, goal: Tag, _: &mut dyn Pace) -> Result<Halt, Failure> {
        let next =
            if self.has_order { self.tag.next() } else { self.alarms.first().copied().unwrap_or(goal) };
        self.arrive(next.min(goal))
    }

    fn outputs(&self) -> &[f64] {
        &self.outputs
    }

    fn events(&self) -> &[Event] {
        &self.events
    }

    fn work(&self) -> Work {
        Work::default()
    }

    fn save(&mut self) -> Result<(), Failure> {
        self.saved = Some(Box::new(Self { saved: None, ..self.clone() }));
        Ok(())
    }

    fn restore(&mut self) -> Result<(), Failure> {
        *self = Self { saved: self.saved.clone(), ..*self.saved.clone().unwrap() };
        Ok(())
    }
}

/// Has private events, and public ones at which it samples and may give an order. An alarm cancels its next
/// event and schedules another. Its forecasts are often wrong.
struct ScriptedController {
    public: BTreeSet<Tag>,
    private: BTreeSet<Tag>,
    cheats: bool,
    log: Rc<RefCell<Log>>,
}

impl DiscreteSimulator for ScriptedController {
    fn hello(&self) -> DiscreteHello {
        discrete_hello()
    }

    fn outputs(&self) -> &[f64] {
        &[0.0]
    }

    fn next_event(&self) -> Option<Tag> {
        self.public.first().into_iter().chain(self.private.first()).min().copied()
    }

    fn next_port_event(&self) -> Option<Tag> {
        self.public.first().copied()
    }

    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        let times: BTreeSet<u64> =
            self.public.iter().map(|tag| tag.ticks + u64::from(tag.ticks % 7 == 0)).collect();
        ticks.extend(times.range(after + 1..).take(count));
    }

    fn react(&mut self, reaction: &mut Reaction<'_>) -> Result<(), Failure> {
        let (tag, mut log) = (reaction.tag(), self.log.borrow_mut());
        assert!(self.next_event().is_none_or(|next| next >= tag), "an event before {tag} was passed over");
        log.tags.push(tag);
        if self.private.remove(&tag) && self.cheats {
            reaction.signals();
        }
        if self.public.remove(&tag) {
            assert_eq!(reaction.signals(), [tag.ticks as f64]);
            if tag.ticks.is_multiple_of(5) {
                reaction.emit(Event::new(0, 1.0));
                log.sent.push(tag.next());
            }
        }
        for _ in reaction.events() {
            log.received.push(tag);
            self.public.pop_first();
            self.public.extend(tag.after(tag.ticks % 4));
        }
        Ok(())
    }
}

fn scripted_run(seed: u64, mode: SyncMode, cheats: bool) -> (Result<hybridge::Summary, Failure>, [Log; 2]) {
    let (random, logs) = (&mut Rng::with_seed(seed), [Rc::<RefCell<Log>>::default(), Rc::default()]);
    let controller = ScriptedController {
        public: random_tags(random, 60),
        private: random_tags(random, 30),
        cheats,
        log: Rc::clone(&logs[0]),
    };
    let (alarms, shown) = (random_tags(random, 15), Rc::clone(&logs[1]));
    let (tag, log, events) = Default::default();
    let plant = ScriptedPlant {
        alarms,
        can_roll_back: !seed.is_multiple_of(4),
        tag,
        has_order: false,
        outputs: [0.0],
        events,
        log,
        saved: None,
        shown,
    };
    (hybridge::couple(controller, plant, mode, None), logs.map(|log| log.take()))
}

#[test]
fn time_never_goes_back_no_event_is_lost_doubled_or_invented_and_both_sides_end_at_one_tag() {
    let mut rollbacks = 0;
    for seed in 0..1500 {
        let mut histories = BTreeSet::new();
        for &mode in SyncMode::ALL {
            let (summary, [controller, plant]) = scripted_run(seed, mode, false);
            rollbacks += summary.unwrap().rollbacks;
            assert!(
                [&controller, &plant]
                    .iter()
                    .all(|log| log.tags.is_sorted_by(|earlier, later| earlier < later)),
                "seed {seed}"
            );
            assert_eq!(
                (&controller.received, &controller.sent),
                (&plant.sent, &plant.received),
                "seed {seed}, {mode:?}"
            );
            let end = *plant.tags.last().unwrap();
            // With lookahead, private microsteps may follow the last exchange.
            let last = controller.tags.iter().rfind(|&&tag| mode == SyncMode::Canonical || tag <= end);
            assert_eq!((last, end.ticks), (Some(&end), STOP), "seed {seed}, {mode:?}");
            histories.insert((controller.received, controller.sent));
        }
        assert_eq!(histories.len(), 1, "seed {seed}");
    }
    assert!(rollbacks > 1000);
}

#[test]
fn touching_a_port_before_the_promised_tag_is_a_causality_error() {
    assert!(scripted_run(1, SyncMode::Canonical, true).0.is_ok());
    assert_eq!(scripted_run(1, SyncMode::Lookahead, true).0.unwrap_err().kind, ErrorKind::CausalityLoop);
}
