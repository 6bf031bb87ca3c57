//! FMUs on the command line: `hybridge check` of one, and keeping one in bounds while it runs.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;
use std::{process, thread};

use hybridge_fmi::{Abilities, Causality, Description, Fmu, Interface, Variable, call_in_progress};
use hybridge_model::{Model, Overrides};
use hybridge_protocol::Interrupt;

use crate::terminal::{self, counted};
use crate::{Outcome, exit, refused};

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
/// How long one call into an FMU may go on after an interrupt, and after the peer has gone. The second also
/// holds for the call that terminates it after a completed run, in which it may write files.
const AFTER_INTERRUPT: Duration = Duration::from_secs(2);
const AFTER_PEER: Duration = Duration::from_secs(5);
const WATCH_INTERVAL: Duration = Duration::from_millis(200);

/// Prepares this process for a model's FMUs, if it has any: their prints stay off standard output, and one
/// that hangs does not keep the process alive. Returns what the link should raise when the peer has gone.
pub(crate) fn contain(model: &Model, interrupt: &Interrupt) -> Option<Interrupt> {
    if !model.has_fmus() {
        return None;
    }
    terminal::reserve_stdout();
    let (interrupt, hang_up) = (interrupt.clone(), Interrupt::default());
    let has_hung_up = hang_up.clone();
    thread::spawn(move || {
        loop {
            let ending = match (interrupt.check(), has_hung_up.check()) {
                (Err(_), _) => Some(("the run was interrupted", exit::INTERRUPTED, AFTER_INTERRUPT)),
                (_, Err(_)) => Some(("the peer has gone", exit::PEER, AFTER_PEER)),
                _ => None,
            };
            let stuck = ending.zip(call_in_progress());
            thread::sleep(stuck.map_or(WATCH_INTERVAL, |((.., patience), _)| patience));
            if let Some(((why, code, _), _)) = stuck.filter(|&(_, call)| call_in_progress() == Some(call)) {
                terminal::complain(&format_args!("{why}, and an FMU has not returned from a call"));
                process::exit(code.into());
            }
        }
    });
    Some(hang_up)
}

/// Lists what an FMU holds, and then says if it could not run here. None of its code is run.
pub(crate) fn check(path: &Path, overrides: &Overrides) -> Outcome {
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
    let mut facts = vec![
        ("Description".to_owned(), summary.clone()),
        ("Exported by".to_owned(), tool.clone()),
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
