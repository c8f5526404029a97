//! What a worker's partitions have in common.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::connection::{Connection, Fault, retry};
use super::metrics::Metrics;
use super::roster::Roster;

#[derive(Debug)]
pub(super) struct Shared {
    pub connection: Connection,
    pub id: String,
    pub metrics: Arc<Metrics>,
    pub open_batches: Arc<Semaphore>,
}

impl Shared {
    pub async fn has_lapsed(&self, worker: &str) -> Result<bool, Fault> {
        Ok(!retry(|| Roster::fetch(&self.connection)).await?.has(worker))
    }
}
