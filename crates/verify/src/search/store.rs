//! The states that a search has met, with subsumption: a zone stands for all the zones within it.

use crate::packing::{Valuations, Zones};
use crate::program::Program;
use crate::semantics::Situation;
use crate::zone::Zone;

pub(super) type NodeId = u32;

const NONE: u32 = u32::MAX;

#[derive(Debug, Clone)]
pub(super) struct State {
    pub situation: Situation,
    pub zone: Zone,
}

struct Node {
    valuation: u32,
    meta: u32,
    /// The slot of its zone, or [`NONE`] once another node subsumes it.
    zone: u32,
    /// The next node that is kept with the same valuation.
    next: NodeId,
    parent: NodeId,
    /// Its position among the successors of its parent. Paths are replayed from these, so they need no zones.
    choice: u32,
}

pub(super) struct Store {
    variables: usize,
    valuations: Valuations,
    meta: Valuations,
    zones: Zones,
    nodes: Vec<Node>,
    /// For each valuation, the first of the nodes that are kept with it.
    first: Vec<NodeId>,
}

impl Store {
    pub(super) fn new(program: &Program) -> Self {
        Self {
            variables: program.variables.len(),
            valuations: Valuations::new(&program.variables, |variable| !variable.meta),
            meta: Valuations::new(&program.variables, |variable| variable.meta),
            zones: Zones::new(program.dimension()),
            nodes: Vec::new(),
            first: Vec::new(),
        }
    }

    /// Makes a node for `state`, unless a kept one subsumes it. The node is not yet [kept](Self::keep) itself.
    pub(super) fn add(&mut self, state: &State, parent: Option<NodeId>, choice: usize) -> Option<NodeId> {
        let valuation = self.valuations.number(&state.situation.values);
        if valuation as usize == self.first.len() {
            self.first.push(NONE);
        }
        let zone = self.zones.insert(&state.zone);
        if self.covers(valuation, zone) {
            self.zones.remove(zone);
            return None;
        }
        let meta = self.meta.number(&state.situation.values);
        self.nodes.push(Node {
            valuation,
            meta,
            zone,
            next: NONE,
            parent: parent.unwrap_or(NONE),
            choice: choice as u32,
        });
        Some(self.nodes.len() as NodeId - 1)
    }

    fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    fn covers(&self, valuation: u32, zone: u32) -> bool {
        let present = |id: NodeId| (id != NONE).then(|| self.node(id));
        let mut kept =
            std::iter::successors(present(self.first[valuation as usize]), |node| present(node.next));
        kept.any(|node| self.zones.includes(node.zone, zone))
    }

    /// Lets the node stand for those that it subsumes, and returns how many kept nodes that dropped.
    pub(super) fn keep(&mut self, id: NodeId) -> u64 {
        let Node { valuation, zone, .. } = *self.node(id);
        let mut other = std::mem::replace(&mut self.first[valuation as usize], id);
        let (mut last, mut dropped) = (id, 0);
        while other != NONE {
            if self.zones.includes(zone, self.node(other).zone) {
                self.release(other);
                dropped += 1;
            } else {
                self.nodes[last as usize].next = other;
                last = other;
            }
            other = self.node(other).next;
        }
        self.nodes[last as usize].next = NONE;
        dropped
    }

    /// Drops a node that is not kept if a kept one has come to subsume it, and says whether it did.
    pub(super) fn drop_if_covered(&mut self, id: NodeId) -> bool {
        let covered = self.covers(self.node(id).valuation, self.node(id).zone);
        if covered {
            self.release(id);
        }
        covered
    }

    fn release(&mut self, id: NodeId) {
        self.zones.remove(std::mem::replace(&mut self.nodes[id as usize].zone, NONE));
    }

    /// Equal for two nodes exactly if they have the same discrete state.
    pub(super) fn valuation(&self, id: NodeId) -> u32 {
        self.node(id).valuation
    }

    pub(super) fn includes(&self, outer: NodeId, inner: NodeId) -> bool {
        self.zones.includes(self.node(outer).zone, self.node(inner).zone)
    }

    pub(super) fn is_dropped(&self, id: NodeId) -> bool {
        self.node(id).zone == NONE
    }

    /// The values and the zone of a node that has not been dropped.
    pub(super) fn get(&self, id: NodeId) -> (Vec<i32>, Zone) {
        let node = self.node(id);
        let mut values = vec![0; self.variables];
        self.valuations.unpack(node.valuation, &mut values);
        self.meta.unpack(node.meta, &mut values);
        (values, self.zones.get(node.zone))
    }

    pub(super) fn len(&self) -> NodeId {
        self.nodes.len() as NodeId
    }

    /// The choices that lead to the node, from a node without a parent.
    pub(super) fn choices(&self, id: NodeId) -> Vec<u32> {
        let ancestors = std::iter::successors(Some(self.node(id)), |node| {
            (node.parent != NONE).then(|| self.node(node.parent))
        });
        let mut choices: Vec<u32> = ancestors.map(|node| node.choice).collect();
        choices.reverse();
        choices
    }

    /// Gives up all but the discrete states, without their `meta` variables.
    pub(super) fn into_valuations(self) -> Valuations {
        self.valuations
    }

    pub(super) fn bytes(&self) -> usize {
        self.valuations.bytes() + self.meta.bytes() + self.zones.bytes() + size_of_val(self.nodes.as_slice())
    }
}
