//! Operators and quantifiers.

use super::context::{Compiler, Setting, Value};
use crate::error::{Error, Result};
use crate::program::{Expr, Formula, Range, Type};
use crate::symbols::{Place, Symbol};
use crate::syntax::ast::{self, Binding, Connective, ExprKind, Operator, Quantifier, Sign};

/// A label's quantifiers are written out up to this many copies, so that they can range over clocks
/// and their indices fold. Larger ones become loops.
const UNROLLED_COPIES: usize = 4_096;

impl Compiler<'_> {
    pub(super) fn value(&mut self, expr: &ast::Expr) -> Result<Value> {
        self.deeper(expr.line, |compiler| match &expr.kind {
            ExprKind::Number(value) => Ok(Value::Integer(Expr::Constant(*value))),
            ExprKind::Name(name) => compiler.name(name),
            ExprKind::Deadlock => compiler.deadlock(),
            ExprKind::Index(array, index) => compiler.element(array, index),
            ExprKind::Field(record, name) => compiler.field(record, name),
            ExprKind::Call(name, arguments) => compiler.call(name, arguments),
            ExprKind::MemberCall(process, name, arguments) => compiler.member_call(process, name, arguments),
            ExprKind::Not(operand) => compiler.formula(operand).map(|formula| formula.negated().into()),
            ExprKind::Sum(terms) => compiler.sum(terms),
            ExprKind::Logic(connective, parts) => compiler.logic(*connective, parts),
            ExprKind::Binary(operator, left, right) => compiler.binary(*operator, left, right, expr.line),
            ExprKind::Conditional(parts) => compiler.conditional(parts),
            ExprKind::Assign { operator, target, value, postfix } => {
                compiler.assign(*operator, target, value, *postfix)
            }
            ExprKind::Quantified(quantifier, binding, body) => {
                compiler.quantified(*quantifier, binding, body)
            }
        })
    }

    pub(super) fn integer(&mut self, expr: &ast::Expr) -> Result<Expr> {
        let value = self.value(expr)?;
        self.as_integer(value).map_err(|error| error.on_line(expr.line))
    }

    pub(super) fn formula(&mut self, expr: &ast::Expr) -> Result<Formula> {
        let value = self.value(expr)?;
        self.as_formula(value).map_err(|error| error.on_line(expr.line))
    }

    /// An expression whose value is not wanted.
    pub(super) fn effect(&mut self, expr: &ast::Expr) -> Result<Expr> {
        match self.value(expr)? {
            Value::Nothing(effect) | Value::Integer(effect) | Value::Place(Place { address: effect, .. }) => {
                Ok(effect)
            }
            other => Err(other.mismatch("an assignment or a call").on_line(expr.line)),
        }
    }

    pub(super) fn as_integer(&self, value: Value) -> Result<Expr> {
        match value {
            Value::Integer(expr) => Ok(expr),
            Value::Place(place) if place.kind.range().is_some() => Ok(self.load(place)),
            other if other.has_clocks() || matches!(other, Value::Formula(_)) => {
                Err(Error::unsupported(format!("clocks used as numbers, as {} is here,", other.describe()))
                    .with_note(
                        "a clock can be set to an integer, or compared in a guard, invariant or query",
                    ))
            }
            other => Err(other.mismatch("an integer or a boolean")),
        }
    }

    fn as_formula(&self, value: Value) -> Result<Formula> {
        match value {
            Value::Formula(formula) => Ok(formula),
            other => self.as_integer(other).map(Formula::Data),
        }
    }

    fn deadlock(&self) -> Result<Value> {
        if self.setting != Setting::Query {
            return Err(Error::input("`deadlock` may be used only in a query"));
        }
        Ok(Value::Formula(Formula::Deadlock(true)))
    }

    fn logic(&mut self, connective: Connective, parts: &[ast::Expr]) -> Result<Value> {
        let mut formulas = Vec::new();
        for part in parts {
            formulas.push(self.formula(part)?);
        }
        Ok(Formula::logic(connective, formulas).into())
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        line: u32,
    ) -> Result<Value> {
        let (left, right) = (self.value(left)?, self.value(right)?);
        self.combine(operator, left, right, line)
    }

    fn combine(&mut self, operator: Operator, left: Value, right: Value, line: u32) -> Result<Value> {
        match (left, right) {
            (left, right) if operator.compares() && (left.has_clocks() || right.has_clocks()) => {
                self.compare_clocks(operator, left, right, line).map(Value::Formula)
            }
            (Value::Place(left), Value::Place(right))
                if left.kind.is_aggregate() && matches!(operator, Operator::Equal | Operator::NotEqual) =>
            {
                let equal = self.equal_aggregates(left, right)?;
                Ok(Value::Integer(if operator == Operator::Equal { equal } else { equal.negated() }))
            }
            (left, right) => {
                Ok(Value::Integer(Expr::binary(operator, self.as_integer(left)?, self.as_integer(right)?)))
            }
        }
    }

    fn equal_aggregates(&mut self, left: Place, right: Place) -> Result<Expr> {
        if !left.kind.accepts(&right.kind) || left.kind.ranges().is_none() {
            return Err(Error::input(format!("cannot compare {} with {}", left.kind, right.kind)));
        }
        let cells = left.kind.size();
        self.budget.spend(cells)?;
        // Each address is worked out once, since that may call a function.
        let (mut steps, mut addresses) = (Vec::new(), Vec::new());
        for side in [left, right] {
            let (pointer, offset) = self.reserve(&side.name, &Type::Int(Range::FULL))?;
            steps.push(pointer.assigned(None, side.address, false));
            addresses.push(Expr::Local(offset, Range::ON_STACK));
        }
        let cell = |side: usize, offset| Expr::Load(Box::new(addresses[side].clone().offset(offset)));
        let equal = (0..cells).map(|offset| Expr::binary(Operator::Equal, cell(0, offset), cell(1, offset)));
        steps.push(Expr::logic(Connective::And, equal.collect()));
        Ok(Expr::Sequence(steps))
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[ast::Expr; 3]) -> Result<Value> {
        let (condition, then, otherwise) =
            (self.integer(condition)?, self.value(then)?, self.value(otherwise)?);
        self.choose(condition, then, otherwise)
    }

    fn choose(&mut self, condition: Expr, then: Value, otherwise: Value) -> Result<Value> {
        Ok(match (then, otherwise) {
            // An edge must know before the search whether it is urgent, and whether it is a broadcast.
            (Value::Place(then), Value::Place(otherwise))
                if then.kind.accepts(&otherwise.kind)
                    && then.kind.channels() != otherwise.kind.channels() =>
            {
                return Err(Error::unsupported("choices with `?` between channels of different kinds"));
            }
            (Value::Place(then), Value::Place(otherwise)) if then.is_like(&otherwise) => {
                let address = Expr::conditional(condition, then.address, otherwise.address);
                Value::Place(Place { address, constant: then.constant || otherwise.constant, ..then })
            }
            (Value::Place(then), Value::Place(otherwise))
                if then.kind.is_aggregate() && then.kind.accepts(&otherwise.kind) =>
            {
                let address = Expr::conditional(condition, then.address, otherwise.address);
                Value::Place(Place { address, constant: true, ..then })
            }
            (Value::Nothing(then), Value::Nothing(otherwise) | Value::Integer(otherwise))
            | (Value::Integer(then), Value::Nothing(otherwise)) => {
                Value::Nothing(Expr::conditional(condition, then, otherwise))
            }
            (then, otherwise) => match (self.as_formula(then)?, self.as_formula(otherwise)?) {
                (Formula::Data(then), Formula::Data(otherwise)) => {
                    Value::Integer(Expr::conditional(condition, then, otherwise))
                }
                (then, otherwise) => {
                    // Two implications, so that a guard of this form is convex.
                    let unless = |excuse, formula| {
                        Formula::logic(Connective::Or, vec![Formula::Data(excuse), formula])
                    };
                    let both = vec![unless(condition.clone().negated(), then), unless(condition, otherwise)];
                    Value::Formula(Formula::logic(Connective::And, both))
                }
            },
        })
    }

    fn quantified(&mut self, quantifier: Quantifier, binding: &Binding, body: &ast::Expr) -> Result<Value> {
        let domain = self.domain(&binding.domain)?;
        let copies = self.copies.saturating_mul(domain.count());
        if self.must_unroll || (self.setting == Setting::Label && copies <= UNROLLED_COPIES) {
            self.budget.spend(domain.count())?;
            let outer = std::mem::replace(&mut self.copies, copies);
            let unrolled = self.unroll(quantifier, &binding.name, domain, body);
            self.copies = outer;
            return unrolled;
        }
        let (place, offset) = self.reserve(&binding.name, &Type::Int(domain))?;
        let symbol = Symbol::Place(Place { constant: true, ..place });
        let body = Box::new(self.with(&binding.name, symbol, |compiler| compiler.integer(body))?);
        Ok(Value::Integer(Expr::Quantified { quantifier, offset, domain, body }))
    }

    fn unroll(
        &mut self,
        quantifier: Quantifier,
        name: &str,
        domain: Range,
        body: &ast::Expr,
    ) -> Result<Value> {
        let (mut parts, mut terms) = (Vec::new(), Vec::new());
        let (frame, mut largest) = (self.frame, self.frame);
        for bound in domain.values() {
            // One copy is done with its temporary values before the next starts.
            self.frame = frame;
            self.with(name, Symbol::Constant(bound), |compiler| match quantifier {
                Quantifier::Sum => compiler.integer(body).map(|term| terms.push((Sign::Plus, term))),
                _ => compiler.formula(body).map(|part| parts.push(part)),
            })?;
            largest = largest.max(self.frame);
        }
        self.frame = largest;
        Ok(match quantifier {
            Quantifier::Forall => Formula::logic(Connective::And, parts).into(),
            Quantifier::Exists => Formula::logic(Connective::Or, parts).into(),
            Quantifier::Sum => Value::Integer(Expr::sum(terms)),
        })
    }
}

impl From<Formula> for Value {
    fn from(formula: Formula) -> Self {
        match formula {
            Formula::Data(expr) => Self::Integer(expr),
            other => Self::Formula(other),
        }
    }
}

impl Operator {
    fn compares(self) -> bool {
        matches!(
            self,
            Self::Less
                | Self::LessOrEqual
                | Self::Greater
                | Self::GreaterOrEqual
                | Self::Equal
                | Self::NotEqual
        )
    }
}
