//! From two columns of numbers to the points of a function.

use super::Warnings;
use super::columns::Columns;
use crate::error::{ModelError, Result};

/// At least one point, by rising x. Two points with one x make a jump.
#[derive(Debug)]
pub(crate) struct Points {
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
}

/// Leaves out the rows that lack a number, of which [`super::columns`] has warned.
pub(super) fn points(
    columns: &Columns<'_>,
    x: &[Option<f64>],
    y: &[Option<f64>],
    warnings: &mut Warnings,
) -> Result<Points> {
    let (mut rows, mut points) = (Vec::new(), Points { x: Vec::new(), y: Vec::new() });
    for (row, pair) in x.iter().zip(y).enumerate() {
        if let (&Some(x), &Some(y)) = pair {
            rows.push(row);
            points.x.push(x);
            points.y.push(y);
        }
    }
    let [x_key, y_key] = [0, 1].map(|column| columns.list[column].key);
    if rows.is_empty() {
        let message = format_args!("no row has a value under both {x_key} and {y_key}");
        return Err(ModelError::at(&columns.row_span(0), message));
    }

    let first_step = points.x.windows(2).find(|pair| pair[0] != pair[1]);
    let is_falling = first_step.is_some_and(|pair| pair[0] > pair[1]);
    let turns = |pair: &[f64]| if is_falling { pair[0] < pair[1] } else { pair[0] > pair[1] };
    if let Some(before) = points.x.windows(2).position(turns) {
        let turn = if is_falling { "rises here after it fell" } else { "falls here" };
        let message = format_args!("{x_key} must rise from row to row, or fall throughout, but {turn}");
        return Err(ModelError::at(&columns.row_span(rows[before + 1]), message));
    }

    let hidden = format!("this row has no effect, since the rows before and after it have the same {x_key}");
    for (before, three) in points.x.windows(3).enumerate() {
        // A row that repeats the one before it loses nothing.
        if three[0] == three[2] && points.y[before + 1] != points.y[before] {
            warnings.add(columns.row_span(rows[before + 1]), &hidden);
        }
    }
    if is_falling {
        points.x.reverse();
        points.y.reverse();
    }
    Ok(points)
}
