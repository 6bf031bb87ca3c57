//! A model checker for networks of timed automata in UPPAAL's file format.
//!
//! Read a [`Model`], instantiate it as a [`Network`], and [check](Network::check) each [`Query`]. Verdicts are
//! exact for dense time, with UPPAAL's semantics. What the checker does not support is refused by name.
//! [`Walk`] steps through one concrete run, [`Model::svg`] draws a template, and [`verifyta`] asks UPPAAL itself.
//!
//! ```
//! use hybridge_verify::{Model, Network, Options, Query, Walk};
//!
//! let xml = r#"<nta>
//!   <template>
//!     <name>Lamp</name> <declaration>clock x;</declaration>
//!     <location id="a"><name>On</name><label kind="invariant">x &lt;= 5</label></location>
//!     <location id="b"><name>Off</name></location>
//!     <init ref="a"/>
//!     <transition><source ref="a"/><target ref="b"/><label kind="guard">x &gt;= 3</label></transition>
//!   </template>
//!   <system>system Lamp;</system>
//! </nta>"#;
//! let network = Network::new(&Model::parse("lamp.xml", xml)?)?;
//! assert!(network.check(&Query::new("A<> Lamp.Off"), Options::default()).satisfied?);
//!
//! let mut walk = Walk::new(&network)?;
//! walk.delay(3.5)?;
//! walk.take(|transition| transition.edges[0].target == "Off")?;
//! assert_eq!(walk.location("Lamp")?, "Off");
//! # Ok::<(), hybridge_verify::Error>(())
//! ```

mod compile;
mod error;
mod explored;
mod input;
mod limits;
mod network;
mod packing;
mod program;
mod report;
mod search;
mod semantics;
mod svg;
mod symbols;
mod syntax;
mod trace;
mod verifyta;
mod walk;
mod zone;

pub use error::{Error, ErrorKind};
pub use input::{Model, Query};
pub use network::{Edge, Network, Transition};
pub use report::{Options, Outcome, Report};
pub use trace::{Ending, Step, Trace};
pub use verifyta::verifyta;
pub use walk::Walk;
