//! The lag and the health of a partition that is assigned to this worker.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::time::sleep;

use super::connection::Connection;
use super::metrics::{Metrics, Trouble};

const WATCH_EVERY: Duration = Duration::from_secs(3);

/// Shows in the metrics for as long as it lives.
#[derive(Debug)]
pub(super) struct Vitals {
    metrics: Arc<Metrics>,
    pub partition: u32,
    committed: AtomicU64,
    last: AtomicU64,
}

impl Vitals {
    pub fn new(metrics: Arc<Metrics>, partition: u32) -> Self {
        Self { metrics, partition, committed: AtomicU64::new(0), last: AtomicU64::new(0) }
    }

    pub fn set_trouble(&self, trouble: Trouble, is_present: bool) {
        self.metrics.set_partition_trouble(self.partition, trouble, is_present);
    }

    /// The sequence of the last message whose matches are committed.
    pub fn set_committed(&self, sequence: u64) {
        self.committed.store(sequence, Relaxed);
        self.show_lag();
    }

    /// The stream reaches at least this far.
    pub fn note_published(&self, sequence: u64) {
        self.last.fetch_max(sequence, Relaxed);
        self.show_lag();
    }

    /// Follows the end of the stream, which a partition that is stuck would not see.
    pub async fn watch(self: Arc<Self>, connection: Connection) {
        let stream = connection.names.samples_stream(self.partition);
        loop {
            sleep(WATCH_EVERY).await;
            // The partition's reader reports a stream that does not answer.
            if let Ok(info) = connection.stream_info(&stream).await {
                self.last.store(info.state.last_sequence, Relaxed);
                self.show_lag();
            }
        }
    }

    fn show_lag(&self) {
        let lag = self.last.load(Relaxed).saturating_sub(self.committed.load(Relaxed));
        self.metrics.set_lag(self.partition, lag);
    }
}

impl Drop for Vitals {
    fn drop(&mut self) {
        self.metrics.forget(self.partition);
    }
}
