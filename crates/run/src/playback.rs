//! A journal as a peer, for a replay or a resumed run: a link that compares what a side sends with what it
//! once sent, and answers as its peer once did.

use std::cell::{Ref, RefCell};
use std::path::Path;
use std::rc::Rc;

use hybridge_dsi::SyncMode;
use hybridge_protocol::{ErrorKind, Failure, Link, Side, Wait};
use hybridge_results::journal::Origin;

use crate::cursor::Cursor;
use crate::difference::Compare;
use crate::refused;
use crate::sides::SideOptions;

/// What the real peer does while the journal lasts.
pub(crate) enum Peer<L> {
    /// There is none, and the run ends with the journal.
    Absent,
    /// It goes through the same journal by itself. The two sides speak only in the handshake, and again from
    /// the last answer on. So neither can end the run before the other has found the whole journal to match.
    HasJournal(L),
    /// It takes part throughout, and what it says is compared too.
    TakesPart(L),
}

/// A journal that is being played. The link shares its cursor, so that the outcome can be read afterwards.
#[derive(Debug)]
pub(crate) struct Playback(Rc<RefCell<Cursor>>);

impl Playback {
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        Ok(Self(Rc::new(RefCell::new(Cursor::open(path)?))))
    }

    pub(crate) fn cursor(&self) -> Ref<'_, Cursor> {
        self.0.borrow()
    }

    pub(crate) fn origin(&self) -> Origin {
        self.cursor().origin().clone()
    }

    /// How a side must behave to send what it sent then. `records` is whether it writes results now.
    pub(crate) fn side_options(&self, side: Side, records: bool) -> Result<SideOptions, Failure> {
        let origin = self.origin();
        let mut cursor = self.0.borrow_mut();
        let wrote_journal = origin.is_continuous == (side == Side::Continuous);
        // A journal that is torn off before its first message leaves this open.
        let wanted_traces = cursor.hello.as_ref().map(|hello| hello.wants_traces);
        let has_traces = match side {
            Side::Discrete => wanted_traces.unwrap_or(records),
            Side::Continuous => wrote_journal || (records && wanted_traces != Some(false)),
        };
        if records && !has_traces {
            let other = side.other();
            return Err(refused(format!(
                "the {other} side wrote the results of that run, so give it --out to resume"
            )));
        }
        let mode = match origin.sync.as_deref().and_then(SyncMode::named) {
            Some(mode) => mode,
            None => cursor.guess_mode()?,
        };
        Ok(SideOptions {
            mode,
            records: has_traces,
            is_paced: wrote_journal && origin.is_paced,
            repeats_format_1: origin.is_format_1,
        })
    }

    /// A side's link while the journal lasts, and its real link from then on.
    pub(crate) fn link<Out: Compare, In: Compare>(
        &self,
        peer: Peer<Box<dyn Link<Out, In>>>,
    ) -> Box<dyn Link<Out, In>> {
        Box::new(PlaybackLink { cursor: Rc::clone(&self.0), peer, early: None })
    }
}

struct PlaybackLink<Out, In> {
    cursor: Rc<RefCell<Cursor>>,
    peer: Peer<Box<dyn Link<Out, In>>>,
    /// What a peer that is through the journal sooner has said already.
    early: Option<In>,
}

impl<Out: Compare, In: Compare> Link<Out, In> for PlaybackLink<Out, In> {
    fn send(&mut self, message: &Out) -> Result<(), Failure> {
        let mut cursor = self.cursor.borrow_mut();
        let peer_reads_it_itself = message.as_abort().is_none() && cursor.is_in_the_middle()?;
        // A damaged journal must not keep the peer from hearing of the damage.
        if cursor.damage.is_none() {
            cursor.compare(message)?;
        }
        match &mut self.peer {
            Peer::Absent => Ok(()),
            Peer::HasJournal(_) if peer_reads_it_itself => Ok(()),
            Peer::HasJournal(link) | Peer::TakesPart(link) => link.send(message),
        }
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<In>, Failure> {
        let mut cursor = self.cursor.borrow_mut();
        let is_playing = cursor.difference.is_none() && cursor.damage.is_none() && cursor.peek()?.is_some();
        // A side that only looks for an abort is not yet ready for the next message.
        let is_due = is_playing && wait == Wait::Briefly && cursor.peek()?.is_some_and(In::is_sender_of);
        let is_in_the_middle = is_playing && cursor.is_in_the_middle()?;
        let link = match &mut self.peer {
            Peer::Absent if is_due => return Ok(cursor.take().and_then(In::from_entry)),
            Peer::Absent if wait == Wait::No => return Ok(None),
            Peer::Absent => return Err(Failure::new(ErrorKind::Peer, "the journal ends here")),
            Peer::HasJournal(link) if is_in_the_middle => {
                if self.early.is_none() {
                    self.early = link.receive(Wait::No)?;
                }
                let abort = self.early.take_if(|message| message.as_abort().is_some());
                if abort.is_some() || !is_due {
                    return Ok(abort);
                }
                return Ok(cursor.take().and_then(In::from_entry));
            }
            Peer::HasJournal(link) | Peer::TakesPart(link) => link,
        };
        let message = match self.early.take() {
            Some(message) => Some(message),
            None => link.receive(wait)?,
        };
        if let Some(message) = message.as_ref().filter(|_| is_playing) {
            cursor.compare(message)?;
        }
        Ok(message)
    }
}
