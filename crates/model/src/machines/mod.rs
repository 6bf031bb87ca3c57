//! The discrete half: state machines, each compiled into a circuit.
//!
//! As in a synchronous language, a machine's rules become equations for its next values. Each statement is
//! a *wire* of its own, so dependencies count per signal, and evaluating the equations with NaN for "not
//! known yet" is the three-valued logic of the kernel's fixed point.
//!
//! `declare` finds the names that each machine writes, `rules` compiles a machine into a `circuit`, and
//! `actor` runs that circuit in the kernel.

mod actor;
mod bank;
mod circuit;
mod declare;
mod describe;
mod diagnosis;
mod noise;
mod rules;
mod timers;

use std::rc::Rc;

use hybridge_discrete::{Actor, Kernel};
use hybridge_protocol::DiscreteHello;

use crate::error::Result;
use crate::half::Half;
use crate::loops::Wiring;
use crate::run_table::RunTable;
use crate::scope::Scope;
use circuit::Circuit;

/// The whole discrete half, with its parts flattened. Each symbol is a net of the kernel.
pub(crate) struct Machines {
    pub(crate) half: Half,
    hello: DiscreteHello,
    initial_outputs: Vec<f64>,
    circuits: Vec<Circuit>,
}

impl Machines {
    pub(crate) fn read(scopes: &[Rc<Scope>], run: &RunTable) -> Result<Self> {
        let mut half = Half::default();
        let mut initial_outputs = Vec::new();
        // A rule may read what any machine writes, so all are declared before the first is compiled.
        let declared = declare::all(scopes, &mut half, &mut initial_outputs)?;
        let mut circuits = Vec::new();
        for machine in &declared {
            circuits.push(rules::compile(machine, &mut half, run)?);
        }
        half.finish(scopes)?;
        let mut hello = DiscreteHello::new(&run.name, run.resolution, half.bare_ports());
        (hello.stop, hello.record) = run.ticks(run.resolution)?;
        Ok(Self { half, hello, initial_outputs, circuits })
    }

    /// Adds what the machines write, and what that depends on.
    pub(crate) fn describe(&self, wiring: &mut Wiring) {
        for (number, circuit) in self.circuits.iter().enumerate() {
            circuit.describe(number, &self.half, wiring);
        }
    }

    pub(crate) fn into_kernel(self) -> Kernel {
        let half = Rc::new(self.half);
        let actor = |circuit| Box::new(actor::Machine::new(circuit, Rc::clone(&half))) as Box<dyn Actor>;
        Kernel::new(self.hello, self.initial_outputs, self.circuits.into_iter().map(actor).collect())
    }
}
