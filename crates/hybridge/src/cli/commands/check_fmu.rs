//! `hybridge check` of an FMU.

use std::fmt::Write;
use std::path::Path;

use hybridge_fmi::{Abilities, Causality, Description, Fmu, Interface, Variable};
use hybridge_model::{Model, Overrides};
use hybridge_run::refused;
use hybridge_text::counted;

use crate::account::Exit;
use crate::terminal;

const GROUPS: [(Causality, &str); 6] = [
    (Causality::Input, "Inputs"),
    (Causality::Output, "Outputs"),
    (Causality::Parameter, "Parameters"),
    (Causality::StructuralParameter, "Structural parameters"),
    (Causality::CalculatedParameter, "Calculated parameters"),
    (Causality::Local, "Other variables"),
];
/// A longer cell does not widen its column.
const WIDEST_COLUMN: usize = 40;

/// Lists what an FMU holds, and then says if it could not run here. None of its code is run.
pub(super) fn run(path: &Path, overrides: &Overrides) -> Exit {
    let fmu = Fmu::open(path).and_then(|fmu| fmu.verify().map(|()| fmu));
    let fmu = fmu.map_err(|error| refused(format!("{}: {error}", path.display())))?;
    terminal::print(&(overview(&fmu) + &variables(fmu.description())))?;
    Model::open(path, overrides)?.continuous()?;
    Ok(0)
}

fn overview(fmu: &Fmu) -> String {
    let Description { version, name, summary, tool, interfaces, experiment, .. } = &**fmu.description();
    let mut text = format!("{} holds the model `{name}`, for {version}.\n", fmu.path().display());
    let unit = fmu.description().time_unit();
    let suggested = [
        experiment.stop.map(|stop| format!("from {} to {stop} {unit}", experiment.start)),
        experiment.step.map(|step| format!("step {step} {unit}")),
        experiment.tolerance.map(|tolerance| format!("tolerance {tolerance:e}")),
    ];
    let needs_tool = interfaces.iter().any(|own| own.needs_tool);
    let mut facts = vec![
        ("Description".to_owned(), summary.clone()),
        ("Exported by".to_owned(), tool.clone()),
        ("Needs".to_owned(), if needs_tool { "that tool, to run" } else { "" }.to_owned()),
        ("Platforms".to_owned(), fmu.platforms().join(", ")),
        ("Default experiment".to_owned(), suggested.into_iter().flatten().collect::<Vec<_>>().join(", ")),
    ];
    facts.extend(interfaces.iter().map(|own| (own.interface.to_string(), abilities(fmu.description(), own))));
    for (label, fact) in facts.iter().filter(|(_, fact)| !fact.is_empty()) {
        let _ = writeln!(text, "  {label:<18}  {fact}");
    }
    text
}

fn abilities(description: &Description, abilities: &Abilities) -> String {
    let rewinding = format!("{} save its state", if abilities.can_rewind { "can" } else { "cannot" });
    if abilities.interface == Interface::ModelExchange {
        let states = counted(description.state_count() as u64, "state");
        return format!(
            "{states}, {}, {rewinding}",
            counted(description.indicator_count() as u64, "event indicator")
        );
    }
    let step = if abilities.has_variable_step { "variable" } else { "fixed" };
    let mut words = vec![format!("{step} communication step"), rewinding];
    words.extend(abilities.has_event_mode.then(|| "event mode".to_owned()));
    words.extend(abilities.may_return_early.then(|| "early return".to_owned()));
    words.extend(
        abilities.internal_step.map(|step| format!("internal step {step} {}", description.time_unit())),
    );
    words.join(", ")
}

fn variables(description: &Description) -> String {
    let rows: Vec<_> =
        description.variables.iter().map(|variable| (variable.causality, cells(variable))).collect();
    let widths: [usize; 5] = std::array::from_fn(|column| {
        let widths = rows.iter().map(|(_, cells)| cells[column].chars().count());
        widths.filter(|&width| width <= WIDEST_COLUMN).max().unwrap_or(0)
    });
    let mut text = String::new();
    for (causality, heading) in GROUPS {
        for (place, (_, cells)) in rows.iter().filter(|(own, _)| *own == causality).enumerate() {
            if place == 0 {
                let _ = writeln!(text, "\n{heading}:");
            }
            let line: String =
                cells.iter().zip(widths).map(|(cell, width)| format!("  {cell:<width$}")).collect();
            let _ = writeln!(text, "{}", line.trim_end());
        }
    }
    text
}

fn cells(variable: &Variable) -> [String; 5] {
    let Variable { name, shape, kind, unit, start, summary, items, .. } = variable;
    let ranges: Vec<String> = shape.iter().map(|length| format!("1..{length}")).collect();
    let name = if ranges.is_empty() { name.clone() } else { format!("{name}[{}]", ranges.join(",")) };
    let items: Vec<String> = items.iter().map(|(name, value)| format!("{value} = {name}")).collect();
    let summary =
        if items.is_empty() { summary.clone() } else { format!("{summary} ({})", items.join(", ")) };
    let start = if start.is_empty() { String::new() } else { format!("= {start}") };
    [name, kind.to_string(), start, unit.clone(), summary.trim_start().to_owned()]
}
