//! Hands a batch's rows to their keys, many rows or many keys at a time.

use std::ops::Range;

use super::changes::Changes;
use super::driver::Driver;
use super::key_state::KeyState;
use super::rulebook::{Rulebook, is_ignored};
use super::strip::Strip;
use super::triage::{MOST_STEPPED, Way, fetch_ahead};
use super::waiting::Waiting;
use crate::distance::simd::prefetch_stream;
use crate::stream::batch::Batch;
use crate::stream::counts::KeyedCounts;
use crate::stream::key_index::KEYS_A_LOOKUP;
use crate::stream::key_table::KeyTable;
use crate::stream::view::stages::Ending;

/// The rows sorted at once: enough for long passes over a thousand keys, few enough for the cache.
const ROWS_A_ROUND: usize = 1 << 15;

/// The rules, and every key's state under them.
#[derive(Clone)]
pub(in crate::stream) struct Dispatcher {
    pub book: Rulebook,
    pub keys: KeyTable<KeyState>,
    pub counts: KeyedCounts,
    pub changes: Changes,
    pub(super) driver: Driver,
    waiting: Waiting,
    /// The clock after each waiting row, if rows move it.
    clocks: Vec<i64>,
    /// How many of the waiting rows the key table has been told of.
    touched: usize,
    strip: Strip,
}

impl Dispatcher {
    pub(super) fn new(book: Rulebook) -> Self {
        let (counts, changes, driver, waiting, clocks, touched, strip) = Default::default();
        let keys = KeyTable::new(&book.settings);
        Self { keys, book, counts, changes, driver, waiting, clocks, touched, strip }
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
        let moves_clock = batch.has_times() && self.keys.follows_records;
        let may_go_idle = moves_clock && self.book.settings.idle_timeout.is_some();
        for first in rows.clone().step_by(ROWS_A_ROUND) {
            let round = first..rows.end.min(first + ROWS_A_ROUND);
            self.waiting.first_row = first;
            if may_go_idle || round.len() <= MOST_STEPPED || !batch.has_one_key(round.clone()) {
                self.queue(batch, round.clone(), moves_clock);
            } else {
                let slot = self.slot_for(batch, first);
                if let Some(latest) = moves_clock.then(|| batch.latest_time(round.clone())).flatten() {
                    self.keys.advance(latest);
                }
                self.waiting.add_only(slot, round.len());
            }
            self.work_off(batch, round.end);
        }
    }

    /// Takes stretches of rows that can neither add a key nor evict one, and the rows between them singly.
    fn queue(&mut self, batch: &Batch, rows: Range<usize>, moves_clock: bool) {
        let (mut row, mut slots) = (rows.start, [0; KEYS_A_LOOKUP]);
        while row < rows.end {
            let mut end = rows.end.min(row + KEYS_A_LOOKUP);
            // The samples will be read key by key, which the processor cannot foresee.
            prefetch_stream(&batch.levels()[row..end], 0);
            let wanted = end;
            end = row + self.keys.find_known(batch.packed_keys(row..end), &mut slots);
            if moves_clock {
                end = row + self.keys.advance_while_active(batch.times(row..end), &mut self.clocks);
            }
            self.waiting.add(&slots[..end - row]);
            row = end;
            if end < wanted {
                self.queue_singly(batch, row, moves_clock);
                row += 1;
            }
        }
    }

    fn queue_singly(&mut self, batch: &Batch, row: usize, moves_clock: bool) {
        if let Some(time) = batch.time(row).filter(|_| moves_clock) {
            if self.keys.may_be_idle_at(time) {
                self.touch_waiting();
            }
            self.keys.advance(time);
            while let Some(slot) = self.keys.idle() {
                self.evict(slot, batch, row);
            }
        }
        let slot = self.slot_for(batch, row);
        self.waiting.add(&[slot]);
        self.clocks.extend(moves_clock.then_some(self.keys.clock.now));
    }

    #[inline]
    fn slot_for(&mut self, batch: &Batch, row: usize) -> u32 {
        self.keys.find(batch.key(row)).unwrap_or_else(|| self.add_key(batch, row))
    }

    #[cold]
    fn add_key(&mut self, batch: &Batch, row: usize) -> u32 {
        if self.keys.is_full() {
            self.touch_waiting();
        }
        while let Some(slot) = self.keys.in_the_way() {
            self.evict(slot, batch, row);
        }
        let record = self.counts.records + self.waiting.len() as u64;
        self.keys.insert_new(batch.key(row), record, KeyState::new(&self.book, batch.key(row)))
    }

    /// Tells the key table of the waiting rows, before it is asked which key is quietest.
    fn touch_waiting(&mut self) {
        for nth in std::mem::replace(&mut self.touched, self.waiting.len())..self.waiting.len() {
            self.touch(self.waiting.slot_of_row(nth), nth);
        }
    }

    /// Notes that the `nth` waiting row is this key's.
    #[inline]
    fn touch(&mut self, slot: u32, nth: usize) {
        self.keys.touch_at(slot, self.counts.records + nth as u64, self.clocks.get(nth).copied());
    }

    /// Ends and forgets the quietest key, which is in `slot`, because of this row.
    #[cold]
    pub(super) fn evict(&mut self, slot: u32, batch: &Batch, row: usize) {
        if self.waiting.holds(slot) {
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
        let first_row = self.waiting.first_row;
        if self.book.shares_strips && self.waiting.len() > 0 {
            self.work_off_together(batch);
        } else {
            for bucket in 0..self.waiting.keys() {
                let rows = self.waiting.rows(bucket);
                self.touch(self.waiting.slot(bucket), rows.get(rows.count() - 1) - first_row);
                self.take_alone(batch, bucket);
            }
        }
        self.counts.records += (next_row - first_row) as u64;
        self.waiting.restart_at(next_row);
        self.clocks.clear();
        self.touched = 0;
    }

    #[inline(never)]
    fn take_alone(&mut self, batch: &Batch, bucket: usize) {
        let (slot, rows) = (self.waiting.slot(bucket), self.waiting.rows(bucket));
        let entry = self.keys.get_mut(slot);
        self.driver.take_rows(&self.book, entry, (batch, rows, self.waiting.first_row), &mut self.counts);
        self.changes.note(slot, &mut entry.state);
    }

    fn work_off_together(&mut self, batch: &Batch) {
        let (window, mut last_laid) = (self.book.groups[0].window, 0);
        for bucket in 0..self.waiting.keys() {
            fetch_ahead(&self.keys, (&self.waiting, bucket), window, bucket - last_laid < 16);
            let Self { book, keys, counts, changes, driver, waiting, clocks, strip, .. } = self;
            let (slot, rows) = (waiting.slot(bucket), waiting.listed(bucket));
            let nth = rows[rows.len() - 1] - waiting.first_row;
            let entry = keys.touch_at(slot, counts.records + nth as u64, clocks.get(nth).copied());
            changes.note(slot, &mut entry.state);
            // One row is the usual case, and its code is much the shorter for knowing that.
            let way = match rows {
                &[row] => driver.try_by_steps(book, entry, (batch, &[row]), waiting.keys(), counts),
                _ => driver.try_by_steps(book, entry, (batch, rows), waiting.keys(), counts),
            };
            match way {
                Way::RuledOut(_) => {}
                Way::Alone => self.take_alone(batch, bucket),
                Way::InStrip => {
                    strip.lay(bucket, (&entry.state.series[0].buffer.block, window), batch.levels(), rows);
                    last_laid = bucket;
                    if strip.is_full() {
                        self.work_off_strip(batch);
                    }
                }
            }
        }
        if !self.strip.is_empty() {
            self.work_off_strip(batch);
        }
    }

    #[inline(never)]
    fn work_off_strip(&mut self, batch: &Batch) {
        let Self { book, keys, counts, driver, waiting, strip, .. } = self;
        let watches =
            |rule: usize, bucket: usize| !is_ignored(&keys.get(waiting.slot(bucket)).state.ignoring, rule);
        strip.search(book, watches, &mut driver.scratch.finder.search);
        strip.drain(|bucket, searched| {
            let entry = keys.get_mut(waiting.slot(bucket));
            match waiting.listed(bucket) {
                &[row] => driver.take_searched(book, entry, (batch, &[row]), searched, counts),
                rows => driver.take_searched(book, entry, (batch, rows), searched, counts),
            }
        });
    }
}
