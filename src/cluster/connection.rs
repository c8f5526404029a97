//! Requests to JetStream, and which of their failures are worth another try.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context as _, bail};
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::response::Response;
use async_nats::jetstream::stream::{self, RawMessage};
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{Client, ConnectOptions, HeaderMap, ServerAddr};
use bytes::Bytes;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::names::{Name, Names};

/// Atomic batches came with 2.12.0, which refuses those that are fenced as ours are.
const OLDEST_SERVER: (i64, i64, i64) = (2, 12, 1);

pub(super) const UPGRADE: &str = "upgrade every node to NATS 2.12.1 or later";

/// A request to a leader that has just died is never answered, so this bounds a failover's cost.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(4);

/// How long a command waits for a stream to elect a leader.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// Room for a message's headers, which count against the server's limit.
const HEADER_ROOM: usize = 4096;

/// Why a request failed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("JetStream answered: {0}")]
    Refused(jetstream::Error),
    #[error("no answer from JetStream ({0}); check that it is enabled, has a quorum and permits this user")]
    Unanswered(String),
}

impl Fault {
    pub(super) fn unanswered(error: impl ToString) -> Self {
        Self::Unanswered(error.to_string())
    }

    pub(super) fn is(&self, code: ErrorCode) -> bool {
        matches!(self, Self::Refused(error) if error.error_code() == code)
    }

    /// Whether another writer seems to have come first.
    pub(super) fn is_conflict(&self) -> bool {
        self.is(ErrorCode::STREAM_WRONG_LAST_SEQUENCE)
            || self.is(ErrorCode::STREAM_WRONG_LAST_SEQUENCE_CONSTANT)
    }

    fn may_pass(&self) -> bool {
        match self {
            // 409 is a repeat of a message that is still being replicated.
            Self::Refused(error) => matches!(error.code(), 409 | 429 | 503),
            Self::Unanswered(_) => true,
        }
    }
}

/// Repeats a request for as long as its failure may pass, up to `patience`.
pub(super) async fn retry_for<T, F>(patience: Duration, mut request: impl FnMut() -> F) -> Result<T, Fault>
where
    F: Future<Output = Result<T, Fault>>,
{
    let started = Instant::now();
    loop {
        match request().await {
            Err(fault) if fault.may_pass() && started.elapsed() < patience => {
                tracing::debug!("trying again: {fault}");
                sleep(RETRY_PAUSE).await;
            }
            result => return result,
        }
    }
}

/// Repeats a request through an election.
pub(super) async fn retry<T, F>(request: impl FnMut() -> F) -> Result<T, Fault>
where
    F: Future<Output = Result<T, Fault>>,
{
    retry_for(PATIENCE, request).await
}

/// A stream's receipt for a message.
#[derive(Debug, Deserialize)]
pub(super) struct Receipt {
    #[serde(rename = "seq")]
    pub sequence: u64,
    /// The size of the atomic batch that the message ended.
    pub count: Option<usize>,
}

/// One message to fetch.
#[derive(Clone, Copy, Debug)]
pub(super) enum Lookup<'a> {
    Last(&'a str),
    /// The first on a subject from this sequence on.
    From(u64, &'a str),
}

/// A message as a stream holds it. Its headers are whatever its publisher sent.
#[derive(Debug)]
pub(super) struct Stored {
    pub sequence: u64,
    pub stored_at: u64,
    pub subject: String,
    pub headers: Bytes,
    pub payload: Bytes,
}

impl Stored {
    fn decode(raw: RawMessage) -> Result<Self, Fault> {
        // Passed off as a payload, the headers are decoded from Base64 but not parsed.
        let decode = |payload: String| {
            let message = RawMessage { payload, headers: None, subject: String::new(), ..raw };
            StreamMessage::try_from(message).map(|message| message.payload).map_err(Fault::unanswered)
        };
        let (headers, payload) = (decode(raw.headers.unwrap_or_default())?, decode(raw.payload)?);
        Ok(Self {
            sequence: raw.sequence,
            stored_at: nanoseconds(raw.time),
            subject: raw.subject,
            headers,
            payload,
        })
    }
}

/// A server's time, from the Unix epoch.
pub(super) fn nanoseconds(time: impl Into<SystemTime>) -> u64 {
    time.into().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as u64)
}

/// A client of one deployment.
#[derive(Clone, Debug)]
pub(crate) struct Connection {
    pub(super) client: Client,
    pub(super) jetstream: jetstream::Context,
    pub names: Names,
}

impl Connection {
    /// Connects, and refuses a server that cannot give the guarantees. The client library logs
    /// `servers`, so they must hold no credentials.
    pub async fn open(
        options: ConnectOptions,
        servers: &[ServerAddr],
        domain: Option<&Name>,
        namespace: Name,
    ) -> anyhow::Result<Self> {
        let places: Vec<_> = servers.iter().map(|url| format!("{}:{}", url.host(), url.port())).collect();
        let places = places.join(", ");
        let options = options
            .name("shapestream")
            .request_timeout(Some(REQUEST_TIMEOUT))
            .ping_interval(REQUEST_TIMEOUT)
            .read_buffer_capacity(u16::MAX);
        let client = options.connect(servers).await.map_err(|error| {
            anyhow::anyhow!(
                "cannot connect to NATS at {places}: {error}; check --server, credentials and TLS"
            )
        })?;
        let (major, minor, patch) = OLDEST_SERVER;
        if !client.is_server_compatible(major, minor, patch) {
            bail!(
                "the NATS server at {places} is version {}, which lacks the atomic, fenced writes that \
                 exactly-once matching needs; {UPGRADE}",
                client.server_info().version.escape_debug()
            );
        }
        let mut jetstream = match domain {
            Some(domain) => jetstream::with_domain(client.clone(), domain.to_string()),
            None => jetstream::new(client.clone()),
        };
        jetstream.set_timeout(REQUEST_TIMEOUT);
        Ok(Self { client, jetstream, names: Names { namespace } })
    }

    /// The most bytes that a message may carry beside its headers.
    pub(super) fn max_payload(&self) -> usize {
        let limit = self.client.max_payload();
        limit - HEADER_ROOM.min(limit / 2)
    }

    /// Calls the JetStream API.
    pub(super) async fn call<T: DeserializeOwned>(
        &self,
        subject: String,
        body: &impl Serialize,
    ) -> Result<T, Fault> {
        answer(self.jetstream.request(subject, body).await.map_err(Fault::unanswered)?)
    }

    /// Publishes to a stream and waits until the message is stored.
    pub(super) async fn store(
        &self,
        subject: String,
        headers: HeaderMap,
        payload: Bytes,
    ) -> Result<Receipt, Fault> {
        let reply = self.client.request_with_headers(subject, headers, payload).await;
        let reply = reply.map_err(|error| Fault::unanswered(error.kind()))?;
        answer(serde_json::from_slice(&reply.payload).map_err(Fault::unanswered)?)
    }

    /// Fetches a message through the stream's leader, since a follower may be stale.
    pub(super) async fn get(&self, stream: &str, lookup: Lookup<'_>) -> Result<Option<Stored>, Fault> {
        #[derive(Deserialize)]
        struct Found {
            message: RawMessage,
        }
        let request = match lookup {
            Lookup::Last(subject) => json!({ "last_by_subj": subject }),
            Lookup::From(sequence, subject) => json!({ "seq": sequence, "next_by_subj": subject }),
        };
        match self.call::<Found>(format!("STREAM.MSG.GET.{stream}"), &request).await {
            Ok(found) => Stored::decode(found.message).map(Some),
            Err(fault) if fault.is(ErrorCode::NO_MESSAGE_FOUND) => Ok(None),
            Err(fault) => Err(fault),
        }
    }

    /// Fetches a message of the store stream, through an election if need be.
    pub(super) async fn get_stored(&self, lookup: Lookup<'_>) -> Result<Option<Stored>, Fault> {
        let stream = self.names.store_stream();
        retry(|| self.get(&stream, lookup)).await
    }

    pub(super) async fn stream_info(&self, stream: &str) -> Result<stream::Info, Fault> {
        self.call(format!("STREAM.INFO.{stream}"), &json!({})).await
    }

    /// The sequences that a partition's stream still holds, as the first and the last.
    pub(super) async fn sample_bounds(&self, partition: u32) -> anyhow::Result<(u64, u64)> {
        let stream = self.names.samples_stream(partition);
        let info = retry(|| self.stream_info(&stream)).await;
        let state = info.with_context(|| format!("cannot look at the stream {stream}"))?.state;
        Ok((state.first_sequence, state.last_sequence))
    }

    /// Removes a subject's messages, or only those before a sequence.
    pub(super) async fn purge(&self, stream: &str, subject: &str, before: Option<u64>) -> Result<(), Fault> {
        let request = json!({ "filter": subject, "seq": before });
        self.call::<IgnoredAny>(format!("STREAM.PURGE.{stream}"), &request).await.map(drop)
    }

    /// Removes all but the last `count` messages of a subject.
    pub(super) async fn keep_newest(&self, stream: &str, subject: &str, count: usize) -> Result<(), Fault> {
        let request = json!({ "filter": subject, "keep": count });
        self.call::<IgnoredAny>(format!("STREAM.PURGE.{stream}"), &request).await.map(drop)
    }
}

fn answer<T>(response: Response<T>) -> Result<T, Fault> {
    match response {
        Response::Ok(value) => Ok(value),
        Response::Err { error } => Err(Fault::Refused(error)),
    }
}
