//! Joins two clients, as the plant to one and as the controller to the other.
//!
//! Each message is judged on the link where it arrives, so a fault is laid at the right door and never
//! reaches the other side. Whichever side holds the turn, the other is watched for an abort or its death.

use std::path::Path;
use std::time::Duration;

use hybridge_csi::Csi;
use hybridge_dsi::{Dsi, Session};
use hybridge_protocol::{
    ContinuousMessage, DiscreteHello, DiscreteMessage, Endpoint, ErrorKind, Failure, Interrupt, Resolution,
    Side, Terms, Trace, VERSION, Wait, Wiring,
};
use hybridge_results::journal::Origin;
use hybridge_results::{Folder, Progress, Recorder, Summary};
use hybridge_transport::Listener;

use crate::refused;

/// For how many brief waits a plant whose inputs do not fit is left to say so itself.
const REFUSAL_WAITS: usize = 10;

/// A relay whose results can be written, before it has its clients.
#[derive(Debug)]
pub struct RelayJob {
    stop: Option<Duration>,
    recorder: Recorder,
}

impl RelayJob {
    /// A relay that ends the run by `stop`, and writes the results to `out`.
    pub fn new(stop: Option<Duration>, out: Option<&Path>, wants_waves: bool) -> Result<Self, Failure> {
        let mut origin = Origin::default();
        origin.stop = stop.map(|stop| format!("{} ns", stop.as_nanos()));
        let recorder = match out {
            Some(out) => Recorder::writing(Folder::open(out)?, &origin, wants_waves),
            None => Recorder::default(),
        };
        Ok(Self { stop, recorder })
    }

    /// How far the run has got.
    pub fn progress(&self) -> Progress {
        self.recorder.progress()
    }

    /// Serves one client of each kind, to the end of their run.
    pub fn run(mut self, listener: Listener, interrupt: &Interrupt) -> Result<Summary, Failure> {
        let (to_plant, to_controller) = listener.into_relay()?;
        let mut relay = Relay {
            controller: Endpoint::new(to_controller, (), interrupt.clone()),
            records: self.recorder.is_writing(),
            stop: self.stop,
            forwards_traces: false,
            has_blamed: false,
        };
        let outcome = relay.run(Endpoint::new(to_plant, &mut self.recorder, interrupt.clone()));
        let failure =
            outcome.err().map(|failure| end_side(failure, |failure| relay.controller.abort(failure)));
        // The controller need not wait for the report.
        drop(relay);
        Ok(self.recorder.finish(failure, None))
    }
}

type PlantEndpoint<'r> = Endpoint<'static, Dsi, &'r mut Recorder>;

struct Relay {
    controller: Endpoint<'static, Csi, ()>,
    records: bool,
    stop: Option<Duration>,
    forwards_traces: bool,
    /// Whether the failure that ends the run names its culprit already.
    has_blamed: bool,
}

impl Relay {
    /// The plant has been told of any failure, and the controller has not.
    fn run(&mut self, mut plant: PlantEndpoint<'_>) -> Result<(), Failure> {
        let terms = self.join(&mut plant).map_err(|failure| {
            end_side(self.blame(Side::Continuous, failure), |failure| plant.abort(failure))
        })?;
        let mut plant = Session::after_handshake(plant)?;
        self.pass_messages(&mut plant, terms)
            .map_err(|failure| plant.abort(self.blame(Side::Continuous, failure)))
    }

    /// Takes the controller's `Hello` to the plant, and checks the ports of both.
    fn join(&mut self, plant: &mut PlantEndpoint<'_>) -> Result<Terms, Failure> {
        let DiscreteMessage::Hello(hello) = self.hear_controller(|| plant.try_receive(Wait::No).map(drop))?
        else {
            unreachable!("the CSI admits only Hello at first")
        };
        self.forwards_traces = hello.wants_traces;
        plant.send(&DiscreteMessage::Hello(Box::new(self.amend(*hello)?)))?;
        while plant.try_receive(Wait::Briefly)?.is_none() {
            self.attend(None)?;
        }
        let terms = plant.ledger().expect("the DSI admits only Hello after Hello").terms().clone();
        check_ports(plant, &terms).map(|()| terms)
    }

    fn amend(&self, mut hello: DiscreteHello) -> Result<DiscreteHello, Failure> {
        let stop = self.stop.map(|stop| ticks(stop, hello.resolution)).transpose()?;
        hello.stop = hello.stop.into_iter().chain(stop).min();
        hello.wants_traces |= self.records;
        hello.versions = vec![VERSION];
        Ok(hello)
    }

    fn pass_messages(&mut self, plant: &mut Session<'_, &mut Recorder>, terms: Terms) -> Result<(), Failure> {
        let mut hello = terms.continuous;
        hello.can_roll_back = plant.can_roll_back();
        let mut reply = ContinuousMessage::Hello(Box::new(hello));
        loop {
            self.controller.send(&reply)?;
            if matches!(reply, ContinuousMessage::Finished(_)) {
                return Ok(());
            }
            let message = self.hear_controller(|| plant.poll())?;
            reply = plant.forward(message, |trace| self.attend(trace))?;
        }
    }

    fn hear_controller(
        &mut self,
        mut watch_plant: impl FnMut() -> Result<(), Failure>,
    ) -> Result<DiscreteMessage, Failure> {
        loop {
            match self.controller.try_receive(Wait::Briefly) {
                Ok(Some(message)) => return Ok(message),
                Ok(None) => watch_plant()?,
                Err(failure) => return Err(self.blame(Side::Discrete, failure)),
            }
        }
    }

    /// Looks after the controller while the plant holds the turn.
    fn attend(&mut self, trace: Option<Trace>) -> Result<(), Failure> {
        if let Some(trace) = trace.filter(|_| self.forwards_traces) {
            self.controller.send(&ContinuousMessage::Trace(trace))?;
        }
        self.controller.try_receive(Wait::No).map(drop).map_err(|failure| self.blame(Side::Discrete, failure))
    }

    /// Says who broke a rule, or was lost too early for its link to name it.
    fn blame(&mut self, side: Side, mut failure: Failure) -> Failure {
        let name = self.controller.ledger().map(|ledger| match side {
            Side::Discrete => &ledger.terms().discrete.name,
            Side::Continuous => &ledger.terms().continuous.name,
        });
        failure.message = match (failure.kind, name) {
            _ if self.has_blamed => return failure,
            (ErrorKind::Protocol, Some(name)) => format!("the {side} side `{name}` is at fault: {failure}"),
            (ErrorKind::Protocol, None) => format!("the {side} side is at fault: {failure}"),
            (ErrorKind::Peer, None) => format!("lost the {side} side in the handshake: {failure}"),
            _ => return failure,
        };
        self.has_blamed = true;
        failure
    }
}

/// Refuses with the mismatches of both sides, whether or not the clients check their own.
///
/// The plant has both `Hello`s, and shows its own refusal beside one that crosses it. So it is told only
/// what it does not know.
fn check_ports(plant: &mut PlantEndpoint<'_>, terms: &Terms) -> Result<(), Failure> {
    let (discrete, continuous) = (&terms.discrete.ports, &terms.continuous.ports);
    let of_plant = Wiring::new(Side::Continuous, continuous, discrete).err();
    match (Wiring::new(Side::Discrete, discrete, continuous).err(), of_plant) {
        (None, None) => Ok(()),
        (None, Some(of_plant)) => {
            for _ in 0..REFUSAL_WAITS {
                if plant.try_receive(Wait::Briefly).is_err() {
                    break;
                }
            }
            Err(of_plant)
        }
        (Some(of_controller), of_plant) => {
            plant.abort(of_controller.clone());
            Err(match of_plant {
                Some(of_plant) => Failure::of_crossed(of_controller, of_plant),
                None => of_controller,
            })
        }
    }
}

/// Aborts one side, and returns the failure that holds. The relay's refusal has all mismatches already.
fn end_side(failure: Failure, abort: impl FnOnce(Failure) -> Failure) -> Failure {
    let holds = abort(failure.clone());
    if failure.kind == ErrorKind::Refused { failure } else { holds }
}

/// The nearest tick.
fn ticks(time: Duration, resolution: Resolution) -> Result<u64, Failure> {
    const FEMTOSECONDS_PER_NANOSECOND: u128 = 1_000_000;
    let tick = u128::from(resolution.femtoseconds());
    u64::try_from((time.as_nanos() * FEMTOSECONDS_PER_NANOSECOND + tick / 2) / tick).map_err(|_| {
        refused(format!(
            "--stop has more ticks than 64 bits hold, at the discrete side's tick of {resolution}"
        ))
    })
}
