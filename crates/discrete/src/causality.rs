//! The dependencies between actors: an order to fire them in, and the message for a causality loop.

use std::collections::HashMap;

use hybridge_expr::Sorted;
use hybridge_protocol::{ErrorKind, Failure};

use crate::actor::{Footprint, Unknown};

/// Sorts actors so that the writer of a net comes before its readers, as far as cycles allow.
pub(crate) fn dependency_order(footprints: &[Footprint], net_count: usize) -> Sorted {
    let mut writers = vec![None; net_count];
    for (actor, footprint) in footprints.iter().enumerate() {
        for &net in &footprint.writes {
            writers[net] = Some(actor);
        }
    }
    hybridge_expr::sort(footprints.len(), |actor| {
        footprints[actor].reads.iter().filter_map(|&net| writers[net]).collect()
    })
}

/// The failure that names a cycle among these pairs of an unknown and what it waits for.
pub(crate) fn causality_loop(waits: &[(Unknown, Unknown)]) -> Failure {
    let name = |unknown: &Unknown| match unknown {
        Unknown::Value(name) | Unknown::Presence(name) => format!("`{name}`"),
        Unknown::Inner(description, _) => description.clone(),
    };
    let mut names: Vec<String> = find_cycle(waits).into_iter().map(name).collect();
    // Several unknowns in a row may bear one name, such as an event's value and its presence.
    names.dedup();
    // The message closes the cycle, as in "`a` needs `b` needs `a`".
    if let Some(first) = names.first()
        && (names.len() == 1 || names.last() != Some(first))
    {
        names.push(first.clone());
    }
    let message = format!(
        "a causality loop: within one tag, {}. Read one of them with pre(...), or emit it `after 0`",
        names.join(" needs ")
    );
    Failure::new(ErrorKind::CausalityLoop, message)
}

/// Unknowns of which each waits for the next, and the last for the first.
fn find_cycle(waits: &[(Unknown, Unknown)]) -> Vec<&Unknown> {
    let Some((first, _)) = waits.first() else { return Vec::new() };
    // One cycle is enough for the message, so only the first wait of each unknown is followed.
    let mut awaited: HashMap<&Unknown, &Unknown> = HashMap::new();
    for (waiter, cause) in waits {
        awaited.entry(waiter).or_insert(cause);
    }
    // Every unknown waits for something, so a walk with as many steps as there are waits ends on a cycle.
    let mut start = first;
    for _ in 0..waits.len() {
        start = awaited.get(start).copied().unwrap_or(start);
    }
    let mut cycle = vec![start];
    let mut last = start;
    while let Some(&next) = awaited.get(last)
        && next != start
    {
        cycle.push(next);
        last = next;
    }
    cycle
}
