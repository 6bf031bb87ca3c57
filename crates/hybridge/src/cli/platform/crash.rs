//! Says which FMU has crashed the process, or has ended it by calling `exit`.
//!
//! The process's memory cannot be trusted by then, so all here keeps to the calls that a signal handler may make.
#![allow(unsafe_code)]

use std::ffi::{CString, OsString, c_char, c_int};
use std::fs::File;
use std::io::Write;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::{mem, ptr};

use hybridge_fmi::{call_in_progress, last_call};
use hybridge_run::exit;

const SIGNALS: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "SIGSEGV, a bad memory access"),
    (libc::SIGBUS, "SIGBUS, a bad memory access"),
    (libc::SIGFPE, "SIGFPE, an arithmetic fault"),
    (libc::SIGILL, "SIGILL, an illegal instruction"),
    (libc::SIGTRAP, "SIGTRAP, a trap"),
    (libc::SIGABRT, "SIGABRT, it aborted"),
];
/// The handler's buffers are on a small stack.
const MESSAGE_LIMIT: usize = 512;
const ARGUMENT_LIMIT: usize = 16;

/// Where the message about a crash goes.
pub(crate) enum LastWords {
    /// Into a new file.
    File(PathBuf),
    /// To a command, as one more argument. The command takes the place of this process.
    Command(Vec<OsString>),
}

struct Plan {
    note: Option<CString>,
    command: Vec<CString>,
    stdout: Option<RawFd>,
    /// The thread that calls the FMUs, and its process. An FMU may fork.
    thread: usize,
    process: u32,
}

static PLAN: OnceLock<Plan> = OnceLock::new();

/// Prepares for the FMUs that this thread will call. A command gets `stdout` as its standard output.
pub(crate) fn report_crashes(last_words: LastWords, stdout: Option<&'static File>) {
    let text = |text: OsString| CString::new(text.into_vec()).unwrap_or_default();
    let (note, command) = match last_words {
        LastWords::File(path) => (Some(text(path.into())), Vec::new()),
        LastWords::Command(words) => (None, words.into_iter().map(text).collect()),
    };
    assert!(command.len() + 2 <= ARGUMENT_LIMIT, "the message and a null must follow");
    let stdout = stdout.map(AsRawFd::as_raw_fd);
    if PLAN.set(Plan { note, command, stdout, thread: this_thread(), process: std::process::id() }).is_err() {
        return;
    }
    // SAFETY: all zeros are a valid `sigaction`, and both handlers have the signatures that are asked for.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = on_signal as *const () as usize;
        // The runtime's second stack serves if the first has overflowed. A second fault ends the process.
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESETHAND | libc::SA_NODEFER;
        for (signal, _) in SIGNALS {
            libc::sigaction(signal, &raw const action, ptr::null_mut());
        }
        libc::atexit(on_exit);
    }
}

fn this_thread() -> usize {
    // SAFETY: this call has no conditions.
    unsafe { libc::pthread_self() as usize }
}

extern "C" fn on_signal(signal: c_int) {
    let cause = SIGNALS.iter().find(|(own, _)| *own == signal).map_or("", |(_, cause)| cause);
    report("crashed", cause);
    // SAFETY: this call has no conditions. The signal's default action is back in place.
    unsafe { libc::raise(signal) };
}

extern "C" fn on_exit() {
    // Our own threads end the process while an FMU hangs in a call.
    if call_in_progress().is_some() && PLAN.get().is_some_and(|plan| plan.thread == this_thread()) {
        report("ended its process", "it called exit");
    }
}

/// Returns only if no FMU can be to blame.
fn report(deed: &str, cause: &str) {
    let plan = PLAN.get().filter(|plan| plan.process == std::process::id());
    let (Some(plan), Some([fmu, call])) = (plan, last_call()) else { return };
    let [fmu, call] = [fmu, call].map(|text| text.to_str().unwrap_or_default());
    let mut buffer = [0u8; MESSAGE_LIMIT];
    let mut rest = &mut buffer[..MESSAGE_LIMIT - 1];
    let _ = match call_in_progress() {
        Some(_) => write!(rest, "the FMU `{fmu}` {deed} in {call} ({cause})"),
        None => write!(rest, "the process {deed} after {call} of the FMU `{fmu}` ({cause})"),
    };
    let length = MESSAGE_LIMIT - 1 - rest.len();
    let mut arguments = [ptr::null::<c_char>(); ARGUMENT_LIMIT];
    for (argument, word) in arguments.iter_mut().zip(&plan.command) {
        *argument = word.as_ptr();
    }
    arguments[plan.command.len()] = buffer.as_ptr().cast();
    // SAFETY: each text ends in a NUL, and the arguments in a null. A signal handler may make these calls.
    unsafe {
        let mut file = libc::STDERR_FILENO;
        if let Some(note) = &plan.note {
            file = libc::open(note.as_ptr(), libc::O_WRONLY | libc::O_CREAT | libc::O_EXCL, 0o600);
        } else {
            if let Some(stdout) = plan.stdout {
                libc::dup2(stdout, libc::STDOUT_FILENO);
            }
            libc::execv(arguments[0], arguments.as_ptr());
        }
        libc::write(file, buffer.as_ptr().cast(), length);
        libc::_exit(exit::PEER.into());
    }
}
