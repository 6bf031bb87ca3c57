//! What a network can do, exactly: its transitions, its delays, and where a formula holds.
//!
//! The rules are those of the page "Semantics" in UPPAAL's language reference.

mod formulas;
mod moves;

pub(crate) use moves::Move;

use crate::error::{Error, Result};
use crate::input::Urgency;
use crate::network::{Condition, Network};
use crate::program::{ClockBound, Expr, Formula, LABEL_FRAME, Machine, Reset};
use crate::syntax::ast::Connective;
use crate::zone::{self, Bound, Constraint, Stay, Zone};

/// Answers questions about the discrete state that it was last [put in](Self::enter).
pub(crate) struct Semantics<'a> {
    pub network: &'a Network,
    machine: Machine<'a>,
    has_urgent_channels: bool,
}

/// A discrete state, as the values of all variables, with what follows from it for time.
#[derive(Debug, Clone)]
pub(crate) struct Situation {
    pub values: Vec<i32>,
    pub invariant: Vec<Constraint>,
    pub may_delay: bool,
}

impl Situation {
    /// All that waiting here leads to from `zone`.
    pub(crate) fn future(&self, zone: Zone) -> Zone {
        if self.may_delay { zone.future_within(&self.invariant) } else { zone }
    }

    /// All from which waiting here leads to `zone`.
    pub(crate) fn past(&self, zone: Zone) -> Zone {
        if self.may_delay { zone.past() } else { zone }
    }

    pub(crate) fn may_idle_for_ever(&self) -> bool {
        self.may_delay
            && !self.invariant.iter().any(|constraint| constraint.left != 0 && constraint.right == 0)
    }
}

/// The effect of a move: where it leads, and the clocks that it sets.
pub(crate) struct Arrival {
    pub situation: Situation,
    pub resets: Vec<Reset>,
}

impl Arrival {
    /// The valuations on arrival from those of `zone`, unless the invariant excludes them all.
    pub(crate) fn entry(&self, mut zone: Zone) -> Option<Zone> {
        for reset in &self.resets {
            zone.reset(reset.clock, reset.value.into());
        }
        zone.satisfying(self.situation.invariant.iter().copied())
    }
}

impl<'a> Semantics<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let has_urgent_channels =
            network.rules.iter().any(|rule| rule.sync.as_ref().is_some_and(|sync| sync.urgent));
        Self { network, machine: Machine::new(&network.program, LABEL_FRAME), has_urgent_channels }
    }

    fn enter(&mut self, values: &[i32]) {
        values.clone_into(&mut self.machine.values);
    }

    /// The initial state, in which all clocks are zero.
    pub(crate) fn start(&mut self) -> Result<(Situation, Zone)> {
        let network = self.network;
        self.enter(&network.program.initial_values());
        let origin = Zone::origin(network.program.dimension());
        let mut invariant = Vec::new();
        for process in &network.processes {
            let location = process.location(&self.machine.values);
            if !self.holds(&location.invariant, &mut invariant)? || origin.part(&invariant).is_none() {
                let cause = format!(
                    "the initial state violates the invariant of `{}.{}`",
                    process.name, location.name
                );
                return Err(Error::evaluation(cause)
                    .on_line(location.invariant.line)
                    .in_file(&network.program.file));
            }
        }
        Ok((
            Situation { values: self.machine.values.clone(), invariant, may_delay: self.may_delay()? },
            origin,
        ))
    }

    /// The situation with these values, which the search has been in before.
    pub(crate) fn situation(&mut self, values: Vec<i32>) -> Result<Situation> {
        self.enter(&values);
        let invariant = self.invariant()?.unwrap_or_default();
        Ok(Situation { values, invariant, may_delay: self.may_delay()? })
    }

    /// Runs the updates, the sender's first. There is no arrival if the data break an invariant afterwards.
    pub(crate) fn fire(&mut self, values: &[i32], taken: &Move) -> Result<Option<Arrival>> {
        let network = self.network;
        self.enter(values);
        self.machine.resets.clear();
        for &rule in &taken.rules {
            let rule = &network.rules[rule];
            self.machine.perform(&rule.update).map_err(|error| {
                error
                    .in_file(&network.program.file)
                    .with_note(format_args!("on the edge {}", network.edges[rule.edge]))
            })?;
            self.machine.values[network.processes[rule.process].variable] = rule.target as i32;
        }
        let Some(invariant) = self.invariant()? else { return Ok(None) };
        let situation =
            Situation { values: self.machine.values.clone(), invariant, may_delay: self.may_delay()? };
        Ok(Some(Arrival { situation, resets: std::mem::take(&mut self.machine.resets) }))
    }

    /// The ways to wait in `situation` from `entry` without passing a state where `avoid` holds.
    pub(crate) fn stays(
        &mut self,
        situation: &Situation,
        entry: Zone,
        avoid: Option<&Formula>,
    ) -> Result<Vec<Stay>> {
        let Some(avoid) = avoid else { return Ok(vec![Stay { entry: None, zone: situation.future(entry) }]) };
        let future = situation.future(entry.clone());
        let obstacles = self.restrict(avoid, situation, &future)?;
        if situation.may_delay {
            return zone::stays_avoiding(entry, future, &obstacles);
        }
        Ok(zone::subtract(&entry, &obstacles)?.into_iter().map(|zone| Stay { entry: None, zone }).collect())
    }

    /// The value of a query's expression.
    pub(crate) fn value(&mut self, values: &[i32], expr: &Expr) -> Result<i32> {
        self.enter(values);
        self.machine.run(expr)
    }

    fn invariant(&mut self) -> Result<Option<Vec<Constraint>>> {
        let mut constraints = Vec::new();
        for process in &self.network.processes {
            if !self.holds(&process.location(&self.machine.values).invariant, &mut constraints)? {
                return Ok(None);
            }
        }
        Ok(Some(constraints))
    }

    fn may_delay(&mut self) -> Result<bool> {
        let mut processes = self.network.processes.iter();
        if processes.any(|process| process.location(&self.machine.values).urgency != Urgency::Normal) {
            return Ok(false);
        }
        Ok(!(self.has_urgent_channels && self.urgent_synchronisation_is_enabled()?))
    }

    /// Whether the data satisfy a guard or invariant. If so, what it asks of the clocks has been appended.
    #[inline]
    fn holds(&mut self, condition: &Condition, constraints: &mut Vec<Constraint>) -> Result<bool> {
        if let Formula::Data(Expr::Constant(value)) = condition.formula {
            return Ok(value != 0);
        }
        self.collect(&condition.formula, constraints).map_err(|error| self.in_model(error, condition.line))
    }

    fn in_model(&self, error: Error, line: u32) -> Error {
        error.on_line(line).in_file(&self.network.program.file)
    }

    fn collect(&mut self, formula: &Formula, constraints: &mut Vec<Constraint>) -> Result<bool> {
        match formula {
            Formula::Data(expr) => Ok(self.machine.run(expr)? != 0),
            Formula::Clock(bound) => {
                constraints.push(self.constraint(bound)?);
                Ok(true)
            }
            Formula::Logic(Connective::And, parts) => {
                for part in parts {
                    if !self.collect(part, constraints)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Formula::Logic(Connective::Or, parts) => {
                // The one part with clocks counts only if no other part holds, so it goes last.
                let (data, clocks) =
                    (parts.iter().filter(|part| part.is_data()), parts.iter().filter(|part| !part.is_data()));
                for part in data.chain(clocks) {
                    if self.collect(part, constraints)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Formula::Deadlock(_) => unreachable!("a guard or invariant is convex"),
        }
    }

    fn constraint(&mut self, bound: &ClockBound) -> Result<Constraint> {
        Ok(Constraint {
            left: self.machine.run(&bound.left)? as usize,
            right: self.machine.run(&bound.right)? as usize,
            bound: Bound::new(self.machine.run(&bound.limit)?.into(), bound.strict),
        })
    }
}
