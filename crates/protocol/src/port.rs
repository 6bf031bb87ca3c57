//! Ports, and how one side's inputs are wired to the other's outputs.

use std::collections::{HashMap, HashSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{ErrorKind, Failure, Side, near_miss};

/// The most ports that a side may have.
pub const PORT_LIMIT: usize = 100_000;
/// The most bytes in a port's name or unit.
const NAME_LIMIT: usize = 1024;
/// Mismatches past this many are only counted, since the search for a near miss is quadratic.
const MISMATCHES_SHOWN: usize = 200;

/// Whether the side that declares a port reads or writes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    /// The side reads it.
    Input,
    /// The side writes it.
    Output,
}

/// When a port has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PortKind {
    /// At every tag.
    Signal,
    /// Only at the tags where it is present.
    Event,
}

/// An event that is present.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// In a message, the index among the sender's output events; at a simulator, among its input events.
    pub port: u32,
    /// What it carries: 0 for a pure event.
    pub value: f64,
}

impl Event {
    /// The event with these parts.
    pub const fn new(port: u32, value: f64) -> Self {
        Self { port, value }
    }
}

/// Which values a port carries. All travel as `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ValueType {
    /// Left open, which only an input may do.
    Any,
    /// Any `f64`.
    Real,
    /// A whole number of magnitude at most 2^53.
    Integer,
    /// 0 or 1.
    Boolean,
    /// No value: a pure event.
    None,
}

impl ValueType {
    /// Whether `value` is of this type.
    pub fn admits(self, value: f64) -> bool {
        const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        match self {
            Self::Any | Self::Real => true,
            Self::Integer => value.fract() == 0.0 && value.abs() <= EXACT_INTEGERS,
            Self::Boolean => value == 0.0 || value == 1.0,
            Self::None => value == 0.0,
        }
    }

    fn reads(self, offered: Self) -> bool {
        self == offered
            || matches!((self, offered), (Self::Any | Self::None, _) | (Self::Real, Self::Integer))
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Any => "any",
            Self::Real => "real",
            Self::Integer => "integer",
            Self::Boolean => "boolean",
            Self::None => "pure",
        })
    }
}

impl fmt::Display for PortKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Signal => "signal",
            Self::Event => "event",
        })
    }
}

/// A named value that one side offers or needs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Port {
    /// Wiring is by this name.
    pub name: String,
    /// Whether it is read or written.
    pub direction: Direction,
    /// When it has a value.
    pub kind: PortKind,
    /// Which values it carries.
    pub value_type: ValueType,
    /// A label that is compared and never converted; empty if there is none.
    pub unit: String,
}

impl Port {
    /// A port with no unit.
    pub fn new(name: impl Into<String>, direction: Direction, kind: PortKind, value_type: ValueType) -> Self {
        Self { name: name.into(), direction, kind, value_type, unit: String::new() }
    }

    /// A real signal that the side reads.
    pub fn input(name: impl Into<String>) -> Self {
        Self::new(name, Direction::Input, PortKind::Signal, ValueType::Real)
    }

    /// A real signal that the side writes.
    pub fn output(name: impl Into<String>) -> Self {
        Self::new(name, Direction::Output, PortKind::Signal, ValueType::Real)
    }

    /// An event that the side reacts to, whatever value it carries.
    pub fn input_event(name: impl Into<String>) -> Self {
        Self::new(name, Direction::Input, PortKind::Event, ValueType::Any)
    }

    /// A pure event that the side emits.
    pub fn output_event(name: impl Into<String>) -> Self {
        Self::new(name, Direction::Output, PortKind::Event, ValueType::None)
    }

    /// The same port with another type.
    #[must_use]
    pub fn with_type(self, value_type: ValueType) -> Self {
        Self { value_type, ..self }
    }

    /// The same port with a unit.
    #[must_use]
    pub fn with_unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// The ports of one direction and kind, in the order of their indices.
    pub fn select(ports: &[Self], direction: Direction, kind: PortKind) -> impl Iterator<Item = &Self> {
        ports.iter().filter(move |port| port.direction == direction && port.kind == kind)
    }

    /// Why this input cannot read `offered`, if it cannot.
    pub fn mismatch(&self, offered: &Self) -> Option<String> {
        let name = &self.name;
        if self.kind != offered.kind {
            Some(format!("`{name}` is of kind {}, but is offered as {}", self.kind, offered.kind))
        } else if !self.value_type.reads(offered.value_type) {
            Some(format!("`{name}` is of type {}, but is offered as {}", self.value_type, offered.value_type))
        } else if !self.unit.is_empty() && !offered.unit.is_empty() && self.unit != offered.unit {
            Some(format!("`{name}` has the unit {}, but is offered in {}", self.unit, offered.unit))
        } else {
            None
        }
    }

    fn flaw(&self) -> Option<&'static str> {
        let is_plain = |text: &str| text.len() <= NAME_LIMIT && !text.contains(char::is_control);
        if self.name.is_empty() || !is_plain(&self.name) || !is_plain(&self.unit) {
            Some("a name is not empty, and neither name nor unit has control characters or over 1,024 bytes")
        } else if (self.direction, self.value_type) == (Direction::Output, ValueType::Any) {
            Some("an output must have a type")
        } else if (self.kind, self.value_type) == (PortKind::Signal, ValueType::None) {
            Some("a signal must have a value")
        } else {
            None
        }
    }
}

/// Checks that a side's list of ports is well formed.
pub(crate) fn check_ports(side: Side, ports: &[Port]) -> Result<(), Failure> {
    let refuse = |why: String| Err(Failure::new(ErrorKind::Refused, format!("the {side} side {why}")));
    if ports.len() > PORT_LIMIT {
        return refuse(format!("has {} ports, and the limit is {PORT_LIMIT}", ports.len()));
    }
    let mut seen = HashSet::new();
    for port in ports {
        if let Some(flaw) = port.flaw() {
            let name: String = port.name.escape_debug().take(80).collect();
            return refuse(format!("has a bad port `{name}`: {flaw}"));
        }
        if !seen.insert(&port.name) {
            return refuse(format!("has two ports named `{}`", port.name));
        }
    }
    Ok(())
}

/// Translates from the peer's output indices to this side's input indices.
#[derive(Clone, Debug, Default)]
pub struct Wiring {
    /// For each input signal, the peer's output signal.
    sources: Vec<usize>,
    /// For each of the peer's output events, the input event.
    targets: Vec<Option<u32>>,
}

impl Wiring {
    /// Wires `side`'s inputs to the peer's outputs, or refuses with every mismatch at once.
    pub fn new(side: Side, own: &[Port], peer: &[Port]) -> Result<Self, Failure> {
        let numbered = |kind| Port::select(peer, Direction::Output, kind).enumerate();
        let offers: HashMap<&str, (usize, &Port)> = numbered(PortKind::Signal)
            .chain(numbered(PortKind::Event))
            .map(|(index, port)| (port.name.as_str(), (index, port)))
            .collect();
        let mut wiring = Self { sources: Vec::new(), targets: vec![None; numbered(PortKind::Event).count()] };
        let mut mismatches = Vec::new();
        let mut input_events = 0;
        for port in own {
            let name = &port.name;
            match (port.direction, offers.get(name.as_str())) {
                (Direction::Output, None) => {}
                (Direction::Output, Some(_)) => mismatches.push(format!("`{name}` is written by both sides")),
                (Direction::Input, None) => {
                    let search = || near_miss(name, offers.keys().copied());
                    let guess = (mismatches.len() < MISMATCHES_SHOWN).then(search).flatten();
                    let hint = guess.map(|guess| format!("; did you mean `{guess}`?")).unwrap_or_default();
                    mismatches.push(format!("`{name}` is not offered by the {} side{hint}", side.other()));
                }
                (Direction::Input, Some(&(index, offered))) => match (port.mismatch(offered), port.kind) {
                    (Some(mismatch), _) => mismatches.push(mismatch),
                    (None, PortKind::Signal) => wiring.sources.push(index),
                    (None, PortKind::Event) => {
                        wiring.targets[index] = Some(input_events);
                        input_events += 1;
                    }
                },
            }
        }
        if mismatches.is_empty() {
            return Ok(wiring);
        }
        if mismatches.len() > MISMATCHES_SHOWN {
            let more = mismatches.drain(MISMATCHES_SHOWN..).count();
            mismatches.push(format!("and {more} more"));
        }
        let message = format!("the ports of the {side} side do not fit:\n  {}", mismatches.join("\n  "));
        Err(Failure::new(ErrorKind::Refused, message))
    }

    /// Picks this side's input signals out of all that the peer offers.
    pub fn read_signals(&self, offered: &[f64], inputs: &mut Vec<f64>) {
        inputs.clear();
        inputs.extend(self.sources.iter().map(|&source| offered[source]));
    }

    /// Picks and renumbers the peer's events that this side listens to.
    pub fn read_events(&self, offered: &[Event], inputs: &mut Vec<Event>) {
        inputs.clear();
        for event in offered {
            inputs.extend(self.targets[event.port as usize].map(|port| Event::new(port, event.value)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Event, Port, Side, ValueType, Wiring, check_ports};

    #[test]
    fn wires_by_name_in_the_readers_order() {
        let own = [Port::input("b"), Port::input_event("e2"), Port::input("a")];
        let peer = [
            Port::output("a").with_type(ValueType::Integer),
            Port::output_event("e1"),
            Port::output("b"),
            Port::output_event("e2"),
        ];
        let wiring = Wiring::new(Side::Discrete, &own, &peer).unwrap();
        let (mut signals, mut events) = (Vec::new(), Vec::new());
        wiring.read_signals(&[1.0, 2.0], &mut signals);
        wiring.read_events(&[Event::new(0, 0.0), Event::new(1, 0.0)], &mut events);
        assert_eq!((signals, events), (vec![2.0, 1.0], vec![Event::new(0, 0.0)]));
    }

    #[test]
    fn lists_every_mismatch_at_once() {
        let own = [
            Port::input("haeter"),
            Port::input("kind"),
            Port::input("type"),
            Port::input("unit").with_unit("m"),
            Port::output("heater"),
        ];
        let peer = [
            Port::output("heater"),
            Port::output_event("kind"),
            Port::output("type").with_type(ValueType::Boolean),
            Port::output("unit").with_unit("ft"),
        ];
        let message = Wiring::new(Side::Continuous, &own, &peer).unwrap_err().message;
        for part in ["did you mean `heater`", "as event", "as boolean", "in ft", "both sides"] {
            assert!(message.contains(part), "{message}");
        }
    }

    #[test]
    fn refuses_ill_formed_ports() {
        let open_output = Port::output("x").with_type(ValueType::Any);
        for ports in
            [vec![Port::input("")], vec![Port::input("a\nb")], vec![open_output], vec![Port::input("x"); 2]]
        {
            assert!(check_ports(Side::Discrete, &ports).is_err(), "{ports:?}");
        }
    }
}
