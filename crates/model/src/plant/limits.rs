//! The keys `min` and `max` of a state.

use hybridge_equations::Limits;

use crate::error::{ModelError, Result};
use crate::scope::Scope;
use crate::text::Table;

/// The limits in a state's table, if it has any.
pub(super) fn read(scope: &Scope, table: &Table, state: usize, initial: f64) -> Result<Option<Limits>> {
    let limit = |key| table.get(key).map(|item| scope.parameters.real(item)).transpose();
    let (min, max) = match (limit("min")?, limit("max")?) {
        (None, None) => return Ok(None),
        (min, max) => (min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY)),
    };
    let (key, message) = if min > max {
        ("min", format!("`min` is {min}, which is above `max`, {max}"))
    } else if initial < min {
        ("init", format!("`init` is {initial}, which is below `min`, {min}"))
    } else if initial > max {
        ("init", format!("`init` is {initial}, which is above `max`, {max}"))
    } else {
        return Ok(Some(Limits { state, min, max }));
    };
    Err(ModelError::at(&table.require(key)?.span, message))
}
