//! The folder of results, and the files in it that are ours.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use hybridge_protocol::{ErrorKind, Failure};

use crate::journal;

/// A file is written when it has this much waiting.
const BUFFER_BYTES: usize = 1 << 16;

/// One of our files: its name, and a text near its start by which to know it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kind(&'static str, &'static [u8]);

pub(crate) const SIGNALS: Kind = Kind("signals.csv", b"time,microstep");
pub(crate) const EVENTS: Kind = Kind("events.csv", b"time,microstep");
pub(crate) const SUMMARY: Kind = Kind("summary.json", b"\"exchanges\"");
pub(crate) const REPORT: Kind = Kind("report.html", b"Hybridge");
pub(crate) const JOURNAL: Kind = Kind("run.journal", journal::MAGIC);
pub(crate) const WAVES: Kind = Kind("signals.vcd", b"Hybridge");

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
        let probe = path.join(format!(".hybridge-{}", std::process::id()));
        File::create(&probe).and_then(|_| fs::remove_file(&probe)).map_err(failed)?;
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
        self.path.join(JOURNAL.0)
    }

    /// Removes the results of an earlier run, so that none is taken for this one's. A reader that has the
    /// old journal open keeps it.
    pub(crate) fn clear(&self) -> Result<(), Failure> {
        for kind in [SUMMARY, REPORT, SIGNALS, EVENTS, JOURNAL, WAVES] {
            let path = self.path.join(kind.0);
            if is_plain_file(&path) && is_ours(&path, kind) {
                fs::remove_file(&path).map_err(|error| cannot_write(&path, &error))?;
            }
        }
        Ok(())
    }

    /// Starts a file. Someone else's file of that name is moved aside, and never overwritten.
    pub(crate) fn create(&self, kind: Kind) -> Result<Output, Failure> {
        let path = self.path.join(kind.0);
        let failed = |error| cannot_write(&path, &error);
        if path.is_file() && !is_ours(&path, kind) {
            let aside = (1..)
                .map(|count| self.path.join(format!("{}.{count}.bak", kind.0)))
                .find(|aside| aside.symlink_metadata().is_err());
            let aside = aside.expect("the count has no end");
            fs::rename(&path, &aside).map_err(failed)?;
            tracing::warn!("{} was not written by Hybridge, and is now {}", path.display(), aside.display());
        }
        let file = OpenOptions::new().write(true).create(true).truncate(true).open(&path).map_err(failed)?;
        Ok(Output { buffer: Vec::with_capacity(2 * BUFFER_BYTES), file, path, written: 0 })
    }
}

fn is_plain_file(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|file| file.is_file())
}

fn is_ours(path: &Path, Kind(_, mark): Kind) -> bool {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start)).is_ok()
        && (start.is_empty() || start.windows(mark.len()).any(|window| window == mark))
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::new(ErrorKind::Output, format!("cannot write the results to {}: {error}", path.display()))
}

/// A file that only ever holds whole records, however the run ends.
#[derive(Debug)]
pub(crate) struct Output {
    pub(crate) buffer: Vec<u8>,
    file: File,
    path: PathBuf,
    written: u64,
}

impl Output {
    /// Marks the end of a record in the buffer.
    #[inline]
    pub(crate) fn end_record(&mut self) -> Result<(), Failure> {
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        let outcome = self.file.write_all(&self.buffer);
        match outcome {
            Ok(()) => self.written += self.buffer.len() as u64,
            // A full disk has taken part of the buffer, which may end within a record.
            Err(_) => drop(self.file.set_len(self.written)),
        }
        self.buffer.clear();
        outcome.map_err(|error| cannot_write(&self.path, &error))
    }

    /// Writes a whole file at once.
    pub(crate) fn fill(mut self, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), Failure> {
        write(&mut self.file).map_err(|error| {
            let _ = self.file.set_len(0);
            cannot_write(&self.path, &error)
        })
    }
}
