//! What a daemon, which has a clock of its own, asks of its matcher.

use std::sync::Arc;

use super::matcher::KeyedMatcher;
use crate::stream::pulse::Pulse;

impl KeyedMatcher {
    /// With a time, keys go idle by [`Self::advance_clock`] alone from now on. Without, by the records' times too.
    pub(crate) fn own_the_clock(&mut self, now: Option<i64>) {
        self.inner.keys.follows_records = now.is_none();
        now.into_iter().for_each(|now| self.inner.keys.set_clock(now));
    }

    /// Says which second of the run it is.
    pub(crate) fn count_second(&mut self, second: u32) {
        self.inner.keys.second = second;
    }

    /// The position of a key's next row.
    pub(crate) fn rows_of(&self, key: &str) -> u64 {
        self.inner.keys.find(key).map_or(0, |slot| self.inner.keys.get(slot).state.cleaner.rows)
    }

    pub(crate) fn pulses(&mut self) -> impl Iterator<Item = (&Arc<str>, &mut Pulse)> {
        self.inner.keys.entries_mut().map(|(_, entry)| (&entry.name, &mut entry.pulse))
    }
}
