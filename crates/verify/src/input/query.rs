//! Queries as text, from a `.q` file or from a model's `<queries>`.

use std::path::Path;

use hybridge_text::normalize;

use super::Snippet;
use super::decode::read_text;
use crate::error::{Error, Result};

/// One query, with the comment that says what it means.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Query {
    text: String,
    meaning: String,
    pub(crate) file: String,
    pub(crate) line: u32,
}

impl Query {
    /// A query that comes from no file, such as `A[] not deadlock`.
    pub fn new(text: &str) -> Self {
        Self { text: text.trim().to_owned(), meaning: String::new(), file: "query".to_owned(), line: 1 }
    }

    /// Reads a `.q` file: one query a line, each under the comment that gives its meaning.
    ///
    /// # Errors
    /// If the file cannot be read, or a comment in it is not closed.
    pub fn read_all(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let file = path.as_ref().display().to_string();
        Self::parse_all(&file, &read_text(path.as_ref()).map_err(|error| error.in_file(&file))?)
    }

    /// Reads the text of a `.q` file. Errors name it as `file`.
    ///
    /// # Errors
    /// If a comment is not closed.
    pub fn parse_all(file: &str, text: &str) -> Result<Vec<Self>> {
        split(file, &normalize(text), 1)
    }

    /// The formula, on one line and without comments.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The query's comment, on one line. It is empty if there is none.
    pub fn meaning(&self) -> &str {
        &self.meaning
    }

    /// An embedded formula may span lines. An empty one is only a heading, and gives no query.
    pub(super) fn embedded(file: &str, formula: &Snippet, comment: &str) -> Result<Option<Self>> {
        let joined = split(file, &formula.text, formula.first_line)?.into_iter().reduce(|mut query, next| {
            query.text.push(' ');
            query.text.push_str(&next.text);
            query
        });
        Ok(joined.map(|query| Self { meaning: one_line(comment), ..query }))
    }
}

fn one_line(comment: &str) -> String {
    let lines = comment.lines().map(|line| line.trim().trim_start_matches('*'));
    lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

fn split(file: &str, text: &str, first_line: u32) -> Result<Vec<Query>> {
    let mut splitter = Splitter { file, line: first_line, ..Splitter::default() };
    let mut rest = text;
    while !rest.is_empty() {
        rest = splitter.advance(rest)?;
    }
    splitter.end_line();
    Ok(splitter.queries)
}

#[derive(Default)]
struct Splitter<'a> {
    file: &'a str,
    line: u32,
    queries: Vec<Query>,
    formula: String,
    formula_line: u32,
    comment: String,
    /// The line that a `//` comment must be on to continue `comment`.
    comment_continues: Option<u32>,
}

impl Splitter<'_> {
    /// Takes one comment or character off `text`, and returns what is left.
    fn advance<'t>(&mut self, text: &'t str) -> Result<&'t str> {
        if let Some(rest) = text.strip_prefix("/*") {
            let unclosed = || Error::input("the comment is not closed").on_line(self.line).in_file(self.file);
            let (comment, rest) = rest.split_once("*/").ok_or_else(unclosed)?;
            self.line += comment.matches('\n').count() as u32;
            if self.formula.is_empty() || self.comment.is_empty() {
                (self.comment, self.comment_continues) = (comment.to_owned(), None);
            }
            self.push(' ');
            return Ok(rest);
        }
        if let Some(rest) = text.strip_prefix("//") {
            let (comment, rest) = rest.split_at(rest.find('\n').unwrap_or(rest.len()));
            self.line_comment(comment.trim_start_matches('/'));
            return Ok(rest);
        }
        let continued = text.strip_prefix('\\').map(|rest| rest.trim_start_matches([' ', '\t']));
        if let Some(rest) = continued.and_then(|rest| rest.strip_prefix('\n')) {
            self.line += 1;
            self.formula.truncate(self.formula.trim_end().len());
            self.push(' ');
            return Ok(rest.trim_start_matches([' ', '\t']));
        }
        let mut characters = text.chars();
        match characters.next() {
            Some('\n') | None => self.end_line(),
            Some(character) => self.push(character),
        }
        Ok(characters.as_str())
    }

    fn line_comment(&mut self, comment: &str) {
        if !self.formula.is_empty() && !self.comment.is_empty() {
            return;
        }
        if self.comment_continues != Some(self.line) {
            self.comment.clear();
        }
        // UPPAAL writes these two itself: a header, and a mark under a comment that has no query.
        if !comment.starts_with("This file was generated") && comment.trim() != "NO_QUERY" {
            self.comment.push('\n');
            self.comment.push_str(comment);
        }
        self.comment_continues = Some(self.line + 1);
    }

    fn push(&mut self, character: char) {
        if self.formula.is_empty() {
            if character.is_whitespace() {
                return;
            }
            self.formula_line = self.line;
        }
        self.formula.push(character);
    }

    fn end_line(&mut self) {
        self.line += 1;
        if !self.formula.is_empty() {
            self.queries.push(Query {
                text: std::mem::take(&mut self.formula).trim_end().to_owned(),
                meaning: one_line(&std::mem::take(&mut self.comment)),
                file: self.file.to_owned(),
                line: self.formula_line,
            });
        }
    }
}
