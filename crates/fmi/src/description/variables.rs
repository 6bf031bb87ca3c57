//! Reads the variables of a model description, and resolves what they say of each other.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::variable::Dimension;
use super::xml::Element;
use super::{Causality, Kind, Timing, Variable, Version};
use crate::Result;

type Items = Arc<[(String, f64)]>;

pub(super) struct Variables<'a> {
    version: Version,
    all: Vec<Variable>,
    /// The element of each that holds its type's attributes.
    typed: Vec<Element<'a>>,
    /// The number of each by what others call it: its place from 1 in FMI 2, and its reference in FMI 3.
    numbers: HashMap<u32, usize>,
}

impl<'a> Variables<'a> {
    pub(super) fn read(root: Element<'a>, version: Version) -> Result<Self> {
        let types = declared_types(root, version)?;
        let mut variables = Self { version, all: Vec::new(), typed: Vec::new(), numbers: HashMap::new() };
        for (number, element) in root.list("ModelVariables").enumerate() {
            let typed = typed_part(element, version)?;
            let declared = typed.get("declaredType").and_then(|name| types.get(name));
            let variable = variable(element, typed, declared, version)?;
            let key = if version == Version::Two { number as u32 + 1 } else { variable.reference };
            variables.numbers.entry(key).or_insert(number);
            variables.all.push(variable);
            variables.typed.push(typed);
        }
        Ok(variables)
    }

    /// The variable that an entry of the model structure stands for.
    pub(super) fn of(&self, unknown: Element<'_>) -> Result<usize> {
        let attribute = if self.version == Version::Two { "index" } else { "valueReference" };
        self.find(unknown, unknown.required_number(attribute)?)
    }

    /// Likewise, and notes its dependencies.
    pub(super) fn declare_needs(&mut self, unknown: Element<'_>) -> Result<usize> {
        let number = self.of(unknown)?;
        if let Some(keys) = unknown.get("dependencies") {
            let needs =
                keys.split_whitespace().map(|key| self.find(unknown, unknown.parse("dependencies", key)?));
            self.all[number].needs = Some(needs.collect::<Result<_>>()?);
        }
        Ok(number)
    }

    /// Notes that a variable can be read during initialization.
    pub(super) fn declare_initial(&mut self, variable: usize) {
        self.all[variable].is_known_initially = true;
    }

    pub(super) fn state_of(&self, derivative: usize) -> Result<usize> {
        let element = self.typed[derivative];
        self.find(element, element.required_number("derivative")?)
    }

    pub(super) fn finish(mut self, states: &[usize]) -> Result<Vec<Variable>> {
        self.resolve_clocks();
        // FMI 2's aliases are variables with one reference.
        let known = self.all.iter().filter(|variable| variable.is_known_initially);
        let known: HashSet<_> = known.map(|variable| (variable.kind as u8, variable.reference)).collect();
        let states: HashSet<u32> = states.iter().map(|&state| self.all[state].reference).collect();
        let (mut aliases, mut names) = (Vec::new(), HashSet::new());
        for (number, &element) in self.typed.iter().enumerate() {
            let dimensions = element.named("Dimension").map(|dimension| self.dimension(dimension));
            let dimensions = dimensions.collect::<Result<_>>()?;
            let variable = &mut self.all[number];
            variable.dimensions = dimensions;
            variable.is_known_initially = known.contains(&(variable.kind as u8, variable.reference));
            if variable.causality == Causality::Input {
                variable.needs = Some(vec![number]);
            } else if variable.is_clocked || (variable.kind.is_real() && states.contains(&variable.reference))
            {
                variable.needs = Some(Vec::new());
            }
            let first_alias = aliases.len();
            for alias in element.named("Alias") {
                let (name, summary) = (alias.require("name")?.to_owned(), alias.label("description"));
                let is_settable =
                    variable.is_settable && variable.causality != Causality::StructuralParameter;
                aliases.push(Variable {
                    name,
                    summary,
                    causality: Causality::Local,
                    is_settable,
                    timing: None,
                    ..variable.clone()
                });
            }
            for Variable { name, .. } in aliases[first_alias..].iter().chain([&*variable]) {
                if name.is_empty() || name.contains(char::is_control) {
                    return Err(element.fault("a variable's name is empty, or has a control character"));
                } else if !names.insert(name.clone()) {
                    return Err(element.fault(format_args!("two variables are named `{name}`")));
                }
            }
        }
        self.all.append(&mut aliases);
        Ok(self.all)
    }

    fn resolve_clocks(&mut self) {
        for (number, element) in self.typed.iter().enumerate() {
            let keys = element.get("clocks").unwrap_or_default().split_whitespace();
            let clocks = keys.filter_map(|key| self.numbers.get(&key.parse().ok()?).copied());
            self.all[number].clocks = clocks.filter(|&clock| self.all[clock].timing.is_some()).collect();
        }
    }

    fn dimension(&self, element: Element<'_>) -> Result<Dimension> {
        let Some(key) = element.number("valueReference")? else {
            return element.required_number("start").map(Dimension::Fixed);
        };
        Ok(Dimension::Parameter(key, self.typed[self.find(element, key)?].required_number("start")?))
    }

    fn find(&self, user: Element<'_>, key: u32) -> Result<usize> {
        self.numbers.get(&key).copied().ok_or_else(|| user.fault(format_args!("there is no variable {key}")))
    }
}

/// In FMI 2 the type of a variable or a type definition is a child of it.
fn typed_part(element: Element<'_>, version: Version) -> Result<Element<'_>> {
    match version {
        Version::Two => element.children().next().ok_or_else(|| element.fault("this has no type")),
        Version::Three => Ok(element),
    }
}

fn declared_types(root: Element<'_>, version: Version) -> Result<HashMap<&str, (Element<'_>, Items)>> {
    let item = |item: Element<'_>| Ok((item.label("name"), item.required_number("value")?));
    let mut types = HashMap::new();
    for element in root.list("TypeDefinitions") {
        let typed = typed_part(element, version)?;
        types
            .insert(element.require("name")?, (typed, typed.named("Item").map(item).collect::<Result<_>>()?));
    }
    Ok(types)
}

fn variable<'a>(
    element: Element<'a>,
    typed: Element<'a>,
    declared: Option<&(Element<'a>, Items)>,
    version: Version,
) -> Result<Variable> {
    let (name, kind, causality) = (element.require("name")?, kind(typed)?, causality(element)?);
    let inherited = |attribute| typed.get(attribute).or_else(|| declared?.0.get(attribute));
    let bound = |attribute, open| inherited(attribute).map_or(Ok(open), |text| typed.parse(attribute, text));
    let is_input_clock = (kind, causality) == (Kind::Clock, Causality::Input);
    let timing = if is_input_clock { timing(typed, inherited)? } else { None };
    let is_clocked =
        version == Version::Three && element.get("clocks").is_some_and(|clocks| !clocks.trim().is_empty());
    let is_given = matches!(causality, Causality::Parameter | Causality::StructuralParameter);
    let is_parameter = is_given || causality == Causality::CalculatedParameter;
    let variability = element.get("variability").unwrap_or(if is_parameter { "fixed" } else { "continuous" });
    let has_start = element.get("initial").map_or(is_given, |initial| initial != "calculated");
    let start =
        typed.named("Start").next().map_or_else(|| typed.label("start"), |start| start.label("value"));
    Ok(Variable {
        name: name.to_owned(),
        summary: element.label("description"),
        kind,
        causality,
        is_continuous: kind.is_real() && variability == "continuous" && !is_clocked,
        is_settable: causality == Causality::Input || (has_start && variability != "constant"),
        is_clocked,
        clocks: Vec::new(),
        timing,
        // The model structure adds to these.
        is_known_initially: !is_clocked && (version == Version::Three || causality != Causality::Local),
        unit: crate::plain(inherited("unit").unwrap_or_default()),
        start,
        bounds: (bound("min", f64::NEG_INFINITY)?, bound("max", f64::INFINITY)?),
        items: declared.map(|(_, items)| Arc::clone(items)).unwrap_or_default(),
        shape: Vec::new(),
        needs: matches!(variability, "constant" | "fixed" | "tunable").then(Vec::new),
        reference: element.required_number("valueReference")?,
        dimensions: Vec::new(),
    })
}

/// `attribute` looks at the clock, and then at its declared type.
fn timing<'a>(
    clock: Element<'_>,
    attribute: impl Fn(&'static str) -> Option<&'a str>,
) -> Result<Option<Timing>> {
    let number = |name| attribute(name).map(|text| clock.parse::<f64>(name, text)).transpose();
    // A time is a fraction, a decimal, or both. The decimal may be rounded.
    let time = |counter, decimal| match (number(counter)?, number("resolution")?) {
        (Some(counter), Some(resolution)) if counter > 0.0 && resolution > 0.0 => {
            Ok(Some(counter / resolution))
        }
        _ => number(decimal),
    };
    Ok(match attribute("intervalVariability").unwrap_or("triggered") {
        "triggered" => None,
        "changing" => Some(Timing::Changing),
        "countdown" => Some(Timing::Countdown),
        variability @ ("constant" | "fixed" | "tunable") => Some(Timing::Periodic {
            interval: time("intervalCounter", "intervalDecimal")?,
            shift: time("shiftCounter", "shiftDecimal")?.unwrap_or(0.0),
            is_tunable: variability == "tunable",
        }),
        other => return Err(clock.fault(format_args!("`{other}` is no variability of an interval"))),
    })
}

fn kind(typed: Element<'_>) -> Result<Kind> {
    match typed.tag() {
        "Real" | "Float64" => Ok(Kind::Float64),
        "Integer" => Ok(Kind::Int32),
        tag => (Kind::ALL.into_iter().find(|kind| format!("{kind:?}") == tag))
            .ok_or_else(|| typed.fault(format_args!("<{tag}> is no type of variable"))),
    }
}

fn causality(element: Element<'_>) -> Result<Causality> {
    Ok(match element.get("causality").unwrap_or("local") {
        "input" => Causality::Input,
        "output" => Causality::Output,
        "parameter" => Causality::Parameter,
        "structuralParameter" => Causality::StructuralParameter,
        "calculatedParameter" => Causality::CalculatedParameter,
        "local" => Causality::Local,
        "independent" => Causality::Independent,
        other => return Err(element.fault(format_args!("`{other}` is no causality"))),
    })
}
