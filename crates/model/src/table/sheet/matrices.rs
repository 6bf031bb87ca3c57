//! Text files of named matrices: Modelica's tables, and what Octave's `save` writes.

use std::ops::Range;
use std::rc::Rc;

use super::{Delimiter, Format, Key, Sheet, WIDTH_LIMIT, Warnings, choose, line_span};
use crate::error::{ModelError, Result};
use crate::text::Source;

struct Matrix<'a> {
    name: &'a str,
    /// The offset of the line that names it.
    declared_at: usize,
    /// Its rows and columns. `None` for a variable of Octave's that is no plain matrix.
    size: Option<(usize, usize)>,
    /// Its elements, and any comments among them.
    range: Range<usize>,
}

/// The chosen matrix, or else the first. `None` if the file declares none.
pub(super) fn find(
    source: &Rc<Source>,
    choice: Option<&Key>,
    warnings: &mut Warnings,
) -> Result<Option<Sheet>> {
    let matrices = declarations(&source.text);
    let names: Vec<&str> = matrices.iter().map(|matrix| matrix.name).collect();
    let matrix = match (choice, matrices.as_slice()) {
        (_, []) => return Ok(None),
        (Some(choice), _) => &matrices[choose(&names, choice, "matrices")?],
        (None, [only]) => only,
        (None, [first, ..]) => {
            let message =
                format!("`{}` is read, the first of several matrices; `sheet` names one", first.name);
            warnings.add(line_span(source, first.declared_at), &message);
            first
        }
    };
    let fault = |why: &str| {
        ModelError::at(&line_span(source, matrix.declared_at), format_args!("`{}` {why}", matrix.name))
    };
    let (rows, columns) = matrix.size.ok_or_else(|| fault("is not a real matrix of two dimensions"))?;
    if !(1..=WIDTH_LIMIT).contains(&columns) {
        return Err(fault(&format!("must have from 1 to {WIDTH_LIMIT} columns")));
    }
    let sheet =
        Sheet { source: Rc::clone(source), range: matrix.range.clone(), format: Format::Matrix { columns } };
    let found: usize =
        sheet.rows(Delimiter::Elements(columns), sheet.start()).map(|row| row.cells.len()).sum();
    if Some(found) != rows.checked_mul(columns) {
        return Err(fault(&format!(
            "is declared with {rows} rows of {columns} numbers, but has {found} numbers"
        )));
    }
    Ok(Some(sheet))
}

fn declarations(text: &str) -> Vec<Matrix<'_>> {
    let is_modelica = text.trim_start().starts_with("#1");
    let is_octave = text.trim_start().starts_with("# Created by Octave");
    let mut matrices: Vec<Matrix<'_>> = Vec::new();
    if !is_modelica && !is_octave {
        return matrices;
    }
    let mut offset = 0;
    for line in text.split_inclusive('\n') {
        let declared = if is_modelica { modelica(text, offset, line) } else { octave(text, offset, line) };
        if let Some(matrix) = declared {
            if let Some(before) = matrices.last_mut() {
                before.range.end = offset;
            }
            matrices.push(matrix);
        }
        offset += line.len();
    }
    matrices
}

/// Reads a line such as `double tab(6,2)`.
fn modelica<'a>(text: &str, offset: usize, line: &'a str) -> Option<Matrix<'a>> {
    let (declaration, _) = line.split_once(')')?;
    let rest = ["double", "float"].iter().find_map(|kind| declaration.trim_start().strip_prefix(kind))?;
    let (name, size) = rest.split_once('(')?;
    let (rows, columns) = size.split_once(',')?;
    Some(Matrix {
        name: name.trim(),
        declared_at: offset,
        size: Some((rows.trim().parse().ok()?, columns.trim().parse().ok()?)),
        range: offset + declaration.len() + 1..text.len(),
    })
}

/// Reads the line `# name: a`, and the lines of type, rows and columns after it.
fn octave<'a>(text: &str, offset: usize, line: &'a str) -> Option<Matrix<'a>> {
    let name = line.strip_prefix("# name: ")?.trim();
    let start = offset + line.len();
    let mut lines = text[start..].lines();
    let mut field = |key: &str| Some(lines.next()?.strip_prefix(key)?.trim());
    let is_matrix = field("# type:")?.ends_with("matrix");
    let rows = field("# rows:").and_then(|count| count.parse().ok());
    let columns = field("# columns:").and_then(|count| count.parse().ok());
    Some(Matrix {
        name,
        declared_at: offset,
        size: rows.zip(columns).filter(|_| is_matrix),
        range: start..text.len(),
    })
}
