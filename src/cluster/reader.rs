//! Reading a stream in order, with nothing skipped and nothing repeated.
//!
//! Redelivery would break the order, so nothing is acknowledged. Whenever a delivery or the
//! consumer itself goes missing, a new consumer starts after the last message seen. The client
//! library's ordered consumer does the same, but takes too long to notice a dead server.

use std::time::Duration;

use async_nats::jetstream::consumer::{self, AckPolicy, DeliverPolicy};
use async_nats::{HeaderMap, Message, StatusCode, Subject, Subscriber, jetstream};
use bytes::Bytes;
use futures_util::{FutureExt as _, StreamExt as _};
use serde_json::json;
use tokio::time::timeout;

use super::connection::{Connection, Fault, nanoseconds};
use super::history::Mark;

const PULL_MESSAGES: usize = 4096;
const PULL_EXPIRY: Duration = Duration::from_secs(1);

/// Silence for this long, when even an empty pull is answered, means that the consumer is gone.
const SILENCE: Duration = Duration::from_secs(4);

/// The server removes a consumer that nobody has pulled from for this long.
const ABANDONED: Duration = Duration::from_secs(15);

/// Room for a message's subjects, which count against the bytes of a pull.
const ENVELOPE_BYTES: usize = 16 * 1024;

const MISSING: &str = "a delivery went missing";

#[derive(Debug)]
pub(super) struct Delivery {
    pub sequence: u64,
    pub stored_at: u64,
    /// How many messages wait behind this one.
    pub pending: u64,
    pub subject: Subject,
    pub headers: Option<HeaderMap>,
    pub payload: Bytes,
}

impl Delivery {
    pub fn mark(&self) -> Mark {
        Mark { sequence: self.sequence, stored_at: Some(self.stored_at) }
    }
}

#[derive(Debug)]
pub(super) struct Reader {
    connection: Connection,
    stream: String,
    filter: String,
    next: u64,
    session: Option<Session>,
}

/// The life of one consumer.
#[derive(Debug)]
struct Session {
    consumer: String,
    inbox: String,
    replies: Subscriber,
    delivered: u64,
    pulls: u64,
    /// Messages that the current pull may still bring.
    awaited: usize,
    /// Bytes that it may still bring.
    room: usize,
}

impl Reader {
    /// Reads the subjects of `filter`, or all if it is empty, from the sequence `next` on.
    pub fn new(connection: Connection, stream: String, filter: String, next: u64) -> Self {
        Self { connection, stream, filter, next, session: None }
    }

    /// Goes on from another sequence.
    pub fn seek(&mut self, next: u64) {
        self.next = next;
        self.session = None;
    }

    /// Whether the next read goes on with the last one's consumer, which no restore of the stream outlives.
    pub fn is_unbroken(&self) -> bool {
        self.session.is_some()
    }

    /// The messages that have arrived, or none after a second. After an error, call it again.
    pub async fn read(&mut self) -> Result<Vec<Delivery>, Fault> {
        let mut session = match self.session.take() {
            Some(session) => session,
            None => self.open().await?,
        };
        let mut deliveries = self.receive(&mut session).await?;
        self.session = Some(session);
        // A consumer on a replica that lags may start before the place asked for.
        deliveries.retain(|delivery| delivery.sequence >= self.next);
        self.next = deliveries.last().map_or(self.next, |last| last.sequence + 1);
        Ok(deliveries)
    }

    async fn open(&self) -> Result<Session, Fault> {
        let consumer = format!("shapestream-{:016x}", fastrand::u64(..));
        let config = consumer::Config {
            name: Some(consumer.clone()),
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: self.next },
            ack_policy: AckPolicy::None,
            filter_subject: self.filter.clone(),
            inactive_threshold: ABANDONED,
            num_replicas: 1,
            memory_storage: true,
            ..Default::default()
        };
        let request = json!({ "stream_name": self.stream, "config": config });
        let subject = format!("CONSUMER.CREATE.{}.{consumer}", self.stream);
        self.connection.call::<serde::de::IgnoredAny>(subject, &request).await?;
        let inbox = self.connection.client.new_inbox();
        let replies = self.connection.client.subscribe(format!("{inbox}.*")).await;
        let replies = replies.map_err(Fault::unanswered)?;
        Ok(Session { consumer, inbox, replies, delivered: 0, pulls: 0, awaited: 0, room: 0 })
    }

    async fn pull(&self, session: &mut Session) -> Result<(), Fault> {
        session.pulls += 1;
        session.awaited = PULL_MESSAGES;
        session.room = self.connection.client.max_payload() + ENVELOPE_BYTES;
        let body = json!({
            "batch": PULL_MESSAGES,
            "max_bytes": session.room,
            "expires": PULL_EXPIRY.as_nanos() as u64,
        });
        let request = async_nats::Request::new().inbox(session.reply_subject());
        let subject = format!("CONSUMER.MSG.NEXT.{}.{}", self.stream, session.consumer);
        let sent = self.connection.jetstream.send_request(subject, request.payload(body.to_string().into()));
        sent.await.map_err(Fault::unanswered)
    }

    async fn receive(&self, session: &mut Session) -> Result<Vec<Delivery>, Fault> {
        let mut deliveries = Vec::new();
        loop {
            if session.awaited == 0 {
                if !deliveries.is_empty() {
                    return Ok(deliveries);
                }
                self.pull(session).await?;
            }
            let reply = match session.replies.next().now_or_never() {
                Some(reply) => reply,
                None if !deliveries.is_empty() => return Ok(deliveries),
                None => timeout(SILENCE, session.replies.next()).await.ok().flatten(),
            };
            let reply = reply.ok_or_else(|| Fault::unanswered("the consumer fell silent"))?;
            // A publisher can put a status into a message too, but only a delivery can be replied to.
            match reply.status.filter(|_| reply.reply.is_none()) {
                None => deliveries.push(self.accept(session, reply)?),
                Some(_) if *reply.subject != session.reply_subject() => {}
                // Nothing else would show that the last deliveries were lost with a connection.
                Some(_) if unfilled(&reply).is_some_and(|unfilled| unfilled != session.awaited) => {
                    return Err(Fault::unanswered(MISSING));
                }
                Some(StatusCode::TIMEOUT) => {
                    session.awaited = 0;
                    return Ok(deliveries);
                }
                // The pull has had its bytes. If it ended for another reason, the next one fails.
                Some(_) if session.awaited < PULL_MESSAGES => session.awaited = 0,
                Some(status) => {
                    return Err(Fault::unanswered(reply.description.unwrap_or_else(|| status.to_string())));
                }
            }
        }
    }

    fn accept(&self, session: &mut Session, message: Message) -> Result<Delivery, Fault> {
        let message = jetstream::Message { message, context: self.connection.jetstream.clone() };
        let info = message.info().map_err(Fault::unanswered)?;
        session.delivered += 1;
        session.room = session.room.saturating_sub(message.length);
        // A pull that is filled to the last byte ends without a status.
        session.awaited = if session.room == 0 { 0 } else { session.awaited - 1 };
        if info.consumer_sequence != session.delivered {
            return Err(Fault::unanswered(MISSING));
        }
        let (sequence, stored_at, pending) =
            (info.stream_sequence, nanoseconds(info.published), info.pending);
        let Message { subject, headers, payload, .. } = message.message;
        Ok(Delivery { sequence, stored_at, pending, subject, headers, payload })
    }
}

/// How many messages a pull fell short by, according to the status that ends it.
fn unfilled(status: &Message) -> Option<usize> {
    status.headers.as_ref()?.get("Nats-Pending-Messages")?.as_str().parse().ok()
}

impl Session {
    /// Each pull has its own, so that the end of an old pull is not taken for that of the current one.
    fn reply_subject(&self) -> String {
        format!("{}.{}", self.inbox, self.pulls)
    }
}
