//! The proof that a file is ours and unchanged: its length and checksum, as we last wrote it.
//!
//! The manifest has a line for each file, with two fingerprints: from before the latest write, and from after
//! it. The line is written first, so it vouches for the file at whatever moment the process is killed.
//!
//! No error here ends a run. A file that the manifest fails to vouch for is merely kept as a backup.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::folder::{Folder, ResultFile};

const NAME: &str = ".hybridge-manifest";
const HEADING: &str = "# Hybridge replaces a file only if its length and CRC-32 are listed here.\n";
/// Blank lines that hold room on the disk for the summary, which must be written even when the disk is full.
const RESERVE_BYTES: usize = 16 << 10;
const READ_BUFFER_BYTES: usize = 1 << 16;

/// The length and CRC-32 of a file's content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fingerprint {
    pub(crate) length: u64,
    checksum: u32,
}

impl Fingerprint {
    /// The fingerprint of the same content with `bytes` appended.
    pub(crate) fn extended(self, bytes: &[u8]) -> Self {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        Self { length: self.length + bytes.len() as u64, checksum: hasher.finalize() }
    }

    fn of_file(path: &Path) -> io::Result<Self> {
        let mut reader = BufReader::with_capacity(READ_BUFFER_BYTES, File::open(path)?);
        let mut fingerprint = Self::default();
        loop {
            let bytes = reader.fill_buf()?;
            if bytes.is_empty() {
                return Ok(fingerprint);
            }
            fingerprint = fingerprint.extended(bytes);
            let count = bytes.len();
            reader.consume(count);
        }
    }

    fn parse(length: &str, checksum: &str) -> Option<Self> {
        Some(Self { length: length.parse().ok()?, checksum: u32::from_str_radix(checksum, 16).ok()? })
    }
}

#[derive(Debug)]
pub(crate) struct Manifest {
    path: PathBuf,
    /// Opened by the first `save`, so that a run which writes nothing leaves the folder as it is.
    handle: Option<File>,
    fingerprints: [[Fingerprint; 2]; ResultFile::ALL.len()],
}

impl Manifest {
    /// The manifest that an earlier run has left, or an empty one.
    pub(crate) fn read(folder: &Folder) -> Self {
        let path = folder.path().join(NAME);
        let mut text = String::new();
        if path.is_file() {
            let _ =
                File::open(&path).and_then(|file| file.take(RESERVE_BYTES as u64).read_to_string(&mut text));
        }
        let mut manifest = Self { path, handle: None, fingerprints: Default::default() };
        for line in text.lines() {
            if let Some((file, fingerprints)) = parse_line(line) {
                manifest.fingerprints[file as usize] = fingerprints;
            }
        }
        manifest
    }

    /// The fingerprint of the file at `path`, if we wrote just that. An empty file holds nothing to lose.
    pub(crate) fn recognize(&self, file: ResultFile, path: &Path) -> Option<Fingerprint> {
        let length = path.metadata().ok()?.len();
        let listed = &self.fingerprints[file as usize];
        if length > 0 && listed.iter().all(|fingerprint| fingerprint.length != length) {
            return None;
        }
        Fingerprint::of_file(path).ok().filter(|found| length == 0 || listed.contains(found))
    }

    /// Notes that a file is about to change. Call [`save`](Self::save) before it does.
    pub(crate) fn announce(&mut self, file: ResultFile, before: Fingerprint, after: Fingerprint) {
        self.fingerprints[file as usize] = [before, after];
    }

    pub(crate) fn save(&mut self) {
        if let Err(error) = self.try_save() {
            tracing::debug!("cannot write {}: {error}", self.path.display());
        }
    }

    /// Gives the room that was held for the summary back to the disk.
    pub(crate) fn release_reserve(&mut self) {
        if let Some(handle) = &self.handle {
            let _ = handle.set_len(self.text().len() as u64);
        }
    }

    /// The text always has one length, and is less than a page, so one write replaces it whole.
    fn try_save(&mut self) -> io::Result<()> {
        let mut text = self.text();
        let handle = match &mut self.handle {
            Some(handle) => handle,
            unopened => {
                text.extend(std::iter::repeat_n('\n', RESERVE_BYTES));
                unopened.insert(File::options().write(true).create(true).truncate(false).open(&self.path)?)
            }
        };
        handle.rewind()?;
        handle.write_all(text.as_bytes())
    }

    fn text(&self) -> String {
        let mut text = HEADING.to_owned();
        for (file, fingerprints) in ResultFile::ALL.into_iter().zip(self.fingerprints) {
            let _ = write!(text, "{:<12}", file.name());
            for Fingerprint { length, checksum } in fingerprints {
                let _ = write!(text, " {length:>20} {checksum:08x}");
            }
            text.push('\n');
        }
        text
    }
}

fn parse_line(line: &str) -> Option<(ResultFile, [Fingerprint; 2])> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let [name, old_length, old_checksum, length, checksum] = words[..] else { return None };
    let file = ResultFile::ALL.into_iter().find(|file| file.name() == name)?;
    Some((file, [Fingerprint::parse(old_length, old_checksum)?, Fingerprint::parse(length, checksum)?]))
}
