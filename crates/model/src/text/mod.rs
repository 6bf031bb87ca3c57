//! Files as people save them, read into trees and columns that remember where everything stood.

mod columns;
mod document;
mod source;

pub(crate) use columns::{Column, read_columns};
pub(crate) use document::{Entry, Item, Table, Value};
pub(crate) use source::{Source, Span, Text};
