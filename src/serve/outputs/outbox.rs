//! An output's place in the log.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::alert::Alert;
use super::cooldown::Cooldown;
use crate::serve::backoff::Backoff;
use crate::serve::health::OutputHealth;
use crate::serve::log::{Cursor, Entry, Log, Page};
use crate::serve::queue::{Position, Queue, Work};
use crate::serve::selection::Selection;
use crate::serve::store::Positions;

pub(in crate::serve) struct Outbox {
    pub(super) selection: Selection,
    cursor: Cursor,
    cooldown: Option<Cooldown>,
    /// Taken from the log and not yet settled, oldest first.
    pub(super) waiting: VecDeque<Alert>,
    queue: Queue,
    health: Arc<OutputHealth>,
    backoff: Backoff,
}

fn position_name(output: &str) -> String {
    format!("output/{output}")
}

impl Outbox {
    /// Carries on where the output of this name stopped. A new one starts with the next match.
    pub async fn open(
        health: Arc<OutputHealth>,
        selection: Selection,
        cooldown: Option<Duration>,
        log: &Arc<Log>,
        positions: &Positions,
        queue: Queue,
    ) -> Self {
        let stored =
            positions.get(&position_name(&health.name)).and_then(|bytes| bytes.as_slice().try_into().ok());
        let after = stored.map_or(log.last_id(), u64::from_le_bytes);
        let (cursor, cooldown, waiting, backoff) =
            (log.cursor(after, true), cooldown.map(Cooldown::new), VecDeque::new(), Backoff::default());
        let outbox = Self { selection, cursor, cooldown, waiting, queue, health, backoff };
        outbox.mark(after, Work::Mark).await;
        outbox
    }

    async fn mark(&self, id: u64, work: fn(Position) -> Work) {
        self.health.settled.store(id, Ordering::Relaxed);
        self.queue.submit(work((position_name(&self.health.name), id.to_le_bytes().into()))).await;
    }

    /// Waits until there is something to deliver. Gives false once there never will be.
    pub async fn fill(&mut self) -> bool {
        while self.waiting.is_empty() {
            // Past the matches that were not wanted, or a later run could take them for lost.
            if self.cursor.last_read() != self.health.settled.load(Ordering::Relaxed) {
                self.mark(self.cursor.last_read(), Work::Note).await;
            }
            let page = match self.cooldown.as_ref().and_then(Cooldown::next_end) {
                Some(end) => tokio::time::timeout_at(end.into(), self.cursor.next(|_| true)).await,
                None => Ok(self.cursor.next(|_| true).await),
            };
            self.cooldown.iter_mut().for_each(|cooldown| cooldown.expire(&self.health.name));
            match page {
                Ok(Some(Page::Entries(entries))) => entries.into_iter().for_each(|entry| self.offer(entry)),
                Ok(Some(Page::Gap(gap))) => self.report_gap(gap.next.saturating_sub(gap.after + 1)),
                Ok(None) => return false,
                Err(_) => {}
            }
        }
        true
    }

    fn offer(&mut self, entry: Arc<Entry>) {
        if self.selection.wants(&entry.found) {
            match self.cooldown.as_mut().map_or(Some(0), |cooldown| cooldown.admit(&entry.found)) {
                Some(held_back) => self.waiting.push_back(Alert { entry, held_back }),
                None => _ = self.health.held_back.inc(),
            }
        }
    }

    fn report_gap(&self, lost: u64) {
        let wanted =
            if self.selection.is_filter() { ", of which this output may have wanted some" } else { "" };
        tracing::error!(
            output = self.health.name,
            lost,
            "matches left the log undelivered{wanted}; raise --keep-matches"
        );
        self.health.dropped.inc_by(lost);
    }

    /// The receiver has taken the oldest match.
    pub async fn confirm(&mut self) {
        self.health.delivered.inc();
        self.backoff = Backoff::default();
        self.note_well();
        self.settle().await;
    }

    pub fn note_well(&self) {
        if self.health.trouble.set(None).is_some_and(|kind| kind != "rate_limited") {
            tracing::info!(output = self.health.name, "the output works again");
        }
    }

    /// The receiver will never take the oldest match.
    pub async fn give_up(&mut self, reason: String) {
        if let Some(Alert { entry, .. }) = self.waiting.front() {
            let (id, pattern, key) = (entry.id, entry.found.pattern(), entry.found.key());
            tracing::error!(
                output = self.health.name,
                id,
                pattern,
                key,
                reason,
                "a match was refused for good"
            );
            self.health.trouble.set(Some(("rejected", format!("match {id} was dropped: {reason}"))));
        }
        self.health.dropped.inc();
        self.backoff = Backoff::default();
        self.settle().await;
    }

    async fn settle(&mut self) {
        if let Some(alert) = self.waiting.pop_front() {
            self.mark(alert.entry.id, Work::Mark).await;
        }
    }

    /// Reports trouble of this kind, and waits for as long as the receiver asked or else ever longer.
    pub async fn back_off(&mut self, kind: &'static str, error: String, asked: Option<Duration>) {
        let pause = asked.unwrap_or_else(|| self.backoff.next_pause());
        tracing::warn!(output = self.health.name, error, "trying again in {pause:.1?}");
        self.health.trouble.set(Some((kind, error)));
        self.health.retries.inc();
        tokio::time::sleep(pause).await;
    }
}
