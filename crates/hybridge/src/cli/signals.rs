//! Turns Ctrl-C, SIGTERM and a closed terminal into an orderly stop.

use std::time::{Duration, Instant};
use std::{process, thread};

use hybridge_protocol::{ErrorKind, Failure, Interrupt};
use hybridge_run::exit;

use crate::platform;

/// A second signal after this long ends the process at once. An earlier one is an echo: `timeout` and
/// `cargo run` pass on a signal that the whole process group has had already.
const ECHO: Duration = Duration::from_secs(1);

/// An interrupt that signals raise. `give_up` runs before the process ends at a second one.
pub(crate) fn interrupt_on_signal(give_up: impl FnOnce() + Send + 'static) -> Result<Interrupt, Failure> {
    let failed = |error| Failure::new(ErrorKind::Peer, format!("cannot watch for signals: {error}"));
    let mut signals = platform::stop_signals().map_err(failed)?;
    let interrupt = Interrupt::default();
    let raised = interrupt.clone();
    let watch = move || {
        let mut first = None;
        for _ in signals.forever() {
            raised.raise();
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                give_up();
                process::exit(exit::INTERRUPTED.into());
            }
        }
    };
    thread::Builder::new().name("signals".to_owned()).spawn(watch).map_err(failed)?;
    Ok(interrupt)
}
