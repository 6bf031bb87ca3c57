//! No signal, full disk or refusal costs a result, and no run costs a file of the user's.

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::time::{Duration, Instant};
use std::{fs, thread};

use rustix::process::{Pid, Signal, kill_process_group};

use crate::common::table;
use crate::process::{Place, Running, hybridge, shell, signal, wait_until};
use crate::supervision::{child, private_folders};
use crate::{ENDLESS, TRANSPORTS};

const TABLES: [&str; 3] = ["signals.csv", "events.csv", "signals.vcd"];

/// A few thousand exchanges, with a row and often an event at each.
fn busy_place() -> Place {
    Place::with_model(
        "run = { stop = 3, record = 0.01 }
        parameters = { gain = 1, rate = 1 }
        continuous.states.x = { init = 0, der = 'rate * 50 * (u - x)' }
        continuous.events.rose.when = 'x > 0.1'
        discrete.pi = { outputs.u = 0, rules = [{ every = 0.001, do = 'u = gain * sin(90 * t) - x' }] }",
    )
}

type Snapshot = BTreeMap<String, Vec<u8>>;

/// Every file of a folder, hidden ones too.
fn snapshot(place: &Place, folder: &str) -> Snapshot {
    let files = fs::read_dir(place.path(folder)).into_iter().flatten().map(Result::unwrap);
    files.map(|file| (file.file_name().into_string().unwrap(), fs::read(file.path()).unwrap())).collect()
}

fn restore(place: &Place, folder: &str, files: &Snapshot) {
    let _ = fs::remove_dir_all(place.path(folder));
    for (name, content) in files {
        place.write(&format!("{folder}/{name}"), content);
    }
}

fn backups(place: &Place, folder: &str) -> Vec<String> {
    snapshot(place, folder).into_keys().filter(|name| name.ends_with(".bak")).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// A signal to the whole process group, as a terminal sends it.
    Signal(Signal),
    FullDisk,
}

const FAULTS: [Fault; 5] = [
    Fault::Signal(Signal::INT),
    Fault::Signal(Signal::TERM),
    Fault::Signal(Signal::HUP),
    Fault::Signal(Signal::KILL),
    Fault::FullDisk,
];

/// Runs a command line, and lets the fault strike once `share` of its usual time or of its journal is past.
fn strike(place: &Place, line: &str, fault: Fault, share: f64, usual: (Duration, usize)) {
    match fault {
        Fault::Signal(signal) => {
            let run = place.spawn(hybridge().args(line.split(' ')).arg("-v").process_group(0));
            run.wait_for_log("joined the continuous side");
            thread::sleep(usual.0.mul_f64(share));
            let group = Pid::from_raw(run.id() as i32).unwrap();
            kill_process_group(group, signal).unwrap();
            let code = run.end().code;
            assert!(signal == Signal::KILL || matches!(code, Some(0 | 130)), "{code:?}");
            // A killed child holds the folder until the system has taken it down.
            wait_until("the lock", || fs::File::open(place.path("out")).unwrap().try_lock().ok());
        }
        // A limit on the size of files, in blocks of 512 bytes, stands in for the disk.
        Fault::FullDisk => {
            let blocks = 4 + (usual.1 as f64 * share) as usize / 512;
            place.spawn(&mut shell(&format!("ulimit -f {blocks}; exec \"$0\" {line}"))).end();
        }
    }
}

#[test]
fn no_fault_at_any_moment_of_a_run_or_of_a_resume_loses_anything() {
    let mut random = fastrand::Rng::with_seed(11);
    let (mut left_alone, mut extended) = (0, 0);
    for transport in TRANSPORTS {
        let place = busy_place();
        let run = |out: &str| format!("run model.toml --out {out} --vcd --transport {transport}");
        let resume = format!("{} --resume out/run.journal", run("out"));
        let began = Instant::now();
        place.run(&run("whole")).exits(0);
        let whole = snapshot(&place, "whole");
        let usual = (began.elapsed(), whole["run.journal"].len());
        for fault in FAULTS {
            // A limit on the size of files would forbid the shared memory itself.
            if (fault, *transport) == (Fault::FullDisk, "shm") {
                continue;
            }
            restore(&place, "out", &Snapshot::new());
            strike(&place, &run("out"), fault, 0.2 + 0.4 * random.f64(), usual);
            let mut before = snapshot(&place, "out");
            if !before.contains_key("run.journal") {
                continue;
            }
            if fault != Fault::Signal(Signal::KILL) {
                assert!(place.results("out").summary["status"].is_string(), "{fault:?}");
                table(&place.results("out").signals_csv);
            }
            for share in [0.05 * random.f64(), random.f64()] {
                strike(&place, &resume, fault, share, usual);
                let after = snapshot(&place, "out");
                for name in TABLES.into_iter().filter(|&name| before.contains_key(name)) {
                    let what = format!("{name} after {fault:?} at {share} over {transport}");
                    assert!(after[name].starts_with(&before[name]), "{what} has lost rows");
                    assert!(whole[name].starts_with(&after[name]), "{what} has wrong rows");
                }
                if after.get("run.journal") == before.get("run.journal") {
                    left_alone += 1;
                    assert!(before.iter().all(|(name, old)| after.get(name) == Some(old)), "{fault:?}");
                } else {
                    extended += 1;
                }
                before = after;
            }
            place.run(&resume).exits(0);
            let after = snapshot(&place, "out");
            assert!(TABLES.iter().all(|&name| after[name] == whole[name]), "{fault:?} over {transport}");
        }
    }
    assert!(left_alone > 0 && extended > 0, "the moments cover one case only: {left_alone}, {extended}");
}

#[test]
fn a_refused_resume_touches_nothing_whichever_side_differs() {
    let place = busy_place();
    place.run("run model.toml --out out --vcd").exits(0);
    let before = snapshot(&place, "out");
    for transport in TRANSPORTS {
        for (change, cause) in [("gain=2", "the discrete side"), ("rate=1.0000000000001", "last digits")] {
            let flags = format!("--resume out/run.journal --set {change} --transport {transport}");
            place.run(&format!("run model.toml --out out {flags}")).exits(2).complains(cause);
            assert!(snapshot(&place, "out") == before, "{flags}");
        }
        let mut damaged = before["run.journal"].clone();
        damaged[before["run.journal"].len() / 2] ^= 1;
        place.write("damaged.journal", damaged);
        let flags = format!("--resume damaged.journal --transport {transport}");
        place.run(&format!("run model.toml --out out {flags}")).exits(2).complains("is damaged");
        assert!(snapshot(&place, "out") == before, "{flags}");
    }
}

#[test]
fn a_resumed_run_must_pass_the_tables_too_and_continues_the_waveforms() {
    let place = busy_place();
    place.run("run model.toml --out out --vcd").exits(0);
    let whole = snapshot(&place, "out");
    let length = whole["run.journal"].len();
    place.write("short.journal", &whole["run.journal"][..length / 10]);
    let resume = "run model.toml --out out --resume short.journal";
    strike(&place, resume, Fault::FullDisk, 0.5, (Duration::ZERO, length));
    assert!(snapshot(&place, "out") == whole);
    place.run(resume).exits(0);
    assert_eq!(snapshot(&place, "out")["signals.vcd"], whole["signals.vcd"]);
    assert_eq!(backups(&place, "out"), [""; 0]);
}

#[test]
fn a_child_that_is_killed_within_the_past_leaves_the_old_files() {
    let place = Place::with_model(ENDLESS);
    let start = |flags: &str| place.start(&format!("run model.toml --out out -v{flags}"));
    let run = start(" --transport inproc");
    wait_until("a long journal", || {
        place.path("out/run.journal").metadata().ok().filter(|file| file.len() > 1 << 20)
    });
    signal(run.id(), Signal::KILL);
    run.end();
    let before = snapshot(&place, "out");
    let run = start(" --resume out/run.journal");
    run.wait_for_log("joined the continuous side");
    signal(child(&run, "discrete"), Signal::KILL);
    run.end().exits(4);
    assert!(snapshot(&place, "out") == before);
}

#[test]
fn a_run_that_never_begins_leaves_earlier_results() {
    let place = Place::with_case("core/thermostat");
    place.run("run model.toml --out out").exits(0);
    let before = snapshot(&place, "out");
    place.run("discrete model.toml --connect unix:nobody --connect-timeout 0 --out out").exits(4);
    let lonely = place.start("continuous model.toml --listen 127.0.0.1:0 --out out");
    lonely.address();
    signal(lonely.id(), Signal::INT);
    lonely.end().exits(130);
    assert!(snapshot(&place, "out") == before);
}

#[test]
fn a_file_is_replaced_only_if_it_is_ours_and_unchanged() {
    let place = Place::with_case("core/thermostat");
    place.run("run model.toml --out out --vcd").exits(0);
    let ours = snapshot(&place, "out");
    let edits: [fn(&mut Vec<u8>); 4] = [
        |file| file.extend(b"# checked\n"),
        |file| file.insert(0, b' '),
        |file| *file.iter_mut().find(|byte| **byte == b'0').unwrap() = b'1',
        |file| *file = b"time,microstep,\"exchanges\" <title>My Hybridge run</title>".to_vec(),
    ];
    for name in ["signals.csv", "events.csv", "signals.vcd", "report.html", "summary.json"] {
        for edit in edits {
            for flags in ["", " --resume out/run.journal"] {
                let mut edited = ours[name].clone();
                edit(&mut edited);
                restore(&place, "out", &ours);
                place.write(&format!("out/{name}"), &edited);
                let backup = format!("{name}.1.bak");
                place
                    .run(&format!("run model.toml --out out --vcd --transport inproc{flags}"))
                    .complains(&backup);
                assert_eq!(backups(&place, "out"), [backup.as_str()]);
                assert_eq!(snapshot(&place, "out")[&backup], edited);
            }
        }
    }
}

#[test]
fn the_files_of_a_killed_run_are_known_as_ours() {
    let place = Place::with_model(ENDLESS);
    let run = place.start("run model.toml --out out --transport inproc");
    place.wait_for_rows("out");
    // Stopping first lets a write that is under way end.
    signal(run.id(), Signal::STOP);
    thread::sleep(Duration::from_millis(100));
    drop(run);
    place.run("run model.toml --out out --stop 0.1").exits(0);
    assert_eq!(backups(&place, "out"), [""; 0]);
}

#[test]
fn a_closed_terminal_stops_a_run_in_order_unless_it_runs_under_nohup() {
    let place = Place::with_model(ENDLESS);
    let hang_up = |run: &Running| kill_process_group(Pid::from_raw(run.id() as i32).unwrap(), Signal::HUP);
    let run = place.spawn(hybridge().args(["run", "model.toml", "--out", "a"]).process_group(0));
    place.wait_for_rows("a");
    hang_up(&run).unwrap();
    run.end().exits(130);
    assert_eq!(place.results("a").summary["status"], "interrupted");
    assert!(place.path("a/report.html").exists() && private_folders(&place).is_empty());

    let run = place.spawn(shell("trap '' HUP; exec \"$0\" run model.toml --out b --stop 2").process_group(0));
    place.wait_for_rows("b");
    hang_up(&run).unwrap();
    run.end().exits(0);
}
