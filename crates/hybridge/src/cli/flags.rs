//! The flags that several commands share.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use hybridge_dsi::SyncMode;
use hybridge_model::Overrides;
use hybridge_protocol::Interrupt;
use hybridge_run::Request;
use hybridge_transport::{Address, Options};

/// What changes a model.
#[derive(Clone, Debug, Default, Args)]
pub(crate) struct ModelFlags {
    /// Give a parameter another value; a part's is named as in left.area
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(crate) set: Vec<(String, String)>,
    /// The stop time, in place of the model's: a number in its time unit, or such as "10 min"
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub(crate) stop: Option<String>,
    /// The seed of uniform and normal, in place of the model's: a whole number from 0
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = seed)]
    pub(crate) seed: Option<u64>,
    /// How an FMU in place of a model file runs: model-exchange (me) or co-simulation (cs)
    #[arg(long, value_name = "NAME")]
    pub(crate) interface: Option<String>,
}

impl ModelFlags {
    pub(crate) fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        overrides.parameters.clone_from(&self.set);
        overrides.stop.clone_from(&self.stop);
        overrides.seed = self.seed;
        overrides.interface.clone_from(&self.interface);
        overrides
    }

    pub(crate) fn to_args(&self) -> impl Iterator<Item = OsString> {
        let assignments = self.set.iter().map(|(name, value)| format!("--set={name}={value}"));
        let stop = self.stop.iter().map(|stop| format!("--stop={stop}"));
        let seed = self.seed.map(|seed| format!("--seed={seed}"));
        let interface = self.interface.iter().map(|name| format!("--interface={name}"));
        assignments.chain(stop).chain(seed).chain(interface).map(Into::into)
    }
}

/// What becomes of a run's results.
#[derive(Clone, Debug, Default, Args)]
pub(crate) struct OutputFlags {
    /// The folder for the results [default for run, demo and relay: results/NAME]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Write no results, even with --out
    #[arg(long)]
    pub(crate) no_results: bool,
    /// Also write signals.vcd, for a waveform viewer
    #[arg(long, conflicts_with = "no_results")]
    pub(crate) vcd: bool,
    /// Print nothing but errors
    #[arg(short, long)]
    pub(crate) quiet: bool,
    /// Print the summary as JSON
    #[arg(long)]
    pub(crate) json: bool,
}

impl OutputFlags {
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.out.as_deref().filter(|_| !self.no_results)
    }

    /// Sends the results to `results/NAME`, unless a folder was given.
    pub(crate) fn default_to(&mut self, name: &str) {
        // The name `..` would lead out of `results`.
        let name = if name.trim_matches('.').is_empty() { "model" } else { name };
        self.out.get_or_insert_with(|| Path::new("results").join(name));
    }

    pub(crate) fn to_args(&self) -> impl Iterator<Item = OsString> {
        let switches = [("--vcd", self.vcd), ("--quiet", self.quiet), ("--json", self.json)];
        let switches = switches.into_iter().filter(|&(_, is_on)| is_on).map(|(switch, _)| switch.into());
        switches.chain(self.folder().map(|folder| joined("--out=", folder)))
    }
}

/// A flag and its value as one argument, so that no value can pass for a flag.
pub(crate) fn joined(flag: &str, value: impl AsRef<std::ffi::OsStr>) -> OsString {
    [flag.as_ref(), value.as_ref()].into_iter().collect()
}

/// The flags of every run.
#[derive(Clone, Debug, Args)]
pub(crate) struct RunFlags {
    #[command(flatten)]
    pub(crate) model: ModelFlags,
    #[command(flatten)]
    pub(crate) output: OutputFlags,
    /// Keep pace with the wall clock, or with FACTOR times it, and count the overruns
    #[arg(long, value_name = "FACTOR", num_args = 0..=1, default_missing_value = "1", value_parser = factor)]
    pub(crate) realtime: Option<f64>,
    /// Return to where the run with this journal ended, and go on
    #[arg(long, value_name = "JOURNAL", conflicts_with = "realtime")]
    pub(crate) resume: Option<PathBuf>,
}

impl RunFlags {
    pub(crate) fn to_request(&self, sync: SyncFlag) -> Request {
        Request {
            overrides: self.model.overrides(),
            sync: sync.sync,
            out: self.output.folder().map(Path::to_owned),
            wants_waves: self.output.vcd,
            realtime: self.realtime,
            resume: self.resume.clone(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Args)]
pub(crate) struct SyncFlag {
    /// How far the plant may run ahead; the results are the same [default: canonical]
    #[arg(long, value_name = "MODE")]
    #[arg(value_parser = PossibleValuesParser::new(SyncMode::ALL.iter().map(|mode| mode.name())).try_map(|name| SyncMode::named(&name).ok_or("unknown")))]
    pub(crate) sync: Option<SyncMode>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Transport {
    /// Two processes, over gRPC
    Grpc,
    /// Two processes, over shared memory
    Shm,
    /// One process
    Inproc,
}

/// The flags of a run of both halves.
#[derive(Clone, Debug, Args)]
pub(crate) struct WholeFlags {
    #[command(flatten)]
    pub(crate) run: RunFlags,
    #[command(flatten)]
    pub(crate) sync: SyncFlag,
    /// What joins the two halves
    #[arg(long, value_enum, default_value = "grpc")]
    pub(crate) transport: Transport,
    #[command(flatten)]
    pub(crate) timeouts: Timeouts,
}

/// The arguments of a run of one half.
#[derive(Clone, Debug, Args)]
pub(crate) struct SideArgs {
    /// The model file
    pub(crate) model: PathBuf,
    #[command(flatten)]
    pub(crate) link: LinkFlags,
    #[command(flatten)]
    pub(crate) run: RunFlags,
    /// The private folder of the `run` that started this process and holds its standard input
    #[arg(long, hide = true)]
    pub(crate) supervised: Option<PathBuf>,
}

/// How to meet the peer.
#[derive(Clone, Debug, Args)]
pub(crate) struct LinkFlags {
    /// Wait for the peer at HOST:PORT, unix:PATH or shm:NAME; port 0 takes a free one
    #[arg(long, value_name = "ADDR", required_unless_present = "connect", conflicts_with = "connect")]
    pub(crate) listen: Option<Address>,
    /// Dial the peer at HOST:PORT, unix:PATH or shm:NAME
    #[arg(long, value_name = "ADDR")]
    pub(crate) connect: Option<Address>,
    #[command(flatten)]
    pub(crate) options: LinkOptions,
}

#[derive(Clone, Copy, Debug, Args)]
pub(crate) struct Timeouts {
    /// Give up on a peer that shows no sign of life for this long; 0 never does, as a debugger needs
    #[arg(long, value_name = "TIME", default_value = "30 s", value_parser = duration)]
    pub(crate) peer_timeout: Duration,
    /// Keep dialling for this long
    #[arg(long, value_name = "TIME", default_value = "30 s", value_parser = duration)]
    pub(crate) connect_timeout: Duration,
}

/// Timeouts and credentials.
#[derive(Clone, Debug, Args)]
pub(crate) struct LinkOptions {
    #[command(flatten)]
    timeouts: Timeouts,
    /// This side's certificate chain, as PEM
    #[arg(long, value_name = "FILE", help_heading = "Between machines")]
    tls_cert: Option<PathBuf>,
    /// The private key of that certificate, as PEM
    #[arg(long, value_name = "FILE", help_heading = "Between machines")]
    tls_key: Option<PathBuf>,
    /// The authority that signed the peer's certificate, as PEM
    #[arg(long, value_name = "FILE", help_heading = "Between machines")]
    tls_ca: Option<PathBuf>,
    /// The name in the listener's certificate [default: the host dialled]
    #[arg(long, value_name = "NAME", help_heading = "Between machines")]
    tls_name: Option<String>,
    /// A file with the token that both sides share [default: the variable HYBRIDGE_TOKEN]
    #[arg(long, value_name = "FILE", help_heading = "Between machines")]
    token_file: Option<PathBuf>,
    /// Allow an address beyond this machine without TLS and credentials
    #[arg(long, help_heading = "Between machines")]
    insecure: bool,
}

impl Timeouts {
    pub(crate) fn to_options(self, interrupt: &Interrupt) -> Options {
        let mut options = Options::default();
        options.peer_timeout = self.peer_timeout;
        options.connect_timeout = self.connect_timeout;
        options.interrupt = interrupt.clone();
        options
    }
}

impl LinkOptions {
    pub(crate) fn to_options(&self, interrupt: &Interrupt) -> Options {
        let mut options = self.timeouts.to_options(interrupt);
        let security = &mut options.security;
        security.certificate.clone_from(&self.tls_cert);
        security.key.clone_from(&self.tls_key);
        security.authority.clone_from(&self.tls_ca);
        security.server_name.clone_from(&self.tls_name);
        security.token_file.clone_from(&self.token_file);
        security.insecure = self.insecure;
        options
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
        .ok_or("write NAME=VALUE")
}

fn seed(text: &str) -> Result<u64, &'static str> {
    text.parse().map_err(|_| "the seed is a whole number from 0, of up to 64 bits")
}

pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    hybridge_model::parse_duration(text).map_err(|_| "write seconds, or a number with a unit, such as 500ms")
}

fn factor(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|factor: &f64| *factor > 0.0 && factor.is_finite())
        .ok_or("the factor is a number above 0; with no factor, put --realtime after the model")
}
