//! Puts the records of one message, or the samples of one record, in the order of their times.

use std::collections::HashMap;

use crate::Batch;

/// Whether a row from `first` on is older than the one before it of its key.
pub(super) fn falls_within_a_key(batch: &Batch, first: usize) -> bool {
    let timed = || (first..batch.len()).filter_map(|row| Some((batch.time(row)?, row)));
    let mut last_of_key = HashMap::new();
    !timed().is_sorted()
        && timed().any(|(time, row)| last_of_key.insert(batch.key(row), time).is_some_and(|last| time < last))
}

/// Sorts the rows from `first` on. A row without a time stays beside the one before it.
pub(super) fn sort_by_time(batch: &mut Batch, first: usize) {
    let rows = first..batch.len();
    let times = || rows.clone().filter_map(|row| batch.time(row));
    if times().is_sorted() {
        return;
    }
    let mut time = times().next();
    let timed = rows.map(|row| {
        time = batch.time(row).or(time);
        (time, row)
    });
    let mut order: Vec<(Option<i64>, usize)> = timed.collect();
    let (mut last_of_key, mut rises, mut falls) = (HashMap::new(), false, false);
    for &(time, row) in &order {
        let last = last_of_key.insert(batch.key(row), time).unwrap_or(time);
        (rises, falls) = (rises || time > last, falls || time < last);
    }
    // Where the newest comes first, so does the newest of those with one time.
    if (falls && !rises) || order.is_sorted_by(|earlier, later| earlier.0 >= later.0) {
        order.reverse();
    }
    order.sort_by_key(|&(time, _)| time);
    let mut sorted = Batch::new(batch.value_type());
    order.iter().for_each(|&(_, row)| sorted.push_row_of(batch, row));
    batch.truncate(first);
    (0..sorted.len()).for_each(|row| batch.push_row_of(&sorted, row));
}
