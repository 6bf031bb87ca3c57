//! The values that a system's bindings, the model file and `--set` give, in rising order of precedence.

use std::collections::HashMap;

use hybridge_ssp::{self as ssp, Connector, Given, Owner, Role, System};

use super::SystemPart;
use crate::error::{ModelError, Result};
use crate::lower::Type;
use crate::parameters::Parameters;
use crate::plant::fmu::part::FmuPart;
use crate::plant::fmu::settings;
use crate::scope::Assignments;
use crate::text::{Item, Span, Text, Value};
use crate::time::Unit;

/// `entries` are those of the part's `parameters`, by hierarchical name.
pub(super) fn read(
    part: &mut SystemPart,
    components: &mut [FmuPart],
    entries: Vec<(Text, &Item)>,
    assignments: &Assignments,
) -> Result<()> {
    let mut unused: HashMap<&str, &Item> =
        entries.iter().map(|(name, item)| (name.text.as_str(), *item)).collect();
    set_connectors(part, &mut unused, assignments)?;
    let mut written = vec![Vec::new(); components.len()];
    for (name, item) in entries.iter().filter(|(name, _)| unused.contains_key(name.text.as_str())) {
        let (component, variable) = split(&part.system, name)?;
        written[component].push((Text { text: variable.to_owned(), span: name.span.clone() }, *item));
    }
    let mut bound = vec![Vec::new(); components.len()];
    for (number, connector) in part.system.connectors.iter().enumerate() {
        if let Owner::Fmu { component, variable } = connector.owner
            && let Some(Given { value, span }) = part.system.value(number)
        {
            let name = components[component].spec.variable(variable).name.clone();
            bound[component].push((Text { text: name, span: span.clone() }, item_of(value, &span)));
        }
    }
    for ((fmu, bound), written) in components.iter_mut().zip(&bound).zip(written) {
        // Of two entries for one variable, the later holds.
        let entries: Vec<_> = bound.iter().map(|(name, item)| (name.clone(), item)).chain(written).collect();
        settings::read(fmu, &entries, assignments)?;
    }
    Ok(())
}

/// Whether the user may give a connector a value: it belongs to a system, and no FMU or peer writes it.
fn is_settable(system: &System, number: usize) -> bool {
    let connector = &system.connectors[number];
    matches!(connector.owner, Owner::Top | Owner::Subsystem)
        && matches!(connector.role, Role::Input | Role::Parameter)
        && system.route(number).is_none()
}

/// Gives the connectors of systems their values, and removes those entries from `unused`. The parameter of an FMU
/// that has a value from the user no longer follows its connection.
fn set_connectors(
    part: &mut SystemPart,
    unused: &mut HashMap<&str, &Item>,
    assignments: &Assignments,
) -> Result<()> {
    let mut parameters = part.scope.parameters.clone();
    for number in 0..part.system.connectors.len() {
        let connector = &part.system.connectors[number];
        let is_of_fmu = matches!(connector.owner, Owner::Fmu { .. });
        if !(is_settable(&part.system, number) || is_of_fmu && connector.role == Role::Parameter) {
            continue;
        }
        let name = connector.name.as_str();
        let written = if is_of_fmu { unused.get(name).copied() } else { unused.remove(name) };
        let assigned = assignments.take(&format!("{}{name}", part.prefix));
        let assigned = assigned.map(|Text { text, span }| Item { value: Value::Text(text), span });
        let Some(item) = assigned.as_ref().or(written) else { continue };
        // A time such as "10 ms" becomes a number of the connector's unit.
        parameters.time_unit =
            Unit::named(connector.unit()).ok().filter(|unit| !unit.is_frequency).unwrap_or(Unit::SECOND);
        let given = match is_of_fmu {
            true => None,
            false => Some(Given { value: value_of(connector, item, &parameters)?, span: item.span.clone() }),
        };
        part.system.set(number, given);
    }
    Ok(())
}

fn value_of(connector: &Connector, item: &Item, parameters: &Parameters) -> Result<ssp::Value> {
    let (name, of) = (&connector.name, connector.of());
    if of == ssp::Type::String {
        let Value::Text(text) = &item.value else { return Err(item.expected("a string")) };
        return Ok(ssp::Value::Text(text.clone()));
    }
    let number = |item: &Item| {
        let is_named = |name: &str| matches!(&item.value, Value::Text(text) if text.trim() == name);
        if let Some((_, number)) = connector.items().iter().find(|(name, _)| is_named(name)) {
            return Ok(*number);
        }
        let constant = parameters.constant(item)?;
        let suits = match of {
            ssp::Type::Boolean => constant.value == 0.0 || constant.value == 1.0,
            _ => constant.of == Type::Real && (!of.is_whole() || constant.value.fract() == 0.0),
        };
        if suits {
            Ok(constant.value)
        } else {
            Err(ModelError::at(&item.span, format_args!("`{name}` is of type {of}, and this is not")))
        }
    };
    settings::leaves(item).into_iter().map(number).collect::<Result<_>>().map(ssp::Value::Numbers)
}

fn item_of(value: ssp::Value, span: &Span) -> Item {
    let item = |value| Item { value, span: span.clone() };
    item(match value {
        ssp::Value::Text(text) => Value::Text(text),
        ssp::Value::Numbers(numbers) if numbers.len() == 1 => Value::Number(numbers[0]),
        ssp::Value::Numbers(numbers) => {
            Value::List(numbers.into_iter().map(Value::Number).map(item).collect())
        }
    })
}

/// The component that a hierarchical name is in, and the name within it.
fn split<'n>(system: &System, name: &'n Text) -> Result<(usize, &'n str)> {
    let within = system.components.iter().enumerate().filter_map(|(number, component)| {
        Some((number, name.text.strip_prefix(&component.name)?.strip_prefix('.')?))
    });
    within.min_by_key(|(_, variable)| variable.len()).ok_or_else(|| {
        let path = system.path.display();
        if system.connectors.iter().any(|connector| connector.name == name.text) {
            return ModelError::at(&name.span, format_args!("{path} does not let `{}` be set", name.text));
        }
        let connectors = (0..system.connectors.len()).filter(|&number| is_settable(system, number));
        let mut names: Vec<_> = connectors.map(|number| system.connectors[number].name.clone()).collect();
        for component in &system.components {
            let variables =
                component.fmu.description().variables.iter().filter(|variable| variable.is_settable);
            names.extend(variables.map(|variable| format!("{}.{}", component.name, variable.name)));
        }
        ModelError::at(&name.span, format_args!("{path} has no parameter `{}`", name.text))
            .suggest(&name.text, names.iter().map(String::as_str))
    })
}
