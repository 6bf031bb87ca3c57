//! `hybridge relay`.

use std::time::Duration;

use hybridge_run::RelayJob;
use hybridge_transport::Address;

use super::common::listen;
use crate::account::{Exit, conclude};
use crate::flags::{LinkOptions, OutputFlags, duration};
use crate::signals::interrupt_on_signal;
use crate::terminal;

const NAME: &str = "relay";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Wait for both clients at HOST:PORT, unix:PATH or shm:NAME; port 0 takes a free one
    #[arg(long, value_name = "ADDR")]
    listen: Address,
    /// Stop by this time, to the nanosecond: seconds, or such as "10 min". A client's earlier stop time holds
    #[arg(long, value_name = "TIME", value_parser = duration)]
    stop: Option<Duration>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    link: LinkOptions,
}

pub(crate) fn run(mut args: Args) -> Exit {
    args.output.default_to(NAME);
    let interrupt = interrupt_on_signal(|| ())?;
    let job = RelayJob::new(args.stop, args.output.folder(), args.output.vcd)?;
    let listener = listen(&args.listen, &args.link.to_options(&interrupt))?;
    let summary =
        terminal::with_progress(args.output.quiet, job.progress(), || job.run(listener, &interrupt))?;
    conclude(NAME, &args.output, &summary)
}
