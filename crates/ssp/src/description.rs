//! What holds for a whole `.ssd` file: its units, its enumerations, and what tools have noted in it.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::files::Place;
use crate::system::Role;
use crate::transformation::Quantity;
use crate::units::Units;
use crate::value::{Items, Type};
use crate::xml::Element;

pub(crate) struct Description<'a> {
    pub(crate) place: &'a Place,
    /// The outermost system.
    pub(crate) system: Element<'a>,
    pub(crate) experiment: Option<Element<'a>>,
    pub(crate) units: Units,
    enumerations: HashMap<&'a str, Items>,
}

impl<'a> Description<'a> {
    pub(crate) fn read(root: Element<'a>, place: &'a Place) -> Result<Self> {
        root.expect("SystemStructureDescription")?.allow(&[
            "System",
            "Enumerations",
            "Units",
            "DefaultExperiment",
        ])?;
        let mut enumerations = HashMap::new();
        for enumeration in root.list("Enumerations", &["Enumeration"])? {
            let item = |item: Element<'_>| {
                Ok((item.require("name")?.to_owned(), item.number("value", item.require("value")?)?))
            };
            let items = enumeration.named("Item").map(item).collect::<Result<_>>()?;
            enumerations.insert(enumeration.require("name")?, items);
        }
        Ok(Self {
            place,
            system: root.child("System")?.ok_or_else(|| root.fault("the description has no <System>"))?,
            experiment: root.child("DefaultExperiment")?,
            units: Units::read(root.named("Units"))?,
            enumerations,
        })
    }

    /// The start and the stop of the default experiment.
    pub(crate) fn times(&self) -> Result<(f64, Option<f64>)> {
        let Some(experiment) = self.experiment else { return Ok((0.0, None)) };
        experiment.allow_attributes(&["startTime", "stopTime"])?;
        let (start, stop) = (experiment.finite("startTime")?.unwrap_or(0.0), experiment.finite("stopTime")?);
        if stop.is_some_and(|stop| stop < start) {
            return Err(Error::at(&experiment.span_of("stopTime"), "the experiment stops before it starts"));
        }
        Ok((start, stop))
    }

    /// What a `<Connector>` says of itself.
    pub(crate) fn connector(&self, connector: Element<'_>) -> Result<(Role, Quantity)> {
        connector.allow(&[&Type::TAGS[..], &["Dimension"]].concat())?;
        let role = match connector.require("kind")? {
            "input" => Role::Input,
            "parameter" | "structuralParameter" => Role::Parameter,
            "output" => Role::Output,
            "local" => Role::Local,
            "calculatedParameter" | "constant" => Role::Constant,
            "unspecified" | "inout" => Role::Unspecified,
            kind => {
                return Err(Error::at(
                    &connector.span_of("kind"),
                    format_args!("`{kind}` is no kind of connector"),
                )
                .suggest(kind, ["input", "output", "parameter", "calculatedParameter"]));
            }
        };
        let Some(typed) = connector.children().find(|child| Type::of_tag(child.tag()).is_some()) else {
            return Ok((role, Quantity::default()));
        };
        typed.allow_attributes(&TYPE_ATTRIBUTES)?;
        let items = typed.word("name").and_then(|name| self.enumerations.get(name)).cloned();
        Ok((
            role,
            Quantity {
                of: Type::of_tag(typed.tag()),
                unit: self.units.of(typed)?,
                items: items.unwrap_or_default(),
            },
        ))
    }
}

/// Those of any type of connector. All but the first three are a clock's.
#[rustfmt::skip]
const TYPE_ATTRIBUTES: [&str; 11] = [
    "unit", "name", "mime-type", "intervalVariability", "intervalDecimal", "shiftDecimal", "supportsFraction",
    "resolution", "intervalCounter", "shiftCounter", "priority",
];

/// The standard leaves the communication step to annotations. OMSimulator notes it on a system, and libcosim on
/// the default experiment.
pub(crate) fn annotated_step(owner: Element<'_>) -> Result<Option<f64>> {
    for note in owner.named("Annotations").flat_map(Element::descendants) {
        let attribute = match note.tag() {
            "FixedStepMaster" => "stepSize",
            "FixedStepAlgorithm" => "baseStepSize",
            _ => continue,
        };
        return Ok(note.finite(attribute)?.filter(|&step| step > 0.0));
    }
    Ok(None)
}
