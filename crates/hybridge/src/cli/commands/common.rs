//! Steps that several commands take.

use std::path::Path;
use std::process;

use hybridge_model::Model;
use hybridge_protocol::{Failure, Interrupt};
use hybridge_run::{CRASH_NOTE, exit};
use hybridge_transport::{Address, Listener, Options};

use super::crashed;
use crate::flags::OutputFlags;
use crate::platform::{self, LastWords};
use crate::terminal;

/// Takes an address, and says so in the first line of standard output.
pub(crate) fn listen(address: &Address, options: &Options) -> Result<Listener, Failure> {
    let listener = Listener::bind(address, options)?;
    terminal::print_for_reader(&format!("listening on {}\n", listener.address()))?;
    Ok(listener)
}

/// Prepares this process for a model's FMUs, if it has any: their prints stay off standard output, one
/// that hangs does not keep the process alive, and one that crashes is named. `supervised` is the private folder
/// of a `run` that has started this process. Returns what the link should raise when the peer has gone.
pub(crate) fn contain_fmus(
    model: &Model,
    output: &OutputFlags,
    supervised: Option<&Path>,
    interrupt: &Interrupt,
) -> Option<Interrupt> {
    if !model.has_fmus() {
        return None;
    }
    let last_words = match supervised {
        Some(folder) => LastWords::File(folder.join(CRASH_NOTE)),
        None => LastWords::Command(crashed::command(model.name(), output)),
    };
    platform::report_crashes(last_words, terminal::reserve_stdout());
    Some(hybridge_run::watch_fmus(interrupt, |failure| {
        terminal::complain(&failure);
        process::exit(exit::code(&failure).into());
    }))
}
