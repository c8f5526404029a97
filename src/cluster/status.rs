//! Who owns each partition, and how far behind it is.

use anyhow::Context as _;
use futures_util::{StreamExt as _, TryStreamExt as _, stream};
use serde::Serialize;

use super::checkpoint::{Checkpoint, Totals};
use super::config::Config;
use super::connection::{Connection, retry};
use super::history::History;
use super::roster::Roster;

const PARALLEL_PARTITIONS: usize = 16;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Status {
    pub namespace: String,
    /// The names of the newest rules.
    pub rules: Vec<String>,
    pub workers: Vec<String>,
    pub partitions: Vec<PartitionStatus>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct PartitionStatus {
    pub partition: u32,
    /// `None` also if the owner's lease has ended.
    pub owner: Option<String>,
    /// The last message that is committed.
    pub sequence: u64,
    /// Messages after that one.
    pub lag: u64,
    /// Matches that are committed but cannot be read yet.
    pub unsent: usize,
    /// The stream was rolled back, and no worker has followed it yet.
    pub rolled_back: bool,
    #[serde(flatten)]
    pub totals: Totals,
}

impl Status {
    /// What `earlier` found not to be rolled back is not checked again, as that fetches a whole message.
    pub async fn fetch(
        connection: &Connection,
        config: &Config,
        earlier: Option<&Self>,
    ) -> anyhow::Result<Self> {
        let is_trusted = |partition: u32| {
            earlier.is_some_and(|earlier| !earlier.partitions[partition as usize].rolled_back)
        };
        let roster = retry(|| Roster::fetch(connection)).await.context("cannot list the workers")?;
        let partitions = stream::iter(0..config.partitions)
            .map(|partition| PartitionStatus::fetch(connection, partition, &roster, is_trusted(partition)))
            .buffered(PARALLEL_PARTITIONS)
            .try_collect()
            .await?;
        let rules = config.builder()?.current_rules().iter().map(|rule| rule.name().to_owned()).collect();
        Ok(Self {
            namespace: connection.names.namespace.to_string(),
            rules,
            workers: roster.workers,
            partitions,
        })
    }

    /// Whether the matches of everything that had been published at the time of `earlier` can be read.
    pub fn has_caught_up_with(&self, earlier: &Self) -> bool {
        let mut pairs = self.partitions.iter().zip(&earlier.partitions);
        pairs.all(|(now, then)| now.sequence >= then.sequence + then.lag && now.unsent == 0)
    }
}

impl PartitionStatus {
    async fn fetch(
        connection: &Connection,
        partition: u32,
        roster: &Roster,
        is_trusted: bool,
    ) -> anyhow::Result<Self> {
        // In this order, messages that were read and then removed cannot pass for lost.
        let (first, last) = connection.sample_bounds(partition).await?;
        let (Checkpoint { owner, mut position, unsent, .. }, _) =
            Checkpoint::fetch(connection, partition).await?;
        let owner = owner.filter(|owner| roster.has(owner));
        let mut totals = position.totals;
        let (stream, read) = (connection.names.samples_stream(partition), position.mark());
        let check = || async { { read }.check(connection, &stream).await };
        let history = if is_trusted { Ok(History::Intact) } else { retry(check).await };
        let history = history.with_context(|| format!("cannot look at the stream {stream}"))?;
        if let History::Rewritten(mark) = history {
            position.set_mark(mark);
            totals.lost += 1;
        }
        let rolled_back = history != History::Intact;
        if owner.is_none() {
            totals.lost += first.saturating_sub(position.sequence + 1);
        }
        let lag = last.saturating_sub(position.sequence);
        Ok(Self { partition, owner, sequence: position.sequence, lag, unsent, rolled_back, totals })
    }
}
