//! The evaluator.

use super::{Argument, Assign, Call, Cell, Element, Expr, Program, Range, Statement, StatementKind, Type};
use crate::error::{Error, Result};
use crate::limits;
use crate::syntax::ast::{Operator, Quantifier};

/// Addresses from here on lie on the stack. Those below are the program's cells.
pub(super) const STACK: i32 = 1 << 24;
/// Cells for the temporary values of a label or query, which has no function's frame to keep them in.
pub(crate) const LABEL_FRAME: usize = 4_096;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Reset {
    pub clock: usize,
    pub value: i32,
}

pub(crate) struct Machine<'a> {
    program: &'a Program,
    /// The state's variables. With none, only constant expressions have a value.
    pub values: Vec<i32>,
    /// The clocks that have been set, in order.
    pub resets: Vec<Reset>,
    pub stack: Vec<i32>,
    frame: usize,
    steps: u32,
}

enum Flow {
    Next,
    Break,
    Continue,
    Return(i32),
}

#[cold]
fn out_of_range(value: i32, range: Range, what: &str) -> Error {
    Error::evaluation(format!("the value {value} is out of range {range} for {what}"))
}

impl<'a> Machine<'a> {
    pub(crate) fn new(program: &'a Program, frame: usize) -> Self {
        Self { program, values: Vec::new(), resets: Vec::new(), stack: vec![0; frame], frame: 0, steps: 0 }
    }

    /// Evaluates the expression of a label or query.
    #[inline]
    pub(crate) fn run(&mut self, expr: &Expr) -> Result<i32> {
        self.steps = 0;
        self.value(expr)
    }

    /// Runs an edge's update.
    pub(crate) fn perform(&mut self, update: &Statement) -> Result<()> {
        self.steps = 0;
        self.execute(update).map(|_| ())
    }

    /// Spares a call for the operands that are most common.
    #[inline]
    fn value(&mut self, expr: &Expr) -> Result<i32> {
        match expr {
            Expr::Constant(value) => Ok(*value),
            Expr::Variable(index) => self.variable(*index),
            _ => self.evaluate(expr),
        }
    }

    fn evaluate(&mut self, expr: &Expr) -> Result<i32> {
        match expr {
            Expr::Constant(_) | Expr::Variable(_) => self.value(expr),
            Expr::Local(offset, _) => Ok(self.stack[self.frame + offset]),
            Expr::Frame(offset) => Ok(STACK + (self.frame + offset) as i32),
            Expr::Load(address) => self.value(address).and_then(|address| self.load(address)),
            Expr::Element(element) => self.element(element),
            Expr::Not(operand) => self.value(operand).map(|value| (value == 0).into()),
            Expr::Sum(terms) => {
                terms.iter().try_fold(0, |sum, (sign, term)| sign.operator().apply(sum, self.value(term)?))
            }
            Expr::Logic(connective, parts) => self.logic(connective.decisive(), parts),
            Expr::Binary(operator, left, right) => operator.apply(self.value(left)?, self.value(right)?),
            Expr::Cases(cases, otherwise) => self.cases(cases, otherwise),
            Expr::Sequence(parts) => parts.iter().try_fold(0, |_, part| self.value(part)),
            Expr::Checked(value, range, what) => {
                self.value(value).and_then(|value| match range.contains(value) {
                    true => Ok(value),
                    false => Err(out_of_range(value, *range, what)),
                })
            }
            Expr::Assign(assign) => self.assign(assign),
            Expr::Copy { target, source, ranges } => {
                self.value(target).and_then(|target| self.copy(target, source, ranges))
            }
            Expr::Reset { clock, value } => self.reset(clock, value),
            Expr::Call(call) => self.call(call),
            Expr::Quantified { quantifier, offset, domain, body } => {
                self.quantified(*quantifier, *offset, *domain, body)
            }
            Expr::Fail(cause) => Err(Error::evaluation(&**cause)),
        }
    }

    #[inline]
    fn variable(&self, index: usize) -> Result<i32> {
        self.values.get(index).copied().ok_or_else(|| self.not_constant(index))
    }

    #[cold]
    fn not_constant(&self, index: usize) -> Error {
        Error::input(format!(
            "`{}` is a variable, but a constant is needed here",
            self.program.variables[index].name
        ))
    }

    fn load(&self, address: i32) -> Result<i32> {
        if address >= STACK {
            return Ok(self.stack[(address - STACK) as usize]);
        }
        match self.program.cells[address as usize] {
            Cell::Variable(index) => match (self.variable(index)?, &self.program.variables[index]) {
                (value, variable) if variable.range.contains(value) => Ok(value),
                (value, variable) => Err(out_of_range(
                    value,
                    variable.range,
                    &format!("`{}`, which needs an initial value", variable.name),
                )),
            },
            Cell::Fixed(value) => Ok(value),
        }
    }

    /// `range` is that of the type that is written through. A variable's own range holds as well.
    fn store(&mut self, address: i32, value: i32, range: Range, name: &str) -> Result<()> {
        let (target, name) = if address >= STACK {
            (&mut self.stack[(address - STACK) as usize], name)
        } else if let Cell::Variable(index) = self.program.cells[address as usize] {
            self.variable(index)?;
            let variable = &self.program.variables[index];
            if !variable.range.contains(value) {
                return Err(out_of_range(value, variable.range, &format!("`{}`", variable.name)));
            }
            (&mut self.values[index], variable.name.as_str())
        } else {
            return Err(Error::evaluation(format!("`{name}` is a constant, and cannot be assigned")));
        };
        if !range.contains(value) {
            return Err(out_of_range(value, range, &format!("`{name}`")));
        }
        *target = value;
        Ok(())
    }

    fn element(&mut self, element: &Element) -> Result<i32> {
        let (array, index) = (self.value(&element.array)?, self.value(&element.index)?);
        if !element.indices.contains(index) {
            let Element { indices, name, .. } = element;
            return Err(Error::evaluation(format!(
                "the array index {index} is out of range {indices} for `{name}`"
            )));
        }
        Ok(array + (index - element.indices.low) * element.stride)
    }

    fn logic(&mut self, decisive: bool, parts: &[Expr]) -> Result<i32> {
        for part in parts {
            if (self.value(part)? != 0) == decisive {
                return Ok(decisive.into());
            }
        }
        Ok((!decisive).into())
    }

    fn cases(&mut self, cases: &[(Expr, Expr)], otherwise: &Expr) -> Result<i32> {
        for (condition, value) in cases {
            if self.value(condition)? != 0 {
                return self.value(value);
            }
        }
        self.value(otherwise)
    }

    fn assign(&mut self, assign: &Assign) -> Result<i32> {
        let (address, mut value) = (self.value(&assign.address)?, self.value(&assign.value)?);
        let mut old = 0;
        if let Some(operator) = assign.operator {
            old = self.load(address)?;
            value = operator.apply(old, value)?;
        }
        let (value, range) = match assign.kind {
            Type::Int(range) => (value, range),
            _ => ((value != 0).into(), Range::BOOL),
        };
        self.store(address, value, range, &assign.name)?;
        Ok(if assign.postfix { old } else { value })
    }

    fn copy(&mut self, target: i32, source: &Expr, ranges: &[Range]) -> Result<i32> {
        let source = self.value(source)?;
        for (cell, range) in (0..).zip(ranges) {
            self.store(target + cell, self.load(source + cell)?, *range, "an element or field")?;
        }
        Ok(target)
    }

    fn reset(&mut self, clock: &Expr, value: &Expr) -> Result<i32> {
        let (clock, value) = (self.value(clock)? as usize, self.value(value)?);
        if value < 0 {
            let name = &self.program.clocks[clock - 1];
            return Err(Error::evaluation(format!(
                "the negative value {value} is out of range for the clock `{name}`"
            )));
        }
        self.resets.push(Reset { clock, value });
        Ok(value)
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        offset: usize,
        domain: Range,
        body: &Expr,
    ) -> Result<i32> {
        let mut sum = 0;
        for bound in domain.values() {
            self.count_step()?;
            self.stack[self.frame + offset] = bound;
            match (quantifier, self.value(body)?) {
                (Quantifier::Forall, 0) => return Ok(0),
                (Quantifier::Exists, value) if value != 0 => return Ok(1),
                (Quantifier::Sum, value) => sum = Operator::Add.apply(sum, value)?,
                _ => {}
            }
        }
        Ok(if quantifier == Quantifier::Forall { 1 } else { sum })
    }

    /// An error ends the use of a machine, so it need not unwind the stack.
    fn call(&mut self, call: &Call) -> Result<i32> {
        self.count_step()?;
        let program = self.program;
        let function = &program.functions[call.function];
        let frame = self.stack.len();
        self.stack.resize(frame + function.frame, 0);
        self.pass(&call.arguments, frame)?;
        let caller = std::mem::replace(&mut self.frame, frame);
        let flow = self.execute(&function.body).map_err(|error| error.in_file(&program.file))?;
        self.frame = caller;
        self.stack.truncate(frame);
        match (flow, &function.result) {
            (Flow::Return(value), _) => Ok(value),
            (_, Type::Void) => Ok(0),
            _ => {
                let error =
                    Error::evaluation(format!("the function `{}` ended without a `return`", function.name));
                Err(error.on_line(function.line).in_file(&program.file))
            }
        }
    }

    fn pass(&mut self, arguments: &[Argument], mut next: usize) -> Result<()> {
        for argument in arguments {
            match argument {
                Argument::Value(value) | Argument::Reference(value, _) => {
                    self.stack[next] = self.value(value)?;
                    next += 1;
                }
                Argument::Copy(source, ranges) => {
                    self.copy(STACK + next as i32, source, ranges)?;
                    next += ranges.len();
                }
            }
        }
        Ok(())
    }

    fn count_step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps <= limits::EVALUATION_STEPS {
            return Ok(());
        }
        let limit = limits::EVALUATION_STEPS;
        Err(Error::limit(format!("the loop does not end within the limit of {limit} rounds and calls")))
    }

    fn execute(&mut self, statement: &Statement) -> Result<Flow> {
        let flow = match &statement.kind {
            StatementKind::Evaluate(expr) => self.value(expr).map(|_| Flow::Next),
            StatementKind::Clear(offsets) => {
                self.stack[self.frame..][offsets.clone()].fill(0);
                Ok(Flow::Next)
            }
            StatementKind::Block(statements) => self.block(statements),
            StatementKind::If(arms) => self.branch(arms),
            StatementKind::Loop { condition, step, body, body_first } => {
                self.repeat(condition, step, body, *body_first)
            }
            StatementKind::Each { offset, domain, body } => self.each(*offset, *domain, body),
            StatementKind::Return(expr) => self.value(expr).map(Flow::Return),
            StatementKind::Break => Ok(Flow::Break),
            StatementKind::Continue => Ok(Flow::Continue),
        };
        flow.map_err(|error| error.on_line(statement.line))
    }

    fn block(&mut self, statements: &[Statement]) -> Result<Flow> {
        for statement in statements {
            match self.execute(statement)? {
                Flow::Next => {}
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    fn branch(&mut self, arms: &[(Expr, Statement)]) -> Result<Flow> {
        for (condition, statement) in arms {
            if self.value(condition)? != 0 {
                return self.execute(statement);
            }
        }
        Ok(Flow::Next)
    }

    fn repeat(
        &mut self,
        condition: &Expr,
        step: &Expr,
        body: &Statement,
        mut body_first: bool,
    ) -> Result<Flow> {
        while std::mem::take(&mut body_first) || self.value(condition)? != 0 {
            if let Some(flow) = self.round(body)? {
                return Ok(flow);
            }
            self.value(step)?;
        }
        Ok(Flow::Next)
    }

    fn each(&mut self, offset: usize, domain: Range, body: &Statement) -> Result<Flow> {
        for bound in domain.values() {
            self.stack[self.frame + offset] = bound;
            if let Some(flow) = self.round(body)? {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    /// Runs the body of a loop once. If that ends the loop, it returns how the function goes on.
    fn round(&mut self, body: &Statement) -> Result<Option<Flow>> {
        self.count_step()?;
        Ok(match self.execute(body)? {
            Flow::Next | Flow::Continue => None,
            Flow::Break => Some(Flow::Next),
            returned @ Flow::Return(_) => Some(returned),
        })
    }
}
