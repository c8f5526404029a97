//! The one thread that owns the matcher and the store.
//!
//! It applies every job that is waiting, commits them as a group, and only then publishes their
//! matches and answers them. Under load the groups grow, so the cost of a commit is shared.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use tokio::sync::watch;

use super::config::Config;
use super::error::Error;
use super::health::{self, SourceHealth, system_time};
use super::history::History;
use super::log::Log;
use super::metrics::Metrics;
use super::queue::{Accepted, Breaks, Job, Rejection, Reply, Work};
use super::receipts::{Receipt, Receipts};
use super::replays::Replays;
use super::saved_rules::{MOST_SAVED, RuleSet, SavedRule};
use super::silent_keys::SilentKeys;
use super::store::{Changes, Group, Positions, Store, Stored};
use crate::{Bars, Batch, Emit, KeyedCounts, KeyedMatch, KeyedMatcher, Rule};

/// A group takes no more jobs once it has run this long.
const MAX_GROUP_TIME: Duration = Duration::from_millis(25);

/// The rows matched at a time, which bounds the matches held outside the log.
const SLICE: usize = 4096;

/// A match this long keeps its window in the log even without `--explain`, for the live page.
const MAX_CHEAP_EXPLANATION: usize = 512;

/// The matcher as of the last commit.
#[derive(Clone, Debug)]
pub(super) struct Summary {
    pub rules: Arc<[Rule]>,
    pub rule_set: Arc<RuleSet>,
    /// Changes whenever the rules do, and from run to run.
    pub rules_revision: u32,
    pub counts: KeyedCounts,
    pub silent_keys: SilentKeys,
}

/// The log, as the engine writes to it.
struct Recorder {
    log: Arc<Log>,
    explains_all: bool,
}

impl Recorder {
    fn record(&self, matches: &[KeyedMatch]) {
        if matches.is_empty() {
            return;
        }
        self.log.append(matches.iter().map(|found| {
            let is_cheap = found.values().is_none_or(|values| values.len() <= MAX_CHEAP_EXPLANATION);
            if is_cheap || self.explains_all { found.clone() } else { found.without_explanation() }
        }));
    }
}

pub(super) struct Engine {
    matcher: KeyedMatcher,
    rules: Arc<RuleSet>,
    history: Arc<History>,
    store: Option<Store>,
    recorder: Recorder,
    receipts: Receipts,
    replays: Replays,
    changes: Changes,
    /// Whether the disk lacks anything that cannot wait.
    is_dirty: bool,
    silent_keys: SilentKeys,
    /// In seconds.
    silent_after: Option<u32>,
    wall_clock: Option<Duration>,
    has_idle_timeout: bool,
    summary: watch::Sender<Summary>,
    metrics: Arc<Metrics>,
}

impl Engine {
    /// Opens the state directory, if there is one. This blocks.
    pub fn open(config: &Config, metrics: Arc<Metrics>) -> Result<(Self, Positions), Error> {
        let explains_all = config.matcher.settings.explain;
        let is_short = |rule: &Rule| rule.patterns()[0].len() <= MAX_CHEAP_EXPLANATION;
        let mut rules = RuleSet { configured: config.matcher.current_rules().into(), ..RuleSet::default() };
        let explain = explains_all || config.edits_rules || rules.configured.iter().any(is_short);
        // Flushing blocks at each commit would visit every key, for the same matches.
        let builder = config.matcher.clone().explain(explain).emit(Emit::Eager);
        let (store, stored) = match &config.state {
            Some(directory) => {
                Store::open(directory, builder, &mut rules).map(|(store, stored)| (Some(store), stored))?
            }
            None => (None, Stored::empty(builder.build().map_err(Error::new)?)),
        };
        let Stored { matcher, entries, positions, fingerprints, .. } = stored;
        let mut receipts = Receipts::default();
        stored.receipts.iter().for_each(|receipt| receipts.remember(receipt));
        metrics.matcher.add_keys(matcher.counts().keys() as i64);
        let mut engine = Self {
            summary: watch::Sender::new(Summary {
                rules: matcher.rules().into(),
                rule_set: Arc::default(),
                rules_revision: fastrand::u32(..),
                counts: matcher.counts(),
                silent_keys: SilentKeys::default(),
            }),
            matcher,
            rules: Arc::new(rules),
            history: Arc::new(History::new(config.history_bytes, config.matcher.settings.value_type)),
            store,
            recorder: Recorder { log: Arc::new(Log::new(config.keep_matches.get(), entries)), explains_all },
            receipts,
            changes: Changes { has_new_rules: true, ..Changes::default() },
            replays: Replays::new(fingerprints),
            is_dirty: true,
            silent_keys: SilentKeys::default(),
            silent_after: config.silent_seconds(),
            wall_clock: config.wall_clock,
            has_idle_timeout: config.matcher.settings.idle_timeout.is_some(),
            metrics,
        };
        engine.matcher.own_the_clock(engine.clock());
        engine.matcher.count_second(health::second());
        engine.matcher.pulses().for_each(|(_, pulse)| pulse.beat(health::second()));
        // What the stored rules were holding back, if the rules have changed.
        engine.recorder.record(engine.matcher.flush());
        engine.commit()?;
        Ok((engine, positions))
    }

    /// The time that the matcher is told, if any. Samples may have no times to tell idleness by. With
    /// time bars they do, and closing those early would change the matches, so that has to be asked for.
    fn clock(&self) -> Option<i64> {
        let has_time_bars = self.matcher.rules().iter().filter_map(Rule::bars).any(Bars::needs_time);
        let allowance =
            self.wall_clock.or((self.has_idle_timeout && !has_time_bars).then_some(Duration::ZERO))?;
        Some(system_time(allowance))
    }

    fn tick(&mut self, is_behind: bool) {
        if let Some(now) = self.clock().filter(|_| !(is_behind && self.wall_clock.is_some())) {
            self.recorder.record(self.matcher.advance_clock(now));
            self.is_dirty = true;
        }
        self.is_dirty |= !self.changes.positions.is_empty();
        self.silent_keys.review(&mut self.matcher, health::second(), self.silent_after);
        self.metrics.silent_keys.set(self.silent_keys.count as i64);
        self.summary.send_modify(|summary| summary.silent_keys.clone_from(&self.silent_keys));
    }

    pub fn history(&self) -> Arc<History> {
        Arc::clone(&self.history)
    }

    pub fn log(&self) -> Arc<Log> {
        Arc::clone(&self.recorder.log)
    }

    pub fn summary(&self) -> watch::Receiver<Summary> {
        self.summary.subscribe()
    }

    /// Works until it is told to stop or a commit fails. After a failure the matcher is ahead of
    /// the disk, so the only safe way on is to start again from the disk.
    pub fn run(mut self, jobs: &Receiver<Job>) -> Result<(), Error> {
        let mut answers: Vec<(Reply, Result<Accepted, Rejection>)> = Vec::new();
        let mut is_stopping = false;
        while !is_stopping && let Ok(first) = jobs.recv() {
            let started = Instant::now();
            for job in std::iter::once(first).chain(jobs.try_iter()) {
                is_stopping |= matches!(job.work, Work::Stop);
                answers.push((job.reply, self.apply(job.work)));
                if started.elapsed() > MAX_GROUP_TIME || self.recorder.log.is_overdue() {
                    break;
                }
            }
            let committed = self.commit();
            for (reply, answer) in answers.drain(..) {
                // Most sources do not wait for the answer.
                let _ = reply.send(committed.clone().map_err(Rejection::Storage).and(answer));
            }
            committed?;
        }
        Ok(())
    }

    fn apply(&mut self, work: Work) -> Result<Accepted, Rejection> {
        self.is_dirty |= !matches!(work, Work::Tick { .. } | Work::Note(_));
        match work {
            Work::Request { batch, source, receipt } => return self.take_request(&batch, &source, receipt),
            Work::Stream { mut batch, source, breaks, position, fingerprints } => {
                if !fingerprints.is_empty() {
                    batch = self.replays.sift(
                        &source.name,
                        &batch,
                        &fingerprints,
                        &mut self.changes.fingerprints,
                    );
                    source.replays.inc_by((fingerprints.len() - batch.len()) as u64);
                }
                self.recorder.record(match breaks {
                    Breaks::None => &[],
                    Breaks::Keys(keys) => self.matcher.break_windows(|key: &str| keys.contains(key)),
                    Breaks::All => self.matcher.break_windows(|_: &str| true),
                });
                self.take_stream(&batch, &source);
                self.changes.positions.extend(position);
            }
            Work::Mark(position) | Work::Note(position) => self.changes.positions.extend([position]),
            Work::Tick { is_behind } => self.tick(is_behind),
            Work::SetRules(configured) => {
                self.run_rules(RuleSet { configured, saved: self.rules.saved.clone() })?
            }
            Work::SaveRule(name, saved) => return self.save_rule(name, saved.map(|saved| *saved)),
            // With a store, open bars and held matches wait for the next run. Without, this is the end.
            Work::Drain if self.store.is_none() => self.recorder.record(self.matcher.finish()),
            Work::Drain | Work::Stop => {}
        }
        Ok(Accepted::Now)
    }

    fn run_rules(&mut self, rules: RuleSet) -> Result<(), Rejection> {
        self.recorder.record(self.matcher.set_rules(rules.running()).map_err(Rejection::Invalid)?);
        self.matcher.own_the_clock(self.clock());
        (self.rules, self.changes.has_new_rules) = (Arc::new(rules), true);
        Ok(())
    }

    fn save_rule(&mut self, name: String, saved: Option<SavedRule>) -> Result<Accepted, Rejection> {
        let mut rules = RuleSet::clone(&self.rules);
        let was_there = rules.saved.remove(&name).is_some();
        match saved {
            // One that rests behind the configuration's can still be deleted.
            None if was_there => {}
            _ if rules.is_configured(&name) => return Err(Rejection::Configured),
            None => return Err(Rejection::NoSuchRule),
            Some(_) if rules.saved.len() >= MOST_SAVED => return Err(Rejection::TooManyRules),
            Some(saved) => _ = rules.saved.insert(name.clone(), saved),
        }
        tracing::info!(
            rule = name,
            "{} over HTTP",
            if rules.saved.contains_key(&name) { "saved" } else { "deleted" }
        );
        self.run_rules(rules).map(|()| if was_there { Accepted::Earlier } else { Accepted::Now })
    }

    fn take_request(
        &mut self,
        batch: &Batch,
        source: &SourceHealth,
        receipt: Option<Receipt>,
    ) -> Result<Accepted, Rejection> {
        if let Some(receipt) = &receipt
            && let Some(checksum) = self.receipts.checksum_of(&receipt.key)
        {
            return if checksum == receipt.checksum {
                Ok(Accepted::Earlier)
            } else {
                Err(Rejection::KeyReused)
            };
        }
        if let Some((_, error)) = self.matcher.first_refused(batch) {
            return Err(Rejection::Invalid(error));
        }
        self.push(batch, 0..batch.len(), source);
        if let Some(receipt) = receipt {
            self.receipts.remember(&receipt);
            self.changes.receipts.push(receipt);
        }
        Ok(Accepted::Now)
    }

    fn take_stream(&mut self, batch: &Batch, source: &SourceHealth) {
        let first_refused = self.matcher.first_refused(batch).map_or(batch.len(), |(row, _)| row);
        self.push(batch, 0..first_refused, source);
        // One at a time from here, as checking the whole rest after each refusal would be quadratic.
        let mut single = Batch::new(batch.value_type());
        for row in first_refused..batch.len() {
            single.clear();
            single.push_row_of(batch, row);
            match self.matcher.first_refused(&single) {
                Some((_, error)) => source.refuse(&error),
                None => self.push(&single, 0..1, source),
            }
        }
    }

    fn push(&mut self, batch: &Batch, rows: Range<usize>, source: &SourceHealth) {
        for start in rows.clone().step_by(SLICE) {
            let slice = start..rows.end.min(start + SLICE);
            self.recorder.record(self.matcher.push_rows(batch, slice.clone()));
            self.history.record(batch, slice, system_time(Duration::ZERO), |key| self.matcher.rows_of(key));
        }
        source.records.inc_by(rows.len() as u64);
        if rows.into_iter().any(|row| batch.level(row).is_some()) {
            source.note_sample();
        }
    }

    fn commit(&mut self) -> Result<(), Error> {
        if !std::mem::take(&mut self.is_dirty) {
            return Ok(());
        }
        let log = &self.recorder.log;
        let changes = std::mem::take(&mut self.changes);
        let has_new_rules = changes.has_new_rules;
        if let Some(store) = &self.store {
            let started = Instant::now();
            store.commit(Group {
                matcher: &mut self.matcher,
                rules: &self.rules,
                changes,
                entries: log.unpublished(),
                first_id_kept: log.first_id(),
                receipts_kept: self.receipts.len(),
            })?;
            self.metrics.commit_seconds.observe(started.elapsed().as_secs_f64());
        }
        self.summary.send_modify(|summary| {
            let before = std::mem::replace(&mut summary.counts, self.matcher.counts());
            self.metrics.matcher.advance(&before, &summary.counts);
            warn_of_news(&before, &summary.counts);
            if has_new_rules {
                (summary.rules, summary.rule_set) = (self.matcher.rules().into(), Arc::clone(&self.rules));
                summary.rules_revision = summary.rules_revision.wrapping_add(1);
            }
        });
        log.publish();
        Ok(())
    }
}

/// The metrics count these, but the first of each deserves a line in the log.
fn warn_of_news(before: &KeyedCounts, after: &KeyedCounts) {
    if before.late() == 0 && after.late() > 0 {
        tracing::warn!("a time steps back; --late says what becomes of such samples");
    }
    if before.evicted() == 0 && after.evicted() > 0 {
        tracing::warn!("evicting keys, whose windows start afresh; see --max-keys and --idle-timeout");
    }
}
