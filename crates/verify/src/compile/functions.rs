//! Functions and their statements.

use super::calls::converted;
use super::context::{Compiler, Setting, declared_twice};
use crate::error::{Error, Result};
use crate::program::{Expr, Function, Parameter, Range, Statement, StatementKind, Type};
use crate::symbols::{Owner, Place, Symbol};
use crate::syntax::ast::{self, Declarator, Initialiser};

struct Body<'a> {
    compiler: Compiler<'a>,
    name: &'a str,
    result: Type,
    /// Where the current block's names start among the compiler's locals.
    block_start: usize,
    in_loop: bool,
}

pub(super) fn function<'a>(mut compiler: Compiler<'a>, source: &'a ast::Function) -> Result<Function> {
    compiler.setting = Setting::Function(&source.name);
    let (result, _) = compiler.base_type(&source.result)?;
    if !matches!(result, Type::Void) && result.ranges().is_none() {
        return Err(Error::unsupported("functions that return a clock or a channel"));
    }
    let mut body = Body { compiler, name: &source.name, result, block_start: 0, in_loop: false };
    let mut parameters = body.parameters(&source.parameters)?;
    let statement = body.statement(&source.body)?;
    let Body { compiler, result, .. } = body;
    for (index, parameter) in parameters.iter_mut().enumerate() {
        parameter.written = compiler.writes.contains(&Owner::Parameter(index));
    }
    Ok(Function {
        name: source.name.clone(),
        line: source.result.line,
        result,
        parameters,
        frame: compiler.frame,
        body: statement,
        changes_state: compiler.writes.contains(&Owner::State),
        depth: compiler.deepest,
    })
}

impl Body<'_> {
    fn parameters(&mut self, sources: &[ast::Parameter]) -> Result<Vec<Parameter>> {
        let mut parameters = Vec::new();
        for source in sources {
            let (base, qualifiers) = self.compiler.base_type(&source.base)?;
            let kind = self.compiler.declared_type(&base, &source.declarator)?;
            let (name, constant) = (source.declarator.name.clone(), qualifiers.constant);
            let by_reference = source.by_reference || kind.ranges().is_none();
            parameters.push(Parameter { name, kind, by_reference, constant, written: false });
        }
        // The caller fills the frame from its start: the address for an array or struct result, then these.
        self.compiler.frame = self.result.is_aggregate().into();
        for (index, declarator) in sources.iter().map(|source| &source.declarator).enumerate() {
            let Parameter { name, kind, by_reference, constant, .. } = &parameters[index];
            let (mut place, offset) =
                self.compiler.reserve(name, if *by_reference { &Type::Bool } else { kind })?;
            if *by_reference {
                (place.address, place.owner) =
                    (Expr::Local(offset, Range::ON_STACK), Owner::Parameter(index));
            }
            self.declare(
                declarator,
                Symbol::Place(Place { kind: kind.clone(), constant: *constant, ..place }),
            )?;
        }
        Ok(parameters)
    }

    fn declare(&mut self, declarator: &Declarator, symbol: Symbol) -> Result<()> {
        if self.compiler.locals[self.block_start..].iter().any(|(name, _)| *name == declarator.name) {
            return Err(declared_twice(&declarator.name).on_line(declarator.line));
        }
        self.compiler.locals.push((declarator.name.clone(), symbol));
        Ok(())
    }

    fn statement(&mut self, source: &ast::Statement) -> Result<Statement> {
        self.compiler.depth += 1;
        let kind = match &source.kind {
            ast::StatementKind::Variables(variables) => self.variables(variables),
            ast::StatementKind::Types(types) => self.types(types),
            ast::StatementKind::Block(statements) => self.block(statements),
            ast::StatementKind::Evaluate(list) => self.effects(list).map(StatementKind::Evaluate),
            ast::StatementKind::If(arms, otherwise) => self.branches(arms, otherwise.as_deref()),
            ast::StatementKind::Loop(repeated) => self.repeat(repeated, source.line),
            ast::StatementKind::Each(binding, body) => self.each(binding, body),
            ast::StatementKind::Return(value) => self.result(value.as_ref()).map(StatementKind::Return),
            ast::StatementKind::Assert(condition) => self.assertion(condition),
            ast::StatementKind::Break if self.in_loop => Ok(StatementKind::Break),
            ast::StatementKind::Continue if self.in_loop => Ok(StatementKind::Continue),
            _ => Err(Error::input("`break` and `continue` belong inside a loop")),
        };
        self.compiler.deepest = self.compiler.deepest.max(self.compiler.depth);
        self.compiler.depth -= 1;
        Ok(Statement { kind: kind.map_err(|error| error.on_line(source.line))?, line: source.line })
    }

    fn block(&mut self, sources: &[ast::Statement]) -> Result<StatementKind> {
        let outer = std::mem::replace(&mut self.block_start, self.compiler.locals.len());
        let mut statements = Vec::new();
        for source in sources {
            statements.push(self.statement(source)?);
        }
        self.compiler.locals.truncate(std::mem::replace(&mut self.block_start, outer));
        Ok(StatementKind::Block(statements))
    }

    /// The body of a branch or loop, whose declarations end with it.
    fn inner(&mut self, source: &ast::Statement, is_loop: bool) -> Result<Statement> {
        let (locals, in_loop) = (self.compiler.locals.len(), self.in_loop);
        self.in_loop |= is_loop;
        let statement = self.statement(source);
        self.compiler.locals.truncate(locals);
        self.in_loop = in_loop;
        statement
    }

    fn effects(&mut self, list: &[ast::Expr]) -> Result<Expr> {
        list.iter().map(|expr| self.compiler.effect(expr)).collect::<Result<_>>().map(Expr::Sequence)
    }

    fn types(&mut self, types: &ast::Variables) -> Result<StatementKind> {
        let (base, qualifiers) = self.compiler.base_type(&types.base)?;
        for declarator in &types.declarators {
            let kind = self.compiler.declared_type(&base, declarator)?;
            self.declare(declarator, Symbol::Type(kind, qualifiers))?;
        }
        Ok(StatementKind::Block(Vec::new()))
    }

    fn variables(&mut self, variables: &ast::Variables) -> Result<StatementKind> {
        let (base, qualifiers) = self.compiler.base_type(&variables.base)?;
        let mut statements = Vec::new();
        for declarator in &variables.declarators {
            let kind = self.compiler.declared_type(&base, declarator)?;
            if kind.ranges().is_none() {
                return Err(Error::input("a function cannot declare a clock or a channel"));
            }
            let (place, offset) = self.compiler.reserve(&declarator.name, &kind)?;
            let start = match &declarator.initialiser {
                Some(initialiser) => StatementKind::Evaluate(self.compiler.initialise(&place, initialiser)?),
                None => StatementKind::Clear(offset..offset + kind.size()),
            };
            statements.push(Statement { kind: start, line: declarator.line });
            let folded = match (&declarator.initialiser, &kind) {
                (Some(Initialiser::Value(value)), Type::Int(_)) if qualifiers.constant => {
                    self.compiler.integer(value)?.constant()
                }
                _ => None,
            };
            let variable = Symbol::Place(Place { constant: qualifiers.constant, ..place });
            self.declare(declarator, folded.map_or(variable, Symbol::Constant))?;
        }
        Ok(StatementKind::Block(statements))
    }

    fn branches(
        &mut self,
        arms: &[(ast::Expr, ast::Statement)],
        otherwise: Option<&ast::Statement>,
    ) -> Result<StatementKind> {
        let mut compiled = Vec::new();
        for (condition, statement) in arms {
            compiled.push((self.compiler.integer(condition)?, self.inner(statement, false)?));
        }
        if let Some(statement) = otherwise {
            compiled.push((Expr::Constant(1), self.inner(statement, false)?));
        }
        Ok(StatementKind::If(compiled))
    }

    fn repeat(&mut self, source: &ast::Loop, line: u32) -> Result<StatementKind> {
        let start = StatementKind::Evaluate(self.effects(&source.start)?);
        let condition =
            source.condition.as_ref().map(|condition| self.compiler.integer(condition)).transpose()?;
        let repeated = StatementKind::Loop {
            condition: condition.unwrap_or(Expr::Constant(1)),
            step: self.effects(&source.step)?,
            body: Box::new(self.inner(&source.body, true)?),
            body_first: source.body_first,
        };
        Ok(StatementKind::Block([start, repeated].map(|kind| Statement { kind, line }).into()))
    }

    fn each(&mut self, binding: &ast::Binding, body: &ast::Statement) -> Result<StatementKind> {
        let domain = self.compiler.domain(&binding.domain)?;
        let (place, offset) = self.compiler.reserve(&binding.name, &Type::Int(domain))?;
        self.compiler.locals.push((binding.name.clone(), Symbol::Place(place)));
        let body = Box::new(self.inner(body, true)?);
        self.compiler.locals.pop();
        Ok(StatementKind::Each { offset, domain, body })
    }

    fn result(&mut self, value: Option<&ast::Expr>) -> Result<Expr> {
        let name = self.name;
        match (value, &self.result) {
            (None, Type::Void) => Ok(Expr::Constant(0)),
            (Some(_), Type::Void) => {
                Err(Error::input(format!("`{name}` is `void`, and cannot return a value")))
            }
            (None, _) => Err(Error::input(format!("`{name}` must return a value"))),
            (Some(value), kind) if kind.is_aggregate() => {
                let (source, ranges) = self.compiler.copy_of(value, kind)?;
                let target = Box::new(Expr::Local(0, Range::ON_STACK));
                Ok(Expr::Copy { target, source: Box::new(source), ranges: ranges.into() })
            }
            (Some(value), kind) => {
                Ok(converted(self.compiler.integer(value)?, kind, format!("the result of `{name}`")))
            }
        }
    }

    fn assertion(&mut self, condition: &ast::Expr) -> Result<StatementKind> {
        let failure = Expr::Fail(format!("an assertion in `{}` failed", self.name).into());
        Ok(StatementKind::Evaluate(Expr::conditional(
            self.compiler.integer(condition)?,
            Expr::Constant(0),
            failure,
        )))
    }
}
