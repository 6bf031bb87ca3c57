//! A circuit while it is being built, and what a name in its expressions stands for.

use std::collections::{HashMap, HashSet};

use hybridge_continuous::TimeScale;
use hybridge_expr::{Graph, Node, Op};
use hybridge_protocol::{PortKind, Resolution};

use crate::error::Result;
use crate::half::{Found, Half};
use crate::lower::{Access, Context, Mention, Type, Typed, Types};
use crate::machines::bank;
use crate::machines::circuit::{Circuit, FIRST_VARIABLE_LOCAL, STATE_LOCAL, Target, Wire, WireKind};
use crate::machines::declare::Declared;
use crate::random::Distribution;
use crate::run_table::RunTable;
use crate::text::Span;

/// An output or a variable.
#[derive(Clone, Copy)]
pub(super) struct Assignable {
    pub(super) target: Target,
    pub(super) of: Type,
    /// Its value at the start of the tag, after the statements so far, and after all of them.
    pub(super) before: Node,
    pub(super) so_far: Node,
    pub(super) final_wire: usize,
}

/// An event of the machine. Its two wires get their equations once all its emissions are known.
pub(super) struct EventWires {
    pub(super) presence_wire: usize,
    pub(super) value_wire: usize,
    /// Its place among the machine's events.
    pub(super) place: usize,
    pub(super) emissions: Vec<Emission>,
}

/// One way in which an event may be emitted at the present tag.
#[derive(Clone, Copy)]
pub(super) struct Emission {
    pub(super) happens: Node,
    pub(super) value: Node,
}

/// Which value of the machine's own outputs and variables an expression sees.
pub(super) enum View {
    /// In `if`.
    Before,
    /// In the statements of a rule that assigns these: their values so far, and the final ones of all others.
    Assigning(HashSet<String>),
}

pub(super) struct Compiler<'a> {
    pub(super) machine: &'a Declared<'a>,
    pub(super) half: &'a mut Half,
    pub(super) resolution: Resolution,
    pub(super) seed: u64,
    pub(super) circuit: Circuit,
    pub(super) assignables: HashMap<&'a str, Assignable>,
    /// By net.
    pub(super) event_wires: HashMap<usize, EventWires>,
    pub(super) view: View,
    /// What the statement that is being compiled writes. `None` in a trigger or an `if`.
    pub(super) statement_target: Option<Target>,
    /// How many calls of `uniform` and `normal` the statements so far have made for each target.
    pub(super) draw_counts: HashMap<Target, usize>,
    /// Whether a rule so far takes a transition, and the state that results.
    pub(super) has_transition: Node,
    pub(super) next_state: Node,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(
        machine: &'a Declared<'a>,
        output_names: &'a [String],
        half: &'a mut Half,
        run: &RunTable,
    ) -> Self {
        let mut graph = Graph::default();
        let has_transition = graph.constant(0.0);
        let next_state = graph.leaf(bank::LOCAL, STATE_LOCAL);
        let circuit = Circuit {
            name: machine.name.clone(),
            graph,
            scale: TimeScale::new(run.resolution, machine.scope.parameters.time_unit.in_seconds()),
            wires: Vec::new(),
            results: Vec::new(),
            // The initial state has the number 0.
            locals: std::iter::once(0.0)
                .chain(machine.variables.iter().map(|(_, initial)| initial.value))
                .collect(),
            variables: machine.variables.iter().map(|(name, _)| name.clone()).collect(),
            outputs: machine.outputs.clone(),
            events: Vec::new(),
            postponed: Vec::new(),
            timers: Vec::new(),
            draws: Vec::new(),
            entered: None,
            triggers: Vec::new(),
            alternatives: Vec::new(),
            rules: Vec::new(),
        };
        let mut this = Self {
            machine,
            half,
            resolution: run.resolution,
            seed: run.seed,
            circuit,
            assignables: HashMap::new(),
            event_wires: HashMap::new(),
            view: View::Before,
            statement_target: None,
            draw_counts: HashMap::new(),
            has_transition,
            next_state,
        };
        this.add_declared(output_names);
        this
    }

    /// Adds the wires of all that the machine writes, with the results in the order that [`Circuit`] states.
    fn add_declared(&mut self, output_names: &'a [String]) {
        let machine = self.machine;
        for (name, &net) in output_names.iter().zip(&machine.outputs) {
            let before = self.leaf(bank::BEFORE, net);
            let of = self.half.symbols[net].of.unwrap_or(Type::Real);
            self.add_assignable(name, Target::Net(net), of, before);
        }
        self.result(self.next_state, WireKind::Toward(Target::State), None);
        for (number, (name, initial)) in machine.variables.iter().enumerate() {
            let before = self.leaf(bank::LOCAL, FIRST_VARIABLE_LOCAL + number);
            self.add_assignable(name, Target::Variable(number), initial.of, before);
        }
        let placeholder = self.circuit.graph.constant(0.0);
        for (place, &net) in machine.events.iter().enumerate() {
            let presence_wire = self.wire(placeholder, WireKind::Presence(net), None);
            let value_wire = self.wire(placeholder, WireKind::Value(net), None);
            self.event_wires
                .insert(net, EventWires { presence_wire, value_wire, place, emissions: Vec::new() });
        }
    }

    /// The wire of the next state, which follows those of the outputs.
    pub(super) fn next_state_wire(&self) -> usize {
        self.machine.outputs.len()
    }

    /// Until a statement assigns it, an output or a variable keeps the value `before`.
    fn add_assignable(&mut self, name: &'a str, target: Target, of: Type, before: Node) {
        let kind =
            if let Target::Net(net) = target { WireKind::Value(net) } else { WireKind::Toward(target) };
        self.assignables.insert(
            name,
            Assignable { target, of, before, so_far: before, final_wire: self.circuit.wires.len() },
        );
        self.result(before, kind, None);
    }

    /// Adds a local that starts as 0, and returns its leaf.
    pub(super) fn local(&mut self) -> Node {
        self.circuit.locals.push(0.0);
        self.leaf(bank::LOCAL, self.circuit.locals.len() - 1)
    }

    pub(super) fn wire(&mut self, equation: Node, kind: WireKind, span: Option<Span>) -> usize {
        self.circuit.wires.push(Wire { equation, kind, span });
        self.circuit.wires.len() - 1
    }

    /// Adds a wire that must have a value at every tag, and returns its place among the results.
    pub(super) fn result(&mut self, equation: Node, kind: WireKind, span: Option<Span>) -> usize {
        let wire = self.wire(equation, kind, span);
        self.circuit.results.push(wire);
        self.circuit.results.len() - 1
    }

    /// Adds a result that is `value` if `is_needed`, and else 0, so that a NaN which is not needed is no
    /// unknown.
    pub(super) fn result_if(
        &mut self,
        is_needed: Node,
        value: Node,
        kind: WireKind,
        span: Option<Span>,
    ) -> usize {
        let zero = self.circuit.graph.constant(0.0);
        let equation = self.apply(Op::Select, &[is_needed, value, zero]);
        self.result(equation, kind, span)
    }

    /// Whether an event is present. For the machine's own, that is a wire and not the net.
    pub(super) fn presence(&mut self, net: usize) -> Node {
        match self.event_wires.get(&net) {
            Some(event) => self.circuit.graph.leaf(bank::WIRE, event.presence_wire),
            None => self.leaf(bank::PRESENT, net),
        }
    }

    pub(super) fn leaf(&mut self, bank: usize, index: usize) -> Node {
        self.circuit.graph.leaf(bank, index)
    }

    pub(super) fn apply(&mut self, op: Op, operands: &[Node]) -> Node {
        self.circuit.graph.apply(op, operands)
    }
}

impl Context for Compiler<'_> {
    fn parts(&mut self) -> (&mut Graph, &mut Types) {
        (&mut self.circuit.graph, &mut self.half.types)
    }

    fn draw(
        &mut self,
        mention: &Mention<'_>,
        distribution: Distribution,
        operands: [Node; 2],
    ) -> Result<Node> {
        self.add_draw(mention, distribution, operands)
    }

    fn lookup(&mut self, mention: &Mention<'_>, access: Access) -> Result<Typed> {
        // The machine's own outputs and variables hide every other meaning of a name.
        match (self.assignables.get(mention.name).copied(), access) {
            (Some(_), Access::Present) => {
                return Err(mention.fault(format_args!("`{}` is not an event", mention.name)));
            }
            (Some(assignable), _) => {
                let node = match &self.view {
                    View::Assigning(names) if access == Access::Value && names.contains(mention.name) => {
                        assignable.so_far
                    }
                    View::Assigning(_) if access == Access::Value => {
                        self.leaf(bank::WIRE, assignable.final_wire)
                    }
                    _ => assignable.before,
                };
                return Ok((node, assignable.of));
            }
            (None, Access::Value | Access::Pre) if mention.name == "t" => {
                return Ok((self.leaf(bank::TIME, 0), Type::Real));
            }
            (None, _) => {}
        }
        let net = match (self.half.resolve(self.machine.scope, mention), access) {
            (found, Access::Present) => {
                let net = self.half.use_as_event(found, mention)?;
                return Ok((self.presence(net), Type::Boolean));
            }
            (Found::Parameter(constant), _) => {
                return Ok((self.circuit.graph.constant(constant.value), constant.of));
            }
            (Found::Symbol(net), _) => net,
        };
        let node = match (self.event_wires.get(&net), access) {
            (_, Access::Pre) if self.half.symbols[net].kind == PortKind::Event => {
                return Err(mention
                    .fault(format_args!("the event `{}` has no value before its tag", mention.name))
                    .help("keep it in a variable"));
            }
            (_, Access::Pre) => self.leaf(bank::BEFORE, net),
            (Some(event), _) => self.circuit.graph.leaf(bank::WIRE, event.value_wire),
            (None, _) => self.leaf(bank::VALUE, net),
        };
        Ok((node, self.half.read(net, mention)?))
    }
}
