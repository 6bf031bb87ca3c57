//! Observes a run, and decides when its files are made, written and published.

use std::path::Path;
use std::time::{Duration, Instant};

use hybridge_protocol::{
    Advance, ContinuousHello, ContinuousMessage, DiscreteHello, DiscreteMessage, ErrorKind, Failure,
    Observer, Resolution, Tag, Terms,
};

use crate::earlier::EarlierRun;
use crate::files::Files;
use crate::folder::{Folder, ResultFile};
use crate::journal::{self, Origin, Reader};
use crate::rows::Rows;
use crate::store::{OldFiles, Store};
use crate::tally::{Progress, Tally};
use crate::{Pacing, Summary, vcd};

/// While messages come, the files are at most this far behind the run.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);
/// They are also written this often in a run, since an FMU may crash the process before any time has passed.
const FLUSHES_PER_RUN: u64 = 100;

/// Counts what happens in a run, and writes its results if it has a folder for them.
#[derive(Debug, Default)]
pub struct Recorder {
    tally: Tally,
    began: Option<Instant>,
    state: State,
}

#[derive(Debug, Default)]
enum State {
    /// There is no folder, or its files could not be made.
    #[default]
    Counting,
    /// The plant has not answered yet. The folder is untouched, so a refused run leaves older results alone.
    Waiting(Box<Waiting>),
    Writing(Box<Writing>),
}

/// When the new files take the place of those in the folder.
#[derive(Debug)]
enum Handover {
    /// At the plant's first answer.
    AtOnce,
    /// Once the run is past the end of the run that it resumes.
    PastTheEndOf(Box<EarlierRun>),
    /// Once they are complete.
    WhenFinished,
}

#[derive(Debug)]
struct Waiting {
    folder: Folder,
    wants_waves: bool,
    handover: Handover,
    journal: journal::Writer,
    first_advance: Advance,
}

#[derive(Debug)]
struct Writing {
    rows: Rows,
    files: Files,
    handover: Handover,
    /// The tags of the last `Advance`, for the report's diagram.
    advance: Advance,
    flushed: Instant,
    /// The ticks between two flushes by the run's own time, and the tick of the last flush.
    flush_spacing: u64,
    flushed_tick: u64,
    /// After a failed write nothing more is appended, which would leave a gap.
    is_broken: bool,
}

impl Recorder {
    /// A recorder that writes to a folder, with `signals.vcd` if `wants_waves`.
    pub fn writing(folder: Folder, origin: &Origin, wants_waves: bool) -> Self {
        Self::new(folder, origin, wants_waves, Handover::AtOnce)
    }

    /// A recorder for a run that repeats `journal` and goes on. Every file in the folder stays as it is until
    /// the run is past the end of that journal and of those files. Waveforms in the folder are continued.
    pub fn resuming(
        folder: Folder,
        origin: &Origin,
        wants_waves: bool,
        journal: &Path,
    ) -> Result<Self, Failure> {
        let earlier = EarlierRun::new(journal, Reader::open(journal)?);
        let wants_waves = wants_waves || vcd::has_our_header(&folder.path_of(ResultFile::Waves));
        Ok(Self::new(folder, origin, wants_waves, Handover::PastTheEndOf(Box::new(earlier))))
    }

    /// A recorder that is given the messages of the folder's own journal, to complete the results of a run
    /// that was killed. Every file stays as it is until [`finish`](Self::finish).
    pub fn rebuilding(folder: Folder, origin: &Origin) -> Self {
        let wants_waves = vcd::has_our_header(&folder.path_of(ResultFile::Waves));
        Self::new(folder, origin, wants_waves, Handover::WhenFinished)
    }

    fn new(folder: Folder, origin: &Origin, wants_waves: bool, handover: Handover) -> Self {
        let journal = journal::Writer::new(origin);
        let waiting = Waiting { folder, wants_waves, handover, journal, first_advance: Advance::default() };
        Self { state: State::Waiting(Box::new(waiting)), ..Self::default() }
    }

    /// Whether it writes results, and so needs traces.
    pub fn is_writing(&self) -> bool {
        !matches!(self.state, State::Counting)
    }

    /// How far the run has got.
    pub fn progress(&self) -> Progress {
        self.tally.progress.clone()
    }

    /// Completes the files. If that fails and the run did not, the summary holds that failure.
    pub fn finish(mut self, failure: Option<Failure>, pacing: Option<Pacing>) -> Summary {
        let wall = self.began.map(|began| began.elapsed()).unwrap_or_default();
        let mut summary = Summary::new(&self.tally, failure, wall, pacing);
        // A run that never began says why in its results, but not at the cost of a run that did.
        let is_refused = summary.failure.as_ref().is_some_and(|failure| failure.kind == ErrorKind::Refused);
        if matches!(&self.state, State::Waiting(waiting) if !is_refused && !waiting.folder.has_results()) {
            let begun = self.begin_writing();
            note(&mut summary, begun);
        }
        if let State::Writing(writing) = self.state {
            writing.finish(self.tally.now, &mut summary);
        }
        summary
    }

    fn begin_writing(&mut self) -> Result<(), Failure> {
        let State::Waiting(waiting) = std::mem::take(&mut self.state) else { return Ok(()) };
        let Waiting { folder, wants_waves, mut handover, journal, first_advance } = *waiting;
        let terms = self.tally.terms.clone().unwrap_or_else(no_terms);
        let store = match &mut handover {
            Handover::AtOnce => Store::replacing(folder, wants_waves)?,
            Handover::PastTheEndOf(earlier) => {
                earlier.include_tables(&folder, terms.resolution());
                Store::staged(folder)
            }
            Handover::WhenFinished => Store::staged(folder),
        };
        let mut writing = Writing {
            files: Files::new(store, journal, &terms, wants_waves),
            flush_spacing: (terms.stop() / FLUSHES_PER_RUN).max(1),
            flushed_tick: 0,
            rows: Rows::new(terms),
            handover,
            advance: first_advance,
            flushed: Instant::now(),
            is_broken: false,
        };
        let outcome = writing.unless_broken(|writing| {
            writing.rows.advance(&writing.advance, &mut writing.files)?;
            writing.files.flush()
        });
        self.state = State::Writing(Box::new(writing));
        outcome
    }
}

impl Observer for Recorder {
    #[inline]
    fn discrete(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        self.tally.discrete(message);
        match &mut self.state {
            State::Counting => Ok(()),
            State::Waiting(waiting) => {
                waiting.journal.write(message);
                if let DiscreteMessage::Advance(advance) = message {
                    waiting.first_advance = advance.clone();
                }
                Ok(())
            }
            State::Writing(writing) => writing.unless_broken(|writing| writing.discrete(message)),
        }
    }

    #[inline]
    fn continuous(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        self.tally.continuous(message);
        self.began.get_or_insert_with(Instant::now);
        if matches!((message, &self.state), (ContinuousMessage::Answer(_), State::Waiting(_))) {
            self.begin_writing()?;
        }
        match &mut self.state {
            State::Counting => Ok(()),
            State::Waiting(waiting) => {
                waiting.journal.write(message);
                Ok(())
            }
            State::Writing(writing) => writing.unless_broken(|writing| writing.continuous(message)),
        }
    }
}

impl Writing {
    fn unless_broken(&mut self, write: impl FnOnce(&mut Self) -> Result<(), Failure>) -> Result<(), Failure> {
        if self.is_broken {
            return Ok(());
        }
        let outcome = write(self);
        self.is_broken = outcome.is_err();
        outcome
    }

    fn discrete(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        self.files.message(message)?;
        match message {
            DiscreteMessage::Advance(advance) => {
                self.advance.now = advance.now;
                self.advance.until = advance.until;
                self.rows.advance(advance, &mut self.files)?;
                let tick = advance.now.unwrap_or_default().ticks;
                if tick.saturating_sub(self.flushed_tick) >= self.flush_spacing
                    || self.flushed.elapsed() >= FLUSH_INTERVAL
                {
                    self.flushed_tick = tick;
                    self.flushed = Instant::now();
                    self.files.flush()?;
                }
                self.publish_if_past_the_end(advance.now.unwrap_or_default())
            }
            DiscreteMessage::Finish(finish) => self.rows.confirm(finish.now, &finish.writes, &mut self.files),
            _ => Ok(()),
        }
    }

    fn continuous(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        self.files.message(message)?;
        match message {
            ContinuousMessage::Trace(trace) => self.rows.trace(trace, &mut self.files),
            ContinuousMessage::Answer(answer) => {
                self.files.exchange(&self.advance, answer);
                self.rows.answer(answer, &mut self.files)
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn publish_if_past_the_end(&mut self, now: Tag) -> Result<(), Failure> {
        if let Handover::PastTheEndOf(earlier) = &mut self.handover
            && self.files.store.is_staged()
            && earlier.ends_before(now)
        {
            self.files.flush()?;
            self.files.store.publish(OldFiles::Superseded { journal: earlier.journal_path() })?;
        }
        Ok(())
    }

    /// Tries each file whatever became of the others, and the summary last, so that it can tell of them.
    fn finish(mut self, now: Option<Tag>, summary: &mut Summary) {
        let was_cut_short = summary.failure.as_ref().is_some_and(|failure| !failure.kind.is_of_model());
        if was_cut_short && self.files.store.is_staged() && !matches!(self.handover, Handover::WhenFinished) {
            return;
        }
        let failed_at = summary.failure.as_ref().and_then(|failure| failure.tag);
        let closed = self.unless_broken(|writing| {
            writing.rows.close(failed_at, &mut writing.files)?;
            writing.files.flush()
        });
        let mut is_whole = note(summary, closed) && !self.is_broken;
        is_whole &= note(summary, self.files.write_report(summary));
        is_whole &= note(summary, self.files.write_summary(summary));
        if self.files.store.is_staged() && is_whole {
            note(summary, self.publish_at_end(now.max(failed_at).unwrap_or_default()));
        }
        summary.is_written = !self.files.store.is_staged();
    }

    fn publish_at_end(&mut self, end: Tag) -> Result<(), Failure> {
        let store = &mut self.files.store;
        let Handover::PastTheEndOf(earlier) = &mut self.handover else {
            return store.publish(OldFiles::Superseded { journal: &store.folder().journal() });
        };
        // Ending where the earlier run ended is as far as a run can get.
        if earlier.ends_before(end.next()) {
            store.publish(OldFiles::Superseded { journal: earlier.journal_path() })
        } else {
            store.publish(OldFiles::Kept)
        }
    }
}

/// Enters a failure to write into the summary, unless that has a failure already. Returns whether there was none.
fn note(summary: &mut Summary, outcome: Result<(), Failure>) -> bool {
    let Err(failure) = outcome else { return true };
    match &summary.failure {
        None => summary.failure = Some(failure),
        Some(first) if first.kind != ErrorKind::Output => tracing::error!("{failure}"),
        Some(_) => {}
    }
    false
}

/// The terms of a run that ended before its handshake did.
fn no_terms() -> Terms {
    let discrete = DiscreteHello::new("run", Resolution::default(), Vec::new());
    let continuous = ContinuousHello::new("run", 0, Vec::new());
    Terms::new(discrete, continuous).expect("two sides with no ports fit")
}
