//! What takes the place of a process that an FMU has crashed: it names the FMU, and completes the results.

use std::env;
use std::ffi::OsString;

use hybridge_protocol::{ErrorKind, Failure};
use hybridge_run::Salvage;

use crate::account::{Exit, conclude};
use crate::flags::OutputFlags;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    output: OutputFlags,
    /// The model's name
    name: String,
    /// What the folder of results held before the run
    stamps: String,
    /// What has happened
    message: OsString,
}

/// The command line, which lacks only the message.
pub(super) fn command(name: &str, output: &OutputFlags) -> Vec<OsString> {
    let stamps = output.folder().map(|folder| Salvage::prepare(folder).stamps()).unwrap_or_default();
    let mut words = vec![env::current_exe().unwrap_or_default().into(), "crashed".into()];
    words.extend(output.to_args());
    words.extend(["--", name, &stamps].map(OsString::from));
    words
}

pub(crate) fn run(args: &Args) -> Exit {
    let cause = Failure::new(ErrorKind::Peer, args.message.to_string_lossy());
    let Some(folder) = args.output.folder() else { return Err(cause) };
    let summary = Salvage::resume(folder, &args.stamps).complete_results(cause)?;
    conclude(&args.name, &args.output, &summary)
}
