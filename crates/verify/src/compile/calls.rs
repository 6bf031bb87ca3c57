//! Calls of functions.

use super::context::{Compiler, Setting, Value};
use crate::error::{Error, Result};
use crate::limits;
use crate::program::{Argument, Call, Expr, Parameter, Range, Type};
use crate::symbols::{Owner, Place, Symbol};
use crate::syntax::ast::{self, Operator};

const FLOATING_POINT_FUNCTIONS: [&str; 24] = [
    "acos", "asin", "atan", "atan2", "cbrt", "ceil", "cos", "exp", "fabs", "fint", "floor", "fmax", "fmin",
    "fmod", "hypot", "ln", "log", "log10", "log2", "pow", "round", "sin", "sqrt", "tan",
];

/// `value` as an argument or a result of the integer or boolean type `kind`.
pub(super) fn converted(value: Expr, kind: &Type, what: String) -> Expr {
    match kind {
        Type::Int(range) if value.constant().is_some_and(|value| range.contains(value)) => value,
        Type::Int(range) => Expr::Checked(Box::new(value), *range, what.into()),
        _ => value.negated().negated(),
    }
}

pub(super) fn expect_arguments(name: &str, wanted: usize, given: usize) -> Result<()> {
    if wanted == given {
        return Ok(());
    }
    let plural = if wanted == 1 { "" } else { "s" };
    Err(Error::input(format!("`{name}` takes {wanted} argument{plural}, but is given {given}")))
}

impl Compiler<'_> {
    pub(super) fn call(&mut self, name: &str, arguments: &[ast::Expr]) -> Result<Value> {
        if self.setting == Setting::Function(name) {
            return Err(Error::unsupported(format!("recursive functions, such as `{name}`,")));
        }
        match (self.find(name), name, arguments) {
            (None, "abs", [operand]) => self.absolute(operand),
            (None, "exit" | "numOf", _) => Err(Error::unsupported("dynamic processes")),
            (None, ..) if FLOATING_POINT_FUNCTIONS.contains(&name) || name.starts_with("random") => {
                Err(Error::unsupported(format!("floating-point functions, such as `{name}`,")))
            }
            _ => self.call_symbol(&self.lookup(name)?, name, arguments),
        }
    }

    fn absolute(&mut self, operand: &ast::Expr) -> Result<Value> {
        let operand = self.integer(operand)?;
        let larger = |value: Expr| Expr::binary(Operator::Maximum, value.clone(), value.opposite());
        if operand.constant().is_some() {
            return Ok(Value::Integer(larger(operand)));
        }
        let (copy, _) = self.reserve("abs", &Type::Int(Range::FULL))?;
        let steps = vec![copy.clone().assigned(None, operand, false), larger(self.load(copy))];
        Ok(Value::Integer(Expr::Sequence(steps)))
    }

    pub(super) fn call_symbol(&mut self, symbol: &Symbol, name: &str, given: &[ast::Expr]) -> Result<Value> {
        let &Symbol::Function(index) = symbol else {
            return Err(Error::input(format!("`{name}` is not a function")));
        };
        let function = &self.program.functions[index];
        expect_arguments(name, function.parameters.len(), given.len())?;
        self.deepest = self.deepest.max(self.depth + function.depth);
        if self.deepest > limits::CALL_NESTING {
            return Err(Error::limit(format!(
                "the nesting of calls exceeds the limit of {} levels",
                limits::CALL_NESTING
            )));
        }
        if function.changes_state {
            self.writes.push(Owner::State);
        }
        let mut arguments = Vec::new();
        let result =
            function.result.is_aggregate().then(|| self.reserve(name, &function.result)).transpose()?;
        arguments.extend(result.iter().map(|(place, _)| Argument::Value(place.address.clone())));
        for (parameter, argument) in function.parameters.iter().zip(given) {
            arguments.push(self.argument(parameter, argument).map_err(|error| error.on_line(argument.line))?);
        }
        let call = Expr::Call(Box::new(Call { function: index, arguments }));
        Ok(match (result, &function.result) {
            (Some((place, _)), _) => Value::Place(Place { address: call, constant: true, ..place }),
            (None, Type::Void) => Value::Nothing(call),
            (None, _) => Value::Integer(call),
        })
    }

    fn argument(&mut self, parameter: &Parameter, argument: &ast::Expr) -> Result<Argument> {
        let Parameter { name, kind, .. } = parameter;
        if parameter.by_reference {
            self.reference(parameter, argument)
        } else if kind.is_aggregate() {
            self.copy_of(argument, kind).map(|(source, ranges)| Argument::Copy(source, ranges.into()))
        } else {
            Ok(Argument::Value(converted(self.integer(argument)?, kind, format!("the parameter `{name}`"))))
        }
    }

    fn reference(&mut self, parameter: &Parameter, argument: &ast::Expr) -> Result<Argument> {
        let Parameter { name, kind, .. } = parameter;
        let place = match self.value(argument)? {
            Value::Place(place) if kind.accepts(&place.kind) => place,
            Value::Integer(value) if parameter.constant && kind.range().is_some() => {
                let (copy, offset) = self.reserve(name, kind)?;
                let steps = vec![copy.assigned(None, value, false), Expr::Frame(offset)];
                return Ok(Argument::Reference(Expr::Sequence(steps), 0));
            }
            other => {
                return Err(other.mismatch(&format!("a variable of type {kind} for the reference `{name}`")));
            }
        };
        if !parameter.written {
            return Ok(Argument::Reference(place.address, 0));
        }
        self.note_write(&place)?;
        // The state's variables keep their own ranges however they are written. A frame's cannot.
        let (wanted, given) = (kind.ranges().unwrap_or_default(), place.kind.ranges().unwrap_or_default());
        if place.owner != Owner::State
            && wanted.iter().zip(given).any(|(wanted, given)| wanted.hull(given) != given)
        {
            return Err(Error::input(format!(
                "the range of `{}` is not that of the reference `{name}`",
                place.name
            )));
        }
        Ok(Argument::Reference(place.address, kind.size()))
    }
}
