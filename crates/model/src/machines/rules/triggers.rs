//! When a rule fires: its timer, or what it is `on`.

use std::collections::HashSet;

use hybridge_continuous::TimeScale;
use hybridge_expr::{Node, Op};
use hybridge_protocol::PortKind;

use super::{Compiler, View};
use crate::error::Result;
use crate::half::Found;
use crate::lower::{Mention, Type, lower};
use crate::machines::bank;
use crate::machines::circuit::{Meaning, Summary, Target};
use crate::machines::declare::Rule;
use crate::machines::timers::{Clock, Delay, Kind, Timer};
use crate::syntax::{Parsed, Quantity};
use crate::text::{Item, Text};
use crate::time::{Fraction, Time};

impl Compiler<'_> {
    /// Whether the rule's `on` or timer fires.
    pub(super) fn trigger(&mut self, rule: &Rule<'_>, summary: &mut Summary) -> Result<Node> {
        let (table, parameters) = (rule.table, &self.machine.scope.parameters);
        let kind = if let Some(every) = table.get("every") {
            let period = parameters
                .time_of(&Parsed::quantity(every)?, true)?
                .positive("every")?
                .period(self.resolution)?;
            let offset = table
                .get("offset")
                .map(|item| parameters.time(item)?.exact_ticks(self.resolution))
                .transpose()?;
            Kind::Clock(Clock::new(period, offset.unwrap_or(Fraction { whole: 0, rest: 0, denominator: 1 })))
        } else if let Some(at) = table.get("at") {
            let mut times = at
                .list()
                .iter()
                .map(|item| parameters.time(item)?.ticks(self.resolution))
                .collect::<Result<Vec<_>>>()?;
            times.sort_unstable_by(|a, b| b.cmp(a));
            times.dedup();
            Kind::At(times)
        } else if let Some(after) = table.get("after") {
            Kind::After(summary.from.clone(), self.wait(after, summary)?)
        } else {
            let causes = table
                .names("on")?
                .iter()
                .map(|name| self.cause(&Mention::whole(name)))
                .collect::<Result<Vec<_>>>()?;
            let fire: Vec<Node>;
            (summary.on, fire) = causes.into_iter().unzip();
            summary.veto = Some(self.circuit.locals.len());
            let veto = self.local();
            let operands =
                [self.apply(Op::Not, &[veto]), self.any_of(&fire, Meaning::Rule(self.circuit.rules.len()))];
            return Ok(self.apply(Op::And, &operands));
        };
        summary.timer = Some(self.circuit.timers.len());
        Ok(self.timer(kind))
    }

    /// Whether any of several causes holds. One is enough to know, but for those that are marked as awaited.
    pub(super) fn any_of(&mut self, causes: &[Node], meaning: Meaning) -> Node {
        if let &[only] = causes {
            return only;
        }
        let [mut any, mut all_awaited] = [0.0, 1.0].map(|truth| self.circuit.graph.constant(truth));
        let mut places = Vec::new();
        for &cause in causes {
            places.push((self.result(cause, meaning, None), self.circuit.locals.len()));
            let (is_awaited, yes) = (self.local(), self.circuit.graph.constant(1.0));
            let has_come = self.apply(Op::Select, &[is_awaited, cause, yes]);
            (any, all_awaited) =
                (self.apply(Op::Or, &[any, cause]), self.apply(Op::And, &[all_awaited, has_come]));
        }
        self.circuit.alternatives.push(places);
        self.apply(Op::And, &[any, all_awaited])
    }

    /// A rule's `after`. It is evaluated on entry, with the values that the entering tag leaves.
    fn wait(&mut self, item: &Item, summary: &mut Summary) -> Result<Delay> {
        let entered = match self.circuit.entered {
            Some(result) => result,
            None => self.result(self.has_moved, Meaning::Toward(Target::State), None),
        };
        self.circuit.entered = Some(entered);
        let entered = self.leaf(bank::WIRE, self.circuit.results[entered]);
        let in_state = self.is_among(1, &summary.from);
        let is_set = self.apply(Op::And, &[entered, in_state]);
        self.view = View::Assigning(HashSet::new());
        let Parsed { text, tree } = Parsed::quantity(item)?;
        let (delay, amount) = self.delay(is_set, &text, &tree, Meaning::Rule(self.circuit.rules.len()))?;
        summary.wait = Some(amount);
        Ok(delay)
    }

    pub(super) fn delay(
        &mut self,
        is_needed: Node,
        text: &Text,
        quantity: &Quantity,
        meaning: Meaning,
    ) -> Result<(Delay, Node)> {
        let (unit, span) = (
            self.machine.scope.parameters.unit_of(text, quantity, false)?,
            text.part(quantity.range.clone()),
        );
        let amount = lower(self, text, &quantity.amount, Type::Real)?;
        if let Some(value) = self.circuit.graph.value(amount) {
            return Ok((Delay::Fixed(Time::new(value, unit, span)?.ticks(self.resolution)?), amount));
        }
        let result = self.result_if(is_needed, amount, meaning, Some(span.clone()));
        Ok((
            Delay::Computed {
                result,
                scale: TimeScale::new(self.resolution, unit.in_seconds()),
                span,
                history: [0.0; 2],
            },
            amount,
        ))
    }

    pub(super) fn timer(&mut self, kind: Kind) -> Node {
        self.circuit.timers.push(Timer::new(kind, self.circuit.locals.len()));
        self.local()
    }

    /// The net that a rule is `on`, and whether it fires: an event is present, or a held output has changed.
    fn cause(&mut self, mention: &Mention<'_>) -> Result<(usize, Node)> {
        if self.cells.get(mention.name).is_some_and(|cell| matches!(cell.target, Target::Variable(_))) {
            return Err(mention.fault(format_args!(
                "`{}` is a variable; a rule can be `on` an event or an output",
                mention.name
            )));
        }
        let (net, fires) = match self.half.resolve(self.machine.scope, mention) {
            Found::Symbol(net)
                if !self.half.is_input(net) && self.half.symbols[net].kind == PortKind::Signal =>
            {
                let now = match self.cells.values().find(|cell| cell.target == Target::Net(net)) {
                    Some(cell) => self.circuit.graph.leaf(bank::WIRE, cell.final_wire),
                    None => self.leaf(bank::VALUE, net),
                };
                let before = self.leaf(bank::BEFORE, net);
                let is_same = self.apply(Op::Equal, &[now, before]);
                (net, self.apply(Op::Not, &[is_same]))
            }
            found => self.half.use_as_event(found, mention).map(|net| (net, self.presence(net)))?,
        };
        self.circuit.triggers.push(net);
        Ok((net, fires))
    }

    pub(super) fn presence(&mut self, net: usize) -> Node {
        match self.outlets.get(&net) {
            Some((_, outlet)) => self.circuit.graph.leaf(bank::WIRE, outlet.presence_wire),
            None => self.leaf(bank::PRESENT, net),
        }
    }

    /// Whether the state is one of `states`, if there are any: at the start of the tag (0) or at its end (1).
    pub(super) fn is_among(&mut self, moment: usize, states: &[usize]) -> Node {
        let state = [self.leaf(bank::LOCAL, 0), self.leaf(bank::WIRE, self.machine.outputs.len())][moment];
        let none = self.circuit.graph.constant(f64::from(u8::from(states.is_empty())));
        states.iter().fold(none, |any, &candidate| {
            let candidate = self.circuit.graph.constant(candidate as f64);
            let is_it = self.apply(Op::Equal, &[state, candidate]);
            self.apply(Op::Or, &[any, is_it])
        })
    }
}
