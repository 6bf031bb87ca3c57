//! How a message differs from a recorded one, in the user's terms.

use hybridge_protocol::{
    Answer, ContinuousMessage, Direction, DiscreteMessage, Event, Failure, Message, Port, PortKind,
    Resolution, Tag, Terms, Trace, Writes, quoted_list,
};
use hybridge_results::journal::Entry;

/// A side's messages, as they stand in a journal.
pub(crate) trait Compare: Message {
    fn is_sender_of(entry: &Entry) -> bool;

    fn from_entry(entry: Entry) -> Option<Self>;

    /// `None` if the two mean the same. Names of sides and counts of work do not matter.
    fn difference(&self, recorded: &Entry, terms: Option<&Terms>, resolution: Resolution) -> Option<String>;
}

impl Compare for DiscreteMessage {
    fn is_sender_of(entry: &Entry) -> bool {
        matches!(entry, Entry::Discrete(_))
    }

    fn from_entry(entry: Entry) -> Option<Self> {
        if let Entry::Discrete(message) = entry { Some(message) } else { None }
    }

    fn difference(&self, recorded: &Entry, terms: Option<&Terms>, resolution: Resolution) -> Option<String> {
        let words = Words { ports: terms.map_or(&[], |terms| &terms.discrete.ports), resolution };
        let Entry::Discrete(recorded) = recorded else { return Some(other_kind(self, "an answer")) };
        match (self, recorded) {
            (Self::Hello(new), Self::Hello(old)) => {
                differing("the resolution", new.resolution, old.resolution, |tick| tick.to_string())
                    .or_else(|| words.times("the stop time", new.stop, old.stop))
                    .or_else(|| words.times("the recording interval", new.record, old.record))
                    .or_else(|| ports(&new.ports, &old.ports))
            }
            (Self::Advance(new), Self::Advance(old)) => words.at(old.now, || {
                (words.tags("its time", new.now, old.now).or_else(|| words.writes(&new.writes, &old.writes)))
                    .or_else(|| words.tags("its next event", new.until, old.until))
                    .or_else(|| {
                        differing("the list of sample times", &new.sample_ticks, &old.sample_ticks, |ticks| {
                            format!("{} long", ticks.len())
                        })
                    })
            }),
            (Self::Finish(new), Self::Finish(old)) => words.at(old.now, || {
                words.tags("the end", new.now, old.now).or_else(|| words.writes(&new.writes, &old.writes))
            }),
            (Self::Abort(new), Self::Abort(old)) => words.failures(Some(new), Some(old)),
            _ => Some(other_kind(self, recorded.name())),
        }
    }
}

impl Compare for ContinuousMessage {
    fn is_sender_of(entry: &Entry) -> bool {
        matches!(entry, Entry::Continuous(_))
    }

    fn from_entry(entry: Entry) -> Option<Self> {
        if let Entry::Continuous(message) = entry { Some(message) } else { None }
    }

    fn difference(&self, recorded: &Entry, terms: Option<&Terms>, resolution: Resolution) -> Option<String> {
        let words = Words { ports: terms.map_or(&[], |terms| &terms.continuous.ports), resolution };
        let Entry::Continuous(recorded) = recorded else {
            return Some(other_kind(self, "the other side's turn"));
        };
        match (self, recorded) {
            (Self::Hello(new), Self::Hello(old)) => {
                (words.times("the stop time", Some(new.stop), Some(old.stop)))
                    .or_else(|| words.times("the recording interval", new.record, old.record))
                    .or_else(|| ports(&new.ports, &old.ports))
            }
            (Self::Trace(new), Self::Trace(old)) => words.traces(new, old),
            (Self::Answer(new), Self::Answer(old)) => {
                words.at(Some(old.tag.min(new.tag)), || words.answers(new, old))
            }
            (Self::Answer(Answer { tag, .. }), Self::Trace(_)) => {
                words.at(Some(*tag), || Some("it stops here, but in the journal goes on".to_owned()))
            }
            (Self::Trace(_), Self::Answer(Answer { tag, .. })) => {
                words.at(Some(*tag), || Some("it goes on, but in the journal stops here".to_owned()))
            }
            (Self::Finished(_), Self::Finished(_)) => None,
            (Self::Abort(new), Self::Abort(old)) => words.failures(Some(new), Some(old)),
            _ => Some(other_kind(self, recorded.name())),
        }
    }
}

fn other_kind(new: &impl Message, old: &str) -> String {
    let why = new.as_abort().map(|failure| format!(" ({failure})")).unwrap_or_default();
    format!("which is {}{why}, but in the journal {old}", new.name())
}

fn differing<T: PartialEq>(what: &str, new: T, old: T, show: impl Fn(T) -> String) -> Option<String> {
    (new != old).then(|| format!("{what} is {}, but in the journal {}", show(new), show(old)))
}

fn ports(new: &[Port], old: &[Port]) -> Option<String> {
    let place = (0..new.len().max(old.len())).find(|&place| new.get(place) != old.get(place))?;
    let show = |port: Option<&Port>| {
        port.map_or("missing".to_owned(), |port| {
            format!("the {} {} `{}` {}", port.value_type, port.kind, port.name, port.unit)
                .trim_end()
                .to_owned()
        })
    };
    differing(&format!("port {}", place + 1), new.get(place), old.get(place), show)
}

/// One side's ports, and the tick.
struct Words<'a> {
    ports: &'a [Port],
    resolution: Resolution,
}

impl Words<'_> {
    fn name(&self, kind: PortKind, index: usize) -> &str {
        Port::select(self.ports, Direction::Output, kind).nth(index).map_or("?", |port| &port.name)
    }

    fn tag(&self, tag: Option<Tag>) -> String {
        match tag {
            None => "none".to_owned(),
            Some(Tag { ticks, microstep: 0 }) => format!("{} s", self.resolution.decimal(ticks)),
            Some(Tag { ticks, microstep }) => {
                format!("{} s, microstep {microstep}", self.resolution.decimal(ticks))
            }
        }
    }

    fn at(&self, tag: Option<Tag>, difference: impl FnOnce() -> Option<String>) -> Option<String> {
        difference().map(|difference| format!("at time {}: {difference}", self.tag(tag.or(Some(Tag::START)))))
    }

    fn tags(&self, what: &str, new: Option<Tag>, old: Option<Tag>) -> Option<String> {
        differing(what, new, old, |tag| self.tag(tag))
    }

    fn times(&self, what: &str, new: Option<u64>, old: Option<u64>) -> Option<String> {
        self.tags(what, new.map(Tag::at), old.map(Tag::at))
    }

    /// A list that is empty stands for "unchanged".
    fn signals(&self, new: &[f64], old: &[f64]) -> Option<String> {
        let bits = |values: &[f64], place: usize| values.get(place).map(|value| value.to_bits());
        let place = (0..new.len().max(old.len())).find(|&place| bits(new, place) != bits(old, place))?;
        let width = Port::select(self.ports, Direction::Output, PortKind::Signal).count().max(1);
        if new.is_empty() || old.is_empty() {
            let show = |values: &[f64]| match values {
                [] => "unchanged".to_owned(),
                _ => quoted_list(
                    values
                        .iter()
                        .enumerate()
                        .map(|(place, value)| format!("{} = {value}", self.name(PortKind::Signal, place))),
                ),
            };
            return Some(format!("the outputs are {}, but in the journal {}", show(new), show(old)));
        }
        let show = |bits: Option<u64>| {
            bits.map_or("missing".to_owned(), |bits| format!("{:?}", f64::from_bits(bits)))
        };
        differing(
            &format!("`{}`", self.name(PortKind::Signal, place % width)),
            bits(new, place),
            bits(old, place),
            show,
        )
    }

    fn events(&self, new: &[Event], old: &[Event]) -> Option<String> {
        let show = |&Event { port, value }: &Event| match self.name(PortKind::Event, port as usize) {
            name if value == 0.0 => name.to_owned(),
            name => format!("{name}({value})"),
        };
        differing("the list of events", new, old, |events| quoted_list(events.iter().map(show)))
    }

    fn writes(&self, new: &Writes, old: &Writes) -> Option<String> {
        self.signals(&new.signals, &old.signals).or_else(|| self.events(&new.events, &old.events))
    }

    fn failures(&self, new: Option<&Failure>, old: Option<&Failure>) -> Option<String> {
        let [new, old] = [new, old].map(|failure| failure.map(|failure| (failure.kind, failure.tag)));
        differing("the failure", new, old, |failure| {
            failure.map_or("none".to_owned(), |(kind, tag)| format!("{} at {}", kind.name(), self.tag(tag)))
        })
    }

    fn answers(&self, new: &Answer, old: &Answer) -> Option<String> {
        let sampled = new.samples.len().min(old.samples.len());
        (self.signals(&new.samples[..sampled], &old.samples[..sampled]))
            .or_else(|| self.failures(new.failure.as_deref(), old.failure.as_deref()))
            .or_else(|| self.events(&new.events, &old.events))
            .or_else(|| self.tags("the time of the answer", Some(new.tag), Some(old.tag)))
            .or_else(|| self.signals(&new.signals, &old.signals))
            .or_else(|| {
                differing("the answer", (new.reason, new.last), (old.reason, old.last), |(reason, _)| {
                    reason.name().to_owned()
                })
            })
    }

    fn traces(&self, new: &Trace, old: &Trace) -> Option<String> {
        let width = new.signals.len() / new.tags.len().max(1);
        (0..new.tags.len().max(old.tags.len())).find_map(|row| {
            let [new_tag, old_tag] = [new, old].map(|trace| trace.tags.get(row).copied());
            let [new_row, old_row] =
                [new, old].map(|trace| trace.signals.get(row * width..(row + 1) * width).unwrap_or_default());
            self.at(old_tag.or(new_tag), || {
                self.tags("the next row", new_tag, old_tag).or_else(|| self.signals(new_row, old_row))
            })
        })
    }
}
