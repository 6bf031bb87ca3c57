//! The shared mapping, seen as atomic words.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::atomic::AtomicU64;

use memmap2::{MmapOptions, MmapRaw};
use rustix::fs::{self, MemfdFlags, SealFlags};

use super::ring::CHANNEL_WORDS;

const BYTES: usize = 2 * CHANNEL_WORDS * size_of::<u64>();

/// One channel for each direction.
pub(super) struct Region(MmapRaw);

impl Region {
    /// Makes the memory file for a new link, filled with zeros and sealed at its size.
    pub(super) fn create() -> io::Result<OwnedFd> {
        let file = fs::memfd_create("hybridge", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?;
        fs::ftruncate(&file, BYTES as u64)?;
        fs::fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::SEAL)?;
        Ok(file)
    }

    pub(super) fn map(file: &OwnedFd) -> io::Result<Self> {
        if !fs::fcntl_get_seals(file)?.contains(SealFlags::SHRINK) || fs::fstat(file)?.st_size != BYTES as i64
        {
            return Err(io::Error::other("the peer's shared memory has another layout"));
        }
        Ok(Self(MmapOptions::new().len(BYTES).populate().map_raw(file)?))
    }

    #[inline]
    #[allow(unsafe_code)]
    pub(super) fn channels(&self) -> &[[AtomicU64; CHANNEL_WORDS]; 2] {
        // SAFETY: the mapping is page-aligned, has exactly the size of this array, and lives as long as
        // `self`. Its file is sealed against shrinking, so every page stays backed. Any bits are a valid
        // AtomicU64, and this process touches the memory only through these atomics, so whatever the peer
        // writes is no data race.
        unsafe { &*self.0.as_ptr().cast() }
    }
}
