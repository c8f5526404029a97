//! Sends a made-up match through an output, by the way that a real one takes.

use std::sync::Arc;
use std::time::Duration;

use super::config::Config;
use super::log::Log;
use super::metrics::Metrics;
use super::outputs::{Outbox, Output, made_up_match};
use super::queue::Queue;
use super::selection::Selection;
use super::store::Positions;
use crate::http;

/// Makes one attempt, whatever the output's filters say. The match has the id 1.
pub(crate) async fn send_test_alert(output: &Output, config: &Config) -> Result<(), String> {
    let (log, health) =
        (Arc::new(Log::new(1, Vec::new())), Metrics::register(&mut http::registry()).output(&output.name()));
    let selection = Selection {
        explain: output.selection(config.matcher.settings.explain).explain,
        ..Selection::default()
    };
    // With no engine behind the queue, no position is stored.
    let (queue, _) = Queue::new();
    let outbox = Outbox::open(Arc::clone(&health), selection, None, &log, &Positions::new(), queue).await;
    log.append([made_up_match()].into_iter());
    log.publish();
    log.close();
    let troubled = async {
        while health.trouble.get().is_none() {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::select! {
        () = output.prepare(outbox)? => {}
        () = troubled => {}
    }
    health.trouble.get().map_or(Ok(()), |(_, reason)| Err(reason))
}
