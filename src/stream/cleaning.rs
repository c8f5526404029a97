//! Decides which of a key's rows are samples: holes, late times, gaps and repeats, in that order.

use super::batch::Batch;
use super::counts::KeyedCounts;
use super::duration::nanoseconds;
use super::latest::{Arrival, Latest, spell_time};
use super::settings::{Late, Missing, Settings};
use crate::shape::sample::Level;

/// What is remembered of one key's rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cleaner {
    /// The position of the next row.
    pub rows: u64,
    pub latest: Latest,
    pub previous: Option<Level>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    /// No window may reach from before this row to it or past it.
    pub breaks: bool,
    pub sample: Option<Level>,
}

impl Settings {
    /// Whether no row is missing and no time can matter.
    #[inline]
    pub(super) fn takes_all_of(&self, batch: &Batch) -> bool {
        batch.levels_if_whole().is_some() && !self.skip_repeats && !self.needs_time()
    }
}

impl Cleaner {
    /// How long after the key's latest time this row's is, unless it is late.
    #[inline(always)]
    pub fn step_to(&mut self, time: i64, batch: &Batch, row: usize, counts: &mut KeyedCounts) -> Option<i64> {
        match self.latest.take(time) {
            Arrival::InOrder(step) => return Some(step),
            Arrival::Late => counts.late += 1,
            Arrival::AfterStray(stray) => {
                counts.strays += 1;
                warn_of_stray(stray, batch, row, counts.strays);
                return Some(0);
            }
        }
        None
    }

    /// Whether each of these rows is sure to be a sample, with no break before it.
    #[inline(always)]
    pub fn would_take_all(&self, settings: &Settings, batch: &Batch, rows: &[usize]) -> bool {
        if settings.takes_all_of(batch) {
            return true;
        }
        let (mut latest, mut previous) = (self.latest.time(), self.previous);
        let longest_step = settings.max_gap.map_or(i64::MAX, nanoseconds);
        rows.iter().all(|&row| {
            let Some(level) = batch.level(row) else { return false };
            let step = batch.time(row).and_then(|time| Some(time.saturating_sub(latest.replace(time)?)));
            step.is_none_or(|step| (0..=longest_step).contains(&step))
                && !(previous.replace(level) == Some(level) && settings.skip_repeats)
        })
    }

    /// Counts so many rows, which are all samples, with the level of the last.
    #[inline(always)]
    pub fn take_all(
        &mut self,
        batch: &Batch,
        (count, row_at): (usize, impl Fn(usize) -> usize),
        last: Option<Level>,
        counts: &mut KeyedCounts,
    ) {
        self.rows += count as u64;
        counts.samples += count as u64;
        self.previous = last.or(self.previous);
        if batch.has_times() {
            let rising = batch.times_if_rising();
            let passed = rising.map_or(0, |times| self.latest.pass_over(count, |index| times[row_at(index)]));
            for row in (passed..count).map(row_at) {
                if let Some(time) = batch.time(row) {
                    self.step_to(time, batch, row, counts);
                }
            }
        }
    }

    #[inline(always)]
    pub fn judge(
        &mut self,
        settings: &Settings,
        batch: &Batch,
        row: usize,
        counts: &mut KeyedCounts,
    ) -> Verdict {
        self.rows += 1;
        let Some(level) = batch.level(row) else {
            counts.missing += 1;
            return Verdict { breaks: settings.missing == Missing::Break, sample: None };
        };
        let mut breaks = false;
        if let Some(time) = batch.time(row) {
            match self.step_to(time, batch, row, counts) {
                None if settings.late == Late::Drop => return Verdict { breaks, sample: None },
                Some(step) if settings.max_gap.is_some_and(|gap| step > nanoseconds(gap)) => {
                    counts.gaps += 1;
                    breaks = true;
                }
                _ => {}
            }
        }
        if self.previous.replace(level) == Some(level) && settings.skip_repeats {
            counts.repeats += 1;
            return Verdict { breaks, sample: None };
        }
        counts.samples += 1;
        Verdict { breaks, sample: Some(level) }
    }
}

/// Ever more seldom, so that a bad clock cannot flood the log.
#[cold]
fn warn_of_stray(stray: i64, batch: &Batch, row: usize, count: u64) {
    if count <= 16 || count.is_power_of_two() {
        tracing::warn!(
            target: "shapestream::input",
            key = batch.key(row),
            "a sample dated {} was far ahead of those after it, which counted as late; going on from {}",
            spell_time(stray),
            spell_time(batch.time(row).unwrap_or(stray)),
        );
    }
}
