//! An FMU that is given in place of a model file.

use std::fmt::Write;
use std::path::Path;
use std::rc::Rc;

use hybridge_continuous::Settings;
use hybridge_fmi::{Experiment, Fmu};

use super::read::time_unit;
use crate::error::{ModelError, Result};
use crate::plant::settings::FINEST_RTOL;
use crate::scope::File;
use crate::text::Source;

/// The experiment's step spaces the recorded grid, unless that would have more rows than this.
const MOST_ROWS: f64 = 1e5;
/// Runs that are shorter or longer than these, in seconds, get a finer or a coarser tick than the usual one.
const SHORT_RUN: f64 = 1e-3;
const LONG_RUN: f64 = 1e9;

/// The FMU, and its default experiment as a model file.
pub(crate) fn open_alone(path: &Path, has_other_stop: bool) -> Result<(Fmu, Rc<File>)> {
    let fmu = Fmu::open(path).map_err(|error| ModelError::new(format!("{}: {error}", path.display())))?;
    let (experiment, unit) = (fmu.description().experiment, time_unit(&fmu).in_seconds());
    Ok((fmu, experiment_file(path, experiment, unit, has_other_stop)?))
}

/// `unit` is that of the experiment's times, in seconds.
pub(super) fn experiment_file(
    path: &Path,
    experiment: Experiment,
    unit: f64,
    has_other_stop: bool,
) -> Result<Rc<File>> {
    let mut text = "[run]\n".to_owned();
    if let Some(length) = experiment.stop.map(|stop| stop - experiment.start) {
        let _ = writeln!(text, "stop = {:e}", length * unit);
        if let Some(step) = experiment.step.filter(|step| length / step <= MOST_ROWS && !has_other_stop) {
            let _ = writeln!(text, "record = {:e}", step * unit);
        }
        if length * unit < SHORT_RUN && length > 0.0 && !has_other_stop {
            text += "resolution = \"1 fs\"\n";
        } else if length * unit > LONG_RUN {
            text += "resolution = \"1 ms\"\n";
        }
    }
    text += "[continuous]\n";
    // Exporters suggest loose tolerances, which would waste the exact location of events.
    if let Some(tolerance) = experiment.tolerance.filter(|&tolerance| tolerance < Settings::default().rtol) {
        let _ = writeln!(text, "rtol = {:e}", tolerance.max(FINEST_RTOL));
    }
    File::parse(path, &Source::new(format!("{} (default experiment)", path.display()), text))
}
