//! Reads a `<Connection>`: its two ends, and which of them is the source.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::flat::Flat;
use crate::system::{Link, Role};
use crate::transformation::Transformation;
use crate::xml::Element;

#[rustfmt::skip]
const ATTRIBUTES: [&str; 7] = [
    "startElement", "startConnector", "startIndices", "endElement", "endConnector", "endIndices",
    "suppressUnitConversion",
];

/// An element of a system.
pub(crate) enum Member {
    /// The number of the component.
    Fmu(usize),
    /// Its connectors by name.
    System(HashMap<String, usize>),
}

#[derive(Clone, Copy)]
struct End {
    connector: usize,
    /// Whether it is on the system that holds the connection, and not on one of its elements.
    is_own: bool,
}

impl End {
    /// Seen from within, a system's own inputs are sources. `None` if its kind leaves that open.
    fn is_source(self, flat: &Flat) -> Option<bool> {
        match flat.system.connectors[self.connector].role {
            Role::Input | Role::Parameter => Some(self.is_own),
            Role::Output | Role::Local | Role::Constant => Some(!self.is_own),
            Role::Unspecified => None,
        }
    }
}

/// Links the two ends, and returns the one that the value goes to.
pub(crate) fn connect(
    flat: &mut Flat,
    connection: Element<'_>,
    own: &HashMap<String, usize>,
    members: &HashMap<&str, Member>,
) -> Result<usize> {
    connection.allow_attributes(&ATTRIBUTES)?;
    let start = read_end(flat, connection, "start", own, members)?;
    let end = read_end(flat, connection, "end", own, members)?;
    // In the standard, `start` and `end` say nothing of the direction.
    let (source, target) = match (start.is_source(flat), end.is_source(flat)) {
        (Some(true) | None, Some(false) | None) => (start, end),
        (Some(false) | None, Some(true) | None) => (end, start),
        (Some(is_source), _) => {
            let [first, second] = [start, end].map(|end| &flat.system.connectors[end.connector].name);
            let verb = if is_source { "give" } else { "take" };
            return Err(connection.fault(format_args!(
                "`{first}` and `{second}` both {verb} a value, so they cannot be connected"
            )));
        }
    };
    for (end, is_source) in [(source, true), (target, false)] {
        let role = &mut flat.system.connectors[end.connector].role;
        if *role == Role::Unspecified {
            *role = if end.is_own == is_source { Role::Input } else { Role::Output };
        }
    }
    let connector = &mut flat.system.connectors[target.connector];
    if let Some(Link { transformation, .. }) = &connector.link {
        let (name, first) = (&connector.name, &transformation.span);
        return Err(
            connection.fault(format_args!("two connections lead to `{name}`: also the one at {first}"))
        );
    }
    let transformation = Transformation::read(connection)?;
    connector.link = Some(Link { source: source.connector, transformation, steps: Vec::new() });
    Ok(target.connector)
}

/// `side` is `start` or `end`.
fn read_end(
    flat: &mut Flat,
    connection: Element<'_>,
    side: &str,
    own: &HashMap<String, usize>,
    members: &HashMap<&str, Member>,
) -> Result<End> {
    let [element_key, connector_key, indices_key] =
        ["Element", "Connector", "Indices"].map(|key| format!("{side}{key}"));
    if connection.word(&indices_key).is_some() {
        let fault =
            Error::at(&connection.span_of(&indices_key), format_args!("`{indices_key}` is not supported"));
        return Err(fault.help(
            "connect whole arrays, or leave the input open and `connect` its elements in a model file",
        ));
    }
    let (name, span) = (connection.require(&connector_key)?, connection.span_of(&connector_key));
    let of_system = |connectors: &HashMap<String, usize>, owner: &str| {
        connectors.get(name).copied().ok_or_else(|| {
            Error::at(&span, format_args!("{owner} has no connector `{name}`"))
                .suggest(name, connectors.keys().map(String::as_str))
        })
    };
    let Some(element) = connection.word(&element_key) else {
        return Ok(End { connector: of_system(own, "the system")?, is_own: true });
    };
    let connector = match members.get(element) {
        None => {
            let message = format_args!("the system has no element `{element}`");
            return Err(Error::at(&connection.span_of(&element_key), message)
                .suggest(element, members.keys().copied()));
        }
        Some(Member::System(connectors)) => of_system(connectors, &format!("`{element}`"))?,
        Some(&Member::Fmu(component)) => {
            let fmu = &flat.fmus[component];
            let variable = fmu.find(name).ok_or_else(|| {
                Error::at(&span, format_args!("{} has no variable `{name}`", fmu.fmu.path().display()))
                    .suggest(name, fmu.variables().iter().map(|variable| variable.name.as_str()))
            })?;
            flat.variable(component, variable, &span)?
        }
    };
    Ok(End { connector, is_own: false })
}
