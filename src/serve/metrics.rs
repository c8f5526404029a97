//! What the daemon counts. The only labels are the names of configured sources and outputs, and a few
//! fixed reasons.

use std::sync::Arc;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::health::{OUTPUT_TROUBLES, OutputHealth, SOURCE_TROUBLES, SourceHealth, Trouble};
use crate::http::{MatcherMetrics, registered};

type Label = (&'static str, String);
type ByName<M> = Family<[Label; 1], M>;
type ByReason = Family<[Label; 2], Gauge>;

#[derive(Debug)]
pub(super) struct Metrics {
    pub matcher: MatcherMetrics,
    pub commit_seconds: Histogram,
    pub subscribers: Gauge,
    pub subscriber_gaps: Counter,
    pub reloads: Counter,
    pub failed_reloads: Counter,
    pub silent_keys: Gauge,
    source_trouble: ByReason,
    source_replays: ByName<Counter>,
    output_trouble: ByReason,
    output_held_back: ByName<Counter>,
    output_behind: ByName<Gauge>,
    source_records: ByName<Counter>,
    source_refused: ByName<Counter>,
    source_losses: ByName<Counter>,
    source_connected: ByName<Gauge>,
    output_delivered: ByName<Counter>,
    output_retries: ByName<Counter>,
    output_dropped: ByName<Counter>,
}

impl Metrics {
    pub fn register(registry: &mut Registry) -> Self {
        let commit_seconds = Histogram::new(exponential_buckets(0.000_25, 2.0, 14));
        registry.register("commit_seconds", "Time taken by commits to the disk", commit_seconds.clone());
        Self {
            matcher: MatcherMetrics::register(registry),
            commit_seconds,
            subscribers: registered(registry, "subscribers", "Open subscriptions"),
            subscriber_gaps: registered(registry, "subscriber_gaps", "Gap events sent to subscribers"),
            reloads: registered(registry, "reloads", "Reloads that replaced the rules"),
            failed_reloads: registered(registry, "failed_reloads", "Reloads that kept the old rules"),
            silent_keys: registered(registry, "silent_keys", "Keys that have stopped"),
            source_trouble: registered(
                registry,
                "source_trouble",
                "1 while the source gives no samples for this reason",
            ),
            source_replays: registered(registry, "source_replays", "Records dropped for having come before"),
            output_trouble: registered(
                registry,
                "output_trouble",
                "1 while the output cannot deliver for this reason",
            ),
            output_held_back: registered(registry, "output_held_back", "Matches that a cooldown held back"),
            output_behind: registered(
                registry,
                "output_behind",
                "Matches that the output has yet to get past",
            ),
            source_records: registered(registry, "source_records", "Records taken from the source"),
            source_refused: registered(registry, "source_refused", "Requests, messages and records refused"),
            source_losses: registered(registry, "source_losses", "Times that samples may have been lost"),
            source_connected: registered(registry, "source_connected", "1 while the source can deliver"),
            output_delivered: registered(registry, "output_delivered", "Matches that the receiver took"),
            output_retries: registered(registry, "output_retries", "Failed attempts to deliver"),
            output_dropped: registered(registry, "output_dropped", "Matches given up on"),
        }
    }

    pub fn source(&self, name: &str) -> Arc<SourceHealth> {
        let label = [("source", name.to_owned())];
        Arc::new(SourceHealth {
            name: name.into(),
            records: self.source_records.get_or_create_owned(&label),
            refused: self.source_refused.get_or_create_owned(&label),
            replays: self.source_replays.get_or_create_owned(&label),
            losses: self.source_losses.get_or_create_owned(&label),
            connected: self.source_connected.get_or_create_owned(&label),
            trouble: trouble(&self.source_trouble, &label, &SOURCE_TROUBLES),
            hidden: Default::default(),
            activity: Default::default(),
        })
    }

    pub fn output(&self, name: &str) -> Arc<OutputHealth> {
        let label = [("output", name.to_owned())];
        Arc::new(OutputHealth {
            name: name.into(),
            delivered: self.output_delivered.get_or_create_owned(&label),
            retries: self.output_retries.get_or_create_owned(&label),
            dropped: self.output_dropped.get_or_create_owned(&label),
            held_back: self.output_held_back.get_or_create_owned(&label),
            behind: self.output_behind.get_or_create_owned(&label),
            trouble: trouble(&self.output_trouble, &label, &OUTPUT_TROUBLES),
            settled: Default::default(),
        })
    }
}

fn trouble(family: &ByReason, [name]: &[Label; 1], kinds: &[&'static str]) -> Trouble {
    let gauge =
        |&kind: &&'static str| (kind, family.get_or_create_owned(&[name.clone(), ("reason", kind.into())]));
    Trouble::new(kinds.iter().map(gauge).collect())
}
