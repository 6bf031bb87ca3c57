//! Tables whose numbers are lists in the model.

use super::function::Repeats;
use super::grid::check_axis;
use super::{Function, Grid, Points};
use crate::error::{ModelError, Result};
use crate::parameters::Parameters;
use crate::text::{Item, Table, Value};

/// Reads `x`, `y` and any `z`, whose entries may use parameters.
pub(crate) fn read_written(table: &Table, parameters: &Parameters) -> Result<Function> {
    let (x_item, y_item) = (table.require("x")?, table.require("y")?);
    let axis = |name: &str, item: &Item, repeats| -> Result<Vec<f64>> {
        let values = numbers(item, parameters)?;
        check_axis(name, &values, repeats, |place| item.list()[place].span.clone())?;
        Ok(values)
    };
    let Some(z_item) = table.get("z") else {
        let x = axis("`x`", x_item, Repeats::Jump)?;
        let y = numbers(y_item, parameters)?;
        if y.len() != x.len() {
            let message = format_args!("`x` and `y` differ in length: {} and {}", x.len(), y.len());
            return Err(ModelError::at(&y_item.span, message)
                .help("give one `y` for each `x`; or add `z`, for a table of two arguments"));
        }
        return Ok(Function::Curve(Points { x, y }.rising()));
    };

    let x = axis("`x`", x_item, Repeats::Refused)?;
    let y = axis("`y`", y_item, Repeats::Refused)?;
    let shape = format!(
        "`z[i][j]` belongs to `x[i]` and `y[j]`, so `z` is a list of {} lists, with {} values in each",
        x.len(),
        y.len()
    );
    let fault = |item: &Item, message: String| ModelError::at(&item.span, message).help(&shape);
    let mut z = Vec::new();
    for row in z_item.list() {
        if !matches!(row.value, Value::List(_)) {
            return Err(row.expected("a list").help(&shape));
        }
        z.push(numbers(row, parameters)?);
    }
    if z.len() != x.len() {
        return Err(fault(z_item, format!("`z` and `x` differ in length: {} and {}", z.len(), x.len())));
    }
    if let Some(row) = z.iter().position(|row| row.len() != y.len()) {
        let message = format!("this row of `z` and `y` differ in length: {} and {}", z[row].len(), y.len());
        return Err(fault(&z_item.list()[row], message));
    }
    Ok(Function::Surface(Grid { x, y, z }.rising()))
}

fn numbers(item: &Item, parameters: &Parameters) -> Result<Vec<f64>> {
    match &item.value {
        Value::List(items) if items.is_empty() => Err(ModelError::at(&item.span, "this list has no value")),
        Value::List(items) => items.iter().map(|item| parameters.real(item)).collect(),
        _ => Err(item
            .expected("a list, such as [0, 1, 2]")
            .help("a heading or a column's number needs the key `file`")),
    }
}
