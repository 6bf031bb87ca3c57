//! The part of a zone in which a query's formula holds.

use super::{Arrival, Semantics, Situation};
use crate::error::Result;
use crate::program::Formula;
use crate::syntax::ast::Connective;
use crate::zone::{self, Bound, Constraint, Zone};

impl Arrival {
    /// What the clocks must satisfy before the move for the invariant to hold after it.
    fn precondition(&self) -> impl Iterator<Item = Constraint> {
        // A clock that is set stands for clock 0 plus its new value.
        let before = |clock: usize| match self.resets.iter().rfind(|reset| reset.clock == clock) {
            Some(reset) => (0, i64::from(reset.value)),
            None => (clock, 0),
        };
        self.situation.invariant.iter().map(move |constraint| {
            let ((left, added), (right, subtracted)) = (before(constraint.left), before(constraint.right));
            Constraint { left, right, bound: constraint.bound.plus(Bound::weak(subtracted - added)) }
        })
    }
}

impl Semantics<'_> {
    /// The part of `zone` that satisfies `formula`, as a union.
    pub(crate) fn restrict(
        &mut self,
        formula: &Formula,
        situation: &Situation,
        zone: &Zone,
    ) -> Result<Vec<Zone>> {
        self.enter(&situation.values);
        self.part(formula, situation, zone)
    }

    fn part(&mut self, formula: &Formula, situation: &Situation, zone: &Zone) -> Result<Vec<Zone>> {
        match formula {
            Formula::Data(expr) => {
                Ok(if self.machine.run(expr)? == 0 { Vec::new() } else { vec![zone.clone()] })
            }
            Formula::Clock(bound) => Ok(zone.part(&[self.constraint(bound)?]).into_iter().collect()),
            Formula::Deadlock(true) => zone::subtract(zone, &self.live(situation, zone)?),
            Formula::Deadlock(false) => {
                Ok(self.live(situation, zone)?.iter().filter_map(|live| live.intersection(zone)).collect())
            }
            Formula::Logic(Connective::And, parts) => {
                parts.iter().try_fold(vec![zone.clone()], |pieces, part| {
                    let mut union = Vec::new();
                    for piece in &pieces {
                        self.unite(&mut union, part, situation, piece)?;
                    }
                    Ok(union)
                })
            }
            Formula::Logic(Connective::Or, parts) => {
                let mut union = Vec::new();
                for part in parts {
                    self.unite(&mut union, part, situation, zone)?;
                    // As with `||` in C, what follows may be valid only where all before it failed.
                    if union.first() == Some(zone) {
                        break;
                    }
                }
                Ok(union)
            }
        }
    }

    fn unite(
        &mut self,
        union: &mut Vec<Zone>,
        formula: &Formula,
        situation: &Situation,
        zone: &Zone,
    ) -> Result<()> {
        self.part(formula, situation, zone)?.into_iter().try_for_each(|piece| zone::insert(union, piece))
    }

    /// Zones that cover just those valuations of `zone` from which a move is possible, now or after a delay.
    fn live(&mut self, situation: &Situation, zone: &Zone) -> Result<Vec<Zone>> {
        let mut live = Vec::new();
        for (taken, enabled) in self.moves(&situation.values, &situation.future(zone.clone()))? {
            let Some(arrival) = self.fire(&situation.values, &taken)? else { continue };
            let Some(possible) = enabled.satisfying(arrival.precondition()) else { continue };
            let before = situation.past(possible);
            if before.includes(zone) {
                live = vec![before];
                break;
            }
            zone::insert(&mut live, before)?;
        }
        self.enter(&situation.values);
        Ok(live)
    }

    /// The part of `zone` where a maximal path can end without `avoid` ever holding: by waiting for ever,
    /// or by waiting as long as it may, with no move to take.
    pub(crate) fn dead_ends(
        &mut self,
        situation: &Situation,
        zone: &Zone,
        avoid: &Formula,
    ) -> Result<Vec<Zone>> {
        let obstacles = self.restrict(avoid, situation, &situation.future(zone.clone()))?;
        let mut excluded: Vec<Zone> =
            obstacles.into_iter().map(|obstacle| situation.past(obstacle)).collect();
        if !situation.may_idle_for_ever() {
            excluded.append(&mut self.live(situation, zone)?);
        }
        zone::subtract(zone, &excluded)
    }
}
