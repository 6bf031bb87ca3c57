//! `run.journal`: every message of a run.
//!
//! A journal is [`MAGIC`], the version as four bytes, and then frames. A frame is its length, that length
//! with all bits flipped, and the CRC-32 of its content, as four bytes each, and then the content. Numbers
//! are little-endian. The first frame holds the [`Origin`], and each later one whole entries. `format1.rs`
//! defines both, and [`hybridge_protocol::binary`] encodes them. Format 2 adds an entry for sliding
//! motions, and comes from a discrete side that also visits the microstep at which an input event's reset shows.

mod format1;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use hybridge_protocol::{ContinuousMessage, DiscreteMessage, ErrorKind, Failure, MESSAGE_LIMIT, binary};
use serde::{Deserialize, Serialize};

pub(crate) use format1::Recorded;

/// Starts every journal. As in PNG, the odd bytes show a transfer that has mangled the file.
pub const MAGIC: &[u8] = b"\x89HBJ\r\n\x1a\n";
/// The format that is written. Every earlier one is read too.
const VERSION: u32 = 2;
/// A frame ends once it is this long, so that a tear costs little.
const FRAME_BYTES: usize = 1024;
/// The binary form of a message is at most about twice as long as its protobuf form.
const FRAME_LIMIT: usize = 4 * MESSAGE_LIMIT;
const HEAD_BYTES: usize = 12;

/// What, besides the models, decided which messages were exchanged.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Origin {
    /// The mode of synchronization by its flag's value, if the writer knows it.
    pub sync: Option<String>,
    /// The value of `--stop`.
    pub stop: Option<String>,
    /// Whether the continuous side wrote the journal.
    pub is_continuous: bool,
    /// Whether the writer was paced, and so stopped at every row.
    pub is_paced: bool,
    /// Whether the messages are those of journal format 1. A run that resumes such a journal keeps to them.
    #[serde(skip)]
    pub is_format_1: bool,
}

/// A message from either side.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    /// From the discrete side.
    Discrete(DiscreteMessage),
    /// From the continuous side.
    Continuous(ContinuousMessage),
}

/// Turns messages into frames.
#[derive(Debug)]
pub(crate) struct Writer {
    /// Whole frames, to be appended to the file.
    pub(crate) frames: Vec<u8>,
    content: Vec<u8>,
    is_format_1: bool,
}

impl Writer {
    pub(crate) fn new(origin: &Origin) -> Self {
        let version = if origin.is_format_1 { 1 } else { VERSION };
        let frames = [MAGIC, &version.to_le_bytes()].concat();
        let mut writer = Self { frames, content: Vec::new(), is_format_1: origin.is_format_1 };
        binary::encode(&format1::Origin::from(origin), &mut writer.content);
        writer.end_frame();
        writer
    }

    #[inline]
    pub(crate) fn write(&mut self, message: &impl Recorded) {
        if !message.slides().is_empty() && !self.is_format_1 {
            binary::encode(&format1::Entry::of_slides(message.slides()), &mut self.content);
        }
        binary::encode(&message.to_entry(), &mut self.content);
        if self.content.len() >= FRAME_BYTES {
            self.end_frame();
        }
    }

    pub(crate) fn end_frame(&mut self) {
        if self.content.is_empty() {
            return;
        }
        let length = self.content.len() as u32;
        for word in [length, !length, crc32fast::hash(&self.content)] {
            self.frames.extend(word.to_le_bytes());
        }
        self.frames.append(&mut self.content);
    }
}

/// Reads a journal, in flat memory.
#[derive(Debug)]
pub struct Reader {
    path: PathBuf,
    file: BufReader<File>,
    origin: Origin,
    /// The present frame, how much of it has been read, and where in the file it starts and ends.
    content: Vec<u8>,
    used: usize,
    start: u64,
    end: u64,
}

impl Reader {
    /// Opens a journal of any format that has been released.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let refused = |why: &dyn std::fmt::Display| unreadable(path, why);
        if !path.metadata().map_err(|error| refused(&error))?.is_file() {
            return Err(refused(&"it is not a regular file"));
        }
        let file = BufReader::new(File::open(path).map_err(|error| refused(&error))?);
        let mut reader = Self {
            path: path.to_owned(),
            file,
            origin: Origin::default(),
            content: Vec::new(),
            used: 0,
            start: 0,
            end: 0,
        };
        reader.rewind()?;
        Ok(reader)
    }

    /// Goes back to the first message.
    pub fn rewind(&mut self) -> Result<(), Failure> {
        self.file.rewind().map_err(|error| unreadable(&self.path, &error))?;
        self.fill(MAGIC.len() + 4)?;
        let Some(Ok(version)) = self.content.strip_prefix(MAGIC).map(<[u8; 4]>::try_from) else {
            return Err(unreadable(&self.path, &"it is not a Hybridge journal"));
        };
        let version = u32::from_le_bytes(version);
        if !(1..=VERSION).contains(&version) {
            return Err(unreadable(
                &self.path,
                &format_args!("it has format version {version}, and this Hybridge reads up to {VERSION}"),
            ));
        }
        self.end = self.content.len() as u64;
        if self.next_frame()? {
            self.origin = self.decode::<format1::Origin>()?.into();
            self.origin.is_format_1 = version == 1;
        }
        Ok(())
    }

    /// How the run was made.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// The next message. `None` is the end, or the place where the file is torn off.
    pub fn read(&mut self) -> Result<Option<Entry>, Failure> {
        while self.used == self.content.len() {
            if !self.next_frame()? {
                return Ok(None);
            }
        }
        let entry = self.decode::<format1::Entry<'_>>()?;
        let Some(slides) = entry.live_slides() else {
            return entry.into_live().map(Some).ok_or_else(|| self.damaged());
        };
        match self.decode::<format1::Entry<'_>>()?.into_live() {
            Some(Entry::Continuous(ContinuousMessage::Answer(mut answer))) => {
                answer.slides = slides;
                Ok(Some(Entry::Continuous(ContinuousMessage::Answer(answer))))
            }
            _ => Err(self.damaged()),
        }
    }

    fn next_frame(&mut self) -> Result<bool, Failure> {
        self.start = self.end;
        if self.fill(HEAD_BYTES)? {
            let word = |place: usize| u32::from_le_bytes(self.content.as_chunks().0[place]);
            let (length, checksum) = (word(0) as usize, word(2));
            let is_sound = word(0) == !word(1) && length <= FRAME_LIMIT;
            if is_sound && self.fill(length)? && crc32fast::hash(&self.content) == checksum {
                (self.used, self.end) = (0, self.start + (HEAD_BYTES + length) as u64);
                return Ok(true);
            }
            // After a power cut, a file may go on to its full length with zeros.
            let is_torn = is_sound && self.content.len() < length;
            if !is_torn && !self.is_padded()? {
                return Err(self.damaged());
            }
        }
        self.content.clear();
        self.used = 0;
        Ok(false)
    }

    /// Reads up to `length` bytes in place of the content, and returns whether there were that many.
    fn fill(&mut self, length: usize) -> Result<bool, Failure> {
        self.content.clear();
        let read = self.file.by_ref().take(length as u64).read_to_end(&mut self.content);
        Ok(read.map_err(|error| unreadable(&self.path, &error))? == length)
    }

    /// Whether the content ends in zeros that go on to the end of the file.
    fn is_padded(&mut self) -> Result<bool, Failure> {
        /// A sound frame may end in a few by itself.
        const FEWEST_ZEROS: usize = 32;
        let mut zeros = self.content.iter().rev().take_while(|&&byte| byte == 0).count();
        loop {
            let rest = self.file.fill_buf().map_err(|error: io::Error| unreadable(&self.path, &error))?;
            let length = rest.len();
            if length == 0 || rest.iter().any(|&byte| byte != 0) {
                return Ok(length == 0 && zeros >= FEWEST_ZEROS);
            }
            self.file.consume(length);
            zeros += length;
        }
    }

    fn decode<T: serde::de::DeserializeOwned>(&mut self) -> Result<T, Failure> {
        let mut rest = &self.content[self.used..];
        let value = binary::decode(&mut rest).map_err(|_| self.damaged())?;
        self.used = self.content.len() - rest.len();
        Ok(value)
    }

    fn damaged(&self) -> Failure {
        unreadable(
            &self.path,
            &format_args!("the frame at byte {} is damaged: its checksum or content is wrong", self.start),
        )
    }
}

fn unreadable(path: &Path, why: &dyn std::fmt::Display) -> Failure {
    Failure::new(ErrorKind::Refused, format!("cannot read the journal {}: {why}", path.display()))
}
