//! Finding a file's decimal mark, where the model does not give it.

use std::collections::HashSet;
use std::ops::Range;

use super::{describe, fault, is_stored_as_number};
use crate::error::Result;
use crate::table::Warnings;
use crate::table::columns::Columns;
use crate::table::number::{Decimal, Evidence, evidence};
use crate::table::sheet::{Cell, Delimiter, Format};

const HELP: &str = "say which mark is the decimal one, with `decimal = \".\"` or `decimal = \",\"`";

/// A cell such as `1,500`.
#[derive(Clone, Copy)]
struct Doubt {
    column: usize,
    row: usize,
    mark: Decimal,
}

/// The decimal mark of these columns. Refuses a number that it leaves with two meanings.
pub(super) fn infer(
    columns: &Columns<'_>,
    numeric: Range<usize>,
    warnings: &mut Warnings,
) -> Result<Decimal> {
    let (proof, doubts) = survey(columns, numeric);
    let Some(&first) = doubts.first() else { return Ok(proof.unwrap_or(Decimal::Point)) };
    let refusal = |doubt: Doubt, why: &str| fault(columns, doubt.column, doubt.row, why).help(HELP);
    let usual = doubts.iter().copied().find(|doubt| Some(doubt.mark) == usual_mark(columns));

    // Where commas part the cells, no program parts thousands with a point.
    let is_settled = columns.delimiter == Delimiter::Character(',') && usual.is_some();
    let proof = proof.or_else(|| shown_elsewhere(columns)).or(is_settled.then_some(Decimal::Point));
    match (proof, usual) {
        (Some(proof), Some(doubt)) if proof != doubt.mark => {
            Err(refusal(doubt, "is ambiguous, since other numbers have another decimal mark"))
        }
        (Some(proof), _) => Ok(proof),
        (None, Some(doubt)) if is_likely_decimal(columns, doubt.mark, &doubts) => {
            let cell = describe(columns, doubt.column, doubt.row);
            let message = format!("{cell} is read with three decimals, and not as thousands; {HELP}");
            warnings.add(columns.row_span(doubt.row), &message);
            Ok(doubt.mark)
        }
        (None, _) => Err(refusal(first, "is ambiguous: its mark may be decimal, or part thousands")),
    }
}

fn evidence_of(columns: &Columns<'_>, cell: &Cell<'_>) -> Evidence {
    if is_stored_as_number(columns, cell) { Evidence::None } else { evidence(cell.text) }
}

/// The first proof of a mark, and each column's first ambiguous number with each mark.
fn survey(columns: &Columns<'_>, numeric: Range<usize>) -> (Option<Decimal>, Vec<Doubt>) {
    let (mut proof, mut doubts) = (None, Vec::<Doubt>::new());
    let mut doubted = HashSet::new();
    for row in 0..columns.list[0].cells.len() {
        for column in numeric.clone() {
            match evidence_of(columns, &columns.list[column].cells[row]) {
                Evidence::Proof(mark) => proof = proof.or(Some(mark)),
                Evidence::Ambiguous(mark) => {
                    if doubted.insert((column, mark)) {
                        doubts.push(Doubt { column, row, mark });
                    }
                }
                Evidence::None => {}
            }
        }
    }
    (proof, doubts)
}

/// The mark that goes with the delimiter. Spreadsheets use semicolons because of decimal commas, and the
/// programs that use blanks write points. Tabs go with either.
fn usual_mark(columns: &Columns<'_>) -> Option<Decimal> {
    match columns.delimiter {
        _ if columns.sheet.format == Format::Workbook => None,
        Delimiter::Character(';') => Some(Decimal::Comma),
        Delimiter::Character(',') | Delimiter::Blanks | Delimiter::BlanksOutsideDates => Some(Decimal::Point),
        _ => None,
    }
}

/// The mark that the file's other columns prove, if they agree.
fn shown_elsewhere(columns: &Columns<'_>) -> Option<Decimal> {
    let mut shown = None;
    for row in columns.whole_rows() {
        for cell in &row.cells {
            if let Evidence::Proof(mark) = evidence_of(columns, cell)
                && *shown.get_or_insert(mark) != mark
            {
                return None;
            }
        }
    }
    shown
}

/// Whether something besides the delimiter speaks for this mark being decimal.
fn is_likely_decimal(columns: &Columns<'_>, mark: Decimal, doubts: &[Doubt]) -> bool {
    let is_ordered = |mark: Decimal| {
        let arguments = || columns.list[0].cells.iter().filter_map(|cell| mark.read(cell.text));
        arguments().is_sorted() || arguments().rev().is_sorted()
    };
    let is_likely = |doubt: &Doubt| {
        let texts = || columns.list[doubt.column].cells.iter().map(|cell| cell.text);
        // A fixed format gives every number the mark. `950` among `1,500` and `2,250` speaks for thousands.
        let is_fixed = texts().all(|text| text.is_empty() || text.contains(mark.mark()));
        let is_ungrouped = |text: &str| text.parse::<i64>().is_ok_and(|whole| whole.unsigned_abs() >= 1000);
        is_fixed || texts().any(is_ungrouped)
    };
    doubts.iter().all(|doubt| doubt.mark == mark)
        && (doubts.iter().all(is_likely) || is_ordered(mark) && !is_ordered(mark.other()))
}
