//! From text to tokens.

use std::fmt;

use crate::error::{Error, Result};
use crate::input::Snippet;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A name or a keyword.
    Word(&'a str),
    Integer(&'a str),
    Real(&'a str),
    Quoted(&'a str),
    Symbol(&'a str),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(text)
            | Self::Integer(text)
            | Self::Real(text)
            | Self::Quoted(text)
            | Self::Symbol(text) => {
                write!(out, "`{text}`")
            }
            Self::End => out.write_str("the end of the text"),
        }
    }
}

/// Longer symbols come first, so that the first match is the longest.
const SYMBOLS: [&str; 53] = [
    "-->", "<<=", ">>=", ":=", "+=", "-=", "*=", "/=", "%=", "|=", "&=", "^=", "<?", ">?", "**", "<<", ">>",
    "||", "&&", "<=", ">=", "=<", "=>", "==", "!=", "++", "--", "->", ".", ",", ";", ":", "{", "}", "[", "]",
    "(", ")", "?", "'", "!", "=", "+", "-", "*", "/", "%", "|", "&", "^", "<", ">", "#",
];

/// Each token with its line. The last is [`Token::End`].
pub(super) fn tokenise(snippet: &Snippet) -> Result<Vec<(Token<'_>, u32)>> {
    let mut tokens = Vec::new();
    let mut line = snippet.first_line;
    let mut rest = snippet.text.as_str();
    while !rest.is_empty() {
        let (token, length) = scan(rest).map_err(|error| error.on_line(line))?;
        tokens.extend(token.map(|token| (token, line)));
        // A line end that was written as `&#10;` is not one of the file's.
        line = (line + rest[..length].matches('\n').count() as u32).min(snippet.last_line);
        rest = &rest[length..];
    }
    tokens.push((Token::End, tokens.last().map_or(line, |(_, line)| *line)));
    Ok(tokens)
}

/// The token at the start of `text`, or none for space and comments, and its length.
fn scan(text: &str) -> Result<(Option<Token<'_>>, usize)> {
    let run = |belongs: fn(char) -> bool| text.find(|character| !belongs(character)).unwrap_or(text.len());
    let first = text.chars().next().unwrap_or(' ');
    if first.is_whitespace() {
        Ok((None, run(char::is_whitespace)))
    } else if text.starts_with("//") {
        Ok((None, run(|character| character != '\n')))
    } else if let Some(rest) = text.strip_prefix("/*") {
        let end = rest.find("*/").ok_or_else(|| Error::input("the comment is not closed"))?;
        Ok((None, end + "/**/".len()))
    } else if first == '\\' && text[1..].trim_start_matches([' ', '\t', '\r']).starts_with('\n') {
        Ok((None, 1))
    } else if first.is_ascii_alphabetic() || first == '_' {
        let length = run(|character| character.is_ascii_alphanumeric() || "_$#".contains(character));
        Ok((Some(Token::Word(&text[..length])), length))
    } else if first.is_ascii_digit() {
        let length = run(|character| character.is_ascii_digit() || ".eE".contains(character));
        let number = &text[..length];
        let is_real = number.contains(['.', 'e', 'E']);
        Ok((Some(if is_real { Token::Real(number) } else { Token::Integer(number) }), length))
    } else if let Some(rest) = text.strip_prefix('"') {
        let length = rest.find('"').ok_or_else(|| Error::input("the string is not closed"))? + 2;
        Ok((Some(Token::Quoted(&text[..length])), length))
    } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
        Ok((Some(Token::Symbol(symbol)), symbol.len()))
    } else {
        Err(Error::input(format!("unexpected character `{}`", first.escape_debug())))
    }
}
