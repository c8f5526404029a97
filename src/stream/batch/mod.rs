//! Records in columns: what decoders fill and keyed matchers take.

#[cfg(feature = "feed")]
mod columns;

use std::ops::Range;

use super::key_index::PackedKeys;
use super::text_column::{LazyTexts, TextColumn};
use super::value::{Value, ValueType};
use crate::error::Error;
use crate::shape::sample::{Level, Ordered};

/// The longest key, in bytes.
pub const MAX_KEY_BYTES: usize = 256;

/// The longest spelling of a time, in bytes.
pub const MAX_TIME_BYTES: usize = 100;

/// Stands in the time column for a record whose time is unknown.
pub(super) const NO_TIME: i64 = i64::MIN;

/// One data row of a feed: a value or a hole, with an optional key and time.
///
/// ```
/// use shapestream::Record;
///
/// let tick = Record::new(187.25).with_key("AAPL").with_time(1_700_000_000_000_000_000);
/// assert_eq!(tick.key(), Some("AAPL"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record<'a> {
    value: Option<Value>,
    key: Option<&'a str>,
    time: Option<i64>,
    time_text: Option<&'a str>,
}

impl<'a> Record<'a> {
    /// A record with this value. NaN makes it a missing sample.
    #[inline]
    pub fn new(value: impl Into<Value>) -> Self {
        let value = Some(value.into()).filter(|value| !value.to_f64().is_nan());
        Self { value, ..Self::missing() }
    }

    /// A row without a value. It still counts in positions.
    #[inline]
    pub fn missing() -> Self {
        Self { value: None, key: None, time: None, time_text: None }
    }

    /// Names the series that the record belongs to. An empty key is no key.
    #[inline]
    #[must_use]
    pub fn with_key(self, key: &'a str) -> Self {
        Self { key: non_empty(key), ..self }
    }

    /// Sets the time that lateness, gaps and bars go by, in nanoseconds from the Unix epoch.
    #[inline]
    #[must_use]
    pub fn with_time(self, nanoseconds: i64) -> Self {
        Self { time: Some(nanoseconds).filter(|&time| time != NO_TIME), ..self }
    }

    /// Sets the spelling of the time that matches repeat. It is never parsed.
    #[inline]
    #[must_use]
    pub fn with_time_text(self, text: &'a str) -> Self {
        Self { time_text: non_empty(text), ..self }
    }

    /// The value, unless it is missing.
    pub fn value(&self) -> Option<Value> {
        self.value
    }

    /// The key, if there is one.
    pub fn key(&self) -> Option<&'a str> {
        self.key
    }

    /// The time in nanoseconds from the Unix epoch, if it is known.
    pub fn time(&self) -> Option<i64> {
        self.time
    }

    /// The time as the input spelled it.
    pub fn time_text(&self) -> Option<&'a str> {
        self.time_text
    }
}

#[inline]
fn non_empty(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

/// Many [`Record`]s, owned. Clear and refill one batch to match without allocating.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    value_type: ValueType,
    /// One a row. The other columns stop at their last row that has something to say.
    levels: Vec<Level>,
    missing: Vec<bool>,
    times: Vec<i64>,
    /// The first row whose time is unknown, or before that of the row above.
    first_fall: Option<usize>,
    keys: TextColumn,
    time_texts: TextColumn,
    /// Stands in for the texts of the rows that have a time and no text.
    lazy_texts: Option<LazyTexts>,
    /// `(row, line)` wherever a row's line does not follow on from the row before.
    line_jumps: Vec<(usize, u64)>,
}

impl Batch {
    /// An empty batch of samples of this type.
    pub fn new(value_type: ValueType) -> Self {
        Self { value_type, ..Self::default() }
    }

    /// The type of the samples.
    pub fn value_type(&self) -> ValueType {
        self.value_type
    }

    /// The number of records, missing samples included.
    pub fn len(&self) -> usize {
        self.levels.len()
    }

    /// Whether there is no record.
    pub fn is_empty(&self) -> bool {
        self.levels.is_empty()
    }

    /// Forgets the records and keeps the memory.
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    /// Adds a record.
    ///
    /// # Errors
    /// If the batch's type would round the value, or the key or the time's text is too long.
    /// The batch is then unchanged.
    #[inline]
    pub fn push(&mut self, record: Record<'_>) -> Result<(), Error> {
        let too_long = |what: &'static str, text: Option<&str>, limit: usize| {
            let bytes = text.map_or(0, str::len);
            if bytes > limit { Err(Error::TooLong { what, bytes, limit }) } else { Ok(()) }
        };
        too_long("key", record.key, MAX_KEY_BYTES)?;
        too_long("time", record.time_text, MAX_TIME_BYTES)?;
        let inexact = |value: Value| Error::Inexact {
            value: value.to_string(),
            value_type: self.value_type.to_string(),
        };
        let level = record.value.map(|value| self.value_type.level_of(value).ok_or_else(|| inexact(value)));
        self.push_level(level.transpose()?);
        self.annotate(record);
        Ok(())
    }

    /// Adds a record without a key or a time for each value.
    ///
    /// # Errors
    /// If the batch's type would round a value. The batch is then unchanged.
    pub fn extend_from_slice<T: Copy + Into<Value>>(&mut self, values: &[T]) -> Result<(), Error> {
        self.extend_series("", values, None)
    }

    /// Adds a record of this key for each value, with its time in nanoseconds from the Unix epoch
    /// if `times` are given. An empty key is no key.
    ///
    /// ```
    /// let mut batch = shapestream::Batch::default();
    /// batch.extend_series("AAPL", &[187.25, f64::NAN, 187.5], Some(&[10, 20, 30]))?;
    /// assert_eq!(batch.iter().filter_map(|record| record.value()).count(), 2);
    /// # Ok::<(), shapestream::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::push`], and if the times are not as many as the values. The batch is then
    /// unchanged.
    pub fn extend_series<T: Copy + Into<Value>>(
        &mut self,
        key: &str,
        values: &[T],
        times: Option<&[i64]>,
    ) -> Result<(), Error> {
        if key.len() > MAX_KEY_BYTES {
            return Err(Error::TooLong { what: "key", bytes: key.len(), limit: MAX_KEY_BYTES });
        }
        if let Some(times) = times.filter(|times| times.len() != values.len()) {
            let (times, values) = (times.len(), values.len());
            return Err(Error::Invalid(format!(
                "there are {times} times for {values} values; give one each"
            )));
        }
        let (first, value_type, mut is_whole) = (self.len(), self.value_type, true);
        self.levels.extend(values.iter().map(|&value| {
            let level = value_type.level_of(value.into());
            is_whole &= level.is_some() && !value.into().to_f64().is_nan();
            level.unwrap_or(0)
        }));
        if !is_whole {
            self.truncate(first);
            let pushed = values.iter().try_for_each(|&value| self.push(Record::new(value)));
            pushed.inspect_err(|_| self.truncate(first))?;
        }
        if !key.is_empty() {
            (first..self.len()).for_each(|row| self.keys.set_last(row, key));
        }
        if let Some(times) = times.filter(|times| !times.is_empty()) {
            self.set_times(first, times.iter().copied());
        }
        Ok(())
    }

    /// The records, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Record<'_>> + DoubleEndedIterator {
        (0..self.len()).map(|row| self.record(row))
    }

    pub(crate) fn record(&self, row: usize) -> Record<'_> {
        Record {
            value: self.level(row).map(|level| self.value_type.value_at(level)),
            key: non_empty(self.key(row)),
            time: self.time(row),
            time_text: non_empty(self.time_text(row)),
        }
    }

    /// Starts a row. `None` is a missing sample.
    #[inline(always)]
    pub(crate) fn push_level(&mut self, level: Option<Level>) {
        if level.is_none() {
            std::hint::cold_path();
            self.missing.resize(self.levels.len(), false);
            self.missing.push(true);
        }
        self.levels.push(level.unwrap_or(0));
    }

    /// Starts a row of an `f64` batch.
    #[inline(always)]
    pub(crate) fn push_float(&mut self, float: f64) {
        debug_assert_eq!(self.value_type, ValueType::F64);
        self.push_level((!float.is_nan()).then(|| float.level()));
    }

    /// Sets the newest row's key, which the caller has held to [`MAX_KEY_BYTES`].
    #[inline(always)]
    pub(crate) fn set_key(&mut self, key: &str) {
        self.keys.set_last(self.levels.len() - 1, key);
    }

    /// Sets the newest row's time.
    #[inline(always)]
    pub(crate) fn set_time(&mut self, nanoseconds: i64) {
        let row = self.levels.len() - 1;
        if self.times.len() == row && self.times.last().is_some_and(|&last| last <= nanoseconds) {
            return self.times.push(nanoseconds);
        }
        std::hint::cold_path();
        self.set_times(row, std::iter::once(nanoseconds));
    }

    /// Sets the times of the rows from `first` on.
    #[inline(always)]
    pub(crate) fn set_times(&mut self, first: usize, times: impl Iterator<Item = i64>) {
        let known = self.times.len().min(first);
        self.times.resize(first, NO_TIME);
        self.times.extend(times);
        if self.first_fall.is_none_or(|row| row >= known) {
            let mut above = self.times[..known].last().copied().unwrap_or(NO_TIME + 1);
            let fall =
                self.times[known..].iter().position(|&time| time < std::mem::replace(&mut above, time));
            self.first_fall = fall.map(|offset| known + offset);
        }
    }

    /// Every row's time, if each has one and none falls.
    #[inline]
    pub(super) fn times_if_rising(&self) -> Option<&[i64]> {
        (self.first_fall.is_none() && self.times.len() == self.len()).then_some(&self.times)
    }

    /// Sets the newest row's time text, which the caller has held to [`MAX_TIME_BYTES`].
    #[inline(always)]
    pub(crate) fn set_time_text(&mut self, text: &str) {
        self.time_texts.set_last(self.levels.len() - 1, text);
    }

    /// Says which line of the input, from 1, the newest row came from.
    #[inline(always)]
    pub(crate) fn set_line(&mut self, line: u64) {
        self.set_line_of(self.levels.len() - 1, line);
    }

    /// The same for a row after which none has been given a line.
    #[inline(always)]
    fn set_line_of(&mut self, row: usize, line: u64) {
        let (known_row, known_line) = self.line_jumps.last().copied().unwrap_or((0, 1));
        if known_line + (row - known_row) as u64 != line {
            self.line_jumps.push((row, line));
        }
    }

    #[inline]
    fn annotate(&mut self, record: Record<'_>) {
        if let Some(key) = record.key {
            self.set_key(key);
        }
        if let Some(time) = record.time {
            self.set_time(time);
        }
        if let Some(text) = record.time_text {
            self.set_time_text(text);
        }
    }

    /// Copies one row of another batch of the same type, with its line.
    pub(crate) fn push_row_of(&mut self, other: &Self, row: usize) {
        self.push_level(other.level(row));
        self.annotate(other.record(row));
        self.set_line(other.line(row));
    }

    pub(crate) fn truncate(&mut self, rows: usize) {
        self.levels.truncate(rows);
        self.missing.truncate(rows);
        self.times.truncate(rows);
        self.first_fall.take_if(|row| *row >= rows);
        self.keys.truncate(rows);
        self.time_texts.truncate(rows);
        self.lazy_texts.take_if(|_| rows == 0);
        self.line_jumps.truncate(self.line_jumps.partition_point(|&(row, _)| row < rows));
    }

    #[inline]
    pub(crate) fn level(&self, row: usize) -> Option<Level> {
        (self.missing.get(row) != Some(&true)).then(|| self.levels[row])
    }

    /// Every row's level. A missing sample's means nothing.
    #[inline]
    pub(crate) fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// Every row's level, unless one may be missing.
    #[inline]
    pub(crate) fn levels_if_whole(&self) -> Option<&[Level]> {
        self.missing.is_empty().then_some(&self.levels)
    }

    /// Whether a sample may be zero or less. A level has its sample's sign.
    pub(super) fn may_have_non_positive(&self) -> bool {
        self.levels.iter().fold(0, |signs, level| signs | level | level.wrapping_sub(1)) < 0
    }

    /// Whether these rows all have the same key.
    pub(crate) fn has_one_key(&self, rows: Range<usize>) -> bool {
        let Some(ends) = self.keys.ends.get(rows.clone()) else { return !self.has_keys() };
        let length = self.key(rows.start).len();
        let start = ends[0] - length;
        let text = &self.keys.text.as_bytes()[start..ends[ends.len() - 1]];
        // The text must repeat with the first key's length, and be cut only there.
        text[length..] == text[..text.len() - length]
            && ends.windows(2).fold(0, |uneven, pair| uneven | (pair[1] - pair[0]) ^ length) == 0
    }

    pub(crate) fn latest_time(&self, rows: Range<usize>) -> Option<i64> {
        Some(self.times(rows).iter().copied().fold(NO_TIME, i64::max)).filter(|&time| time != NO_TIME)
    }

    /// The row's key, empty if it has none.
    #[inline]
    pub(crate) fn key(&self, row: usize) -> &str {
        self.keys.get(row)
    }

    /// The keys of these rows, as far as the last that has one.
    #[inline]
    pub(super) fn packed_keys(&self, rows: Range<usize>) -> PackedKeys<'_> {
        let TextColumn { text, ends } = &self.keys;
        let start = rows.start.checked_sub(1).and_then(|previous| ends.get(previous)).map_or(0, |&end| end);
        (text.as_bytes(), start, ends.get(rows.start..rows.end.min(ends.len())).unwrap_or_default())
    }

    /// The times of these rows, as far as the last that has one, with [`NO_TIME`] for none.
    #[inline]
    pub(super) fn times(&self, rows: Range<usize>) -> &[i64] {
        self.times.get(rows.start..rows.end.min(self.times.len())).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn time(&self, row: usize) -> Option<i64> {
        self.times.get(row).copied().filter(|&time| time != NO_TIME)
    }

    /// The row's time as it was spelled, empty if it has none.
    #[inline]
    pub(crate) fn time_text(&self, row: usize) -> &str {
        match (self.time_texts.get(row), &self.lazy_texts) {
            ("", Some(lazy)) if self.time(row).is_some() => lazy.get(&self.times, row),
            (text, _) => text,
        }
    }

    /// The row's line in the input, or its number from 1 where no line was set.
    pub(crate) fn line(&self, row: usize) -> u64 {
        let jumps = &self.line_jumps[..self.line_jumps.partition_point(|&(first, _)| first <= row)];
        let (known_row, known_line) = jumps.last().copied().unwrap_or((0, 1));
        known_line + (row - known_row) as u64
    }

    pub(crate) fn has_keys(&self) -> bool {
        !self.keys.text.is_empty()
    }

    pub(crate) fn has_times(&self) -> bool {
        !self.times.is_empty()
    }

    pub(crate) fn has_time_texts(&self) -> bool {
        !self.time_texts.text.is_empty() || self.lazy_texts.is_some()
    }
}
