//! From the discrete side's `Hello` to running FMUs.

use std::collections::HashSet;
use std::rc::Rc;

use hybridge_continuous::TimeScale;
use hybridge_fmi::{Binary, Instance, Scratch};
use hybridge_protocol::{ContinuousHello, Resolution, Terms};

use super::Part;
use super::clock::Clock;
use super::cosimulation::{CoSimulation, Gait};
use super::exchange::Exchange;
use super::member::{Member, Outcome, failure_of};
use super::team::Block;
use crate::error::Result;
use crate::plant::Equations;

/// How many communication steps a run has if nothing suggests their length.
const DEFAULT_STEPS: u64 = 1000;

impl Part {
    fn ticks(&self, time: Option<f64>, resolution: Resolution) -> Option<u64> {
        time.map(|time| resolution.ticks(time * self.time_unit.in_seconds()).max(1))
    }

    /// Its communication step: the file's, or else the FMU's own, or else a share of the run.
    fn step(&self, equations: &Equations, resolution: Resolution, stop: u64) -> Result<u64> {
        if let Some(step) = &self.step {
            return step.ticks(resolution);
        }
        let suggested = self.ticks(self.fmu.description().experiment.step, resolution);
        let (internal, share) =
            (self.ticks(self.abilities().internal_step, resolution), (stop / DEFAULT_STEPS).max(1));
        let longest =
            equations.settings.max_step.map_or(u64::MAX, |seconds| resolution.ticks(seconds).max(1));
        Ok(match Gait::of(self.abilities()) {
            Gait::Fixed => suggested.or(internal).unwrap_or(share.min(longest)),
            _ => suggested.unwrap_or_else(|| share.next_multiple_of(internal.unwrap_or(1))).min(longest),
        })
    }

    /// The most ticks by which an event on its values may come late, and why.
    fn lateness(&self, step: u64, resolution: Resolution) -> Option<(u64, &'static str)> {
        let internal = self.ticks(self.abilities().internal_step, resolution);
        match Gait::of(self.abilities()) {
            _ if self.is_exchange() => None,
            Gait::Rewinding => internal.map(|ticks| (ticks, "has a solver with a fixed step")),
            Gait::Fixed => Some((step.max(internal.unwrap_or(0)), "takes only a fixed communication step")),
            _ => Some((step.max(internal.unwrap_or(0)), "cannot save and restore its state")),
        }
    }
}

/// Says in the `Hello` what the FMUs cannot do, and warns of it once for each file.
pub(super) fn state_limits(
    equations: &Equations,
    resolution: Resolution,
    hello: &mut ContinuousHello,
) -> Result<()> {
    let mut told = HashSet::new();
    for part in &equations.fmus {
        hello.can_roll_back &= part.abilities().can_rewind;
        let path = part.fmu.path().display();
        if let Some((ticks, why)) = part.lateness(part.step(equations, resolution, hello.stop)?, resolution) {
            hello.event_lateness = hello.event_lateness.max(ticks);
            if told.insert((part.fmu.path(), ticks)) {
                tracing::warn!("{path} {why}, so events may come up to {} late", resolution.readable(ticks));
            }
        }
        if part.start != 0.0 {
            tracing::warn!("{path} starts at its time {}, which is time 0 in the results", part.start);
        }
    }
    Ok(())
}

pub(super) fn load(equations: &Equations) -> Result<Vec<Binary>> {
    let scratch = Rc::new(Scratch::new().map_err(|error| equations.fmus[0].fault(error))?);
    let load =
        |part: &Part| Binary::load(&part.fmu, part.interface, &scratch).map_err(|error| part.fault(error));
    equations.fmus.iter().map(load).collect()
}

/// Instantiates each FMU, and leaves it in initialization mode. Makes room for its states after the others.
pub(super) fn instantiate(
    equations: &Equations,
    binaries: Vec<Binary>,
    terms: &Terms,
    state: &mut Vec<f64>,
) -> Outcome<Vec<Block>> {
    let (resolution, stop, mut blocks) = (terms.resolution(), terms.stop(), Vec::new());
    let scale = |unit| TimeScale::new(resolution, unit);
    for ((part, binary), used) in
        equations.fmus.iter().zip(binaries).zip(equations.readings(equations.used_fmu_values()))
    {
        let instance = Instance::new(binary, &part.name, Gait::of(part.abilities()).goes_first());
        let instance = instance.map_err(|error| failure_of(&part.name, error))?;
        let clock = Clock::new(
            scale(equations.settings.time_unit),
            scale(part.time_unit.in_seconds()),
            part.start,
            stop,
        );
        let is_whole =
            |&index: &usize| !part.variable(equations.owners[used.places[index]].variable).kind.is_real();
        let wholes = (0..used.places.len()).filter(is_whole).collect();
        let member = Member::start(part, instance, clock, used, equations.settings.rtol)?;
        blocks.push(if part.is_exchange() {
            let exchange = Exchange::new(member, state.len());
            state.resize(exchange.states.end, 0.0);
            Block::Exchange(exchange)
        } else {
            Block::CoSimulation(CoSimulation::new(
                member,
                part.step(equations, resolution, stop)?,
                stop,
                wholes,
            ))
        });
    }
    Ok(blocks)
}
