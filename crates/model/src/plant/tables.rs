//! Functions that are given as two columns of a CSV file.

use std::collections::HashMap;
use std::path::PathBuf;

use hybridge_expr::{Graph, Node, Op};

use crate::error::{ModelError, Result};
use crate::lower::function_names;
use crate::scope::Scope;
use crate::text::{Column, Entry, Source, read_columns};

/// The largest table file.
const FILE_LIMIT_MIB: u64 = 64;

/// The columns of a piecewise linear function. Piece k lies between knots k − 1 and k, and the first and
/// the last hold the values at the ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lookup {
    knots: u16,
    values: u16,
    /// Where each piece starts, and its slope. A table that holds its values has neither.
    lines: Option<(u16, u16)>,
}

impl Lookup {
    /// Finding the piece is a switch, which makes each knot a breakpoint.
    pub(super) fn call(self, graph: &mut Graph, argument: Node) -> Node {
        let piece = graph.apply(Op::Locate(self.knots), &[argument]);
        let value = graph.apply(Op::Fetch(self.values), &[piece]);
        let Some((starts, slopes)) = self.lines else { return value };
        let [start, slope] = [starts, slopes].map(|column| graph.apply(Op::Fetch(column), &[piece]));
        let run = graph.apply(Op::Sub, &[argument, start]);
        let rise = graph.apply(Op::Mul, &[slope, run]);
        graph.apply(Op::Add, &[value, rise])
    }
}

/// The tables of a model, by full name.
#[derive(Debug, Default)]
pub(super) struct Tables {
    pub(super) by_name: HashMap<String, Lookup>,
    /// A part that is used many times reads its file once.
    by_content: HashMap<(PathBuf, [String; 2], bool), Lookup>,
}

impl Tables {
    pub(super) fn add(
        &mut self,
        graph: &mut Graph,
        scope: &Scope,
        Entry { key, item }: &Entry,
    ) -> Result<()> {
        if function_names().any(|function| function == key.text) {
            return Err(ModelError::at(&key.span, format_args!("`{}` is a function already", key.text)));
        }
        let table = item.table()?.allow(&["file", "x", "y", "interpolation"])?;
        let [file, x, y] =
            [table.require("file")?.name()?, table.require("x")?.name()?, table.require("y")?.name()?];
        let is_linear = match table.get("interpolation").map(|item| item.name()).transpose()? {
            None => true,
            Some(name) if name.text == "linear" || name.text == "hold" => name.text == "linear",
            Some(name) => {
                return Err(ModelError::at(&name.span, "`interpolation` is \"hold\" or \"linear\""));
            }
        };
        let content = (scope.file.beside(&file), [x.text.clone(), y.text.clone()], is_linear);
        let lookup = match self.by_content.get(&content) {
            Some(&lookup) => lookup,
            None => {
                let source = Source::read(&content.0, FILE_LIMIT_MIB, Some(&file.span))?;
                let (knots, values) = rising(read_columns(&source, [&x, &y])?, &x.text)?;
                store(graph, &knots, &values, is_linear)
                    .ok_or_else(|| ModelError::at(&key.span, "this is past the limit of 16,000 tables"))?
            }
        };
        self.by_content.insert(content, lookup);
        self.by_name.insert(scope.full_name(key)?, lookup);
        Ok(())
    }
}

/// The rows by rising x. A file may list them falling, and two rows with one x make a jump.
fn rising([x, y]: [Column; 2], heading: &str) -> Result<(Vec<f64>, Vec<f64>)> {
    if x.values.is_sorted_by(|earlier, later| earlier > later) {
        return Ok((x.values.into_iter().rev().collect(), y.values.into_iter().rev().collect()));
    }
    match x.values.windows(2).position(|pair| pair[0] > pair[1]) {
        Some(row) => Err(ModelError::at(
            &x.row_span(row + 1),
            format_args!("`{heading}` must rise from row to row, but falls here"),
        )),
        None => Ok((x.values, y.values)),
    }
}

fn store(graph: &mut Graph, knots: &[f64], values: &[f64], is_linear: bool) -> Option<Lookup> {
    let from_the_left = |column: &[f64]| column[..1].iter().chain(column).copied().collect();
    let slope = |piece: usize| match (piece.checked_sub(1), knots.get(piece)) {
        (Some(left), Some(&right)) if right > knots[left] => {
            (values[piece] - values[left]) / (right - knots[left])
        }
        _ => 0.0,
    };
    let lines = match is_linear {
        true => Some((
            graph.add_column(from_the_left(knots))?,
            graph.add_column((0..=knots.len()).map(slope).collect())?,
        )),
        false => None,
    };
    Some(Lookup {
        knots: graph.add_column(knots.into())?,
        values: graph.add_column(from_the_left(values))?,
        lines,
    })
}
