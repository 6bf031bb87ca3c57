//! libhybridge: the DSI, the CSI and the links, for C.
//!
//! `include/hybridge.h` is the contract. Only `exports` and `boundary` touch pointers, and only `platform`
//! calls the system; the rest is safe Rust.

#[allow(unsafe_code)]
mod boundary;
mod continuous;
mod discrete;
#[allow(unsafe_code)]
mod exports;
#[allow(unsafe_code)]
mod platform;
mod ports;
mod session;
mod settings;
mod status;
