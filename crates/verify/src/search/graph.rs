//! The zone graph: the exact semantics, widened by the abstraction, within the limit of states.

use super::abstraction::{Abstraction, Precision};
use super::store::{NodeId, State, Store};
use crate::compile::Property;
use crate::error::{Error, Result};
use crate::explored::Effort;
use crate::limits;
use crate::network::Network;
use crate::program::Formula;
use crate::semantics::{Move, Semantics, Situation};
use crate::zone::Zone;

pub(super) struct Graph<'a> {
    pub semantics: Semantics<'a>,
    abstraction: Abstraction<'a>,
    pub precision: Precision,
    pub effort: Effort,
    max_states: Option<u64>,
    added: u64,
}

impl<'a> Graph<'a> {
    pub(super) fn new(
        network: &'a Network,
        property: &Property,
        precision: Precision,
        max_states: Option<u64>,
    ) -> Result<Self> {
        let observed: Vec<&Formula> = match property {
            Property::Reach(goal) => vec![goal],
            Property::Escape { after, avoid } => after.iter().chain([avoid]).collect(),
        };
        let abstraction = Abstraction::new(network, &observed, precision)?;
        Ok(Self {
            semantics: Semantics::new(network),
            abstraction,
            precision,
            effort: Effort::default(),
            max_states,
            added: 0,
        })
    }

    pub(super) fn initial(&mut self, avoid: Option<&Formula>) -> Result<Vec<State>> {
        let (situation, origin) = self.semantics.start()?;
        self.settle(situation, origin, avoid)
    }

    /// The states that follow by waiting from where `premise` holds in `state`.
    pub(super) fn triggered(
        &mut self,
        state: &State,
        premise: &Formula,
        avoid: &Formula,
    ) -> Result<Vec<State>> {
        let mut states = Vec::new();
        for entry in self.semantics.restrict(premise, &state.situation, &state.zone)? {
            states.append(&mut self.settle(state.situation.clone(), entry, Some(avoid))?);
        }
        Ok(states)
    }

    /// The states that follow by one move and a wait, always in the same order.
    pub(super) fn successors(
        &mut self,
        values: &[i32],
        zone: &Zone,
        avoid: Option<&Formula>,
    ) -> Result<Vec<(Move, State)>> {
        let mut successors = Vec::new();
        for (taken, enabled) in self.semantics.moves(values, zone)? {
            let Some(arrival) = self.semantics.fire(values, &taken)? else { continue };
            let Some(entry) = arrival.entry(enabled) else { continue };
            let states = self.settle(arrival.situation, entry, avoid)?;
            successors.extend(std::iter::repeat_n(taken, states.len()).zip(states));
        }
        Ok(successors)
    }

    fn settle(&mut self, situation: Situation, entry: Zone, avoid: Option<&Formula>) -> Result<Vec<State>> {
        let stays = self.semantics.stays(&situation, entry, avoid)?;
        let zones = stays.into_iter().map(|stay| self.abstraction.widen(&situation, stay.zone));
        let zones = zones.reduce(|all, more| [all, more].concat()).unwrap_or_default();
        Ok(std::iter::repeat_n(situation, zones.len())
            .zip(zones)
            .map(|(situation, zone)| State { situation, zone })
            .collect())
    }

    /// Counts one more state, which `store` has just taken, against the limits.
    pub(super) fn count_state(&mut self, store: &Store) -> Result<()> {
        self.added += 1;
        let max_states = self.max_states.unwrap_or(limits::STATES).min(u64::from(NodeId::MAX - 1));
        let reached = if self.added > max_states {
            format!("the state limit of {max_states}")
        } else if self.max_states.is_none() && store.bytes() > limits::STATE_BYTES {
            format!("the state limit of {} GiB", limits::STATE_BYTES >> 30)
        } else {
            return Ok(());
        };
        Err(Error::limit(format!(
            "the search reached {reached} without a verdict; raise it with --max-states"
        )))
    }
}
