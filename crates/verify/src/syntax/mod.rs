//! UPPAAL's declaration, label and query languages, from text to trees. Names are not resolved here.

pub(crate) mod ast;
mod declarations;
mod expressions;
mod labels;
mod lexer;
mod parser;
mod statements;

pub(crate) use labels::{parse_query, parse_template};
pub(crate) use parser::{Parser, parse};
