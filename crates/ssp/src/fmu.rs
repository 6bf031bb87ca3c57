//! An FMU's variables as connectors see them: by name or alias, and with the definitions of their units.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;

use hybridge_fmi::{Causality, Fmu, Package, Variable};
use hybridge_text::Span;

use crate::error::{Error, Result};
use crate::files::{Place, source};
use crate::system::Role;
use crate::transformation::Quantity;
use crate::units::{Unit, Units};
use crate::value::Type;
use crate::xml::{Document, Element};

const DESCRIPTION: &str = "modelDescription.xml";

pub(crate) struct OpenFmu {
    pub(crate) fmu: Fmu,
    pub(crate) units: Units,
    /// An alias has the number of the variable that it stands for.
    numbers: HashMap<String, usize>,
    /// The variables whose values are differences, such as of two temperatures.
    relative: HashSet<usize>,
}

impl OpenFmu {
    pub(crate) fn new(package: Rc<Package>, user: &Span) -> Result<Self> {
        let fault = |error| Error::at(user, format_args!("{}: {error}", package.path().display()));
        let fmu = package.fmu().map_err(fault)?;
        let mut bytes = Vec::new();
        package.copy(Path::new(DESCRIPTION), &mut bytes).map_err(fault)?;
        let text = source(&Place::within(&package, DESCRIPTION), &bytes, Some(user))?;
        let document = Document::parse(&text)?;
        let root = document.root();

        let variables = fmu.description().variables.iter();
        let mut numbers: HashMap<_, _> = variables.map(|variable| variable.name.clone()).zip(0..).collect();
        let types = root.named("TypeDefinitions").flat_map(Element::children);
        let relative_types: HashSet<_> =
            types.filter(|&own| says_relative(own) == Some(true)).filter_map(|own| own.get("name")).collect();
        let mut relative = HashSet::new();
        for variable in root.named("ModelVariables").flat_map(Element::children) {
            let Some(&number) = variable.get("name").and_then(|name| numbers.get(name)) else { continue };
            for alias in variable.named("Alias").filter_map(|alias| alias.get("name")) {
                numbers.insert(alias.to_owned(), number);
            }
            let declared = variable.descendants().find_map(|typed| typed.get("declaredType"));
            if says_relative(variable).unwrap_or(declared.is_some_and(|name| relative_types.contains(name))) {
                relative.insert(number);
            }
        }
        Ok(Self { units: Units::read(root.named("UnitDefinitions"))?, fmu, numbers, relative })
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    pub(crate) fn variables(&self) -> &[Variable] {
        &self.fmu.description().variables
    }

    pub(crate) fn role(&self, variable: usize) -> Role {
        match self.variables()[variable].causality {
            Causality::Input => Role::Input,
            Causality::Output => Role::Output,
            Causality::Parameter | Causality::StructuralParameter => Role::Parameter,
            Causality::CalculatedParameter => Role::Constant,
            _ => Role::Local,
        }
    }

    /// `declared` is the unit that the description of the system gives it, which comes before the FMU's.
    pub(crate) fn quantity(&self, variable: usize, declared: Option<Unit>) -> Quantity {
        let Variable { kind, unit, items, .. } = &self.variables()[variable];
        let declared = declared.map(|unit| unit.or_defined_in(&self.units));
        let mut unit = declared.or_else(|| (!unit.is_empty()).then(|| self.units.get(unit)));
        if let Some(unit) = &mut unit {
            unit.is_relative = self.relative.contains(&variable);
        }
        Quantity { of: Some(Type::of_kind(*kind)), unit, items: items.clone() }
    }
}

/// FMI 2 has the attribute on a child, and FMI 3 on the element itself.
fn says_relative(element: Element<'_>) -> Option<bool> {
    element
        .descendants()
        .find_map(|typed| typed.word("relativeQuantity"))
        .map(|text| matches!(text, "true" | "1"))
}
