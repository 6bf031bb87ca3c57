//! What a machine's rules depend on: which timers are private, and the wiring that `hybridge check` shows.

use hybridge_expr::{Definition, Node};
use hybridge_protocol::Side;

use super::bank;
use super::circuit::{Circuit, Effect, FIRST_VARIABLE_LOCAL, RuleSummary, Target, WireKind};
use super::timers::TimerKind;
use crate::half::Half;
use crate::loops::{Causality, Link, Role, Wiring};

/// Something that an expression reads.
struct Read {
    source: Target,
    /// Whether the expression reads the value from before this tag.
    is_old: bool,
}

fn is_input(target: Target, half: &Half) -> bool {
    matches!(target, Target::Net(net) if half.is_input(net))
}

impl Circuit {
    /// The nets and variables that these expressions mention.
    fn reads(&self, nodes: &[Node]) -> Vec<Read> {
        let present = |source| Some(Read { source, is_old: false });
        let old = |source| Some(Read { source, is_old: true });
        let variables = FIRST_VARIABLE_LOCAL..FIRST_VARIABLE_LOCAL + self.variables.len();
        let read = |node| {
            let Definition::Leaf(bank, index) = self.graph.definition(node) else { return None };
            let index = index as usize;
            match usize::from(bank) {
                bank::VALUE | bank::PRESENT => present(Target::Net(index)),
                bank::BEFORE => old(Target::Net(index)),
                bank::LOCAL if variables.contains(&index) => {
                    old(Target::Variable(index - FIRST_VARIABLE_LOCAL))
                }
                bank::WIRE => match self.wires[index].kind {
                    WireKind::Value(net) | WireKind::Presence(net) => present(Target::Net(net)),
                    WireKind::Toward(target) => present(target),
                    WireKind::Rule(_) => None,
                },
                _ => None,
            }
        };
        self.graph.cone(nodes).into_iter().filter_map(read).collect()
    }

    /// A timer is private if its rule reads no input and writes no net, and leads to no state whose `after`
    /// does. Its events then need no exchange.
    pub(super) fn mark_private_timers(&mut self, half: &Half) {
        let reads_input = |nodes: &[Node]| self.reads(nodes).iter().any(|read| is_input(read.source, half));
        let touches_port = |rule: &RuleSummary| {
            let mut effects = rule.effects.iter();
            reads_input(rule.condition.as_slice())
                || effects.any(|effect| matches!(effect.target, Target::Net(_)) || reads_input(&effect.reads))
        };
        let mut is_public: Vec<bool> = self.rules.iter().map(touches_port).collect();
        // A transition starts the `after`s of the state that it enters, and evaluates their delays. So it is
        // public if one of those is, or has a delay that reads an input. These are the `after` rules still to
        // be followed back to such transitions.
        let mut worklist: Vec<usize> = (0..self.rules.len())
            .filter(|&rule| self.rules[rule].wait.is_some_and(|wait| is_public[rule] || reads_input(&[wait])))
            .collect();
        while let Some(waiting) = worklist.pop() {
            let from = &self.rules[waiting].from;
            for (number, rule) in self.rules.iter().enumerate() {
                let starts_wait = rule.to.is_some_and(|to| from.is_empty() || from.contains(&to));
                if starts_wait && !is_public[number] {
                    is_public[number] = true;
                    if rule.wait.is_some() {
                        worklist.push(number);
                    }
                }
            }
        }
        for (rule, is_public) in self.rules.iter().zip(is_public) {
            if let Some(timer) = rule.timer {
                self.timers[timer].is_public = is_public;
            }
        }
    }

    /// Adds all that the machine writes to `wiring`, with its dependencies. `number` tells it from the
    /// others.
    pub(super) fn describe(&self, number: usize, half: &Half, wiring: &mut Wiring) {
        let mut declare = |target, role| wiring.declare(&self.name_of(target, half), Side::Discrete, role);
        for &net in &self.outputs {
            declare(Target::Net(net), Role::Held(number));
        }
        for event in &self.events {
            declare(Target::Net(event.net), Role::Trigger);
        }
        for variable in 0..self.variables.len() {
            declare(Target::Variable(variable), Role::Held(number));
        }
        if self.rules.iter().any(|rule| rule.to.is_some() || !rule.from.is_empty()) {
            declare(Target::State, Role::Trigger);
        }
        for rule in &self.rules {
            for effect in &rule.effects {
                self.describe_effect(rule, effect, half, wiring);
            }
            if rule.to.is_some() {
                let transition = Effect { target: Target::State, reads: Vec::new(), delay: None };
                self.describe_effect(rule, &transition, half, wiring);
            }
        }
    }

    /// Connects what a rule writes to the rule's triggers, to the state, and to all that is read on the way.
    fn describe_effect(&self, rule: &RuleSummary, effect: &Effect, half: &Half, wiring: &mut Wiring) {
        let written = self.name_of(effect.target, half);
        let delay = effect.delay.unwrap_or(Causality::Instantaneous);
        // A clock or a list of times fires only so often whatever the inputs do, as a sampler does.
        let timer = rule.timer.map(|timer| match &self.timers[timer].kind {
            TimerKind::After { delay, .. } => delay.causality(),
            TimerKind::Clock(_) | TimerKind::At(_) => Causality::Delta,
        });
        for &net in &rule.on {
            wiring.connect(&half.symbols[net].name, &written, delay);
        }
        // Entering a state starts an `after`. A `from` only reads the state, as it was before this tag.
        if rule.wait.is_some() || (!rule.from.is_empty() && effect.target != Target::State) {
            let causality = timer.unwrap_or(Causality::Strict).max(delay);
            wiring.connect(&self.name_of(Target::State, half), &written, causality);
        }
        let nodes: Vec<Node> = effect.reads.iter().chain(&rule.condition).copied().collect();
        for Read { source, is_old } in self.reads(&nodes) {
            let is_discrete = !is_input(source, half);
            let link = match timer {
                Some(timer) => Link {
                    causality: timer.max(delay),
                    is_same_tag: is_discrete && !is_old && delay == Causality::Instantaneous,
                },
                // What was written at an earlier tag cannot go round at this one.
                None if is_old && is_discrete => delay.max(Causality::Strict).into(),
                None => delay.into(),
            };
            wiring.connect(&self.name_of(source, half), &written, link);
        }
    }
}
