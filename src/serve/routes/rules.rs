//! `/rules`, `/shapes` and `/preview`.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::{Body, to_bytes};
use axum::extract::{Path, State};
use axum::http::{StatusCode, Uri};
use serde_json::{Value, json};
use tokio::time::timeout;

use super::app::App;
use super::query::{bad_request, parameters, parse, unknown_parameter};
use super::status::describe_rule;
use crate::http::Refusal;
use crate::serve::queue::{Accepted, Work};
use crate::serve::saved_rules::{MOST_BYTES, RuleSet, SavedRule};
use crate::{Rule, Shape};

const MOST_NEAREST: usize = 200;

/// How long a request waits for the one before it, and for its own body.
const PATIENCE: Duration = Duration::from_secs(10);

fn describe(rules: &RuleSet, rule: &Rule) -> Value {
    let mut described = describe_rule(rule);
    let saved = rules.saved.get(rule.name()).filter(|_| !rules.is_configured(rule.name()));
    described["origin"] = if saved.is_some() { "saved" } else { "configuration" }.into();
    if let Some(saved) = saved {
        (described["fields"], described["toml"]) = (json!(*saved.fields), json!(*saved.toml));
    }
    described
}

pub(super) async fn list(State(app): State<Arc<App>>) -> Json<Value> {
    let summary = app.summary.borrow().clone();
    let rules: Value = summary.rules.iter().map(|rule| describe(&summary.rule_set, rule)).collect();
    Json(json!({ "editable": app.edits_rules, "durable": app.is_durable, "rules": rules }))
}

pub(super) async fn get(
    State(app): State<Arc<App>>,
    Path(name): Path<String>,
) -> Result<Json<Value>, Refusal> {
    let summary = app.summary.borrow().clone();
    let rule = summary.rules.iter().find(|rule| rule.name() == name);
    let rule = rule
        .ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "there is no such rule; GET /rules lists them"))?;
    Ok(Json(describe(&summary.rule_set, rule)))
}

pub(super) async fn put(
    State(app): State<Arc<App>>,
    Path(name): Path<String>,
    body: Body,
) -> Result<(StatusCode, Json<Value>), Refusal> {
    let body = read(body).await?;
    ensure_editable(&app)?;
    let saved = in_turn(&app, move |app| {
        let saved = SavedRule::from_request(&name, &body).map_err(bad_request)?;
        app.previewer.objection_to(&saved.rule).map_or(Ok(saved), |reason| Err(unsuitable(reason)))
    });
    let saved = saved.await?;
    let (rule, name) = (saved.rule.clone(), saved.rule.name().to_owned());
    let own = RuleSet { saved: [(name.clone(), saved.clone())].into(), ..RuleSet::default() };
    let is_new = app.queue.commit(Work::SaveRule(name, Some(Box::new(saved)))).await? == Accepted::Now;
    Ok((if is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(describe(&own, &rule))))
}

pub(super) async fn delete(
    State(app): State<Arc<App>>,
    Path(name): Path<String>,
) -> Result<StatusCode, Refusal> {
    ensure_editable(&app)?;
    app.queue.commit(Work::SaveRule(name, None)).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn preview(
    State(app): State<Arc<App>>,
    uri: Uri,
    body: Body,
) -> Result<Json<Value>, Refusal> {
    let body = read(body).await?;
    let (mut top, mut first, mut name) = (10, None, "preview".to_owned());
    for (parameter, value) in parameters(&uri)? {
        match parameter.as_str() {
            "top" => top = parse::<usize>(&parameter, &value, "a number")?,
            "first" => first = Some(value),
            "name" => name = value,
            _ => return Err(unknown_parameter(&parameter, "top, first or name")),
        }
    }
    if top > MOST_NEAREST {
        return Err(bad_request(format!("top is {top}; give from 0 to {MOST_NEAREST}")));
    }
    let search = move |app: &App| {
        let saved = SavedRule::from_request(&name, &body).map_err(bad_request)?;
        let mut answer = match top {
            0 => json!({}),
            _ => app.previewer.run(&saved.rule, top, first.as_deref()).map_err(unsuitable)?,
        };
        answer["toml"] = json!(*saved.toml);
        Ok(Json(answer))
    };
    in_turn(&app, search).await
}

pub(super) async fn shapes() -> Json<Value> {
    let describe = |shape: &Shape| {
        let (swings, definition) = (shape.swing_form().ok()?.variants.remove(0), shape.swing_definition()?);
        Some(json!({ "name": shape.to_string(), "definition": definition, "swings": swings.samples() }))
    };
    Json(json!({ "shapes": Shape::ALL.iter().filter_map(describe).collect::<Value>() }))
}

fn unsuitable(reason: String) -> Refusal {
    Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, reason)
}

fn ensure_editable(app: &App) -> Result<(), Refusal> {
    let refusal = || {
        Refusal::new(
            StatusCode::FORBIDDEN,
            "this daemon's rules cannot be changed; start it with --edit-rules",
        )
    };
    app.edits_rules.then_some(()).ok_or_else(refusal)
}

async fn read(body: Body) -> Result<bytes::Bytes, Refusal> {
    let read = timeout(PATIENCE, to_bytes(body, MOST_BYTES)).await;
    let read = read
        .map_err(|_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly; send it again"))?;
    read.map_err(|_| {
        Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("a rule may have {MOST_BYTES} bytes; shorten its examples"),
        )
    })
}

/// Heavy work goes one at a time, on a thread of its own, so it takes one core at most.
async fn in_turn<T: Send + 'static>(
    app: &Arc<App>,
    work: impl FnOnce(&App) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let busy =
        || Refusal::new(StatusCode::TOO_MANY_REQUESTS, "other previews are waiting; try again in a moment");
    let _place = app.waiting_room.try_acquire().map_err(|_| busy())?;
    let turn = timeout(PATIENCE, Arc::clone(&app.turn).lock_owned()).await.map_err(|_| busy())?;
    let app = Arc::clone(app);
    let done = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work(&app)
    });
    done.await.map_err(|error| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, error))?
}
