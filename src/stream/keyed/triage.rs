//! Chooses the cheapest way to search one key's rows of a batch.

use super::key_state::KeyState;
use super::rulebook::{Rulebook, is_ignored};
use super::series::Series;
use super::waiting::Waiting;
use crate::distance::simd::prefetch;
use crate::stream::batch::Batch;
use crate::stream::buffer::{BlockSize, Emit};
use crate::stream::key_table::KeyTable;

/// With no more rows than this, a key's recent steps are asked first.
pub(super) const MOST_STEPPED: usize = 4;

/// With fewer keys, or more rows of one, a key's own pass is as fast as a strip.
const FEWEST_IN_A_STRIP: usize = 4;
const MOST_ROWS_IN_A_STRIP: usize = 512;

/// The keys between asking for some memory and reading it.
const KEYS_AHEAD: usize = 6;

/// Up to this many keys are in the cache anyway.
const CACHED_KEYS: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) enum Way {
    /// The steps have ruled out every window that the rows end, which are so many.
    RuledOut(usize),
    InStrip,
    Alone,
}

/// `keys` have rows in this round. The rulebook must [share strips](Rulebook::shares_strips).
#[inline(always)]
pub(super) fn choose_way(
    book: &Rulebook,
    state: &mut KeyState,
    (batch, rows): (&Batch, &[usize]),
    keys: usize,
) -> Way {
    let buffer = &state.series[0].buffer;
    if rows.len() > MOST_ROWS_IN_A_STRIP
        || buffer.searched != buffer.block.end()
        || !state.cleaner.would_take_all(&book.settings, batch, rows)
    {
        return Way::Alone;
    }
    if rows.len() <= MOST_STEPPED
        && let Some(windows) = rule_out(book, state, batch, rows)
    {
        return Way::RuledOut(windows);
    }
    if keys < FEWEST_IN_A_STRIP { Way::Alone } else { Way::InStrip }
}

/// The number of windows that these rows end, if their steps rule them all out.
#[inline(always)]
fn rule_out(book: &Rulebook, state: &mut KeyState, batch: &Batch, rows: &[usize]) -> Option<usize> {
    let Series { buffer, recent, .. } = &mut state.series[0];
    recent.catch_up(&buffer.block);
    let (mut previous, mut windows) = (buffer.block.levels().last().copied().unwrap_or(0), 0);
    for (held, &row) in (buffer.block.len() + 1..).zip(rows) {
        let level = batch.levels()[row];
        recent.take(std::mem::replace(&mut previous, level), level);
        for (rule, test) in &book.step_tests {
            if test.length <= held && !is_ignored(&state.ignoring, *rule) {
                if test.admits(*recent) {
                    return None;
                }
                windows += 1;
            }
        }
    }
    Some(windows)
}

/// A key's entry leads to its series, and that to its samples, so each is asked for earlier than the next.
/// Unless keys `are_laid` in a strip, only the last sample is read until the buffer slides.
#[inline(always)]
pub(super) fn fetch_ahead(
    keys: &KeyTable<KeyState>,
    (waiting, bucket): (&Waiting, usize),
    window: usize,
    are_laid: bool,
) {
    if keys.len() > CACHED_KEYS && bucket + 3 * KEYS_AHEAD < waiting.keys() {
        let [near, middle, far] = [1, 2, 3].map(|steps| waiting.slot(bucket + steps * KEYS_AHEAD));
        keys.prefetch(far);
        prefetch(&keys.get(middle).state.series[0]);
        let held = keys.get(near).state.series[0].buffer.block.levels();
        let is_all_read = are_laid || held.len() >= BlockSize::for_passes(window, Emit::Eager, 0).capacity;
        prefetch(&held[held.len().saturating_sub(if is_all_read { window } else { 1 })..]);
    }
}
