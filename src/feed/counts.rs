//! What became of the input's records.

use std::fmt;
use std::ops::AddAssign;

use serde::Serialize;

/// How many records were read and what became of them. It displays as a one-line summary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counts {
    pub(super) samples: u64,
    pub(super) missing: u64,
    pub(super) unreadable: u64,
    pub(super) without_value: u64,
    pub(super) filtered: u64,
    pub(super) other_lines: u64,
}

impl Counts {
    /// All records: the sum of the other counts, but for [`other_lines`](Self::other_lines).
    pub fn records(&self) -> u64 {
        self.samples + self.skipped()
    }

    /// Records that gave a sample.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// Records that gave no sample.
    pub fn skipped(&self) -> u64 {
        self.missing + self.unreadable + self.without_value + self.filtered
    }

    /// Records whose value was empty or a missing marker.
    pub fn missing(&self) -> u64 {
        self.missing
    }

    /// Records that could not be read.
    pub fn unreadable(&self) -> u64 {
        self.unreadable
    }

    /// Records that lack the value's field, such as heartbeats.
    pub fn without_value(&self) -> u64 {
        self.without_value
    }

    /// Records that failed a condition.
    pub fn filtered(&self) -> u64 {
        self.filtered
    }

    /// Titles, comments, unit rows and repeated headers.
    pub fn other_lines(&self) -> u64 {
        self.other_lines
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.samples += other.samples;
        self.missing += other.missing;
        self.unreadable += other.unreadable;
        self.without_value += other.without_value;
        self.filtered += other.filtered;
        self.other_lines += other.other_lines;
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        write!(formatter, "{} sample{}", self.samples, plural(self.samples))?;
        let other_lines = format!("title, header or comment line{}", plural(self.other_lines));
        let reasons = [
            (self.missing, "missing"),
            (self.unreadable, "unreadable"),
            (self.without_value, "without the value"),
            (self.filtered, "left out by --where"),
            (self.other_lines, &other_lines),
        ];
        let mut lead = "; skipped";
        for (count, reason) in reasons.into_iter().filter(|&(count, _)| count > 0) {
            write!(formatter, "{lead} {count} {reason}")?;
            lead = ",";
        }
        Ok(())
    }
}
