//! What `/matches` and `/ws` have in common.

use std::sync::Arc;
use std::time::Duration;

use axum::http::HeaderMap;

use super::app::App;
use super::query::{parse, unknown_parameter};
use crate::http::Refusal;
use crate::serve::log::{Cursor, Page};
use crate::serve::metrics::Metrics;
use crate::serve::selection::Selection;

/// How often a quiet subscription is written to, which keeps proxies open and finds dead peers.
pub(super) const HEARTBEAT: Duration = Duration::from_secs(15);

pub(super) struct Subscription {
    pub selection: Selection,
    /// Whether it follows from a place that the subscriber did not name, and so could not return to.
    pub starts_unnamed: bool,
    cursor: Cursor,
    metrics: Arc<Metrics>,
}

impl Subscription {
    pub fn open(
        app: &App,
        parameters: impl IntoIterator<Item = (String, String)>,
        headers: &HeaderMap,
    ) -> Result<Self, Refusal> {
        let mut selection = Selection { explain: app.explain, ..Selection::default() };
        let (mut after, mut follow) = (None, true);
        for (name, value) in parameters {
            match name.as_str() {
                "pattern" => selection.patterns.push(value),
                "key" => selection.keys.push(value),
                "after" => after = Some(parse(&name, &value, "a match's id, or 0")?),
                "follow" => follow = parse(&name, &value, "true or false")?,
                "explain" => selection.explain = parse(&name, &value, "true or false")?,
                _ => return Err(unknown_parameter(&name, "pattern, key, after, follow or explain")),
            }
        }
        // The header wins: a browser reconnects to the same URL, with its old `after`.
        if let Some(id) = headers.get("last-event-id").filter(|id| !id.is_empty()) {
            after = Some(parse("Last-Event-ID", &String::from_utf8_lossy(id.as_bytes()), "a match's id")?);
        }
        let starts_unnamed = after.is_none() && follow;
        let newest = app.log.last_id();
        let after = after.unwrap_or_else(|| if follow { newest } else { newest.min(app.log.first_id() - 1) });
        app.metrics.subscribers.inc();
        Ok(Self {
            selection,
            starts_unnamed,
            cursor: app.log.cursor(after, follow),
            metrics: Arc::clone(&app.metrics),
        })
    }

    /// The id of the last match that it has been given or has passed over.
    pub fn place(&self) -> u64 {
        self.cursor.last_read()
    }

    /// Cancelling it loses nothing.
    pub async fn next(&mut self) -> Option<Page> {
        let page = self.cursor.next(|found| self.selection.wants(found)).await?;
        if matches!(page, Page::Gap(_)) {
            self.metrics.subscriber_gaps.inc();
        }
        Some(page)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.metrics.subscribers.dec();
    }
}
