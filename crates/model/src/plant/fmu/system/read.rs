//! Reads the parts of a model that are systems, and makes an FMU part of each component.

use std::path::Path;
use std::rc::Rc;

use hybridge_fmi::{Experiment, Interface};
use hybridge_protocol::Side;
use hybridge_ssp::{Component, System};

use super::{SystemPart, values};
use crate::error::{ModelError, Result};
use crate::plant::fmu::experiment::experiment_file;
use crate::plant::fmu::part::FmuPart;
use crate::plant::fmu::read::{FMU_LIMIT, flattened};
use crate::scope::{Assignments, File, Scope, check_part_name, is_system_part};
use crate::text::{Entry, Item, Table, Text, Value};
use crate::time::{Time, Unit};

/// The default experiment of a system that is given in place of a model file, as a model file.
pub(crate) fn system_experiment(path: &Path, has_other_stop: bool) -> Result<Rc<File>> {
    let mut experiment = Experiment::default();
    (experiment.start, experiment.stop) =
        System::experiment(path).map_err(|error| ModelError::of_system(error, None))?;
    experiment_file(path, experiment, 1.0, has_other_stop)
}

/// Every system that these files use, or else the one that stands alone. `alone` then holds its `--interface`.
/// Their components are added to `fmus`.
pub(crate) fn read_systems(
    scopes: &[Rc<Scope>],
    alone: Option<Option<&Text>>,
    assignments: &Assignments,
    fmus: &mut Vec<FmuPart>,
) -> Result<Vec<SystemPart>> {
    if let Some(interface) = alone {
        let system =
            System::open(&scopes[0].file.path).map_err(|error| ModelError::of_system(error, None))?;
        let mut part = SystemPart::new(system, &scopes[0], String::new(), fmus.len());
        let span = scopes[0].file.root.span.clone();
        let entry = |name: &Text| Entry {
            key: Text { text: "interface".to_owned(), span: name.span.clone() },
            item: Item { value: Value::Text(name.text.clone()), span: name.span.clone() },
        };
        let keys = Table { entries: interface.map(entry).into_iter().collect(), span };
        part.read(&keys, assignments, fmus)?;
        for fmu in &mut fmus[part.first_fmu..] {
            fmu.spec.start = part.system.start / fmu.spec.time_unit;
        }
        return Ok(vec![part]);
    }
    let mut parts = Vec::new();
    for scope in scopes {
        for Entry { key, item } in
            scope.file.parts(Side::Continuous)?.into_iter().filter(|entry| is_system_part(entry))
        {
            check_part_name(key)?;
            let table =
                item.table()?.allow(&["ssp", "parameters", "connect", "interface", "step", "rewind"])?;
            let file = table.require("ssp")?.name()?;
            let system = System::open(&scope.file.beside(&file));
            let system = system.map_err(|error| ModelError::of_system(error, Some(&file.span)))?;
            let mut part =
                SystemPart::new(system, scope, format!("{}{}.", scope.prefix, key.text), fmus.len());
            part.read(table, assignments, fmus)?;
            parts.push(part);
        }
    }
    Ok(parts)
}

impl SystemPart {
    fn new(system: System, scope: &Rc<Scope>, prefix: String, first_fmu: usize) -> Self {
        let (connections, signals, inputs) = Default::default();
        Self { system, scope: Rc::clone(scope), prefix, first_fmu, connections, signals, inputs }
    }

    fn read(&mut self, table: &Table, assignments: &Assignments, fmus: &mut Vec<FmuPart>) -> Result<()> {
        for component in &self.system.components {
            if fmus.len() == FMU_LIMIT {
                return Err(ModelError::at(
                    &component.span,
                    format_args!("this is past the limit of {FMU_LIMIT} FMUs"),
                ));
            }
            fmus.push(self.component(component, table)?);
        }
        let components = &mut fmus[self.first_fmu..];
        if let Some(step) = table.get("step").filter(|_| components.iter().all(|fmu| fmu.spec.is_exchange()))
        {
            let fault =
                ModelError::at(&step.span, "`step` is for Co-Simulation, and no component runs as that");
            return Err(fault.help("write `interface = \"co-simulation\"`, or `max_step` under [continuous]"));
        }
        for (input, item) in flattened(table, "connect")? {
            self.connections.push((input, item.name()?));
        }
        values::read(self, components, flattened(table, "parameters")?, assignments)
    }

    fn component(&self, component: &Component, table: &Table) -> Result<FmuPart> {
        let name = format!("{}{}", self.prefix, component.name);
        let mut part = FmuPart::new(&self.scope, name, component.span.clone(), component.fmu.clone());
        part.is_component = true;
        choose_interface(&mut part, component, table.get("interface"))?;
        if let Some(item) = table.get("rewind") {
            let Value::Boolean(may_rewind) = item.value else { return Err(item.expected("true or false")) };
            part.spec.may_rewind = may_rewind;
        }
        if !part.spec.is_exchange() {
            part.step = match (table.get("step"), component.step) {
                (Some(step), _) => Some(self.scope.parameters.time(step)?.positive("step")?),
                (None, step) => {
                    step.map(|step| Time::new(step, Unit::SECOND, component.span.clone())).transpose()?
                }
            };
        }
        Ok(part)
    }
}

/// `implementation` is a demand. The model file's `interface`, and after it a tool's annotation, are preferences,
/// since one system may mix FMUs of both kinds.
fn choose_interface(part: &mut FmuPart, component: &Component, preferred: Option<&Item>) -> Result<()> {
    let preferred = preferred.map(|item| FmuPart::interface_named(item.name()?)).transpose()?;
    let preferred = preferred.or(component.step.map(|_| Interface::CoSimulation));
    part.choose_interface(component.interface.or(preferred.filter(|&own| component.fmu.binary(own).is_ok())))
}
