//! `GET /keys` and `GET /history`.

use std::ops::Range;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use serde::Serialize;
use serde_json::{Value, json};

use super::app::App;
use super::query::{parameters, parse, unknown_parameter};
use crate::KeyedMatch;
use crate::http::Refusal;
use crate::serve::history::Trace;

const MOST_KEYS: usize = 10_000;
const MOST_ROWS: u64 = 250_000;
const MOST_MATCHES: usize = 2000;

pub(super) async fn keys(State(app): State<Arc<App>>, uri: Uri) -> Result<Json<Value>, Refusal> {
    let (mut contains, mut limit) = (String::new(), 1000);
    for (name, value) in parameters(&uri)? {
        match name.as_str() {
            "contains" => contains = value.to_lowercase(),
            "limit" => limit = parse::<usize>(&name, &value, "a number")?.min(MOST_KEYS),
            _ => return Err(unknown_parameter(&name, "contains or limit")),
        }
    }
    let history = &app.previewer.history;
    let (count, keys) =
        history.keys(|key| contains.is_empty() || key.to_lowercase().contains(&contains), limit);
    let describe = |key: &Arc<str>| {
        let (Range { start, end }, last) = history.glance(key)?;
        Some(json!({ "key": &**key, "start": start, "end": end, "last": last.value(history.value_type) }))
    };
    Ok(Json(json!({ "count": count, "keys": keys.iter().filter_map(describe).collect::<Value>() })))
}

#[derive(Serialize)]
pub(super) struct Rows {
    /// The first position that is still held.
    first: u64,
    start: u64,
    end: u64,
    values: Vec<Option<crate::Value>>,
    /// In milliseconds.
    times: Vec<i64>,
    own_times: bool,
    matches: Vec<Value>,
    last_id: u64,
}

pub(super) async fn rows(State(app): State<Arc<App>>, uri: Uri) -> Result<Json<Rows>, Refusal> {
    let (mut key, mut from, mut to, mut after) = (String::new(), 0, u64::MAX, 0);
    for (name, value) in parameters(&uri)? {
        match name.as_str() {
            "key" => key = value,
            "from" => from = parse(&name, &value, "a position")?,
            "to" => to = parse(&name, &value, "a position")?,
            "after" => after = parse(&name, &value, "a match's id, or 0")?,
            _ => return Err(unknown_parameter(&name, "key, from, to or after")),
        }
    }
    let (history, last_id) = (&app.previewer.history, app.log.last_id());
    let missing = || {
        Refusal::new(
            StatusCode::NOT_FOUND,
            "there is no history of this key; GET /keys lists those that have one",
        )
    };
    let trace = history.of(&key).ok_or_else(missing)?;
    let held = trace.positions();
    let end = to.clamp(held.start, held.end);
    let start = from.max(end.saturating_sub(MOST_ROWS)).clamp(held.start, end);
    let rules = Arc::clone(&app.summary.borrow().rules);
    let entries = app.log.latest(after..last_id, MOST_MATCHES, |found| found.key().unwrap_or("") == key);
    let matches = entries.iter().filter_map(|entry| {
        let has_bars = rules.iter().any(|rule| rule.name() == entry.found.pattern() && rule.bars().is_some());
        let rows = if has_bars { rows_by_time(&app, &entry.found, &trace)? } else { entry.found.start()..entry.found.end() };
        (rows.end > held.start).then(|| json!({ "id": entry.id, "pattern": entry.found.pattern(), "start": rows.start, "end": rows.end }))
    });
    Ok(Json(Rows {
        first: held.start,
        start,
        end,
        values: (start..end).map(|position| trace.row(position).value(history.value_type)).collect(),
        times: (start..end).map(|position| trace.row(position).time.div_euclid(1_000_000)).collect(),
        own_times: trace.has_times,
        matches: matches.collect(),
        last_id,
    }))
}

/// The positions of a match on bars count bars, so its times must place it.
fn rows_by_time(app: &App, found: &KeyedMatch, trace: &Trace) -> Option<Range<u64>> {
    let time = |text: Option<&str>| app.input.parse_time(text?);
    Some(
        trace.position_at(time(found.start_time())?)
            ..trace.position_at(time(found.end_time())?.saturating_add(1)),
    )
}
