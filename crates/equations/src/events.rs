//! Finding the events of a tag, and carrying out their resets and changes of mode.

use hybridge_continuous::Visit;
use hybridge_protocol::{Event, Failure};

use crate::bank;
use crate::system::EquationSystem;

impl EquationSystem {
    pub(crate) fn find_events(&mut self, t: f64, state: &[f64], visit: &mut Visit) -> Result<(), Failure> {
        let mut checks = std::mem::take(&mut self.memory.checks);
        self.program.checks.run(&self.memory.banks(&t, state), &mut checks);
        self.memory.checks = checks;
        if self.memory.checks.iter().any(|value| value.is_nan()) {
            return Err(self.undefined_check(t, state));
        }
        let memory = &mut self.memory;
        let conditions = &memory.checks[self.equations.signals.len()..];
        for (number, (event, &condition)) in self.equations.events.iter().zip(conditions).enumerate() {
            let (held_before, holds) = (memory.held[number], condition == 1.0);
            memory.held[number] = holds;
            if holds && !(event.is_edge && held_before) {
                memory.fired[number] = 1.0;
                visit.fired.push(number);
                if let Some(port) = self.event_ports[number] {
                    visit.events.push(Event::new(port, 0.0));
                }
            }
        }
        Ok(())
    }

    /// Runs the resets in order, and takes each automaton's first `to`. Returns whether that changed anything.
    pub(crate) fn carry_out_events(&mut self, t: f64, state: &mut [f64]) -> Result<bool, Failure> {
        state.clone_into(&mut self.buffers.state_before);
        let mut entries = Vec::new();
        for number in 0..self.equations.events.len() {
            if self.memory.fired[number] == 1.0 {
                self.reset_states(number, t, state)?;
                let event = &self.equations.events[number];
                if !event.resets.is_empty() && !event.has_been_warned_of {
                    self.memory.resetting_events.push(number);
                }
                if let Some(mode) = event.to {
                    entries.push((event.automaton, mode));
                }
            }
        }
        self.memory.fired.fill(0.0);
        let has_new_modes = !entries.is_empty() && self.enter_modes(&entries)?;
        Ok(has_new_modes || state != self.buffers.state_before)
    }

    fn reset_states(&mut self, event: usize, t: f64, state: &mut [f64]) -> Result<(), Failure> {
        for reset in 0..self.resets[event].len() {
            let memory = &self.memory;
            let mut banks: [&[f64]; bank::FIRED + 1] = Default::default();
            banks[..bank::SIGNAL].copy_from_slice(&memory.banks(&t, state));
            banks[bank::SIGNAL] = &memory.checks;
            banks[bank::PRE] = &self.buffers.state_before;
            banks[bank::FIRED] = &memory.fired;
            let mut value = [0.0];
            self.resets[event][reset].run(&banks, &mut value);
            if !value[0].is_finite() {
                return Err(self.equations.undefined_reset(event, reset, &banks));
            }
            state[self.equations.events[event].resets[reset].0] = value[0];
        }
        Ok(())
    }

    /// Takes pairs of an automaton and its next mode, of which the first for each automaton holds.
    fn enter_modes(&mut self, entries: &[(usize, usize)]) -> Result<bool, Failure> {
        let mut modes = self.configuration.modes.clone();
        for &(automaton, mode) in entries.iter().rev() {
            modes[automaton] = mode;
        }
        if modes == self.configuration.modes {
            return Ok(false);
        }
        // A condition that is true on entering one of its event's modes counts as a turn.
        for (event, held) in self.equations.events.iter().zip(&mut self.memory.held) {
            if !event.from.is_empty() && modes[event.automaton] != self.configuration.modes[event.automaton] {
                *held = false;
            }
        }
        self.configure_modes(modes)?;
        Ok(true)
    }
}
