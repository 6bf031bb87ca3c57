//! The vocabulary of the synchronization protocol: tags, ports, messages, failures, the rules that a
//! message must obey, and the [`Link`] that carries messages.
//!
//! `proto/hybridge/v1/cosim.proto` is the specification, and "rule N" in this crate cites it. Nothing here
//! does I/O.

pub mod binary;
mod endpoint;
mod failure;
mod handshake;
mod ledger;
mod link;
mod message;
mod port;
mod side;
mod time;

pub use endpoint::{Endpoint, Interface};
pub use failure::{ErrorKind, Failure, MICROSTEP_LIMIT};
pub use handshake::{ContinuousHello, DiscreteHello, Terms, VERSION};
pub use hybridge_text::{near_miss, quoted_list};
pub use ledger::{Ledger, SAMPLE_LIMIT, TURN_TRACE_LIMIT};
pub use link::{ContinuousLink, DiscreteLink, Interrupt, Link, Wait};
pub use message::{
    Advance, Answer, ContinuousMessage, DiscreteMessage, Finish, MESSAGE_LIMIT, Message, Observer, Reason,
    SlideChange, Trace, Work, Writes, differ,
};
pub use port::{Direction, Event, PORT_LIMIT, Port, PortKind, ValueType, Wiring};
pub use side::Side;
pub use time::{Resolution, Tag};
