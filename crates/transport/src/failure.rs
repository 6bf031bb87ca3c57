//! The failures that all links share.

use hybridge_protocol::{ErrorKind, Failure};

/// Why a listener turns a caller away.
pub(crate) const SAME_ROLE: &str =
    "the listener plays the same side; one side must be discrete, and the other continuous";
pub(crate) const TAKEN: &str = "the listener already has its run";
pub(crate) const WRONG_TOKEN: &str = "the token is missing or wrong";

pub(crate) fn refused(message: impl Into<String>) -> Failure {
    Failure::new(ErrorKind::Refused, message)
}

pub(crate) fn peer_failure(message: impl Into<String>) -> Failure {
    Failure::new(ErrorKind::Peer, message)
}

pub(crate) fn oversized(bytes: usize) -> Failure {
    let limit = hybridge_protocol::MESSAGE_LIMIT;
    Failure::broken_rule(6, format_args!("expected a message of at most {limit} bytes, received {bytes}"))
}
