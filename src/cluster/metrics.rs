//! A worker's metrics and health. Work counts once it is committed.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::checkpoint::Totals;
use crate::http::{MatcherMetrics, registered};

#[derive(Debug)]
pub(crate) struct Metrics {
    pub(super) matcher: MatcherMetrics,
    pub(super) fenced: Counter,
    pub(super) state_bytes: Counter,
    commits: Counter,
    duplicates: Counter,
    rejected: Counter,
    lost: Counter,
    partitions: Gauge,
    lag: Family<[(&'static str, u32); 1], Gauge>,
    /// By partition, and under `None` for the worker as a whole.
    troubles: Mutex<BTreeMap<Option<u32>, &'static str>>,
}

/// Counts a partition as owned for as long as it lives.
#[derive(Debug)]
pub(super) struct Owned<'a> {
    metrics: &'a Metrics,
    label: [(&'static str, u32); 1],
}

impl Metrics {
    pub fn register(registry: &mut Registry) -> Self {
        let matcher = MatcherMetrics::register(registry);
        let registry = registry.sub_registry_with_prefix("cluster");
        Self {
            matcher,
            fenced: registered(registry, "fenced", "Partitions found to have been taken over"),
            state_bytes: registered(registry, "state_bytes", "Bytes of state written"),
            commits: registered(registry, "commits", "Steps committed"),
            duplicates: registered(registry, "duplicate_records", "Rows skipped as sent before"),
            rejected: registered(registry, "rejected_messages", "Messages set aside"),
            lost: registered(registry, "lost_messages", "Messages that retention removed unread"),
            partitions: registered(registry, "partitions", "Partitions owned"),
            lag: registered(registry, "lag_messages", "Messages waiting in an owned partition"),
            troubles: Mutex::new(BTreeMap::from([(None, "the worker has no lease yet")])),
        }
    }

    pub fn health(&self) -> Result<(), String> {
        match self.troubles().first_key_value() {
            None => Ok(()),
            Some((None, trouble)) => Err((*trouble).to_owned()),
            Some((Some(partition), trouble)) => Err(format!("partition {partition} {trouble}")),
        }
    }

    pub(super) fn set_trouble(&self, partition: Option<u32>, trouble: Option<&'static str>) {
        match trouble {
            Some(trouble) => self.troubles().insert(partition, trouble),
            None => self.troubles().remove(&partition),
        };
    }

    fn troubles(&self) -> MutexGuard<'_, BTreeMap<Option<u32>, &'static str>> {
        self.troubles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn count_commit(&self, before: &Totals, after: &Totals) {
        self.commits.inc();
        self.duplicates.inc_by(after.duplicates - before.duplicates);
        self.rejected.inc_by(after.rejected - before.rejected);
        self.lost.inc_by(after.lost - before.lost);
    }

    pub(super) fn own(&self, partition: u32) -> Owned<'_> {
        self.partitions.inc();
        let owned = Owned { metrics: self, label: [("partition", partition)] };
        owned.set_lag(0);
        owned
    }
}

impl Owned<'_> {
    pub fn set_lag(&self, messages: u64) {
        self.metrics.lag.get_or_create(&self.label).set(messages as i64);
    }
}

impl Drop for Owned<'_> {
    fn drop(&mut self) {
        self.metrics.partitions.dec();
        self.metrics.lag.remove(&self.label);
    }
}
