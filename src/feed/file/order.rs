//! Whether a feed runs newest first.

use std::collections::HashMap;

use crate::Batch;

/// A pipe is refused once this many distinct times have only fallen.
pub(super) const FALLING_TIMES: u64 = 16;

/// Keys beyond this many are not followed.
const MAX_KEYS: usize = 100_000;

#[derive(Clone, Copy, Debug, Default)]
struct Steps {
    falls: u64,
    has_risen: bool,
}

impl Steps {
    fn add(&mut self, from: i64, to: i64) {
        self.falls += u64::from(to < from && !self.has_risen);
        self.has_risen |= to > from;
    }
}

/// Follows the times both as they come and within each key, since a file may list one key's
/// history after another's.
#[derive(Debug, Default)]
pub(super) struct Order {
    last: Option<i64>,
    last_of_key: HashMap<String, i64>,
    overall: Steps,
    within_keys: Steps,
    is_overflowing: bool,
}

impl Order {
    pub(super) fn follow(&mut self, batch: &Batch) {
        for row in 0..if batch.has_times() { batch.len() } else { 0 } {
            if self.is_settled() {
                return;
            }
            let Some(time) = batch.time(row) else { continue };
            if let Some(last) = self.last.replace(time) {
                self.overall.add(last, time);
            }
            if let Some(last) = self.last_of_key.get_mut(batch.key(row)) {
                self.within_keys.add(std::mem::replace(last, time), time);
            } else if self.last_of_key.len() < MAX_KEYS {
                self.last_of_key.insert(batch.key(row).to_owned(), time);
            } else {
                self.is_overflowing = true;
            }
        }
    }

    /// Whether the times have shown that they do not only fall.
    pub(super) fn is_settled(&self) -> bool {
        self.within_keys.has_risen || (self.overall.has_risen && self.is_overflowing)
    }

    pub(super) fn only_falls(&self) -> bool {
        !self.is_settled()
            && (self.within_keys.falls > 0 || (self.overall.falls > 0 && !self.overall.has_risen))
    }

    /// Whether the first [`FALLING_TIMES`] distinct times all fell.
    pub(super) fn starts_falling(&self) -> bool {
        self.within_keys.falls.max(self.overall.falls) + 1 >= FALLING_TIMES
    }
}
