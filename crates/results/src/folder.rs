//! The folder of results, and the names of the files in it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use hybridge_protocol::{ErrorKind, Failure};

/// A file that a run writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ResultFile {
    Journal,
    Events,
    Signals,
    Waves,
    Report,
    Summary,
}

impl ResultFile {
    /// In the order of writing. The journal is first, since the others can be made from it, and the summary
    /// is last, since it says that the others are complete.
    pub(crate) const ALL: [Self; 6] =
        [Self::Journal, Self::Events, Self::Signals, Self::Waves, Self::Report, Self::Summary];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Journal => "run.journal",
            Self::Events => "events.csv",
            Self::Signals => "signals.csv",
            Self::Waves => "signals.vcd",
            Self::Report => "report.html",
            Self::Summary => "summary.json",
        }
    }
}

/// A folder that is known to be writable, and that no other run is writing to.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    /// Holds the lock.
    _handle: Option<File>,
}

impl Folder {
    /// Makes the folder if need be. Earlier results in it stay until there are new ones.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let failed = |error: io::Error| cannot_write(path, &error);
        fs::create_dir_all(path)
            .map_err(|error| if path.is_file() { io::ErrorKind::NotADirectory.into() } else { error })
            .map_err(failed)?;
        // Only an attempt shows whether a folder is writable.
        tempfile::tempfile_in(path).map_err(failed)?;
        // Some file systems have no locks, which is no reason not to run.
        let handle = File::open(path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = handle.as_ref().map(File::try_lock) {
            return Err(failed(io::Error::other("another run is writing there")));
        }
        Ok(Self { path: path.to_owned(), _handle: handle })
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the journal of the run is.
    pub fn journal(&self) -> PathBuf {
        self.path_of(ResultFile::Journal)
    }

    pub(crate) fn path_of(&self, file: ResultFile) -> PathBuf {
        self.path.join(file.name())
    }

    /// Whether an earlier run has left rows or messages here.
    pub(crate) fn has_results(&self) -> bool {
        let has_content = |file| self.path_of(file).metadata().is_ok_and(|facts| facts.len() > 0);
        has_content(ResultFile::Journal) || has_content(ResultFile::Signals)
    }

    /// Renames a file to the first `NAME.N.bak` that is free, and says why.
    pub(crate) fn move_aside(&self, file: ResultFile, why: &str) -> io::Result<()> {
        let backup = (1..)
            .map(|count| self.path.join(format!("{}.{count}.bak", file.name())))
            .find(|backup| backup.symlink_metadata().is_err())
            .expect("the count has no end");
        let path = self.path_of(file);
        fs::rename(&path, &backup)?;
        tracing::warn!("{} {why}, so it is kept as {}", path.display(), backup.display());
        Ok(())
    }
}

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::new(ErrorKind::Output, format!("cannot write the results to {}: {error}", path.display()))
}
