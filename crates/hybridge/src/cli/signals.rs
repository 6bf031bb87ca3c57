//! Turning Ctrl-C, SIGTERM and the end of a supervising process into an orderly stop.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, process, thread};

use hybridge_protocol::{ErrorKind, Failure, Interrupt};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::exit;

/// A second signal after this long ends the process at once. An earlier one is an echo: `timeout` and
/// `cargo run` pass on a signal that the whole process group has had already.
const ECHO: Duration = Duration::from_secs(1);
/// How long a child whose supervisor has let go of it may take to stop in order.
const ORPHAN_GRACE: Duration = Duration::from_secs(5);
/// What a supervisor writes before it lets go, if the other child has ended.
pub(crate) const PEER_HAS_ENDED: u8 = b'p';

/// An interrupt that signals raise. `give_up` runs before the process ends at a second one.
pub(crate) fn interrupt_on_signal(give_up: impl FnOnce() + Send + 'static) -> Result<Interrupt, Failure> {
    let interrupt = Interrupt::default();
    let raised = interrupt.clone();
    // With SIGXFSZ caught, a file past its size limit is an error that can be reported.
    let watch = Signals::new([SIGINT, SIGTERM, SIGXFSZ]).and_then(|mut signals| {
        thread::Builder::new().name("signals".to_owned()).spawn(move || {
            let mut first = None;
            for _ in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                raised.raise();
                if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                    give_up();
                    process::exit(exit::INTERRUPTED.into());
                }
            }
        })
    });
    watch
        .map(|_| interrupt)
        .map_err(|error| Failure::new(ErrorKind::Peer, format!("cannot watch for signals: {error}")))
}

/// A child's tie to the `run` that started it. The supervisor holds the child's standard input, and however
/// it ends, even by SIGKILL, the child reads the end of that.
pub(crate) struct Tether {
    folder: PathBuf,
    is_let_go: Arc<AtomicBool>,
    has_peer_ended: Arc<AtomicBool>,
}

impl Tether {
    pub(crate) fn watch(folder: PathBuf, interrupt: &Interrupt) -> Self {
        // A child that has been stopped must run again to notice.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::CONT));
        let tether = Self { folder, is_let_go: Arc::default(), has_peer_ended: Arc::default() };
        let (interrupt, is_let_go, has_peer_ended) =
            (interrupt.clone(), Arc::clone(&tether.is_let_go), Arc::clone(&tether.has_peer_ended));
        thread::spawn(move || {
            let mut said = [0];
            let _ = io::stdin().read_exact(&mut said);
            has_peer_ended.store(said == [PEER_HAS_ENDED], Ordering::SeqCst);
            is_let_go.store(true, Ordering::SeqCst);
            interrupt.raise();
            thread::sleep(ORPHAN_GRACE);
            process::exit(exit::INTERRUPTED.into());
        });
        tether
    }

    /// An interrupt that came because the other child ended is a failure of the peer.
    pub(crate) fn explain(&self, failure: Failure) -> Failure {
        if failure.kind == ErrorKind::Interrupted && self.has_peer_ended.load(Ordering::SeqCst) {
            return Failure::new(ErrorKind::Peer, "lost the peer: its process has ended").at(failure.tag);
        }
        failure
    }
}

impl Drop for Tether {
    /// The supervisor may be dead, and unable to clean up. Only its own two files and the empty folder go.
    fn drop(&mut self) {
        if self.is_let_go.load(Ordering::SeqCst) {
            for name in crate::supervisor::PRIVATE_FILES {
                let _ = fs::remove_file(self.folder.join(name));
            }
            let _ = fs::remove_dir(&self.folder);
        }
    }
}
