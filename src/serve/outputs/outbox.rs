//! An output's place in the log.

use std::collections::VecDeque;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use crate::serve::backoff::Backoff;
use crate::serve::log::{Cursor, Entry, Log, Page};
use crate::serve::metrics::OutputMetrics;
use crate::serve::queue::{Queue, Work};
use crate::serve::selection::{Selection, json};
use crate::serve::store::Positions;

pub(in crate::serve) struct Outbox {
    name: String,
    selection: Selection,
    cursor: Cursor,
    /// Taken from the log and not yet settled.
    waiting: VecDeque<Arc<Entry>>,
    queue: Queue,
    metrics: OutputMetrics,
    backoff: Backoff,
}

fn position_name(output: &str) -> String {
    format!("output/{output}")
}

impl Outbox {
    /// Carries on where the output of this name stopped. A new one starts with the next match.
    pub async fn open(
        name: String,
        selection: Selection,
        log: &Arc<Log>,
        positions: &Positions,
        queue: Queue,
        metrics: OutputMetrics,
    ) -> Self {
        let stored = positions.get(&position_name(&name)).and_then(|bytes| bytes.as_slice().try_into().ok());
        let after = stored.map_or(log.last_id(), u64::from_le_bytes);
        let cursor = log.cursor(after, true);
        let outbox = Self {
            name,
            selection,
            cursor,
            waiting: VecDeque::new(),
            queue,
            metrics,
            backoff: Backoff::default(),
        };
        outbox.mark(after).await;
        outbox
    }

    async fn mark(&self, id: u64) {
        self.queue.submit(Work::Mark((position_name(&self.name), id.to_le_bytes().into()))).await;
    }

    /// Waits until there is something to deliver. Gives false once there never will be.
    pub async fn fill(&mut self) -> bool {
        while self.waiting.is_empty() {
            match self.cursor.next(|found| self.selection.wants(found)).await {
                Some(Page::Entries(entries)) => self.waiting = entries.into(),
                Some(Page::Gap(gap)) => {
                    let lost = gap.next.saturating_sub(gap.after + 1);
                    tracing::error!(
                        output = self.name,
                        lost,
                        "matches left the log undelivered; raise --keep-matches"
                    );
                    self.metrics.dropped.inc_by(lost);
                }
                None => {
                    // Past the matches that the output does not want, which may expire meanwhile.
                    self.mark(self.cursor.last_read()).await;
                    return false;
                }
            }
        }
        true
    }

    /// The waiting matches, oldest first, each with its JSON.
    pub fn waiting(&self) -> impl Iterator<Item = (&Entry, String)> {
        self.waiting.iter().map(|entry| (&**entry, json(&self.selection.numbered(entry))))
    }

    /// The receiver has taken the oldest matches.
    pub async fn confirm(&mut self, count: usize) {
        self.metrics.delivered.inc_by(count as u64);
        self.settle(count).await;
    }

    /// The receiver will never take the oldest match.
    pub async fn give_up(&mut self, reason: impl Display) {
        let id = self.waiting.front().map(|entry| entry.id);
        tracing::error!(output = self.name, id, reason = reason.to_string(), "a match was refused for good");
        self.metrics.dropped.inc();
        self.settle(1).await;
    }

    async fn settle(&mut self, count: usize) {
        let last = self.waiting.drain(..count).next_back();
        if let Some(entry) = last {
            self.mark(entry.id).await;
        }
    }

    /// Reports a failure and waits, for at least as long as the receiver asked.
    pub async fn back_off(&mut self, error: impl Display, at_least: Duration) {
        let pause = self.backoff.next_pause().max(at_least);
        tracing::warn!(output = self.name, error = error.to_string(), "trying again in {pause:.1?}");
        self.metrics.retries.inc();
        tokio::time::sleep(pause).await;
    }
}
