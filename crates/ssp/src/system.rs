//! A system with its nesting flattened.

use std::path::PathBuf;

use hybridge_fmi::{Fmu, Interface};
use hybridge_text::Span;

use crate::transformation::{Quantity, Transformation};
use crate::value::{Step, Type, Value};

/// A system and all that is nested in it. Names are hierarchical, as in `drive.motor.speed`.
#[derive(Clone, Debug, Default)]
pub struct System {
    /// The file that was opened.
    pub path: PathBuf,
    /// The first time of its default experiment, in seconds.
    pub start: f64,
    /// Its FMUs.
    pub components: Vec<Component>,
    /// The connectors of its systems, and those variables of FMUs that it connects or gives a value.
    pub connectors: Vec<Connector>,
}

/// One use of an FMU.
#[derive(Clone, Debug)]
pub struct Component {
    /// Its hierarchical name.
    pub name: String,
    /// Its place in the description.
    pub span: Span,
    /// The archive.
    pub fmu: Fmu,
    /// The interface that its `implementation` demands.
    pub interface: Option<Interface>,
    /// The communication step in seconds, if a tool's annotation has its system co-simulated.
    pub step: Option<f64>,
}

/// What a connector belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// The outermost system.
    Top,
    /// A nested system.
    Subsystem,
    /// An FMU, by the numbers of the component and of its variable.
    #[expect(missing_docs, reason = "the variant says what they are")]
    Fmu { component: usize, variable: usize },
}

/// The standard's kinds of connector, as far as they differ here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// `input`.
    Input,
    /// `parameter` and `structuralParameter`.
    Parameter,
    /// `output`.
    Output,
    /// `local`.
    Local,
    /// `calculatedParameter` and `constant`.
    Constant,
    /// `unspecified` and `inout`, until a connection decides.
    Unspecified,
}

/// A value, with the place that gives it.
#[derive(Clone, Debug)]
pub struct Given {
    /// In the unit of the connector that it is for.
    pub value: Value,
    /// Where it was written.
    pub span: Span,
}

/// A connector of a system, or a variable of an FMU.
#[derive(Clone, Debug)]
pub struct Connector {
    /// Its hierarchical name.
    pub name: String,
    /// Its place in the description.
    pub span: Span,
    /// What it belongs to.
    pub owner: Owner,
    /// Its kind.
    pub role: Role,
    pub(crate) quantity: Quantity,
    pub(crate) given: Option<Given>,
    /// The connection that leads to it. A connector has at most one.
    pub(crate) link: Option<Link>,
}

#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) source: usize,
    pub(crate) transformation: Transformation,
    /// Filled in last, when the units at both ends are known.
    pub(crate) steps: Vec<Step>,
}

/// The way that a value takes to a connector.
#[derive(Clone, Debug)]
pub struct Route {
    /// The connector at which it starts.
    pub origin: usize,
    /// What happens to it on the way, in order.
    pub steps: Vec<Step>,
    /// The last connection.
    pub span: Span,
}

impl Connector {
    /// Its type. One that nothing declares is real.
    pub fn of(&self) -> Type {
        self.quantity.of.unwrap_or(Type::Real)
    }

    /// The name of its unit; may be empty.
    pub fn unit(&self) -> &str {
        self.quantity.unit.as_ref().map_or("", |unit| &unit.name)
    }

    /// The name and value of each item, if it is an enumeration.
    pub fn items(&self) -> &[(String, f64)] {
        &self.quantity.items
    }

    /// Whether the world outside writes it.
    pub fn is_top_input(&self) -> bool {
        (self.owner, self.role) == (Owner::Top, Role::Input)
    }
}

impl System {
    /// A connector, and then each one that its value has come through.
    pub(crate) fn upstream(&self, connector: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(connector), |&at| {
            self.connectors[at].link.as_ref().map(|link| link.source)
        })
    }

    /// Where a connector's value comes from during the run: an FMU, or an input of the outermost system.
    /// `None` if it keeps its [value](Self::value).
    pub fn route(&self, connector: usize) -> Option<Route> {
        let link = self.connectors[connector].link.as_ref()?;
        let origin = self.upstream(connector).last()?;
        let is_live = matches!(self.connectors[origin].owner, Owner::Fmu { .. })
            || self.connectors[origin].is_top_input();
        let span = link.transformation.span.clone();
        is_live.then(|| Route { origin, steps: self.steps(origin, connector), span })
    }

    /// A connector's value before the run. One that arrives by a connection comes before its own.
    pub fn value(&self, connector: usize) -> Option<Given> {
        let holders =
            self.upstream(connector).filter_map(|at| Some((at, self.connectors[at].given.as_ref()?)));
        let (holder, Given { value, span }) = holders.last()?;
        Some(Given { value: value.clone().after(&self.steps(holder, connector)), span: span.clone() })
    }

    /// Replaces a connector's value, and removes any connection to it.
    pub fn set(&mut self, connector: usize, given: Option<Given>) {
        self.connectors[connector].given = given;
        self.connectors[connector].link = None;
    }

    fn steps(&self, from: usize, to: usize) -> Vec<Step> {
        let passed: Vec<usize> = self.upstream(to).take_while(|&at| at != from).collect();
        let links = passed.iter().rev().filter_map(|&at| self.connectors[at].link.as_ref());
        links.flat_map(|link| link.steps.iter().cloned()).collect()
    }
}
