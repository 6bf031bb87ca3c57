//! A run as the discrete side, with rules 1 and 5 of the protocol kept for the caller.

use std::mem;

use hybridge_protocol::{Advance, DiscreteLink, Failure, Reason, Tag, Terms, Writes, differ};

use crate::ports::Ports;
use crate::settings::Settings;
use crate::status::{Error, Result};

pub(crate) struct Discrete {
    session: hybridge_dsi::Session<'static, ()>,
    /// The next message. Its `now` is the tag of the last answer.
    advance: Advance,
    /// The output signals as the peer knows them.
    held: Vec<f64>,
    /// The plant has nothing left to do at the stop time.
    is_at_end: bool,
    /// The plant has ended the run.
    is_over: bool,
}

impl Discrete {
    pub(crate) fn open(link: DiscreteLink<'static>, settings: &Settings, ports: &Ports) -> Result<Box<Self>> {
        let hello = settings.discrete_hello(ports.declared.clone())?;
        Ok(Box::new(Self {
            session: hybridge_dsi::Session::open(link, hello, (), settings.link.interrupt.clone())?,
            advance: Advance::new(None, Writes::default(), None),
            held: Vec::new(),
            is_at_end: false,
            is_over: false,
        }))
    }

    pub(crate) fn terms(&self) -> &Terms {
        self.session.terms()
    }

    /// The tag reached, or `None` if it is time to finish.
    #[inline]
    pub(crate) fn advance(&mut self, ports: &mut Ports, until: Option<Tag>) -> Result<Option<Tag>> {
        self.advance.until = match (self.advance.now, until) {
            (None, _) => Some(Tag::START),
            (Some(now), Some(until)) if until <= now => {
                return Err(Error::Argument(format!(
                    "`until` is {until}, and must be after the present {now}"
                )));
            }
            _ => until.filter(|until| until.ticks <= self.terms().stop()),
        };
        self.gather(ports);
        if self.is_over || (self.is_at_end && self.advance.writes.is_empty() && self.advance.until.is_none())
        {
            return Ok(None);
        }
        loop {
            let answer = self.session.advance(&mut self.advance)?;
            self.advance.now = Some(answer.tag);
            if let Some(failure) = answer.failure {
                return Err(self.abort(*failure).into());
            }
            // Where a plant pauses depends on its solver and on what is recorded, so the caller is not told.
            if answer.reason == Reason::Stopped && !answer.last {
                continue;
            }
            self.session.wiring().read_signals(&answer.signals, &mut ports.inputs);
            self.session.wiring().read_events(&answer.events, &mut ports.arrivals);
            ports.has_inputs = true;
            self.is_at_end = answer.reason == Reason::Reached && self.advance.until.is_none();
            self.is_over = answer.last;
            return Ok(Some(answer.tag));
        }
    }

    pub(crate) fn finish(&mut self, ports: &mut Ports) -> Result<()> {
        self.gather(ports);
        self.session.finish(self.advance.now, mem::take(&mut self.advance.writes))?;
        Ok(())
    }

    pub(crate) fn poll(&mut self) -> Result<(), Failure> {
        self.session.poll()
    }

    pub(crate) fn abort(&mut self, failure: Failure) -> Failure {
        self.session.abort(failure.at(self.advance.now))
    }

    /// Moves what the caller has written into the next message.
    #[inline]
    fn gather(&mut self, ports: &mut Ports) {
        if differ(&ports.outputs, &self.held) {
            self.held.clone_from(&ports.outputs);
            self.advance.writes.signals.clone_from(&ports.outputs);
        }
        self.advance.writes.events.append(&mut ports.emitted);
    }
}
