//! `hybridge run`: starts a process for each half, and sees to it that neither outlives the run.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use hybridge_protocol::{ErrorKind, Failure, Interrupt, Side};
use hybridge_results::journal::Reader;
use tempfile::TempDir;
use tracing::subscriber::NoSubscriber;

use crate::args::{OutputFlags, Timeouts, Transport, WholeFlags, joined};
use crate::sides::Job;
use crate::signals::{PEER_HAS_ENDED, interrupt_on_signal};
use crate::{Outcome, exit, recording, terminal};

const SOCKET: &str = "link";
/// All that the private folder holds.
pub(crate) const PRIVATE_FILES: [&str; 1] = [SOCKET];
/// A Unix socket's path must be shorter than about a hundred bytes.
const LONGEST_TEMP_PATH: usize = 64;
/// How long a child gets to notice by itself that the other has ended, before it is told.
const NOTICE: Duration = Duration::from_millis(500);
/// How long it then gets to write its results, before it is killed.
const GRACE: Duration = Duration::from_secs(3);
/// The children are looked at this often at most, and more often in a short run.
const LONGEST_NAP: Duration = Duration::from_millis(10);

pub(crate) fn run(model_path: &Path, flags: &WholeFlags, verbosity: u8) -> Outcome {
    let children = Children::default();
    let doomed = children.clone();
    let interrupt = interrupt_on_signal(move || doomed.kill())?;
    let mut flags = flags.clone();
    let name = crate::examples::model_name(model_path);
    flags.run.output.out.get_or_insert_with(|| recording::default_folder(&name));
    let job = Job::new(Side::Discrete, &flags.run, flags.sync, interrupt.clone())?;
    let model = job.open(model_path)?;
    if flags.transport == Transport::Inproc {
        return job.in_process(&model);
    }
    // Each child gives the warnings about its own half.
    tracing::subscriber::with_default(NoSubscriber::default(), || model.whole().map(drop))?;
    drop((job, model));

    let folder = private_folder()?;
    let ended =
        children.start(model_path, &flags, folder.path(), verbosity).map(|()| children.wait(&interrupt));
    children.kill();
    let [continuous, discrete] = ended?;
    if let Some(signal) = continuous.and_then(|status| status.signal()) {
        terminal::complain(&format_args!("the continuous side's process was ended by signal {signal}"));
    }
    match (discrete.and_then(|status| status.code()), continuous.and_then(|status| status.code())) {
        (Some(code), Some(other)) if (code, other) == (exit::PEER.into(), exit::REFUSED.into()) => {
            Ok(exit::REFUSED)
        }
        (Some(code), _) => Ok(code as u8),
        (None, _) => salvage(&name, &flags.run.output, discrete, &interrupt),
    }
}

/// The discrete side writes the results. If it has died or frozen, they are made from its journal.
fn salvage(name: &str, output: &OutputFlags, status: Option<ExitStatus>, interrupt: &Interrupt) -> Outcome {
    let how = status
        .and_then(|status| status.signal())
        .map_or("stopped answering".to_owned(), |signal| format!("was ended by signal {signal}"));
    let lost = Failure::new(ErrorKind::Peer, format!("lost the discrete side `{name}`: its process {how}"));
    let cause = interrupt.check().err().unwrap_or(lost);
    // A journal beside a summary is that of an earlier run, or of one that was complete.
    let unfinished = output.folder().filter(|folder| !folder.join("summary.json").exists());
    let Some(Ok(mut journal)) = unfinished.map(|folder| Reader::open(&folder.join("run.journal"))) else {
        return Err(cause);
    };
    let mut summary = recording::rebuild(&mut journal, output, cause)?;
    let agreed = summary.resolution.decimal(summary.end);
    summary
        .failure
        .iter_mut()
        .for_each(|failure| failure.message += &format!(". The last agreed time is {agreed} s"));
    recording::conclude(name, output, &summary)
}

/// A folder that only this user can enter, which closes the link to all others.
fn private_folder() -> Result<TempDir, Failure> {
    let make = |parent: &Path| {
        tempfile::Builder::new()
            .prefix("hybridge-")
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir_in(parent)
    };
    let usual = Some(env::temp_dir())
        .filter(|path| path.to_str().is_some_and(|path| path.len() <= LONGEST_TEMP_PATH));
    let folder = usual.and_then(|path| make(&path).ok()).map_or_else(|| make(Path::new("/tmp")), Ok);
    folder.map_err(|error| {
        Failure::new(ErrorKind::Peer, format!("cannot make a temporary folder for the link: {error}"))
    })
}

/// The continuous child, and then the discrete one.
#[derive(Clone, Default)]
struct Children(Arc<Mutex<Vec<Child>>>);

impl Children {
    fn lock(&self) -> std::sync::MutexGuard<'_, Vec<Child>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start(&self, model: &Path, flags: &WholeFlags, folder: &Path, verbosity: u8) -> Result<(), Failure> {
        let address = match flags.transport {
            Transport::Shm => joined("shm:", folder.file_name().unwrap_or_default()),
            Transport::Grpc | Transport::Inproc => joined("unix:", folder.join(SOCKET)),
        };
        let Timeouts { peer_timeout, connect_timeout } = flags.timeouts;
        let mut shared: Vec<OsString> = flags.run.model.to_args().collect();
        shared.push(format!("--peer-timeout={}", peer_timeout.as_secs_f64()).into());
        shared.push(format!("--connect-timeout={}", connect_timeout.as_secs_f64()).into());
        shared.push(joined("--supervised=", folder));
        shared.extend(flags.run.resume.iter().map(|journal| joined("--resume=", journal)));
        shared.extend((0..verbosity).map(|_| "-v".into()));

        let continuous = vec![joined("--listen=", &address), "--quiet".into()];
        let mut discrete = vec![joined("--connect=", &address)];
        discrete.extend(flags.run.output.to_args());
        discrete.extend(flags.sync.sync.map(|mode| joined("--sync=", mode.name())));
        discrete.extend(flags.run.realtime.map(|factor| format!("--realtime={factor}").into()));
        for (side, own) in [(Side::Continuous, continuous), (Side::Discrete, discrete)] {
            let child = env::current_exe().and_then(|program| {
                Command::new(program)
                    .arg(side.to_string())
                    .args(own)
                    .args(&shared)
                    .arg("--")
                    .arg(model)
                    .stdin(Stdio::piped())
                    .spawn()
            });
            self.lock().push(child.map_err(|error| {
                Failure::new(ErrorKind::Peer, format!("cannot start the {side} side: {error}"))
            })?);
        }
        Ok(())
    }

    /// Waits for both to end. One that has not, long after the other or after an interrupt, is `None`.
    fn wait(&self, interrupt: &Interrupt) -> [Option<ExitStatus>; 2] {
        let (began, mut ending) = (Instant::now(), None);
        loop {
            let mut children = self.lock();
            let statuses = [0, 1].map(|place| children[place].try_wait().ok().flatten());
            let is_interrupted = interrupt.check().is_err();
            // After a completed run the discrete side may take its time over the report.
            let is_ending = is_interrupted
                || statuses[1].is_some()
                || statuses[0].is_some_and(|status| !status.success());
            let waited = is_ending.then(|| ending.get_or_insert_with(Instant::now).elapsed());
            if statuses.iter().all(Option::is_some) || waited > Some(NOTICE + GRACE) {
                return statuses;
            }
            if is_interrupted || waited > Some(NOTICE) {
                for mut input in
                    children.iter_mut().filter_map(|child| child.stdin.take()).filter(|_| !is_interrupted)
                {
                    let _ = input.write_all(&[PEER_HAS_ENDED]);
                }
            }
            drop(children);
            thread::sleep((began.elapsed() / 50).clamp(Duration::from_micros(250), LONGEST_NAP));
        }
    }

    fn kill(&self) {
        for child in self.lock().iter_mut() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}
