//! The calls that only Unix has.

use std::fs::Permissions;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{ExitStatus, Stdio};

use tempfile::TempDir;

/// A stream of bytes both ways, between a supervisor and one child.
pub(crate) type Channel = UnixStream;

/// The supervisor's end of a channel, and the child's end as its standard input.
pub(crate) fn channel_to_child() -> io::Result<(Channel, Stdio)> {
    let (own, child) = UnixStream::pair()?;
    Ok((own, OwnedFd::from(child).into()))
}

/// The child's end of that channel.
pub(crate) fn channel_to_supervisor() -> io::Result<Channel> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Lets this process run again if its parent dies while it is stopped, so that it can notice.
pub(crate) fn continue_when_orphaned() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::CONT));
}

/// The number of the signal that ended a process, if one did.
pub(crate) fn fatal_signal(status: ExitStatus) -> Option<i32> {
    status.signal()
}

/// A temporary folder that only this user can enter.
pub(crate) fn private_folder(parent: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix("hybridge-").permissions(Permissions::from_mode(0o700)).tempdir_in(parent)
}
