//! Fenced, atomic writes: the only way in which a worker changes a partition.

use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use async_nats::HeaderMap;
use async_nats::header::{
    NATS_BATCH_COMMIT, NATS_BATCH_ID, NATS_BATCH_SEQUENCE, NATS_EXPECTED_LAST_SUBJECT_SEQUENCE,
};
use async_nats::jetstream::ErrorCode;
use tokio::sync::Semaphore;
use tokio::time::sleep;

use super::checkpoint::Checkpoint;
use super::connection::{Connection, Fault, RETRY_PAUSE, Receipt, UPGRADE};
use super::format::encode;
use super::metrics::Trouble;
use super::outgoing::Outgoing;
use super::vitals::Vitals;

/// With the checkpoint, the 1,000 that a server allows by default.
const MAX_BATCH_MESSAGES: usize = 999;

/// Keeps a batch's replication well within a request's timeout.
const MAX_BATCH_BYTES: usize = 2 * 1024 * 1024;

/// A worker's share of the 50 batches that a stream has open at once by default.
pub(super) const OPEN_BATCHES: usize = 4;

const MAX_RETRY_PAUSE: Duration = Duration::from_secs(2);

/// Another worker has written the partition's checkpoint.
#[derive(Debug, thiserror::Error)]
#[error("another worker has taken the partition over")]
pub(super) struct Fenced;

/// How many of these messages one atomic batch holds.
pub(super) fn batch_length<'a>(messages: impl IntoIterator<Item = &'a Outgoing>) -> usize {
    let mut bytes = 0;
    let has_room = |message: &&Outgoing| {
        let before = bytes;
        bytes += message.size();
        before < MAX_BATCH_BYTES
    };
    messages.into_iter().take(MAX_BATCH_MESSAGES).take_while(has_room).count()
}

#[derive(Debug)]
pub(super) struct Committer {
    connection: Connection,
    partition: u32,
    vitals: Arc<Vitals>,
    open_batches: Arc<Semaphore>,
    stored: Checkpoint,
    /// The sequence of `stored`, on which the next write is conditional.
    fence: u64,
}

impl Committer {
    pub async fn open(
        connection: &Connection,
        vitals: Arc<Vitals>,
        open_batches: Arc<Semaphore>,
    ) -> anyhow::Result<Self> {
        let partition = vitals.partition;
        let (stored, fence) = Checkpoint::fetch(connection, partition).await?;
        vitals.set_committed(stored.position.sequence);
        Ok(Self { connection: connection.clone(), partition, vitals, open_batches, stored, fence })
    }

    pub fn stored(&self) -> &Checkpoint {
        &self.stored
    }

    pub fn fence(&self) -> u64 {
        self.fence
    }

    pub async fn set_owner(&mut self, owner: Option<String>) -> anyhow::Result<()> {
        self.commit(&[], Checkpoint { owner, ..self.stored.clone() }).await
    }

    /// Fails if a write would.
    pub async fn verify(&self) -> anyhow::Result<()> {
        self.check_fence(Checkpoint::fetch(&self.connection, self.partition).await?.1)
    }

    /// Fails unless the last checkpoint in the store, which has this sequence, is ours.
    fn check_fence(&self, sequence: u64) -> anyhow::Result<()> {
        ensure!(sequence <= self.fence, Fenced);
        ensure!(
            sequence == self.fence,
            "the last checkpoint is gone, so the store was purged or rolled back"
        );
        Ok(())
    }

    /// Stores the messages, which one batch must hold, and the checkpoint, or nothing.
    pub async fn commit(&mut self, messages: &[Outgoing], checkpoint: Checkpoint) -> anyhow::Result<()> {
        let checkpoint = Checkpoint { serial: self.stored.serial + 1, ..checkpoint };
        let mut pause = RETRY_PAUSE;
        self.fence = loop {
            let fault = match self.send(messages, &checkpoint).await {
                Ok(receipt) => {
                    let is_whole = messages.is_empty() || receipt.count == Some(messages.len() + 1);
                    ensure!(is_whole, "a server ignored an atomic batch; {UPGRADE}");
                    break receipt.sequence;
                }
                Err(fault) => fault,
            };
            // A timeout may hide a success, and a conflict may be spurious: the store knows. An
            // attempt that is still under way does no harm, as only one can pass the fence.
            let (found, sequence) = Checkpoint::fetch(&self.connection, self.partition).await?;
            if found == checkpoint {
                break sequence;
            }
            self.check_fence(sequence)?;
            let is_lasting = pause == MAX_RETRY_PAUSE;
            self.vitals.set_trouble(Trouble::Committing, is_lasting);
            if is_lasting || !fault.is_conflict() {
                let advice = advice(&fault, messages.len() + 1);
                tracing::warn!(partition = self.partition, "cannot commit, trying again: {fault}{advice}");
            }
            sleep(pause).await;
            pause = MAX_RETRY_PAUSE.min(pause * 2);
        };
        self.vitals.set_trouble(Trouble::Committing, false);
        self.vitals.set_committed(checkpoint.position.sequence);
        self.stored = checkpoint;
        Ok(())
    }

    async fn send(&self, messages: &[Outgoing], checkpoint: &Checkpoint) -> Result<Receipt, Fault> {
        let _turn = self.open_batches.acquire().await.map_err(Fault::unanswered)?;
        let batch = format!("{:032x}", fastrand::u128(..));
        let in_batch = |mut headers: HeaderMap, index: usize| {
            headers.insert(NATS_BATCH_ID, batch.as_str());
            headers.insert(NATS_BATCH_SEQUENCE, (index + 1).to_string());
            headers
        };
        // If any of these is lost or refused, the server refuses the last.
        for (index, message) in messages.iter().enumerate() {
            let headers = in_batch(message.header_map(), index);
            let (subject, payload) = (message.subject.clone(), message.payload.clone().into());
            let sent = self.connection.client.publish_with_headers(subject, headers, payload);
            sent.await.map_err(Fault::unanswered)?;
        }
        let mut headers = HeaderMap::new();
        headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, self.fence.to_string());
        if !messages.is_empty() {
            headers = in_batch(headers, messages.len());
            headers.insert(NATS_BATCH_COMMIT, "1");
        }
        let subject = self.connection.names.checkpoint(self.partition);
        self.connection.store(subject, headers, encode(checkpoint).into()).await
    }

    /// Removes the partition's checkpoints and chunks from before a sequence. That is safe even for
    /// a worker that has lost the partition, since later owners need only later messages.
    pub async fn discard_before(&self, sequence: u64) {
        let names = &self.connection.names;
        for subject in [names.state(self.partition, "*"), names.checkpoint(self.partition)] {
            if let Err(fault) = self.connection.purge(&names.store_stream(), &subject, Some(sequence)).await {
                tracing::warn!(partition = self.partition, "old state stays until next time: {fault}");
            }
        }
    }
}

/// What to do about a batch of this many messages that was refused.
fn advice(fault: &Fault, messages: usize) -> String {
    // A server that drops a batch at the limit may tell its last message only that it is incomplete.
    if fault.is(ErrorCode::ATOMIC_PUBLISH_INCOMPLETE_BATCH)
        || fault.is(ErrorCode::ATOMIC_PUBLISH_TOO_LARGE_BATCH)
    {
        format!(
            "; the batch has {messages} messages, so if this lasts, set jetstream.limits.batch.max_msgs \
             to {} or more on every server",
            MAX_BATCH_MESSAGES + 1
        )
    } else if fault.is(ErrorCode::INSUFFICIENT_RESOURCES) || fault.is(ErrorCode::ACCOUNT_RESOURCES_EXCEEDED) {
        "; give JetStream more storage, or lower --keep-samples or --max-partition-bytes".to_owned()
    } else {
        String::new()
    }
}
