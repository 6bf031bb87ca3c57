//! Types, and how they lie in cells.

use std::fmt;
use std::sync::Arc;

/// The integers from `low` to `high`, both included. There are none if `high` is below `low`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Range {
    pub low: i32,
    pub high: i32,
}

impl Range {
    /// The range of a plain `int` in UPPAAL.
    pub(crate) const INT: Self = Self { low: -32_768, high: 32_767 };
    pub(crate) const BOOL: Self = Self { low: 0, high: 1 };
    pub(crate) const FULL: Self = Self { low: i32::MIN, high: i32::MAX };

    pub(crate) fn only(value: i32) -> Self {
        Self { low: value, high: value }
    }

    pub(crate) fn contains(self, value: i32) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub(crate) fn count(self) -> usize {
        (i64::from(self.high) - i64::from(self.low) + 1).max(0) as usize
    }

    pub(crate) fn values(self) -> std::ops::RangeInclusive<i32> {
        self.low..=self.high
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The part within `outer`, or the nearest end of `outer` if there is none. The result is never empty.
    pub(crate) fn within(self, outer: Self) -> Self {
        let clamp = |value: i32| value.min(outer.high).max(outer.low);
        Self { low: clamp(self.low), high: clamp(self.high) }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "[{},{}]", self.low, self.high)
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Type {
    Int(Range),
    Bool,
    Clock,
    Channel { urgent: bool, broadcast: bool },
    Array { element: Arc<Type>, indices: Range },
    Struct(Arc<[Field]>),
    Void,
}

#[derive(Debug)]
pub(crate) struct Field {
    pub name: String,
    pub kind: Type,
}

impl Type {
    /// The number of cells.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Array { element, indices } => element.size() * indices.count(),
            Self::Struct(fields) => fields.iter().map(|field| field.kind.size()).sum(),
            _ => 1,
        }
    }

    /// The number of cells if each empty array had one element. It bounds the work of going through the type.
    pub(crate) fn extent(&self) -> usize {
        match self {
            Self::Array { element, indices } => element.extent() * indices.count().max(1),
            Self::Struct(fields) => fields.iter().map(|field| field.kind.extent()).sum(),
            _ => 1,
        }
    }

    pub(crate) fn depth(&self) -> u32 {
        match self {
            Self::Array { element, .. } => element.depth() + 1,
            Self::Struct(fields) => fields.iter().map(|field| field.kind.depth()).max().unwrap_or(0) + 1,
            _ => 1,
        }
    }

    pub(crate) fn is_aggregate(&self) -> bool {
        matches!(self, Self::Array { .. } | Self::Struct(_))
    }

    /// The values of an integer or boolean type.
    pub(crate) fn range(&self) -> Option<Range> {
        match self {
            Self::Int(range) => Some(*range),
            Self::Bool => Some(Range::BOOL),
            _ => None,
        }
    }

    /// The type of each cell, in order.
    pub(crate) fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Array { element, indices } => element.leaves().repeat(indices.count()),
            Self::Struct(fields) => fields.iter().flat_map(|field| field.kind.leaves()).collect(),
            leaf => vec![leaf],
        }
    }

    /// The range of each cell, unless one is a clock or a channel.
    pub(crate) fn ranges(&self) -> Option<Vec<Range>> {
        self.leaves().into_iter().map(Self::range).collect()
    }

    /// For each channel in the type, whether it is urgent and whether it is broadcast.
    pub(crate) fn channels(&self) -> Vec<(bool, bool)> {
        let marks = |leaf: &Self| match *leaf {
            Self::Channel { urgent, broadcast } => Some((urgent, broadcast)),
            _ => None,
        };
        self.leaves().into_iter().filter_map(marks).collect()
    }

    /// The name of each cell of a variable called `name`, such as `name[1].field`.
    pub(crate) fn cell_names(&self, name: &str) -> Vec<String> {
        match self {
            Self::Array { element, indices } => {
                indices.values().flat_map(|index| element.cell_names(&format!("{name}[{index}]"))).collect()
            }
            Self::Struct(fields) => fields
                .iter()
                .flat_map(|field| field.kind.cell_names(&format!("{name}.{}", field.name)))
                .collect(),
            _ => vec![name.to_owned()],
        }
    }

    /// Whether a value of type `given` may stand where this type is wanted. Ranges are checked at run time.
    pub(crate) fn accepts(&self, given: &Self) -> bool {
        match (self, given) {
            (Self::Int(_) | Self::Bool, Self::Int(_) | Self::Bool) | (Self::Clock, Self::Clock) => true,
            // A channel behaves as it was declared. On a parameter, `urgent` and `broadcast` only promise that
            // the template keeps to the limits of such a channel, so UPPAAL lets a freer channel stand in.
            // The checker also takes a channel that has all the parameter's marks. That leaves one misfit.
            (
                Self::Channel { urgent: false, broadcast: true },
                Self::Channel { urgent: true, broadcast: false },
            ) => false,
            (Self::Channel { .. }, Self::Channel { .. }) => true,
            (Self::Array { element, indices }, Self::Array { element: other, indices: others }) => {
                indices.count() == others.count() && element.accepts(other)
            }
            (Self::Struct(fields), Self::Struct(others)) => {
                let alike = |(field, other): (&Field, &Field)| {
                    field.name == other.name && field.kind.accepts(&other.kind)
                };
                fields.len() == others.len() && fields.iter().zip(others.iter()).all(alike)
            }
            _ => false,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(Range::INT | Range::FULL) => out.write_str("int"),
            Self::Int(range) => write!(out, "int{range}"),
            Self::Bool => out.write_str("bool"),
            Self::Clock => out.write_str("clock"),
            Self::Channel { urgent, broadcast } => {
                let urgent = if *urgent { "urgent " } else { "" };
                write!(out, "{urgent}{}chan", if *broadcast { "broadcast " } else { "" })
            }
            Self::Array { element, indices } => write!(out, "array of {} {element}", indices.count()),
            Self::Struct(fields) => {
                let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
                write!(out, "struct {{ {} }}", names.join(", "))
            }
            Self::Void => out.write_str("void"),
        }
    }
}
