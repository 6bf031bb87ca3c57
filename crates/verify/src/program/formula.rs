//! Conditions on both data and clocks, in negation normal form.

use super::Expr;
use crate::syntax::ast::Connective;

/// `left - right < limit`, or `<=`. Both sides evaluate to the number of a clock, where 0 is none.
#[derive(Debug, Clone)]
pub(crate) struct ClockBound {
    pub left: Expr,
    pub right: Expr,
    pub limit: Expr,
    pub strict: bool,
    pub line: u32,
}

#[derive(Debug, Clone)]
pub(crate) enum Formula {
    Data(Expr),
    Clock(Box<ClockBound>),
    /// `deadlock`, or its negation.
    Deadlock(bool),
    /// At least one part is not plain data.
    Logic(Connective, Vec<Formula>),
}

impl Formula {
    pub(crate) const TRUE: Self = Self::Data(Expr::Constant(1));

    pub(crate) fn logic(connective: Connective, parts: Vec<Self>) -> Self {
        if !parts.iter().all(Self::is_data) {
            return Self::Logic(connective, parts);
        }
        let data =
            parts.into_iter().filter_map(|part| if let Self::Data(expr) = part { Some(expr) } else { None });
        Self::Data(Expr::logic(connective, data.collect()))
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Data(expr) => Self::Data(expr.negated()),
            Self::Deadlock(wanted) => Self::Deadlock(!wanted),
            Self::Clock(bound) => Self::Clock(Box::new(bound.negated())),
            Self::Logic(connective, parts) => {
                let dual = if connective == Connective::And { Connective::Or } else { Connective::And };
                Self::Logic(dual, parts.into_iter().map(Self::negated).collect())
            }
        }
    }

    pub(crate) fn is_data(&self) -> bool {
        matches!(self, Self::Data(_))
    }

    /// Whether it comes down to one conjunction of clock constraints, whatever the data.
    pub(crate) fn is_convex(&self) -> bool {
        match self {
            Self::Data(_) | Self::Clock(_) => true,
            Self::Deadlock(_) => false,
            Self::Logic(connective, parts) => {
                let on_clocks = parts.iter().filter(|part| !part.is_data()).count();
                (*connective == Connective::And || on_clocks <= 1) && parts.iter().all(Self::is_convex)
            }
        }
    }

    pub(crate) fn mentions_deadlock(&self) -> bool {
        match self {
            Self::Deadlock(_) => true,
            Self::Logic(_, parts) => parts.iter().any(Self::mentions_deadlock),
            Self::Data(_) | Self::Clock(_) => false,
        }
    }

    pub(crate) fn clock_bounds(&self) -> Vec<&ClockBound> {
        match self {
            Self::Clock(bound) => vec![bound],
            Self::Logic(_, parts) => parts.iter().flat_map(Self::clock_bounds).collect(),
            Self::Data(_) | Self::Deadlock(_) => Vec::new(),
        }
    }
}

impl ClockBound {
    pub(crate) fn negated(self) -> Self {
        Self {
            left: self.right,
            right: self.left,
            limit: self.limit.opposite(),
            strict: !self.strict,
            ..self
        }
    }
}
