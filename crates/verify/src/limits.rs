//! Limits of size and nesting. Each is far above real use, and `docs/checker.md` lists them all.

/// Bytes in a model or query file.
pub(crate) const FILE_BYTES: u64 = 64 << 20;
/// Levels of expressions, statements or types, one within another. Every pass over them recurses.
pub(crate) const NESTING: u32 = 200;
/// The same levels, added up along a chain of function calls, since evaluation recurses through it.
pub(crate) const CALL_NESTING: u32 = 600;
/// Integers, clocks and channels in the network, and in any one type or function.
pub(crate) const CELLS: usize = 1_000_000;
/// A zone takes memory in the square of this number, and time in its cube.
pub(crate) const CLOCKS: usize = 1_000;
pub(crate) const PROCESSES: usize = 10_000;
/// Terms, once templates, selects and quantifiers are written out.
pub(crate) const TERMS: usize = 10_000_000;
/// Loop rounds and calls in one guard or update, past which it is taken to run for ever.
pub(crate) const EVALUATION_STEPS: u32 = 10_000_000;
/// Values that the bound on a clock difference may take, since zones are cut at each.
pub(crate) const DIAGONAL_VALUES: i64 = 4_096;
/// Convex pieces that one zone may be cut into.
pub(crate) const ZONE_PIECES: usize = 10_000;
/// Transitions out of one state, which a broadcast multiplies by the choices of each receiver.
pub(crate) const TRANSITIONS: usize = 1_000_000;
/// States in one search, unless the user sets another limit.
pub(crate) const STATES: u64 = 10_000_000;
/// Bytes of states in one search, unless the user sets a limit of states.
pub(crate) const STATE_BYTES: usize = 4 << 30;
