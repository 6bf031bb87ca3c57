//! An FMU's messages: passed on to `tracing`, and kept to explain a call that fails.
#![allow(unsafe_code)]

use std::collections::HashSet;
use std::ffi::{CStr, c_char, c_int};
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::calls::status;
use crate::{Description, Kind, Variable, Version};

/// How many different warnings an instance gets to show. A solver may provoke one at every step.
const WARNINGS_SHOWN: usize = 20;
/// How many messages explain a failure.
const COMPLAINTS_KEPT: usize = 4;

/// An instance's environment. An FMU may log from threads of its own.
#[derive(Debug)]
pub(crate) struct Log {
    name: String,
    description: Arc<Description>,
    memory: Mutex<Memory>,
}

#[derive(Debug, Default)]
struct Memory {
    warnings: HashSet<String>,
    complaints: Vec<String>,
}

impl Log {
    pub(crate) fn new(name: &str, description: &Arc<Description>) -> Arc<Self> {
        Arc::new(Self {
            name: name.to_owned(),
            description: Arc::clone(description),
            memory: Mutex::default(),
        })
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

/// FMI 3's logger.
pub(crate) unsafe extern "C" fn log_message(
    log: *const Log,
    level: c_int,
    _: *const c_char,
    text: *const c_char,
) {
    if !log.is_null() && !text.is_null() {
        // SAFETY: the FMU passes back the environment that it was given, which outlives it, and a C string.
        let (log, text) = unsafe { (&*log, CStr::from_ptr(text)) };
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
