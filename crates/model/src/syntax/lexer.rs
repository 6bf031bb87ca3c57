//! Splits a string into tokens.

use std::ops::Range;

use super::{Binary, RESERVED};
use crate::error::{ModelError, Result};
use crate::text::Text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'t> {
    Number(f64),
    Word(&'t str),
    /// A name in backticks, which is never a keyword.
    Quoted(&'t str),
    Binary(Binary),
    Not,
    Assign,
    Open,
    Close,
    Comma,
    /// A semicolon, or a line end that parts two statements.
    Separator,
    End,
}

pub(super) type Spanned<'t> = (Token<'t>, Range<usize>);

/// Longer symbols come before those that they start with. The last row is what word processors write.
#[rustfmt::skip]
const SYMBOLS: [(&str, Token<'static>); 28] = {
    use Binary::{Add, And, Divide, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, Multiply, NotEqual, Or, Power, Subtract};
    use Token::{Assign, Binary as Op, Close, Comma, Not, Open, Separator};
    [
        ("**", Op(Power)), ("<=", Op(LessOrEqual)), (">=", Op(GreaterOrEqual)), ("==", Op(Equal)), ("!=", Op(NotEqual)),
        ("&&", Op(And)), ("||", Op(Or)), ("+", Op(Add)), ("-", Op(Subtract)), ("*", Op(Multiply)), ("/", Op(Divide)),
        ("^", Op(Power)), ("<", Op(Less)), (">", Op(Greater)), ("!", Not), ("=", Assign), ("(", Open), (")", Close),
        (",", Comma), (";", Separator),
        ("−", Op(Subtract)), ("–", Op(Subtract)), ("×", Op(Multiply)), ("·", Op(Multiply)), ("÷", Op(Divide)),
        ("≤", Op(LessOrEqual)), ("≥", Op(GreaterOrEqual)), ("≠", Op(NotEqual)),
    ]
};

/// Whether a text can be written as a name in an expression.
pub(crate) fn is_name(text: &str) -> bool {
    !text.is_empty() && name_length(text) == text.len() && !RESERVED.contains(&text)
}

/// The tokens of a text, ending in [`Token::End`]. In statements, line ends may be separators.
pub(super) fn tokens(text: &Text, has_statements: bool) -> Result<Vec<Spanned<'_>>> {
    let (source, mut tokens) = (text.text.as_str(), Vec::<Spanned<'_>>::new());
    let (mut start, mut depth, mut line_end) = (0, 0usize, None);
    while let Some(first) = source[start..].chars().next() {
        let rest = &source[start..];
        if first.is_whitespace() || first == '#' {
            line_end = line_end.or((first == '\n').then_some(start));
            start += if first == '#' { rest.find('\n').unwrap_or(rest.len()) } else { first.len_utf8() };
            continue;
        }
        let (token, length) =
            token(rest).map_err(|why| ModelError::at(&text.part(start..start + first.len_utf8()), why))?;
        let follows_value = tokens.last().is_some_and(|&(last, _)| ends_value(last));
        if let Some(end) = line_end
            .take()
            .filter(|_| has_statements && depth == 0 && follows_value && starts_statement(token))
        {
            tokens.push((Token::Separator, end..end));
        }
        depth = if token == Token::Open {
            depth + 1
        } else {
            depth.saturating_sub(usize::from(token == Token::Close))
        };
        tokens.push((token, start..start + length));
        start += length;
    }
    tokens.push((Token::End, source.len()..source.len()));
    Ok(tokens)
}

fn ends_value(token: Token<'_>) -> bool {
    !matches!(token, Token::Word("if" | "then" | "else" | "emit" | "after"))
        && matches!(token, Token::Number(_) | Token::Word(_) | Token::Quoted(_) | Token::Close)
}

fn starts_statement(token: Token<'_>) -> bool {
    !matches!(token, Token::Word("then" | "else" | "after"))
        && matches!(token, Token::Word(_) | Token::Quoted(_))
}

/// The token that `rest` starts with, and its length.
fn token(rest: &str) -> std::result::Result<(Token<'_>, usize), String> {
    if let length @ 1.. = number_length(rest) {
        let number = rest[..length]
            .replace('_', "")
            .replace('−', "-")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite());
        return number
            .map(|number| (Token::Number(number), length))
            .ok_or_else(|| "this number is too large".to_owned());
    }
    if let length @ 1.. = name_length(rest) {
        let token = match &rest[..length] {
            "and" => Token::Binary(Binary::And),
            "or" => Token::Binary(Binary::Or),
            "not" => Token::Not,
            word => Token::Word(word),
        };
        return Ok((token, length));
    }
    if let Some(quoted) = rest.strip_prefix('`') {
        let (name, _) = quoted.split_once('`').ok_or("this backtick is never closed")?;
        return Ok((Token::Quoted(name), name.len() + 2));
    }
    let symbol = SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol));
    symbol.map(|&(symbol, token)| (token, symbol.len())).ok_or_else(|| {
        match rest.chars().next().unwrap_or_default() {
            '%' => "there is no `%`; write mod(a, b)".to_owned(),
            '?' | ':' => "write a choice as `if c then a else b`".to_owned(),
            '&' | '|' => "write `and` or `or`".to_owned(),
            '“' | '”' | '‘' | '’' => "typographic quotes have no meaning here".to_owned(),
            other => format!("`{}` (U+{:04X}) has no meaning here", other.escape_debug(), u32::from(other)),
        }
    })
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| match text[from..].starts_with(|first: char| first.is_ascii_digit()) {
        true => from + text[from..].bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'_').count(),
        false => from,
    };
    let whole = digits(0);
    let end = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    if whole == 0 && end <= 1 {
        return 0;
    }
    let Some(exponent) = text[end..].strip_prefix(['e', 'E']) else { return end };
    let first_digit = text.len() - exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent).len();
    if digits(first_digit) > first_digit { digits(first_digit) } else { end }
}

/// A name is words joined by dots, each perhaps with indices, as in `body.v[1]`. An FMU's `der(x)` counts
/// as a word after a dot.
fn name_length(text: &str) -> usize {
    let is_inner =
        |character: char| character.is_alphabetic() || character.is_ascii_digit() || character == '_';
    let starts_word = |text: &str| text.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let mut rest = text;
    while starts_word(rest) {
        let is_derivative = rest.len() < text.len() && rest.starts_with("der(");
        rest = rest.trim_start_matches(is_inner);
        if let Some((_, after)) = is_derivative.then(|| rest.split_once(')')).flatten() {
            rest = after;
        }
        let is_index = |character: char| character.is_ascii_digit() || character == ',';
        while let Some(after) =
            rest.strip_prefix('[').and_then(|inside| inside.trim_start_matches(is_index).strip_prefix(']'))
        {
            rest = after;
        }
        match rest.strip_prefix('.') {
            Some(after) if starts_word(after) => rest = after,
            _ => break,
        }
    }
    text.len() - rest.len()
}
