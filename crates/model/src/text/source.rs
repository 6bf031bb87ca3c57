//! Reading and decoding text, and places in it.

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{ModelError, Result};

/// A text, with the name that messages give it.
#[derive(Debug)]
pub(crate) struct Source {
    name: String,
    pub(crate) text: String,
}

impl Source {
    pub(crate) fn new(name: impl Into<String>, text: impl Into<String>) -> Rc<Self> {
        Rc::new(Self { name: name.into(), text: text.into() })
    }

    /// Reads a file of at most `limit_mib` MiB. `user` is the place that names it, if there is one.
    pub(crate) fn read(path: &Path, limit_mib: u64, user: Option<&Span>) -> Result<Rc<Self>> {
        Self::decode(path, &read_bytes(path, limit_mib, user)?, user)
    }

    /// The text of a file that has been read.
    pub(crate) fn decode(path: &Path, bytes: &[u8], user: Option<&Span>) -> Result<Rc<Self>> {
        let text = decode(bytes).map_err(|why| unreadable(path, user, &why))?;
        Ok(Self::new(path.display().to_string(), text))
    }

    pub(crate) fn span(self: &Rc<Self>, range: Range<usize>) -> Span {
        let within = |offset: usize| self.text.floor_char_boundary(offset) as u32;
        Span { source: Rc::clone(self), start: within(range.start), end: within(range.end.max(range.start)) }
    }
}

/// The bytes of a file of at most `limit_mib` MiB.
pub(crate) fn read_bytes(path: &Path, limit_mib: u64, user: Option<&Span>) -> Result<Vec<u8>> {
    let fault = |why: &dyn fmt::Display| unreadable(path, user, why);
    // Opening a pipe could block, and each side reads the file for itself.
    if !fs::metadata(path).map_err(|error| fault(&error))?.is_file() {
        return Err(fault(&"it is not a regular file"));
    }
    let (mut bytes, limit) = (Vec::new(), limit_mib << 20);
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| fault(&error))?;
    if bytes.len() as u64 > limit {
        return Err(fault(&format_args!("it is larger than the limit of {limit_mib} MiB")));
    }
    Ok(bytes)
}

/// The refusal of a whole file, at the place that names the file if there is one.
pub(crate) fn unreadable(path: &Path, user: Option<&Span>, why: &dyn fmt::Display) -> ModelError {
    let message = format!("cannot read {}: {why}", path.display());
    user.map_or_else(|| ModelError::new(&message), |span| ModelError::at(span, &message))
}

/// Decodes by the byte-order mark, else as UTF-16 or UTF-8 if it looks so, else as Windows-1252. Every kind
/// of line end becomes `\n`.
fn decode(bytes: &[u8]) -> std::result::Result<String, &'static str> {
    let zeros = |parity| bytes.iter().skip(parity).step_by(2).take(512).filter(|&&byte| byte == 0).count();
    let half = bytes.len().min(1024) / 4;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match (zeros(0) > half, zeros(1) > half) {
        (false, true) => (UTF_16LE, 0),
        (true, false) => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let text = text.ok_or("it is damaged, or not in the encoding that its first bytes declare")?;
    // Some tools end a file with padding or with DOS's end-of-file mark, and some add a second order mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err("it is not text in UTF-8, UTF-16 or Windows-1252");
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// A stretch of a source. It displays as `file:line:column`.
#[derive(Clone)]
pub(crate) struct Span {
    source: Rc<Source>,
    start: u32,
    end: u32,
}

impl Span {
    pub(crate) fn text(&self) -> &str {
        &self.source.text[self.start as usize..self.end as usize]
    }

    /// The number and text of the line on which it starts, and its part of that text.
    pub(crate) fn line(&self) -> (usize, &str, Range<usize>) {
        let (before, after) = self.source.text.split_at(self.start as usize);
        let first = before.rfind('\n').map_or(0, |end| end + 1);
        let last = before.len() + after.find('\n').unwrap_or(after.len());
        let number = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        (number, &self.source.text[first..last], before.len() - first..last.min(self.end as usize) - first)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, line, range) = self.line();
        write!(f, "{}:{number}:{}", self.source.name, line[..range.start].chars().count() + 1)
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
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
        let start = self.span.start as usize;
        self.span
            .source
            .span(start + self.written_offset(range.start)..start + self.written_offset(range.end))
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
    use super::{Source, Text, decode};

    #[test]
    fn every_usual_encoding_reads_alike() {
        let clean = "a = \"5 µs\"\nb = 1\n";
        let utf16 =
            |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for bytes in [
            format!("\u{feff}{clean}").into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            b"a = \"5 \xb5s\"\nb = 1\n\x1a".to_vec(),
            utf16(u16::to_le_bytes, &format!("\u{feff}{clean}")),
            utf16(u16::to_be_bytes, &format!("\u{feff}{clean}")),
            utf16(u16::to_le_bytes, clean),
        ] {
            assert_eq!(decode(&bytes).unwrap(), clean);
        }
        assert!(decode(b"PK\x03\x04\0\0\x08\x01abcdefgh").is_err());
    }

    #[test]
    fn parts_of_a_string_are_found_past_its_escapes() {
        let source = Source::new("file", "do = \"a\\n\\u00b5 + bad\"");
        let text = Text { text: "a\nµ + bad".to_owned(), span: source.span(5..source.text.len()) };
        assert_eq!(text.part(7..10).text(), "bad");
        assert_eq!(text.part(7..10).to_string(), "file:1:19");
    }
}
