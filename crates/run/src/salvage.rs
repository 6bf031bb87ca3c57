//! Completes the results of a process that was killed while it wrote them, from its journal.

use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use hybridge_dsi::Dsi;
use hybridge_protocol::{Failure, Interface, Ledger, Observer};
use hybridge_results::journal::{Entry, Reader};
use hybridge_results::{Folder, Recorder, Summary};

/// A folder of results, as it was before the run.
#[derive(Debug)]
pub struct Salvage {
    folder: PathBuf,
    journal: WatchedFile,
    summary: WatchedFile,
}

impl Salvage {
    /// Notes the files that are there.
    pub fn prepare(folder: &Path) -> Self {
        let watch = |name| WatchedFile::new(folder.join(name));
        Self { folder: folder.to_owned(), journal: watch("run.journal"), summary: watch("summary.json") }
    }

    /// What [`Self::prepare`] has noted, as text for [`Self::resume`] in another process.
    pub fn stamps(&self) -> String {
        format!("{},{}", self.journal.before, self.summary.before)
    }

    /// Goes on from what another process has noted.
    pub fn resume(folder: &Path, stamps: &str) -> Self {
        let mut salvage = Self::prepare(folder);
        let (journal, summary) = stamps.split_once(',').unwrap_or_default();
        journal.clone_into(&mut salvage.journal.before);
        summary.clone_into(&mut salvage.summary.before);
        salvage
    }

    /// Writes the results anew, as those of a run that `cause` cut short where its journal ends. If there is
    /// nothing to complete, the error is `cause`.
    pub fn complete_results(&self, mut cause: Failure) -> Result<Summary, Failure> {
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
    before: String,
}

impl WatchedFile {
    fn new(path: PathBuf) -> Self {
        Self { before: stamp(&path).unwrap_or_default(), path }
    }

    /// Whether something has been written to it since.
    fn is_new(&self) -> bool {
        stamp(&self.path).is_some_and(|now| now != self.before)
    }
}

/// A file's length and the time of its last change, unless it is missing or empty.
fn stamp(path: &Path) -> Option<String> {
    let facts = path.metadata().ok().filter(|facts| facts.len() > 0)?;
    Some(format!("{}@{}", facts.len(), facts.modified().ok()?.duration_since(UNIX_EPOCH).ok()?.as_nanos()))
}
