//! What the two halves of a model have in common: named things with one writer, inputs, and ports.

use std::collections::HashMap;
use std::rc::Rc;

use hybridge_protocol::{Direction, MESSAGE_LIMIT, PORT_LIMIT, Port, PortKind, ValueType};

use crate::error::{ModelError, Result};
use crate::lower::{Mention, Type, Types};
use crate::parameters::Constant;
use crate::scope::{Meaning, Scope};
use crate::text::{Span, Text};

/// A signal or event that a half defines, or takes as an input.
#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    pub(crate) name: String,
    pub(crate) direction: Direction,
    /// An input counts as a signal until it is used as an event.
    pub(crate) kind: PortKind,
    /// `None` for a pure event, and for an input whose value is never read.
    pub(crate) of: Option<Type>,
    pub(crate) unit: String,
    pub(crate) is_exported: bool,
    /// Whether it is exported only if the other half has a port for it.
    pub(crate) is_optional: bool,
    /// Whether it is an integer, which expressions read as a real.
    pub(crate) is_whole: bool,
    /// Where it is defined, or first used.
    pub(crate) span: Span,
}

/// What a name in an expression refers to.
pub(crate) enum Found {
    Parameter(Constant),
    Symbol(usize),
}

/// The names of one half. What it defines comes first, and its inputs follow as they are found.
#[derive(Clone, Debug, Default)]
pub(crate) struct Half {
    pub(crate) symbols: Vec<Symbol>,
    pub(crate) types: Types,
    places: HashMap<String, usize>,
    /// The full names that may have a unit without being a symbol.
    pub(crate) private_names: Vec<String>,
}

impl Half {
    pub(crate) fn find(&self, full_name: &str) -> Option<usize> {
        self.places.get(full_name).copied()
    }

    pub(crate) fn is_input(&self, symbol: usize) -> bool {
        self.symbols[symbol].direction == Direction::Input
    }

    /// Adds something that this half writes.
    pub(crate) fn define(
        &mut self,
        scope: &Scope,
        name: &Text,
        kind: PortKind,
        of: Option<Type>,
    ) -> Result<usize> {
        self.define_as(scope.full_name(name)?, &name.span, kind, of)
    }

    /// Likewise, under a full name that need not suit an expression.
    pub(crate) fn define_as(
        &mut self,
        full_name: String,
        span: &Span,
        kind: PortKind,
        of: Option<Type>,
    ) -> Result<usize> {
        if let Some(earlier) = self.find(&full_name) {
            let message =
                format_args!("`{full_name}` is defined twice: also at {}", self.symbols[earlier].span);
            return Err(ModelError::at(span, message));
        }
        Ok(self.add(full_name, Direction::Output, kind, of, span.clone()))
    }

    /// Looks a name up, and makes it an input if it is nothing else.
    pub(crate) fn resolve(&mut self, scope: &Scope, mention: &Mention<'_>) -> Found {
        match scope.resolve(mention.name, |name| self.find(name).is_some_and(|symbol| !self.is_input(symbol)))
        {
            Meaning::Parameter(constant) => Found::Parameter(constant),
            Meaning::Defined(name) => Found::Symbol(self.places[&name]),
            Meaning::Input(name, connection) => Found::Symbol(self.find(&name).unwrap_or_else(|| {
                let span = connection.unwrap_or_else(|| mention.text.part(mention.range.clone()));
                self.add(name, Direction::Input, PortKind::Signal, None, span)
            })),
        }
    }

    /// Checks that a symbol is an event, which an input becomes by this.
    pub(crate) fn use_as_event(&mut self, found: Found, mention: &Mention<'_>) -> Result<usize> {
        match found {
            Found::Symbol(symbol)
                if self.is_input(symbol) || self.symbols[symbol].kind == PortKind::Event =>
            {
                self.symbols[symbol].kind = PortKind::Event;
                Ok(symbol)
            }
            _ => Err(mention.fault(format_args!("`{}` is not an event", mention.name))),
        }
    }

    /// The type of a symbol whose value is read.
    pub(crate) fn read(&mut self, symbol: usize, mention: &Mention<'_>) -> Result<Type> {
        if self.is_input(symbol) && self.symbols[symbol].of.is_none() {
            self.symbols[symbol].of = Some(self.types.open());
        }
        self.symbols[symbol].of.ok_or_else(|| {
            let name = mention.name;
            mention
                .fault(format_args!("the event `{name}` carries no value"))
                .help(format!("`present({name})` tells whether it is there"))
        })
    }

    /// Once all expressions are read: checks the connections of parts, and labels the symbols with units.
    pub(crate) fn finish(&mut self, scopes: &[Rc<Scope>]) -> Result<()> {
        scopes.iter().try_for_each(|scope| scope.check_connections())?;
        // The file further out has the last word.
        for scope in scopes.iter().rev() {
            for (name, unit) in scope.units()? {
                if unit.len() > 256 || unit.contains(char::is_control) {
                    return Err(ModelError::at(&name.span, "a unit is a short label on one line"));
                }
                if let Meaning::Defined(name) = scope.resolve(&name.text, |name| self.find(name).is_some()) {
                    self.symbols[self.places[&name]].unit = unit;
                }
            }
        }
        match self.symbols.iter().filter(|symbol| symbol.is_exported).nth(PORT_LIMIT) {
            Some(symbol) => Err(ModelError::at(
                &symbol.span,
                format_args!("this is past the limit of {PORT_LIMIT} ports on a side"),
            )),
            None => Ok(()),
        }
    }

    /// Refuses ports that together do not fit into the one message that lists them.
    pub(crate) fn check_hello_size(&self) -> Result<()> {
        /// The side's name, and the other fields of a `Hello`.
        const OTHER_BYTES: usize = 512;
        // In protobuf, a field takes a byte for its number, and a text or a message one or two for its length.
        let field = |length: usize| length + if length < 128 { 2 } else { 3 };
        let mut bytes = OTHER_BYTES;
        for symbol in self.symbols.iter().filter(|symbol| symbol.is_exported) {
            let unit = if symbol.unit.is_empty() { 0 } else { field(symbol.unit.len()) };
            bytes += field(field(symbol.name.len()) + unit + 3 * field(0));
            if bytes > MESSAGE_LIMIT {
                let limit = MESSAGE_LIMIT >> 20;
                let message =
                    format_args!("with this port, the list of ports passes the limit of {limit} MiB");
                return Err(ModelError::at(&symbol.span, message).help(
                    "shorten the names, or list under `exports` only those that the other side needs",
                ));
            }
        }
        Ok(())
    }

    /// The port of each symbol that has one, with the symbol.
    pub(crate) fn ports(&self) -> Vec<(Port, &Symbol)> {
        let mut types = self.types.clone();
        let port = |symbol: &'_ Symbol, types: &mut Types| {
            let value_type = match (symbol.of, symbol.direction, symbol.kind) {
                _ if symbol.is_whole => ValueType::Integer,
                (Some(of), Direction::Input, PortKind::Signal) => types.of_port(of, ValueType::Any),
                (Some(of), ..) => types.of_port(of, ValueType::Real),
                (None, Direction::Input, _) => ValueType::Any,
                (None, Direction::Output, _) => ValueType::None,
            };
            Port::new(&symbol.name, symbol.direction, symbol.kind, value_type).with_unit(&symbol.unit)
        };
        self.symbols
            .iter()
            .filter(|symbol| symbol.is_exported)
            .map(|symbol| (port(symbol, &mut types), symbol))
            .collect()
    }

    pub(crate) fn bare_ports(&self) -> Vec<Port> {
        self.ports().into_iter().map(|(port, _)| port).collect()
    }

    fn add(
        &mut self,
        name: String,
        direction: Direction,
        kind: PortKind,
        of: Option<Type>,
        span: Span,
    ) -> usize {
        self.places.insert(name.clone(), self.symbols.len());
        self.symbols.push(Symbol {
            name,
            direction,
            kind,
            of,
            unit: String::new(),
            is_exported: true,
            is_optional: false,
            is_whole: false,
            span,
        });
        self.symbols.len() - 1
    }
}

/// Finds a state or mode among the known ones.
pub(crate) fn place_of(name: &Text, known: &[String], what: &str) -> Result<usize> {
    known.iter().position(|known| *known == name.text).ok_or_else(|| {
        ModelError::at(&name.span, format_args!("there is no {what} `{}`", name.text))
            .suggest(&name.text, known.iter().map(String::as_str))
    })
}
