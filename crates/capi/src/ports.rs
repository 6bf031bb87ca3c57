//! This side's ports, and their values between two exchanges.

use hybridge_protocol::{Direction, Event, Port, PortKind, ValueType};

use crate::status::{Error, Result};

/// The port that `hybridge_port_kind` and `hybridge_type` stand for.
pub(crate) fn describe(name: &str, kind: i32, value_type: i32) -> Result<Port> {
    let (direction, kind) = match kind {
        1 => (Direction::Input, PortKind::Signal),
        2 => (Direction::Output, PortKind::Signal),
        3 => (Direction::Input, PortKind::Event),
        4 => (Direction::Output, PortKind::Event),
        _ => return Err(Error::Argument(format!("{kind} is no kind of port"))),
    };
    let value_type = match value_type {
        0 => ValueType::Any,
        1 => ValueType::Real,
        2 => ValueType::Integer,
        3 => ValueType::Boolean,
        4 => ValueType::None,
        _ => return Err(Error::Argument(format!("{value_type} is no type"))),
    };
    Ok(Port::new(name, direction, kind, value_type))
}

#[derive(Default)]
pub(crate) struct Ports {
    pub(crate) declared: Vec<Port>,
    input_signals: usize,
    input_events: usize,
    /// The output signals that are not real, by rising index. Only their values need a check.
    narrow: Vec<(usize, Port)>,
    /// Each output event, and where in `emitted` it was last put.
    output_events: Vec<(Port, usize)>,
    /// Whether the peer has sent the inputs yet.
    pub(crate) has_inputs: bool,
    pub(crate) inputs: Vec<f64>,
    pub(crate) arrivals: Vec<Event>,
    pub(crate) outputs: Vec<f64>,
    pub(crate) emitted: Vec<Event>,
}

impl Ports {
    /// Returns the port's index among those of its direction and kind.
    pub(crate) fn add(&mut self, port: Port) -> usize {
        self.declared.push(port.clone());
        let count = match (port.direction, port.kind) {
            (Direction::Input, PortKind::Signal) => {
                self.input_signals += 1;
                self.input_signals
            }
            (Direction::Input, PortKind::Event) => {
                self.input_events += 1;
                self.input_events
            }
            (Direction::Output, PortKind::Signal) => {
                self.narrow
                    .extend((port.value_type != ValueType::Real).then_some((self.outputs.len(), port)));
                self.outputs.push(0.0);
                self.outputs.len()
            }
            (Direction::Output, PortKind::Event) => {
                self.output_events.push((port, 0));
                self.output_events.len()
            }
        };
        count - 1
    }

    #[inline]
    pub(crate) fn read_signals(&self, first: usize, count: usize) -> Result<&[f64]> {
        self.check_inputs()?;
        check_range(first, count, self.inputs.len(), "input signals")?;
        Ok(&self.inputs[first..][..count])
    }

    #[inline]
    pub(crate) fn count_events(&self) -> Result<usize> {
        self.check_inputs().map(|()| self.arrivals.len())
    }

    pub(crate) fn read_event(&self, nth: usize) -> Result<Event> {
        check_range(nth, 1, self.count_events()?, "events present")?;
        Ok(self.arrivals[nth])
    }

    #[inline]
    pub(crate) fn check_output_signals(&self, first: usize, count: usize) -> Result<()> {
        check_range(first, count, self.outputs.len(), "output signals")
    }

    /// Writes all of a range that has been checked, or none of it.
    #[inline]
    pub(crate) fn write_signals(&mut self, first: usize, values: &[f64]) -> Result<()> {
        let skipped = self.narrow.partition_point(|(index, _)| *index < first);
        for (index, port) in &self.narrow[skipped..] {
            let Some(&value) = values.get(index - first) else { break };
            check_value(port, value)?;
        }
        self.outputs[first..][..values.len()].copy_from_slice(values);
        Ok(())
    }

    pub(crate) fn emit(&mut self, index: usize, value: f64) -> Result<()> {
        check_range(index, 1, self.output_events.len(), "output events")?;
        let (port, place) = &mut self.output_events[index];
        check_value(port, value)?;
        match self.emitted.get(*place).filter(|event| event.port as usize == index) {
            Some(earlier) if earlier.value.to_bits() == value.to_bits() => {}
            Some(Event { value: earlier, .. }) => {
                let name = &port.name;
                return Err(Error::Argument(format!(
                    "`{name}` is emitted twice at one tag, with {earlier} and with {value}"
                )));
            }
            None => {
                *place = self.emitted.len();
                self.emitted.push(Event::new(index as u32, value));
            }
        }
        Ok(())
    }

    fn check_inputs(&self) -> Result<()> {
        if self.has_inputs { Ok(()) } else { Err(Error::Order("the peer has sent no inputs yet")) }
    }
}

#[inline]
fn check_range(first: usize, count: usize, length: usize, what: &str) -> Result<()> {
    if first.checked_add(count).is_some_and(|end| end <= length) {
        return Ok(());
    }
    Err(Error::Argument(format!(
        "asked for {count} from index {first}, but the number of {what} is {length}"
    )))
}

fn check_value(Port { name, value_type, .. }: &Port, value: f64) -> Result<()> {
    if value_type.admits(value) {
        return Ok(());
    }
    Err(Error::Argument(format!("`{name}` is of type {value_type}, and cannot carry {value}")))
}
