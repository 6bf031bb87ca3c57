//! A journal as a peer, for `replay` and `--resume`: a link that compares what a side sends with what it
//! once sent, and answers as its peer once did.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use hybridge_dsi::SyncMode;
use hybridge_protocol::{
    ContinuousMessage, DiscreteHello, DiscreteMessage, ErrorKind, Failure, Link, Message, Resolution, Side,
    Tag, Terms, Wait,
};
use hybridge_results::Summary;
use hybridge_results::journal::{Entry, Origin, Reader};

use crate::args::OutputFlags;
use crate::difference::Compare;
use crate::sides::Manner;
use crate::{recording, refused};

/// What becomes of the real peer while the journal lasts.
pub(crate) enum Past<L> {
    /// There is none, and the run ends with the journal.
    Replayed,
    /// It goes through the same journal by itself, and hears only the handshake.
    Skipped(L),
    /// It takes part, and what it says is compared too.
    Repeated(L),
}

/// How far a run has got through a journal.
#[derive(Debug)]
pub(crate) struct Cursor {
    reader: Reader,
    /// What is left of the present exchange, last first. Only whole exchanges are played, so that both
    /// sides leave the journal at the same point.
    exchange: Vec<Entry>,
    hello: Option<DiscreteHello>,
    terms: Option<Terms>,
    pub(crate) is_at_end: bool,
    pub(crate) matched: u64,
    pub(crate) now: Option<Tag>,
    pub(crate) difference: Option<String>,
    pub(crate) damage: Option<Failure>,
}

#[derive(Clone, Debug)]
pub(crate) struct Playback(pub(crate) Rc<RefCell<Cursor>>);

impl Playback {
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        let mut reader = Reader::open(path)?;
        let hello = match reader.read()? {
            Some(Entry::Discrete(DiscreteMessage::Hello(hello))) => Some(*hello),
            _ => None,
        };
        reader.rewind()?;
        let (exchange, terms, now, difference, damage) = (Vec::new(), None, None, None, None);
        Ok(Self(Rc::new(RefCell::new(Cursor {
            reader,
            exchange,
            hello,
            terms,
            is_at_end: false,
            matched: 0,
            now,
            difference,
            damage,
        }))))
    }

    pub(crate) fn origin(&self) -> Origin {
        self.0.borrow().reader.origin().clone()
    }

    /// How a side must behave to send what it sent then. `records` is whether it writes results now.
    pub(crate) fn manner(&self, side: Side, records: bool) -> Result<Manner, Failure> {
        let (origin, mut cursor) = (self.origin(), self.0.borrow_mut());
        let has_written = origin.is_continuous == (side == Side::Continuous);
        let recorded = match side {
            Side::Discrete => cursor.hello.as_ref().map_or(records, |hello| hello.wants_traces),
            Side::Continuous => {
                has_written || (records && cursor.hello.as_ref().is_none_or(|hello| hello.wants_traces))
            }
        };
        if records && !recorded {
            return Err(refused(format!(
                "the {} side wrote the results of that run, so give it --out to resume",
                side.other()
            )));
        }
        let mode = match origin.sync.as_deref().and_then(SyncMode::named) {
            Some(mode) => mode,
            None => cursor.guess_mode()?,
        };
        Ok(Manner { mode, records: recorded, is_paced: has_written && origin.is_paced })
    }

    pub(crate) fn link<L>(&self, past: Past<L>) -> Played<L> {
        Played { cursor: Rc::clone(&self.0), past }
    }

    /// A resumed run that has not got as far as the old one must not cost the old one's results.
    pub(crate) fn restore_unless_passed(
        &self,
        output: &OutputFlags,
        summary: &Summary,
    ) -> Result<(), Failure> {
        let mut cursor = self.0.borrow_mut();
        let Some(failure) = summary.failure.as_ref().filter(|failure| !failure.kind.is_of_model()) else {
            return Ok(());
        };
        let has_replaced = summary.exchanges > 0 || failure.kind != ErrorKind::Refused;
        if cursor.is_at_end || !has_replaced || output.folder().is_none() {
            return Ok(());
        }
        recording::rebuild(&mut cursor.reader, output, Failure::interrupted()).map(drop)
    }
}

impl Cursor {
    pub(crate) fn resolution(&self) -> Resolution {
        self.hello.as_ref().map(|hello| hello.resolution).unwrap_or_default()
    }

    /// A continuous side's journal does not name the mode, but samples give an optimistic run away.
    fn guess_mode(&mut self) -> Result<SyncMode, Failure> {
        let mut mode = SyncMode::Canonical;
        while let Some(entry) = self.reader.read()?.filter(|_| mode == SyncMode::Canonical) {
            if matches!(entry, Entry::Discrete(DiscreteMessage::Advance(advance)) if !advance.sample_ticks.is_empty())
            {
                mode = SyncMode::Optimistic;
            }
        }
        self.reader.rewind().map(|()| mode)
    }

    /// The next recorded message, if the journal goes on.
    fn peek(&mut self) -> Result<Option<&Entry>, Failure> {
        if self.exchange.is_empty() && !self.is_at_end {
            self.is_at_end =
                !self.read_exchange().inspect_err(|failure| self.damage = Some(failure.clone()))?;
            self.exchange.truncate(if self.is_at_end { 0 } else { usize::MAX });
            self.exchange.reverse();
        }
        Ok(self.exchange.last())
    }

    /// Returns whether it is whole. An abort that was not the model's doing is no part of the run to repeat.
    fn read_exchange(&mut self) -> Result<bool, Failure> {
        let has_traces = self.hello.as_ref().is_some_and(|hello| hello.wants_traces);
        while let Some(entry) = self.reader.read()? {
            let (abort, is_last) = match &entry {
                // Such a trace never crossed the link.
                Entry::Continuous(ContinuousMessage::Trace(_)) if !has_traces => continue,
                Entry::Continuous(message) => {
                    (message.as_abort(), !matches!(message, ContinuousMessage::Trace(_)))
                }
                Entry::Discrete(message) => (message.as_abort(), message.as_abort().is_some()),
            };
            if abort.is_some_and(|failure| !failure.kind.is_of_model()) {
                break;
            }
            self.exchange.push(entry);
            if is_last {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn take(&mut self) -> Option<Entry> {
        let entry = self.exchange.pop()?;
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

    /// Compares a message with the next recorded one, if there is one.
    fn compare<M: Compare>(&mut self, message: &M) -> Result<(), Failure> {
        if self.peek()?.is_none() || message.as_abort().is_some_and(|failure| !failure.kind.is_of_model()) {
            return Ok(());
        }
        let difference = self
            .exchange
            .last()
            .and_then(|recorded| message.difference(recorded, self.terms.as_ref(), self.resolution()));
        let Some(difference) = difference else {
            self.take();
            return Ok(());
        };
        let difference = self.difference.insert(format!(
            "message {}, from the {} side, {difference}",
            self.matched + 1,
            M::SENDER
        ));
        Err(refused(format!(
            "cannot resume: this model, with these flags, does not repeat the journal. It differs in {difference}"
        )))
    }
}

/// A side's link while a journal lasts, and its real link from then on.
pub(crate) struct Played<L> {
    cursor: Rc<RefCell<Cursor>>,
    past: Past<L>,
}

/// The two `Hello`s.
const HANDSHAKE_MESSAGES: u64 = 2;

impl<Out: Compare, In: Compare> Link<Out, In> for Played<Box<dyn Link<Out, In>>> {
    fn send(&mut self, message: &Out) -> Result<(), Failure> {
        let mut cursor = self.cursor.borrow_mut();
        let is_heard =
            cursor.matched < HANDSHAKE_MESSAGES || message.as_abort().is_some() || cursor.peek()?.is_none();
        cursor.compare(message)?;
        match &mut self.past {
            Past::Repeated(link) => link.send(message),
            Past::Skipped(link) if is_heard => link.send(message),
            Past::Skipped(_) | Past::Replayed => Ok(()),
        }
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<In>, Failure> {
        let mut cursor = self.cursor.borrow_mut();
        let is_live = cursor.difference.is_some() || cursor.peek()?.is_none();
        let is_due = !is_live && wait == Wait::Briefly && cursor.peek()?.is_some_and(In::is_sender_of);
        let link = match &mut self.past {
            Past::Replayed if is_due => return Ok(cursor.take().and_then(In::from_entry)),
            Past::Replayed if wait == Wait::No => return Ok(None),
            Past::Replayed => return Err(Failure::new(ErrorKind::Peer, "the journal ends here")),
            // The peer may be ahead, and past the journal's end already, so its link must not be read yet.
            Past::Skipped(_) if !is_live && cursor.matched >= HANDSHAKE_MESSAGES => {
                return Ok(is_due.then(|| cursor.take().and_then(In::from_entry)).flatten());
            }
            Past::Skipped(link) | Past::Repeated(link) => link,
        };
        let message = link.receive(wait)?;
        message.iter().filter(|_| !is_live).try_for_each(|message| cursor.compare(message))?;
        Ok(message)
    }
}
