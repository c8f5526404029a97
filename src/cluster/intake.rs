//! A partition's messages, fetched ahead of its matcher, with the holes that retention left.

use std::ops::Range;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use tokio_util::task::AbortOnDropHandle;

use super::connection::{Connection, Lookup, RETRY_PAUSE};
use super::reader::{Delivery, Reader};

/// How often a quiet stream is checked for messages that were removed with none after them.
const QUIET_CHECK: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(super) enum Arrival {
    /// Messages with consecutive sequences.
    Messages(Vec<Delivery>),
    /// Sequences that were removed unread.
    Removed(Range<u64>),
}

/// Holds at most three pulls: one being fetched, one queued and one being matched.
#[derive(Debug)]
pub(super) struct Intake {
    arrivals: mpsc::Receiver<Arrival>,
    _task: AbortOnDropHandle<()>,
}

impl Intake {
    pub fn start(connection: &Connection, partition: u32, next: u64) -> Self {
        let (sender, arrivals) = mpsc::channel(1);
        let stream = connection.names.samples_stream(partition);
        let reader = Reader::new(connection.clone(), stream, String::new(), next);
        let fetcher = Fetcher { connection: connection.clone(), partition, reader, next, checked: None };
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
                    self.reader.seek(self.next);
                    sleep(RETRY_PAUSE).await;
                }
            }
        }
    }

    async fn fetch(&mut self) -> anyhow::Result<Option<Arrival>> {
        let mut deliveries = self.reader.read().await?;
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

    async fn check_quiet_stream(&mut self) -> anyhow::Result<Option<Arrival>> {
        if self.checked.is_some_and(|checked| checked.elapsed() < QUIET_CHECK) {
            return Ok(None);
        }
        self.checked = Some(Instant::now());
        let (first, last) = self.connection.sample_bounds(self.partition).await?;
        anyhow::ensure!(
            last + 1 >= self.next,
            "the stream ends at message {last} though {} were read, so it was deleted or rolled back; \
             restore it, or set up another --namespace",
            self.next - 1
        );
        Ok(if first > self.next { self.skip_to(first) } else { None })
    }

    fn skip_to(&mut self, next: u64) -> Option<Arrival> {
        let removed = self.next..next;
        self.next = next;
        self.reader.seek(next);
        (!removed.is_empty()).then_some(Arrival::Removed(removed))
    }
}
