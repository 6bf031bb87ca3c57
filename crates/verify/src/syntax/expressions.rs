//! Expressions, by precedence climbing. The levels are those of UPPAAL's language reference.

use super::ast::{Binding, Connective, Expr, ExprKind, Operator, Quantifier, Sign};
use super::lexer::Token;
use super::parser::{Parser, too_deep};
use crate::error::{Error, Result};
use crate::limits;

#[derive(Clone, Copy)]
enum Infix {
    Assign(Option<Operator>),
    Conditional,
    Logic(Connective),
    Imply,
    Xor,
    Sum(Sign),
    Binary(Operator),
}

const ASSIGNMENT: u8 = 1;
const PREFIX: u8 = 15;

fn infix(text: &str) -> Option<(u8, Infix)> {
    let compound = |operator| (ASSIGNMENT, Infix::Assign(Some(operator)));
    Some(match text {
        "=" | ":=" => (ASSIGNMENT, Infix::Assign(None)),
        "+=" => compound(Operator::Add),
        "-=" => compound(Operator::Subtract),
        "*=" => compound(Operator::Multiply),
        "/=" => compound(Operator::Divide),
        "%=" => compound(Operator::Remainder),
        "&=" => compound(Operator::BitAnd),
        "|=" => compound(Operator::BitOr),
        "^=" => compound(Operator::BitXor),
        "<<=" => compound(Operator::ShiftLeft),
        ">>=" => compound(Operator::ShiftRight),
        "?" => (2, Infix::Conditional),
        "||" | "or" => (3, Infix::Logic(Connective::Or)),
        "imply" => (3, Infix::Imply),
        "xor" => (3, Infix::Xor),
        "&&" | "and" => (4, Infix::Logic(Connective::And)),
        "|" => (5, Infix::Binary(Operator::BitOr)),
        "^" => (6, Infix::Binary(Operator::BitXor)),
        "&" => (7, Infix::Binary(Operator::BitAnd)),
        "==" => (8, Infix::Binary(Operator::Equal)),
        "!=" => (8, Infix::Binary(Operator::NotEqual)),
        "<" => (9, Infix::Binary(Operator::Less)),
        "<=" | "=<" => (9, Infix::Binary(Operator::LessOrEqual)),
        ">" => (9, Infix::Binary(Operator::Greater)),
        ">=" | "=>" => (9, Infix::Binary(Operator::GreaterOrEqual)),
        "<?" => (10, Infix::Binary(Operator::Minimum)),
        ">?" => (10, Infix::Binary(Operator::Maximum)),
        "<<" => (11, Infix::Binary(Operator::ShiftLeft)),
        ">>" => (11, Infix::Binary(Operator::ShiftRight)),
        "+" => (12, Infix::Sum(Sign::Plus)),
        "-" => (12, Infix::Sum(Sign::Minus)),
        "*" => (13, Infix::Binary(Operator::Multiply)),
        "/" => (13, Infix::Binary(Operator::Divide)),
        "%" => (13, Infix::Binary(Operator::Remainder)),
        "**" => (14, Infix::Binary(Operator::Power)),
        _ => return None,
    })
}

fn tallest(list: &[Expr]) -> u32 {
    list.iter().map(|expr| expr.height).max().unwrap_or(0)
}

impl Expr {
    pub(crate) fn number(value: i32, line: u32) -> Self {
        Self { kind: ExprKind::Number(value), line, height: 1 }
    }

    /// A node whose tallest child has the height `below`.
    fn node(kind: ExprKind, line: u32, below: u32) -> Result<Self> {
        if below >= limits::NESTING { Err(too_deep()) } else { Ok(Self { kind, line, height: below + 1 }) }
    }

    fn negated(self) -> Result<Self> {
        let (line, below) = (self.line, self.height);
        Self::node(ExprKind::Not(Box::new(self)), line, below)
    }

    /// `++` or `--`.
    fn stepped(self, symbol: &str, postfix: bool) -> Result<Self> {
        let (line, below) = (self.line, self.height);
        let operator = Some(if symbol == "++" { Operator::Add } else { Operator::Subtract });
        let value = Box::new(Self::number(1, line));
        Self::node(ExprKind::Assign { operator, target: Box::new(self), value, postfix }, line, below)
    }

    pub(super) fn connected(mut self, connective: Connective, right: Self) -> Result<Self> {
        let line = self.line;
        if let ExprKind::Logic(same, parts) = &mut self.kind
            && *same == connective
        {
            let below = (self.height - 1).max(right.height);
            parts.push(right);
            return Self::node(self.kind, line, below);
        }
        let below = self.height.max(right.height);
        Self::node(ExprKind::Logic(connective, vec![self, right]), line, below)
    }

    fn summed(mut self, sign: Sign, right: Self) -> Result<Self> {
        let line = self.line;
        if let ExprKind::Sum(terms) = &mut self.kind {
            let below = (self.height - 1).max(right.height);
            terms.push((sign, right));
            return Self::node(self.kind, line, below);
        }
        let below = self.height.max(right.height);
        Self::node(ExprKind::Sum(vec![(Sign::Plus, self), (sign, right)]), line, below)
    }

    fn binary(self, operator: Operator, right: Self) -> Result<Self> {
        let (line, below) = (self.line, self.height.max(right.height));
        Self::node(ExprKind::Binary(operator, Box::new(self), Box::new(right)), line, below)
    }
}

impl Parser<'_> {
    pub(crate) fn expression(&mut self) -> Result<Expr> {
        self.operand(ASSIGNMENT)
    }

    /// An expression whose operators bind at `level` or tighter.
    fn operand(&mut self, level: u8) -> Result<Expr> {
        self.nested(|parser| {
            let mut left = parser.prefix()?;
            while let Some((found, operator)) = infix(parser.text(0)).filter(|(found, _)| *found >= level) {
                parser.advance();
                left = parser.infix(left, found, operator)?;
            }
            Ok(left)
        })
    }

    fn infix(&mut self, left: Expr, level: u8, operator: Infix) -> Result<Expr> {
        let groups_rightward = matches!(operator, Infix::Assign(_) | Infix::Conditional);
        let right = self.operand(if groups_rightward { ASSIGNMENT } else { level + 1 })?;
        let (line, below) = (left.line, left.height.max(right.height));
        match operator {
            Infix::Assign(operator) => {
                let (target, value) = (Box::new(left), Box::new(right));
                Expr::node(ExprKind::Assign { operator, target, value, postfix: false }, line, below)
            }
            Infix::Conditional => {
                self.expect(":")?;
                let otherwise = self.expression()?;
                let below = below.max(otherwise.height);
                Expr::node(ExprKind::Conditional(Box::new([left, right, otherwise])), line, below)
            }
            Infix::Logic(connective) => left.connected(connective, right),
            Infix::Imply => left.negated()?.connected(Connective::Or, right),
            Infix::Xor => left.negated()?.binary(Operator::NotEqual, right.negated()?),
            Infix::Sum(sign) => left.summed(sign, right),
            Infix::Binary(operator) => left.binary(operator, right),
        }
    }

    fn prefix(&mut self) -> Result<Expr> {
        let (symbol, line) = (self.text(0), self.line());
        if matches!(symbol, "forall" | "exists" | "sum") && self.text(1) == "(" && self.text(3) == ":" {
            return self.quantified();
        }
        if !matches!(symbol, "!" | "not" | "+" | "-" | "++" | "--") {
            return self.postfix();
        }
        self.advance();
        if symbol == "-" && self.peek(0) == Token::Integer("2147483648") {
            self.advance();
            return Ok(Expr::number(i32::MIN, line));
        }
        let operand = self.operand(PREFIX)?;
        match symbol {
            "+" => Ok(operand),
            "-" => Expr::number(0, line).summed(Sign::Minus, operand),
            "++" | "--" => operand.stepped(symbol, false),
            _ => operand.negated(),
        }
    }

    fn quantified(&mut self) -> Result<Expr> {
        let line = self.line();
        let quantifier = match self.text(0) {
            "forall" => Quantifier::Forall,
            "exists" => Quantifier::Exists,
            _ => Quantifier::Sum,
        };
        self.advance();
        let binding = Box::new(self.between("(", ")", Self::binding)?);
        let body = Box::new(self.expression()?);
        let below = body.height;
        Expr::node(ExprKind::Quantified(quantifier, binding, body), line, below)
    }

    pub(super) fn binding(&mut self) -> Result<Binding> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Binding { name, domain: self.type_name()? })
    }

    pub(super) fn postfix(&mut self) -> Result<Expr> {
        let mut operand = self.primary()?;
        while matches!(self.text(0), "[" | "." | "++" | "--" | "'") {
            operand = self.suffix(operand)?;
        }
        Ok(operand)
    }

    fn suffix(&mut self, operand: Expr) -> Result<Expr> {
        let (symbol, line, below) = (self.text(0), operand.line, operand.height);
        self.advance();
        match symbol {
            "[" => {
                let index = self.expression()?;
                self.expect("]")?;
                let below = below.max(index.height);
                Expr::node(ExprKind::Index(Box::new(operand), Box::new(index)), line, below)
            }
            "." if self.text(1) == "(" => {
                let (name, arguments) = (self.name()?, self.arguments()?);
                let below = below.max(tallest(&arguments));
                Expr::node(ExprKind::MemberCall(Box::new(operand), name, arguments), line, below)
            }
            "." => Expr::node(ExprKind::Field(Box::new(operand), self.name()?), line, below),
            "'" => Err(Error::unsupported("stopwatches and other clock rates (`x' == …`)")),
            _ => operand.stepped(symbol, true),
        }
    }

    fn primary(&mut self) -> Result<Expr> {
        let line = self.line();
        let kind = match self.peek(0) {
            Token::Symbol("(") => return self.between("(", ")", Self::expression),
            Token::Word(_) if self.is_name(0) => return self.name_or_call(),
            Token::Word("true") => ExprKind::Number(1),
            Token::Word("false") => ExprKind::Number(0),
            Token::Word("deadlock") => ExprKind::Deadlock,
            Token::Integer(digits) => ExprKind::Number(
                digits.parse().map_err(|_| Error::input(format!("the number {digits} overflows 32 bits")))?,
            ),
            Token::Real(text) => {
                return Err(Error::unsupported(format!("floating-point (double) values, such as {text},")));
            }
            Token::Quoted(_) => return Err(Error::unsupported("strings")),
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        Expr::node(kind, line, 0)
    }

    fn name_or_call(&mut self) -> Result<Expr> {
        if self.path_quantifier().is_some() {
            return Err(Error::unsupported("nested path quantifiers (other than `p --> q`)"));
        }
        if self.text(0) == "spawn" && self.is_name(1) {
            return Err(Error::unsupported("dynamic processes (`spawn`)"));
        }
        let line = self.line();
        let name = self.name()?;
        if self.text(0) != "(" {
            return Expr::node(ExprKind::Name(name), line, 0);
        }
        let arguments = self.arguments()?;
        let below = tallest(&arguments);
        Expr::node(ExprKind::Call(name, arguments), line, below)
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Expr>> {
        self.between("(", ")", |parser| parser.expressions_before(")"))
    }

    /// Expressions with commas between, or none if `close` comes first.
    pub(super) fn expressions_before(&mut self, close: &str) -> Result<Vec<Expr>> {
        if self.text(0) == close { Ok(Vec::new()) } else { self.list(Self::expression) }
    }

    /// The path quantifier and the opening of the state quantifier in `A[]`, `E<>` and the like.
    pub(super) fn path_quantifier(&self) -> Option<(&str, &str)> {
        match (self.text(0), self.text(1), self.text(2)) {
            (path @ ("A" | "E"), open @ "[", "]") | (path @ ("A" | "E"), open @ "<", ">") => {
                Some((path, open))
            }
            _ => None,
        }
    }
}
