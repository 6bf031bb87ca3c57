//! Puts the page together: the header as HTML, the data as JSON, and the assets that draw it.
//!
//! Ticks travel as strings or as bytes, since a JavaScript number holds only 53 bits.

use std::io::{self, BufWriter, Write};

use serde::{Serialize, Serializer};

use crate::encode::{Html, base64, script_json};
use crate::events::Event;
use crate::exchanges::Shown;
use crate::series::Series;
use crate::{Answer, Outcome, Report, Side, Signal};

const STYLE: &str = include_str!("../assets/style.css");
const SECTIONS: &str = include_str!("../assets/sections.html");
/// One module, in which each file uses only those before it.
const SCRIPT: &str = concat!(
    include_str!("../assets/dom.js"),
    include_str!("../assets/time.js"),
    include_str!("../assets/series.js"),
    include_str!("../assets/view.js"),
    include_str!("../assets/scale.js"),
    include_str!("../assets/plot.js"),
    include_str!("../assets/chart.js"),
    include_str!("../assets/gestures.js"),
    include_str!("../assets/events.js"),
    include_str!("../assets/slides.js"),
    include_str!("../assets/diagram.js"),
    include_str!("../assets/main.js"),
);

pub(crate) fn write(report: &Report, outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let title = Html(&report.title);
    writeln!(
        out,
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Hybridge</title>
<link rel="icon" href="data:,">
<style>
{STYLE}</style>
</head>
<body>"#
    )?;
    write_header(&mut out, &title, outcome)?;
    write!(out, r#"{SECTIONS}<script type="application/json" id="data">"#)?;
    write_data(&mut out, report)?;
    writeln!(out, "</script>\n<script type=\"module\">\n{SCRIPT}</script>\n</body>\n</html>")?;
    out.flush()
}

fn write_header(out: &mut impl Write, title: &Html<'_>, outcome: &Outcome) -> io::Result<()> {
    let status = Html(&outcome.status);
    writeln!(out, r#"<header><p class="brand">Hybridge run report</p>"#)?;
    writeln!(
        out,
        r#"<div class="title"><h1>{title}</h1><p id="status" data-status="{status}">{status}</p></div>"#
    )?;
    if let Some(error) = &outcome.error {
        writeln!(out, r#"<pre id="error">{}</pre>"#, Html(error))?;
    }
    writeln!(out, r#"<dl id="facts">"#)?;
    for (label, value) in &outcome.facts {
        writeln!(out, "<div><dt>{}</dt><dd>{}</dd></div>", Html(label), Html(value))?;
    }
    writeln!(out, "</dl></header>")
}

fn write_data(out: &mut impl Write, report: &Report) -> io::Result<()> {
    let end = report.events.kept().map(|event| event.ticks).fold(report.last_row_ticks, u64::max);
    let data = Data {
        tick_exponent: report.tick_exponent,
        end: end.to_string(),
        rows: report.rows,
        signals_left_out: report.signals_left_out,
        signals: Streamed(report.signals.iter().zip(&report.series).map(SignalData::new)),
        event_count: report.events.total(),
        event_kinds: report.events.kinds().into_iter().map(|(side, name)| (side_name(side), name)).collect(),
        events: Streamed(report.events.kept().map(EventData::new)),
        exchanges: report.exchanges.shown().iter().map(ExchangeData::new).collect(),
        slides: report
            .slides
            .iter()
            .map(|(boundary, from, to)| (&**boundary, from.to_string(), to.map(|to| to.to_string())))
            .collect(),
    };
    script_json(out, &data)
}

/// A JSON array whose items are made one at a time, so that writing takes little memory of its own.
struct Streamed<Items>(Items);

impl<Items: Iterator<Item: Serialize> + Clone> Serialize for Streamed<Items> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Data<'a, Signals, Events> {
    tick_exponent: i32,
    end: String,
    rows: u64,
    signals_left_out: usize,
    signals: Signals,
    event_count: u64,
    event_kinds: Vec<(&'static str, &'a str)>,
    events: Events,
    exchanges: Vec<ExchangeData<'a>>,
    slides: Vec<(&'a str, String, Option<String>)>,
}

#[derive(Serialize)]
struct SignalData<'a> {
    name: &'a str,
    unit: &'a str,
    held: bool,
    thinned: bool,
    /// Base 64 of each point's `u64` ticks and `f64` value, little-endian. JSON has no NaN or infinity.
    points: String,
}

impl<'a> SignalData<'a> {
    fn new((signal, series): (&'a Signal, &Series)) -> Self {
        let words: Vec<_> = series
            .finished()
            .into_iter()
            .map(|point| [point.ticks.to_le_bytes(), point.value.to_le_bytes()])
            .collect();
        Self {
            name: &signal.name,
            unit: &signal.unit,
            held: signal.held,
            thinned: series.is_thinned(),
            points: base64(words.as_flattened().as_flattened()),
        }
    }
}

/// Index, tag, kind and value. An array, since the names of fields would double the size of the events.
#[derive(Serialize)]
struct EventData(u64, TagData, u32, Option<String>);

impl EventData {
    fn new(event: &Event) -> Self {
        // Unlike `Display`, `Debug` gives very large and very small numbers an exponent.
        let value = event.value.map(|value| format!("{value:?}").trim_end_matches(".0").to_owned());
        Self(event.index, TagData::new((event.ticks, event.microstep)), event.kind, value)
    }
}

#[derive(Serialize)]
struct TagData(String, u32);

impl TagData {
    fn new((ticks, microstep): (u64, u32)) -> Self {
        Self(ticks.to_string(), microstep)
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ExchangeData<'a> {
    number: u64,
    now: Option<TagData>,
    until: Option<TagData>,
    answer: &'static str,
    at: TagData,
    events: &'a [String],
    events_left_out: usize,
}

impl<'a> ExchangeData<'a> {
    fn new(Shown { number, exchange, events_left_out }: &'a Shown) -> Self {
        Self {
            number: *number,
            now: exchange.now.map(TagData::new),
            until: exchange.until.map(TagData::new),
            answer: match exchange.answer {
                Answer::Reached => "Reached",
                Answer::StateEvent => "StateEvent",
                Answer::Stopped => "Stopped",
            },
            at: TagData::new(exchange.at),
            events: &exchange.events,
            events_left_out: *events_left_out,
        }
    }
}

fn side_name(side: Side) -> &'static str {
    match side {
        Side::Discrete => "discrete",
        Side::Continuous => "continuous",
    }
}
