//! A child's side of its tie to the supervisor that started it.
//!
//! The child's standard input is a channel both ways. The child sends a heartbeat on it, so the supervisor
//! notices a frozen child even while there is no link. And however the supervisor ends, even by SIGKILL, the
//! child reads the end of the channel, and stops in order.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{fs, process, thread};

use hybridge_protocol::{ErrorKind, Failure, Interrupt};

use crate::exit;
use crate::platform::{self, Channel};

/// The socket of the link, in the supervisor's private folder.
pub(crate) const SOCKET: &str = "link";
/// The only other file there: what the continuous child has said as an FMU crashed it.
pub const CRASH_NOTE: &str = "crash";

/// From a child: it is alive.
const HEARTBEAT: u8 = b'.';
/// From a child: it has loaded its model, and is about to listen or dial.
pub(crate) const READY: u8 = b'r';
/// From the supervisor: the other child has ended.
pub(crate) const PEER_HAS_ENDED: u8 = b'p';

const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(100);
/// How long a child that has been told to stop may take over that. Its supervisor may be dead by then.
const ORPHAN_GRACE: Duration = Duration::from_secs(5);

/// Why a child has been told to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum StopReason {
    PeerHasEnded,
    /// The supervisor was interrupted, or has died.
    ChannelClosed,
}

/// Held by a process that a [`crate::Supervisor`] has started.
#[derive(Debug)]
pub struct Supervised {
    private_folder: PathBuf,
    channel: Arc<Channel>,
    stop_reason: Arc<OnceLock<StopReason>>,
}

impl Supervised {
    /// Starts the heartbeat, and raises `interrupt` when the supervisor says to stop.
    pub fn attach(private_folder: PathBuf, interrupt: &Interrupt) -> Result<Self, Failure> {
        platform::continue_when_orphaned();
        let failed = |error| Failure::new(ErrorKind::Peer, format!("cannot reach the supervisor: {error}"));
        let channel = Arc::new(platform::channel_to_supervisor().map_err(failed)?);
        channel.set_read_timeout(Some(HEARTBEAT_INTERVAL)).map_err(failed)?;
        let stop_reason = Arc::new(OnceLock::new());
        let supervised =
            Self { private_folder, channel: Arc::clone(&channel), stop_reason: Arc::clone(&stop_reason) };
        let interrupt = interrupt.clone();
        thread::spawn(move || {
            let _ = stop_reason.set(beat_until_stopped(&channel));
            interrupt.raise();
            thread::sleep(ORPHAN_GRACE);
            process::exit(exit::INTERRUPTED.into());
        });
        Ok(supervised)
    }

    pub(crate) fn report_ready(&self) {
        let _ = (&*self.channel).write_all(&[READY]);
    }

    /// An interrupt that came because the other child ended is a failure of the peer, and a peer that has crashed
    /// has left the cause.
    pub(crate) fn explain(&self, failure: Failure) -> Failure {
        let failure = self.blame_peer(failure);
        match crash_note(&self.private_folder).filter(|_| failure.kind == ErrorKind::Peer) {
            Some(note) => {
                Failure::new(ErrorKind::Peer, format!("{note}: {}", failure.message)).at(failure.tag)
            }
            None => failure,
        }
    }

    fn blame_peer(&self, failure: Failure) -> Failure {
        if failure.kind == ErrorKind::Interrupted && self.stop_reason.get() == Some(&StopReason::PeerHasEnded)
        {
            return Failure::new(ErrorKind::Peer, "lost the peer: its process has ended").at(failure.tag);
        }
        failure
    }
}

pub(crate) fn crash_note(private_folder: &Path) -> Option<String> {
    fs::read(private_folder.join(CRASH_NOTE)).ok().map(|note| String::from_utf8_lossy(&note).into_owned())
}

fn beat_until_stopped(mut channel: &Channel) -> StopReason {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    loop {
        let mut said = [0];
        match channel.read_exact(&mut said) {
            Ok(()) if said == [PEER_HAS_ENDED] => return StopReason::PeerHasEnded,
            Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => {
                // If this fails, so does the next read.
                let _ = channel.write_all(&[HEARTBEAT]);
            }
            _ => return StopReason::ChannelClosed,
        }
    }
}

impl Drop for Supervised {
    /// The supervisor may be dead, and unable to clean up. Only its own files and the empty folder go.
    fn drop(&mut self) {
        if self.stop_reason.get().is_some() {
            let _ = fs::remove_file(self.private_folder.join(SOCKET));
            // A supervisor that has reported the end of the peer is alive, and has yet to read the note.
            if self.stop_reason.get() == Some(&StopReason::ChannelClosed) {
                let _ = fs::remove_file(self.private_folder.join(CRASH_NOTE));
            }
            let _ = fs::remove_dir(&self.private_folder);
        }
    }
}
