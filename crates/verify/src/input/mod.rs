//! Files as text: encodings, the XML structure of a model, and lists of queries.

mod decode;
mod model;
mod query;

pub use model::Model;
pub(crate) use model::{Label, Location, Point, Snippet, Template, Transition, Urgency};
pub use query::Query;
