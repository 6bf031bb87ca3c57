//! A running FMU. Each method is one call or two, with the signatures of the standard's headers.
#![allow(unsafe_code)]

mod clocks;
mod instantiate;

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_int, c_void};
use std::ptr;
use std::rc::Rc;
use std::sync::Arc;

use crate::binary::Function;
use crate::calls::{Call, status};
use crate::description::ELEMENT_LIMIT;
use crate::log::Log;
use crate::{Abilities, Binary, Description, Error, Interface, Mode, Result, Version};
use instantiate::Callbacks;

/// Calls an address as a C function of these arguments.
macro_rules! invoke {
    ($address:expr => $result:ty $(, $argument:expr => $type:ty)* $(,)?) => {{
        let address = $address;
        // SAFETY: each use spells out the signature that the standard gives the function at this address, and
        // passes pointers that are valid for what the standard lets it do. The FMU is trusted to keep to
        // that.
        let function = unsafe {
            std::mem::transmute::<*const std::ffi::c_void, unsafe extern "C" fn($($type),*) -> $result>(address)
        };
        // SAFETY: as above.
        $crate::watch::watched(|| unsafe { function($($argument),*) })
    }};
}
pub(crate) use invoke;

/// Calls a function of an instance if its mode allows that, and judges the status.
macro_rules! call {
    ($instance:expr, $call:expr $(, $argument:expr => $type:ty)* $(,)?) => {{
        let (instance, function) = (&$instance, $instance.binary.function($call));
        instance.admit(function, $call.is_legal(instance.mode())).and_then(|address| {
            let status = invoke!(address => c_int, instance.handle => *mut c_void $(, $argument => $type)*);
            instance.judge(function, status)
        })
    }};
}
use call;

/// What an FMU asks for, at the end of a step or of a round of an event.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// It needs an event, or another round of this one.
    pub needs_update: bool,
    /// It wants the run to end.
    pub ends: bool,
    /// After [`Instance::update`], its next time event. After [`Instance::step`], where it stopped if early.
    pub time: Option<f64>,
    /// After a whole step in FMI 3: by how much its own time is past the step's end. It is negative if that lags.
    pub overshoot: f64,
}

/// FMI 2's `fmi2EventInfo`.
#[repr(C)]
#[derive(Default)]
struct EventInfo {
    needs_update: c_int,
    ends: c_int,
    have_nominals_changed: c_int,
    have_states_changed: c_int,
    has_time: c_int,
    time: f64,
}

/// One instance of an FMU. It is terminated and freed when it is dropped.
#[derive(Debug)]
pub struct Instance {
    pub(crate) handle: *mut c_void,
    mode: Cell<Mode>,
    /// Why the mode is `Failed` or `Lost`.
    failure: RefCell<Option<Error>>,
    /// Values in the FMU's own types, on their way in or out.
    pub(crate) buffer: RefCell<Vec<u64>>,
    log: Arc<Log>,
    /// Whether all of its logging is on only so that its errors have a reason.
    logs_everything: Cell<bool>,
    /// An FMU may keep pointers to these.
    callbacks: Rc<Callbacks>,
    texts: [CString; 3],
    pub(crate) binary: Binary,
}

/// A saved state of an instance.
#[derive(Debug)]
pub struct Snapshot {
    instance: Rc<Instance>,
    state: *mut c_void,
    mode: Mode,
}

impl Instance {
    /// Its model description.
    pub fn description(&self) -> &Description {
        &self.binary.description
    }

    /// What its interface can do.
    pub fn abilities(&self) -> &Abilities {
        &self.binary.abilities
    }

    /// Its present state.
    #[inline]
    pub fn mode(&self) -> Mode {
        self.mode.get()
    }

    #[inline]
    pub(crate) fn is_two(&self) -> bool {
        self.description().version == Version::Two
    }

    /// The address of a function that may be called now. A failed instance keeps giving its first failure.
    #[inline]
    pub(crate) fn admit(&self, function: &Function, is_legal: bool) -> Result<*const c_void> {
        if is_legal {
            self.log.expect_messages();
            return function.address();
        }
        let forbidden =
            || Error(format!("{} may not be called in the mode {:?}", function.name, self.mode()));
        Err(self.failure.borrow().clone().unwrap_or_else(forbidden))
    }

    #[inline]
    pub(crate) fn judge(&self, function: &Function, status: c_int) -> Result<()> {
        if matches!(status, status::OK | status::WARNING) { Ok(()) } else { Err(self.fail(function, status)) }
    }

    #[cold]
    fn fail(&self, function: &Function, status: c_int) -> Error {
        let (word, mode) = match status {
            status::DISCARD => ("Discard", None),
            status::ERROR => ("Error", Some(Mode::Failed)),
            _ => ("Fatal", Some(Mode::Lost)),
        };
        let error = Error(format!("{} returned {word}{}", function.name, self.log.take_complaints()));
        if let Some(mode) = mode {
            self.mode.set(mode);
            self.failure.replace(Some(error.clone()));
        }
        error
    }

    fn switch(&self, call: Call, mode: Mode) -> Result<()> {
        call!(self, call).map(|()| self.mode.set(mode))
    }

    /// Lets `set` write structural parameters, which must be those that [`crate::Fmu::resize`] has had.
    pub fn configure(&self, set: impl FnOnce() -> Result<()>) -> Result<()> {
        self.switch(Call::EnterConfiguration, Mode::Configuration)?;
        set()?;
        self.switch(Call::ExitConfiguration, Mode::Instantiated)
    }

    /// How many continuous states and event indicators it says it has. Structural parameters may change both.
    pub fn count_states_and_indicators(&self) -> Result<[usize; 2]> {
        let mut counts = [self.description().state_count(), self.description().indicator_count()];
        for (call, count) in [Call::CountStates, Call::CountIndicators].into_iter().zip(&mut counts) {
            if self.has(call) {
                call!(self, call, ptr::from_mut(count) => *mut usize)?;
            }
            if *count > ELEMENT_LIMIT {
                return Err(Error(format!(
                    "it has {count} states or indicators, and the limit is {ELEMENT_LIMIT}"
                )));
            }
        }
        Ok(counts)
    }

    fn has(&self, call: Call) -> bool {
        self.binary.function(call).address().is_ok()
    }

    /// Enters initialization, for a run between these times. Only Co-Simulation is given the tolerance: in Model
    /// Exchange the solver is ours, and some FMUs warn if they get one.
    pub fn begin_initialization(&self, tolerance: f64, start: f64, stop: f64) -> Result<()> {
        self.begin_initialization_after(tolerance, start, stop, || Ok(()))
    }

    /// Likewise, and calls `set` at the last moment before. Exports of 20-sim reset their parameters in
    /// `fmi2SetupExperiment`, so a value that is set earlier is lost.
    pub fn begin_initialization_after(
        &self,
        tolerance: f64,
        start: f64,
        stop: f64,
        set: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let has_solver = self.abilities().interface == Interface::CoSimulation;
        if self.is_two() {
            call!(self, Call::SetupExperiment, has_solver.into() => c_int, tolerance => f64, start => f64, 1 => c_int, stop => f64)?;
            set()?;
            return self.switch(Call::EnterInitialization, Mode::Initialization);
        }
        set()?;
        call!(self, Call::EnterInitialization, has_solver => bool, tolerance => f64, start => f64, true => bool, stop => f64)
            .map(|()| self.mode.set(Mode::Initialization))
    }

    /// Leaves initialization, for event mode if it has that.
    pub fn end_initialization(&self) -> Result<()> {
        let has_events =
            self.abilities().interface == Interface::ModelExchange || self.abilities().has_event_mode;
        self.switch(Call::ExitInitialization, if has_events { Mode::Event } else { Mode::Step })
    }

    /// Enters event mode, unless it is there.
    pub fn begin_event(&self) -> Result<()> {
        if self.mode() == Mode::Event { Ok(()) } else { self.switch(Call::EnterEvent, Mode::Event) }
    }

    /// Does one round of an event. Its continuous states and their nominals may then have changed.
    pub fn update(&self) -> Result<Request> {
        if self.is_two() {
            let mut info = EventInfo::default();
            call!(self, Call::Update, &raw mut info => *mut EventInfo)?;
            let time = (info.has_time != 0).then_some(info.time);
            return Ok(Request {
                needs_update: info.needs_update != 0,
                ends: info.ends != 0,
                time,
                overshoot: 0.0,
            });
        }
        let (mut flags, mut time) = ([0u8; 5], 0.0);
        let [needs_update, ends, nominals, states, has_time] = flags.each_mut().map(ptr::from_mut);
        call!(
            self, Call::Update, needs_update => *mut u8, ends => *mut u8, nominals => *mut u8, states => *mut u8,
            has_time => *mut u8, &raw mut time => *mut f64,
        )?;
        let [needs_update, ends, _, _, has_time] = flags.map(|flag| flag != 0);
        Ok(Request { needs_update, ends, time: has_time.then_some(time), overshoot: 0.0 })
    }

    /// Leaves event mode, so that time can pass.
    pub fn end_event(&self) -> Result<()> {
        match self.abilities().interface {
            Interface::ModelExchange => self.switch(Call::EnterContinuous, Mode::Continuous),
            Interface::CoSimulation => self.switch(Call::EnterStep, Mode::Step),
        }
    }

    /// Sets the time, in Model Exchange.
    pub fn set_time(&self, time: f64) -> Result<()> {
        self.stem_flood();
        call!(self, Call::SetTime, time => f64)
    }

    /// Sets all continuous states.
    pub fn set_states(&self, states: &[f64]) -> Result<()> {
        if states.is_empty() {
            return Ok(());
        }
        call!(self, Call::SetStates, states.as_ptr() => *const f64, states.len() => usize)
    }

    /// Gets all continuous states.
    pub fn states(&self, states: &mut [f64]) -> Result<()> {
        self.vector(Call::GetStates, states)
    }

    /// Gets the usual size of each state.
    pub fn nominals(&self, nominals: &mut [f64]) -> Result<()> {
        self.vector(Call::GetNominals, nominals)
    }

    /// Gets the derivative of each state.
    pub fn derivatives(&self, derivatives: &mut [f64]) -> Result<()> {
        self.vector(Call::GetDerivatives, derivatives)
    }

    /// Gets all event indicators.
    pub fn indicators(&self, indicators: &mut [f64]) -> Result<()> {
        self.vector(Call::GetIndicators, indicators)
    }

    /// Some FMUs refuse to be asked for an empty vector.
    #[inline]
    fn vector(&self, call: Call, values: &mut [f64]) -> Result<()> {
        let (start, length) = (values.as_mut_ptr(), values.len());
        if length == 0 { Ok(()) } else { call!(self, call, start => *mut f64, length => usize) }
    }

    /// Says that the solver has accepted the present time and states.
    pub fn complete_step(&self) -> Result<Request> {
        // Zeroed, an `int` also serves where a `bool` is written to its first byte.
        let (mut needs_update, mut ends): (c_int, c_int) = (0, 0);
        call!(self, Call::CompleteStep, 0 => c_int, &raw mut needs_update => *mut c_int, &raw mut ends => *mut c_int)?;
        Ok(Request { needs_update: needs_update != 0, ends: ends != 0, ..Request::default() })
    }

    /// Does a communication step.
    pub fn step(&self, time: f64, length: f64) -> Result<Request> {
        self.step_promising(time, length, !self.abilities().can_rewind)
    }

    /// Likewise. `is_final` promises that no state from before `time` will be restored, and some FMUs advance
    /// only if they are told so. If this fails and leaves the mode at [`Mode::Step`], nothing has changed.
    pub fn step_promising(&self, time: f64, length: f64, is_final: bool) -> Result<Request> {
        self.stem_flood();
        if self.is_two() {
            let outcome = call!(self, Call::DoStep, time => f64, length => f64, is_final.into() => c_int);
            return outcome.map(|()| Request::default()).or_else(|error| self.after_failed_step(error));
        }
        let (mut flags, mut reached) = ([0u8; 3], time + length);
        let [needs_update, ends, is_early] = flags.each_mut().map(ptr::from_mut);
        call!(
            self, Call::DoStep, time => f64, length => f64, is_final => bool, needs_update => *mut u8,
            ends => *mut u8, is_early => *mut u8, &raw mut reached => *mut f64,
        )?;
        let [needs_update, ends, is_early] = flags.map(|flag| flag != 0);
        let needs_update = needs_update && self.abilities().has_event_mode;
        if is_early || ends {
            return Ok(Request { needs_update, ends, time: Some(reached), overshoot: 0.0 });
        }
        Ok(Request { needs_update, ends, time: None, overshoot: reached - (time + length) })
    }

    /// In FMI 2, an FMU that wants the run to end discards the step, and says so when it is asked.
    fn after_failed_step(&self, error: Error) -> Result<Request> {
        const LAST_SUCCESSFUL_TIME: c_int = 2;
        const TERMINATED: c_int = 3;
        if self.mode() == Mode::Step {
            self.mode.set(Mode::StepFailed);
        }
        let (mut ends, mut time): (c_int, f64) = (0, 0.0);
        let asked = call!(self, Call::GetBooleanStatus, TERMINATED => c_int, &raw mut ends => *mut c_int);
        if asked.is_err() || ends == 0 {
            return Err(error);
        }
        let asked =
            call!(self, Call::GetRealStatus, LAST_SUCCESSFUL_TIME => c_int, &raw mut time => *mut f64);
        Ok(Request { needs_update: false, ends: true, time: asked.ok().map(|()| time), overshoot: 0.0 })
    }

    /// Saves its state.
    pub fn save(self: &Rc<Self>) -> Result<Snapshot> {
        let mut state = ptr::null_mut();
        call!(self, Call::Save, &raw mut state => *mut *mut c_void)?;
        Ok(Snapshot { instance: Rc::clone(self), state, mode: self.mode() })
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if Call::Terminate.is_legal(self.mode())
            && let Err(error) = call!(self, Call::Terminate)
        {
            tracing::warn!("{}: {error}", self.texts[0].to_string_lossy());
        }
        if let Ok(address) = self.admit(self.binary.function(Call::Free), Call::Free.is_legal(self.mode())) {
            invoke!(address => (), self.handle => *mut c_void);
        }
    }
}

impl Snapshot {
    /// Returns its instance to this state, even after an error.
    pub fn restore(&self) -> Result<()> {
        call!(self.instance, Call::Restore, self.state => *mut c_void)?;
        self.instance.mode.set(self.mode);
        self.instance.failure.take();
        Ok(())
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        let mut state = self.state;
        let _ = call!(self.instance, Call::FreeSnapshot, &raw mut state => *mut *mut c_void);
    }
}
