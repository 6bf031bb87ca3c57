//! A timed run that shows why a query holds or fails.

use std::fmt;

use crate::network::Transition;

/// A run from the initial state, with concrete delays. It prints as a table of times and transitions.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The steps in order. The last has no transition.
    pub steps: Vec<Step>,
    /// What happens after the last step.
    pub ending: Ending,
    pub(crate) start: Vec<String>,
    /// The final locations, variables and clocks.
    pub(crate) state: [Vec<String>; 3],
}

/// A delay, and then a transition.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The time that passes first.
    pub delay: f64,
    /// There is none in the last step, nor in the step that ends where `p` of `p --> q` holds.
    pub transition: Option<Transition>,
    pub(crate) time: f64,
    pub(crate) changes: Vec<String>,
}

/// How a [`Trace`] ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// In the state that `E<>` asks for, or that breaks `A[]`.
    Reached,
    /// Time passes for ever.
    Idle,
    /// No transition is possible any more, and time is bounded.
    Deadlock,
    /// The transitions from the step with this index on can repeat for ever, perhaps with other delays.
    Loop(usize),
}

/// Steps that are printed at each end of a longer trace.
const STEPS_AT_EACH_END: usize = 100;
/// Items that are printed of a longer list of locations or variables.
const ITEMS_IN_A_LIST: usize = 60;

fn list(items: &[String]) -> String {
    match items.split_at_checked(ITEMS_IN_A_LIST) {
        Some((shown, rest @ [_, ..])) => format!("{}, and {} more", shown.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

impl Trace {
    /// The lines of the table, each with its time if it has one.
    fn rows(&self) -> Vec<(Option<f64>, String)> {
        let mut rows = vec![(Some(0.0), format!("start in {}", list(&self.start)))];
        let hidden = STEPS_AT_EACH_END..self.steps.len().saturating_sub(STEPS_AT_EACH_END);
        for (index, step) in self.steps.iter().enumerate() {
            if self.ending == Ending::Loop(index) {
                rows.push((None, "-- the loop starts here --".to_owned()));
            }
            let is_last = index + 1 == self.steps.len();
            if hidden.contains(&index) && (step.transition.is_some() || is_last) {
                rows.extend(
                    (index == hidden.start).then(|| (None, format!("... {} steps ...", hidden.len()))),
                );
                continue;
            }
            rows.extend((step.delay > 0.0).then(|| (None, format!("wait {}", step.delay))));
            let event = match &step.transition {
                Some(transition) if step.changes.is_empty() => transition.to_string(),
                Some(transition) => format!("{transition}  {{ {} }}", list(&step.changes)),
                None if is_last => format!("now in {}", list(&self.state[0])),
                None => "-- the left side holds here; the right side never does from here on --".to_owned(),
            };
            rows.push((Some(step.time), event));
        }
        rows.extend(
            self.state[1..]
                .iter()
                .filter(|items| !items.is_empty())
                .map(|items| (None, format!("with {}", list(items)))),
        );
        let ending = match self.ending {
            Ending::Reached => return rows,
            Ending::Idle => "-- time passes for ever from here: nothing forces a transition --",
            Ending::Deadlock => "-- deadlock: no transition is possible, and time cannot pass for ever --",
            Ending::Loop(_) => "-- the loop repeats for ever --",
        };
        rows.push((None, ending.to_owned()));
        rows
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stamp = |time: Option<f64>| time.map(|time| format!("at {time}")).unwrap_or_default();
        let rows: Vec<(String, String)> =
            self.rows().into_iter().map(|(time, event)| (stamp(time), event)).collect();
        let width = rows.iter().map(|(time, _)| time.len()).max().unwrap_or(0);
        rows.iter().try_for_each(|(time, event)| writeln!(out, "{time:width$}  {event}"))
    }
}
