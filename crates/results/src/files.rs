//! Turns final rows and events into the content of each file, and writes it in batches.

use hybridge_protocol::{
    Advance, Answer, Direction, Event, Failure, Port, PortKind, Reason, Side, Tag, Terms, ValueType,
};
use hybridge_report::{Exchange, Report, Signal};

use crate::Summary;
use crate::folder::ResultFile;
use crate::journal::{self, Recorded};
use crate::rows::Sink;
use crate::store::Store;
use crate::tables::Tables;
use crate::vcd::Waves;

/// The files are written when one has this much waiting.
const BATCH_BYTES: usize = 1 << 16;

#[derive(Debug)]
pub(crate) struct Files {
    pub(crate) store: Store,
    journal: journal::Writer,
    tables: Tables,
    waves: Option<Waves>,
    report: Report,
    /// Each side's output events, discrete first.
    events: [Vec<Port>; 2],
}

impl Files {
    pub(crate) fn new(store: Store, journal: journal::Writer, terms: &Terms, wants_waves: bool) -> Self {
        let Terms { discrete, continuous, .. } = terms;
        let outputs = |ports, kind| Port::select(ports, Direction::Output, kind).cloned();
        let mut signals = Vec::new();
        for (side, ports) in [(Side::Continuous, &continuous.ports), (Side::Discrete, &discrete.ports)] {
            signals.extend(outputs(ports, PortKind::Signal).map(|port| (side, port)));
        }
        let events =
            [&discrete.ports, &continuous.ports].map(|ports| outputs(ports, PortKind::Event).collect());
        let plotted = signals.iter().map(|(side, port)| Signal {
            name: port.name.clone(),
            unit: port.unit.clone(),
            held: *side == Side::Discrete || port.value_type != ValueType::Real,
        });
        let title = if discrete.name == continuous.name {
            discrete.name.clone()
        } else {
            format!("{} and {}", discrete.name, continuous.name)
        };
        let resolution = terms.resolution();
        Self {
            store,
            journal,
            tables: Tables::new(resolution, &signals, &events),
            waves: wants_waves.then(|| Waves::new(resolution, &signals, &events)),
            report: Report::new(&title, -(resolution.ticks_per_second().ilog10() as i32), plotted.collect()),
            events,
        }
    }

    #[inline]
    pub(crate) fn message(&mut self, message: &impl Recorded) -> Result<(), Failure> {
        self.journal.write(message);
        if self.journal.frames.len() >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }

    pub(crate) fn exchange(&mut self, advance: &Advance, answer: &Answer) {
        if !self.report.wants_exchanges() {
            return;
        }
        let pair = |tag: Tag| (tag.ticks, tag.microstep);
        let names = &self.events[Side::Continuous as usize];
        self.report.exchange(Exchange {
            now: advance.now.map(pair),
            until: advance.until.map(pair),
            answer: match answer.reason {
                Reason::Reached => hybridge_report::Answer::Reached,
                Reason::StateEvent => hybridge_report::Answer::StateEvent,
                Reason::Stopped => hybridge_report::Answer::Stopped,
            },
            at: pair(answer.tag),
            events: answer.events.iter().map(|event| names[event.port as usize].name.clone()).collect(),
        });
    }

    /// Writes all that is waiting. The journal goes first, so no table ever has a row that the journal lacks.
    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        self.journal.end_frame();
        let mut waiting = vec![
            (ResultFile::Journal, &mut self.journal.frames),
            (ResultFile::Events, &mut self.tables.events),
            (ResultFile::Signals, &mut self.tables.signals),
        ];
        waiting.extend(self.waves.as_mut().map(|waves| (ResultFile::Waves, &mut waves.text)));
        let batch: Vec<_> = waiting.iter().map(|(file, bytes)| (*file, bytes.as_slice())).collect();
        let outcome = self.store.append(&batch);
        for (_, bytes) in waiting {
            bytes.clear();
        }
        outcome
    }

    pub(crate) fn write_report(&mut self, summary: &Summary) -> Result<(), Failure> {
        for slide in &summary.slides {
            self.report.slide(&slide.boundary, slide.from, slide.to);
        }
        let mut page = Vec::new();
        self.report.write(&summary.outcome(), &mut page).expect("memory takes every write");
        self.store.write_whole(ResultFile::Report, &page)
    }

    pub(crate) fn write_summary(&mut self, summary: &Summary) -> Result<(), Failure> {
        self.store.write_whole(ResultFile::Summary, summary.to_json().as_bytes())
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<(), Failure> {
        let waves = self.waves.as_ref().map_or(0, |waves| waves.text.len());
        let longest = self.tables.signals.len().max(self.tables.events.len()).max(waves);
        if longest >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }
}

impl Sink for Files {
    #[inline]
    fn row(&mut self, tag: Tag, values: &[f64]) -> Result<(), Failure> {
        self.report.row(tag.ticks, tag.microstep, values);
        self.tables.row(tag, values);
        if let Some(waves) = &mut self.waves {
            waves.row(tag.ticks, values);
        }
        self.flush_if_full()
    }

    fn event(&mut self, tag: Tag, side: Side, event: Event) -> Result<(), Failure> {
        let index = event.port as usize;
        let port = &self.events[side as usize][index];
        let value = (port.value_type != ValueType::None).then_some(event.value);
        let shown_side = match side {
            Side::Discrete => hybridge_report::Side::Discrete,
            Side::Continuous => hybridge_report::Side::Continuous,
        };
        self.report.event(tag.ticks, tag.microstep, shown_side, &port.name, value);
        self.tables.event(tag, side, index, value);
        if let Some(waves) = &mut self.waves {
            waves.event(tag.ticks, side, index, event.value);
        }
        self.flush_if_full()
    }
}
