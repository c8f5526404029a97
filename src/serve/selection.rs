//! Which matches a subscriber or an output wants, and in what detail.

use std::borrow::Cow;

use serde::Serialize;

use super::log::Entry;
use crate::KeyedMatch;

#[derive(Clone, Debug, Default)]
pub(super) struct Selection {
    /// Empty for all.
    pub patterns: Vec<String>,
    /// Empty for all.
    pub keys: Vec<String>,
    pub explain: bool,
}

/// A match with its id, for transports that have no place of their own for one.
#[derive(Debug, Serialize)]
pub(super) struct Numbered<'a> {
    id: u64,
    #[serde(flatten)]
    found: Cow<'a, KeyedMatch>,
}

impl Selection {
    pub fn wants(&self, found: &KeyedMatch) -> bool {
        let allows = |list: &[String], text: &str| list.is_empty() || list.iter().any(|item| item == text);
        allows(&self.patterns, found.pattern()) && allows(&self.keys, found.key().unwrap_or(""))
    }

    pub fn is_filter(&self) -> bool {
        !self.patterns.is_empty() || !self.keys.is_empty()
    }

    pub fn view<'a>(&self, found: &'a KeyedMatch) -> Cow<'a, KeyedMatch> {
        if self.explain { Cow::Borrowed(found) } else { Cow::Owned(found.without_explanation()) }
    }

    pub fn numbered<'a>(&self, entry: &'a Entry) -> Numbered<'a> {
        Numbered { id: entry.id, found: self.view(&entry.found) }
    }
}

pub(super) fn json(message: &impl Serialize) -> String {
    serde_json::to_string(message).expect("matches and gaps have only text for keys")
}
