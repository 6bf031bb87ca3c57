//! The two halves side by side: whether they fit, and what `hybridge check` shows of them.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use hybridge_fmi::Fmu;
use hybridge_protocol::{Direction, Port, PortKind, Resolution, Side};

use crate::error::{ModelError, Result};
use crate::half::Half;
use crate::loops::{Loop, Wiring};
use crate::machines::Machines;
use crate::parameters::half_key;
use crate::plant::ContinuousHalf;
use crate::run_table::RunTable;
use crate::scope::Scope;

/// Faults of wiring past this many are not shown.
const FAULTS_SHOWN: usize = 10;

/// The file that was opened, as opposed to its parts.
#[derive(Debug)]
pub(crate) struct TopFile {
    pub(crate) scope: Rc<Scope>,
    pub(crate) run: RunTable,
    /// The FMU that stands in place of a file, which then holds only its default experiment.
    pub(crate) fmu: Option<Fmu>,
    /// Whether a system of SSP does that.
    pub(crate) is_system: bool,
}

impl TopFile {
    /// Whether an FMU or a system stands in place of a file.
    pub(crate) fn is_foreign(&self) -> bool {
        self.fmu.is_some() || self.is_system
    }
}

/// What a valid model file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// The file's tick.
    pub resolution: Resolution,
    /// Its last tick, if it has one.
    pub stop: Option<u64>,
    /// The ports of the discrete half.
    pub discrete: Vec<Port>,
    /// The ports of the continuous half.
    pub continuous: Vec<Port>,
    /// The half that the file leaves to a peer, if it needs one.
    pub missing: Option<Side>,
    /// Its feedback loops that pass through an event, a switch or the discrete side.
    pub loops: Vec<Loop>,
    wiring: Wiring,
}

impl Outline {
    pub(crate) fn new(top: &TopFile, machines: &Machines, plant: &ContinuousHalf) -> Result<Self> {
        let (discrete, continuous) = (machines.half.bare_ports(), plant.half.bare_ports());
        let is_left_out = |side, others: &[Port]| {
            top.scope.file.root.get(half_key(side)).is_none()
                && others.iter().any(|port| port.direction == Direction::Input)
        };
        let sides = [(Side::Discrete, &continuous), (Side::Continuous, &discrete)];
        let missing =
            sides.into_iter().find(|(side, others)| is_left_out(*side, others)).map(|(side, _)| side);
        // A system need not suggest a stop time.
        if missing.is_none() && !(top.is_system && top.run.stop.is_none()) {
            check_whole(top, &machines.half, plant)?;
        }
        let mut wiring = Wiring::default();
        plant.describe(&mut wiring);
        machines.describe(&mut wiring);
        let resolution = top.run.resolution;
        Ok(Self {
            resolution,
            stop: top.run.ticks(resolution)?.0,
            discrete,
            continuous,
            missing,
            loops: wiring.loops(),
            wiring,
        })
    }

    /// The wiring, in Graphviz's DOT language.
    pub fn graph(&self) -> String {
        self.wiring.to_dot()
    }
}

/// Finds now, with their places in the file, the faults that the handshake would find later.
pub(crate) fn check_whole(top: &TopFile, discrete: &Half, plant: &ContinuousHalf) -> Result<()> {
    let continuous = &plant.half;
    let faults = mismatches(top, continuous, discrete).chain(mismatches(top, discrete, continuous));
    faults.take(FAULTS_SHOWN).reduce(ModelError::and).map_or(Ok(()), Err)?;
    for symbol in discrete.symbols.iter().filter(|symbol| symbol.direction == Direction::Output) {
        if let Some(other) = continuous.find(&symbol.name).filter(|&other| !continuous.is_input(other)) {
            let message = format_args!(
                "`{}` has two writers: also the continuous half, at {}",
                symbol.name, continuous.symbols[other].span
            );
            return Err(ModelError::at(&symbol.span, message));
        }
    }
    check_units(top, [discrete, continuous])?;
    plant.check_times(top.run.resolution)?;
    if top.is_foreign() && top.run.stop.is_none() {
        return Err(ModelError::new(format!("{} suggests no stop time", top.scope.file.path.display()))
            .help("pass --stop"));
    } else if top.run.stop.is_none() {
        let root = &top.scope.file.root;
        let fault = ModelError::at(&root.table("run")?.unwrap_or(root).span, "the model has no stop time");
        return Err(fault.help("write `stop = \"10 s\"` under [run], or pass --stop"));
    }
    Ok(())
}

fn mismatches<'a>(
    top: &'a TopFile,
    reader: &'a Half,
    writer: &'a Half,
) -> impl Iterator<Item = ModelError> + 'a {
    let offers = writer.ports().into_iter().filter(|(port, _)| port.direction == Direction::Output);
    let offers: HashMap<&str, Port> = offers.map(|(port, symbol)| (symbol.name.as_str(), port)).collect();
    reader.ports().into_iter().filter(|(port, _)| port.direction == Direction::Input).filter_map(
        move |(port, symbol)| {
            let name = &port.name;
            let Some(offered) = offers.get(name.as_str()) else {
                if writer.find(name).is_some_and(|symbol| !writer.is_input(symbol)) {
                    return Some(ModelError::at(
                        &symbol.span,
                        format_args!("`{name}` is not among the continuous half's `exports`"),
                    ));
                }
                let defined = reader
                    .symbols
                    .iter()
                    .chain(&writer.symbols)
                    .filter(|symbol| symbol.direction == Direction::Output);
                let private = reader.private_names.iter().map(String::as_str);
                let fault =
                    ModelError::at(&symbol.span, format_args!("`{name}` is not defined in either half"));
                return Some(
                    match reader
                        .private_names
                        .iter()
                        .chain(&writer.private_names)
                        .any(|private| private == name)
                    {
                        true => {
                            fault.help("a machine's variables are private to it; make this one an output")
                        }
                        false => fault.suggest(
                            name,
                            defined
                                .map(|symbol| symbol.name.as_str())
                                .chain(private)
                                .chain(top.scope.parameters.names()),
                        ),
                    },
                );
            };
            let fault = ModelError::at(&symbol.span, port.mismatch(offered)?);
            Some(match (port.kind, offered.kind) {
                (PortKind::Event, PortKind::Signal) => {
                    fault.help("to react to a signal, give the plant an event with `when`")
                }
                (PortKind::Signal, PortKind::Event) => {
                    fault.help(format!("react to it with `on = \"{name}\"`, or test `present({name})`"))
                }
                _ => fault,
            })
        },
    )
}

fn check_units(top: &TopFile, halves: [&Half; 2]) -> Result<()> {
    let names = halves
        .iter()
        .flat_map(|half| half.symbols.iter().map(|symbol| &symbol.name).chain(&half.private_names));
    let names: HashSet<&str> =
        names.map(String::as_str).chain(top.scope.parameters.names()).chain(["t"]).collect();
    let Some((name, _)) =
        top.scope.units()?.into_iter().find(|(name, _)| !names.contains(name.text.as_str()))
    else {
        return Ok(());
    };
    Err(ModelError::at(&name.span, format_args!("there is nothing named `{}` to give a unit to", name.text))
        .suggest(&name.text, names))
}
