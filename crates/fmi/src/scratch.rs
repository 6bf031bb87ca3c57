//! A private folder for unpacked FMUs, which goes away however the process ends.

use std::cell::Cell;
use std::fs;
use std::path::{self, PathBuf};
use std::process::Child;

use crate::{Error, Result, platform};

/// A folder under `TMPDIR` that only this user can enter.
///
/// An FMU may crash the process, call `exit`, or hang until the process is killed. No destructor runs then,
/// so a shell stands by to remove the folder.
#[derive(Debug)]
pub struct Scratch {
    path: PathBuf,
    folders: Cell<usize>,
    janitor: Option<Child>,
}

impl Scratch {
    /// Makes the folder.
    pub fn new() -> Result<Self> {
        let mut builder = tempfile::Builder::new();
        let folder =
            builder.prefix("hybridge-fmu-").permissions(platform::private_folder_permissions()).tempdir();
        let path = folder.and_then(|folder| path::absolute(folder.keep()));
        let path = path.map_err(|error| Error(format!("cannot make a folder to unpack it in: {error}")))?;
        let janitor = platform::spawn_janitor(&path);
        if let Err(error) = &janitor {
            tracing::debug!("a crash would leave {} behind: {error}", path.display());
        }
        Ok(Self { path, folders: Cell::new(0), janitor: janitor.ok() })
    }

    /// A path within it that has not been given out before.
    pub(crate) fn fresh_path(&self) -> PathBuf {
        self.path.join(self.folders.replace(self.folders.get() + 1).to_string())
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // Waiting closes the janitor's input.
        if !self.janitor.as_mut().is_some_and(|janitor| janitor.wait().is_ok_and(|status| status.success())) {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::Scratch;

    #[test]
    fn the_folder_goes_with_all_that_is_in_it() {
        let scratch = Scratch::new().unwrap();
        let (root, inner) = (scratch.path.clone(), scratch.fresh_path());
        assert_ne!(inner, scratch.fresh_path());
        fs::create_dir(&inner).unwrap();
        fs::write(inner.join("file"), "text").unwrap();
        drop(scratch);
        assert!(!root.exists());
    }
}
