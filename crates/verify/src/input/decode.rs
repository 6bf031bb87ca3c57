//! Reading a model's or a query's file as text.

use std::path::Path;

use hybridge_text::{Rules, decode, read_at_most};

use crate::error::{Error, Result};
use crate::limits;

pub(super) fn read_text(path: &Path) -> Result<String> {
    let bytes = read_at_most(path, limits::FILE_BYTES)
        .map_err(|cause| Error::input(format!("cannot read the file: {cause}")))?
        .ok_or_else(|| {
            Error::limit(format!("the file exceeds the limit of {} MiB", limits::FILE_BYTES >> 20))
        })?;
    // Names are ASCII, so a wrong guess at a code page can only garble a comment.
    decode(&bytes, Rules::DeclaredInXml)
        .map_err(|why| Error::input(format!("cannot read the file: {why}")).on_line(1))
}
