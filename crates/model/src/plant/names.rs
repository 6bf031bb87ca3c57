//! What names mean in the plant's expressions.

use hybridge_equations::{Delay, Equations, Formula, bank, without_events};
use hybridge_expr::{Graph, Node, Op};

use super::tables::Tables;
use crate::error::{ModelError, Result};
use crate::half::{Found, Half};
use crate::lower::{Access, Context, Mention, Type, Typed, Types};
use crate::scope::{Meaning, Scope};

/// Where an expression stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    /// A derivative or a signal, which must have a value at all times.
    Equation,
    /// A `when`.
    Condition,
    /// A `do`.
    Reset,
}

pub(super) struct Names<'a> {
    pub(super) half: &'a mut Half,
    pub(super) equations: &'a mut Equations,
    pub(super) tables: &'a Tables,
    pub(super) scope: &'a Scope,
    pub(super) place: Place,
}

impl Names<'_> {
    /// Whether an event of the discrete side is present.
    pub(super) fn arrival(&mut self, mention: &Mention<'_>) -> Result<Node> {
        let found = self.half.resolve(self.scope, mention);
        let symbol = self.half.use_as_event(found, mention)?;
        let (first_event, first_input) = (self.equations.first_event(), self.equations.first_input());
        match (self.place, symbol.checked_sub(first_input)) {
            (Place::Condition | Place::Reset, Some(input)) => {
                Ok(self.equations.graph.leaf(bank::PRESENT, input))
            }
            (Place::Reset, None) => Ok(self.equations.graph.leaf(bank::FIRED, symbol - first_event)),
            (Place::Condition, None) => Err(mention
                .fault(format_args!(
                    "`{}` is an event of the plant, which cannot trigger another",
                    mention.name
                ))
                .help("give both the same `when`, or let the first change the mode")),
            (Place::Equation, _) => Err(event_in_equation(mention.name, |message| mention.fault(message))),
        }
    }

    fn time(&mut self) -> Node {
        let graph = &mut self.equations.graph;
        let operands = [graph.leaf(bank::TIME, 0), graph.constant(self.scope.time_factor())];
        graph.apply(Op::Mul, &operands)
    }
}

pub(super) fn event_in_equation(name: &str, at: impl FnOnce(String) -> ModelError) -> ModelError {
    at(format!("`{name}` is an event, so a derivative or a signal cannot use it"))
        .help(format!("keep its value in a state: `{{ on = \"{name}\", do = \"x = {name}\" }}`"))
}

/// How far back a call of `delay` can read, in its file's unit of time.
fn longest_delay(graph: &Graph, mention: &Mention<'_>, time: Node, stated: Option<Node>) -> Result<f64> {
    let most = match stated.map(|stated| graph.value(stated)) {
        Some(None) => {
            return Err(mention.fault("the longest time of a `delay` must be a number or a parameter"));
        }
        Some(most) => most,
        None => None,
    };
    let Some(longest) = graph.value(time).or(most) else {
        let fault =
            mention.fault("the time of this `delay` varies, so it needs its maximum as a third operand");
        return Err(fault.help("write `delay(x, time, longest)`: that much of the past is kept"));
    };
    if !(longest >= 0.0 && longest.is_finite()) {
        return Err(mention
            .fault(format_args!("the time of a `delay` must be finite and not negative, but is {longest}")));
    }
    match most {
        Some(most) if most < longest => Err(mention
            .fault(format_args!("the time of this `delay` is {longest}, which is above its maximum {most}"))),
        _ => Ok(longest),
    }
}

impl Context for Names<'_> {
    fn parts(&mut self) -> (&mut Graph, &mut Types) {
        (&mut self.equations.graph, &mut self.half.types)
    }

    fn lookup(&mut self, mention: &Mention<'_>, access: Access) -> Result<Typed> {
        if mention.name == "t" && access != Access::Present {
            return Ok((self.time(), Type::Real));
        } else if access == Access::Present {
            return Ok((self.arrival(mention)?, Type::Boolean));
        }
        let equations = &mut *self.equations;
        let symbol = match self.half.resolve(self.scope, mention) {
            Found::Parameter(constant) => return Ok((equations.graph.constant(constant.value), constant.of)),
            Found::Symbol(symbol) => symbol,
        };
        let of = self.half.read(symbol, mention)?;
        // Only a `do` changes anything within a tag, and only states, so elsewhere `pre` changes nothing.
        let is_earlier =
            (self.place, access) == (Place::Reset, Access::Pre) && symbol < equations.first_signal();
        Ok((if is_earlier { equations.graph.leaf(bank::PRE, symbol) } else { equations.leaf_of(symbol) }, of))
    }

    fn call_table(&mut self, mention: &Mention<'_>, arguments: &[Node]) -> Result<Option<Node>> {
        match self.scope.resolve(mention.name, |name| self.tables.by_name.contains_key(name)) {
            Meaning::Defined(name) => {
                self.tables.by_name[&name].call(&mut self.equations.graph, mention, arguments).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn has_table(&self, name: &str) -> bool {
        matches!(self.scope.resolve(name, |name| self.tables.by_name.contains_key(name)), Meaning::Defined(_))
    }

    fn delay(&mut self, mention: &Mention<'_>, operands: &[Node]) -> Result<Node> {
        let graph = &mut self.equations.graph;
        let (source, time) = (operands[0], operands[1]);
        if operands.iter().any(|&operand| graph.reads(operand, &[bank::PRE, bank::FIRED, bank::PRESENT])) {
            return Err(
                mention.fault("`delay` needs values that exist at all times, and not `pre` or `present`")
            );
        }
        let longest = longest_delay(graph, mention, time, operands.get(2).copied())?;
        if longest == 0.0 {
            return Ok(source);
        }
        let factor = graph.constant(self.scope.time_factor());
        let time = graph.apply(Op::Div, &[time, factor]);
        Ok(self.equations.delayed(Delay {
            source: Formula { node: source, span: mention.text.part(mention.range.clone()) },
            time,
            longest: longest / self.scope.time_factor(),
        }))
    }

    fn hide_jumps(&mut self, operand: Node) -> Node {
        without_events(&mut self.equations.graph, operand)
    }

    fn table_names(&self) -> Vec<&str> {
        self.tables.by_name.keys().map(String::as_str).collect()
    }
}
