//! What the routes share.

use std::sync::Arc;

use tokio::sync::{Mutex, Semaphore, watch};

use super::inbox::Inbox;
use crate::feed::Options;
use crate::serve::engine::Summary;
use crate::serve::health::{OutputHealth, SourceHealth};
use crate::serve::log::Log;
use crate::serve::metrics::Metrics;
use crate::serve::preview::Previewer;
use crate::serve::queue::Queue;

pub(in crate::serve) struct App {
    pub inbox: Inbox,
    pub log: Arc<Log>,
    pub summary: watch::Receiver<Summary>,
    pub metrics: Arc<Metrics>,
    pub sources: Vec<Arc<SourceHealth>>,
    pub outputs: Vec<Arc<OutputHealth>>,
    /// Whether a subscriber gets explanations without asking.
    pub explain: bool,
    pub queue: Queue,
    pub input: Options,
    pub edits_rules: bool,
    pub is_durable: bool,
    pub previewer: Previewer,
    /// Held while a rule is built or previewed, with a few places to wait for it.
    pub turn: Arc<Mutex<()>>,
    pub waiting_room: Semaphore,
}
