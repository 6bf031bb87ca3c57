//! The language of expressions, times and statements.

mod lexer;
mod parser;

use std::ops::Range;

use crate::error::{ModelError, Result};
use crate::text::{Item, Span, Text, Value};
use crate::time::Unit;

pub(crate) use lexer::is_name;
use parser::Parser;

/// The functions of the first release. The list is closed: a model may have given any other name to a table,
/// and keeps its meaning when the language gains a function of that name.
#[rustfmt::skip]
pub(crate) const RESERVED_FUNCTIONS: [&str; 24] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt",
    "abs", "floor", "mod", "min", "max", "clamp", "sign", "ceil", "pre", "present",
];

/// Words that cannot be names.
pub(crate) const RESERVED: [&str; 10] =
    ["t", "pi", "true", "false", "and", "or", "not", "if", "then", "else"];

/// An expression in postfix order, so that nothing that handles it need recurse.
pub(crate) type Expression = Vec<Term>;

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub(crate) kind: Kind,
    /// The part of the text that holds this term with its operands.
    pub(crate) range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Number(f64),
    Boolean(bool),
    Name(String),
    Pre(String),
    Present(String),
    /// A function or table, and how many operands it was given.
    Call(String, usize),
    Negate,
    Not,
    Binary(Binary),
    If,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// An expression that may be followed by a unit of time or frequency.
#[derive(Clone, Debug)]
pub(crate) struct Quantity {
    pub(crate) amount: Expression,
    pub(crate) unit: Option<Unit>,
    pub(crate) range: Range<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// The name that is assigned or emitted.
    pub(crate) target: String,
    pub(crate) target_range: Range<usize>,
    pub(crate) action: Action,
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Assign(Expression),
    Emit { value: Option<Expression>, delay: Option<Quantity> },
}

/// Something parsed, with the text that its ranges refer to.
#[derive(Clone, Debug)]
pub(crate) struct Parsed<T> {
    pub(crate) text: Text,
    pub(crate) tree: T,
}

impl<T> Parsed<T> {
    pub(crate) fn span(&self) -> &Span {
        &self.text.span
    }
}

impl Parsed<Quantity> {
    /// A number, a boolean or a string.
    pub(crate) fn quantity(item: &Item) -> Result<Self> {
        let text = |text: &str| Text { text: text.to_owned(), span: item.span.clone() };
        let kind = match &item.value {
            Value::Text(written) => return Self::of_text(text(written)),
            Value::Number(number) => Kind::Number(*number),
            Value::Boolean(truth) => Kind::Boolean(*truth),
            Value::List(_) | Value::Table(_) => {
                return Err(item.expected("a number, or an expression in quotes"));
            }
        };
        // TOML has parsed this value already. It becomes one term, which spans its text in the file.
        let range = 0..item.span.text().len();
        let tree = Quantity { amount: vec![Term { kind, range: range.clone() }], unit: None, range };
        Ok(Self { text: text(item.span.text()), tree })
    }

    pub(crate) fn of_text(text: Text) -> Result<Self> {
        let tree = Parser::new(&text, false)?.whole_quantity()?;
        Ok(Self { text, tree })
    }
}

impl Parsed<Expression> {
    pub(crate) fn expression(item: &Item) -> Result<Self> {
        let Parsed { text, tree } = Parsed::quantity(item)?;
        if tree.unit.is_some() {
            let fault = ModelError::at(&item.span, "an expression takes no unit, and a product needs a `*`");
            return Err(fault.help("a parameter can hold a time with its unit"));
        }
        Ok(Self { text, tree: tree.amount })
    }
}

impl Parsed<Vec<Statement>> {
    /// A string of statements, or a list of such strings.
    pub(crate) fn statements(item: Option<&Item>) -> Result<Vec<Self>> {
        let parse = |item: &Item| {
            let Value::Text(text) = &item.value else { return Err(item.expected("statements in quotes")) };
            let text = Text { text: text.clone(), span: item.span.clone() };
            let tree = Parser::new(&text, true)?.statements()?;
            Ok(Self { text, tree })
        };
        item.map_or(&[][..], Item::list).iter().map(parse).collect()
    }
}
