//! Creating the streams and storing the rules.

use std::time::Duration;

use anyhow::{Context as _, ensure};
use async_nats::HeaderMap;
use async_nats::header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE;
use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::stream::{self, Republish};
use bytes::Bytes;

use super::checkpoint::Checkpoint;
use super::config::{Config, REVISION_HEADER};
use super::connection::{Connection, UPGRADE, retry};
use super::format::encode;
use super::outbox::EXPLAINED_SAMPLE_BYTES;
use crate::KeyedMatcherBuilder;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const DEFAULT_KEEP_SAMPLES: Duration = DAY.saturating_mul(7);
const DEFAULT_KEEP_MATCHES: Duration = DAY.saturating_mul(30);
const DEFAULT_LEASE: Duration = Duration::from_secs(6);
const DUPLICATE_WINDOW: Duration = Duration::from_secs(120);

/// What `init` was asked for. A setting that is `None` keeps its stored value, or takes its default.
#[derive(Debug)]
pub(crate) struct Setup {
    pub partitions: Option<u32>,
    pub replicas: Option<usize>,
    pub keep_samples: Option<Duration>,
    pub max_partition_bytes: Option<i64>,
    pub keep_matches: Option<Duration>,
    pub lease: Option<Duration>,
    pub matcher: KeyedMatcherBuilder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    Created,
    Updated,
    Unchanged,
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub change: Change,
    pub partitions: u32,
    pub replicas: usize,
}

impl Setup {
    /// Every step can be repeated, so running it again completes a run that was cut short.
    pub async fn apply(&self, connection: &Connection) -> anyhow::Result<Outcome> {
        let stored = Config::find_latest(connection).await?;
        let config = self.config(stored.as_ref(), connection.max_payload())?;
        let replicas = self.create_streams(connection, config.partitions).await?;
        let change = match &stored {
            None => Change::Created,
            Some(stored) if *stored == config => Change::Unchanged,
            Some(_) => Change::Updated,
        };
        let revision = match change {
            Change::Unchanged => config.revision,
            _ => store_config(connection, &config).await?,
        };
        // Partitions start under the first revision, and need to be told of any other.
        if Config::find_from(connection, 1).await?.is_some_and(|first| first.revision != revision) {
            announce(connection, config.partitions, revision).await?;
        }
        Ok(Outcome { change, partitions: config.partitions, replicas })
    }

    /// The configuration to store, with the revision that it replaces.
    fn config(&self, stored: Option<&Config>, max_payload: usize) -> anyhow::Result<Config> {
        let partitions = self.partitions.or(stored.map(|stored| stored.partitions));
        let partitions =
            partitions.context("give --partitions N, the most workers that can share the load")?;
        if let Some(stored) = stored {
            ensure!(
                partitions == stored.partitions,
                "this deployment has {} partitions and cannot change to {partitions}: keys would move to \
                 other partitions, away from their windows and unread samples; set up another --namespace",
                stored.partitions
            );
            let (old, new) = (stored.builder()?.settings.value_type, self.matcher.settings.value_type);
            ensure!(
                old == new,
                "this deployment holds {old} samples and cannot change to {new}; give --type {old}, or set \
                 up another --namespace"
            );
        }
        let longest = self.matcher.current_rules().iter().map(|rule| rule.patterns()[0].len()).max();
        ensure!(
            !self.matcher.settings.explain || longest.unwrap_or(0) * EXPLAINED_SAMPLE_BYTES < max_payload,
            "an explained match may not fit the server's max_payload; raise it, or leave out --explain"
        );
        let keep_matches = self.keep_matches.map(|duration| duration.as_secs());
        let config = Config {
            version: self.matcher.stored_version().into(),
            partitions,
            keep_matches_seconds: keep_matches
                .or(stored.map(|stored| stored.keep_matches_seconds))
                .unwrap_or(DEFAULT_KEEP_MATCHES.as_secs()),
            matcher: self.matcher.to_bytes(),
            revision: stored.map_or(0, |stored| stored.revision),
        };
        let bytes = encode(&config).len();
        ensure!(
            bytes <= max_payload,
            "the rules take {bytes} bytes, and a message holds {max_payload}; raise the server's max_payload"
        );
        Ok(config)
    }

    /// Returns the number of replicas.
    async fn create_streams(&self, connection: &Connection, partitions: u32) -> anyhow::Result<usize> {
        let names = &connection.names;
        let is_clustered = connection.client.server_info().cluster.is_some();
        let store = stream::Config {
            name: names.store_stream(),
            subjects: vec![names.store(">")],
            num_replicas: if is_clustered { 3 } else { 1 },
            allow_atomic_publish: true,
            allow_message_ttl: true,
            republish: Some(Republish {
                source: names.stored_matches(None, None),
                destination: names.live_matches(),
                headers_only: false,
            }),
            ..Default::default()
        };
        let store = self.put_stream(connection, store, |_| ()).await?;
        ensure!(
            store.allow_atomic_publish && store.allow_message_ttl,
            "the stream {} lacks atomic batches or message lifetimes; {UPGRADE}",
            store.name
        );

        let workers = stream::Config {
            name: names.workers_stream(),
            subjects: vec![names.worker("*")],
            num_replicas: store.num_replicas,
            max_messages_per_subject: 1,
            max_age: DEFAULT_LEASE,
            ..Default::default()
        };
        self.put_stream(connection, workers, |stream| set_max_age(stream, self.lease)).await?;

        for partition in 0..partitions {
            let subject = names.samples(partition);
            let read = Checkpoint::fetch(connection, partition).await?.0.position.sequence;
            let samples = stream::Config {
                // In place of a deleted stream, start after a hole: nobody knows what was unread.
                first_sequence: (read > 0).then(|| read + 2),
                name: names.samples_stream(partition),
                subjects: vec![format!("{subject}.>"), subject],
                num_replicas: store.num_replicas,
                max_age: DEFAULT_KEEP_SAMPLES,
                ..Default::default()
            };
            self.put_stream(connection, samples, |stream| {
                set_max_age(stream, self.keep_samples);
                stream.max_bytes = self.max_partition_bytes.unwrap_or(stream.max_bytes);
            })
            .await?;
        }
        Ok(store.num_replicas)
    }

    /// Creates a stream, or adjusts the one that exists and leaves its other settings alone.
    async fn put_stream(
        &self,
        connection: &Connection,
        fresh: stream::Config,
        adjust: impl Fn(&mut stream::Config),
    ) -> anyhow::Result<stream::Config> {
        let name = fresh.name.clone();
        let existing = match retry(|| connection.stream_info(&name)).await {
            Err(fault) if fault.is(ErrorCode::STREAM_NOT_FOUND) => None,
            info => Some(info.with_context(|| format!("cannot look at the stream {name}"))?.config),
        };
        let mut wanted = existing.clone().unwrap_or(fresh);
        wanted.num_replicas = self.replicas.unwrap_or(wanted.num_replicas);
        adjust(&mut wanted);
        let verb = match existing {
            Some(existing) if existing == wanted => return Ok(wanted),
            Some(_) => "UPDATE",
            None => "CREATE",
        };
        let info = retry(|| connection.call::<stream::Info>(format!("STREAM.{verb}.{name}"), &wanted)).await;
        let replicas = wanted.num_replicas;
        Ok(info
            .with_context(|| format!("cannot set up the stream {name} with --replicas {replicas}"))?
            .config)
    }
}

fn set_max_age(stream: &mut stream::Config, max_age: Option<Duration>) {
    if let Some(max_age) = max_age {
        stream.max_age = max_age;
        // The server refuses to remember a message's id for longer than the message.
        stream.duplicate_window = DUPLICATE_WINDOW.min(max_age);
    }
}

/// Stores a revision in place of `config.revision`, and returns its number.
async fn store_config(connection: &Connection, config: &Config) -> anyhow::Result<u64> {
    let mut headers = HeaderMap::new();
    headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, config.revision.to_string());
    let payload = Bytes::from(encode(config));
    match retry(|| connection.store(connection.names.config(), headers.clone(), payload.clone())).await {
        Err(fault) if fault.is_conflict() => {
            // The other writer may be an attempt of ours whose answer was lost.
            let latest = Config::latest(connection).await?;
            ensure!(encode(&latest) == payload, "another `cluster init` ran at the same time; run it again");
            Ok(latest.revision)
        }
        receipt => Ok(receipt.context("cannot store the rules")?.sequence),
    }
}

/// Puts the change among the samples, so that it has one place whoever reads them, and whenever.
async fn announce(connection: &Connection, partitions: u32, revision: u64) -> anyhow::Result<()> {
    let mut headers = HeaderMap::new();
    headers.insert(REVISION_HEADER, revision.to_string());
    for partition in 0..partitions {
        retry(|| connection.store(connection.names.samples(partition), headers.clone(), Bytes::new()))
            .await
            .with_context(|| format!("partition {partition} was not told of the rules; run init again"))?;
    }
    Ok(())
}
