//! The `hybridge` command.

mod args;
mod check;
mod conform;
mod difference;
mod examples;
mod fmu;
mod playback;
mod recording;
mod relay;
mod replay;
mod sides;
mod signals;
mod supervisor;
mod terminal;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use hybridge_protocol::{ErrorKind, Failure};

use args::{Cli, Command};

/// The exit codes, other than 0.
mod exit {
    /// A check said no.
    pub(crate) const REJECTED: u8 = 1;
    /// A bad command, model or port list, or results that cannot be written.
    pub(crate) const REFUSED: u8 = 2;
    /// The model cannot go on.
    pub(crate) const MODEL: u8 = 3;
    /// The peer or the link failed.
    pub(crate) const PEER: u8 = 4;
    pub(crate) const INTERRUPTED: u8 = 130;
}

/// The exit code of a command that has said all that it has to say, or a failure that is yet to be shown.
type Outcome = Result<u8, Failure>;

fn exit_code(failure: &Failure) -> u8 {
    match failure.kind {
        ErrorKind::Refused | ErrorKind::Output => exit::REFUSED,
        ErrorKind::Interrupted => exit::INTERRUPTED,
        kind if kind.is_of_model() => exit::MODEL,
        _ => exit::PEER,
    }
}

fn refused(message: impl Into<String>) -> Failure {
    Failure::new(ErrorKind::Refused, message)
}

fn main() -> ExitCode {
    let Cli { command, verbose } = Cli::parse();
    terminal::start_logging(verbose);
    let outcome = match command {
        Command::Demo { name, flags } => examples::demo(&name, &flags, verbose),
        Command::New { name, file } => examples::write(&name, file),
        Command::Check(args) => check::run(args),
        Command::Run { model, flags } => supervisor::run(&model, &flags, verbose),
        Command::Continuous(args) => sides::continuous(&args),
        Command::Discrete { args, sync } => sides::discrete(&args, sync),
        Command::Relay(args) => relay::run(args),
        Command::Conform(args) => conform::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Schema => terminal::print(include_str!("../../model.schema.json")).map(|()| 0),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hybridge", &mut script);
            terminal::print(&String::from_utf8_lossy(&script)).map(|()| 0)
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|failure| {
        terminal::complain(&failure);
        exit_code(&failure)
    }))
}
