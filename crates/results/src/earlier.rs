//! How far the run that is being resumed had got. Its files stay until the new run is past that.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use hybridge_protocol::{DiscreteMessage, Resolution, Tag};

use crate::folder::{Folder, ResultFile};
use crate::journal::{Entry, Reader};

/// Holds the longest row twice over: 200,000 signals of 25 characters.
const TAIL_BYTES: u64 = 10 << 20;

#[derive(Debug)]
pub(crate) struct EarlierRun {
    journal_path: PathBuf,
    journal: Reader,
    /// The latest tag that has been found in its files. The journal is read only as far as a question needs.
    end: Option<Tag>,
}

impl EarlierRun {
    pub(crate) fn new(journal_path: &Path, journal: Reader) -> Self {
        Self { journal_path: journal_path.to_owned(), journal, end: None }
    }

    pub(crate) fn journal_path(&self) -> &Path {
        &self.journal_path
    }

    /// Takes in the last rows of the folder's tables, which go further if the journal is torn or is a copy.
    pub(crate) fn include_tables(&mut self, folder: &Folder, resolution: Resolution) {
        for file in [ResultFile::Signals, ResultFile::Events] {
            let tail = read_tail(&folder.path_of(file)).unwrap_or_default();
            let last = String::from_utf8_lossy(&tail).lines().rev().find_map(|row| tag_of(row, resolution));
            self.end = self.end.max(last);
        }
    }

    /// Whether all of the earlier run is before `tag`.
    pub(crate) fn ends_before(&mut self, tag: Tag) -> bool {
        while self.end < Some(tag) {
            match self.journal.read() {
                Ok(Some(Entry::Discrete(DiscreteMessage::Advance(advance)))) => {
                    self.end = self.end.max(advance.now);
                }
                Ok(Some(Entry::Discrete(DiscreteMessage::Finish(finish)))) => {
                    self.end = self.end.max(finish.now);
                }
                Ok(Some(_)) => {}
                Ok(None) => return true,
                // Nobody can tell how far a damaged journal goes.
                Err(_) => self.end = Some(Tag::new(u64::MAX, u32::MAX)),
            }
        }
        false
    }
}

/// The last whole lines of a file.
fn read_tail(path: &Path) -> io::Result<Vec<u8>> {
    let mut tail = Vec::new();
    if !path.is_file() {
        return Ok(tail);
    }
    let mut file = File::open(path)?;
    let start = file.metadata()?.len().saturating_sub(TAIL_BYTES);
    file.seek(SeekFrom::Start(start))?;
    file.take(TAIL_BYTES).read_to_end(&mut tail)?;
    let is_line_end = |&byte: &u8| byte == b'\n';
    tail.truncate(tail.iter().rposition(is_line_end).unwrap_or(0));
    if start > 0 {
        tail.drain(..tail.iter().position(is_line_end).unwrap_or(tail.len()));
    }
    Ok(tail)
}

/// Reads the exact decimal of a time, which an `f64` could not hold.
fn tag_of(row: &str, resolution: Resolution) -> Option<Tag> {
    let mut cells = row.split(',');
    let time = cells.next()?;
    let (seconds, fraction) = time.split_once('.').unwrap_or((time, ""));
    let places = resolution.ticks_per_second().ilog10() as usize;
    if fraction.len() > places {
        return None;
    }
    Some(Tag::new(format!("{seconds}{fraction:0<places$}").parse().ok()?, cells.next()?.parse().ok()?))
}
