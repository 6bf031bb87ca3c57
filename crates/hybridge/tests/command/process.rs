//! Starting the command, and never leaving it running.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::common::Results;

/// Only a hang takes this long, however busy the machine is.
const PATIENCE: Duration = Duration::from_secs(120);

#[track_caller]
pub(crate) fn wait_until<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "waited in vain for {what}");
        thread::sleep(Duration::from_millis(3));
    }
}

pub(crate) fn signal(id: u32, signal: Signal) {
    kill_process(Pid::from_raw(id as i32).unwrap(), signal).unwrap();
}

/// A folder to work in, which is also the temporary folder of all that is started there.
pub(crate) struct Place {
    folder: TempDir,
    started: AtomicUsize,
}

impl Place {
    pub(crate) fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), started: AtomicUsize::new(0) }
    }

    /// A place with `model.toml` in it.
    pub(crate) fn with_model(text: impl AsRef<[u8]>) -> Self {
        let place = Self::new();
        place.write("model.toml", text);
        place
    }

    pub(crate) fn with_case(name: &str) -> Self {
        Self::with_model(fs::read(crate::common::case(name)).unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn results(&self, folder: &str) -> Results {
        Results::read(&self.path(folder))
    }

    /// An address of this kind that no other test uses.
    pub(crate) fn address(&self, kind: &str) -> String {
        match kind {
            "tcp" => "127.0.0.1:0".to_owned(),
            "unix" => format!("unix:{}", self.path("socket").display()),
            _ => format!("shm:{}", self.folder.path().file_name().unwrap().display()),
        }
    }

    /// Runs the command to its end. Its arguments are parted by spaces.
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> Ended {
        self.start(line).end()
    }

    pub(crate) fn start(&self, line: &str) -> Running {
        self.spawn(hybridge().args(line.split(' ')))
    }

    pub(crate) fn spawn(&self, command: &mut Command) -> Running {
        let number = self.started.fetch_add(1, Ordering::Relaxed);
        let [out, err] = ["out", "err"].map(|stream| self.path(&format!("process{number}.{stream}")));
        command
            .current_dir(self.folder.path())
            .env("TMPDIR", self.folder.path())
            .env_remove("HYBRIDGE_TOKEN")
            .env_remove("RUST_LOG");
        let child = command
            .stdin(Stdio::null())
            .stdout(fs::File::create(&out).unwrap())
            .stderr(fs::File::create(&err).unwrap())
            .spawn()
            .unwrap();
        Running { child, out, err }
    }

    /// Waits until a run has written some rows.
    pub(crate) fn wait_for_rows(&self, folder: &str) {
        let lines =
            || fs::read_to_string(self.path(folder).join("signals.csv")).unwrap_or_default().lines().count();
        wait_until("rows", || (lines() > 2).then_some(()));
    }
}

pub(crate) fn hybridge() -> Command {
    Command::new(env!("CARGO_BIN_EXE_hybridge"))
}

/// A script in which `$0` is the command.
pub(crate) fn shell(script: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_hybridge")]);
    shell
}

pub(crate) struct Running {
    child: Child,
    out: PathBuf,
    err: PathBuf,
}

impl Running {
    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    /// The address that a listener has printed.
    pub(crate) fn address(&self) -> String {
        let printed = || Some(read(&self.out).split_once("listening on ")?.1.split_once('\n')?.0.to_owned());
        wait_until("an address", printed)
    }

    pub(crate) fn wait_for_log(&self, text: &str) {
        wait_until(text, || read(&self.err).contains(text).then_some(()));
    }

    #[track_caller]
    pub(crate) fn end(mut self) -> Ended {
        let status = wait_until("a process to end", || self.child.try_wait().unwrap());
        let ended = Ended { code: status.code(), out: read(&self.out), err: read(&self.err) };
        assert!(!ended.err.contains("panicked"), "{}", ended.err);
        ended
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned()
}

#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) code: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Ended {
    #[track_caller]
    pub(crate) fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    #[track_caller]
    pub(crate) fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "no {text:?} in {self:#?}");
        self
    }

    #[track_caller]
    pub(crate) fn complains(self, text: &str) -> Self {
        assert!(self.err.to_lowercase().contains(&text.to_lowercase()), "no {text:?} in {self:#?}");
        self
    }
}
