//! Reads `[continuous]` from a file and its parts: first all names, and then all expressions.

mod events;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use hybridge_equations::{Automaton, Equation, Equations, Formula, bank};
use hybridge_expr::Op;
use hybridge_protocol::PortKind;

use super::fmu::{FmuPart, SystemPart};
use super::names::{Names, Place, event_in_equation};
use super::tables::Tables;
use super::{ContinuousHalf, limits, settings};
use crate::error::{ModelError, Result};
use crate::half::{Half, place_of};
use crate::lower::{Type, lower};
use crate::run_table::RunTable;
use crate::scope::Scope;
use crate::syntax::{Binary, Expression, Kind, Parsed};
use crate::text::{Entry, Item, Table, Text};

#[rustfmt::skip]
const KEYS: [&str; 15] = [
    "states", "signals", "unknowns", "events", "modes", "initial", "parts", "tables", "exports",
    "solver", "rtol", "atol", "step", "max_step", "sliding",
];

/// One use of a file that has a continuous half. Its number is also that of its automaton.
#[derive(Clone, Copy)]
struct Unit<'a> {
    number: usize,
    scope: &'a Scope,
    table: &'a Table,
}

impl<'a> Unit<'a> {
    /// The names under a key. A signal may also be defined by every mode, and nowhere else.
    fn declared(self, key: &str) -> Result<Vec<&'a Text>> {
        let mut names: Vec<&Text> = self.table.entries_of(key)?.iter().map(|entry| &entry.key).collect();
        if key == "signals" {
            let (modes, mut counts) = (self.table.entries_of("modes")?, HashMap::new());
            let usual: HashSet<&str> = names.iter().map(|name| name.text.as_str()).collect();
            for mode in modes {
                for Entry { key: name, .. } in mode.item.table()?.entries_of(key)? {
                    let count = counts.entry(name.text.as_str()).or_insert(0);
                    *count += 1;
                    names.extend(
                        (*count == modes.len() && !usual.contains(name.text.as_str())).then_some(name),
                    );
                }
            }
        }
        Ok(names)
    }
}

struct Reader {
    half: Half,
    equations: Equations,
    tables: Tables,
}

impl ContinuousHalf {
    pub(crate) fn read(
        scopes: &[Rc<Scope>],
        mut fmus: Vec<FmuPart>,
        mut systems: Vec<SystemPart>,
        run: RunTable,
    ) -> Result<Self> {
        let mut units = Vec::new();
        for scope in scopes {
            if let Some(table) = scope.file.root.table("continuous")? {
                units.push(Unit { number: units.len(), scope, table: table.allow(&KEYS)? });
            }
        }
        let solver = settings::read(&scopes[0], &run.name)?;
        let mut reader =
            Reader { half: Half::default(), equations: Equations::default(), tables: Tables::default() };
        reader.equations.stops_at_sliding = settings::stops_at_sliding(&scopes[0])?;
        let variables = reader.declare(&units, &mut fmus, &mut systems)?;
        for &unit in &units {
            reader.equations_of(unit)?;
            reader.unknowns_of(unit)?;
            reader.modes_of(unit)?;
            for entry in unit.table.entries_of("events")? {
                let place = reader.symbol(unit, &entry.key) - reader.equations.first_event();
                reader.equations.events[place] = reader.event(unit, entry.item.table()?)?;
            }
            reader.narrow_exports(unit)?;
        }
        let mut plant =
            Self { half: reader.half, equations: reader.equations, fmus, systems, variables, run, solver };
        plant.wire_fmus()?;
        plant.wire_systems()?;
        plant.half.finish(scopes)?;
        plant.meet(&[])?;
        plant.copy_symbols();
        plant.copy_parts();
        plant.check_formulas()?;
        plant.equations.check_loops().map_err(ModelError::of_equations)?;
        plant.equations.warn_of_events();
        Ok(plant)
    }

    /// Each state must have a derivative in each mode, and no equation may read an event.
    fn check_formulas(&self) -> Result<()> {
        let equations = &self.equations;
        for (symbol, equation) in equations.derivatives.iter().enumerate() {
            let modes = equations.automata[equation.automaton].modes.len();
            if equation.usual.is_none() && (modes == 0 || equation.by_mode.len() < modes) {
                let message = format_args!("the state `{}` has no `der`", equations.name(symbol));
                return Err(ModelError::at(&self.half.symbols[symbol].span, message));
            }
        }
        let inputs = &equations.symbols[equations.first_input()..];
        if !inputs.iter().any(|input| input.is_event) {
            return Ok(());
        }
        let delayed = equations.delays.iter().map(|delay| &delay.source);
        for formula in
            equations.derivatives.iter().chain(&equations.signals).flat_map(Equation::formulas).chain(delayed)
        {
            let mut read = equations.graph.leaves(&[formula.node], bank::INPUT).into_iter();
            if let Some(input) = read.find(|&input| inputs[input].is_event) {
                return Err(event_in_equation(&inputs[input].name, |message| {
                    ModelError::at(&formula.span, message)
                }));
            }
        }
        Ok(())
    }
}

impl Reader {
    /// Defines the symbols in the order that the equations want. Returns the variable of each FMU's value.
    fn declare(
        &mut self,
        units: &[Unit<'_>],
        fmus: &mut [FmuPart],
        systems: &mut [SystemPart],
    ) -> Result<Vec<usize>> {
        let Self { half, equations, tables } = self;
        for unit in units {
            for name in unit.declared("states")? {
                half.define(unit.scope, name, PortKind::Signal, Some(Type::Real))?;
                equations.derivatives.push(Equation { automaton: unit.number, ..Equation::default() });
            }
        }
        for unit in units {
            for name in unit.declared("signals")? {
                let of = half.types.open();
                half.define(unit.scope, name, PortKind::Signal, Some(of))?;
                equations.signals.push(Equation { automaton: unit.number, ..Equation::default() });
            }
            for name in unit.declared("unknowns")? {
                half.define(unit.scope, name, PortKind::Signal, Some(Type::Real))?;
                equations.signals.push(Equation { automaton: unit.number, ..Equation::default() });
            }
        }
        for system in systems {
            system.declare(half, equations, fmus)?;
        }
        let mut variables = Vec::new();
        for (number, part) in fmus.iter_mut().enumerate() {
            part.declare(number, half, &mut equations.part_values, &mut variables)?;
        }
        for unit in units {
            for name in unit.declared("events")? {
                half.define(unit.scope, name, PortKind::Event, None)?;
                equations.events.push(Self::placeholder(&mut equations.graph, name));
            }
        }
        for unit in units {
            equations.automata.push(automaton(*unit)?);
            for entry in unit.table.entries_of("tables")? {
                tables.add(&mut equations.graph, unit.scope, entry)?;
                let name = unit.scope.full_name(&entry.key)?;
                equations.table_names.entry(tables.by_name[&name].values()).or_insert(name);
            }
        }
        Ok(variables)
    }

    /// The symbol that a unit has declared under this name.
    fn symbol(&self, unit: Unit<'_>, name: &Text) -> usize {
        self.half.find(&format!("{}{}", unit.scope.prefix, name.text)).expect("all names have been declared")
    }

    fn equations_of(&mut self, unit: Unit<'_>) -> Result<()> {
        for Entry { key, item } in unit.table.entries_of("states")? {
            let table = item
                .table()
                .map_err(|fault| fault.help("write `x = { init = 0, der = \"…\" }`"))?
                .allow(&["init", "der", "min", "max"])?;
            let (symbol, initial) =
                (self.symbol(unit, key), unit.scope.parameters.real(table.require("init")?)?);
            self.equations.initial_state.push(initial);
            self.equations.limits.extend(limits::read(unit.scope, table, symbol, initial)?);
            self.equations.derivatives[symbol].usual =
                table.get("der").map(|item| self.right_side(unit, symbol, item)).transpose()?;
        }
        for Entry { key, item } in unit.table.entries_of("signals")? {
            let symbol = self.symbol(unit, key);
            let place = symbol - self.equations.first_signal();
            self.equations.signals[place].usual = Some(self.right_side(unit, symbol, item)?);
        }
        Ok(())
    }

    fn unknowns_of(&mut self, unit: Unit<'_>) -> Result<()> {
        for Entry { key, item } in unit.table.entries_of("unknowns")? {
            let table = item
                .table()
                .map_err(|fault| fault.help("write `y = { guess = 0, equation = \"… == …\" }`"))?
                .allow(&["guess", "equation"])?;
            let guess = unit.scope.parameters.real(table.require("guess")?)?;
            let residual = self.residual(unit, table.require("equation")?)?;
            let place = self.symbol(unit, key) - self.equations.first_signal();
            self.equations.signals[place].guess = Some(guess);
            self.equations.signals[place].usual = Some(residual);
        }
        Ok(())
    }

    /// The difference between the two sides of an equation.
    fn residual(&mut self, unit: Unit<'_>, item: &Item) -> Result<Formula> {
        let mut parsed = Parsed::expression(item)?;
        match parsed.tree.last_mut().map(|term| &mut term.kind) {
            Some(Kind::Binary(operator @ Binary::Equal)) => *operator = Binary::Subtract,
            _ => {
                let fault =
                    ModelError::at(parsed.span(), "an `equation` has two sides, with `==` between them");
                return Err(fault.help(
                    "write `… == 0` for a residual, and put an `if` in brackets: `(if c then a else b) == 0`",
                ));
            }
        }
        self.formula(unit, Place::Equation, &parsed, Type::Real)
    }

    fn modes_of(&mut self, unit: Unit<'_>) -> Result<()> {
        let modes = unit.table.entries_of("modes")?;
        if modes.is_empty() {
            return Ok(());
        }
        let texts = |names: Vec<&Text>| names.iter().map(|name| name.text.clone()).collect::<Vec<_>>();
        let (states, signals) = (texts(unit.declared("states")?), texts(unit.declared("signals")?));
        for (mode, entry) in modes.iter().enumerate() {
            let table = entry.item.table()?.allow(&["der", "signals"])?;
            for (key, declared, what) in [("der", &states, "state"), ("signals", &signals, "signal")] {
                for Entry { key: name, item } in table.entries_of(key)? {
                    place_of(name, declared, what)?;
                    let symbol = self.symbol(unit, name);
                    let formula = self.right_side(unit, symbol, item)?;
                    let Equations { derivatives, signals, .. } = &mut self.equations;
                    let equation = if symbol < derivatives.len() {
                        &mut derivatives[symbol]
                    } else {
                        &mut signals[symbol - derivatives.len()]
                    };
                    equation.by_mode.push((mode, formula));
                }
            }
        }
        Ok(())
    }

    /// The formula for a derivative or a signal. A derivative is converted to the top file's unit of time.
    fn right_side(&mut self, unit: Unit<'_>, symbol: usize, item: &Item) -> Result<Formula> {
        let of = self.half.symbols[symbol].of.unwrap_or(Type::Real);
        let mut formula = self.formula(unit, Place::Equation, &Parsed::expression(item)?, of)?;
        if symbol < self.equations.first_signal() {
            let factor = self.equations.graph.constant(unit.scope.time_factor());
            formula.node = self.equations.graph.apply(Op::Mul, &[formula.node, factor]);
        }
        Ok(formula)
    }

    fn formula(
        &mut self,
        unit: Unit<'_>,
        place: Place,
        parsed: &Parsed<Expression>,
        of: Type,
    ) -> Result<Formula> {
        let node = lower(&mut self.names(unit, place), &parsed.text, &parsed.tree, of)?;
        Ok(Formula { node, span: parsed.span().clone() })
    }

    fn names<'a>(&'a mut self, unit: Unit<'a>, place: Place) -> Names<'a> {
        Names {
            half: &mut self.half,
            equations: &mut self.equations,
            tables: &self.tables,
            scope: unit.scope,
            place,
        }
    }

    /// Hides what the unit and its parts define, other than what it lists.
    fn narrow_exports(&mut self, unit: Unit<'_>) -> Result<()> {
        let Some(exports) = unit.table.get("exports") else { return Ok(()) };
        let (defined, prefix) = (self.equations.first_input(), &unit.scope.prefix);
        let mut listed = HashSet::new();
        for name in exports.list().iter().map(Item::name) {
            let name = name?;
            let symbol = self.half.find(&format!("{prefix}{}", name.text)).filter(|&symbol| symbol < defined);
            listed.insert(symbol.ok_or_else(|| {
                let fault = ModelError::at(
                    &name.span,
                    format_args!("the continuous half defines no `{}` to export", name.text),
                );
                fault.suggest(
                    &name.text,
                    (0..defined).filter_map(|symbol| self.half.symbols[symbol].name.strip_prefix(prefix)),
                )
            })?);
        }
        for (place, symbol) in self.half.symbols[..defined].iter_mut().enumerate() {
            if symbol.name.starts_with(prefix) {
                symbol.is_exported = listed.contains(&place) && (symbol.is_exported || symbol.is_optional);
                symbol.is_optional = false;
            }
        }
        Ok(())
    }
}

fn automaton(unit: Unit<'_>) -> Result<Automaton> {
    let entries = unit.table.entries_of("modes")?;
    let modes: Vec<String> = entries.iter().map(|entry| entry.key.text.clone()).collect();
    let initial = match (unit.table.get("initial"), entries) {
        (Some(initial), _) => place_of(&initial.name()?, &modes, "mode")?,
        (None, [] | [_]) => 0,
        (None, [first, ..]) => {
            let fault = ModelError::at(&first.key.span, "there are modes, but none is `initial`");
            return Err(fault.help(format!("write `initial = \"{}\"` under [continuous]", first.key.text)));
        }
    };
    Ok(Automaton { prefix: unit.scope.prefix.clone(), modes, initial })
}
