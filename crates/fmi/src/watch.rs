//! Which call into an FMU is in progress, for a watchdog or a handler of crashes to see.
#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::ffi::{CStr, CString, c_char};
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

/// Goes up by one as each call begins and ends, so it is odd during one.
static CALLS: AtomicU64 = AtomicU64::new(0);

/// A number for the call into an FMU that is in progress, if one is. A watchdog that sees the same number
/// twice knows that the FMU has not returned in between. It suits a process that runs FMUs on one thread.
pub fn call_in_progress() -> Option<u64> {
    Some(CALLS.load(Ordering::Relaxed)).filter(|count| count % 2 == 1)
}

/// Runs foreign code, in view of [`call_in_progress`].
#[inline]
pub(crate) fn watched<T>(call: impl FnOnce() -> T) -> T {
    let count = CALLS.load(Ordering::Relaxed) | 1;
    CALLS.store(count, Ordering::Relaxed);
    let result = call();
    CALLS.store(count + 1, Ordering::Relaxed);
    result
}

/// The two texts of the last [`Label`] that was shown.
static LAST_CALL: [AtomicPtr<c_char>; 2] = [const { AtomicPtr::new(std::ptr::null_mut()) }; 2];

/// The name of an FMU, and of one of its functions. The texts are never freed, so a signal handler can read them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label([&'static CStr; 2]);

impl Label {
    pub(crate) fn new(fmu: &str, function: &str) -> Self {
        Self([fmu, function].map(intern))
    }

    /// Makes this the answer of [`last_call`].
    #[inline]
    pub(crate) fn show(self) {
        for (slot, text) in LAST_CALL.iter().zip(self.0) {
            slot.store(text.as_ptr().cast_mut(), Ordering::Release);
        }
    }
}

fn intern(text: &str) -> &'static CStr {
    static TEXTS: Mutex<BTreeSet<&'static CStr>> = Mutex::new(BTreeSet::new());
    let text = CString::new(crate::plain(text)).unwrap_or_default();
    let mut texts = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&known) = texts.get(text.as_c_str()) {
        return known;
    }
    let text: &'static CStr = Box::leak(text.into_boxed_c_str());
    texts.insert(text);
    text
}

/// The FMU that was called last, and the function. This neither locks nor allocates, so a signal handler may ask.
#[doc(hidden)]
pub fn last_call() -> Option<[&'static CStr; 2]> {
    let texts = LAST_CALL.each_ref().map(|slot| slot.load(Ordering::Acquire));
    // SAFETY: any pointer in there is that of an interned C string, which lives for ever.
    texts.iter().all(|text| !text.is_null()).then(|| texts.map(|text| unsafe { CStr::from_ptr(text) }))
}
