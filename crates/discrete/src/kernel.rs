//! The event kernel.

use std::cmp::Ordering;
use std::collections::{BTreeSet, HashMap};

use hybridge_dsi::{DiscreteSimulator, Reaction};
use hybridge_protocol::{
    Direction, DiscreteHello, ErrorKind, Event, Failure, MICROSTEP_LIMIT, PortKind, Tag,
};

use crate::{Actor, Nets, Unknown};

/// What is active in this many microsteps before the limit is named as the cause of endless ones.
const WITNESSED_MICROSTEPS: u32 = 100;

/// The built-in discrete simulator.
pub struct Kernel {
    hello: DiscreteHello,
    nets: Nets,
    /// In the order of their dependencies, as far as they have one.
    actors: Vec<Slot>,
    /// Whether one pass in that order may leave something unknown that another pass resolves.
    has_cycles: bool,
    input_signals: Vec<usize>,
    /// Each input event's net, and the actors that it triggers.
    input_events: Vec<(usize, Vec<usize>)>,
    /// The output signals, by port index.
    held: Vec<f64>,
    awake: Vec<usize>,
    next_event: Option<Tag>,
    spinning: BTreeSet<String>,
}

struct Slot {
    actor: Box<dyn Actor>,
    /// The nets that it writes, each with its port index.
    signals: Vec<(usize, usize)>,
    events: Vec<(usize, u32)>,
    /// The actors that those trigger.
    listeners: Vec<usize>,
    next_event: Option<Tag>,
    is_awake: bool,
}

impl Kernel {
    /// A kernel with a net for each of `hello`'s ports, and an initial value for each that is an output signal.
    pub fn new(hello: DiscreteHello, initial: Vec<f64>, actors: Vec<Box<dyn Actor>>) -> Self {
        let numbered = |direction, kind| {
            let ports = hello.ports.iter().enumerate();
            ports
                .filter(move |(_, port)| (port.direction, port.kind) == (direction, kind))
                .map(|(net, _)| net)
        };
        let count = hello.ports.len();
        let (mut values, mut indices) = (vec![f64::NAN; count], vec![0; count]);
        for kind in [PortKind::Signal, PortKind::Event] {
            numbered(Direction::Output, kind).enumerate().for_each(|(index, net)| indices[net] = index);
        }
        numbered(Direction::Output, PortKind::Signal)
            .zip(&initial)
            .for_each(|(net, &value)| values[net] = value);

        let (actors, has_cycles) = in_dependency_order(actors, count);
        let mut listeners = vec![Vec::new(); count];
        for (place, actor) in actors.iter().enumerate() {
            actor.footprint().triggers.into_iter().for_each(|net| listeners[net].push(place));
        }
        let slot = |actor: Box<dyn Actor>| {
            let writes = actor.footprint().writes;
            let (signals, events): (Vec<usize>, Vec<usize>) =
                writes.iter().partition(|&&net| hello.ports[net].kind == PortKind::Signal);
            Slot {
                signals: signals.into_iter().map(|net| (net, indices[net])).collect(),
                events: events.into_iter().map(|net| (net, indices[net] as u32)).collect(),
                listeners: writes
                    .iter()
                    .flat_map(|&net| &listeners[net])
                    .copied()
                    .collect::<BTreeSet<_>>()
                    .into_iter()
                    .collect(),
                next_event: actor.next_event(),
                is_awake: false,
                actor,
            }
        };
        let actors: Vec<Slot> = actors.into_iter().map(slot).collect();
        Self {
            nets: Nets { before: values.clone(), values, present: vec![0.0; count] },
            next_event: actors.iter().filter_map(|slot| slot.next_event).min(),
            actors,
            has_cycles,
            input_signals: numbered(Direction::Input, PortKind::Signal).collect(),
            input_events: numbered(Direction::Input, PortKind::Event)
                .map(|net| (net, listeners[net].clone()))
                .collect(),
            held: initial,
            awake: Vec::new(),
            spinning: BTreeSet::new(),
            hello,
        }
    }

    /// Finds the actors that have an event or may be triggered. All the others leave their nets as they are.
    #[inline]
    fn wake(&mut self, tag: Tag, arrivals: &[Event]) -> Result<(), Failure> {
        let Self { actors, awake, .. } = self;
        awake.clear();
        for (place, _) in actors.iter().enumerate().filter(|(_, slot)| slot.next_event == Some(tag)) {
            awake.push(place);
        }
        arrivals.iter().for_each(|event| awake.extend(&self.input_events[event.port as usize].1));
        let mut next = 0;
        while let Some(&place) = awake.get(next) {
            next += 1;
            if !std::mem::replace(&mut actors[place].is_awake, true) {
                actors[place].actor.wake(tag)?;
                awake.extend(&actors[place].listeners);
            }
        }
        if awake.len() > 1 {
            awake.sort_unstable();
            awake.dedup();
        }
        Ok(())
    }

    /// A cycle of triggers is a causality loop exactly if something goes round it.
    #[inline]
    fn resolve(&mut self) -> Result<(), Failure> {
        if self.has_cycles {
            self.forget();
        }
        let mut unknowns = self.find_fixed_point();
        while unknowns > 0 {
            self.rule_out_uncaused();
            match self.find_fixed_point() {
                left if left < unknowns => unknowns = left,
                _ => return Err(self.diagnose()),
            }
        }
        // One cause suffices for an event, so the fixed point does not show if another was its own effect.
        let Self { awake, actors, has_cycles, .. } = self;
        if awake.iter().fold(false, |any, &place| actors[place].actor.await_every_cause(*has_cycles) | any) {
            self.forget();
            if self.find_fixed_point() > 0 {
                return Err(self.diagnose());
            }
        }
        Ok(())
    }

    fn forget(&mut self) {
        for &place in &self.awake {
            let Slot { actor, signals, events, .. } = &mut self.actors[place];
            signals.iter().for_each(|&(net, _)| self.nets.values[net] = f64::NAN);
            events
                .iter()
                .for_each(|&(net, _)| (self.nets.values[net], self.nets.present[net]) = (f64::NAN, f64::NAN));
            actor.forget();
        }
    }

    /// Fires the actors until nothing more becomes known, and returns how much is not. Their order only
    /// saves passes.
    #[inline]
    fn find_fixed_point(&mut self) -> usize {
        let mut before = usize::MAX;
        loop {
            match self.awake.iter().map(|&place| self.actors[place].actor.fire(&mut self.nets)).sum() {
                unknowns if unknowns == 0 || unknowns >= before => return unknowns,
                unknowns => before = unknowns,
            }
        }
    }

    /// Triggers that wait only for each other do not fire.
    #[cold]
    fn rule_out_uncaused(&mut self) {
        let Nets { values, before, present } = &self.nets;
        let has_changed = |net: usize| values[net].partial_cmp(&before[net]).is_some_and(Ordering::is_ne);
        let mut is_caused: Vec<bool> =
            (0..values.len()).map(|net| present[net] == 1.0 || has_changed(net)).collect();
        while self
            .awake
            .iter()
            .fold(false, |any, &place| self.actors[place].actor.spread_causes(&mut is_caused) | any)
        {}
        self.awake.iter().for_each(|&place| self.actors[place].actor.rule_out(&is_caused));
    }

    #[inline]
    fn commit(&mut self, reaction: &mut Reaction<'_>) -> Result<(), Failure> {
        let Self { actors, nets, awake, .. } = self;
        for &place in &*awake {
            actors[place].actor.commit(reaction.tag(), nets)?;
        }
        // In the order of the ports, so that the results do not depend on the order of the actors.
        let mut emitted = Vec::new();
        for &place in &*awake {
            let slot = &mut actors[place];
            (slot.next_event, slot.is_awake) = (slot.actor.next_event(), false);
            for &(net, index) in &slot.signals {
                (self.held[index], nets.before[net]) = (nets.values[net], nets.values[net]);
            }
            for &(net, index) in &slot.events {
                let value = std::mem::replace(&mut nets.values[net], f64::NAN);
                emitted.extend(
                    (std::mem::take(&mut nets.present[net]) == 1.0).then_some(Event::new(index, value)),
                );
            }
        }
        if !emitted.is_empty() {
            emitted.sort_unstable_by_key(|event| event.port);
            emitted.into_iter().for_each(|event| reaction.emit(event));
        }
        self.next_event = actors.iter().filter_map(|slot| slot.next_event).min();
        Ok(())
    }

    /// Gathers the events that keep an instant going, or the actors if they emit none.
    #[cold]
    fn witness(&mut self, microstep: u32) -> Result<(), Failure> {
        for slot in self.awake.iter().map(|&place| &self.actors[place]) {
            let emitted =
                slot.events.iter().map(|&(net, _)| net).filter(|&net| self.nets.present[net] == 1.0);
            let names: Vec<&str> = emitted.map(|net| self.hello.ports[net].name.as_str()).collect();
            self.spinning.extend(
                names.iter().copied().chain(names.is_empty().then(|| slot.actor.name())).map(String::from),
            );
        }
        if microstep < MICROSTEP_LIMIT { Ok(()) } else { Err(Failure::endless_microsteps(&self.spinning)) }
    }

    #[cold]
    fn diagnose(&self) -> Failure {
        let waits: Result<Vec<_>, Failure> =
            self.awake.iter().map(|&place| self.actors[place].actor.waits(&self.nets)).collect();
        match waits {
            Ok(waits) => causality_loop(&waits.concat()),
            Err(failure) => failure,
        }
    }
}

impl DiscreteSimulator for Kernel {
    fn hello(&self) -> DiscreteHello {
        self.hello.clone()
    }

    fn outputs(&self) -> &[f64] {
        &self.held
    }

    fn next_event(&self) -> Option<Tag> {
        self.next_event
    }

    #[inline]
    fn react(&mut self, reaction: &mut Reaction<'_>) -> Result<(), Failure> {
        let (tag, arrivals) = (reaction.tag(), reaction.events());
        if self.next_event != Some(tag) && arrivals.is_empty() {
            return Ok(());
        }
        if !reaction.is_private() {
            for (&net, &value) in self.input_signals.iter().zip(reaction.signals()) {
                (self.nets.values[net], self.nets.before[net]) = (value, value);
            }
        }
        for event in arrivals {
            let net = self.input_events[event.port as usize].0;
            (self.nets.values[net], self.nets.present[net]) = (event.value, 1.0);
        }
        self.wake(tag, arrivals)?;
        self.resolve()?;
        if tag.microstep >= MICROSTEP_LIMIT - WITNESSED_MICROSTEPS {
            self.witness(tag.microstep)?;
        }
        self.commit(reaction)?;
        for event in arrivals {
            let net = self.input_events[event.port as usize].0;
            (self.nets.values[net], self.nets.present[net]) = (f64::NAN, 0.0);
        }
        Ok(())
    }

    fn next_port_event(&self) -> Option<Tag> {
        self.actors.iter().filter_map(|slot| slot.actor.next_port_event()).min()
    }

    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        let limit = ticks.len() + count;
        for slot in &self.actors {
            slot.actor.forecast(after, count, ticks);
            // A stable sort merges the sorted pieces in linear time.
            ticks.sort();
            ticks.dedup();
            ticks.truncate(limit);
        }
    }
}

/// Also returns whether the dependencies have a cycle.
fn in_dependency_order(actors: Vec<Box<dyn Actor>>, nets: usize) -> (Vec<Box<dyn Actor>>, bool) {
    let footprints: Vec<_> = actors.iter().map(|actor| actor.footprint()).collect();
    let mut writers = vec![None; nets];
    for (place, footprint) in footprints.iter().enumerate() {
        footprint.writes.iter().for_each(|&net| writers[net] = Some(place));
    }
    let sorted = hybridge_expr::sort(actors.len(), |place| {
        footprints[place].reads.iter().filter_map(|&net| writers[net]).collect()
    });
    let mut unsorted: Vec<_> = actors.into_iter().map(Some).collect();
    (sorted.order.iter().filter_map(|&place| unsorted[place].take()).collect(), sorted.cycle.is_some())
}

/// Names a cycle among unknowns that each wait for another.
fn causality_loop(waits: &[(Unknown, Unknown)]) -> Failure {
    let mut awaited: HashMap<&Unknown, &Unknown> = HashMap::new();
    for (waiter, cause) in waits {
        awaited.entry(waiter).or_insert(cause);
    }
    // Every unknown waits for something, so a long enough walk from any of them ends up going round.
    let walk = |from| std::iter::successors(from, |unknown| awaited.get(unknown).copied());
    let start = walk(waits.first().map(|(waiter, _)| waiter)).take(waits.len() + 1).last();
    let round = walk(start).take(1).chain(walk(start).skip(1).take_while(|&unknown| Some(unknown) != start));
    let mut names: Vec<String> = round
        .map(|unknown| match unknown {
            Unknown::Value(name) | Unknown::Presence(name) => format!("`{name}`"),
            Unknown::Inner(description, _) => description.clone(),
        })
        .collect();
    names.dedup();
    if names.len() == 1 || names.first() != names.last() {
        names.extend(names.first().cloned());
    }
    let message = format!(
        "a causality loop: within one tag, {}. Read one of them with pre(...), or emit it `after 0`",
        names.join(" needs ")
    );
    Failure::new(ErrorKind::CausalityLoop, message)
}
