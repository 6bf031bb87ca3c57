//! The two sides of a run.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One of the two simulators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    /// The controller.
    Discrete,
    /// The plant.
    Continuous,
}

impl Side {
    /// The peer.
    #[must_use]
    pub fn other(self) -> Self {
        match self {
            Self::Discrete => Self::Continuous,
            Self::Continuous => Self::Discrete,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Discrete => "discrete",
            Self::Continuous => "continuous",
        })
    }
}
