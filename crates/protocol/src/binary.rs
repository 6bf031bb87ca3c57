//! The compact encoding of messages in shared memory and in journals.
//!
//! This is the only user of bincode, which is no longer maintained: its version is pinned, and decoding
//! has a limit, so that a damaged length cannot ask for all memory.

use bincode::config::{self, Config};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Failure, MESSAGE_LIMIT};

fn format() -> impl Config {
    // The limit counts decoded bytes, and a variable-length integer grows up to eightfold.
    config::standard().with_limit::<{ 8 * MESSAGE_LIMIT }>()
}

/// Appends a message's encoding.
#[inline]
pub fn encode(message: &impl Serialize, bytes: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(message, bytes, format()).expect("a message encodes into memory");
}

/// Decodes the message at the start of `bytes`, and moves past it.
#[inline]
pub fn decode<M: DeserializeOwned>(bytes: &mut &[u8]) -> Result<M, Failure> {
    let (message, length) = bincode::serde::decode_from_slice(bytes, format()).map_err(|error| {
        Failure::broken_rule(6, format_args!("expected a message, received other bytes ({error})"))
    })?;
    *bytes = &bytes[length..];
    Ok(message)
}
