//! One half of a model against the recorded messages of the other.

use std::path::{Path, PathBuf};

use hybridge_dsi::SyncMode;
use hybridge_model::{Model, Overrides};
use hybridge_protocol::{ErrorKind, Failure, Interrupt, Side};

use crate::playback::{Peer, Playback};
use crate::{refused, sides};

/// A journal, ready to be played against a half.
#[derive(Debug)]
pub struct Replay {
    path: PathBuf,
    playback: Playback,
}

/// Whether a half sends what it sent then.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// It does not. This says in which message it first differs, and how.
    Differs(String),
    /// It does.
    Matches {
        /// How many messages were compared.
        messages: u64,
        /// The time that they reach, for people.
        time: String,
        /// Why the run ends there, unless it completes: the model fails, or the journal is cut short.
        ending: Option<Failure>,
    },
}

impl Replay {
    /// Opens a journal.
    pub fn open(journal: &Path) -> Result<Self, Failure> {
        Ok(Self { path: journal.to_owned(), playback: Playback::open(journal)? })
    }

    /// What to load the model with: the user's overrides, and the journal's stop time if they have none.
    pub fn overrides(&self, mut own: Overrides) -> Overrides {
        own.stop = own.stop.or(self.playback.origin().stop);
        own
    }

    /// Runs one half of the model. `mode` replaces the journal's mode of synchronization.
    pub fn run(
        self,
        model: &Model,
        side: Side,
        mode: Option<SyncMode>,
        interrupt: &Interrupt,
    ) -> Result<Verdict, Failure> {
        let playback = &self.playback;
        let mut options = playback.side_options(side, false)?;
        options.mode = mode.unwrap_or(options.mode);
        let outcome = match side {
            Side::Discrete => {
                sides::run_discrete(model.discrete()?, playback.link(Peer::Absent), (), options, interrupt)
            }
            Side::Continuous => sides::run_continuous(
                model.continuous()?,
                playback.link(Peer::Absent),
                (),
                options,
                interrupt,
            ),
        };

        let cursor = playback.cursor();
        if let Some(damage) = &cursor.damage {
            return Err(damage.clone());
        }
        if let Some(difference) = &cursor.difference {
            return Ok(Verdict::Differs(difference.clone()));
        }
        let ending = outcome.err();
        if let Some(failure) = ending.as_ref().filter(|failure| !failure.kind.is_of_model()) {
            if failure.kind == ErrorKind::Interrupted || !cursor.is_at_end() {
                return Err(failure.clone());
            }
            if cursor.matched == 0 {
                return Err(refused(format!(
                    "{} is torn off before its first exchange",
                    self.path.display()
                )));
            }
        }
        let time = cursor.resolution().readable(cursor.now.unwrap_or_default().ticks);
        Ok(Verdict::Matches { messages: cursor.matched, time, ending })
    }
}
