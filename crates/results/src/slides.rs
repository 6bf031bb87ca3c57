//! When and where the plant slid, as stretches of time.

use std::collections::HashMap;

use hybridge_protocol::{SlideChange, Tag};

/// Later motions are only counted.
const LISTED: usize = 1000;

/// A motion along a boundary at which the plant's equations switch.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slide {
    /// The boundary in words, such as `v = 0`.
    pub boundary: String,
    /// The tick at which it began.
    pub from: u64,
    /// The tick at which it ended, unless it lasted to the end of the run.
    pub to: Option<u64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Slides {
    pub(crate) listed: Vec<Slide>,
    pub(crate) count: u64,
    /// The place of each listed motion that has not ended.
    open: HashMap<String, usize>,
    /// Those of the last answer, which a rollback may undo.
    pub(crate) unconfirmed: Vec<SlideChange>,
}

impl Slides {
    /// Takes the changes up to `now` as final, and forgets the others.
    #[inline]
    pub(crate) fn confirm(&mut self, now: Option<Tag>) {
        if self.unconfirmed.is_empty() {
            return;
        }
        for change in std::mem::take(&mut self.unconfirmed) {
            if Some(change.tag) <= now {
                self.note(change);
            }
        }
    }

    fn note(&mut self, SlideChange { tag, boundary, begins, .. }: SlideChange) {
        if let Some(place) = self.open.remove(&boundary) {
            self.listed[place].to = Some(tag.ticks);
        }
        if !begins {
            return;
        }
        self.count += 1;
        if self.listed.len() < LISTED {
            self.open.insert(boundary.clone(), self.listed.len());
            self.listed.push(Slide { boundary, from: tag.ticks, to: None });
        }
    }
}
