//! A position in a journal, which moves on as a run repeats the recorded messages.

use std::collections::VecDeque;
use std::mem;
use std::path::Path;

use hybridge_dsi::SyncMode;
use hybridge_protocol::{
    ContinuousMessage, DiscreteHello, DiscreteMessage, Failure, Message, Resolution, Side, Tag, Terms,
};
use hybridge_results::journal::{Entry, Origin, Reader};

use crate::difference::Compare;
use crate::refused;

/// The two `Hello`s.
const HANDSHAKE_MESSAGES: u64 = 2;

#[derive(Debug)]
pub(crate) struct Cursor {
    reader: Reader,
    /// What is left of the present exchange, and all of the next. Only whole exchanges are played, so that
    /// both sides leave the journal at the same point.
    exchange: VecDeque<Entry>,
    next_exchange: VecDeque<Entry>,
    has_read_all: bool,
    pub(crate) hello: Option<DiscreteHello>,
    terms: Option<Terms>,
    /// How many messages have been repeated, and the last tag that they agreed on.
    pub(crate) matched: u64,
    pub(crate) now: Option<Tag>,
    pub(crate) difference: Option<String>,
    pub(crate) damage: Option<Failure>,
}

impl Cursor {
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        let mut reader = Reader::open(path)?;
        let hello = match reader.read()? {
            Some(Entry::Discrete(DiscreteMessage::Hello(hello))) => Some(*hello),
            _ => None,
        };
        reader.rewind()?;
        Ok(Self {
            reader,
            exchange: VecDeque::new(),
            next_exchange: VecDeque::new(),
            has_read_all: false,
            hello,
            terms: None,
            matched: 0,
            now: None,
            difference: None,
            damage: None,
        })
    }

    pub(crate) fn origin(&self) -> &Origin {
        self.reader.origin()
    }

    pub(crate) fn resolution(&self) -> Resolution {
        self.hello.as_ref().map(|hello| hello.resolution).unwrap_or_default()
    }

    /// A continuous side's journal does not name the mode, but samples give an optimistic run away.
    pub(crate) fn guess_mode(&mut self) -> Result<SyncMode, Failure> {
        let mut mode = SyncMode::Canonical;
        while let Some(entry) = self.reader.read()? {
            if let Entry::Discrete(DiscreteMessage::Advance(advance)) = entry
                && !advance.sample_ticks.is_empty()
            {
                mode = SyncMode::Optimistic;
                break;
            }
        }
        self.reader.rewind()?;
        Ok(mode)
    }

    /// Whether every whole exchange has been repeated.
    pub(crate) fn is_at_end(&self) -> bool {
        self.has_read_all && self.exchange.is_empty() && self.next_exchange.is_empty()
    }

    /// The next recorded message, if the journal goes on.
    pub(crate) fn peek(&mut self) -> Result<Option<&Entry>, Failure> {
        while self.exchange.is_empty() && !self.is_at_end() {
            mem::swap(&mut self.exchange, &mut self.next_exchange);
            if let Err(damage) = self.read_next_exchange() {
                return Err(self.damage.insert(damage).clone());
            }
        }
        Ok(self.exchange.front())
    }

    /// Whether the next message lies between the handshake and the journal's last answered `Advance`.
    pub(crate) fn is_in_the_middle(&mut self) -> Result<bool, Failure> {
        self.peek()?;
        let is_answer_ahead =
            matches!(self.next_exchange.back(), Some(Entry::Continuous(ContinuousMessage::Answer(_))));
        Ok(self.matched >= HANDSHAKE_MESSAGES && is_answer_ahead)
    }

    /// Moves past the message that [`peek`](Self::peek) has shown.
    pub(crate) fn take(&mut self) -> Option<Entry> {
        let entry = self.exchange.pop_front()?;
        match &entry {
            Entry::Discrete(DiscreteMessage::Advance(advance)) => self.now = advance.now,
            Entry::Discrete(DiscreteMessage::Finish(finish)) => self.now = finish.now,
            Entry::Continuous(ContinuousMessage::Hello(hello)) => {
                self.terms = self.hello.clone().and_then(|first| Terms::new(first, (**hello).clone()).ok());
            }
            _ => {}
        }
        self.matched += 1;
        Some(entry)
    }

    /// Compares a message with the next recorded one, if there is one, and moves past that.
    pub(crate) fn compare<M: Compare>(&mut self, message: &M) -> Result<(), Failure> {
        self.peek()?;
        let Some(recorded) = self.exchange.front().filter(|_| !is_cut_short(message.as_abort())) else {
            return Ok(());
        };
        let Some(difference) = message.difference(recorded, self.terms.as_ref(), self.resolution()) else {
            self.take();
            return Ok(());
        };
        let place = format!("message {}, from the {} side, {difference}", self.matched + 1, M::SENDER);
        let mut complaint = format!(
            "cannot resume: this model, with these flags, does not repeat the journal. It differs in {place}"
        );
        if M::SENDER == Side::Continuous && self.matched >= HANDSHAKE_MESSAGES {
            complaint += ". If the plant is unchanged, its solver's last digits have changed since the journal \
                          was written, as they may with another release or platform";
        }
        self.difference = Some(place);
        Err(refused(complaint))
    }

    /// Leaves `next_exchange` empty if the journal has no further exchange that is whole.
    fn read_next_exchange(&mut self) -> Result<(), Failure> {
        let has_traces = self.hello.as_ref().is_some_and(|hello| hello.wants_traces);
        while !self.has_read_all {
            let Some(entry) = self.reader.read()? else { break };
            let (abort, ends_exchange) = match &entry {
                // Such a trace never crossed the link.
                Entry::Continuous(ContinuousMessage::Trace(_)) if !has_traces => continue,
                Entry::Continuous(ContinuousMessage::Trace(_)) => (None, false),
                Entry::Continuous(message) => (message.as_abort(), true),
                Entry::Discrete(message) => (message.as_abort(), message.as_abort().is_some()),
            };
            if is_cut_short(abort) {
                break;
            }
            self.next_exchange.push_back(entry);
            if ends_exchange {
                return Ok(());
            }
        }
        self.has_read_all = true;
        self.next_exchange.clear();
        Ok(())
    }
}

/// An abort that is not the model's doing is no part of the run to repeat.
fn is_cut_short(abort: Option<&Failure>) -> bool {
    abort.is_some_and(|failure| !failure.kind.is_of_model())
}
