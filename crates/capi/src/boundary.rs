//! What every exported function needs: checked pointers, a place for the message, and a net for panics.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;
use std::sync::{Mutex, TryLockError};

use hybridge_protocol::{Interrupt, Tag};

use crate::session::Session;
use crate::status::{Error, Result, Status};

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// `hybridge_session`. The interrupt lies outside the lock, as a signal handler may raise it during a call.
pub(crate) struct Handle {
    pub(crate) interrupt: Interrupt,
    session: Mutex<Session>,
}

impl Handle {
    pub(crate) fn new(make: impl FnOnce(Interrupt) -> Session) -> Self {
        let interrupt = Interrupt::default();
        Self { session: Mutex::new(make(interrupt.clone())), interrupt }
    }
}

/// `hybridge_tag`.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct CTag {
    ticks: u64,
    microstep: u32,
}

impl From<Tag> for CTag {
    fn from(Tag { ticks, microstep }: Tag) -> Self {
        Self { ticks, microstep }
    }
}

impl From<&CTag> for Tag {
    fn from(tag: &CTag) -> Self {
        Self::new(tag.ticks, tag.microstep)
    }
}

/// Where to store a result. It has the layout of a pointer, with NULL as `None`.
pub(crate) type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// A `const char *` from C.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Text(Option<NonNull<c_char>>);

impl Text {
    fn bytes(&self) -> Option<&CStr> {
        // SAFETY: only C makes a `Text`, and the header asks for a string that ends with a NUL.
        self.0.map(|start| unsafe { CStr::from_ptr(start.as_ptr()) })
    }

    pub(crate) fn optional(&self, name: &str) -> Result<Option<&str>> {
        let text = self.bytes().map(CStr::to_str).transpose();
        text.map_err(|_| Error::Argument(format!("`{name}` is not UTF-8")))
    }

    pub(crate) fn required(&self, name: &str) -> Result<&str> {
        required(self.optional(name)?, name)
    }

    /// For a message, which is better shown with flaws than lost.
    pub(crate) fn lossy(&self, name: &str) -> Result<String> {
        Ok(required(self.bytes(), name)?.to_string_lossy().into_owned())
    }
}

#[inline]
pub(crate) fn required<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Error::Argument(format!("`{name}` is NULL")))
}

/// The start of an array, which may be NULL if it is empty.
#[inline]
pub(crate) fn array(values: *const f64, count: usize) -> Result<NonNull<f64>> {
    required(if count == 0 { Some(NonNull::dangling()) } else { NonNull::new(values.cast_mut()) }, "values")
}

/// Runs the body of an exported function, and turns an error or a panic into a status and a message.
#[inline]
pub(crate) fn guard(function: &str, body: impl FnOnce() -> Result<Status>) -> Status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => remember(function, &error),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            remember(function, &Error::Internal(text.to_owned()))
        }
    }
}

/// The same, for a function of a session. A panic poisons the lock, so a broken session is not used again.
#[inline]
pub(crate) fn with_session(
    function: &str,
    handle: Option<&Handle>,
    body: impl FnOnce(&mut Session) -> Result<Status>,
) -> Status {
    guard(function, || match required(handle, "session")?.session.try_lock() {
        Ok(mut session) => session.call(body),
        Err(TryLockError::WouldBlock) => Err(Error::Order("another call is using the session")),
        Err(TryLockError::Poisoned(_)) => Err(Error::Internal("an earlier call panicked".to_owned())),
    })
}

#[cold]
fn remember(function: &str, error: &Error) -> Status {
    let message = CString::new(error.message(function).replace('\0', "\\0")).unwrap_or_default();
    // The thread's storage is gone if this is called from a destructor at its exit.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    error.status()
}

pub(crate) fn last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use hybridge_protocol::Side;

    use super::{CStr, Handle, Session, last_error, with_session};
    use crate::status::{OK, name_of};

    #[test]
    fn a_panic_becomes_a_status_and_the_session_stays_broken() {
        let handle = Handle::new(|interrupt| Session::new(Side::Discrete, "test", interrupt));
        assert_eq!(name_of(with_session("first", Some(&handle), |_| panic!("on purpose"))), c"internal");
        // SAFETY: the message lives until the next error on this thread.
        assert_eq!(unsafe { CStr::from_ptr(last_error()) }, c"first: a bug in libhybridge: on purpose");
        assert_eq!(name_of(with_session("second", Some(&handle), |_| Ok(OK))), c"internal");
    }
}
