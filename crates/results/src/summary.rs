//! How a run went: `summary.json`, and the facts at the top of the report.

use std::time::Duration;

use hybridge_protocol::{Direction, ErrorKind, Failure, Port, PortKind, Resolution, Work};
use serde::Serialize;
use serde_json::value::RawValue;

use crate::slides::Slide;
use crate::tally::Tally;

/// How well a paced run kept up with the wall clock.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Pacing {
    /// Simulated seconds in each second.
    pub factor: f64,
    /// How often it was late.
    pub overruns: u64,
    /// The most that it was late.
    pub worst_overrun_seconds: f64,
}

/// How a run went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Why it ended early, if it did.
    pub failure: Option<Failure>,
    /// The length of a tick.
    pub resolution: Resolution,
    /// The last tick that it got to.
    pub end: u64,
    /// How many times the turn went to the continuous side and back.
    pub exchanges: u64,
    /// How many of those were rolled back.
    pub rollbacks: u64,
    /// What the solver did, as far as the plant has said.
    pub work: Work,
    /// How many state events there were.
    pub state_events: u64,
    /// The first few, by tick and name.
    pub first_events: Vec<(u64, String)>,
    /// How many times the plant began to slide along a boundary.
    pub slide_count: u64,
    /// The first thousand of those motions.
    pub slides: Vec<Slide>,
    /// The most ticks by which the plant said that an event may come late.
    pub event_lateness: u64,
    /// The time from the handshake to the end.
    pub wall: Duration,
    /// For a paced run.
    pub pacing: Option<Pacing>,
    /// Whether the folder now holds this run's results. If not, its files are as they were before the run.
    pub is_written: bool,
}

#[derive(Serialize)]
struct Json<'a> {
    status: &'a str,
    end_time: Box<RawValue>,
    exchanges: u64,
    rollbacks: u64,
    solver: Work,
    wall_seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    event_lateness: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    realtime: Option<Pacing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<JsonError<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sliding: Option<JsonSliding<'a>>,
}

#[derive(Serialize)]
struct JsonSliding<'a> {
    count: u64,
    motions: Vec<JsonSlide<'a>>,
}

#[derive(Serialize)]
struct JsonSlide<'a> {
    boundary: &'a str,
    from: Box<RawValue>,
    to: Option<Box<RawValue>>,
}

#[derive(Serialize)]
struct JsonError<'a> {
    kind: &'a str,
    message: &'a str,
    time: Box<RawValue>,
}

impl Summary {
    pub(crate) fn new(
        tally: &Tally,
        failure: Option<Failure>,
        wall: Duration,
        pacing: Option<Pacing>,
    ) -> Self {
        let terms = tally.terms.as_ref();
        let name = |port: u32| {
            Port::select(&terms?.continuous.ports, Direction::Output, PortKind::Event).nth(port as usize)
        };
        let end = failure.as_ref().and_then(|failure| failure.tag).max(tally.now);
        let mut slides = tally.slides.clone();
        slides.confirm(end);
        Self {
            end: end.unwrap_or_default().ticks,
            slide_count: slides.count,
            slides: slides.listed,
            failure,
            resolution: terms.map(|terms| terms.resolution()).unwrap_or_default(),
            exchanges: tally.exchanges,
            rollbacks: tally.rollbacks,
            work: tally.work,
            state_events: tally.state_events,
            first_events: tally
                .first_events
                .iter()
                .filter_map(|&(ticks, port)| Some((ticks, name(port)?.name.clone())))
                .collect(),
            event_lateness: terms.map_or(0, |terms| terms.continuous.event_lateness),
            wall,
            pacing,
            is_written: false,
        }
    }

    /// `completed`, `failed` or `interrupted`.
    pub fn status(&self) -> &'static str {
        match &self.failure {
            None => "completed",
            Some(failure) if failure.kind == ErrorKind::Interrupted => "interrupted",
            Some(_) => "failed",
        }
    }

    /// The tick of the failure, which for a Zeno run is where its events accumulate.
    pub fn failure_ticks(&self) -> u64 {
        self.failure.as_ref().and_then(|failure| failure.accumulation).unwrap_or(self.end)
    }

    /// The content of `summary.json`.
    pub fn to_json(&self) -> String {
        let seconds =
            |ticks| RawValue::from_string(self.resolution.decimal(ticks)).expect("a decimal is JSON");
        let motions = self.slides.iter().map(|slide| JsonSlide {
            boundary: &slide.boundary,
            from: seconds(slide.from),
            to: slide.to.map(seconds),
        });
        let json = Json {
            sliding: (self.slide_count > 0)
                .then(|| JsonSliding { count: self.slide_count, motions: motions.collect() }),
            status: self.status(),
            end_time: seconds(self.end),
            exchanges: self.exchanges,
            rollbacks: self.rollbacks,
            solver: self.work,
            wall_seconds: self.wall.as_secs_f64(),
            event_lateness: (self.event_lateness > 0).then(|| seconds(self.event_lateness)),
            realtime: self.pacing,
            error: self.failure.as_ref().map(|failure| JsonError {
                kind: failure.kind.name(),
                message: &failure.message,
                time: seconds(self.failure_ticks()),
            }),
        };
        serde_json::to_string_pretty(&json).expect("the summary is plain data") + "\n"
    }

    pub(crate) fn outcome(&self) -> hybridge_report::Outcome {
        let facts = [
            ("Simulated", self.resolution.readable(self.end), true),
            ("Resolution", self.resolution.to_string(), true),
            ("Exchanges", self.exchanges.to_string(), true),
            ("State events", self.state_events.to_string(), true),
            ("Sliding motions", self.slide_count.to_string(), self.slide_count > 0),
            ("Events late by up to", self.resolution.readable(self.event_lateness), self.event_lateness > 0),
            ("Rollbacks", self.rollbacks.to_string(), self.rollbacks > 0),
            ("Solver steps", self.work.steps.to_string(), self.work.steps > 0),
            ("Wall time", format!("{:.3} s", self.wall.as_secs_f64()), true),
        ];
        hybridge_report::Outcome {
            status: self.status().to_owned(),
            error: self
                .failure
                .as_ref()
                .map(|failure| format!("At {}: {failure}", self.resolution.readable(self.failure_ticks()))),
            facts: facts
                .into_iter()
                .filter(|(.., is_shown)| *is_shown)
                .map(|(label, value, _)| (label.to_owned(), value))
                .collect(),
        }
    }
}
