//! The content of a frame in journal format 1.
//!
//! These types are the format: bincode writes fields and variants by their position. **Never change them.**
//! They are apart from the protocol's messages so that those can grow. A field that a message has gained since
//! is left out here if a replay can do without it, and otherwise needs a new format.

use std::borrow::Cow;

use hybridge_protocol as live;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Origin {
    sync: Option<String>,
    stop: Option<String>,
    is_continuous: bool,
    is_paced: bool,
}

/// Lists of numbers are borrowed for writing, and owned when read.
#[derive(Serialize, Deserialize)]
pub(crate) enum Entry<'a> {
    Discrete(DiscreteMessage<'a>),
    Continuous(ContinuousMessage<'a>),
    /// Only in format 2, before the answer that they belong to: the tag, the boundary, and whether a slide begins.
    Slides(Vec<(Tag, String, bool)>),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum DiscreteMessage<'a> {
    Hello {
        versions: Vec<u32>,
        name: String,
        tick_femtoseconds: u64,
        stop: Option<u64>,
        record: Option<u64>,
        wants_traces: bool,
        ports: Vec<Port>,
    },
    Advance {
        now: Option<Tag>,
        writes: Writes<'a>,
        until: Option<Tag>,
        sample_ticks: Cow<'a, [u64]>,
        firm: bool,
    },
    Finish {
        now: Option<Tag>,
        writes: Writes<'a>,
    },
    Abort(Failure),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum ContinuousMessage<'a> {
    Hello {
        version: u32,
        name: String,
        stop: u64,
        record: Option<u64>,
        event_lateness: u64,
        can_roll_back: bool,
        traces: bool,
        ports: Vec<Port>,
    },
    Trace {
        tags: Vec<Tag>,
        signals: Cow<'a, [f64]>,
    },
    Answer {
        /// The place in [`REASONS`].
        reason: u32,
        tag: Tag,
        signals: Cow<'a, [f64]>,
        events: Vec<Event>,
        samples: Cow<'a, [f64]>,
        jumped: bool,
        last: bool,
        failure: Option<Box<Failure>>,
    },
    Finished {
        steps: u64,
        rejected: u64,
        evaluations: u64,
    },
    Abort(Failure),
}

/// Ticks and microstep.
type Tag = (u64, u32);
/// Port and value.
type Event = (u32, f64);

#[derive(Serialize, Deserialize)]
pub(crate) struct Writes<'a> {
    signals: Cow<'a, [f64]>,
    events: Vec<Event>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Port {
    name: String,
    /// The places in [`DIRECTIONS`], [`PORT_KINDS`] and [`VALUE_TYPES`].
    direction: u32,
    kind: u32,
    value_type: u32,
    unit: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Failure {
    /// The place in [`ERROR_KINDS`].
    kind: u32,
    message: String,
    tag: Option<Tag>,
    accumulation: Option<u64>,
}

const REASONS: [live::Reason; 3] = [live::Reason::Reached, live::Reason::StateEvent, live::Reason::Stopped];
const DIRECTIONS: [live::Direction; 2] = [live::Direction::Input, live::Direction::Output];
const PORT_KINDS: [live::PortKind; 2] = [live::PortKind::Signal, live::PortKind::Event];
const VALUE_TYPES: [live::ValueType; 5] = {
    use live::ValueType::{Any, Boolean, Integer, None, Real};
    [Any, Real, Integer, Boolean, None]
};
const ERROR_KINDS: [live::ErrorKind; 9] = {
    use live::ErrorKind::{CausalityLoop, Interrupted, Model, Output, Peer, Protocol, Refused, Solver, Zeno};
    [Zeno, CausalityLoop, Solver, Model, Peer, Protocol, Refused, Interrupted, Output]
};

// From the protocol's types to the format's.

impl From<&super::Origin> for Origin {
    fn from(origin: &super::Origin) -> Self {
        let super::Origin { sync, stop, is_continuous, is_paced, .. } = origin.clone();
        Self { sync, stop, is_continuous, is_paced }
    }
}

/// A message that a journal can hold.
pub(crate) trait Recorded {
    fn to_entry(&self) -> Entry<'_>;

    fn slides(&self) -> &[live::SlideChange] {
        &[]
    }
}

impl Recorded for live::DiscreteMessage {
    #[inline]
    fn to_entry(&self) -> Entry<'_> {
        Entry::Discrete(match self {
            Self::Hello(hello) => DiscreteMessage::Hello {
                versions: hello.versions.clone(),
                name: hello.name.clone(),
                tick_femtoseconds: hello.resolution.femtoseconds(),
                stop: hello.stop,
                record: hello.record,
                wants_traces: hello.wants_traces,
                ports: hello.ports.iter().map(Port::new).collect(),
            },
            Self::Advance(advance) => DiscreteMessage::Advance {
                now: advance.now.map(tag_of),
                writes: Writes::new(&advance.writes),
                until: advance.until.map(tag_of),
                sample_ticks: Cow::Borrowed(&advance.sample_ticks),
                firm: advance.firm,
            },
            Self::Finish(finish) => {
                DiscreteMessage::Finish { now: finish.now.map(tag_of), writes: Writes::new(&finish.writes) }
            }
            Self::Abort(failure) => DiscreteMessage::Abort(Failure::new(failure)),
            _ => unreachable!("a new kind of message needs a new format"),
        })
    }
}

impl Recorded for live::ContinuousMessage {
    #[inline]
    fn slides(&self) -> &[live::SlideChange] {
        if let Self::Answer(answer) = self { &answer.slides } else { &[] }
    }

    #[inline]
    fn to_entry(&self) -> Entry<'_> {
        Entry::Continuous(match self {
            Self::Hello(hello) => ContinuousMessage::Hello {
                version: hello.version,
                name: hello.name.clone(),
                stop: hello.stop,
                record: hello.record,
                event_lateness: hello.event_lateness,
                can_roll_back: hello.can_roll_back,
                traces: hello.traces,
                ports: hello.ports.iter().map(Port::new).collect(),
            },
            Self::Trace(trace) => ContinuousMessage::Trace {
                tags: trace.tags.iter().copied().map(tag_of).collect(),
                signals: Cow::Borrowed(&trace.signals),
            },
            Self::Answer(answer) => ContinuousMessage::Answer {
                reason: place_in(&REASONS, answer.reason),
                tag: tag_of(answer.tag),
                signals: Cow::Borrowed(&answer.signals),
                events: events_of(&answer.events),
                samples: Cow::Borrowed(&answer.samples),
                jumped: answer.jumped,
                last: answer.last,
                failure: answer.failure.as_deref().map(|failure| Box::new(Failure::new(failure))),
            },
            Self::Finished(work) => ContinuousMessage::Finished {
                steps: work.steps,
                rejected: work.rejected,
                evaluations: work.evaluations,
            },
            Self::Abort(failure) => ContinuousMessage::Abort(Failure::new(failure)),
            _ => unreachable!("a new kind of message needs a new format"),
        })
    }
}

fn place_in<T: PartialEq>(table: &[T], value: T) -> u32 {
    table.iter().position(|listed| *listed == value).expect("a new variant needs a new format") as u32
}

fn tag_of(tag: live::Tag) -> Tag {
    (tag.ticks, tag.microstep)
}

fn events_of(events: &[live::Event]) -> Vec<Event> {
    events.iter().map(|event| (event.port, event.value)).collect()
}

impl<'a> Writes<'a> {
    fn new(writes: &'a live::Writes) -> Self {
        Self { signals: Cow::Borrowed(&writes.signals), events: events_of(&writes.events) }
    }

    fn into_live(self) -> live::Writes {
        live::Writes { signals: self.signals.into_owned(), events: live_events(self.events) }
    }
}

impl Port {
    fn new(port: &live::Port) -> Self {
        Self {
            name: port.name.clone(),
            direction: place_in(&DIRECTIONS, port.direction),
            kind: place_in(&PORT_KINDS, port.kind),
            value_type: place_in(&VALUE_TYPES, port.value_type),
            unit: port.unit.clone(),
        }
    }

    fn into_live(self) -> Option<live::Port> {
        let direction = *DIRECTIONS.get(self.direction as usize)?;
        let kind = *PORT_KINDS.get(self.kind as usize)?;
        let value_type = *VALUE_TYPES.get(self.value_type as usize)?;
        Some(live::Port::new(self.name, direction, kind, value_type).with_unit(self.unit))
    }
}

impl Failure {
    fn new(failure: &live::Failure) -> Self {
        Self {
            kind: place_in(&ERROR_KINDS, failure.kind),
            message: failure.message.clone(),
            tag: failure.tag.map(tag_of),
            accumulation: failure.accumulation,
        }
    }

    fn into_live(self) -> Option<live::Failure> {
        let kind = *ERROR_KINDS.get(self.kind as usize)?;
        let mut failure = live::Failure::new(kind, self.message).at(self.tag.map(live_tag));
        failure.accumulation = self.accumulation;
        Some(failure)
    }
}

// And back. `None` stands for a number that the format gives no meaning.

impl From<Origin> for super::Origin {
    fn from(Origin { sync, stop, is_continuous, is_paced }: Origin) -> Self {
        Self { sync, stop, is_continuous, is_paced, is_format_1: false }
    }
}

impl Entry<'_> {
    pub(super) fn into_live(self) -> Option<super::Entry> {
        match self {
            Self::Discrete(message) => message.into_live().map(super::Entry::Discrete),
            Self::Continuous(message) => message.into_live().map(super::Entry::Continuous),
            Self::Slides(_) => None,
        }
    }

    pub(super) fn of_slides(changes: &[live::SlideChange]) -> Self {
        Self::Slides(
            changes
                .iter()
                .map(|change| (tag_of(change.tag), change.boundary.clone(), change.begins))
                .collect(),
        )
    }

    pub(super) fn live_slides(&self) -> Option<Vec<live::SlideChange>> {
        let Self::Slides(changes) = self else { return None };
        let to_live = |(tag, boundary, begins): &(Tag, String, bool)| {
            live::SlideChange::new(live_tag(*tag), boundary.clone(), *begins)
        };
        Some(changes.iter().map(to_live).collect())
    }
}

impl DiscreteMessage<'_> {
    fn into_live(self) -> Option<live::DiscreteMessage> {
        Some(match self {
            Self::Hello { versions, name, tick_femtoseconds, stop, record, wants_traces, ports } => {
                let resolution = live::Resolution::from_femtoseconds(tick_femtoseconds)?;
                let mut hello = live::DiscreteHello::new(name, resolution, live_ports(ports)?);
                hello.versions = versions;
                hello.stop = stop;
                hello.record = record;
                hello.wants_traces = wants_traces;
                live::DiscreteMessage::Hello(Box::new(hello))
            }
            Self::Advance { now, writes, until, sample_ticks, firm } => {
                let mut advance =
                    live::Advance::new(now.map(live_tag), writes.into_live(), until.map(live_tag));
                advance.sample_ticks = sample_ticks.into_owned();
                advance.firm = firm;
                live::DiscreteMessage::Advance(advance)
            }
            Self::Finish { now, writes } => {
                live::DiscreteMessage::Finish(live::Finish::new(now.map(live_tag), writes.into_live()))
            }
            Self::Abort(failure) => live::DiscreteMessage::Abort(failure.into_live()?),
        })
    }
}

impl ContinuousMessage<'_> {
    fn into_live(self) -> Option<live::ContinuousMessage> {
        Some(match self {
            Self::Hello { version, name, stop, record, event_lateness, can_roll_back, traces, ports } => {
                let mut hello = live::ContinuousHello::new(name, stop, live_ports(ports)?);
                hello.version = version;
                hello.record = record;
                hello.event_lateness = event_lateness;
                hello.can_roll_back = can_roll_back;
                hello.traces = traces;
                live::ContinuousMessage::Hello(Box::new(hello))
            }
            Self::Trace { tags, signals } => live::ContinuousMessage::Trace(live::Trace {
                tags: tags.into_iter().map(live_tag).collect(),
                signals: signals.into_owned(),
            }),
            Self::Answer { reason, tag, signals, events, samples, jumped, last, failure } => {
                let reason = *REASONS.get(reason as usize)?;
                let mut answer = live::Answer::new(reason, live_tag(tag), signals.into_owned());
                answer.events = live_events(events);
                answer.samples = samples.into_owned();
                answer.jumped = jumped;
                answer.last = last;
                if let Some(failure) = failure {
                    answer.failure = Some(Box::new(failure.into_live()?));
                }
                live::ContinuousMessage::Answer(answer)
            }
            Self::Finished { steps, rejected, evaluations } => {
                live::ContinuousMessage::Finished(live::Work::new(steps, rejected, evaluations))
            }
            Self::Abort(failure) => live::ContinuousMessage::Abort(failure.into_live()?),
        })
    }
}

fn live_tag((ticks, microstep): Tag) -> live::Tag {
    live::Tag::new(ticks, microstep)
}

fn live_events(events: Vec<Event>) -> Vec<live::Event> {
    events.into_iter().map(|(port, value)| live::Event::new(port, value)).collect()
}

fn live_ports(ports: Vec<Port>) -> Option<Vec<live::Port>> {
    ports.into_iter().map(Port::into_live).collect()
}
