//! The data of a network and the code that works on it, with every name resolved.
//!
//! Every integer, clock and channel is one cell of a flat address space, so arrays, structs and
//! references work alike for all three. The cell of a clock or channel holds its number, for good.

mod code;
mod formula;
mod intervals;
mod machine;
mod types;

pub(crate) use code::{Argument, Assign, Call, Element, Expr, Function, Parameter, Statement, StatementKind};
pub(crate) use formula::{ClockBound, Formula};
pub(crate) use intervals::Intervals;
pub(crate) use machine::{LABEL_FRAME, Machine, Reset};
pub(crate) use types::{Field, Range, Type};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Cell {
    /// The index of a variable in the state.
    Variable(usize),
    Fixed(i32),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Integer,
    Boolean,
    /// The location that a process is in.
    Location,
}

#[derive(Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub role: Role,
    pub range: Range,
    /// Without an initialiser it is 0, which may be out of range. Reading it is then an error.
    pub initial: i32,
    /// States that differ only in meta variables are the same state.
    pub meta: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Program {
    pub file: String,
    pub cells: Vec<Cell>,
    pub variables: Vec<Variable>,
    /// The names of clocks 1, 2 and so on. Clock 0 is the constant zero.
    pub clocks: Vec<String>,
    pub channels: Vec<String>,
    /// A function calls only those before it.
    pub functions: Vec<Function>,
}

impl Program {
    pub(crate) fn initial_values(&self) -> Vec<i32> {
        self.variables.iter().map(|variable| variable.initial).collect()
    }

    /// The clocks, with clock 0.
    pub(crate) fn dimension(&self) -> usize {
        self.clocks.len() + 1
    }
}

impl Variable {
    pub(crate) fn starts_in_range(&self) -> bool {
        self.range.contains(self.initial)
    }

    pub(crate) fn show(&self, value: i32) -> String {
        match self.role {
            Role::Boolean => format!("{} = {}", self.name, value != 0),
            Role::Integer | Role::Location => format!("{} = {value}", self.name),
        }
    }
}
