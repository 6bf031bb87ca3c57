//! The built-in simulator, as the CSI sees it.

use hybridge_csi::{ContinuousSimulator, Halt, Pace};
use hybridge_protocol::{ContinuousHello, DiscreteHello, Event, Failure, SlideChange, Tag, Terms, Work};

use crate::plant::{Plant, PlantSystem};
use crate::run::Run;
use crate::settings::Settings;
use crate::system::System;

type Build = Box<dyn FnOnce(&DiscreteHello) -> Result<Box<dyn System>, Failure>>;

/// The built-in continuous simulator.
pub struct Simulator {
    /// Until the handshake, there is either the system or the means to build it.
    system: Option<Box<dyn System>>,
    build: Option<Build>,
    settings: Settings,
    run: Option<Box<Run>>,
}

impl Simulator {
    /// A simulator for a system. Its own `hello` names this side, in place of the settings.
    pub fn new(system: Box<dyn System>, settings: Settings) -> Self {
        Self { system: Some(system), build: None, settings, run: None }
    }

    /// A simulator for a system that cannot be built until the discrete side has named its tick and its ports.
    pub fn built_at_hello(
        settings: Settings,
        build: impl FnOnce(&DiscreteHello) -> Result<Box<dyn System>, Failure> + 'static,
    ) -> Self {
        Self { system: None, build: Some(Box::new(build)), settings, run: None }
    }

    /// A simulator for a plant that is written in Rust. The discrete side sets the stop time.
    pub fn of_plant(plant: impl Plant + 'static, settings: Settings) -> Self {
        Self::new(Box::new(PlantSystem::new(settings.name.clone(), plant)), settings)
    }

    #[inline]
    fn started(&mut self) -> (&mut dyn System, &mut Run) {
        match (&mut self.system, &mut self.run) {
            (Some(system), Some(run)) => (&mut **system, run),
            _ => panic!("the CSI starts a simulator before anything else"),
        }
    }
}

impl ContinuousSimulator for Simulator {
    fn hello(&mut self, peer: &DiscreteHello) -> Result<ContinuousHello, Failure> {
        if let Some(build) = self.build.take() {
            self.system = Some(build(peer)?);
        }
        self.system.as_mut().expect("the CSI says hello only once").hello(peer)
    }

    fn start(&mut self, terms: &Terms, inputs: &[f64]) -> Result<Halt, Failure> {
        let system = &mut **self.system.as_mut().expect("the CSI says hello first");
        let state = system.start(terms, inputs).map_err(|failure| failure.at(Tag::START))?;
        let run = self.run.insert(Box::new(Run::new(system, &self.settings, terms, inputs, state)));
        run.settle(system).map_err(|failure| failure.at(Tag::START))
    }

    #[inline]
    fn write(&mut self, inputs: Option<&[f64]>, events: &[Event]) {
        self.started().1.write(inputs, events);
    }

    #[inline]
    fn advance(&mut self, goal: Tag, pace: &mut dyn Pace) -> Result<Halt, Failure> {
        let (system, run) = self.started();
        run.advance(system, goal, pace)
    }

    fn outputs(&self) -> &[f64] {
        self.run.as_ref().map_or(&[], |run| run.outputs())
    }

    fn events(&self) -> &[Event] {
        self.run.as_ref().map_or(&[], |run| run.events())
    }

    fn take_slides(&mut self, slides: &mut Vec<SlideChange>) {
        if let Some(run) = &mut self.run {
            run.take_slides(slides);
        }
    }

    fn work(&self) -> Work {
        self.run.as_ref().map_or_else(Work::default, |run| run.work())
    }

    fn save(&mut self) -> Result<(), Failure> {
        let (system, run) = self.started();
        run.save();
        system.save()
    }

    fn restore(&mut self) -> Result<(), Failure> {
        let (system, run) = self.started();
        run.restore();
        system.restore()
    }
}
