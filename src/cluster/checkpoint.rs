//! The one message that says who owns a partition and how far it has come.

use anyhow::Context as _;
use serde::{Deserialize, Serialize};

use super::connection::{Connection, Lookup};
use super::format;
use super::journal::Extent;

/// How many publishers a partition remembers. Each costs a checkpoint up to 100 bytes.
const MAX_PUBLISHERS: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    pub version: u32,
    /// Counts the checkpoints, so that a writer knows its own when the answer was lost.
    pub serial: u64,
    pub owner: Option<String>,
    pub position: Position,
    /// Where the matcher's state is.
    pub journal: Extent,
    /// How many messages at the end of the journal's outbox are not yet in the store by themselves.
    pub unsent: usize,
}

/// What has been read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Position {
    /// The sequence of the last message read.
    pub sequence: u64,
    /// The revision of the rules in force, or 0 for the first.
    pub revision: u64,
    pub totals: Totals,
    /// The most recently heard comes last.
    publishers: Vec<Publisher>,
}

/// A partition's counts since `init`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    /// Rows given to the matcher, missing samples included.
    pub records: u64,
    pub matches: u64,
    /// Rows that a publisher sent again.
    pub duplicates: u64,
    /// Messages set aside.
    pub rejected: u64,
    /// Messages that retention removed unread.
    pub lost: u64,
}

/// How much of one publisher's feed a partition has taken.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Publisher {
    pub id: String,
    pub rows: u64,
    pub finished: bool,
}

impl Position {
    pub fn publisher(&self, id: &str) -> Option<&Publisher> {
        self.publishers.iter().rfind(|publisher| publisher.id == id)
    }

    pub fn remember(&mut self, publisher: Publisher) {
        self.publishers.retain(|known| known.id != publisher.id);
        if self.publishers.len() >= MAX_PUBLISHERS {
            self.publishers.remove(0);
        }
        self.publishers.push(publisher);
    }
}

impl Checkpoint {
    /// A partition's checkpoint and its sequence in the store, which is 0 before the first.
    pub async fn fetch(connection: &Connection, partition: u32) -> anyhow::Result<(Self, u64)> {
        let found = connection.get_stored(Lookup::Last(&connection.names.checkpoint(partition))).await;
        let (stored, sequence) =
            match found.with_context(|| format!("cannot read the checkpoint of partition {partition}"))? {
                Some(message) => (format::CHECKPOINT.decode(&message.payload)?, message.sequence),
                None => (Self::default(), 0),
            };
        // The next checkpoint is made from this one, and must not claim an older format.
        Ok((Self { version: format::CHECKPOINT.version, ..stored }, sequence))
    }
}
