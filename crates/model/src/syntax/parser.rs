//! A precedence-climbing parser that writes postfix.

use std::ops::Range;

use super::lexer::{Spanned, Token, tokens};
use super::{Action, Binary, Expression, Kind, Quantity, Statement, Term};
use crate::error::{ModelError, Result};
use crate::text::Text;
use crate::time::Unit;

/// How deep brackets, calls and `if`s may nest. Long sums do not nest, and have no limit.
const NESTING_LIMIT: usize = 256;

/// How tightly each kind of operator binds.
const LOOSEST: u8 = 0;
const NOT: u8 = 3;
const NEGATE: u8 = 7;

/// How tightly an operator binds, and the least that may stand to its right.
fn binding(operator: Binary) -> (u8, u8) {
    match operator {
        Binary::Or => (1, 2),
        Binary::And => (2, 3),
        Binary::Less
        | Binary::LessOrEqual
        | Binary::Greater
        | Binary::GreaterOrEqual
        | Binary::Equal
        | Binary::NotEqual => (4, 5),
        Binary::Add | Binary::Subtract => (5, 6),
        Binary::Multiply | Binary::Divide => (6, 7),
        Binary::Power => (8, NEGATE),
    }
}

pub(super) struct Parser<'t> {
    text: &'t Text,
    tokens: Vec<Spanned<'t>>,
    next: usize,
    depth: usize,
    terms: Expression,
}

impl<'t> Parser<'t> {
    pub(super) fn new(text: &'t Text, has_statements: bool) -> Result<Self> {
        Ok(Self { text, tokens: tokens(text, has_statements)?, next: 0, depth: 0, terms: Vec::new() })
    }

    pub(super) fn whole_quantity(mut self) -> Result<Quantity> {
        let quantity = self.quantity()?;
        self.expect(Token::End, "an operator or the end").map(|()| quantity)
    }

    pub(super) fn statements(mut self) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        loop {
            while self.eat(Token::Separator) {}
            if self.peek() == Token::End {
                return Ok(statements);
            }
            statements.push(self.statement()?);
            if self.peek() != Token::End {
                self.expect(Token::Separator, "an operator, `;` or the end")?;
            }
        }
    }

    fn statement(&mut self) -> Result<Statement> {
        let emits = self.peek() == Token::Word("emit")
            && self.tokens[self.next + 1].0 != Token::Assign
            && self.eat(self.peek());
        let target_range = self.range();
        let target =
            self.name(if emits { "the name of an event" } else { "a statement, such as `x = 1`" })?;
        let action = if emits {
            let value = self
                .eat(Token::Open)
                .then(|| self.expression().and_then(|value| self.close().map(|()| value)))
                .transpose()?;
            Action::Emit {
                value,
                delay: self.eat(Token::Word("after")).then(|| self.quantity()).transpose()?,
            }
        } else {
            self.expect(Token::Assign, "`=`")
                .map_err(|fault| fault.help(format!("write `{target} = …`, or `emit {target}`")))?;
            Action::Assign(self.expression()?)
        };
        Ok(Statement { target, target_range, action })
    }

    fn quantity(&mut self) -> Result<Quantity> {
        let (start, amount) = (self.range().start, self.expression()?);
        let unit = match self.peek() {
            Token::Word(word) => {
                let unit = Unit::named(word)
                    .map_err(|help| self.unexpected("an operator, a unit or the end").help(help))?;
                self.next += 1;
                Some(unit)
            }
            _ => None,
        };
        Ok(Quantity { amount, unit, range: self.since(start) })
    }

    fn expression(&mut self) -> Result<Expression> {
        self.climb(LOOSEST)?;
        Ok(std::mem::take(&mut self.terms))
    }

    /// Parses operands that are joined by operators which bind at least as tightly as `least`.
    fn climb(&mut self, least: u8) -> Result<()> {
        self.depth += 1;
        if self.depth > NESTING_LIMIT {
            let message = format_args!("this expression is nested deeper than the limit of {NESTING_LIMIT}");
            return Err(ModelError::at(&self.text.part(self.range()), message));
        }
        let start = self.range().start;
        self.operand()?;
        while let Token::Binary(operator) = self.peek() {
            let (tightness, right) = binding(operator);
            if tightness < least {
                break;
            }
            self.next += 1;
            self.climb(right)?;
            self.push(Kind::Binary(operator), start);
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        let (start, token) = (self.range().start, self.peek());
        self.next += 1;
        let kind = match token {
            Token::Number(number) => Kind::Number(number),
            Token::Binary(Binary::Add) => return self.climb(NEGATE),
            Token::Binary(Binary::Subtract) => self.climb(NEGATE).map(|()| Kind::Negate)?,
            Token::Not => self.climb(NOT).map(|()| Kind::Not)?,
            Token::Open => return self.climb(LOOSEST).and_then(|()| self.close()),
            Token::Word("if") => self.choice()?,
            Token::Word(word @ ("true" | "false")) => Kind::Boolean(word == "true"),
            Token::Word(function) if self.eat(Token::Open) => self.call(function)?,
            Token::Word(name) if name != "then" && name != "else" => Kind::Name(name.to_owned()),
            Token::Quoted(name) => Kind::Name(name.to_owned()),
            _ => {
                self.next -= 1;
                return Err(self.unexpected("a number, a name or `(`"));
            }
        };
        self.push(kind, start);
        Ok(())
    }

    fn choice(&mut self) -> Result<Kind> {
        self.climb(LOOSEST)?;
        self.expect(Token::Word("then"), "`then`")?;
        self.climb(LOOSEST)?;
        self.expect(Token::Word("else"), "`else`")?;
        self.climb(LOOSEST).map(|()| Kind::If)
    }

    fn call(&mut self, function: &str) -> Result<Kind> {
        if let "pre" | "present" = function {
            let name = self.name("a name")?;
            self.close()?;
            return Ok(if function == "pre" { Kind::Pre(name) } else { Kind::Present(name) });
        }
        let (mut count, mut doubtful_comma) = (0, None);
        while self.peek() != Token::Close || count > 0 {
            self.climb(LOOSEST)?;
            count += 1;
            doubtful_comma = doubtful_comma.or(self.is_at_decimal_comma().then_some(self.next));
            if !self.eat(Token::Comma) {
                break;
            }
        }
        // min and max take any number of operands, so a decimal comma would pass unseen.
        let fits = match function {
            "clamp" => 3,
            "min" | "max" | "mod" | "atan2" => 2,
            _ => 1,
        };
        if let Some(comma) = doubtful_comma.filter(|_| count > fits) {
            self.next = comma;
            return Err(self.unexpected("a decimal point, or a space after the comma"));
        }
        self.close().map(|()| Kind::Call(function.to_owned(), count))
    }

    fn name(&mut self, what: &str) -> Result<String> {
        let (Token::Word(name) | Token::Quoted(name)) = self.peek() else {
            return Err(self.unexpected(what));
        };
        self.next += 1;
        Ok(name.to_owned())
    }

    fn close(&mut self) -> Result<()> {
        self.expect(Token::Close, "`)`")
    }

    fn peek(&self) -> Token<'t> {
        self.tokens[self.next].0
    }

    fn range(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.next - 1].1.end
    }

    fn push(&mut self, kind: Kind, start: usize) {
        self.terms.push(Term { kind, range: self.since(start) });
    }

    fn eat(&mut self, token: Token<'_>) -> bool {
        let is_next = self.peek() == token;
        self.next += usize::from(is_next && token != Token::End);
        is_next
    }

    fn expect(&mut self, token: Token<'_>, what: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(what)) }
    }

    fn is_at_decimal_comma(&self) -> bool {
        matches!(
            self.tokens.get(self.next.saturating_sub(1)..self.next + 2),
            Some([(Token::Number(_), whole), (Token::Comma, _), (Token::Number(_), fraction)]) if whole.end + 1 == fraction.start
        )
    }

    fn unexpected(&self, what: &str) -> ModelError {
        let found = match self.peek() {
            Token::End => "the end".to_owned(),
            Token::Separator => "the end of the statement".to_owned(),
            _ => format!("`{}`", &self.text.text[self.range()]),
        };
        let fault =
            ModelError::at(&self.text.part(self.range()), format_args!("expected {what}, found {found}"));
        match self.peek() {
            _ if self.is_at_decimal_comma() => {
                fault.help("this looks like a decimal comma; write a point, as in 0.5")
            }
            Token::Assign => fault.help("to compare, write `==`"),
            _ => fault,
        }
    }
}
