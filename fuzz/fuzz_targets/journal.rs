//! Journals: the bytes as they are, and again with sound checksums, so that damage gets past them.
//! What a `Dsi` admits of the messages goes to a `Recorder`, as in a replay.

#![no_main]

use std::path::Path;

use hybridge_dsi::Dsi;
use hybridge_protocol::{Failure, Interface, Message, Observer};
use hybridge_results::journal::{Entry, MAGIC, Reader};
use hybridge_results::{Folder, Recorder};
use libfuzzer_sys::fuzz_target;

const FILE_HEAD: usize = MAGIC.len() + 4;
const FRAME_HEAD: usize = 12;

fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fuzz.journal");
    std::fs::write(&path, bytes).unwrap();
    if let Ok(mut reader) = Reader::open(&path) {
        while let Ok(Some(_)) = reader.read() {}
    }
    std::fs::write(&path, resealed(bytes)).unwrap();
    if let Ok(reader) = Reader::open(&path) {
        record(reader, &folder.path().join("results"));
    }
});

/// The first frame keeps its length, and the second takes all the rest.
fn resealed(bytes: &[u8]) -> Vec<u8> {
    let length = bytes.get(FILE_HEAD).map_or(0, |&low| usize::from(low));
    let frames = bytes.get(FILE_HEAD + FRAME_HEAD..).unwrap_or_default();
    let (origin, rest) = frames.split_at(length.min(frames.len()));
    let mut sealed = [MAGIC, &1u32.to_le_bytes()].concat();
    for content in [origin, rest.get(FRAME_HEAD..).unwrap_or_default()] {
        let length = content.len() as u32;
        sealed.extend([length, !length, crc32fast::hash(content)].into_iter().flat_map(u32::to_le_bytes));
        sealed.extend(content);
    }
    sealed
}

fn record(mut reader: Reader, out: &Path) {
    let mut recorder = Recorder::writing(Folder::open(out).unwrap(), reader.origin(), true);
    let failure = replay(&mut reader, &mut recorder).err();
    recorder.finish(failure, None);
}

fn replay(reader: &mut Reader, recorder: &mut Recorder) -> Result<(), Failure> {
    let mut dsi = Dsi::default();
    while let Some(entry) = reader.read()? {
        let abort = match &entry {
            Entry::Discrete(message) => {
                dsi.send(message).and_then(|()| recorder.discrete(message))?;
                message.as_abort()
            }
            Entry::Continuous(message) => {
                dsi.receive(message).and_then(|()| recorder.continuous(message))?;
                message.as_abort()
            }
        };
        abort.cloned().map_or(Ok(()), Err)?;
    }
    Ok(())
}
