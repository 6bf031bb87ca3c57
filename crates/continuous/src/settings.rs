//! The choices that a user makes about a continuous simulator.

/// How to integrate.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// Dormand-Prince while the plant is not stiff, and Rodas while it is.
    #[default]
    Auto,
    /// Dormand-Prince 5(4).
    Rk45,
    /// Bogacki-Shampine 3(2).
    Rk23,
    /// Rodas5P: L-stable, of order 5.
    Stiff,
    /// Forward Euler, with this fixed step in seconds.
    Euler(f64),
    /// The implicit trapezoidal rule, with this fixed step in seconds.
    Trapezoidal(f64),
}

/// Settings of a [`crate::Simulator`]. All times are in seconds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What the peer calls this side.
    pub name: String,
    /// The unit of the plant's `t` and of its derivatives.
    pub time_unit: f64,
    /// The solver.
    pub method: Method,
    /// The error allowed to each state in one step, relative to its size.
    pub rtol: f64,
    /// The error allowed to each state in one step, on top of the relative one.
    pub atol: f64,
    /// The longest step.
    pub max_step: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            name: "plant".to_owned(),
            time_unit: 1.0,
            method: Method::Auto,
            rtol: 1e-8,
            atol: 1e-10,
            max_step: None,
        }
    }
}
