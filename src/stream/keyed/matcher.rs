//! The public face of many rules over many keys.

use std::fmt;
use std::ops::Range;

use super::dispatch::Dispatcher;
use super::event::KeyedMatch;
use super::rule_change::RuleChange;
use super::rulebook::Rulebook;
use crate::error::Error;
use crate::search::stats::Stats;
use crate::stream::batch::{Batch, Record};
use crate::stream::counts::KeyedCounts;
use crate::stream::refusal::{self, Demands};
use crate::stream::rule::definition::Rule;
use crate::stream::value::ValueType;
use crate::stream::view::stages::Ending;

/// Watches every key of a feed for every rule. Each key has its own windows, in O(m) memory.
///
/// Each call returns the matches that it made due, and the next call forgets them. They come in
/// the order of the records that made them due, then of the rules.
///
/// ```
/// use shapestream::{KeyedMatcher, Pattern, Record, Rule};
///
/// let rise = Rule::builder("rise", &Pattern::new(&[1, 2, 3])?).build()?;
/// let mut matcher = KeyedMatcher::builder().rule(rise).build()?;
/// for (key, price) in [("a", 1.0), ("b", 9.0), ("a", 2.0), ("b", 8.0)] {
///     assert!(matcher.push(Record::new(price).with_key(key))?.is_empty());
/// }
///
/// // The state can move to another process.
/// let mut matcher = KeyedMatcher::restore(&matcher.snapshot())?;
/// let found = matcher.push(Record::new(3.0).with_key("a"))?;
/// assert_eq!((found[0].pattern(), found[0].key(), found[0].end()), ("rise", Some("a"), 3));
/// # Ok::<(), shapestream::Error>(())
/// ```
#[derive(Clone)]
pub struct KeyedMatcher {
    pub(in crate::stream) inner: Dispatcher,
    /// Matches that became due while resuming, for the next call to return.
    pub(in crate::stream) carried: Vec<KeyedMatch>,
    found: Vec<KeyedMatch>,
    single: Batch,
}

impl KeyedMatcher {
    pub(super) fn with_rulebook(book: Rulebook) -> Self {
        let single = Batch::new(book.settings.value_type);
        Self { inner: Dispatcher::new(book), carried: Vec::new(), found: Vec::new(), single }
    }

    /// Takes one record. Batches are several times faster.
    ///
    /// # Errors
    /// As for [`Batch::push`] and [`Self::push_batch`].
    pub fn push(&mut self, record: Record<'_>) -> Result<&[KeyedMatch], Error> {
        let mut single = std::mem::take(&mut self.single);
        single.clear();
        let taken = single.push(record).and_then(|()| self.push_batch(&single).map(|_| ()));
        self.single = single;
        taken.map(|()| &self.found[..])
    }

    /// Takes many records.
    ///
    /// # Errors
    /// [`Error::Refused`] if a record is missing or late where that is an error, if it lacks a
    /// time that is needed, if it is not positive under a percentage, or if the batch has another value type. The matcher is then unchanged.
    pub fn push_batch(&mut self, batch: &Batch) -> Result<&[KeyedMatch], Error> {
        match self.first_refused(batch) {
            Some((_, error)) => Err(error),
            None => Ok(self.push_rows(batch, 0..batch.len())),
        }
    }

    /// Searches the samples that [`Emit::Blocks`](crate::Emit::Blocks) has left waiting.
    #[must_use = "the next call forgets these matches"]
    pub fn flush(&mut self) -> &[KeyedMatch] {
        self.inner.signal(Ending::Flush, |_| true);
        self.report_by_key()
    }

    /// Says that it is now this many nanoseconds from the Unix epoch, which closes the time bars
    /// that are over and evicts idle keys. With time bars it visits every key.
    #[must_use = "the next call forgets these matches"]
    pub fn advance_clock(&mut self, nanoseconds: i64) -> &[KeyedMatch] {
        if self.inner.book.needs_time() {
            self.inner.signal(Ending::Clock(nanoseconds), |_| true);
        }
        self.inner.keys.advance(nanoseconds);
        while let Some(slot) = self.inner.keys.idle() {
            self.inner.evict(slot, &Batch::default(), 0);
        }
        self.report_by_key()
    }

    /// Ends the feed of each key that `chosen` accepts, as when its source has lost samples: time
    /// bars close, held matches are released, and no later window reaches back. Positions go on.
    #[must_use = "the next call forgets these matches"]
    pub fn break_windows(&mut self, chosen: impl FnMut(&str) -> bool) -> &[KeyedMatch] {
        self.inner.signal(Ending::Break(0), chosen);
        self.report_by_key()
    }

    /// Ends the feed of every key. See [`Self::break_windows`].
    #[must_use = "the next call forgets these matches"]
    pub fn finish(&mut self) -> &[KeyedMatch] {
        self.break_windows(|_| true)
    }

    /// Replaces the rules, and returns the matches that the old ones were holding back.
    ///
    /// The samples in hand are kept, as many as the longest old pattern with the same bars, despiking
    /// and swing size. The new rules see only windows that end from now on, so nothing is reported twice. A rule that has
    /// not changed goes on undisturbed.
    ///
    /// # Errors
    /// If two rules have one name. The matcher is then unchanged.
    pub fn set_rules(&mut self, rules: impl IntoIterator<Item = Rule>) -> Result<&[KeyedMatch], Error> {
        let book = Rulebook::new(self.inner.book.settings.clone(), rules.into_iter().collect())?;
        if book.rules != self.inner.book.rules {
            self.inner.signal(Ending::Flush, |_| true);
            let Dispatcher { book: old, keys, changes, driver, .. } = &mut self.inner;
            let change = RuleChange::new(old, &book);
            for (slot, entry) in keys.entries_mut() {
                change.apply(&entry.name, &mut entry.state, &mut driver.scratch.due);
                changes.note(slot, &mut entry.state);
            }
        }
        self.inner.book = book;
        Ok(self.report_by_key())
    }

    /// The rules in force.
    pub fn rules(&self) -> &[Rule] {
        &self.inner.book.rules
    }

    /// The type that its batches must have.
    pub fn value_type(&self) -> ValueType {
        self.inner.book.settings.value_type
    }

    /// What has become of the records so far.
    pub fn counts(&self) -> KeyedCounts {
        KeyedCounts { keys: self.inner.keys.len() as u64, ..self.inner.counts }
    }

    /// What has become of the windows since this matcher was built or restored.
    pub fn stats(&self) -> Stats {
        self.inner.driver.scratch.finder.search.stats
    }

    /// Once a key has been forgotten, positions no longer tell what overlaps.
    pub(crate) fn ensure_no_key_forgotten(&self) -> Result<(), Error> {
        if self.inner.counts.evicted == 0 { Ok(()) } else { Err(Error::KeyForgotten) }
    }

    /// The first row that the settings forbid, and why.
    pub(crate) fn first_refused(&self, batch: &Batch) -> Option<(usize, Error)> {
        let known = |key: &str| Some(self.inner.keys.get(self.inner.keys.find(key)?).state.cleaner);
        refusal::first_refused(&self.inner.book.settings, &self.inner.book, batch, known)
    }

    /// Takes rows that come before the [first refused](Self::first_refused).
    pub(crate) fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) -> &[KeyedMatch] {
        self.inner.dispatch(batch, rows);
        self.inner.driver.scratch.due.sort_by_key(|due| (due.row, due.rule));
        self.report()
    }

    /// The order of the slots is not stored, so it must not show.
    fn report_by_key(&mut self) -> &[KeyedMatch] {
        self.inner
            .driver
            .scratch
            .due
            .sort_by(|one, other| (&one.found.key, one.rule).cmp(&(&other.found.key, other.rule)));
        self.report()
    }

    fn report(&mut self) -> &[KeyedMatch] {
        self.inner.counts.matches += self.inner.driver.scratch.due.len() as u64;
        self.found.clear();
        self.found.append(&mut self.carried);
        self.found.extend(self.inner.driver.scratch.due.drain(..).map(|due| due.found));
        &self.found
    }
}

impl fmt::Debug for KeyedMatcher {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("KeyedMatcher");
        fields.field("rules", &self.rules()).field("counts", &self.counts()).finish_non_exhaustive()
    }
}
