//! One side's run, from what was asked for to its summary.

use std::path::PathBuf;

use hybridge_continuous::Simulator;
use hybridge_discrete::Kernel;
use hybridge_dsi::SyncMode;
use hybridge_model::Overrides;
use hybridge_protocol::{ContinuousLink, DiscreteLink, Failure, Interrupt, Link, Side, Work};
use hybridge_results::journal::Origin;
use hybridge_results::{Folder, Pacing, Recorder, Summary};
use hybridge_transport::Pacer;

use crate::difference::Compare;
use crate::playback::{Peer, Playback};
use crate::sides::{self, SideOptions};
use crate::supervised::Supervised;

/// What a user asks of a run, besides its model.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Parameters and the stop time, in place of the model's.
    pub overrides: Overrides,
    /// The mode of synchronization, which only the discrete side chooses.
    pub sync: Option<SyncMode>,
    /// The folder for the results, if any are wanted.
    pub out: Option<PathBuf>,
    /// Whether the results include waveforms.
    pub wants_waves: bool,
    /// The simulated seconds in each second, for a paced run.
    pub realtime: Option<f64>,
    /// The journal of the run to resume.
    pub resume: Option<PathBuf>,
}

/// One side's run. Load the model with its [`overrides`](Self::overrides), [open the
/// results](Self::open_results), and run the side.
pub struct Job {
    request: Request,
    options: SideOptions,
    origin: Origin,
    pacer: Option<Pacer>,
    /// The run that is being resumed.
    playback: Option<Playback>,
    interrupt: Interrupt,
    supervised: Option<Supervised>,
}

impl Job {
    /// A resumed run takes its mode and its stop time from the journal.
    pub fn new(
        side: Side,
        mut request: Request,
        interrupt: Interrupt,
        supervised: Option<Supervised>,
    ) -> Result<Self, Failure> {
        let playback = request.resume.as_deref().map(Playback::open).transpose()?;
        let mut options = SideOptions {
            mode: request.sync.unwrap_or_default(),
            records: request.out.is_some(),
            is_paced: request.realtime.is_some(),
            repeats_format_1: false,
        };
        if let Some(playback) = &playback {
            options = playback.side_options(side, options.records)?;
            request.overrides.stop = request.overrides.stop.or(playback.origin().stop);
        }
        let mut origin = Origin::default();
        origin.sync = (side == Side::Discrete).then(|| options.mode.name().to_owned());
        origin.stop.clone_from(&request.overrides.stop);
        origin.is_continuous = side == Side::Continuous;
        origin.is_paced = options.is_paced;
        origin.is_format_1 = options.repeats_format_1;
        let pacer = request.realtime.map(Pacer::new);
        Ok(Self { request, options, origin, pacer, playback, interrupt, supervised })
    }

    /// What to load the model with.
    pub fn overrides(&self) -> &Overrides {
        &self.request.overrides
    }

    /// Fails now, and not after the run, if the results cannot be written.
    pub fn open_results(&self) -> Result<Recorder, Failure> {
        let Request { out: Some(out), wants_waves, resume, .. } = &self.request else {
            return Ok(Recorder::default());
        };
        let folder = Folder::open(out)?;
        match resume {
            Some(journal) => Recorder::resuming(folder, &self.origin, *wants_waves, journal),
            None => Ok(Recorder::writing(folder, &self.origin, *wants_waves)),
        }
    }

    /// Runs a controller against the plant that `meet` links it to.
    pub fn run_discrete(
        &self,
        kernel: Kernel,
        mut recorder: Recorder,
        meet: impl FnOnce() -> Result<DiscreteLink<'static>, Failure>,
    ) -> Summary {
        let outcome = self.open_link(meet).and_then(|mut link| {
            if let Some(pacer) = &self.pacer {
                link = pacer.pace_discrete(link);
            }
            sides::run_discrete(kernel, link, &mut recorder, self.options, &self.interrupt)
        });
        self.finish(recorder, outcome)
    }

    /// Runs a plant against the controller that `meet` links it to.
    pub fn run_continuous(
        &self,
        simulator: Simulator,
        mut recorder: Recorder,
        meet: impl FnOnce() -> Result<ContinuousLink<'static>, Failure>,
    ) -> Summary {
        let outcome = self.open_link(meet).and_then(|mut link| {
            if let Some(pacer) = &self.pacer {
                link = pacer.pace_continuous(link);
            }
            sides::run_continuous(simulator, link, &mut recorder, self.options, &self.interrupt)
        });
        self.finish(recorder, outcome)
    }

    fn open_link<Out: Compare, In: Compare>(
        &self,
        meet: impl FnOnce() -> Result<Box<dyn Link<Out, In>>, Failure>,
    ) -> Result<Box<dyn Link<Out, In>>, Failure> {
        if let Some(supervised) = &self.supervised {
            supervised.report_ready();
        }
        let link = meet()?;
        Ok(match (&self.playback, &self.supervised) {
            (None, _) => link,
            // A supervisor gives the journal to both sides, which spares them the round trips of the past.
            (Some(playback), Some(_)) => playback.link(Peer::HasJournal(link)),
            (Some(playback), None) => playback.link(Peer::TakesPart(link)),
        })
    }

    fn finish(&self, recorder: Recorder, outcome: Result<Work, Failure>) -> Summary {
        let mut failure = outcome.err();
        if let Some(supervised) = &self.supervised {
            failure = failure.map(|failure| supervised.explain(failure));
        }
        let pacing = self.pacer.as_ref().map(|pacer| {
            let overruns = pacer.overruns();
            Pacing {
                factor: pacer.factor(),
                overruns: overruns.count,
                worst_overrun_seconds: overruns.worst.as_secs_f64(),
            }
        });
        recorder.finish(failure, pacing)
    }
}
