//! What a network keeps of a complete search. `search::reuse` fills it in and consults it.

use crate::packing::Valuations;

/// Every reachable discrete state of a network.
#[derive(Debug)]
pub(crate) struct Explored {
    pub valuations: Valuations,
    /// What the search counted against the limit of states.
    pub added: u64,
    /// The work of the search, which a search for any formula without clocks would repeat step for step.
    pub effort: Effort,
}

/// The work that a search has done.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effort {
    pub explored: u64,
    pub stored: u64,
}
