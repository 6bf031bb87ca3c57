//! What an FMU says of itself in `modelDescription.xml`, in terms that suit both versions.

mod parse;
mod units;
mod variable;
mod variables;
mod xml;

use std::collections::HashMap;
use std::fmt;

pub use units::BaseUnit;
pub use variable::{Causality, Kind, Timing, Variable};

use crate::{Error, Result};
use variable::Dimension;

/// The most values in an FMU, counting each element of an array.
pub(crate) const ELEMENT_LIMIT: usize = 1_000_000;

/// A major version of the standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Version {
    /// FMI 2.0.
    Two,
    /// FMI 3.0.
    Three,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Two { "FMI 2" } else { "FMI 3" })
    }
}

/// A way to run an FMU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interface {
    /// The importer integrates the FMU's equations.
    ModelExchange,
    /// The FMU brings its own solver.
    CoSimulation,
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::ModelExchange { "Model Exchange" } else { "Co-Simulation" })
    }
}

/// What one interface of an FMU can do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Abilities {
    /// Which interface.
    pub interface: Interface,
    /// Whether its state can be saved and restored.
    pub can_rewind: bool,
    /// Whether it must be told of each step that the solver completes.
    pub needs_completed_steps: bool,
    /// Whether its communication steps may differ in length.
    pub has_variable_step: bool,
    /// Whether, in Co-Simulation, it lets the importer handle its events.
    pub has_event_mode: bool,
    /// Whether it may end a communication step early.
    pub may_return_early: bool,
    /// The step of its own solver, if that is fixed.
    pub internal_step: Option<f64>,
    /// Whether it is only a wrapper, for a program or a library that must be installed.
    pub needs_tool: bool,
    pub(crate) identifier: String,
}

impl Abilities {
    /// What may explain why it does not start, ready to follow a sentence.
    pub(crate) fn tool_hint(&self) -> &'static str {
        if self.needs_tool {
            " (it says that it needs the tool that exported it to be installed)"
        } else {
            ""
        }
    }
}

/// The run that an FMU suggests, in its own unit of time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Experiment {
    /// Its first time.
    pub start: f64,
    /// Its last time.
    pub stop: Option<f64>,
    /// The relative tolerance.
    pub tolerance: Option<f64>,
    /// The communication step.
    pub step: Option<f64>,
}

/// A model description. Variables are numbered by their place in [`Self::variables`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The version that it follows.
    pub version: Version,
    /// The model's name.
    pub name: String,
    /// What the model is; may be empty.
    pub summary: String,
    /// What exported it; may be empty.
    pub tool: String,
    /// What it offers, with Model Exchange first. There is at least one.
    pub interfaces: Vec<Abilities>,
    /// Its default experiment.
    pub experiment: Experiment,
    /// Its variables, and then their aliases.
    pub variables: Vec<Variable>,
    /// The variables that make up the vector of continuous states, in order.
    pub states: Vec<usize>,
    /// Its event indicators in order, each with its variable if it has one.
    pub indicators: Vec<Option<usize>>,
    pub(crate) units: HashMap<String, BaseUnit>,
    pub(crate) token: String,
    pub(crate) log_categories: Vec<String>,
}

impl Description {
    /// What an interface can do, if it is offered.
    pub fn abilities(&self, interface: Interface) -> Option<&Abilities> {
        self.interfaces.iter().find(|abilities| abilities.interface == interface)
    }

    /// The unit of its time, which is seconds unless it says otherwise.
    pub fn time_unit(&self) -> &str {
        let time = self.variables.iter().find(|variable| variable.causality == Causality::Independent);
        time.map(|time| time.unit.as_str()).filter(|unit| !unit.is_empty()).unwrap_or("s")
    }

    /// What one of its units is in SI units, if it says so.
    pub fn base_unit(&self, name: &str) -> Option<BaseUnit> {
        self.units.get(name).copied()
    }

    /// The length of the vector of continuous states.
    pub fn state_count(&self) -> usize {
        self.states.iter().map(|&state| self.variables[state].size()).sum()
    }

    /// The length of the vector of event indicators.
    pub fn indicator_count(&self) -> usize {
        self.indicators.iter().map(|own| own.map_or(1, |variable| self.variables[variable].size())).sum()
    }

    /// Gives each array its shape, from these structural parameters and the start values of the others.
    pub(crate) fn resize(&mut self, parameters: &[(usize, f64)]) -> Result<()> {
        let given: HashMap<u32, f64> =
            parameters.iter().map(|&(variable, value)| (self.variables[variable].reference, value)).collect();
        let length = |dimension: &Dimension| match *dimension {
            Dimension::Fixed(length) => length,
            Dimension::Parameter(reference, start) => {
                given.get(&reference).map_or(start, |&value| value as usize)
            }
        };
        let mut total = 0usize;
        for variable in &mut self.variables {
            variable.shape = variable.dimensions.iter().map(length).collect();
            total = total.saturating_add(variable.size());
        }
        if total > ELEMENT_LIMIT || self.state_count().max(self.indicator_count()) > ELEMENT_LIMIT {
            return Err(Error(format!("its variables have more than the limit of {ELEMENT_LIMIT} values")));
        }
        Ok(())
    }
}
