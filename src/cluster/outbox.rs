//! The matches and rejected messages that wait for the next commit.

use std::mem;

use super::names::Names;
use super::outgoing::Outgoing;
use super::reader::Delivery;
use super::rejected::{self, MAX_COPIES};
use crate::{KeyedMatch, Rule};

/// Commit before matching any more once the outbox holds this much.
const FULL_BYTES: usize = 2 * 1024 * 1024;

/// The most output of one slice of rows, were every rule to match at every row.
const SLICE_BYTES: usize = 8 * 1024 * 1024;

/// A match without its explanation, roughly.
const MATCH_BYTES: usize = 256;

/// The most JSON that one sample of an explained match takes: its value and its offset.
pub(super) const EXPLAINED_SAMPLE_BYTES: usize = 32;

#[derive(Debug)]
pub(super) struct Outbox {
    names: Names,
    pub keep_seconds: u64,
    max_payload: usize,
    contents: Contents,
    /// Matches that have lost their explanation.
    shortened: u64,
}

#[derive(Debug, Default)]
pub(super) struct Contents {
    pub messages: Vec<Outgoing>,
    pub matches: u64,
    /// Of rejected messages.
    pub copies: usize,
    bytes: usize,
}

/// How many rows may be matched between two looks at the outbox.
pub(super) fn slice_rows(rules: &[Rule], explain: bool) -> usize {
    let explanation = |rule: &Rule| if explain { rule.points() * EXPLAINED_SAMPLE_BYTES } else { 0 };
    let row_bytes: usize = rules.iter().map(|rule| MATCH_BYTES + explanation(rule)).sum();
    SLICE_BYTES.div_ceil(row_bytes.max(1))
}

/// Whether to log this occurrence. A broken publisher must not flood the log.
pub(super) fn is_worth_logging(count: u64) -> bool {
    count <= 10 || count.is_power_of_two()
}

impl Outbox {
    pub fn new(names: Names, keep_seconds: u64, max_payload: usize) -> Self {
        Self { names, keep_seconds, max_payload, contents: Contents::default(), shortened: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.contents.messages.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.contents.bytes >= FULL_BYTES
    }

    pub fn add_matches(&mut self, matches: &[KeyedMatch]) {
        self.contents.matches += matches.len() as u64;
        for found in matches {
            let mut message = Outgoing::of_match(&self.names, found);
            if message.payload.len() > self.max_payload {
                message = self.shorten(found);
            }
            self.push(message);
        }
    }

    /// A match that the server cannot take would block every commit after it.
    fn shorten(&mut self, found: &KeyedMatch) -> Outgoing {
        self.shortened += 1;
        if is_worth_logging(self.shortened) {
            tracing::warn!(
                rule = found.pattern(),
                key = found.key(),
                start = found.start(),
                count = self.shortened,
                "a match is stored without its explanation; raise the server's max_payload"
            );
        }
        let mut bare = KeyedMatch { values: None, outliers: None, ..found.clone() };
        if let Some(details) = &mut bare.details {
            (details.positions, details.overlay, details.spikes) = (None, None, None);
        }
        Outgoing::of_match(&self.names, &bare)
    }

    pub fn add_rejected(&mut self, partition: u32, delivery: &Delivery, content: &[u8], reason: &str) {
        if self.contents.copies < MAX_COPIES {
            self.contents.copies += 1;
            let subject = self.names.rejected(partition);
            self.push(rejected::copy(subject, (delivery, content), reason, self.max_payload));
        }
    }

    pub fn take(&mut self) -> Contents {
        mem::take(&mut self.contents)
    }

    fn push(&mut self, message: Outgoing) {
        self.contents.bytes += message.size();
        self.contents.messages.push(message.kept_for(self.keep_seconds));
    }
}
