//! The discrete half: state machines, each compiled into a circuit.
//!
//! As in a synchronous language, a machine's rules become equations for its next values. Each statement is
//! a *wire* of its own, so dependencies count per signal, and evaluating the equations with NaN for "not
//! known yet" is the three-valued logic of the kernel's fixed point.

mod actor;
mod circuit;
mod declare;
mod describe;
mod rules;
mod timers;

use std::rc::Rc;

use hybridge_discrete::{Actor, Kernel};
use hybridge_protocol::DiscreteHello;

use crate::error::Result;
use crate::half::Half;
use crate::run_table::RunTable;
use crate::scope::Scope;
use circuit::Circuit;

/// The banks of leaves in a machine's expressions. The first three are the kernel's nets.
mod bank {
    pub(super) const VALUE: usize = 0;
    pub(super) const BEFORE: usize = 1;
    pub(super) const PRESENT: usize = 2;
    pub(super) const TIME: usize = 3;
    /// The machine's state, its variables, and what its timers bring, at the start of the tag.
    pub(super) const LOCAL: usize = 4;
    /// The machine's wires. Once they are linked, only those that close a cycle are left.
    pub(super) const WIRE: usize = 5;
}

/// The whole discrete half, with its parts flattened. Each symbol is a net of the kernel.
pub(crate) struct Machines {
    pub(crate) half: Half,
    hello: DiscreteHello,
    initial_outputs: Vec<f64>,
    circuits: Vec<Circuit>,
}

impl Machines {
    pub(crate) fn read(scopes: &[Rc<Scope>], run: &RunTable) -> Result<Self> {
        let (mut half, mut initial_outputs) = (Half::default(), Vec::new());
        let declared = declare::all(scopes, &mut half, &mut initial_outputs)?;
        let circuits = declared
            .iter()
            .map(|machine| rules::compile(machine, &mut half, run.resolution))
            .collect::<Result<_>>()?;
        half.finish(scopes)?;
        let mut hello = DiscreteHello::new(&run.name, run.resolution, half.bare_ports());
        (hello.stop, hello.record) = run.ticks(run.resolution)?;
        Ok(Self { half, hello, initial_outputs, circuits })
    }

    pub(crate) fn into_kernel(self) -> Kernel {
        let half = Rc::new(self.half);
        let actor = |circuit| Box::new(actor::Machine::new(circuit, Rc::clone(&half))) as Box<dyn Actor>;
        Kernel::new(self.hello, self.initial_outputs, self.circuits.into_iter().map(actor).collect())
    }
}
