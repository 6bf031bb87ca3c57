//! Files as text: encodings, the XML structure of a model, and lists of queries.

mod decode;
mod model;
mod query;
mod snippet;

pub use model::Model;
pub(crate) use model::{Label, Location, Point, Template, Transition, Urgency};
pub use query::Query;
pub(crate) use snippet::Snippet;
