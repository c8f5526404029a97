//! Sorts a batch's rows by key, so that each key's buffer takes many samples in one pass.

use std::ops::Range;

use super::changes::Changes;
use super::driver::Driver;
use super::key_state::KeyState;
use super::rulebook::Rulebook;
use crate::stream::batch::Batch;
use crate::stream::counts::KeyedCounts;
use crate::stream::key_table::KeyTable;
use crate::stream::view::points::Rows;
use crate::stream::view::stages::Ending;

/// The rows sorted at once: enough for long passes over a thousand keys, few enough for the cache.
const ROWS_A_ROUND: usize = 1 << 15;

/// A counting sort of the rows that wait.
#[derive(Clone, Debug, Default)]
struct Waiting {
    first_row: usize,
    /// Each key's slot and its number of rows.
    buckets: Vec<(u32, usize)>,
    bucket_of_row: Vec<u32>,
    sorted: Vec<usize>,
}

impl Waiting {
    #[inline]
    fn holds(&self, slot: u32, state: &KeyState) -> bool {
        self.buckets.get(state.bucket as usize).is_some_and(|bucket| bucket.0 == slot)
    }

    #[inline]
    fn add(&mut self, slot: u32, state: &mut KeyState, rows: usize) {
        if !self.holds(slot, state) {
            state.bucket = self.buckets.len() as u32;
            self.buckets.push((slot, 0));
        }
        self.buckets[state.bucket as usize].1 += rows;
    }

    /// Fills `sorted`, and turns each bucket's count into its end there. A lone key needs neither.
    fn sort(&mut self) {
        self.sorted.clear();
        if self.buckets.len() == 1 {
            return;
        }
        let mut start = 0;
        for (_, rows) in &mut self.buckets {
            start += std::mem::replace(rows, start);
        }
        self.sorted.resize(start, 0);
        for (&bucket, row) in self.bucket_of_row.iter().zip(self.first_row..) {
            let next = &mut self.buckets[bucket as usize].1;
            self.sorted[*next] = row;
            *next += 1;
        }
    }
}

/// The rules, and every key's state under them.
#[derive(Clone)]
pub(in crate::stream) struct Dispatcher {
    pub book: Rulebook,
    pub keys: KeyTable<KeyState>,
    pub counts: KeyedCounts,
    pub changes: Changes,
    pub(super) driver: Driver,
    waiting: Waiting,
}

impl Dispatcher {
    pub(super) fn new(book: Rulebook) -> Self {
        let (counts, changes, driver, waiting) = Default::default();
        Self { keys: KeyTable::new(&book.settings), book, counts, changes, driver, waiting }
    }

    /// Tells each chosen key of something that comes with no row.
    pub(super) fn signal(&mut self, ending: Ending, mut chosen: impl FnMut(&str) -> bool) {
        self.driver.keys = self.keys.len();
        for (slot, entry) in self.keys.entries_mut() {
            if chosen(&entry.name) && self.driver.signal(&self.book, entry, ending) {
                self.changes.note(slot, &mut entry.state);
            }
        }
    }

    pub(super) fn dispatch(&mut self, batch: &Batch, rows: Range<usize>) {
        for first in rows.clone().step_by(ROWS_A_ROUND) {
            let round = first..rows.end.min(first + ROWS_A_ROUND);
            self.waiting.first_row = first;
            let may_go_idle =
                self.book.settings.idle_timeout.is_some() && batch.has_times() && self.keys.follows_records;
            if may_go_idle || !batch.has_one_key(round.clone()) {
                round.clone().for_each(|row| self.queue_row(batch, row));
            } else {
                let slot = self.slot_for(batch, first);
                if let Some(latest) =
                    self.keys.follows_records.then(|| batch.latest_time(round.clone())).flatten()
                {
                    self.keys.advance(latest);
                }
                self.counts.records += round.len() as u64;
                self.waiting.add(slot, self.keys.touch(slot, self.counts.records - 1), round.len());
            }
            self.work_off(batch, round.end);
        }
    }

    #[inline(always)]
    fn queue_row(&mut self, batch: &Batch, row: usize) {
        if let Some(time) = batch.time(row).filter(|_| self.keys.follows_records) {
            self.keys.advance(time);
            while let Some(slot) = self.keys.idle() {
                self.evict(slot, batch, row);
            }
        }
        let slot = self.slot_for(batch, row);
        let state = self.keys.touch(slot, self.counts.records);
        self.counts.records += 1;
        self.waiting.add(slot, state, 1);
        self.waiting.bucket_of_row.push(state.bucket);
    }

    #[inline(always)]
    fn slot_for(&mut self, batch: &Batch, row: usize) -> u32 {
        self.keys.look_up(batch.probe(row)).unwrap_or_else(|| self.add_key(batch, row))
    }

    #[cold]
    fn add_key(&mut self, batch: &Batch, row: usize) -> u32 {
        while let Some(slot) = self.keys.in_the_way() {
            self.evict(slot, batch, row);
        }
        self.keys.insert_new(batch.key(row), self.counts.records, KeyState::new(&self.book, batch.key(row)))
    }

    /// Ends and forgets the quietest key, which is in `slot`, because of this row.
    #[cold]
    pub(super) fn evict(&mut self, slot: u32, batch: &Batch, row: usize) {
        if self.waiting.holds(slot, &self.keys.get(slot).state) {
            self.work_off(batch, row);
        }
        if let Some(mut entry) = self.keys.remove_quietest() {
            self.driver.signal(&self.book, &mut entry, Ending::Break(row));
            self.counts.evicted += 1;
            tracing::debug!(key = &*entry.name, "evicted a key");
            self.changes.note_evicted(entry.name);
        }
    }

    /// Gives each key its waiting rows, which end before `next_row`.
    fn work_off(&mut self, batch: &Batch, next_row: usize) {
        self.waiting.sort();
        self.driver.keys = self.keys.len();
        let Waiting { first_row, buckets, sorted, .. } = &mut self.waiting;
        let mut start = 0;
        for (slot, end) in buckets.drain(..) {
            let entry = self.keys.get_mut(slot);
            let rows =
                sorted.get(start..end).map_or(Rows::Run { first: *first_row, count: end }, Rows::Listed);
            self.driver.take_rows(&self.book, entry, (batch, rows, *first_row), &mut self.counts);
            self.changes.note(slot, &mut entry.state);
            start = end;
        }
        self.waiting.bucket_of_row.clear();
        self.waiting.first_row = next_row;
    }
}
