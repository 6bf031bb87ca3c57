//! Functions that are given as two columns of a file: their keys in a model, and their nodes in the graph.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use hybridge_expr::{Graph, Node, Op};

use crate::error::{ModelError, Result};
use crate::lower::function_names;
use crate::scope::Scope;
use crate::table::{self, Decimal, Key, Request, Selector, Warnings};
use crate::text::{Entry, Item, Table, Value};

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

/// All that a table's function depends on.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Content {
    path: PathBuf,
    sheet: Option<Selector>,
    columns: [Selector; 2],
    decimal: Option<Decimal>,
    /// The bits of its length in seconds.
    time_unit: u64,
    is_linear: bool,
}

/// The tables of a model, by full name.
#[derive(Debug, Default)]
pub(super) struct Tables {
    pub(super) by_name: HashMap<String, Lookup>,
    /// A part that is used many times reads its file once.
    by_content: HashMap<Content, Lookup>,
    /// Tables that share a file would repeat its warnings.
    warned: HashSet<String>,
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
        let table = item.table()?.allow(&["file", "sheet", "x", "y", "decimal", "interpolation"])?;
        let request = request(scope, table)?;
        let content = Content {
            path: request.path.clone(),
            sheet: request.sheet.as_ref().map(|sheet| sheet.selector.clone()),
            columns: [request.x.selector.clone(), request.y.selector.clone()],
            decimal: request.decimal,
            time_unit: request.time_unit.to_bits(),
            is_linear: is_linear(table)?,
        };
        let lookup = match self.by_content.get(&content) {
            Some(&lookup) => lookup,
            None => {
                let mut warnings = Warnings::default();
                let points = table::read(&request, &mut warnings)?;
                self.warn(&warnings);
                store(graph, &points.x, &points.y, content.is_linear)
                    .ok_or_else(|| ModelError::at(&key.span, "this is past the limit of 16,000 tables"))?
            }
        };
        self.by_content.insert(content, lookup);
        self.by_name.insert(scope.full_name(key)?, lookup);
        Ok(())
    }

    fn warn(&mut self, warnings: &Warnings) {
        for message in warnings.messages() {
            if self.warned.insert(message.clone()) {
                tracing::warn!("{message}");
            }
        }
    }
}

fn request(scope: &Scope, table: &Table) -> Result<Request> {
    let file = table.require("file")?.name()?;
    Ok(Request {
        path: scope.file.beside(&file),
        named_at: file.span,
        sheet: table.get("sheet").map(name_or_number).transpose()?,
        x: name_or_number(table.require("x")?)?,
        y: name_or_number(table.require("y")?)?,
        decimal: table.get("decimal").map(decimal).transpose()?,
        time_unit: scope.parameters.time_unit.in_seconds(),
    })
}

fn name_or_number(item: &Item) -> Result<Key> {
    let selector = match item.value {
        Value::Text(_) => Selector::Name(item.name()?.text),
        Value::Number(number) if number >= 1.0 && number.fract() == 0.0 => {
            Selector::Index(number as usize - 1)
        }
        Value::Number(_) => {
            return Err(ModelError::at(
                &item.span,
                "columns and sheets are counted in whole numbers, from 1",
            ));
        }
        _ => return Err(item.expected("a name in quotes, or a number from 1")),
    };
    Ok(Key { selector, span: item.span.clone() })
}

fn decimal(item: &Item) -> Result<Decimal> {
    match item.name()?.text.as_str() {
        "." => Ok(Decimal::Point),
        "," => Ok(Decimal::Comma),
        _ => Err(ModelError::at(&item.span, "`decimal` is \".\" or \",\"")),
    }
}

fn is_linear(table: &Table) -> Result<bool> {
    let Some(item) = table.get("interpolation") else { return Ok(true) };
    match item.name()?.text.as_str() {
        "linear" => Ok(true),
        "hold" => Ok(false),
        _ => Err(ModelError::at(&item.span, "`interpolation` is \"hold\" or \"linear\"")),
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
