//! A circuit at work in the kernel.

use std::collections::BTreeMap;
use std::rc::Rc;

use hybridge_discrete::{Actor, Footprint, Nets, Unknown};
use hybridge_expr::{Leaf, Node, Tape};
use hybridge_protocol::{Failure, Tag};

use super::bank;
use super::circuit::{Circuit, FIRST_VARIABLE_LOCAL, STATE_LOCAL, Target};
use super::diagnosis::Diagnosis;
use super::timers::{Timer, TimerKind};
use crate::half::Half;

/// When an event is due, and its place among the machine's events. The earliest sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    tag: Tag,
    event: usize,
}

pub(super) struct Machine {
    circuit: Circuit,
    half: Rc<Half>,
    /// Each wire in terms of leaves, and of the wires that close a cycle.
    linked: Vec<Node>,
    /// The wires that close a cycle.
    cut: Vec<usize>,
    /// Computes the results, and then the cut wires.
    tape: Tape,
    /// What the tape computed last.
    values: Vec<f64>,
    /// By wire: the value that each cut wire had in the tape's last run at this tag, or else NaN.
    feedback: Vec<f64>,
    time: f64,
    /// Whether a local may be set that rules a trigger out or makes a cause awaited. Few tags set one.
    has_marks: bool,
    /// The values of the postponed emissions. NaN marks two that disagree.
    queue: BTreeMap<Due, f64>,
}

impl Machine {
    pub(super) fn new(mut circuit: Circuit, half: Rc<Half>) -> Self {
        let equations: Vec<Node> = circuit.wires.iter().map(|wire| wire.equation).collect();
        let linked = circuit.graph.link(bank::WIRE, &equations);
        let cut = linked.sorted.cut;
        let roots: Vec<Node> = circuit.results.iter().chain(&cut).map(|&wire| linked.values[wire]).collect();
        Self {
            tape: Tape::new(&circuit.graph, &roots),
            values: vec![0.0; roots.len()],
            feedback: vec![f64::NAN; equations.len()],
            circuit,
            half,
            linked: linked.values,
            cut,
            time: 0.0,
            has_marks: false,
            queue: BTreeMap::new(),
        }
    }

    fn conflict(&self, event: usize) -> Failure {
        let name = &self.half.symbols[self.circuit.events[event].net].name;
        self.circuit.failure(format_args!("`{name}` is emitted twice at one tag, with different values"))
    }

    fn check_finite(&self, net: usize, value: f64) -> Result<(), Failure> {
        if value.is_finite() {
            Ok(())
        } else {
            Err(self.circuit.failure(format_args!("`{}` would be {value}", self.half.symbols[net].name)))
        }
    }

    /// Cancels every `after`, and sets those of the state that has just been entered.
    fn enter(&mut self, tag: Tag) -> Result<(), Failure> {
        let Circuit { timers, locals, name, .. } = &mut self.circuit;
        for timer in timers {
            if let TimerKind::After { states, delay } = &mut timer.kind {
                let applies = states.is_empty() || states.contains(&(locals[STATE_LOCAL] as usize));
                timer.next = if applies { delay.end(tag, &self.values, name)? } else { None };
            }
        }
        Ok(())
    }

    /// Queues each `emit … after` that has run at this tag.
    fn postpone(&mut self, tag: Tag) -> Result<(), Failure> {
        let Circuit { postponed, name, .. } = &mut self.circuit;
        for postponed in postponed.iter_mut().filter(|postponed| self.values[postponed.runs] == 1.0) {
            if let Some(due) = postponed.delay.end(tag, &self.values, name)? {
                let value = self.values[postponed.value];
                let queued = self.queue.entry(Due { tag: due, event: postponed.event }).or_insert(value);
                // A conflict is an error only if the run gets as far as that tag.
                *queued = if *queued == value { value } else { f64::NAN };
            }
        }
        Ok(())
    }

    /// Replaces the random numbers of the rules that have run at this tag.
    fn draw_anew(&mut self) {
        let Circuit { draws, rules, locals, .. } = &mut self.circuit;
        for draw in draws {
            if self.values[rules[draw.rule].runs] == 1.0 {
                draw.advance(locals);
            }
        }
    }

    /// The first tag of the wanted timers and of the postponed emissions.
    #[inline]
    fn earliest(&self, is_wanted: impl Fn(&Timer) -> bool) -> Option<Tag> {
        let timers =
            self.circuit.timers.iter().filter(|timer| is_wanted(timer)).filter_map(|timer| timer.next);
        timers.chain(self.queue.first_key_value().map(|(due, _)| due.tag)).min()
    }

    /// Undoes what `rule_out` and `await_every_cause` did at an earlier tag.
    fn clear_marks(&mut self) {
        let Circuit { rules, alternatives, locals, .. } = &mut self.circuit;
        for ruled_out in rules.iter().filter_map(|rule| rule.ruled_out) {
            locals[ruled_out] = 0.0;
        }
        for cause in alternatives.iter().flatten() {
            locals[cause.awaited] = 0.0;
        }
        self.has_marks = false;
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
        self.earliest(|timer| timer.is_public)
    }

    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>) {
        for timer in self.circuit.timers.iter().filter(|timer| timer.is_public) {
            timer.forecast(after, count, ticks);
        }
        ticks.extend(self.queue.keys().map(|due| due.tag.ticks).filter(|&time| time > after).take(count));
    }

    fn wake(&mut self, tag: Tag) -> Result<(), Failure> {
        let Circuit { timers, locals, events, scale, .. } = &mut self.circuit;
        self.time = scale.time(tag.ticks);
        for timer in timers {
            let is_due = timer.next == Some(tag);
            locals[timer.flag] = f64::from(u8::from(is_due));
            if is_due {
                timer.advance();
            }
        }
        for event in events.iter() {
            locals[event.arrival] = 0.0;
        }
        while let Some(entry) = self.queue.first_entry()
            && entry.key().tag == tag
        {
            let (Due { event, .. }, value) = entry.remove_entry();
            if value.is_nan() {
                return Err(self.conflict(event));
            }
            locals[events[event].arrival..][..2].copy_from_slice(&[1.0, value]);
        }
        if self.has_marks {
            self.clear_marks();
        }
        self.forget();
        Ok(())
    }

    fn forget(&mut self) {
        for &wire in &self.cut {
            self.feedback[wire] = f64::NAN;
        }
    }

    fn spread_causes(&self, is_caused: &mut [bool]) -> bool {
        let mut has_spread = false;
        for rule in &self.circuit.rules {
            // A rule whose result is still NaN may yet run. One whose timer is not due has the result 0.
            let may_run = self.values[rule.runs] != 0.0;
            let has_cause = rule.timer.is_some() || rule.on.iter().any(|&net| is_caused[net]);
            if !may_run || !has_cause {
                continue;
            }
            // A delayed emission causes nothing at this tag.
            for effect in rule.effects.iter().filter(|effect| effect.delay.is_none()) {
                if let Target::Net(net) = effect.target
                    && !is_caused[net]
                {
                    is_caused[net] = true;
                    has_spread = true;
                }
            }
        }
        has_spread
    }

    fn rule_out(&mut self, is_caused: &[bool]) {
        for rule in &self.circuit.rules {
            if let Some(ruled_out) = rule.ruled_out
                && !rule.on.iter().any(|&net| is_caused[net])
            {
                self.circuit.locals[ruled_out] = 1.0;
            }
        }
        self.has_marks = true;
    }

    fn await_every_cause(&mut self, has_cycles: bool) -> bool {
        // With no cycle between the machines or within this one, no cause can be its own effect.
        if !has_cycles && self.cut.is_empty() {
            return false;
        }
        let mut has_marked = false;
        for causes in &self.circuit.alternatives {
            let holding = causes.iter().filter(|cause| self.values[cause.result] == 1.0);
            if holding.clone().count() > 1 {
                for cause in holding {
                    self.circuit.locals[cause.awaited] = 1.0;
                }
                has_marked = true;
            }
        }
        self.has_marks |= has_marked;
        has_marked
    }

    fn fire(&mut self, nets: &mut Nets) -> usize {
        let count = self.circuit.results.len();
        // A cycle within the machine is solved here: the tape runs again as long as a cut wire becomes known.
        loop {
            let time = std::slice::from_ref(&self.time);
            self.tape.run(
                &[&nets.values, &nets.before, &nets.present, time, &self.circuit.locals, &self.feedback],
                &mut self.values,
            );
            let mut has_learnt = false;
            for (&wire, &value) in self.cut.iter().zip(&self.values[count..]) {
                let fed_back = &mut self.feedback[wire];
                has_learnt |= fed_back.is_nan() && !value.is_nan();
                *fed_back = value;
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
            nets.present[event.net] = present;
            nets.values[event.net] = if present == 1.0 { self.values[event.value] } else { f64::NAN };
        }
        self.values[..count].iter().filter(|value| value.is_nan()).count()
    }

    fn waits(&self, nets: &Nets) -> Result<Vec<(Unknown, Unknown)>, Failure> {
        let Circuit { graph, locals, .. } = &self.circuit;
        let time = [self.time];
        let mut banks: [&[f64]; 6] =
            [&nets.values, &nets.before, &nets.present, &time, locals, &self.feedback];
        // The tape keeps only the results, but the diagnosis needs every wire.
        let wires = graph.evaluate(&self.linked, |Leaf { bank, index }| banks[bank][index]);
        banks[bank::WIRE] = &wires;
        Diagnosis { circuit: &self.circuit, half: &self.half, nets, banks: &banks }.waits()
    }

    fn commit(&mut self, tag: Tag, nets: &Nets) -> Result<(), Failure> {
        let outputs = self.circuit.outputs.len();
        // Unlike `any`, this has no branch for each output, and so is vectorized.
        let has_infinity = self.values[..outputs].iter().fold(false, |any, value| any | value.is_infinite());
        if has_infinity {
            // Only a value that a rule has written is the machine's fault.
            for &net in &self.circuit.outputs {
                if nets.values[net] != nets.before[net] {
                    self.check_finite(net, nets.values[net])?;
                }
            }
        }
        for (place, event) in self.circuit.events.iter().enumerate() {
            if self.values[event.conflict] == 1.0 {
                return Err(self.conflict(place));
            }
            self.check_finite(event.net, self.values[event.value])?;
        }
        // The next state and variables follow the outputs among the results, in the order of the locals.
        let kept = FIRST_VARIABLE_LOCAL + self.circuit.variables.len();
        self.circuit.locals[..kept].copy_from_slice(&self.values[outputs..outputs + kept]);
        if self.circuit.entered.is_some_and(|entered| self.values[entered] == 1.0) {
            self.enter(tag)?;
        }
        self.draw_anew();
        self.postpone(tag)
    }
}
