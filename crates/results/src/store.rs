//! The files of a run on disk: appending to them, and putting them in the place of older ones.
//!
//! Three rules hold whenever the process ends. A file holds whole records. A file is replaced only if nothing
//! in it is lost by that, or if the [`Manifest`] shows it to be ours and unchanged. And a *staged* store has
//! changed nothing in the folder: its files have no names until it is published.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use hybridge_protocol::Failure;

use crate::folder::{Folder, ResultFile, cannot_write};
use crate::manifest::{Fingerprint, Manifest};
use crate::platform;

const NOT_OURS: &str = "is not as Hybridge last wrote it";

#[derive(Debug)]
pub(crate) struct Store {
    folder: Folder,
    manifest: Manifest,
    is_staged: bool,
    files: [Option<OpenFile>; ResultFile::ALL.len()],
}

#[derive(Debug)]
struct OpenFile {
    handle: File,
    written: Fingerprint,
}

/// What becomes of the folder's files when a staged store is published.
#[derive(Clone, Copy, Debug)]
pub(crate) enum OldFiles<'a> {
    /// The new files reach at least as far, and repeat every message of this journal.
    Superseded { journal: &'a Path },
    /// They reach further than the new files, and so become backups.
    Kept,
}

impl Store {
    /// Clears an earlier run's results away, so that none is taken for this run's.
    pub(crate) fn replacing(folder: Folder, wants_waves: bool) -> Result<Self, Failure> {
        let store = Self { is_staged: false, ..Self::staged(folder) };
        for file in ResultFile::ALL.into_iter().rev() {
            // Someone else's waveforms are in nobody's way, unless this run writes its own.
            if file != ResultFile::Waves || wants_waves || store.is_ours(file) {
                store.make_room(file).map_err(|error| store.failure(file, &error))?;
            }
        }
        Ok(store)
    }

    /// Leaves the folder as it is, until [`publish`](Self::publish).
    pub(crate) fn staged(folder: Folder) -> Self {
        Self { manifest: Manifest::read(&folder), folder, is_staged: true, files: Default::default() }
    }

    pub(crate) fn is_staged(&self) -> bool {
        self.is_staged
    }

    pub(crate) fn folder(&self) -> &Folder {
        &self.folder
    }

    /// Appends whole records to files, in the order given, and stops at the first error.
    pub(crate) fn append(&mut self, batch: &[(ResultFile, &[u8])]) -> Result<(), Failure> {
        let mut fingerprints = Vec::with_capacity(batch.len());
        for &(file, bytes) in batch {
            let before = self.open(file)?.written;
            let after = before.extended(bytes);
            if !self.is_staged {
                self.manifest.announce(file, before, after);
            }
            fingerprints.push(after);
        }
        if !self.is_staged {
            self.manifest.save();
        }
        for (&(file, bytes), after) in batch.iter().zip(fingerprints) {
            let open = self.open(file)?;
            if let Err(error) = open.handle.write_all(bytes) {
                // A full disk has taken a part of the bytes, which may end within a record.
                let _ = open.handle.set_len(open.written.length);
                return Err(self.failure(file, &error));
            }
            open.written = after;
        }
        Ok(())
    }

    /// Writes a file that is of use only whole, and leaves none if that fails.
    pub(crate) fn write_whole(&mut self, file: ResultFile, bytes: &[u8]) -> Result<(), Failure> {
        if file == ResultFile::Summary {
            self.manifest.release_reserve();
        }
        let outcome = self.append(&[(file, bytes)]);
        if outcome.is_err() && self.files[file as usize].take().is_some() && !self.is_staged {
            let _ = remove_if_plain(&self.folder.path_of(file));
        }
        outcome
    }

    /// Puts the staged files in the place of the folder's. From then on, appending changes the folder.
    pub(crate) fn publish(&mut self, old: OldFiles<'_>) -> Result<(), Failure> {
        for file in ResultFile::ALL {
            // Without this, a power cut could keep the renaming and lose the content.
            if let Some(open) = &self.files[file as usize] {
                open.handle.sync_data().map_err(|error| self.failure(file, &error))?;
            }
        }
        // All that needs room on the disk comes first, so that a full disk leaves the folder as it was.
        for file in ResultFile::ALL {
            if let Err(error) = self.name_staged(file) {
                for file in ResultFile::ALL {
                    let _ = fs::remove_file(self.temporary_path(file));
                }
                return Err(self.failure(file, &error));
            }
        }
        self.is_staged = false;
        for file in ResultFile::ALL {
            self.replace(file, old).map_err(|error| self.failure(file, &error))?;
        }
        Ok(())
    }

    fn open(&mut self, file: ResultFile) -> Result<&mut OpenFile, Failure> {
        if self.files[file as usize].is_none() {
            let handle = if self.is_staged {
                tempfile::tempfile_in(self.folder.path())
            } else {
                // The user may have put a file here since the run began.
                self.make_room(file).and_then(|()| File::create(self.folder.path_of(file)))
            };
            let handle = handle.map_err(|error| self.failure(file, &error))?;
            self.files[file as usize] = Some(OpenFile { handle, written: Fingerprint::default() });
        }
        Ok(self.files[file as usize].as_mut().expect("it has just been opened"))
    }

    /// A device, a pipe or a link to a file of ours stays, and is written through.
    fn make_room(&self, file: ResultFile) -> io::Result<()> {
        let path = self.folder.path_of(file);
        if !path.is_file() {
            Ok(())
        } else if self.is_ours(file) {
            remove_if_plain(&path)
        } else {
            self.folder.move_aside(file, NOT_OURS)
        }
    }

    fn is_ours(&self, file: ResultFile) -> bool {
        let path = self.folder.path_of(file);
        path.is_file() && self.manifest.recognize(file, &path).is_some()
    }

    fn temporary_path(&self, file: ResultFile) -> PathBuf {
        self.folder.path().join(format!(".hybridge-new-{}", file.name()))
    }

    fn name_staged(&mut self, file: ResultFile) -> io::Result<()> {
        let path = self.temporary_path(file);
        // A process that was killed just here has left one.
        let _ = fs::remove_file(&path);
        let Some(open) = &mut self.files[file as usize] else { return Ok(()) };
        if platform::give_name(&open.handle, &path).is_err() {
            let mut copy = File::options().read(true).write(true).create_new(true).open(&path)?;
            open.handle.rewind()?;
            io::copy(&mut open.handle, &mut copy)?;
            copy.sync_data()?;
            open.handle = copy;
        }
        Ok(())
    }

    /// Renames a staged file over the old one, which a reader or a crash sees as one step.
    fn replace(&mut self, file: ResultFile, old: OldFiles<'_>) -> io::Result<()> {
        let (path, temporary_path) = (self.folder.path_of(file), self.temporary_path(file));
        let recognized = if path.is_file() { self.manifest.recognize(file, &path) } else { None };
        let staged = self.files[file as usize].as_mut();
        if file == ResultFile::Waves && staged.is_none() && recognized.is_none() {
            return Ok(());
        }
        let written = staged.as_ref().map(|staged| staged.written);
        match old {
            _ if path.symlink_metadata().is_err() => {}
            OldFiles::Kept => self.folder.move_aside(file, "is of a run that went further")?,
            OldFiles::Superseded { journal } => {
                let loses_nothing = recognized.is_some()
                    || is_same_file(&path, journal)
                    || staged.is_some_and(|staged| starts_with(&mut staged.handle, &path).unwrap_or(false));
                if !loses_nothing {
                    self.folder.move_aside(file, NOT_OURS)?;
                }
            }
        }
        match written {
            Some(written) => {
                self.manifest.announce(file, recognized.unwrap_or_default(), written);
                self.manifest.save();
                fs::rename(temporary_path, path)
            }
            None => remove_if_plain(&path),
        }
    }

    fn failure(&self, file: ResultFile, error: &io::Error) -> Failure {
        cannot_write(&self.folder.path_of(file), error)
    }
}

fn remove_if_plain(path: &Path) -> io::Result<()> {
    if path.symlink_metadata().is_ok_and(|facts| facts.is_file()) { fs::remove_file(path) } else { Ok(()) }
}

fn is_same_file(first: &Path, second: &Path) -> bool {
    first.canonicalize().is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
}

/// Whether `new` begins with all that the file at `old` holds. It is left at its end, ready for appending.
fn starts_with(new: &mut File, old: &Path) -> io::Result<bool> {
    if !old.is_file() {
        return Ok(false);
    }
    new.rewind()?;
    let outcome = reads_the_same(&mut BufReader::new(File::open(old)?), new);
    new.seek(SeekFrom::End(0))?;
    outcome
}

fn reads_the_same(old: &mut impl BufRead, new: &mut impl Read) -> io::Result<bool> {
    let mut found = Vec::new();
    loop {
        let expected = old.fill_buf()?;
        found.resize(expected.len(), 0);
        new.read_exact(&mut found)?;
        if expected.is_empty() || expected != found {
            return Ok(expected.is_empty());
        }
        old.consume(found.len());
    }
}
