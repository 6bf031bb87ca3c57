//! Plants that are written in Rust.

use hybridge_protocol::{ContinuousHello, Direction, DiscreteHello, Event, Failure, Port, PortKind, Terms};

use crate::search::{Sampler, landing};
use crate::{Step, System, Visit};

/// Differential equations with state events.
///
/// Each input signal, output signal, input event and output event is numbered from 0 in the order of
/// [`Self::ports`]. Each output event has a guard, and fires at the first tick at which that guard, having
/// been negative, is not. Guards are sampled, so one should be smooth near its zeros.
///
/// The plant is cloned for snapshots. Only [`Self::reset`] and [`Self::receive`] may change it.
pub trait Plant: Clone {
    /// What it offers and needs.
    fn ports(&self) -> Vec<Port>;

    /// The state at time 0.
    fn initial_state(&self) -> Vec<f64>;

    /// The derivative of each state.
    fn derivatives(&self, t: f64, state: &[f64], inputs: &[f64], slope: &mut [f64]);

    /// The value of each output signal.
    fn outputs(&self, t: f64, state: &[f64], inputs: &[f64], outputs: &mut [f64]);

    /// The guard of each output event.
    fn guards(&self, t: f64, state: &[f64], inputs: &[f64], guards: &mut [f64]) {
        let _ = (t, state, inputs, guards);
    }

    /// Acts on one of its own events, with effect from the next microstep. Returns whether it changed
    /// the state or the plant.
    fn reset(&mut self, event: usize, t: f64, state: &mut [f64]) -> bool {
        let _ = (event, t, state);
        false
    }

    /// Acts on an input event, with effect from the microstep after it arrives. Returns likewise.
    fn receive(&mut self, event: Event, t: f64, state: &mut [f64]) -> bool {
        let _ = (event, t, state);
        false
    }
}

/// A [`Plant`] as a [`System`], whose switches are its guards.
pub(crate) struct PlantSystem<P> {
    name: String,
    event_names: Vec<String>,
    memory: Memory<P>,
    saved: Option<Memory<P>>,
    guards: Vec<f64>,
    sampler: Sampler,
}

#[derive(Clone)]
struct Memory<P> {
    plant: P,
    inputs: Vec<f64>,
    /// Whether each guard held at the last tag.
    holds: Vec<bool>,
    fired: Vec<usize>,
    arrivals: Vec<Event>,
    /// The time of the last tick at which it has landed on a boundary, and the time that stands for it there.
    landed: (f64, f64),
}

impl<P> Memory<P> {
    fn time(&self, t: f64) -> f64 {
        if t == self.landed.0 { self.landed.1 } else { t }
    }
}

impl<P: Plant> PlantSystem<P> {
    pub(crate) fn new(name: String, plant: P) -> Self {
        let ports = plant.ports();
        let events = Port::select(&ports, Direction::Output, PortKind::Event);
        let event_names: Vec<String> = events.map(|port| port.name.clone()).collect();
        // Being true at the start is not a turn.
        let holds = vec![true; event_names.len()];
        let memory = Memory {
            plant,
            inputs: Vec::new(),
            holds,
            fired: Vec::new(),
            arrivals: Vec::new(),
            landed: (0.0, 0.0),
        };
        Self {
            name,
            guards: vec![0.0; event_names.len()],
            event_names,
            memory,
            saved: None,
            sampler: Sampler::default(),
        }
    }

    /// Lands on each guard that is negative only by rounding, and returns the time if there was one.
    fn try_to_land(&mut self, step: &Step, tick: u64, state: &mut [f64]) -> Option<f64> {
        let Memory { plant, inputs, holds, .. } = &self.memory;
        let all_states: Vec<usize> = (0..state.len()).collect();
        let mut landed = None;
        loop {
            let mut holding = |t, state: &[f64]| {
                plant.guards(t, state, inputs, &mut self.guards);
                self.guards.iter().zip(holds).filter(|&(&guard, &held)| guard >= 0.0 && !held).count()
            };
            let before = holding(landed.unwrap_or(step.scale().time(tick)), state);
            match landing::land(step, tick, &all_states, landing::TIME_ROUNDINGS, state, |t, state| {
                holding(t, state) > before
            }) {
                Some(t) => landed = Some(t),
                None => return landed,
            }
        }
    }
}

/// The margin of a guard, which is negative exactly where the guard has turned.
fn margin(guard: f64, holds: bool) -> f64 {
    match (holds, guard >= 0.0) {
        (true, true) | (false, false) => guard.abs(),
        _ => -guard.abs().max(f64::MIN_POSITIVE),
    }
}

impl<P: Plant> System for PlantSystem<P> {
    fn hello(&mut self, peer: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        let mut hello = peer.answer(self.name.clone(), None, self.memory.plant.ports())?;
        hello.can_roll_back = true;
        Ok(hello)
    }

    fn start(&mut self, _: &Terms, inputs: &[f64]) -> Result<Vec<f64>, Failure> {
        self.memory.inputs = inputs.to_vec();
        Ok(self.memory.plant.initial_state())
    }

    fn derivatives(&mut self, t: f64, state: &[f64], slope: &mut [f64]) {
        self.memory.plant.derivatives(t, state, &self.memory.inputs, slope);
    }

    fn outputs(&mut self, t: f64, state: &[f64], outputs: &mut [f64]) {
        self.memory.plant.outputs(self.memory.time(t), state, &self.memory.inputs, outputs);
    }

    fn settle(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Result<(), Failure> {
        let t = self.memory.time(t);
        let Memory { plant, inputs, holds, fired, arrivals, .. } = &mut self.memory;
        plant.guards(t, state, inputs, &mut self.guards);
        for (index, (held, &guard)) in holds.iter_mut().zip(&self.guards).enumerate() {
            if *held != (guard >= 0.0) {
                *held = !*held;
                visit.turned.push(index);
                if *held {
                    fired.push(index);
                }
            }
        }
        visit.fired.extend_from_slice(fired);
        visit.events.extend(fired.iter().map(|&index| Event::new(index as u32, 0.0)));
        visit.goes_on = !arrivals.is_empty();
        Ok(())
    }

    fn transition(
        &mut self,
        t: f64,
        state: &mut [f64],
        inputs: Option<&[f64]>,
        arrivals: &[Event],
    ) -> Result<bool, Failure> {
        let memory = &mut self.memory;
        let mut has_changed = false;
        for event in memory.fired.drain(..) {
            has_changed |= memory.plant.reset(event, t, state);
        }
        for event in memory.arrivals.drain(..) {
            has_changed |= memory.plant.receive(event, t, state);
        }
        memory.arrivals.extend_from_slice(arrivals);
        if let Some(inputs) = inputs {
            memory.inputs.copy_from_slice(inputs);
        }
        Ok(has_changed)
    }

    fn first_crossing(&mut self, step: &Step, after: u64) -> Option<u64> {
        let Memory { plant, inputs, holds, .. } = &self.memory;
        let crossing = self.sampler.first_crossing(step, after, holds.len(), &mut |t, state, margins| {
            plant.guards(t, state, inputs, margins);
            for (guard, &holds) in margins.iter_mut().zip(holds) {
                *guard = margin(*guard, holds);
            }
        });
        if self.memory.holds.iter().all(|&holds| holds) {
            return crossing;
        }
        let mut state = vec![0.0; step.states()];
        for tick in landing::ticks_to_try(step, after, crossing) {
            step.state_at(tick, &mut state);
            if self.try_to_land(step, tick, &mut state).is_some() {
                return Some(tick);
            }
        }
        crossing
    }

    fn land(&mut self, step: &Step, tick: u64, state: &mut [f64]) {
        if let Some(t) = self.try_to_land(step, tick, state) {
            self.memory.landed = (step.scale().time(tick), t);
        }
    }

    fn margin(&mut self, switch: usize, t: f64, state: &[f64]) -> f64 {
        self.memory.plant.guards(t, state, &self.memory.inputs, &mut self.guards);
        margin(self.guards[switch], self.memory.holds[switch])
    }

    fn state_name(&self, index: usize) -> String {
        format!("state[{index}]")
    }

    fn event_name(&self, index: usize) -> String {
        self.event_names[index].clone()
    }

    fn switch_name(&self, switch: usize) -> String {
        format!("the guard of `{}`", self.event_names[switch])
    }

    fn save(&mut self) -> Result<(), Failure> {
        self.saved = Some(self.memory.clone());
        Ok(())
    }

    fn restore(&mut self) -> Result<(), Failure> {
        if let Some(saved) = &self.saved {
            self.memory.clone_from(saved);
        }
        Ok(())
    }
}
