//! `hybridge conform`: plays the other side against a client that implements a reference model.
//!
//! The DSI and the CSI judge the form of each message. What is left for the scripts is what only a known
//! model can show: that the right thing was said, at the right tag. `docs/writing-a-client.md` defines the
//! two models.

mod continuous;
mod discrete;
mod exam;
mod ramp;
mod ramp_cases;

use std::fmt::Write as _;

use clap::ValueEnum;
use hybridge_protocol::Endpoint;
use hybridge_transport::Address;

use crate::account::Exit;
use crate::commands::common::listen;
use crate::flags::LinkOptions;
use crate::signals::interrupt_on_signal;
use crate::terminal;
use hybridge_run::{exit, refused};
use exam::{Exam, Mark, Verdict};

/// What this side calls itself.
const NAME: &str = "conform";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The role of the client under test
    role: Role,
    /// Wait for the client at HOST:PORT, unix:PATH or shm:NAME; port 0 takes a free one
    #[arg(long, value_name = "ADDR")]
    listen: Address,
    /// How the run ends. A client should pass with each
    #[arg(long, value_enum, value_name = "HOW", default_value = "finish")]
    end: Ending,
    #[command(flatten)]
    link: LinkOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Role {
    /// It implements the reference controller
    Discrete,
    /// It implements the reference plant
    Continuous,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Ending {
    /// In order, after all the cases of a run
    Finish,
    /// With Abort, part of the way
    Abort,
    /// At the handshake: the client's inputs are not offered, so it must refuse
    Refusal,
    /// With a failure in the plant's answer (for a discrete client)
    Failure,
}

impl Ending {
    /// The part of a script that is played before this ending.
    fn part<T>(self, script: &[T]) -> &[T] {
        match self {
            Self::Finish => script,
            Self::Abort | Self::Failure => &script[..2],
            Self::Refusal => &[],
        }
    }

    fn case(self) -> &'static str {
        match self {
            Self::Finish => "the orderly end",
            Self::Abort => "an abort",
            Self::Refusal => "ports that do not fit",
            Self::Failure => "a failure of the plant",
        }
    }
}

pub(crate) fn run(args: &Args) -> Exit {
    let Args { role, end, .. } = *args;
    if (role, end) == (Role::Continuous, Ending::Failure) {
        return Err(refused(
            "only a plant reports a failure in its answer, so `--end failure` tests a discrete client",
        ));
    }
    let interrupt = interrupt_on_signal(|| ())?;
    let options = args.link.to_options(&interrupt);
    let listener = listen(&args.listen, &options)?;
    let (script, verdict): (Vec<_>, _) = match role {
        Role::Discrete => {
            let endpoint = Endpoint::new(listener.into_continuous()?, (), interrupt.clone());
            let verdict = Exam::hold(endpoint, options.peer_timeout, |exam| discrete::examine(exam, end));
            (end.part(discrete::SCRIPT).iter().map(|cue| cue.case).collect(), verdict)
        }
        Role::Continuous => {
            let endpoint = Endpoint::new(listener.into_discrete()?, (), interrupt.clone());
            let verdict = Exam::hold(endpoint, options.peer_timeout, |exam| continuous::examine(exam, end));
            (end.part(ramp_cases::CASES).iter().map(|case| case.name).collect(), verdict)
        }
    };
    interrupt.check()?;
    let cases = [&["the handshake"], script.as_slice(), &[end.case()]].concat();
    terminal::print(&report(&cases, &verdict))?;
    if verdict.failure.is_none() && end == Ending::Finish {
        let more = if role == Role::Discrete { ", --end failure" } else { "" };
        terminal::print(&format!(
            "A run has one end. Test the others with --end abort{more} and --end refusal.\n"
        ))?;
    }
    Ok(if verdict.failure.is_some() { exit::REJECTED } else { 0 })
}

fn report(cases: &[&str], verdict: &Verdict) -> String {
    let Verdict { marks, failure, remark } = verdict;
    let mut text = String::new();
    for (index, case) in cases.iter().enumerate() {
        let _ = match (marks.get(index), failure) {
            (Some(Mark::Passed), _) => writeln!(text, "ok       {case}"),
            (Some(Mark::Skipped(ability)), _) => writeln!(text, "skipped  {case} (needs {ability})"),
            (None, Some(failure)) if index == marks.len() => {
                writeln!(text, "FAILED   {case}\n         {}", failure.message.replace('\n', "\n         "))
            }
            (None, _) => writeln!(text, "not run  {case}"),
        };
    }
    let passed = marks.iter().filter(|&&mark| mark == Mark::Passed).count();
    let skipped = marks.len() - passed;
    let _ = writeln!(text, "\nThe client passed {passed} of {} cases.", cases.len() - skipped);
    if let Some(remark) = remark {
        let _ = writeln!(text, "{remark}");
    }
    text
}
