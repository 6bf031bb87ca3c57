//! Sets of valuations that are not convex, as lists of zones.

use super::Zone;
use crate::error::{Error, Result};
use crate::limits;

/// A time in one location: any delay from a valuation of `entry` to one of `zone`.
#[derive(Debug, Clone)]
pub(crate) struct Stay {
    /// Absent where it would say no more than the step into the location does.
    pub entry: Option<Zone>,
    pub zone: Zone,
}

fn within_limit(pieces: usize) -> Result<()> {
    if pieces <= limits::ZONE_PIECES {
        return Ok(());
    }
    Err(Error::limit(format!(
        "the clock constraints cut a zone into more than the limit of {} pieces",
        limits::ZONE_PIECES
    )))
}

/// Adds `zone` to a union, in which no zone includes another.
pub(crate) fn insert(union: &mut Vec<Zone>, zone: Zone) -> Result<()> {
    if !union.iter().any(|other| other.includes(&zone)) {
        union.retain(|other| !zone.includes(other));
        union.push(zone);
    }
    within_limit(union.len())
}

/// The part of `zone` that lies in none of `holes`, as disjoint zones.
pub(crate) fn subtract(zone: &Zone, holes: &[Zone]) -> Result<Vec<Zone>> {
    if holes.iter().any(|hole| hole.includes(zone)) {
        return Ok(Vec::new());
    }
    let mut pieces = vec![zone.clone()];
    for hole in holes {
        pieces = pieces.into_iter().flat_map(|piece| without(piece, hole)).collect();
        within_limit(pieces.len())?;
    }
    Ok(pieces)
}

fn without(mut zone: Zone, hole: &Zone) -> Vec<Zone> {
    if zone.intersection(hole).is_none() {
        return vec![zone];
    }
    let mut pieces = Vec::new();
    for constraint in hole.constraints() {
        pieces.extend(zone.part(&[constraint.negated()]));
        zone.constrain(constraint);
    }
    pieces
}

/// The delays from `entry` into its `future` that never touch one of `obstacles`.
///
/// A line of time meets a convex obstacle in one interval. So a delay misses it if it ends before the
/// obstacle, or starts after it.
pub(crate) fn stays_avoiding(entry: Zone, future: Zone, obstacles: &[Zone]) -> Result<Vec<Stay>> {
    let mut stays = vec![(entry, future)];
    for obstacle in obstacles {
        let shadow = obstacle.clone().future();
        let mut remaining = Vec::new();
        for (entry, zone) in stays {
            for start in
                entry.intersection(&shadow).map(|shaded| without(shaded, obstacle)).unwrap_or_default()
            {
                let end = start.clone().future().intersection(&zone);
                remaining.extend(end.map(|end| (start, end)));
            }
            remaining.extend(without(zone, &shadow).into_iter().map(|end| (entry.clone(), end)));
        }
        within_limit(remaining.len())?;
        stays = remaining;
    }
    Ok(stays.into_iter().map(|(entry, zone)| Stay { entry: Some(entry), zone }).collect())
}
