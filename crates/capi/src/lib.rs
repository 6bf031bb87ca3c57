//! libhybridge: the DSI, the CSI and the links, for C.
//!
//! `include/hybridge.h` is the contract. Only `exports` and `boundary` touch pointers; the rest is safe Rust.

#[allow(unsafe_code)]
mod boundary;
mod continuous;
mod discrete;
#[allow(unsafe_code)]
mod exports;
mod ports;
mod session;
mod settings;
mod status;
