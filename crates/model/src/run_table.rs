//! What a model file says of the run as a whole.

use hybridge_protocol::Resolution;

use crate::error::{ModelError, Result};
use crate::parameters::Parameters;
use crate::text::Item;
use crate::time::{Tick, Time};

/// The `[run]` table. Times become ticks only once the discrete side has named the tick.
#[derive(Clone, Debug)]
pub(crate) struct RunTable {
    pub(crate) name: String,
    pub(crate) stop: Option<Time>,
    pub(crate) record: Option<Time>,
    pub(crate) resolution: Resolution,
    pub(crate) seed: u64,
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

/// Reads `seed`: a whole number, or an expression of parameters.
pub(crate) fn read_seed(item: &Item, parameters: &Parameters) -> Result<u64> {
    /// From here on a float skips whole numbers, so two seeds could give the same run.
    const EXACT_LIMIT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    // Plain digits are read from the text, which keeps all 64 bits.
    if let Ok(seed) = item.span.text().replace('_', "").parse() {
        return Ok(seed);
    }
    let seed = parameters.real(item)?;
    if seed.fract() == 0.0 && (0.0..EXACT_LIMIT).contains(&seed) {
        return Ok(seed as u64);
    }
    Err(ModelError::at(&item.span, "`seed` is a whole number from 0, of up to 64 bits")
        .help("write it in plain digits, as in `seed = 42`"))
}
