//! Files as people save them, read into trees that remember where everything stood.

mod document;
mod source;

pub(crate) use document::{Entry, Item, Table, Value};
pub(crate) use source::{Source, Span, Text, read_bytes, unreadable};
