//! One variable of an FMU.

use std::fmt;
use std::sync::Arc;

/// The type of a variable. FMI 2's Real is [`Self::Float64`], and its Integer is [`Self::Int32`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are those of FMI 3")]
pub enum Kind {
    Float32,
    Float64,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
    String,
    Enumeration,
    Binary,
    Clock,
}

impl Kind {
    /// In the order of their declaration.
    #[rustfmt::skip]
    pub(crate) const ALL: [Self; 15] = [
        Self::Float32, Self::Float64, Self::Int8, Self::UInt8, Self::Int16, Self::UInt16, Self::Int32,
        Self::UInt32, Self::Int64, Self::UInt64, Self::Boolean, Self::String, Self::Enumeration, Self::Binary,
        Self::Clock,
    ];

    /// Whether it is a floating-point number.
    pub fn is_real(self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }

    /// Whether its values can travel as `f64`: it is a number, an enumeration or a boolean.
    pub fn is_numeric(self) -> bool {
        !matches!(self, Self::String | Self::Binary | Self::Clock)
    }

    /// The least and the greatest of its values, if they are whole numbers. Those of 64 bits are limited
    /// to what an `f64` holds exactly.
    pub fn range(self) -> Option<(f64, f64)> {
        const EXACT: f64 = ((1u64 << f64::MANTISSA_DIGITS) - 1) as f64;
        Some(match self {
            Self::Boolean => (0.0, 1.0),
            Self::Int8 => (i8::MIN.into(), i8::MAX.into()),
            Self::UInt8 => (0.0, u8::MAX.into()),
            Self::Int16 => (i16::MIN.into(), i16::MAX.into()),
            Self::UInt16 => (0.0, u16::MAX.into()),
            Self::Int32 => (i32::MIN.into(), i32::MAX.into()),
            Self::UInt32 => (0.0, u32::MAX.into()),
            Self::Int64 | Self::Enumeration => (-EXACT, EXACT),
            Self::UInt64 => (0.0, EXACT),
            _ => return None,
        })
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Float32 | Self::Float64 => "real",
            Self::Boolean => "boolean",
            Self::String => "string",
            Self::Enumeration => "enumeration",
            Self::Binary => "binary",
            Self::Clock => "clock",
            _ => "integer",
        })
    }
}

/// What a variable is to the world outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Causality {
    /// The importer writes it.
    Input,
    /// It is meant to be read.
    Output,
    /// The importer may set it before the run.
    Parameter,
    /// A parameter that may decide the sizes of arrays.
    StructuralParameter,
    /// A constant that follows from the parameters.
    CalculatedParameter,
    /// Anything else that the FMU computes, or an alias.
    Local,
    /// Time.
    Independent,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Dimension {
    Fixed(usize),
    /// The reference of the variable that holds the length, and its start value.
    Parameter(u32, usize),
}

/// When a time-based input clock ticks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Timing {
    /// At `shift` after the start, and then every `interval`.
    Periodic {
        /// If the description does not give it, the FMU is asked for both.
        interval: Option<f64>,
        /// The time from the start to the first tick.
        shift: f64,
        /// Whether the FMU may name another interval at an event.
        is_tunable: bool,
    },
    /// At each tick, the FMU names the time until the next.
    Changing,
    /// At any event, the FMU may name the time until the next tick.
    Countdown,
}

/// A scalar or an array.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// Its name, which may hold any character.
    pub name: String,
    /// What it means; may be empty.
    pub summary: String,
    /// Its type.
    pub kind: Kind,
    /// Its role.
    pub causality: Causality,
    /// Whether it may change between events.
    pub is_continuous: bool,
    /// Whether it may be given a value before the run.
    pub is_settable: bool,
    /// Whether it has a value only when a clock ticks.
    pub is_clocked: bool,
    /// The time-based clocks among those, by their numbers.
    pub clocks: Vec<usize>,
    /// When it ticks, if it is a time-based input clock.
    pub timing: Option<Timing>,
    /// Whether the standard lets it be read during initialization.
    pub is_known_initially: bool,
    /// Its unit; may be empty.
    pub unit: String,
    /// Its start value, as written; may be empty.
    pub start: String,
    /// The least and the greatest value for which the model is valid.
    pub bounds: (f64, f64),
    /// The name and value of each item, if it is an enumeration.
    pub items: Arc<[(String, f64)]>,
    /// The length of each dimension; empty for a scalar.
    pub shape: Vec<usize>,
    /// The variables that it depends on with no delay, unless that is not declared and may be all.
    pub needs: Option<Vec<usize>>,
    pub(crate) reference: u32,
    pub(super) dimensions: Vec<Dimension>,
}

impl Variable {
    /// How many values it has.
    pub fn size(&self) -> usize {
        self.shape.iter().fold(1, |size, &length| size.saturating_mul(length))
    }

    /// The name of one of its values, which are in row-major order: `A[1,2]` is the second of a matrix.
    pub fn element_name(&self, mut element: usize) -> String {
        if self.shape.is_empty() {
            return self.name.clone();
        }
        let mut indices = Vec::new();
        for length in self.shape.iter().rev() {
            indices.insert(0, (element % length + 1).to_string());
            element /= length;
        }
        format!("{}[{}]", self.name, indices.join(","))
    }

    /// Why it cannot take a value, in words that follow its name.
    pub fn objection(&self, value: f64) -> Option<String> {
        let (least, greatest) = self.kind.range()?;
        if !self.items.is_empty() && !self.items.iter().any(|item| item.1 == value) {
            let items: Vec<_> = self.items.iter().map(|(name, value)| format!("{value} ({name})")).collect();
            return Some(format!("is one of {}, and cannot be {value}", items.join(", ")));
        }
        (value.fract() != 0.0 || !(least..=greatest).contains(&value))
            .then(|| format!("is a whole number from {least} to {greatest}, and cannot be {value}"))
    }
}
