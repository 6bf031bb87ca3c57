//! Reads the parts of a model that are FMUs.

use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;

use hybridge_fmi::{Fmu, Interface};
use hybridge_master::fmu::Spec;
use hybridge_protocol::Side;

use super::part::FmuPart;
use super::settings;
use crate::error::{ModelError, Result};
use crate::scope::{Assignments, Scope, check_part_name, is_fmu_part};
use crate::text::{Entry, Item, Span, Table, Text, Value};
use crate::time::Unit;

/// The most FMUs in a model. Each has its own copy of its files.
pub(super) const FMU_LIMIT: usize = 1000;

/// Every FMU that these files use, or else the one that stands alone, with the interface chosen for it.
pub(crate) fn read_parts(
    scopes: &[Rc<Scope>],
    alone: Option<(&Fmu, Option<Text>)>,
    assignments: &Assignments,
) -> Result<Vec<FmuPart>> {
    if let Some((fmu, interface)) = alone {
        let name = fmu.path().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut part = FmuPart::new(&scopes[0], name, scopes[0].file.root.span.clone(), fmu.clone());
        part.spec.prefix = String::new();
        part.spec.start = fmu.description().experiment.start;
        part.choose_interface(interface.map(FmuPart::interface_named).transpose()?)?;
        return settings::read(&mut part, &[], assignments).map(|()| vec![part]);
    }
    let (mut parts, mut opened) = (Vec::new(), HashMap::new());
    for scope in scopes {
        for entry in scope.file.parts(Side::Continuous)?.into_iter().filter(|entry| is_fmu_part(entry)) {
            if parts.len() == FMU_LIMIT {
                return Err(ModelError::at(
                    &entry.key.span,
                    format_args!("this is past the limit of {FMU_LIMIT} FMUs"),
                ));
            }
            parts.push(read_part(scope, entry, &mut opened, assignments)?);
        }
    }
    Ok(parts)
}

fn read_part(
    scope: &Rc<Scope>,
    Entry { key, item }: &Entry,
    opened: &mut HashMap<PathBuf, Fmu>,
    assignments: &Assignments,
) -> Result<FmuPart> {
    check_part_name(key)?;
    let table = item.table()?.allow(&["fmu", "parameters", "connect", "interface", "step", "rewind"])?;
    let file = table.require("fmu")?.name()?;
    let path = scope.file.beside(&file);
    let fmu = opened.get(&path).cloned().map_or_else(|| Fmu::open(&path), Ok);
    let fmu = fmu.map_err(|error| ModelError::at(&file.span, format_args!("{}: {error}", path.display())))?;
    opened.insert(path, fmu.clone());

    let mut part = FmuPart::new(scope, format!("{}{}", scope.prefix, key.text), file.span, fmu);
    part.choose_interface(
        table.get("interface").map(|item| FmuPart::interface_named(item.name()?)).transpose()?,
    )?;
    if let Some(item) = table.get("rewind") {
        let Value::Boolean(may_rewind) = item.value else { return Err(item.expected("true or false")) };
        if may_rewind && !part.spec.abilities().can_rewind {
            return Err(ModelError::at(
                &item.span,
                "this FMU cannot save its state, so it cannot be rewound",
            ));
        }
        part.spec.may_rewind = may_rewind;
    }
    if let Some(step) = table.get("step") {
        if part.spec.is_exchange() {
            let fault =
                ModelError::at(&step.span, "`step` is for Co-Simulation, and this runs as Model Exchange");
            return Err(fault.help("write `interface = \"co-simulation\"`, or `max_step` under [continuous]"));
        }
        part.step = Some(scope.parameters.time(step)?.positive("step")?);
    }
    let connections = flattened(table, "connect")?.into_iter().map(|(input, item)| Ok((input, item.name()?)));
    part.connections = connections.collect::<Result<_>>()?;
    settings::read(&mut part, &flattened(table, "parameters")?, assignments).map(|()| part)
}

/// The entries of a table, in which TOML has read a name such as `body.mass` as a table within a table.
pub(super) fn flattened<'t>(table: &'t Table, key: &str) -> Result<Vec<(Text, &'t Item)>> {
    let mut stack: Vec<_> =
        table.entries_of(key)?.iter().rev().map(|entry| (entry.key.clone(), &entry.item)).collect();
    let mut flat = Vec::new();
    while let Some((name, item)) = stack.pop() {
        match &item.value {
            Value::Table(inner) => stack.extend(inner.entries.iter().rev().map(|Entry { key, item }| {
                (Text { text: format!("{}.{}", name.text, key.text), span: key.span.clone() }, item)
            })),
            _ => flat.push((name, item)),
        }
    }
    Ok(flat)
}

/// An FMU's unit of time. Its definition counts before its name, and one that is not known is taken for seconds.
pub(super) fn time_unit(fmu: &Fmu) -> Unit {
    let name = fmu.description().time_unit();
    let defined = fmu.description().base_unit(name).and_then(|unit| Unit::of_length(unit.seconds()?));
    defined.or_else(|| Unit::named(name).ok().filter(|unit| !unit.is_frequency)).unwrap_or(Unit::SECOND)
}

impl FmuPart {
    pub(super) fn new(scope: &Rc<Scope>, name: String, span: Span, fmu: Fmu) -> Self {
        let time_unit = time_unit(&fmu);
        let spec = Spec {
            prefix: format!("{name}."),
            name,
            interface: fmu.description().interfaces[0].interface,
            fmu,
            time_unit: time_unit.in_seconds(),
            start: 0.0,
            step: None,
            may_rewind: true,
            settings: Vec::new(),
            places: Vec::new(),
            used: Vec::new(),
            wires: Vec::new(),
        };
        Self {
            spec,
            scope: Rc::clone(scope),
            span,
            time_unit,
            step: None,
            connections: Vec::new(),
            feeds: Vec::new(),
            is_component: false,
        }
    }

    /// Takes the interface that is named, or else the first that has a binary for this machine.
    pub(super) fn choose_interface(&mut self, chosen: Option<Interface>) -> Result<()> {
        let mut offered = self.spec.fmu.description().interfaces.iter().map(|abilities| abilities.interface);
        self.spec.interface = match chosen {
            None => offered
                .find(|&interface| self.spec.fmu.binary(interface).is_ok())
                .unwrap_or(self.spec.interface),
            Some(interface) => interface,
        };
        self.spec.fmu.binary(self.spec.interface).map_err(|error| self.origin().fault(error))?;
        let clock = self.spec.fmu.description().variables.iter().find(|variable| variable.timing.is_some());
        match clock.filter(|_| !self.spec.is_exchange() && !self.spec.abilities().has_event_mode) {
            Some(clock) => Err(self.origin().fault(format_args!(
                "it has the time-based clock `{}`, but no event mode in which that could tick",
                clock.name
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn interface_named(name: Text) -> Result<Interface> {
        match name.text.to_lowercase().replace(['-', '_', ' '], "").as_str() {
            "modelexchange" | "me" => Ok(Interface::ModelExchange),
            "cosimulation" | "cs" => Ok(Interface::CoSimulation),
            _ => Err(ModelError::at(&name.span, "`interface` is \"model-exchange\" or \"co-simulation\"")),
        }
    }
}
