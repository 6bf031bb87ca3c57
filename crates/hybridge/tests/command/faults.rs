//! A real process as a faulty peer: in each role, over each transport, at each message of a run.
//!
//! The peer is this test program, started again with its script in an environment variable. It runs the real
//! simulator behind a link that misbehaves.

use std::process::Command;
use std::time::Duration;
use std::{env, thread};

use hybridge::{DiscreteSimulator, Model, Overrides, SyncMode};
use hybridge_protocol::{
    ContinuousMessage, DiscreteMessage, Event, Failure, Interrupt, Link, Tag, Wait, Work,
};
use hybridge_transport::{Listener, Options};
use rustix::process::Signal;

use crate::common::table;
use crate::halves::{ADDRESS_KINDS, ROLES};
use crate::process::{Ended, Place, signal};

const SCRIPT: &str = "HYBRIDGE_TEST_FAULT";
const MODEL: &str = "run = { stop = 2, record = 2 }
    continuous = { states.x = { init = 0, der = 'u' }, events.high.when = 'x > 0.5' }
    discrete.m = { outputs.u = 1, rules = [{ on = 'high', do = 'u = 0; emit e' }] }";
/// Each side sends five: its Hello, three of the exchange, and its part of the finish.
const MESSAGES: usize = 10;
const PEER_TIMEOUT: Duration = Duration::from_secs(2);

trait Corrupt: Clone {
    fn corrupt(&mut self, how: &str);
}

impl Corrupt for DiscreteMessage {
    fn corrupt(&mut self, how: &str) {
        let Self::Advance(advance) = self else { panic!("the script expects an Advance") };
        match how {
            "goes-back" => advance.now = Some(Tag::START),
            "overshoots" => advance.until = Some(Tag::at(u64::MAX)),
            "bad-index" => advance.writes.events = vec![Event::new(7, 0.0)],
            "bad-length" => advance.writes.signals = vec![0.0; 3],
            _ => *self = Self::Hello(Box::new(model().discrete().unwrap().hello())),
        }
    }
}

impl Corrupt for ContinuousMessage {
    fn corrupt(&mut self, how: &str) {
        let Self::Answer(answer) = self else { panic!("the script expects an answer") };
        match how {
            "goes-back" => answer.tag = Tag::START,
            "overshoots" => answer.tag = Tag::at(u64::MAX),
            "bad-index" => answer.events[0].port = 7,
            "bad-length" => answer.signals.clear(),
            _ => *self = Self::Finished(Work::default()),
        }
    }
}

/// Does its deed once so many messages have passed it, in either direction.
struct Faulty<L> {
    link: L,
    deed: String,
    messages_left: Option<usize>,
}

impl<L> Faulty<L> {
    /// Returns whether the message to be sent is to be corrupted.
    fn act(&mut self) -> bool {
        if self.messages_left.take_if(|left| *left == 0).is_some() {
            match self.deed.as_str() {
                "dies" => signal(std::process::id(), Signal::KILL),
                "freezes" => signal(std::process::id(), Signal::STOP),
                "computes" => thread::sleep(3 * PEER_TIMEOUT),
                _ => return true,
            }
            // A signal takes a moment to reach every thread.
            thread::sleep(Duration::from_millis(500));
        }
        false
    }

    fn count(&mut self) {
        self.messages_left = self.messages_left.map(|left| left - 1);
    }
}

impl<Out: Corrupt, In> Link<Out, In> for Faulty<Box<dyn Link<Out, In>>> {
    fn send(&mut self, message: &Out) -> Result<(), Failure> {
        let mut message = message.clone();
        if self.act() {
            message.corrupt(&self.deed);
        }
        self.count();
        self.link.send(&message)
    }

    fn receive(&mut self, wait: Wait) -> Result<Option<In>, Failure> {
        if wait == Wait::Briefly {
            self.act();
        }
        self.link.receive(wait).inspect(|message| message.iter().for_each(|_| self.count()))
    }
}

fn model() -> Model {
    Model::parse(MODEL, "faulty.toml".as_ref(), &Overrides::default()).unwrap()
}

fn play(script: &str) {
    let [role, address, deed, count] = script.split(' ').collect::<Vec<_>>()[..] else { panic!("{script}") };
    let listener = Listener::bind(&address.parse().unwrap(), &Options::default()).unwrap();
    println!("listening on {}", listener.address());
    let (deed, messages_left, interrupt) = (deed.to_owned(), count.parse().ok(), Interrupt::default());
    let outcome = if role == "discrete" {
        let (link, mut kernel) = (
            Box::new(Faulty { link: listener.into_discrete().unwrap(), deed, messages_left }),
            model().discrete().unwrap(),
        );
        hybridge_dsi::Session::open(link, kernel.hello(), (), interrupt)
            .and_then(|mut session| hybridge_dsi::run(&mut kernel, &mut session, SyncMode::Canonical))
    } else {
        let link = Box::new(Faulty { link: listener.into_continuous().unwrap(), deed, messages_left });
        hybridge_csi::serve(hybridge_csi::Server::new(
            model().continuous().unwrap(),
            hybridge_csi::Session::new(link, (), interrupt),
        ))
    };
    println!("{outcome:?}");
}

/// Runs the command against a peer that does `deed`, over each transport, in each role and at each of the
/// moments that `counts` gives for that role. In the peer's own process, plays the peer.
fn against(
    deed: &str,
    flags: &str,
    counts: fn(&str) -> Vec<usize>,
    check: impl Fn(Ended, &Place, &str, usize) + Sync,
) {
    if let Ok(script) = env::var(SCRIPT) {
        play(&script);
        std::process::exit(0);
    }
    let test = thread::current().name().unwrap().to_owned();
    let trial = |kind: &str, [role, own]: [&str; 2], count: usize| {
        let place = Place::with_model(MODEL);
        let script = format!("{role} {} {deed} {count}", place.address(kind));
        let peer = place.spawn(
            Command::new(env::current_exe().unwrap())
                .args([&test, "--exact", "--nocapture"])
                .env(SCRIPT, &script),
        );
        let ended = place.run(&format!(
            "{own} model.toml --connect {} --out out --connect-timeout 1 {flags}",
            peer.address()
        ));
        println!("{script}");
        check(ended, &place, role, count);
    };
    for kind in ADDRESS_KINDS {
        thread::scope(|scope| {
            for roles in ROLES {
                counts(roles[0])
                    .into_iter()
                    .for_each(|count| drop(scope.spawn(move || trial(kind, roles, count))));
            }
        });
    }
}

/// The discrete side has nothing left to lose once it has sent `Finish`.
fn each_message(role: &str) -> Vec<usize> {
    (0..MESSAGES - usize::from(role == "discrete")).collect()
}

fn assert_lost(ended: Ended, place: &Place, role: &str, count: usize) {
    let (ended, results) = (ended.exits(4), place.results("out"));
    assert_eq!(results.error().0, "peer");
    table(&results.events_csv);
    assert!(place.path("out/report.html").exists());
    if count > 2 {
        ended.complains(&format!("lost the {role} side `faulty`")).complains("last agreed time");
    }
    if count > 7 {
        assert!(results.error().1 >= 0.5 && results.times("high").len() == 1 && results.rows().len() >= 2);
    }
}

#[test]
fn a_killed_peer_is_noticed_with_no_timeout_at_all() {
    against("dies", "--peer-timeout 0", each_message, assert_lost);
}

#[test]
fn a_frozen_peer_is_given_up_after_the_timeout() {
    against(
        "freezes",
        &format!("--peer-timeout {}", PEER_TIMEOUT.as_secs()),
        each_message,
        |ended, place, role, count| {
            assert_lost(ended.complains("no sign of life"), place, role, count);
        },
    );
}

/// Just before it sends the message that follows the state event, or that brings it.
fn mid_run(role: &str) -> Vec<usize> {
    vec![if role == "discrete" { 6 } else { 5 }]
}

#[test]
fn a_peer_that_only_computes_for_three_timeouts_is_kept() {
    against("computes", &format!("--peer-timeout {}", PEER_TIMEOUT.as_secs()), mid_run, |ended, _, _, _| {
        drop(ended.exits(0))
    });
}

#[test]
fn a_peer_that_breaks_a_rule_gets_a_protocol_error_and_leaves_no_wrong_row() {
    for deed in ["goes-back", "overshoots", "bad-index", "bad-length", "speaks-out-of-turn"] {
        against(deed, "--quiet", mid_run, |ended, place, _, _| {
            ended.exits(4).complains("protocol rule").complains("expected").complains("received");
            let results = place.results("out");
            assert_eq!(
                (results.error().0, results.signals_csv.as_str()),
                ("protocol", "time,microstep,x,u\n0,0,0,1\n")
            );
        });
    }
}
