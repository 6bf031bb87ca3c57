//! A run's results from the command line's point of view: setting them up, and telling of them at the end.

use std::path::Path;

use hybridge_dsi::Dsi;
use hybridge_protocol::{ErrorKind, Failure, Interface, Ledger, Observer};
use hybridge_results::journal::{Entry, Origin, Reader};
use hybridge_results::{Folder, Pacing, Recorder, Summary};
use hybridge_transport::Pacer;

use crate::args::OutputFlags;
use crate::{Outcome, exit_code, terminal};

/// Fails now, and not after the run, if the results cannot be written.
pub(crate) fn recorder(flags: &OutputFlags, origin: &Origin) -> Result<Recorder, Failure> {
    let folder = flags.folder().map(|path| Folder::open(path)).transpose()?;
    Ok(folder.map(|folder| Recorder::writing(folder, origin, flags.vcd)).unwrap_or_default())
}

/// Does the run under a progress bar, and completes its results.
pub(crate) fn record<T>(
    flags: &OutputFlags,
    mut recorder: Recorder,
    pacer: Option<&Pacer>,
    run: impl FnOnce(&mut Recorder) -> Result<T, Failure>,
) -> Summary {
    let outcome = terminal::with_progress((!flags.quiet).then(|| recorder.progress()), || run(&mut recorder));
    let pacing = pacer.map(|pacer| {
        let overruns = pacer.overruns();
        Pacing {
            factor: pacer.factor(),
            overruns: overruns.count,
            worst_overrun_seconds: overruns.worst.as_secs_f64(),
        }
    });
    recorder.finish(outcome.err(), pacing)
}

/// Tells how the run went, and returns the exit code.
pub(crate) fn conclude(name: &str, flags: &OutputFlags, summary: &Summary) -> Outcome {
    let kind = summary.failure.as_ref().map(|failure| failure.kind);
    let printed = match kind {
        Some(ErrorKind::Refused) => Ok(()),
        _ if flags.json => terminal::print(&summary.to_json()),
        _ if flags.quiet || summary.exchanges == 0 => Ok(()),
        _ => terminal::print(&terminal::account(
            name,
            summary,
            flags.folder().filter(|_| kind != Some(ErrorKind::Output)).map(|path| path.as_path()),
        )),
    };
    terminal::complain_of_run(summary);
    summary.failure.as_ref().map_or(printed.map(|()| 0), |failure| Ok(exit_code(failure)))
}

/// Writes the results of a journal anew, as those of a run that `cause` cut short where the journal ends.
pub(crate) fn rebuild(journal: &mut Reader, flags: &OutputFlags, cause: Failure) -> Result<Summary, Failure> {
    journal.rewind()?;
    let (mut recorder, mut dsi) = (recorder(flags, journal.origin())?, Dsi::default());
    // The interface sees to it that the recorder gets only what a real run could have given it.
    while let Ok(Some(entry)) = journal.read() {
        match entry {
            Entry::Discrete(message) if dsi.send(&message).is_ok() => recorder.discrete(&message)?,
            Entry::Continuous(message) if dsi.receive(&message).is_ok() => recorder.continuous(&message)?,
            _ => break,
        }
    }
    Ok(recorder.finish(Some(cause.at(dsi.ledger().and_then(Ledger::now))), None))
}

/// The folder that `run` and `demo` use if none is given.
pub(crate) fn default_folder(name: &str) -> std::path::PathBuf {
    Path::new("results").join(if name.trim_matches('.').is_empty() { "model" } else { name })
}
