//! The messages that a worker writes beside its checkpoints.

use async_nats::HeaderMap;
use serde::{Deserialize, Serialize};

use super::names::Names;
use crate::KeyedMatch;

const TTL_HEADER: &str = "Nats-TTL";

/// The most characters of a reason or a subject that a header repeats.
const MAX_HEADER_CHARACTERS: usize = 300;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Outgoing {
    pub subject: String,
    pub headers: Vec<(String, String)>,
    #[serde(with = "serde_bytes")]
    pub payload: Vec<u8>,
}

impl Outgoing {
    pub fn new(subject: String, payload: Vec<u8>) -> Self {
        Self { subject, headers: Vec::new(), payload }
    }

    pub fn of_match(names: &Names, found: &KeyedMatch) -> Self {
        let subject = names.stored_matches(Some(found.pattern()), Some(found.key().unwrap_or("")));
        Self::new(subject, serde_json::to_vec(found).expect("a match always encodes"))
    }

    /// Has the server remove the message after a while.
    pub fn kept_for(self, seconds: u64) -> Self {
        self.with(TTL_HEADER, &seconds.to_string())
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        // Some servers look for their own headers inside the values of others.
        self.headers.push((name.to_owned(), one_line(value).replace("Nats-", "nats-")));
        self
    }

    pub fn header_map(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (name, value) in &self.headers {
            headers.insert(name.as_str(), value.as_str());
        }
        headers
    }

    pub fn size(&self) -> usize {
        self.subject.len() + self.payload.len()
    }
}

/// Text that may come from a publisher, made safe for a header or a log line.
pub(super) fn one_line(text: &str) -> String {
    let printable = |character: char| if character.is_control() { ' ' } else { character };
    text.chars().take(MAX_HEADER_CHARACTERS).map(printable).collect()
}
