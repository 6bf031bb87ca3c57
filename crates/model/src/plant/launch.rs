//! From the half that has been read to the system that runs, once the discrete side has said `Hello`.
//!
//! Only then are the tick and the wired ports known. And only then is the code of an FMU loaded.

use hybridge_continuous::{Simulator, System, TimeScale};
use hybridge_equations::EquationSystem;
use hybridge_master::{Master, fmu};
use hybridge_protocol::{DiscreteHello, Failure};

use super::ContinuousHalf;
use crate::error::ModelError;

impl ContinuousHalf {
    pub(crate) fn into_simulator(self) -> Simulator {
        let settings = self.solver.settings.clone();
        Simulator::built_at_hello(settings, |peer| self.into_system(peer))
    }

    fn into_system(mut self, peer: &DiscreteHello) -> Result<Box<dyn System>, Failure> {
        self.meet(&peer.ports)?;
        self.drop_loose_feeds();
        self.drop_loose_signals();
        self.copy_symbols();
        if self.run.is_suggested && peer.stop.is_some() {
            self.run.stop = None;
            self.run.record = None;
        }
        let (stop, record) = self.check_times(peer)?;
        let mut hello = peer.answer(&self.run.name, stop, self.half.bare_ports())?;
        hello.record = record;
        hello.can_roll_back = true;
        let settings = self.solver.settings.clone();
        let compile = |equations, hello| {
            EquationSystem::new(equations, hello, &settings, peer.resolution)
                .map_err(ModelError::of_equations)
        };
        if self.fmus.is_empty() {
            return Ok(Box::new(compile(self.equations, hello)?));
        }

        self.copy_parts();
        let reads_jumping_values = self.reads_jumping_values();
        let (mut specs, mut origins) = (Vec::new(), Vec::new());
        for (used, part) in self.used_values_by_part().into_iter().zip(self.fmus) {
            origins.push(part.origin());
            specs.push(part.into_spec(used, peer)?);
        }
        let scale = TimeScale::new(peer.resolution, self.solver.settings.time_unit);
        let context =
            fmu::Context { settings: self.solver.settings, resolution: peer.resolution, stop: hello.stop };
        let launches =
            fmu::load(specs, &context, &mut hello).map_err(|(part, error)| origins[part].fault(error))?;
        let equations = compile(self.equations, hello)?;
        Ok(Box::new(Master::new(equations, launches, scale, reads_jumping_values)))
    }
}
