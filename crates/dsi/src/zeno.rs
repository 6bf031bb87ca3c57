//! The last line of defence against a run that crawls for ever across the bridge.
//!
//! The built-in simulators diagnose Zeno behaviour earlier and better. This watches only the messages, so
//! it also covers two foreign ones.

use std::collections::BTreeSet;

use hybridge_protocol::{
    Answer, Direction, ErrorKind, Event, Failure, MICROSTEP_LIMIT, Port, PortKind, Reason, Tag, Terms,
    Writes, quoted_list,
};

/// For how many exchanges past a limit the culprits' names are gathered.
const WITNESSED: u32 = 100;
/// State events this few ticks apart cannot be told from ones that accumulate.
const CHATTER_GAP: u64 = 2;
/// How many of them in a row, each answered by a write, end the run.
const CHATTER_LIMIT: u32 = 2_000;

#[derive(Debug, Default)]
pub(crate) struct ZenoWatch {
    /// The time of the last unforeseen state event, and whether it came hard upon the one before.
    crossing: Option<(u64, bool)>,
    chatter: u32,
    chatter_began: u64,
    culprits: BTreeSet<String>,
}

impl ZenoWatch {
    #[inline]
    pub(crate) fn answered(&mut self, answer: &Answer, until: Option<Tag>, terms: &Terms) {
        if answer.reason != Reason::StateEvent {
            return;
        }
        let Tag { ticks, microstep } = answer.tag;
        if microstep == 0 && Some(answer.tag) != until {
            let is_close = self.crossing.is_some_and(|(last, _)| ticks.abs_diff(last) <= CHATTER_GAP);
            if !is_close {
                (self.chatter, self.chatter_began) = (0, ticks);
                self.culprits.clear();
            }
            self.crossing = Some((ticks, is_close));
        }
        if microstep >= MICROSTEP_LIMIT || self.chatter >= CHATTER_LIMIT {
            self.blame(&answer.events, &terms.continuous.ports);
        }
    }

    #[inline]
    pub(crate) fn reacted(&mut self, now: Tag, writes: &Writes, terms: &Terms) -> Result<(), Failure> {
        if now.microstep >= MICROSTEP_LIMIT {
            self.blame(&writes.events, &terms.discrete.ports);
            if now.microstep >= MICROSTEP_LIMIT + WITNESSED {
                if self.culprits.is_empty() {
                    self.culprits.insert(terms.discrete.name.clone());
                }
                return Err(Failure::endless_microsteps(&self.culprits));
            }
        }
        if self.crossing == Some((now.ticks, true)) && now.microstep == 0 && !writes.is_empty() {
            self.chatter += 1;
            if self.chatter >= CHATTER_LIMIT + WITNESSED {
                let message = format!(
                    "{} and the controller's response follow each other tick by tick, as in a sliding mode. \
                     Add hysteresis, a delay or sampling",
                    quoted_list(&self.culprits)
                );
                let mut failure = Failure::new(ErrorKind::Zeno, message);
                failure.accumulation = Some(self.chatter_began);
                return Err(failure);
            }
        }
        Ok(())
    }

    fn blame(&mut self, events: &[Event], ports: &[Port]) {
        let port =
            |event: &Event| Port::select(ports, Direction::Output, PortKind::Event).nth(event.port as usize);
        self.culprits.extend(events.iter().filter_map(port).map(|port| port.name.clone()));
    }
}
