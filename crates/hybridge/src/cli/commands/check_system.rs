//! What `hybridge check` adds for a system of SSP.

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

use hybridge_protocol::Failure;
use hybridge_run::refused;
use hybridge_ssp::{Owner, Role, System, Value};
use tracing::subscriber::{NoSubscriber, with_default};

/// Lists the components, the inputs and parameters of the outermost system, and the values that FMUs are given.
pub(super) fn describe(path: &Path) -> Result<String, Failure> {
    // The model has read the system before, and has given its warnings.
    let system = with_default(NoSubscriber::new(), || System::open(path))
        .map_err(|error| refused(error.to_string()))?;
    let (mut components, mut connectors, mut values) = (String::new(), String::new(), String::new());
    let mut verified = HashSet::new();
    for component in &system.components {
        let file = component.fmu.path().display();
        if verified.insert(component.fmu.path()) {
            component
                .fmu
                .verify()
                .map_err(|error| refused(format!("{}: {file}: {error}", component.span)))?;
        }
        let _ = writeln!(components, "  {}: {file}", component.name);
    }
    for (number, connector) in system.connectors.iter().enumerate() {
        let (name, of) = (&connector.name, connector.of());
        let value = system.value(number).map(|given| match given.value {
            Value::Numbers(numbers) if numbers.len() == 1 => format!(" = {}", numbers[0]),
            Value::Numbers(numbers) => format!(" = {numbers:?}"),
            Value::Text(text) => format!(" = {text:?}"),
        });
        let line = format!("{name}{} {}", value.as_deref().unwrap_or_default(), connector.unit());
        let _ = match (connector.owner, connector.role) {
            (Owner::Top, Role::Input) => writeln!(connectors, "  input      {of:<11}  {}", line.trim_end()),
            (Owner::Top, Role::Parameter) => {
                writeln!(connectors, "  parameter  {of:<11}  {}", line.trim_end())
            }
            (Owner::Fmu { .. }, _) if value.is_some() => writeln!(values, "  {}", line.trim_end()),
            _ => Ok(()),
        };
    }
    let mut text = String::new();
    for (title, lines) in [
        ("Components", components),
        ("Inputs and parameters", connectors),
        ("Values that the system gives its FMUs", values),
    ] {
        if !lines.is_empty() {
            let _ = write!(text, "\n{title}:\n{lines}");
        }
    }
    Ok(text)
}
