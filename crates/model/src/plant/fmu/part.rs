//! One use of an FMU in a model file.

use std::fmt::Display;
use std::path::PathBuf;
use std::rc::Rc;

use hybridge_expr::Node;
use hybridge_master::fmu::{Spec, Wire};
use hybridge_protocol::DiscreteHello;

use crate::error::{ModelError, Result};
use crate::scope::Scope;
use crate::text::{Span, Text};
use crate::time::{Time, Unit};

#[derive(Debug)]
pub(crate) struct FmuPart {
    /// What the master will be given. Its step, its wires and its used values are filled in last.
    pub(super) spec: Spec,
    /// The file that uses it.
    pub(super) scope: Rc<Scope>,
    pub(super) span: Span,
    pub(super) time_unit: Unit,
    /// The communication step, if the file chooses it.
    pub(in crate::plant) step: Option<Time>,
    /// Each entry of `connect`: the input, and the name outside.
    pub(super) connections: Vec<(Text, Text)>,
    pub(super) feeds: Vec<Feed>,
    /// Whether it is a component of a system, which wires it.
    pub(super) is_component: bool,
}

/// A wired value of an input.
#[derive(Debug)]
pub(super) struct Feed {
    pub(super) wire: Wire,
    pub(super) node: Node,
    /// What it is wired to, unless that is a parameter.
    pub(super) symbol: Option<usize>,
    pub(super) span: Span,
}

/// An FMU's file, and the place that names it, unless it is the whole model.
pub(in crate::plant) struct Origin {
    path: PathBuf,
    span: Option<Span>,
}

impl Origin {
    /// A fault of the FMU as a whole.
    pub(in crate::plant) fn fault(&self, message: impl Display) -> ModelError {
        let message = format!("{}: {message}", self.path.display());
        match &self.span {
            Some(span) => ModelError::at(span, message),
            None => ModelError::new(message),
        }
    }
}

impl FmuPart {
    pub(in crate::plant) fn origin(&self) -> Origin {
        let is_alone = self.spec.prefix.is_empty();
        Origin { path: self.spec.fmu.path().to_owned(), span: (!is_alone).then(|| self.span.clone()) }
    }

    /// How many of its states our solver integrates.
    pub(in crate::plant) fn integrated_states(&self) -> usize {
        if self.spec.is_exchange() { self.spec.fmu.description().state_count() } else { 0 }
    }

    pub(super) fn feed_name(&self, feed: &Feed) -> String {
        format!(
            "{}{}",
            self.spec.prefix,
            self.spec.variable(feed.wire.variable).element_name(feed.wire.element)
        )
    }

    /// The feeds that a variable depends on with no delay. In Co-Simulation there are none.
    pub(super) fn feedthrough(&self, variable: usize) -> Vec<usize> {
        if !self.spec.is_exchange() {
            return Vec::new();
        }
        let needs = self.spec.variable(variable).needs.as_ref();
        let is_needed = |&feed: &usize| {
            let input = self.feeds[feed].wire.variable;
            !self.spec.variable(input).is_clocked && needs.is_none_or(|needs| needs.contains(&input))
        };
        (0..self.feeds.len()).filter(is_needed).collect()
    }

    pub(in crate::plant) fn into_spec(self, used: Vec<usize>, peer: &DiscreteHello) -> Result<Spec> {
        let step = self.step.map(|step| step.ticks(peer)).transpose()?;
        Ok(Spec { step, used, wires: self.feeds.iter().map(|feed| feed.wire).collect(), ..self.spec })
    }
}
