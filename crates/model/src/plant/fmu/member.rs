//! What a running FMU has in either interface: its inputs, its clock, and its event iteration.

use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use hybridge_continuous::Visit;
use hybridge_fmi::{Causality, Instance, Mode, Request, Selection};
use hybridge_protocol::{ErrorKind, Failure};

use super::Part;
use super::clock::Clock;
use super::plan::Reading;
use crate::plant::switches::is_same;

pub(super) type Outcome<T = ()> = Result<T, Failure>;

/// A clone shares the instance, and holds all that a snapshot needs besides the instance's own.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub(super) name: Rc<str>,
    pub(super) instance: Rc<Instance>,
    pub(super) clock: Clock,
    /// All of its values that the model uses.
    pub(super) used: Rc<Reading>,
    wires: Rc<Wires>,
    /// The values of its wired inputs, and for each input whether the FMU has yet to be given them.
    held: Vec<f64>,
    is_unsent: Vec<bool>,
    /// Why it needs a round of event iteration at the next microstep, and how many it has had at this time.
    cause: Option<Cause>,
    rounds: u32,
    pub(super) ends: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cause {
    /// An input has jumped, which shows in the results by itself.
    Input,
    /// An event of its own.
    Own,
}

#[derive(Debug, Default)]
struct Wires {
    inputs: Vec<Input>,
    /// For each feed, its input and its place in `held`.
    feeds: Vec<(usize, usize)>,
}

#[derive(Debug)]
struct Input {
    variable: usize,
    places: Range<usize>,
    is_continuous: bool,
}

pub(super) fn failure_of(name: &str, why: impl Display) -> Failure {
    Failure::new(ErrorKind::Model, format!("the FMU `{name}`: {why}"))
}

impl Member {
    /// Sets the parameters, and leaves the instance in initialization mode.
    pub(super) fn start(
        part: &Part,
        instance: Instance,
        clock: Clock,
        used: Reading,
        tolerance: f64,
    ) -> Outcome<Self> {
        let (mut wires, mut count) = (Wires::default(), 0);
        for feeds in part.feeds.chunk_by(|a, b| a.variable == b.variable) {
            let (variable, input) = (feeds[0].variable, part.variable(feeds[0].variable));
            wires.feeds.extend(feeds.iter().map(|feed| (wires.inputs.len(), count + feed.element)));
            wires.inputs.push(Input {
                variable,
                places: count..count + input.size(),
                is_continuous: input.is_continuous,
            });
            count += input.size();
        }
        let mut member = Self {
            name: part.name.as_str().into(),
            instance: Rc::new(instance),
            clock,
            used: Rc::new(used),
            held: vec![f64::NAN; count],
            is_unsent: vec![false; wires.inputs.len()],
            wires: Rc::new(wires),
            cause: None,
            rounds: 0,
            ends: false,
        };
        member.configure(part, tolerance).map_err(|error| member.failure(error))?;
        Ok(member)
    }

    fn configure(&mut self, part: &Part, tolerance: f64) -> Result<(), hybridge_fmi::Error> {
        let (instance, (start, stop)) = (&self.instance, self.clock.span());
        let settings = |wanted: fn(Causality) -> bool| {
            part.settings.iter().filter(move |setting| wanted(part.variable(setting.variable).causality))
        };
        if settings(|causality| causality == Causality::StructuralParameter).next().is_some() {
            instance.configure(|| {
                settings(|causality| causality == Causality::StructuralParameter)
                    .try_for_each(|own| own.apply(instance))
            })?;
        }
        settings(|causality| !matches!(causality, Causality::StructuralParameter | Causality::Input))
            .try_for_each(|setting| setting.apply(instance))?;
        instance.begin_initialization(tolerance, start, stop)?;
        settings(|causality| causality == Causality::Input)
            .try_for_each(|setting| setting.apply(instance))?;
        // An array is set as a whole, so its elements that are not wired must be known.
        self.wires.inputs.iter().filter(|input| input.places.len() > 1).try_for_each(|input| {
            let selection = Selection::new(instance.description(), [input.variable]);
            instance.get(&selection, &mut self.held[input.places.clone()])
        })
    }

    #[cold]
    pub(super) fn failure(&self, why: impl Display) -> Failure {
        failure_of(&self.name, why)
    }

    /// Makes a call, and puts this FMU's name to its failure.
    #[inline]
    pub(super) fn call<T>(
        &self,
        call: impl FnOnce(&Rc<Instance>) -> Result<T, hybridge_fmi::Error>,
    ) -> Outcome<T> {
        call(&self.instance).map_err(|error| self.failure(error))
    }

    pub(super) fn feeds(&self) -> Range<usize> {
        0..self.wires.feeds.len()
    }

    pub(super) fn is_continuous(&self, feed: usize) -> bool {
        self.wires.inputs[self.wires.feeds[feed].0].is_continuous
    }

    /// Notes a feed's value for [`Self::send`], and returns whether it is new.
    #[inline]
    pub(super) fn offer(&mut self, feed: usize, value: f64) -> bool {
        let (input, place) = self.wires.feeds[feed];
        let is_new = !is_same(std::mem::replace(&mut self.held[place], value), value);
        self.is_unsent[input] |= is_new;
        is_new
    }

    /// Sets the inputs of these feeds that have changed, and returns whether any had.
    #[inline]
    pub(super) fn send(&mut self, feeds: impl IntoIterator<Item = usize>) -> Outcome<bool> {
        let mut has_sent = false;
        for input in feeds.into_iter().map(|feed| self.wires.feeds[feed].0) {
            if self.is_unsent[input] {
                let Input { variable, places, .. } = &self.wires.inputs[input];
                self.call(|instance| instance.set(*variable, &self.held[places.clone()]))?;
                (self.is_unsent[input], has_sent) = (false, true);
            }
        }
        Ok(has_sent)
    }

    /// After a failed call, nothing is known of what its continuous inputs hold.
    pub(super) fn forget_inputs(&mut self) {
        self.is_unsent
            .iter_mut()
            .zip(&self.wires.inputs)
            .for_each(|(is_unsent, input)| *is_unsent |= input.is_continuous);
    }

    /// Reads values into the bank, through a buffer.
    #[inline]
    pub(super) fn read(&self, reading: &Reading, buffer: &mut Vec<f64>, bank: &mut [f64]) -> Outcome {
        if !reading.places.is_empty() {
            buffer.resize(reading.places.len(), 0.0);
            self.call(|instance| instance.get(&reading.selection, buffer))?;
            reading.places.iter().zip(buffer).for_each(|(&place, value)| bank[place] = *value);
        }
        Ok(())
    }

    pub(super) fn request_update(&mut self, cause: Cause) {
        self.cause = self.cause.max(Some(cause));
    }

    pub(super) fn heed(&mut self, request: Request) {
        self.ends |= request.ends;
        if request.needs_update {
            self.request_update(Cause::Own);
        }
    }

    pub(super) fn needs_update(&self) -> bool {
        self.cause.is_some() && !self.ends
    }

    /// Whether it has come to an event of its own, and has yet to act on it.
    pub(super) fn is_before_own_event(&self) -> bool {
        self.cause == Some(Cause::Own) && self.rounds == 0
    }

    /// Does one round of event iteration.
    pub(super) fn update(&mut self, tick: u64) -> Outcome {
        self.call(|instance| instance.begin_event())?;
        self.send(self.feeds())?;
        let request = self.call(|instance| instance.update())?;
        (self.cause, self.rounds) = (None, self.rounds + 1);
        self.heed(request);
        self.clock.schedule(tick, request.time);
        Ok(())
    }

    /// Asks for the microstep of its next round. As the event `number`, that round leaves a row in the
    /// results, and is named if rounds or events do not end.
    pub(super) fn announce(&self, number: usize, visit: &mut Visit) {
        match self.cause {
            _ if self.ends => visit.last = true,
            Some(Cause::Input) if self.rounds == 0 => visit.goes_on = true,
            Some(_) => visit.fired.push(number),
            None => {}
        }
    }

    /// Ends the event, and returns whether there was one.
    pub(super) fn leave(&mut self) -> Outcome<bool> {
        self.rounds = 0;
        let is_in_event = self.instance.mode() == Mode::Event;
        if is_in_event {
            self.call(|instance| instance.end_event())?;
        }
        Ok(is_in_event)
    }
}
