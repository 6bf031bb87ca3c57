//! Expressions and statements over cells. An address is an integer like any other.

use std::sync::Arc;

use super::{Range, Type};
use crate::error::{Error, Result};
use crate::syntax::ast::{Connective, Operator, Quantifier, Sign};

#[derive(Debug, Clone)]
pub(crate) enum Expr {
    Constant(i32),
    /// The value of the state's variable with this index.
    Variable(usize),
    /// The value at an offset in the current frame, which is known to lie in the range.
    Local(usize, Range),
    /// The address of an offset in the current frame.
    Frame(usize),
    Load(Box<Expr>),
    /// The address of an array's element.
    Element(Box<Element>),
    Not(Box<Expr>),
    Sum(Vec<(Sign, Expr)>),
    Logic(Connective, Vec<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// The value that goes with the first condition that holds, or else the last expression.
    Cases(Vec<(Expr, Expr)>, Box<Expr>),
    /// The value of the last expression, after all the others.
    Sequence(Vec<Expr>),
    /// A value that must lie in a range, and what to call it if it does not.
    Checked(Box<Expr>, Range, Arc<str>),
    Assign(Box<Assign>),
    /// Copies one cell for each range. Its value is the address of the target.
    Copy {
        target: Box<Expr>,
        source: Box<Expr>,
        ranges: Arc<[Range]>,
    },
    Reset {
        clock: Box<Expr>,
        value: Box<Expr>,
    },
    Call(Box<Call>),
    Quantified {
        quantifier: Quantifier,
        offset: usize,
        domain: Range,
        body: Box<Expr>,
    },
    /// An error, but only if it is ever evaluated.
    Fail(Arc<str>),
}

#[derive(Debug, Clone)]
pub(crate) struct Element {
    pub array: Expr,
    pub index: Expr,
    pub indices: Range,
    pub stride: i32,
    pub name: Arc<str>,
}

#[derive(Debug, Clone)]
pub(crate) struct Assign {
    pub address: Expr,
    pub operator: Option<Operator>,
    pub value: Expr,
    /// An integer or boolean type.
    pub kind: Type,
    /// Whether the expression's value is the old one.
    pub postfix: bool,
    pub name: Arc<str>,
}

#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub function: usize,
    /// They fill the callee's frame from its start.
    pub arguments: Vec<Argument>,
}

#[derive(Debug, Clone)]
pub(crate) enum Argument {
    Value(Expr),
    /// The address of an array or struct that is passed by value.
    Copy(Expr, Arc<[Range]>),
    /// An address, and how many cells from it on the callee may write.
    Reference(Expr, usize),
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: String,
    pub line: u32,
    /// An array or struct is written to an address that the caller passes first.
    pub result: Type,
    pub parameters: Vec<Parameter>,
    pub frame: usize,
    pub body: Statement,
    pub changes_state: bool,
    /// How deep its evaluation recurses.
    pub depth: u32,
}

#[derive(Debug)]
pub(crate) struct Parameter {
    pub name: String,
    pub kind: Type,
    pub by_reference: bool,
    pub constant: bool,
    /// Whether the function may write through this reference.
    pub written: bool,
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    pub line: u32,
}

#[derive(Debug)]
pub(crate) enum StatementKind {
    Evaluate(Expr),
    /// Sets these offsets of the frame to zero.
    Clear(std::ops::Range<usize>),
    Block(Vec<Statement>),
    If(Vec<(Expr, Statement)>),
    Loop {
        condition: Expr,
        step: Expr,
        body: Box<Statement>,
        body_first: bool,
    },
    Each {
        offset: usize,
        domain: Range,
        body: Box<Statement>,
    },
    Return(Expr),
    Break,
    Continue,
}

impl Operator {
    /// Applies the operator to 32-bit integers, as C does. What C leaves undefined is an error.
    pub(crate) fn apply(self, left: i32, right: i32) -> Result<i32> {
        let exact = match self {
            Self::Divide | Self::Remainder if right == 0 => {
                return Err(Error::evaluation("division by zero"));
            }
            Self::ShiftLeft | Self::ShiftRight | Self::Power if right < 0 => {
                return Err(Error::evaluation(format!("a shift or power by the negative count {right}")));
            }
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Remainder => left.checked_rem(right),
            Self::Power => left.checked_pow(right as u32),
            Self::ShiftLeft => left.checked_shl(right as u32),
            Self::ShiftRight => Some(left >> right.min(31)),
            Self::Minimum => Some(left.min(right)),
            Self::Maximum => Some(left.max(right)),
            Self::BitAnd => Some(left & right),
            Self::BitOr => Some(left | right),
            Self::BitXor => Some(left ^ right),
            Self::Less => Some((left < right).into()),
            Self::LessOrEqual => Some((left <= right).into()),
            Self::Greater => Some((left > right).into()),
            Self::GreaterOrEqual => Some((left >= right).into()),
            Self::Equal => Some((left == right).into()),
            Self::NotEqual => Some((left != right).into()),
        };
        exact.ok_or_else(|| {
            Error::evaluation(format!(
                "integer overflow: a result from {left} and {right} is out of range for 32 bits"
            ))
        })
    }
}

impl Sign {
    pub(crate) fn operator(self) -> Operator {
        match self {
            Self::Plus => Operator::Add,
            Self::Minus => Operator::Subtract,
        }
    }
}

impl Connective {
    /// The truth value of one operand that settles the whole.
    pub(crate) fn decisive(self) -> bool {
        self == Self::Or
    }
}

/// The constructors fold constants. What would fail is left to fail at run time, since a guard may
/// keep it from ever being evaluated.
impl Expr {
    pub(crate) fn constant(&self) -> Option<i32> {
        if let Self::Constant(value) = self { Some(*value) } else { None }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant((value == 0).into()),
            other => Self::Not(Box::new(other)),
        }
    }

    pub(crate) fn opposite(self) -> Self {
        Self::sum(vec![(Sign::Minus, self)])
    }

    pub(crate) fn binary(operator: Operator, left: Self, right: Self) -> Self {
        let folded =
            left.constant().zip(right.constant()).and_then(|(left, right)| operator.apply(left, right).ok());
        folded.map_or_else(|| Self::Binary(operator, Box::new(left), Box::new(right)), Self::Constant)
    }

    pub(crate) fn sum(terms: Vec<(Sign, Self)>) -> Self {
        let folded =
            terms.iter().try_fold(0, |sum, (sign, term)| sign.operator().apply(sum, term.constant()?).ok());
        folded.map_or(Self::Sum(terms), Self::Constant)
    }

    pub(crate) fn logic(connective: Connective, parts: Vec<Self>) -> Self {
        let decisive = connective.decisive();
        let mut kept = Vec::new();
        for part in parts {
            match part.constant().map(|value| value != 0) {
                Some(truth) if truth != decisive => {}
                Some(_) if kept.is_empty() => return Self::Constant(decisive.into()),
                _ => kept.push(part),
            }
        }
        if kept.is_empty() { Self::Constant((!decisive).into()) } else { Self::Logic(connective, kept) }
    }

    pub(crate) fn conditional(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition.constant() {
            Some(0) => otherwise,
            Some(_) => then,
            None => Self::Cases(vec![(condition, then)], Box::new(otherwise)),
        }
    }

    /// The address that lies `cells` after this one.
    pub(crate) fn offset(self, cells: usize) -> Self {
        match self {
            Self::Frame(offset) => Self::Frame(offset + cells),
            address => Self::binary(Operator::Add, address, Self::Constant(cells as i32)),
        }
    }

    /// Calls `visitor` on this expression and all within it, but not on the functions that it calls.
    pub(crate) fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        let children: Vec<&Self> = match self {
            Self::Constant(_) | Self::Variable(_) | Self::Local(..) | Self::Frame(_) | Self::Fail(_) => {
                return;
            }
            Self::Load(only)
            | Self::Not(only)
            | Self::Checked(only, ..)
            | Self::Quantified { body: only, .. } => {
                vec![only]
            }
            Self::Binary(_, first, second)
            | Self::Copy { target: first, source: second, .. }
            | Self::Reset { clock: first, value: second } => vec![first, second],
            Self::Element(element) => vec![&element.array, &element.index],
            Self::Assign(assign) => vec![&assign.address, &assign.value],
            Self::Sum(terms) => terms.iter().map(|(_, term)| term).collect(),
            Self::Logic(_, parts) | Self::Sequence(parts) => parts.iter().collect(),
            Self::Cases(cases, otherwise) => {
                cases.iter().flat_map(|(condition, value)| [condition, value]).chain([&**otherwise]).collect()
            }
            Self::Call(call) => call.arguments.iter().map(Argument::expr).collect(),
        };
        children.into_iter().for_each(|child| child.visit(visitor));
    }
}

impl Argument {
    fn expr(&self) -> &Expr {
        match self {
            Self::Value(expr) | Self::Copy(expr, _) | Self::Reference(expr, _) => expr,
        }
    }
}

impl Statement {
    /// Calls `visitor` on this statement and all within it.
    pub(crate) fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        match &self.kind {
            StatementKind::Block(statements) => statements.iter().for_each(|inner| inner.visit(visitor)),
            StatementKind::If(arms) => arms.iter().for_each(|(_, inner)| inner.visit(visitor)),
            StatementKind::Loop { body, .. } | StatementKind::Each { body, .. } => body.visit(visitor),
            _ => {}
        }
    }

    /// Calls `visitor` on every expression within this statement.
    pub(crate) fn visit_expressions<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        self.visit(&mut |statement| match &statement.kind {
            StatementKind::Evaluate(expr) | StatementKind::Return(expr) => expr.visit(visitor),
            StatementKind::If(arms) => arms.iter().for_each(|(condition, _)| condition.visit(visitor)),
            StatementKind::Loop { condition, step, .. } => {
                condition.visit(visitor);
                step.visit(visitor);
            }
            _ => {}
        });
    }
}
