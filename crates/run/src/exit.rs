//! The exit codes, other than 0. They are also how a child tells its supervisor what happened.

use hybridge_protocol::{ErrorKind, Failure};

/// A check said no.
pub const REJECTED: u8 = 1;
/// A bad command, model or port list, or results that cannot be written.
pub const REFUSED: u8 = 2;
/// The model cannot go on.
pub const MODEL: u8 = 3;
/// The peer or the link failed.
pub const PEER: u8 = 4;
/// Someone asked for the run to stop.
pub const INTERRUPTED: u8 = 130;

/// The exit code of a process that ends with this failure.
pub fn code(failure: &Failure) -> u8 {
    match failure.kind {
        ErrorKind::Refused | ErrorKind::Output => REFUSED,
        ErrorKind::Interrupted => INTERRUPTED,
        kind if kind.is_of_model() => MODEL,
        _ => PEER,
    }
}
