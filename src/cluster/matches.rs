//! Reading the stored matches.

use anyhow::Context as _;
use tokio::time::sleep;

use super::connection::{Connection, Lookup, RETRY_PAUSE, nanoseconds, retry};
use super::history::{History, Mark};
use super::reader::{Delivery, Reader};
use crate::KeyedMatch;

/// Which matches to read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Selection<'a> {
    pub rule: Option<&'a str>,
    pub key: Option<&'a str>,
    /// Go on past those that are stored now.
    pub follow: bool,
    /// Leave out those that are stored now.
    pub only_new: bool,
}

#[derive(Debug)]
pub(crate) struct StoredMatches {
    connection: Connection,
    subject: String,
    reader: Reader,
    read: Mark,
    /// The last sequence to read, unless following.
    last: Option<u64>,
}

impl StoredMatches {
    pub async fn open(connection: Connection, selection: Selection<'_>) -> anyhow::Result<Self> {
        let stream = connection.names.store_stream();
        let subject = connection.names.stored_matches(selection.rule, selection.key);
        let info = retry(|| connection.stream_info(&stream)).await.context("cannot read the matches")?;
        let end = info.state.last_sequence;
        let read = match selection.only_new {
            true => Mark { sequence: end, stored_at: Some(nanoseconds(info.state.last_timestamp)) },
            false => Mark { sequence: 0, stored_at: None },
        };
        let reader = Reader::new(connection.clone(), stream, subject.clone(), read.sequence + 1);
        Ok(Self { connection, subject, reader, read, last: (!selection.follow).then_some(end) })
    }

    /// Some more matches, in the order in which they were committed, or `None` at the end.
    pub async fn next(&mut self) -> anyhow::Result<Option<Vec<KeyedMatch>>> {
        let mut has_warned = false;
        let mut deliveries = loop {
            if !self.has_more().await? {
                return Ok(None);
            }
            match self.read_some().await {
                Ok(deliveries) if deliveries.is_empty() => has_warned = false,
                Ok(deliveries) => break deliveries,
                Err(fault) => {
                    if !std::mem::replace(&mut has_warned, true) {
                        tracing::warn!("cannot read the matches, trying again: {fault}");
                    }
                    sleep(RETRY_PAUSE).await;
                }
            }
        };
        self.read = deliveries.last().map_or(self.read, Delivery::mark);
        deliveries.retain(|delivery| self.last.is_none_or(|last| delivery.sequence <= last));
        let matches = deliveries.iter().map(|delivery| {
            serde_json::from_slice(&delivery.payload)
                .with_context(|| format!("message {} of the store is not a match", delivery.sequence))
        });
        matches.collect::<anyhow::Result<_>>().map(Some)
    }

    async fn read_some(&mut self) -> anyhow::Result<Vec<Delivery>> {
        let is_unbroken = self.reader.is_unbroken();
        let deliveries = self.reader.read().await?;
        if is_unbroken {
            return Ok(deliveries);
        }
        let history = self.read.check(&self.connection, &self.connection.names.store_stream()).await;
        if let Ok(History::Rewritten(mark)) = history {
            tracing::warn!("the store was rolled back, so matches that are stored again come a second time");
            self.read = mark;
        }
        if !matches!(history, Ok(History::Intact)) {
            self.reader.seek(self.read.sequence + 1);
        }
        match history? {
            History::Intact => Ok(deliveries),
            History::Rewritten(_) => Ok(Vec::new()),
            History::Shorter(last) => anyhow::bail!("the store was rolled back to message {last}"),
        }
    }

    /// Asks the leader, as the replica that is being read may not have the last matches yet.
    async fn has_more(&self) -> anyhow::Result<bool> {
        let Some(last) = self.last else { return Ok(true) };
        let next = self.connection.get_stored(Lookup::From(self.read.sequence + 1, &self.subject)).await;
        Ok(next.context("cannot read the matches")?.is_some_and(|next| next.sequence <= last))
    }
}
