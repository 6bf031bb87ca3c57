//! An FMU's variables as symbols of the half, and what its inputs are wired to.

use std::collections::{HashMap, HashSet};

use hybridge_fmi::{Causality, Kind, Variable};
use hybridge_protocol::{Direction, Port, PortKind, Side};

use super::{Feed, Owner, Part};
use crate::error::{ModelError, Result};
use crate::half::{Found, Half, Symbol};
use crate::loops::{self, Role, Wiring};
use crate::lower::{Mention, Type};
use crate::plant::{Equations, bank};
use crate::text::Text;

fn has_values(variable: &Variable) -> bool {
    variable.kind.is_numeric() && !variable.is_clocked && variable.causality != Causality::Independent
}

fn type_of(variable: &Variable) -> Type {
    if variable.kind == Kind::Boolean { Type::Boolean } else { Type::Real }
}

impl Part {
    /// Defines a symbol for each value. The outputs are ports, or the states if it has no outputs. All
    /// others become ports if the discrete side reads them.
    pub(in crate::plant) fn declare(
        &mut self,
        part: usize,
        half: &mut Half,
        owners: &mut Vec<Owner>,
    ) -> Result<()> {
        let description = self.fmu.description();
        let is_output = |variable: &Variable| variable.causality == Causality::Output && has_values(variable);
        let shown_states: HashSet<usize> = match description.variables.iter().any(is_output) {
            true => HashSet::new(),
            false => description.states.iter().copied().collect(),
        };
        for (number, variable) in description.variables.iter().enumerate() {
            // With no prefix, an input's name is that of the port which it reads.
            let has_symbols =
                has_values(variable) && !(self.prefix.is_empty() && variable.causality == Causality::Input);
            self.places.push(has_symbols.then_some(owners.len()));
            for element in (0..variable.size()).filter(|_| has_symbols) {
                let name = format!("{}{}", self.prefix, variable.element_name(element));
                let symbol = half.define_as(name, &self.span, PortKind::Signal, Some(type_of(variable)))?;
                let symbol = &mut half.symbols[symbol];
                symbol.is_exported = is_output(variable) || shown_states.contains(&number);
                symbol.is_optional = !symbol.is_exported;
                symbol.is_whole = !variable.kind.is_real() && variable.kind != Kind::Boolean;
                owners.push(Owner { part, variable: number });
            }
        }
        Ok(())
    }

    /// Each value of each input, with the name outside and whether `connect` gave that.
    fn sources(&self) -> Result<Vec<(usize, usize, Text, bool)>> {
        let mut unused: HashMap<&str, &Text> =
            self.connections.iter().map(|(inside, outside)| (inside.text.as_str(), outside)).collect();
        let variables = self.fmu.description().variables.iter().enumerate();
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
                    format_args!("{} has no numeric input `{}`", self.fmu.path().display(), inside.text);
                Err(ModelError::at(&inside.span, message)
                    .suggest(&inside.text, names.iter().map(String::as_str)))
            }
        }
    }
}

impl Equations {
    /// Once all expressions are read: looks up what each input of an FMU is wired to.
    pub(in crate::plant) fn wire_fmus(&mut self) -> Result<()> {
        for part in 0..self.fmus.len() {
            for (variable, element, outside, is_listed) in self.fmus[part].sources()? {
                let known = self.half.symbols.len();
                let (node, symbol) =
                    match self.half.resolve(&self.fmus[part].scope, &Mention::whole(&outside)) {
                        Found::Parameter(constant) => (self.graph.constant(constant.value), None),
                        Found::Symbol(symbol) => (self.leaf_of(symbol), Some(symbol)),
                    };
                if let Some(number) = symbol.filter(|&symbol| self.half.is_input(symbol)) {
                    let is_renamed = self.fmus[part].scope.connects(&outside.text);
                    let symbol = &mut self.half.symbols[number];
                    symbol.is_optional = (number == known || symbol.is_optional) && !is_listed && !is_renamed;
                    symbol.is_exported = !symbol.is_optional;
                }
                self.fmus[part].feeds.push(Feed { variable, element, node, symbol, span: outside.span });
            }
        }
        Ok(())
    }

    /// Makes a port of each optional symbol that the discrete side has a counterpart to, and gives types and
    /// units to all that the FMUs are then wired to.
    pub(crate) fn meet(&mut self, discrete: &[Port]) -> Result<()> {
        if self.fmus.is_empty() {
            return Ok(());
        }
        let theirs: HashMap<&str, Direction> =
            discrete.iter().map(|port| (&*port.name, port.direction)).collect();
        for symbol in self.half.symbols.iter_mut().filter(|symbol| symbol.is_optional) {
            symbol.is_exported =
                theirs.get(&*symbol.name).is_some_and(|&direction| direction != symbol.direction);
        }
        let first = self.first_fmu_value();
        for (symbol, owner) in self.half.symbols[first..].iter_mut().zip(&self.owners) {
            let (part, unit) = (&self.fmus[owner.part], &self.fmus[owner.part].variable(owner.variable).unit);
            if !label(symbol, unit) {
                let (name, labelled) = (&symbol.name, &symbol.unit);
                return Err(part
                    .fault(format_args!("`{name}` has the unit {unit}, but [units] says {labelled}"))
                    .help(CONVERT));
            }
        }
        for part in &self.fmus {
            for feed in &part.feeds {
                check_feed(&mut self.half, part, feed)?;
            }
        }
        Ok(())
    }

    /// Once the discrete side is known: leaves the inputs that nothing is offered for at their start values.
    pub(super) fn drop_loose_feeds(&mut self) {
        let half = &self.half;
        self.fmus.iter_mut().for_each(|part| part.feeds.retain(|feed| is_wired(half, feed)));
    }

    /// Adds each FMU to the wiring that `hybridge check` shows, with one vertex for all that it remembers.
    pub(in crate::plant) fn describe_fmus(&self, wiring: &mut Wiring) {
        let memory = |part: &Part| format!("{}(state)", part.prefix);
        for part in &self.fmus {
            wiring.declare(&memory(part), Side::Continuous, Role::Flowing);
            for symbol in
                part.feeds.iter().filter(|feed| is_wired(&self.half, feed)).filter_map(|feed| feed.symbol)
            {
                wiring.connect(self.name(symbol), &memory(part), loops::Causality::Strict);
            }
        }
        for place in self.used_fmu_values() {
            let (Owner { part, variable }, name) =
                (self.owners[place], self.name(self.first_fmu_value() + place));
            let part = &self.fmus[part];
            wiring.declare(name, Side::Continuous, Role::Flowing);
            wiring.connect(&memory(part), name, loops::Causality::Instantaneous);
            let direct = part.feedthrough(variable).map(|feed| &part.feeds[feed]);
            for symbol in direct.filter(|feed| is_wired(&self.half, feed)).filter_map(|feed| feed.symbol) {
                wiring.connect(self.name(symbol), name, loops::Causality::Instantaneous);
            }
        }
    }

    /// The entries of the bank that an expression reads, in any mode.
    pub(super) fn read_fmu_values(&self) -> Vec<usize> {
        let equations = self.derivatives.iter().chain(&self.signals).flat_map(|equation| equation.formulas());
        let events = self
            .events
            .iter()
            .flat_map(|event| event.resets.iter().map(|(_, formula)| formula).chain([&event.condition]));
        let feeds = self.fmus.iter().flat_map(|part| &part.feeds).map(|feed| feed.node);
        let roots: Vec<_> = equations.chain(events).map(|formula| formula.node).chain(feeds).collect();
        self.graph.leaves(&roots, bank::FMU)
    }

    /// Those, and the ones that are ports. No other is ever asked for.
    pub(super) fn used_fmu_values(&self) -> Vec<usize> {
        let symbols = &self.half.symbols[self.first_fmu_value()..];
        let mut used = self.read_fmu_values();
        used.extend((0..self.owners.len()).filter(|&place| symbols[place].is_exported));
        used.sort_unstable();
        used.dedup();
        used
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

fn check_feed(half: &mut Half, part: &Part, feed: &Feed) -> Result<()> {
    let Some(number) = feed.symbol.filter(|_| is_wired(half, feed)) else { return Ok(()) };
    let (input, symbol) = (part.variable(feed.variable), &mut half.symbols[number]);
    let (inside, outside) = (part.feed_name(feed), symbol.name.clone());
    let fault = |why: String| ModelError::at(&feed.span, format_args!("the input `{inside}` {why}"));
    if symbol.kind == PortKind::Event {
        let help = format!("keep its value in a state: `{{ on = \"{outside}\", do = \"x = {outside}\" }}`");
        return Err(fault(format!("cannot be wired to the event `{outside}`")).help(help));
    } else if !label(symbol, &input.unit) {
        return Err(fault(format!("has the unit {}, but `{outside}` is in {}", input.unit, symbol.unit))
            .help(CONVERT));
    }
    match half.types.unify(*symbol.of.get_or_insert(type_of(input)), type_of(input)) {
        true => Ok(()),
        false => Err(fault(format!("is of type {}, and `{outside}` is not", input.kind))),
    }
}
