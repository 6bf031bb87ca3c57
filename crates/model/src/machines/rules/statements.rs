//! What a rule does: its assignments, and the events that it emits.

use hybridge_expr::{Node, Op};

use super::compiler::{Compiler, Emission, EventWires};
use crate::error::Result;
use crate::lower::{Mention, lower};
use crate::machines::bank;
use crate::machines::circuit::{Effect, OutputEvent, Postponed, Target, WireKind};
use crate::syntax::{Action, Expression, Quantity, Statement};
use crate::text::Text;

impl Compiler<'_> {
    /// Compiles a statement that takes effect if `runs` holds.
    pub(super) fn statement(&mut self, runs: Node, text: &Text, statement: &Statement) -> Result<Effect> {
        let target = Mention { name: &statement.target, text, range: statement.target_range.clone() };
        match &statement.action {
            Action::Assign(value) => self.assign(runs, &target, value),
            Action::Emit { value, delay } => self.emit(runs, &target, value.as_ref(), delay.as_ref()),
        }
    }

    fn assign(&mut self, runs: Node, target: &Mention<'_>, value: &Expression) -> Result<Effect> {
        let Some(&assignable) = self.assignables.get(target.name) else {
            let fault = target.fault(format_args!(
                "`{}` is not among the outputs or variables of `{}`",
                target.name, self.machine.name
            ));
            return Err(fault
                .help("a machine assigns only what it declares")
                .suggest(target.name, self.assignables.keys().copied()));
        };
        self.statement_target = Some(assignable.target);
        let value = lower(self, target.text, value, assignable.of)?;
        // Each assignment gets a wire, as in static single assignment. The last one is the final value.
        let chosen = self.apply(Op::Select, &[runs, value, assignable.so_far]);
        let wire = self.wire(
            chosen,
            WireKind::Toward(assignable.target),
            Some(target.text.part(target.range.clone())),
        );
        let so_far = self.leaf(bank::WIRE, wire);
        self.circuit.wires[assignable.final_wire].equation = so_far;
        self.assignables.get_mut(target.name).expect("it was found above").so_far = so_far;
        Ok(Effect { target: assignable.target, reads: vec![value], delay: None })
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
        self.statement_target = Some(Target::Net(net));
        let kind = WireKind::Toward(Target::Net(net));
        let span = Some(target.text.part(target.range.clone()));
        let value = match (value, self.half.symbols[net].of) {
            (Some(value), Some(of)) => lower(self, target.text, value, of)?,
            // A pure event has the value 0.
            _ => self.circuit.graph.constant(0.0),
        };
        let mut effect = Effect { target: Target::Net(net), reads: vec![value], delay: None };
        let result = self.result_if(runs, value, kind, span.clone());
        let Some(delay) = delay else {
            let value = self.leaf(bank::WIRE, self.circuit.results[result]);
            let event = self.event_wires.get_mut(&net).expect("each event has its wires");
            event.emissions.push(Emission { happens: runs, value });
            return Ok(effect);
        };
        let (delay, amount) = self.delay(runs, target.text, delay, kind)?;
        effect.reads.push(amount);
        effect.delay = Some(delay.causality());
        let postponed = Postponed {
            event: self.event_wires[&net].place,
            runs: self.result(runs, kind, span),
            value: result,
            delay,
        };
        self.circuit.postponed.push(postponed);
        Ok(effect)
    }

    /// An event is present if any of its emissions happens. It has the first one's value, which all must
    /// share.
    pub(super) fn join_emissions(&mut self, net: usize, wires: EventWires) {
        let EventWires { presence_wire, value_wire, place, mut emissions } = wires;
        let kind = WireKind::Toward(Target::Net(net));
        // The actor brings a postponed emission in two locals. Every event has them, used or not.
        let arrival = self.circuit.locals.len();
        let arrived = Emission { happens: self.local(), value: self.local() };
        if self.circuit.postponed.iter().any(|postponed| postponed.event == place) {
            emissions.push(arrived);
        }
        let causes: Vec<Node> = emissions.iter().map(|emission| emission.happens).collect();
        self.circuit.wires[presence_wire].equation = self.any_of(&causes, kind);

        let mut conflict = self.circuit.graph.constant(0.0);
        let value = self.leaf(bank::WIRE, value_wire);
        // Reading the value of an absent event leads to this leaf, by which the diagnosis knows it.
        let mut first = self.leaf(bank::BEFORE, net);
        // From the last to the first, so that the first is the outermost choice.
        for emission in emissions.iter().rev() {
            first = self.apply(Op::Select, &[emission.happens, emission.value, first]);
            let agrees = self.apply(Op::Equal, &[emission.value, value]);
            let differs = self.apply(Op::Not, &[agrees]);
            let conflicts = self.apply(Op::And, &[emission.happens, differs]);
            conflict = self.apply(Op::Or, &[conflict, conflicts]);
        }
        self.circuit.wires[value_wire].equation = first;

        let present = self.leaf(bank::WIRE, presence_wire);
        let value = self.result_if(present, value, kind, None);
        let present = self.result(present, kind, None);
        let conflict = self.result(conflict, kind, None);
        self.circuit.events.push(OutputEvent { net, present, value, conflict, arrival });
    }
}
