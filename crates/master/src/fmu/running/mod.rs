//! What a running FMU has in either interface: its inputs, its clock, and its event iteration.

mod input_clocks;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use hybridge_continuous::Visit;
use hybridge_equations::{Reading, is_same};
use hybridge_fmi::{Instance, Mode, Request, Selection, Snapshot, Variable};
use hybridge_protocol::{ErrorKind, Failure};

use super::clock::Clock;
use super::setup::Setup;
use super::spec::Stepping;
use super::twin::{Call, Twin};
use super::wiring::{Input, Values, Wiring};
use input_clocks::InputClock;

/// A clone shares the instance, and holds all that a snapshot needs besides the instance's own.
#[derive(Clone, Debug)]
pub(super) struct RunningFmu {
    pub(super) name: Rc<str>,
    pub(super) instance: Rc<Instance>,
    pub(super) can_rewind: bool,
    pub(super) twin: Rc<RefCell<Twin>>,
    pub(super) clock: Clock,
    input_clocks: Vec<InputClock>,
    /// All of its values that the model uses.
    pub(super) used: Rc<Values>,
    wiring: Rc<Wiring>,
    readings: Rc<Readings>,
    /// By their places in the bank, the values that it cannot always be asked for: a clocked variable's from its
    /// last tick, and the start value of one that is unknown during initialization.
    stored: BTreeMap<usize, f64>,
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

#[derive(Debug, Default)]
struct Readings {
    /// By the id of their reading. Each is prepared when it is first asked for.
    prepared: RefCell<Vec<Option<Values>>>,
    buffer: RefCell<Vec<f64>>,
}

pub(super) fn failure_of(name: &str, why: impl Display) -> Failure {
    Failure::new(ErrorKind::Model, format!("the FMU `{name}`: {why}"))
}

fn is_unclocked(variable: &Variable) -> bool {
    !variable.is_clocked
}

impl RunningFmu {
    /// Takes an instance in initialization mode.
    pub(super) fn new(setup: &Rc<Setup>, instance: Instance, clock: Clock) -> Result<Self, Failure> {
        let spec = &setup.spec;
        let wiring = Wiring::new(spec);
        let mut stored = BTreeMap::new();
        for (number, places) in wiring.holders(&spec.used) {
            let variable = spec.variable(number);
            if variable.is_clocked || !variable.is_known_initially {
                let unknown = if variable.is_clocked { 0.0 } else { f64::NAN };
                let start = |element| spec.start_value(number, element).unwrap_or(unknown);
                stored.extend(places.enumerate().map(|(element, place)| (place, start(element))));
            }
        }
        let is_rewound = !spec.is_exchange() && spec.stepping() == Stepping::Rewinding;
        let mut fmu = Self {
            name: spec.name.as_str().into(),
            used: Rc::new(wiring.values(instance.description(), &spec.used, is_unclocked)),
            input_clocks: InputClock::all_of(instance.description()),
            instance: Rc::new(instance),
            can_rewind: spec.can_rewind(),
            twin: Rc::new(RefCell::new(Twin::new(Rc::clone(setup), is_rewound))),
            clock,
            held: vec![f64::NAN; wiring.inputs.last().map_or(0, |input| input.places.end)],
            is_unsent: vec![false; wiring.inputs.len()],
            wiring: Rc::new(wiring),
            readings: Rc::default(),
            stored,
            cause: None,
            rounds: 0,
            ends: false,
        };
        // An array is set as a whole, so its elements that are not wired must be known.
        for input in fmu.wiring.inputs.iter().filter(|input| input.places.len() > 1) {
            let held = &mut fmu.held[input.places.clone()];
            if input.is_clocked {
                for (element, value) in held.iter_mut().enumerate() {
                    *value = spec.start_value(input.variable, element).unwrap_or(0.0);
                }
            } else {
                let selection = Selection::new(fmu.instance.description(), [input.variable]);
                fmu.instance.get(&selection, held).map_err(|error| failure_of(&spec.name, error))?;
            }
        }
        Ok(fmu)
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
        self.start_clocks()?;
        self.store_clocked(|variable| variable.is_known_initially)?;
        self.note_call(|| Call::EndInitialization);
        self.call(|instance| instance.end_initialization())?;
        let is_in_event = self.instance.mode() == Mode::Event;
        if is_in_event {
            self.request_update(Cause::Own);
        }
        Ok(!is_in_event)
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
    ) -> Result<T, Failure> {
        call(&self.instance).map_err(|error| self.failure(error))
    }

    /// Restores a state for the discrete side, which has relied on the FMU's claim that it can.
    pub(super) fn roll_back(&self, snapshot: &Snapshot) -> Result<(), Failure> {
        snapshot
            .restore()
            .map_err(|error| self.failure(format_args!("{error}; write `rewind = false` on its part")))
    }

    /// Notes a call that the twin must be given too.
    #[inline]
    pub(super) fn note_call(&self, call: impl FnOnce() -> Call) {
        self.twin.borrow_mut().note(call);
    }

    pub(super) fn feeds(&self) -> Range<usize> {
        0..self.wiring.feeds.len()
    }

    pub(super) fn is_continuous(&self, feed: usize) -> bool {
        self.wiring.inputs[self.wiring.feeds[feed].0].is_continuous
    }

    /// The name of the value at a place of the bank.
    pub(super) fn name_of(&self, place: usize) -> String {
        let (variable, places) = &self.wiring.holders(&[place])[0];
        self.instance.description().variables[*variable].element_name(place - places.start)
    }

    /// Whether the value at a place of the bank may change between events.
    pub(super) fn is_continuous_at(&self, place: usize) -> bool {
        self.instance.description().variables[self.wiring.holders(&[place])[0].0].is_continuous
    }

    pub(super) fn is_clocked(&self, feed: usize) -> bool {
        self.wiring.inputs[self.wiring.feeds[feed].0].is_clocked
    }

    /// Notes a feed's value for [`Self::send`], and returns whether it is new. A clocked input waits for its clock,
    /// so its value is never new.
    #[inline]
    pub(super) fn offer(&mut self, feed: usize, value: f64) -> bool {
        let (input, place) = self.wiring.feeds[feed];
        let is_new = !is_same(self.held[place], value) && !self.wiring.inputs[input].is_clocked;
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
                self.set(&self.wiring.inputs[input])?;
                self.is_unsent[input] = false;
                has_sent = true;
            }
        }
        Ok(has_sent)
    }

    #[inline]
    fn set(&self, input: &Input) -> Result<(), Failure> {
        let values = &self.held[input.places.clone()];
        self.note_call(|| Call::Set(input.variable, values.into()));
        self.call(|instance| instance.set(input.variable, values))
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
        let prepare = |can_ask| self.wiring.values(self.instance.description(), &reading.places, can_ask);
        if self.instance.mode() == Mode::Initialization {
            return self.read_values(&prepare(|variable| variable.is_known_initially), bank);
        }
        let mut prepared = self.readings.prepared.borrow_mut();
        if prepared.len() <= reading.id {
            prepared.resize_with(reading.id + 1, || None);
        }
        self.read_values(prepared[reading.id].get_or_insert_with(|| prepare(is_unclocked)), bank)
    }

    #[inline]
    pub(super) fn read_values(&self, values: &Values, bank: &mut [f64]) -> Result<(), Failure> {
        if values.places.is_empty() {
            return Ok(());
        }
        let mut buffer = self.readings.buffer.borrow_mut();
        buffer.resize(values.places.len(), 0.0);
        self.get(values, &mut buffer)?;
        for (&place, &value) in values.places.iter().zip(buffer.iter()) {
            bank[place] = value;
        }
        Ok(())
    }

    /// Gets some values, in the order of their places.
    #[inline]
    pub(super) fn get(&self, which: &Values, values: &mut [f64]) -> Result<(), Failure> {
        for (value, place) in values.iter_mut().zip(&which.places).skip(which.selected) {
            *value = self.stored.get(place).copied().unwrap_or(f64::NAN);
        }
        self.call(|instance| instance.get(&which.selection, values))
    }

    /// Stores the values of the clocked variables that can be read now.
    fn store_clocked(&mut self, can_ask: impl Fn(&Variable) -> bool) -> Result<(), Failure> {
        let description = self.instance.description();
        for (variable, places) in &self.wiring.clocked {
            if can_ask(&description.variables[*variable]) {
                let mut values = vec![0.0; places.len()];
                self.call(|instance| instance.get(&Selection::new(description, [*variable]), &mut values))?;
                self.stored.extend(places.clone().zip(values));
            }
        }
        Ok(())
    }

    /// Clocked variables may be set and read only while one of their clocks is active.
    fn exchange_clocked(&mut self, active: &[usize]) -> Result<(), Failure> {
        let is_active = |variable: &Variable| variable.clocks.iter().any(|clock| active.contains(clock));
        for input in &self.wiring.inputs {
            if is_active(&self.instance.description().variables[input.variable]) {
                self.set(input)?;
            }
        }
        self.store_clocked(is_active)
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
        self.note_call(|| Call::BeginEvent);
        self.call(|instance| instance.begin_event())?;
        self.send(self.feeds())?;
        let active = self.activate_clocks(tick)?;
        self.exchange_clocked(&active)?;
        self.note_call(|| Call::Update);
        let request = self.call(|instance| instance.update())?;
        self.cause = None;
        self.rounds += 1;
        self.note(request);
        let next_tick = if self.ends { None } else { self.advance_clocks(tick, &active)? };
        if next_tick.is_some_and(|time| self.clock.nearest_tick(time) <= tick) {
            self.request_update(Cause::Own);
        }
        self.clock.schedule(tick, request.time, next_tick);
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
            self.note_call(|| Call::EndEvent);
            self.call(|instance| instance.end_event())?;
        }
        Ok(is_in_event)
    }
}
