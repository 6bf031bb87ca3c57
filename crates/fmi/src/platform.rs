//! Every call of this crate that only Unix has. A port to another system starts here.

use std::ffi::OsStr;
use std::fs::{File, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// Read, write and execute for this user, and nothing for others.
const OWNER_ONLY: u32 = 0o700;

/// The permissions of a folder that only this user can enter.
pub(crate) fn private_folder_permissions() -> Permissions {
    Permissions::from_mode(OWNER_ONLY)
}

/// Creates or empties a file that only this user can read, write and execute.
pub(crate) fn create_executable(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create(true).truncate(true).mode(OWNER_ONLY).open(path)
}

/// Makes `link` a symbolic link to `target`.
pub(crate) fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// A path as the bytes that C code would open it by.
pub(crate) fn path_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

/// Loads a library so that its symbols serve all libraries that are loaded later.
#[allow(unsafe_code)]
pub(crate) fn load_globally(path: &OsStr) -> Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
    // SAFETY: loading runs the library's initializers. It is trusted like the FMU that needs it.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) }.map(Into::into)
}

/// Starts a process that removes `folder` at the end of its input. That end comes when this process closes
/// the pipe, or dies.
pub(crate) fn spawn_janitor(folder: &Path) -> io::Result<Child> {
    const SCRIPT: &str = r#"trap '' HUP INT TERM; read -r _; command -p rm -rf -- "$1""#;
    Command::new("/bin/sh")
        .args(["-c", SCRIPT, "hybridge-janitor"])
        .arg(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        // In a group of its own, it outlives a signal that is sent to this process's whole group.
        .process_group(0)
        .spawn()
}
