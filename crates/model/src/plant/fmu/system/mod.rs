//! Systems of SSP as a model file names and wires them. `docs/ssp.md` is the reference.
//!
//! Each component is an FMU part, whose feeds are the system's connections. The connectors of the systems
//! themselves are signals.

mod read;
mod values;
mod wiring;

use std::rc::Rc;

use hybridge_expr::Node;
use hybridge_fmi::Kind;
use hybridge_ssp::System;

pub(crate) use read::{read_systems, system_experiment};

use crate::scope::Scope;
use crate::text::{Span, Text};

/// One use of a system.
#[derive(Debug)]
pub(crate) struct SystemPart {
    /// With the values that the model file and `--set` give to its connectors.
    system: System,
    /// The file that uses it.
    scope: Rc<Scope>,
    /// What its names get in front of them outside.
    prefix: String,
    /// The number of its first component among the model's FMUs. The others follow.
    first_fmu: usize,
    /// Each entry of `connect`: the input, and the name outside.
    connections: Vec<(Text, Text)>,
    signals: Vec<Signal>,
    inputs: Vec<Input>,
}

/// One value of a system's connector.
#[derive(Debug)]
struct Signal {
    symbol: usize,
    connector: usize,
    /// Which value of an array.
    element: usize,
    /// If it passes on an input that the discrete side need not offer: that symbol, and the value without it.
    fallback: Option<(usize, Node)>,
}

/// An input of the system, and the symbol outside that it reads.
#[derive(Debug)]
struct Input {
    name: String,
    symbol: usize,
    kind: Kind,
    unit: String,
    span: Span,
}
