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

/// A token, and the bytes of the text that it stands for.
pub(super) struct Spanned<'t> {
    pub(super) token: Token<'t>,
    pub(super) range: Range<usize>,
}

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
    let source = text.text.as_str();
    let mut tokens: Vec<Spanned<'_>> = Vec::new();
    let mut start = 0;
    let mut open_brackets = 0usize;
    // The first line end since the last token.
    let mut line_end = None;
    while let Some(first) = source[start..].chars().next() {
        let rest = &source[start..];
        if first == '#' {
            // A comment stops short of its line end, which may part two statements.
            start += rest.find('\n').unwrap_or(rest.len());
            continue;
        }
        if first.is_whitespace() {
            if first == '\n' && line_end.is_none() {
                line_end = Some(start);
            }
            start += first.len_utf8();
            continue;
        }
        let (token, length) =
            token(rest).map_err(|why| ModelError::at(&text.part(start..start + first.len_utf8()), why))?;
        // A line end parts two statements only where the first can end and the second can start. So a long
        // expression may be broken before or after any operator.
        let follows_value = tokens.last().is_some_and(|last| ends_value(last.token));
        if let Some(end) = line_end
            && has_statements
            && open_brackets == 0
            && follows_value
            && starts_statement(token)
        {
            tokens.push(Spanned { token: Token::Separator, range: end..end });
        }
        line_end = None;
        match token {
            Token::Open => open_brackets += 1,
            // A `)` too many is for the parser to report.
            Token::Close => open_brackets = open_brackets.saturating_sub(1),
            _ => {}
        }
        tokens.push(Spanned { token, range: start..start + length });
        start += length;
    }
    tokens.push(Spanned { token: Token::End, range: source.len()..source.len() });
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
        // Rust reads a number that is too large as infinity.
        return match rest[..length].replace('_', "").replace('−', "-").parse::<f64>() {
            Ok(number) if number.is_finite() => Ok((Token::Number(number), length)),
            _ => Err("this number is too large".to_owned()),
        };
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

/// The length of the number that `text` starts with, such as `1_000`, `.5`, `2.` or `1e-3`. It is 0 if there
/// is none.
fn number_length(text: &str) -> usize {
    // Where the digits that start at `from` end.
    let digits = |from: usize| match text[from..].starts_with(|first: char| first.is_ascii_digit()) {
        true => from + text[from..].bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'_').count(),
        false => from,
    };
    let whole = digits(0);
    let end = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    // No digit at all, or a lone point.
    if whole == 0 && end <= 1 {
        return 0;
    }
    let Some(exponent) = text[end..].strip_prefix(['e', 'E']) else { return end };
    let first_digit = text.len() - exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent).len();
    // An `e` with no digits after it is the start of a word.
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
        let follows_dot = rest.len() < text.len();
        let is_derivative = follows_dot && rest.starts_with("der(");
        rest = rest.trim_start_matches(is_inner);
        if is_derivative && let Some((_, after)) = rest.split_once(')') {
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
