//! Where a side listens.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use hybridge_protocol::Failure;

use crate::failure::{peer_failure, refused};

/// The most bytes in the name of a shared-memory link, which must fit a socket's address.
const SHM_NAME_LIMIT: usize = 64;

/// `HOST:PORT`, `unix:PATH` or `shm:NAME`. A bare `PORT` or `:PORT` is on the loopback interface.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Address {
    /// gRPC over TCP, to a host (with no brackets) and port.
    Tcp(String, u16),
    /// gRPC over a Unix socket.
    Unix(PathBuf),
    /// Shared memory, between two processes of one user on one Linux host.
    Shm(String),
}

impl FromStr for Address {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self, Failure> {
        let bad = |why: &str| refused(format!("`{text}` is no address: {why}"));
        if let Some(path) = text.strip_prefix("unix:") {
            // gRPC's own spelling of an absolute path is unix:///path.
            let path = path.strip_prefix("//").unwrap_or(path);
            return if path.is_empty() {
                Err(bad("the path is missing"))
            } else {
                Ok(Self::Unix(path.into()))
            };
        }
        if let Some(name) = text.strip_prefix("shm:") {
            return match name.len() {
                _ if !cfg!(target_os = "linux") => Err(bad("shared memory needs Linux")),
                1..=SHM_NAME_LIMIT => Ok(Self::Shm(name.to_owned())),
                _ => Err(bad(&format!("the name must have from 1 to {SHM_NAME_LIMIT} bytes"))),
            };
        }
        let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
        let port = port.parse().ok().filter(|_| !host.contains('/'));
        let port =
            port.ok_or_else(|| bad("write HOST:PORT with a port up to 65535, unix:PATH or shm:NAME"))?;
        let host = host.trim_start_matches('[').trim_end_matches(']');
        Ok(Self::Tcp(if host.is_empty() { "127.0.0.1" } else { host }.to_owned(), port))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(host, port) if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self::Tcp(host, port) => write!(f, "{host}:{port}"),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
            Self::Shm(name) => write!(f, "shm:{name}"),
        }
    }
}

pub(crate) fn cannot_listen(address: &Address, error: &std::io::Error) -> Failure {
    peer_failure(format!("cannot listen on {address}: {error}"))
}

#[cfg(test)]
mod tests {
    use super::Address;

    #[test]
    fn reads_each_form() {
        for (text, shown) in [
            ("localhost:80", "localhost:80"),
            ("[::1]:0", "[::1]:0"),
            (":7", "127.0.0.1:7"),
            ("7", "127.0.0.1:7"),
            ("unix:a b/c", "unix:a b/c"),
            ("unix:///a", "unix:/a"),
        ] {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), shown);
        }
        for text in ["", "host", "host:99999", "unix:", "shm:", "http://host:1"] {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
    }
}
