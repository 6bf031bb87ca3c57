//! A text, and places in it for messages to point to.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

/// A text, with the name that messages give it.
#[derive(Debug)]
pub struct Source {
    name: String,
    /// All of it.
    pub text: String,
}

impl Source {
    /// A source, shared by all of its spans.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Rc<Self> {
        Rc::new(Self { name: name.into(), text: text.into() })
    }

    /// The stretch between two offsets, each moved back to the start of a character if need be.
    pub fn span(self: &Rc<Self>, range: Range<usize>) -> Span {
        let within = |offset: usize| self.text.floor_char_boundary(offset) as u32;
        Span { source: Rc::clone(self), start: within(range.start), end: within(range.end.max(range.start)) }
    }
}

/// A stretch of a source. It displays as `file:line:column`.
#[derive(Clone)]
pub struct Span {
    source: Rc<Source>,
    start: u32,
    end: u32,
}

impl Span {
    /// The stretch itself.
    pub fn text(&self) -> &str {
        &self.source.text[self.start as usize..self.end as usize]
    }

    /// A stretch within it, by offsets from its start.
    pub fn part(&self, range: Range<usize>) -> Self {
        let start = self.start as usize;
        self.source.span(start + range.start..start + range.end)
    }

    /// The number and text of the line on which it starts, and its part of that text.
    pub fn line(&self) -> (usize, &str, Range<usize>) {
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
