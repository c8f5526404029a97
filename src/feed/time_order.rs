//! Puts the records of one message, or the samples of one record, in the order of their times.

use std::collections::HashMap;

use super::options::Options;
use super::time::{is_instant, is_local};
use crate::Batch;

/// How far clocks go back at the end of summer time, in nanoseconds.
const CLOCK_CHANGE: u64 = 3_600_000_000_000;

/// Whether a row from `first` on is older than the one before it of its key.
pub(super) fn falls_within_a_key(batch: &Batch, first: usize) -> bool {
    let timed = || (first..batch.len()).filter_map(|row| Some((batch.time(row)?, row)));
    let mut last_of_key = HashMap::new();
    !timed().is_sorted()
        && timed().any(|(time, row)| last_of_key.insert(batch.key(row), time).is_some_and(|last| time < last))
}

/// Sorts the rows from `first` on, as far as their times can be trusted, and says whether it did.
/// A row without a time stays beside the one before it.
pub(super) fn sort_by_time(batch: &mut Batch, first: usize, options: &Options) -> bool {
    let rows = first..batch.len();
    let times = || rows.clone().filter_map(|row| batch.time(row));
    if times().is_sorted() {
        return false;
    }
    let texts = || rows.clone().map(|row| batch.time_text(row)).filter(|text| !text.is_empty());
    // A small number under a name such as `t` or `time` may be a temperature or a duration.
    if options.time.is_none() && !texts().any(is_instant) {
        return false;
    }
    let mut time = times().next().unwrap_or(0);
    let timed = rows.clone().map(|row| {
        time = batch.time(row).unwrap_or(time);
        (time, row)
    });
    let mut order: Vec<(i64, usize)> = timed.collect();
    let (mut last_of_key, mut rises, mut falls) = (HashMap::new(), Steps::default(), Steps::default());
    for &(time, row) in &order {
        let last = last_of_key.insert(batch.key(row), time).unwrap_or(time);
        if time != last {
            if time > last { &mut rises } else { &mut falls }.add(time.abs_diff(last));
        }
    }
    let runs_back = falls.count > rises.count;
    let against = if runs_back { rises } else { falls };
    // Local times repeat an hour each autumn, and only the rows' own order tells the two apart.
    let ends_earlier = order.last().map(|last| last.0) < order.first().map(|first| first.0);
    let is_clock_change = against.count > 0
        && against.longest <= CLOCK_CHANGE
        && (ends_earlier || !runs_back)
        && texts().all(is_local);
    if is_clock_change && !runs_back {
        return false;
    }
    // Where the newest comes first, so does the newest of those with one time.
    if is_clock_change
        || (runs_back && rises.count == 0)
        || order.is_sorted_by(|earlier, later| earlier.0 >= later.0)
    {
        order.reverse();
    }
    if !is_clock_change {
        order.sort_by_key(|&(time, _)| time);
    }
    let mut sorted = Batch::new(batch.value_type());
    order.iter().for_each(|&(_, row)| sorted.push_row_of(batch, row));
    batch.truncate(first);
    (0..sorted.len()).for_each(|row| batch.push_row_of(&sorted, row));
    true
}

/// The steps in one direction, within keys.
#[derive(Clone, Copy, Default)]
struct Steps {
    count: usize,
    longest: u64,
}

impl Steps {
    fn add(&mut self, length: u64) {
        *self = Self { count: self.count + 1, longest: self.longest.max(length) };
    }
}
