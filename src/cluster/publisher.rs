//! Sending records to their partitions, in order.
//!
//! A partition has one message under way at a time, so a retry cannot be overtaken. The server drops
//! a repeat by its id for two minutes, and workers drop repeated rows by their offset at any time.

use std::time::{Duration, Instant};

use anyhow::Context as _;
use async_nats::HeaderMap;
use async_nats::header::NATS_MESSAGE_ID;
use bytes::Bytes;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use super::connection::{Connection, retry_for};
use super::names::{Name, partition_of};
use super::payload::{Draft, Sealed};
use crate::{MAX_KEY_BYTES, MAX_TIME_BYTES, Record};

const MESSAGE_BYTES: usize = 256 * 1024;

/// By how much the last row and the fixed fields may take a message over its size.
const OVERSHOOT_BYTES: usize = MAX_KEY_BYTES + MAX_TIME_BYTES + 256;

/// The longest that a quiet partition's rows wait while the input is busy.
const MAX_WAIT: Duration = Duration::from_millis(250);

/// Its methods block, and are for a thread outside the runtime.
#[derive(Debug)]
pub(crate) struct Publisher {
    runtime: Handle,
    lanes: Vec<Lane>,
    message_bytes: usize,
    flushed: Instant,
}

/// The way to one partition.
#[derive(Debug)]
struct Lane {
    draft: Draft,
    queue: mpsc::Sender<Sealed>,
    sender: Option<JoinHandle<anyhow::Result<()>>>,
}

impl Publisher {
    /// Gives up on a message that has not been stored after `patience`.
    pub fn new(
        runtime: Handle,
        connection: &Connection,
        partitions: u32,
        id: &Name,
        patience: Duration,
    ) -> Self {
        let lane = |partition| {
            let (queue, messages) = mpsc::channel(1);
            let sender = runtime.spawn(send_all(connection.clone(), partition, messages, patience));
            Lane { draft: Draft::new(id), queue, sender: Some(sender) }
        };
        let lanes = (0..partitions).map(lane).collect();
        let message_bytes = MESSAGE_BYTES.min(connection.max_payload().saturating_sub(OVERSHOOT_BYTES));
        Self { runtime, lanes, message_bytes, flushed: Instant::now() }
    }

    pub fn push<'a>(&mut self, records: impl Iterator<Item = Record<'a>>) -> anyhow::Result<()> {
        let partitions = self.lanes.len() as u32;
        for record in records {
            let lane = &mut self.lanes[partition_of(record.key().unwrap_or(""), partitions) as usize];
            lane.draft.push(record);
            if lane.draft.is_full(self.message_bytes) {
                lane.send(&self.runtime, false)?;
            }
        }
        if self.flushed.elapsed() >= MAX_WAIT { self.flush() } else { Ok(()) }
    }

    /// Sends every row on its way.
    pub fn flush(&mut self) -> anyhow::Result<()> {
        for lane in self.lanes.iter_mut().filter(|lane| !lane.draft.is_empty()) {
            lane.send(&self.runtime, false)?;
        }
        self.flushed = Instant::now();
        Ok(())
    }

    /// Waits until every row is stored. With `finish`, tells each partition that the feed has ended.
    pub fn close(mut self, finish: bool) -> anyhow::Result<()> {
        for lane in self.lanes.iter_mut().filter(|lane| finish || !lane.draft.is_empty()) {
            lane.send(&self.runtime, finish)?;
        }
        let senders: Vec<_> = self.lanes.into_iter().filter_map(|lane| lane.sender).collect();
        senders.into_iter().try_for_each(|sender| self.runtime.block_on(sender)?)
    }
}

impl Lane {
    fn send(&mut self, runtime: &Handle, finish: bool) -> anyhow::Result<()> {
        if self.queue.blocking_send(self.draft.seal(finish)).is_ok() {
            return Ok(());
        }
        // A sender stops early only to fail.
        runtime.block_on(self.sender.take().context("a partition has failed")?)?
    }
}

async fn send_all(
    connection: Connection,
    partition: u32,
    mut messages: mpsc::Receiver<Sealed>,
    patience: Duration,
) -> anyhow::Result<()> {
    let subject = connection.names.samples(partition);
    while let Some(message) = messages.recv().await {
        let mut headers = HeaderMap::new();
        headers.insert(NATS_MESSAGE_ID, message.id);
        let payload = Bytes::from(message.payload);
        retry_for(patience, || connection.store(subject.clone(), headers.clone(), payload.clone()))
            .await
            .with_context(|| format!("cannot publish to {subject}"))?;
    }
    Ok(())
}
