//! Completes the results of a process that was killed while it wrote them, from its journal.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use hybridge_dsi::Dsi;
use hybridge_protocol::{Failure, Interface, Ledger, Observer};
use hybridge_results::journal::{Entry, Reader};
use hybridge_results::{Folder, Recorder, Summary};

/// A folder of results, as it was before the run.
#[derive(Debug)]
pub(crate) struct Salvage {
    folder: PathBuf,
    journal: WatchedFile,
    summary: WatchedFile,
}

impl Salvage {
    pub(crate) fn prepare(folder: &Path) -> Self {
        let watch = |name| WatchedFile::new(folder.join(name));
        Self { folder: folder.to_owned(), journal: watch("run.journal"), summary: watch("summary.json") }
    }

    /// Writes the results anew, as those of a run that `cause` cut short where its journal ends. If there is
    /// nothing to complete, the error is `cause`.
    pub(crate) fn complete_results(&self, mut cause: Failure) -> Result<Summary, Failure> {
        // An old journal is an earlier run's, whose files must stay. A new summary means that all is written.
        if !self.journal.is_new() || self.summary.is_new() {
            return Err(cause);
        }
        let Ok(mut journal) = Reader::open(&self.journal.path) else { return Err(cause) };
        let mut recorder = Recorder::rebuilding(Folder::open(&self.folder)?, journal.origin());
        // The interface sees to it that the recorder gets only what a real run could have given it.
        let mut dsi = Dsi::default();
        while let Ok(Some(entry)) = journal.read() {
            match entry {
                Entry::Discrete(message) if dsi.send(&message).is_ok() => recorder.discrete(&message)?,
                Entry::Continuous(message) if dsi.receive(&message).is_ok() => {
                    recorder.continuous(&message)?
                }
                _ => break,
            }
        }
        if let Some(ledger) = dsi.ledger() {
            let agreed = ledger.terms().resolution().decimal(ledger.now().unwrap_or_default().ticks);
            cause.message += &format!(". The last agreed time is {agreed} s");
        }
        Ok(recorder.finish(Some(cause.at(dsi.ledger().and_then(Ledger::now))), None))
    }
}

#[derive(Debug)]
struct WatchedFile {
    path: PathBuf,
    before: Option<(u64, SystemTime)>,
}

impl WatchedFile {
    fn new(path: PathBuf) -> Self {
        Self { before: length_and_time(&path), path }
    }

    /// Whether something has been written to it since.
    fn is_new(&self) -> bool {
        let now = length_and_time(&self.path);
        now.is_some_and(|(length, _)| length > 0) && now != self.before
    }
}

fn length_and_time(path: &Path) -> Option<(u64, SystemTime)> {
    let facts = path.metadata().ok()?;
    Some((facts.len(), facts.modified().ok()?))
}
