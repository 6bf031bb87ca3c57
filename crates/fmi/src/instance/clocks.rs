//! The calls for the time-based input clocks of FMI 3. Each takes the clock's number among the variables.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};

use super::{Instance, call, invoke};
use crate::Result;
use crate::calls::Call;

/// The values of `fmi3IntervalQualifier`, other than "not yet known".
const UNCHANGED: c_int = 1;
const CHANGED: c_int = 2;

impl Instance {
    /// Activates a clock, until the next [`Self::update`].
    pub fn activate(&self, clock: usize) -> Result<()> {
        let (reference, is_active) = (self.description().variables[clock].reference, true);
        call!(self, Call::SetClock, &raw const reference => *const u32, 1 => usize, &raw const is_active => *const bool)
    }

    /// A clock's interval if the FMU knows it, and whether the FMU says that it is new.
    pub fn interval(&self, clock: usize) -> Result<Option<(f64, bool)>> {
        let reference = self.description().variables[clock].reference;
        let (mut interval, mut qualifier): (f64, c_int) = (0.0, 0);
        call!(
            self, Call::GetInterval, &raw const reference => *const u32, 1 => usize, &raw mut interval => *mut f64,
            &raw mut qualifier => *mut c_int,
        )?;
        Ok(matches!(qualifier, UNCHANGED | CHANGED).then_some((interval, qualifier == CHANGED)))
    }

    /// The time from the start to a periodic clock's first tick, if the FMU has a function to ask.
    pub fn shift(&self, clock: usize) -> Result<Option<f64>> {
        if !self.has(Call::GetShift) {
            return Ok(None);
        }
        let (reference, mut shift) = (self.description().variables[clock].reference, 0.0);
        call!(self, Call::GetShift, &raw const reference => *const u32, 1 => usize, &raw mut shift => *mut f64)?;
        Ok(Some(shift))
    }
}
