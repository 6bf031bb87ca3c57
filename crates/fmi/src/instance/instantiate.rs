//! Making an instance, and turning on as much of its logging as explains its failures.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr;
use std::rc::Rc;
use std::sync::Arc;

use super::{Instance, invoke};
use crate::calls::{Call, status};
use crate::log::{Log, log_message};
use crate::printf::log_formatted;
use crate::{Binary, Error, Interface, Mode, Result};

/// FMI 2's `fmi2CallbackFunctions`.
#[repr(C)]
#[derive(Debug)]
pub(super) struct Callbacks {
    logger: *const c_void,
    allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    step_finished: *const c_void,
    environment: *const Log,
}

unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

impl Instance {
    /// Instantiates a binary, with event mode if it has that. `name` stands before its messages.
    pub fn new(binary: Binary, name: &str, allows_early_return: bool) -> Result<Self> {
        let log = Log::new(name, &binary.description);
        Self::with_log(binary, name, allows_early_return, log)
    }

    /// Another instance of the same FMU, which does not repeat the warnings of this one.
    pub fn twin(&self, binary: Binary, allows_early_return: bool) -> Result<Self> {
        Self::with_log(binary, &self.texts[0].to_string_lossy(), allows_early_return, Arc::clone(&self.log))
    }

    fn with_log(binary: Binary, name: &str, allows_early_return: bool, log: Arc<Log>) -> Result<Self> {
        let text = |bytes: &[u8]| CString::new(bytes).unwrap_or_default();
        let resources = binary.resources().unwrap_or_default();
        let mut instance = Self {
            handle: ptr::null_mut(),
            mode: Cell::new(Mode::Lost),
            failure: RefCell::default(),
            buffer: RefCell::default(),
            callbacks: Rc::new(Callbacks {
                logger: log_formatted as *const c_void,
                allocate: calloc,
                free,
                step_finished: ptr::null(),
                environment: Arc::as_ptr(&log),
            }),
            log,
            logs_everything: Cell::new(false),
            texts: [name.as_bytes(), binary.description.token.as_bytes(), &resources].map(text),
            binary,
        };
        let is_verbose = tracing::enabled!(tracing::Level::INFO);
        let declared = instance.description().log_categories.iter();
        let problems: Vec<CString> =
            declared.filter(|name| is_about_problems(name)).map(|name| text(name.as_bytes())).collect();
        // With no category to choose, only all of its logging gives an error its reason.
        instance.logs_everything.set(!is_verbose && problems.is_empty());
        instance.handle =
            instance.instantiate_somehow(is_verbose || problems.is_empty(), allows_early_return)?;
        instance.mode.set(Mode::Instantiated);
        if !is_verbose && !problems.is_empty() {
            instance.set_logging(true, &problems);
        }
        Ok(instance)
    }

    /// Some FMUs declare event mode and then refuse it, and some give a reason only if their logging is on.
    fn instantiate_somehow(&mut self, logs: bool, allows_early_return: bool) -> Result<*mut c_void> {
        let mut handle = self.instantiate(logs, allows_early_return)?;
        let needs_events = self.description().variables.iter().any(|variable| variable.timing.is_some());
        if handle.is_null() && self.abilities().has_event_mode && !needs_events {
            self.binary.abilities.has_event_mode = false;
            self.log.take_complaints();
            handle = self.instantiate(logs, allows_early_return)?;
            if !handle.is_null() {
                self.log.enter(status::WARNING, "it declares event mode but refuses it, so it runs without");
            }
        }
        if handle.is_null() && !logs && !self.log.has_complaints() {
            handle = self.instantiate(true, allows_early_return)?;
        }
        if handle.is_null() {
            let (function, hint) = (self.binary.function(self.instantiation()), self.abilities().tool_hint());
            return Err(Error(format!("{} failed{}{hint}", function.name, self.log.take_complaints())));
        }
        Ok(handle)
    }

    fn instantiation(&self) -> Call {
        match self.abilities().interface {
            Interface::ModelExchange => Call::InstantiateExchange,
            Interface::CoSimulation => Call::InstantiateCoSimulation,
        }
    }

    /// The handle is null if the FMU refuses.
    fn instantiate(&self, logs: bool, allows_early_return: bool) -> Result<*mut c_void> {
        type Text = *const c_char;
        let is_exchange = self.abilities().interface == Interface::ModelExchange;
        self.log.expect_messages();
        let (function, log, logger) = (
            self.binary.function(self.instantiation()),
            Arc::as_ptr(&self.log),
            log_message as *const c_void,
        );
        let [name, token, resources] =
            self.texts.each_ref().map(|text| if text.is_empty() { ptr::null() } else { text.as_ptr() });
        let token = if token.is_null() { c"".as_ptr() } else { token };
        Ok(match (self.is_two(), is_exchange) {
            (true, _) => invoke!(
                function.address()? => *mut c_void, name => Text, (!is_exchange).into() => c_int, token => Text,
                resources => Text, Rc::as_ptr(&self.callbacks) => *const Callbacks, 0 => c_int, logs.into() => c_int,
            ),
            (false, true) => invoke!(
                function.address()? => *mut c_void, name => Text, token => Text, resources => Text, false => bool,
                logs => bool, log => *const Log, logger => *const c_void,
            ),
            (false, false) => invoke!(
                function.address()? => *mut c_void, name => Text, token => Text, resources => Text, false => bool,
                logs => bool, self.abilities().has_event_mode => bool, allows_early_return => bool,
                ptr::null() => *const u32, 0 => usize, log => *const Log, logger => *const c_void,
                ptr::null() => *const c_void,
            ),
        })
    }

    /// Turns logging off again if it was all turned on, and the FMU logs each call.
    #[inline]
    pub(super) fn stem_flood(&self) {
        if self.logs_everything.get() && self.log.is_flooded() {
            self.logs_everything.set(false);
            self.set_logging(false, &[]);
        }
    }

    /// Some FMUs that run well answer this call with Error or even Fatal, so the answer is ignored.
    fn set_logging(&self, is_on: bool, categories: &[CString]) {
        let names: Vec<*const c_char> = categories.iter().map(|name| name.as_ptr()).collect();
        let list = if names.is_empty() { ptr::null() } else { names.as_ptr() };
        let call = Call::SetDebugLogging;
        if let Ok(address) = self.admit(self.binary.function(call), call.is_legal(self.mode())) {
            // A 0 or a 1 is passed alike as FMI 2's `int` and as FMI 3's `bool`.
            invoke!(
                address => c_int, self.handle => *mut c_void, is_on.into() => c_int, names.len() => usize,
                list => *const *const c_char,
            );
        }
    }
}

/// Whether a log category is for what goes wrong, as the standard's `logStatusError` is.
fn is_about_problems(category: &str) -> bool {
    ["error", "warning", "discard", "fatal"].iter().any(|word| category.to_lowercase().contains(word))
}
