//! The one place where a user's file becomes text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding is judged by this many bytes at the start, which also hold any XML declaration.
const HEAD_BYTES: usize = 1024;

/// How much is made of a file whose encoding is in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rules {
    /// Damaged text is refused. This is for files whose every character matters, such as models and tables.
    Strict,
    /// Damaged characters are replaced. This is for files that a tool has written, and a user cannot mend.
    Lenient,
    /// Likewise, and a code page in an XML declaration is obeyed.
    DeclaredInXml,
}

/// The bytes of a file, or `None` if there are more than `limit`.
pub fn read_at_most(path: &Path, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

/// Decodes by the byte-order mark, else as UTF-16 or UTF-8 if the bytes look so, else as Windows-1252, and
/// [normalizes](normalize) the text. The error says what is wrong with "it", the file.
pub fn decode(bytes: &[u8], rules: Rules) -> Result<String, String> {
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = bytes {
        return Err("it is in UTF-32; save it as UTF-8".to_owned());
    }
    let (encoding, mark_length) = match Encoding::for_bom(bytes) {
        Some(marked) => marked,
        None => (guess(bytes, rules)?, 0),
    };
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    let text = normalize(&text);
    if rules == Rules::Strict && is_damaged {
        Err("it is damaged, or not in the encoding that its first bytes declare".to_owned())
    } else if rules == Rules::Strict && text.contains('\0') {
        Err("it is not text in UTF-8, UTF-16 or Windows-1252".to_owned())
    } else {
        Ok(text)
    }
}

/// Ends every line with `\n`, and drops what some tools put around a text: a second byte-order mark, padding,
/// and DOS's end-of-file mark.
pub fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn guess(bytes: &[u8], rules: Rules) -> Result<&'static Encoding, String> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    // In UTF-16, every other byte of an ASCII character is zero. XML starts with one, and other text is mostly so.
    let is_zero_at = |parity: usize| {
        let zeros = head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        zeros > head.len() / 4 || (rules != Rules::Strict && head.get(parity) == Some(&0))
    };
    match (is_zero_at(0), is_zero_at(1)) {
        (false, true) => return Ok(UTF_16LE),
        (true, false) => return Ok(UTF_16BE),
        _ => {}
    }
    if rules == Rules::DeclaredInXml
        && let Some(declared) = declared_code_page(head)?
    {
        return Ok(declared);
    }
    Ok(if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 })
}

/// A declared Unicode encoding is passed over: editors keep the declaration when they re-encode a file.
fn declared_code_page(head: &[u8]) -> Result<Option<&'static Encoding>, String> {
    let head = String::from_utf8_lossy(head);
    let label = head
        .trim_start()
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split("?>").next()?.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label else { return Ok(None) };
    let encoding = Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| format!("it declares the unknown encoding `{label}`"))?;
    Ok(Some(encoding).filter(|encoding| encoding.output_encoding() != UTF_8))
}

#[cfg(test)]
mod tests {
    use super::{Rules, decode};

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
            for rules in [Rules::Strict, Rules::Lenient, Rules::DeclaredInXml] {
                assert_eq!(decode(&bytes, rules).unwrap(), clean);
            }
        }
    }

    #[test]
    fn the_rules_differ_only_where_the_text_is_in_doubt() {
        assert!(decode(b"PK\x03\x04\0\0\x08\x01abcdefgh", Rules::Strict).is_err());
        assert!(decode(b"\xef\xbb\xbfa\xff", Rules::Strict).is_err());
        assert_eq!(decode(b"\xef\xbb\xbfa\xff", Rules::Lenient).unwrap(), "a\u{fffd}");
        let cyrillic = b"<?xml version='1.0' encoding='windows-1251'?>\xe6";
        assert!(decode(cyrillic, Rules::DeclaredInXml).unwrap().ends_with('ж'));
        assert!(decode(cyrillic, Rules::Lenient).unwrap().ends_with('æ'));
    }
}
