//! One direction of the link: a ring of frames, with one writer and one reader.
//!
//! A frame starts on a cache line, with a header word that holds its length. The reader polls that very
//! word, so a small message crosses between cores in a single line. The reader zeroes the first word of
//! each line that it has consumed, so old payload never looks like a header.

use std::sync::atomic::{AtomicU64, Ordering};

use hybridge_protocol::{Failure, MESSAGE_LIMIT};

use crate::oversized;

const WORD: usize = size_of::<u64>();
const LINE_WORDS: usize = 8;
/// 256 KiB: roomy for a trace, and small enough to stay in the cache.
const RING_WORDS: usize = 1 << 15;
/// The control words follow the ring, two lines apart, since processors fetch lines in pairs.
const CONSUMED: usize = RING_WORDS;
const SLEEPING: usize = RING_WORDS + 2 * LINE_WORDS;
const HEARTBEAT: usize = RING_WORDS + 4 * LINE_WORDS;
pub(super) const CHANNEL_WORDS: usize = RING_WORDS + 6 * LINE_WORDS;

/// The most bytes in a frame. A longer message takes several.
pub(super) const FRAME_BYTES: usize = RING_WORDS * WORD / 4;
/// A reader holds back less than this, so one that has read everything leaves room for any frame.
const MOST_HELD_WORDS: usize = RING_WORDS / 4;
const IS_FRAME: u64 = 1 << 63;
const IS_LAST: u64 = 1 << 62;

pub(super) type Channel = [AtomicU64; CHANNEL_WORDS];

/// Set by the reader while it waits on the socket.
pub(super) fn sleeping(channel: &Channel) -> &AtomicU64 {
    &channel[SLEEPING]
}

/// Counted up by the writer's process for as long as that runs.
pub(super) fn heartbeat(channel: &Channel) -> &AtomicU64 {
    &channel[HEARTBEAT]
}

fn word(channel: &Channel, position: usize) -> &AtomicU64 {
    &channel[position % RING_WORDS]
}

fn frame_words(bytes: usize) -> usize {
    (1 + bytes.div_ceil(WORD)).next_multiple_of(LINE_WORDS)
}

#[derive(Debug, Default)]
pub(super) struct Writer {
    position: usize,
    /// The reader's position when it was last looked up.
    consumed: usize,
}

impl Writer {
    /// Publishes a frame, unless the ring has no room for it yet.
    #[inline]
    pub(super) fn write(&mut self, channel: &Channel, bytes: &[u8], is_last: bool) -> bool {
        let end = self.position.wrapping_add(frame_words(bytes.len()));
        if end.wrapping_sub(self.consumed) > RING_WORDS {
            self.consumed = channel[CONSUMED].load(Ordering::Acquire) as usize;
            if end.wrapping_sub(self.consumed) > RING_WORDS {
                return false;
            }
        }
        let (whole, rest) = bytes.as_chunks::<WORD>();
        let padded = rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let words =
            whole.iter().map(|&chunk| u64::from_le_bytes(chunk)).chain((!rest.is_empty()).then_some(padded));
        words.enumerate().for_each(|(offset, value)| {
            word(channel, self.position.wrapping_add(1 + offset)).store(value, Ordering::Relaxed);
        });
        let header = IS_FRAME | if is_last { IS_LAST } else { 0 } | bytes.len() as u64;
        // Sequentially consistent, like the reader's flag: it either sees the frame, or is seen to sleep.
        word(channel, self.position).store(header, Ordering::SeqCst);
        self.position = end;
        true
    }
}

#[derive(Debug, Default)]
pub(super) struct Reader {
    position: usize,
    /// Up to where the lines have been given back to the writer.
    released: usize,
    bytes: Vec<u8>,
    is_whole: bool,
}

impl Reader {
    #[inline]
    pub(super) fn has_frame(&self, channel: &Channel) -> bool {
        word(channel, self.position).load(Ordering::SeqCst) != 0
    }

    /// Gives the lines that have been read back to the writer. That takes each from the writer's core, and
    /// holds up all later stores meanwhile, so the time to do it is while there is nothing else to do.
    #[inline]
    pub(super) fn release(&mut self, channel: &Channel) {
        while self.released != self.position {
            word(channel, self.released).store(0, Ordering::Relaxed);
            self.released = self.released.wrapping_add(LINE_WORDS);
        }
        channel[CONSUMED].store(self.released as u64, Ordering::Release);
    }

    /// Takes the frames that are there, up to the end of a message, and returns that if it is whole.
    #[inline]
    pub(super) fn read(&mut self, channel: &Channel) -> Result<Option<&[u8]>, Failure> {
        if std::mem::take(&mut self.is_whole) {
            self.bytes.clear();
        }
        while !self.is_whole {
            let header = word(channel, self.position).load(Ordering::Acquire);
            if header == 0 {
                return Ok(None);
            }
            let length = usize::try_from(header & !(IS_FRAME | IS_LAST)).unwrap_or(usize::MAX);
            if header & IS_FRAME == 0 || !(1..=FRAME_BYTES).contains(&length) {
                return Err(Failure::broken_rule(
                    6,
                    format_args!("expected a frame, received the header {header:#x}"),
                ));
            }
            let total = self.bytes.len() + length;
            if total > MESSAGE_LIMIT {
                return Err(oversized(total));
            }
            let start = self.bytes.len();
            self.bytes.resize(start + length.next_multiple_of(WORD), 0);
            for (offset, chunk) in self.bytes[start..].as_chunks_mut::<WORD>().0.iter_mut().enumerate() {
                *chunk = word(channel, self.position.wrapping_add(1 + offset))
                    .load(Ordering::Relaxed)
                    .to_le_bytes();
            }
            self.bytes.truncate(total);
            self.position = self.position.wrapping_add(frame_words(length));
            if self.position.wrapping_sub(self.released) >= MOST_HELD_WORDS {
                self.release(channel);
            }

            self.is_whole = header & IS_LAST != 0;
        }
        Ok(Some(&self.bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::{AtomicU64, CHANNEL_WORDS, Channel, FRAME_BYTES, IS_FRAME, Ordering, Reader, Writer};

    fn channel() -> Box<Channel> {
        Box::new([const { AtomicU64::new(0) }; CHANNEL_WORDS])
    }

    #[test]
    fn messages_of_any_length_survive_many_laps() {
        let (channel, mut writer, mut reader) = (channel(), Writer::default(), Reader::default());
        for length in (1..2 * FRAME_BYTES).step_by(1237).chain(1..70) {
            let message: Vec<u8> = (0..length).map(|index| (index % 251) as u8 | 0x80).collect();
            let frames = message.chunks(FRAME_BYTES).count();
            for (index, frame) in message.chunks(FRAME_BYTES).enumerate() {
                assert_eq!(reader.read(&channel).unwrap(), None);
                assert!(writer.write(&channel, frame, index + 1 == frames));
            }
            assert_eq!(reader.read(&channel).unwrap(), Some(message.as_slice()));
        }
    }

    #[test]
    fn a_full_ring_takes_nothing_until_it_is_read() {
        let (channel, mut writer, mut reader) = (channel(), Writer::default(), Reader::default());
        while writer.write(&channel, &[1; 100], true) {}
        assert!(reader.read(&channel).unwrap().is_some());
        reader.release(&channel);

        assert!(writer.write(&channel, &[1; 100], true));
    }

    #[test]
    fn a_bad_header_is_a_protocol_error() {
        for header in [5, IS_FRAME, IS_FRAME | (FRAME_BYTES as u64 + 1), u64::MAX] {
            let channel = channel();
            channel[0].store(header, Ordering::Relaxed);
            assert!(Reader::default().read(&channel).is_err());
        }
    }
}
