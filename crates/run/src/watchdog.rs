//! Keeps an FMU that hangs from keeping its process alive.

use std::thread;
use std::time::Duration;

use hybridge_fmi::call_in_progress;
use hybridge_protocol::{ErrorKind, Failure, Interrupt};

/// How long one call into an FMU may go on after an interrupt, and after the peer has gone. The second also
/// holds for the call that terminates it after a completed run, in which it may write files.
const AFTER_INTERRUPT: Duration = Duration::from_secs(2);
const AFTER_PEER: Duration = Duration::from_secs(5);
const WATCH_INTERVAL: Duration = Duration::from_millis(200);

/// Calls `give_up` on another thread if the run should end, and an FMU does not return from a call. Nothing can
/// stop that call but the end of the process. Returns what the link should raise when the peer has gone.
pub fn watch_fmus(interrupt: &Interrupt, give_up: impl FnOnce(Failure) + Send + 'static) -> Interrupt {
    let hang_up = Interrupt::default();
    let (interrupt, peer_has_gone) = (interrupt.clone(), hang_up.clone());
    thread::spawn(move || {
        loop {
            thread::sleep(WATCH_INTERVAL);
            let (kind, why, patience) = if interrupt.check().is_err() {
                (ErrorKind::Interrupted, "the run was interrupted", AFTER_INTERRUPT)
            } else if peer_has_gone.check().is_err() {
                (ErrorKind::Peer, "the peer has gone", AFTER_PEER)
            } else {
                continue;
            };
            let Some(call) = call_in_progress() else { continue };
            thread::sleep(patience);
            if call_in_progress() == Some(call) {
                return give_up(Failure::new(
                    kind,
                    format!("{why}, and an FMU has not returned from a call"),
                ));
            }
        }
    });
    hang_up
}
