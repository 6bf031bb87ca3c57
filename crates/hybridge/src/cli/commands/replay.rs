//! `hybridge replay`: one half against the recorded messages of the other.

use std::path::PathBuf;

use clap::ArgGroup;
use hybridge_protocol::Side;
use hybridge_run::{Replay, Verdict, exit};

use super::common::contain_fmus;
use crate::account::Exit;
use crate::flags::OutputFlags;
use crate::flags::{ModelFlags, SyncFlag};
use crate::signals::interrupt_on_signal;
use crate::{examples, terminal};

#[derive(Debug, clap::Args)]
#[command(group = ArgGroup::new("half").required(true))]
pub(crate) struct Args {
    /// The run.journal of an earlier run
    journal: PathBuf,
    /// Test this model's continuous half
    #[arg(long, value_name = "MODEL", group = "half")]
    continuous: Option<PathBuf>,
    /// Test this model's discrete half
    #[arg(long, value_name = "MODEL", group = "half")]
    discrete: Option<PathBuf>,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    sync: SyncFlag,
    /// Print nothing if there is no difference
    #[arg(short, long)]
    quiet: bool,
}

pub(crate) fn run(args: &Args) -> Exit {
    let interrupt = interrupt_on_signal(|| ())?;
    let replay = Replay::open(&args.journal)?;
    let (side, path) = match (&args.discrete, &args.continuous) {
        (Some(path), _) => (Side::Discrete, path),
        (None, Some(path)) => (Side::Continuous, path),
        (None, None) => unreachable!("clap requires one of the two"),
    };
    let model = examples::open(path, &replay.overrides(args.model.overrides()))?;
    if side == Side::Continuous {
        contain_fmus(&model, &OutputFlags::default(), None, &interrupt);
    }
    match replay.run(&model, side, args.sync.sync, &interrupt)? {
        Verdict::Differs(difference) => {
            terminal::print(&format!("The first difference is in {difference}.\n"))?;
            Ok(exit::REJECTED)
        }
        Verdict::Matches { .. } if args.quiet => Ok(0),
        Verdict::Matches { messages, time, ending } => {
            let ending = match ending {
                None => String::new(),
                Some(failure) if failure.kind.is_of_model() => format!(" There the run fails: {failure}"),
                Some(_) => {
                    " The journal ends there, before the run did: it is torn off, or the run was cut short."
                        .to_owned()
                }
            };
            terminal::print(&format!(
                "The {side} side matches the journal in all {messages} messages, up to {time}.{ending}\n"
            ))?;
            Ok(0)
        }
    }
}
