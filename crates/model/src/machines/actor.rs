//! A circuit at work in the kernel.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use hybridge_discrete::{Actor, Footprint, Nets, Unknown};
use hybridge_equations::describe_nan;
use hybridge_expr::{Leaf, Node, Origin, Tape};
use hybridge_protocol::{ErrorKind, Failure, PortKind, Tag};

use super::bank;
use super::circuit::{Circuit, Meaning, Target, Wire};
use super::timers::Kind;
use crate::half::Half;

pub(super) struct Machine {
    circuit: Circuit,
    half: Rc<Half>,
    /// Each wire in terms of leaves, and of the wires that close a cycle.
    linked: Vec<Node>,
    cut: Vec<usize>,
    /// Computes the results, and then the cut wires.
    tape: Tape,
    values: Vec<f64>,
    feedback: Vec<f64>,
    time: f64,
    /// Whether a veto or a mark of an awaited cause is set.
    has_marks: bool,
    /// Postponed emissions by tag and event. NaN marks two that disagree.
    queue: BTreeMap<(Tag, usize), f64>,
}

impl Machine {
    pub(super) fn new(mut circuit: Circuit, half: Rc<Half>) -> Self {
        let equations: Vec<Node> = circuit.wires.iter().map(|wire| wire.equation).collect();
        let linked = circuit.graph.link(bank::WIRE, &equations);
        let (cut, linked) = (linked.sorted.cut, linked.values);
        let roots: Vec<Node> = circuit.results.iter().chain(&cut).map(|&wire| linked[wire]).collect();
        let (tape, values, feedback) =
            (Tape::new(&circuit.graph, &roots), vec![0.0; roots.len()], vec![f64::NAN; linked.len()]);
        Self {
            circuit,
            half,
            linked,
            cut,
            tape,
            values,
            feedback,
            time: 0.0,
            has_marks: false,
            queue: BTreeMap::new(),
        }
    }

    fn failure(&self, message: impl std::fmt::Display) -> Failure {
        Failure::new(ErrorKind::Model, format!("in the machine `{}`, {message}", self.circuit.name))
    }

    fn conflict(&self, event: usize) -> Failure {
        let name = &self.half.symbols[self.circuit.events[event].net].name;
        self.failure(format_args!("`{name}` is emitted twice at one tag, with different values"))
    }

    fn check_finite(&self, net: usize, value: f64) -> Result<(), Failure> {
        if value.is_finite() {
            Ok(())
        } else {
            Err(self.failure(format_args!("`{}` would be {value}", self.half.symbols[net].name)))
        }
    }

    fn unknown(&self, wire: usize) -> Unknown {
        let name = |net: usize| self.half.symbols[net].name.clone();
        match self.circuit.wires[wire].meaning {
            Meaning::Value(net) => Unknown::Value(name(net)),
            Meaning::Presence(net) => Unknown::Presence(name(net)),
            Meaning::Toward(target) => {
                Unknown::Inner(format!("`{}`", self.circuit.name_of(target, &self.half)), wire)
            }
            Meaning::Rule(rule) => {
                Unknown::Inner(format!("rule {} of `{}`", rule + 1, self.circuit.name), wire)
            }
        }
    }

    /// What a wire's NaN is waiting for, or why it will never have a value.
    fn awaited(
        &self,
        wire: usize,
        origin: Origin,
        nets: &Nets,
        wires: &[f64],
    ) -> Result<(Unknown, Option<usize>), Failure> {
        let fault = |cause: String| {
            let failure = self.failure(cause);
            let place =
                self.circuit.wires[wire].span.as_ref().map(|span| format!("{span}: ")).unwrap_or_default();
            Failure::new(failure.kind, format!("{place}{failure}"))
        };
        let absent = |net: usize| {
            let name = &self.half.symbols[net].name;
            fault(format!("the event `{name}` is read, but is absent; test it with present({name}) first"))
        };
        let Leaf { bank, index } = match origin {
            Origin::Op(op, operands) => return Err(fault(describe_nan(op, operands))),
            Origin::Leaf(leaf) => leaf,
        };
        if bank == bank::WIRE {
            let is_absent = |net| {
                self.circuit
                    .events
                    .iter()
                    .any(|event| event.net == net && wires[self.circuit.results[event.present]] == 0.0)
            };
            return match self.circuit.wires[index].meaning {
                Meaning::Value(net) if is_absent(net) => Err(absent(net)),
                _ => Ok((self.unknown(index), Some(index))),
            };
        }
        let (symbol, present) = (&self.half.symbols[index], nets.present[index]);
        match symbol.kind {
            PortKind::Event if present == 0.0 => Err(absent(index)),
            _ if self.half.is_input(index) => {
                Err(fault(format!("the plant's `{}` is not a number (NaN)", symbol.name)))
            }
            PortKind::Event if present.is_nan() => Ok((Unknown::Presence(symbol.name.clone()), None)),
            _ => Ok((Unknown::Value(symbol.name.clone()), None)),
        }
    }

    /// Cancels every `after`, and sets those of the state that has just been entered.
    fn enter(&mut self, tag: Tag) -> Result<(), Failure> {
        let Circuit { timers, locals, name, .. } = &mut self.circuit;
        for timer in timers {
            if let Kind::After(from, delay) = &mut timer.kind {
                let applies = from.is_empty() || from.contains(&(locals[0] as usize));
                timer.next = if applies { delay.end(tag, &self.values, name)? } else { None };
            }
        }
        Ok(())
    }

    fn postpone(&mut self, tag: Tag) -> Result<(), Failure> {
        let Circuit { postponed, name, .. } = &mut self.circuit;
        for postponed in postponed.iter_mut().filter(|postponed| self.values[postponed.runs] == 1.0) {
            if let Some(due) = postponed.delay.end(tag, &self.values, name)? {
                let value = self.values[postponed.value];
                let queued = self.queue.entry((due, postponed.event)).or_insert(value);
                *queued = if *queued == value { value } else { f64::NAN };
            }
        }
        Ok(())
    }

    #[inline]
    fn earliest(&self, is_wanted: impl Fn(bool) -> bool) -> Option<Tag> {
        let timers = self
            .circuit
            .timers
            .iter()
            .filter(|timer| is_wanted(timer.is_public))
            .filter_map(|timer| timer.next);
        timers.chain(self.queue.first_key_value().map(|(&(tag, _), _)| tag)).min()
    }
}

impl Actor for Machine {
    fn name(&self) -> &str {
        &self.circuit.name
    }

    fn footprint(&self) -> Footprint {
        let Circuit { graph, outputs, events, triggers, .. } = &self.circuit;
        Footprint {
            triggers: triggers.clone(),
            reads: [graph.leaves(&self.linked, bank::VALUE), graph.leaves(&self.linked, bank::PRESENT)]
                .concat(),
            writes: outputs.iter().copied().chain(events.iter().map(|event| event.net)).collect(),
        }
    }

    fn next_event(&self) -> Option<Tag> {
        self.earliest(|_| true)
    }

    fn next_port_event(&self) -> Option<Tag> {
        self.earliest(|is_public| is_public)
    }

    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        self.circuit
            .timers
            .iter()
            .filter(|timer| timer.is_public)
            .for_each(|timer| timer.forecast(after, count, ticks));
        ticks.extend(self.queue.keys().map(|(tag, _)| tag.ticks).filter(|&time| time > after).take(count));
    }

    fn wake(&mut self, tag: Tag) -> Result<(), Failure> {
        let Circuit { timers, locals, events, scale, .. } = &mut self.circuit;
        self.time = scale.time(tag.ticks);
        for timer in timers {
            let is_due = timer.next == Some(tag);
            locals[timer.flag] = f64::from(u8::from(is_due));
            if is_due {
                timer.move_on();
            }
        }
        events.iter().for_each(|event| locals[event.arrival] = 0.0);
        while let Some(due) = self.queue.first_entry().filter(|entry| entry.key().0 == tag) {
            let ((_, event), value) = due.remove_entry();
            if value.is_nan() {
                return Err(self.conflict(event));
            }
            locals[events[event].arrival..][..2].copy_from_slice(&[1.0, value]);
        }
        if std::mem::take(&mut self.has_marks) {
            let Circuit { rules, alternatives, locals, .. } = &mut self.circuit;
            let marks = rules
                .iter()
                .filter_map(|rule| rule.veto)
                .chain(alternatives.iter().flatten().map(|&(_, mark)| mark));
            marks.for_each(|mark| locals[mark] = 0.0);
        }
        self.forget();
        Ok(())
    }

    fn forget(&mut self) {
        self.cut.iter().for_each(|&wire| self.feedback[wire] = f64::NAN);
    }

    fn spread_causes(&self, is_caused: &mut [bool]) -> bool {
        let mut has_marked = false;
        for rule in self.circuit.rules.iter().filter(|rule| self.values[rule.runs] != 0.0) {
            if rule.timer.is_some() || rule.on.iter().any(|&net| is_caused[net]) {
                for effect in rule.effects.iter().filter(|effect| effect.delay.is_none()) {
                    if let Target::Net(net) = effect.target {
                        has_marked |= !std::mem::replace(&mut is_caused[net], true);
                    }
                }
            }
        }
        has_marked
    }

    fn rule_out(&mut self, is_caused: &[bool]) {
        let uncaused = self.circuit.rules.iter().filter(|rule| !rule.on.iter().any(|&net| is_caused[net]));
        uncaused.filter_map(|rule| rule.veto).for_each(|veto| self.circuit.locals[veto] = 1.0);
        self.has_marks = true;
    }

    fn await_every_cause(&mut self, has_cycles: bool) -> bool {
        let mut has_marked = false;
        for causes in self.circuit.alternatives.iter().filter(|_| has_cycles || !self.cut.is_empty()) {
            let active = causes.iter().filter(|&&(result, _)| self.values[result] == 1.0);
            if active.clone().nth(1).is_some() {
                active.for_each(|&(_, mark)| self.circuit.locals[mark] = 1.0);
                has_marked = true;
            }
        }
        self.has_marks |= has_marked;
        has_marked
    }

    fn fire(&mut self, nets: &mut Nets) -> usize {
        let count = self.circuit.results.len();
        loop {
            let time = std::slice::from_ref(&self.time);
            self.tape.run(
                &[&nets.values, &nets.before, &nets.present, time, &self.circuit.locals, &self.feedback],
                &mut self.values,
            );
            let mut has_learnt = false;
            for (&wire, &value) in self.cut.iter().zip(&self.values[count..]) {
                has_learnt |= std::mem::replace(&mut self.feedback[wire], value).is_nan() && !value.is_nan();
            }
            if !has_learnt {
                break;
            }
        }
        if let Some(&first) = self.circuit.outputs.first() {
            // A machine's outputs are declared one after another.
            let outputs = self.circuit.outputs.len();
            nets.values[first..first + outputs].copy_from_slice(&self.values[..outputs]);
        }
        for event in &self.circuit.events {
            let present = self.values[event.present];
            (nets.present[event.net], nets.values[event.net]) =
                (present, if present == 1.0 { self.values[event.value] } else { f64::NAN });
        }
        self.values[..count].iter().filter(|value| value.is_nan()).count()
    }

    fn waits(&self, nets: &Nets) -> Result<Vec<(Unknown, Unknown)>, Failure> {
        let Circuit { graph, wires, results, locals, .. } = &self.circuit;
        let banks = [&nets.values, &nets.before, &nets.present, &[self.time][..], locals, &self.feedback];
        let values = graph.evaluate(&self.linked, |Leaf { bank, index }| banks[bank][index]);
        let leaf = |Leaf { bank, index }| if bank == bank::WIRE { values[index] } else { banks[bank][index] };
        let (mut waits, mut seen) = (Vec::new(), HashSet::new());
        let mut open: Vec<usize> = results.iter().rev().copied().collect();
        while let Some(wire) = open.pop() {
            let Wire { equation, .. } = wires[wire];
            for origin in if seen.insert(wire) { graph.origins_of_nan(equation, leaf) } else { Vec::new() } {
                let (cause, inner) = self.awaited(wire, origin, nets, &values)?;
                waits.push((self.unknown(wire), cause));
                open.extend(inner);
            }
        }
        Ok(waits)
    }

    fn commit(&mut self, tag: Tag, nets: &Nets) -> Result<(), Failure> {
        let (outputs, kept) = (self.circuit.outputs.len(), 1 + self.circuit.variables.len());
        if self.values[..outputs].iter().fold(false, |any, value| any | value.is_infinite()) {
            let mut changed =
                self.circuit.outputs.iter().filter(|&&net| nets.values[net] != nets.before[net]);
            changed.try_for_each(|&net| self.check_finite(net, nets.values[net]))?;
        }
        for (place, event) in self.circuit.events.iter().enumerate() {
            if self.values[event.conflict] == 1.0 {
                return Err(self.conflict(place));
            }
            self.check_finite(event.net, self.values[event.value])?;
        }
        self.circuit.locals[..kept].copy_from_slice(&self.values[outputs..outputs + kept]);
        if self.circuit.entered.is_some_and(|entered| self.values[entered] == 1.0) {
            self.enter(tag)?;
        }
        self.postpone(tag)
    }
}
