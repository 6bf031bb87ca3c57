//! FMUs as parts of the plant. `docs/fmu.md` is the reference.
//!
//! Each value of an FMU is a symbol of the half, and a leaf of [`bank::FMU`](super::bank::FMU) in its
//! expressions. Each input that is wired is a [`Feed`]: an expression whose value goes into the FMU. Reading
//! a model runs none of an FMU's code, which is loaded only when the discrete side says `Hello`.

mod clock;
mod cosimulation;
mod exchange;
mod experiment;
mod launch;
mod member;
mod plan;
mod read;
mod settings;
mod system;
mod team;
mod wiring;

use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use hybridge_expr::Node;
use hybridge_fmi::{Abilities, Fmu, Interface, Variable};

pub(crate) use experiment::{is_fmu, open_alone};
pub(super) use plan::{Plan, feed_levels};
pub(crate) use read::read_parts;
pub(super) use system::Coupled;

use crate::error::ModelError;
use crate::scope::Scope;
use crate::text::{Span, Text};
use crate::time::{Time, Unit};
use cosimulation::Gait;
use settings::Setting;

/// One use of an FMU.
#[derive(Debug)]
pub(crate) struct Part {
    /// The file that uses it.
    scope: Rc<Scope>,
    /// What to call it in messages, and what its names get in front of them.
    name: String,
    prefix: String,
    span: Span,
    fmu: Fmu,
    interface: Interface,
    time_unit: Unit,
    /// Its time at the start of the run.
    start: f64,
    /// The communication step, if the file chooses it.
    step: Option<Time>,
    settings: Vec<Setting>,
    /// Each entry of `connect`: the input, and the name outside.
    connections: Vec<(Text, Text)>,
    /// For each variable that has symbols, the place in the bank of its first value.
    places: Vec<Option<usize>>,
    feeds: Vec<Feed>,
}

/// A wired value of an input.
#[derive(Debug)]
struct Feed {
    variable: usize,
    element: usize,
    node: Node,
    /// What it is wired to, unless that is a parameter.
    symbol: Option<usize>,
    span: Span,
}

/// Whose value an entry of the bank is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Owner {
    part: usize,
    variable: usize,
}

impl Part {
    pub(super) fn chosen_step(&self) -> Option<&Time> {
        self.step.as_ref()
    }

    /// How many of its states our solver integrates.
    pub(super) fn integrated_states(&self) -> usize {
        if self.is_exchange() { self.fmu.description().state_count() } else { 0 }
    }

    fn variable(&self, number: usize) -> &Variable {
        &self.fmu.description().variables[number]
    }

    fn abilities(&self) -> &Abilities {
        self.fmu.description().abilities(self.interface).expect("reading has checked that it is offered")
    }

    fn is_exchange(&self) -> bool {
        self.interface == Interface::ModelExchange
    }

    /// Whether it is the whole model, with no file around it.
    fn is_alone(&self) -> bool {
        self.prefix.is_empty()
    }

    /// The entries of the bank that hold a variable.
    fn places_of(&self, variable: usize) -> Range<usize> {
        self.places[variable].map_or(0..0, |first| first..first + self.variable(variable).size())
    }

    /// Whether a variable can change between two tags at which the plant is settled.
    fn flows(&self, variable: usize) -> bool {
        match self.is_exchange() {
            true => self.variable(variable).is_continuous,
            false => self.variable(variable).kind.is_real() && Gait::of(self.abilities()) == Gait::Rewinding,
        }
    }

    fn feed_name(&self, feed: &Feed) -> String {
        format!("{}{}", self.prefix, self.variable(feed.variable).element_name(feed.element))
    }

    /// A fault of the FMU as a whole.
    fn fault(&self, message: impl Display) -> ModelError {
        let message = format!("{}: {message}", self.fmu.path().display());
        if self.is_alone() { ModelError::new(message) } else { ModelError::at(&self.span, message) }
    }
}
