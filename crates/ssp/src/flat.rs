//! The flat system while it grows, with indexes by name.

use std::collections::HashMap;
use std::rc::Rc;

use hybridge_text::Span;

use crate::error::{Error, Result};
use crate::fmu::OpenFmu;
use crate::system::{Component, Connector, Owner, System};

/// The most connectors, counting each variable of an FMU that is declared, connected or given a value.
const CONNECTOR_LIMIT: usize = 200_000;

#[derive(Default)]
pub(crate) struct Flat {
    pub(crate) system: System,
    /// For each component.
    pub(crate) fmus: Vec<Rc<OpenFmu>>,
    /// Names may hold dots, so several things may have one hierarchical name. The standard calls that punning.
    pub(crate) components_by_name: HashMap<String, Vec<usize>>,
    pub(crate) system_connectors_by_name: HashMap<String, Vec<usize>>,
    /// By the numbers of the component and of the variable.
    fmu_connectors: HashMap<(usize, usize), usize>,
}

impl Flat {
    pub(crate) fn add(&mut self, connector: Connector) -> Result<usize> {
        let number = self.system.connectors.len();
        if number == CONNECTOR_LIMIT {
            let message = format_args!("this is past the limit of {CONNECTOR_LIMIT} connectors");
            return Err(Error::at(&connector.span, message));
        }
        if let Owner::Fmu { component, variable } = connector.owner {
            self.fmu_connectors.insert((component, variable), number);
        } else {
            self.system_connectors_by_name.entry(connector.name.clone()).or_default().push(number);
        }
        self.system.connectors.push(connector);
        Ok(number)
    }

    pub(crate) fn add_component(&mut self, component: Component, fmu: &Rc<OpenFmu>) -> usize {
        let number = self.fmus.len();
        self.components_by_name.entry(component.name.clone()).or_default().push(number);
        self.system.components.push(component);
        self.fmus.push(Rc::clone(fmu));
        number
    }

    /// The connector for a variable of an FMU, which is made when it is first needed.
    pub(crate) fn variable(&mut self, component: usize, variable: usize, span: &Span) -> Result<usize> {
        if let Some(&connector) = self.fmu_connectors.get(&(component, variable)) {
            return Ok(connector);
        }
        let fmu = &self.fmus[component];
        self.add(Connector {
            name: format!("{}.{}", self.system.components[component].name, fmu.variables()[variable].name),
            span: span.clone(),
            owner: Owner::Fmu { component, variable },
            role: fmu.role(variable),
            quantity: fmu.quantity(variable, None),
            given: None,
            link: None,
        })
    }
}
