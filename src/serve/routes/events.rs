//! `GET /matches`: server-sent events.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, Uri};
use axum::response::IntoResponse;
use futures_util::StreamExt;
use futures_util::stream::{iter, unfold};
use tokio::time::timeout;

use super::app::App;
use super::query::parameters;
use super::subscription::{HEARTBEAT, Subscription};
use crate::http::Refusal;
use crate::serve::log::Page;
use crate::serve::selection::{Selection, json};

pub(super) async fn get(
    State(app): State<Arc<App>>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Refusal> {
    let subscription = Subscription::open(&app, parameters(&uri)?, &headers)?;
    // An id with no data is no event, but a browser that reconnects resumes from it.
    let opening = subscription.starts_unnamed.then(|| Ok(format!("id: {}\n\n", subscription.place())));
    // A page goes out as one chunk, where axum's `Sse` would frame each event by itself.
    let chunks = unfold(subscription, async |mut subscription: Subscription| {
        let text = match timeout(HEARTBEAT, subscription.next()).await {
            Ok(page) => events(page?, &subscription.selection),
            Err(_) => format!(":\nid: {}\n\n", subscription.place()),
        };
        Some((Ok::<_, Infallible>(text), subscription))
    });
    // The second header stops nginx from holding events back.
    Ok((
        [("content-type", "text/event-stream"), ("x-accel-buffering", "no")],
        Body::from_stream(iter(opening).chain(chunks)),
    ))
}

fn events(page: Page, selection: &Selection) -> String {
    match page {
        // The id moves a browser past the gap, so that it is told once.
        Page::Gap(gap) => format!("event: gap\nid: {}\ndata: {}\n\n", gap.next - 1, json(&gap)),
        Page::Entries(entries) => entries
            .iter()
            .map(|entry| format!("id: {}\ndata: {}\n\n", entry.id, json(&selection.view(&entry.found))))
            .collect(),
    }
}
