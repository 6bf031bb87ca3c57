//! The locations and edges of one process.

use std::collections::HashSet;

use super::context::{Compiler, Value, declared_twice};
use crate::error::{Error, Result};
use crate::input;
use crate::network::{Condition, Edge, Location, Rule, Synchronisation};
use crate::program::{Expr, Formula, Range, Statement, StatementKind, Type};
use crate::symbols::Symbol;
use crate::syntax::ast::{self, Direction};

/// A template: its shape from the XML, and its parsed code.
#[derive(Clone, Copy)]
pub(super) struct Template<'a> {
    pub shape: &'a input::Template,
    pub code: &'a ast::Template,
}

/// The edges and rules of the processes so far.
#[derive(Default)]
pub(super) struct Automata {
    pub edges: Vec<Edge>,
    pub rules: Vec<Rule>,
}

/// What a rule costs against the limit of terms, apart from its labels.
const RULE_TERMS: usize = 10;

/// Every way to pick one value from each range, the last changing fastest.
pub(super) fn combinations(ranges: &[Range]) -> impl Iterator<Item = Vec<i32>> {
    let first = ranges.iter().map(|range| range.values().next()).collect();
    std::iter::successors(first, move |previous: &Vec<i32>| {
        let moved = ranges.iter().zip(previous).rposition(|(range, value)| *value < range.high)?;
        let restarted = ranges[moved + 1..].iter().map(|range| range.low);
        Some(previous[..moved].iter().copied().chain([previous[moved] + 1]).chain(restarted).collect())
    })
}

pub(super) fn count_combinations(ranges: &[Range]) -> usize {
    ranges.iter().fold(1, |count, range| count.saturating_mul(range.count()))
}

impl Automata {
    /// Adds the edges of the process with the index `process`, and returns its locations.
    pub(super) fn add(
        &mut self,
        compiler: &mut Compiler<'_>,
        template: Template<'_>,
        process: usize,
        name: &str,
    ) -> Result<Vec<Location>> {
        let mut locations = compiler.locations(template)?;
        for (index, (shape, code)) in template.shape.transitions.iter().zip(&template.code.edges).enumerate()
        {
            let domains = code.select.iter().map(|binding| compiler.domain(&binding.domain));
            let domains: Vec<Range> = domains.collect::<Result<_>>()?;
            let terms = count_combinations(&domains).saturating_mul(RULE_TERMS);
            compiler.budget.spend(terms).map_err(|error| error.on_line(shape.line))?;
            for values in combinations(&domains) {
                let selected = code.select.iter().map(|binding| binding.name.clone()).zip(values).collect();
                let rule = compiler.rule(shape, code, selected, process, self.edges.len())?;
                self.keep(rule, &mut locations[shape.source]);
            }
            self.edges.push(Edge {
                process: name.to_owned(),
                index,
                line: shape.line,
                source: locations[shape.source].name.clone(),
                target: locations[shape.target].name.clone(),
                guard: shape.guard.text().to_owned(),
                sync: shape.sync.text().to_owned(),
                update: shape.update.text().to_owned(),
            });
        }
        Ok(locations)
    }

    fn keep(&mut self, rule: Rule, source: &mut Location) {
        if matches!(rule.guard.formula, Formula::Data(Expr::Constant(0))) {
            return;
        }
        match rule.sync.as_ref().map(|sync| sync.direction) {
            Some(Direction::Receive) => source.receiving.push(self.rules.len()),
            _ => source.initiating.push(self.rules.len()),
        }
        self.rules.push(rule);
    }
}

impl Compiler<'_> {
    fn locations(&mut self, template: Template<'_>) -> Result<Vec<Location>> {
        let mut names = HashSet::new();
        let mut locations = Vec::new();
        for (shape, invariant) in template.shape.locations.iter().zip(&template.code.invariants) {
            let name = shape.title();
            self.budget.spend(1).map_err(|error| error.on_line(shape.line))?;
            if !names.insert(name.clone()) || self.scopes.last().is_some_and(|own| own.contains_key(&name)) {
                return Err(declared_twice(&name).on_line(shape.line));
            }
            let invariant = self.condition(invariant.as_ref(), "an invariant")?;
            locations.push(Location {
                name,
                urgency: shape.urgency,
                invariant,
                initiating: Vec::new(),
                receiving: Vec::new(),
            });
        }
        Ok(locations)
    }

    fn rule(
        &mut self,
        shape: &input::Transition,
        code: &ast::Edge,
        selected: Vec<(String, i32)>,
        process: usize,
        edge: usize,
    ) -> Result<Rule> {
        self.locals = selected.iter().map(|(name, value)| (name.clone(), Symbol::Constant(*value))).collect();
        let guard = self.condition(code.guard.as_ref(), "a guard")?;
        let sync = code
            .sync
            .as_ref()
            .map(|(channel, direction)| self.synchronisation(channel, *direction))
            .transpose()?;
        if sync.as_ref().is_some_and(|sync| sync.urgent) && !guard.formula.is_data() {
            return Err(
                Error::unsupported("clock guards on an edge with an urgent channel").on_line(guard.line)
            );
        }
        let steps = code.update.iter().map(|expr| {
            let effect = self.label(expr.line, |compiler| compiler.effect(expr))?;
            Ok(Statement { kind: StatementKind::Evaluate(effect), line: expr.line })
        });
        let update =
            Statement { kind: StatementKind::Block(steps.collect::<Result<_>>()?), line: shape.line };
        self.locals.clear();
        Ok(Rule { edge, selected, process, source: shape.source, target: shape.target, guard, sync, update })
    }

    fn condition(&mut self, expr: Option<&ast::Expr>, what: &str) -> Result<Condition> {
        let Some(expr) = expr else { return Ok(Condition { formula: Formula::TRUE, line: 0 }) };
        self.label(expr.line, |compiler| {
            let formula = compiler.formula(expr)?;
            compiler.forbid_side_effects(what)?;
            if !formula.is_convex() {
                let error =
                    Error::unsupported(format!("disjunctions of clock constraints (`||`, `!=`) in {what}"));
                return Err(error.with_note("UPPAAL refuses them too; use one edge for each case"));
            }
            Ok(Condition { formula, line: expr.line })
        })
    }

    fn synchronisation(&mut self, channel: &ast::Expr, direction: Direction) -> Result<Synchronisation> {
        self.label(channel.line, |compiler| {
            let place = compiler.place(channel, "a channel")?;
            compiler.forbid_side_effects("a synchronisation")?;
            let Type::Channel { urgent, broadcast } = place.kind else {
                return Err(Value::Place(place).mismatch("a channel"));
            };
            Ok(Synchronisation {
                channel: compiler.load(place),
                direction,
                urgent,
                broadcast,
                line: channel.line,
            })
        })
    }
}
