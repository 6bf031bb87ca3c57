//! The statements of a function's body.

use super::ast::{Expr, Loop, Statement, StatementKind};
use super::parser::Parser;
use crate::error::{Error, Result};

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Result<Statement> {
        let line = self.line();
        let mut statements = Vec::new();
        self.expect("{")?;
        while !self.at_end() && self.text(0) != "}" {
            statements.push(self.statement()?);
        }
        self.expect("}")?;
        Ok(Statement { kind: StatementKind::Block(statements), line })
    }

    fn statement(&mut self) -> Result<Statement> {
        let line = self.line();
        let kind = self.nested(|parser| match parser.text(0) {
            "{" => parser.block().map(|block| block.kind),
            "if" => parser.conditional(),
            "for" => parser.for_loop(),
            "while" | "do" => parser.while_loop(),
            _ => parser.simple_statement(),
        })?;
        Ok(Statement { kind, line })
    }

    fn simple_statement(&mut self) -> Result<StatementKind> {
        let kind = if self.accept("return") {
            StatementKind::Return(if self.text(0) == ";" { None } else { Some(self.expression()?) })
        } else if self.accept("assert") {
            StatementKind::Assert(self.expression()?)
        } else if self.accept("break") {
            StatementKind::Break
        } else if self.accept("continue") {
            StatementKind::Continue
        } else if self.text(0) == "switch" && self.text(1) == "(" {
            return Err(Error::unsupported("`switch` statements"));
        } else if self.text(0) == "typedef" {
            return self.type_definitions().map(StatementKind::Types);
        } else if self.at_type() {
            let base = self.type_name()?;
            return self.variables(base).map(StatementKind::Variables);
        } else {
            StatementKind::Evaluate(self.expressions_before(";")?)
        };
        self.expect(";")?;
        Ok(kind)
    }

    /// The keyword at the cursor, then a condition in brackets.
    fn condition(&mut self, keyword: &str) -> Result<Expr> {
        self.expect(keyword)?;
        self.between("(", ")", Self::expression)
    }

    fn conditional(&mut self) -> Result<StatementKind> {
        let mut arms = Vec::new();
        loop {
            arms.push((self.condition("if")?, self.statement()?));
            if !self.accept("else") {
                return Ok(StatementKind::If(arms, None));
            }
            if self.text(0) != "if" {
                return Ok(StatementKind::If(arms, Some(Box::new(self.statement()?))));
            }
        }
    }

    fn for_loop(&mut self) -> Result<StatementKind> {
        self.advance();
        if self.text(2) == ":" {
            let binding = self.between("(", ")", Self::binding)?;
            return Ok(StatementKind::Each(binding, Box::new(self.statement()?)));
        }
        let start = self.between("(", ";", |parser| parser.expressions_before(";"))?;
        let condition = if self.text(0) == ";" { None } else { Some(self.expression()?) };
        let step = self.between(";", ")", |parser| parser.expressions_before(")"))?;
        let body = self.statement()?;
        Ok(StatementKind::Loop(Box::new(Loop { start, condition, step, body, body_first: false })))
    }

    fn while_loop(&mut self) -> Result<StatementKind> {
        let first = if self.accept("do") { Some(self.statement()?) } else { None };
        let condition = Some(self.condition("while")?);
        let body_first = first.is_some();
        let body = match first {
            Some(body) => self.expect(";").map(|()| body)?,
            None => self.statement()?,
        };
        Ok(StatementKind::Loop(Box::new(Loop {
            start: Vec::new(),
            condition,
            step: Vec::new(),
            body,
            body_first,
        })))
    }
}
