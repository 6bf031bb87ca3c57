//! The cursor that the recursive-descent parsers share.

use super::lexer::{Token, tokenise};
use crate::error::{Error, Result};
use crate::input::Snippet;
use crate::limits;

const KEYWORDS: [&str; 27] = [
    "and",
    "bool",
    "broadcast",
    "chan",
    "clock",
    "const",
    "deadlock",
    "do",
    "double",
    "else",
    "false",
    "for",
    "if",
    "imply",
    "int",
    "meta",
    "not",
    "or",
    "return",
    "scalar",
    "struct",
    "system",
    "true",
    "typedef",
    "urgent",
    "void",
    "while",
];

pub(crate) struct Parser<'a> {
    tokens: Vec<(Token<'a>, u32)>,
    position: usize,
    depth: u32,
}

/// Parses the whole of `snippet` with `rule`.
pub(crate) fn parse<'a, T>(
    snippet: &'a Snippet,
    rule: impl FnOnce(&mut Parser<'a>) -> Result<T>,
) -> Result<T> {
    let mut parser = Parser { tokens: tokenise(snippet)?, position: 0, depth: 0 };
    let parsed = rule(&mut parser).map_err(|error| error.on_line(parser.line()))?;
    if parser.at_end() { Ok(parsed) } else { Err(parser.expected("an operator or the end of the text")) }
}

pub(super) fn too_deep() -> Error {
    Error::limit(format!("the nesting exceeds the limit of {} levels", limits::NESTING))
}

impl<'a> Parser<'a> {
    pub(super) fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.position + ahead).map_or(Token::End, |(token, _)| *token)
    }

    pub(super) fn line(&self) -> u32 {
        self.tokens[self.position].1
    }

    pub(super) fn advance(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    pub(super) fn at_end(&self) -> bool {
        self.peek(0) == Token::End
    }

    /// The word or symbol that lies `ahead` tokens on. It is empty for any other token.
    pub(super) fn text(&self, ahead: usize) -> &'a str {
        match self.peek(ahead) {
            Token::Word(text) | Token::Symbol(text) => text,
            _ => "",
        }
    }

    pub(super) fn is_name(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::Word(word) if !KEYWORDS.contains(&word))
    }

    pub(super) fn accept(&mut self, text: &str) -> bool {
        let found = self.text(0) == text;
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<()> {
        if self.accept(text) {
            return Ok(());
        }
        // What is missing belongs after the last token, which may be lines before the next one.
        let line = self.tokens[self.position.saturating_sub(1)].1;
        Err(Error::input(format!("syntax error: expected `{text}`, found {}", self.peek(0))).on_line(line))
    }

    pub(super) fn name(&mut self) -> Result<String> {
        if !self.is_name(0) {
            return Err(self.expected("a name"));
        }
        let name = self.text(0).to_owned();
        self.advance();
        Ok(name)
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        Error::input(format!("syntax error: expected {what}, found {}", self.peek(0))).on_line(self.line())
    }

    /// One or more of `rule`, with commas between.
    pub(super) fn list<T>(&mut self, mut rule: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![rule(self)?];
        while self.accept(",") {
            items.push(rule(self)?);
        }
        Ok(items)
    }

    /// `rule`, between the symbols `open` and `close`.
    pub(super) fn between<T>(
        &mut self,
        open: &str,
        close: &str,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.expect(open)?;
        let parsed = rule(self)?;
        self.expect(close)?;
        Ok(parsed)
    }

    /// Every cycle in the grammar passes through here, which bounds the stack.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= limits::NESTING {
            return Err(too_deep());
        }
        self.depth += 1;
        let parsed = rule(self);
        self.depth -= 1;
        parsed
    }
}
