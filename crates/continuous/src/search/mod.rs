//! Finding the first tick of a step at which a switch has turned.
//!
//! Signs at the ends of a step say nothing of two crossings within it. So both searches here split the
//! step, earlier half first, until each piece is known to be clear or is a single tick.

mod enclosed;
#[doc(hidden)]
pub mod landing;
mod sampled;

pub use enclosed::{Enclosed, Verdict, first_crossing};
pub use sampled::{Margins, Sampler};

/// The first tick of `first..=last` that passes a test which `last` passes, if the test turns only once.
pub fn bisect(mut first: u64, mut last: u64, mut test: impl FnMut(u64) -> bool) -> u64 {
    while first < last {
        let middle = first + (last - first) / 2;
        if test(middle) { last = middle } else { first = middle + 1 }
    }
    last
}
