//! A room that is written as a Rust plant, under a thermostat that is written as a DEVS component.

use hybridge::{
    Component, Failure, Inputs, Network, Outputs, Plant, Port, Resolution, Settings, Simulator, SyncMode,
};

#[derive(Clone)]
struct Room;

impl Plant for Room {
    fn ports(&self) -> Vec<Port> {
        vec![Port::input("heat"), Port::output("T"), Port::output_event("cold"), Port::output_event("hot")]
    }

    fn initial_state(&self) -> Vec<f64> {
        vec![20.0]
    }

    fn derivatives(&self, _t: f64, state: &[f64], inputs: &[f64], slope: &mut [f64]) {
        slope[0] = -0.1 * (state[0] - 10.0) + inputs[0];
    }

    fn outputs(&self, _t: f64, state: &[f64], _inputs: &[f64], outputs: &mut [f64]) {
        outputs[0] = state[0];
    }

    fn guards(&self, _t: f64, state: &[f64], _inputs: &[f64], guards: &mut [f64]) {
        guards.copy_from_slice(&[18.0 - state[0], state[0] - 22.0]);
    }
}

/// Waits for an event, and then sets the heater at once.
struct Thermostat {
    command: Option<f64>,
}

impl Component for Thermostat {
    fn ports(&self) -> Vec<Port> {
        vec![Port::input_event("cold"), Port::input_event("hot"), Port::output("heat")]
    }

    fn time_advance(&self) -> Option<u64> {
        self.command.map(|_| 0)
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        outputs.set("heat", self.command.unwrap_or_default());
    }

    fn internal_transition(&mut self, _inputs: &Inputs<'_>) {
        self.command = None;
    }

    fn external_transition(&mut self, _elapsed: u64, inputs: &Inputs<'_>) {
        self.command = Some(if inputs.event("cold").is_some() { 2.0 } else { 0.0 });
    }
}

fn main() -> Result<(), Failure> {
    let tick = Resolution::NANOSECOND;
    let controller = Network::new("controller", tick)
        .stop_at(tick.ticks(20.0))
        .with("thermostat", Thermostat { command: None });
    let plant = Simulator::of_plant(Room, Settings::default());
    let summary = hybridge::couple(controller.build()?, plant, SyncMode::Canonical, None)?;
    for (ticks, event) in &summary.first_events {
        println!("{event:>4} at {}", tick.readable(*ticks));
    }
    // The room first gets cold at 10 ln(10/8) s.
    assert!((tick.seconds(summary.first_events[0].0) - 10.0 * 1.25f64.ln()).abs() < 1e-6);
    Ok(())
}
