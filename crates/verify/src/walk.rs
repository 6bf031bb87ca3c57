//! Stepping through one concrete run of a network.

use crate::compile;
use crate::error::{Error, ErrorKind, Result};
use crate::network::{Network, Transition};
use crate::semantics::{Arrival, Semantics, Situation};
use crate::zone::Zone;

/// Clocks count millionths, so that decimal delays add up exactly.
const TICKS_PER_UNIT: i64 = 1_000_000;
/// Leaves room for the difference of two clocks.
const LARGEST_TICKS: i64 = i64::MAX / 4;

/// A concrete state of a network, which moves on by the delays and transitions that it is told to take.
/// A step that the model does not allow is an error, and changes nothing. Clone it to try several ways.
#[derive(Debug, Clone)]
pub struct Walk<'a> {
    network: &'a Network,
    situation: Situation,
    /// In ticks, with clock 0 first.
    clocks: Vec<i64>,
}

impl<'a> Walk<'a> {
    /// Starts in the initial state.
    ///
    /// # Errors
    /// If that state violates an invariant.
    pub fn new(network: &'a Network) -> Result<Self> {
        let (situation, _) = Semantics::new(network).start()?;
        Ok(Self { network, situation, clocks: vec![0; network.program.dimension()] })
    }

    /// Lets time pass, rounded to a millionth.
    ///
    /// # Errors
    /// If an invariant or urgency forbids it, or `delay` is negative or beyond 10¹².
    pub fn delay(&mut self, delay: f64) -> Result<()> {
        let ticks = (delay * TICKS_PER_UNIT as f64).round();
        let room = LARGEST_TICKS - self.clocks.iter().max().unwrap_or(&0);
        if !(0.0..=room as f64).contains(&ticks) {
            return Err(self.refusal(format!("{delay} is not a valid delay")));
        }
        if ticks > 0.0 && !self.situation.may_delay {
            return Err(self.refusal("urgency keeps time from passing".to_owned()));
        }
        let later: Vec<i64> =
            [0].into_iter().chain(self.clocks[1..].iter().map(|clock| clock + ticks as i64)).collect();
        if Zone::around(&later, TICKS_PER_UNIT).part(&self.situation.invariant).is_none() {
            return Err(self.refusal(format!("a delay of {delay} violates an invariant")));
        }
        self.clocks = later;
        Ok(())
    }

    /// The transitions that can be taken now, without a delay.
    ///
    /// # Errors
    /// If a guard or update is invalid here, as with a value out of range.
    pub fn enabled(&self) -> Result<Vec<Transition>> {
        Ok(self.arrivals(|_| true)?.into_iter().map(|(transition, _)| transition).collect())
    }

    /// Takes the one enabled transition that `wanted` accepts, and returns it.
    ///
    /// # Errors
    /// If there is none or more than one, or its update is invalid.
    pub fn take(&mut self, wanted: impl FnMut(&Transition) -> bool) -> Result<Transition> {
        let (transition, arrival) = match <[_; 1]>::try_from(self.arrivals(wanted)?) {
            Ok([only]) => only,
            Err(matching) => {
                let enabled: Vec<String> =
                    self.enabled()?.iter().map(|transition| format!("[{transition}]")).collect();
                let (count, enabled) = (matching.len(), enabled.join(", "));
                return Err(self.refusal(format!(
                    "{count} of the enabled transitions match, not one; enabled: {enabled}"
                )));
            }
        };
        for reset in &arrival.resets {
            self.clocks[reset.clock] = i64::from(reset.value) * TICKS_PER_UNIT;
        }
        self.situation = arrival.situation;
        Ok(transition)
    }

    /// The name of the location that a process is in.
    ///
    /// # Errors
    /// If there is no such process.
    pub fn location(&self, process: &str) -> Result<&'a str> {
        let found = self.network.processes.iter().find(|candidate| candidate.name == process);
        let found = found.ok_or_else(|| Error::input(format!("there is no process `{process}`")))?;
        Ok(&found.location(&self.situation.values).name)
    }

    /// The value of an integer or boolean expression, written as in a query: `Gate.queue[0]`.
    ///
    /// # Errors
    /// If the expression is not valid here.
    pub fn value(&self, expression: &str) -> Result<i32> {
        Semantics::new(self.network)
            .value(&self.situation.values, &compile::integer(self.network, expression)?)
    }

    /// The value of a clock, written as in a query: `Train(1).x`.
    ///
    /// # Errors
    /// If there is no such clock.
    pub fn clock(&self, name: &str) -> Result<f64> {
        let clock = Semantics::new(self.network)
            .value(&self.situation.values, &compile::clock(self.network, name)?)?;
        Ok(self.clocks[clock as usize] as f64 / TICKS_PER_UNIT as f64)
    }

    /// Whether a state formula holds, which may compare clocks and use `deadlock`.
    ///
    /// # Errors
    /// If the formula is not valid here.
    pub fn holds(&self, formula: &str) -> Result<bool> {
        let formula = compile::state_formula(self.network, formula)?;
        Ok(!Semantics::new(self.network).restrict(&formula, &self.situation, &self.zone())?.is_empty())
    }

    /// No guard or invariant tells the clocks' values from the others in this zone.
    fn zone(&self) -> Zone {
        Zone::around(&self.clocks, TICKS_PER_UNIT)
    }

    fn arrivals(&self, mut wanted: impl FnMut(&Transition) -> bool) -> Result<Vec<(Transition, Arrival)>> {
        let mut semantics = Semantics::new(self.network);
        let mut arrivals = Vec::new();
        for (taken, zone) in semantics.moves(&self.situation.values, &self.zone())? {
            let transition = self.network.transition(&taken.rules, taken.channel);
            if wanted(&transition)
                && let Some(arrival) = semantics.fire(&self.situation.values, &taken)?
                && arrival.entry(zone).is_some()
            {
                arrivals.push((transition, arrival));
            }
        }
        Ok(arrivals)
    }

    fn refusal(&self, cause: String) -> Error {
        let locations = self.network.show_locations(&self.situation.values).join(", ");
        Error::new(ErrorKind::Step, format!("in {locations}: {cause}"))
    }
}
