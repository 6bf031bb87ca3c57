//! Text from people and for people: decoding users' files, and wording messages.
//!
//! **This crate is internal to Hybridge.** It is outside the promise of compatibility, and may change in any
//! release. What other crates re-export from it is stable under their paths.

mod decode;
mod source;
mod wording;
mod xml;

pub use decode::{Rules, decode, normalize, read_at_most};
pub use source::{Source, Span};
pub use wording::{counted, cycle_text, near_miss, printable, quoted_list};
pub use xml::xml_nests_deeper;
