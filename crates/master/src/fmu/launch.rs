//! From a model's FMUs to running parts.

use std::collections::HashSet;
use std::rc::Rc;

use hybridge_continuous::{Settings, TimeScale};
use hybridge_fmi::{Binary, Scratch};
use hybridge_protocol::{ContinuousHello, Failure, Resolution};

use super::clock::Clock;
use super::cosimulation::CoSimulation;
use super::exchange::Exchange;
use super::running::{RunningFmu, failure_of};
use super::setup::Setup;
use super::spec::{Spec, Stepping};
use crate::part::{Launch, Part};

/// How many steps a run has if nothing suggests their length.
const DEFAULT_STEPS: u64 = 1000;

/// What an FMU needs to know of the run.
#[derive(Clone, Debug)]
pub struct Context {
    /// Those of the plant's solver.
    pub settings: Settings,
    /// The tick.
    pub resolution: Resolution,
    /// The last tick.
    pub stop: u64,
}

/// Loads each FMU's code, and says in `hello` what the FMUs cannot do. An error has the number of its FMU.
pub fn load(
    specs: Vec<Spec>,
    context: &Context,
    hello: &mut ContinuousHello,
) -> Result<Vec<Launch>, (usize, hybridge_fmi::Error)> {
    state_limits(&specs, context, hello);
    let scratch = Rc::new(Scratch::new().map_err(|error| (0, error))?);
    let mut launches: Vec<Launch> = Vec::new();
    for (number, spec) in specs.into_iter().enumerate() {
        let binary = Binary::load_as(&spec.name, &spec.fmu, spec.interface, &scratch)
            .map_err(|error| (number, error))?;
        let (context, scratch) = (context.clone(), Rc::clone(&scratch));
        launches.push(Box::new(move |_, state| instantiate(spec, binary, scratch, &context, state)));
    }
    Ok(launches)
}

/// Warns of each limit once for each file.
fn state_limits(specs: &[Spec], context: &Context, hello: &mut ContinuousHello) {
    let mut told = HashSet::new();
    for spec in specs {
        hello.can_roll_back &= spec.can_rewind();
        let path = spec.fmu.path().display();
        if let Some((ticks, why)) = lateness(spec, context) {
            hello.event_lateness = hello.event_lateness.max(ticks);
            if told.insert((spec.fmu.path(), ticks)) {
                let bound = context.resolution.readable(ticks);
                match spec.abilities().internal_step {
                    None => tracing::warn!("{path} {why}, so events may come up to {bound} late"),
                    Some(_) => tracing::warn!(
                        "{path} {why}, so events may come up to {bound} late, or early if its solver steps past \
                         the time that it is given"
                    ),
                }
            }
        }
        if spec.start != 0.0 {
            tracing::warn!("{path} starts at its time {}, which is time 0 in the results", spec.start);
        }
    }
}

/// A length of time in the FMU's unit, as at least one tick.
fn ticks(spec: &Spec, time: Option<f64>, context: &Context) -> Option<u64> {
    time.map(|time| context.resolution.ticks(time * spec.time_unit).max(1))
}

fn default_step(context: &Context) -> u64 {
    (context.stop / DEFAULT_STEPS).max(1)
}

/// The model's step, or else the FMU's own, or else a share of the run.
fn communication_step(spec: &Spec, context: &Context) -> u64 {
    if let Some(step) = spec.step {
        return step;
    }
    let suggested = ticks(spec, spec.fmu.description().experiment.step, context);
    let internal = ticks(spec, spec.abilities().internal_step, context);
    let share = default_step(context);
    let longest =
        context.settings.max_step.map_or(u64::MAX, |seconds| context.resolution.ticks(seconds).max(1));
    match spec.stepping() {
        Stepping::Fixed => suggested.or(internal).unwrap_or(share.min(longest)),
        _ => suggested.unwrap_or_else(|| share.next_multiple_of(internal.unwrap_or(1))).min(longest),
    }
}

/// The most ticks by which an event on its values may come late, and why.
fn lateness(spec: &Spec, context: &Context) -> Option<(u64, &'static str)> {
    let internal = ticks(spec, spec.abilities().internal_step, context);
    let step = communication_step(spec, context).max(internal.unwrap_or(0));
    match spec.stepping() {
        _ if spec.is_exchange() => None,
        Stepping::Rewinding => internal.map(|ticks| (ticks, "has a solver with a fixed step")),
        Stepping::Fixed => Some((step, "takes only a fixed communication step")),
        _ if !spec.may_rewind => Some((step, "has `rewind = false`")),
        Stepping::Leading | Stepping::Trailing => Some((step, "cannot save and restore its state")),
    }
}

/// Leaves the FMU in initialization mode, and makes room for its states after the others.
fn instantiate(
    spec: Spec,
    binary: Binary,
    scratch: Rc<Scratch>,
    context: &Context,
    state: &mut Vec<f64>,
) -> Result<Box<dyn Part>, Failure> {
    let scale = |unit| TimeScale::new(context.resolution, unit);
    let clock =
        Clock::new(scale(context.settings.time_unit), scale(spec.time_unit), spec.start, context.stop);
    let setup =
        Rc::new(Setup { spec, scratch, tolerance: context.settings.rtol, stop: clock.declared_stop() });
    let spec = &setup.spec;
    let (instance, counts) = setup.instantiate(binary).map_err(|error| failure_of(&spec.name, error))?;
    let fmu = RunningFmu::new(&setup, instance, clock)?;
    Ok(if spec.is_exchange() {
        Box::new(Exchange::new(fmu, &spec.prefix, counts, default_step(context), state))
    } else {
        Box::new(CoSimulation::new(fmu, communication_step(spec, context), context.stop, context.resolution))
    })
}
