//! Picks the exchanges for the diagram: the first few, and the first state event with its neighbours.

use crate::{Answer, Exchange};

/// With three more around a state event, the diagram is about as wide as the page.
const OPENING: u64 = 5;
/// How long to wait for a state event. Until then, the caller pays to describe every exchange.
const SEARCH_LIMIT: u64 = 10_000;
/// How many of the simultaneous events of one answer are named.
const MAX_NAMES: usize = 6;

#[derive(Debug)]
pub(crate) struct Shown {
    /// Its place in the run, from 1.
    pub(crate) number: u64,
    pub(crate) exchange: Exchange,
    pub(crate) events_left_out: usize,
}

#[derive(Debug, Default)]
pub(crate) struct ExchangeLog {
    shown: Vec<Shown>,
    /// The latest exchange, if it is to be shown only when a state event comes next.
    candidate: Option<Shown>,
    seen: u64,
    first_state_event: Option<u64>,
}

impl ExchangeLog {
    pub(crate) fn wants_more(&self) -> bool {
        // The exchange after the state event shows the next event time that was announced afresh.
        self.seen < self.first_state_event.map_or(SEARCH_LIMIT, |number| OPENING.max(number + 1))
    }

    pub(crate) fn push(&mut self, mut exchange: Exchange) {
        if !self.wants_more() {
            return;
        }
        self.seen += 1;
        if exchange.answer == Answer::StateEvent {
            self.first_state_event.get_or_insert(self.seen);
        }
        let events_left_out = exchange.events.len().saturating_sub(MAX_NAMES);
        exchange.events.truncate(MAX_NAMES);
        exchange.events.shrink_to_fit();
        let latest = Shown { number: self.seen, exchange, events_left_out };
        if self.seen <= OPENING || self.first_state_event.is_some() {
            self.shown.extend(self.candidate.take());
            self.shown.push(latest);
        } else {
            self.candidate = Some(latest);
        }
    }

    pub(crate) fn shown(&self) -> &[Shown] {
        &self.shown
    }
}

#[cfg(test)]
mod tests {
    use super::{ExchangeLog, SEARCH_LIMIT};
    use crate::{Answer, Exchange};

    /// Which exchanges are shown and how many were looked at, if state events start at number `first`.
    fn pick(first: u64) -> (Vec<u64>, u64) {
        let mut log = ExchangeLog::default();
        for number in 1..2 * SEARCH_LIMIT {
            let answer = if number >= first { Answer::StateEvent } else { Answer::Reached };
            log.push(Exchange { now: None, until: None, answer, at: (number, 0), events: vec![] });
        }
        assert!(!log.wants_more());
        (log.shown().iter().map(|shown| shown.exchange.at.0).collect(), log.seen)
    }

    #[test]
    fn the_first_state_event_is_shown_with_its_neighbours() {
        assert_eq!(pick(2), (vec![1, 2, 3, 4, 5], 5));
        assert_eq!(pick(5), (vec![1, 2, 3, 4, 5, 6], 6));
        assert_eq!(pick(7), (vec![1, 2, 3, 4, 5, 6, 7, 8], 8));
        assert_eq!(pick(40), (vec![1, 2, 3, 4, 5, 39, 40, 41], 41));
    }

    #[test]
    fn the_search_ends() {
        assert_eq!(pick(u64::MAX), (vec![1, 2, 3, 4, 5], SEARCH_LIMIT));
    }
}
