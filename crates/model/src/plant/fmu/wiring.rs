//! An FMU's variables as symbols of the half, and what its inputs are wired to.

use std::collections::{HashMap, HashSet};

use hybridge_equations::{self as equations, Formula, PartInputs, PartValue, bank};
use hybridge_fmi::{Causality, Kind, Variable};
use hybridge_master::fmu::Wire;
use hybridge_protocol::{Direction, Port, PortKind, Side};

use super::part::{Feed, FmuPart};
use crate::error::{ModelError, Result};
use crate::half::{Found, Half, Symbol};
use crate::loops::{self, Role, Wiring};
use crate::lower::{Mention, Type};
use crate::plant::ContinuousHalf;
use crate::text::{Span, Text};

pub(super) fn has_values(variable: &Variable) -> bool {
    let never_ticks = variable.is_clocked && variable.clocks.is_empty();
    variable.kind.is_numeric() && !never_ticks && variable.causality != Causality::Independent
}

fn type_of(kind: Kind) -> Type {
    if kind == Kind::Boolean { Type::Boolean } else { Type::Real }
}

impl FmuPart {
    /// Defines a symbol for each value. The outputs are ports, or the states if it has no outputs. All
    /// others become ports if the discrete side reads them.
    pub(in crate::plant) fn declare(
        &mut self,
        part: usize,
        half: &mut Half,
        values: &mut Vec<PartValue>,
        variables: &mut Vec<usize>,
    ) -> Result<()> {
        let description = self.spec.fmu.description();
        let is_output = |variable: &Variable| variable.causality == Causality::Output && has_values(variable);
        let shown_states: HashSet<usize> = match description.variables.iter().any(is_output) {
            true => HashSet::new(),
            false => description.states.iter().copied().collect(),
        };
        for (number, variable) in description.variables.iter().enumerate() {
            // With no prefix, an input's name is that of the port which it reads.
            let has_symbols = has_values(variable)
                && !(self.spec.prefix.is_empty() && variable.causality == Causality::Input);
            self.spec.places.push(has_symbols.then_some(values.len()));
            for element in (0..variable.size()).filter(|_| has_symbols) {
                let name = format!("{}{}", self.spec.prefix, variable.element_name(element));
                let symbol =
                    half.define_as(name, &self.span, PortKind::Signal, Some(type_of(variable.kind)))?;
                let symbol = &mut half.symbols[symbol];
                symbol.is_exported = is_output(variable) || shown_states.contains(&number);
                symbol.is_optional = !symbol.is_exported;
                symbol.is_whole = !variable.kind.is_real() && variable.kind != Kind::Boolean;
                values.push(PartValue { part, flows: self.spec.flows(number), ..PartValue::default() });
                variables.push(number);
            }
        }
        Ok(())
    }

    /// Each value of each input, with the name outside and whether `connect` gave that.
    fn sources(&self) -> Result<Vec<(usize, usize, Text, bool)>> {
        let mut unused: HashMap<&str, &Text> =
            self.connections.iter().map(|(inside, outside)| (inside.text.as_str(), outside)).collect();
        let variables = self.spec.fmu.description().variables.iter().enumerate();
        let (mut sources, mut names) = (Vec::new(), Vec::new());
        for (number, input) in
            variables.filter(|(_, own)| own.causality == Causality::Input && has_values(own))
        {
            let whole = unused.remove(input.name.as_str());
            for element in 0..input.size() {
                let name = input.element_name(element);
                let indexed = whole.map(|whole| Text {
                    text: whole.text.clone() + &name[input.name.len()..],
                    ..whole.clone()
                });
                let listed = unused.remove(name.as_str()).cloned().or(indexed);
                let is_listed = listed.is_some();
                let outside = listed.unwrap_or_else(|| Text { text: name.clone(), span: self.span.clone() });
                sources.push((number, element, outside, is_listed));
                names.push(name);
            }
        }
        match self.connections.iter().find(|(inside, _)| unused.contains_key(inside.text.as_str())) {
            None => Ok(sources),
            Some((inside, _)) => {
                let message =
                    format_args!("{} has no numeric input `{}`", self.spec.fmu.path().display(), inside.text);
                Err(ModelError::at(&inside.span, message)
                    .suggest(&inside.text, names.iter().map(String::as_str)))
            }
        }
    }
}

impl ContinuousHalf {
    /// Once all expressions are read: looks up what each input of an FMU is wired to.
    pub(in crate::plant) fn wire_fmus(&mut self) -> Result<()> {
        for part in self.fmus.iter_mut().filter(|part| !part.is_component) {
            for (variable, element, outside, is_listed) in part.sources()? {
                let known = self.half.symbols.len();
                let (node, symbol) = match self.half.resolve(&part.scope, &Mention::whole(&outside)) {
                    Found::Parameter(constant) => (self.equations.graph.constant(constant.value), None),
                    Found::Symbol(symbol) => (self.equations.leaf_of(symbol), Some(symbol)),
                };
                if let Some(number) = symbol.filter(|&symbol| self.half.is_input(symbol)) {
                    // An input that nothing else in the model asks for may keep its start value.
                    let is_renamed = part.scope.connects(&outside.text);
                    let symbol = &mut self.half.symbols[number];
                    symbol.is_optional = (number == known || symbol.is_optional) && !is_listed && !is_renamed;
                    symbol.is_exported = !symbol.is_optional;
                }
                part.feeds.push(Feed { wire: Wire { variable, element }, node, symbol, span: outside.span });
            }
        }
        Ok(())
    }

    /// Makes a port of each optional symbol that the discrete side has a counterpart to, and gives types and
    /// units to all that the FMUs are then wired to.
    pub(crate) fn meet(&mut self, discrete: &[Port]) -> Result<()> {
        if self.fmus.is_empty() && self.systems.is_empty() {
            return Ok(());
        }
        let theirs: HashMap<&str, Direction> =
            discrete.iter().map(|port| (&*port.name, port.direction)).collect();
        for symbol in self.half.symbols.iter_mut().filter(|symbol| symbol.is_optional) {
            symbol.is_exported =
                theirs.get(&*symbol.name).is_some_and(|&direction| direction != symbol.direction);
        }
        for (place, value) in self.equations.part_values.iter().enumerate() {
            let part = &self.fmus[value.part];
            let unit = &part.spec.variable(self.variables[place]).unit;
            let symbol = &mut self.half.symbols[self.equations.first_part_value() + place];
            if !label(symbol, unit) {
                let (name, labelled) = (&symbol.name, &symbol.unit);
                let message = format_args!("`{name}` has the unit {unit}, but [units] says {labelled}");
                return Err(part.origin().fault(message).help(CONVERT));
            }
        }
        for part in self.fmus.iter().filter(|part| !part.is_component) {
            for feed in &part.feeds {
                check_feed(&mut self.half, &self.fmus, part, feed)?;
            }
        }
        self.check_system_inputs()
    }

    /// Once the discrete side is known: leaves the inputs that nothing is offered for at their start values.
    pub(in crate::plant) fn drop_loose_feeds(&mut self) {
        for part in &mut self.fmus {
            part.feeds.retain(|feed| is_wired(&self.half, feed));
        }
    }

    /// Tells the equations of each FMU's feeds, and of what its values depend on.
    pub(in crate::plant) fn copy_parts(&mut self) {
        self.equations.parts.clear();
        for part in &self.fmus {
            // A clocked input is meant to sample a flowing value, so it does not count as lagging behind that.
            let may_flow = |input: &Variable| input.is_continuous || input.is_clocked;
            let feeds = part.feeds.iter().map(|feed| equations::Feed {
                name: part.feed_name(feed),
                formula: Formula { node: feed.node, span: feed.span.clone() },
                is_continuous: may_flow(part.spec.variable(feed.wire.variable)),
            });
            self.equations
                .parts
                .push(PartInputs { follows_feeds: part.spec.is_exchange(), feeds: feeds.collect() });
        }
        // A large FMU has far more values than the model reads.
        for place in self.read_fmu_values() {
            let value = &mut self.equations.part_values[place];
            let (part, variable) = (&self.fmus[value.part], self.variables[place]);
            value.feedthrough = part.feedthrough(variable);
            value.is_feedthrough_assumed = part.spec.variable(variable).needs.is_none();
        }
    }

    /// Adds each FMU to the wiring that `hybridge check` shows, with one vertex for all that it remembers.
    pub(in crate::plant) fn describe_fmus(&self, wiring: &mut Wiring) {
        let memory = |part: &FmuPart| format!("{}(state)", part.spec.prefix);
        let source = |feed: &Feed| feed.symbol.filter(|_| is_wired(&self.half, feed));
        for part in &self.fmus {
            wiring.declare(&memory(part), Side::Continuous, Role::Flowing);
            for symbol in part.feeds.iter().filter_map(source) {
                wiring.connect(self.equations.name(symbol), &memory(part), loops::Causality::Strict);
            }
        }
        for (part, used) in self.fmus.iter().zip(self.used_values_by_part()) {
            for place in used {
                let name = self.equations.name(self.equations.first_part_value() + place);
                wiring.declare(name, Side::Continuous, Role::Flowing);
                wiring.connect(&memory(part), name, loops::Causality::Instantaneous);
                let direct = part.feedthrough(self.variables[place]);
                for symbol in direct.into_iter().filter_map(|feed| source(&part.feeds[feed])) {
                    wiring.connect(self.equations.name(symbol), name, loops::Causality::Instantaneous);
                }
            }
        }
    }

    /// Whether an expression reads an integer or a boolean of a Co-Simulation FMU.
    pub(in crate::plant) fn reads_jumping_values(&self) -> bool {
        self.read_fmu_values().into_iter().any(|place| {
            let spec = &self.fmus[self.equations.part_values[place].part].spec;
            !spec.is_exchange() && !spec.variable(self.variables[place]).kind.is_real()
        })
    }

    /// The places of the values that an expression reads, in any mode.
    fn read_fmu_values(&self) -> Vec<usize> {
        let equations = &self.equations;
        let mut roots: Vec<_> = self.fmus.iter().flat_map(|part| &part.feeds).map(|feed| feed.node).collect();
        roots.extend(equations.formulas().map(|formula| formula.node));
        roots.extend(equations.delays.iter().map(|delay| delay.time));
        equations.graph.leaves(&roots, bank::PART)
    }

    /// For each FMU, the places of those values and of its ports. No other is ever asked for.
    pub(in crate::plant) fn used_values_by_part(&self) -> Vec<Vec<usize>> {
        let symbols = &self.half.symbols[self.equations.first_part_value()..];
        let mut used = self.read_fmu_values();
        used.extend((0..self.variables.len()).filter(|&place| symbols[place].is_exported));
        used.sort_unstable();
        used.dedup();
        let mut by_part = vec![Vec::new(); self.fmus.len()];
        for place in used {
            by_part[self.equations.part_values[place].part].push(place);
        }
        by_part
    }
}

const CONVERT: &str = "units are compared and never converted; a signal in between can convert or relabel";

fn is_wired(half: &Half, feed: &Feed) -> bool {
    feed.symbol.is_none_or(|symbol| !half.is_input(symbol) || half.symbols[symbol].is_exported)
}

/// Gives a symbol an FMU's unit, unless it has another.
fn label(symbol: &mut Symbol, unit: &str) -> bool {
    if symbol.unit.is_empty() {
        unit.clone_into(&mut symbol.unit);
    }
    unit.is_empty() || symbol.unit == unit
}

/// Whether a part defines its unit as some FMU of the model defines the other.
fn is_same_unit(fmus: &[FmuPart], part: &FmuPart, own: &str, other: &str) -> bool {
    let mut others = fmus.iter().filter_map(|part| part.spec.fmu.description().base_unit(other)).peekable();
    let own = part.spec.fmu.description().base_unit(own);
    others.peek().is_some() && own.is_some_and(|own| others.all(|other| own.is_same_as(other)))
}

fn check_feed(half: &mut Half, fmus: &[FmuPart], part: &FmuPart, feed: &Feed) -> Result<()> {
    let Some(number) = feed.symbol.filter(|_| is_wired(half, feed)) else { return Ok(()) };
    let input = part.spec.variable(feed.wire.variable);
    // Another name for the same unit needs no check.
    let unit =
        if is_same_unit(fmus, part, &input.unit, &half.symbols[number].unit) { "" } else { &input.unit };
    check_source(half, number, (&part.feed_name(feed), input.kind, unit), &feed.span)
}

/// Checks a symbol against the name, type and unit of an input that reads it.
pub(super) fn check_source(
    half: &mut Half,
    number: usize,
    (inside, kind, unit): (&str, Kind, &str),
    span: &Span,
) -> Result<()> {
    let symbol = &mut half.symbols[number];
    let outside = symbol.name.clone();
    let fault = |why: String| ModelError::at(span, format_args!("the input `{inside}` {why}"));
    if symbol.kind == PortKind::Event {
        let help = format!("keep its value in a state: `{{ on = \"{outside}\", do = \"x = {outside}\" }}`");
        return Err(fault(format!("cannot be wired to the event `{outside}`")).help(help));
    } else if !label(symbol, unit) {
        return Err(
            fault(format!("has the unit {unit}, but `{outside}` is in {}", symbol.unit)).help(CONVERT)
        );
    }
    match half.types.unify(*symbol.of.get_or_insert(type_of(kind)), type_of(kind)) {
        true => Ok(()),
        false => Err(fault(format!("is of type {kind}, and `{outside}` is not"))),
    }
}
