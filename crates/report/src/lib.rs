//! Makes a run's `report.html`: one offline page with a plot for each signal, the event table and a
//! diagram of the first exchanges.
//!
//! ```
//! use hybridge_report::{Outcome, Report, Side, Signal};
//!
//! let height = Signal { name: "height".into(), unit: "m".into(), held: false };
//! let mut report = Report::new("ball", -3, vec![height]);
//! report.row(0, 0, &[1.0]);
//! report.row(452, 0, &[0.0]);
//! report.event(452, 0, Side::Continuous, "bounce", None);
//!
//! let outcome = Outcome { status: "completed".into(), error: None, facts: vec![] };
//! let mut page = Vec::new();
//! report.write(&outcome, &mut page)?;
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # What a long run keeps
//! A [`Report`] holds at most about 15 MB, however long the run. Where it leaves something out, the page
//! says so.
//!
//! | of | it keeps | and past that |
//! |---|---|---|
//! | a signal's rows | 65,536; fewer from 11 signals on, down to 56 for 10,000. A constant stretch counts as two. | the extremes and the largest jump of each slice of time |
//! | signals | 16,384 | nothing |
//! | events | 32,768 | the first and last 1,000, the rare ones, and an even sample of the frequent ones |
//! | event names | 16,384, or 512 KiB | one name for all the rest |
//! | exchanges | the first 5 | the first state event in 10,000 exchanges, with its neighbours |

mod encode;
mod events;
mod exchanges;
mod page;
mod series;

use std::io::{self, Write};

use events::EventLog;
use exchanges::ExchangeLog;
use series::Series;

/// The memory that all signals share. Events take most of the rest of the 15 MB.
const SIGNAL_BYTES: usize = 11_000_000;
/// What a signal takes before its first point: its description, its labels and its [`Series`].
const BYTES_PER_SIGNAL: usize = 192;
/// With more signals than this, each one's share is too few points to show a shape.
const MAX_SIGNALS: usize = 16_384;
/// Dozens of points for each pixel of a plot. More would only make the file slow to open.
const MAX_POINTS: usize = 65_536;

/// One plotted column of the rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signal {
    /// The plot's title.
    pub name: String,
    /// Empty if it has none.
    pub unit: String,
    /// Whether it keeps its value from one row to the next, and so is drawn as steps.
    pub held: bool,
}

/// The simulator that an event came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The discrete simulator emitted it.
    Discrete,
    /// The continuous simulator detected it.
    Continuous,
}

/// How the continuous side answered an `Advance`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// It got to `until` with no event.
    Reached,
    /// It stopped at a state event, no later than `until`.
    StateEvent,
    /// It stopped short of `until` with no event.
    Stopped,
}

/// An `Advance` and its answer. Tags are (ticks, microstep).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exchange {
    /// Where the discrete side stood; `None` in the first exchange.
    pub now: Option<(u64, u32)>,
    /// The discrete side's next event; `None` if it had none.
    pub until: Option<(u64, u32)>,
    /// The kind of answer.
    pub answer: Answer,
    /// The answer's tag.
    pub at: (u64, u32),
    /// The names of the state events there.
    pub events: Vec<String>,
}

/// How the run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// `completed`, `failed` or `interrupted`.
    pub status: String,
    /// What went wrong, if anything did.
    pub error: Option<String>,
    /// Labels and values for the page's header, such as work counts.
    pub facts: Vec<(String, String)>,
}

/// Takes a run's rows, events and exchanges as they happen, and writes the page.
#[derive(Debug)]
pub struct Report {
    title: String,
    tick_exponent: i32,
    signals: Vec<Signal>,
    signals_left_out: usize,
    series: Vec<Series>,
    rows: u64,
    last_row_ticks: u64,
    events: EventLog,
    exchanges: ExchangeLog,
    /// The boundary, the first tick and the last of each sliding motion.
    slides: Vec<(String, u64, Option<u64>)>,
}

impl Report {
    /// Starts an empty report. One tick is 10^`tick_exponent` seconds, from -15 to 0.
    pub fn new(title: &str, tick_exponent: i32, mut signals: Vec<Signal>) -> Self {
        let signals_left_out = signals.len().saturating_sub(MAX_SIGNALS);
        signals.truncate(MAX_SIGNALS);
        signals.shrink_to_fit();
        let share = SIGNAL_BYTES / signals.len().max(1) - BYTES_PER_SIGNAL;
        let capacity = (share / size_of::<series::Point>()).min(MAX_POINTS);
        Self {
            title: title.to_owned(),
            tick_exponent: tick_exponent.clamp(-15, 0),
            series: signals.iter().map(|_| Series::new(capacity)).collect(),
            signals,
            signals_left_out,
            rows: 0,
            last_row_ticks: 0,
            events: EventLog::default(),
            exchanges: ExchangeLog::default(),
            slides: Vec::new(),
        }
    }

    /// Adds a row, with one value for each signal. Rows come in the order of their tags. It never allocates.
    pub fn row(&mut self, ticks: u64, microstep: u32, values: &[f64]) {
        // Microsteps have no width on a plot, and the order of the rows already tells theirs.
        let _ = microstep;
        self.rows += 1;
        self.last_row_ticks = self.last_row_ticks.max(ticks);
        for (series, &value) in self.series.iter_mut().zip(values) {
            series.push(self.last_row_ticks, value);
        }
    }

    /// Adds an event. Events come in the order of their tags.
    pub fn event(&mut self, ticks: u64, microstep: u32, side: Side, name: &str, value: Option<f64>) {
        self.events.push((ticks, microstep), side, name, value);
    }

    /// Adds a motion along a boundary, between two ticks. One without an end lasted to the end of the run.
    pub fn slide(&mut self, boundary: &str, from: u64, to: Option<u64>) {
        self.slides.push((boundary.to_owned(), from, to));
    }

    /// Whether the diagram still has a use for exchanges. Once false, it stays false.
    pub fn wants_exchanges(&self) -> bool {
        self.exchanges.wants_more()
    }

    /// Adds the run's next exchange. It is ignored once [`Self::wants_exchanges`] is false.
    pub fn exchange(&mut self, exchange: Exchange) {
        self.exchanges.push(exchange);
    }

    /// Writes the page, with a buffer of its own, and flushes `out`.
    ///
    /// # Errors
    /// Only those of `out`.
    pub fn write(&self, outcome: &Outcome, out: &mut impl Write) -> io::Result<()> {
        page::write(self, outcome, out)
    }
}
