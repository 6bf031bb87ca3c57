//! The FMUs and the equations, evaluated together.

use std::mem;

use hybridge_fmi::Mode;
use hybridge_protocol::{Failure, MICROSTEP_LIMIT};

use super::cosimulation::CoSimulation;
use super::exchange::Exchange;
use super::member::{Cause, Member, Outcome};
use super::plan::Plan;
use crate::plant::system::{Memory, Plant};

/// A running FMU.
#[derive(Clone, Debug)]
pub(super) enum Block {
    Exchange(Exchange),
    CoSimulation(CoSimulation),
}

impl Block {
    pub(super) fn member(&self) -> &Member {
        match self {
            Self::Exchange(Exchange { member, .. }) | Self::CoSimulation(CoSimulation { member, .. }) => {
                member
            }
        }
    }

    fn member_mut(&mut self) -> &mut Member {
        match self {
            Self::Exchange(Exchange { member, .. }) | Self::CoSimulation(CoSimulation { member, .. }) => {
                member
            }
        }
    }

    /// Takes what initialization or a round of an event has left.
    fn collect(&mut self, state: &mut [f64]) -> Outcome {
        match self {
            Self::Exchange(exchange) => exchange.take_states(state),
            Self::CoSimulation(block) => block.take_values(),
        }
    }
}

/// What an evaluation is for, which decides the values that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Slopes,
    Guards,
    /// All that is used, as the flow has brought it to a tick.
    Outputs,
    /// All that is used, after every switch and input has taken its value at the tag.
    Tag,
}

/// What an evaluation has found, besides values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Findings {
    /// An integer or a boolean of a Co-Simulation FMU differs from what it was at the last tag.
    pub(super) has_jumped: bool,
    /// An FMU has newer values than the bank, for the next microstep.
    pub(super) has_news: bool,
}

pub(super) struct Team {
    pub(super) plant: Plant,
    /// By part. Empty until the run starts.
    pub(super) blocks: Vec<Block>,
    /// The tick of the last tag.
    pub(super) tick: u64,
    buffer: Vec<f64>,
    old_latches: Vec<f64>,
}

impl Team {
    pub(super) fn new(plant: Plant) -> Self {
        Self { plant, blocks: Vec::new(), tick: 0, buffer: Vec::new(), old_latches: Vec::new() }
    }

    pub(super) fn exchanges(&mut self) -> impl Iterator<Item = &mut Exchange> {
        self.blocks
            .iter_mut()
            .filter_map(|block| if let Block::Exchange(own) = block { Some(own) } else { None })
    }

    pub(super) fn cosimulations(&mut self) -> impl Iterator<Item = &mut CoSimulation> {
        self.blocks
            .iter_mut()
            .filter_map(|block| if let Block::CoSimulation(own) = block { Some(own) } else { None })
    }

    pub(super) fn plan(&mut self) -> (&mut Plan, &mut Memory) {
        plan_of(&mut self.plant)
    }

    /// Brings every FMU to a time and state, and fills the bank with what the purpose needs.
    pub(super) fn evaluate(&mut self, t: f64, state: &[f64], purpose: Purpose) -> Outcome<Findings> {
        let is_at_tag = purpose == Purpose::Tag;
        if is_at_tag {
            self.old_latches.clone_from(&self.plant.memory.latches);
        }
        let mut findings = Findings { has_jumped: self.place(t, state, purpose)?, has_news: false };
        for stage in 0..self.plan().0.stages.len() {
            if is_at_tag && self.plan().0.stages[stage].reads_latches {
                self.plant.relatch_quietly(t, state);
            }
            self.run_stage(stage, t, state, is_at_tag)?;
        }
        self.read(purpose)?;
        if matches!(purpose, Purpose::Outputs | Purpose::Tag) {
            findings.has_news = self.feed_cosimulations(t, state, is_at_tag)?;
        }
        // It is for the plant to find which switches have turned.
        if is_at_tag {
            mem::swap(&mut self.plant.memory.latches, &mut self.old_latches);
        }
        Ok(findings)
    }

    fn place(&mut self, t: f64, state: &[f64], purpose: Purpose) -> Outcome<bool> {
        let ((plan, memory), mut has_jumped) = (plan_of(&mut self.plant), false);
        for (part, block) in self.blocks.iter_mut().enumerate() {
            match (block, purpose) {
                (Block::Exchange(exchange), _) => exchange.place(t, state)?,
                (_, Purpose::Slopes) if plan.for_slopes[part].places.is_empty() => {}
                (_, Purpose::Guards) if plan.for_guards[part].places.is_empty() => {}
                (Block::CoSimulation(block), _) => {
                    has_jumped |= block.show(t, purpose == Purpose::Tag, &mut memory.fmu_values);
                }
            }
        }
        Ok(has_jumped)
    }

    #[inline]
    fn run_stage(&mut self, stage: usize, t: f64, state: &[f64], is_at_tag: bool) -> Outcome {
        let (plan, memory) = plan_of(&mut self.plant);
        let stage = &mut plan.stages[stage];
        let Block::Exchange(exchange) = &mut self.blocks[stage.part] else { return Ok(()) };
        self.buffer.resize(stage.feeds.len(), 0.0);
        stage.tape.run(&memory.banks(&t, state), &mut self.buffer);
        exchange.feed(&stage.feeds, &self.buffer, is_at_tag)?;
        exchange.member.read(&stage.reading, &mut self.buffer, &mut memory.fmu_values)
    }

    fn read(&mut self, purpose: Purpose) -> Outcome {
        let (plan, memory) = plan_of(&mut self.plant);
        for (part, block) in self.blocks.iter_mut().enumerate() {
            let Block::Exchange(Exchange { member, is_read, .. }) = block else { continue };
            let reading = match purpose {
                Purpose::Slopes => &plan.for_slopes[part],
                Purpose::Guards => &plan.for_guards[part],
                _ if mem::replace(is_read, true) => continue,
                _ => &member.used,
            };
            member.read(reading, &mut self.buffer, &mut memory.fmu_values)?;
        }
        Ok(())
    }

    fn feed_cosimulations(&mut self, t: f64, state: &[f64], is_at_tag: bool) -> Outcome<bool> {
        if is_at_tag && self.cosimulations().any(|block| !block.member.feeds().is_empty()) {
            self.plant.relatch_quietly(t, state);
        }
        let ((plan, memory), mut has_news) = (plan_of(&mut self.plant), false);
        for (block, tape) in self.blocks.iter_mut().zip(&mut plan.feeds) {
            let Block::CoSimulation(block) = block else { continue };
            self.buffer.resize(block.member.feeds().len(), 0.0);
            tape.run(&memory.banks(&t, state), &mut self.buffer);
            match is_at_tag {
                true => has_news |= block.feed(self.tick, &self.buffer)?,
                false => block.see(&self.buffer),
            }
        }
        Ok(has_news)
    }

    /// Does a round of event iteration in each FMU that needs one, and returns whether any did.
    pub(super) fn update(&mut self, state: &mut [f64]) -> Outcome<bool> {
        let mut has_updated = false;
        for block in self.blocks.iter_mut().filter(|block| block.member().needs_update()) {
            block.member_mut().update(self.tick)?;
            block.collect(state)?;
            has_updated = true;
        }
        Ok(has_updated)
    }

    /// Takes the FMUs through initialization and their first event, all of which comes before the first tag.
    pub(super) fn initialize(&mut self, state: &mut [f64]) -> Outcome {
        self.agree_on_inputs(state)?;
        for block in &mut self.blocks {
            let member = block.member_mut();
            member.call(|instance| instance.end_initialization())?;
            match member.instance.mode() {
                Mode::Event => member.request_update(Cause::Own),
                _ => block.collect(state)?,
            }
        }
        for _ in 0..MICROSTEP_LIMIT {
            self.update(state)?;
            self.evaluate(0.0, state, Purpose::Tag)?;
            if !self.blocks.iter().any(|block| block.member().needs_update()) {
                return self.exchanges().try_for_each(|exchange| exchange.relatch(|_| ()));
            }
        }
        let restless = self.blocks.iter().map(Block::member).filter(|member| member.needs_update());
        Err(Failure::endless_microsteps(restless.map(|member| &member.name)))
    }

    /// Passes values from FMU to FMU until no input changes. Dependencies differ during initialization, so
    /// this does not go by stages; each pass makes at least one more feed final, unless there is a loop.
    fn agree_on_inputs(&mut self, state: &[f64]) -> Outcome {
        let (latches, feeds) = (self.plant.memory.latches.clone(), self.plant.equations.feed_nodes().count());
        for _ in 0..=feeds {
            let (plan, memory) = plan_of(&mut self.plant);
            for (block, sources) in self.blocks.iter().zip(&plan.sources) {
                block.member().read(sources, &mut self.buffer, &mut memory.fmu_values)?;
            }
            self.plant.relatch_quietly(0.0, state);
            let ((plan, memory), mut has_sent) = (plan_of(&mut self.plant), false);
            for (member, tape) in self.blocks.iter_mut().map(Block::member_mut).zip(&mut plan.feeds) {
                self.buffer.resize(member.feeds().len(), 0.0);
                tape.run(&memory.banks(&0.0, state), &mut self.buffer);
                for (feed, &value) in self.buffer.iter().enumerate().filter(|(_, value)| value.is_finite()) {
                    member.offer(feed, value);
                }
                has_sent |= member.send(member.feeds())?;
            }
            if !has_sent {
                break;
            }
        }
        self.plant.memory.latches = latches;
        Ok(())
    }
}

#[inline]
fn plan_of(plant: &mut Plant) -> (&mut Plan, &mut Memory) {
    (plant.program.plan.as_mut().expect("a plant with FMUs has a plan"), &mut plant.memory)
}
