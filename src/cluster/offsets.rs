//! Telling by a publisher's offsets which rows are new, which came before and which are missing.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// How many publishers a partition remembers. Each costs a checkpoint up to 160 bytes.
const MAX_PUBLISHERS: usize = 256;

/// How many of a publisher's gaps are remembered. Rows of an older one pass for duplicates.
const MAX_GAPS: usize = 3;

/// How much of one publisher's feed a partition has passed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Publisher {
    id: String,
    rows: u64,
    finished: bool,
    /// The starts and ends of the latest runs of rows that had not come when later ones did.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    gaps: Vec<(u64, u64)>,
}

/// The most recently heard comes last.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Publishers(Vec<Publisher>);

/// Where a message stands in its publisher's feed.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Standing {
    /// Rows that should have come before it.
    pub missing: u64,
    /// Its rows that the partition has had.
    pub duplicates: u64,
    /// Its rows that belong in an earlier gap.
    pub overtaken: u64,
    pub finish: bool,
    /// How far the publisher has come with it, if any further.
    pub publisher: Option<Publisher>,
}

impl Standing {
    /// How many rows at the message's start are not to be matched.
    pub fn passed(&self) -> usize {
        (self.duplicates + self.overtaken) as usize
    }
}

impl Publishers {
    pub fn judge(&self, id: &str, rows: Range<u64>, finish: bool) -> Standing {
        let known = self.0.iter().rfind(|publisher| publisher.id == id);
        // Once publishers are being forgotten, a stranger may be one of them and have missed nothing.
        let first = if self.0.len() < MAX_PUBLISHERS { 0 } else { rows.start };
        let expected = known.map_or(first, |known| known.rows);
        let mut gaps = known.map(|known| known.gaps.clone()).unwrap_or_default();
        let shared = |&(start, end): &(u64, u64)| end.min(rows.end).saturating_sub(start.max(rows.start));
        let overtaken = gaps.iter().map(shared).sum();
        let duplicates = shared(&(0, expected)) - overtaken;
        let missing = rows.start.saturating_sub(expected);
        if missing > 0 {
            gaps.push((expected, rows.start));
            gaps.drain(..gaps.len().saturating_sub(MAX_GAPS));
        }
        let is_news = known.is_none_or(|known| (rows.end, finish) > (known.rows, known.finished));
        let publisher =
            is_news.then(|| Publisher { id: id.to_owned(), rows: rows.end, finished: finish, gaps });
        Standing { missing, duplicates, overtaken, finish: finish && is_news, publisher }
    }

    pub fn remember(&mut self, publisher: Publisher) {
        self.0.retain(|known| known.id != publisher.id);
        if self.0.len() >= MAX_PUBLISHERS {
            self.0.remove(0);
        }
        self.0.push(publisher);
    }
}

impl Publisher {
    pub fn id(&self) -> &str {
        &self.id
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The missing, duplicate and overtaken rows.
    fn send(publishers: &mut Publishers, id: &str, rows: Range<u64>) -> [u64; 3] {
        let standing = publishers.judge(id, rows, false);
        standing.publisher.into_iter().for_each(|publisher| publishers.remember(publisher));
        [standing.missing, standing.duplicates, standing.overtaken]
    }

    #[test]
    fn a_feed_sent_again_is_told_apart_from_its_gaps() {
        let mut publishers = Publishers::default();
        assert_eq!(send(&mut publishers, "a", 2..4), [2, 0, 0]);
        assert_eq!(send(&mut publishers, "a", 7..9), [3, 0, 0]);
        assert_eq!(send(&mut publishers, "a", 1..12), [0, 4, 4]);
        assert_eq!(send(&mut publishers, "a", 12..13), [0, 0, 0]);
    }

    #[test]
    fn memory_is_bounded_and_a_forgotten_publisher_has_missed_nothing() {
        let mut publishers = Publishers::default();
        for step in 0..100 {
            send(&mut publishers, "a", 2 * step..2 * step + 1);
        }
        assert_eq!(publishers.0[0].gaps.len(), MAX_GAPS);
        for other in 0..MAX_PUBLISHERS {
            send(&mut publishers, &other.to_string(), 0..1);
        }
        assert_eq!(send(&mut publishers, "a", 199..200), [0, 0, 0]);
        assert_eq!(publishers.0.len(), MAX_PUBLISHERS);
    }
}
