//! What a rule does: its assignments, and the events that it emits.

use hybridge_expr::{Node, Op};

use super::{Compiler, Outlet};
use crate::error::Result;
use crate::lower::{Mention, lower};
use crate::machines::bank;
use crate::machines::circuit::{Effect, Emission, Meaning, Postponed, Target};
use crate::syntax::{Action, Expression, Quantity, Statement};
use crate::text::Text;

impl Compiler<'_> {
    pub(super) fn statement(&mut self, runs: Node, text: &Text, statement: &Statement) -> Result<Effect> {
        let target = Mention { name: &statement.target, text, range: statement.target_range.clone() };
        match &statement.action {
            Action::Assign(value) => self.assign(runs, &target, value),
            Action::Emit { value, delay } => self.emit(runs, &target, value.as_ref(), delay.as_ref()),
        }
    }

    fn assign(&mut self, runs: Node, target: &Mention<'_>, value: &Expression) -> Result<Effect> {
        let Some(&cell) = self.cells.get(target.name) else {
            let fault = target.fault(format_args!(
                "`{}` is not among the outputs or variables of `{}`",
                target.name, self.machine.name
            ));
            return Err(fault
                .help("a machine assigns only what it declares")
                .suggest(target.name, self.cells.keys().copied()));
        };
        let value = lower(self, target.text, value, cell.of)?;
        let chosen = self.apply(Op::Select, &[runs, value, cell.so_far]);
        let wire =
            self.wire(chosen, Meaning::Toward(cell.target), Some(target.text.part(target.range.clone())));
        let so_far = self.leaf(bank::WIRE, wire);
        self.circuit.wires[cell.final_wire].equation = so_far;
        self.cells.get_mut(target.name).into_iter().for_each(|cell| cell.so_far = so_far);
        Ok(Effect { target: cell.target, reads: vec![value], delay: None })
    }

    fn emit(
        &mut self,
        runs: Node,
        target: &Mention<'_>,
        value: Option<&Expression>,
        delay: Option<&Quantity>,
    ) -> Result<Effect> {
        let net = self
            .half
            .find(&format!("{}{}", self.machine.scope.prefix, target.name))
            .expect("each emitted event has been declared");
        let (meaning, span) =
            (Meaning::Toward(Target::Net(net)), Some(target.text.part(target.range.clone())));
        let value = match (value, self.half.symbols[net].of) {
            (Some(value), Some(of)) => lower(self, target.text, value, of)?,
            _ => self.circuit.graph.constant(0.0),
        };
        let mut effect = Effect { target: Target::Net(net), reads: vec![value], delay: None };
        let result = self.result_if(runs, value, meaning, span.clone());
        let Some(delay) = delay else {
            let value = self.leaf(bank::WIRE, self.circuit.results[result]);
            self.outlets.entry(net).and_modify(|(_, outlet)| outlet.sources.push((runs, value)));
            return Ok(effect);
        };
        let (delay, amount) = self.delay(runs, target.text, delay, meaning)?;
        effect.reads.push(amount);
        effect.delay = Some(delay.causality());
        let postponed = Postponed {
            event: self.outlets[&net].0,
            runs: self.result(runs, meaning, span),
            value: result,
            delay,
        };
        self.circuit.postponed.push(postponed);
        Ok(effect)
    }

    /// An event is present if any source emits it. It has the first one's value, which all must share.
    pub(super) fn join(&mut self, net: usize, Outlet { presence_wire, value_wire, mut sources }: Outlet) {
        let arrival = self.circuit.locals.len();
        let postponed = (self.local(), self.local());
        let place = self.circuit.events.len();
        sources.extend(
            self.circuit.postponed.iter().any(|postponed| postponed.event == place).then_some(postponed),
        );
        let causes: Vec<Node> = sources.iter().map(|&(emits, _)| emits).collect();
        let present = self.any_of(&causes, Meaning::Toward(Target::Net(net)));
        let (no, value) = (self.circuit.graph.constant(0.0), self.leaf(bank::WIRE, value_wire));
        // Reading the value of an absent event leads to this leaf, by which the diagnosis knows it.
        let (mut first, mut conflict) = (self.leaf(bank::BEFORE, net), no);
        for &(emits, emitted) in sources.iter().rev() {
            first = self.apply(Op::Select, &[emits, emitted, first]);
            let agrees = self.apply(Op::Equal, &[emitted, value]);
            let differs = self.apply(Op::Not, &[agrees]);
            let objects = self.apply(Op::And, &[emits, differs]);
            conflict = self.apply(Op::Or, &[conflict, objects]);
        }
        (self.circuit.wires[presence_wire].equation, self.circuit.wires[value_wire].equation) =
            (present, first);
        let (present, meaning) = (self.leaf(bank::WIRE, presence_wire), Meaning::Toward(Target::Net(net)));
        let value = self.result_if(present, value, meaning, None);
        let (present, conflict) = (self.result(present, meaning, None), self.result(conflict, meaning, None));
        self.circuit.events.push(Emission { net, present, value, conflict, arrival });
    }
}
