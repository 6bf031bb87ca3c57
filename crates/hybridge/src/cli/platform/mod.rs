//! The calls that only Unix has.

mod crash;

use std::ffi::c_int;
use std::fs::File;
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::{io, ptr};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

pub(crate) use crash::{LastWords, report_crashes};

/// Catches the signals that ask a run to stop.
pub(crate) fn stop_signals() -> io::Result<Signals> {
    // With SIGXFSZ caught, a file past its size limit is an error that can be reported.
    signal_hook::flag::register(SIGXFSZ, Arc::default())?;
    // `nohup` starts a program with SIGHUP ignored, and means it to go on without a terminal.
    let hang_up = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    Signals::new([SIGINT, SIGTERM].into_iter().chain(hang_up))
}

#[allow(unsafe_code)]
fn is_ignored(signal: c_int) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action the call only fills in `action`, of which all zeros are a valid value too.
    let action = unsafe {
        libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
        action.assume_init()
    };
    action.sa_sigaction == libc::SIG_IGN
}

/// Points standard output at standard error, and returns what it pointed at before.
pub(crate) fn divert_stdout() -> io::Result<File> {
    let real = io::stdout().as_fd().try_clone_to_owned()?;
    rustix::stdio::dup2_stdout(io::stderr())?;
    Ok(real.into())
}
