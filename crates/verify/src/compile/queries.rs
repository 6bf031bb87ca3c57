//! Queries, and the names that only they can use: the locations and variables of processes.

use super::context::{Budget, Compiler, Setting, Value};
use crate::error::{Error, Result, unknown_name};
use crate::input::{Query, Snippet};
use crate::network::{Network, Process};
use crate::program::{Expr, Formula, Type};
use crate::symbols::Place;
use crate::syntax::ast::{self, Connective, ExprKind, Operator};
use crate::syntax::{Parser, parse, parse_query};

/// The five kinds of query, as what a search must look for.
pub(crate) enum Property {
    /// A state where the formula holds.
    Reach(Formula),
    /// A maximal path on which `avoid` never holds: from the start, or from a state where `after` holds.
    Escape { after: Option<Formula>, avoid: Formula },
}

/// What to look for, and whether finding it means that the query is satisfied.
pub(crate) fn property(network: &Network, query: &Query) -> Result<(Property, bool)> {
    let snippet = Snippet { text: query.text().to_owned(), first_line: query.line, last_line: query.line };
    let formula = |expr| in_query(network, expr, |compiler, expr| compiler.formula(expr));
    Ok(match &parse_query(&snippet)? {
        ast::Query::Possibly(goal) => (Property::Reach(formula(goal)?), true),
        ast::Query::Invariantly(safe) => (Property::Reach(formula(safe)?.negated()), false),
        ast::Query::PotentiallyAlways(kept) => {
            (Property::Escape { after: None, avoid: formula(kept)?.negated() }, true)
        }
        ast::Query::Eventually(goal) => (Property::Escape { after: None, avoid: formula(goal)? }, false),
        ast::Query::LeadsTo(premise, goal) => {
            (Property::Escape { after: Some(formula(premise)?), avoid: formula(goal)? }, false)
        }
    })
}

pub(crate) fn state_formula(network: &Network, text: &str) -> Result<Formula> {
    in_query(network, &expression(text)?, |compiler, expr| compiler.formula(expr))
}

pub(crate) fn integer(network: &Network, text: &str) -> Result<Expr> {
    in_query(network, &expression(text)?, |compiler, expr| compiler.integer(expr))
}

/// An expression for the number of the clock that `text` names.
pub(crate) fn clock(network: &Network, text: &str) -> Result<Expr> {
    in_query(network, &expression(text)?, |compiler, expr| match compiler.value(expr)? {
        Value::Place(place) if matches!(place.kind, Type::Clock) => Ok(compiler.load(place)),
        other => Err(other.mismatch("a clock")),
    })
}

fn expression(text: &str) -> Result<ast::Expr> {
    parse(&Snippet { text: text.to_owned(), first_line: 1, last_line: 1 }, Parser::expression)
}

fn in_query<T>(
    network: &Network,
    expr: &ast::Expr,
    compile: fn(&mut Compiler<'_>, &ast::Expr) -> Result<T>,
) -> Result<T> {
    let budget = Budget::default();
    let mut compiler = Compiler::new(&network.program, &budget, network.scopes.iter().collect());
    (compiler.processes, compiler.setting, compiler.must_unroll) = (&network.processes, Setting::Query, true);
    compiler.empty_families = &network.empty_families;
    compiler.label(expr.line, |compiler| {
        let compiled = compile(compiler, expr)?;
        compiler.forbid_side_effects("a query")?;
        Ok(compiled)
    })
}

fn member(process: &Process, name: &str) -> Result<Value> {
    if let Some(index) = process.locations.iter().position(|location| location.name == name) {
        return Ok(Value::Integer(Expr::binary(
            Operator::Equal,
            Expr::Variable(process.variable),
            Expr::Constant(index as i32),
        )));
    }
    process.names.get(name).ok_or_else(|| no_member(process, name))?.clone().into_value(name)
}

fn no_member(process: &Process, name: &str) -> Error {
    let known = process.locations.iter().map(|location| &location.name).chain(process.names.keys());
    unknown_name(
        format!("`{}` has no location or variable `{name}`", process.name),
        name,
        known.map(String::as_str),
    )
}

impl<'a> Compiler<'a> {
    /// `record.name`, if `record` is a process.
    pub(super) fn process_member(&mut self, record: &ast::Expr, name: &str) -> Result<Option<Value>> {
        self.for_process(record, |_, process| member(process, name))
    }

    pub(super) fn member_call(
        &mut self,
        record: &ast::Expr,
        name: &str,
        arguments: &[ast::Expr],
    ) -> Result<Value> {
        let call = self.for_process(record, |compiler, process| {
            compiler.call_symbol(
                process.names.get(name).ok_or_else(|| no_member(process, name))?,
                name,
                arguments,
            )
        })?;
        call.ok_or_else(|| {
            Error::input(format!("only a process in a query can be asked for a function `{name}`"))
        })
    }

    /// Compiles `part` of the process that `record` names, or of each that it may name.
    fn for_process(
        &mut self,
        record: &ast::Expr,
        mut part: impl FnMut(&mut Self, &'a Process) -> Result<Value>,
    ) -> Result<Option<Value>> {
        let (family, arguments) = match &record.kind {
            ExprKind::Name(family) => (family, &[][..]),
            ExprKind::Call(family, arguments) => (family, arguments.as_slice()),
            _ => return Ok(None),
        };
        let members: Vec<&Process> =
            self.processes.iter().filter(|process| process.family == *family).collect();
        let Some(&first) = members.first() else { return self.for_empty_family(family) };
        if first.arguments.len() != arguments.len() {
            return Err(Error::input(format!("name a process of `{family}` as in `{}`", first.name)));
        }
        let arguments: Vec<Expr> =
            arguments.iter().map(|argument| self.integer(argument)).collect::<Result<_>>()?;
        let missing = || {
            format!(
                "the arguments name no process of `{family}`, which runs from `{}` to `{}`",
                first.name,
                members[members.len() - 1].name
            )
        };
        let mut cases = Vec::new();
        if let Some(values) = arguments.iter().map(Expr::constant).collect::<Option<Vec<_>>>() {
            match members.iter().find(|process| process.arguments == values) {
                Some(process) => return part(self, process).map(Some),
                // Under a quantifier, a condition may well keep `P(i + 1)` from being evaluated.
                None if self.is_quantified() => cases.push((Expr::Constant(0), part(self, first)?)),
                None => return Err(Error::input(missing())),
            }
        } else {
            self.budget.spend(members.len() * arguments.len())?;
            for process in &members {
                let equal = |(argument, value): (&Expr, &i32)| {
                    Expr::binary(Operator::Equal, argument.clone(), Expr::Constant(*value))
                };
                let chosen = Expr::logic(
                    Connective::And,
                    arguments.iter().zip(&process.arguments).map(equal).collect(),
                );
                cases.push((chosen, part(self, process)?));
            }
        }
        self.one_of(cases, Expr::Fail(missing().into())).map(Some)
    }

    /// Whether a query's quantifier encloses the current expression. Nothing else binds a name in a query.
    fn is_quantified(&self) -> bool {
        !self.locals.is_empty()
    }

    /// Naming a process of a family without any is an error, unless a quantifier's condition passes over it.
    fn for_empty_family(&self, family: &str) -> Result<Option<Value>> {
        if !self.empty_families.iter().any(|empty| empty == family) {
            return Ok(None);
        }
        let cause = format!("there is no process of `{family}`, since the range of a parameter is empty");
        if !self.is_quantified() {
            return Err(Error::input(cause));
        }
        Ok(Some(Value::Integer(Expr::Fail(cause.into()))))
    }

    /// The value whose condition holds.
    fn one_of(&self, cases: Vec<(Expr, Value)>, otherwise: Expr) -> Result<Value> {
        let shape = match &cases[0].1 {
            Value::Place(place) if place.kind.range().is_none() => Some(place.clone()),
            _ => None,
        };
        let cases = cases.into_iter().map(|(condition, value)| match (value, &shape) {
            (Value::Place(place), Some(shape)) if shape.kind.accepts(&place.kind) => {
                Ok((condition, place.address))
            }
            (other, Some(shape)) => Err(other.mismatch(&shape.kind.to_string())),
            (other, None) => Ok((condition, self.as_integer(other)?)),
        });
        let chosen = Expr::Cases(cases.collect::<Result<_>>()?, Box::new(otherwise));
        Ok(match shape {
            Some(shape) => Value::Place(Place { address: chosen, ..shape }),
            None => Value::Integer(chosen),
        })
    }
}
