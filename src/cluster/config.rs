//! What `cluster init` stores. Every revision is kept, and known by its sequence in the store.

use anyhow::Context as _;
use async_nats::jetstream::ErrorCode;
use serde::{Deserialize, Serialize};

use super::connection::{Connection, Lookup};
use super::format;
use crate::KeyedMatcherBuilder;

/// Marks the place in a partition's stream from which the revision in its value applies.
pub(super) const REVISION_HEADER: &str = "Shapestream-Revision";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Config {
    pub(super) version: u32,
    pub partitions: u32,
    pub(super) keep_matches_seconds: u64,
    /// The rules and the settings of the matcher.
    #[serde(with = "serde_bytes")]
    pub(super) matcher: Vec<u8>,
    #[serde(skip)]
    pub revision: u64,
}

impl Config {
    pub fn builder(&self) -> anyhow::Result<KeyedMatcherBuilder> {
        KeyedMatcherBuilder::from_bytes(&self.matcher).context("cannot read the stored rules")
    }

    pub(super) fn decode(bytes: &[u8], revision: u64) -> anyhow::Result<Self> {
        let config: Self = format::CONFIG.decode(bytes)?;
        anyhow::ensure!(config.partitions > 0, "the stored configuration is damaged: it has no partition");
        Ok(Self { revision, ..config })
    }

    /// The newest revision, if `init` has run.
    pub(super) async fn find_latest(connection: &Connection) -> anyhow::Result<Option<Self>> {
        Self::find(connection, Lookup::Last(&connection.names.config())).await
    }

    /// The oldest revision that is not before this one.
    pub(super) async fn find_from(connection: &Connection, revision: u64) -> anyhow::Result<Option<Self>> {
        Self::find(connection, Lookup::From(revision, &connection.names.config())).await
    }

    pub async fn latest(connection: &Connection) -> anyhow::Result<Self> {
        Self::find_latest(connection).await?.with_context(|| {
            let namespace = &connection.names.namespace;
            format!("the namespace {namespace} is not set up here; run `shapestream cluster init` first")
        })
    }

    async fn find(connection: &Connection, lookup: Lookup<'_>) -> anyhow::Result<Option<Self>> {
        // A cluster does not answer a request for a message of a stream that it lacks.
        let stream = connection.names.store_stream();
        match super::connection::retry(|| connection.stream_info(&stream)).await {
            Err(fault) if fault.is(ErrorCode::STREAM_NOT_FOUND) => return Ok(None),
            info => info.context("cannot read the stored rules")?,
        };
        let message = connection.get_stored(lookup).await.context("cannot read the stored rules")?;
        message.map(|message| Self::decode(&message.payload, message.sequence)).transpose()
    }
}
