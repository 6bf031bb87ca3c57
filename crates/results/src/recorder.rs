//! Observes a run, and writes its files.

use std::io::Write;
use std::time::{Duration, Instant};

use hybridge_protocol::{
    Advance, Answer, ContinuousHello, ContinuousMessage, Direction, DiscreteHello, DiscreteMessage,
    ErrorKind, Event, Failure, Observer, Port, PortKind, Reason, Resolution, Side, Tag, Terms, ValueType,
};
use hybridge_report::{Exchange, Report, Signal};

use crate::folder::{Folder, REPORT, SUMMARY};
use crate::journal::{self, Origin};
use crate::rows::{Rows, Sink};
use crate::tables::Tables;
use crate::tally::{Progress, Tally};
use crate::vcd::Waves;
use crate::{Pacing, Summary};

/// While messages come, the files are at most this far behind the run.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);

/// Counts what happens in a run, and writes its results if it has a folder for them.
#[derive(Debug, Default)]
pub struct Recorder {
    tally: Tally,
    began: Option<Instant>,
    target: Option<Box<Target>>,
}

#[derive(Debug)]
struct Target {
    folder: Folder,
    wants_waves: bool,
    journal: journal::Writer,
    /// Made when the plant first speaks after the handshake, so that a refused run leaves older results alone.
    files: Option<(Rows, Files)>,
    /// The last `Advance`, for as long as it is needed.
    advance: Advance,
    flushed: Instant,
    is_broken: bool,
}

impl Recorder {
    /// A recorder that writes to a folder, with `signals.vcd` if `wants_waves`.
    pub fn writing(folder: Folder, origin: &Origin, wants_waves: bool) -> Self {
        let (journal, advance) = (journal::Writer::new(origin), Advance::default());
        let target = Target {
            folder,
            wants_waves,
            journal,
            files: None,
            advance,
            flushed: Instant::now(),
            is_broken: false,
        };
        Self { target: Some(Box::new(target)), ..Self::default() }
    }

    /// Whether it writes results, and so needs traces.
    pub fn is_writing(&self) -> bool {
        self.target.is_some()
    }

    /// How far the run has got.
    pub fn progress(&self) -> Progress {
        self.tally.progress.clone()
    }

    /// Completes the files. If that fails and the run did not, the summary holds that failure.
    pub fn finish(self, failure: Option<Failure>, pacing: Option<Pacing>) -> Summary {
        let wall = self.began.map(|began| began.elapsed()).unwrap_or_default();
        let mut summary = Summary::new(&self.tally, failure, wall, pacing);
        let is_refused = summary.failure.as_ref().is_some_and(|failure| failure.kind == ErrorKind::Refused);
        if let Some(target) = self.target.filter(|target| target.files.is_some() || !is_refused) {
            target.finish(self.tally.terms, &mut summary);
        }
        summary
    }
}

impl Observer for Recorder {
    #[inline]
    fn discrete(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        self.tally.discrete(message);
        self.target.as_mut().map_or(Ok(()), |target| target.unless_broken(|target| target.discrete(message)))
    }

    #[inline]
    fn continuous(&mut self, message: &ContinuousMessage) -> Result<(), Failure> {
        self.tally.continuous(message);
        self.began.get_or_insert_with(Instant::now);
        let terms = self.tally.terms.as_ref();
        self.target
            .as_mut()
            .map_or(Ok(()), |target| target.unless_broken(|target| target.continuous(message, terms)))
    }
}

impl Target {
    /// After a failed write nothing more is appended, which would leave a gap.
    fn unless_broken(&mut self, write: impl FnOnce(&mut Self) -> Result<(), Failure>) -> Result<(), Failure> {
        if self.is_broken { Ok(()) } else { write(self).inspect_err(|_| self.is_broken = true) }
    }

    fn discrete(&mut self, message: &DiscreteMessage) -> Result<(), Failure> {
        self.journal.write(message)?;
        match (message, &mut self.files) {
            (DiscreteMessage::Advance(advance), Some((rows, files))) => {
                (self.advance.now, self.advance.until) = (advance.now, advance.until);
                rows.advance(advance, files)?;
                if self.flushed.elapsed() >= FLUSH_INTERVAL { self.flush() } else { Ok(()) }
            }
            (DiscreteMessage::Advance(advance), None) => {
                self.advance = advance.clone();
                Ok(())
            }
            (DiscreteMessage::Finish(finish), Some((rows, files))) => {
                rows.confirm(finish.now, &finish.writes, files)
            }
            _ => Ok(()),
        }
    }

    fn continuous(&mut self, message: &ContinuousMessage, terms: Option<&Terms>) -> Result<(), Failure> {
        self.journal.write(message)?;
        if let (ContinuousMessage::Answer(_), None, Some(terms)) = (message, &self.files, terms) {
            self.create(terms)?;
        }
        match (message, &mut self.files) {
            (ContinuousMessage::Trace(trace), Some((rows, files))) => rows.trace(trace, files),
            (ContinuousMessage::Answer(answer), Some((rows, files))) => {
                files.exchange(&self.advance, answer);
                rows.answer(answer, files)
            }
            _ => Ok(()),
        }
    }

    fn create(&mut self, terms: &Terms) -> Result<(), Failure> {
        self.folder.clear()?;
        self.journal.create(&self.folder)?;
        let (rows, files) = self
            .files
            .insert((Rows::new(terms.clone()), Files::create(&self.folder, terms, self.wants_waves)?));
        rows.advance(&self.advance, files)?;
        self.flush()
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.flushed = Instant::now();
        let Some((_, Files { tables, waves, .. })) = &mut self.files else { return Ok(()) };
        self.journal.flush()?;
        tables.flush()?;
        waves.as_mut().map_or(Ok(()), Waves::flush)
    }

    /// Tries each file whatever became of the others, and the summary last, so that it can tell of them.
    fn finish(mut self, terms: Option<Terms>, summary: &mut Summary) {
        let failed_at = summary.failure.as_ref().and_then(|failure| failure.tag);
        let closed = self.unless_broken(|target| {
            if target.files.is_none() {
                target.create(&terms.unwrap_or_else(no_terms))?;
            }
            target.files.as_mut().map_or(Ok(()), |(rows, files)| rows.close(failed_at, files))?;
            target.flush()
        });
        let note = |summary: &mut Summary, outcome: Result<(), Failure>| match (outcome, &summary.failure) {
            (Err(failure), None) => summary.failure = Some(failure),
            (Err(failure), Some(first)) if first.kind != ErrorKind::Output => tracing::error!("{failure}"),
            _ => {}
        };
        note(summary, closed);
        if let Some((_, Files { report, .. })) = &self.files {
            let written = self
                .folder
                .create(REPORT)
                .and_then(|output| output.fill(|file| report.write(&summary.outcome(), file)));
            note(summary, written);
        }
        let written = self
            .folder
            .create(SUMMARY)
            .and_then(|output| output.fill(|file| file.write_all(summary.to_json().as_bytes())));
        note(summary, written);
    }
}

/// The terms of a run that ended before its handshake did.
fn no_terms() -> Terms {
    let (discrete, continuous) = (
        DiscreteHello::new("run", Resolution::default(), Vec::new()),
        ContinuousHello::new("run", 0, Vec::new()),
    );
    Terms::new(discrete, continuous).expect("two sides with no ports fit")
}

#[derive(Debug)]
struct Files {
    tables: Tables,
    waves: Option<Waves>,
    report: Report,
    /// Each side's output events, discrete first.
    events: [Vec<Port>; 2],
}

impl Files {
    fn create(folder: &Folder, terms: &Terms, wants_waves: bool) -> Result<Self, Failure> {
        let Terms { discrete, continuous, .. } = terms;
        let outputs = |ports, kind| Port::select(ports, Direction::Output, kind).cloned();
        let sides = [(Side::Continuous, &continuous.ports), (Side::Discrete, &discrete.ports)];
        let signals: Vec<(Side, Port)> = sides
            .into_iter()
            .flat_map(|(side, ports)| outputs(ports, PortKind::Signal).map(move |port| (side, port)))
            .collect();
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
        Ok(Self {
            tables: Tables::create(folder, resolution, &signals, &events)?,
            waves: wants_waves.then(|| Waves::create(folder, resolution, &signals, &events)).transpose()?,
            report: Report::new(&title, -(resolution.ticks_per_second().ilog10() as i32), plotted.collect()),
            events,
        })
    }

    fn exchange(&mut self, advance: &Advance, answer: &Answer) {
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
}

impl Sink for Files {
    #[inline]
    fn row(&mut self, tag: Tag, values: &[f64]) -> Result<(), Failure> {
        self.report.row(tag.ticks, tag.microstep, values);
        self.tables.row(tag, values)?;
        self.waves.as_mut().map_or(Ok(()), |waves| waves.row(tag.ticks, values))
    }

    fn event(&mut self, tag: Tag, side: Side, event: Event) -> Result<(), Failure> {
        let (index, port) = (event.port as usize, &self.events[side as usize][event.port as usize]);
        let value = (port.value_type != ValueType::None).then_some(event.value);
        let shown_side = if side == Side::Discrete {
            hybridge_report::Side::Discrete
        } else {
            hybridge_report::Side::Continuous
        };
        self.report.event(tag.ticks, tag.microstep, shown_side, &port.name, value);
        self.tables.event(tag, side, index, value)?;
        self.waves.as_mut().map_or(Ok(()), |waves| waves.event(tag.ticks, side, index, event.value))
    }
}
