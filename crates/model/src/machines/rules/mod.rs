//! The second pass over a machine: its rules become wires.

mod compiler;
mod draws;
mod statements;
mod triggers;

use hybridge_expr::Op;

use super::bank;
use super::circuit::{Circuit, RuleSummary, WireKind};
use super::declare::{Declared, Rule};
use super::timers::TimerKind;
use crate::error::Result;
use crate::half::{Half, place_of};
use crate::lower::{Type, lower};
use crate::run_table::RunTable;
use crate::syntax::{Action, Expression, Parsed};
use crate::text::Text;
use compiler::{Compiler, View};
use triggers::Moment;

pub(super) fn compile(machine: &Declared<'_>, half: &mut Half, run: &RunTable) -> Result<Circuit> {
    // The machine's own rules name its outputs without the prefix of its part.
    let names: Vec<String> = machine
        .outputs
        .iter()
        .map(|&net| half.symbols[net].name[machine.scope.prefix.len()..].to_owned())
        .collect();
    let mut compiler = Compiler::new(machine, &names, half, run);
    for rule in &machine.rules {
        compiler.rule(rule)?;
    }
    Ok(compiler.finish())
}

impl Compiler<'_> {
    /// A rule runs if its trigger fires, the machine is in one of its `from` states, and its `if` holds.
    fn rule(&mut self, rule: &Rule<'_>) -> Result<()> {
        let table = rule.table;
        let state = |name: &Text| place_of(name, &self.machine.states, "state");
        let mut summary = RuleSummary {
            from: table.names("from")?.iter().map(state).collect::<Result<_>>()?,
            to: table.get("to").map(|item| state(&item.name()?)).transpose()?,
            ..RuleSummary::default()
        };
        let triggered = self.trigger(rule, &mut summary)?;
        let in_state = self.is_in_state(Moment::Start, &summary.from);
        let mut enabled = self.apply(Op::And, &[triggered, in_state]);
        if let Some(item) = table.get("if") {
            self.view = View::Before;
            let Parsed { text, tree } = Parsed::<Expression>::expression(item)?;
            let condition = lower(self, &text, &tree, Type::Boolean)?;
            summary.condition = Some(condition);
            enabled = self.apply(Op::And, &[enabled, condition]);
        }
        // A machine takes one transition at a tag: that of the first rule which is enabled.
        if summary.to.is_some() {
            let is_first = self.apply(Op::Not, &[self.has_transition]);
            enabled = self.apply(Op::And, &[enabled, is_first]);
        }
        let span = table.get("if").map_or(&table.span, |item| &item.span);
        summary.runs = self.result(enabled, WireKind::Rule(self.circuit.rules.len()), Some(span.clone()));
        // The statements read the wire and not its equation, so that a causality loop can name the rule.
        let runs = self.leaf(bank::WIRE, self.circuit.results[summary.runs]);
        if let Some(to) = summary.to {
            let to = self.circuit.graph.constant(to as f64);
            self.has_transition = self.apply(Op::Or, &[self.has_transition, runs]);
            self.next_state = self.apply(Op::Select, &[runs, to, self.next_state]);
        }
        let assigned =
            rule.each_statement().filter(|(_, statement)| matches!(statement.action, Action::Assign(_)));
        self.view = View::Assigning(assigned.map(|(_, statement)| statement.target.clone()).collect());
        for (text, statement) in rule.each_statement() {
            summary.effects.push(self.statement(runs, text, statement)?);
        }
        self.statement_target = None;
        self.circuit.rules.push(summary);
        Ok(())
    }

    /// Fills in the wires that depend on all the rules.
    fn finish(mut self) -> Circuit {
        let wire = self.next_state_wire();
        self.circuit.wires[wire].equation = self.next_state;
        if let Some(entered) = self.circuit.entered {
            // The initial state is entered at the first tag.
            let starts = self.timer(TimerKind::At(vec![0]));
            self.circuit.wires[self.circuit.results[entered]].equation =
                self.circuit.graph.apply(Op::Or, &[self.has_transition, starts]);
        }
        for net in &self.machine.events {
            let wires = self.event_wires.remove(net).expect("each event has its wires");
            self.join_emissions(*net, wires);
        }
        self.circuit.mark_private_timers(self.half);
        self.circuit
    }
}
