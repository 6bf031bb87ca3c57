//! `hybridge relay`: joins two clients, as the plant to one and as the controller to the other.
//!
//! Each message is judged on the link where it arrives, so a fault is laid at the right door and never
//! reaches the other side. Whichever side holds the turn, the other is watched for an abort or its death.

use std::time::Duration;

use hybridge_csi::Csi;
use hybridge_dsi::{Dsi, Session};
use hybridge_protocol::{
    ContinuousMessage, DiscreteHello, DiscreteMessage, Endpoint, ErrorKind, Failure, Resolution, Side, Terms,
    Trace, VERSION, Wait, Wiring,
};
use hybridge_results::Recorder;
use hybridge_results::journal::Origin;
use hybridge_transport::Address;

use crate::args::{LinkOptions, OutputFlags, duration};
use crate::signals::interrupt_on_signal;
use crate::{Outcome, recording, refused, sides};

const NAME: &str = "relay";
/// For how many brief waits a plant whose inputs do not fit is left to say so itself.
const REFUSAL_WAITS: usize = 10;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Wait for both clients at HOST:PORT, unix:PATH or shm:NAME; port 0 takes a free one
    #[arg(long, value_name = "ADDR")]
    listen: Address,
    /// Stop by this time, to the nanosecond: seconds, or such as "10 min". A client's earlier stop time holds
    #[arg(long, value_name = "TIME", value_parser = duration)]
    stop: Option<Duration>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    link: LinkOptions,
}

pub(crate) fn run(mut args: Args) -> Outcome {
    args.output.out.get_or_insert_with(|| recording::default_folder(NAME));
    let (interrupt, mut origin) = (interrupt_on_signal(|| ())?, Origin::default());
    origin.stop = args.stop.map(|stop| format!("{} ns", stop.as_nanos()));
    let recorder = recording::recorder(&args.output, &origin)?;
    let (to_plant, to_controller) =
        sides::listen(&args.listen, &args.link.to_options(&interrupt))?.into_relay()?;
    let summary = recording::record(&args.output, recorder, None, |recorder| {
        let mut relay = Relay {
            controller: Endpoint::new(to_controller, (), interrupt.clone()),
            records: recorder.is_writing(),
            stop: args.stop,
            forwards_traces: false,
            has_blamed: false,
        };
        let outcome = relay.run(Endpoint::new(to_plant, recorder, interrupt.clone()));
        outcome.map_err(|failure| end_side(failure, |failure| relay.controller.abort(failure)))
    });
    recording::conclude(NAME, &args.output, &summary)
}

type Plant<'r> = Endpoint<'static, Dsi, &'r mut Recorder>;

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
    fn run(&mut self, mut plant: Plant<'_>) -> Result<(), Failure> {
        let terms = self.join(&mut plant).map_err(|failure| {
            end_side(self.blame(Side::Continuous, failure), |failure| plant.abort(failure))
        })?;
        let mut plant = Session::after_handshake(plant)?;
        self.pass_messages(&mut plant, terms)
            .map_err(|failure| plant.abort(self.blame(Side::Continuous, failure)))
    }

    /// Takes the controller's `Hello` to the plant, and checks the ports of both.
    fn join(&mut self, plant: &mut Plant<'_>) -> Result<Terms, Failure> {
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
fn check_ports(plant: &mut Plant<'_>, terms: &Terms) -> Result<(), Failure> {
    let (discrete, continuous) = (&terms.discrete.ports, &terms.continuous.ports);
    let of_plant = Wiring::new(Side::Continuous, continuous, discrete).err();
    match (Wiring::new(Side::Discrete, discrete, continuous).err(), of_plant) {
        (None, None) => Ok(()),
        (None, Some(of_plant)) => {
            let _ = (0..REFUSAL_WAITS).try_for_each(|_| plant.try_receive(Wait::Briefly).map(drop));
            Err(of_plant)
        }
        (Some(of_controller), of_plant) => {
            plant.abort(of_controller.clone());
            Err(of_plant.into_iter().fold(of_controller, Failure::of_crossed))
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
