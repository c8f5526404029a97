//! `/healthz` and `/metrics`.

use std::sync::Arc;

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use axum::routing::get;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::{Metric, Registry};

use crate::KeyedCounts;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

const PLAIN_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// An empty registry whose names start with `shapestream_`.
pub(crate) fn registry() -> Registry {
    Registry::with_prefix("shapestream")
}

/// A new metric, registered. A counter's name gets `_total` added.
pub(crate) fn registered<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}

/// The routes `/metrics` and `/healthz`. The latter answers 503 with the reason that `health` gives.
pub(crate) fn operations(
    registry: Registry,
    health: impl Fn() -> Result<(), String> + Clone + Send + Sync + 'static,
) -> Router {
    let registry = Arc::new(registry);
    let metrics = async move |headers: HeaderMap| {
        let mut text = String::new();
        encode(&mut text, &registry).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
        let accepted = headers.get(header::ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or("");
        let (kind, text) = if accepted.contains("openmetrics") {
            (OPEN_METRICS, text)
        } else {
            (PLAIN_TEXT, as_plain_text(&text))
        };
        Ok::<_, StatusCode>(([(header::CONTENT_TYPE, kind)], text))
    };
    let healthz = async move || match health() {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(reason) => (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n")),
    };
    Router::new().route("/metrics", get(metrics)).route("/healthz", get(healthz))
}

/// Prometheus's own format describes a counter under its whole name, where OpenMetrics leaves `_total` out.
fn as_plain_text(open_metrics: &str) -> String {
    let counter = |line| str::strip_prefix(line, "# TYPE ")?.strip_suffix(" counter");
    let counters: Vec<&str> = open_metrics.lines().filter_map(counter).collect();
    let plain = |line: &str| match Vec::from_iter(line.splitn(4, ' '))[..] {
        ["#", kind, name, rest] if counters.contains(&name) => format!("# {kind} {name}_total {rest}\n"),
        _ => format!("{line}\n"),
    };
    open_metrics.lines().map(plain).collect()
}

type Count = fn(&KeyedCounts) -> u64;

const COUNTERS: [(&str, &str, Count); 9] = [
    ("records", "Records given to the matcher", KeyedCounts::records),
    ("samples", "Samples that entered a window or a bar", KeyedCounts::samples),
    ("missing", "Records without a value", KeyedCounts::missing),
    ("repeats", "Samples skipped as repeats", KeyedCounts::repeats),
    ("late", "Records whose time stepped back", KeyedCounts::late),
    ("stray_times", "Times so far ahead that a key went on without them", KeyedCounts::strays),
    ("gaps", "Gaps in time that broke a window", KeyedCounts::gaps),
    ("evicted_keys", "Keys forgotten as idle or over the limit", KeyedCounts::evicted),
    ("matches", "Matches found", KeyedCounts::matches),
];

/// The counts of a process's matchers, summed.
#[derive(Clone, Debug)]
pub(crate) struct MatcherMetrics {
    counters: [Counter; COUNTERS.len()],
    keys: Gauge,
}

impl MatcherMetrics {
    pub fn register(registry: &mut Registry) -> Self {
        Self {
            counters: COUNTERS.map(|(name, help, _)| registered(registry, name, help)),
            keys: registered(registry, "keys", "Keys held"),
        }
    }

    /// Adds what one matcher has done between two readings of its counts.
    pub fn advance(&self, before: &KeyedCounts, after: &KeyedCounts) {
        for (counter, (_, _, count)) in self.counters.iter().zip(COUNTERS) {
            counter.inc_by(count(after).saturating_sub(count(before)));
        }
        self.add_keys(after.keys() as i64 - before.keys() as i64);
    }

    /// Counts the keys of a matcher that was restored or, with a negative number, dropped.
    pub fn add_keys(&self, keys: i64) {
        self.keys.inc_by(keys);
    }
}
