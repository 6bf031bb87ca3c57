//! The files that a system refers to, on disk or in packages, and the limits on reading them.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hybridge_fmi::Package;
use hybridge_text::{Rules, Source, Span, decode, read_at_most};
use percent_encoding::percent_decode_str;

use crate::error::{Error, Result};

/// The most XML in a system, counting a file each time that it is used.
const TEXT_LIMIT_MIB: u64 = 256;
/// The description that a package stands for, unless another is named.
pub(crate) const DEFAULT_DESCRIPTION: &str = "SystemStructure.ssd";

/// Whether a file's name ends in `.ssp` or `.ssd`.
pub fn is_system(path: &Path) -> bool {
    has_ending(path, "ssp") || has_ending(path, "ssd")
}

pub(crate) fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

/// Where a file is.
#[derive(Clone)]
pub(crate) struct Place {
    /// The archive that holds it, unless it is on disk.
    package: Option<Rc<Package>>,
    path: PathBuf,
}

impl Place {
    pub(crate) fn on_disk(path: &Path) -> Self {
        Self { package: None, path: path.to_owned() }
    }

    /// A file at the top of an archive.
    pub(crate) fn within(package: &Rc<Package>, name: &str) -> Self {
        Self { package: Some(Rc::clone(package)), path: name.into() }
    }

    /// What messages call it, with an archive as if it were a folder.
    pub(crate) fn name(&self) -> PathBuf {
        self.package.as_ref().map_or_else(|| self.path.clone(), |package| package.path().join(&self.path))
    }

    pub(crate) fn is_in_package(&self) -> bool {
        self.package.as_ref().is_some_and(|package| package.size(&self.path).is_some())
    }

    /// The file that a URI in this file refers to. Only a relative reference does (RFC 3986, section 4.2).
    pub(crate) fn resolve(&self, uri: &str, span: &Span) -> Result<Self> {
        // Tools on Windows write backslashes, and leave blanks unescaped.
        let path = percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/");
        let has_scheme = uri.split(['/', '\\']).next().is_some_and(|first| first.contains(':'));
        if has_scheme || path.starts_with('/') || uri.contains('?') {
            let fault = Error::at(span, format_args!("`{uri}` is not a relative reference to a local file"));
            return Err(fault
                .help("nothing is ever fetched; put the file beside this one, as in `resources/Plant.fmu`"));
        }
        let mut resolved = self.path.parent().unwrap_or(Path::new("")).to_owned();
        for segment in path.split('/').filter(|segment| !matches!(*segment, "" | ".")) {
            if segment != ".." || self.package.is_none() {
                resolved.push(segment);
            } else if !resolved.pop() {
                return Err(Error::at(span, format_args!("`{uri}` would leave the package")));
            }
        }
        Ok(Self { package: self.package.clone(), path: resolved })
    }

    pub(crate) fn unreadable(&self, user: Option<&Span>, why: impl Display) -> Error {
        Error::new(user, format_args!("cannot read {}: {why}", self.name().display()))
    }

    fn size_in(&self, package: &Package, user: Option<&Span>) -> Result<u64> {
        package.size(&self.path).ok_or_else(|| {
            let fault = self.unreadable(user, "the archive has no such file");
            match package.files().find(|file| file.file_name() == self.path.file_name()) {
                Some(file) if user.is_none() => {
                    fault.help(format!("it has {}; zip the folder's content, not the folder", file.display()))
                }
                Some(file) => fault.help(format!("it has {}", file.display())),
                None => fault.suggest(&self.path.to_string_lossy(), package.files().filter_map(Path::to_str)),
            }
        })
    }
}

/// All that has been read for one system. `user` is always the place that names a file.
#[derive(Default)]
pub(crate) struct Files {
    /// An archive is opened once, however many components use it.
    packages: HashMap<PathBuf, Rc<Package>>,
    /// The bytes of XML so far, and of archives that have been copied out of others.
    text: u64,
    unpacked: u64,
}

impl Files {
    pub(crate) fn text(&mut self, place: &Place, user: Option<&Span>) -> Result<Rc<Source>> {
        let mut bytes = Vec::new();
        if let Some(package) = &place.package {
            self.count_text(place.size_in(package, user)?, place, user)?;
            package.copy(&place.path, &mut bytes).map_err(|error| place.unreadable(user, error))?;
        } else {
            let metadata = fs::metadata(&place.path).map_err(|error| place.unreadable(user, error))?;
            // Opening a pipe could block.
            if !metadata.is_file() {
                return Err(place.unreadable(user, "it is not a regular file"));
            }
            self.count_text(metadata.len(), place, user)?;
            let read =
                read_at_most(&place.path, metadata.len()).map_err(|error| place.unreadable(user, error))?;
            bytes = read.ok_or_else(|| place.unreadable(user, "it is longer than it says"))?;
        }
        source(place, &bytes, user)
    }

    pub(crate) fn count_text(&mut self, size: u64, place: &Place, user: Option<&Span>) -> Result<()> {
        self.text = self.text.saturating_add(size);
        if self.text > TEXT_LIMIT_MIB << 20 {
            let why = format_args!("it takes the system past the limit of {TEXT_LIMIT_MIB} MiB of XML");
            return Err(place.unreadable(user, why));
        }
        Ok(())
    }

    pub(crate) fn package(&mut self, place: &Place, user: Option<&Span>) -> Result<Rc<Package>> {
        if let Some(package) = self.packages.get(&place.name()) {
            return Ok(Rc::clone(package));
        }
        let opened = match &place.package {
            None => Package::open(&place.path),
            Some(outer) => {
                // Each archive keeps to the limit by itself, but archives within archives would multiply it.
                self.unpacked += place.size_in(outer, user)?;
                if self.unpacked > Package::SIZE_LIMIT {
                    let limit = Package::SIZE_LIMIT >> 30;
                    let why = format_args!("it takes the system past the limit of {limit} GiB");
                    return Err(place.unreadable(user, why));
                }
                outer.inner(&place.path)
            }
        };
        let fault = |error| Error::new(user, format_args!("{}: {error}", place.name().display()));
        let package = Rc::new(opened.map_err(fault)?);
        self.packages.insert(place.name(), Rc::clone(&package));
        Ok(package)
    }
}

/// The standard demands UTF-8, but editors also write Latin-1 and UTF-16.
pub(crate) fn source(place: &Place, bytes: &[u8], user: Option<&Span>) -> Result<Rc<Source>> {
    let text = decode(bytes, Rules::Lenient).map_err(|why| place.unreadable(user, why))?;
    let is_padding = |character: char| character.is_whitespace() || "\0\u{1a}".contains(character);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(is_padding);
    Ok(Source::new(place.name().display().to_string(), text))
}
