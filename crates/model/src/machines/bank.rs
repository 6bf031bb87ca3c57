//! The banks of leaves in a machine's expressions.

/// The three arrays of the kernel's `Nets`, each by net.
pub(super) const VALUE: usize = 0;
pub(super) const BEFORE: usize = 1;
pub(super) const PRESENT: usize = 2;
/// One entry: the time, in the unit of the machine's file.
pub(super) const TIME: usize = 3;
/// The machine's *locals*: its state and variables at the start of the tag, and then the flags and values
/// that the actor sets, such as whether a timer is due.
pub(super) const LOCAL: usize = 4;
/// The machine's wires. Once they are linked, only those that close a cycle are left.
pub(super) const WIRE: usize = 5;
