//! Starts a process for each half, and sees to it that the run ends and that neither outlives it.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use hybridge_protocol::{ErrorKind, Failure, Side};
use hybridge_results::Summary;
use hybridge_transport::{Address, Options};
use tempfile::TempDir;

use crate::exit;
use crate::platform::{self, Channel};
use crate::salvage::Salvage;
use crate::supervised::{PEER_HAS_ENDED, READY, SOCKET, crash_note};

/// A Unix socket's path must be shorter than about a hundred bytes.
const LONGEST_TEMP_PATH: usize = 64;
/// How long a child gets to notice by itself that the other has ended, before it is told.
const NOTICE: Duration = Duration::from_millis(500);
/// How long it then gets to write its results, before it is killed.
const GRACE: Duration = Duration::from_secs(3);
/// Added to the user's timeouts, so that a link notices a fault first: its message tells more.
const LINK_HEAD_START: Duration = Duration::from_secs(1);
/// The children are looked at this often at least, and more often in a short run.
const LONGEST_NAP: Duration = Duration::from_millis(10);
/// A nap counts as no longer than this. After Ctrl-Z the children have been silent, but so was the supervisor.
const LONGEST_COUNTED_NAP: Duration = Duration::from_millis(200);

/// What joins the two children.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChildLink {
    /// gRPC over a Unix socket.
    Grpc,
    /// Shared memory.
    SharedMemory,
}

/// How a supervised run has ended.
#[derive(Debug)]
pub enum Ending {
    /// The discrete child has told the user, and this is the exit code.
    Reported(u8),
    /// The discrete child was lost, and the results have been completed from its journal.
    Salvaged(Box<Summary>),
}

/// The children of one run. Clones share them, so that another thread can [`kill`](Self::kill) them.
#[derive(Clone, Debug, Default)]
pub struct Supervisor(Arc<Mutex<Held>>);

#[derive(Debug, Default)]
struct Held {
    /// The continuous child, and then the discrete one.
    children: Vec<Process>,
    private_folder: Option<TempDir>,
}

#[derive(Debug)]
struct Process {
    child: Child,
    channel: Channel,
    /// The supervisor's times of the last heartbeat, and of the report that the model is loaded.
    heard: Duration,
    ready: Option<Duration>,
    fate: Option<Fate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fate {
    Exited(u8),
    Signalled(i32),
    /// The supervisor gave up on it.
    Frozen,
}

impl Supervisor {
    /// Runs both halves to the end. `options` has the timeouts and the interrupt, and `out` is where the discrete
    /// child writes the results.
    ///
    /// `command` makes each child's command line, from its side, the address of the link, and the private
    /// folder for [`crate::Supervised::attach`]. The continuous child listens, and the discrete one dials.
    pub fn run(
        &self,
        name: &str,
        link: ChildLink,
        options: &Options,
        out: Option<&Path>,
        command: impl Fn(Side, &Address, &Path) -> io::Result<Command>,
        complain: impl Fn(&dyn fmt::Display),
    ) -> Result<Ending, Failure> {
        let salvage = out.map(Salvage::prepare);
        let fates = self.start(link, command).map(|()| self.wait(options));
        let note = self.lock().private_folder.as_ref().and_then(|folder| crash_note(folder.path()));
        self.kill();
        let [continuous, discrete] = fates?;
        match note {
            // The discrete child has told of it.
            Some(_) if discrete == Fate::Exited(exit::PEER) => {}
            Some(note) if discrete == Fate::Exited(0) => {
                complain(&format_args!("{note}, after the run was complete"))
            }
            Some(note) => complain(&note),
            None if matches!(continuous, Fate::Exited(_)) => {}
            None => complain(&format_args!("the continuous side's process {continuous}")),
        }
        match (discrete, continuous) {
            // The plant refused before there was a link, so the controller knows only that it has no peer.
            (Fate::Exited(exit::PEER), Fate::Exited(exit::REFUSED)) => Ok(Ending::Reported(exit::REFUSED)),
            (Fate::Exited(code), _) => Ok(Ending::Reported(code)),
            _ => {
                let lost = format!("lost the discrete side `{name}`: its process {discrete}");
                let cause = options.interrupt.check().err().unwrap_or(Failure::new(ErrorKind::Peer, lost));
                let Some(salvage) = salvage else { return Err(cause) };
                salvage.complete_results(cause).map(|summary| Ending::Salvaged(Box::new(summary)))
            }
        }
    }

    /// Ends both children at once, and removes the private folder.
    pub fn kill(&self) {
        let mut held = self.lock();
        for process in &mut held.children {
            process.kill();
        }
        held.private_folder = None;
    }

    fn lock(&self) -> MutexGuard<'_, Held> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start(
        &self,
        link: ChildLink,
        command: impl Fn(Side, &Address, &Path) -> io::Result<Command>,
    ) -> Result<(), Failure> {
        let mut held = self.lock();
        let folder = held.private_folder.insert(private_folder()?).path().to_owned();
        let address = match link {
            ChildLink::Grpc => Address::Unix(folder.join(SOCKET)),
            ChildLink::SharedMemory => {
                Address::Shm(folder.file_name().unwrap_or_default().display().to_string())
            }
        };
        for side in [Side::Continuous, Side::Discrete] {
            let process = command(side, &address, &folder).and_then(Process::spawn).map_err(|error| {
                Failure::new(ErrorKind::Peer, format!("cannot start the {side} side: {error}"))
            })?;
            held.children.push(process);
        }
        Ok(())
    }

    /// Waits until both children have ended, or have been given up.
    fn wait(&self, options: &Options) -> [Fate; 2] {
        let mut now = Duration::ZERO;
        let mut ending_since = None;
        loop {
            let looked = Instant::now();
            let mut held = self.lock();
            let [continuous, discrete] = &mut held.children[..] else {
                unreachable!("both have been started")
            };
            continuous.look(now, options.peer_timeout);
            discrete.look(now, options.peer_timeout);
            // The discrete child gives up on a plant that never listens, but a listener waits for ever.
            let is_dial_overdue = |since| now > since + options.connect_timeout + LINK_HEAD_START;
            if discrete.ready.is_none() && continuous.ready.is_some_and(is_dial_overdue) {
                discrete.kill();
            }
            if let (Some(continuous), Some(discrete)) = (continuous.fate, discrete.fate) {
                return [continuous, discrete];
            }

            // After a completed run the discrete child may take its time over the report.
            let has_plant_failed = continuous.fate.is_some_and(|fate| fate != Fate::Exited(0));
            let is_interrupted = options.interrupt.check().is_err();
            if is_interrupted || has_plant_failed || discrete.fate.is_some() {
                let waited = now - *ending_since.get_or_insert(now);
                for process in [continuous, discrete] {
                    if waited > NOTICE + GRACE {
                        process.kill();
                    } else if is_interrupted {
                        process.tell_to_stop(&[]);
                    } else if waited > NOTICE {
                        process.tell_to_stop(&[PEER_HAS_ENDED]);
                    }
                }
            }
            drop(held);
            thread::sleep((now / 50).clamp(Duration::from_micros(250), LONGEST_NAP));
            now += looked.elapsed().min(LONGEST_COUNTED_NAP);
        }
    }
}

impl Process {
    fn spawn(mut command: Command) -> io::Result<Self> {
        let (channel, input) = platform::channel_to_child()?;
        channel.set_nonblocking(true)?;
        let child = command.stdin(input).spawn()?;
        Ok(Self { child, channel, heard: Duration::ZERO, ready: None, fate: None })
    }

    /// Notes whether it has ended or spoken, and kills it if it has been silent for too long.
    fn look(&mut self, now: Duration, peer_timeout: Duration) {
        if self.fate.is_none() {
            self.fate = self.child.try_wait().ok().flatten().map(Fate::of);
        }
        let mut said = [0; 64];
        while let Ok(count @ 1..) = self.channel.read(&mut said) {
            self.heard = now;
            if said[..count].contains(&READY) {
                self.ready = Some(now);
            }
        }
        if !peer_timeout.is_zero() && now - self.heard > peer_timeout + LINK_HEAD_START {
            self.kill();
        }
    }

    /// Only the first call has any effect, since it closes the channel.
    fn tell_to_stop(&mut self, last_words: &[u8]) {
        let _ = self.channel.write_all(last_words);
        let _ = self.channel.shutdown(Shutdown::Write);
    }

    fn kill(&mut self) {
        if self.fate.is_none() {
            let _ = self.child.kill().and_then(|()| self.child.wait());
            self.fate = Some(Fate::Frozen);
        }
    }
}

impl Fate {
    fn of(status: ExitStatus) -> Self {
        match status.code() {
            Some(code) => Self::Exited(code as u8),
            None => Self::Signalled(platform::fatal_signal(status).unwrap_or_default()),
        }
    }
}

impl fmt::Display for Fate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(f, "ended with the code {code}"),
            Self::Signalled(signal) => write!(f, "was ended by signal {signal}"),
            Self::Frozen => f.write_str("stopped answering"),
        }
    }
}

/// A folder that only this user can enter, which closes the link to all others.
fn private_folder() -> Result<TempDir, Failure> {
    let usual = env::temp_dir();
    if usual.to_str().is_some_and(|path| path.len() <= LONGEST_TEMP_PATH)
        && let Ok(folder) = platform::private_folder(&usual)
    {
        return Ok(folder);
    }
    platform::private_folder(Path::new("/tmp")).map_err(|error| {
        Failure::new(ErrorKind::Peer, format!("cannot make a temporary folder for the link: {error}"))
    })
}
