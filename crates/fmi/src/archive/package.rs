//! Any archive under the limits and guards of an FMU's. This is for `hybridge-ssp`, and is not a stable interface.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Archive, Content, Entry, Fmu, SIZE_LIMIT_GIB};
use crate::{Error, Result};

/// A ZIP archive, on disk or within another.
pub struct Package {
    /// One within another is named as if that were a folder.
    path: PathBuf,
    copy: Option<Arc<File>>,
    archive: RefCell<Archive>,
    /// Links are left out, and so are never followed.
    files: BTreeMap<PathBuf, Entry>,
}

impl Package {
    /// The most bytes that an archive may unpack to.
    pub const SIZE_LIMIT: u64 = SIZE_LIMIT_GIB << 30;

    /// Checks an archive's list of entries.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(path.to_owned(), None)
    }

    fn new(path: PathBuf, copy: Option<Arc<File>>) -> Result<Self> {
        let archive = Archive::open(&path, copy.as_deref())?;
        let files = archive.entries.iter().filter(|entry| entry.content == Content::File);
        let files = files.map(|entry| (entry.path.clone(), entry.clone())).collect();
        Ok(Self { path, copy, archive: RefCell::new(archive), files })
    }

    /// What messages call it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The paths of its files.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().map(PathBuf::as_path)
    }

    /// The unpacked size of one of its files.
    pub fn size(&self, file: &Path) -> Option<u64> {
        self.files.get(file).map(|entry| entry.size)
    }

    /// Writes out one of its files.
    pub fn copy(&self, file: &Path, to: &mut dyn Write) -> Result<()> {
        let entry = self.files.get(file).ok_or_else(|| Error("the archive has no such file".to_owned()))?;
        self.archive.borrow_mut().copy(entry, to)
    }

    /// One of its files as an archive. The copy has no name, so it goes away however the process ends.
    pub fn inner(&self, file: &Path) -> Result<Self> {
        let mut copy = tempfile::tempfile()
            .map_err(|error| Error(format!("cannot make a file to unpack it in: {error}")))?;
        self.copy(file, &mut copy)?;
        Self::new(self.path.join(file), Some(Arc::new(copy)))
    }

    /// The archive as an FMU.
    pub fn fmu(&self) -> Result<Fmu> {
        Fmu::read(&self.path, self.copy.clone())
    }
}
