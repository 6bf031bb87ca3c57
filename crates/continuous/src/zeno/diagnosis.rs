//! A symptom in the user's words.

use std::collections::{BTreeMap, BTreeSet};

use hybridge_protocol::{ErrorKind, Failure, Resolution, quoted_list};

use super::history::{CHATTER_CROSSINGS, History, Symptom};
use super::progress::Standstill;
use crate::system::System;

const CURE: &str = "Add a delay, hysteresis, sampling, or a rest mode that takes over before that";

/// A switch, with the events of every switch that crossed within its last cycle.
fn culprit(histories: &BTreeMap<usize, History>, system: &dyn System, switch: usize) -> String {
    let [latest, before] = histories[&switch].ticks;
    let accomplices = histories.values().filter(|history| history.ticks[0] >= before.or(latest));
    let events: BTreeSet<usize> = accomplices.flat_map(|history| history.fired.iter().copied()).collect();
    let switch = system.switch_name(switch);
    if events.is_empty() {
        return switch;
    }
    format!("{} (at {switch})", quoted_list(events.into_iter().map(|event| system.event_name(event))))
}

pub(super) fn diagnose_standstill(
    histories: &BTreeMap<usize, History>,
    system: &dyn System,
    standstill: Standstill,
    resolution: Resolution,
) -> Failure {
    let facts = standstill.describe(resolution);
    let if_meant = "If that pace is meant, choose a finer resolution or an earlier stop time";
    if !standstill.is_by_crossings() {
        let cure = "Look for a jump that the solver is not told of: one within noevent(...), or a quotient such as \
             x / hypot(x, y), which needs a small number in its divisor";
        return Failure::new(ErrorKind::Solver, format!("{facts}. {cure}. {if_meant}"));
    }
    let latest = histories.iter().max_by_key(|(_, history)| history.ticks[0]);
    let culprit =
        latest.map(|(&switch, _)| format!(", kept going by {}", culprit(histories, system, switch)));
    Failure::new(ErrorKind::Zeno, format!("{facts}{}. {CURE}. {if_meant}", culprit.unwrap_or_default()))
}

#[cold]
pub(super) fn diagnose(
    histories: &BTreeMap<usize, History>,
    system: &dyn System,
    switch: usize,
    symptom: Symptom,
    accumulation: u64,
) -> Failure {
    let culprit = culprit(histories, system, switch);
    let message = match symptom {
        Symptom::Accumulating => {
            format!("events accumulate: {culprit} came ever faster, down to the resolution. {CURE}")
        }
        Symptom::Lost => format!(
            "events accumulate: after {culprit}, the state moved back by less than it overshot in one tick, so \
                 the next event would be lost. {CURE}"
        ),
        Symptom::Sliding => format!(
            "a sliding mode: from both sides the flow heads straight back to {culprit}, which would switch at \
                 every tick. Add hysteresis, a delay, sampling, or a mode that moves along the boundary"
        ),
        Symptom::Chatter => format!(
            "chatter: {culprit} changed the flow every few ticks, {CHATTER_CROSSINGS} times in a row. Add \
                 hysteresis or a delay, or use a finer resolution if that is meant"
        ),
    };
    let mut failure = Failure::new(ErrorKind::Zeno, message);
    failure.accumulation = Some(accumulation);
    failure
}
