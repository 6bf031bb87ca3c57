//! What makes the zone graph finite: forgetting clock values beyond the constants that they can still meet.
//!
//! The constants are found for each location, after Behrmann, Bouyer, Fleury and Larsen, "Static Guard
//! Analysis in Timed Automata Verification" (2003). Extrapolation alone is unsound where a difference of clocks
//! is compared, so a zone is first cut along each such comparison, and each piece stays on its side of the cut.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::{Error, Result};
use crate::limits;
use crate::network::{Network, Process, Rule};
use crate::program::{ClockBound, Expr, Formula, Program, Range, Statement, StatementKind};
use crate::semantics::Situation;
use crate::syntax::ast::Direction;
use crate::zone::{Bound, Constraint, NEVER_COMPARED, Zone};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Precision {
    /// Lower and upper bounds apart: an added valuation is simulated by a real one.
    Coarse,
    /// The larger of the two for both: an added valuation is bisimilar to a real one.
    Fine,
}

/// The largest constants that a clock is compared with from below and from above.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Limits {
    lower: i64,
    upper: i64,
}

type ClockLimits = BTreeMap<usize, Limits>;

/// `left - right` compared with each value from `low` to `high`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Diagonal {
    left: usize,
    right: usize,
    low: i64,
    high: i64,
    strict: bool,
}

pub(super) struct Abstraction<'a> {
    network: &'a Network,
    /// For each process and location.
    local: Vec<Vec<Vec<(usize, Limits)>>>,
    /// What holds everywhere, for the query and the diagonals.
    global: Vec<(usize, Limits)>,
    diagonals: BTreeSet<Diagonal>,
    lower: Vec<i64>,
    upper: Vec<i64>,
}

/// Raises the limits of `clock`, and says whether that changed them.
fn raise(limits: &mut ClockLimits, clock: usize, by: Limits) -> bool {
    let known = limits.entry(clock).or_insert(Limits { lower: NEVER_COMPARED, upper: NEVER_COMPARED });
    let raised = Limits { lower: known.lower.max(by.lower), upper: known.upper.max(by.upper) };
    std::mem::replace(known, raised) != raised
}

struct Analysis<'a> {
    network: &'a Network,
    precision: Precision,
    diagonals: BTreeSet<Diagonal>,
}

impl Analysis<'_> {
    fn range(&self, expr: &Expr) -> Range {
        self.network.intervals.of(&self.network.program, expr)
    }

    /// The clocks that one side of a comparison may stand for.
    fn clocks(&self, side: &Expr) -> impl Iterator<Item = usize> + Clone + use<> {
        let all = Range { low: 1, high: self.network.program.clocks.len() as i32 };
        let range = side.constant().map_or_else(|| self.range(side).within(all), Range::only);
        // An element of an empty array stands for no clock, and the network may have none at all.
        range.low as usize..=range.high.min(all.high) as usize
    }

    /// Notes the comparisons in `formula`. With `negated_too`, it also matters where it fails.
    fn note(&mut self, limits: &mut ClockLimits, formula: &Formula, negated_too: bool) -> Result<()> {
        let both = negated_too || self.precision == Precision::Fine;
        let other = |constant: i64| if both { constant } else { NEVER_COMPARED };
        for bound in formula.clock_bounds() {
            let values = self.range(&bound.limit);
            let (low, high) = (i64::from(values.low), i64::from(values.high));
            let rights = self.clocks(&bound.right);
            for (left, right) in
                self.clocks(&bound.left).flat_map(|left| rights.clone().map(move |right| (left, right)))
            {
                match (left, right) {
                    _ if left == right => {}
                    (clock, 0) => _ = raise(limits, clock, Limits { lower: other(high), upper: high }),
                    (0, clock) => _ = raise(limits, clock, Limits { lower: -low, upper: other(-low) }),
                    _ => {
                        self.note_diagonal(Diagonal { left, right, low, high, strict: bound.strict }, bound)?
                    }
                }
            }
        }
        Ok(())
    }

    fn note_diagonal(&mut self, diagonal: Diagonal, bound: &ClockBound) -> Result<()> {
        if diagonal.high - diagonal.low >= limits::DIAGONAL_VALUES {
            let features = format!(
                "clock differences (diagonal constraints) whose bound can take over {} values",
                limits::DIAGONAL_VALUES
            );
            return Err(Error::unsupported(features)
                .with_note("give its variables a narrower range")
                .on_line(bound.line));
        }
        self.diagonals.insert(diagonal);
        Ok(())
    }

    /// A location needs the constants of its own labels, and those of its successors for clocks not set on the way.
    fn locations(&mut self, process: &Process) -> Result<Vec<ClockLimits>> {
        let network = self.network;
        let mut limits = vec![ClockLimits::new(); process.locations.len()];
        let mut incoming: Vec<Vec<(&Rule, Vec<usize>)>> = vec![Vec::new(); limits.len()];
        for (location, limits) in process.locations.iter().zip(&mut limits) {
            self.note(limits, &location.invariant.formula, false)?;
            for rule in
                location.initiating.iter().chain(&location.receiving).map(|&rule| &network.rules[rule])
            {
                let may_miss = rule
                    .sync
                    .as_ref()
                    .is_some_and(|sync| sync.broadcast && sync.direction == Direction::Receive);
                self.note(limits, &rule.guard.formula, may_miss)?;
                let mut set = Vec::new();
                clocks_always_set(&network.program, &rule.update, true, &mut set);
                incoming[rule.target].push((rule, set));
            }
        }
        let mut waiting: BTreeSet<usize> = (0..limits.len()).collect();
        while let Some(target) = waiting.pop_last() {
            for (clock, needed) in limits[target].clone() {
                for (rule, _) in incoming[target].iter().filter(|(_, set)| !set.contains(&clock)) {
                    if raise(&mut limits[rule.source], clock, needed) {
                        waiting.insert(rule.source);
                    }
                }
            }
        }
        Ok(limits)
    }
}

/// Collects clocks that `statement` sets in any state. It stops at the first branch or loop, returning false.
fn clocks_always_set(
    program: &Program,
    statement: &Statement,
    follow_calls: bool,
    set: &mut Vec<usize>,
) -> bool {
    fn in_expression(program: &Program, expr: &Expr, follow_calls: bool, set: &mut Vec<usize>) {
        match expr {
            Expr::Reset { clock, value } => {
                set.extend(clock.constant().map(|clock| clock as usize));
                in_expression(program, value, follow_calls, set);
            }
            Expr::Sequence(parts) => {
                parts.iter().for_each(|part| in_expression(program, part, follow_calls, set))
            }
            Expr::Call(call) if follow_calls => {
                _ = clocks_always_set(program, &program.functions[call.function].body, false, set)
            }
            _ => {}
        }
    }
    match &statement.kind {
        StatementKind::Block(statements) => {
            statements.iter().all(|inner| clocks_always_set(program, inner, follow_calls, set))
        }
        StatementKind::Evaluate(expr) => {
            in_expression(program, expr, follow_calls, set);
            true
        }
        other => matches!(other, StatementKind::Clear(_)),
    }
}

impl<'a> Abstraction<'a> {
    /// `observed` are the query's formulas. The abstraction keeps both where they hold and where they fail.
    pub(super) fn new(network: &'a Network, observed: &[&Formula], precision: Precision) -> Result<Self> {
        let mut analysis = Analysis { network, precision, diagonals: BTreeSet::new() };
        let mut local = Vec::new();
        for process in &network.processes {
            let limits = analysis.locations(process).map_err(|error| error.in_file(&network.program.file))?;
            local.push(limits.into_iter().map(Vec::from_iter).collect());
        }
        let mut global = ClockLimits::new();
        observed.iter().try_for_each(|formula| analysis.note(&mut global, formula, true))?;
        // Setting one clock of a difference turns it into a comparison of the other with a constant.
        for diagonal in &analysis.diagonals {
            let constant =
                diagonal.low.abs().max(diagonal.high.abs()) + i64::from(network.intervals.largest_reset);
            for clock in [diagonal.left, diagonal.right] {
                raise(&mut global, clock, Limits { lower: constant, upper: constant });
            }
        }
        let scratch = vec![NEVER_COMPARED; network.program.dimension()];
        let global = Vec::from_iter(global);
        Ok(Self {
            network,
            local,
            global,
            diagonals: analysis.diagonals,
            lower: scratch.clone(),
            upper: scratch,
        })
    }

    /// Zones that together include `zone`, out of a finite set.
    pub(super) fn widen(&mut self, situation: &Situation, zone: Zone) -> Vec<Zone> {
        self.lower.fill(NEVER_COMPARED);
        self.upper.fill(NEVER_COMPARED);
        let processes = self.network.processes.iter().zip(&self.local);
        let local =
            processes.flat_map(|(process, limits)| &limits[situation.values[process.variable] as usize]);
        for &(clock, limits) in local.chain(&self.global) {
            self.lower[clock] = self.lower[clock].max(limits.lower);
            self.upper[clock] = self.upper[clock].max(limits.upper);
        }
        let mut pieces = vec![zone];
        for diagonal in &self.diagonals {
            pieces = pieces.into_iter().flat_map(|piece| diagonal.cut(piece)).collect();
        }
        for piece in &mut pieces {
            let sides: Vec<Constraint> =
                self.diagonals.iter().flat_map(|diagonal| diagonal.sides(piece)).collect();
            piece.extrapolate(&self.lower, &self.upper);
            for constraint in sides.iter().chain(&situation.invariant) {
                piece.constrain(*constraint);
            }
        }
        pieces
    }
}

impl Diagonal {
    fn at(&self, value: i64) -> Constraint {
        Constraint { left: self.left, right: self.right, bound: Bound::new(value, self.strict) }
    }

    /// Pieces in each of which every one of the comparisons is either true or false throughout.
    fn cut(&self, mut zone: Zone) -> Vec<Zone> {
        let mut pieces = Vec::new();
        let least = -zone.bound(self.right, self.left).value();
        for constraint in (self.low.max(least)..=self.high).map(|value| self.at(value)) {
            if zone.implies(constraint) {
                break;
            }
            pieces.extend(zone.part(&[constraint]));
            zone.constrain(constraint.negated());
        }
        pieces.push(zone);
        pieces
    }

    /// The tightest comparison that holds in a piece, and the negation of the one before it.
    fn sides(&self, piece: &Zone) -> impl Iterator<Item = Constraint> + use<> {
        let greatest = piece.bound(self.left, self.right).value().clamp(self.low, self.high + 1);
        let holds = (greatest..=self.high).find(|value| piece.implies(self.at(*value)));
        let fails = Some(holds.map_or(self.high, |value| value - 1)).filter(|value| *value >= self.low);
        holds.map(|value| self.at(value)).into_iter().chain(fails.map(|value| self.at(value).negated()))
    }
}
