//! The daemon's HTTP routes.

mod events;
mod samples;
mod socket;
mod status;
mod subscription;

use std::sync::Arc;

use axum::Router;
use axum::extract::Query;
use axum::http::{StatusCode, Uri, header};
use axum::response::{Html, IntoResponse};
use axum::routing::{get, post};
use prometheus_client::registry::Registry;
use tokio::sync::watch;

pub(super) use self::samples::Inbox;
use super::engine::Summary;
use super::log::Log;
use super::metrics::{Metrics, SourceMetrics};
use crate::http::{Refusal, operations};

const PAGE_POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
    img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// What the routes share.
pub(super) struct App {
    pub inbox: Inbox,
    pub log: Arc<Log>,
    pub summary: watch::Receiver<Summary>,
    pub metrics: Arc<Metrics>,
    pub sources: Vec<Arc<SourceMetrics>>,
    /// Whether a subscriber gets explanations without asking.
    pub explain: bool,
}

pub(super) fn router(app: App, registry: Registry) -> Router {
    let stop = app.inbox.stop_token();
    let health = move || if stop.is_cancelled() { Err("stopping".to_owned()) } else { Ok(()) };
    Router::new()
        .route("/", get(page))
        .route("/samples", post(samples::post))
        .route("/matches", get(events::get))
        .route("/ws", get(socket::get))
        .route("/status", get(status::get))
        .with_state(Arc::new(app))
        .merge(operations(registry, health))
        .fallback(async || {
            let routes = "POST /samples, or GET /, /matches, /ws, /status, /metrics or /healthz";
            Refusal::new(StatusCode::NOT_FOUND, format!("no such route; try {routes}"))
        })
}

async fn page() -> impl IntoResponse {
    ([(header::CONTENT_SECURITY_POLICY, PAGE_POLICY)], Html(include_str!("../page/live.html")))
}

fn bad_request(message: impl ToString) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, message)
}

/// The query's names and values, less the token, which is the guard's.
fn parameters(uri: &Uri) -> Result<impl Iterator<Item = (String, String)>, Refusal> {
    let Query(pairs) = Query::<Vec<(String, String)>>::try_from_uri(uri).map_err(bad_request)?;
    Ok(pairs.into_iter().filter(|(name, _)| name != "access_token"))
}

fn unknown_parameter(name: &str, known: &str) -> Refusal {
    bad_request(format!("there is no parameter {name:?}; use {known}"))
}
