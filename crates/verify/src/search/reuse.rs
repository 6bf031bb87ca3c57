//! Settling later queries on locations and data from the discrete states of a complete search, without another.

use super::abstraction::Precision;
use super::graph::Graph;
use super::store::Store;
use crate::compile::Property;
use crate::explored::Explored;
use crate::limits;
use crate::network::Network;
use crate::program::Formula;
use crate::semantics::Semantics;

impl Explored {
    /// Keeps the states of a search that has not found `goal`, unless that search was peculiar to the goal.
    pub(super) fn remember(graph: &Graph<'_>, goal: &Formula, store: Store) {
        let network = graph.semantics.network;
        // A query may read a `meta` variable, which is no part of a discrete state.
        let has_meta = network.program.variables.iter().any(|variable| variable.meta);
        if graph.precision == Precision::Coarse && goal.clock_bounds().is_empty() && !has_meta {
            let added = u64::from(store.len());
            network.explored.get_or_init(|| Self {
                valuations: store.into_valuations(),
                added,
                effort: graph.effort,
            });
        }
    }

    /// Whether a search for `property` is sure to end with nothing found. A trace or an error takes a real one.
    pub(super) fn rules_out(&self, network: &Network, property: &Property, max_states: Option<u64>) -> bool {
        let Property::Reach(Formula::Data(goal)) = property else { return false };
        if self.added > max_states.unwrap_or(limits::STATES) {
            return false;
        }
        let mut semantics = Semantics::new(network);
        let mut values = network.program.initial_values();
        for number in 0..self.valuations.len() {
            self.valuations.unpack(number, &mut values);
            if semantics.value(&values, goal) != Ok(0) {
                return false;
            }
        }
        true
    }
}
