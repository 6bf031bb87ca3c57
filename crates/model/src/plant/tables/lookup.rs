//! A table's columns in the graph, and the nodes of a call.
//!
//! Piece k of an axis lies between knots k − 1 and k. The first and the last piece lie beyond the ends, and
//! hold the values there. Finding the piece is a switch, which makes each knot a breakpoint.

use hybridge_expr::{Graph, Node, Op};

use crate::error::Result;
use crate::lower::Mention;
use crate::table::{Function, Grid, Points};

#[derive(Clone, Copy, Debug)]
pub(in crate::plant) enum Lookup {
    /// The values are those at the start of each piece.
    Curve { x: Axis, values: u16 },
    /// The values are the grid row after row, with a copy of its border around it. So each pair of pieces has
    /// four corners, those beyond the ends too.
    Surface { x: Axis, y: Axis, values: u16, row_length: usize },
}

#[derive(Clone, Copy, Debug)]
pub(in crate::plant) struct Axis {
    knots: u16,
    /// Where each piece starts, and its slope. A table that holds its values has neither.
    lines: Option<(u16, u16)>,
}

impl Axis {
    /// `rise` says how much a piece between two knots gains. `None` if the graph has no room.
    fn store(graph: &mut Graph, knots: &[f64], is_linear: bool, rise: impl Fn(usize) -> f64) -> Option<Self> {
        let slope = |piece: usize| match (piece.checked_sub(1), knots.get(piece)) {
            (Some(left), Some(&right)) if right > knots[left] => rise(piece) / (right - knots[left]),
            _ => 0.0,
        };
        let mut lines = None;
        if is_linear {
            let starts = graph.add_column(from_the_left(knots).copied().collect())?;
            lines = Some((starts, graph.add_column((0..=knots.len()).map(slope).collect())?));
        }
        Some(Self { knots: graph.add_column(knots.into())?, lines })
    }

    /// The argument's piece, and how much that has gained up to the argument, unless the table holds.
    fn locate(self, graph: &mut Graph, argument: Node) -> (Node, Option<Node>) {
        let piece = graph.apply(Op::Locate(self.knots), &[argument]);
        let Some((starts, slopes)) = self.lines else { return (piece, None) };
        let [start, slope] = [starts, slopes].map(|column| graph.apply(Op::Fetch(column), &[piece]));
        let run = graph.apply(Op::Sub, &[argument, start]);
        (piece, Some(graph.apply(Op::Mul, &[slope, run])))
    }
}

impl Lookup {
    /// `None` if the graph has no room.
    pub(super) fn store(graph: &mut Graph, function: &Function, is_linear: bool) -> Option<Self> {
        Some(match function {
            Function::Curve(Points { x, y }) => Self::Curve {
                x: Axis::store(graph, x, is_linear, |piece| y[piece] - y[piece - 1])?,
                values: graph.add_column(from_the_left(y).copied().collect())?,
            },
            // Each piece gains 1, so an axis gives the fraction of the way through its piece.
            Function::Surface(Grid { x, y, z }) => Self::Surface {
                x: Axis::store(graph, x, is_linear, |_| 1.0)?,
                y: Axis::store(graph, y, is_linear, |_| 1.0)?,
                values: graph.add_column(bordered(z).flat_map(|row| bordered(row)).copied().collect())?,
                row_length: y.len() + 2,
            },
        })
    }

    /// The column of its values.
    pub(in crate::plant) fn values(self) -> u16 {
        let (Self::Curve { values, .. } | Self::Surface { values, .. }) = self;
        values
    }

    pub(in crate::plant) fn call(
        self,
        graph: &mut Graph,
        mention: &Mention<'_>,
        arguments: &[Node],
    ) -> Result<Node> {
        let wrong_count = |wanted: &str| {
            mention.fault(format_args!(
                "the table `{}` takes {wanted}, but is given {}",
                mention.name,
                arguments.len()
            ))
        };
        match (self, arguments) {
            (Self::Curve { x, values }, &[argument]) => {
                let (piece, rise) = x.locate(graph, argument);
                let value = graph.apply(Op::Fetch(values), &[piece]);
                Ok(rise.map_or(value, |rise| graph.apply(Op::Add, &[value, rise])))
            }
            (Self::Surface { x, y, values, row_length }, &[first, second]) => {
                let (row, x_fraction) = x.locate(graph, first);
                let (column, y_fraction) = y.locate(graph, second);
                let stride = graph.constant(row_length as f64);
                let row_start = graph.apply(Op::Mul, &[row, stride]);
                let corner = graph.apply(Op::Add, &[row_start, column]);
                let (Some(x_fraction), Some(y_fraction)) = (x_fraction, y_fraction) else {
                    return Ok(graph.apply(Op::Fetch(values), &[corner]));
                };
                let edges = [0, row_length].map(|row_offset| {
                    let ends = [row_offset, row_offset + 1].map(|offset| {
                        let offset = graph.constant(offset as f64);
                        let place = graph.apply(Op::Add, &[corner, offset]);
                        graph.apply(Op::Fetch(values), &[place])
                    });
                    interpolate(graph, ends, y_fraction)
                });
                Ok(interpolate(graph, edges, x_fraction))
            }
            (Self::Curve { .. }, _) => {
                Err(wrong_count("one argument")
                    .help("a table of two arguments has the key `z`, or is a matrix"))
            }
            (Self::Surface { .. }, _) => Err(wrong_count("two arguments")
                .help("a table of one argument has the keys `x` and `y`, and no `z`")),
        }
    }
}

fn interpolate(graph: &mut Graph, [from, to]: [Node; 2], fraction: Node) -> Node {
    let difference = graph.apply(Op::Sub, &[to, from]);
    let rise = graph.apply(Op::Mul, &[difference, fraction]);
    graph.apply(Op::Add, &[from, rise])
}

/// The items, with the first twice: one for each piece.
fn from_the_left<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.first().into_iter().chain(items)
}

/// The items, with the first and the last twice.
fn bordered<T>(items: &[T]) -> impl Iterator<Item = &T> {
    from_the_left(items).chain(items.last())
}
