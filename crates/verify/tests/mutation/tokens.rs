//! Just enough of UPPAAL's syntax to find what can be changed: tokens, and the brackets around them.

use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Token<'a> {
    pub text: &'a str,
    pub start: usize,
}

const PAIRS: [&str; 10] = ["&&", "||", "<=", ">=", "==", "!=", "++", "--", "<?", ">?"];

pub(crate) fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphanumeric() || first == '_')
}

/// The tokens of `code`, without its comments.
pub(crate) fn tokenise(code: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = code[start..].chars().next() {
        let rest = &code[start..];
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with("/*") {
            rest.find("*/").unwrap() + "*/".len()
        } else if is_word(rest) {
            rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len())
        } else {
            PAIRS.iter().find(|pair| rest.starts_with(**pair)).map_or(first.len_utf8(), |pair| pair.len())
        };
        if !first.is_whitespace() && !rest.starts_with("//") && !rest.starts_with("/*") {
            tokens.push(Token { text: &rest[..length], start });
        }
        start += length;
    }
    tokens
}

/// The bytes from the first token to the last.
pub(crate) fn span(tokens: &[Token<'_>]) -> Range<usize> {
    let last = tokens[tokens.len() - 1];
    tokens[0].start..last.start + last.text.len()
}

pub(crate) fn is_opening(text: &str) -> bool {
    matches!(text, "(" | "[" | "{")
}

/// The index after the token at `index`, or after its closing bracket if it opens one.
pub(crate) fn after(tokens: &[Token<'_>], index: usize) -> usize {
    let mut next = index + 1;
    if is_opening(tokens[index].text) {
        while !matches!(tokens[next].text, ")" | "]" | "}") {
            next = after(tokens, next);
        }
        next += 1;
    }
    next
}

/// What stands between the bracket at `index` and its partner.
pub(crate) fn inside<'t, 'a>(tokens: &'t [Token<'a>], index: usize) -> &'t [Token<'a>] {
    &tokens[index + 1..after(tokens, index) - 1]
}

/// The indices of the tokens that no bracket encloses. A pair of brackets counts as its opening one.
pub(crate) fn outermost(tokens: &[Token<'_>]) -> Vec<usize> {
    let (mut indices, mut index) = (Vec::new(), 0);
    while index < tokens.len() {
        indices.push(index);
        index = after(tokens, index);
    }
    indices
}

/// The first of `symbols` that no bracket encloses.
pub(crate) fn find(tokens: &[Token<'_>], symbols: &[&str]) -> Option<usize> {
    outermost(tokens).into_iter().find(|&index| symbols.contains(&tokens[index].text))
}

/// The parts between those `separator`s that no bracket encloses.
pub(crate) fn split<'t, 'a>(mut tokens: &'t [Token<'a>], separator: &str) -> Vec<&'t [Token<'a>]> {
    let mut parts = Vec::new();
    while let Some(index) = find(tokens, &[separator]) {
        parts.push(&tokens[..index]);
        tokens = &tokens[index + 1..];
    }
    parts.push(tokens);
    parts
}
