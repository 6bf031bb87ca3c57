//! The one place where a file's bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::limits;

/// An XML declaration lies within this many bytes of the start.
const DECLARATION_BYTES: usize = 200;

pub(super) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::input(format!("cannot read the file: {cause}")))?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        return Err(Error::limit(format!("the file exceeds the limit of {} MiB", limits::FILE_BYTES >> 20)));
    }
    decode(&bytes)
}

/// Drops a byte-order mark and an end-of-file mark, and ends every line with `\n`.
pub(super) fn normalise(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::input("the file is in UTF-32; save it as UTF-8").on_line(1));
        }
        [first, 0, ..] if *first != 0 => UTF_16LE,
        [0, second, ..] if *second != 0 => UTF_16BE,
        _ => match declared_encoding(bytes)? {
            Some(declared) => declared,
            None if std::str::from_utf8(bytes).is_ok() => UTF_8,
            // Names are ASCII, so a wrong guess at a code page can only garble a comment.
            None => WINDOWS_1252,
        },
    };
    // A byte-order mark overrides the encoding that is passed here.
    Ok(encoding.decode(bytes).0.into_owned())
}

/// A declared Unicode encoding is passed over: editors keep the declaration when they re-encode a file.
fn declared_encoding(bytes: &[u8]) -> Result<Option<&'static Encoding>> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(DECLARATION_BYTES)]);
    let label = head
        .trim_start()
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split("?>").next()?.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label else { return Ok(None) };
    let encoding = Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| Error::input(format!("unknown encoding `{label}`")).on_line(1))?;
    Ok(Some(encoding).filter(|encoding| encoding.output_encoding() != UTF_8))
}
