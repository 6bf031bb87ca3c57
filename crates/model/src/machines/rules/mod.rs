//! The second pass over a machine: its rules become wires.

mod statements;
mod triggers;

use std::collections::{HashMap, HashSet};

use hybridge_continuous::TimeScale;
use hybridge_expr::{Graph, Node, Op};
use hybridge_protocol::{PortKind, Resolution};

use super::bank;
use super::circuit::{Circuit, Meaning, Summary, Target, Wire};
use super::declare::{Declared, Rule};
use super::timers::Kind;
use crate::error::Result;
use crate::half::{Found, Half, place_of};
use crate::lower::{Access, Context, Mention, Type, Typed, Types, lower};
use crate::syntax::{Action, Expression, Parsed};
use crate::text::{Span, Text};

/// An output or a variable.
#[derive(Clone, Copy)]
struct Cell {
    target: Target,
    of: Type,
    /// Its value at the start of the tag, after the statements so far, and after all of them.
    before: Node,
    so_far: Node,
    final_wire: usize,
}

/// An event of the machine.
struct Outlet {
    presence_wire: usize,
    value_wire: usize,
    /// Each way in which it may be emitted at this tag: whether it is, and the value.
    sources: Vec<(Node, Node)>,
}

/// Which value of the machine's own outputs and variables an expression sees.
enum View {
    /// In `if`.
    Before,
    /// In the statements of a rule that assigns these: their values so far, and the final ones of all others.
    Assigning(HashSet<String>),
}

struct Compiler<'a> {
    machine: &'a Declared<'a>,
    half: &'a mut Half,
    resolution: Resolution,
    circuit: Circuit,
    cells: HashMap<&'a str, Cell>,
    /// By net, each with its place among the machine's events.
    outlets: HashMap<usize, (usize, Outlet)>,
    view: View,
    /// Whether a rule so far takes a transition, and the state that results.
    has_moved: Node,
    next_state: Node,
}

pub(super) fn compile(machine: &Declared<'_>, half: &mut Half, resolution: Resolution) -> Result<Circuit> {
    let names: Vec<String> = machine
        .outputs
        .iter()
        .map(|&net| half.symbols[net].name[machine.scope.prefix.len()..].to_owned())
        .collect();
    let mut compiler = Compiler::new(machine, &names, half, resolution);
    machine.rules.iter().try_for_each(|rule| compiler.rule(rule))?;
    Ok(compiler.finish())
}

impl<'a> Compiler<'a> {
    fn new(
        machine: &'a Declared<'a>,
        output_names: &'a [String],
        half: &'a mut Half,
        resolution: Resolution,
    ) -> Self {
        let mut graph = Graph::default();
        let (has_moved, next_state) = (graph.constant(0.0), graph.leaf(bank::LOCAL, 0));
        let circuit = Circuit {
            name: machine.name.clone(),
            graph,
            scale: TimeScale::new(resolution, machine.scope.parameters.time_unit.in_seconds()),
            wires: Vec::new(),
            results: Vec::new(),
            locals: std::iter::once(0.0)
                .chain(machine.variables.iter().map(|(_, initial)| initial.value))
                .collect(),
            variables: machine.variables.iter().map(|(name, _)| name.clone()).collect(),
            outputs: machine.outputs.clone(),
            events: Vec::new(),
            postponed: Vec::new(),
            timers: Vec::new(),
            entered: None,
            triggers: Vec::new(),
            alternatives: Vec::new(),
            rules: Vec::new(),
        };
        let (cells, outlets) = (HashMap::new(), HashMap::new());
        let mut this = Self {
            machine,
            half,
            resolution,
            circuit,
            cells,
            outlets,
            view: View::Before,
            has_moved,
            next_state,
        };
        for (name, &net) in output_names.iter().zip(&machine.outputs) {
            let (before, of) =
                (this.leaf(bank::BEFORE, net), this.half.symbols[net].of.unwrap_or(Type::Real));
            this.add_cell(name, Target::Net(net), of, before);
        }
        this.result(next_state, Meaning::Toward(Target::State), None);
        for (number, (name, initial)) in machine.variables.iter().enumerate() {
            let before = this.leaf(bank::LOCAL, 1 + number);
            this.add_cell(name, Target::Variable(number), initial.of, before);
        }
        for (place, &net) in machine.events.iter().enumerate() {
            let [presence_wire, value_wire] = [Meaning::Presence(net), Meaning::Value(net)]
                .map(|meaning| this.wire(has_moved, meaning, None));
            this.outlets.insert(net, (place, Outlet { presence_wire, value_wire, sources: Vec::new() }));
        }
        this
    }

    fn add_cell(&mut self, name: &'a str, target: Target, of: Type, before: Node) {
        let meaning =
            if let Target::Net(net) = target { Meaning::Value(net) } else { Meaning::Toward(target) };
        self.cells
            .insert(name, Cell { target, of, before, so_far: before, final_wire: self.circuit.wires.len() });
        self.result(before, meaning, None);
    }

    fn rule(&mut self, rule: &Rule<'_>) -> Result<()> {
        let (table, state) = (rule.table, |name: &Text| place_of(name, &self.machine.states, "state"));
        let mut summary = Summary {
            from: table.names("from")?.iter().map(state).collect::<Result<_>>()?,
            to: table.get("to").map(|item| state(&item.name()?)).transpose()?,
            ..Summary::default()
        };
        let triggered = self.trigger(rule, &mut summary)?;
        let in_state = self.is_among(0, &summary.from);
        let mut enabled = self.apply(Op::And, &[triggered, in_state]);
        if let Some(item) = table.get("if") {
            self.view = View::Before;
            let Parsed { text, tree } = Parsed::<Expression>::expression(item)?;
            let condition = *summary.condition.insert(lower(self, &text, &tree, Type::Boolean)?);
            enabled = self.apply(Op::And, &[enabled, condition]);
        }
        if summary.to.is_some() {
            let is_first = self.apply(Op::Not, &[self.has_moved]);
            enabled = self.apply(Op::And, &[enabled, is_first]);
        }
        let span = table.get("if").map_or(&table.span, |item| &item.span);
        summary.runs = self.result(enabled, Meaning::Rule(self.circuit.rules.len()), Some(span.clone()));
        let runs = self.leaf(bank::WIRE, self.circuit.results[summary.runs]);
        if let Some(to) = summary.to {
            let to = self.circuit.graph.constant(to as f64);
            (self.has_moved, self.next_state) = (
                self.apply(Op::Or, &[self.has_moved, runs]),
                self.apply(Op::Select, &[runs, to, self.next_state]),
            );
        }
        let assigned =
            rule.each_statement().filter(|(_, statement)| matches!(statement.action, Action::Assign(_)));
        self.view = View::Assigning(assigned.map(|(_, statement)| statement.target.clone()).collect());
        for (text, statement) in rule.each_statement() {
            summary.effects.push(self.statement(runs, text, statement)?);
        }
        self.circuit.rules.push(summary);
        Ok(())
    }

    fn finish(mut self) -> Circuit {
        self.circuit.wires[self.machine.outputs.len()].equation = self.next_state;
        if let Some(entered) = self.circuit.entered {
            // The initial state is entered at the first tag.
            let starts = self.timer(Kind::At(vec![0]));
            self.circuit.wires[self.circuit.results[entered]].equation =
                self.circuit.graph.apply(Op::Or, &[self.has_moved, starts]);
        }
        for net in &self.machine.events {
            let (_, outlet) = self.outlets.remove(net).expect("each event has its outlet");
            self.join(*net, outlet);
        }
        self.circuit.mark_private_timers(self.half);
        self.circuit
    }

    fn local(&mut self) -> Node {
        self.circuit.locals.push(0.0);
        self.leaf(bank::LOCAL, self.circuit.locals.len() - 1)
    }

    fn wire(&mut self, equation: Node, meaning: Meaning, span: Option<Span>) -> usize {
        self.circuit.wires.push(Wire { equation, meaning, span });
        self.circuit.wires.len() - 1
    }

    /// Adds a wire that must have a value at every tag, and returns its place among the results.
    fn result(&mut self, equation: Node, meaning: Meaning, span: Option<Span>) -> usize {
        let wire = self.wire(equation, meaning, span);
        self.circuit.results.push(wire);
        self.circuit.results.len() - 1
    }

    /// Likewise for one that must have a value only if `is_needed`.
    fn result_if(&mut self, is_needed: Node, value: Node, meaning: Meaning, span: Option<Span>) -> usize {
        let zero = self.circuit.graph.constant(0.0);
        let equation = self.apply(Op::Select, &[is_needed, value, zero]);
        self.result(equation, meaning, span)
    }

    fn leaf(&mut self, bank: usize, index: usize) -> Node {
        self.circuit.graph.leaf(bank, index)
    }

    fn apply(&mut self, op: Op, operands: &[Node]) -> Node {
        self.circuit.graph.apply(op, operands)
    }
}

impl Context for Compiler<'_> {
    fn parts(&mut self) -> (&mut Graph, &mut Types) {
        (&mut self.circuit.graph, &mut self.half.types)
    }

    fn lookup(&mut self, mention: &Mention<'_>, access: Access) -> Result<Typed> {
        match (self.cells.get(mention.name).copied(), access) {
            (Some(_), Access::Present) => {
                return Err(mention.fault(format_args!("`{}` is not an event", mention.name)));
            }
            (Some(cell), _) => {
                let node = match &self.view {
                    View::Assigning(names) if access == Access::Value && names.contains(mention.name) => {
                        cell.so_far
                    }
                    View::Assigning(_) if access == Access::Value => self.leaf(bank::WIRE, cell.final_wire),
                    _ => cell.before,
                };
                return Ok((node, cell.of));
            }
            (None, Access::Value | Access::Pre) if mention.name == "t" => {
                return Ok((self.leaf(bank::TIME, 0), Type::Real));
            }
            (None, _) => {}
        }
        let net = match (self.half.resolve(self.machine.scope, mention), access) {
            (found, Access::Present) => {
                return self.half.use_as_event(found, mention).map(|net| (self.presence(net), Type::Boolean));
            }
            (Found::Parameter(constant), _) => {
                return Ok((self.circuit.graph.constant(constant.value), constant.of));
            }
            (Found::Symbol(net), _) => net,
        };
        let node = match (self.outlets.get(&net), access) {
            (_, Access::Pre) if self.half.symbols[net].kind == PortKind::Event => {
                return Err(mention
                    .fault(format_args!("the event `{}` has no value before its tag", mention.name))
                    .help("keep it in a variable"));
            }
            (_, Access::Pre) => self.leaf(bank::BEFORE, net),
            (Some((_, outlet)), _) => self.circuit.graph.leaf(bank::WIRE, outlet.value_wire),
            (None, _) => self.leaf(bank::VALUE, net),
        };
        Ok((node, self.half.read(net, mention)?))
    }
}
