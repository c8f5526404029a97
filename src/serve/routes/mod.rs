//! The daemon's HTTP routes.

mod app;
mod events;
mod history;
mod inbox;
mod query;
mod rules;
mod samples;
mod socket;
mod status;
mod subscription;

use std::sync::Arc;

use axum::Router;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};
use axum::routing::{get, post};
use prometheus_client::registry::Registry;

pub(super) use self::app::App;
pub(super) use self::inbox::Inbox;
use crate::http::{Refusal, operations};

const PAGE_POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
    img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const OPENAPI: &str = include_str!("../../../docs/openapi.json");

pub(super) fn router(app: App, registry: Registry) -> Router {
    let stop = app.inbox.stop_token();
    let health = move || if stop.is_cancelled() { Err("stopping".to_owned()) } else { Ok(()) };
    Router::new()
        .route("/", get(page))
        .route("/samples", post(samples::post))
        .route("/matches", get(events::get))
        .route("/ws", get(socket::get))
        .route("/status", get(status::get))
        .route("/keys", get(history::keys))
        .route("/history", get(history::rows))
        .route("/rules", get(rules::list))
        .route("/rules/{name}", get(rules::get).put(rules::put).delete(rules::delete))
        .route("/preview", post(rules::preview))
        .route("/shapes", get(rules::shapes))
        .route("/openapi.json", get(async || ([(header::CONTENT_TYPE, "application/json")], OPENAPI)))
        .with_state(Arc::new(app))
        .merge(operations(registry, health))
        .fallback(async || {
            let routes =
                "POST /samples, or GET /, /matches, /ws, /status, /metrics, /healthz or /openapi.json";
            Refusal::new(StatusCode::NOT_FOUND, format!("no such route; try {routes}"))
        })
}

async fn page() -> impl IntoResponse {
    ([(header::CONTENT_SECURITY_POLICY, PAGE_POLICY)], Html(super::page::HTML))
}
