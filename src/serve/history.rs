//! Each key's recent rows, within one budget of memory. They are kept in sealed chunks, so a reader
//! takes a key's whole history in a moment and works on it without the lock.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;

use crate::shape::sample::Level;
use crate::{Batch, Value, ValueType};

const CHUNK_ROWS: usize = 256;

/// What a key takes besides its name and its rows.
const KEY_BYTES: usize = 256;

/// No float has this level, and no counter is likely to.
const MISSING: Level = Level::MIN;

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    level: Level,
    /// The row's own, or else when it arrived, in nanoseconds.
    pub time: i64,
}

impl Row {
    pub fn value(self, value_type: ValueType) -> Option<Value> {
        (self.level != MISSING).then(|| value_type.value_at(self.level))
    }
}

/// One key's rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Trace {
    key: Arc<str>,
    sealed: VecDeque<Arc<[Row]>>,
    open: Vec<Row>,
    /// The position after the last, counted as a match's are.
    end: u64,
    /// Whether the latest sample came with a time.
    pub has_times: bool,
    /// The number of the last batch that had it.
    last_batch: u64,
}

impl Trace {
    fn held(&self) -> usize {
        self.sealed.len() * CHUNK_ROWS + self.open.len()
    }

    fn bytes(&self) -> usize {
        (self.sealed.len() * (CHUNK_ROWS + 2) + self.open.capacity()) * size_of::<Row>()
    }

    /// An evicted key counts from 0 again, which hides the rows from before.
    pub fn positions(&self) -> Range<u64> {
        self.end.saturating_sub(self.held() as u64)..self.end
    }

    /// The row at one of its [positions](Self::positions).
    pub fn row(&self, position: u64) -> Row {
        let index = self.held() - (self.end - position) as usize;
        self.sealed.get(index / CHUNK_ROWS).map_or(&self.open[..], |chunk| chunk)[index % CHUNK_ROWS]
    }

    /// The first position whose time is no earlier, if the times are in order.
    pub fn position_at(&self, time: i64) -> u64 {
        let Range { mut start, mut end } = self.positions();
        while start < end {
            let middle = start.midpoint(end);
            if self.row(middle).time < time { start = middle + 1 } else { end = middle }
        }
        start
    }
}

#[derive(Debug, Default)]
struct Traces {
    by_key: HashMap<String, Trace>,
    bytes: usize,
    batches: u64,
}

#[derive(Debug)]
pub(super) struct History {
    budget: usize,
    pub value_type: ValueType,
    traces: Mutex<Traces>,
}

impl History {
    pub fn new(budget: usize, value_type: ValueType) -> Self {
        Self { budget, value_type, traces: Mutex::default() }
    }

    fn traces(&self) -> MutexGuard<'_, Traces> {
        self.traces.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds rows that the matcher has just taken. `rows_of` says how many it has had of a key.
    pub fn record(&self, batch: &Batch, rows: Range<usize>, now: i64, rows_of: impl Fn(&str) -> u64) {
        if self.budget == 0 {
            return;
        }
        let traces = &mut *self.traces();
        traces.batches += 1;
        for row in rows {
            let key = batch.key(row);
            let trace = traces.by_key.entry_ref(key).or_insert_with(|| {
                traces.bytes += KEY_BYTES + 2 * key.len();
                Trace { key: key.into(), ..Trace::default() }
            });
            if std::mem::replace(&mut trace.last_batch, traces.batches) != traces.batches {
                trace.end = rows_of(key);
            }
            traces.bytes -= trace.bytes();
            let (level, time) = (batch.level(row), batch.time(row));
            trace.has_times = time.is_some() || level.is_none() && trace.has_times;
            // A hole with no time of its own must not put the times out of order.
            let previous = || trace.open.last().or_else(|| trace.sealed.back()?.last());
            let time = time.or_else(|| previous().filter(|_| trace.has_times).map(|row| row.time));
            trace.open.push(Row { level: level.unwrap_or(MISSING), time: time.unwrap_or(now) });
            if trace.open.len() == CHUNK_ROWS {
                trace.sealed.push_back(std::mem::take(&mut trace.open).into());
            }
            traces.bytes += trace.bytes();
        }
        if traces.bytes > self.budget {
            traces.shrink_to(self.budget / 8 * 7);
        }
    }

    pub fn of(&self, key: &str) -> Option<Trace> {
        self.traces().by_key.get(key).cloned()
    }

    /// How many keys are wanted, and the first so many of them by name.
    pub fn keys(&self, is_wanted: impl Fn(&str) -> bool, most: usize) -> (usize, Vec<Arc<str>>) {
        let mut keys: Vec<Arc<str>> =
            self.traces().by_key.values().map(|trace| Arc::clone(&trace.key)).collect();
        keys.retain(|key| is_wanted(key));
        keys.sort_unstable();
        (keys.len(), keys.into_iter().take(most).collect())
    }

    /// A key's positions, and its last row.
    pub fn glance(&self, key: &str) -> Option<(Range<u64>, Row)> {
        let traces = self.traces();
        let trace = traces.by_key.get(key).filter(|trace| trace.end > 0)?;
        Some((trace.positions(), trace.row(trace.end - 1)))
    }
}

impl Traces {
    /// The longest histories give way first, so a busy key never crowds out a slow one. If a chunk each
    /// is too much, the keys that have been quiet longest go.
    fn shrink_to(&mut self, target: usize) {
        const CHUNK_BYTES: usize = (CHUNK_ROWS + 2) * size_of::<Row>();
        let lengths: Vec<usize> =
            self.by_key.values().map(|trace| trace.sealed.len()).filter(|&length| length > 1).collect();
        let freed = |most: usize| {
            lengths.iter().map(|length| length.saturating_sub(most)).sum::<usize>() * CHUNK_BYTES
        };
        let (mut most, mut too_many) = (1, lengths.iter().copied().max().unwrap_or(0) + 1);
        while most + 1 < too_many {
            let middle = most.midpoint(too_many);
            if self.bytes - freed(middle) <= target { most = middle } else { too_many = middle }
        }
        self.bytes -= freed(most);
        for trace in self.by_key.values_mut().filter(|trace| trace.sealed.len() > most) {
            trace.sealed.drain(..trace.sealed.len() - most);
            trace.sealed.shrink_to(2 * most);
        }
        if self.bytes > target {
            let mut by_age: Vec<(u64, Arc<str>)> =
                self.by_key.values().map(|trace| (trace.last_batch, Arc::clone(&trace.key))).collect();
            by_age.sort_unstable_by_key(|&(last_batch, _)| last_batch);
            for (_, key) in by_age {
                if self.bytes > target {
                    self.bytes -= self
                        .by_key
                        .remove(&*key)
                        .map_or(0, |trace| trace.bytes() + KEY_BYTES + 2 * key.len());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Record;

    fn give(history: &History, key: &str, positions: Range<u64>) {
        let mut batch = Batch::default();
        positions
            .clone()
            .for_each(|position| batch.push(Record::new(position as f64).with_key(key)).unwrap());
        history.record(&batch, 0..batch.len(), 0, |_| positions.end);
        assert!(history.traces().bytes <= history.budget);
    }

    #[test]
    fn a_busy_key_gives_way_before_a_slow_one_and_rows_keep_their_positions() {
        let history = History::new(200_000, ValueType::F64);
        give(&history, "slow", 0..700);
        (0..100).for_each(|nth| give(&history, "busy", 1000 * nth..1000 * (nth + 1)));
        let (slow, busy) = (history.of("slow").unwrap(), history.of("busy").unwrap());
        assert!(slow.positions() == (0..700) && (9000..12_000).contains(&busy.positions().count()));
        assert!(
            busy.positions().all(|at| busy.row(at).value(ValueType::F64) == Some(Value::Float(at as f64)))
        );

        give(&history, "slow", 0..2);
        assert_eq!(history.of("slow").unwrap().positions(), 0..2);
        (0..5000).for_each(|key| give(&history, &key.to_string(), 0..1));
        assert!(history.of("slow").is_none() && history.of("4999").is_some());
    }
}
