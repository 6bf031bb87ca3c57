//! Sums and comparisons with clocks in them, brought to the form `x - y < limit`.

use super::context::{ClockSum, Compiler, Setting, Value};
use crate::error::{Error, Result};
use crate::program::{ClockBound, Expr, Formula, Type};
use crate::syntax::ast::{self, Connective, Operator, Sign};

impl Value {
    pub(super) fn has_clocks(&self) -> bool {
        match self {
            Self::Place(place) => matches!(place.kind, Type::Clock),
            other => matches!(other, Self::Clocks(_)),
        }
    }
}

impl ClockSum {
    /// The one clock with this sign, or clock 0.
    fn clock(&self, sign: Sign) -> Result<Expr> {
        let mut clocks = self.clocks.iter().filter(|(other, _)| *other == sign);
        match (clocks.next(), clocks.next()) {
            (None, _) => Ok(Expr::Constant(0)),
            (Some((_, clock)), None) => Ok(clock.clone()),
            _ => {
                Err(Error::unsupported("sums of clocks")
                    .with_note("compare one clock, or the difference of two"))
            }
        }
    }
}

impl Compiler<'_> {
    pub(super) fn sum(&mut self, terms: &[(Sign, ast::Expr)]) -> Result<Value> {
        let mut sum = ClockSum::default();
        for (sign, term) in terms {
            let value = self.value(term)?;
            self.add(&mut sum, *sign, value)?;
        }
        Ok(if sum.clocks.is_empty() { Value::Integer(Expr::sum(sum.integers)) } else { Value::Clocks(sum) })
    }

    fn add(&self, sum: &mut ClockSum, sign: Sign, value: Value) -> Result<()> {
        let signed = |(inner, term)| (if inner == sign { Sign::Plus } else { Sign::Minus }, term);
        match value {
            Value::Place(place) if matches!(place.kind, Type::Clock) => {
                sum.clocks.push((sign, self.load(place)))
            }
            Value::Clocks(inner) => {
                sum.clocks.extend(inner.clocks.into_iter().map(signed));
                sum.integers.extend(inner.integers.into_iter().map(signed));
            }
            other => sum.integers.push((sign, self.as_integer(other)?)),
        }
        Ok(())
    }

    pub(super) fn compare_clocks(
        &self,
        operator: Operator,
        left: Value,
        right: Value,
        line: u32,
    ) -> Result<Formula> {
        if matches!(self.setting, Setting::Function(_)) {
            return Err(Error::unsupported("clock comparisons inside functions"));
        }
        // In `right - left` the integers add up to the limit, and the clocks have their signs reversed.
        let mut sum = ClockSum::default();
        self.add(&mut sum, Sign::Plus, right)?;
        self.add(&mut sum, Sign::Minus, left)?;
        let (left, right) = (sum.clock(Sign::Minus)?, sum.clock(Sign::Plus)?);
        let bound = ClockBound { left, right, limit: Expr::sum(sum.integers), strict: false, line };
        let below = |strict| Formula::Clock(Box::new(ClockBound { strict, ..bound.clone() }));
        let equal = || Formula::logic(Connective::And, vec![below(false), below(true).negated()]);
        Ok(match operator {
            Operator::Less => below(true),
            Operator::LessOrEqual => below(false),
            Operator::Greater => below(false).negated(),
            Operator::GreaterOrEqual => below(true).negated(),
            Operator::Equal => equal(),
            _ => equal().negated(),
        })
    }
}
