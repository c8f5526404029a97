//! A partition's matcher, and what it has done since the last commit. Nothing here does I/O.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use super::checkpoint::Position;
use super::config::Config;
use super::connection::Connection;
use super::history::Mark;
use super::journal::{Entry, Partial, State};
use super::metrics::Metrics;
use super::offsets::Standing;
use super::outbox::{Contents, Outbox, is_worth_logging, slice_rows};
use super::outgoing::one_line;
use super::payload;
use super::place::Place;
use super::reader::Delivery;
use super::rejected::RefusedRows;
use crate::{Batch, KeyedCounts, KeyedMatcher};

#[derive(Debug)]
pub(super) struct Progress {
    place: Place,
    matcher: KeyedMatcher,
    position: Position,
    partial: Option<Partial>,
    outbox: Outbox,
    batch: Batch,
    slice_rows: usize,
    has_news: bool,
    /// The gaps in offsets that this owner has met.
    gaps: u64,
    /// Whether the setup in the journal is out of date.
    needs_base: bool,
    metrics: Arc<Metrics>,
    /// The matcher's counts as the metrics have them.
    reported: KeyedCounts,
}

/// What one commit stores.
#[derive(Debug)]
pub(super) struct Step {
    pub entry: Entry,
    pub position: Position,
    pub output: Contents,
}

impl Progress {
    /// Goes on from a checkpoint's position and state, under the revision that it names.
    pub fn resume(
        connection: &Connection,
        partition: u32,
        config: &Config,
        mut position: Position,
        state: Option<State>,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let builder = config.builder()?;
        let batch = Batch::new(builder.settings.value_type);
        let slice_rows = slice_rows(builder.current_rules(), builder.settings.explain);
        let partial = state.as_ref().and_then(|state| state.partial);
        let mut matcher = match state {
            Some(state) => builder.resume_parts(&state.setup, &state.progress, state.keys)?,
            None => builder.build()?,
        };
        matcher.track_changes();
        let reported = matcher.counts();
        metrics.matcher.add_keys(reported.keys() as i64);
        position.revision = config.revision;
        let keep_seconds = config.keep_matches_seconds;
        Ok(Self {
            place: Place { partition, partitions: config.partitions },
            matcher,
            position,
            partial,
            outbox: Outbox::new(connection.names.clone(), keep_seconds, connection.max_payload()),
            batch,
            slice_rows,
            has_news: false,
            gaps: 0,
            needs_base: false,
            metrics,
            reported,
        })
    }

    pub fn mark(&self) -> Mark {
        self.position.mark()
    }

    /// Whether anything has happened since the last step.
    pub fn has_news(&self) -> bool {
        self.has_news
    }

    pub fn has_output(&self) -> bool {
        !self.outbox.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.outbox.is_full()
    }

    /// Matches a message's rows until the outbox is full, and says whether that was all of them.
    /// If not, give it the message again after a step.
    pub fn take(&mut self, delivery: &Delivery) -> bool {
        self.has_news = true;
        if self.partial.is_some_and(|partial| partial.stored_at != delivery.stored_at) {
            self.rewind(self.mark());
        }
        let (subject, bytes, known) = (&delivery.subject, &delivery.payload, &self.position.publishers);
        let standing = match payload::decode(subject, bytes, self.place, known, &mut self.batch) {
            Ok(standing) => standing,
            Err(reason) => {
                self.set_aside(delivery, &reason);
                return true;
            }
        };
        let mut partial = self.partial.take().unwrap_or_else(|| self.begin(delivery, &standing));
        let is_one_sample = self.batch.len() == 1;
        self.drop_rows_before(partial.rows);
        let (rows, refused) = self.match_rows();
        partial.rows += rows;
        if refused.count > 0 {
            self.position.totals.refused_records += refused.count;
            self.position.totals.rejected += u64::from(!mem::replace(&mut partial.is_rejected, true));
            if is_one_sample {
                self.reject(delivery, &delivery.payload, &refused.reason);
            } else {
                let reason = format!("{} of its rows; the first: {}", refused.count, refused.reason);
                self.reject(delivery, &refused.lines, &reason);
            }
        }
        if rows < self.batch.len() {
            self.partial = Some(partial);
            return false;
        }
        if standing.finish {
            self.outbox.add_matches(self.matcher.finish());
        }
        if let Some(publisher) = standing.publisher {
            self.position.publishers.remember(publisher);
        }
        self.position.totals.duplicates += standing.duplicates;
        self.pass(delivery.mark());
        true
    }

    /// Deals with the rows that a message's offset shows to be out of order.
    fn begin(&mut self, delivery: &Delivery, standing: &Standing) -> Partial {
        let Standing { missing, overtaken, .. } = *standing;
        if missing > 0 {
            self.gaps += 1;
            if is_worth_logging(self.gaps) {
                tracing::error!(
                    partition = self.place.partition,
                    sequence = delivery.sequence,
                    publisher = standing.publisher.as_ref().map(|publisher| publisher.id()),
                    "the offset passes over {missing} rows, so every window of the partition starts \
                     again; have each message acknowledged before sending the next"
                );
            }
            // Offsets are a publisher's word, and may be anything.
            let lost = &mut self.position.totals.lost_records;
            *lost = lost.saturating_add(missing);
            self.outbox.add_matches(self.matcher.finish());
        }
        if overtaken > 0 {
            self.position.totals.rejected += 1;
            let reason = format!("{overtaken} of its rows came after later ones, too late to be matched");
            self.reject(delivery, &delivery.payload, &reason);
        }
        Partial { stored_at: delivery.stored_at, rows: 0, is_rejected: overtaken > 0 }
    }

    fn drop_rows_before(&mut self, first: usize) {
        if first > 0 {
            let mut rest = Batch::new(self.batch.value_type());
            (first..self.batch.len()).for_each(|row| rest.push_row_of(&self.batch, row));
            self.batch = rest;
        }
    }

    /// Matches the batch until the outbox is full. Returns how many rows it passed, the refused among them.
    fn match_rows(&mut self) -> (usize, RefusedRows) {
        let Self { matcher, batch, outbox, .. } = self;
        let allowed = matcher.first_refused(batch).map_or(batch.len(), |(row, _)| row);
        let (mut row, mut refused) = (0, RefusedRows::default());
        while row < allowed && !outbox.is_full() {
            let end = allowed.min(row + self.slice_rows);
            outbox.add_matches(matcher.push_rows(batch, row..end));
            row = end;
        }
        // Whether a row is allowed depends on those before, so after a refusal each is judged alone.
        while row < batch.len() && !outbox.is_full() {
            let record = batch.record(row);
            match matcher.push(record) {
                Ok(matches) => outbox.add_matches(matches),
                Err(error) => refused.add(record, || error.to_string()),
            }
            row += 1;
        }
        self.position.totals.records += row as u64 - refused.count;
        (row, refused)
    }

    /// Passes a message of which nothing can be used.
    pub fn set_aside(&mut self, delivery: &Delivery, reason: &str) {
        self.position.totals.rejected += 1;
        self.reject(delivery, &delivery.payload, reason);
        self.pass(delivery.mark());
    }

    /// Logs and copies what was just counted as rejected.
    fn reject(&mut self, delivery: &Delivery, content: &[u8], reason: &str) {
        let (partition, count) = (self.place.partition, self.position.totals.rejected);
        if is_worth_logging(count) {
            let (sequence, reason) = (delivery.sequence, one_line(reason));
            tracing::warn!(partition, sequence, count, "set aside from a message: {reason}");
        }
        self.outbox.add_rejected(partition, delivery, content, reason);
    }

    /// Goes on after this mark.
    pub fn pass(&mut self, mark: Mark) {
        self.position.set_mark(mark);
        (self.partial, self.has_news) = (None, true);
    }

    /// Passes messages that are gone.
    pub fn skip(&mut self, removed: Range<u64>) {
        let count = removed.end - removed.start;
        tracing::error!(
            partition = self.place.partition,
            "retention removed {count} unread messages from sequence {} on, so every window of the \
             partition starts again; add workers, or raise --keep-samples and --max-partition-bytes",
            removed.start
        );
        self.lose(count, Mark { sequence: removed.end - 1, ..self.mark() });
    }

    /// Follows a stream that was rolled back. Nobody knows how much of it was unread.
    pub fn rewind(&mut self, mark: Mark) {
        tracing::error!(
            partition = self.place.partition,
            "the stream was rolled back after {} messages were read, and has new ones from sequence {} \
             on; those are read now, and every window of the partition starts again",
            self.position.sequence,
            mark.sequence + 1
        );
        self.lose(1, mark);
    }

    /// No window may span what is lost.
    fn lose(&mut self, messages: u64, mark: Mark) {
        self.position.totals.lost += messages;
        self.outbox.add_matches(self.matcher.finish());
        self.pass(mark);
    }

    /// Changes the rules from here on, unless the revision is no newer than the one in force.
    pub fn adopt(&mut self, config: &Config) -> anyhow::Result<()> {
        if config.revision > self.position.revision {
            let builder = config.builder()?;
            self.outbox.add_matches(self.matcher.flush());
            self.slice_rows = slice_rows(builder.current_rules(), builder.settings.explain);
            // The snapshot is what carries the keys over to other settings.
            self.matcher = builder.resume(&self.matcher.snapshot())?;
            self.matcher.track_changes();
            self.outbox.keep_seconds = config.keep_matches_seconds;
            self.outbox.add_matches(self.matcher.flush());
            self.position.revision = config.revision;
            (self.needs_base, self.has_news) = (true, true);
            tracing::info!(partition = self.place.partition, revision = config.revision, "the rules changed");
        }
        Ok(())
    }

    /// Hands over everything since the last step.
    pub fn step(&mut self, wants_base: bool) -> Step {
        self.outbox.add_matches(self.matcher.flush());
        let output = self.outbox.take();
        self.position.totals.matches += output.matches;
        self.has_news = false;
        let is_base = mem::take(&mut self.needs_base) || wants_base;
        let entry = Entry::take(&mut self.matcher, self.partial, is_base);
        Step { entry, position: self.position.clone(), output }
    }

    /// Adds the work up to the last step to the metrics, once that is committed.
    pub fn report(&mut self) {
        let counts = self.matcher.counts();
        self.metrics.matcher.advance(&mem::replace(&mut self.reported, counts), &counts);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.metrics.matcher.add_keys(-(self.reported.keys() as i64));
    }
}
