//! A second instance of a Co-Simulation FMU, which is never rewound, and so shows what the first should give.
//!
//! Many FMUs claim to save their state, and leave something out. That may show only much later, as a time event
//! that never comes, so repeating a step is no proof. Until an FMU is first rewound, its calls are only noted.
//! Then a twin is made and given the same calls, and from there on it follows to each communication point.

use std::rc::Rc;

use hybridge_fmi::{Error, Instance, Selection};

use super::setup::Setup;

/// The most calls and values that are noted, which take some tens of megabytes. Past that, there is no twin.
const BACKLOG_LIMIT: usize = 2_000_000;

/// A call that may change an instance.
#[derive(Debug)]
pub(super) enum Call {
    Set(usize, Box<[f64]>),
    EndInitialization,
    BeginEvent,
    Activate(usize),
    Update,
    AskInterval(usize),
    EndEvent,
    /// Which is followed by a `Get`.
    Step {
        time: f64,
        length: f64,
    },
    /// Of the values that the model uses. An FMU may compute only when it is asked.
    Get,
}

#[derive(Debug)]
pub(super) struct Twin {
    setup: Rc<Setup>,
    state: State,
    /// The calls that it has yet to be given, and their size.
    backlog: Vec<Call>,
    backlog_size: usize,
}

#[derive(Debug)]
enum State {
    NotNeeded,
    Following(Rc<Instance>),
    /// The backlog has passed its limit, and nobody has been told yet.
    Outgrown,
    Abandoned,
}

impl Twin {
    /// One that is not `wanted` notes nothing.
    pub(super) fn new(setup: Rc<Setup>, is_wanted: bool) -> Self {
        let state = if is_wanted { State::NotNeeded } else { State::Abandoned };
        Self { setup, state, backlog: Vec::new(), backlog_size: 0 }
    }

    #[inline]
    pub(super) fn note(&mut self, call: impl FnOnce() -> Call) {
        if matches!(self.state, State::Outgrown | State::Abandoned) {
            return;
        }
        let call = call();
        self.backlog_size += if let Call::Set(_, values) = &call { 1 + values.len() } else { 1 };
        self.backlog.push(call);
        if self.backlog_size > BACKLOG_LIMIT {
            self.abandon();
            self.state = State::Outgrown;
        }
    }

    /// The run has gone back to where the twin is.
    pub(super) fn forget_backlog(&mut self) {
        self.backlog.clear();
        self.backlog_size = 0;
    }

    /// Ends it, and gives up its instance if it has one.
    pub(super) fn abandon(&mut self) -> Option<Rc<Instance>> {
        let instance = self.instance();
        self.state = State::Abandoned;
        self.backlog = Vec::new();
        instance
    }

    pub(super) fn instance(&self) -> Option<Rc<Instance>> {
        if let State::Following(instance) = &self.state { Some(Rc::clone(instance)) } else { None }
    }

    /// Makes its instance unless that has been tried, and returns whether it did.
    pub(super) fn start(&mut self, first: &Instance) -> Result<bool, String> {
        match self.state {
            State::NotNeeded => {}
            State::Outgrown => return Err(format!("it has had more than {BACKLOG_LIMIT} steps and inputs")),
            State::Following(_) | State::Abandoned => return Ok(false),
        }
        let instance = self.setup.instantiate_twin(first).map_err(|error| error.to_string())?;
        self.state = State::Following(Rc::new(instance));
        Ok(true)
    }

    /// Gives it the calls that it has missed. If one of them gets values, those are left in `values`.
    pub(super) fn catch_up(&mut self, selection: &Selection, values: &mut [f64]) -> Result<(), Error> {
        let State::Following(instance) = &self.state else { return Ok(()) };
        self.backlog_size = 0;
        for call in self.backlog.drain(..) {
            match call {
                Call::Set(variable, values) => instance.set(variable, &values)?,
                Call::EndInitialization => instance.end_initialization()?,
                Call::BeginEvent => instance.begin_event()?,
                Call::Activate(clock) => instance.activate(clock)?,
                Call::Update => drop(instance.update()?),
                Call::AskInterval(clock) => drop(instance.interval(clock)?),
                Call::EndEvent => instance.end_event()?,
                Call::Step { time, length } => {
                    instance.step_promising(time, length, true)?;
                    instance.get(selection, values)?;
                }
                Call::Get => instance.get(selection, values)?,
            }
        }
        Ok(())
    }
}
