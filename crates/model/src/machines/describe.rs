//! What a machine's rules depend on: which timers are private, and the wiring that `hybridge check` shows.

use hybridge_expr::{Definition, Node};
use hybridge_protocol::{PortKind, Side};

use super::circuit::{Circuit, Meaning, Summary, Target};
use super::timers::Kind;
use super::{Machines, bank};
use crate::half::Half;
use crate::loops::{Causality, Link, Role, Wiring};

/// Something that an expression reads, and whether as it was before this tag.
type Read = (Target, bool);

impl Circuit {
    fn reads(&self, nodes: &[Node]) -> Vec<Read> {
        let read = |node| {
            let Definition::Leaf(bank, index) = self.graph.definition(node) else { return None };
            match (usize::from(bank), index as usize) {
                (bank::VALUE | bank::PRESENT, net) => Some((Target::Net(net), false)),
                (bank::BEFORE, net) => Some((Target::Net(net), true)),
                (bank::LOCAL, local) if (1..=self.variables.len()).contains(&local) => {
                    Some((Target::Variable(local - 1), true))
                }
                (bank::WIRE, wire) => match self.wires[wire].meaning {
                    Meaning::Value(net) | Meaning::Presence(net) => Some((Target::Net(net), false)),
                    Meaning::Toward(target) => Some((target, false)),
                    Meaning::Rule(_) => None,
                },
                _ => None,
            }
        };
        self.graph.cone(nodes).into_iter().filter_map(read).collect()
    }

    /// A timer is private if its rule reads no input and writes no net, and leads to no state whose `after`
    /// does. Its events then need no exchange.
    pub(super) fn mark_private_timers(&mut self, half: &Half) {
        let reads_input = |nodes: &[Node]| {
            self.reads(nodes).iter().any(|&(read, _)| matches!(read, Target::Net(net) if half.is_input(net)))
        };
        let touches_port = |rule: &Summary| {
            let mut effects = rule.effects.iter();
            reads_input(rule.condition.as_slice())
                || effects.any(|effect| matches!(effect.target, Target::Net(_)) || reads_input(&effect.reads))
        };
        let mut is_public: Vec<bool> = self.rules.iter().map(touches_port).collect();
        let mut alarming: Vec<usize> = (0..self.rules.len())
            .filter(|&rule| self.rules[rule].wait.is_some_and(|wait| is_public[rule] || reads_input(&[wait])))
            .collect();
        while let Some(waiting) = alarming.pop() {
            let from = &self.rules[waiting].from;
            for (number, rule) in self.rules.iter().enumerate() {
                let sets_it = rule.to.is_some_and(|to| from.is_empty() || from.contains(&to));
                if sets_it && !std::mem::replace(&mut is_public[number], true) && rule.wait.is_some() {
                    alarming.push(number);
                }
            }
        }
        for (rule, is_public) in self.rules.iter().zip(is_public) {
            rule.timer.into_iter().for_each(|timer| self.timers[timer].is_public = is_public);
        }
    }

    pub(super) fn name_of(&self, target: Target, half: &Half) -> String {
        match target {
            Target::Net(net) => half.symbols[net].name.clone(),
            Target::Variable(variable) => format!("{}.{}", self.name, self.variables[variable]),
            Target::State => format!("{}.(state)", self.name),
        }
    }

    fn describe_rule(&self, rule: &Summary, half: &Half, wiring: &mut Wiring) {
        let wait = rule.timer.map(|timer| match &self.timers[timer].kind {
            Kind::After(_, delay) => delay.causality(),
            Kind::Clock(_) | Kind::At(_) => Causality::Delta,
        });
        let effects = rule.effects.iter().map(|effect| {
            (effect.target, effect.reads.as_slice(), effect.delay.unwrap_or(Causality::Instantaneous))
        });
        for (target, reads, delay) in
            effects.chain(rule.to.map(|_| (Target::State, &[][..], Causality::Instantaneous)))
        {
            let effect = self.name_of(target, half);
            for &net in &rule.on {
                wiring.connect(&half.symbols[net].name, &effect, delay);
            }
            if let (Some(wait), Some(_)) = (wait, rule.wait) {
                wiring.connect(&self.name_of(Target::State, half), &effect, wait.max(delay));
            } else if !rule.from.is_empty() && target != Target::State {
                let link = wait.unwrap_or(Causality::Strict).max(delay);
                wiring.connect(&self.name_of(Target::State, half), &effect, link);
            }
            let nodes: Vec<Node> = reads.iter().chain(&rule.condition).copied().collect();
            for (cause, is_old) in self.reads(&nodes) {
                let is_discrete = !matches!(cause, Target::Net(net) if half.is_input(net));
                let link = match (wait, is_old && is_discrete) {
                    (Some(wait), is_old) => Link {
                        causality: wait.max(delay),
                        is_same_tag: is_discrete && !is_old && delay == Causality::Instantaneous,
                    },
                    // What was written at an earlier tag cannot go round at this one.
                    (None, true) => delay.max(Causality::Strict).into(),
                    (None, false) => delay.into(),
                };
                wiring.connect(&self.name_of(cause, half), &effect, link);
            }
        }
    }
}

impl Machines {
    pub(crate) fn describe(&self, wiring: &mut Wiring) {
        for (number, circuit) in self.circuits.iter().enumerate() {
            let nets = circuit
                .outputs
                .iter()
                .copied()
                .chain(circuit.events.iter().map(|event| event.net))
                .map(Target::Net);
            let state = circuit
                .rules
                .iter()
                .any(|rule| rule.to.is_some() || !rule.from.is_empty())
                .then_some(Target::State);
            for target in nets.chain((0..circuit.variables.len()).map(Target::Variable)).chain(state) {
                let is_trigger = target == Target::State
                    || matches!(target, Target::Net(net) if self.half.symbols[net].kind == PortKind::Event);
                wiring.declare(
                    &circuit.name_of(target, &self.half),
                    Side::Discrete,
                    if is_trigger { Role::Trigger } else { Role::Held(number) },
                );
            }
            circuit.rules.iter().for_each(|rule| circuit.describe_rule(rule, &self.half, wiring));
        }
    }
}
