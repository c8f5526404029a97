//! `GET /status`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde_json::{Value, json};

use super::App;
use crate::Rule;
use crate::serve::metrics::SourceMetrics;

/// Enough of a pattern's samples to draw it.
const MAX_SAMPLES: usize = 512;

pub(super) async fn get(State(app): State<Arc<App>>) -> Json<Value> {
    let summary = app.summary.borrow().clone();
    Json(json!({
        "rules": summary.rules.iter().map(describe_rule).collect::<Value>(),
        "keys": summary.counts.keys(),
        "samples": summary.counts.samples(),
        "matches": summary.counts.matches(),
        "last_id": app.log.last_id(),
        "sources": app.sources.iter().map(|source| describe_source(source)).collect::<Value>(),
    }))
}

fn describe_rule(rule: &Rule) -> Value {
    let pattern = &rule.patterns()[0];
    let thinned = pattern.samples().iter().step_by(pattern.len().div_ceil(MAX_SAMPLES));
    let mut described = json!({
        "name": rule.name(),
        "max_distance": rule.max_distance(),
        "tree": pattern.tree(),
        "length": pattern.len(),
        "samples": thinned.copied().collect::<Value>(),
    });
    if !rule.swings().is_empty() {
        described["swings"] = rule.swings().iter().map(ToString::to_string).collect();
    }
    if let Some(like) = &rule.like {
        described["examples"] = like.examples.iter().map(Vec::len).collect();
        described["min_fit"] = like.min_fit().into();
        described["stretch"] = like.stretch.into();
    }
    if rule.despikes() {
        described["despike"] = true.into();
    }
    described
}

fn describe_source(source: &SourceMetrics) -> Value {
    json!({
        "name": source.name,
        "samples": source.records.get(),
        "connected": source.connected.get() > 0,
        "refused": source.refused.get(),
        "losses": source.losses.get(),
    })
}
