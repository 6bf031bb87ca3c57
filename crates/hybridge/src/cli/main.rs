//! The `hybridge` command: flags and printing. The jobs themselves are in `hybridge-run`.

mod account;
mod commands;
mod examples;
mod flags;
mod platform;
mod signals;
mod terminal;

use std::env;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};
use hybridge_run::exit;

use account::Exit;
use commands::{check, conform, crashed, half, new, relay, replay, run, verify};
use flags::{SideArgs, SyncFlag, WholeFlags};

const EXIT_CODES: &str = "Exit codes: 0 completed; 1 a check said no; 2 a bad command, model or port list; \
                          3 the model cannot go on; 4 the peer or the link failed; 130 interrupted.";

/// Co-simulation of a discrete controller and a continuous plant, with exact state events
#[derive(Debug, Parser)]
#[command(name = "hybridge", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log more: -v for progress, -vv for detail, -vvv for every message. RUST_LOG overrides it
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run a built-in example, as two processes
    #[command(after_help = examples::catalogue())]
    Demo {
        /// The example
        #[arg(default_value = "glycemia")]
        name: String,
        #[command(flatten)]
        flags: WholeFlags,
    },
    /// Write a built-in example out, to edit
    #[command(after_help = examples::catalogue())]
    New {
        /// The example
        name: String,
        /// Where to write it [default: NAME.toml]
        file: Option<PathBuf>,
    },
    /// Validate a model, and list its ports and feedback loops
    Check(check::Args),
    /// Run both halves of a model, as two processes
    Run {
        /// The model file
        model: PathBuf,
        #[command(flatten)]
        flags: WholeFlags,
    },
    /// Run the continuous half of a model, against a discrete side elsewhere
    Continuous(SideArgs),
    /// Run the discrete half of a model, against a continuous side elsewhere
    Discrete {
        #[command(flatten)]
        args: SideArgs,
        #[command(flatten)]
        sync: SyncFlag,
    },
    /// Join two clients that both dial; check and record what passes
    Relay(relay::Args),
    /// Test a new client against the protocol, by playing its other side
    Conform(conform::Args),
    /// Run one half against the messages that its peer sent in a recorded run
    Replay(replay::Args),
    /// Check timed automata in UPPAAL's file format
    Verify(verify::Args),
    /// Print the JSON Schema of model files, for an editor
    Schema,
    /// Print a script that completes commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Complete the results of this process, which an FMU has crashed
    #[command(hide = true)]
    Crashed(crashed::Args),
}

fn main() -> ExitCode {
    let Cli { command, verbose } = match Cli::try_parse() {
        Ok(cli) => cli,
        // clap quotes a bad argument as it is, control characters and all.
        Err(error) if error.use_stderr() && has_control_characters() => {
            terminal::complain(&error.to_string().trim_start_matches("error: ").trim_end());
            return ExitCode::from(exit::REFUSED);
        }
        Err(error) => error.exit(),
    };
    terminal::start_logging(verbose);
    ExitCode::from(dispatch(command, verbose).unwrap_or_else(|failure| {
        terminal::complain(&failure);
        exit::code(&failure)
    }))
}

fn has_control_characters() -> bool {
    env::args_os().any(|argument| argument.to_string_lossy().contains(char::is_control))
}

fn dispatch(command: Command, verbose: u8) -> Exit {
    match command {
        Command::Demo { name, flags } => run::run(&examples::path_of(&name)?, flags, verbose),
        Command::New { name, file } => new::run(&name, file),
        Command::Check(args) => check::run(args),
        Command::Run { model, flags } => run::run(&model, flags, verbose),
        Command::Continuous(args) => half::continuous(&args),
        Command::Discrete { args, sync } => half::discrete(&args, sync),
        Command::Relay(args) => relay::run(args),
        Command::Conform(args) => conform::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Crashed(args) => crashed::run(&args),
        Command::Schema => terminal::print(include_str!("../../model.schema.json")).map(|()| 0),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hybridge", &mut script);
            terminal::print(&String::from_utf8_lossy(&script)).map(|()| 0)
        }
    }
}
