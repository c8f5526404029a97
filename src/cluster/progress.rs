//! A partition's matcher, and what it has done since the last commit. Nothing here does I/O.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use super::checkpoint::Position;
use super::config::Config;
use super::journal::{Entry, State};
use super::metrics::Metrics;
use super::names::Names;
use super::outgoing::{Outgoing, one_line};
use super::payload;
use super::place::Place;
use super::reader::Delivery;
use crate::{Batch, KeyedCounts, KeyedMatch, KeyedMatcher};

/// Commit before the next message once the outbox holds this much.
const FULL_OUTBOX_BYTES: usize = 2 * 1024 * 1024;

#[derive(Debug)]
pub(super) struct Progress {
    place: Place,
    matcher: KeyedMatcher,
    position: Position,
    outbox: Outbox,
    batch: Batch,
    /// Whether the setup in the journal is out of date.
    needs_base: bool,
    metrics: Arc<Metrics>,
    /// The matcher's counts as the metrics have them.
    reported: KeyedCounts,
}

#[derive(Debug)]
struct Outbox {
    names: Names,
    keep_seconds: u64,
    messages: Vec<Outgoing>,
    bytes: usize,
    matches: u64,
}

impl Outbox {
    fn push(&mut self, message: Outgoing) {
        self.bytes += message.size();
        self.messages.push(message.kept_for(self.keep_seconds));
    }

    fn add_matches(&mut self, matches: &[KeyedMatch]) {
        self.matches += matches.len() as u64;
        for found in matches {
            self.push(Outgoing::of_match(&self.names, found));
        }
    }
}

/// What one commit stores.
#[derive(Debug)]
pub(super) struct Step {
    pub entry: Entry,
    pub position: Position,
    pub messages: Vec<Outgoing>,
}

impl Progress {
    /// Goes on from a checkpoint's position and state, under the revision that it names.
    pub fn resume(
        names: &Names,
        partition: u32,
        config: &Config,
        mut position: Position,
        state: Option<State>,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let builder = config.builder()?;
        let batch = Batch::new(builder.settings.value_type);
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
            outbox: Outbox { names: names.clone(), keep_seconds, messages: Vec::new(), bytes: 0, matches: 0 },
            batch,
            needs_base: false,
            metrics,
            reported,
        })
    }

    pub fn sequence(&self) -> u64 {
        self.position.sequence
    }

    pub fn has_output(&self) -> bool {
        !self.outbox.messages.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.outbox.bytes >= FULL_OUTBOX_BYTES
    }

    /// Matches a message's samples, or none of them.
    pub fn take(&mut self, delivery: &Delivery) -> Result<(), String> {
        let (subject, bytes) = (&delivery.subject, &delivery.payload);
        let known = |id: &str| self.position.publisher(id);
        let notes = payload::decode(subject, bytes, self.place, known, &mut self.batch)?;
        self.outbox.add_matches(self.matcher.push_batch(&self.batch).map_err(|error| error.to_string())?);
        if notes.finish {
            self.outbox.add_matches(self.matcher.finish());
        }
        if let Some(publisher) = notes.publisher {
            self.position.remember(publisher);
        }
        self.position.totals.records += self.batch.len() as u64;
        self.position.totals.duplicates += notes.duplicates;
        self.position.sequence = delivery.sequence;
        Ok(())
    }

    pub fn set_aside(&mut self, delivery: &Delivery, reason: &str, max_payload: usize) {
        let (partition, sequence) = (self.place.partition, delivery.sequence);
        self.position.sequence = sequence;
        self.position.totals.rejected += 1;
        let subject = self.outbox.names.rejected(partition);
        let count = self.position.totals.rejected;
        // A broken publisher must not flood the log.
        if count <= 10 || count.is_power_of_two() {
            tracing::warn!(
                partition,
                sequence,
                count,
                "set a message aside in {subject}: {}",
                one_line(reason)
            );
        }
        self.outbox.push(Outgoing::of_rejected(subject, delivery, reason, max_payload));
    }

    /// Passes messages that are gone. No window may span them.
    pub fn skip(&mut self, removed: Range<u64>) {
        let count = removed.end - removed.start;
        tracing::error!(
            partition = self.place.partition,
            "retention removed {count} unread messages from sequence {} on, so every window of the \
             partition starts again; add workers, or raise --keep-samples and --max-partition-bytes",
            removed.start
        );
        self.position.sequence = removed.end - 1;
        self.position.totals.lost += count;
        self.outbox.add_matches(self.matcher.finish());
    }

    /// Changes the rules at this sequence, unless the revision is no newer than the one in force.
    pub fn adopt(&mut self, config: &Config, sequence: u64) -> anyhow::Result<()> {
        if config.revision > self.position.revision {
            let builder = config.builder()?;
            self.outbox.add_matches(self.matcher.flush());
            // The snapshot is what carries the keys over to other settings.
            self.matcher = builder.resume(&self.matcher.snapshot())?;
            self.matcher.track_changes();
            self.outbox.keep_seconds = config.keep_matches_seconds;
            self.outbox.add_matches(self.matcher.flush());
            self.position.revision = config.revision;
            self.needs_base = true;
            tracing::info!(partition = self.place.partition, revision = config.revision, "the rules changed");
        }
        self.position.sequence = sequence;
        Ok(())
    }

    /// Hands over everything since the last step.
    pub fn step(&mut self, wants_base: bool) -> Step {
        self.outbox.add_matches(self.matcher.flush());
        self.position.totals.matches += mem::take(&mut self.outbox.matches);
        self.outbox.bytes = 0;
        let is_base = mem::take(&mut self.needs_base) || wants_base;
        let entry = Entry::take(&mut self.matcher, is_base);
        Step { entry, position: self.position.clone(), messages: mem::take(&mut self.outbox.messages) }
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
