//! The second pass over a machine: its rules become wires.

use std::collections::{HashMap, HashSet};

use hybridge_continuous::TimeScale;
use hybridge_expr::{Graph, Node, Op};
use hybridge_protocol::{PortKind, Resolution};

use super::bank;
use super::circuit::{Circuit, Effect, Emission, Meaning, Postponed, Summary, Target, Wire};
use super::declare::{Declared, Rule};
use super::timers::{Clock, Delay, Kind, Timer};
use crate::error::Result;
use crate::half::{Found, Half, place_of};

use crate::lower::{Access, Context, Mention, Type, Typed, Types, lower};
use crate::syntax::{Action, Expression, Parsed, Quantity, Statement};
use crate::text::{Item, Span, Text};
use crate::time::{Fraction, Time};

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

    /// Whether the rule's `on` or timer fires.
    fn trigger(&mut self, rule: &Rule<'_>, summary: &mut Summary) -> Result<Node> {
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
    fn any_of(&mut self, causes: &[Node], meaning: Meaning) -> Node {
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

    fn delay(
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

    fn timer(&mut self, kind: Kind) -> Node {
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

    fn presence(&mut self, net: usize) -> Node {
        match self.outlets.get(&net) {
            Some((_, outlet)) => self.circuit.graph.leaf(bank::WIRE, outlet.presence_wire),
            None => self.leaf(bank::PRESENT, net),
        }
    }

    /// Whether the state is one of `states`, if there are any: at the start of the tag (0) or at its end (1).
    fn is_among(&mut self, moment: usize, states: &[usize]) -> Node {
        let state = [self.leaf(bank::LOCAL, 0), self.leaf(bank::WIRE, self.machine.outputs.len())][moment];
        let none = self.circuit.graph.constant(f64::from(u8::from(states.is_empty())));
        states.iter().fold(none, |any, &candidate| {
            let candidate = self.circuit.graph.constant(candidate as f64);
            let is_it = self.apply(Op::Equal, &[state, candidate]);
            self.apply(Op::Or, &[any, is_it])
        })
    }

    fn statement(&mut self, runs: Node, text: &Text, statement: &Statement) -> Result<Effect> {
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

    /// An event is present if any source emits it. It has the first one's value, which all must share.
    fn join(&mut self, net: usize, Outlet { presence_wire, value_wire, mut sources }: Outlet) {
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
