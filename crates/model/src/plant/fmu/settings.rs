//! The parameters and start values that a file or `--set` gives to an FMU.

use std::collections::HashMap;
use std::sync::Arc;

use hybridge_fmi::{Causality, Kind, Variable};
use hybridge_master::fmu::{Given, Setting};

use super::part::FmuPart;
use crate::error::{ModelError, Result};
use crate::lower::Type;
use crate::parameters::Parameters;
use crate::scope::Assignments;
use crate::text::{Item, Text, Value};

/// The variable and its value, if that is one number.
fn scalar(setting: &Setting) -> Option<(usize, f64)> {
    match &setting.value {
        Given::Numbers(numbers) if numbers.len() == 1 => Some((setting.variable, numbers[0]?)),
        _ => None,
    }
}

/// Where values come from: the command line has the last word.
struct Sources<'a> {
    /// The entries of `parameters` that are yet to find their variable.
    unused: HashMap<&'a str, &'a Item>,
    assignments: &'a Assignments,
    prefix: &'a str,
    /// Those of the file, with times converted to the FMU's unit.
    parameters: Parameters,
}

pub(super) fn read(part: &mut FmuPart, entries: &[(Text, &Item)], assignments: &Assignments) -> Result<()> {
    let (prefix, mut parameters) = (part.spec.prefix.clone(), part.scope.parameters.clone());
    parameters.time_unit = part.time_unit;
    let unused = entries.iter().map(|(name, item)| (name.text.as_str(), *item)).collect();
    let mut sources = Sources { unused, assignments, prefix: &prefix, parameters };
    // Structural parameters come first, since they decide which elements there are.
    for is_structural in [true, false] {
        for (number, variable) in Arc::clone(part.spec.fmu.description()).variables.iter().enumerate() {
            if is_settable(variable)
                && (variable.causality == Causality::StructuralParameter) == is_structural
            {
                part.spec
                    .settings
                    .extend(sources.take(variable)?.map(|value| Setting { variable: number, value }));
            }
        }
        if is_structural && !part.spec.settings.is_empty() {
            let sizes: Vec<_> = part.spec.settings.iter().filter_map(scalar).collect();
            part.spec.fmu.resize(&sizes).map_err(|error| part.origin().fault(error))?;
        }
    }
    match entries.iter().find(|(name, _)| sources.unused.contains_key(name.text.as_str())) {
        Some((name, _)) => Err(stray(part, name)),
        None => Ok(()),
    }
}

fn is_settable(variable: &Variable) -> bool {
    variable.is_settable
        && !variable.is_clocked
        && (variable.kind.is_numeric() || variable.kind == Kind::String)
}

fn stray(part: &FmuPart, name: &Text) -> ModelError {
    let (variables, path) = (&part.spec.fmu.description().variables, part.spec.fmu.path().display());
    let array = name.text.rsplit_once('[').map_or("", |(array, _)| array);
    let why = match variables.iter().find(|variable| variable.name == name.text || variable.name == array) {
        Some(variable) if !is_settable(variable) => format!("{path} does not let `{}` be set", variable.name),
        Some(Variable { shape, .. }) if !shape.is_empty() => {
            format!("`{array}` has no such element: its size is {shape:?}, and indices start at 1")
        }
        _ => format!("{path} has no parameter `{}`", name.text),
    };
    let settable = variables.iter().filter(|variable| is_settable(variable));
    ModelError::at(&name.span, why).suggest(&name.text, settable.map(|variable| variable.name.as_str()))
}

impl Sources<'_> {
    fn take(&mut self, variable: &Variable) -> Result<Option<Given>> {
        let mut names = vec![(variable.name.clone(), None)];
        if !variable.shape.is_empty() && variable.kind.is_numeric() {
            names.extend((0..variable.size()).map(|element| (variable.element_name(element), Some(element))));
        }
        let written =
            names.iter().filter_map(|(name, element)| Some((self.unused.remove(&**name)?.clone(), *element)));
        let mut items: Vec<(Item, Option<usize>)> = written.collect();
        items.extend(names.iter().filter_map(|(name, element)| {
            let Text { text, span } = self.assignments.take(&format!("{}{name}", self.prefix))?;
            Some((Item { value: Value::Text(text), span }, *element))
        }));
        match (items.last(), variable.kind) {
            (None, _) => Ok(None),
            (Some((Item { value: Value::Text(text), .. }, _)), Kind::String) => {
                Ok(Some(Given::Text(text.clone())))
            }
            (Some((item, _)), Kind::String) => Err(item.expected("a string")),
            _ => self.numbers(variable, &items).map(|numbers| Some(Given::Numbers(numbers))),
        }
    }

    /// Each item is for one element, or for all: as one value, or as lists with the rows in order.
    fn numbers(&self, variable: &Variable, items: &[(Item, Option<usize>)]) -> Result<Vec<Option<f64>>> {
        let mut numbers = vec![None; variable.size()];
        for (item, element) in items {
            match (&item.value, element) {
                (_, Some(element)) => numbers[*element] = Some(self.number(variable, item)?),
                (Value::List(_), None) if !variable.shape.is_empty() => {
                    let leaves = leaves(item);
                    if leaves.len() != numbers.len() {
                        let (name, size, count) = (&variable.name, numbers.len(), leaves.len());
                        return Err(ModelError::at(
                            &item.span,
                            format_args!("`{name}` has {size} values, and not {count}"),
                        ));
                    }
                    numbers = leaves
                        .iter()
                        .map(|leaf| self.number(variable, leaf).map(Some))
                        .collect::<Result<_>>()?;
                }
                _ => numbers.fill(Some(self.number(variable, item)?)),
            }
        }
        Ok(numbers)
    }

    fn number(&self, variable: &Variable, item: &Item) -> Result<f64> {
        let is_named = |name: &str| matches!(&item.value, Value::Text(text) if text.trim() == name);
        if let Some((_, value)) = variable.items.iter().find(|(name, _)| is_named(name)) {
            return Ok(*value);
        }
        let (name, (least, greatest)) = (&variable.name, variable.bounds);
        let constant =
            self.parameters.constant(item).map_err(|fault| match variable.objection(f64::NAN) {
                Some(objection) if !variable.items.is_empty() => fault
                    .help(format!("`{name}` {}", objection.split(", and cannot").next().unwrap_or_default())),
                _ => fault,
            })?;
        let objection = match constant.of == Type::Boolean && variable.kind != Kind::Boolean {
            true => Some("is a number, but this is a boolean".to_owned()),
            false => variable.objection(constant.value),
        };
        if let Some(objection) = objection {
            return Err(ModelError::at(&item.span, format_args!("`{name}` {objection}")));
        } else if !(least..=greatest).contains(&constant.value) {
            tracing::warn!("{}: the FMU is valid only for `{name}` from {least} to {greatest}", item.span);
        }
        Ok(constant.value)
    }
}

pub(super) fn leaves(item: &Item) -> Vec<&Item> {
    if let Value::List(items) = &item.value { items.iter().flat_map(leaves).collect() } else { vec![item] }
}
