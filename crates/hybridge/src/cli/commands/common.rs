//! Steps that several commands take.

use std::process;

use hybridge_model::Model;
use hybridge_protocol::{Failure, Interrupt};
use hybridge_run::exit;
use hybridge_transport::{Address, Listener, Options};

use crate::terminal;

/// Takes an address, and says so in the first line of standard output.
pub(crate) fn listen(address: &Address, options: &Options) -> Result<Listener, Failure> {
    let listener = Listener::bind(address, options)?;
    terminal::print_for_reader(&format!("listening on {}\n", listener.address()))?;
    Ok(listener)
}

/// Prepares this process for a model's FMUs, if it has any: their prints stay off standard output, and one
/// that hangs does not keep the process alive. Returns what the link should raise when the peer has gone.
pub(crate) fn contain_fmus(model: &Model, interrupt: &Interrupt) -> Option<Interrupt> {
    if !model.has_fmus() {
        return None;
    }
    terminal::reserve_stdout();
    Some(hybridge_run::watch_fmus(interrupt, |failure| {
        terminal::complain(&failure);
        process::exit(exit::code(&failure).into());
    }))
}
