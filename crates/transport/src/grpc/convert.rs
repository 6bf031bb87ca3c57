//! Between the protobuf types and the protocol's own.

use hybridge_protocol::{
    Advance, Answer, ContinuousHello, ContinuousMessage, Direction, DiscreteHello, DiscreteMessage,
    ErrorKind, Event, Failure, Finish, Message, Port, PortKind, Reason, Resolution, SlideChange, Tag, Trace,
    ValueType, Work, Writes,
};

use super::wire::{self, Ability, continuous_message, discrete_message};

/// A message with a protobuf form.
pub(crate) trait Convert: Message {
    type Wire: prost::Message + Default + Clone + 'static;

    fn to_wire(&self) -> Self::Wire;

    fn from_wire(wire: Self::Wire) -> Result<Self, Failure>;
}

impl Convert for DiscreteMessage {
    type Wire = wire::DiscreteMessage;

    fn to_wire(&self) -> Self::Wire {
        use discrete_message::Body;
        let body = match self {
            Self::Hello(hello) => Some(Body::Hello(wire::DiscreteHello {
                versions: hello.versions.clone(),
                abilities: abilities([(hello.wants_traces, Ability::Traces)]),
                name: hello.name.clone(),
                tick_femtoseconds: hello.resolution.femtoseconds(),
                stop_ticks: hello.stop,
                ports: hello.ports.iter().map(port_to_wire).collect(),
                record_ticks: hello.record.unwrap_or(0),
            })),
            Self::Advance(advance) => Some(Body::Advance(wire::Advance {
                now: advance.now.map(Into::into),
                signals: advance.writes.signals.clone(),
                events: events_to_wire(&advance.writes.events),
                until: advance.until.map(Into::into),
                sample_ticks: advance.sample_ticks.clone(),
                firm: advance.firm,
            })),
            Self::Finish(finish) => Some(Body::Finish(wire::Finish {
                now: finish.now.map(Into::into),
                signals: finish.writes.signals.clone(),
                events: events_to_wire(&finish.writes.events),
            })),
            Self::Abort(failure) => Some(Body::Abort(failure.into())),
            _ => None,
        };
        wire::DiscreteMessage { body }
    }

    fn from_wire(wire: Self::Wire) -> Result<Self, Failure> {
        use discrete_message::Body;
        Ok(match wire.body.ok_or_else(|| missing("a known kind of message"))? {
            Body::Hello(wire) => {
                let resolution = Resolution::try_from(wire.tick_femtoseconds)
                    .map_err(|why| Failure::broken_rule(6, why))?;
                let mut hello =
                    DiscreteHello::new(printable(&wire.name), resolution, ports_from_wire(wire.ports)?);
                hello.wants_traces = wire.abilities.contains(&Ability::Traces.into());
                (hello.versions, hello.stop, hello.record) =
                    (wire.versions, wire.stop_ticks, positive(wire.record_ticks));
                Self::Hello(Box::new(hello))
            }
            Body::Advance(wire) => {
                let writes = Writes { signals: wire.signals, events: events_from_wire(wire.events) };
                let mut advance = Advance::new(wire.now.map(Into::into), writes, wire.until.map(Into::into));
                (advance.sample_ticks, advance.firm) = (wire.sample_ticks, wire.firm);
                Self::Advance(advance)
            }
            Body::Finish(wire::Finish { now, signals, events }) => Self::Finish(Finish::new(
                now.map(Into::into),
                Writes { signals, events: events_from_wire(events) },
            )),
            Body::Abort(abort) => Self::Abort(abort.into()),
        })
    }
}

impl Convert for ContinuousMessage {
    type Wire = wire::ContinuousMessage;

    fn to_wire(&self) -> Self::Wire {
        use continuous_message::Body;
        let body = match self {
            Self::Hello(hello) => Some(Body::Hello(wire::ContinuousHello {
                version: hello.version,
                abilities: abilities([
                    (hello.can_roll_back, Ability::CanRollBack),
                    (hello.traces, Ability::Traces),
                ]),
                name: hello.name.clone(),
                stop_ticks: hello.stop,
                ports: hello.ports.iter().map(port_to_wire).collect(),
                record_ticks: hello.record.unwrap_or(0),
                event_lateness_ticks: hello.event_lateness,
            })),
            Self::Trace(trace) => Some(Body::Trace(wire::Trace {
                ticks: trace.tags.iter().map(|tag| tag.ticks).collect(),
                microsteps: trace.tags.iter().map(|tag| tag.microstep).collect(),
                signals: trace.signals.clone(),
            })),
            Self::Answer(answer) => Some(answer_to_wire(answer)),
            Self::Finished(work) => Some(Body::Finished((*work).into())),
            Self::Abort(failure) => Some(Body::Abort(failure.into())),
            _ => None,
        };
        wire::ContinuousMessage { body }
    }

    fn from_wire(wire: Self::Wire) -> Result<Self, Failure> {
        use continuous_message::Body;
        // The three answers have these fields in common, but no common type.
        macro_rules! answer {
            ($reason:expr, $wire:ident) => {{
                let tag = $wire.tag.ok_or_else(|| missing("a tag in the answer"))?;
                let mut answer = Answer::new($reason, tag.into(), $wire.signals);
                (answer.samples, answer.jumped, answer.last) = ($wire.samples, $wire.jumped, $wire.last);
                answer.work = $wire.work.map(Work::from).unwrap_or_default();
                answer.slides = $wire.slides.into_iter().map(SlideChange::from).collect();
                answer
            }};
        }
        Ok(match wire.body.ok_or_else(|| missing("a known kind of message"))? {
            Body::Hello(wire) => {
                let mut hello = ContinuousHello::new(
                    printable(&wire.name),
                    wire.stop_ticks,
                    ports_from_wire(wire.ports)?,
                );
                hello.can_roll_back = wire.abilities.contains(&Ability::CanRollBack.into());
                hello.traces = wire.abilities.contains(&Ability::Traces.into());
                hello.event_lateness = wire.event_lateness_ticks;
                (hello.version, hello.record) = (wire.version, positive(wire.record_ticks));
                Self::Hello(Box::new(hello))
            }
            Body::Trace(wire::Trace { ticks, microsteps, signals }) => {
                if ticks.len() != microsteps.len() {
                    return Err(missing("a microstep for each time in the trace"));
                }
                let tags =
                    ticks.into_iter().zip(microsteps).map(|(ticks, microstep)| Tag::new(ticks, microstep));
                Self::Trace(Trace { tags: tags.collect(), signals })
            }
            Body::Reached(wire) => Self::Answer(answer!(Reason::Reached, wire)),
            Body::StateEvent(wire) => {
                let mut answer = answer!(Reason::StateEvent, wire);
                answer.events = events_from_wire(wire.events);
                Self::Answer(answer)
            }
            Body::Stopped(wire) => {
                let mut answer = answer!(Reason::Stopped, wire);
                answer.failure = wire.failure.map(|abort| Box::new(abort.into()));
                Self::Answer(answer)
            }
            Body::Finished(wire) => Self::Finished(wire.into()),
            Body::Abort(abort) => Self::Abort(abort.into()),
        })
    }
}

fn answer_to_wire(answer: &Answer) -> continuous_message::Body {
    use continuous_message::Body;
    let (tag, signals, samples) = (Some(answer.tag.into()), answer.signals.clone(), answer.samples.clone());
    let Answer { jumped, last, .. } = *answer;
    let work = (answer.work != Work::default()).then(|| answer.work.into());
    let slides = answer.slides.iter().map(wire::SlideChange::from).collect();
    match answer.reason {
        Reason::Reached => Body::Reached(wire::Reached { tag, signals, samples, jumped, last, work, slides }),
        Reason::StateEvent => {
            let events = events_to_wire(&answer.events);
            Body::StateEvent(wire::StateEvent { tag, signals, samples, jumped, last, events, work, slides })
        }
        Reason::Stopped => {
            let failure = answer.failure.as_deref().map(Into::into);
            Body::Stopped(wire::Stopped { tag, signals, samples, jumped, last, failure, work, slides })
        }
    }
}

fn missing(what: &str) -> Failure {
    Failure::broken_rule(6, format_args!("expected {what}, received none"))
}

fn positive(ticks: u64) -> Option<u64> {
    (ticks > 0).then_some(ticks)
}

/// A peer's text ends up on a terminal, where control characters would be commands.
fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', " ")
}

fn abilities<const N: usize>(candidates: [(bool, Ability); N]) -> Vec<i32> {
    candidates.into_iter().filter(|(has, _)| *has).map(|(_, ability)| ability.into()).collect()
}

fn events_to_wire(events: &[Event]) -> Vec<wire::Event> {
    events.iter().map(|&Event { port, value }| wire::Event { port, value }).collect()
}

fn events_from_wire(events: Vec<wire::Event>) -> Vec<Event> {
    events.into_iter().map(|wire::Event { port, value }| Event { port, value }).collect()
}

impl From<Tag> for wire::Tag {
    fn from(Tag { ticks, microstep }: Tag) -> Self {
        Self { ticks, microstep }
    }
}

impl From<wire::Tag> for Tag {
    fn from(wire::Tag { ticks, microstep }: wire::Tag) -> Self {
        Self { ticks, microstep }
    }
}

impl From<&SlideChange> for wire::SlideChange {
    fn from(change: &SlideChange) -> Self {
        Self { tag: Some(change.tag.into()), boundary: change.boundary.clone(), begins: change.begins }
    }
}

impl From<wire::SlideChange> for SlideChange {
    fn from(wire: wire::SlideChange) -> Self {
        Self::new(wire.tag.unwrap_or_default().into(), printable(&wire.boundary), wire.begins)
    }
}

impl From<Work> for wire::Finished {
    fn from(work: Work) -> Self {
        Self { steps: work.steps, rejected_steps: work.rejected, evaluations: work.evaluations }
    }
}

impl From<wire::Finished> for Work {
    fn from(wire: wire::Finished) -> Self {
        Self::new(wire.steps, wire.rejected_steps, wire.evaluations)
    }
}

const DIRECTIONS: [(Direction, wire::Direction); 2] =
    [(Direction::Input, wire::Direction::Input), (Direction::Output, wire::Direction::Output)];
const PORT_KINDS: [(PortKind, wire::PortKind); 2] =
    [(PortKind::Signal, wire::PortKind::Signal), (PortKind::Event, wire::PortKind::Event)];
const VALUE_TYPES: [(ValueType, wire::ValueType); 5] = [
    (ValueType::Any, wire::ValueType::Unspecified),
    (ValueType::Real, wire::ValueType::Real),
    (ValueType::Integer, wire::ValueType::Integer),
    (ValueType::Boolean, wire::ValueType::Boolean),
    (ValueType::None, wire::ValueType::None),
];
const ERROR_KINDS: [(ErrorKind, wire::ErrorKind); 8] = [
    (ErrorKind::Zeno, wire::ErrorKind::Zeno),
    (ErrorKind::CausalityLoop, wire::ErrorKind::CausalityLoop),
    (ErrorKind::Solver, wire::ErrorKind::Solver),
    (ErrorKind::Model, wire::ErrorKind::Model),
    (ErrorKind::Peer, wire::ErrorKind::Peer),
    (ErrorKind::Protocol, wire::ErrorKind::Protocol),
    (ErrorKind::Refused, wire::ErrorKind::Refused),
    (ErrorKind::Interrupted, wire::ErrorKind::Interrupted),
];

fn code<T: PartialEq, W: Copy + Into<i32>>(table: &[(T, W)], value: &T) -> i32 {
    table.iter().find(|(own, _)| own == value).map_or(0, |&(_, wire)| wire.into())
}

fn meaning<T: Copy, W: Copy + Into<i32>>(table: &[(T, W)], code: i32) -> Option<T> {
    table.iter().find(|&&(_, wire)| wire.into() == code).map(|&(own, _)| own)
}

fn port_to_wire(port: &Port) -> wire::Port {
    wire::Port {
        name: port.name.clone(),
        direction: code(&DIRECTIONS, &port.direction),
        kind: code(&PORT_KINDS, &port.kind),
        r#type: code(&VALUE_TYPES, &port.value_type),
        unit: port.unit.clone(),
    }
}

fn ports_from_wire(ports: Vec<wire::Port>) -> Result<Vec<Port>, Failure> {
    let convert = |port: wire::Port| {
        let lacks = |what| missing(&format!("{what} for the port `{}`", printable(&port.name)));
        let direction = meaning(&DIRECTIONS, port.direction).ok_or_else(|| lacks("a direction"))?;
        let kind = meaning(&PORT_KINDS, port.kind).ok_or_else(|| lacks("a kind"))?;
        let value_type = meaning(&VALUE_TYPES, port.r#type).ok_or_else(|| lacks("a known type"))?;
        Ok(Port::new(port.name, direction, kind, value_type).with_unit(port.unit))
    };
    ports.into_iter().map(convert).collect()
}

impl From<&Failure> for wire::Abort {
    fn from(failure: &Failure) -> Self {
        Self {
            kind: code(&ERROR_KINDS, &failure.kind),
            message: failure.message.clone(),
            tag: failure.tag.map(Into::into),
            accumulation_ticks: failure.accumulation,
        }
    }
}

impl From<wire::Abort> for Failure {
    fn from(abort: wire::Abort) -> Self {
        let kind = meaning(&ERROR_KINDS, abort.kind).unwrap_or(ErrorKind::Peer);
        let mut failure = Self::new(kind, printable(&abort.message)).at(abort.tag.map(Tag::from));
        failure.accumulation = abort.accumulation_ticks;
        failure
    }
}
