//! Takes a request's body to the engine.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, BodyDataStream, HttpBody};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use futures_util::StreamExt;
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use super::query::{bad_request, parameters, unknown_parameter};
use crate::Batch;
use crate::feed::piece::Piece;
use crate::feed::{Counts, DecodeError, Decoder, Format, Options};
use crate::http::Refusal;
use crate::serve::config::Config;
use crate::serve::log::Log;
use crate::serve::queue::{Accepted, Rejection, Work};
use crate::serve::receipts::{MAX_KEY_BYTES, Receipt};
use crate::serve::sources::EngineLink;

/// The bodies in memory take up at most this many times the limit for one.
const BODIES_AT_ONCE: usize = 16;

/// Decoded batches are larger than bodies, so fewer may wait for the queue.
const BATCHES_AT_ONCE: usize = 4;

/// How many times its limit a compressed body may come to, decoded.
const MAX_INFLATION: usize = 8;

/// What a decoded record takes, besides its texts.
const RECORD_BYTES: usize = 16;

const DISCARD_TIME: Duration = Duration::from_secs(2);

/// Takes requests in, within bounds on memory.
pub(in crate::serve) struct Inbox {
    link: EngineLink,
    max_body: usize,
    patience: Duration,
    kibibytes: Semaphore,
    decoders: Semaphore,
}

#[derive(Serialize)]
pub(super) struct Answer {
    records: usize,
    /// Records that lack the value, or that `where` left out.
    skipped: u64,
    duplicate: bool,
    last_id: u64,
}

impl Inbox {
    pub fn new(link: EngineLink, config: &Config) -> Self {
        let max_body = config.max_body.get() as usize;
        Self {
            link,
            max_body,
            patience: config.http.connection_timeout,
            kibibytes: Semaphore::new(max_body.div_ceil(1024) * BODIES_AT_ONCE),
            decoders: Semaphore::new(BATCHES_AT_ONCE),
        }
    }

    pub fn stop_token(&self) -> CancellationToken {
        self.link.stop.clone()
    }

    /// Answers once the samples are committed. A daemon that is stopping waits for that.
    pub(super) async fn accept(
        &self,
        uri: &Uri,
        headers: &HeaderMap,
        body: Body,
        log: &Log,
    ) -> Result<Answer, Refusal> {
        let taken = self.link.tasks.track_future(self.take(uri, headers, body, log)).await;
        taken.inspect_err(|refusal| {
            self.link.health.refused.inc();
            self.link.health.note_instead(format!("a request was refused: {}", refusal.message()));
        })
    }

    async fn take(&self, uri: &Uri, headers: &HeaderMap, body: Body, log: &Log) -> Result<Answer, Refusal> {
        if self.link.stop.is_cancelled() {
            return Err(Rejection::Stopping.into());
        }
        // Read first: refusing over an unread body resets the connection, and loses the reason.
        let (bytes, room) = self.read(headers, body).await?;
        let options = requested_options(self.link.options.clone(), uri, headers)?.strict(true);
        let receipt = idempotency_key(headers)?.map(|key| Receipt { key, checksum: crc32fast::hash(&bytes) });

        let turn = self.decoders.acquire().await.map_err(|_| Rejection::Stopping)?;
        let batch = self.link.new_batch();
        let max_bytes = self.max_body.saturating_mul(MAX_INFLATION);
        let decoding = tokio::task::spawn_blocking(move || decode(&bytes, options, batch, max_bytes));
        let (batch, counts) =
            decoding.await.map_err(|error| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, error))??;
        let (records, skipped) = (batch.len(), counts.without_value() + counts.filtered());
        let source = Arc::clone(&self.link.health);
        let ticket = self.link.queue.submit(Work::Request { batch, source, receipt }).await;
        drop((turn, room));
        let duplicate = ticket.committed().await? == Accepted::Earlier;
        Ok(Answer { records, skipped, duplicate, last_id: log.last_id() })
    }

    async fn read(&self, headers: &HeaderMap, body: Body) -> Result<(Vec<u8>, SemaphorePermit<'_>), Refusal> {
        let too_large = || {
            let message = format!("the body is over {} bytes; split it, or raise --max-body", self.max_body);
            Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message)
        };
        let expected = body.size_hint().exact().unwrap_or(self.max_body as u64);
        if expected > self.max_body as u64 {
            // Reading would invite a client that asked first to send it all.
            if !headers.contains_key(header::EXPECT) {
                discard(body.into_data_stream()).await;
            }
            return Err(too_large());
        }
        let room = self.kibibytes.acquire_many(expected.div_ceil(1024) as u32).await;
        let room = room.map_err(|_| Rejection::Stopping)?;
        let mut bytes = Vec::with_capacity(body.size_hint().lower() as usize);
        let mut chunks = body.into_data_stream();
        let started = Instant::now();
        let too_slow = |_| {
            let message = "the body came too slowly; send smaller ones, or raise --connection-timeout";
            Refusal::new(StatusCode::REQUEST_TIMEOUT, message)
        };
        while let Some(chunk) = timeout_at(started + self.patience, chunks.next()).await.map_err(too_slow)? {
            let chunk = chunk.map_err(|error| bad_request(format!("the body broke off: {error}")))?;
            if bytes.len() + chunk.len() > self.max_body {
                discard(chunks).await;
                return Err(too_large());
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok((bytes, room))
    }
}

/// Many clients read no reply until they have written their whole body.
async fn discard(mut chunks: BodyDataStream) {
    let _ = timeout(DISCARD_TIME, async { while let Some(Ok(_)) = chunks.next().await {} }).await;
}

fn decode(
    bytes: &[u8],
    options: Options,
    mut batch: Batch,
    max_bytes: usize,
) -> Result<(Batch, Counts), Refusal> {
    let mut decoder = Decoder::new(options);
    let is_compressed = bytes.starts_with(&[0x1f, 0x8b]);
    let (mut piece, mut known, mut decoded_bytes) = (Piece::of(bytes), 0, 0);
    while let Some(outcome) = piece.step(&mut decoder, &mut batch) {
        outcome.map_err(unreadable)?;
        if is_compressed {
            let size = |row: usize| RECORD_BYTES + batch.key(row).len() + batch.time_text(row).len();
            decoded_bytes += (known..batch.len()).map(size).sum::<usize>();
            known = batch.len();
        }
        if decoded_bytes > max_bytes {
            let message = "the body inflates to too many records; split it, or raise --max-body";
            return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message));
        }
    }
    decoder.finish(&mut batch).map_err(unreadable)?;
    let counts = decoder.counts();
    if batch.is_empty() && counts.filtered() == 0 && counts.without_value() + counts.other_lines() > 0 {
        return Err(bad_request(format!(
            "line 1 on: there is no sample ({counts}); check the value and the format"
        )));
    }
    Ok((batch, counts))
}

fn unreadable(error: DecodeError) -> Refusal {
    // A request is always read strictly, so that advice would mislead.
    bad_request(error.to_string().split(", or leave out --strict").next().unwrap_or_default())
}

fn idempotency_key(headers: &HeaderMap) -> Result<Option<String>, Refusal> {
    let Some(key) = headers.get("idempotency-key") else { return Ok(None) };
    match key.to_str() {
        Ok(key) if (1..=MAX_KEY_BYTES).contains(&key.len()) => Ok(Some(key.into())),
        _ => Err(bad_request(format!("give an Idempotency-Key of 1 to {MAX_KEY_BYTES} ASCII characters"))),
    }
}

/// What the request itself says about its body, on top of the general options.
fn requested_options(mut options: Options, uri: &Uri, headers: &HeaderMap) -> Result<Options, Refusal> {
    if let Some(encoding) = headers.get(header::CONTENT_ENCODING)
        && !["gzip", "identity"]
            .iter()
            .any(|known| encoding.as_bytes().eq_ignore_ascii_case(known.as_bytes()))
    {
        let message = format!("cannot read the Content-Encoding {encoding:?}; use gzip or none");
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
    }
    let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    if let Some(format) = content_type.and_then(format_of) {
        options = options.format(format);
    }
    for (name, value) in parameters(uri)? {
        options = match name.as_str() {
            "format" => options.format(
                Format::deserialize(value.into_deserializer())
                    .map_err(|error: serde::de::value::Error| bad_request(format!("format: {error}")))?,
            ),
            "value" => options.value(value),
            "key" => options.key(value),
            "time" => options.time(value),
            "default_key" => options.default_key(value),
            _ => return Err(unknown_parameter(&name, "format, value, key, time or default_key")),
        };
    }
    Ok(options)
}

fn format_of(content_type: &str) -> Option<Format> {
    match content_type.split(';').next().unwrap_or("").trim().to_ascii_lowercase().as_str() {
        "text/csv" | "text/tab-separated-values" => Some(Format::Csv),
        "application/json" | "application/jsonl" | "application/x-ndjson" => Some(Format::Jsonl),
        "application/msgpack" | "application/x-msgpack" | "application/vnd.msgpack" => Some(Format::Msgpack),
        // Clients send `text/plain` or a form's type when they were told nothing.
        _ => None,
    }
}

impl From<Rejection> for Refusal {
    fn from(rejection: Rejection) -> Self {
        let status = match rejection {
            Rejection::Invalid(_) => StatusCode::BAD_REQUEST,
            Rejection::Configured | Rejection::TooManyRules => StatusCode::CONFLICT,
            Rejection::NoSuchRule => StatusCode::NOT_FOUND,
            Rejection::KeyReused => StatusCode::UNPROCESSABLE_ENTITY,
            Rejection::Storage(_) => StatusCode::INSUFFICIENT_STORAGE,
            Rejection::Stopping => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, rejection)
    }
}
