//! Counts of what became of each record.

use serde::{Deserialize, Serialize};

/// No stored count is higher, so that none can overflow later.
pub(super) const GREATEST_COUNT: u64 = 1 << 60;

/// What a keyed matcher has seen. The counts survive a snapshot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct KeyedCounts {
    pub(super) records: u64,
    pub(super) samples: u64,
    pub(super) missing: u64,
    pub(super) repeats: u64,
    pub(super) late: u64,
    pub(super) strays: u64,
    pub(super) gaps: u64,
    pub(super) evicted: u64,
    pub(super) keys: u64,
    pub(super) matches: u64,
}

impl KeyedCounts {
    /// The records taken.
    pub fn records(&self) -> u64 {
        self.records
    }

    /// The records that went on to the windows or the bars.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// The records without a value.
    pub fn missing(&self) -> u64 {
        self.missing
    }

    /// The samples skipped for being equal to the one before.
    pub fn repeats(&self) -> u64 {
        self.repeats
    }

    /// The samples whose time stepped back, whether kept or dropped.
    pub fn late(&self) -> u64 {
        self.late
    }

    /// The times so far ahead of the samples after them that a key went on without them.
    pub fn strays(&self) -> u64 {
        self.strays
    }

    /// The gaps in time that broke a key's windows.
    pub fn gaps(&self) -> u64 {
        self.gaps
    }

    /// The keys forgotten for being idle or to stay under the cap.
    pub fn evicted(&self) -> u64 {
        self.evicted
    }

    /// The keys held now.
    pub fn keys(&self) -> u64 {
        self.keys
    }

    /// The matches reported.
    pub fn matches(&self) -> u64 {
        self.matches
    }

    pub(super) fn greatest(&self) -> u64 {
        let Self { records, samples, missing, repeats, late, strays, gaps, evicted, keys, matches } = *self;
        [records, samples, missing, repeats, late, strays, gaps, evicted, keys, matches]
            .into_iter()
            .fold(0, u64::max)
    }
}
