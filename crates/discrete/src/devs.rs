//! Atomic DEVS models (Zeigler), coupled by the names of their ports.

use std::cell::RefCell;
use std::collections::HashMap;

use hybridge_protocol::{
    Direction, DiscreteHello, ErrorKind, Failure, Port, PortKind, Resolution, Tag, ValueType,
};

use crate::actor::{Actor, Footprint, Nets, Unknown};
use crate::kernel::Kernel;

/// An atomic DEVS model. Times are in ticks.
///
/// It has one liberty beyond the formalism: a transition may read input signals, which is how it samples
/// the plant.
pub trait Component {
    /// What it offers and needs. An input that no component offers comes from the plant.
    fn ports(&self) -> Vec<Port>;

    /// ta: how long it stays in its state if no input comes. Zero is one microstep, and `None` is for ever.
    fn time_advance(&self) -> Option<u64>;

    /// λ: what it writes when that time is up, just before its internal transition.
    fn output(&self, outputs: &mut Outputs<'_>);

    /// δint: its time is up.
    fn internal_transition(&mut self, inputs: &Inputs<'_>);

    /// δext: an input event is present, or another component's signal has changed. If its time is up at the
    /// same tag, the internal transition comes first, and `elapsed` is zero.
    fn external_transition(&mut self, elapsed: u64, inputs: &Inputs<'_>);

    /// The value of an output signal until it is first written.
    fn initial_value(&self, signal: &str) -> f64 {
        let _ = signal;
        0.0
    }
}

/// A component's ports, each with its net.
struct Connections {
    ports: HashMap<String, (Port, usize)>,
    /// The first use of a name that is no such port. A component's methods cannot fail, so the fault waits
    /// here until the end of the tag.
    misuse: RefCell<Option<String>>,
}

impl Connections {
    /// The net of a port. If the component has no such port, this notes the misuse.
    fn net(&self, name: &str, direction: Direction, kind: PortKind) -> Option<usize> {
        let found = self.ports.get(name).filter(|(port, _)| (port.direction, port.kind) == (direction, kind));
        if found.is_none() {
            let role = if direction == Direction::Input { "input" } else { "output" };
            self.misuse.borrow_mut().get_or_insert_with(|| format!("has no {role} {kind} `{name}`"));
        }
        found.map(|&(_, net)| net)
    }

    fn nets(&self, direction: Direction) -> impl Iterator<Item = (&Port, usize)> {
        self.ports
            .values()
            .filter(move |(port, _)| port.direction == direction)
            .map(|(port, net)| (port, *net))
    }
}

/// What a component reads at a tag. A name that is none of its ports ends the run with a model error.
pub struct Inputs<'a> {
    tag: Tag,
    connections: &'a Connections,
    nets: &'a Nets,
}

impl Inputs<'_> {
    /// The present tag.
    pub fn tag(&self) -> Tag {
        self.tag
    }

    /// The value of an input signal.
    pub fn signal(&self, name: &str) -> f64 {
        self.connections
            .net(name, Direction::Input, PortKind::Signal)
            .map_or(f64::NAN, |net| self.nets.values[net])
    }

    /// The value of an input event, if it is present.
    pub fn event(&self, name: &str) -> Option<f64> {
        let net = self.connections.net(name, Direction::Input, PortKind::Event)?;
        (self.nets.present[net] == 1.0).then(|| self.nets.values[net])
    }
}

/// What a component writes at a tag. A name that is none of its ports ends the run with a model error.
pub struct Outputs<'a> {
    connections: &'a Connections,
    nets: &'a mut Nets,
}

impl Outputs<'_> {
    /// Writes an output signal, which holds its value from then on.
    pub fn set(&mut self, name: &str, value: f64) {
        if let Some(net) = self.connections.net(name, Direction::Output, PortKind::Signal) {
            self.nets.values[net] = value;
        }
    }

    /// Emits an output event. A pure one has the value 0.
    pub fn emit(&mut self, name: &str, value: f64) {
        if let Some(net) = self.connections.net(name, Direction::Output, PortKind::Event) {
            self.nets.values[net] = value;
            self.nets.present[net] = 1.0;
        }
    }
}

/// Components that are coupled by name, on their way to being a [`Kernel`].
pub struct Network {
    hello: DiscreteHello,
    components: Vec<(String, Box<dyn Component>)>,
}

impl Network {
    /// An empty network, with the name that the plant will know it by.
    pub fn new(name: impl Into<String>, resolution: Resolution) -> Self {
        Self { hello: DiscreteHello::new(name, resolution, Vec::new()), components: Vec::new() }
    }

    /// Sets the last tick of the run.
    #[must_use]
    pub fn stop_at(mut self, ticks: u64) -> Self {
        self.hello.stop = Some(ticks);
        self
    }

    /// Sets the spacing of the recording grid.
    #[must_use]
    pub fn record_every(mut self, ticks: u64) -> Self {
        self.hello.record = Some(ticks);
        self
    }

    /// Adds a component.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, component: impl Component + 'static) -> Self {
        self.components.push((name.into(), Box::new(component)));
        self
    }

    /// Wires the components, or refuses if a net has two writers or an input does not fit.
    pub fn build(self) -> Result<Kernel, Failure> {
        let Self { mut hello, components } = self;
        let mut nets = HashMap::new();
        let mut initial = Vec::new();
        // Outputs come first, so that an input which finds no net must be the plant's.
        for direction in [Direction::Output, Direction::Input] {
            for (name, component) in &components {
                for port in component.ports().into_iter().filter(|port| port.direction == direction) {
                    if let Some(&net) = nets.get(&port.name) {
                        share_net(&mut hello.ports[net], port)
                            .map_err(|why| Failure::new(ErrorKind::Refused, format!("in `{name}`, {why}")))?;
                        continue;
                    }
                    if direction == Direction::Output && port.kind == PortKind::Signal {
                        initial.push(component.initial_value(&port.name));
                    }
                    nets.insert(port.name.clone(), hello.ports.len());
                    hello.ports.push(port);
                }
            }
        }
        let mut actors: Vec<Box<dyn Actor>> = Vec::new();
        for (name, component) in components {
            actors.push(Box::new(Atomic::new(name, component, &nets, &hello.ports)));
        }
        Ok(Kernel::new(hello, initial, actors))
    }
}

/// Joins `port` to the net of an earlier port with the same name, or says why it does not fit.
fn share_net(earlier: &mut Port, port: Port) -> Result<(), String> {
    if port.direction == Direction::Output {
        return Err(format!("`{}` has a second writer", port.name));
    }
    // A port of any type gives way to one that may name its type.
    if earlier.value_type == ValueType::Any && earlier.kind == port.kind {
        *earlier = port;
        return Ok(());
    }
    port.mismatch(earlier).map_or(Ok(()), Err)
}

/// An input that brings about an external transition.
struct Trigger {
    net: usize,
    kind: PortKind,
}

/// A component as an actor. Its output depends on its state alone, so it is never part of a causality loop.
struct Atomic {
    name: String,
    component: Box<dyn Component>,
    connections: Connections,
    triggers: Vec<Trigger>,
    /// The time of the last transition, in ticks.
    last: u64,
    /// The tag of the next internal transition, and whether that is the present tag.
    next: Option<Tag>,
    is_due: bool,
}

impl Atomic {
    /// `nets` has the number of each net by its name, and `kernel_ports` the port of each by its number.
    fn new(
        name: String,
        component: Box<dyn Component>,
        nets: &HashMap<String, usize>,
        kernel_ports: &[Port],
    ) -> Self {
        let mut ports = HashMap::new();
        for port in component.ports() {
            let net = nets[&port.name];
            ports.insert(port.name.clone(), (port, net));
        }
        let connections = Connections { ports, misuse: RefCell::default() };
        let mut triggers = Vec::new();
        for (port, net) in connections.nets(Direction::Input) {
            // The plant's signals change all the time, so they are only sampled.
            if port.kind == PortKind::Event || kernel_ports[net].direction == Direction::Output {
                triggers.push(Trigger { net, kind: port.kind });
            }
        }
        let next = component.time_advance().map(Tag::at);
        Self { name, component, connections, triggers, last: 0, next, is_due: false }
    }
}

impl Actor for Atomic {
    fn name(&self) -> &str {
        &self.name
    }

    fn footprint(&self) -> Footprint {
        let writes = self.connections.nets(Direction::Output).map(|(_, net)| net).collect();
        // Inputs are read only by the transitions, which run in `commit`.
        Footprint {
            triggers: self.triggers.iter().map(|trigger| trigger.net).collect(),
            reads: Vec::new(),
            writes,
        }
    }

    fn next_event(&self) -> Option<Tag> {
        self.next
    }

    fn next_port_event(&self) -> Option<Tag> {
        self.next
    }

    /// Guesses that the component will repeat its present time advance.
    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        let Some(next) = self.next.map(|tag| tag.ticks).filter(|&next| next > self.last) else { return };
        let times = std::iter::successors(Some(next), |time| time.checked_add(next - self.last));
        ticks.extend(times.take(count + 1).filter(|&time| time > after));
    }

    fn wake(&mut self, tag: Tag) -> Result<(), Failure> {
        self.is_due = self.next == Some(tag);
        Ok(())
    }

    fn fire(&mut self, nets: &mut Nets) -> usize {
        // Unless the component writes them, its signals hold and its events are absent.
        for (_, net) in self.connections.nets(Direction::Output) {
            nets.values[net] = nets.before[net];
            nets.present[net] = 0.0;
        }
        if self.is_due {
            self.component.output(&mut Outputs { connections: &self.connections, nets });
        }
        0
    }

    fn waits(&self, _: &Nets) -> Result<Vec<(Unknown, Unknown)>, Failure> {
        Ok(Vec::new())
    }

    fn commit(&mut self, tag: Tag, nets: &Nets) -> Result<(), Failure> {
        let inputs = Inputs { tag, connections: &self.connections, nets };
        let is_triggered = self.triggers.iter().any(|&Trigger { net, kind }| match kind {
            PortKind::Signal => nets.values[net].to_bits() != nets.before[net].to_bits(),
            PortKind::Event => nets.present[net] == 1.0,
        });
        if self.is_due {
            // The internal transition comes first, as in Parallel DEVS's default confluent function.
            self.component.internal_transition(&inputs);
            self.last = tag.ticks;
        }
        if is_triggered {
            self.component.external_transition(tag.ticks - self.last, &inputs);
            self.last = tag.ticks;
        }
        // An actor may be woken for a trigger that then does not fire. Its time advance runs on.
        if self.is_due || is_triggered {
            self.next = self.component.time_advance().and_then(|ticks| tag.after(ticks));
        }
        match self.connections.misuse.take() {
            Some(misuse) => Err(Failure::new(ErrorKind::Model, format!("`{}` {misuse}", self.name))),
            None => Ok(()),
        }
    }
}
