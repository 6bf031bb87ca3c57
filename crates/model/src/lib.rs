//! Model files, compiled for the two built-in simulators. `docs/model-file.md` is the reference.
//!
//! A [`Model`] holds the parsed file. Each half is compiled only when it is asked for, so a fault in one
//! does not stop a process that runs the other.

mod error;
mod half;
mod loops;
mod lower;
mod machines;
mod outline;
mod parameters;
mod plant;
mod random;
mod run_table;
mod scope;
mod syntax;
mod table;
mod text;
mod time;

use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use hybridge_continuous::Simulator;
use hybridge_discrete::Kernel;
use hybridge_protocol::Side;

pub use error::ModelError;
pub use loops::{Causality, Loop};
pub use outline::Outline;

use error::Result;
use machines::Machines;
use outline::TopFile;
use parameters::Parameters;
use plant::ContinuousHalf;
use run_table::{RunTable, read_seed};
use scope::{Assignments, File, Scope};
use syntax::Parsed;
use text::{Source, Text};
use time::Unit;

/// What the command line changes in a model file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// Parameters by name, each with an expression. A part's are named as in `left.area`.
    pub parameters: Vec<(String, String)>,
    /// The stop time.
    pub stop: Option<String>,
    /// The seed of `uniform` and `normal`.
    pub seed: Option<u64>,
    /// For an FMU that is the whole model: `model-exchange` or `co-simulation`.
    pub interface: Option<String>,
}

/// A parsed model file.
#[derive(Debug)]
pub struct Model {
    top: TopFile,
    assignments: Assignments,
    /// That of an FMU or a system which is the whole model.
    interface: Option<Text>,
}

/// Reads a duration on the command line: seconds, or a number with a unit as in a model file.
pub fn parse_duration(text: &str) -> Result<Duration> {
    let parameters = Parameters::new(&[], Unit::SECOND, |_| None)?;
    let seconds = parameters.time_of(&Parsed::of_text(Text::of_flag("duration", text))?, false)?.seconds();
    Ok(Duration::from_secs_f64(seconds.min(f64::from(u32::MAX))))
}

impl Model {
    /// Reads a model file. If the name ends in `.fmu`, `.ssp` or `.ssd`, it reads that FMU or system as a plant
    /// with its default experiment.
    pub fn open(path: &Path, overrides: &Overrides) -> Result<Self> {
        if hybridge_ssp::is_system(path) {
            let file = plant::system_experiment(path, overrides.stop.is_some())?;
            let mut model = Self::new(file, overrides)?;
            model.top.is_system = true;
            model.interface = overrides.interface.as_ref().map(|name| Text::of_flag("--interface", name));
            model.top.run.is_suggested = overrides.stop.is_none();
            return Ok(model);
        }
        if !scope::is_fmu(path) {
            if overrides.interface.is_some() {
                let fault =
                    ModelError::new("--interface is for an FMU that is given in place of a model file");
                return Err(fault.help("write `interface = \"co-simulation\"` on the FMU's part"));
            }
            return Self::new(File::read(path, None)?, overrides);
        }
        let (fmu, file) = plant::open_alone(path, overrides.stop.is_some())?;
        let mut model = Self::new(file, overrides)?;
        model.top.fmu = Some(fmu);
        model.interface = overrides.interface.as_ref().map(|name| Text::of_flag("--interface", name));
        model.top.run.is_suggested = overrides.stop.is_none();
        Ok(model)
    }

    /// Reads a text as if it were the file at `path`, beside which its parts and tables are looked for.
    pub fn parse(text: &str, path: &Path, overrides: &Overrides) -> Result<Self> {
        Self::new(File::parse(path, &Source::new(path.display().to_string(), text))?, overrides)
    }

    fn new(file: Rc<File>, overrides: &Overrides) -> Result<Self> {
        let assignments = Assignments::new(&overrides.parameters);
        let top = Scope::top(Rc::clone(&file), &assignments)?;
        let table = file.root.table("run")?;
        let time = |key| table.and_then(|run| run.get(key)).map(|item| top.parameters.time(item)).transpose();
        let stop = match &overrides.stop {
            Some(stop) => {
                Some(top.parameters.time_of(&Parsed::of_text(Text::of_flag("--stop", stop))?, false)?)
            }
            None => time("stop")?,
        };
        let seed = table.and_then(|run| run.get("seed"));
        let seed = seed.map(|item| read_seed(item, &top.parameters)).transpose()?;
        let run = RunTable {
            name: file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            stop,
            record: time("record")?.map(|record| record.positive("record")).transpose()?,
            resolution: time("resolution")?.map(|tick| tick.as_resolution()).transpose()?.unwrap_or_default(),
            seed: overrides.seed.or(seed).unwrap_or(0),
            is_suggested: false,
        };
        Ok(Self {
            top: TopFile { scope: top, run, fmu: None, is_system: false },
            assignments,
            interface: None,
        })
    }

    /// The file's name, without its folder and ending.
    pub fn name(&self) -> &str {
        &self.top.run.name
    }

    /// Whether its continuous half has an FMU, and so will run native code.
    pub fn has_fmus(&self) -> bool {
        let scopes = self.top.scope.flatten(Side::Continuous, &self.assignments).unwrap_or_default();
        let mut parts =
            scopes.iter().flat_map(|scope| scope.file.parts(Side::Continuous).unwrap_or_default());
        self.top.is_foreign() || parts.any(|part| scope::is_fmu_part(part) || scope::is_system_part(part))
    }

    /// Compiles the continuous half.
    pub fn continuous(&self) -> Result<Simulator> {
        let plant = self.plant()?;
        self.check_assignments(Some(Side::Discrete))?;
        Ok(plant.into_simulator())
    }

    /// Compiles the discrete half.
    pub fn discrete(&self) -> Result<Kernel> {
        let machines = self.machines()?;
        self.check_assignments(Some(Side::Continuous))?;
        Ok(machines.into_kernel())
    }

    /// Compiles both halves, and checks that they make a whole run.
    pub fn whole(&self) -> Result<(Kernel, Simulator)> {
        let (machines, plant) = self.both()?;
        outline::check_whole(&self.top, &machines.half, &plant)?;
        Ok((machines.into_kernel(), plant.into_simulator()))
    }

    /// Checks that the two halves make a whole run, and that they keep to the limits of a link and of the solver.
    pub fn check(&self) -> Result<()> {
        let (machines, mut plant) = self.both()?;
        outline::check_whole(&self.top, &machines.half, &plant)?;
        check_sizes(&machines, &mut plant)
    }

    /// Checks the file and describes it. It may be one half alone, whose inputs another file will offer.
    pub fn outline(&self) -> Result<Outline> {
        let (machines, mut plant) = self.both()?;
        let outline = Outline::new(&self.top, &machines, &plant)?;
        check_sizes(&machines, &mut plant)?;
        Ok(outline)
    }

    fn both(&self) -> Result<(Machines, ContinuousHalf)> {
        let (mut plant, machines) = (self.plant()?, self.machines()?);
        plant.meet(&machines.half.bare_ports())?;
        self.check_assignments(None)?;
        Ok((machines, plant))
    }

    fn plant(&self) -> Result<ContinuousHalf> {
        let scopes = self.top.scope.flatten(Side::Continuous, &self.assignments)?;
        let alone = self.top.fmu.as_ref().map(|fmu| (fmu, self.interface.clone()));
        let system = self.top.is_system.then_some(self.interface.as_ref());
        let mut fmus = plant::read_parts(&scopes, alone, &self.assignments)?;
        let systems = plant::read_systems(&scopes, system, &self.assignments, &mut fmus)?;
        ContinuousHalf::read(&scopes, fmus, systems, self.top.run.clone())
    }

    fn machines(&self) -> Result<Machines> {
        Machines::read(&self.top.scope.flatten(Side::Discrete, &self.assignments)?, &self.top.run)
    }

    /// Refuses a `--set` that has found no parameter, unless it is for a part of the half that was not read.
    fn check_assignments(&self, unread: Option<Side>) -> Result<()> {
        if self.top.is_foreign() && unread == Some(Side::Continuous) {
            return Ok(());
        }
        let parts = unread.and_then(|side| self.top.scope.file.parts(side).ok()).unwrap_or_default();
        let is_unread = |name: &str| {
            parts
                .iter()
                .any(|part| name.strip_prefix(&part.key.text).is_some_and(|rest| rest.starts_with('.')))
        };
        let Some(name) = self.assignments.unused().into_iter().find(|name| !is_unread(name)) else {
            return Ok(());
        };
        let fault = ModelError::new(format!(
            "--set {name}: {} has no such parameter",
            self.top.scope.file.path.display()
        ));
        Err(fault.suggest(name, self.assignments.known().iter().map(String::as_str)))
    }
}

/// Finds now the limits that a run would meet only at its handshake or its first step.
fn check_sizes(machines: &Machines, plant: &mut ContinuousHalf) -> Result<()> {
    machines.half.check_hello_size()?;
    plant.half.check_hello_size()?;
    plant.check_jacobian()
}
