//! A symptom in the user's words.

use std::collections::{BTreeMap, BTreeSet};

use hybridge_protocol::{ErrorKind, Failure, quoted_list};

use super::history::{CHATTER_CROSSINGS, History, Symptom};
use crate::system::System;

const CURE: &str = "Add a delay, hysteresis, sampling, or a rest mode that takes over before that";

/// Names the events of every switch that crossed within the culprit's last cycle.
#[cold]
pub(super) fn diagnose(
    histories: &BTreeMap<usize, History>,
    system: &dyn System,
    switch: usize,
    symptom: Symptom,
    accumulation: u64,
) -> Failure {
    let [latest, before] = histories[&switch].ticks;
    let accomplices = histories.values().filter(|history| history.ticks[0] >= before.or(latest));
    let events: BTreeSet<usize> = accomplices.flat_map(|history| history.fired.iter().copied()).collect();
    let events =
        (!events.is_empty()).then(|| quoted_list(events.into_iter().map(|event| system.event_name(event))));
    let switch = system.switch_name(switch);
    let culprit = events.map_or_else(|| switch.clone(), |events| format!("{events} (at {switch})"));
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
