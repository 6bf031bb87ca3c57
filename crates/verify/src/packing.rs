//! States in few bytes: variables in as many bits as their ranges need, and zones in the narrowest integers.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::program::{Range, Variable};
use crate::zone::{Bound, Zone};

/// Where one variable lies in a packed vector. None straddles two words.
#[derive(Debug)]
struct Slot {
    variable: usize,
    word: usize,
    shift: u32,
    mask: u32,
    low: i32,
}

/// A set of valuations of some of the variables, each with a number.
#[derive(Debug)]
pub(crate) struct Valuations {
    slots: Vec<Slot>,
    words: Vec<u32>,
    table: HashTable<u32>,
    packed: Vec<u32>,
}

impl Valuations {
    pub(crate) fn new(variables: &[Variable], belongs: impl Fn(&Variable) -> bool) -> Self {
        let (mut word, mut shift) = (0, 0);
        let mut slots = Vec::new();
        for (variable, Variable { range, initial, .. }) in
            variables.iter().enumerate().filter(|(_, variable)| belongs(variable))
        {
            let range = range.hull(Range::only(*initial));
            let bits = range.high.abs_diff(range.low).max(1).ilog2() + 1;
            if shift + bits > u32::BITS {
                (word, shift) = (word + 1, 0);
            }
            slots.push(Slot { variable, word, shift, mask: u32::MAX >> (u32::BITS - bits), low: range.low });
            shift += bits;
        }
        Self { slots, words: Vec::new(), table: HashTable::new(), packed: vec![0; word + 1] }
    }

    /// The number of this valuation. New ones count up from 0.
    pub(crate) fn number(&mut self, values: &[i32]) -> u32 {
        let Self { slots, words, table, packed } = self;
        packed.fill(0);
        for slot in slots {
            packed[slot.word] |= values[slot.variable].abs_diff(slot.low) << slot.shift;
        }
        let stored = |number: &u32| &words[*number as usize * packed.len()..][..packed.len()];
        let hash = FxBuildHasher.hash_one(packed.as_slice());
        if let Some(number) = table.find(hash, |number| stored(number) == packed) {
            return *number;
        }
        let number = table.len() as u32;
        table.insert_unique(hash, number, |number| FxBuildHasher.hash_one(stored(number)));
        words.extend_from_slice(packed);
        number
    }

    pub(crate) fn len(&self) -> u32 {
        self.table.len() as u32
    }

    pub(crate) fn unpack(&self, number: u32, values: &mut [i32]) {
        let words = &self.words[number as usize * self.packed.len()..];
        for slot in &self.slots {
            values[slot.variable] =
                slot.low.wrapping_add_unsigned((words[slot.word] >> slot.shift) & slot.mask);
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.words.as_slice())
    }
}

/// An integer that a bound is stored in. Its largest value stands for no bound.
trait Narrow: Copy + Ord + Into<i64> {
    const NONE: Self;

    /// Keeps the low bits.
    fn truncate(raw: i64) -> Self;

    fn widen(self) -> Bound {
        if self == Self::NONE { Bound::NONE } else { Bound(self.into()) }
    }

    fn narrow(bound: Bound) -> Self {
        if bound == Bound::NONE { Self::NONE } else { Self::truncate(bound.0) }
    }
}

macro_rules! narrow {
    ($($integer:ty),*) => {$(
        impl Narrow for $integer {
            const NONE: Self = Self::MAX;

            fn truncate(raw: i64) -> Self {
                raw as Self
            }
        }
    )*};
}
narrow!(i8, i16, i32, i64);

enum Entries {
    Bits8(Vec<i8>),
    Bits16(Vec<i16>),
    Bits32(Vec<i32>),
    Bits64(Vec<i64>),
}

macro_rules! with_entries {
    ($source:expr, $entries:ident => $body:expr) => {
        match $source {
            Entries::Bits8($entries) => $body,
            Entries::Bits16($entries) => $body,
            Entries::Bits32($entries) => $body,
            Entries::Bits64($entries) => $body,
        }
    };
}

/// Zones in numbered slots. All move to wider integers when one does not fit.
pub(crate) struct Zones {
    dimension: usize,
    entries: Entries,
    free: Vec<u32>,
}

impl Zones {
    pub(crate) fn new(dimension: usize) -> Self {
        Self { dimension, entries: Entries::Bits8(Vec::new()), free: Vec::new() }
    }

    fn span(&self, slot: u32) -> std::ops::Range<usize> {
        let size = self.dimension * self.dimension;
        slot as usize * size..(slot as usize + 1) * size
    }

    pub(crate) fn insert(&mut self, zone: &Zone) -> u32 {
        let size = zone.bounds().len();
        let slot = self
            .free
            .pop()
            .unwrap_or_else(|| with_entries!(&self.entries, entries => (entries.len() / size) as u32));
        let span = self.span(slot);
        while !with_entries!(&mut self.entries, entries => write(entries, span.clone(), zone)) {
            self.entries = match &self.entries {
                Entries::Bits8(entries) => Entries::Bits16(convert(entries)),
                Entries::Bits16(entries) => Entries::Bits32(convert(entries)),
                other => Entries::Bits64(with_entries!(other, entries => convert(entries))),
            };
        }
        slot
    }

    pub(crate) fn remove(&mut self, slot: u32) {
        self.free.push(slot);
    }

    pub(crate) fn get(&self, slot: u32) -> Zone {
        let bounds = with_entries!(&self.entries, entries => entries[self.span(slot)].iter().map(|entry| entry.widen()).collect());
        Zone::from_bounds(self.dimension, bounds)
    }

    pub(crate) fn includes(&self, outer: u32, inner: u32) -> bool {
        with_entries!(&self.entries, entries => dominates(&entries[self.span(outer)], &entries[self.span(inner)]))
    }

    pub(crate) fn bytes(&self) -> usize {
        with_entries!(&self.entries, entries => size_of_val(entries.as_slice()))
    }
}

/// Writes the zone, and says whether it fitted.
fn write<T: Narrow>(entries: &mut Vec<T>, span: std::ops::Range<usize>, zone: &Zone) -> bool {
    entries.resize(entries.len().max(span.end), T::NONE);
    entries[span].iter_mut().zip(zone.bounds()).fold(true, |fits, (entry, bound)| {
        *entry = T::narrow(*bound);
        fits & (entry.widen() == *bound)
    })
}

fn convert<From: Narrow, To: Narrow>(entries: &[From]) -> Vec<To> {
    entries.iter().map(|entry| To::narrow(entry.widen())).collect()
}

fn dominates<T: Narrow>(outer: &[T], inner: &[T]) -> bool {
    /// Entries that are compared without a branch, which lets the compiler use vector instructions.
    const BLOCK: usize = 32;
    let block = |(outer, inner): (&[T], &[T])| {
        outer.iter().zip(inner).fold(true, |all, (outer, inner)| all & (outer >= inner))
    };
    outer.chunks(BLOCK).zip(inner.chunks(BLOCK)).all(block)
}
