//! What a person sees: logs, errors and the progress bar. Everything that is printed passes through here.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use hybridge_protocol::{ErrorKind, Failure};
use hybridge_results::Progress;
use hybridge_text::printable;
use indicatif::{ProgressBar, ProgressStyle};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

use crate::platform;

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
    let logger = tracing_subscriber::fmt()
        .with_max_level(highest)
        .with_writer(|| PrintableStderr)
        .log_internal_errors(false);
    if is_plain {
        logger.event_format(PlainFormat).finish().with(filter).init();
    } else {
        logger.finish().with(filter).init();
    }
}

/// Writes `warning: text`, like the errors.
struct PlainFormat;

impl<S, N> FormatEvent<S, N> for PlainFormat
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        writer.write_str(if *event.metadata().level() == Level::ERROR { "error: " } else { "warning: " })?;
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

/// The real standard output, once [`reserve_stdout`] has taken it.
static RESERVED: OnceLock<File> = OnceLock::new();

/// Keeps standard output for this module. What an FMU writes there goes to standard error instead.
pub(crate) fn reserve_stdout() -> Option<&'static File> {
    if RESERVED.get().is_none()
        && let Ok(real) = platform::divert_stdout()
    {
        let _ = RESERVED.set(real);
    }
    RESERVED.get()
}

/// Writes to standard output. A reader that has seen enough, as `head` soon has, is no fault: the command goes on
/// in silence, so that its exit code still tells the truth.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    match write_stdout(text) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(cannot_print(&error)),
        _ => Ok(()),
    }
}

/// Writes something without which the command is of no use.
pub(crate) fn print_for_reader(text: &str) -> Result<(), Failure> {
    write_stdout(text).map_err(|error| cannot_print(&error))
}

fn write_stdout(text: &str) -> io::Result<()> {
    let text = printable(text);
    match RESERVED.get() {
        Some(mut real) => real.write_all(text.as_bytes()),
        None => io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()),
    }
}

fn cannot_print(error: &io::Error) -> Failure {
    Failure::new(ErrorKind::Output, format!("cannot write to standard output: {error}"))
}

/// Shows an error. If even standard error is closed, the exit code has to do.
pub(crate) fn complain(error: &dyn Display) {
    let _ = PrintableStderr.write_all(format!("error: {error}\n").as_bytes());
}

/// Standard error, with the control characters in users' names spelled out.
struct PrintableStderr;

impl Write for PrintableStderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stderr().write_all(printable(&String::from_utf8_lossy(bytes)).as_bytes())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Does the work, with a progress bar on standard error if that is a terminal and the work takes a while.
pub(crate) fn with_progress<T>(is_quiet: bool, progress: Progress, work: impl FnOnce() -> T) -> T {
    if is_quiet || !io::stderr().is_terminal() {
        return work();
    }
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
            if let Some(bar) = bar {
                bar.finish_and_clear();
            }
        });
        // Dropping this, however the work ends, ends the thread.
        let _working = working;
        work()
    })
}

fn new_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left").expect("the template is valid");
    ProgressBar::new(BAR_LENGTH as u64).with_style(style)
}
