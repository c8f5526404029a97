//! A worker: it keeps its lease, and runs the partitions that the roster gives it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use super::assignment::assign;
use super::committer::OPEN_BATCHES;
use super::connection::{Connection, Fault, RETRY_PAUSE, retry};
use super::metrics::Metrics;
use super::names::Name;
use super::partition;
use super::roster::{Roster, end_lease, renew_lease};
use super::shared::Shared;

const RENEWALS_PER_LEASE: u32 = 6;

/// The longest between renewals, each of which also looks for workers that came or went.
const MAX_BEAT: Duration = Duration::from_secs(1);

/// How long a stopping worker tries to commit and hand its partitions on.
const GRACE: Duration = Duration::from_secs(20);

#[derive(Debug)]
struct Running {
    release: CancellationToken,
    task: AbortOnDropHandle<()>,
}

#[derive(Debug)]
pub(crate) struct Worker {
    shared: Arc<Shared>,
    partitions: u32,
    running: HashMap<u32, Running>,
}

impl Worker {
    pub fn new(connection: Connection, partitions: u32, name: &Name, metrics: Arc<Metrics>) -> Self {
        // No two processes may share an id, or each would take the other's checkpoint for its own.
        let id = format!("{name}-{:012x}", fastrand::u64(..1 << 48));
        let open_batches = Arc::new(Semaphore::new(OPEN_BATCHES));
        let shared = Arc::new(Shared { connection, id, metrics, open_batches });
        Self { shared, partitions, running: HashMap::new() }
    }

    /// Works until `shutdown`, through any outage, and then hands its partitions on.
    pub async fn run(mut self, shutdown: impl Future<Output = ()>) -> anyhow::Result<()> {
        tracing::info!(worker = self.shared.id, "started");
        tokio::select! {
            () = shutdown => {}
            () = self.follow_roster() => {}
        }
        self.shared.metrics.set_worker_trouble(Some("the worker is stopping"));
        let leave = async {
            self.running.values().for_each(|running| running.release.cancel());
            join_all(self.running.drain().map(|(_, running)| running.task)).await;
            retry(|| end_lease(&self.shared.connection, &self.shared.id)).await
        };
        anyhow::ensure!(
            matches!(timeout(GRACE, leave).await, Ok(Ok(()))),
            "stopped without handing on; other workers go on from the last checkpoints when the lease ends"
        );
        tracing::info!(worker = self.shared.id, "stopped");
        Ok(())
    }

    async fn follow_roster(&mut self) {
        let mut trusted_from = Instant::now();
        let mut is_cut_off = false;
        loop {
            let roster = match self.check_in().await {
                Ok(roster) => roster,
                Err(fault) => {
                    if !std::mem::replace(&mut is_cut_off, true) {
                        tracing::warn!("cannot renew the lease, trying again: {fault}");
                        self.shared.metrics.set_worker_trouble(Some("the worker cannot renew its lease"));
                    }
                    sleep(RETRY_PAUSE).await;
                    continue;
                }
            };
            if std::mem::take(&mut is_cut_off) {
                tracing::info!("the lease is renewed");
                // The outage may have cost the others their leases too. Let them come back.
                trusted_from = Instant::now() + roster.lease / 2;
            }
            self.shared.metrics.set_worker_trouble(None);
            if Instant::now() >= trusted_from {
                self.share_out(&roster);
            }
            sleep((roster.lease / RENEWALS_PER_LEASE).clamp(RETRY_PAUSE, MAX_BEAT)).await;
        }
    }

    async fn check_in(&self) -> Result<Roster, Fault> {
        renew_lease(&self.shared.connection, &self.shared.id).await?;
        Roster::fetch(&self.shared.connection).await
    }

    fn share_out(&mut self, roster: &Roster) {
        self.running.retain(|_, running| !running.task.is_finished());
        for (number, owner) in (0..).zip(assign(self.partitions, &roster.workers)) {
            if owner == self.shared.id {
                self.running.entry(number).or_insert_with(|| {
                    let release = CancellationToken::new();
                    let task = tokio::spawn(partition::run(self.shared.clone(), number, release.clone()));
                    Running { release, task: AbortOnDropHandle::new(task) }
                });
            } else if let Some(running) = self.running.get(&number) {
                running.release.cancel();
            }
        }
    }
}
