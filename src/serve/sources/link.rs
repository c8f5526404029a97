//! A source's way to the engine.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use tokio::sync::{Mutex, mpsc};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::feed::piece::Piece;
use crate::feed::{DecodeError, Decoder, Options};
use crate::serve::backoff::Backoff;
use crate::serve::health::{SourceHealth, system_time};
use crate::serve::queue::{Breaks, Queue, Ticket, Work};
use crate::serve::replays::Fingerprint;
use crate::{Batch, ValueType};

/// How much of a stream is read at a time.
pub(super) const CHUNK_BYTES: usize = 64 << 10;

/// Past this many keys since a loss, every window is broken and the keys are forgotten.
const MAX_MENDED_KEYS: usize = 100_000;

/// What becomes of the windows when a source may have lost samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::serve) enum OnLoss {
    #[default]
    Keep,
    Break,
}

#[derive(Clone)]
pub(in crate::serve) struct EngineLink {
    pub queue: Queue,
    pub options: Options,
    pub value_type: ValueType,
    pub health: Arc<SourceHealth>,
    /// Asks the source to hand in what it has, and end.
    pub stop: CancellationToken,
    /// The daemon drains these before it stops the engine.
    pub tasks: TaskTracker,
    pub on_loss: OnLoss,
    /// After a loss, the keys that the source has fed since. Breaking each key as it comes back
    /// spares other sources' keys, and needs no memory of who fed what before a restart.
    pub mended: Arc<Mutex<Option<HashSet<String>>>>,
    /// How far the daemon's clock is behind the system's, if it closes bars.
    pub wall_clock: Option<Duration>,
}

impl EngineLink {
    pub fn name(&self) -> &str {
        &self.health.name
    }

    pub fn position_name(&self) -> String {
        format!("source/{}", self.name())
    }

    pub fn new_batch(&self) -> Batch {
        Batch::new(self.value_type)
    }

    pub fn new_decoder(&self) -> Decoder {
        Decoder::new(self.options.clone())
    }

    /// Queues the batch, to commit together with the source's position after it.
    pub async fn submit(&self, batch: Batch, position: Option<Vec<u8>>) -> Ticket {
        self.submit_unless_seen(batch, Vec::new(), position).await
    }

    /// The same, less the rows whose fingerprints have come before.
    pub async fn submit_unless_seen(
        &self,
        batch: Batch,
        fingerprints: Vec<Option<Fingerprint>>,
        position: Option<Vec<u8>>,
    ) -> Ticket {
        if let Some(allowance) = self.wall_clock.filter(|_| !batch.is_empty()) {
            let clock = system_time(allowance);
            self.health.note_arrival(|| batch.latest_time(0..batch.len()).is_none_or(|time| time >= clock));
        }
        // Held until the batch is queued, so that no other connection's overtakes the break.
        let mut mended = self.mended.lock().await;
        let breaks = breaks_before(&batch, &mut mended);
        let position = position.map(|position| (self.position_name(), position));
        self.queue
            .submit(Work::Stream { batch, source: Arc::clone(&self.health), breaks, position, fingerprints })
            .await
    }

    /// Queues batches that someone else has decoded.
    pub async fn relay(self, mut batches: mpsc::Receiver<Batch>) {
        self.health.connected.set(1);
        while let Some(Some(batch)) = self.stop.run_until_cancelled(batches.recv()).await {
            self.submit(batch, None).await;
        }
    }

    /// Decodes and queues the next bytes of a stream. The records before an error still count.
    pub async fn feed(&self, decoder: &mut Decoder, bytes: &[u8]) -> Result<(), DecodeError> {
        let (mut piece, mut batch) = (Piece::of(bytes), self.new_batch());
        while let Some(outcome) = piece.step(decoder, &mut batch) {
            self.pass_on_warnings(decoder);
            self.note_if_barren(decoder, &batch);
            if !batch.is_empty() {
                // The position says only that there was something, for the next run to miss.
                self.submit(std::mem::replace(&mut batch, self.new_batch()), Some(Vec::new())).await;
            }
            outcome?;
        }
        Ok(())
    }

    /// Ends a stream, whose last line needs no newline, and waits for the commit.
    pub async fn finish(
        &self,
        decoder: &mut Decoder,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let mut batch = self.new_batch();
        let finished = decoder.finish(&mut batch);
        self.pass_on_warnings(decoder);
        self.submit(batch, None).await.committed().await?;
        Ok(finished?)
    }

    pub fn pass_on_warnings(&self, decoder: &mut Decoder) {
        for warning in decoder.take_warnings() {
            tracing::warn!(source = self.name(), warning = self.health.scrub(warning), "doubtful input");
        }
    }

    /// Notes bytes of a stream that came to no sample.
    pub fn note_if_barren(&self, decoder: &Decoder, batch: &Batch) {
        if (0..batch.len()).all(|row| batch.level(row).is_none()) {
            self.health.note_instead(format!("input without one ({})", decoder.counts()));
        }
    }

    /// Records that the source has run, so that the next run knows that it was away.
    pub async fn mark_started(&self) {
        self.queue.submit(Work::Mark((self.position_name(), Vec::new()))).await;
    }

    pub async fn report_loss(&self, reason: &str) {
        if self.on_loss == OnLoss::Break {
            *self.mended.lock().await = Some(HashSet::new());
        }
        tracing::warn!(source = self.name(), reason, on_loss = ?self.on_loss, "samples may have been lost");
        self.health.losses.inc();
    }

    /// For a source that cannot be asked for what came while the daemon was down.
    pub async fn report_restart(&self, has_been_fed: bool) {
        if has_been_fed {
            self.report_loss("nothing was taken while the daemon was down").await;
        }
    }

    pub fn report_connected(&self) {
        tracing::info!(source = self.name(), "connected");
        self.health.note_connected();
    }

    /// Reports a failure and waits, for at least as long as the server asked. Gives false if the daemon
    /// stops meanwhile.
    pub async fn back_off(
        &self,
        backoff: &mut Backoff,
        error: impl Display,
        asked: Option<Duration>,
    ) -> bool {
        let (pause, error) = (backoff.next_pause().max(asked.unwrap_or_default()), self.health.scrub(error));
        let clock = if self.wall_clock.is_some() { ", while no bar closes by the clock" } else { "" };
        tracing::warn!(source = self.name(), error, "trying again in {pause:.1?}{clock}");
        self.health.note_away();
        self.health.note_down(error);
        self.stop.run_until_cancelled(tokio::time::sleep(pause)).await.is_some()
    }
}

fn breaks_before(batch: &Batch, mended: &mut Option<HashSet<String>>) -> Breaks {
    let Some(known) = mended else { return Breaks::None };
    let keys = (0..batch.len()).map(|row| batch.key(row));
    let returning: HashSet<String> = keys.filter(|&key| !known.contains(key)).map(String::from).collect();
    known.extend(returning.iter().cloned());
    if known.len() > MAX_MENDED_KEYS {
        *mended = None;
        Breaks::All
    } else if returning.is_empty() {
        Breaks::None
    } else {
        Breaks::Keys(returning)
    }
}
