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

impl Points {
    /// Turns the points round if x falls.
    pub(super) fn rising(mut self) -> Self {
        if is_falling(&self.x) {
            self.x.reverse();
            self.y.reverse();
        }
        self
    }
}

/// What two equal values in a row mean on an axis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeats {
    Jump,
    Refused,
}

pub(super) fn is_falling(axis: &[f64]) -> bool {
    axis.windows(2).find(|pair| pair[0] != pair[1]).is_some_and(|pair| pair[0] > pair[1])
}

/// The first place at which an axis is out of order, and what it does there.
pub(super) fn disorder(axis: &[f64], repeats: Repeats) -> Option<(usize, &'static str)> {
    let is_falling = is_falling(axis);
    for place in 1..axis.len() {
        let step = axis[place] - axis[place - 1];
        if step == 0.0 && repeats == Repeats::Refused {
            return Some((place, "repeats a value here"));
        } else if step > 0.0 && is_falling {
            return Some((place, "rises here after it fell"));
        } else if step < 0.0 && !is_falling {
            return Some((place, "falls here"));
        }
    }
    None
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

    if let Some((place, turn)) = disorder(&points.x, Repeats::Jump) {
        let message = format_args!("{x_key} must rise from row to row, or fall throughout, but {turn}");
        return Err(ModelError::at(&columns.row_span(rows[place]), message));
    }

    let hidden = format!("this row has no effect, since the rows before and after it have the same {x_key}");
    for (before, three) in points.x.windows(3).enumerate() {
        // A row that repeats the one before it loses nothing.
        if three[0] == three[2] && points.y[before + 1] != points.y[before] {
            warnings.add(columns.row_span(rows[before + 1]), &hidden);
        }
    }
    Ok(points.rising())
}
