//! The types and units that the connectors of systems leave out, and then the steps of each connection.

use std::collections::{BTreeMap, HashMap, HashSet};

use hybridge_fmi::Causality;

use crate::error::{Error, Result};
use crate::system::{Connector, Link, Owner, Role, System};
use crate::transformation::Quantity;
use crate::units::Converter;
use crate::value::Type;

/// The most connections that one value may pass through.
const ROUTE_LIMIT: usize = 1000;

/// Fills in a system's own connectors from what they are connected to within it, as the standard suggests.
/// `targets` are the ends of its connections.
pub(crate) fn from_within(system: &mut System, own: &HashSet<usize>, targets: &[usize]) {
    let mut readers: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for &target in targets {
        if let Some(link) = system.connectors[target].link.as_ref().filter(|link| own.contains(&link.source))
        {
            readers.entry(link.source).or_default().push(target);
        }
    }
    for (source, readers) in readers {
        let readers: Vec<_> = readers.iter().map(|&reader| &system.connectors[reader]).collect();
        let quantity = agreed(&system.connectors[source], &readers);
        system.connectors[source].quantity = quantity;
    }
    for &target in targets.iter().filter(|target| own.contains(target)) {
        inherit(system, target);
    }
}

/// What a source is, if it leaves that to its readers.
fn agreed(source: &Connector, readers: &[&Connector]) -> Quantity {
    let mut quantity = source.quantity.clone();
    // A real reader would also take an integer, so any other reader decides.
    let types = readers.iter().filter_map(|reader| reader.quantity.of);
    quantity.of = quantity.of.or(types.min_by_key(|&of| of == Type::Real));
    if quantity.items.is_empty() && quantity.of == Some(Type::Enumeration) {
        let mut items = readers.iter().map(|reader| &reader.quantity.items);
        quantity.items = items.find(|items| !items.is_empty()).cloned().unwrap_or_default();
    }
    let converting = readers
        .iter()
        .filter(|reader| reader.link.as_ref().is_some_and(|link| link.transformation.converts_units));
    let units: Vec<_> = converting.filter_map(|reader| reader.quantity.unit.as_ref()).collect();
    let Some(&first) = units.first().filter(|_| quantity.unit.is_none()) else { return quantity };
    if units.iter().all(|unit| unit.is_same_as(first)) {
        quantity.unit = Some(first.clone());
    }
    quantity
}

/// Fills in a system's connector from its source.
fn inherit(system: &mut System, target: usize) {
    let Some(link) = &system.connectors[target].link else { return };
    let (source, converts) =
        (system.connectors[link.source].quantity.clone(), link.transformation.converts_units);
    let Connector { quantity, owner: Owner::Top | Owner::Subsystem, .. } = &mut system.connectors[target]
    else {
        return;
    };
    quantity.of = quantity.of.or(source.of);
    if quantity.unit.is_none() && converts {
        quantity.unit = source.unit;
    }
    if quantity.items.is_empty() && quantity.of == Some(Type::Enumeration) {
        quantity.items = source.items;
    }
}

/// Once all connections are read: checks each, and gives it its steps.
pub(crate) fn finish(system: &mut System, converter: &mut Converter) -> Result<()> {
    for target in 0..system.connectors.len() {
        let route: Vec<usize> = system.upstream(target).take(ROUTE_LIMIT + 2).collect();
        if route.len() > ROUTE_LIMIT + 1 {
            let Connector { name, span, .. } = &system.connectors[target];
            let why = format_args!(
                "form a circle with no component in it, or pass the limit of {ROUTE_LIMIT} in a row"
            );
            return Err(Error::at(span, format_args!("the connections to `{name}` {why}")));
        }
        for &connector in route.iter().rev() {
            inherit(system, connector);
        }
    }
    check_open_units(system)?;
    for target in 0..system.connectors.len() {
        let to = &system.connectors[target];
        let Some(link) = &to.link else { continue };
        check(system, target, link)?;
        let steps =
            link.transformation.steps(&system.connectors[link.source].quantity, &to.quantity, converter)?;
        if let Some(link) = &mut system.connectors[target].link {
            link.steps = steps;
        }
    }
    Ok(())
}

/// Refuses a system's connector that still has no unit, if its readers would take one number for two quantities.
fn check_open_units(system: &System) -> Result<()> {
    let mut first_units = HashMap::new();
    for reader in &system.connectors {
        let (Some(link), Some(unit)) = (&reader.link, &reader.quantity.unit) else { continue };
        let Connector { name, span, owner, quantity, .. } = &system.connectors[link.source];
        if quantity.unit.is_some()
            || matches!(owner, Owner::Fmu { .. })
            || !link.transformation.converts_units
        {
            continue;
        }
        let first = *first_units.entry(link.source).or_insert(unit);
        if unit.differs_in_scale(first) {
            let (first, other) = (&first.name, &unit.name);
            let message = format_args!(
                "`{name}` has no unit, and is connected to values in `{first}` and in `{other}`"
            );
            return Err(Error::at(span, message).help("give the connector a `unit`"));
        }
    }
    Ok(())
}

fn check(system: &System, target: usize, link: &Link) -> Result<()> {
    let (from, to) = (&system.connectors[link.source], &system.connectors[target]);
    let fault = |why: String| {
        Err(Error::at(
            &link.transformation.span,
            format_args!("cannot connect `{}` to `{}`: {why}", from.name, to.name),
        ))
    };
    let variable_of = |connector: &Connector| match connector.owner {
        Owner::Fmu { component, variable } => {
            Some(&system.components[component].fmu.description().variables[variable])
        }
        _ => None,
    };
    if let Some(of) = [from.of(), to.of()].into_iter().find(|of| matches!(of, Type::Binary | Type::Clock)) {
        return fault(format!("connections of type {of} are not supported"));
    } else if [from, to].into_iter().filter_map(variable_of).any(|variable| variable.is_clocked) {
        return fault("connections of clocked variables are not supported".to_owned());
    } else if variable_of(from).is_some_and(|variable| variable.causality == Causality::Independent) {
        return fault("connections from an FMU's time are not supported".to_owned());
    } else if from.quantity.of.is_some() && !to.of().takes(from.of()) {
        return fault(format!("the first is of type {}, and the second of type {}", from.of(), to.of()));
    }
    let (Some(route), Some(variable)) = (system.route(target), variable_of(to)) else { return Ok(()) };
    let origin = &system.connectors[route.origin];
    if to.of() == Type::String && !origin.is_top_input() {
        fault("a string cannot be passed from one FMU to another".to_owned())
    } else if variable.causality == Causality::StructuralParameter {
        fault(format!("a structural parameter needs its value before `{}` has one", origin.name))
    } else if to.role == Role::Parameter && origin.role != Role::Constant {
        fault(format!("a parameter cannot follow `{}`, which changes during the run", origin.name))
    } else {
        Ok(())
    }
}
