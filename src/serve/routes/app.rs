//! What the routes share.

use std::sync::Arc;

use tokio::sync::watch;

use super::inbox::Inbox;
use crate::serve::engine::Summary;
use crate::serve::health::{OutputHealth, SourceHealth};
use crate::serve::log::Log;
use crate::serve::metrics::Metrics;

pub(in crate::serve) struct App {
    pub inbox: Inbox,
    pub log: Arc<Log>,
    pub summary: watch::Receiver<Summary>,
    pub metrics: Arc<Metrics>,
    pub sources: Vec<Arc<SourceHealth>>,
    pub outputs: Vec<Arc<OutputHealth>>,
    /// Whether a subscriber gets explanations without asking.
    pub explain: bool,
}
