//! Timeouts and credentials.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use hybridge_protocol::{Failure, Interrupt};
use hybridge_text::{Rules, decode, read_at_most};
use subtle::ConstantTimeEq;

use crate::{Address, peer_failure, refused};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// The longest pause between two attempts to dial. The first ones are far shorter, so that two processes
/// that start together meet at once.
const LONGEST_RETRY: Duration = Duration::from_millis(50);
/// Holds the token if no file does.
const TOKEN_VARIABLE: &str = "HYBRIDGE_TOKEN";
/// The most bytes in a token, key or certificate file.
pub(crate) const CREDENTIAL_LIMIT: u64 = 1 << 20;

/// How to listen or dial.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How long a peer may show no sign of life. Zero means for ever, as a debugger needs.
    pub peer_timeout: Duration,
    /// How long to keep dialling.
    pub connect_timeout: Duration,
    /// Who may join.
    pub security: Security,
    /// Ends the dialling early.
    pub interrupt: Interrupt,
    /// Raised soon after the peer has gone, even if the link's own thread is stuck and cannot notice that.
    pub hang_up: Option<Interrupt>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            peer_timeout: DEFAULT_TIMEOUT,
            connect_timeout: DEFAULT_TIMEOUT,
            security: Security::default(),
            interrupt: Interrupt::default(),
            hang_up: None,
        }
    }
}

/// How one attempt to dial went wrong.
pub(crate) enum Miss {
    /// Nobody listens yet.
    Retry(String),
    Final(Failure),
}

impl From<Failure> for Miss {
    fn from(failure: Failure) -> Self {
        Self::Final(failure)
    }
}

impl Options {
    /// Dials until it works, the time is up, or the run is interrupted.
    pub(crate) fn retry<T>(
        &self,
        address: &Address,
        mut attempt: impl FnMut() -> Result<T, Miss>,
    ) -> Result<T, Failure> {
        let began = Instant::now();
        loop {
            self.interrupt.check()?;
            match attempt() {
                Ok(link) => return Ok(link),
                Err(Miss::Final(failure)) => return Err(failure),
                Err(Miss::Retry(why)) if began.elapsed() >= self.connect_timeout => {
                    let timeout = self.connect_timeout;
                    return Err(peer_failure(format!(
                        "no peer answered at {address} within {timeout:?}: {why}"
                    )));
                }
                Err(Miss::Retry(why)) => tracing::trace!(%address, why, "dialling again"),
            }
            thread::sleep((began.elapsed() / 8).clamp(Duration::from_micros(200), LONGEST_RETRY));
        }
    }
}

/// Credentials. The token is checked on every kind of address, and TLS is for `HOST:PORT` only.
///
/// Beyond the loopback interface, a link needs TLS and either a token or a client certificate, or else
/// `insecure`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Security {
    /// This side's certificate chain, as PEM. It turns TLS on for a listener.
    pub certificate: Option<PathBuf>,
    /// The private key of that certificate, as PEM.
    pub key: Option<PathBuf>,
    /// The authority that signed the peer's certificate, as PEM. It turns TLS on for a caller, and makes a
    /// listener demand a client certificate.
    pub authority: Option<PathBuf>,
    /// The name in the listener's certificate, if that is not the host dialled.
    pub server_name: Option<String>,
    /// A file with the token. Without one, the environment variable `HYBRIDGE_TOKEN` is read.
    pub token_file: Option<PathBuf>,
    /// Allows any address with no protection.
    pub insecure: bool,
}

impl Security {
    pub(crate) fn token(&self) -> Result<Option<String>, Failure> {
        let (text, origin) = match &self.token_file {
            Some(path) => (read_credential(path)?, path.display().to_string()),
            None => match env::var_os(TOKEN_VARIABLE).filter(|token| !token.is_empty()) {
                Some(token) => (token.to_string_lossy().into_owned(), TOKEN_VARIABLE.to_owned()),
                None => return Ok(None),
            },
        };
        let token = text.trim();
        if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(refused(format!("{origin}: a token is one word of printable ASCII characters")));
        }
        Ok(Some(token.to_owned()))
    }

    /// Refuses any setting of TLS, for an address that cannot have it. Whoever gave one relies on it.
    pub(crate) fn refuse_tls(&self, address: &Address) -> Result<(), Failure> {
        let has_files = self.certificate.is_some() || self.key.is_some() || self.authority.is_some();
        if has_files || self.server_name.is_some() {
            return Err(refused(format!(
                "TLS is for HOST:PORT addresses; {address} is closed to other users without it"
            )));
        }
        Ok(())
    }
}

/// Compares in constant time, which tells a caller nothing about how much of its token was right.
pub(crate) fn is_same_token(shown: &[u8], token: &str) -> bool {
    shown.ct_eq(token.as_bytes()).into()
}

/// Reads a file of ASCII text, however an editor or a shell has saved it.
pub(crate) fn read_credential(path: &Path) -> Result<String, Failure> {
    let unreadable = |why: &dyn fmt::Display| refused(format!("cannot read {}: {why}", path.display()));
    let bytes = read_at_most(path, CREDENTIAL_LIMIT)
        .map_err(|error| unreadable(&error))?
        .ok_or_else(|| refused(format!("{} is larger than the limit of 1 MiB", path.display())))?;
    decode(&bytes, Rules::Lenient).map_err(|why| unreadable(&why))
}
