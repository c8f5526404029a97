//! The one message that says who owns a partition and how far it has come.
//!
//! Fields with a default are absent from the first release's checkpoints. That release passes over
//! them, and none changes what the others mean.

use anyhow::Context as _;
use serde::{Deserialize, Serialize};

use super::connection::{Connection, Lookup};
use super::format;
use super::history::Mark;
use super::journal::Extent;
use super::offsets::Publishers;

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
    /// The sequence of the last message that was read to its end.
    pub sequence: u64,
    /// See [`Mark::stored_at`].
    #[serde(default)]
    pub stored_at: Option<u64>,
    /// The revision of the rules in force, or 0 for the first.
    pub revision: u64,
    pub totals: Totals,
    pub publishers: Publishers,
}

/// A partition's counts since `init`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    /// Rows given to the matcher, missing samples included.
    pub records: u64,
    pub matches: u64,
    /// Rows that a publisher sent again.
    pub duplicates: u64,
    /// Messages set aside, whole or in part.
    pub rejected: u64,
    /// Messages that retention removed unread, and one for each time that the stream was replaced.
    pub lost: u64,
    /// Rows that the settings or the rules forbid.
    #[serde(default)]
    pub refused_records: u64,
    /// Rows that a publisher's offsets passed over.
    #[serde(default)]
    pub lost_records: u64,
}

impl Position {
    pub fn mark(&self) -> Mark {
        Mark { sequence: self.sequence, stored_at: self.stored_at }
    }

    pub fn set_mark(&mut self, mark: Mark) {
        (self.sequence, self.stored_at) = (mark.sequence, mark.stored_at);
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
