//! Parameter sets (`.ssv`) and parameter mappings (`.ssm`), in a file or inline.

use std::collections::HashSet;

use hybridge_text::{Span, quoted_list};

use crate::error::{Error, Result, warn};
use crate::system::{Connector, Given};
use crate::transformation::{Quantity, Transformation, number_of};
use crate::units::{Converter, Units};
use crate::value::{Type, Value};
use crate::xml::Element;

/// Integers below this size are exact as `f64`, which all values travel as.
const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

#[derive(Debug)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    pub(crate) span: Span,
    quantity: Quantity,
    written: Written,
}

#[derive(Debug)]
enum Written {
    Numbers(Vec<f64>),
    /// Strings, the names of items, or binary data.
    Texts(Vec<String>),
}

#[derive(Debug)]
pub(crate) struct MappingEntry {
    pub(crate) source: String,
    pub(crate) target: String,
    pub(crate) transformation: Transformation,
}

/// Reads a `<ParameterSet>`. A unit that it does not define may be defined by the description that binds it.
pub(crate) fn read_set(set: Element<'_>, outer: &Units) -> Result<Vec<Parameter>> {
    set.expect("ParameterSet")?.allow(&["Parameters", "Enumerations", "Units"])?;
    let units = Units::read(set.named("Units"))?;
    let (mut parameters, mut names, mut repeated) = (Vec::new(), HashSet::new(), Vec::new());
    for parameter in set.list("Parameters", &["Parameter"])? {
        let name = parameter.require("name")?;
        if !names.insert(name) {
            repeated.push(name);
        }
        parameter.allow(&[&Type::TAGS[..], &["Dimension"]].concat())?;
        let mut values = parameter.children().filter_map(|child| Some((child, Type::of_tag(child.tag())?)));
        let (Some((typed, of)), None) = (values.next(), values.next()) else {
            return Err(
                parameter.fault(format_args!("`{name}` needs one value, such as <ssv:Real value=\"1\"/>"))
            );
        };
        typed.allow_attributes(&["value", "unit", "name", "mime-type"])?;
        let unit = units.of(typed)?.map(|unit| unit.or_defined_in(outer));
        parameters.push(Parameter {
            name: name.to_owned(),
            span: typed.span_of("value"),
            quantity: Quantity { of: Some(of), unit, ..Quantity::default() },
            written: written(typed, of)?,
        });
    }
    // The standard forbids this, but exports from CAD do it.
    if !repeated.is_empty() {
        warn(&set.span(), format_args!("the set repeats {}; the last value holds", quoted_list(repeated)));
    }
    Ok(parameters)
}

fn written(typed: Element<'_>, of: Type) -> Result<Written> {
    if !matches!(of, Type::Real | Type::Integer | Type::Boolean) {
        let texts = std::iter::once(typed).chain(typed.named("Value")).filter_map(|own| own.get("value"));
        return Ok(Written::Texts(texts.map(str::to_owned).collect()));
    }
    let number = |text| match of {
        Type::Boolean => typed.boolean("value", text).map(f64::from),
        _ => match typed.number("value", text)? {
            number if of == Type::Integer && (number.fract() != 0.0 || number.abs() >= EXACT_INTEGERS) => {
                Err(Error::at(
                    &typed.span_of("value"),
                    format_args!("`{text}` is no whole number below 2^53"),
                ))
            }
            number => Ok(number),
        },
    };
    typed.require("value")?.split_ascii_whitespace().map(number).collect::<Result<_>>().map(Written::Numbers)
}

/// Reads an `<ssm:ParameterMapping>`.
pub(crate) fn read_mapping(mapping: Element<'_>) -> Result<Vec<MappingEntry>> {
    let mut entries = Vec::new();
    for entry in mapping.expect("ParameterMapping")?.allow(&["MappingEntry"])?.named("MappingEntry") {
        entry.allow_attributes(&["source", "target", "suppressUnitConversion"])?;
        // Tools list each possible target, with an empty source for those that are not mapped.
        let (Some(source), Some(target)) = (entry.get("source"), entry.get("target")) else {
            return Err(entry.fault("<MappingEntry> needs a `source` and a `target`"));
        };
        entries.push(MappingEntry {
            source: source.trim().to_owned(),
            target: target.trim().to_owned(),
            transformation: Transformation::read(entry)?,
        });
    }
    Ok(entries)
}

impl Parameter {
    /// How many values it has, or bytes of text.
    pub(crate) fn size(&self) -> usize {
        match &self.written {
            Written::Numbers(numbers) => numbers.len(),
            Written::Texts(texts) => texts.iter().map(String::len).sum(),
        }
    }

    pub(crate) fn of(&self) -> Option<Type> {
        self.quantity.of
    }

    /// Its value as a connector takes it.
    pub(crate) fn value_for(
        &self,
        target: &Connector,
        transformation: &Transformation,
        converter: &mut Converter,
    ) -> Result<Given> {
        let (of, wanted) = (self.quantity.of.unwrap_or(Type::Real), target.of());
        let fault = |why: String| Error::at(&self.span, format_args!("`{}` {why}", self.name));
        let value = match (&self.written, of, wanted) {
            (_, Type::Binary | Type::Clock, _) => {
                return Err(fault(format!("is of type {of}, which is not supported")));
            }
            (Written::Texts(texts), Type::String, Type::String) => match texts.as_slice() {
                [text] => transformation.check_type(Some(wanted)).map(|()| Value::Text(text.clone()))?,
                _ => return Err(fault("needs one value; arrays of strings are not supported".to_owned())),
            },
            (Written::Texts(items), Type::Enumeration, Type::Enumeration) => {
                let number = |item: &String| {
                    number_of(transformation.rename(item.trim()), &target.quantity.items, &self.span)
                };
                let numbers = Value::Numbers(items.iter().map(number).collect::<Result<_>>()?);
                numbers.after(&transformation.steps_of_numbers(wanted)?)
            }
            // Tools write whole numbers as reals too.
            (Written::Numbers(numbers), ..)
                if wanted.takes(of) || (of == Type::Real && wanted.is_whole()) =>
            {
                let steps = transformation.steps(&self.quantity, &target.quantity, converter)?;
                Value::Numbers(numbers.clone()).after(&steps)
            }
            _ => return Err(fault(format!("is of type {of}, but `{}` is of type {wanted}", target.name))),
        };
        if matches!(&value, Value::Numbers(numbers) if wanted.is_whole() && numbers.iter().any(|number| number.fract() != 0.0))
        {
            return Err(fault(format!("is no whole number, but `{}` is of type {wanted}", target.name)));
        }
        Ok(Given { value, span: self.span.clone() })
    }
}
