//! The few matches of a rule that are drawn in full.

use crate::KeyedMatch;

/// With the pattern's card these fill two rows of four.
const MOST_MATCHES: usize = 7;

/// Disjoint matches, nearest first, and in order of arrival at one distance.
#[derive(Default)]
pub(super) struct Nearest {
    pub matches: Vec<KeyedMatch>,
}

impl Nearest {
    pub(super) fn offer(&mut self, found: &KeyedMatch) {
        let rank = self.matches.partition_point(|kept| kept.distance() <= found.distance());
        let overlaps = |kept: &KeyedMatch| {
            kept.start() < found.end() && found.start() < kept.end() && kept.key() == found.key()
        };
        if rank < MOST_MATCHES && !self.matches[..rank].iter().any(overlaps) {
            self.matches.retain(|kept| !overlaps(kept));
            self.matches.insert(rank, found.clone());
            self.matches.truncate(MOST_MATCHES);
        }
    }
}
