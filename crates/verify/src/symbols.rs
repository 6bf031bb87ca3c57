//! What a declared name stands for. A network keeps its names, since queries are compiled against them.

use std::collections::HashMap;
use std::sync::Arc;

use crate::program::{Expr, Type};
use crate::syntax::ast::Qualifiers;

pub(crate) type Names = HashMap<String, Symbol>;

#[derive(Debug, Clone)]
pub(crate) enum Symbol {
    /// A value without a cell, such as that of a select or an unrolled quantifier.
    Constant(i32),
    Place(Place),
    Type(Type, Qualifiers),
    Function(usize),
}

/// Something with an address.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    pub address: Expr,
    pub kind: Type,
    pub owner: Owner,
    pub constant: bool,
    pub name: Arc<str>,
}

/// Whose data a write to a place changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    State,
    Frame,
    /// Whatever the caller passed for the reference parameter with this index.
    Parameter(usize),
}
