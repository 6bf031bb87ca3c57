//! Statuses, and the errors behind them.

use std::ffi::CStr;

use hybridge_protocol::{ErrorKind, Failure};

/// `hybridge_status`.
pub(crate) type Status = i32;

pub(crate) const OK: Status = 0;
pub(crate) const FINISHED: Status = 1;
const ARGUMENT: Status = -1;
const ORDER: Status = -2;
const INTERNAL: Status = -3;
const PEER: Status = -5;

const FAILURES: [(Status, ErrorKind, &CStr); 8] = [
    (-4, ErrorKind::Refused, c"refused"),
    (PEER, ErrorKind::Peer, c"peer"),
    (-6, ErrorKind::Protocol, c"protocol"),
    (-7, ErrorKind::Interrupted, c"interrupted"),
    (-8, ErrorKind::Zeno, c"zeno"),
    (-9, ErrorKind::CausalityLoop, c"causality_loop"),
    (-10, ErrorKind::Solver, c"solver"),
    (-11, ErrorKind::Model, c"model"),
];

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call did not succeed. The run survives the first two.
#[derive(Debug)]
pub(crate) enum Error {
    Argument(String),
    Order(&'static str),
    Internal(String),
    Run(Box<Failure>),
}

impl From<Failure> for Error {
    #[cold]
    fn from(failure: Failure) -> Self {
        Self::Run(Box::new(failure))
    }
}

impl Error {
    pub(crate) fn status(&self) -> Status {
        match self {
            Self::Argument(_) => ARGUMENT,
            Self::Order(_) => ORDER,
            Self::Internal(_) => INTERNAL,
            Self::Run(failure) => FAILURES.iter().find(|row| row.1 == failure.kind).map_or(PEER, |row| row.0),
        }
    }

    /// A mistake of the caller names the function, and a failure reads as it does on the other side.
    pub(crate) fn message(&self, function: &str) -> String {
        match self {
            Self::Argument(why) => format!("{function}: {why}"),
            Self::Order(why) => format!("{function}: {why}"),
            Self::Internal(why) => format!("{function}: a bug in libhybridge: {why}"),
            Self::Run(failure) => failure.message.clone(),
        }
    }
}

pub(crate) fn kind_of(status: Status) -> Result<ErrorKind> {
    let row = FAILURES.iter().find(|row| row.0 == status);
    row.map(|row| row.1).ok_or_else(|| Error::Argument(format!("{status} is no kind of failure")))
}

pub(crate) fn name_of(status: Status) -> &'static CStr {
    match status {
        OK => c"ok",
        FINISHED => c"finished",
        ARGUMENT => c"argument",
        ORDER => c"order",
        INTERNAL => c"internal",
        _ => FAILURES.iter().find(|row| row.0 == status).map_or(c"unknown", |row| row.2),
    }
}
