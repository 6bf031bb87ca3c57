//! Reading a model's files, and finding a part of a string in the text that it was written in.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;
use std::{fmt, fs};

use hybridge_text::{Rules, Source, Span, decode, read_at_most};

use crate::error::{ModelError, Result};

/// Reads a file of at most `limit_mib` MiB. `user` is the place that names it, if there is one.
pub(crate) fn read_source(path: &Path, limit_mib: u64, user: Option<&Span>) -> Result<Rc<Source>> {
    decode_source(path, &read_bytes(path, limit_mib, user)?, user)
}

/// The text of a file that has been read.
pub(crate) fn decode_source(path: &Path, bytes: &[u8], user: Option<&Span>) -> Result<Rc<Source>> {
    let text = decode(bytes, Rules::Strict).map_err(|why| unreadable(path, user, &why))?;
    Ok(Source::new(path.display().to_string(), text))
}

/// The bytes of a file of at most `limit_mib` MiB.
pub(crate) fn read_bytes(path: &Path, limit_mib: u64, user: Option<&Span>) -> Result<Vec<u8>> {
    let fault = |why: &dyn fmt::Display| unreadable(path, user, why);
    // Opening a pipe could block, and each side reads the file for itself.
    if !fs::metadata(path).map_err(|error| fault(&error))?.is_file() {
        return Err(fault(&"it is not a regular file"));
    }
    let bytes = read_at_most(path, limit_mib << 20).map_err(|error| fault(&error))?;
    bytes.ok_or_else(|| fault(&format_args!("it is larger than the limit of {limit_mib} MiB")))
}

/// The refusal of a whole file, at the place that names the file if there is one.
pub(crate) fn unreadable(path: &Path, user: Option<&Span>, why: &dyn fmt::Display) -> ModelError {
    let message = format!("cannot read {}: {why}", path.display());
    user.map_or_else(|| ModelError::new(&message), |span| ModelError::at(span, &message))
}

/// A string from a file or a flag, with its place.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) text: String,
    /// As it was written, with any quotes and escapes.
    pub(crate) span: Span,
}

impl Text {
    /// The value of a command-line flag.
    pub(crate) fn of_flag(flag: &str, value: &str) -> Self {
        Self { text: value.to_owned(), span: Source::new(flag, value).span(0..value.len()) }
    }

    /// The place of a part of the string.
    pub(crate) fn part(&self, range: Range<usize>) -> Span {
        self.span.part(self.written_offset(range.start)..self.written_offset(range.end))
    }

    /// Maps an offset in the string to one in how it was written, by skipping quotes and TOML's escapes.
    fn written_offset(&self, offset: usize) -> usize {
        let written = self.span.text();
        let Some(quote) = ["\"\"\"\n", "\"\"\"", "'''\n", "'''", "\"", "'"]
            .into_iter()
            .find(|quote| written.starts_with(quote))
        else {
            return offset.min(written.len());
        };
        if written.len() == self.text.len() + quote.len() + quote.trim_end().len() {
            return quote.len() + offset;
        }
        let has_escapes = quote.starts_with('"') && written != self.text;
        let mut rest = &written[quote.len()..];
        for character in self.text[..offset].chars() {
            while let Some(after) =
                rest.strip_prefix('\\').filter(|after| has_escapes && after.starts_with(char::is_whitespace))
            {
                rest = after.trim_start();
            }
            let length = match rest.as_bytes() {
                [b'\\', b'x', ..] if has_escapes => 4,
                [b'\\', b'u', ..] if has_escapes => 6,
                [b'\\', b'U', ..] if has_escapes => 10,
                [b'\\', ..] if has_escapes => 2,
                _ => character.len_utf8(),
            };
            rest = rest.get(length..).unwrap_or_default();
        }
        written.len() - rest.len()
    }
}

#[cfg(test)]
mod tests {
    use super::{Source, Text};

    #[test]
    fn parts_of_a_string_are_found_past_its_escapes() {
        let source = Source::new("file", "do = \"a\\n\\u00b5 + bad\"");
        let text = Text { text: "a\nµ + bad".to_owned(), span: source.span(5..source.text.len()) };
        assert_eq!(text.part(7..10).text(), "bad");
        assert_eq!(text.part(7..10).to_string(), "file:1:19");
    }
}
