//! Where every format's records end up: checked, counted and added to the batch.

use std::fmt::Display;
use std::sync::Arc;

use super::columns::{self, Column};
use super::counts::Counts;
use super::error::{DecodeError, quoted};
use super::foresight::Foresight;
use super::number::{Numbers, Reading};
use super::options::Options;
use super::seen_units::Units;
use super::table::{Layout, Numbered};
use super::time::{ASK_FOR_ORDER, NoTime, Times};
use super::word::Field;
use crate::shape::sample::Level;
use crate::{Batch, MAX_KEY_BYTES, MAX_TIME_BYTES, ValueType};

/// After this many warnings, only each tenfold count gets one.
const WARNINGS_IN_FULL: u64 = 10;

/// The texts of one record. An empty key or time is none.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Texts<'a> {
    pub(super) value: &'a str,
    pub(super) key: &'a str,
    pub(super) time: &'a str,
}

/// The ambiguities that have come up, whether or not they were settled later.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Doubts {
    pub(super) decimal: bool,
    pub(super) date_order: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Rows {
    pub(super) options: Arc<Options>,
    pub(super) numbers: Numbers,
    pub(super) times: Times,
    pub(super) counts: Counts,
    pub(super) default_key: String,
    /// The line in hand, from 1.
    pub(super) line: u64,
    /// What `line` counts.
    pub(super) unit: &'static str,
    pub(super) doubts: Doubts,
    /// Whether to read on past an ambiguity, in search of what settles it.
    pub(super) surveying: bool,
    /// If set, the first lines are kept here and none is decoded.
    pub(super) head: Option<Vec<Numbered>>,
    /// The table that a look ahead has found, until its first row comes.
    pub(super) layout: Option<Arc<Layout>>,
    pub(super) sorts_each_record: bool,
    /// Whether the bytes in hand are the feed's last.
    pub(super) is_ending: bool,
    pub(super) units: Arc<Units>,
    pub(super) warnings: Vec<String>,
    /// Rises whenever something happens that depends on, or matters to, other lines.
    pub(super) events: u64,
    problems: u64,
}

impl Rows {
    pub(super) fn new(foresight: Foresight) -> Self {
        let Foresight { options, layout, date_order, b_is_bytes, sorts_each_record } = foresight;
        let mut numbers = Numbers::new(&options);
        numbers.b_is_bytes = b_is_bytes.then_some(true);
        Self {
            numbers,
            layout,
            sorts_each_record,
            is_ending: false,
            units: Arc::default(),
            times: Times::new(&options).expecting(date_order),
            counts: Counts::default(),
            default_key: options.default_key.clone(),
            line: 1,
            unit: "line",
            doubts: Doubts::default(),
            surveying: false,
            head: None,
            warnings: Vec::new(),
            events: 0,
            problems: 0,
            options: Arc::new(options),
        }
    }

    #[cold]
    pub(super) fn error(&self, message: impl Display) -> DecodeError {
        DecodeError::new(self.unit, self.line, message.to_string())
    }

    /// Does some work as of an earlier line.
    pub(super) fn at_line<T>(&mut self, line: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let current = std::mem::replace(&mut self.line, line);
        let outcome = work(self);
        self.line = current;
        outcome
    }

    /// Gives a warning that the caller gives only once.
    pub(super) fn note(&mut self, message: impl Display) {
        self.events += 1;
        self.warnings.push(self.error(message).to_string());
    }

    /// An error if strict, and otherwise a warning, of which there are only so many.
    #[cold]
    pub(super) fn complain(&mut self, problem: impl Display, consequence: &str) -> Result<(), DecodeError> {
        if self.options.strict {
            return Err(
                self.error(format_args!("{problem}; mend it, or leave out --strict to go on past it"))
            );
        }
        self.events += 1;
        self.problems += 1;
        let count = self.problems;
        if count < WARNINGS_IN_FULL {
            self.note(format_args!("{problem}; {consequence}"));
        } else if count == 10_u64.pow(count.ilog10()) {
            self.note(format_args!(
                "{problem}; {consequence} ({count} such warnings so far; the next is at {count}0)"
            ));
        }
        Ok(())
    }

    /// Counts an unreadable record. It is a missing sample if it is known whose.
    #[cold]
    pub(super) fn unreadable(
        &mut self,
        problem: impl Display,
        key: Option<&str>,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let key = key.or((self.options.key.is_none() && !self.options.is_wide()).then_some(""));
        self.complain(problem, if key.is_some() { "taken as missing" } else { "skipped" })?;
        self.counts.unreadable += 1;
        key.map_or(Ok(()), |key| self.append(None, key, "", None, batch))
    }

    /// Learns how times are written from their column and its first cells.
    pub(super) fn adopt_times(&mut self, column: &Column<'_>, cells: &[&str]) -> Result<(), DecodeError> {
        self.events += 1;
        let words = columns::words(column.name);
        self.times.learnt.habits.dotted_clock |= words == ["time"];
        let is_named =
            (columns::is_time_name(column.name) && column.name != "t") || words.concat().starts_with("date");
        match self.times.adopt(column.time_unit(), is_named, cells) {
            Some(question) if self.options.needs_time => Err(self.error(question)),
            _ => Ok(()),
        }
    }

    /// The key of a wide table's column, in a record that has this key.
    pub(super) fn series_key(&self, key: &str, column: &str) -> String {
        match if key.is_empty() { &self.default_key } else { key } {
            "" => column.to_owned(),
            key => format!("{key}/{column}"),
        }
    }

    /// The fast path. It adds nothing and returns `false` for a record that needs [`Self::push`].
    /// The time comes as text and as a field, and is `None` where the feed has no times.
    #[inline(always)]
    pub(super) fn push_fast(
        &mut self,
        level: Level,
        key: &str,
        time: Option<(&str, Field<'_>)>,
        batch: &mut Batch,
    ) -> bool {
        let key = if key.is_empty() { &self.default_key } else { key };
        if key.len() > MAX_KEY_BYTES || time.is_some_and(|(text, _)| text.len() > MAX_TIME_BYTES) {
            return false;
        }
        match time {
            Some((text, field)) => {
                let Some(time) = self.times.read_fast(field).or_else(|| self.times.read(text).ok()) else {
                    return false;
                };
                batch.push_level(Some(level));
                batch.set_time(time);
                batch.set_time_text(text);
            }
            None if self.options.needs_time => return false,
            None => batch.push_level(Some(level)),
        }
        batch.set_line(self.line);
        if !key.is_empty() {
            batch.set_key(key);
        }
        self.counts.samples += 1;
        true
    }

    pub(super) fn push(
        &mut self,
        reading: Reading,
        texts: Texts<'_>,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let value = || quoted(texts.value);
        if matches!(reading, Reading::Sample(_)) {
            self.check_unit(texts)?;
        }
        let whole_time = (!texts.time.is_empty()).then(|| (texts.time, Field::of(texts.time)));
        let level = match reading {
            Reading::Sample(level) if self.push_fast(level, texts.key, whole_time, batch) => {
                return Ok(());
            }
            Reading::Sample(level) => Some(level),
            Reading::Missing => None,
            Reading::Unreadable => {
                let problem = format_args!("{} is not a number (see --na and --decimal)", value());
                self.complain(problem, "taken as missing")?;
                None
            }
            Reading::Ambiguous | Reading::Contradiction if self.surveying => {
                self.doubts.decimal = true;
                None
            }
            Reading::Ambiguous => {
                return Err(self.error(format_args!(
                    "{} is ambiguous: pass --decimal point if its comma separates thousands, or --decimal comma",
                    value()
                )));
            }
            Reading::Contradiction => {
                return Err(self.error(format_args!(
                    "{} has a decimal comma, but a point was taken as the decimal mark before; pass --decimal comma or --decimal point",
                    value()
                )));
            }
            Reading::BytesAfterBillions if self.surveying => None,
            Reading::BytesAfterBillions => {
                return Err(self.error(format_args!(
                    "{} is in bytes, but a B was taken as billions before; read a regular file, or put a space before each B",
                    value()
                )));
            }
            Reading::Inexact => {
                return Err(self.error(match self.options.value_type {
                    ValueType::F64 => format!("f64 would round the integer {}; pass --type i64", value()),
                    ValueType::I64 => format!("{} is not a 64-bit integer; pass --type f64", value()),
                }));
            }
        };
        let time_text = if texts.time.len() <= MAX_TIME_BYTES { texts.time } else { "" };
        let time = self.read_time(time_text)?;
        if time.is_none() && level.is_some() {
            let problem = || format!("{} is not a time (see --time)", quoted(texts.time));
            if self.options.needs_time {
                return self.unreadable(problem(), Some(texts.key), batch);
            }
            if self.options.time.is_some() && !self.doubts.date_order && !texts.time.is_empty() {
                self.complain(problem(), "the sample is kept")?;
            }
        }
        self.append(level, texts.key, time_text, time, batch)?;
        match reading {
            Reading::Sample(_) => self.counts.samples += 1,
            Reading::Missing => self.counts.missing += 1,
            _ => self.counts.unreadable += 1,
        }
        Ok(())
    }

    fn read_time(&mut self, text: &str) -> Result<Option<i64>, DecodeError> {
        if text.is_empty() {
            return Ok(None);
        }
        match self.times.read(text) {
            Err(NoTime::Ambiguous) if self.options.needs_time => {
                Err(self.error(format_args!("the date {} is ambiguous: {ASK_FOR_ORDER}", quoted(text))))
            }
            outcome => {
                self.doubts.date_order |= outcome == Err(NoTime::Ambiguous);
                Ok(outcome.ok())
            }
        }
    }

    fn append(
        &self,
        level: Option<Level>,
        key: &str,
        time_text: &str,
        time: Option<i64>,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let key = if key.is_empty() { &self.default_key } else { key };
        if key.len() > MAX_KEY_BYTES {
            let (bytes, key) = (key.len(), quoted(key));
            return Err(self.error(format_args!(
                "the key {key} has {bytes} bytes, over the limit of {MAX_KEY_BYTES}; choose another --key"
            )));
        }
        batch.push_level(level);
        batch.set_line(self.line);
        if !key.is_empty() {
            batch.set_key(key);
        }
        if !time_text.is_empty() {
            batch.set_time_text(time_text);
        }
        if let Some(time) = time {
            batch.set_time(time);
        }
        Ok(())
    }
}
