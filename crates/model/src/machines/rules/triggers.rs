//! When a rule fires: its timer, or what it is `on`.

use std::collections::HashSet;

use hybridge_continuous::TimeScale;
use hybridge_expr::{Node, Op};
use hybridge_protocol::PortKind;

use super::compiler::{Compiler, View};
use crate::error::Result;
use crate::half::Found;
use crate::lower::{Mention, Type, lower};
use crate::machines::bank;
use crate::machines::circuit::{Cause, RuleSummary, STATE_LOCAL, Target, WireKind};
use crate::machines::declare::Rule;
use crate::machines::timers::{Clock, Delay, Timer, TimerKind};
use crate::syntax::{Parsed, Quantity};
use crate::text::{Item, Text};
use crate::time::{Fraction, Time};

/// The start or the end of a tag.
#[derive(Clone, Copy)]
pub(super) enum Moment {
    Start,
    End,
}

impl Compiler<'_> {
    /// Whether the rule's `on` or timer fires.
    pub(super) fn trigger(&mut self, rule: &Rule<'_>, summary: &mut RuleSummary) -> Result<Node> {
        let table = rule.table;
        let kind = if let Some(every) = table.get("every") {
            TimerKind::Clock(self.clock(every, table.get("offset"))?)
        } else if let Some(at) = table.get("at") {
            TimerKind::At(self.times(at)?)
        } else if let Some(after) = table.get("after") {
            TimerKind::After { states: summary.from.clone(), delay: self.wait(after, summary)? }
        } else {
            return self.on(&table.names("on")?, summary);
        };
        summary.timer = Some(self.circuit.timers.len());
        Ok(self.timer(kind))
    }

    fn clock(&self, every: &Item, offset: Option<&Item>) -> Result<Clock> {
        let parameters = &self.machine.scope.parameters;
        let period = parameters.time_of(&Parsed::quantity(every)?, true)?;
        let period = period.positive("every")?.period(self.resolution)?;
        let offset = match offset {
            Some(item) => parameters.time(item)?.exact_ticks(self.resolution)?,
            None => Fraction { whole: 0, rest: 0, denominator: 1 },
        };
        Ok(Clock::new(period, offset))
    }

    /// The ticks of an `at`, latest first, since the timer pops them.
    fn times(&self, at: &Item) -> Result<Vec<u64>> {
        let mut times = Vec::new();
        for item in at.list() {
            times.push(self.machine.scope.parameters.time(item)?.ticks(self.resolution)?);
        }
        times.sort_unstable_by(|a, b| b.cmp(a));
        times.dedup();
        Ok(times)
    }

    /// Whether any of the nets that a rule is `on` fires.
    fn on(&mut self, names: &[Text], summary: &mut RuleSummary) -> Result<Node> {
        let mut causes = Vec::new();
        for name in names {
            let (net, fires) = self.cause(&Mention::whole(name))?;
            summary.on.push(net);
            causes.push(fires);
        }
        // `false and unknown` is false, so this local can end the wait in a cycle of triggers that is idle.
        summary.ruled_out = Some(self.circuit.locals.len());
        let is_ruled_out = self.local();
        let is_possible = self.apply(Op::Not, &[is_ruled_out]);
        let fires = self.any_of(&causes, WireKind::Rule(self.circuit.rules.len()));
        Ok(self.apply(Op::And, &[is_possible, fires]))
    }

    /// Whether any of several causes holds. One that holds decides this, unless the actor has marked others
    /// as awaited: see `Actor::await_every_cause`.
    pub(super) fn any_of(&mut self, causes: &[Node], kind: WireKind) -> Node {
        if let &[only] = causes {
            return only;
        }
        let mut any = self.circuit.graph.constant(0.0);
        let yes = self.circuit.graph.constant(1.0);
        let mut all_awaited = yes;
        let mut alternatives = Vec::new();
        for &cause in causes {
            let result = self.result(cause, kind, None);
            alternatives.push(Cause { result, awaited: self.circuit.locals.len() });
            let is_awaited = self.local();
            // Only a cause that holds is ever awaited, so this is never false. It is NaN until the cause is
            // known.
            let has_come = self.apply(Op::Select, &[is_awaited, cause, yes]);
            any = self.apply(Op::Or, &[any, cause]);
            all_awaited = self.apply(Op::And, &[all_awaited, has_come]);
        }
        self.circuit.alternatives.push(alternatives);
        self.apply(Op::And, &[any, all_awaited])
    }

    /// A rule's `after`. It is evaluated on entry, with the values that the entering tag leaves.
    fn wait(&mut self, item: &Item, summary: &mut RuleSummary) -> Result<Delay> {
        // All `after`s share this result. `finish` gives it its equation, once all transitions are known.
        let entered = match self.circuit.entered {
            Some(result) => result,
            None => self.result(self.has_transition, WireKind::Toward(Target::State), None),
        };
        self.circuit.entered = Some(entered);
        let entered = self.leaf(bank::WIRE, self.circuit.results[entered]);
        let in_state = self.is_in_state(Moment::End, &summary.from);
        let is_set = self.apply(Op::And, &[entered, in_state]);
        self.view = View::Assigning(HashSet::new());
        let Parsed { text, tree } = Parsed::quantity(item)?;
        let (delay, amount) = self.delay(is_set, &text, &tree, WireKind::Rule(self.circuit.rules.len()))?;
        summary.wait = Some(amount);
        Ok(delay)
    }

    /// The delay of an `after`, and its expression. A computed one need have a value only if `is_needed`.
    pub(super) fn delay(
        &mut self,
        is_needed: Node,
        text: &Text,
        quantity: &Quantity,
        kind: WireKind,
    ) -> Result<(Delay, Node)> {
        let unit = self.machine.scope.parameters.unit_of(text, quantity, false)?;
        let span = text.part(quantity.range.clone());
        let amount = lower(self, text, &quantity.amount, Type::Real)?;
        if let Some(value) = self.circuit.graph.value(amount) {
            return Ok((Delay::Fixed(Time::new(value, unit, span)?.ticks(self.resolution)?), amount));
        }
        let result = self.result_if(is_needed, amount, kind, Some(span.clone()));
        let scale = TimeScale::new(self.resolution, unit.in_seconds());
        Ok((Delay::Computed { result, scale, span, history: [0.0; 2] }, amount))
    }

    /// Adds a timer, and returns whether it is due.
    pub(super) fn timer(&mut self, kind: TimerKind) -> Node {
        self.circuit.timers.push(Timer::new(kind, self.circuit.locals.len()));
        self.local()
    }

    /// The net that a rule is `on`, and whether it fires: an event is present, or a held output has changed.
    fn cause(&mut self, mention: &Mention<'_>) -> Result<(usize, Node)> {
        if self
            .assignables
            .get(mention.name)
            .is_some_and(|assignable| matches!(assignable.target, Target::Variable(_)))
        {
            return Err(mention.fault(format_args!(
                "`{}` is a variable; a rule can be `on` an event or an output",
                mention.name
            )));
        }
        let (net, fires) = match self.half.resolve(self.machine.scope, mention) {
            Found::Symbol(net)
                if !self.half.is_input(net) && self.half.symbols[net].kind == PortKind::Signal =>
            {
                // The machine's own output is read from its wire, since the net is written only after the
                // tape has run.
                let now = match self
                    .assignables
                    .values()
                    .find(|assignable| assignable.target == Target::Net(net))
                {
                    Some(assignable) => self.circuit.graph.leaf(bank::WIRE, assignable.final_wire),
                    None => self.leaf(bank::VALUE, net),
                };
                let before = self.leaf(bank::BEFORE, net);
                let is_same = self.apply(Op::Equal, &[now, before]);
                (net, self.apply(Op::Not, &[is_same]))
            }
            found => {
                let net = self.half.use_as_event(found, mention)?;
                (net, self.presence(net))
            }
        };
        self.circuit.triggers.push(net);
        Ok((net, fires))
    }

    /// Whether the state is one of `states`. An empty list stands for all states.
    pub(super) fn is_in_state(&mut self, moment: Moment, states: &[usize]) -> Node {
        let state = match moment {
            Moment::Start => self.leaf(bank::LOCAL, STATE_LOCAL),
            Moment::End => self.leaf(bank::WIRE, self.next_state_wire()),
        };
        let mut is_any = self.circuit.graph.constant(if states.is_empty() { 1.0 } else { 0.0 });
        for &candidate in states {
            let candidate = self.circuit.graph.constant(candidate as f64);
            let is_candidate = self.apply(Op::Equal, &[state, candidate]);
            is_any = self.apply(Op::Or, &[is_any, is_candidate]);
        }
        is_any
    }
}
