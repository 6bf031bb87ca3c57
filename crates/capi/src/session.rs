//! The life of a session: which call is legal in which phase.

use std::ffi::{CStr, CString};
use std::mem;

use hybridge_protocol::{ErrorKind, Failure, Interrupt, Port, Resolution, Side, Tag, Terms};
use hybridge_transport::{Address, Listener, connect_as_continuous, connect_as_discrete};

use crate::continuous::Continuous;
use crate::discrete::Discrete;
use crate::platform::survive_broken_pipes;
use crate::ports::Ports;
use crate::settings::Settings;
use crate::status::{Error, Result, Status};

pub(crate) struct Session {
    pub(crate) ports: Ports,
    settings: Settings,
    phase: Phase,
    /// The address that it listens at, kept for the caller.
    bound: CString,
    /// The tick and the stop time, which outlive the link.
    terms: Option<(Resolution, u64)>,
}

enum Phase {
    Declaring,
    Listening(Box<Listener>),
    Discrete(Box<Discrete>),
    Continuous(Box<Continuous>),
    Finished,
    Failed(Box<Failure>),
}

impl Phase {
    /// Explains a call that does not belong to this phase.
    #[cold]
    fn objection(&self) -> Error {
        Error::Order(match self {
            Self::Declaring => "the session has neither connected nor listened",
            Self::Listening(_) => "the session is listening, and awaits hybridge_accept",
            Self::Discrete(_) => "the session is in a run, as the discrete side",
            Self::Continuous(_) => "the session is in a run, as the continuous side",
            Self::Finished | Self::Failed(_) => "the run has ended",
        })
    }
}

impl Session {
    pub(crate) fn new(side: Side, name: &str, interrupt: Interrupt) -> Self {
        Self {
            ports: Ports::default(),
            settings: Settings::new(side, name, interrupt),
            phase: Phase::Declaring,
            bound: CString::default(),
            terms: None,
        }
    }

    /// Makes one call. A failure closes the link, and is the answer to every call after it.
    #[inline]
    pub(crate) fn call(&mut self, body: impl FnOnce(&mut Self) -> Result<Status>) -> Result<Status> {
        if let Phase::Failed(failure) = &self.phase {
            return Err(Error::Run(failure.clone()));
        }
        let outcome = body(self);
        if let Err(Error::Run(failure)) = &outcome {
            self.phase = Phase::Failed(failure.clone());
        }
        outcome
    }

    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        match self.phase {
            Phase::Declaring => self.settings.set(name, value),
            Phase::Listening(_) if !Settings::is_of_link(name) => self.settings.set(name, value),
            _ => Err(self.phase.objection()),
        }
    }

    pub(crate) fn add_port(&mut self, port: Port) -> Result<usize> {
        match self.phase {
            Phase::Declaring | Phase::Listening(_) => Ok(self.ports.add(port)),
            _ => Err(self.phase.objection()),
        }
    }

    pub(crate) fn connect(&mut self, address: &str) -> Result<()> {
        let address = self.begin_meeting(address)?;
        let Self { settings, ports, .. } = &*self;
        let phase = match settings.side {
            Side::Discrete => Phase::Discrete(Discrete::open(
                connect_as_discrete(&address, &settings.link)?,
                settings,
                ports,
            )?),
            Side::Continuous => {
                let link = connect_as_continuous(&address, &settings.link)?;
                Phase::Continuous(Continuous::open(link, settings, ports)?)
            }
        };
        self.begin_run(phase);
        Ok(())
    }

    pub(crate) fn listen(&mut self, address: &str) -> Result<&CStr> {
        let listener = Listener::bind(&self.begin_meeting(address)?, &self.settings.link)?;
        self.bound = CString::new(listener.address().to_string()).unwrap_or_default();
        self.phase = Phase::Listening(Box::new(listener));
        Ok(&self.bound)
    }

    pub(crate) fn accept(&mut self) -> Result<()> {
        let listener = match mem::replace(&mut self.phase, Phase::Finished) {
            Phase::Listening(listener) => listener,
            other => {
                self.phase = other;
                return Err(self.phase.objection());
            }
        };
        let Self { settings, ports, .. } = &*self;
        let phase = match settings.side {
            Side::Discrete => Phase::Discrete(Discrete::open(listener.into_discrete()?, settings, ports)?),
            Side::Continuous => {
                Phase::Continuous(Continuous::open(listener.into_continuous()?, settings, ports)?)
            }
        };
        self.begin_run(phase);
        Ok(())
    }

    pub(crate) fn terms(&self) -> Result<(Resolution, u64)> {
        self.terms.ok_or_else(|| self.phase.objection())
    }

    /// The ports, unless nothing more can be sent.
    #[inline]
    pub(crate) fn writable(&mut self) -> Result<&mut Ports> {
        match self.phase {
            Phase::Finished => Err(self.phase.objection()),
            _ => Ok(&mut self.ports),
        }
    }

    pub(crate) fn emit(&mut self, index: usize, value: f64) -> Result<()> {
        match &self.phase {
            Phase::Discrete(_) if !self.ports.has_inputs => Err(Error::Order("time has not begun")),
            Phase::Continuous(plant) if !plant.has_goal() => Err(Continuous::NO_GOAL),
            Phase::Discrete(_) | Phase::Continuous(_) => self.ports.emit(index, value),
            other => Err(other.objection()),
        }
    }

    /// The tag reached, or `None` at the end of the run.
    #[inline]
    pub(crate) fn advance(&mut self, until: Option<Tag>) -> Result<Option<Tag>> {
        let Phase::Discrete(controller) = &mut self.phase else { return Err(self.phase.objection()) };
        let now = controller.advance(&mut self.ports, until)?;
        if now.is_none() {
            self.finish()?;
        }
        Ok(now)
    }

    pub(crate) fn finish(&mut self) -> Result<()> {
        let Phase::Discrete(controller) = &mut self.phase else { return Err(self.phase.objection()) };
        controller.finish(&mut self.ports)?;
        self.phase = Phase::Finished;
        Ok(())
    }

    /// The goal, or `None` at the end of the run.
    #[inline]
    pub(crate) fn next_goal(&mut self) -> Result<Option<Tag>> {
        let (plant, ports) = self.continuous()?;
        let goal = plant.next_goal(ports)?;
        if goal.is_none() {
            self.phase = Phase::Finished;
        }
        Ok(goal)
    }

    #[inline]
    pub(crate) fn continuous(&mut self) -> Result<(&mut Continuous, &mut Ports)> {
        match &mut self.phase {
            Phase::Continuous(plant) => Ok((plant, &mut self.ports)),
            other => Err(other.objection()),
        }
    }

    pub(crate) fn poll(&mut self) -> Result<()> {
        match &mut self.phase {
            Phase::Discrete(controller) => Ok(controller.poll()?),
            Phase::Continuous(plant) => Ok(plant.poll()?),
            other => Err(other.objection()),
        }
    }

    pub(crate) fn abort(&mut self, failure: Failure) -> Error {
        match &mut self.phase {
            Phase::Discrete(controller) => controller.abort(failure).into(),
            Phase::Continuous(plant) => plant.abort(failure).into(),
            Phase::Declaring | Phase::Listening(_) => failure.into(),
            other => other.objection(),
        }
    }

    fn begin_meeting(&self, address: &str) -> Result<Address> {
        let Phase::Declaring = self.phase else { return Err(self.phase.objection()) };
        let address = address.parse().map_err(|failure: Failure| Error::Argument(failure.message))?;
        survive_broken_pipes();
        Ok(address)
    }

    fn begin_run(&mut self, phase: Phase) {
        let terms: Option<&Terms> = match &phase {
            Phase::Discrete(controller) => Some(controller.terms()),
            Phase::Continuous(plant) => Some(plant.terms()),
            _ => None,
        };
        self.terms = terms.map(|terms| (terms.resolution(), terms.stop()));
        self.phase = phase;
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if matches!(self.phase, Phase::Discrete(_) | Phase::Continuous(_)) {
            let message = format!("the {} side closed its session during the run", self.settings.side);
            self.abort(Failure::new(ErrorKind::Peer, message));
        }
    }
}
