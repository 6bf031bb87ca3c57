//! The three encodings of the page: text in HTML, JSON in a script element, and bytes in JSON.

use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

/// Displays as text that stays text, in an element or in a quoted attribute.
pub(crate) struct Html<'a>(pub(crate) &'a str);

impl Display for Html<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\'' => out.write_str("&#39;"),
            '\0' => out.write_char(char::REPLACEMENT_CHARACTER),
            other => out.write_char(other),
        })
    }
}

/// Writes JSON with no `<` in it. Inside a script element, all that HTML reacts to starts with one.
pub(crate) fn script_json(out: impl Write, value: &impl Serialize) -> io::Result<()> {
    Ok(value.serialize(&mut Serializer::with_formatter(out, NoMarkup))?)
}

struct NoMarkup;

impl Formatter for NoMarkup {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, fragment: &str) -> io::Result<()> {
        for (index, piece) in fragment.split('<').enumerate() {
            if index > 0 {
                out.write_all(br"\u003c")?;
            }
            out.write_all(piece.as_bytes())?;
        }
        Ok(())
    }
}

/// Base 64, as in RFC 4648, section 4.
pub(crate) fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let digits = |[high, middle, low]: [u8; 3]| {
        let bits = u32::from_be_bytes([0, high, middle, low]) as usize;
        [18, 12, 6, 0].map(|shift| DIGITS[bits >> shift & 63])
    };
    let (triples, rest) = bytes.as_chunks();
    let mut quads: Vec<[u8; 4]> = triples.iter().copied().map(digits).collect();
    if let Some(&high) = rest.first() {
        let mut quad = digits([high, rest.get(1).copied().unwrap_or(0), 0]);
        quad[rest.len() + 1..].fill(b'=');
        quads.push(quad);
    }
    String::from_utf8(quads.into_flattened()).expect("the digits are ASCII")
}

#[cfg(test)]
mod tests {
    use super::base64;

    #[test]
    fn base64_matches_the_vectors_of_rfc_4648() {
        let expected = ["", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"];
        for (length, text) in expected.into_iter().enumerate() {
            assert_eq!(base64(&b"foobar"[..length]), text);
        }
        assert_eq!(base64(&[0xFB, 0xFF, 0xBF]), "+/+/");
    }
}
