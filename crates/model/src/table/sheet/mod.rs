//! From a file to rows of cells.

mod matrices;
mod rows;
mod workbook;

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use hybridge_protocol::quoted_list;

pub(super) use rows::{Cell, Delimiter, Flaw, Row, Rows, WIDTH_LIMIT};

use super::{Key, Selector, Warnings};
use crate::error::{ModelError, Result};
use crate::text::{Source, Span, decode_source, read_bytes, unreadable};

/// The largest file, and the largest sheet of a workbook when written as text.
const SIZE_LIMIT_MIB: u64 = 64;

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
/// Starts an `.xls`, and an `.xlsx` that has a password.
const COMPOUND_FILE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    /// Text whose delimiter and decimal mark have to be found.
    Text,
    /// A workbook's sheet, written as CSV with a line for each row. What was text is in quotes, and what was a
    /// number has a decimal point.
    Workbook,
    /// A matrix whose size is declared, with decimal points.
    Matrix { columns: usize },
}

/// The part of a file that holds one table.
pub(super) struct Sheet {
    source: Rc<Source>,
    range: Range<usize>,
    pub(super) format: Format,
}

impl Sheet {
    /// Opens the chosen sheet or matrix, or else the first. The file's content gives its format, not its name.
    pub(super) fn open(
        path: &Path,
        named_at: &Span,
        choice: Option<&Key>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let bytes = read_bytes(path, SIZE_LIMIT_MIB, Some(named_at))?;
        if bytes.starts_with(COMPOUND_FILE_SIGNATURE) {
            let fault = unreadable(path, Some(named_at), &"it is an .xls workbook, or has a password");
            return Err(fault.help("save it as .xlsx without a password, or as CSV"));
        }
        if bytes.starts_with(ZIP_SIGNATURE) {
            let source = workbook::read(path, &bytes, named_at, choice)?;
            return Ok(Self { range: 0..source.text.len(), source, format: Format::Workbook });
        }
        let source = decode_source(path, &bytes, Some(named_at))?;
        if source.text.trim().is_empty() {
            return Err(unreadable(path, Some(named_at), &"it is empty"));
        }
        if let Some(matrix) = matrices::find(&source, choice, warnings)? {
            return Ok(matrix);
        }
        if let Some(choice) = choice {
            let message = format_args!("{} has no sheets, since it is plain text", path.display());
            return Err(ModelError::at(&choice.span, message));
        }
        Ok(Self { range: 0..source.text.len(), source, format: Format::Text })
    }

    /// The offset of its first row.
    pub(super) fn start(&self) -> usize {
        self.range.start
    }

    /// The rows from an offset on, without blank lines.
    pub(super) fn rows(&self, delimiter: Delimiter, from: usize) -> Rows<'_> {
        Rows::new(&self.source.text[..self.range.end], delimiter, from)
    }

    /// The line that starts at an offset.
    pub(super) fn span(&self, offset: usize) -> Span {
        line_span(&self.source, offset)
    }
}

fn line_span(source: &Rc<Source>, offset: usize) -> Span {
    source.span(offset..source.text[offset..].find('\n').map_or(source.text.len(), |length| offset + length))
}

/// The index of the chosen name. `what` is the plural of the things named.
fn choose(names: &[&str], choice: &Key, what: &str) -> Result<usize> {
    let found = match &choice.selector {
        Selector::Index(index) => Some(*index).filter(|&index| index < names.len()),
        Selector::Name(wanted) => names
            .iter()
            .position(|name| name.trim() == wanted)
            .or_else(|| names.iter().position(|name| name.trim().to_lowercase() == wanted.to_lowercase())),
    };
    found.ok_or_else(|| {
        let message = format_args!("this is none of the file's {what}, which are {}", quoted_list(names));
        ModelError::at(&choice.span, message)
            .suggest(choice.name().unwrap_or_default(), names.iter().copied())
    })
}
