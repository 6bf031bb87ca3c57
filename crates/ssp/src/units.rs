//! Units, which SSP and FMI define alike: by the exponents of the SI base units, a factor and an offset.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use hybridge_text::Span;

use crate::error::{Error, Result, warn};
use crate::value::Step;
use crate::xml::Element;

/// `rad` is left out: FMI counts it as 1 when it compares dimensions.
const BASE_UNITS: [&str; 7] = ["kg", "m", "s", "A", "K", "mol", "cd"];
/// Factors this close, relatively, are one number written with more or fewer digits. `printf` gives six.
const ROUNDING: f64 = 1e-5;
/// The longest name of a unit, as on a port.
const LABEL_LIMIT: usize = 256;

/// A value `v` in this unit is `factor * v + offset` in base units.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Definition {
    exponents: [f64; BASE_UNITS.len()],
    factor: f64,
    offset: f64,
}

impl Definition {
    const EMPTY: Self = Self { exponents: [0.0; BASE_UNITS.len()], factor: 1.0, offset: 0.0 };
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unit {
    pub(crate) name: Rc<str>,
    definition: Option<Definition>,
    /// Whether the value is a difference, to which an offset does not apply.
    pub(crate) is_relative: bool,
}

/// The units that one file defines.
#[derive(Default)]
pub(crate) struct Units(HashMap<String, Definition>);

impl Units {
    pub(crate) fn read<'a>(lists: impl Iterator<Item = Element<'a>>) -> Result<Self> {
        let mut units = HashMap::new();
        for unit in lists.flat_map(|list| list.named("Unit")) {
            let (Some(name), Some(base)) = (unit.word("name"), unit.child("BaseUnit")?) else { continue };
            base.allow_attributes(&[&BASE_UNITS[..], &["rad", "factor", "offset"]].concat())?;
            let mut definition = Definition {
                exponents: [0.0; BASE_UNITS.len()],
                factor: base.finite("factor")?.unwrap_or(1.0),
                offset: base.finite("offset")?.unwrap_or(0.0),
            };
            for (exponent, name) in definition.exponents.iter_mut().zip(BASE_UNITS) {
                *exponent = base.finite(name)?.unwrap_or(0.0);
            }
            // Nothing converts to a unit of size zero, so that counts as not defined.
            if definition.factor != 0.0 {
                units.insert(name.to_owned(), definition);
            }
        }
        Ok(Self(units))
    }

    pub(crate) fn get(&self, name: &str) -> Unit {
        Unit { name: name.into(), definition: self.0.get(name).copied(), is_relative: false }
    }

    /// The unit of an element such as `<Real unit="m"/>`.
    pub(crate) fn of(&self, typed: Element<'_>) -> Result<Option<Unit>> {
        match typed.word("unit") {
            Some(name) if name.len() > LABEL_LIMIT || name.contains(char::is_control) => {
                Err(Error::at(&typed.span_of("unit"), "a unit is a short label on one line"))
            }
            name => Ok(name.map(|name| self.get(name))),
        }
    }
}

impl Unit {
    /// Takes the definition from other files, if its own file has none. Tools write an empty `<BaseUnit/>` for
    /// a unit that they do not know, so that counts as none here.
    pub(crate) fn or_defined_in(self, others: &Units) -> Self {
        let own = self.definition.filter(|&own| own != Definition::EMPTY);
        Self { definition: own.or(others.0.get(&*self.name).copied()).or(self.definition), ..self }
    }

    /// Whether it has the other's name or definition, as `N.m` and `Nm` may.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.name == other.name || (self.definition.is_some() && self.definition == other.definition)
    }

    /// Whether both are known, and one quantity is a different number in each.
    pub(crate) fn differs_in_scale(&self, other: &Self) -> bool {
        self.definition.zip(other.definition).is_some_and(|(own, other)| {
            let differ = |a: f64, b: f64| (a - b).abs() > ROUNDING * a.abs().max(b.abs());
            own.exponents == other.exponents
                && (differ(own.factor, other.factor) || differ(own.offset, other.offset))
        })
    }
}

/// Makes conversions, and warns once of each pair of units that it knows too little of.
#[derive(Default)]
pub(crate) struct Converter {
    warned: HashSet<[Rc<str>; 2]>,
}

impl Converter {
    pub(crate) fn step(
        &mut self,
        from: Option<&Unit>,
        to: Option<&Unit>,
        span: &Span,
    ) -> Result<Option<Step>> {
        let Some((from, to)) = from.zip(to) else { return Ok(None) };
        let mut warn_once = |why: String| {
            if self.warned.insert([Rc::clone(&from.name), Rc::clone(&to.name)]) {
                warn(span, format_args!("no conversion from `{}` to `{}`, {why}", from.name, to.name));
            }
        };
        // Two files that disagree on one name more likely hold a slip than two units.
        if from.name == to.name {
            if from.differs_in_scale(to) {
                warn_once("though the files define the name differently".to_owned());
            }
            return Ok(None);
        }
        let (Some(source), Some(target)) = (from.definition, to.definition) else {
            let undefined = if from.definition.is_none() { &from.name } else { &to.name };
            warn_once(format!("since `{undefined}` has no <BaseUnit>"));
            return Ok(None);
        };
        if source.exponents != target.exponents {
            let message =
                format_args!("`{}` cannot be converted to `{}`: their dimensions differ", from.name, to.name);
            return Err(Error::at(span, message)
                .help("`suppressUnitConversion=\"true\"` on a connection or a mapping entry passes the number as it is"));
        }
        let shift = if from.is_relative || to.is_relative { 0.0 } else { source.offset - target.offset };
        let (factor, offset) = (source.factor / target.factor, shift / target.factor);
        Ok(((factor, offset) != (1.0, 0.0)).then_some(Step::Linear { factor, offset }))
    }
}
