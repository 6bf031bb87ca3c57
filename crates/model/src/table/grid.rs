//! From columns of numbers to a function of two arguments.

use super::columns::Columns;
use super::function::{Repeats, disorder, is_falling};
use crate::error::{ModelError, Result};
use crate::text::Span;

/// A value for each pair of an x and a y. Each axis has at least one value, and rises strictly.
#[derive(Debug, PartialEq)]
pub(crate) struct Grid {
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
    /// `z[i][j]` belongs to `x[i]` and `y[j]`.
    pub(crate) z: Vec<Vec<f64>>,
}

impl Grid {
    /// Turns each axis round that falls.
    pub(super) fn rising(mut self) -> Self {
        if is_falling(&self.x) {
            self.x.reverse();
            self.z.reverse();
        }
        if is_falling(&self.y) {
            self.y.reverse();
            for row in &mut self.z {
                row.reverse();
            }
        }
        self
    }
}

/// Refuses an axis that is out of order. `span` gives the place of each of its values.
pub(super) fn check_axis(
    name: &str,
    axis: &[f64],
    repeats: Repeats,
    span: impl Fn(usize) -> Span,
) -> Result<()> {
    let Some((place, turn)) = disorder(axis, repeats) else { return Ok(()) };
    let (before, value) = (axis[place - 1], axis[place]);
    let message = format_args!("{name} must rise, or fall throughout, but {turn}: {value} follows {before}");
    Err(ModelError::at(&span(place), message))
}

/// The grid of a matrix, in which only the corner has no number.
pub(super) fn of_matrix(columns: &Columns<'_>, numbers: &[Vec<Option<f64>>]) -> Result<Grid> {
    let row = |row: usize| numbers[1..].iter().filter_map(|column| column[row]).collect::<Vec<f64>>();
    let x: Vec<f64> = numbers[0].iter().flatten().copied().collect();
    let y = row(0);
    check_axis("the first row", &y, Repeats::Refused, |_| columns.row_span(0))?;
    check_axis("the first column", &x, Repeats::Refused, |place| columns.row_span(place + 1))?;
    Ok(Grid { z: (1..=x.len()).map(row).collect(), x, y }.rising())
}

/// The grid of three columns, whose rows may be in any order.
pub(super) fn of_triples(columns: &Columns<'_>, numbers: &[Vec<Option<f64>>]) -> Result<Grid> {
    let [x_key, y_key, z_key] = [0, 1, 2].map(|column| columns.list[column].key);
    let mut nodes = Vec::new();
    for (row, ((x, y), z)) in numbers[0].iter().zip(&numbers[1]).zip(&numbers[2]).enumerate() {
        if let (Some(x), Some(y)) = (x, y) {
            // Adding zero turns -0 into 0, which would otherwise sort apart.
            nodes.push(Node { x: x + 0.0, y: y + 0.0, z: *z, row });
        }
    }
    let (x, y) = (distinct(nodes.iter().map(|node| node.x)), distinct(nodes.iter().map(|node| node.y)));
    if nodes.is_empty() {
        let message = format_args!("no row has a value under both {x_key} and {y_key}");
        return Err(ModelError::at(&columns.row_span(0), message));
    }
    nodes.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));

    // The grid is filled as the rows are matched, so scattered points are refused before it takes any room.
    let mut z = Vec::new();
    for line in nodes.chunk_by(|a, b| a.x == b.x) {
        let mut groups = line.chunk_by(|a, b| a.y == b.y).peekable();
        let mut values = Vec::new();
        for &y in &y {
            let group = groups.next_if(|group| group[0].y == y).unwrap_or_default();
            let place = || format!("{x_key} = {} and {y_key} = {y}", line[0].x);
            let Some(value) = group.iter().find_map(|node| node.z) else {
                let span = columns.row_span(group.first().unwrap_or(&line[0]).row);
                return Err(ModelError::at(&span, format_args!("no row gives {z_key} for {}", place()))
                    .help(
                        "a table of two arguments needs a value for each pair of them, as on a full grid",
                    ));
            };
            if let Some(other) = group.iter().find(|node| node.z.is_some_and(|z| z != value)) {
                let message = format_args!("an earlier row gives another {z_key} for {}", place());
                return Err(ModelError::at(&columns.row_span(other.row), message));
            }
            values.push(value);
        }
        z.push(values);
    }
    Ok(Grid { x, y, z })
}

/// One row of three columns.
struct Node {
    x: f64,
    y: f64,
    z: Option<f64>,
    row: usize,
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
