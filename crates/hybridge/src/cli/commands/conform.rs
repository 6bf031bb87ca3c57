//! `hybridge conform`.

use std::fmt::Write as _;

use clap::ValueEnum;
use hybridge_protocol::Side;
use hybridge_run::conform::{self, Mark, Verdict};
use hybridge_run::{exit, refused};
use hybridge_transport::Address;

use super::common::listen;
use crate::account::Exit;
use crate::flags::LinkOptions;
use crate::signals::interrupt_on_signal;
use crate::terminal;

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

pub(crate) fn run(args: &Args) -> Exit {
    let Args { role, end, .. } = *args;
    if (role, end) == (Role::Continuous, Ending::Failure) {
        return Err(refused(
            "only a plant reports a failure in its answer, so `--end failure` tests a discrete client",
        ));
    }
    let side = match role {
        Role::Discrete => Side::Discrete,
        Role::Continuous => Side::Continuous,
    };
    let ending = match end {
        Ending::Finish => conform::Ending::Finish,
        Ending::Abort => conform::Ending::Abort,
        Ending::Refusal => conform::Ending::Refusal,
        Ending::Failure => conform::Ending::Failure,
    };
    let options = args.link.to_options(&interrupt_on_signal(|| ())?);
    let (cases, verdict) = conform::examine(side, ending, listen(&args.listen, &options)?, &options)?;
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
