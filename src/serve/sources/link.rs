//! A source's way to the engine.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::{Arc, Once};

use serde::Deserialize;
use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::feed::piece::Piece;
use crate::feed::{DecodeError, Decoder, Options};
use crate::serve::backoff::Backoff;
use crate::serve::metrics::SourceMetrics;
use crate::serve::queue::{Breaks, Queue, Ticket, Work};
use crate::{Batch, ValueType};

/// How much of a stream is read at a time.
pub(super) const CHUNK_BYTES: usize = 64 << 10;

/// Past this many keys since a loss, every window is broken and the keys are forgotten.
const MAX_MENDED_KEYS: usize = 100_000;

/// This many records without one sample are more than greetings and heartbeats.
const SUSPICIOUS_RECORDS: u64 = 20;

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
    pub metrics: Arc<SourceMetrics>,
    /// Asks the source to hand in what it has, and end.
    pub stop: CancellationToken,
    /// The daemon drains these before it stops the engine.
    pub tasks: TaskTracker,
    pub on_loss: OnLoss,
    /// After a loss, the keys that the source has fed since. Breaking each key as it comes back
    /// spares other sources' keys, and needs no memory of who fed what before a restart.
    pub mended: Arc<Mutex<Option<HashSet<String>>>>,
    /// The warning that the source yields nothing.
    pub barren: Arc<Once>,
}

impl EngineLink {
    pub fn name(&self) -> &str {
        &self.metrics.name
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
        // Held until the batch is queued, so that no other connection's overtakes the break.
        let mut mended = self.mended.lock().await;
        let breaks = breaks_before(&batch, &mut mended);
        let position = position.map(|position| (self.position_name(), position));
        self.queue.submit(Work::Stream { batch, source: Arc::clone(&self.metrics), breaks, position }).await
    }

    /// Decodes and queues the next bytes of a stream. The records before an error still count.
    pub async fn feed(&self, decoder: &mut Decoder, bytes: &[u8]) -> Result<(), DecodeError> {
        let (mut piece, mut batch) = (Piece::of(bytes), self.new_batch());
        while let Some(outcome) = piece.step(decoder, &mut batch) {
            self.pass_on_warnings(decoder);
            if !batch.is_empty() {
                self.submit(std::mem::replace(&mut batch, self.new_batch()), None).await;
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

    /// Adds a whole message to the batch, or reports it and adds none of it.
    pub fn decode_message(&self, decoder: &mut Decoder, message: &[u8], batch: &mut Batch) {
        let known = batch.len();
        if let Err(error) = decoder.push_message(message, batch) {
            batch.truncate(known);
            self.metrics.refuse(&error);
        }
        self.pass_on_warnings(decoder);
    }

    pub fn pass_on_warnings(&self, decoder: &mut Decoder) {
        for warning in decoder.take_warnings() {
            tracing::warn!(source = self.name(), warning, "doubtful input");
        }
        let counts = decoder.counts();
        if counts.samples() == 0 && counts.skipped() >= SUSPICIOUS_RECORDS {
            self.barren.call_once(|| {
                tracing::warn!(
                    source = self.name(),
                    "no sample so far ({counts}); check `value` and `where`"
                );
            });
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
        self.metrics.losses.inc();
    }

    pub fn report_connected(&self) {
        tracing::info!(source = self.name(), "connected");
        self.metrics.connected.set(1);
    }

    /// Reports a failure and waits. Gives false if the daemon stops meanwhile.
    pub async fn back_off(&self, backoff: &mut Backoff, error: impl Display) -> bool {
        self.metrics.connected.set(0);
        let pause = backoff.next_pause();
        tracing::warn!(source = self.name(), error = error.to_string(), "trying again in {pause:.1?}");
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
