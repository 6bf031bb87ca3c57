//! Type expressions, and initialisers, which follow their shape.

use std::sync::Arc;

use super::context::{Compiler, declared_twice};
use crate::error::{Error, Result};
use crate::limits;
use crate::program::{Expr, Field, Range, Type};
use crate::symbols::{Place, Symbol};
use crate::syntax::ast::{self, Declarator, Dimension, ExprKind, Initialiser, Qualifiers, TypeKind};

fn within_limits(kind: Type) -> Result<Type> {
    if kind.depth() > limits::NESTING {
        return Err(Error::limit(format!(
            "the type's nesting exceeds the limit of {} levels",
            limits::NESTING
        )));
    }
    if kind.extent() > limits::CELLS {
        return Err(Error::limit(format!("the type's size exceeds the limit of {} integers", limits::CELLS)));
    }
    Ok(kind)
}

impl Compiler<'_> {
    /// The type, and its qualifiers together with those of the type name that it uses.
    pub(super) fn base_type(&mut self, base: &ast::Type) -> Result<(Type, Qualifiers)> {
        self.qualified_type(base).map_err(|error| error.on_line(base.line))
    }

    fn qualified_type(&mut self, base: &ast::Type) -> Result<(Type, Qualifiers)> {
        let mut qualifiers = base.qualifiers;
        let kind = match &base.kind {
            // UPPAAL gives the default range to variables only.
            TypeKind::Int => Type::Int(if qualifiers.constant { Range::FULL } else { Range::INT }),
            // The range may be empty, as that of the faulty nodes is in a run without any.
            TypeKind::Bounded(low, high) => {
                Type::Int(Range { low: self.constant(low)?, high: self.constant(high)? })
            }
            TypeKind::Scalar(size) => Type::Int(self.indices_below(size)?),
            TypeKind::Bool => Type::Bool,
            TypeKind::Clock => Type::Clock,
            TypeKind::Channel => Type::Channel { urgent: false, broadcast: false },
            TypeKind::Void => Type::Void,
            TypeKind::Struct(fields) => self.struct_type(fields)?,
            TypeKind::Named(name) => {
                let Symbol::Type(kind, named) = self.lookup(name)? else {
                    return Err(Error::input(format!("`{name}` is not a type")));
                };
                qualifiers.constant |= named.constant;
                qualifiers.meta |= named.meta;
                kind
            }
        };
        match kind {
            Type::Channel { urgent, broadcast } => {
                let (urgent, broadcast) = (urgent || qualifiers.urgent, broadcast || qualifiers.broadcast);
                Ok((Type::Channel { urgent, broadcast }, qualifiers))
            }
            _ if qualifiers.urgent || qualifiers.broadcast => {
                Err(Error::input("only a channel can be `urgent` or `broadcast`"))
            }
            Type::Clock if qualifiers.constant || qualifiers.meta => {
                Err(Error::input("a clock cannot be `const` or `meta`"))
            }
            kind => Ok((kind, qualifiers)),
        }
    }

    fn struct_type(&mut self, groups: &[ast::Variables]) -> Result<Type> {
        let mut fields: Vec<Field> = Vec::new();
        for group in groups {
            let (base, _) = self.base_type(&group.base)?;
            for declarator in &group.declarators {
                if fields.iter().any(|field| field.name == declarator.name) {
                    return Err(declared_twice(&declarator.name).on_line(declarator.line));
                }
                fields.push(Field {
                    name: declarator.name.clone(),
                    kind: self.declared_type(&base, declarator)?,
                });
            }
        }
        within_limits(Type::Struct(fields.into()))
    }

    /// `base` with the declarator's array dimensions.
    pub(super) fn declared_type(&mut self, base: &Type, declarator: &Declarator) -> Result<Type> {
        let kind = match base {
            Type::Void => Err(Error::input(format!("`{}` cannot be `void`", declarator.name))),
            _ => declarator.dimensions.iter().rev().try_fold(base.clone(), |element, dimension| {
                within_limits(Type::Array { element: Arc::new(element), indices: self.indices(dimension)? })
            }),
        };
        kind.map_err(|error| error.on_line(declarator.line))
    }

    fn indices(&mut self, dimension: &Dimension) -> Result<Range> {
        match dimension {
            Dimension::Domain(domain) => self.domain(domain),
            Dimension::Size(size) => match &size.kind {
                ExprKind::Name(name) if matches!(self.find(name), Some(Symbol::Type(..))) => {
                    let kind = TypeKind::Named(name.clone());
                    self.domain(&ast::Type { qualifiers: Qualifiers::default(), kind, line: size.line })
                }
                _ => self.indices_below(size),
            },
        }
    }

    fn indices_below(&mut self, size: &ast::Expr) -> Result<Range> {
        match self.constant(size)? {
            size @ 0.. => Ok(Range { low: 0, high: size - 1 }),
            size => Err(Error::input(format!("a size cannot be negative, but this is {size}"))),
        }
    }

    /// The values of a type that is selected from, quantified over or used as an index.
    pub(super) fn domain(&mut self, domain: &ast::Type) -> Result<Range> {
        let (kind, _) = self.base_type(domain)?;
        let cause = || format!("expected a bounded integer or scalar type, found {kind}");
        kind.range().ok_or_else(|| Error::input(cause()).on_line(domain.line))
    }

    /// The assignments that give `place` its first value.
    pub(super) fn initialise(&mut self, place: &Place, initialiser: &Initialiser) -> Result<Expr> {
        if matches!(place.kind, Type::Clock | Type::Channel { .. }) {
            return Err(Error::unsupported("initial values for channels, or other than 0 for clocks,"));
        }
        let items = match initialiser {
            Initialiser::Value(value) => {
                return self.store(place.clone(), value).map_err(|error| error.on_line(value.line));
            }
            Initialiser::List(items) => items,
        };
        let kinds: Vec<&Type> = match &place.kind {
            Type::Array { element, indices } => vec![element; indices.count()],
            Type::Struct(fields) => fields.iter().map(|field| &field.kind).collect(),
            kind => {
                return Err(Error::input(format!("`{}` needs a single {kind} here, not a list", place.name)));
            }
        };
        if kinds.len() != items.len() {
            let (name, wanted, given) = (&place.name, kinds.len(), items.len());
            return Err(Error::input(format!(
                "the initialiser of `{name}` has {given} values, where {wanted} are needed"
            )));
        }
        let mut offset = 0;
        let assignments = kinds.into_iter().zip(items).map(|(kind, item)| {
            let part =
                Place { address: place.address.clone().offset(offset), kind: kind.clone(), ..place.clone() };
            offset += kind.size();
            self.initialise(&part, item)
        });
        assignments.collect::<Result<_>>().map(Expr::Sequence)
    }
}
