//! The part of a feed that serves as the example.

use std::ops::{Bound, RangeBounds};
use std::str::FromStr;

use anyhow::{bail, ensure};

use crate::stream::sampler::Clean;
use crate::{MAX_PATTERN_LENGTH, Value};

/// `FROM..TO` leaves out its end and `FROM..=TO` keeps it. Either side may be empty.
#[derive(Clone, Debug)]
pub(super) struct Span<T>(pub(super) (Bound<T>, Bound<T>));

impl<T: FromStr> FromStr for Span<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (from, to) = text.split_once("..").ok_or("write FROM..TO, or FROM..=TO to include the end")?;
        let bound = |text: &str, kind: fn(T) -> Bound<T>| match text.trim() {
            "" => Ok(Bound::Unbounded),
            text => text.parse().map(kind).map_err(|_| format!("{text:?} is not a whole number from 0")),
        };
        let to = match to.strip_prefix('=') {
            Some(to) => bound(to, Bound::Included),
            None => bound(to, Bound::Excluded),
        };
        Ok(Self((bound(from, Bound::Included)?, to?)))
    }
}

impl<T> Span<T> {
    pub(super) fn try_map<U>(&self, map: impl Fn(&T) -> anyhow::Result<U>) -> anyhow::Result<Span<U>> {
        let bound = |bound: &Bound<T>| {
            anyhow::Ok(match bound {
                Bound::Included(end) => Bound::Included(map(end)?),
                Bound::Excluded(end) => Bound::Excluded(map(end)?),
                Bound::Unbounded => Bound::Unbounded,
            })
        };
        Ok(Span((bound(&self.0.0)?, bound(&self.0.1)?)))
    }
}

impl<T: Copy + Ord> Span<T> {
    pub(super) fn contains(&self, place: T) -> bool {
        self.0.contains(&place)
    }

    fn ends_before(&self, place: T) -> bool {
        !(Bound::Unbounded, self.0.1).contains(&place)
    }
}

impl Span<u64> {
    /// Refuses a span that asks for more than these rows.
    pub(super) fn ensure_within(&self, rows: u64) -> anyhow::Result<()> {
        ensure!(
            self.0.1 == Bound::Unbounded || self.ends_before(rows),
            "--pattern-rows runs past the end, at {rows}; rows count from 0 within a key, and bars with --every"
        );
        Ok(())
    }
}

/// Gathers the chosen samples as they go by.
#[derive(Default)]
pub(super) struct Stretch {
    rows: Option<Span<u64>>,
    times: Option<Span<i64>>,
    /// The key asked for, or else the first one seen.
    key: Option<String>,
    is_key_chosen: bool,
    other_key: Option<String>,
    /// One past the key's latest position.
    seen: u64,
    /// The key's first and latest times, as they were spelled.
    seen_times: (String, String),
    values: Vec<Value>,
    /// The times of the first and last values.
    taken_times: Option<(i64, i64)>,
    breaks: usize,
    is_past_end: bool,
}

impl Stretch {
    pub(super) fn new(rows: Option<Span<u64>>, times: Option<Span<i64>>, key: Option<String>) -> Self {
        Self { rows, times, is_key_chosen: key.is_some(), key, ..Self::default() }
    }

    pub(super) fn push(&mut self, clean: &Clean<'_>) {
        if self.key.get_or_insert_with(|| clean.key.to_owned()) != clean.key {
            self.other_key.get_or_insert_with(|| clean.key.to_owned());
            return;
        }
        if self.seen == 0 {
            clean.time_text.clone_into(&mut self.seen_times.0);
        }
        clean.time_text.clone_into(&mut self.seen_times.1);
        self.seen = clean.position + 1;
        let is_inside = match (&self.rows, &self.times, clean.time) {
            (Some(rows), ..) => {
                self.is_past_end = rows.ends_before(self.seen);
                rows.contains(clean.position)
            }
            // Times may step back, so they never show that the end has passed.
            (_, Some(times), time) => time.is_some_and(|time| times.contains(time)),
            (None, None, _) => true,
        };
        if is_inside && self.values.len() <= MAX_PATTERN_LENGTH {
            self.breaks += usize::from(clean.after_break && !self.values.is_empty());
            self.values.push(clean.value);
            if let Some(time) = clean.time {
                self.taken_times.get_or_insert((time, time)).1 = time;
            }
        }
    }

    /// Whether more input could change nothing.
    pub(super) fn is_settled(&self) -> bool {
        self.is_past_end || self.values.len() > MAX_PATTERN_LENGTH || self.is_ambiguous()
    }

    fn is_ambiguous(&self) -> bool {
        !self.is_key_chosen && self.other_key.is_some()
    }

    pub(super) fn finish(self) -> anyhow::Result<Vec<Value>> {
        if let (Some(key), Some(other)) = (&self.key, &self.other_key) {
            ensure!(self.is_key_chosen, "it has keys {key:?} and {other:?}; choose one with --pattern-key");
            if self.seen == 0 && other.is_empty() {
                bail!("--pattern-key needs --key to name the column of keys");
            }
            ensure!(
                self.seen > 0,
                "it has no key {key:?}; give --pattern-key one that it has, such as {other:?}"
            );
        }
        ensure!(self.seen > 0, "it has no sample to make a pattern of");
        ensure!(self.values.len() <= MAX_PATTERN_LENGTH, super::too_long());
        if let Some(rows) = &self.rows {
            rows.ensure_within(self.seen)?;
        }
        let (first, last) = &self.seen_times;
        ensure!(
            !self.values.is_empty() || self.times.is_none(),
            "no sample lies within --pattern-times; the times run from {first:?} to {last:?}"
        );
        ensure!(
            self.taken_times.is_none_or(|(first, last)| first <= last),
            "the stretch ends before it starts, so it seems to be newest first; sort it by time"
        );
        if self.breaks > 0 {
            note!("warning: the pattern spans a hole or a gap, so its own stretch will not match");
        }
        Ok(self.values)
    }
}
