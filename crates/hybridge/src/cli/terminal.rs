//! What a person sees: logs, errors, the progress bar, and the summary of a run.

use std::fmt::{Display, Write as _};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use hybridge_protocol::{ErrorKind, Failure};
use hybridge_results::{Progress, Summary};
use indicatif::{ProgressBar, ProgressStyle};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

/// A run that is over sooner shows no progress bar.
const BAR_DELAY: Duration = Duration::from_millis(400);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const BAR_LENGTH: f64 = 10_000.0;

pub(crate) fn start_logging(verbosity: u8) {
    let level = [LevelFilter::WARN, LevelFilter::INFO, LevelFilter::DEBUG, LevelFilter::TRACE]
        [usize::from(verbosity.min(3))];
    let chosen =
        env::var("RUST_LOG").ok().filter(|filter| !filter.is_empty()).and_then(|filter| filter.parse().ok());
    let is_plain = verbosity == 0 && chosen.is_none();
    let filter = chosen.unwrap_or_else(|| Targets::new().with_target("hybridge", level));
    // The highest level in use is what lets a log call that is off cost one comparison.
    let highest = filter.iter().map(|(_, level)| level).chain(filter.default_level()).max().unwrap_or(level);
    let logger =
        tracing_subscriber::fmt().with_max_level(highest).with_writer(io::stderr).log_internal_errors(false);
    if is_plain {
        logger.without_time().with_target(false).finish().with(filter).init();
    } else {
        logger.finish().with(filter).init();
    }
}

/// The real standard output, once [`reserve_stdout`] has taken it.
static RESERVED: OnceLock<File> = OnceLock::new();

/// Keeps standard output for this module. What an FMU writes there goes to standard error instead.
pub(crate) fn reserve_stdout() {
    if let Ok(real) = io::stdout().as_fd().try_clone_to_owned()
        && RESERVED.set(real.into()).is_ok()
    {
        let _ = rustix::stdio::dup2_stdout(io::stderr());
    }
}

/// Writes to standard output, which may be a pipe that has been closed.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut out: Box<dyn Write> =
        RESERVED.get().map_or_else(|| Box::new(io::stdout()) as _, |real| Box::new(real) as _);
    out.write_all(text.as_bytes())
        .and_then(|()| out.flush())
        .map_err(|error| Failure::new(ErrorKind::Output, format!("cannot write to standard output: {error}")))
}

/// Shows an error. If even standard error is closed, the exit code has to do.
pub(crate) fn complain(error: &dyn Display) {
    let _ = io::stderr().write_all(format!("error: {error}\n").as_bytes());
}

/// Shows why a run ended early, and when.
pub(crate) fn complain_of_run(summary: &Summary) {
    let Some(failure) = &summary.failure else { return };
    let time = summary.resolution.readable(summary.failure_ticks());
    match failure.kind {
        ErrorKind::Interrupted if failure.tag.is_some() => complain(&format_args!("{failure} at {time}")),
        kind if kind.is_of_model() => {
            complain(&format_args!("at t = {time}, the model cannot go on ({}): {failure}", kind.name()))
        }
        _ => complain(failure),
    }
}

/// The account of a run that got under way.
pub(crate) fn account(name: &str, summary: &Summary, folder: Option<&Path>) -> String {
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
    if let Some(folder) = folder {
        let _ = writeln!(
            text,
            "\nResults are in {}. Open {}",
            folder.display(),
            folder.join("report.html").display()
        );
    }
    text
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Does the work, with a progress bar on standard error if that is a terminal and the work takes a while.
pub(crate) fn with_progress<T>(progress: Option<Progress>, work: impl FnOnce() -> T) -> T {
    let Some(progress) = progress.filter(|_| io::stderr().is_terminal()) else { return work() };
    let (working, done) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            let (mut bar, mut pause) = (None, BAR_DELAY);
            while done.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                if let Some(fraction) = progress.fraction() {
                    bar.get_or_insert_with(new_bar).set_position((fraction * BAR_LENGTH) as u64);
                    pause = BAR_INTERVAL;
                }
            }
            bar.iter().for_each(ProgressBar::finish_and_clear);
        });
        let _working = working;
        work()
    })
}

fn new_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left").expect("the template is valid");
    ProgressBar::new(BAR_LENGTH as u64).with_style(style)
}
