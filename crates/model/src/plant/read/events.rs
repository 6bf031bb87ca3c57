//! Reads the plant's events.

use hybridge_equations::{Event, Formula};
use hybridge_expr::{Graph, Op};

use super::{Reader, Unit};
use crate::error::{ModelError, Result};
use crate::half::{Found, place_of};
use crate::lower::{Mention, Type, lower};
use crate::plant::names::Place;
use crate::syntax::{Action, Parsed, Statement};
use crate::text::{Table, Text};

impl Reader {
    pub(super) fn event(&mut self, unit: Unit<'_>, table: &Table) -> Result<Event> {
        table.allow(&["when", "on", "from", "to", "do"])?;
        let condition = match (table.get("when"), table.get("on")) {
            (Some(when), None) => {
                self.formula(unit, Place::Condition, &Parsed::expression(when)?, Type::Boolean)?
            }
            (None, Some(on)) => {
                let mut node = self.equations.graph.constant(0.0);
                for name in table.names("on")? {
                    let arrival = self.names(unit, Place::Condition).arrival(&Mention::whole(&name))?;
                    node = self.equations.graph.apply(Op::Or, &[node, arrival]);
                }
                Formula { node, span: on.span.clone() }
            }
            _ => return Err(ModelError::at(&table.span, "an event has either `when` or `on`")),
        };
        let mut resets = Vec::new();
        for Parsed { text, tree } in Parsed::statements(table.get("do"))? {
            for statement in &tree {
                resets.push(self.reset(unit, &text, statement)?);
            }
        }
        let mode = |name: &Text| place_of(name, &self.equations.automata[unit.number].modes, "mode");
        Ok(Event {
            automaton: unit.number,
            from: table.names("from")?.iter().map(mode).collect::<Result<_>>()?,
            to: table.get("to").map(|item| mode(&item.name()?)).transpose()?,
            condition,
            is_edge: table.get("when").is_some(),
            resets,
            has_been_warned_of: false,
        })
    }

    fn reset(&mut self, unit: Unit<'_>, text: &Text, statement: &Statement) -> Result<(usize, Formula)> {
        let target = Mention { name: &statement.target, text, range: statement.target_range.clone() };
        let Action::Assign(value) = &statement.action else {
            return Err(target
                .fault("only a machine can `emit`")
                .help("the discrete side sees each event of the plant by its own name"));
        };
        let state = match self.half.resolve(unit.scope, &target) {
            Found::Symbol(symbol) if symbol < self.equations.first_signal() => symbol,
            _ => {
                let states = (0..self.equations.first_signal())
                    .filter_map(|state| self.half.symbols[state].name.strip_prefix(&unit.scope.prefix));
                let fault = target
                    .fault(format_args!("`{}` is not a state, and only states can be assigned", target.name));
                return Err(fault.suggest(target.name, states));
            }
        };
        let node = lower(&mut self.names(unit, Place::Reset), text, value, Type::Real)?;
        Ok((state, Formula { node, span: text.part(target.range) }))
    }

    /// Holds an event's place until it is read.
    pub(super) fn placeholder(graph: &mut Graph, name: &Text) -> Event {
        let condition = Formula { node: graph.constant(0.0), span: name.span.clone() };
        Event {
            automaton: 0,
            from: Vec::new(),
            to: None,
            condition,
            is_edge: true,
            resets: Vec::new(),
            has_been_warned_of: false,
        }
    }
}
