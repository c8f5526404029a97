//! What the daemon counts. The only labels are the names of configured sources and outputs.

use std::fmt::Display;
use std::sync::Arc;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::http::{MatcherMetrics, registered};

type ByName<M> = Family<[(&'static str, String); 1], M>;

#[derive(Debug)]
pub(super) struct Metrics {
    pub matcher: MatcherMetrics,
    pub commit_seconds: Histogram,
    pub subscribers: Gauge,
    pub subscriber_gaps: Counter,
    pub reloads: Counter,
    pub failed_reloads: Counter,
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
            source_records: registered(registry, "source_records", "Records taken from the source"),
            source_refused: registered(registry, "source_refused", "Requests, messages and records refused"),
            source_losses: registered(registry, "source_losses", "Times that samples may have been lost"),
            source_connected: registered(registry, "source_connected", "1 while the source can deliver"),
            output_delivered: registered(registry, "output_delivered", "Matches that the receiver took"),
            output_retries: registered(registry, "output_retries", "Failed attempts to deliver"),
            output_dropped: registered(registry, "output_dropped", "Matches given up on"),
        }
    }

    pub fn source(&self, name: &str) -> Arc<SourceMetrics> {
        let label = [("source", name.to_owned())];
        Arc::new(SourceMetrics {
            name: name.into(),
            records: self.source_records.get_or_create_owned(&label),
            refused: self.source_refused.get_or_create_owned(&label),
            losses: self.source_losses.get_or_create_owned(&label),
            connected: self.source_connected.get_or_create_owned(&label),
        })
    }

    pub fn output(&self, name: &str) -> OutputMetrics {
        let label = [("output", name.to_owned())];
        OutputMetrics {
            delivered: self.output_delivered.get_or_create_owned(&label),
            retries: self.output_retries.get_or_create_owned(&label),
            dropped: self.output_dropped.get_or_create_owned(&label),
        }
    }
}

#[derive(Debug)]
pub(super) struct SourceMetrics {
    pub name: String,
    pub records: Counter,
    pub refused: Counter,
    pub losses: Counter,
    pub connected: Gauge,
}

impl SourceMetrics {
    /// Counts bad input. The log gets ever fewer of the reasons, so that a bad feed cannot flood it.
    pub fn refuse(&self, reason: &dyn Display) {
        let refused = self.refused.inc() + 1;
        if refused <= 16 || refused.is_power_of_two() {
            tracing::warn!(source = self.name, reason = reason.to_string(), refused, "input refused");
        }
    }
}

#[derive(Debug)]
pub(super) struct OutputMetrics {
    pub delivered: Counter,
    pub retries: Counter,
    pub dropped: Counter,
}
