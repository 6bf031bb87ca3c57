//! The solvers. Each family has a file, and turns a state into a [`Step`](crate::Step) and an error
//! estimate. The integrator chooses the step's length and, for `auto`, the family.

mod bogacki_shampine;
mod constrained;
mod dormand_prince;
mod fixed;
mod integrator;
mod linear;
mod rodas;
mod stiffness;
mod trajectory;
mod trial;

pub(crate) use integrator::{Integrator, Stall};
pub(crate) use trajectory::Trajectory;
