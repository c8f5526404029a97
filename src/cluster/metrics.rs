//! A worker's metrics and health. Work counts once it is committed.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::checkpoint::Totals;
use crate::http::{MatcherMetrics, registered};

type Total = fn(&Totals) -> u64;

const TOTALS: [(&str, &str, Total); 5] = [
    ("duplicate_records", "Rows skipped as sent before", |totals| totals.duplicates),
    ("rejected_messages", "Messages set aside, whole or in part", |totals| totals.rejected),
    ("refused_records", "Rows that the settings or the rules forbid", |totals| totals.refused_records),
    ("lost_messages", "Messages removed unread, and streams rolled back", |totals| totals.lost),
    ("lost_records", "Rows that a publisher's offsets passed over", |totals| totals.lost_records),
];

/// What keeps a partition from moving.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trouble {
    Committing,
    Reading,
    Stalled,
}

#[derive(Debug)]
struct Troubles {
    worker: Option<&'static str>,
    partitions: BTreeSet<(u32, Trouble)>,
}

#[derive(Debug)]
pub(crate) struct Metrics {
    pub(super) matcher: MatcherMetrics,
    pub(super) fenced: Counter,
    pub(super) state_bytes: Counter,
    commits: Counter,
    totals: [Counter; TOTALS.len()],
    partitions: Gauge,
    healthy: Gauge,
    lag: Family<[(&'static str, u32); 1], Gauge>,
    troubles: Mutex<Troubles>,
}

/// Counts a partition as owned for as long as it lives.
#[derive(Debug)]
pub(super) struct Owned<'a>(&'a Metrics);

impl Metrics {
    pub fn register(registry: &mut Registry) -> Self {
        let matcher = MatcherMetrics::register(registry);
        let registry = registry.sub_registry_with_prefix("cluster");
        let troubles = Troubles { worker: Some("the worker has no lease yet"), partitions: BTreeSet::new() };
        Self {
            matcher,
            fenced: registered(registry, "fenced", "Partitions found to have been taken over"),
            state_bytes: registered(registry, "state_bytes", "Bytes of state written"),
            commits: registered(registry, "commits", "Steps committed"),
            totals: TOTALS.map(|(name, help, _)| registered(registry, name, help)),
            partitions: registered(registry, "partitions", "Partitions owned"),
            healthy: registered(registry, "healthy", "1 while /healthz answers 200, else 0"),
            lag: registered(registry, "lag_messages", "Messages of a partition that are not committed"),
            troubles: Mutex::new(troubles),
        }
    }

    pub fn health(&self) -> Result<(), String> {
        let troubles = self.troubles();
        match (troubles.worker, troubles.partitions.first()) {
            (None, None) => Ok(()),
            (Some(trouble), _) => Err(trouble.to_owned()),
            (None, Some((partition, trouble))) => {
                let trouble = match trouble {
                    Trouble::Committing => "cannot commit",
                    Trouble::Reading => "cannot read its samples",
                    Trouble::Stalled => "is stalled",
                };
                Err(format!("partition {partition} {trouble}; see the log"))
            }
        }
    }

    pub(super) fn set_worker_trouble(&self, trouble: Option<&'static str>) {
        self.change_troubles(|troubles| troubles.worker = trouble);
    }

    pub(super) fn set_partition_trouble(&self, partition: u32, trouble: Trouble, is_present: bool) {
        self.change_troubles(|Troubles { partitions, .. }| {
            if is_present {
                partitions.insert((partition, trouble));
            } else {
                partitions.remove(&(partition, trouble));
            }
        });
    }

    pub(super) fn set_lag(&self, partition: u32, messages: u64) {
        self.lag.get_or_create(&[("partition", partition)]).set(messages as i64);
    }

    /// The partition is no longer this worker's concern.
    pub(super) fn forget(&self, partition: u32) {
        self.lag.remove(&[("partition", partition)]);
        self.change_troubles(|troubles| troubles.partitions.retain(|&(number, _)| number != partition));
    }

    fn change_troubles(&self, change: impl FnOnce(&mut Troubles)) {
        let mut troubles = self.troubles();
        change(&mut troubles);
        self.healthy.set((troubles.worker.is_none() && troubles.partitions.is_empty()).into());
    }

    fn troubles(&self) -> MutexGuard<'_, Troubles> {
        self.troubles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn count_commit(&self, before: &Totals, after: &Totals) {
        self.commits.inc();
        for (counter, (_, _, total)) in self.totals.iter().zip(TOTALS) {
            counter.inc_by(total(after) - total(before));
        }
    }

    pub(super) fn own(&self) -> Owned<'_> {
        self.partitions.inc();
        Owned(self)
    }
}

impl Drop for Owned<'_> {
    fn drop(&mut self) {
        self.0.partitions.dec();
    }
}
