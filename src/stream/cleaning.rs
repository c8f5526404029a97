//! Decides which of a key's rows are samples: holes, late times, gaps and repeats, in that order.

use super::batch::Batch;
use super::counts::KeyedCounts;
use super::duration::nanoseconds;
use super::settings::{Late, Missing, Settings};
use crate::shape::sample::Level;

/// What is remembered of one key's rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cleaner {
    /// The position of the next row.
    pub rows: u64,
    /// The latest time of any sample.
    pub latest: Option<i64>,
    pub previous: Option<Level>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    /// No window may reach from before this row to it or past it.
    pub breaks: bool,
    pub sample: Option<Level>,
}

impl Cleaner {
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
            let latest = self.latest.unwrap_or(time);
            self.latest = Some(latest.max(time));
            if time < latest {
                counts.late += 1;
                if settings.late == Late::Drop {
                    return Verdict { breaks, sample: None };
                }
            } else if settings.max_gap.is_some_and(|gap| time.saturating_sub(latest) > nanoseconds(gap)) {
                counts.gaps += 1;
                breaks = true;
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
