//! The checker, tested through its public interface.

mod channels;
mod classics;
mod empty;
mod errors;
mod files;
mod language;
mod pictures;
mod random;
mod semantics;
mod support;
#[cfg(unix)]
mod verifyta;
mod walking;
