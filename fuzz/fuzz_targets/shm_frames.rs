//! Shared-memory frames: a ring that holds any bytes, and a run whose messages cross it in frames of any
//! size.

#![no_main]

#[allow(dead_code, reason = "the link's control words are not fuzzed")]
#[path = "../../crates/transport/src/platform/shm/ring.rs"]
mod ring;

use std::sync::atomic::{AtomicU64, Ordering};

use hybridge_csi::Csi;
use hybridge_dsi::Dsi;
use hybridge_protocol::{Failure, Interface, Message, binary};
use libfuzzer_sys::fuzz_target;
use ring::{CHANNEL_WORDS, Channel, Reader, Writer};

/// Stands in for the transport crate's function, which `ring` imports.
fn oversized(bytes: usize) -> Failure {
    Failure::broken_rule(6, bytes)
}

fuzz_target!(|bytes: &[u8]| {
    read_raw(bytes);
    if let Some((&frame_bytes, entries)) = bytes.split_first() {
        run(usize::from(frame_bytes) + 1, entries);
    }
});

fn channel() -> Box<Channel> {
    Box::new([const { AtomicU64::new(0) }; CHANNEL_WORDS])
}

/// The peer may have written anything.
fn read_raw(bytes: &[u8]) {
    let (channel, mut reader) = (channel(), Reader::default());
    for (word, chunk) in channel.iter().zip(bytes.as_chunks().0) {
        word.store(u64::from_le_bytes(*chunk), Ordering::Relaxed);
    }
    while let Ok(Some(message)) = reader.read(&channel) {
        let _ = binary::decode(&mut &*message).and_then(|message| Dsi::default().receive(&message));
        let _ = binary::decode(&mut &*message).and_then(|message| Csi::default().receive(&message));
    }
}

/// The entries are those of a journal: a byte for the sender, and a message.
fn run(frame_bytes: usize, mut entries: &[u8]) -> Option<()> {
    let mut link =
        Link { channel: channel(), writer: Writer::default(), reader: Reader::default(), frame_bytes };
    let (mut dsi, mut csi) = (Dsi::default(), Csi::default());
    loop {
        match entries.split_off_first()? {
            0 => link.pass(&mut entries, &mut dsi, &mut csi)?,
            _ => link.pass(&mut entries, &mut csi, &mut dsi)?,
        }
    }
}

struct Link {
    channel: Box<Channel>,
    writer: Writer,
    reader: Reader,
    frame_bytes: usize,
}

impl Link {
    /// The message must arrive unchanged, and the receiver must judge it as the sender does.
    fn pass<M: Message>(
        &mut self,
        entries: &mut &[u8],
        sender: &mut impl Interface<Out = M>,
        receiver: &mut impl Interface<In = M>,
    ) -> Option<()> {
        let start = *entries;
        let message: M = binary::decode(entries).ok()?;
        let encoded = &start[..start.len() - entries.len()];
        let mut frames = encoded.chunks(self.frame_bytes).peekable();
        while let Some(frame) = frames.next() {
            assert!(self.writer.write(&self.channel, frame, frames.peek().is_none()));
            assert_eq!(self.reader.read(&self.channel).unwrap(), frames.peek().is_none().then_some(encoded));
        }
        assert_eq!(sender.send(&message).is_ok(), receiver.receive(&message).is_ok(), "{message:?}");
        message.as_abort().is_none().then_some(())
    }
}
