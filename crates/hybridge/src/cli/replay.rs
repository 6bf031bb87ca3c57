//! `hybridge replay`: one half against the recorded messages of the other.

use std::path::PathBuf;

use clap::ArgGroup;
use hybridge_protocol::{ContinuousLink, DiscreteLink, ErrorKind, Side};

use crate::args::{ModelFlags, SyncFlag};
use crate::playback::{Past, Playback};
use crate::signals::interrupt_on_signal;
use crate::{Outcome, examples, exit, refused, sides, terminal};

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

pub(crate) fn run(args: &Args) -> Outcome {
    let (interrupt, playback) = (interrupt_on_signal(|| ())?, Playback::open(&args.journal)?);
    let side = if args.discrete.is_some() { Side::Discrete } else { Side::Continuous };
    let (mut manner, mut overrides) = (playback.manner(side, false)?, args.model.overrides());
    manner.mode = args.sync.sync.unwrap_or(manner.mode);
    overrides.stop = overrides.stop.or(playback.origin().stop);
    let model = examples::open(
        args.discrete.as_ref().or(args.continuous.as_ref()).expect("clap requires one"),
        &overrides,
    )?;
    let outcome = match side {
        Side::Discrete => {
            let link = playback.link(Past::<DiscreteLink<'_>>::Replayed);
            sides::run_discrete(&mut model.discrete()?, Box::new(link), (), manner, &interrupt)
        }
        Side::Continuous => {
            crate::fmu::contain(&model, &interrupt);
            let link = playback.link(Past::<ContinuousLink<'_>>::Replayed);
            sides::run_continuous(model.continuous()?, Box::new(link), (), manner, &interrupt)
        }
    };

    let cursor = playback.0.borrow();
    cursor.damage.clone().map_or(Ok(()), Err)?;
    if let Some(difference) = &cursor.difference {
        terminal::print(&format!("The first difference is in {difference}.\n"))?;
        return Ok(exit::REJECTED);
    }
    let ending = match outcome {
        Ok(_) => String::new(),
        Err(failure) if failure.kind.is_of_model() => format!(" There the run fails: {failure}"),
        Err(failure) if failure.kind == ErrorKind::Interrupted || !cursor.is_at_end => return Err(failure),
        Err(_) if cursor.matched == 0 => {
            return Err(refused(format!("{} is torn off before its first exchange", args.journal.display())));
        }
        Err(_) => " The journal ends there, before the run did: it is torn off, or the run was cut short."
            .to_owned(),
    };
    let (count, time) = (cursor.matched, cursor.resolution().readable(cursor.now.unwrap_or_default().ticks));
    if !args.quiet {
        terminal::print(&format!(
            "The {side} side matches the journal in all {count} messages, up to {time}.{ending}\n"
        ))?;
    }
    Ok(0)
}
