//! Files as people save them, read into trees that remember where everything stood.

mod document;
mod source;

pub(crate) use document::{Entry, Item, Table, Value};
pub(crate) use hybridge_text::{Source, Span};
pub(crate) use source::{Text, decode_source, read_bytes, read_source, unreadable};
