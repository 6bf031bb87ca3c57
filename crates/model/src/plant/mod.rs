//! The continuous half: reading `[continuous]` into equations and parts.

mod describe;
mod fmu;
mod launch;
mod limits;
mod names;
mod read;
mod settings;
mod tables;

use hybridge_continuous::{Jacobian, Method, Sparsity};
use hybridge_equations::{Equations, Symbol};
use hybridge_protocol::PortKind;

pub(crate) use fmu::{open_alone, read_parts, read_systems, system_experiment};

use crate::error::{ModelError, Result};
use crate::half::Half;
use crate::lower::Type;
use crate::run_table::RunTable;
use crate::time::Tick;
use fmu::{FmuPart, SystemPart};
use settings::SolverChoice;

/// The whole continuous half, with its parts flattened. `half` and `equations` number their symbols alike.
#[derive(Debug)]
pub(crate) struct ContinuousHalf {
    pub(crate) half: Half,
    equations: Equations,
    fmus: Vec<FmuPart>,
    /// Their components are among the FMUs.
    systems: Vec<SystemPart>,
    /// For each of the equations' part values, the number of the variable that holds it.
    variables: Vec<usize>,
    run: RunTable,
    solver: SolverChoice,
}

impl ContinuousHalf {
    /// The stop time and the spacing of the grid, having checked that every time suits the tick.
    pub(crate) fn check_times<'a>(&self, tick: impl Into<Tick<'a>>) -> Result<(Option<u64>, Option<u64>)> {
        let tick = tick.into();
        for time in self.solver.times.iter().chain(self.fmus.iter().filter_map(|part| part.step.as_ref())) {
            time.ticks(tick)?;
        }
        self.run.ticks(tick)
    }

    /// Refuses a solver that needs the Jacobian, if that is too large.
    pub(crate) fn check_jacobian(&mut self) -> Result<()> {
        let of_fmus: usize = self.fmus.iter().map(FmuPart::integrated_states).sum();
        let states = self.equations.derivatives.len() + of_fmus;
        let needs_jacobian = matches!(self.solver.settings.method, Method::Stiff | Method::Trapezoidal(_));
        // With FMUs the Jacobian is a dense matrix of differences, which is also the most that a sparse one takes.
        if !needs_jacobian || Jacobian::Unknown.is_usable(states) {
            return Ok(());
        }
        if self.fmus.is_empty() && self.equations.has_usable_jacobian().map_err(ModelError::of_equations)? {
            return Ok(());
        }
        let limit = Sparsity::LIMIT;
        let message = format_args!(
            "this solver needs the Jacobian of {states} states, and that or its factors would have over {limit} entries"
        );
        Err(ModelError::at(&self.solver.span, message).help("use the solver auto or rk45"))
    }

    /// Tells the equations of each name and port. Both change until the discrete side's ports are known.
    fn copy_symbols(&mut self) {
        let mut types = self.half.types.clone();
        let symbols = self.half.symbols.iter().map(|symbol| Symbol {
            name: symbol.name.clone(),
            is_event: symbol.kind == PortKind::Event,
            is_boolean: symbol.of.is_some_and(|of| types.resolve(of) == Type::Boolean),
            is_exported: symbol.is_exported,
        });
        self.equations.symbols = symbols.collect();
    }
}
