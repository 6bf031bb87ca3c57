//! The ZIP archive: what it holds, whether that is safe to unpack, and unpacking it.

pub(crate) mod package;

use std::collections::BTreeSet;
use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use zip::ZipArchive;

use crate::{Description, Error, Interface, Result, Version, platform};

/// The most that an archive may unpack to, and the most entries in it.
const SIZE_LIMIT_GIB: u64 = 4;
const ENTRY_LIMIT: usize = 100_000;
/// The largest model description.
const DESCRIPTION_LIMIT_MIB: u64 = 256;
/// The longest target of a symbolic link.
const LINK_LIMIT: u64 = 4096;
const DESCRIPTION: &str = "modelDescription.xml";

/// An FMU's file, with its model description. A clone shares both.
#[derive(Clone, Debug)]
pub struct Fmu {
    path: PathBuf,
    /// The file, if it has been copied out of another archive, so that `path` only names it.
    copy: Option<Arc<File>>,
    description: Arc<Description>,
    /// Every file under `binaries`.
    binaries: Arc<[PathBuf]>,
}

impl Fmu {
    /// Checks an archive's list of entries, and reads its model description.
    pub fn open(path: &Path) -> Result<Self> {
        Self::read(path, None)
    }

    fn read(path: &Path, copy: Option<Arc<File>>) -> Result<Self> {
        let mut archive = Archive::open(path, copy.as_deref())?;
        let entry = archive.description()?;
        if entry.size > DESCRIPTION_LIMIT_MIB << 20 {
            return Err(Error(format!("its {DESCRIPTION} is past the limit of {DESCRIPTION_LIMIT_MIB} MiB")));
        }
        let mut bytes = Vec::new();
        archive.copy(&entry, &mut bytes)?;
        let files = archive.entries.into_iter().filter(|entry| entry.content != Content::Folder);
        Ok(Self {
            path: path.to_owned(),
            copy,
            description: Arc::new(Description::parse(&bytes)?),
            binaries: files.map(|entry| entry.path).filter(|path| path.starts_with("binaries")).collect(),
        })
    }

    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What it says of itself.
    pub fn description(&self) -> &Arc<Description> {
        &self.description
    }

    /// Gives the arrays the sizes that they have with these structural parameters, by their numbers.
    pub fn resize(&mut self, parameters: &[(usize, f64)]) -> Result<()> {
        Arc::make_mut(&mut self.description).resize(parameters)
    }

    /// The platforms for which it has binaries, as it names them.
    pub fn platforms(&self) -> Vec<String> {
        let folders = self.binaries.iter().filter_map(|path| path.parent()?.iter().nth(1));
        let names: BTreeSet<_> = folders.map(|name| crate::plain(&name.to_string_lossy())).collect();
        names.into_iter().collect()
    }

    /// The path within the archive of an interface's binary for this machine.
    pub fn binary(&self, interface: Interface) -> Result<PathBuf> {
        let abilities = self.description.abilities(interface);
        let abilities = abilities.ok_or_else(|| Error(format!("it does not offer {interface}")))?;
        let (file, folders) =
            (format!("{}.{DLL_EXTENSION}", abilities.identifier), platform_names(self.description.version));
        let paths = folders.each_ref().map(|folder| Path::new("binaries").join(folder).join(&file));
        if let Some(path) = paths.iter().find(|path| self.binaries.contains(path)) {
            return Ok(path.clone());
        }
        let (platforms, wanted) = (self.platforms(), &folders[0]);
        Err(Error(match platforms.as_slice() {
            _ if platforms.contains(wanted) => format!("its binary {} is missing", paths[0].display()),
            [] => {
                format!("it has no binary for this platform ({wanted}), nor for any other; compile it first")
            }
            _ => format!(
                "it has no binary for this platform ({wanted}), only for {}; export it again for this one",
                platforms.join(", ")
            ),
        }))
    }

    /// Reads every entry, and checks it against its checksum.
    pub fn verify(&self) -> Result<()> {
        let mut archive = Archive::open(&self.path, self.copy.as_deref())?;
        archive.entries.clone().iter().try_for_each(|entry| archive.copy(entry, &mut io::sink()))
    }

    pub(crate) fn unpack(&self, folder: &Path) -> Result<()> {
        let mut archive = Archive::open(&self.path, self.copy.as_deref())?;
        let mut entries = archive.entries.clone();
        // With the links last, nothing is written through one.
        entries.sort_by_key(|entry| matches!(entry.content, Content::Link(_)));
        for entry in &entries {
            let path = folder.join(&entry.path);
            let fault = |error| unwritable(entry, &error);
            path.parent().map_or(Ok(()), fs::create_dir_all).map_err(fault)?;
            match &entry.content {
                Content::Folder => fs::create_dir_all(&path).map_err(fault)?,
                Content::Link(target) => platform::symlink(target, &path).map_err(fault)?,
                // Archives from Windows mark nothing as executable, though a resource may be a program.
                Content::File => {
                    let mut file = platform::create_executable(&path).map_err(fault)?;
                    archive.copy(entry, &mut file)?;
                }
            }
        }
        Ok(())
    }
}

/// This machine as the version names it, and then as the other does: FMI 2 has no name for ARM, and its
/// exporters borrow that of FMI 3.
fn platform_names(version: Version) -> [String; 2] {
    let system = if OS == "macos" { "darwin" } else { OS };
    let (old, new) = (format!("{system}{}", usize::BITS), format!("{ARCH}-{system}"));
    let has_old_name = ARCH.starts_with("x86") || OS == "macos";
    if version == Version::Two && has_old_name { [old, new] } else { [new, old] }
}

#[derive(Clone, Debug)]
struct Entry {
    index: usize,
    /// Relative, and with no `..`.
    path: PathBuf,
    size: u64,
    content: Content,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Content {
    File,
    Folder,
    Link(PathBuf),
}

/// An archive whose entries all stay within a folder, and within the limits.
struct Archive {
    zip: ZipArchive<BufReader<File>>,
    entries: Vec<Entry>,
}

impl Archive {
    fn open(path: &Path, copy: Option<&File>) -> Result<Self> {
        let unreadable = |error: io::Error| Error(format!("cannot read it: {error}"));
        // Opening a pipe could block.
        if copy.is_none() && !fs::metadata(path).map_err(unreadable)?.is_file() {
            return Err(Error("it is not a regular file; an FMU or an SSP is a ZIP archive".to_owned()));
        }
        let file = copy.map_or_else(|| File::open(path), File::try_clone).map_err(unreadable)?;
        let zip = ZipArchive::new(BufReader::new(file));
        let zip = zip.map_err(|error| Error(format!("it is damaged, or is no ZIP archive ({error})")))?;
        if zip.len() > ENTRY_LIMIT {
            return Err(Error(format!("it has {} entries, and the limit is {ENTRY_LIMIT}", zip.len())));
        }
        let (mut archive, mut size) = (Self { zip, entries: Vec::new() }, 0u64);
        for index in 0..archive.zip.len() {
            let entry = archive.entry(index)?;
            size = size.saturating_add(entry.size);
            if size > SIZE_LIMIT_GIB << 30 {
                return Err(Error(format!("it unpacks to more than the limit of {SIZE_LIMIT_GIB} GiB")));
            }
            archive.entries.push(entry);
        }
        Ok(archive)
    }

    fn entry(&mut self, index: usize) -> Result<Entry> {
        let file = self.zip.by_index_raw(index).map_err(|error| Error(format!("it is damaged ({error})")))?;
        // The standard forbids backslashes, but some tools on Windows write them.
        let name = String::from_utf8_lossy(file.name_raw()).replace('\\', "/");
        let escapes = || Error(format!("its entry `{name}` would leave the folder that it is unpacked in"));
        let content = if name.ends_with('/') { Content::Folder } else { Content::File };
        let mut entry =
            Entry { index, path: descending(&name).ok_or_else(escapes)?, size: file.size(), content };
        let is_link = file.is_symlink();
        drop(file);
        if is_link {
            let mut target = Vec::new();
            self.copy(&Entry { size: entry.size.min(LINK_LIMIT), ..entry.clone() }, &mut target)?;
            entry.content = Content::Link(descending(&String::from_utf8_lossy(&target)).ok_or_else(escapes)?);
        }
        Ok(entry)
    }

    fn description(&self) -> Result<Entry> {
        let candidates = self.entries.iter().filter(|entry| entry.path.ends_with(DESCRIPTION));
        match candidates.min_by_key(|entry| entry.path.as_os_str().len()) {
            Some(entry) if entry.path == Path::new(DESCRIPTION) => Ok(entry.clone()),
            Some(entry) => Err(Error(format!(
                "it has {} where {DESCRIPTION} should be at the top; zip the folder's content, not the folder",
                entry.path.display()
            ))),
            None => Err(Error(format!("it has no {DESCRIPTION}, so it is no FMU"))),
        }
    }

    /// Inflates an entry, though never past the size that it declares.
    fn copy(&mut self, entry: &Entry, to: &mut dyn Write) -> Result<()> {
        let damaged = |why: &dyn Display| {
            Error(format!("its entry `{}` is damaged or cannot be read ({why})", entry.path.display()))
        };
        let mut file = self.zip.by_index(entry.index).map_err(|error| damaged(&error))?;
        let (mut buffer, mut left) = ([0; 1 << 14], entry.size);
        loop {
            let count = file.read(&mut buffer).map_err(|error| damaged(&error))?;
            if count == 0 {
                return Ok(());
            }
            left = left.checked_sub(count as u64).ok_or_else(|| damaged(&"it is longer than it says"))?;
            to.write_all(&buffer[..count]).map_err(|error| unwritable(entry, &error))?;
        }
    }
}

fn unwritable(entry: &Entry, error: &io::Error) -> Error {
    Error(format!("cannot unpack its entry `{}`: {error}", entry.path.display()))
}

/// A path that only ever goes down from where it starts.
fn descending(name: &str) -> Option<PathBuf> {
    let is_absolute = name.starts_with('/') || name.get(1..3) == Some(":/");
    let parts = || name.split('/').filter(|part| !matches!(*part, "" | "."));
    (!is_absolute && parts().all(|part| part != "..")).then(|| parts().collect())
}

#[cfg(test)]
mod tests {
    use std::path::PathBuf;

    use super::descending;

    #[test]
    fn only_paths_that_go_down_pass() {
        assert_eq!(descending("./resources//a..b/"), Some(PathBuf::from("resources/a..b")));
        for name in ["../x", "a/../../x", "a/..", "/etc/x", "C:/x"] {
            assert_eq!(descending(name), None, "{name}");
        }
    }
}
