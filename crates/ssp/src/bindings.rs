//! Parameter bindings: which parameter each connector gets.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

use hybridge_text::{Span, quoted_list};

use crate::description::Description;
use crate::error::{Error, Result, warn};
use crate::files::{Files, Place};
use crate::flat::Flat;
use crate::parameter_set::{Parameter, read_mapping, read_set};
use crate::system::System;
use crate::transformation::Transformation;
use crate::units::Converter;
use crate::xml::{Document, Element, NAME_LIMIT};

/// The most values that bindings may give, counting each element of an array each time that it is applied.
const VALUE_LIMIT: usize = 10_000_000;

/// The system or component that has bindings. All that has been read since it began is within it.
pub(crate) struct Subject {
    pub(crate) prefix: String,
    pub(crate) first_component: usize,
    pub(crate) first_connector: usize,
    /// What `sourceBase="component"` means: within the component's archive, if it is one, and else beside it.
    pub(crate) bases: Vec<Place>,
}

/// A parameter under the name that it is applied to.
struct Assignment {
    name: String,
    parameter: Rc<Parameter>,
    transformation: Transformation,
}

/// For each connector, the last assignment so far. Bindings are read in rising order of precedence.
#[derive(Default)]
pub(crate) struct Bindings {
    chosen: BTreeMap<usize, Rc<Assignment>>,
    values: usize,
}

impl Bindings {
    pub(crate) fn read(
        &mut self,
        flat: &mut Flat,
        files: &mut Files,
        file: &Description<'_>,
        owner: Element<'_>,
        subject: &Subject,
    ) -> Result<()> {
        for binding in owner.list("ParameterBindings", &["ParameterBinding"])? {
            let assignments = Sources { files, file, subject }.assignments(binding)?;
            let (mut has_applied, mut fixed) = (assignments.is_empty(), Vec::new());
            for assignment in assignments.into_iter().map(Rc::new) {
                for connector in targets(flat, subject, &assignment, &mut fixed)? {
                    self.values += assignment.parameter.size().max(1);
                    if self.values > VALUE_LIMIT {
                        return Err(binding
                            .fault(format_args!("this is past the limit of {VALUE_LIMIT} bound values")));
                    }
                    self.chosen.insert(connector, Rc::clone(&assignment));
                    has_applied = true;
                }
            }
            if !fixed.is_empty() {
                warn(
                    &binding.span(),
                    format_args!(
                        "no value is given to {}, which the FMU does not let be set",
                        quoted_list(fixed)
                    ),
                );
            } else if !has_applied {
                warn(
                    &binding.span(),
                    "no parameter of this binding has the name of a variable, so it has no effect",
                );
            }
        }
        Ok(())
    }

    /// Once all units are known: gives each connector its value.
    pub(crate) fn apply(self, system: &mut System, converter: &mut Converter) -> Result<()> {
        for (connector, assignment) in self.chosen {
            let Assignment { parameter, transformation, .. } = &*assignment;
            let connector = &mut system.connectors[connector];
            connector.quantity.of = connector.quantity.of.or(parameter.of());
            connector.given = Some(parameter.value_for(connector, transformation, converter)?);
        }
        Ok(())
    }
}

/// All within the subject that has an assignment's name. The standard ignores a name that nothing has.
/// Variables that cannot be set go into `fixed`.
fn targets(
    flat: &mut Flat,
    subject: &Subject,
    assignment: &Assignment,
    fixed: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let (name, span) = (format!("{}{}", subject.prefix, assignment.name), &assignment.parameter.span);
    let mut found = since(flat.system_connectors_by_name.get(&name), subject.first_connector);
    for (dot, _) in name.match_indices('.').take_while(|&(dot, _)| dot <= NAME_LIMIT) {
        let inner = &name[dot + 1..];
        for component in since(flat.components_by_name.get(&name[..dot]), subject.first_component) {
            let fmu = &flat.fmus[component];
            match fmu.find(inner) {
                Some(variable) if fmu.variables()[variable].is_settable => {
                    found.push(flat.variable(component, variable, span)?);
                }
                Some(_) => fixed.push(name.clone()),
                None => {
                    let array = inner.rsplit_once('[').and_then(|(array, _)| fmu.find(array));
                    if array.is_some_and(|array| !fmu.variables()[array].shape.is_empty()) {
                        return Err(Error::at(span, format_args!("`{name}` is one element of an array"))
                            .help("give the whole array, with blanks between its values"));
                    }
                }
            }
        }
    }
    Ok(found)
}

/// Those of some rising numbers that are `first` or above.
fn since(numbers: Option<&Vec<usize>>, first: usize) -> Vec<usize> {
    numbers.map_or_else(Vec::new, |numbers| {
        numbers[numbers.partition_point(|&number| number < first)..].to_vec()
    })
}

/// Where a binding's parameter set and its mapping are looked for.
struct Sources<'a> {
    files: &'a mut Files,
    file: &'a Description<'a>,
    subject: &'a Subject,
}

impl Sources<'_> {
    fn assignments(&mut self, binding: Element<'_>) -> Result<Vec<Assignment>> {
        binding.allow(&["ParameterValues", "ParameterMapping"])?;
        binding.allow_attributes(&["type", "source", "sourceBase", "prefix"])?;
        let inline = binding
            .child("ParameterValues")?
            .map(|values| values.child("ParameterSet"))
            .transpose()?
            .flatten();
        let units = &self.file.units;
        let set =
            self.content(binding, "application/x-ssp-parameter-set", inline, |set| read_set(set, units))?;
        // The prefix comes before the mapping, whose sources therefore include it.
        let prefix = binding.word("prefix").unwrap_or_default();
        if prefix.len() > NAME_LIMIT {
            return Err(Error::at(
                &binding.span_of("prefix"),
                format_args!("a prefix has at most {NAME_LIMIT} bytes"),
            ));
        }
        let named =
            set.into_iter().map(|parameter| (format!("{prefix}{}", parameter.name), Rc::new(parameter)));
        let Some(mapping) = binding.child("ParameterMapping")? else {
            let plain = |(name, parameter): (_, Rc<Parameter>)| Assignment {
                name,
                transformation: Transformation::plain(parameter.span.clone()),
                parameter,
            };
            return Ok(named.map(plain).collect());
        };
        mapping.allow_attributes(&["type", "source", "sourceBase"])?;
        let inline = mapping.child("ParameterMapping")?;
        let entries = self.content(mapping, "application/x-ssp-parameter-mapping", inline, read_mapping)?;
        let (named, mut targets): (HashMap<_, _>, _) = (named.collect(), HashSet::new());
        let mut assignments = Vec::new();
        for entry in entries {
            let Some(parameter) = named.get(&entry.source).cloned() else { continue };
            if entry.target.is_empty() {
                continue;
            } else if !targets.insert(entry.target.clone()) {
                let message = format_args!("two parameters are mapped to `{}`", entry.target);
                return Err(Error::at(&entry.transformation.span, message));
            }
            assignments.push(Assignment {
                name: entry.target,
                parameter,
                transformation: entry.transformation,
            });
        }
        if assignments.is_empty() && !named.is_empty() {
            warn(&binding.span(), "the mapping names no parameter of this binding, so it has no effect");
        }
        Ok(assignments)
    }

    /// Reads what an element holds inline, or else the file that its `source` names.
    fn content<T>(
        &mut self,
        element: Element<'_>,
        media_type: &str,
        inline: Option<Element<'_>>,
        read: impl FnOnce(Element<'_>) -> Result<T>,
    ) -> Result<T> {
        if let Some(other) = element.word("type").filter(|&named| named != media_type) {
            let message = format_args!("the type `{other}` is not supported, only `{media_type}`");
            return Err(Error::at(&element.span_of("type"), message));
        }
        match (element.word("source"), inline) {
            (None, Some(inline)) => read(inline),
            (Some(uri), None) => {
                let span = element.span_of("source");
                let place = self.resolve(element, uri, &span)?;
                let source = self.files.text(&place, Some(&span))?;
                read(Document::parse(&source)?.root())
            }
            _ => Err(element
                .fault(format_args!("<{}> needs either a `source` or its content inline", element.tag()))),
        }
    }

    fn resolve(&self, element: Element<'_>, uri: &str, span: &Span) -> Result<Place> {
        match (element.word("sourceBase"), self.subject.bases.as_slice()) {
            (None | Some("SSD"), _) => self.file.place.resolve(uri, span),
            (Some("component"), [first, .., last] | [first @ last]) => match first.resolve(uri, span) {
                Ok(place) if place.is_in_package() => Ok(place),
                _ => last.resolve(uri, span),
            },
            _ => Err(Error::at(
                &element.span_of("sourceBase"),
                "`sourceBase` is `SSD`, or on a component, `component`",
            )),
        }
    }
}
