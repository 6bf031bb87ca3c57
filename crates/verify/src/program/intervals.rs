//! Interval analysis: which values can an expression take, in any reachable state?
//!
//! A clock that is compared with a plain `int` would have to be tracked up to 32,767. So each variable's
//! range is narrowed to the hull of all that is ever assigned to it, wherever and in whichever order.

use super::machine::STACK;
use super::{Argument, Cell, Expr, Program, Range, Statement, StatementKind, Type};
use crate::syntax::ast::Operator;

/// A variable that still grows after this many rounds is a counter, and gets its declared range.
const ROUNDS_BEFORE_WIDENING: u32 = 8;

#[derive(Debug, Default)]
pub(crate) struct Intervals {
    variables: Vec<Range>,
    results: Vec<Range>,
    /// The largest value that any clock is set to.
    pub largest_reset: i32,
}

impl Intervals {
    /// `updates` are those of all the edges.
    pub(crate) fn new<'a>(program: &'a Program, updates: impl Iterator<Item = &'a Statement>) -> Self {
        let mut effects = Vec::new();
        for statement in updates.chain(program.functions.iter().map(|function| &function.body)) {
            statement.visit_expressions(&mut |expr| {
                if matches!(expr, Expr::Assign(_) | Expr::Copy { .. } | Expr::Call(_) | Expr::Reset { .. }) {
                    effects.push(expr);
                }
            });
        }
        let variables = program.variables.iter().map(|variable| Range::only(variable.initial)).collect();
        let mut intervals = Self { variables, ..Self::default() };
        for round in 0.. {
            let before = intervals.variables.clone();
            intervals.update_results(program);
            for effect in &effects {
                intervals.apply(program, effect, round >= ROUNDS_BEFORE_WIDENING);
            }
            if intervals.variables == before {
                break;
            }
        }
        intervals
    }

    fn update_results(&mut self, program: &Program) {
        self.results.clear();
        for function in &program.functions {
            let mut result: Option<Range> = None;
            function.body.visit(&mut |statement| {
                if let StatementKind::Return(value) = &statement.kind {
                    let range = self.of(program, value);
                    result = Some(result.map_or(range, |others| others.hull(range)));
                }
            });
            self.results.push(result.unwrap_or(Range::only(0)));
        }
    }

    fn apply(&mut self, program: &Program, effect: &Expr, widen: bool) {
        match effect {
            Expr::Assign(assign) => {
                let value = match (&assign.kind, assign.operator) {
                    (Type::Int(_), None) => self.of(program, &assign.value),
                    _ => Range::FULL,
                };
                self.write(program, &assign.address, 1, value, widen);
            }
            Expr::Copy { target, ranges, .. } => {
                self.write(program, target, ranges.len(), Range::FULL, widen)
            }
            // A write through a reference is booked here, where its target is known.
            Expr::Call(call) => {
                for argument in &call.arguments {
                    if let Argument::Reference(address, cells @ 1..) = argument {
                        self.write(program, address, *cells, Range::FULL, widen);
                    }
                }
            }
            Expr::Reset { value, .. } => {
                self.largest_reset = self.largest_reset.max(self.of(program, value).high)
            }
            _ => {}
        }
    }

    fn write(&mut self, program: &Program, address: &Expr, cells: usize, value: Range, widen: bool) {
        let addresses = self.of(program, address);
        let written =
            program.cells.iter().skip(addresses.low.max(0) as usize).take(addresses.count() + cells - 1);
        for cell in written {
            if let Cell::Variable(index) = *cell {
                let (declared, known) = (program.variables[index].range, self.variables[index]);
                let grown = known.hull(value.within(declared));
                self.variables[index] = if widen && grown != known { declared } else { grown };
            }
        }
    }

    /// A range that holds every value that `expr` takes without an error.
    pub(crate) fn of(&self, program: &Program, expr: &Expr) -> Range {
        let of = |inner: &Expr| self.of(program, inner);
        match expr {
            Expr::Constant(value) => Range::only(*value),
            Expr::Variable(index) => self.variables[*index],
            Expr::Local(_, range) => *range,
            Expr::Frame(_) => Range::ON_STACK,
            Expr::Load(address) => self.loaded(program, of(address)),
            Expr::Element(element) => {
                let index = combine(
                    Operator::Subtract,
                    of(&element.index).within(element.indices),
                    Range::only(element.indices.low),
                );
                combine(
                    Operator::Add,
                    of(&element.array),
                    combine(Operator::Multiply, index, Range::only(element.stride)),
                )
            }
            Expr::Not(_) | Expr::Logic(..) => Range::BOOL,
            Expr::Sum(terms) => {
                terms.iter().fold(Range::only(0), |sum, (sign, term)| combine(sign.operator(), sum, of(term)))
            }
            Expr::Binary(operator, left, right) => combine(*operator, of(left), of(right)),
            Expr::Cases(cases, otherwise) => {
                let values = cases.iter().map(|(_, value)| value).chain([&**otherwise]);
                values
                    .filter(|value| !matches!(value, Expr::Fail(_)))
                    .map(of)
                    .reduce(Range::hull)
                    .unwrap_or(Range::only(0))
            }
            Expr::Sequence(parts) => parts.last().map_or(Range::only(0), of),
            Expr::Checked(value, range, _) => of(value).within(*range),
            Expr::Copy { target: value, .. } | Expr::Reset { value, .. } => of(value),
            Expr::Call(call) => self.results[call.function],
            Expr::Assign(_) | Expr::Quantified { .. } => Range::FULL,
            Expr::Fail(_) => Range::only(0),
        }
    }

    fn loaded(&self, program: &Program, addresses: Range) -> Range {
        let cells = program.cells.get(addresses.low as usize..=addresses.high as usize).unwrap_or_default();
        let ranges = cells.iter().map(|cell| match *cell {
            Cell::Variable(index) => self.variables[index],
            Cell::Fixed(value) => Range::only(value),
        });
        ranges.reduce(Range::hull).unwrap_or(Range::FULL)
    }
}

impl Range {
    /// Stands for an address in a frame or behind a reference: nothing is known of what it holds.
    pub(crate) const ON_STACK: Self = Self { low: STACK, high: i32::MAX };
}

fn combine(operator: Operator, left: Range, right: Range) -> Range {
    let clamp = |value: i64| value.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    // Right for an operator that is monotonic in each operand.
    let corners = |apply: fn(i64, i64) -> i64| {
        let at = |left: i32, right: i32| Range::only(clamp(apply(left.into(), right.into())));
        at(left.low, right.low)
            .hull(at(left.low, right.high))
            .hull(at(left.high, right.low))
            .hull(at(left.high, right.high))
    };
    let magnitude = |range: Range| clamp(i64::from(range.low).abs().max(i64::from(range.high).abs()));
    match operator {
        Operator::Add => corners(|left, right| left + right),
        Operator::Subtract => corners(|left, right| left - right),
        Operator::Multiply => corners(|left, right| left * right),
        Operator::Minimum => corners(i64::min),
        Operator::Maximum => corners(i64::max),
        Operator::Divide if !right.contains(0) => corners(|left, right| left / right),
        Operator::Divide if left.low > i32::MIN => Range { low: -magnitude(left), high: magnitude(left) },
        Operator::Remainder => {
            left.hull(Range::only(0)).within(Range { low: -magnitude(right), high: magnitude(right) })
        }
        Operator::ShiftRight => left.hull(Range::only(0)),
        Operator::ShiftLeft
            if left.low >= 0 && (i64::from(left.high) << right.high.clamp(0, 31)) <= i32::MAX.into() =>
        {
            corners(|left, right| left << right.clamp(0, 31))
        }
        Operator::BitAnd | Operator::BitOr | Operator::BitXor if left.low >= 0 && right.low >= 0 => {
            Range { low: 0, high: left.high.saturating_add(right.high) }
        }
        Operator::Less
        | Operator::LessOrEqual
        | Operator::Greater
        | Operator::GreaterOrEqual
        | Operator::Equal
        | Operator::NotEqual => Range::BOOL,
        _ => Range::FULL,
    }
}
