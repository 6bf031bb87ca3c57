//! The banks of leaves in the plant's expressions.

/// The time, as its only entry.
pub const TIME: usize = 0;
/// The states.
pub const STATE: usize = 1;
/// Each input's value: NaN for an event that is absent.
pub const INPUT: usize = 2;
/// The latched value of each switch.
pub(crate) const LATCH: usize = 3;
/// Whether each input event is present.
pub const PRESENT: usize = 4;
/// The values of the parts.
pub const PART: usize = 5;
/// Values that flow, and are neither states nor formulas: see [`crate::slots::Tracked`].
pub(crate) const TRACKED: usize = 6;
/// Numbers that the system sets for itself at a tag: see [`crate::slots::Setting`].
pub(crate) const SETTING: usize = 7;
/// In equations, signals that are yet to be linked. In a reset, their values at the tag.
pub const SIGNAL: usize = 8;
/// In a reset, the states before any reset has run.
pub const PRE: usize = 9;
/// In a reset, whether each of the plant's events fires.
pub const FIRED: usize = 10;

/// What changes during a flow.
pub(crate) const FLOWING: [usize; 4] = [TIME, STATE, PART, TRACKED];

/// The values of the banks that compiled equations read.
pub(crate) type Banks<'a> = [&'a [f64]; SIGNAL];
