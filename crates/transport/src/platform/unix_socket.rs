//! The Unix socket on which gRPC listens. Dialling one is left to tonic.

use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::{fs, io};

use tokio_stream::wrappers::UnixListenerStream;

/// A bound socket, with its file.
pub(crate) struct UnixSocket {
    listener: UnixListener,
    file: SocketFile,
}

impl UnixSocket {
    /// Binds a socket that only this user can reach, in place of one that a crashed listener left behind.
    pub(crate) fn bind(path: &Path) -> io::Result<Self> {
        // A socket that refuses a call has no listener any more. Any other file is not ours to remove.
        let is_socket = fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
        if is_socket
            && UnixStream::connect(path).is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
        {
            fs::remove_file(path)?;
        }
        let listener = UnixListener::bind(path)?;
        let file = SocketFile(path.to_owned());
        fs::set_permissions(path, fs::Permissions::from_mode(0o600))?;
        Ok(Self { listener, file })
    }

    /// The incoming connections, and the file to keep while they are served. Call it within a tokio runtime.
    pub(crate) fn into_incoming(self) -> io::Result<(UnixListenerStream, SocketFile)> {
        self.listener.set_nonblocking(true)?;
        let listener = tokio::net::UnixListener::from_std(self.listener)?;
        Ok((UnixListenerStream::new(listener), self.file))
    }
}

/// Removes a Unix socket's file when the listener ends.
pub(crate) struct SocketFile(PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}
