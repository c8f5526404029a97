//! Copies of what could not be matched. They share the store with the state, so they are capped.

use serde_json::json;

use super::connection::Connection;
use super::outgoing::Outgoing;
use super::reader::Delivery;
use crate::Record;

const MAX_COPY_BYTES: usize = 8 * 1024;

/// How many copies one commit writes at most, and how many a partition keeps when it is trimmed.
pub(super) const MAX_COPIES: usize = 100;

/// Some rows of one message that the settings or the rules forbid.
#[derive(Debug, Default)]
pub(super) struct RefusedRows {
    pub count: u64,
    /// Why the first was.
    pub reason: String,
    /// As many as a copy holds, as JSON samples.
    pub lines: Vec<u8>,
    is_full: bool,
}

impl RefusedRows {
    pub fn add(&mut self, record: Record<'_>, reason: impl FnOnce() -> String) {
        if self.count == 0 {
            self.reason = reason();
        }
        self.count += 1;
        if !self.is_full {
            let time = record.time_text().map_or(json!(record.time()), |text| json!(text));
            let line = json!({ "key": record.key(), "time": time, "value": record.value() }).to_string();
            self.is_full = self.lines.len() + line.len() >= MAX_COPY_BYTES;
            if !self.is_full {
                self.lines.extend(line.bytes().chain([b'\n']));
            }
        }
    }
}

/// The start of `content`, which comes from this message.
pub(super) fn copy(
    subject: String,
    (delivery, content): (&Delivery, &[u8]),
    reason: &str,
    max_payload: usize,
) -> Outgoing {
    let length = content.len().min(max_payload).min(MAX_COPY_BYTES);
    Outgoing::new(subject, content[..length].to_vec())
        .with("Shapestream-Reason", reason)
        .with("Shapestream-Subject", &delivery.subject)
        .with("Shapestream-Sequence", &delivery.sequence.to_string())
        .with("Shapestream-Size", &delivery.payload.len().to_string())
}

/// Removes all but a partition's newest copies, and says whether it could.
pub(super) async fn trim(connection: &Connection, partition: u32) -> bool {
    let names = &connection.names;
    let trimmed = connection.keep_newest(&names.store_stream(), &names.rejected(partition), MAX_COPIES).await;
    trimmed
        .inspect_err(|fault| tracing::warn!(partition, "old rejected messages stay for now: {fault}"))
        .is_ok()
}
