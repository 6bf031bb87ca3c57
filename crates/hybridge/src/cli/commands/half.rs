//! `hybridge continuous` and `hybridge discrete`.

use hybridge_protocol::{Failure, Side};
use hybridge_run::{Job, Supervised, exit};
use hybridge_transport::{Address, Listener, Options, connect_as_continuous, connect_as_discrete};

use super::common::{contain_fmus, listen};
use crate::account::{Exit, conclude};
use crate::flags::{SideArgs, SyncFlag};
use crate::signals::interrupt_on_signal;
use crate::{examples, terminal};

pub(crate) fn discrete(args: &SideArgs, sync: SyncFlag) -> Exit {
    let (job, options) = prepare(Side::Discrete, args, sync)?;
    let model = examples::open(&args.model, job.overrides())?;
    let (kernel, recorder) = (model.discrete()?, job.open_results()?);
    let summary = terminal::with_progress(args.run.output.quiet, recorder.progress(), || {
        job.run_discrete(kernel, recorder, || {
            meet(args, &options, connect_as_discrete, Listener::into_discrete)
        })
    });
    conclude(model.name(), &args.run.output, &summary)
}

pub(crate) fn continuous(args: &SideArgs) -> Exit {
    let (job, mut options) = prepare(Side::Continuous, args, SyncFlag::default())?;
    let model = examples::open(&args.model, job.overrides())?;
    let (name, simulator) = (model.name().to_owned(), model.continuous()?);
    options.hang_up = contain_fmus(&model, &args.run.output, args.supervised.as_deref(), &options.interrupt);
    // The parsed file may be far larger than the compiled plant.
    drop(model);
    let recorder = job.open_results()?;
    let mut has_link = false;
    let summary = terminal::with_progress(args.run.output.quiet, recorder.progress(), || {
        job.run_continuous(simulator, recorder, || {
            let link = meet(args, &options, connect_as_continuous, Listener::into_continuous)?;
            has_link = true;
            Ok(link)
        })
    });
    // Under `run`, the discrete side speaks for both.
    if args.supervised.is_some() && has_link {
        return Ok(summary.failure.as_ref().map_or(0, exit::code));
    }
    conclude(&name, &args.run.output, &summary)
}

fn prepare(side: Side, args: &SideArgs, sync: SyncFlag) -> Result<(Job, Options), Failure> {
    let interrupt = interrupt_on_signal(|| ())?;
    let supervised =
        args.supervised.clone().map(|folder| Supervised::attach(folder, &interrupt)).transpose()?;
    let options = args.link.options.to_options(&interrupt);
    Ok((Job::new(side, args.run.to_request(sync), interrupt, supervised)?, options))
}

/// Listens or dials, as the flags say.
fn meet<L>(
    args: &SideArgs,
    options: &Options,
    dial: fn(&Address, &Options) -> Result<L, Failure>,
    serve: fn(Listener) -> Result<L, Failure>,
) -> Result<L, Failure> {
    match (&args.link.listen, &args.link.connect) {
        // The supervisor has chosen the address, and nobody else needs it.
        (Some(address), _) if args.supervised.is_some() => serve(Listener::bind(address, options)?),
        (Some(address), _) => serve(listen(address, options)?),
        (None, Some(address)) => dial(address, options),
        (None, None) => unreachable!("clap requires one of the two"),
    }
}
