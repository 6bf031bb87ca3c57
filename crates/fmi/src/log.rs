//! An FMU's messages: passed on to `tracing`, and kept to explain a call that fails.
#![allow(unsafe_code)]

use std::collections::{BTreeMap, HashSet};
use std::ffi::{CStr, c_char, c_int};
use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::calls::status;
use crate::{Description, Kind, Variable, Version};

/// How many different warnings an instance gets to show. A solver may provoke one at every step.
const WARNINGS_SHOWN: usize = 20;
/// How many messages explain a failure.
const COMPLAINTS_KEPT: usize = 4;

/// An FMU that has said this much of no use is tracing its calls, which costs more than the calls do.
const CHATTER_LIMIT: usize = 10_000;

/// Every log by its address, and the address of the one whose FMU was called last. Some FMUs hand the logger a
/// pointer of their own in place of the one that they were given, so that pointer is only ever looked up.
static LOGS: Mutex<BTreeMap<usize, Weak<Log>>> = Mutex::new(BTreeMap::new());
static CALLED_LAST: AtomicUsize = AtomicUsize::new(0);

/// An instance's environment. An FMU may log from threads of its own.
#[derive(Debug)]
pub(crate) struct Log {
    name: String,
    description: Arc<Description>,
    memory: Mutex<Memory>,
    /// How many messages have been dropped unread.
    chatter: AtomicUsize,
}

#[derive(Debug, Default)]
struct Memory {
    warnings: HashSet<String>,
    complaints: Vec<String>,
}

impl Log {
    pub(crate) fn new(name: &str, description: &Arc<Description>) -> Arc<Self> {
        let log = Arc::new(Self {
            name: name.to_owned(),
            description: Arc::clone(description),
            memory: Mutex::default(),
            chatter: AtomicUsize::new(0),
        });
        logs().insert(Arc::as_ptr(&log).addr(), Arc::downgrade(&log));
        log
    }

    /// Takes the messages that come with an unknown environment, from now on.
    #[inline]
    pub(crate) fn expect_messages(&self) {
        CALLED_LAST.store(std::ptr::from_ref(self).addr(), Ordering::Relaxed);
    }

    /// The log that a message belongs to, unless nobody would read the message.
    pub(crate) fn for_message(environment: *const Self, level: c_int) -> Option<Arc<Self>> {
        let log = {
            let logs = logs();
            logs.get(&environment.addr())
                .or_else(|| logs.get(&CALLED_LAST.load(Ordering::Relaxed)))?
                .upgrade()?
        };
        if level == status::OK && !tracing::enabled!(tracing::Level::INFO) {
            log.chatter.fetch_add(1, Ordering::Relaxed);
            return None;
        }
        Some(log)
    }

    #[inline]
    pub(crate) fn is_flooded(&self) -> bool {
        self.chatter.load(Ordering::Relaxed) > CHATTER_LIMIT
    }

    pub(crate) fn has_complaints(&self) -> bool {
        !self.memory().complaints.is_empty()
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What it has said of a failure since this was last asked, ready to follow a sentence.
    pub(crate) fn take_complaints(&self) -> String {
        match mem::take(&mut self.memory().complaints).as_slice() {
            [] => ", and the FMU gave no reason".to_owned(),
            complaints => format!(": {}", complaints.join("; ")),
        }
    }

    pub(crate) fn enter(&self, level: c_int, text: &str) {
        let (name, text) = (&self.name, with_names(&crate::plain(text), &self.description));
        let mut memory = self.memory();
        match level {
            status::OK => tracing::info!("{name}: {text}"),
            status::WARNING
                if memory.warnings.len() < WARNINGS_SHOWN && memory.warnings.insert(text.clone()) =>
            {
                let more =
                    if memory.warnings.len() == WARNINGS_SHOWN { " (-v shows further ones)" } else { "" };
                tracing::warn!("{name}: {text}{more}");
            }
            status::WARNING => tracing::info!("{name}: {text}"),
            // A failure may be overcome by a shorter step, so it is shown only if it ends the run.
            _ => {
                tracing::info!("{name}: {text}");
                let excess = memory.complaints.len().saturating_sub(COMPLAINTS_KEPT - 1);
                memory.complaints.drain(..excess);
                memory.complaints.push(text);
            }
        }
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        logs().remove(&std::ptr::from_ref(self).addr());
    }
}

fn logs() -> MutexGuard<'static, BTreeMap<usize, Weak<Log>>> {
    LOGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// FMI 3's logger.
pub(crate) unsafe extern "C" fn log_message(
    log: *const Log,
    level: c_int,
    _: *const c_char,
    text: *const c_char,
) {
    if let Some(log) = Log::for_message(log, level).filter(|_| !text.is_null()) {
        // SAFETY: the FMU passes a C string.
        let text = unsafe { CStr::from_ptr(text) };
        log.enter(level, &text.to_string_lossy());
    }
}

/// Replaces `#r12#` (FMI 2) or `#12#` (FMI 3) by that variable's name, and `##` by `#`.
fn with_names(text: &str, description: &Description) -> String {
    let named = |key: &str| {
        let (letter, digits) = key.split_at_checked(usize::from(description.version == Version::Two))?;
        let is_meant = |variable: &Variable| match variable.kind {
            Kind::Float64 => "r".contains(letter),
            Kind::Boolean => "b".contains(letter),
            Kind::String => "s".contains(letter),
            _ => "i".contains(letter),
        };
        let reference: u32 = digits.parse().ok()?;
        description.variables.iter().find(|variable| variable.reference == reference && is_meant(variable))
    };
    let (mut result, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('#') {
        let replaced = after.split_once('#').and_then(|(key, beyond)| match key {
            "" => Some(("#", beyond)),
            _ => Some((named(key)?.name.as_str(), beyond)),
        });
        let (replacement, beyond) = replaced.unwrap_or(("#", after));
        result.extend([before, replacement]);
        rest = beyond;
    }
    result + rest
}
