//! What a model file says of the run as a whole.

use hybridge_protocol::Resolution;

use crate::error::Result;
use crate::time::{Tick, Time};

/// The `[run]` table. Times become ticks only once the discrete side has named the tick.
#[derive(Clone, Debug)]
pub(crate) struct RunTable {
    pub(crate) name: String,
    pub(crate) stop: Option<Time>,
    pub(crate) record: Option<Time>,
    pub(crate) resolution: Resolution,
    /// Whether the times are only an FMU's suggestion, which gives way to a peer's.
    pub(crate) is_suggested: bool,
}

impl RunTable {
    /// The stop time and the spacing of the grid.
    pub(crate) fn ticks<'a>(&self, tick: impl Into<Tick<'a>>) -> Result<(Option<u64>, Option<u64>)> {
        let tick = tick.into();
        let ticks = |time: &Option<Time>| time.as_ref().map(|time| time.ticks(tick)).transpose();
        Ok((ticks(&self.stop)?, ticks(&self.record)?))
    }
}
