//! Variables, their elements and fields, and assignments to them.

use super::context::{Compiler, Value};
use crate::error::{Error, Result, unknown_name};
use crate::program::{Assign, Cell, Element, Expr, Range, Type};
use crate::symbols::{Owner, Place, Symbol};
use crate::syntax::ast::{self, Operator};

impl Place {
    pub(super) fn assigned(self, operator: Option<Operator>, value: Expr, postfix: bool) -> Expr {
        let Self { address, kind, name, .. } = self;
        Expr::Assign(Box::new(Assign { address, operator, value, kind, postfix, name }))
    }

    /// Whether either place could be read or written in the other's stead.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.owner == other.owner
            && self.kind.accepts(&other.kind)
            && other.kind.accepts(&self.kind)
            && self.kind.ranges() == other.kind.ranges()
    }
}

impl Symbol {
    pub(super) fn into_value(self, name: &str) -> Result<Value> {
        match self {
            Self::Constant(value) => Ok(Value::Integer(Expr::Constant(value))),
            Self::Place(place) => Ok(Value::Place(place)),
            Self::Type(..) => Err(Error::input(format!("`{name}` is a type, not a value"))),
            Self::Function(_) => Err(Error::input(format!("`{name}` is a function: call it as `{name}()`"))),
        }
    }
}

impl Compiler<'_> {
    pub(super) fn name(&mut self, name: &str) -> Result<Value> {
        let value = self.lookup(name)?.into_value(name)?;
        if matches!(&value, Value::Place(place) if place.owner != Owner::State) {
            self.locals_named += 1;
        }
        Ok(value)
    }

    /// The content of a place of one cell.
    pub(super) fn load(&self, place: Place) -> Expr {
        match place.address {
            Expr::Constant(address) => match self.program.cells[address as usize] {
                Cell::Variable(index) if self.program.variables[index].starts_in_range() => {
                    Expr::Variable(index)
                }
                Cell::Variable(_) => Expr::Load(Box::new(place.address)),
                Cell::Fixed(value) => Expr::Constant(value),
            },
            // A local variable starts at zero, even if that is outside its range.
            Expr::Frame(offset) => {
                Expr::Local(offset, place.kind.range().unwrap_or(Range::FULL).hull(Range::only(0)))
            }
            address => Expr::Load(Box::new(address)),
        }
    }

    pub(super) fn place(&mut self, expr: &ast::Expr, wanted: &str) -> Result<Place> {
        match self.value(expr)? {
            Value::Place(place) => Ok(place),
            other => Err(other.mismatch(wanted).on_line(expr.line)),
        }
    }

    pub(super) fn element(&mut self, array: &ast::Expr, index: &ast::Expr) -> Result<Value> {
        let (array, index) = (self.place(array, "an array")?, self.integer(index)?);
        let Type::Array { element, indices } = &array.kind else {
            return Err(Value::Place(array).mismatch("an array"));
        };
        let (kind, indices, stride) = ((**element).clone(), *indices, element.size());
        let address = match index.constant() {
            Some(index) if indices.contains(index) => {
                array.address.offset((index - indices.low) as usize * stride)
            }
            _ => {
                let name = array.name.clone();
                Expr::Element(Box::new(Element {
                    array: array.address,
                    index,
                    indices,
                    stride: stride as i32,
                    name,
                }))
            }
        };
        Ok(Value::Place(Place { address, kind, ..array }))
    }

    pub(super) fn field(&mut self, record: &ast::Expr, name: &str) -> Result<Value> {
        if let Some(member) = self.process_member(record, name)? {
            return Ok(member);
        }
        let record = self.place(record, "a struct")?;
        let Type::Struct(fields) = &record.kind else {
            return Err(Value::Place(record).mismatch("a struct"));
        };
        let Some(position) = fields.iter().position(|field| field.name == name) else {
            let cause = format!("`{}` has no field `{name}`", record.name);
            return Err(unknown_name(cause, name, fields.iter().map(|field| field.name.as_str())));
        };
        let offset = fields[..position].iter().map(|field| field.kind.size()).sum();
        let (kind, name) = (fields[position].kind.clone(), format!("{}.{name}", record.name).into());
        Ok(Value::Place(Place { address: record.address.offset(offset), kind, name, ..record }))
    }

    pub(super) fn assign(
        &mut self,
        operator: Option<Operator>,
        target: &ast::Expr,
        value: &ast::Expr,
        postfix: bool,
    ) -> Result<Value> {
        let target = self.place(target, "a variable to assign to")?;
        self.note_write(&target)?;
        match (&target.kind, operator) {
            (Type::Int(_) | Type::Bool, _) => {
                Ok(Value::Integer(target.assigned(operator, self.integer(value)?, postfix)))
            }
            (Type::Clock, None) => {
                // The value stands for the clock in a chain such as `x = y = 0`.
                let value = Box::new(self.integer(value)?);
                Ok(Value::Integer(Expr::Reset { clock: Box::new(self.load(target)), value }))
            }
            (Type::Clock, Some(_)) => Err(Error::unsupported("assignments to a clock other than with `=`")),
            (_, None) => Ok(Value::Place(Place { address: self.store(target.clone(), value)?, ..target })),
            (_, Some(_)) => Err(Value::Place(target).mismatch("an integer variable")),
        }
    }

    pub(super) fn note_write(&mut self, target: &Place) -> Result<()> {
        if target.constant {
            return Err(Error::input(format!("`{}` is a constant, and cannot be assigned", target.name)));
        }
        self.writes.push(target.owner);
        Ok(())
    }

    /// `target = value`, for a target of any size that holds only data.
    pub(super) fn store(&mut self, target: Place, value: &ast::Expr) -> Result<Expr> {
        if target.kind.range().is_some() {
            return Ok(target.assigned(None, self.integer(value)?, false));
        }
        let (source, ranges) = self.copy_of(value, &target.kind)?;
        Ok(Expr::Copy { target: Box::new(target.address), source: Box::new(source), ranges: ranges.into() })
    }

    /// The address to copy a value of type `kind` from, and the ranges that its cells must keep to.
    pub(super) fn copy_of(&mut self, value: &ast::Expr, kind: &Type) -> Result<(Expr, Vec<Range>)> {
        let ranges = kind.ranges().ok_or_else(|| Error::unsupported("copies of channels or of clocks"))?;
        self.budget.spend(ranges.len())?;
        let source = self.place(value, &kind.to_string())?;
        if !kind.accepts(&source.kind) {
            return Err(Value::Place(source).mismatch(&kind.to_string()));
        }
        Ok((source.address, ranges))
    }
}
