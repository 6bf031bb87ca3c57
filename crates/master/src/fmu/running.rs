//! What a running FMU has in either interface: its inputs, its clock, and its event iteration.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use hybridge_continuous::Visit;
use hybridge_equations::{Reading, is_same};
use hybridge_fmi::{Causality, Instance, Mode, Request, Selection};
use hybridge_protocol::{ErrorKind, Failure};

use super::clock::Clock;
use super::spec::Spec;

/// A clone shares the instance, and holds all that a snapshot needs besides the instance's own.
#[derive(Clone, Debug)]
pub(super) struct RunningFmu {
    pub(super) name: Rc<str>,
    pub(super) instance: Rc<Instance>,
    pub(super) clock: Clock,
    /// All of its values that the model uses.
    pub(super) used: Rc<Values>,
    wiring: Rc<Wiring>,
    /// The values of its wired inputs, and for each input whether the FMU has yet to be given them.
    held: Vec<f64>,
    is_unsent: Vec<bool>,
    /// Why it needs a round of event iteration at the next microstep, and how many it has had at this time.
    cause: Option<Cause>,
    rounds: u32,
    /// Whether it has asked for the run to end.
    ends: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cause {
    /// An input has jumped, which shows in the results by itself.
    Input,
    /// An event of its own.
    Own,
}

/// Some variables, ready to be asked for.
#[derive(Debug)]
pub(super) struct Values {
    pub(super) selection: Selection,
    /// For each value: its place in the bank, and whether it is an integer or a boolean.
    pub(super) places: Vec<usize>,
    pub(super) is_discrete: Vec<bool>,
}

#[derive(Debug, Default)]
struct Wiring {
    inputs: Vec<Input>,
    /// For each feed, its input and its place in `held`.
    feeds: Vec<(usize, usize)>,
    /// See [`Spec::readable_variables`].
    readable: Vec<(usize, Range<usize>)>,
    /// By the id of their reading. Each is prepared when it is first asked for.
    readings: RefCell<Vec<Option<Values>>>,
    buffer: RefCell<Vec<f64>>,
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

impl Wiring {
    fn new(spec: &Spec) -> Self {
        let mut wiring = Self { readable: spec.readable_variables(), ..Self::default() };
        let mut first = 0;
        for wires in spec.wires.chunk_by(|a, b| a.variable == b.variable) {
            let variable = wires[0].variable;
            let input = spec.variable(variable);
            wiring.feeds.extend(wires.iter().map(|wire| (wiring.inputs.len(), first + wire.element)));
            wiring.inputs.push(Input {
                variable,
                places: first..first + input.size(),
                is_continuous: input.is_continuous,
            });
            first += input.size();
        }
        wiring
    }

    /// The whole variables that hold these rising places of the bank.
    fn values(&self, instance: &Instance, places: &[usize]) -> Values {
        let holder_of =
            |&place: &usize| &self.readable[self.readable.partition_point(|(_, own)| own.end <= place)];
        let mut variables: Vec<_> = places.iter().map(holder_of).collect();
        variables.dedup();
        let description = instance.description();
        let (mut places, mut is_discrete) = (Vec::new(), Vec::new());
        for (variable, own) in &variables {
            places.extend(own.clone());
            is_discrete.resize(places.len(), !description.variables[*variable].kind.is_real());
        }
        let selection = Selection::new(description, variables.iter().map(|(variable, _)| *variable));
        Values { selection, places, is_discrete }
    }
}

impl RunningFmu {
    /// Sets the parameters, and leaves the instance in initialization mode.
    pub(super) fn start(
        spec: &Spec,
        instance: Instance,
        clock: Clock,
        tolerance: f64,
    ) -> Result<Self, Failure> {
        let wiring = Wiring::new(spec);
        let mut fmu = Self {
            name: spec.name.as_str().into(),
            used: Rc::new(wiring.values(&instance, &spec.used)),
            instance: Rc::new(instance),
            clock,
            held: vec![f64::NAN; wiring.inputs.last().map_or(0, |input| input.places.end)],
            is_unsent: vec![false; wiring.inputs.len()],
            wiring: Rc::new(wiring),
            cause: None,
            rounds: 0,
            ends: false,
        };
        fmu.configure(spec, tolerance).map_err(|error| fmu.failure(error))?;
        Ok(fmu)
    }

    /// The standard has a time for each kind of variable: structural parameters first, and inputs last.
    fn configure(&mut self, spec: &Spec, tolerance: f64) -> Result<(), hybridge_fmi::Error> {
        let instance = &self.instance;
        let causality_of = |variable| spec.variable(variable).causality;
        let apply = |is_due: fn(Causality) -> bool| {
            for setting in spec.settings.iter().filter(|setting| is_due(causality_of(setting.variable))) {
                setting.apply(instance)?;
            }
            Ok(())
        };
        let is_structural = |causality| causality == Causality::StructuralParameter;
        if spec.settings.iter().any(|setting| is_structural(causality_of(setting.variable))) {
            instance.configure(|| apply(is_structural))?;
        }
        let is_parameter =
            |causality| !matches!(causality, Causality::StructuralParameter | Causality::Input);
        let (start, stop) = self.clock.span();
        instance.begin_initialization_after(tolerance, start, stop, || apply(is_parameter))?;
        apply(|causality| causality == Causality::Input)?;
        // An array is set as a whole, so its elements that are not wired must be known.
        for input in self.wiring.inputs.iter().filter(|input| input.places.len() > 1) {
            let selection = Selection::new(instance.description(), [input.variable]);
            instance.get(&selection, &mut self.held[input.places.clone()])?;
        }
        Ok(())
    }

    /// Returns whether a feed was new. One that has no value yet leaves its input at the start value.
    pub(super) fn take_initial_feeds(&mut self, feeds: &[f64]) -> Result<bool, Failure> {
        for (feed, &value) in feeds.iter().enumerate().filter(|(_, value)| value.is_finite()) {
            self.offer(feed, value);
        }
        self.send(self.feeds())
    }

    /// Returns whether its values can be taken now. If not, it starts with an event.
    pub(super) fn end_initialization(&mut self) -> Result<bool, Failure> {
        self.call(|instance| instance.end_initialization())?;
        let is_in_event = self.instance.mode() == Mode::Event;
        if is_in_event {
            self.request_update(Cause::Own);
        }
        Ok(!is_in_event)
    }

    #[cold]
    fn failure(&self, why: impl Display) -> Failure {
        failure_of(&self.name, why)
    }

    /// Makes a call, and puts this FMU's name to its failure.
    #[inline]
    pub(super) fn call<T>(
        &self,
        call: impl FnOnce(&Rc<Instance>) -> Result<T, hybridge_fmi::Error>,
    ) -> Result<T, Failure> {
        call(&self.instance).map_err(|error| self.failure(error))
    }

    pub(super) fn feeds(&self) -> Range<usize> {
        0..self.wiring.feeds.len()
    }

    pub(super) fn is_continuous(&self, feed: usize) -> bool {
        self.wiring.inputs[self.wiring.feeds[feed].0].is_continuous
    }

    /// Notes a feed's value for [`Self::send`], and returns whether it is new.
    #[inline]
    pub(super) fn offer(&mut self, feed: usize, value: f64) -> bool {
        let (input, place) = self.wiring.feeds[feed];
        let is_new = !is_same(self.held[place], value);
        self.held[place] = value;
        self.is_unsent[input] |= is_new;
        is_new
    }

    /// Sets the inputs of these feeds that have changed, and returns whether any had.
    #[inline]
    pub(super) fn send(&mut self, feeds: impl IntoIterator<Item = usize>) -> Result<bool, Failure> {
        let mut has_sent = false;
        for input in feeds.into_iter().map(|feed| self.wiring.feeds[feed].0) {
            if self.is_unsent[input] {
                let Input { variable, places, .. } = &self.wiring.inputs[input];
                self.call(|instance| instance.set(*variable, &self.held[places.clone()]))?;
                self.is_unsent[input] = false;
                has_sent = true;
            }
        }
        Ok(has_sent)
    }

    /// After a failed call, nothing is known of what its continuous inputs hold.
    pub(super) fn forget_inputs(&mut self) {
        for (is_unsent, input) in self.is_unsent.iter_mut().zip(&self.wiring.inputs) {
            *is_unsent |= input.is_continuous;
        }
    }

    #[inline]
    pub(super) fn read(&self, reading: &Reading, bank: &mut [f64]) -> Result<(), Failure> {
        if reading.places.is_empty() {
            return Ok(());
        }
        let mut readings = self.wiring.readings.borrow_mut();
        if readings.len() <= reading.id {
            readings.resize_with(reading.id + 1, || None);
        }
        let values =
            readings[reading.id].get_or_insert_with(|| self.wiring.values(&self.instance, &reading.places));
        self.read_values(values, bank)
    }

    #[inline]
    pub(super) fn read_values(&self, values: &Values, bank: &mut [f64]) -> Result<(), Failure> {
        if values.places.is_empty() {
            return Ok(());
        }
        let mut buffer = self.wiring.buffer.borrow_mut();
        buffer.resize(values.places.len(), 0.0);
        self.call(|instance| instance.get(&values.selection, &mut buffer))?;
        for (&place, &value) in values.places.iter().zip(buffer.iter()) {
            bank[place] = value;
        }
        Ok(())
    }

    pub(super) fn request_update(&mut self, cause: Cause) {
        self.cause = self.cause.max(Some(cause));
    }

    /// Notes what the FMU has asked for in its answer to a call.
    pub(super) fn note(&mut self, request: Request) {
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
    pub(super) fn update(&mut self, tick: u64) -> Result<(), Failure> {
        self.call(|instance| instance.begin_event())?;
        self.send(self.feeds())?;
        let request = self.call(|instance| instance.update())?;
        self.cause = None;
        self.rounds += 1;
        self.note(request);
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
    pub(super) fn leave(&mut self) -> Result<bool, Failure> {
        self.rounds = 0;
        let is_in_event = self.instance.mode() == Mode::Event;
        if is_in_event {
            self.call(|instance| instance.end_event())?;
        }
        Ok(is_in_event)
    }
}
