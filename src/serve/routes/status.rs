//! `GET /status`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde_json::{Value, json};

use super::app::App;
use crate::Rule;
use crate::serve::health::{OutputHealth, SourceHealth, Trouble};

/// Enough of a pattern's samples to draw it.
const MAX_SAMPLES: usize = 512;

pub(super) async fn get(State(app): State<Arc<App>>) -> Json<Value> {
    let summary = app.summary.borrow().clone();
    let silent_key = |(seconds, key): &(u32, Arc<str>)| json!({ "key": &**key, "seconds": seconds, "reason": format!("no record for {seconds}s") });
    Json(json!({
        "rules": summary.rules.iter().map(describe_rule).collect::<Value>(),
        "rules_revision": summary.rules_revision,
        "keys": summary.counts.keys(),
        "samples": summary.counts.samples(),
        "matches": summary.counts.matches(),
        "last_id": app.log.last_id(),
        "sources": app.sources.iter().map(|source| describe_source(source)).collect::<Value>(),
        "outputs": app.outputs.iter().map(|output| describe_output(output, app.log.last_id())).collect::<Value>(),
        "silent_keys": { "count": summary.silent_keys.count, "latest": summary.silent_keys.latest.iter().map(silent_key).collect::<Value>() },
    }))
}

pub(super) fn describe_rule(rule: &Rule) -> Value {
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

fn describe_source(source: &SourceHealth) -> Value {
    let (state, reason) = state_of(&source.trouble);
    json!({
        "name": source.name,
        "samples": source.records.get(),
        "connected": source.connected.get() > 0,
        "refused": source.refused.get(),
        "losses": source.losses.get(),
        "replays": source.replays.get(),
        "state": state,
        "reason": reason,
    })
}

fn describe_output(output: &OutputHealth, last_id: u64) -> Value {
    let (state, reason) = state_of(&output.trouble);
    json!({
        "name": output.name,
        "delivered": output.delivered.get(),
        "dropped": output.dropped.get(),
        "held_back": output.held_back.get(),
        "behind": output.review(last_id),
        "state": state,
        "reason": reason,
    })
}

fn state_of(trouble: &Trouble) -> (&'static str, Option<String>) {
    trouble.get().map_or(("ok", None), |(kind, reason)| (kind, Some(reason)))
}
