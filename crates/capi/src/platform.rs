//! Every call of this crate that only Unix has. A port to another system starts here.

use std::mem::MaybeUninit;

/// Rust's links count on what a Rust `main` arranges: that a write to a closed socket is an error.
pub(crate) fn survive_broken_pipes() {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: all zeros is a valid `sigaction`, the first call only fills it in, and ignoring a signal
    // installs no code.
    unsafe {
        libc::sigaction(libc::SIGPIPE, std::ptr::null(), action.as_mut_ptr());
        if action.assume_init().sa_sigaction == libc::SIG_DFL {
            libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        }
    }
}
