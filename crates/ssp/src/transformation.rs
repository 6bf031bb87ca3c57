//! What a connection or a mapping entry does to a value: a unit conversion, and then a transformation.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use hybridge_text::{Span, quoted_list};

use crate::error::{Error, Result};
use crate::units::{Converter, Unit};
use crate::value::{Items, Step, Type};
use crate::xml::Element;

const TAGS: [&str; 4] = [
    "LinearTransformation",
    "BooleanMappingTransformation",
    "IntegerMappingTransformation",
    "EnumerationMappingTransformation",
];
/// The most entries in a mapping transformation. Each becomes a comparison in the equations.
const ENTRY_LIMIT: usize = 1000;

/// What is known of the values at one end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Quantity {
    pub(crate) of: Option<Type>,
    pub(crate) unit: Option<Unit>,
    pub(crate) items: Items,
}

#[derive(Clone, Debug)]
pub(crate) struct Transformation {
    pub(crate) converts_units: bool,
    rule: Option<Rule>,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
enum Rule {
    Step(Step),
    /// Replaces items by name.
    Items(Rc<HashMap<String, String>>),
}

impl Transformation {
    /// One that only converts units.
    pub(crate) fn plain(span: Span) -> Self {
        Self { converts_units: true, rule: None, span }
    }

    /// Reads a `<Connection>` or a `<MappingEntry>`.
    pub(crate) fn read(owner: Element<'_>) -> Result<Self> {
        let mut rules = owner.allow(&TAGS)?.children().filter(|child| TAGS.contains(&child.tag()));
        let rule = rules.next().map(rule).transpose()?;
        if let Some(second) = rules.next() {
            return Err(second.fault(format_args!("<{}> takes only one transformation", owner.tag())));
        }
        Ok(Self { converts_units: !owner.flag("suppressUnitConversion")?, rule, span: owner.span() })
    }

    /// The name that an enumeration's item has afterwards.
    pub(crate) fn rename<'a>(&'a self, item: &'a str) -> &'a str {
        match &self.rule {
            Some(Rule::Items(names)) => names.get(item).map_or(item, String::as_str),
            _ => item,
        }
    }

    pub(crate) fn steps(
        &self,
        from: &Quantity,
        to: &Quantity,
        converter: &mut Converter,
    ) -> Result<Vec<Step>> {
        self.check_type(to.of)?;
        let mut steps = Vec::new();
        if self.converts_units {
            steps.extend(converter.step(from.unit.as_ref(), to.unit.as_ref(), &self.span)?);
        }
        match &self.rule {
            Some(Rule::Step(step)) => steps.push(step.clone()),
            _ => steps.extend(self.step_of_items(&from.items, &to.items)?),
        }
        Ok(steps)
    }

    /// The step of its rule, unless that goes by the names of items.
    pub(crate) fn steps_of_numbers(&self, target: Type) -> Result<Vec<Step>> {
        self.check_type(Some(target))?;
        Ok(if let Some(Rule::Step(step)) = &self.rule { vec![step.clone()] } else { Vec::new() })
    }

    pub(crate) fn check_type(&self, target: Option<Type>) -> Result<()> {
        let Some((rule, of)) = self.rule.as_ref().zip(target) else { return Ok(()) };
        let (tag, suits) = match rule {
            Rule::Step(Step::Linear { .. }) => (TAGS[0], of == Type::Real),
            Rule::Step(Step::Booleans(_)) => (TAGS[1], of == Type::Boolean),
            Rule::Step(Step::Integers(_)) => (TAGS[2], of.is_whole()),
            Rule::Items(_) => (TAGS[3], of == Type::Enumeration),
        };
        if suits {
            Ok(())
        } else {
            Err(Error::at(&self.span, format_args!("<{tag}> cannot give a value of type {of}")))
        }
    }

    /// An item becomes the target's item of its name, after any renaming. If there is none, it keeps its number.
    fn step_of_items(&self, from: &Items, to: &Items) -> Result<Option<Step>> {
        if let Some(Rule::Items(names)) = &self.rule {
            // In order, so that the message does not depend on that of a hash map.
            let mut names: Vec<_> = names.iter().collect();
            names.sort();
            for (source, target) in names {
                number_of(source, from, &self.span)?;
                number_of(target, to, &self.span)?;
            }
        }
        let targets: HashMap<&str, f64> = to.iter().map(|(name, number)| (name.as_str(), *number)).collect();
        let pairs =
            from.iter().filter_map(|(name, number)| Some((*number, *targets.get(self.rename(name))?)));
        let pairs: Rc<[_]> = pairs.filter(|(source, target)| source != target).collect();
        Ok((!pairs.is_empty()).then_some(Step::Integers(pairs)))
    }
}

pub(crate) fn number_of(item: &str, items: &Items, span: &Span) -> Result<f64> {
    items.iter().find(|(name, _)| name == item).map(|(_, number)| *number).ok_or_else(|| {
        let fault = Error::at(span, format_args!("the enumeration has no item `{item}`"));
        match items.is_empty() {
            true => fault.help("give the connector the `name` of an enumeration that <Enumerations> defines"),
            false => fault.help(format!("its items are {}", quoted_list(items.iter().map(|(name, _)| name)))),
        }
    })
}

fn rule(element: Element<'_>) -> Result<Rule> {
    if element.tag() == "LinearTransformation" {
        element.allow_attributes(&["factor", "offset"])?;
        let (factor, offset) =
            (element.finite("factor")?.unwrap_or(1.0), element.finite("offset")?.unwrap_or(0.0));
        return Ok(Rule::Step(Step::Linear { factor, offset }));
    }
    let (mut booleans, mut integers, mut items) = ([false, true], Vec::new(), HashMap::new());
    let mut sources = HashSet::new();
    for entry in element.allow(&["MapEntry"])?.named("MapEntry") {
        let (source, target) = (entry.require("source")?, entry.require("target")?);
        // One value may be spelt in several ways, such as `true` and `1`.
        let key = match element.tag() {
            "BooleanMappingTransformation" => {
                let source = entry.boolean("source", source)?;
                booleans[usize::from(source)] = entry.boolean("target", target)?;
                source.to_string()
            }
            "IntegerMappingTransformation" => {
                let source = entry.number("source", source)?;
                integers.push((source, entry.number("target", target)?));
                source.to_string()
            }
            _ => {
                items.insert(source.to_owned(), target.to_owned());
                source.to_owned()
            }
        };
        if !sources.insert(key) {
            return Err(entry.fault(format_args!("`{source}` is mapped twice")));
        } else if sources.len() > ENTRY_LIMIT {
            return Err(entry.fault(format_args!("this is past the limit of {ENTRY_LIMIT} entries")));
        }
    }
    Ok(match element.tag() {
        "BooleanMappingTransformation" => Rule::Step(Step::Booleans(booleans)),
        "IntegerMappingTransformation" => Rule::Step(Step::Integers(integers.into())),
        _ => Rule::Items(Rc::new(items)),
    })
}
