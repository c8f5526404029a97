//! A partition's stored state: an entry with every key, then entries with the keys that changed.
//!
//! Entries are cut into numbered chunks of one message each. A chunk counts only once a checkpoint
//! takes it into its [`Extent`], so an entry may take several atomic batches to write.

use std::collections::HashMap;

use anyhow::{Context as _, ensure};
use futures_util::{StreamExt as _, stream};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::connection::{Connection, Lookup};
use super::format::{self, encode};
use super::outgoing::Outgoing;
use crate::KeyedMatcher;

const MAX_CHUNK_BYTES: usize = 256 * 1024;

/// What fetching a chunk costs a new owner, beside its bytes and in their unit.
const CHUNK_COST: u64 = 8 * 1024;

/// A journal that costs less than this to load is not worth rewriting.
const SMALL_COST: u64 = 1024 * 1024;

const PARALLEL_FETCHES: usize = 8;

/// The chunks `first..end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Extent {
    first: u64,
    end: u64,
    bytes: u64,
    /// The size of the first entry.
    base_bytes: u64,
    /// Of all the chunks, end to end.
    crc32: u32,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    version: u32,
    /// Present in an entry that holds every key.
    setup: Option<ByteBuf>,
    progress: ByteBuf,
    /// A key without a state was evicted.
    keys: Vec<(String, Option<ByteBuf>)>,
    /// Messages that were too many to commit with the entry.
    pub outbox: Vec<Outgoing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    partial: Option<Partial>,
}

/// How much the keys have had of the message after the checkpoint's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Partial {
    /// Tells the message from another with its sequence.
    pub stored_at: u64,
    /// Not counting those that its publisher had sent before.
    pub rows: usize,
    /// Whether it has been counted as rejected.
    pub is_rejected: bool,
}

/// A journal's entries, merged.
#[derive(Debug, Default)]
pub(super) struct State {
    pub setup: Vec<u8>,
    pub progress: Vec<u8>,
    pub keys: HashMap<String, ByteBuf>,
    /// That of the last entry, as is `partial`.
    pub outbox: Vec<Outgoing>,
    pub partial: Option<Partial>,
}

impl Entry {
    /// The keys that changed since the last entry, or all of them.
    pub fn take(matcher: &mut KeyedMatcher, partial: Option<Partial>, is_base: bool) -> Self {
        if is_base {
            matcher.mark_all_changed();
        }
        let mut keys = Vec::new();
        matcher.take_changes(|key, state| keys.push((key.to_owned(), state.map(ByteBuf::from))));
        Self {
            version: format::STATE.version,
            setup: is_base.then(|| matcher.save_setup().into()),
            progress: matcher.save_progress().into(),
            keys,
            outbox: Vec::new(),
            partial,
        }
    }
}

impl Extent {
    pub fn is_empty(&self) -> bool {
        self.first == self.end
    }

    /// The size of the changes appended since `earlier`, which is none after a fresh start.
    pub fn growth(&self, earlier: &Self) -> u64 {
        if self.first == earlier.first { self.bytes - earlier.bytes } else { 0 }
    }

    /// Whether nothing of `earlier` is needed any more.
    pub fn replaces(&self, earlier: &Self) -> bool {
        self.first > earlier.first
    }

    /// Starting afresh only once the changes outweigh the base keeps the cost of doing so below theirs.
    pub fn wants_base(&self) -> bool {
        let cost = self.bytes + (self.end - self.first) * CHUNK_COST;
        self.is_empty() || cost > SMALL_COST.max(3 * self.base_bytes)
    }

    /// Takes in an entry, and returns the numbered chunks to store.
    pub fn append(&mut self, entry: &Entry, max_payload: usize) -> Vec<(u64, Vec<u8>)> {
        let bytes = encode(entry);
        if entry.setup.is_some() {
            *self =
                Self { first: self.end, end: self.end, bytes: 0, base_bytes: bytes.len() as u64, crc32: 0 };
        }
        let mut crc32 = crc32fast::Hasher::new_with_initial(self.crc32);
        crc32.update(&bytes);
        let pieces = bytes.chunks(MAX_CHUNK_BYTES.min(max_payload)).map(<[u8]>::to_vec);
        let chunks: Vec<_> = (self.end..).zip(pieces).collect();
        self.crc32 = crc32.finalize();
        self.bytes += bytes.len() as u64;
        self.end += chunks.len() as u64;
        chunks
    }

    /// The chunks, end to end.
    pub async fn fetch(self, connection: &Connection, partition: u32) -> anyhow::Result<Vec<u8>> {
        let fetch = |chunk: u64| async move {
            let subject = connection.names.state(partition, chunk);
            let message = connection.get_stored(Lookup::Last(&subject)).await?;
            message.with_context(|| format!("{subject} is missing; the store stream must have no limits"))
        };
        let mut chunks = stream::iter(self.first..self.end).map(fetch).buffered(PARALLEL_FETCHES);
        let mut bytes = Vec::new();
        while let Some(chunk) = chunks.next().await {
            bytes.extend_from_slice(&chunk?.payload);
        }
        Ok(bytes)
    }

    pub fn merge(&self, mut bytes: &[u8]) -> anyhow::Result<State> {
        ensure!(crc32fast::hash(bytes) == self.crc32, "the stored state does not match its checksum");
        let mut state = State::default();
        while !bytes.is_empty() {
            let entry: Entry = format::STATE.decode_next(&mut bytes)?;
            state.setup = entry.setup.map_or(state.setup, ByteBuf::into_vec);
            state.progress = entry.progress.into_vec();
            (state.outbox, state.partial) = (entry.outbox, entry.partial);
            for (key, saved) in entry.keys {
                match saved {
                    Some(saved) => state.keys.insert(key, saved),
                    None => state.keys.remove(&key),
                };
            }
        }
        Ok(state)
    }
}
