//! How a command ends: the account of a run, and the exit code.

use std::fmt::Write;
use std::path::Path;

use hybridge_protocol::{ErrorKind, Failure};
use hybridge_results::Summary;
use hybridge_run::exit;
use hybridge_text::counted;

use crate::flags::OutputFlags;
use crate::terminal;

/// The exit code of a command that has said all that it has to say, or a failure that is yet to be shown.
pub(crate) type Exit = Result<u8, Failure>;

/// Tells how the run went.
pub(crate) fn conclude(name: &str, flags: &OutputFlags, summary: &Summary) -> Exit {
    let kind = summary.failure.as_ref().map(|failure| failure.kind);
    let printed = if kind == Some(ErrorKind::Refused) {
        Ok(())
    } else if flags.json {
        terminal::print(&summary.to_json())
    } else if flags.quiet || summary.exchanges == 0 {
        Ok(())
    } else {
        // After a failure to write, there may be no report to point to.
        let folder = flags.folder().filter(|_| kind != Some(ErrorKind::Output) || !summary.is_written);
        terminal::print(&account(name, summary, folder))
    };
    complain_of_run(summary);
    match &summary.failure {
        Some(failure) => Ok(exit::code(failure)),
        None => printed.map(|()| 0),
    }
}

/// Shows why a run ended early, and when.
fn complain_of_run(summary: &Summary) {
    let Some(failure) = &summary.failure else { return };
    let time = summary.resolution.readable(summary.failure_ticks());
    match failure.kind {
        ErrorKind::Interrupted if failure.tag.is_some() => {
            terminal::complain(&format_args!("{failure} at {time}"))
        }
        kind if kind.is_of_model() => terminal::complain(&format_args!(
            "at t = {time}, the model cannot go on ({}): {failure}",
            kind.name()
        )),
        _ => terminal::complain(failure),
    }
}

/// The first sliding motions, if there are any.
fn slides(summary: &Summary) -> String {
    const SHOWN: usize = 8;
    if summary.slide_count == 0 {
        return String::new();
    }
    let first = if summary.slides.len() > SHOWN { format!(", the first {SHOWN}") } else { String::new() };
    let mut text = format!("\n{}{first}:\n", counted(summary.slide_count, "sliding motion"));
    for slide in summary.slides.iter().take(SHOWN) {
        let from = summary.resolution.readable(slide.from);
        let to = slide.to.map_or_else(|| "the end".to_owned(), |to| summary.resolution.readable(to));
        let _ = writeln!(text, "  along {}, from {from} to {to}", slide.boundary);
    }
    text
}

/// The account of a run that got under way.
fn account(name: &str, summary: &Summary, folder: Option<&Path>) -> String {
    let readable = |ticks| summary.resolution.readable(ticks);
    let Summary { exchanges, state_events, first_events, .. } = summary;
    let (status, simulated, wall) = (summary.status(), readable(summary.end), summary.wall.as_secs_f64());
    let mut text = format!(
        "{name}: {status}. Simulated {simulated} in {wall:.3} s, with {}.\n",
        counted(*exchanges, "exchange")
    );
    if let Some(pacing) = summary.pacing {
        let worst = (pacing.overruns > 0)
            .then(|| format!(", the worst by {:.1} ms", 1e3 * pacing.worst_overrun_seconds));
        let _ = writeln!(
            text,
            "Paced at {}× real time: {}{}.",
            pacing.factor,
            counted(pacing.overruns, "overrun"),
            worst.unwrap_or_default()
        );
    }
    if *state_events > 0 {
        let first = (*state_events > first_events.len() as u64)
            .then(|| format!(", the first {}", first_events.len()));
        let _ = writeln!(text, "\n{}{}:", counted(*state_events, "state event"), first.unwrap_or_default());
        for (ticks, event) in first_events {
            let time = readable(*ticks);
            let (number, unit) = time.split_once(' ').unwrap_or_default();
            let _ = writeln!(text, "  {number:>10} {unit:<3}  {event}");
        }
    }
    text.push_str(&slides(summary));
    if let Some(folder) = folder.filter(|_| !summary.is_written) {
        let _ = writeln!(text, "\nThe files in {} are left as they were.", folder.display());
    } else if let Some(folder) = folder {
        let _ = writeln!(
            text,
            "\nResults are in {}. Open {}",
            folder.display(),
            folder.join("report.html").display()
        );
    }
    text
}
