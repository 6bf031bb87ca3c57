//! The event kernel. [`Actor`] describes what it does at a tag.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use hybridge_dsi::{DiscreteSimulator, Reaction};
use hybridge_protocol::{Direction, DiscreteHello, Event, Failure, MICROSTEP_LIMIT, Port, PortKind, Tag};

use crate::actor::{Actor, Footprint, Nets};
use crate::causality::{causality_loop, dependency_order};

/// What is active in this many microsteps before the limit is named as the cause of endless ones.
const WATCHED_MICROSTEPS: u32 = 100;

/// The built-in discrete simulator.
pub struct Kernel {
    hello: DiscreteHello,
    nets: Nets,
    /// The actors, with the writer of a net before its readers as far as cycles allow.
    slots: Vec<Slot>,
    /// Whether an actor may read a net before its writer has fired.
    has_cycles: bool,
    /// The net of each input signal, by port index.
    input_signals: Vec<usize>,
    input_events: Vec<InputEvent>,
    /// The value of each output signal, by port index.
    outputs: Vec<f64>,
    /// The slots that take part in the present tag.
    awake: Vec<usize>,
    next_event: Option<Tag>,
    /// The events and actors that were active close to the limit of microsteps.
    active_near_limit: BTreeSet<String>,
}

struct InputEvent {
    net: usize,
    /// The slots that the event triggers.
    listeners: Vec<usize>,
}

/// A net that an actor writes.
#[derive(Clone, Copy)]
struct Output {
    net: usize,
    /// Its index among the output signals, or among the output events.
    port: usize,
}

/// An actor, with what the kernel keeps about it.
struct Slot {
    actor: Box<dyn Actor>,
    signals: Vec<Output>,
    events: Vec<Output>,
    /// The slots that those signals and events trigger.
    listeners: Vec<usize>,
    /// The actor's last answer, kept to spare a dynamic call for each actor at each tag.
    next_event: Option<Tag>,
    is_awake: bool,
}

impl Slot {
    /// `port_indices` and `listeners` have an entry for each net.
    fn new(actor: Box<dyn Actor>, ports: &[Port], port_indices: &[usize], listeners: &[Vec<usize>]) -> Self {
        let writes = actor.footprint().writes;
        let triggered: BTreeSet<usize> = writes.iter().flat_map(|&net| &listeners[net]).copied().collect();
        let outputs = writes.iter().map(|&net| Output { net, port: port_indices[net] });
        let (signals, events) = outputs.partition(|output| ports[output.net].kind == PortKind::Signal);
        Self {
            signals,
            events,
            listeners: triggered.into_iter().collect(),
            next_event: actor.next_event(),
            is_awake: false,
            actor,
        }
    }
}

/// The nets of one direction and kind, by port index.
fn nets_of(ports: &[Port], direction: Direction, kind: PortKind) -> impl Iterator<Item = usize> {
    (0..ports.len()).filter(move |&net| ports[net].direction == direction && ports[net].kind == kind)
}

impl Kernel {
    /// A kernel with a net for each of `hello`'s ports. `initial` has the first value of each output signal,
    /// in the order of the ports.
    pub fn new(hello: DiscreteHello, initial: Vec<f64>, actors: Vec<Box<dyn Actor>>) -> Self {
        let ports = &hello.ports;
        let mut values = vec![f64::NAN; ports.len()];
        for (net, &value) in nets_of(ports, Direction::Output, PortKind::Signal).zip(&initial) {
            values[net] = value;
        }
        // The protocol numbers the ports of each direction and kind separately.
        let mut port_indices = vec![0; ports.len()];
        for kind in [PortKind::Signal, PortKind::Event] {
            for (index, net) in nets_of(ports, Direction::Output, kind).enumerate() {
                port_indices[net] = index;
            }
        }

        let footprints: Vec<Footprint> = actors.iter().map(|actor| actor.footprint()).collect();
        let sorted = dependency_order(&footprints, ports.len());
        let mut listeners = vec![Vec::new(); ports.len()];
        for (slot, &actor) in sorted.order.iter().enumerate() {
            for &net in &footprints[actor].triggers {
                listeners[net].push(slot);
            }
        }
        let mut unsorted: Vec<_> = actors.into_iter().map(Some).collect();
        let mut slots = Vec::new();
        for &actor in &sorted.order {
            let actor = unsorted[actor].take().expect("the order has each actor once");
            slots.push(Slot::new(actor, ports, &port_indices, &listeners));
        }
        Self {
            nets: Nets { before: values.clone(), values, present: vec![0.0; ports.len()] },
            next_event: slots.iter().filter_map(|slot| slot.next_event).min(),
            slots,
            has_cycles: sorted.cycle.is_some(),
            input_signals: nets_of(ports, Direction::Input, PortKind::Signal).collect(),
            input_events: nets_of(ports, Direction::Input, PortKind::Event)
                .map(|net| InputEvent { net, listeners: listeners[net].clone() })
                .collect(),
            outputs: initial,
            awake: Vec::new(),
            active_near_limit: BTreeSet::new(),
            hello,
        }
    }

    /// Wakes the actors that have an event or may be triggered. All the others leave their nets as they are.
    #[inline]
    fn wake(&mut self, tag: Tag, arrivals: &[Event]) -> Result<(), Failure> {
        let Self { slots, awake, input_events, .. } = self;
        awake.clear();
        for (index, slot) in slots.iter().enumerate() {
            if slot.next_event == Some(tag) {
                awake.push(index);
            }
        }
        for event in arrivals {
            awake.extend(&input_events[event.port as usize].listeners);
        }
        // What an actor will write is not known yet, so all its listeners wake too. `awake` is the queue of
        // this breadth-first search.
        let mut next = 0;
        while let Some(&index) = awake.get(next) {
            next += 1;
            let slot = &mut slots[index];
            if !slot.is_awake {
                slot.is_awake = true;
                slot.actor.wake(tag)?;
                awake.extend(&slot.listeners);
            }
        }
        // The order of the slots is that of the dependencies.
        if awake.len() > 1 {
            awake.sort_unstable();
            awake.dedup();
        }
        Ok(())
    }

    /// Makes every net known, or fails. A cycle of triggers is a causality loop exactly if something goes
    /// round it.
    #[inline]
    fn resolve(&mut self) -> Result<(), Failure> {
        // Without cycles each net is written before it is read, so its old value misleads no actor.
        if self.has_cycles {
            self.forget();
        }
        let mut unknowns = self.find_fixed_point();
        while unknowns > 0 {
            // Ruling out one idle cycle may decide a condition, and so leave another cycle with no cause.
            self.rule_out_uncaused();
            let left = self.find_fixed_point();
            if left >= unknowns {
                return Err(self.diagnose());
            }
            unknowns = left;
        }
        // One cause suffices for an event, so the fixed point does not show if another was its own effect.
        let mut must_repeat = false;
        for &index in &self.awake {
            must_repeat |= self.slots[index].actor.await_every_cause(self.has_cycles);
        }
        if must_repeat {
            self.forget();
            if self.find_fixed_point() > 0 {
                return Err(self.diagnose());
            }
        }
        Ok(())
    }

    /// Makes all that the awake actors write unknown, which is where the search for a least fixed point
    /// starts.
    fn forget(&mut self) {
        for &index in &self.awake {
            let Slot { actor, signals, events, .. } = &mut self.slots[index];
            for signal in signals {
                self.nets.values[signal.net] = f64::NAN;
            }
            for event in events {
                self.nets.values[event.net] = f64::NAN;
                self.nets.present[event.net] = f64::NAN;
            }
            actor.forget();
        }
    }

    /// Fires the actors in rounds until nothing more becomes known, and returns how many unknowns are left.
    /// The order of the actors only saves rounds.
    #[inline]
    fn find_fixed_point(&mut self) -> usize {
        let mut previous = usize::MAX;
        loop {
            let mut unknowns = 0;
            for &index in &self.awake {
                unknowns += self.slots[index].actor.fire(&mut self.nets);
            }
            // No actor takes back what it knows, so the same count means the same nets.
            if unknowns == 0 || unknowns >= previous {
                return unknowns;
            }
            previous = unknowns;
        }
    }

    /// Tells the actors that triggers which wait only for each other do not fire.
    #[cold]
    fn rule_out_uncaused(&mut self) {
        let Nets { values, before, present } = &self.nets;
        // Unlike `!=`, this does not take an unknown value for a change.
        let has_changed = |net: usize| values[net].partial_cmp(&before[net]).is_some_and(Ordering::is_ne);
        let mut is_caused: Vec<bool> =
            (0..values.len()).map(|net| present[net] == 1.0 || has_changed(net)).collect();
        let mut has_spread = true;
        while has_spread {
            has_spread = false;
            for &index in &self.awake {
                has_spread |= self.slots[index].actor.spread_causes(&mut is_caused);
            }
        }
        for &index in &self.awake {
            self.slots[index].actor.rule_out(&is_caused);
        }
    }

    /// Lets the actors move on, passes their outputs to `reaction`, and readies the nets for the next tag.
    #[inline]
    fn commit(&mut self, reaction: &mut Reaction<'_>) -> Result<(), Failure> {
        let Self { slots, nets, awake, outputs, .. } = self;
        // Every actor must see this tag's nets before the loop below clears any.
        for &index in &*awake {
            slots[index].actor.commit(reaction.tag(), nets)?;
        }
        let mut emitted = Vec::new();
        for &index in &*awake {
            let slot = &mut slots[index];
            slot.next_event = slot.actor.next_event();
            slot.is_awake = false;
            for &Output { net, port } in &slot.signals {
                let value = nets.values[net];
                outputs[port] = value;
                nets.before[net] = value;
            }
            for &Output { net, port } in &slot.events {
                if nets.present[net] == 1.0 {
                    emitted.push(Event::new(port as u32, nets.values[net]));
                }
                // An event lasts for one tag.
                nets.values[net] = f64::NAN;
                nets.present[net] = 0.0;
            }
        }
        if !emitted.is_empty() {
            // In the order of the ports, so that the results do not depend on the order of the actors.
            emitted.sort_unstable_by_key(|event| event.port);
            for event in emitted {
                reaction.emit(event);
            }
        }
        self.next_event = slots.iter().filter_map(|slot| slot.next_event).min();
        Ok(())
    }

    /// Notes the events that keep an instant going, or the actors if they emit none. Fails at the limit.
    #[cold]
    fn watch_microsteps(&mut self, microstep: u32) -> Result<(), Failure> {
        for &index in &self.awake {
            let slot = &self.slots[index];
            let mut has_emitted = false;
            for event in &slot.events {
                if self.nets.present[event.net] == 1.0 {
                    self.active_near_limit.insert(self.hello.ports[event.net].name.clone());
                    has_emitted = true;
                }
            }
            if !has_emitted {
                self.active_near_limit.insert(slot.actor.name().to_owned());
            }
        }
        if microstep >= MICROSTEP_LIMIT {
            return Err(Failure::endless_microsteps(&self.active_near_limit));
        }
        Ok(())
    }

    /// Why unknowns are left: an actor's own failure, or else a causality loop.
    #[cold]
    fn diagnose(&self) -> Failure {
        let mut waits = Vec::new();
        for &index in &self.awake {
            match self.slots[index].actor.waits(&self.nets) {
                Ok(pairs) => waits.extend(pairs),
                Err(failure) => return failure,
            }
        }
        causality_loop(&waits)
    }
}

impl DiscreteSimulator for Kernel {
    fn hello(&self) -> DiscreteHello {
        self.hello.clone()
    }

    fn outputs(&self) -> &[f64] {
        &self.outputs
    }

    fn next_event(&self) -> Option<Tag> {
        self.next_event
    }

    #[inline]
    fn react(&mut self, reaction: &mut Reaction<'_>) -> Result<(), Failure> {
        let tag = reaction.tag();
        let arrivals = reaction.events();
        if self.next_event != Some(tag) && arrivals.is_empty() {
            return Ok(());
        }
        // In a private reaction the plant's values are not known, and the actors have promised not to read
        // them.
        if !reaction.is_private() {
            for (&net, &value) in self.input_signals.iter().zip(reaction.signals()) {
                // The plant's signals do not change within a tag.
                self.nets.values[net] = value;
                self.nets.before[net] = value;
            }
        }
        for event in arrivals {
            let net = self.input_events[event.port as usize].net;
            self.nets.values[net] = event.value;
            self.nets.present[net] = 1.0;
        }
        self.wake(tag, arrivals)?;
        self.resolve()?;
        if tag.microstep >= MICROSTEP_LIMIT - WATCHED_MICROSTEPS {
            self.watch_microsteps(tag.microstep)?;
        }
        self.commit(reaction)?;
        for event in arrivals {
            let net = self.input_events[event.port as usize].net;
            self.nets.values[net] = f64::NAN;
            self.nets.present[net] = 0.0;
        }
        Ok(())
    }

    fn next_port_event(&self) -> Option<Tag> {
        self.slots.iter().filter_map(|slot| slot.actor.next_port_event()).min()
    }

    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        let limit = ticks.len() + count;
        for slot in &self.slots {
            slot.actor.forecast(after, count, ticks);
            // A stable sort merges the sorted pieces in linear time.
            ticks.sort();
            ticks.dedup();
            ticks.truncate(limit);
        }
    }
}
