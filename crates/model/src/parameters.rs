//! A file's constants, and the expressions that may use nothing else.

use std::collections::HashMap;
use std::rc::Rc;

use hybridge_equations::describe_nan;
use hybridge_expr::{Graph, Origin};
use hybridge_protocol::Side;
use hybridge_text::cycle_text;

use crate::error::{ModelError, Result};
use crate::lower::{Access, Context, Mention, Type, Typed, Types, lower};
use crate::syntax::{Kind, Parsed, Quantity, RESERVED, is_name};
use crate::text::{Entry, Item, Text};
use crate::time::{Time, Unit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Constant {
    pub(crate) value: f64,
    pub(crate) of: Type,
}

/// Where a parameter's value comes from, if not from its own file.
pub(crate) enum Override {
    /// From the file that uses this one as a part.
    Value(Constant),
    /// From `--set`.
    Text(Text),
}

#[derive(Clone, Debug)]
pub(crate) struct Parameters {
    /// Shared, since the parameters are cloned for each part that the file uses.
    values: Rc<HashMap<String, Constant>>,
    /// The unit of the file's bare times.
    pub(crate) time_unit: Unit,
}

/// Refuses a name that no expression could refer to.
pub(crate) fn check_name(name: &Text) -> Result<()> {
    let text = &name.text;
    if is_name(text) {
        Ok(())
    } else if RESERVED.contains(&text.as_str()) {
        Err(ModelError::at(&name.span, format_args!("the name `{text}` is reserved")))
    } else {
        Err(ModelError::at(&name.span, format_args!("`{text}` cannot be a name"))
            .help("a name starts with a letter or `_`, and goes on with letters, digits and `_`"))
    }
}

/// A parameter that is still to be evaluated.
struct Formula<'a> {
    name: &'a Text,
    quantity: Parsed<Quantity>,
}

impl Parameters {
    /// Evaluates a `[parameters]` table, in the order of its dependencies.
    pub(crate) fn new(
        entries: &[Entry],
        time_unit: Unit,
        mut overrides: impl FnMut(&str) -> Option<Override>,
    ) -> Result<Self> {
        let mut parameters = Self { values: Rc::default(), time_unit };
        let mut formulas = Vec::new();
        for Entry { key, item } in entries {
            check_name(key)?;
            // Parsed even if it is overridden, so that an override does not hide a fault in the file.
            let default = Parsed::quantity(item)?;
            match overrides(&key.text) {
                Some(Override::Value(constant)) => {
                    Rc::make_mut(&mut parameters.values).insert(key.text.clone(), constant);
                }
                Some(Override::Text(text)) => {
                    formulas.push(Formula { name: key, quantity: Parsed::of_text(text)? })
                }
                None => formulas.push(Formula { name: key, quantity: default }),
            }
        }
        let places: HashMap<&str, usize> =
            formulas.iter().map(|formula| formula.name.text.as_str()).zip(0..).collect();
        let place =
            |kind: &Kind| if let Kind::Name(name) = kind { places.get(name.as_str()).copied() } else { None };
        let sorted = hybridge_expr::sort(formulas.len(), |at| {
            formulas[at].quantity.tree.amount.iter().filter_map(|term| place(&term.kind)).collect()
        });
        if let Some(cycle) = sorted.cycle {
            let path = cycle_text(cycle.iter().map(|&at| formulas[at].name.text.as_str()));
            return Err(ModelError::at(
                &formulas[cycle[0]].name.span,
                format_args!("the parameters need each other: {path}"),
            ));
        }
        for Formula { name, quantity } in sorted.order.iter().map(|&at| &formulas[at]) {
            // A slip may be for any parameter of the table, evaluated yet or not.
            let mut names = entries.iter().map(|entry| entry.key.text.as_str());
            let constant = parameters.convert(quantity, &mut names)?;
            Rc::make_mut(&mut parameters.values).insert(name.text.clone(), constant);
        }
        Ok(parameters)
    }

    pub(crate) fn get(&self, name: &str) -> Option<Constant> {
        self.values.get(name).copied()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.values.keys().map(String::as_str)
    }

    /// Evaluates a constant. A time with a unit becomes a number of the file's unit.
    pub(crate) fn constant(&self, item: &Item) -> Result<Constant> {
        self.convert(&Parsed::quantity(item)?, &mut self.names())
    }

    pub(crate) fn real(&self, item: &Item) -> Result<f64> {
        match self.constant(item)? {
            Constant { value, of: Type::Real } if value.is_finite() => Ok(value),
            Constant { of: Type::Real, .. } => Err(ModelError::at(&item.span, "expected a finite number")),
            _ => Err(ModelError::at(&item.span, "expected a number, but this is a boolean")),
        }
    }

    pub(crate) fn time(&self, item: &Item) -> Result<Time> {
        self.time_of(&Parsed::quantity(item)?, false)
    }

    /// Evaluates a time, or if `may_be_frequency`, perhaps the period of a frequency.
    pub(crate) fn time_of(&self, quantity: &Parsed<Quantity>, may_be_frequency: bool) -> Result<Time> {
        let unit = self.unit_of(&quantity.text, &quantity.tree, may_be_frequency)?;
        Time::new(
            self.evaluate(quantity, Some(Type::Real), &mut self.names())?.value,
            unit,
            quantity.span().clone(),
        )
    }

    /// The unit that a quantity is written with, or else the file's.
    pub(crate) fn unit_of(&self, text: &Text, quantity: &Quantity, may_be_frequency: bool) -> Result<Unit> {
        match quantity.unit {
            Some(unit) if unit.is_frequency && !may_be_frequency => {
                Err(ModelError::at(&text.part(quantity.range.clone()), "only `every` takes a frequency"))
            }
            unit => Ok(unit.unwrap_or(self.time_unit)),
        }
    }

    /// Evaluates a quantity as a number of the file's unit. `names` is what to suggest for a slip.
    fn convert(
        &self,
        quantity: &Parsed<Quantity>,
        names: &mut dyn Iterator<Item = &str>,
    ) -> Result<Constant> {
        let unit = self.unit_of(&quantity.text, &quantity.tree, false)?;
        let constant = self.evaluate(quantity, quantity.tree.unit.map(|_| Type::Real), names)?;
        let value = if unit == self.time_unit {
            constant.value
        } else {
            unit.in_units_of(constant.value, self.time_unit)
        };
        Ok(Constant { value, ..constant })
    }

    /// Evaluates a quantity's amount, with no regard to its unit. With no type `wanted`, the type is
    /// inferred.
    fn evaluate(
        &self,
        quantity: &Parsed<Quantity>,
        wanted: Option<Type>,
        names: &mut dyn Iterator<Item = &str>,
    ) -> Result<Constant> {
        let mut context =
            Constants { parameters: self, names, graph: Graph::default(), types: Types::default() };
        let of = wanted.unwrap_or_else(|| context.types.open());
        let node = lower(&mut context, &quantity.text, &quantity.tree.amount, of)?;
        // Parameters are constants of the graph, so it has no leaf, and the closures are never called.
        match context.graph.origins_of_nan(node, |_| f64::NAN).first() {
            Some(&Origin::Op(op, operands)) => {
                Err(ModelError::at(quantity.span(), describe_nan(op, operands)))
            }
            _ => Ok(Constant {
                value: context.graph.evaluate(&[node], |_| f64::NAN)[0],
                of: context.types.resolve(of),
            }),
        }
    }
}

/// The table that holds a side's half of a file.
pub(crate) fn half_key(side: Side) -> &'static str {
    match side {
        Side::Discrete => "discrete",
        Side::Continuous => "continuous",
    }
}

/// The context of an expression that may use only parameters.
struct Constants<'a, 'n> {
    parameters: &'a Parameters,
    /// What to suggest for a slip.
    names: &'a mut dyn Iterator<Item = &'n str>,
    graph: Graph,
    types: Types,
}

impl Context for Constants<'_, '_> {
    fn parts(&mut self) -> (&mut Graph, &mut Types) {
        (&mut self.graph, &mut self.types)
    }

    fn lookup(&mut self, mention: &Mention<'_>, access: Access) -> Result<Typed> {
        match self.parameters.get(mention.name).filter(|_| access == Access::Value) {
            Some(Constant { value, of }) => Ok((self.graph.constant(value), of)),
            None => Err(mention
                .fault(format_args!(
                    "`{}` is no parameter, and only parameters may be used here",
                    mention.name
                ))
                .suggest(mention.name, &mut *self.names)),
        }
    }
}
