//! The solver's keys under `[continuous]`. Those of a part's file are not used.

use hybridge_continuous::{Method, Settings};

use crate::error::{ModelError, Result};
use crate::scope::Scope;
use crate::text::Span;
use crate::time::Time;

const SOLVERS: [&str; 6] = ["auto", "rk45", "rk23", "stiff", "euler", "trapezoidal"];
/// Below this, rounding alone would exceed the tolerance.
pub(super) const FINEST_RTOL: f64 = 1e-15;

#[derive(Debug)]
pub(super) struct SolverChoice {
    pub(super) settings: Settings,
    /// The times among the settings, which must suit the tick.
    pub(super) times: Vec<Time>,
    /// Where the solver is chosen.
    pub(super) span: Span,
}

pub(super) fn read(top: &Scope, name: &str) -> Result<SolverChoice> {
    let mut settings = Settings::default();
    settings.name = name.to_owned();
    settings.time_unit = top.parameters.time_unit.in_seconds();
    let Some(table) = top.file.root.table("continuous")? else {
        return Ok(SolverChoice { settings, times: Vec::new(), span: top.file.root.span.clone() });
    };
    let time = |key| table.get(key).map(|item| top.parameters.time(item)?.positive(key)).transpose();
    let (step, max_step) = (time("step")?, time("max_step")?);
    settings.max_step = max_step.as_ref().map(Time::seconds);

    if let Some(item) = table.get("rtol") {
        settings.rtol = top.parameters.real(item)?;
        if !(FINEST_RTOL..1.0).contains(&settings.rtol) {
            return Err(ModelError::at(
                &item.span,
                format_args!("`rtol` must be at least {FINEST_RTOL:e}, and below 1"),
            ));
        }
    }
    if let Some(item) = table.get("atol") {
        settings.atol = top.parameters.real(item)?;
        if settings.atol < 0.0 {
            return Err(ModelError::at(&item.span, "`atol` must not be negative"));
        }
    }

    let solver = table.get("solver").map(|item| item.name()).transpose()?;
    let span = solver.as_ref().map_or(&table.span, |solver| &solver.span);
    settings.method =
        match (solver.as_ref().map_or("auto", |solver| &solver.text), step.as_ref().map(Time::seconds)) {
            ("auto", None) => Method::Auto,
            ("rk45", None) => Method::Rk45,
            ("rk23", None) => Method::Rk23,
            ("stiff", None) => Method::Stiff,
            ("euler", Some(step)) => Method::Euler(step),
            ("trapezoidal", Some(step)) => Method::Trapezoidal(step),
            (name @ ("euler" | "trapezoidal"), None) => {
                return Err(ModelError::at(
                    span,
                    format_args!("the solver `{name}` has a fixed step, and needs the key `step`"),
                ));
            }
            (name, _) if SOLVERS.contains(&name) => {
                let fault = ModelError::at(
                    &table.require("step")?.span,
                    format_args!("the solver `{name}` chooses its own `step`"),
                );
                return Err(fault.help("`max_step` bounds it; only euler and trapezoidal take `step`"));
            }
            (name, _) => {
                let fault = ModelError::at(span, format_args!("there is no solver `{name}`"));
                return Err(fault
                    .help(format!("the solvers are {}", SOLVERS.join(", ")))
                    .suggest(name, SOLVERS));
            }
        };
    Ok(SolverChoice { settings, times: step.into_iter().chain(max_step).collect(), span: span.clone() })
}

/// Whether `sliding` asks for an error where a sliding motion would begin.
pub(super) fn stops_at_sliding(top: &Scope) -> Result<bool> {
    const CHOICES: [&str; 2] = ["follow", "stop"];
    let Some(item) = top.file.root.table("continuous")?.and_then(|table| table.get("sliding")) else {
        return Ok(false);
    };
    let choice = item.name()?;
    if !CHOICES.contains(&choice.text.as_str()) {
        let fault = ModelError::at(
            &choice.span,
            format_args!("`sliding` is \"follow\" or \"stop\", and not `{}`", choice.text),
        );
        return Err(fault.suggest(&choice.text, CHOICES));
    }
    Ok(choice.text == "stop")
}
