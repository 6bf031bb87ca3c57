//! The gRPC link: one bidirectional tonic stream for a whole run.

mod client;
mod codec;
mod convert;
mod link;
mod runtime;
mod seat;
mod server;
mod tls;

pub(crate) use client::dial;
pub(crate) use server::Listener;

use std::time::Duration;

#[allow(unreachable_pub, clippy::all)]
mod wire {
    tonic::include_proto!("hybridge.v1");

    pub(crate) const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
}

/// The HTTP/2 flow-control window. A large one spares nearly all window updates.
const WINDOW: u32 = 4 << 20;
/// The metadata key and the scheme under which a caller presents its token.
const AUTHORIZATION: &str = "authorization";
const BEARER: &str = "Bearer ";

/// The silence after which a ping is sent, and how long its answer may then take. They add up to the timeout.
fn keep_alive(peer_timeout: Duration) -> Option<(Duration, Duration)> {
    let interval = peer_timeout / 8;
    (!peer_timeout.is_zero()).then(|| (interval, peer_timeout - interval))
}

/// The innermost cause of an error, which is the one that means something to a user.
fn root_cause<'e>(error: &'e (dyn std::error::Error + 'static)) -> &'e (dyn std::error::Error + 'static) {
    error.source().map_or(error, root_cause)
}
