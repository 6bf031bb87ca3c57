//! Events that will not do what their author expects.

use hybridge_expr::{Definition, Graph, Leaf, Node, Op};

use crate::bank;
use crate::definition::{Equations, Event};
use crate::link::{Roots, link};
use crate::rates::Rates;
use crate::saturated::compare_branches;
use crate::sliding::Surfaces;
use crate::slots::Slots;
use crate::switches::{Kinks, Switches};
use crate::system::EquationSystem;

/// A flow that starts along a boundary is looked at again after this fraction of the run.
const LOOK_AHEAD: f64 = 1e-6;

impl Equations {
    /// Warns of what can be known before a run, in the initial modes.
    pub fn warn_of_events(&mut self) {
        if !self.events.iter().any(|event| event.is_edge) {
            return;
        }
        let (modes, mut slots) = (self.initial_modes(), Slots::new(self.delays.len()));
        let Ok(roots) = link(self, &mut slots, &modes) else { return };
        // An event of another mode has no condition among the roots.
        let own: Vec<Node> = self.events.iter().map(|event| event.condition.node).collect();
        let conditions = self.graph.rewrite(&own, &[bank::SIGNAL], |_, definition| match definition {
            Definition::Leaf(_, signal) => Some(roots.signals[signal as usize]),
            _ => None,
        });
        let conditions = compare_branches(&mut self.graph, &conditions);
        let latched = Switches::default().latch_all_but_equalities(&mut self.graph, &conditions);
        for number in (0..self.events.len()).filter(|&number| self.events[number].is_edge).collect::<Vec<_>>()
        {
            if self.compares_flows_for_equality(latched[number], &roots) {
                let (span, name) =
                    (&self.events[number].condition.span, self.name(self.first_event() + number));
                tracing::warn!(
                    "{span}: `{name}` may never fire, since a value that flows is seldom exactly equal to anything \
                     at a tick. Write >= or <=, for the direction of the crossing"
                );
            }
            if self.surely_flows_through(number, &roots, &mut slots) {
                self.warn_of_flowing_through(number);
            }
        }
    }

    fn compares_flows_for_equality(&mut self, condition: Node, roots: &Roots) -> bool {
        let cone = self.graph.cone(&[condition]);
        let is_negated = |graph: &Graph, node| {
            cone.iter().any(|&other| graph.definition(other) == Definition::Apply(Op::Not, [node; 3]))
        };
        for &node in &cone {
            let Definition::Apply(Op::Equal, [a, b, _]) = self.graph.definition(node) else { continue };
            let difference = self.graph.apply(Op::Sub, &[a, b]);
            let slopes = self.graph.gradient(difference, &bank::FLOWING);
            if !is_negated(&self.graph, node)
                && slopes.into_iter().any(|(leaf, slope)| self.misses_values(leaf, slope))
                && !self.may_rest_where_equal([a, b], roots)
            {
                return true;
            }
        }
        false
    }

    /// Whether a derivative jumps where two expressions are equal, as at a limit or under friction.
    fn may_rest_where_equal(&mut self, sides: [Node; 2], roots: &Roots) -> bool {
        let mut surfaces = Surfaces::default();
        let own = surfaces.between(&mut self.graph, sides);
        self.graph.cone(&roots.derivatives).into_iter().any(|node| match self.graph.definition(node) {
            Definition::Apply(Op::Less | Op::LessOrEqual, [a, b, _]) => {
                surfaces.between(&mut self.graph, [a, b]) == own
            }
            _ => false,
        })
    }

    /// Whether a difference with this slope by a leaf passes values between the ticks.
    fn misses_values(&self, leaf: Leaf, slope: Node) -> bool {
        match leaf.bank {
            // A multiple of the time meets round numbers exactly.
            bank::TIME => self.graph.reads(slope, &bank::FLOWING),
            // A state that only events change is a counter or a memory.
            bank::STATE => self.derivatives[leaf.index]
                .formulas()
                .any(|formula| self.graph.value(formula.node) != Some(0.0)),
            bank::PART => self.part_values[leaf.index].flows,
            _ => true,
        }
    }

    /// Whether an event's resets put the state on the boundary of its condition, with a constant flow onward.
    fn surely_flows_through(&mut self, number: usize, roots: &Roots, slots: &mut Slots) -> bool {
        let Event { to: None, resets, .. } = &self.events[number] else { return false };
        let Some(depth) = depth_of(&mut self.graph, roots.conditions[number]).filter(|_| !resets.is_empty())
        else {
            return false;
        };
        let graph = &mut self.graph;
        let rate =
            Rates { graph, slots, delay_times: &roots.delay_times, derivatives: Some(&roots.derivatives) }
                .of(depth);
        let after_resets = graph.rewrite(&[depth, rate], &[bank::STATE], |_, definition| match definition {
            Definition::Leaf(_, state) => {
                resets.iter().rfind(|(target, _)| *target == state as usize).map(|(_, value)| value.node)
            }
            _ => None,
        });
        graph.value(after_resets[0]) == Some(0.0)
            && graph.value(after_resets[1]).is_some_and(|rate| rate > 0.0)
    }

    fn warn_of_flowing_through(&mut self, number: usize) {
        self.events[number].has_been_warned_of = true;
        let (span, name) = (&self.events[number].condition.span, self.name(self.first_event() + number));
        let is_strict = matches!(
            self.graph.definition(self.events[number].condition.node),
            Definition::Apply(Op::Less, _)
        );
        let consequence = if is_strict {
            "So the event fires again at every tick"
        } else {
            "The condition stays true, so the event does not fire again"
        };
        tracing::warn!(
            "{span}: `{name}` puts the state on the boundary of its condition, and the flow goes straight through. \
             {consequence}. To hold a state at a limit, give it `min` or `max`, or enter a mode in which it rests"
        );
    }
}

/// How far a single comparison is into being true.
fn depth_of(graph: &mut Graph, condition: Node) -> Option<Node> {
    let Definition::Apply(Op::Less | Op::LessOrEqual, [a, b, _]) = graph.definition(condition) else {
        return None;
    };
    Some(graph.apply(Op::Sub, &[b, a]))
}

impl Switches {
    /// Hides what jumps within the operands of each `==`, so that only what flows is left to see there.
    fn latch_all_but_equalities(&mut self, graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
        graph.rewrite(roots, &bank::FLOWING, |graph, definition| {
            let Definition::Apply(Op::Equal, [a, b, _]) = definition else { return None };
            let operands = self.latch(graph, &[a, b], Kinks::Stay);
            Some(graph.apply(Op::Equal, &operands))
        })
    }
}

impl EquationSystem {
    /// Warns, once for each event, if its reset has left the state on its boundary with the flow going through.
    #[cold]
    pub(crate) fn warn_of_resets(&mut self, t: f64, state: &[f64]) {
        for number in std::mem::take(&mut self.memory.resetting_events) {
            let event = &self.equations.events[number];
            if event.has_been_warned_of || !event.is_edge || event.to.is_some() {
                continue;
            }
            let Definition::Apply(Op::Less | Op::LessOrEqual, [a, b, _]) =
                self.equations.graph.definition(self.program.condition_nodes[number])
            else {
                continue;
            };
            let read = self.equations.graph.leaves(&[a, b], bank::STATE);
            if event.resets.iter().any(|(state, _)| read.contains(state))
                && self.flows_through([b, a], t, state)
            {
                self.equations.warn_of_flowing_through(number);
            }
        }
    }

    /// Whether the first side equals the second, and is about to exceed it.
    fn flows_through(&mut self, sides: [Node; 2], t: f64, state: &[f64]) -> bool {
        let depth_at = |system: &Self, t: f64, state: &[f64]| {
            let banks = system.memory.banks(&t, state);
            let values = system.equations.graph.evaluate(&sides, |Leaf { bank, index }| banks[bank][index]);
            values[0] - values[1]
        };
        if depth_at(self, t, state) != 0.0 {
            return false;
        }
        // Two steps of Euler's method also show a ball that sinks with no speed at first.
        let (h, mut moved) = (LOOK_AHEAD * self.duration, state.to_vec());
        for step in 0..2 {
            self.evaluate_slope(t + f64::from(step) * h, &moved);
            for (value, slope) in moved.iter_mut().zip(&self.buffers.slope) {
                *value += h * slope;
            }
            let depth = depth_at(self, t + f64::from(step + 1) * h, &moved);
            if depth != 0.0 {
                return depth > 0.0;
            }
        }
        false
    }
}
