//! Whatever happens to `run` or to its children, none is left behind and the results are whole.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use rustix::process::Signal;

use crate::halves::{ADDRESS_KINDS, ROLES};
use crate::process::{Place, Running, signal, wait_until};
use crate::{ENDLESS, LONG_TURN, TRANSPORTS};

/// The fields of a process's status line after its name: state, parent, and so on.
fn status(id: u32) -> Option<Vec<String>> {
    Some(
        fs::read_to_string(format!("/proc/{id}/stat"))
            .ok()?
            .rsplit_once(") ")?
            .1
            .split(' ')
            .map(String::from)
            .collect(),
    )
}

fn find_child(parent: &Running, role: &str) -> Option<u32> {
    let ids =
        fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let mut children =
        ids.filter(|&id| status(id).is_some_and(|status| status[1] == parent.id().to_string()));
    children.find(|id| {
        fs::read_to_string(format!("/proc/{id}/cmdline")).unwrap_or_default().split('\0').nth(1) == Some(role)
    })
}

pub(crate) fn child(parent: &Running, role: &str) -> u32 {
    wait_until("a child", || find_child(parent, role))
}

pub(crate) fn private_folders(place: &Place) -> Vec<PathBuf> {
    let entries = fs::read_dir(place.path("")).unwrap().map(|entry| entry.unwrap());
    entries
        .filter(|entry| entry.file_name().to_string_lossy().starts_with("hybridge-"))
        .map(|entry| entry.path())
        .collect()
}

#[test]
fn an_interrupt_stops_a_run_in_order_even_within_a_long_turn() {
    for (model, interrupt) in [(ENDLESS, Signal::INT), (LONG_TURN, Signal::TERM)] {
        for transport in TRANSPORTS {
            let place = Place::with_model(model);
            let run = place.start(&format!("run model.toml --out out --transport {transport}"));
            place.wait_for_rows("out");
            signal(run.id(), interrupt);
            run.end().exits(130).complains("interrupted at");
            let results = place.results("out");
            assert!(
                results.summary["status"] == "interrupted"
                    && results.rows().len() > 1
                    && private_folders(&place).is_empty()
            );
        }
    }
}

#[test]
fn interrupting_one_half_stops_both_and_each_keeps_its_results() {
    for kind in ADDRESS_KINDS {
        for [first, second] in ROLES {
            let place = Place::with_model(LONG_TURN);
            let listen = format!("{first} model.toml --listen {} --out a", place.address(kind));
            let lonely = place.start(&listen);
            lonely.address();
            signal(lonely.id(), Signal::INT);
            lonely.end().exits(130);

            let listener = place.start(&listen);
            let caller =
                place.start(&format!("{second} model.toml --connect {} --out b", listener.address()));
            place.wait_for_rows("a");
            place.wait_for_rows("b");
            signal(listener.id(), Signal::TERM);
            for (half, out) in [(listener, "a"), (caller, "b")] {
                half.end().exits(130);
                assert!(place.results(out).rows().len() > 1);
            }
        }
    }
}

#[test]
fn no_process_outlives_the_run_whichever_one_is_killed_or_frozen() {
    for transport in ["grpc", "shm"] {
        for (victim, fate) in [
            ("run", Signal::KILL),
            ("continuous", Signal::KILL),
            ("discrete", Signal::KILL),
            ("continuous", Signal::STOP),
            ("discrete", Signal::STOP),
        ] {
            let place = Place::with_model(ENDLESS);
            let run =
                place.start(&format!("run model.toml --out out --transport {transport} --peer-timeout 2"));
            place.wait_for_rows("out");
            let children = [child(&run, "continuous"), child(&run, "discrete")];
            assert_eq!(private_folders(&place)[0].metadata().unwrap().permissions().mode() & 0o777, 0o700);
            signal(if victim == "run" { run.id() } else { child(&run, victim) }, fate);
            let ended = run.end();
            if victim != "run" {
                ended.exits(4).complains(&format!("lost the {victim} side")).complains("last agreed time");
            }
            wait_until("the children to end", || {
                children.iter().all(|&id| status(id).is_none_or(|status| status[0] == "Z")).then_some(())
            });
            let results = place.results("out");
            assert!(
                results.summary["status"] != "completed"
                    && results.rows().len() > 1
                    && private_folders(&place).is_empty()
            );
        }
    }
}

#[test]
fn a_child_that_freezes_before_there_is_a_link_is_given_up() {
    // Reading this takes long enough to catch a child at it.
    let padding: String = (0..30_000).map(|number| format!("parameters.p{number} = 1\n")).collect();
    for (victims, flags) in [
        (&["discrete"][..], "--peer-timeout 1"),
        (&["discrete"], "--peer-timeout 0 --connect-timeout 1 --transport shm"),
        (&["continuous"], "--peer-timeout 1 --connect-timeout 1h"),
        (&["continuous", "discrete"], "--peer-timeout 1"),
    ] {
        let place = Place::with_model(format!("{padding}{ENDLESS}"));
        let run = place.start(&format!("run model.toml --out out {flags}"));
        let children: Vec<u32> = victims.iter().map(|victim| child(&run, victim)).collect();
        children.iter().for_each(|&id| signal(id, Signal::STOP));
        run.end().exits(4).complains(&format!("the {} side", victims[0])).complains("stopped answering");
        assert!(children.iter().all(|&id| status(id).is_none()) && private_folders(&place).is_empty());
    }
}
