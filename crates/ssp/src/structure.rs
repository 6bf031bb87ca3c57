//! Walks through a system and all that is nested in it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hybridge_fmi::Interface;
use hybridge_text::{Source, Span};

use crate::bindings::{Bindings, Subject};
use crate::connections::{Member, connect};
use crate::description::{Description, annotated_step};
use crate::error::{Error, Result, warn};
use crate::files::{DEFAULT_DESCRIPTION, Files, Place, has_ending};
use crate::flat::Flat;
use crate::fmu::OpenFmu;
use crate::inference;
use crate::system::{Component, Connector, Owner, Role, System};
use crate::units::Converter;
use crate::xml::{Document, Element, NAME_LIMIT};

/// How deep systems may nest, and how many systems and components there may be in all.
const DEPTH_LIMIT: usize = 32;
const ELEMENT_LIMIT: usize = 20_000;

impl System {
    /// Reads a package, or a description if the name ends in `.ssd`.
    pub fn open(path: &Path) -> Result<Self> {
        let mut walk = Walk::default();
        let (place, source) = outermost(&mut walk.files, path)?;
        let document = Document::parse(&source)?;
        let description = Description::read(document.root(), &place)?;
        let step = description.experiment.map(annotated_step).transpose()?.flatten();
        walk.system(&description, description.system, &Level { prefix: String::new(), depth: 0, step })?;

        let (mut system, mut converter) = (walk.flat.system, Converter::default());
        (system.start, _) = description.times()?;
        system.path = path.to_owned();
        inference::finish(&mut system, &mut converter)?;
        walk.bindings.apply(&mut system, &mut converter)?;
        Ok(system)
    }

    /// Reads only the start and the stop of the default experiment, in seconds.
    pub fn experiment(path: &Path) -> Result<(f64, Option<f64>)> {
        let (place, source) = outermost(&mut Files::default(), path)?;
        Description::read(Document::parse(&source)?.root(), &place)?.times()
    }
}

/// The description that a file is, or that a package stands for.
fn outermost(files: &mut Files, path: &Path) -> Result<(Place, Rc<Source>)> {
    let mut place = Place::on_disk(path);
    if !has_ending(path, "ssd") {
        place = Place::within(&files.package(&place, None)?, DEFAULT_DESCRIPTION);
    }
    let source = files.text(&place, None)?;
    Ok((place, source))
}

/// Where a system or a component stands in the hierarchy.
#[derive(Clone)]
struct Level {
    /// Its hierarchical name and a dot, or nothing at the top.
    prefix: String,
    depth: usize,
    /// The communication step that the nearest annotation gives.
    step: Option<f64>,
}

#[derive(Default)]
struct Walk {
    flat: Flat,
    files: Files,
    bindings: Bindings,
    fmus: HashMap<PathBuf, Rc<OpenFmu>>,
    elements: usize,
}

impl Walk {
    /// Returns the system's own connectors by name.
    fn system(
        &mut self,
        file: &Description<'_>,
        system: Element<'_>,
        level: &Level,
    ) -> Result<HashMap<String, usize>> {
        system.allow(&[
            "Connectors",
            "ParameterBindings",
            "Elements",
            "Connections",
            "SignalDictionaries",
        ])?;
        let subject = self.subject(level);
        let level = Level { step: annotated_step(system)?.or(level.step), ..level.clone() };
        let mut own = HashMap::new();
        for element in system.list("Connectors", &["Connector"])? {
            let (name, (role, quantity)) = (checked_name(element, &level)?, file.connector(element)?);
            let connector = self.flat.add(Connector {
                name: format!("{}{name}", level.prefix),
                span: element.span_of("name"),
                owner: if level.depth == 0 { Owner::Top } else { Owner::Subsystem },
                role,
                quantity,
                given: None,
                link: None,
            })?;
            if own.insert(name.to_owned(), connector).is_some() {
                return Err(element.fault(format_args!("two connectors are named `{name}`")));
            }
        }
        let mut members = HashMap::new();
        for element in system.list("Elements", &["Component", "System"])? {
            let name = checked_name(element, &level)?;
            let inner = Level { prefix: format!("{}{name}.", level.prefix), depth: level.depth + 1, ..level };
            if members.insert(name, self.element(file, element, &inner)?).is_some() {
                return Err(element.fault(format_args!("two elements are named `{name}`")));
            }
        }
        let mut targets = Vec::new();
        for connection in system.list("Connections", &["Connection"])? {
            targets.push(connect(&mut self.flat, connection, &own, &members)?);
        }
        inference::from_within(&mut self.flat.system, &own.values().copied().collect(), &targets);
        // These come after those of its elements, and so take precedence over them.
        self.bindings.read(&mut self.flat, &mut self.files, file, system, &subject)?;
        Ok(own)
    }

    /// What the bindings of the element that is read next will apply to.
    fn subject(&self, level: &Level) -> Subject {
        Subject {
            prefix: level.prefix.clone(),
            first_component: self.flat.system.components.len(),
            first_connector: self.flat.system.connectors.len(),
            bases: Vec::new(),
        }
    }

    fn element(&mut self, file: &Description<'_>, element: Element<'_>, level: &Level) -> Result<Member> {
        self.elements += 1;
        if self.elements > ELEMENT_LIMIT {
            return Err(element
                .fault(format_args!("this is past the limit of {ELEMENT_LIMIT} systems and components")));
        } else if level.depth > DEPTH_LIMIT {
            let fault =
                element.fault(format_args!("systems are nested deeper than the limit of {DEPTH_LIMIT}"));
            return Err(fault.help("does a system refer to itself?"));
        } else if element.tag() == "System" {
            return self.system(file, element, level).map(Member::System);
        }
        element.allow(&["Connectors", "ParameterBindings"])?;
        element.allow_attributes(&["name", "type", "source", "implementation"])?;
        let mut subject = self.subject(level);
        let member = self.component(file, element, level, &mut subject.bases)?;
        self.bindings.read(&mut self.flat, &mut self.files, file, element, &subject)?;
        Ok(member)
    }

    /// Reads what a component refers to, and adds to `bases` the places that `sourceBase="component"` means.
    fn component(
        &mut self,
        file: &Description<'_>,
        element: Element<'_>,
        level: &Level,
        bases: &mut Vec<Place>,
    ) -> Result<Member> {
        let span = element.span_of("source");
        let format = element.word("type").map(Format::named).transpose();
        let format = format.map_err(|message| Error::at(&element.span_of("type"), message))?;
        let source = element.word("source").ok_or_else(|| {
            element.fault("a component with no `source` only outlines an architecture, and cannot run")
        })?;
        let (uri, fragment) = source.split_once('#').map_or((source, None), |(uri, rest)| (uri, Some(rest)));
        if uri.is_empty() {
            // Each use searches the file again.
            self.files.count_text(element.root().size() as u64, file.place, Some(&span))?;
            return self.system(file, system_with_id(file, fragment, &span)?, level).map(Member::System);
        }
        let mut place = file.place.resolve(uri, &span)?;
        let (format, beside) = (format.unwrap_or_else(|| Format::of(&place.name())), place.clone());
        let mut id = fragment;
        if format != Format::Description {
            let package = self.files.package(&place, Some(&span))?;
            place = Place::within(&package, DEFAULT_DESCRIPTION);
            bases.push(place.clone());
        }
        bases.push(beside.clone());
        match (format, fragment) {
            (Format::Fmu, None) => return self.fmu(file, element, level, &beside).map(Member::Fmu),
            (Format::Fmu, Some(_)) => {
                return Err(Error::at(&span, "an FMU has no fragments; write a `#` in a name as `%23`"));
            }
            (Format::Package, Some(variant)) => {
                place = place.resolve(variant, &span)?;
                id = None;
            }
            _ => {}
        }
        let text = self.files.text(&place, Some(&span))?;
        let document = Document::parse(&text)?;
        let inner = Description::read(document.root(), &place)?;
        self.system(&inner, system_with_id(&inner, id, &span)?, level).map(Member::System)
    }

    /// Returns the number of the component.
    fn fmu(
        &mut self,
        file: &Description<'_>,
        element: Element<'_>,
        level: &Level,
        place: &Place,
    ) -> Result<usize> {
        let span = element.span_of("source");
        if !self.fmus.contains_key(&place.name()) {
            let opened = OpenFmu::new(self.files.package(place, Some(&span))?, &span)?;
            self.fmus.insert(place.name(), Rc::new(opened));
        }
        let opened = Rc::clone(&self.fmus[&place.name()]);
        let name = level.prefix[..level.prefix.len() - 1].to_owned();
        let (fmu, interface) = (opened.fmu.clone(), implementation(element)?);
        let component =
            self.flat.add_component(Component { name, span, fmu, interface, step: level.step }, &opened);
        for declared in element.list("Connectors", &["Connector"])? {
            let (role, quantity) = file.connector(declared)?;
            // A connector that the FMU has lost does no harm until a connection names it.
            let Some(variable) = opened.find(declared.require("name")?) else { continue };
            let connector = self.flat.variable(component, variable, &declared.span_of("name"))?;
            let connector = &mut self.flat.system.connectors[connector];
            let quantity = opened.quantity(variable, quantity.unit);
            if let Some((new, old)) = quantity.unit.as_ref().zip(connector.quantity.unit.as_ref())
                && new.name != old.name
                && new.differs_in_scale(old)
            {
                let (name, new, old) = (&connector.name, &new.name, &old.name);
                warn(
                    &connector.span,
                    format_args!("`{name}` counts as in `{new}`, though its FMU says `{old}`"),
                );
            }
            connector.quantity = quantity;
            // In FMI a constant is an output or a local.
            if role == Role::Constant && matches!(connector.role, Role::Output | Role::Local) {
                connector.role = role;
            }
        }
        Ok(component)
    }
}

/// What a component's source is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Fmu,
    Description,
    Package,
}

impl Format {
    fn named(media_type: &str) -> std::result::Result<Self, String> {
        match media_type {
            "application/x-fmu-sharedlibrary" => Ok(Self::Fmu),
            "application/x-ssp-definition" => Ok(Self::Description),
            "application/x-ssp-package" => Ok(Self::Package),
            _ => Err(format!("components of type `{media_type}` are not supported, only FMUs and systems")),
        }
    }

    fn of(path: &Path) -> Self {
        match (has_ending(path, "ssd"), has_ending(path, "ssp")) {
            (true, _) => Self::Description,
            (_, true) => Self::Package,
            _ => Self::Fmu,
        }
    }
}

fn implementation(component: Element<'_>) -> Result<Option<Interface>> {
    match component.word("implementation") {
        None | Some("any") => Ok(None),
        Some("ModelExchange") => Ok(Some(Interface::ModelExchange)),
        Some("CoSimulation") => Ok(Some(Interface::CoSimulation)),
        Some(other) => Err(Error::at(
            &component.span_of("implementation"),
            format_args!(
                "the implementation `{other}` is not supported, only ModelExchange and CoSimulation"
            ),
        )),
    }
}

/// The system that a fragment of a URI names, or else the outermost.
fn system_with_id<'a>(file: &Description<'a>, id: Option<&str>, user: &Span) -> Result<Element<'a>> {
    let Some(id) = id else { return Ok(file.system) };
    let found = file.system.descendants().find(|own| own.tag() == "System" && own.word("id") == Some(id));
    found.ok_or_else(|| Error::at(user, format_args!("no system has the id `{id}`")))
}

fn checked_name<'a>(element: Element<'a>, level: &Level) -> Result<&'a str> {
    let name = element.require("name")?;
    if name.contains(char::is_control) || level.prefix.len() + name.len() > NAME_LIMIT {
        let message =
            format_args!("a hierarchical name has at most {NAME_LIMIT} bytes, and no control characters");
        return Err(Error::at(&element.span_of("name"), message));
    }
    Ok(name)
}
