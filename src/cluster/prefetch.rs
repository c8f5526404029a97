//! A partition's messages, fetched ahead of its matcher, with the holes that retention left.
//!
//! The client library drops its connection when it is delivered a subject or a header that it cannot
//! parse. So after any failure the next message is asked for by itself, which brings it wrapped in
//! JSON. If it is such a message, so are the next ones fetched, as its publisher will send more.

use std::ops::Range;
use std::time::Duration;

use async_nats::{HeaderMap, HeaderName, HeaderValue};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use tokio_util::task::AbortOnDropHandle;

use super::connection::{Connection, Lookup, RETRY_PAUSE, Stored};
use super::reader::{Delivery, Reader};

/// How often a quiet stream is checked for messages that were removed with none after them.
const QUIET_CHECK: Duration = Duration::from_secs(5);

/// How many messages are fetched one by one after one that cannot be delivered.
const WARY_MESSAGES: u32 = 1000;

#[derive(Debug)]
pub(super) enum Arrival {
    /// Messages with consecutive sequences.
    Messages(Vec<Delivery>),
    /// Sequences that were removed unread.
    Removed(Range<u64>),
}

/// Holds at most three pulls: one being fetched, one queued and one being matched.
#[derive(Debug)]
pub(super) struct Prefetcher {
    arrivals: mpsc::Receiver<Arrival>,
    _task: AbortOnDropHandle<()>,
}

impl Prefetcher {
    pub fn start(connection: &Connection, partition: u32, next: u64) -> Self {
        let (sender, arrivals) = mpsc::channel(1);
        let stream = connection.names.samples_stream(partition);
        let reader = Reader::new(connection.clone(), stream, String::new(), next);
        let fetcher =
            Fetcher { connection: connection.clone(), partition, reader, next, checked: None, wary: 0 };
        Self { arrivals, _task: AbortOnDropHandle::new(tokio::spawn(fetcher.run(sender))) }
    }

    pub async fn next(&mut self) -> Option<Arrival> {
        self.arrivals.recv().await
    }
}

struct Fetcher {
    connection: Connection,
    partition: u32,
    reader: Reader,
    next: u64,
    checked: Option<Instant>,
    /// How many more messages to fetch one by one.
    wary: u32,
}

impl Fetcher {
    async fn run(mut self, sender: mpsc::Sender<Arrival>) {
        let mut warned = None::<Instant>;
        loop {
            match self.fetch().await {
                Ok(None) => {}
                Ok(Some(arrival)) => {
                    if sender.send(arrival).await.is_err() {
                        return;
                    }
                }
                Err(error) => {
                    if warned.is_none_or(|warned| warned.elapsed() > QUIET_CHECK) {
                        tracing::warn!(partition = self.partition, "cannot read, trying again: {error:#}");
                        warned = Some(Instant::now());
                    }
                    self.wary = self.wary.max(1);
                    self.reader.seek(self.next);
                    sleep(RETRY_PAUSE).await;
                }
            }
        }
    }

    async fn fetch(&mut self) -> anyhow::Result<Option<Arrival>> {
        let mut deliveries = if self.wary > 0 { self.fetch_one().await? } else { self.reader.read().await? };
        if deliveries.is_empty() {
            return self.check_quiet_stream().await;
        }
        let unbroken = deliveries.iter().zip(self.next..).take_while(|(one, next)| one.sequence == *next);
        let unbroken = unbroken.count();
        if unbroken == 0 {
            // Only the leader can say that the messages are really gone.
            let stream = self.connection.names.samples_stream(self.partition);
            let oldest = self.connection.get(&stream, Lookup::From(self.next, ">")).await?;
            return Ok(self.skip_to(oldest.map_or(deliveries[0].sequence, |oldest| oldest.sequence)));
        }
        self.next += unbroken as u64;
        if unbroken < deliveries.len() {
            deliveries.truncate(unbroken);
            self.reader.seek(self.next);
        }
        Ok(Some(Arrival::Messages(deliveries)))
    }

    async fn fetch_one(&mut self) -> anyhow::Result<Vec<Delivery>> {
        let stream = self.connection.names.samples_stream(self.partition);
        let found = self.connection.get(&stream, Lookup::From(self.next, ">")).await?;
        let Some(Stored { sequence, subject, headers, payload }) = found else {
            if self.wary == 1 {
                self.wary = 0;
            }
            sleep(RETRY_PAUSE).await;
            return Ok(Vec::new());
        };
        let headers = parse_headers(&headers);
        self.wary = if headers.is_some() && subject.is_ascii() { self.wary - 1 } else { WARY_MESSAGES };
        self.reader.seek(sequence + 1);
        Ok(vec![Delivery { sequence, pending: 0, subject: subject.into(), headers, payload }])
    }

    async fn check_quiet_stream(&mut self) -> anyhow::Result<Option<Arrival>> {
        if self.checked.is_some_and(|checked| checked.elapsed() < QUIET_CHECK) {
            return Ok(None);
        }
        self.checked = Some(Instant::now());
        let (first, last) = self.connection.sample_bounds(self.partition).await?;
        anyhow::ensure!(
            last + 1 >= self.next,
            "the stream ends at message {last} though {} were read, so it was deleted or rolled back; \
             restore it, or delete it and run `cluster init`",
            self.next - 1
        );
        if last >= self.next {
            // The consumer may be on a replica that is cut off from the leader.
            self.wary = self.wary.max(1);
            self.reader.seek(self.next);
        }
        Ok(if first > self.next { self.skip_to(first) } else { None })
    }

    fn skip_to(&mut self, next: u64) -> Option<Arrival> {
        let removed = self.next..next;
        self.next = next;
        self.reader.seek(next);
        (!removed.is_empty()).then_some(Arrival::Removed(removed))
    }
}

/// The headers, if they are well formed.
fn parse_headers(block: &[u8]) -> Option<HeaderMap> {
    let mut lines = str::from_utf8(block).ok()?.lines();
    if lines.next().is_some_and(|first| first != "NATS/1.0") {
        return None;
    }
    let mut headers = HeaderMap::new();
    for line in lines.filter(|line| !line.is_empty()) {
        let (name, value) = line.split_once(':')?;
        headers.append(name.parse::<HeaderName>().ok()?, value.trim().parse::<HeaderValue>().ok()?);
    }
    Some(headers)
}
