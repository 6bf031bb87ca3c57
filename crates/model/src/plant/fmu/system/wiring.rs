//! A system's connectors as signals of the half, and its connections as feeds of its components.

use std::collections::{HashMap, HashSet};

use hybridge_equations::{Equation, Equations, Formula};
use hybridge_expr::{Graph, Node, Op};
use hybridge_fmi::{Causality, Kind, Variable};
use hybridge_master::fmu::Wire;
use hybridge_protocol::PortKind;
use hybridge_ssp::{self as ssp, Connector, Owner, Role, Route, Step};

use super::{Input, Signal, SystemPart};
use crate::error::{ModelError, Result};
use crate::half::{Found, Half};
use crate::lower::{Mention, Type};
use crate::plant::ContinuousHalf;
use crate::plant::fmu::part::{Feed, FmuPart};
use crate::plant::fmu::wiring::{check_source, has_values};
use crate::text::Text;

fn type_of(connector: &Connector) -> Type {
    if connector.of() == ssp::Type::Boolean { Type::Boolean } else { Type::Real }
}

/// What follows an array's name in that of an element, such as `[2]`; nothing for a scalar.
fn indices(variable: &Variable, element: usize) -> String {
    variable.element_name(element).split_off(variable.name.len())
}

impl SystemPart {
    /// The variable of an FMU that a connector stands for, after any resizing.
    fn variable<'f>(&self, connector: usize, fmus: &'f [FmuPart]) -> Option<(&'f FmuPart, &'f Variable)> {
        let Owner::Fmu { component, variable } = self.system.connectors[connector].owner else { return None };
        let fmu = &fmus[self.first_fmu + component];
        Some((fmu, fmu.spec.variable(variable)))
    }

    /// A connector's value before the run, if that is one number.
    fn number(&self, connector: usize) -> Option<f64> {
        match self.system.value(connector)?.value {
            ssp::Value::Numbers(numbers) if numbers.len() == 1 => Some(numbers[0]),
            _ => None,
        }
    }

    /// Defines a signal for each connector of a system that has a value. The outermost outputs are ports.
    /// All others become ports if the discrete side reads them.
    pub(in crate::plant) fn declare(
        &mut self,
        half: &mut Half,
        equations: &mut Equations,
        fmus: &[FmuPart],
    ) -> Result<()> {
        for (number, connector) in self.system.connectors.iter().enumerate() {
            let is_numeric =
                !matches!(connector.of(), ssp::Type::String | ssp::Type::Binary | ssp::Type::Clock);
            // With no prefix, an input's name is that of the port which it reads.
            let is_read_port = connector.is_top_input() && self.prefix.is_empty();
            if matches!(connector.owner, Owner::Fmu { .. }) || is_read_port || !is_numeric {
                continue;
            }
            let is_port = (connector.owner, connector.role) == (Owner::Top, Role::Output);
            let route = self.system.route(number);
            let endings = match route.as_ref().and_then(|route| self.variable(route.origin, fmus)) {
                Some((_, variable)) => {
                    (0..variable.size()).map(|element| indices(variable, element)).collect()
                }
                None if self.number(number).is_some() || (is_port && route.is_some()) => vec![String::new()],
                None => Vec::new(),
            };
            for (element, ending) in endings.into_iter().enumerate() {
                let name = format!("{}{}{ending}", self.prefix, connector.name);
                let symbol =
                    half.define_as(name, &connector.span, PortKind::Signal, Some(type_of(connector)))?;
                self.signals.push(Signal { symbol, connector: number, element, fallback: None });
                equations.signals.push(Equation::default());
                let symbol = &mut half.symbols[symbol];
                symbol.is_exported = is_port;
                symbol.is_optional = !is_port;
                symbol.is_whole = connector.of().is_whole();
                connector.unit().clone_into(&mut symbol.unit);
            }
        }
        Ok(())
    }
}

/// Wires one system.
struct Wiring<'a> {
    part: &'a SystemPart,
    half: &'a mut Half,
    equations: &'a mut Equations,
    fmus: &'a [FmuPart],
    /// The entries of `connect`, and the names that have been looked for among them.
    listed: HashMap<&'a str, &'a Text>,
    known: HashSet<String>,
    inputs: Vec<Input>,
}

/// A value in the equations, and the symbol that it is made from, unless that is a parameter.
type Source = (Node, Option<usize>);

impl Wiring<'_> {
    /// What each value of a component's variable is wired to. The feeds of one variable stand together.
    fn feeds(&mut self, component: usize, connectors: &HashMap<(usize, usize), usize>) -> Result<Vec<Feed>> {
        let (part, fmus, mut feeds) = (self.part, self.fmus, Vec::new());
        let variables = fmus[part.first_fmu + component].spec.fmu.description().variables.iter().enumerate();
        for (number, variable) in variables.filter(|(_, variable)| has_values(variable)) {
            let connector = connectors.get(&(component, number)).copied();
            let route = connector.and_then(|connector| part.system.route(connector));
            if route.is_none() && variable.causality != Causality::Input {
                continue;
            }
            let name = format!("{}.{}", part.system.components[component].name, variable.name);
            for element in 0..variable.size() {
                let (wire, ending) = (Wire { variable: number, element }, indices(variable, element));
                if let Some(route) = &route {
                    self.check_shape(route, &name, variable)?;
                    let (node, symbol) = self.routed(route, element, &ending, false);
                    feeds.push(Feed { wire, node, symbol, span: route.span.clone() });
                } else if let Some(outside) = self.listed(&name, &ending) {
                    // The standard leaves an input with no connection at its value, so only `connect` wires one.
                    let input = (format!("{name}{ending}"), variable.kind, &*variable.unit);
                    let (node, symbol) = self.outside(input, &outside, true);
                    feeds.push(Feed { wire, node, symbol, span: outside.span });
                }
            }
        }
        Ok(feeds)
    }

    fn check_shape(&self, route: &Route, name: &str, variable: &Variable) -> Result<()> {
        match self.part.variable(route.origin, self.fmus) {
            Some((_, source)) if source.shape != variable.shape => {
                let size = |own: &Variable| match own.shape.is_empty() {
                    true => "a scalar".to_owned(),
                    false => format!("an array of size {:?}", own.shape),
                };
                let origin = &self.part.system.connectors[route.origin].name;
                let message =
                    format_args!("`{origin}` is {}, but `{name}` is {}", size(source), size(variable));
                Err(ModelError::at(&route.span, message))
            }
            _ => Ok(()),
        }
    }

    /// The name outside that `connect` gives to one value of an input, by itself or with its whole array.
    fn listed(&mut self, name: &str, ending: &str) -> Option<Text> {
        let element = format!("{name}{ending}");
        let whole = self
            .listed
            .get(name)
            .map(|&whole| Text { text: format!("{}{ending}", whole.text), ..whole.clone() });
        let listed = self.listed.get(element.as_str()).map(|&own| own.clone()).or(whole);
        self.known.extend([name.to_owned(), element]);
        listed
    }

    /// One value at the end of a route. `is_needed` if there is no value to keep should nothing offer an input.
    fn routed(&mut self, route: &Route, element: usize, ending: &str, is_needed: bool) -> Source {
        let part = self.part;
        let origin = &part.system.connectors[route.origin];
        let (node, symbol) = if let Some((fmu, variable)) = part.variable(route.origin, self.fmus) {
            let name = format!("{}{}", fmu.spec.prefix, variable.element_name(element));
            let symbol =
                self.half.find(&name).expect("connections from values that have no symbol are refused");
            (self.equations.leaf_of(symbol), Some(symbol))
        } else {
            let (name, listed) = (format!("{}{ending}", origin.name), self.listed(&origin.name, ending));
            let is_needed = is_needed || listed.is_some();
            let outside = listed.unwrap_or_else(|| Text { text: name.clone(), span: origin.span.clone() });
            let kind = match origin.of() {
                ssp::Type::Boolean => Kind::Boolean,
                of if of.is_whole() => Kind::Int64,
                _ => Kind::Float64,
            };
            self.outside((name, kind, origin.unit()), &outside, is_needed)
        };
        (route.steps.iter().fold(node, |node, step| apply(&mut self.equations.graph, step, node)), symbol)
    }

    /// Looks up the name that an input reads. The input is given by its name, its type, and its unit.
    fn outside(
        &mut self,
        (name, kind, unit): (String, Kind, &str),
        outside: &Text,
        is_needed: bool,
    ) -> Source {
        let (scope, known) = (&self.part.scope, self.half.symbols.len());
        let number = match self.half.resolve(scope, &Mention::whole(outside)) {
            Found::Parameter(constant) => return (self.equations.graph.constant(constant.value), None),
            Found::Symbol(number) => number,
        };
        if self.half.is_input(number) {
            let symbol = &mut self.half.symbols[number];
            let may_stay_open = !is_needed && !scope.connects(&outside.text);
            symbol.is_optional = (number == known || symbol.is_optional) && may_stay_open;
            symbol.is_exported = !symbol.is_optional;
        }
        let (name, span) = (format!("{}{name}", self.part.prefix), outside.span.clone());
        self.inputs.push(Input { name, symbol: number, kind, unit: unit.to_owned(), span });
        (self.equations.leaf_of(number), Some(number))
    }

    /// Gives a signal its formula, and returns its fallback.
    fn signal(&mut self, signal: &Signal) -> Option<(usize, Node)> {
        let constant = self.part.number(signal.connector).map(|value| self.equations.graph.constant(value));
        let connector = &self.part.system.connectors[signal.connector];
        let from_outside =
            Route { origin: signal.connector, steps: Vec::new(), span: connector.span.clone() };
        let route = if connector.is_top_input() {
            Some(from_outside)
        } else {
            self.part.system.route(signal.connector)
        };
        let (node, symbol) = match route {
            Some(route) => self.routed(&route, signal.element, "", constant.is_none()),
            None => (constant.expect("a connector with no value has no signal"), None),
        };
        let (place, span) =
            (signal.symbol - self.equations.first_signal(), self.half.symbols[signal.symbol].span.clone());
        self.equations.signals[place].usual = Some(Formula { node, span });
        symbol.filter(|&symbol| self.half.is_input(symbol)).zip(constant)
    }

    /// Refuses an entry of `connect` that no input has taken.
    fn check_connect(&mut self) -> Result<()> {
        let system = &self.part.system;
        // An input that the system does not use may still be connected.
        self.known
            .extend(system.connectors.iter().filter(|own| own.is_top_input()).map(|own| own.name.clone()));
        let Some((inside, _)) =
            self.part.connections.iter().find(|(inside, _)| !self.known.contains(&inside.text))
        else {
            return Ok(());
        };
        let (path, name) = (system.path.display(), &inside.text);
        let fault = |why| ModelError::at(&inside.span, why);
        Err(match system.connectors.iter().position(|own| own.name == *name && own.role == Role::Input) {
            Some(input) if system.route(input).is_some() => {
                fault(format!("{path} has a connection to `{name}` already"))
            }
            Some(_) => fault(format!(
                "`connect` takes the numeric inputs of the outermost system and of FMUs, and `{name}` is neither"
            )),
            None => fault(format!("{path} has no numeric input `{name}`"))
                .suggest(name, self.known.iter().map(String::as_str)),
        })
    }
}

fn apply(graph: &mut Graph, step: &Step, value: Node) -> Node {
    match step {
        Step::Linear { factor, offset } => {
            let (factor, offset) = (graph.constant(*factor), graph.constant(*offset));
            let scaled = graph.apply(Op::Mul, &[factor, value]);
            graph.apply(Op::Add, &[scaled, offset])
        }
        Step::Integers(pairs) => pairs.iter().fold(value, |otherwise, &(source, target)| {
            let (source, target) = (graph.constant(source), graph.constant(target));
            let matches = graph.apply(Op::Equal, &[value, source]);
            graph.apply(Op::Select, &[matches, target, otherwise])
        }),
        Step::Booleans(results) => {
            let [if_false, if_true] = results.map(|result| graph.constant(f64::from(result)));
            graph.apply(Op::Select, &[value, if_true, if_false])
        }
    }
}

impl ContinuousHalf {
    /// Once all expressions are read: gives the systems' signals their formulas, and the components their feeds.
    pub(in crate::plant) fn wire_systems(&mut self) -> Result<()> {
        let Self { half, equations, fmus, systems, .. } = self;
        for part in systems {
            let listed =
                part.connections.iter().map(|(inside, outside)| (inside.text.as_str(), outside)).collect();
            let mut wiring =
                Wiring { part, half, equations, fmus, listed, known: HashSet::new(), inputs: Vec::new() };
            let mut connectors = HashMap::new();
            for (number, connector) in part.system.connectors.iter().enumerate() {
                if let Owner::Fmu { component, variable } = connector.owner {
                    connectors.insert((component, variable), number);
                }
            }
            let feeds =
                (0..part.system.components.len()).map(|component| wiring.feeds(component, &connectors));
            let feeds: Vec<_> = feeds.collect::<Result<_>>()?;
            let fallbacks: Vec<_> = part.signals.iter().map(|signal| wiring.signal(signal)).collect();
            wiring.check_connect()?;
            part.inputs = wiring.inputs;
            for (signal, fallback) in part.signals.iter_mut().zip(fallbacks) {
                signal.fallback = fallback;
            }
            for (fmu, feeds) in fmus[part.first_fmu..].iter_mut().zip(feeds) {
                fmu.feeds = feeds;
            }
        }
        Ok(())
    }

    /// Gives types and units to all that the systems' inputs are wired to.
    pub(in crate::plant) fn check_system_inputs(&mut self) -> Result<()> {
        for Input { name, symbol, kind, unit, span } in self.systems.iter().flat_map(|part| &part.inputs) {
            if !self.half.is_input(*symbol) || self.half.symbols[*symbol].is_exported {
                check_source(&mut self.half, *symbol, (name, *kind, unit), span)?;
            }
        }
        Ok(())
    }

    /// Once the discrete side is known: a signal that passes on an input which nothing offers is a constant.
    pub(in crate::plant) fn drop_loose_signals(&mut self) {
        let first = self.equations.first_signal();
        for signal in self.systems.iter().flat_map(|part| &part.signals) {
            if let Some((input, constant)) = signal.fallback
                && !self.half.symbols[input].is_exported
                && let Some(formula) = &mut self.equations.signals[signal.symbol - first].usual
            {
                formula.node = constant;
            }
        }
    }
}
