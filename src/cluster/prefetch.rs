//! A partition's messages, fetched ahead of its matcher, with the holes that retention or a restore left.
//!
//! The client library drops its connection when it is delivered a subject or a header that it cannot
//! parse. So after any failure the next message is asked for by itself, which brings it wrapped in
//! JSON. If it is such a message, so are the next ones fetched, as its publisher will send more.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_nats::{HeaderMap, HeaderName, HeaderValue};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use tokio_util::task::AbortOnDropHandle;

use super::connection::{Connection, Lookup, RETRY_PAUSE, Stored};
use super::history::{History, Mark};
use super::metrics::Trouble;
use super::reader::{Delivery, Reader};
use super::vitals::Vitals;

/// How often a quiet stream is checked for messages that were removed with none after them.
const QUIET_CHECK: Duration = Duration::from_secs(5);

/// Failures in a row that make a partition unhealthy. An election causes fewer.
const LASTING_FAILURES: u32 = 4;

/// How many messages are fetched one by one after one that cannot be delivered.
const WARY_MESSAGES: u32 = 1000;

#[derive(Debug)]
pub(super) enum Arrival {
    /// Messages with consecutive sequences.
    Messages(Vec<Delivery>),
    /// Sequences that were removed unread.
    Removed(Range<u64>),
    /// The stream was rolled back, and the messages after this mark are new.
    Rewound(Mark),
}

/// Holds at most three pulls: one being fetched, one queued and one being matched.
#[derive(Debug)]
pub(super) struct Prefetcher {
    arrivals: mpsc::Receiver<Arrival>,
    _task: AbortOnDropHandle<()>,
}

impl Prefetcher {
    /// Fetches what comes after `read`.
    pub fn start(connection: &Connection, vitals: Arc<Vitals>, read: Mark) -> Self {
        let (sender, arrivals) = mpsc::channel(1);
        let stream = connection.names.samples_stream(vitals.partition);
        let reader = Reader::new(connection.clone(), stream.clone(), String::new(), read.sequence + 1);
        let connection = connection.clone();
        let fetcher = Fetcher { connection, stream, vitals, reader, read, checked: None, wary: 0 };
        Self { arrivals, _task: AbortOnDropHandle::new(tokio::spawn(fetcher.run(sender))) }
    }

    pub async fn next(&mut self) -> Option<Arrival> {
        self.arrivals.recv().await
    }
}

struct Fetcher {
    connection: Connection,
    stream: String,
    vitals: Arc<Vitals>,
    reader: Reader,
    read: Mark,
    checked: Option<Instant>,
    /// How many more messages to fetch one by one.
    wary: u32,
}

impl Fetcher {
    async fn run(mut self, sender: mpsc::Sender<Arrival>) {
        let (mut warned, mut failures) = (None::<Instant>, 0_u32);
        loop {
            let fetched = self.fetch().await;
            failures = if fetched.is_ok() { 0 } else { failures.saturating_add(1) };
            self.vitals.set_trouble(Trouble::Reading, failures >= LASTING_FAILURES);
            match fetched {
                Ok(None) => {}
                Ok(Some(arrival)) => {
                    if sender.send(arrival).await.is_err() {
                        return;
                    }
                }
                Err(error) => {
                    if warned.is_none_or(|warned| warned.elapsed() > QUIET_CHECK) {
                        tracing::warn!(
                            partition = self.vitals.partition,
                            "cannot read, trying again: {error:#}"
                        );
                        warned = Some(Instant::now());
                    }
                    self.wary = self.wary.max(1);
                    self.reader.seek(self.next());
                    sleep(RETRY_PAUSE).await;
                }
            }
        }
    }

    fn next(&self) -> u64 {
        self.read.sequence + 1
    }

    async fn fetch(&mut self) -> anyhow::Result<Option<Arrival>> {
        let is_unbroken = self.wary == 0 && self.reader.is_unbroken();
        let mut deliveries = if self.wary > 0 { self.fetch_one().await? } else { self.reader.read().await? };
        // After the read, so that a restore at any time before it is seen.
        if !is_unbroken && let Some(rewound) = self.check_history().await? {
            return Ok(Some(rewound));
        }
        if deliveries.is_empty() {
            return self.check_quiet_stream().await;
        }
        let unbroken = deliveries.iter().zip(self.next()..).take_while(|(one, next)| one.sequence == *next);
        let unbroken = unbroken.count();
        if unbroken == 0 {
            // Only the leader can say that the messages are really gone.
            let oldest = self.connection.get(&self.stream, Lookup::From(self.next(), ">")).await?;
            return Ok(self.skip_to(oldest.map_or(deliveries[0].sequence, |oldest| oldest.sequence)));
        }
        self.read = deliveries[unbroken - 1].mark();
        if unbroken < deliveries.len() {
            deliveries.truncate(unbroken);
            self.reader.seek(self.next());
        }
        Ok(Some(Arrival::Messages(deliveries)))
    }

    async fn check_history(&mut self) -> anyhow::Result<Option<Arrival>> {
        match self.read.check(&self.connection, &self.stream).await? {
            History::Intact => Ok(None),
            History::Shorter(last) => anyhow::bail!(
                "the stream ends at message {last} though {} were read, so it was deleted or rolled back; \
                 restore all of it, publish on, or delete it and run `cluster init`",
                self.read.sequence
            ),
            History::Rewritten(mark) => {
                self.read = mark;
                self.reader.seek(self.next());
                Ok(Some(Arrival::Rewound(mark)))
            }
        }
    }

    async fn fetch_one(&mut self) -> anyhow::Result<Vec<Delivery>> {
        let found = self.connection.get(&self.stream, Lookup::From(self.next(), ">")).await?;
        let Some(Stored { sequence, stored_at, subject, headers, payload }) = found else {
            if self.wary == 1 {
                self.wary = 0;
            }
            sleep(RETRY_PAUSE).await;
            return Ok(Vec::new());
        };
        let headers = parse_headers(&headers);
        self.wary = if headers.is_some() && subject.is_ascii() { self.wary - 1 } else { WARY_MESSAGES };
        self.reader.seek(sequence + 1);
        Ok(vec![Delivery { sequence, stored_at, pending: 0, subject: subject.into(), headers, payload }])
    }

    async fn check_quiet_stream(&mut self) -> anyhow::Result<Option<Arrival>> {
        if self.checked.is_some_and(|checked| checked.elapsed() < QUIET_CHECK) {
            return Ok(None);
        }
        self.checked = Some(Instant::now());
        let (first, last) = self.connection.sample_bounds(self.vitals.partition).await?;
        if last != self.read.sequence {
            // The consumer may be on a replica that is cut off from the leader.
            self.wary = self.wary.max(1);
            self.reader.seek(self.next());
        }
        Ok(if first > self.next() { self.skip_to(first) } else { None })
    }

    fn skip_to(&mut self, next: u64) -> Option<Arrival> {
        let removed = self.next()..next;
        self.read.sequence = next - 1;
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
