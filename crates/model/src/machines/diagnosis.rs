//! Why a machine's results are still NaN when the kernel can make nothing more known.

use std::collections::HashSet;

use hybridge_discrete::{Nets, Unknown};
use hybridge_expr::{Leaf, Origin};
use hybridge_protocol::{Failure, PortKind};

use super::bank;
use super::circuit::{Circuit, WireKind};
use super::noise::describe_fault;
use crate::half::Half;
use crate::text::Span;
use hybridge_equations::describe_nan;

/// A machine at a fixed point with unknowns.
pub(super) struct Diagnosis<'a> {
    pub(super) circuit: &'a Circuit,
    pub(super) half: &'a Half,
    pub(super) nets: &'a Nets,
    /// The values of all leaves. The bank of the wires must have every wire, not only the cut ones.
    pub(super) banks: &'a [&'a [f64]],
}

impl Diagnosis<'_> {
    /// Follows each NaN back from the results, wire by wire, and pairs each wire with what it waits for.
    pub(super) fn waits(&self) -> Result<Vec<(Unknown, Unknown)>, Failure> {
        let Circuit { graph, wires, results, .. } = self.circuit;
        let leaf = |Leaf { bank, index }| self.banks[bank][index];
        let mut waits = Vec::new();
        let mut seen = HashSet::new();
        let mut stack: Vec<usize> = results.iter().rev().copied().collect();
        while let Some(wire) = stack.pop() {
            if !seen.insert(wire) {
                continue;
            }
            for origin in graph.origins_of_nan(wires[wire].equation, leaf) {
                let awaited = match origin {
                    // An operation has made NaN of numbers, so no wait will end it.
                    Origin::Op(op, operands) => Err(describe_nan(op, operands)),
                    Origin::Leaf(Leaf { bank: bank::WIRE, index }) => {
                        stack.push(index);
                        self.awaited_wire(index)
                    }
                    Origin::Leaf(Leaf { bank: bank::LOCAL, index }) => return Err(self.bad_draw(index)),
                    // The time is always known, so any other leaf is a net.
                    Origin::Leaf(Leaf { index, .. }) => self.awaited_net(index),
                };
                let span = wires[wire].span.as_ref();
                waits.push((self.unknown(wire), awaited.map_err(|cause| self.failure_at(span, &cause))?));
            }
        }
        Ok(waits)
    }

    /// A wire that is NaN as something to wait for, or else why it will never have a value.
    fn awaited_wire(&self, wire: usize) -> Result<Unknown, String> {
        let Circuit { wires, events, results, .. } = self.circuit;
        if let WireKind::Value(net) = wires[wire].kind
            && let Some(event) = events.iter().find(|event| event.net == net)
            && self.banks[bank::WIRE][results[event.present]] == 0.0
        {
            return Err(self.absent(net));
        }
        Ok(self.unknown(wire))
    }

    /// A net that is NaN as something to wait for, or else why it will never have a value.
    fn awaited_net(&self, net: usize) -> Result<Unknown, String> {
        let symbol = &self.half.symbols[net];
        let present = self.nets.present[net];
        match symbol.kind {
            PortKind::Event if present == 0.0 => Err(self.absent(net)),
            _ if self.half.is_input(net) => {
                Err(format!("the plant's `{}` is not a number (NaN)", symbol.name))
            }
            PortKind::Event if present.is_nan() => Ok(Unknown::Presence(symbol.name.clone())),
            _ => Ok(Unknown::Value(symbol.name.clone())),
        }
    }

    fn absent(&self, net: usize) -> String {
        let name = &self.half.symbols[net].name;
        format!("the event `{name}` is read, but is absent; test it with present({name}) first")
    }

    /// A wire by the name that the user knows it by.
    fn unknown(&self, wire: usize) -> Unknown {
        let name = |net: usize| self.half.symbols[net].name.clone();
        match self.circuit.wires[wire].kind {
            WireKind::Value(net) => Unknown::Value(name(net)),
            WireKind::Presence(net) => Unknown::Presence(name(net)),
            WireKind::Toward(target) => {
                Unknown::Inner(format!("`{}`", self.circuit.name_of(target, self.half)), wire)
            }
            WireKind::Rule(rule) => {
                Unknown::Inner(format!("rule {} of `{}`", rule + 1, self.circuit.name), wire)
            }
        }
    }

    /// The failure of the call of `uniform` or `normal` that has given this local for its value.
    fn bad_draw(&self, local: usize) -> Failure {
        let Circuit { graph, draws, .. } = self.circuit;
        let draw = draws.iter().find(|draw| draw.fault_local == local).expect("no other local is ever NaN");
        let operands = graph.evaluate(&draw.operands, |Leaf { bank, index }| self.banks[bank][index]);
        let (message, cure) = describe_fault(draw.distribution, [operands[0], operands[1]]);
        self.failure_at(Some(&draw.span), &format!("{message}; {cure}"))
    }

    /// A failure that points at a statement or a rule.
    fn failure_at(&self, span: Option<&Span>, cause: &str) -> Failure {
        let failure = self.circuit.failure(cause);
        let place = span.map(|span| format!("{span}: ")).unwrap_or_default();
        Failure::new(failure.kind, format!("{place}{failure}"))
    }
}
