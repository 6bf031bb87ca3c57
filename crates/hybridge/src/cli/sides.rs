//! Running one side of a model, or both in this process.

use hybridge_continuous::Simulator;
use hybridge_csi::Server;
use hybridge_discrete::Kernel;
use hybridge_dsi::{DiscreteSimulator, SyncMode};
use hybridge_model::Model;
use hybridge_protocol::{ContinuousLink, DiscreteLink, Failure, Interrupt, Observer, Side, Work};
use hybridge_results::Summary;
use hybridge_results::journal::Origin;
use hybridge_transport::{Address, Listener, Options, Pacer};

use crate::args::{LinkFlags, RunFlags, SideArgs, SyncFlag};
use crate::playback::{Past, Playback};
use crate::signals::{Tether, interrupt_on_signal};
use crate::{Outcome, exit_code, fmu, recording, terminal};

/// What decides which messages a side sends, besides its model.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Manner {
    pub(crate) mode: SyncMode,
    /// Whether it needs traces for itself.
    pub(crate) records: bool,
    pub(crate) is_paced: bool,
}

pub(crate) fn run_discrete(
    kernel: &mut Kernel,
    link: DiscreteLink<'_>,
    observer: impl Observer,
    manner: Manner,
    interrupt: &Interrupt,
) -> Result<Work, Failure> {
    let mut hello = kernel.hello();
    hello.wants_traces = manner.records;
    let mut session = hybridge_dsi::Session::open(link, hello, observer, interrupt.clone())?;
    if manner.is_paced {
        session.visit_rows();
    }
    hybridge_dsi::run(kernel, &mut session, manner.mode)
}

pub(crate) fn run_continuous(
    simulator: Simulator,
    link: ContinuousLink<'_>,
    observer: impl Observer,
    manner: Manner,
    interrupt: &Interrupt,
) -> Result<Work, Failure> {
    let mut server = Server::new(simulator, hybridge_csi::Session::new(link, observer, interrupt.clone()));
    if manner.records {
        server.record();
    }
    if manner.is_paced {
        server.stop_at_rows();
    }
    hybridge_csi::serve(server)
}

/// One side's run, between its flags and its link.
pub(crate) struct Job {
    flags: RunFlags,
    manner: Manner,
    origin: Origin,
    pacer: Option<Pacer>,
    /// The run that is being resumed.
    playback: Option<Playback>,
    interrupt: Interrupt,
    tether: Option<Tether>,
    hang_up: Option<Interrupt>,
}

impl Job {
    pub(crate) fn new(
        side: Side,
        flags: &RunFlags,
        sync: SyncFlag,
        interrupt: Interrupt,
    ) -> Result<Self, Failure> {
        let (mut flags, mut origin) = (flags.clone(), Origin::default());
        let playback = flags.resume.as_deref().map(Playback::open).transpose()?;
        let mut manner = Manner {
            mode: sync.sync.unwrap_or_default(),
            records: flags.output.folder().is_some(),
            is_paced: flags.realtime.is_some(),
        };
        if let Some(playback) = &playback {
            manner = playback.manner(side, manner.records)?;
            flags.model.stop = flags.model.stop.or(playback.origin().stop);
        }
        origin.sync = (side == Side::Discrete).then(|| manner.mode.name().to_owned());
        (origin.stop, origin.is_continuous, origin.is_paced) =
            (flags.model.stop.clone(), side == Side::Continuous, manner.is_paced);
        Ok(Self {
            pacer: flags.realtime.map(Pacer::new),
            flags,
            manner,
            origin,
            playback,
            interrupt,
            tether: None,
            hang_up: None,
        })
    }

    fn of_side(side: Side, args: &SideArgs, sync: SyncFlag) -> Result<Self, Failure> {
        let mut job = Self::new(side, &args.run, sync, interrupt_on_signal(|| ())?)?;
        job.tether = args.supervised.clone().map(|folder| Tether::watch(folder, &job.interrupt));
        Ok(job)
    }

    pub(crate) fn open(&self, path: &std::path::Path) -> Result<Model, Failure> {
        crate::examples::open(path, &self.flags.model.overrides())
    }

    /// Both halves on this thread.
    pub(crate) fn in_process(self, model: &Model) -> Outcome {
        let (kernel, simulator) = model.whole()?;
        fmu::contain(model, &self.interrupt);
        let link = hybridge::link_to(simulator, &self.interrupt);
        let summary = self.discrete(kernel, |_| Ok(link))?;
        recording::conclude(model.name(), &self.flags.output, &summary)
    }

    fn discrete(
        &self,
        mut kernel: Kernel,
        meet: impl FnOnce(&Self) -> Result<DiscreteLink<'static>, Failure>,
    ) -> Result<Summary, Failure> {
        self.record(|recorder| {
            let mut link = meet(self)?;
            if let Some(playback) = &self.playback {
                link = Box::new(playback.link(self.past(link)));
            }
            if let Some(pacer) = &self.pacer {
                link = pacer.pace_discrete(link);
            }
            run_discrete(&mut kernel, link, recorder, self.manner, &self.interrupt)
        })
    }

    fn continuous(
        &self,
        simulator: Simulator,
        meet: impl FnOnce(&Self) -> Result<ContinuousLink<'static>, Failure>,
    ) -> Result<Summary, Failure> {
        self.record(|recorder| {
            let mut link = meet(self)?;
            if let Some(playback) = &self.playback {
                link = Box::new(playback.link(self.past(link)));
            }
            if let Some(pacer) = &self.pacer {
                link = pacer.pace_continuous(link);
            }
            run_continuous(simulator, link, recorder, self.manner, &self.interrupt)
        })
    }

    /// Under `run` both sides have the journal, so each can go through the past by itself, with no round trips.
    fn past<L>(&self, link: L) -> Past<L> {
        if self.tether.is_some() { Past::Skipped(link) } else { Past::Repeated(link) }
    }

    fn record(
        &self,
        run: impl FnOnce(&mut hybridge_results::Recorder) -> Result<Work, Failure>,
    ) -> Result<Summary, Failure> {
        let output = &self.flags.output;
        let explain = |failure| self.tether.iter().fold(failure, |failure, tether| tether.explain(failure));
        let summary = recording::record(
            output,
            recording::recorder(output, &self.origin)?,
            self.pacer.as_ref(),
            |recorder| run(recorder).map_err(explain),
        );
        if let Some(playback) = &self.playback {
            playback.restore_unless_passed(output, &summary)?;
        }
        Ok(summary)
    }

    /// Listens or dials, as the flags say.
    fn meet<L>(
        &self,
        flags: &LinkFlags,
        dial: fn(&Address, &Options) -> Result<L, Failure>,
        serve: fn(Listener) -> Result<L, Failure>,
    ) -> Result<L, Failure> {
        let mut options = flags.options.to_options(&self.interrupt);
        options.hang_up.clone_from(&self.hang_up);
        match (&flags.listen, &flags.connect) {
            (Some(address), _) if self.tether.is_some() => serve(Listener::bind(address, &options)?),
            (Some(address), _) => serve(listen(address, &options)?),
            (None, Some(address)) => dial(address, &options),
            (None, None) => unreachable!("clap requires one of the two"),
        }
    }
}

/// Takes an address, and says so in the first line of standard output.
pub(crate) fn listen(address: &Address, options: &Options) -> Result<Listener, Failure> {
    let listener = Listener::bind(address, options)?;
    terminal::print(&format!("listening on {}\n", listener.address())).map(|()| listener)
}

pub(crate) fn discrete(args: &SideArgs, sync: SyncFlag) -> Outcome {
    let job = Job::of_side(Side::Discrete, args, sync)?;
    let model = job.open(&args.model)?;
    let meet =
        |job: &Job| job.meet(&args.link, hybridge_transport::connect_as_discrete, Listener::into_discrete);
    recording::conclude(model.name(), &args.run.output, &job.discrete(model.discrete()?, meet)?)
}

pub(crate) fn continuous(args: &SideArgs) -> Outcome {
    let mut job = Job::of_side(Side::Continuous, args, SyncFlag::default())?;
    let model = job.open(&args.model)?;
    let (name, simulator, mut has_met) = (model.name().to_owned(), model.continuous()?, false);
    job.hang_up = fmu::contain(&model, &job.interrupt);
    drop(model);
    let summary = job.continuous(simulator, |job| {
        job.meet(&args.link, hybridge_transport::connect_as_continuous, Listener::into_continuous)
            .inspect(|_| has_met = true)
    })?;
    // Under `run`, the discrete side speaks for both.
    if job.tether.is_some() && has_met {
        return Ok(summary.failure.as_ref().map_or(0, exit_code));
    }
    recording::conclude(&name, &args.run.output, &summary)
}
