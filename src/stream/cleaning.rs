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
