//! Decides which of a key's rows are samples: holes, late times, gaps and repeats, in that order.

use foldhash::HashMap;

use super::batch::Batch;
use super::counts::KeyedCounts;
use super::duration::{nanoseconds, spell_duration};
use super::settings::{Late, Missing, Settings};
use crate::error::Error;
use crate::shape::sample::Level;

/// What is remembered of one key's rows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Intake {
    /// The position of the next row.
    pub rows: u64,
    /// The latest time of any sample.
    pub latest: Option<i64>,
    pub previous: Option<Level>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    /// No window may reach from before this row to it or past it.
    pub breaks: bool,
    pub sample: Option<Level>,
}

impl Intake {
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

/// The first row that the settings forbid. `latest` gives a known key's latest time.
pub(super) fn first_refused(
    settings: &Settings,
    needs_time: bool,
    batch: &Batch,
    latest: impl Fn(&str) -> Option<i64>,
) -> Option<(usize, Error)> {
    let refuse = |row: usize, reason: String| Some((row, Error::Refused { line: batch.line(row), reason }));
    if batch.value_type() != settings.value_type && !batch.is_empty() {
        let (given, wanted) = (batch.value_type(), settings.value_type);
        return refuse(
            0,
            format!("the batch holds {given} and the matcher takes {wanted}; give both one type"),
        );
    }
    if settings.missing != Missing::Error && !needs_time {
        return None;
    }
    let mut latest_in_batch: HashMap<&str, i64> = HashMap::default();
    for row in 0..batch.len() {
        match (batch.level(row), batch.time(row)) {
            (None, _) if settings.missing == Missing::Error => {
                return refuse(
                    row,
                    "the value is missing; fill it in, or set `missing` to skip or break".into(),
                );
            }
            (Some(_), None) if needs_time => {
                let reason = "the sample has no time, which late samples, gaps and time bars go by; choose its column with `time`, or fill it in";
                return refuse(row, reason.into());
            }
            (Some(_), Some(time)) if settings.late == Late::Error => {
                let key = batch.key(row);
                let before = latest_in_batch.insert(key, time).or_else(|| latest(key)).unwrap_or(time);
                if time < before {
                    let step = spell_duration(std::time::Duration::from_nanos(before.abs_diff(time)));
                    let remedy = "sort the input, or set `late` to keep or drop";
                    return refuse(row, format!("the time steps back by {step}; {remedy}"));
                }
            }
            _ => {}
        }
    }
    None
}
