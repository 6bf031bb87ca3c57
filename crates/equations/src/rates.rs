//! Rates of change along the flow, by the chain rule.

use hybridge_expr::{Graph, Node, Op};

use crate::bank;
use crate::slots::{Slots, Tracked};

pub(crate) struct Rates<'a> {
    pub(crate) graph: &'a mut Graph,
    pub(crate) slots: &'a mut Slots,
    pub(crate) delay_times: &'a [Node],
    /// The derivative of each state. `None` holds the states and the unknowns still, which gives ∂/∂t.
    pub(crate) derivatives: Option<&'a [Node]>,
}

impl Rates<'_> {
    /// The rate of an expression. That of an unknown in it is a further unknown, [`Tracked::SignalRate`].
    pub(crate) fn of(&mut self, node: Node) -> Node {
        self.chain(node, true)
    }

    /// `follows_delay_times` ends the recursion, since the time of a delay may read a delayed value in turn.
    fn chain(&mut self, node: Node, follows_delay_times: bool) -> Node {
        let mut sum = None;
        for (leaf, partial) in self.graph.gradient(node, &[bank::TIME, bank::STATE, bank::TRACKED]) {
            let rate = match (leaf.bank, self.derivatives) {
                (bank::TIME, _) => self.graph.constant(1.0),
                (bank::STATE, Some(derivatives)) => derivatives[leaf.index],
                (bank::STATE, None) => continue,
                _ => match self.slots.tracked[leaf.index] {
                    Tracked::Delayed(delay) => self.of_delayed(delay, follows_delay_times),
                    Tracked::Signal(signal) if self.derivatives.is_some() => {
                        self.slots.leaf(self.graph, Tracked::SignalRate(signal))
                    }
                    _ => continue,
                },
            };
            let term = self.graph.apply(Op::Mul, &[partial, rate]);
            sum = Some(sum.map_or(term, |sum| self.graph.apply(Op::Add, &[sum, term])));
        }
        sum.unwrap_or_else(|| self.graph.constant(0.0))
    }

    /// The rate of x(t − T) is x′(t − T) × (1 − T′).
    fn of_delayed(&mut self, delay: usize, follows_time: bool) -> Node {
        let slope = self.slots.leaf(self.graph, Tracked::DelayedSlope(delay));
        if !follows_time {
            return slope;
        }
        let operands = [self.graph.constant(1.0), self.chain(self.delay_times[delay], false)];
        let pace = self.graph.apply(Op::Sub, &operands);
        self.graph.apply(Op::Mul, &[slope, pace])
    }
}
