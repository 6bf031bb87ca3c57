//! The continuous simulator: ODE solvers with dense output, the search for crossings, and Zeno diagnosis.
//!
//! Write a [`Plant`], and give it to [`Simulator::of_plant`]. [`System`] is the richer interface behind model
//! files, which can bound their guards and differentiate their equations.
//!
//! The solver steps freely in private and answers each request from its dense output. It restarts only when
//! an input, a reset or a switch really changes the equations. So the trajectory does not depend on where
//! the discrete side asks it to stop, and a run gives the same bytes in every mode of synchronization.

mod plant;
#[doc(hidden)]
pub mod polynomial;
mod run;
pub mod search;
mod settings;
mod simulator;
mod solver;
mod stall;
mod step;
mod swamping;
mod system;
mod zeno;

pub use plant::Plant;
pub use settings::{Method, Settings};
pub use simulator::Simulator;
pub use step::{Step, TimeScale};
#[doc(hidden)]
pub use system::Review;
pub use system::{Jacobian, Sparsity, Stepwise, System, Visit};
