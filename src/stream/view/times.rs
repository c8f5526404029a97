//! The times of points. While a batch is in hand they are references, and only those that outlive
//! it are copied.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::stream::batch::{Batch, MAX_TIME_BYTES};

/// A row of the batch, or with the top bit set an entry of the [`Recalled`] times.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeRef(usize);

const RECALLED: usize = 1 << (usize::BITS - 1);

impl TimeRef {
    const NONE: Self = Self(usize::MAX);

    #[inline]
    pub fn of_row(row: usize) -> Self {
        Self(row)
    }
}

/// A time that a stage keeps between batches. Only its spelling is stored: no match needs more.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct KeptTime {
    text: String,
    #[serde(skip)]
    nanoseconds: Option<i64>,
}

impl KeptTime {
    #[inline]
    pub fn set(&mut self, (nanoseconds, text): (Option<i64>, &str)) {
        self.nanoseconds = nanoseconds;
        text.clone_into(&mut self.text);
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn is_sound(&self) -> bool {
        self.text.len() <= MAX_TIME_BYTES
    }
}

/// The kept times that this batch's points refer to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Recalled {
    text: String,
    entries: Vec<(Option<i64>, Range<usize>)>,
}

pub(crate) struct Times<'a> {
    pub batch: &'a Batch,
    recalled: &'a mut Recalled,
}

impl<'a> Times<'a> {
    /// Ends every earlier reference.
    #[inline]
    pub fn new(batch: &'a Batch, recalled: &'a mut Recalled) -> Self {
        recalled.text.clear();
        recalled.entries.clear();
        Self { batch, recalled }
    }

    #[inline]
    pub fn recall(&mut self, kept: &KeptTime) -> TimeRef {
        if kept.text.is_empty() && kept.nanoseconds.is_none() {
            return TimeRef::NONE;
        }
        let Recalled { text, entries } = self.recalled;
        entries.push((kept.nanoseconds, text.len()..text.len() + kept.text.len()));
        text.push_str(&kept.text);
        TimeRef(RECALLED | (entries.len() - 1))
    }

    /// The nanoseconds, and the spelling, which is empty if there is none.
    #[inline]
    pub fn get(&self, TimeRef(index): TimeRef) -> (Option<i64>, &str) {
        if index & RECALLED == 0 {
            return (self.batch.time(index), self.batch.time_text(index));
        }
        let entry = self.recalled.entries.get(index & !RECALLED);
        entry.map_or((None, ""), |(nanoseconds, range)| (*nanoseconds, &self.recalled.text[range.clone()]))
    }

    #[inline]
    pub fn text(&self, time: TimeRef) -> &str {
        self.get(time).1
    }

    #[inline]
    pub fn has_texts(&self) -> bool {
        self.batch.has_time_texts() || !self.recalled.text.is_empty()
    }
}
