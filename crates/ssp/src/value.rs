//! Values, and what happens to them on their way from one connector to the next.

use std::fmt;
use std::rc::Rc;

use hybridge_fmi::Kind;

/// The type of a connector or a parameter, whatever its width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are those of the standard")]
pub enum Type {
    Real,
    Integer,
    Boolean,
    Enumeration,
    String,
    Binary,
    Clock,
}

impl Type {
    /// The tags that name a type.
    #[rustfmt::skip]
    pub(crate) const TAGS: [&str; 17] = [
        "Real", "Float64", "Float32", "Integer", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32", "Int64",
        "UInt64", "Boolean", "Enumeration", "String", "Binary", "Clock",
    ];

    pub(crate) fn of_tag(tag: &str) -> Option<Self> {
        Some(match tag {
            "Real" | "Float64" | "Float32" => Self::Real,
            "Boolean" => Self::Boolean,
            "Enumeration" => Self::Enumeration,
            "String" => Self::String,
            "Binary" => Self::Binary,
            "Clock" => Self::Clock,
            _ if Self::TAGS.contains(&tag) => Self::Integer,
            _ => return None,
        })
    }

    pub(crate) fn of_kind(kind: Kind) -> Self {
        match kind {
            Kind::Boolean => Self::Boolean,
            Kind::Enumeration => Self::Enumeration,
            Kind::String => Self::String,
            Kind::Binary => Self::Binary,
            Kind::Clock => Self::Clock,
            _ if kind.is_real() => Self::Real,
            _ => Self::Integer,
        }
    }

    /// Whether it is an integer or an enumeration.
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Integer | Self::Enumeration)
    }

    /// Whether a connector of this type takes the values of another with nothing lost.
    pub(crate) fn takes(self, source: Self) -> bool {
        self == source || (source.is_whole() && (self.is_whole() || self == Self::Real))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The name and the value of each item of an enumeration.
pub(crate) type Items = std::sync::Arc<[(String, f64)]>;

/// The value of a parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// One number, or an array in row-major order. A boolean is 0 or 1.
    Numbers(Vec<f64>),
    /// A string.
    Text(String),
}

impl Value {
    pub(crate) fn after(mut self, steps: &[Step]) -> Self {
        if let Self::Numbers(numbers) = &mut self {
            for number in numbers {
                *number = steps.iter().fold(*number, |number, step| step.apply(number));
            }
        }
        self
    }
}

/// A unit conversion, or a transformation.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// `factor * x + offset`.
    #[expect(missing_docs, reason = "the formula defines them")]
    Linear { factor: f64, offset: f64 },
    /// Replaces the first of each pair by the second, and keeps any other integer.
    Integers(Rc<[(f64, f64)]>),
    /// What false becomes, and what true becomes.
    Booleans([bool; 2]),
}

impl Step {
    fn apply(&self, value: f64) -> f64 {
        match self {
            Self::Linear { factor, offset } => factor * value + offset,
            Self::Integers(pairs) => pairs.iter().find(|pair| pair.0 == value).map_or(value, |pair| pair.1),
            Self::Booleans(results) => f64::from(results[usize::from(value != 0.0)]),
        }
    }
}
