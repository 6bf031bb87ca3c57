//! A precedence-climbing parser that writes postfix.

use std::ops::Range;

use super::lexer::{Spanned, Token, tokens};
use super::{Action, Binary, Expression, Kind, Quantity, Statement, Term};
use crate::error::{ModelError, Result};
use crate::text::Text;
use crate::time::Unit;

/// How deep brackets, calls and `if`s may nest. Long sums do not nest, and have no limit.
const NESTING_LIMIT: usize = 256;

/// The levels of precedence. A higher one binds more tightly.
const LOOSEST: u8 = 0;
const OR: u8 = 1;
const AND: u8 = 2;
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SUM: u8 = 5;
const PRODUCT: u8 = 6;
const NEGATE: u8 = 7;
const POWER: u8 = 8;

fn precedence(operator: Binary) -> u8 {
    match operator {
        Binary::Or => OR,
        Binary::And => AND,
        Binary::Less
        | Binary::LessOrEqual
        | Binary::Greater
        | Binary::GreaterOrEqual
        | Binary::Equal
        | Binary::NotEqual => COMPARISON,
        Binary::Add | Binary::Subtract => SUM,
        Binary::Multiply | Binary::Divide => PRODUCT,
        Binary::Power => POWER,
    }
}

pub(super) struct Parser<'t> {
    text: &'t Text,
    tokens: Vec<Spanned<'t>>,
    /// The index of the next token. It never rests past [`Token::End`].
    next: usize,
    depth: usize,
    /// The expression that is being parsed, so far.
    terms: Expression,
}

impl<'t> Parser<'t> {
    pub(super) fn new(text: &'t Text, has_statements: bool) -> Result<Self> {
        Ok(Self { text, tokens: tokens(text, has_statements)?, next: 0, depth: 0, terms: Vec::new() })
    }

    pub(super) fn whole_quantity(mut self) -> Result<Quantity> {
        let quantity = self.quantity()?;
        self.expect(Token::End, "an operator or the end")?;
        Ok(quantity)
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
        // `emit` is not reserved, so `emit = 1` is an assignment.
        if self.peek() == Token::Word("emit") && self.tokens[self.next + 1].token != Token::Assign {
            self.next += 1;
            return self.emission();
        }
        let target_range = self.range();
        let target = self.name("a statement, such as `x = 1`")?;
        self.expect(Token::Assign, "`=`")
            .map_err(|fault| fault.help(format!("write `{target} = …`, or `emit {target}`")))?;
        Ok(Statement { target, target_range, action: Action::Assign(self.expression()?) })
    }

    /// What follows `emit`: a name, perhaps `(value)`, and perhaps `after delay`.
    fn emission(&mut self) -> Result<Statement> {
        let target_range = self.range();
        let target = self.name("the name of an event")?;
        let mut value = None;
        if self.eat(Token::Open) {
            value = Some(self.expression()?);
            self.close()?;
        }
        let delay = if self.eat(Token::Word("after")) { Some(self.quantity()?) } else { None };
        Ok(Statement { target, target_range, action: Action::Emit { value, delay } })
    }

    fn quantity(&mut self) -> Result<Quantity> {
        let start = self.range().start;
        let amount = self.expression()?;
        // No word can go on with an expression, so a word here must be a unit.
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
            let level = precedence(operator);
            if level < least {
                break;
            }
            self.next += 1;
            // Asking one level more of the right operand groups a - b - c as (a - b) - c. A power asks less,
            // which groups a^b^c as a^(b^c).
            self.climb(if operator == Binary::Power { NEGATE } else { level + 1 })?;
            self.push(Kind::Binary(operator), start);
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        let start = self.range().start;
        let token = self.peek();
        self.next += 1;
        let kind = match token {
            Token::Number(number) => Kind::Number(number),
            // A plus sign and brackets add no term of their own.
            Token::Binary(Binary::Add) => return self.climb(NEGATE),
            Token::Binary(Binary::Subtract) => {
                self.climb(NEGATE)?;
                Kind::Negate
            }
            Token::Not => {
                self.climb(NOT)?;
                Kind::Not
            }
            Token::Open => {
                self.climb(LOOSEST)?;
                return self.close();
            }
            Token::Word("if") => self.choice()?,
            Token::Word(word @ ("true" | "false")) => Kind::Boolean(word == "true"),
            Token::Word(function) if self.eat(Token::Open) => self.call(function)?,
            Token::Word(name) if name != "then" && name != "else" => Kind::Name(name.to_owned()),
            Token::Quoted(name) => Kind::Name(name.to_owned()),
            _ => {
                // Step back, so that the message points at this token.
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
        self.climb(LOOSEST)?;
        Ok(Kind::If)
    }

    fn call(&mut self, function: &str) -> Result<Kind> {
        if let "pre" | "present" = function {
            let name = self.name("a name")?;
            self.close()?;
            return Ok(if function == "pre" { Kind::Pre(name) } else { Kind::Present(name) });
        }
        let mut count = 0;
        let mut doubtful_comma = None;
        // A call may have no operands, but a comma must be followed by one.
        while self.peek() != Token::Close || count > 0 {
            self.climb(LOOSEST)?;
            count += 1;
            if doubtful_comma.is_none() && self.is_at_decimal_comma() {
                doubtful_comma = Some(self.next);
            }
            if !self.eat(Token::Comma) {
                break;
            }
        }
        // min and max take any number of operands, so a decimal comma would pass unseen.
        let usual_count = match function {
            "clamp" | "delay" => 3,
            "min" | "max" | "mod" | "atan2" => 2,
            _ if super::RESERVED_FUNCTIONS.contains(&function) => 1,
            // Any other name may be a table of two arguments.
            _ => 2,
        };
        if let Some(comma) = doubtful_comma
            && count > usual_count
        {
            self.next = comma;
            return Err(self.unexpected("a decimal point, or a space after the comma"));
        }
        self.close()?;
        Ok(Kind::Call(function.to_owned(), count))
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
        self.tokens[self.next].token
    }

    fn range(&self) -> Range<usize> {
        self.tokens[self.next].range.clone()
    }

    /// From `start` to the end of the last token that was taken.
    fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.next - 1].range.end
    }

    fn push(&mut self, kind: Kind, start: usize) {
        self.terms.push(Term { kind, range: self.since(start) });
    }

    /// Takes the next token if it is `token`, and returns whether it was.
    fn eat(&mut self, token: Token<'_>) -> bool {
        let is_next = self.peek() == token;
        if is_next && token != Token::End {
            self.next += 1;
        }
        is_next
    }

    fn expect(&mut self, token: Token<'_>, what: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(what)) }
    }

    /// Whether the next token is a comma between two numbers, with no space on either side.
    fn is_at_decimal_comma(&self) -> bool {
        let Some([whole, comma, fraction]) = self.tokens.get(self.next.saturating_sub(1)..self.next + 2)
        else {
            return false;
        };
        matches!(
            (whole.token, comma.token, fraction.token),
            (Token::Number(_), Token::Comma, Token::Number(_))
        ) && whole.range.end + 1 == fraction.range.start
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
